//! Precise occlusion queries, on a host that only tells whether any sample passed.
//!
//! The commands get one more [replay](super::Group::TALLY), in which each sample that passes blends
//! a 1 into the only colour attachment. After each host pass, a kernel sums that in the tiles which
//! the fragments have marked.
//!
//! Some hosts blend only half floats, which stop counting at 2,048. There the sums are held back until
//! it is known that no sample got so far. If one did, the replay is made again in short steps.

use super::stand_ins::StandIns;
use super::{Operations, Pass};
use crate::host::{self, Abilities};
use crate::lower::batch::Lease;
use crate::lower::query::{ActiveQuery, Queries};
use crate::lower::{Batch, GpuRange, Lowering};
use crate::shader::entry::TALLY_TILES;
use crate::{Result, warn_once};
use ash::vk;

/// Several words share the sum, so that it cannot overflow and invocations do not wait for each other.
const SUM_BYTES: u64 = 4 * 64;

/// The pixels that a workgroup sums.
const TILE: [u32; 2] = [64, 16];

const MOST_IN_HALF: u64 = 2048;

/// The vertices in a step. Each makes at most one triangle, whose outline may meet a sample three times.
pub const STEP_VERTICES: u64 = MOST_IN_HALF / 4;

pub fn format(abilities: &Abilities) -> vk::Format {
    match abilities.features.contains(wgpu::Features::FLOAT32_BLENDABLE) {
        true => vk::Format::R32_SFLOAT,
        false => vk::Format::R16_SFLOAT,
    }
}

fn is_half(batch: &Batch) -> bool {
    format(&batch.gpu.abilities) == vk::Format::R16_SFLOAT
}

pub struct Tally {
    /// For one sample, and for several.
    kernels: [host::ComputePipeline; 2],
    /// What has passed since the query began, if anything was drawn.
    sum: Option<Lease>,
    /// The first operation that adds to it, if the pass that is being gathered has any.
    pub drawn_from: Option<usize>,
    pub tiles: Lease,
    pub has_unmarked_tiles: bool,
    /// The sums of earlier queries.
    held: Vec<(ActiveQuery, Lease)>,
    /// The kernel's flag, and whether enough was drawn to have set it.
    saturation: Lease,
    may_be_saturated: bool,
}

impl Tally {
    pub fn new(batch: &mut Batch, stand_ins: &mut StandIns, [_, height]: [u32; 2]) -> Result<Self> {
        let gpu = &batch.gpu;
        let mut kernel = |multisampled: bool| {
            stand_ins.sum_kernels.get_or_create(&multisampled, || {
                let (texture, samples) =
                    if multisampled { ("texture_multisampled_2d", 4) } else { ("texture_2d", 1) };
                let wgsl = format!(
                    "alias Tally = {texture}<f32>;\nconst SAMPLES = {samples};\n\
                     const MOST_IN_HALF = {MOST_IN_HALF}u;\n{TALLY_TILES}{}",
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
        let kernels = [kernel(false)?, kernel(true)?];
        let saturation = batch.lease(4)?;
        batch.encoder().clear_buffer(&saturation.range.buffer, 0, Some(4));
        let tiles = batch.lease(4 * 256 * u64::from(height.div_ceil(TILE[1])))?;
        batch.encoder().clear_buffer(&tiles.range.buffer, 0, None);
        Ok(Self {
            kernels,
            tiles,
            has_unmarked_tiles: false,
            sum: None,
            drawn_from: None,
            held: Vec::new(),
            saturation,
            may_be_saturated: false,
        })
    }

    /// Adds what the host pass of `operations` has left in `view`.
    pub fn add(
        &mut self,
        batch: &mut Batch,
        view: &wgpu::TextureView,
        operations: &Operations,
    ) -> Result<()> {
        let Some(first) = self.drawn_from.take() else { return Ok(()) };
        self.may_be_saturated |= is_half(batch) && operations.most_vertices(first) >= MOST_IN_HALF;
        let areas = operations.drawn_areas();
        let start = [0, 1].map(|axis| {
            areas.iter().map(|area| area[axis]).min().unwrap_or(0) / TILE[axis] * TILE[axis]
        });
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
        let takes_all = std::mem::take(&mut self.has_unmarked_tiles).into();
        let bounds = batch.constants(bytemuck::cast_slice(&[start, end, [takes_all; 2]]))?;
        let kernel = &self.kernels[usize::from(view.texture().sample_count() > 1)];
        let resources = [
            wgpu::BindingResource::TextureView(view),
            bounds.binding(),
            sum.range.binding(),
            self.saturation.range.binding(),
            self.tiles.range.binding(),
        ];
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
            (end[0] - start[0]).div_ceil(TILE[0]),
            (end[1] - start[1]).div_ceil(TILE[1]),
            1,
        );
        batch.encoder().clear_buffer(&self.tiles.range.buffer, 0, None);
        Ok(())
    }

    /// Sets the sum aside for the active query.
    pub fn settle(&mut self, batch: &mut Batch, queries: &mut Queries) -> Result<()> {
        self.held.extend(queries.occlusion_query().cloned().zip(self.sum.take()));
        if is_half(batch) { Ok(()) } else { self.report(batch, queries) }
    }

    fn report(&mut self, batch: &mut Batch, queries: &mut Queries) -> Result<()> {
        self.held.drain(..).try_for_each(|(query, sum)| {
            queries.add_samples(batch, query, &GpuRange { size: SUM_BYTES, ..sum.range.clone() })
        })
    }
}

/// How a replay has ended.
#[derive(PartialEq)]
#[must_use]
pub enum Outcome {
    Done,
    /// It has counted for no query, and has to be made again as a [stepped](super::Group::STEPPED_TALLY) one.
    Saturated,
}

impl Lowering {
    /// Ends a replay, and gives the queries what it has counted.
    pub(in crate::lower) async fn finish_pass(&mut self, pass: &mut Pass) -> Result<Outcome> {
        pass.settle_count(&mut self.batch, &mut self.active.queries)?;
        pass.flush(&mut self.batch)?;
        let Some(mut tally) = pass.tally.take() else { return Ok(Outcome::Done) };
        if tally.may_be_saturated && !pass.tallies_in_steps() {
            warn_once!(
                "a precise occlusion query of many primitives waits for its count to be checked"
            );
            let flag = GpuRange { size: 4, ..tally.saturation.range.clone() };
            if self.read_back(&[flag]).await? != [0] {
                return Ok(Outcome::Saturated);
            }
        }
        tally.report(&mut self.batch, &mut self.active.queries).map(|()| Outcome::Done)
    }
}
