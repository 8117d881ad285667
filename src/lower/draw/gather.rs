//! Copies the attributes that a part reads out of vertex buffers that no one binding can hold.
//!
//! A kernel visits each window of such a buffer, so the CPU need not know the indices.

use super::fetch::{AttributeSource, Fetch};
use super::planner::run_vertex_kernel;
use super::pull::{self, PulledVertices};
use crate::Result;
use crate::ir::Draw;
use crate::lower::Caches;
use crate::lower::driver_groups::{GeometryRanges, GeometryUser, append_uniforms, kernel_groups};
use crate::lower::{GpuRange, Lowering};
use crate::shader::entry::{AttributeWindow, FixedKernel, Step, Uniforms};

/// What `gather.wgsl` takes in place of push constants, and explains.
#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct GatherJob {
    start: u32,
    stride: u32,
    first_element: u32,
    elements: u32,
    destination: u32,
    words: u32,
    divisor: u32,
}

impl Lowering {
    /// `indices` is the binding that `uniforms` describe.
    pub(super) fn gather(
        &mut self,
        draw: &Draw<'_>,
        fetch: &Fetch,
        uniforms: &Uniforms,
        indices: Option<GpuRange>,
    ) -> Result<PulledVertices> {
        let entries = |it: &AttributeSource| {
            if it.per_instance { uniforms.instances } else { uniforms.count }
        };
        let (mut windows, mut size) = (Vec::new(), 0);
        for source in &fetch.sources {
            let step = if source.per_instance { Step::DRAWN_INSTANCE } else { Step::POSITION };
            let (stride, elements) = (source.gathered_size(), entries(source));
            windows.push(AttributeWindow { start: size, stride, elements, step });
            size += stride * elements;
        }
        // What lies beyond a vertex buffer stays zero.
        let gathered = self.batch.scratch(u64::from(size).next_multiple_of(1024))?;
        self.batch.encoder().clear_buffer(&gathered.buffer, 0, Some(gathered.size));

        for (source, window) in fetch.sources.iter().zip(&windows) {
            let Some(range) = source.range(draw.buffers) else { continue };
            // The kernel runs ahead of the pass, so it needs no snapshot of what the pass writes.
            let range = GpuRange::of(range)?;
            let present = u64::from(source.elements(range.size));
            let first = if source.per_instance { uniforms.first_instance } else { uniforms.first };
            let wanted = match uniforms.skipped_vertices {
                _ if source.per_instance => Some(window.elements).filter(|_| source.divisor == 1),
                0 if !draw.indexed => Some(window.elements),
                _ => None,
            };
            let wanted = wanted.map_or(0..present, |count| {
                u64::from(first)..present.min(u64::from(first) + u64::from(count))
            });
            let (stride, room) = (u64::from(source.stride), pull::largest_binding(&self.batch));
            let in_window = (room - 512).checked_div(stride).unwrap_or(present.max(1));
            for first_element in wanted.clone().step_by(in_window as usize) {
                let elements = in_window.min(wanted.end - first_element);
                let offset = range.offset + first_element * stride + u64::from(source.offset);
                let size = (elements - 1) * stride + u64::from(source.attribute.format.size());
                let binding = pull::aligned(&GpuRange { offset, size, ..range.clone() });
                let job = GatherJob {
                    start: (offset - binding.offset) as u32,
                    stride: source.stride,
                    first_element: first_element as u32,
                    elements: elements as u32,
                    destination: window.start / 4,
                    words: window.stride / 4,
                    divisor: if source.per_instance {
                        Step::instance(source.divisor).divisor()
                    } else {
                        0
                    },
                };
                let ranges = GeometryRanges {
                    vertices: Some(binding),
                    indices: indices.clone(),
                    plan: Some(gathered.clone()),
                    ..Default::default()
                };
                self.run_job(draw, uniforms, &job, &ranges, window.elements)?;
            }
        }
        Ok(PulledVertices { binding: Some(gathered), windows })
    }

    fn run_job(
        &mut self,
        draw: &Draw<'_>,
        uniforms: &Uniforms,
        job: &GatherJob,
        ranges: &GeometryRanges,
        entries: u32,
    ) -> Result<()> {
        let geometry = self.geometry_group(draw, GeometryUser::Kernel, ranges)?;
        let Lowering { batch, caches: Caches { groups, planner, .. }, .. } = self;
        let mut bytes = Vec::new();
        append_uniforms(&mut bytes, uniforms, bytemuck::bytes_of(job));
        let uniforms = groups.kernel_uniforms(batch, &bytes)?;
        let kernel = planner.kernel(&batch.gpu, FixedKernel::Plan("gather"))?;
        let groups = kernel_groups(Some(&uniforms), None, &geometry);
        run_vertex_kernel(batch, &kernel, groups, entries.into());
        Ok(())
    }
}
