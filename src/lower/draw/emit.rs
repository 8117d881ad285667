//! Adds one prepared draw to the pass, with its uniforms and the compute work ahead of it.

use super::depth_stencil;
use super::planner::{INDIRECT_PRIMITIVES, Plan, run_vertex_kernel};
use super::pull::{PulledIndices, PulledVertices};
use super::raster::Raster;
use super::setup::{Geometry, Program, Resources};
use super::topology::Primitives;
use super::uploads::{DrawUniforms, UniformUploads};
use crate::ir::{Draw, DrawCounts, DrawExtent};
use crate::lower::bindings::BoundGroup;
use crate::lower::driver_groups::{GEOMETRY_GROUP, GeometryRanges, GeometryUser, UNIFORMS_GROUP};
use crate::lower::pass::{Operation, Pass};
use crate::lower::variants::{self, VertexKernel};
use crate::lower::{GpuRange, Lowering};
use crate::shader::BuiltIns;
use crate::shader::entry::{AttributeWindow, DrawFlags, Uniforms, stored_vertex_size};
use crate::{Error, Result};

/// The room for saved vertices when only the device knows their number.
const INDIRECT_STORED_BYTES: u64 = 32 << 20;

pub struct Emitter<'a> {
    pub lowering: &'a mut Lowering,
    pub pass: &'a mut Pass,
    pub uploads: &'a mut UniformUploads,
    pub draw: &'a Draw,
    pub resources: &'a Resources,
    pub primitives: Primitives,
    pub program: &'a Program,
    pub raster: &'a Raster,
    pub geometry: &'a Geometry,
}

/// Where one draw's counts are.
enum Counts {
    Known(DrawCounts),
    OnDevice(GpuRange),
}

impl Emitter<'_> {
    pub fn emit(mut self, draw_index: u32) -> Result<()> {
        let draw = self.draw;
        let counts = match &draw.extent {
            DrawExtent::Direct(counts) => Counts::Known(*counts),
            DrawExtent::Indirect { arguments, stride, .. } => {
                let all = self.pass.scope.read(&mut self.lowering.batch, arguments)?;
                let offset = all.offset + u64::from(draw_index) * u64::from(*stride);
                Counts::OnDevice(GpuRange { offset, ..all })
            }
        };
        let mut uniforms = self.raster.uniforms;
        let index = draw.buffers.index.as_ref().filter(|_| draw.indexed);
        if index.is_none() {
            uniforms.flags.remove(DrawFlags::RESTART);
        }

        // Leaving the counts out where no shader reads them lets draws share their uniforms.
        let reads_counts = matches!(self.geometry, Geometry::Pulled { .. })
            || draw.vertex.interface().built_ins.contains(BuiltIns::DRAW_PARAMETERS);
        let mut patch = None;
        if reads_counts {
            uniforms.draw_index = draw_index;
            uniforms.index_width = index.map_or(0, |index| index.width);
            match &counts {
                Counts::Known(counts) => set_counts(&mut uniforms, counts),
                Counts::OnDevice(arguments) => patch = Some(arguments),
            }
        }

        match self.geometry {
            Geometry::Host { vertices, indices } => {
                self.bind_uniforms(&uniforms, &[], patch)?;
                for (slot, range) in vertices.iter().enumerate() {
                    self.pass.operations.set_vertex_buffer(slot, range);
                }
                indices.iter().for_each(|buffer| self.pass.operations.set_index_buffer(buffer));
                self.sweep(None, || host_draw(&counts, draw.indexed))
            }
            Geometry::Pulled { vertices, indices } => {
                (uniforms.index_start, uniforms.index_limit) = (indices.start, indices.limit);
                self.bind_uniforms(&uniforms, &vertices.windows, patch)?;
                self.assemble(&uniforms, &counts, vertices, indices)
            }
        }
    }

    fn bind_uniforms(
        &mut self,
        values: &Uniforms,
        windows: &[AttributeWindow],
        arguments: Option<&GpuRange>,
    ) -> Result<()> {
        let uniforms = DrawUniforms { values, windows, arguments, relayed: self.program.relays() };
        let Lowering { batch, groups, .. } = self.lowering;
        self.uploads.upload(batch, groups, self.draw, &uniforms)?;
        if let Some(group) = self.uploads.group() {
            self.pass.operations.set_group(UNIFORMS_GROUP, group);
        }
        Ok(())
    }

    fn assemble(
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
            ranges.vertices = Some(self.store_vertices(&ranges, of_all_instances(uniforms.count))?);
        }
        if let Some(plan) = Plan::new(&self.lowering.batch.gpu, uniforms, all)? {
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
    fn store_vertices(
        &mut self,
        ranges: &GeometryRanges,
        vertices: Option<u64>,
    ) -> Result<GpuRange> {
        let each = stored_vertex_size(self.draw.vertex.interface());
        let vertices = vertices.unwrap_or(INDIRECT_STORED_BYTES / each);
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

    fn geometry_group(
        &mut self,
        user: GeometryUser,
        ranges: &GeometryRanges,
    ) -> Result<BoundGroup> {
        let buffers = &self.draw.buffers;
        let bound = buffers.vertex.iter().flatten().chain(buffers.index.iter().map(|i| &i.range));
        let memories = bound.map(|range| &range.memory);
        self.lowering.groups.geometry(&self.lowering.batch, user, ranges, memories)
    }

    fn sweep(
        &mut self,
        ranges: Option<&GeometryRanges>,
        draw: impl Fn() -> Operation,
    ) -> Result<()> {
        let program = self.program;
        let operations = &mut self.pass.operations;
        operations.set_viewport(self.raster.viewport);
        operations.set_scissor(self.raster.scissor);
        let shaded_ahead = usize::from(program.vertex_key().stored);
        for (index, group) in (1..).zip(&self.resources.groups).skip(shaded_ahead) {
            group.iter().for_each(|group| operations.set_group(index, group));
        }
        for (sweep, pipeline) in &program.sweeps {
            if let Some((user, ranges)) = sweep.key.geometry_user().zip(ranges) {
                let group = self.geometry_group(user, ranges)?;
                self.pass.operations.set_group(GEOMETRY_GROUP, &group);
            }
            let Lowering { batch, queries, .. } = self.lowering;
            self.pass.count_samples(batch, queries, sweep.counted)?;
            let operations = &mut self.pass.operations;
            operations.set_pipeline(pipeline);
            operations.set_stencil_reference(sweep.stencil_reference);
            operations.set_blend_constant(sweep.constant.value(self.draw.state.blend_constants));
            operations.push(draw());
            if sweep.key.depth_stencil.as_ref().is_some_and(depth_stencil::writes) {
                self.pass.tests_copy = None;
            }
        }
        Ok(())
    }
}

fn set_counts(uniforms: &mut Uniforms, counts: &DrawCounts) {
    uniforms.count = counts.count;
    uniforms.instances = counts.instances;
    uniforms.first = counts.first;
    uniforms.vertex_offset = counts.vertex_offset;
    uniforms.first_instance = counts.first_instance;
}

fn host_draw(counts: &Counts, indexed: bool) -> Operation {
    match counts {
        Counts::OnDevice(arguments) => {
            Operation::DrawIndirect { arguments: arguments.clone(), indexed }
        }
        &Counts::Known(DrawCounts { count, instances, first, vertex_offset, first_instance }) => {
            let (range, instances) =
                (first..first + count, first_instance..first_instance + instances);
            match indexed {
                true => Operation::DrawIndexed { indices: range, vertex_offset, instances },
                false => Operation::Draw { vertices: range, instances },
            }
        }
    }
}
