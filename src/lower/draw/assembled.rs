//! What an assembled draw needs besides its pipeline: its plan, its saved vertices and its claims.

use super::emit::{Counts, Emitter};
use super::planner::{INDIRECT_PRIMITIVES, Plan, run_vertex_kernel};
use super::pull::{PulledIndices, PulledVertices};
use crate::lower::driver_groups::{GeometryRanges, GeometryUser};
use crate::lower::pass::Operation;
use crate::lower::variants::{self, VertexKernel};
use crate::lower::{Batch, GpuRange, Lowering};
use crate::shader::entry::{Uniforms, stored_vertex_size};
use crate::{Error, Result};

/// The room for saved vertices when only the device knows their number.
const INDIRECT_STORED_BYTES: u64 = 32 << 20;

impl Emitter<'_> {
    pub(super) fn assemble(
        &mut self,
        uniforms: &Uniforms,
        counts: &Counts,
        vertices: &PulledVertices,
        indices: &PulledIndices,
    ) -> Result<()> {
        let each = self.primitives.count(uniforms.count);
        let of_all_instances = |each: u32| {
            matches!(counts, Counts::Known(_))
                .then(|| u64::from(each) * u64::from(uniforms.instances))
        };
        let all = of_all_instances(each);
        let corners = each.checked_mul(uniforms.primitive_corners).ok_or_else(|| {
            Error::unsupported(format!("{each} emulated primitives are too many for one draw"))
        })?;
        let mut ranges = GeometryRanges {
            vertices: vertices.binding.clone(),
            indices: indices.binding.clone(),
            tests: self.pass.tests_copy.clone().filter(|_| self.program.repeats_tests()),
            ..Default::default()
        };

        if self.program.vertex_key().stored {
            let room = INDIRECT_STORED_BYTES / stored_vertex_size(self.draw.vertex.interface());
            if let Counts::OnDevice(arguments) = counts {
                check_room(
                    &mut self.lowering.batch,
                    arguments,
                    room,
                    "storing vertices",
                    |count| count,
                )?;
            }
            let vertices = of_all_instances(uniforms.count).unwrap_or(room);
            ranges.vertices = Some(self.store_vertices(&ranges, vertices)?);
        }
        if let Some(plan) = Plan::new(&self.lowering.batch.gpu, uniforms, all)? {
            if let (Counts::OnDevice(arguments), true) = (counts, plan.measures()) {
                let (primitives, batch) = (self.primitives, &mut self.lowering.batch);
                let segments = move |count| primitives.count(count);
                check_room(batch, arguments, plan.capacity, "stippled segments", segments)?;
            }
            ranges.plan = Some(self.pass.scratch(&mut self.lowering.batch, plan.size())?);
            self.fill_plan(&plan, &ranges)?;
        }
        if self.program.sweeps.iter().any(|(sweep, _)| sweep.key.fragment.representative_test) {
            // A primitive beyond the claims keeps all its fragments.
            let bits = all.unwrap_or(INDIRECT_PRIMITIVES).min(8 * INDIRECT_PRIMITIVES);
            let batch = &mut self.lowering.batch;
            let claims = self.pass.scratch(batch, bits.div_ceil(8).next_multiple_of(1024))?;
            batch.encoder().clear_buffer(&claims.buffer, 0, Some(claims.size));
            ranges.claims = Some(claims);
        }

        let Lowering { batch, quad_indices, .. } = self.lowering;
        let quads = if uniforms.primitive_corners.is_multiple_of(6) { corners } else { 0 };
        let shared_corners = quad_indices.covering(&batch.gpu, quads)?;
        if let Some(indices) = &shared_corners {
            self.pass.operations.set_index_buffer(&(indices.clone(), wgpu::IndexFormat::Uint32));
        }
        let instances = 0..uniforms.instances;
        self.sweep(Some(&ranges), || match (&ranges.plan, counts) {
            (Some(plan), Counts::OnDevice(_)) => {
                Operation::DrawIndirect { arguments: plan.clone(), indexed: false }
            }
            _ if shared_corners.is_some() => Operation::DrawIndexed {
                indices: 0..corners,
                vertex_offset: 0,
                instances: instances.clone(),
            },
            _ => Operation::Draw { vertices: 0..corners, instances: instances.clone() },
        })
    }

    fn fill_plan(&mut self, plan: &Plan, ranges: &GeometryRanges) -> Result<()> {
        let geometry = self.geometry_group(GeometryUser::Kernel, ranges)?;
        let measure =
            plan.measures().then(|| self.vertex_kernel(VertexKernel::Measure)).transpose()?;
        let groups =
            [self.uploads.group(), self.resources.groups[0].as_ref(), None, Some(&geometry)];
        self.lowering.planner.fill(&mut self.lowering.batch, plan, measure.as_ref(), groups)
    }

    /// Runs a vertex shader that stores, and returns its saved outputs.
    fn store_vertices(&mut self, ranges: &GeometryRanges, vertices: u64) -> Result<GpuRange> {
        let each = stored_vertex_size(self.draw.vertex.interface());

        let batch = &mut self.lowering.batch;
        let size = vertices.saturating_mul(each).min(u64::from(u32::MAX)).next_multiple_of(1024);
        if size > batch.gpu.abilities.limits.max_storage_buffer_binding_size {
            return Err(Error::unsupported(format!(
                "{vertices} storing vertices are too many for one draw"
            )));
        }
        let saved = self.pass.scratch(batch, size)?;
        let ranges = GeometryRanges { plan: Some(saved.clone()), ..ranges.clone() };
        let geometry = self.geometry_group(GeometryUser::Kernel, &ranges)?;
        let kernel = self.vertex_kernel(VertexKernel::Store)?;
        let groups =
            [self.uploads.group(), self.resources.groups[0].as_ref(), None, Some(&geometry)];
        run_vertex_kernel(&mut self.lowering.batch, &kernel, groups, vertices);
        Ok(saved)
    }

    fn vertex_kernel(&self, job: VertexKernel) -> Result<wgpu::ComputePipeline> {
        let gpu = &self.lowering.batch.gpu;
        variants::vertex_kernel(gpu, &self.draw.vertex, job, self.program.vertex_key())
    }
}

/// Loses the device if an indirect draw turns out to need more than its `room`, before any fence
/// says that it was drawn. `each` is what an instance of so many vertices needs.
fn check_room(
    batch: &mut Batch,
    arguments: &GpuRange,
    room: u64,
    what: &'static str,
    each: impl FnOnce(u32) -> u32 + Send + 'static,
) -> Result<()> {
    const SIZE: u64 = size_of::<[u32; 2]>() as u64;
    let progress = batch.gpu.progress.clone();
    let staging = batch.download(SIZE, move |bytes| {
        let [count, instances]: [u32; 2] = bytemuck::pod_read_unaligned(bytes);
        let needed = u64::from(each(count)) * u64::from(instances);
        if needed > room {
            progress.lose(&format!(
                "an indirect draw has {needed} {what}, and there is room for {room}"
            ));
        }
    })?;
    batch.encoder().copy_buffer_to_buffer(&arguments.buffer, arguments.offset, &staging, 0, SIZE);
    Ok(())
}
