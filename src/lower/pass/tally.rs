//! Precise occlusion queries, on a host that only tells whether any sample passed.
//!
//! The commands get one more [replay](super::Group::TALLY), in which each sample that passes blends
//! a 1 into the only colour attachment. A kernel sums that after each host pass.

use super::stand_ins::StandIns;
use crate::Result;
use crate::host::Abilities;
use crate::lower::Batch;
use crate::lower::GpuRange;
use crate::lower::batch::Lease;
use crate::lower::bindings::Area;
use crate::lower::query::{Counter, Queries};
use ash::vk;

/// Several words share the sum, so that it cannot overflow and invocations do not wait for each other.
const SUM_BYTES: u64 = 4 * 64;

/// Half floats count to 2,048 in one sample.
pub fn format(abilities: &Abilities) -> vk::Format {
    match abilities.features.contains(wgpu::Features::FLOAT32_BLENDABLE) {
        true => vk::Format::R32_SFLOAT,
        false => vk::Format::R16_SFLOAT,
    }
}

pub struct Tally {
    /// For one sample, and for several.
    kernels: [wgpu::ComputePipeline; 2],
    /// What has passed since the query began, if anything was drawn.
    sum: Option<Lease>,
    /// Whether the pass that is being gathered adds to it.
    pub is_drawn: bool,
}

impl Tally {
    pub fn new(batch: &Batch, stand_ins: &mut StandIns) -> Result<Self> {
        let gpu = &batch.gpu;
        let mut kernel = |multisampled: bool| {
            stand_ins.sum_kernels.get_or_create(&multisampled, || {
                let (texture, samples) =
                    if multisampled { ("texture_multisampled_2d", 4) } else { ("texture_2d", 1) };
                let wgsl = format!(
                    "alias Tally = {texture}<f32>;\nconst SAMPLES = {samples};\n{}",
                    include_str!("tally.wgsl")
                );
                gpu.checked(|| {
                    gpu.compute_pipeline(&wgpu::ComputePipelineDescriptor {
                        label: Some("tally"),
                        layout: None,
                        module: &gpu.shader_module("tally", &wgsl),
                        entry_point: None,
                        compilation_options: Default::default(),
                        cache: None,
                    })
                })
            })
        };
        Ok(Self { kernels: [kernel(false)?, kernel(true)?], sum: None, is_drawn: false })
    }

    /// Adds what a host pass has left in `areas` of `view`.
    pub fn add(
        &mut self,
        batch: &mut Batch,
        view: &wgpu::TextureView,
        areas: &[Area],
    ) -> Result<()> {
        let start = [0, 1].map(|axis| areas.iter().map(|area| area[axis]).min().unwrap_or(0));
        let end = [0, 1]
            .map(|axis| areas.iter().map(|area| area[axis] + area[axis + 2]).max().unwrap_or(0));
        let sum = match &mut self.sum {
            Some(sum) => sum,
            none => {
                let sum = batch.lease(SUM_BYTES)?;
                batch.encoder().clear_buffer(&sum.range.buffer, 0, Some(SUM_BYTES));
                none.insert(sum)
            }
        };
        let bounds = batch.constants(bytemuck::cast_slice(&[start, end]))?;
        let kernel = &self.kernels[usize::from(view.texture().sample_count() > 1)];
        let resources =
            [wgpu::BindingResource::TextureView(view), bounds.binding(), sum.range.binding()];
        let entries = Vec::from_iter(
            (0..)
                .zip(resources)
                .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }),
        );
        let layout = &kernel.get_bind_group_layout(0);
        let group = batch.gpu.bind_group(&wgpu::BindGroupDescriptor {
            label: Some("tally"),
            layout,
            entries: &entries,
        });
        let pass = batch.compute_pass();
        pass.set_pipeline(kernel);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(
            (end[0] - start[0]).div_ceil(64),
            (end[1] - start[1]).div_ceil(16),
            1,
        );
        Ok(())
    }

    /// Hands the sum to the active query.
    pub fn report(&mut self, batch: &mut Batch, queries: &mut Queries) -> Result<()> {
        let Some(sum) = self.sum.take() else { return Ok(()) };
        queries.add_from(
            batch,
            Counter::Samples,
            &GpuRange { size: SUM_BYTES, ..sum.range.clone() },
            1,
        )
    }
}
