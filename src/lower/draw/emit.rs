//! Adds one prepared draw to the pass.

use super::depth_stencil;
use super::dirty::Dirty;
use super::fetch::Fetch;
use super::parts::{Counts, Part};
use super::programs::Program;
use super::raster::Raster;
use super::resources::Resources;
use super::setup::{Geometry, indices_before};
use super::topology::Primitives;
use super::update::{GEOMETRY, RASTER};
use crate::Result;
use crate::ir::{DrawView, arguments_size};
use crate::lower::bindings::BoundGroup;
use crate::lower::driver_groups::{GEOMETRY_GROUP, GeometryRanges, GeometryUser};
use crate::lower::pass::{Operation, Pass};
use crate::lower::{GpuSlice, Lowering};
use crate::shader::Stage;

pub struct Emitter<'a> {
    pub lowering: &'a mut Lowering,
    pub pass: &'a mut Pass,
    pub draw: DrawView<'a>,
    pub resources: &'a Resources,
    pub primitives: Primitives,
    /// Whether no fragment can come of the draw.
    pub discards: bool,
    pub program: &'a Program,
    pub raster: &'a Raster,
    pub fetch: &'a Fetch,
    pub geometry: &'a Geometry,
    /// What may differ from the state that the pass is in.
    pub dirty: Dirty,
}

/// What the driver's uniforms depend on.
const UNIFORMS: Dirty =
    RASTER.union(Dirty::CONSTANTS).union(Dirty::INDEXED).union(Dirty::PIPELINE).union(Dirty::SCOPE);

/// The least `maxDrawIndirectCount` of a host that has multi-draw.
const MOST_DRAWS_TOGETHER: u32 = (1 << 16) - 1;

impl Emitter<'_> {
    /// How many indirect draws with this `stride` can be one host command.
    pub fn most_draws_together(&self, stride: u32) -> u32 {
        let are_alike = matches!(self.geometry, Geometry::Host { .. })
            && self.program.is_plain()
            && !self.draw.shaders.reads_draw_parameters();
        if are_alike && stride == arguments_size(self.draw.indexed) {
            MOST_DRAWS_TOGETHER
        } else {
            1
        }
    }

    pub fn emit(&mut self, part: &Part) -> Result<()> {
        let Geometry::Host { vertices, indices } = self.geometry else {
            return self.emit_assembled(part);
        };
        let is_checked = self.program.vertex_key().checks_attributes();
        if self.dirty.intersects(if is_checked { UNIFORMS | GEOMETRY } else { UNIFORMS })
            || self.draw.shaders.reads_draw_parameters()
        {
            self.bind_host_uniforms(part)?;
        }
        if self.dirty.intersects(GEOMETRY) {
            for (slot, range) in vertices.iter().enumerate() {
                self.pass.operations.set_vertex_buffer(slot, range.clone());
            }
        }
        let indexed = self.draw.indexed;
        match &part.counts {
            Counts::Known(counts) => {
                let bind = |(own, format): &(_, _)| bind_whole_indices(self.pass, own, *format);
                let skipped = indices.as_ref().map_or(0, bind);
                self.push_subdraws(None, || Operation::direct_draw(counts, indexed, skipped))
            }
            Counts::OnDevice(arguments) => {
                indices.iter().for_each(|buffer| self.pass.operations.set_index_buffer(buffer));
                let draws = arguments.size as u32 / arguments_size(indexed);
                let arguments = GpuSlice::from(arguments.clone());
                self.push_subdraws(None, || Operation::DrawIndirect {
                    arguments: arguments.clone(),
                    draws,
                    indexed,
                })
            }
        }
    }

    pub(super) fn geometry_group(
        &mut self,
        user: GeometryUser,
        ranges: &GeometryRanges,
    ) -> Result<BoundGroup> {
        self.lowering.geometry_group(&self.draw, user, ranges)
    }

    pub(super) fn push_subdraws(
        &mut self,
        ranges: Option<&GeometryRanges>,
        draw: impl Fn() -> Operation,
    ) -> Result<()> {
        let program = self.program;
        let mut constants = self.draw.state.blend_constants;
        if let Some(blending) = &program.blending {
            self.pass.unrounded.add(blending, self.raster.scissor);
            constants = blending.clamp_constants(constants);
        }
        let operations = &mut self.pass.operations;
        operations.set_viewport(self.raster.viewport);
        operations.set_scissor(self.raster.scissor);
        let Resources { vertex, fragment } = self.resources;
        if let Some(group) = vertex.group.as_ref().filter(|_| !program.vertex_key().has_prepass()) {
            operations.set_group(Stage::Vertex.resource_group(), group);
        }
        if let Some(group) = &fragment.group {
            operations.set_group(Stage::Fragment.resource_group(), group);
        }
        for (subdraw, pipeline) in &program.subdraws {
            if let Some(ranges) = ranges
                && let Some(user) = subdraw.key.geometry_user()
            {
                let group = self.geometry_group(user, ranges)?;
                self.pass.operations.set_group(GEOMETRY_GROUP, &group);
            }
            let Lowering { batch, queries, .. } = self.lowering;
            self.pass.count_samples(batch, queries, subdraw.counted)?;
            let operations = &mut self.pass.operations;
            operations.set_pipeline(pipeline);
            operations.set_stencil_reference(subdraw.stencil_reference);
            operations.set_blend_constant(subdraw.constant.value(constants));
            operations.push(draw());
            if self.pass.tests_copy.is_some()
                && subdraw.key.depth_stencil.as_ref().is_some_and(depth_stencil::writes)
            {
                self.pass.tests_copy = None;
            }
            if !subdraw.key.fragment.outputs.is_empty() {
                self.pass.outdate_color_copies();
            }
        }
        Ok(())
    }
}

impl Lowering {
    /// Group 3, for `ranges` that may lie in the draw's vertex and index buffers.
    pub(super) fn geometry_group(
        &mut self,
        draw: &DrawView,
        user: GeometryUser,
        ranges: &GeometryRanges,
    ) -> Result<BoundGroup> {
        let buffers = draw.buffers;
        let bound = buffers.vertex.iter().flatten().chain(buffers.index.iter().map(|i| &i.range));
        self.groups.geometry(&self.batch, user, ranges, bound.map(|range| &range.memory))
    }
}

/// Binds all of the host's buffer, which then serves the meshes beside this one too. Returns how
/// many of its indices come before `own`.
#[inline]
pub fn bind_whole_indices(pass: &mut Pass, own: &GpuSlice, format: wgpu::IndexFormat) -> u32 {
    pass.operations.set_whole_index_buffer(&own.buffer, format);
    indices_before(own, format)
}
