//! Adds one prepared draw to the pass, with its uniforms.

use super::depth_stencil;
use super::dirty::Dirty;
use super::fetch::Fetch;
use super::parts::{Carry, Counts, Part};
use super::programs::Program;
use super::raster::Raster;
use super::resources::Resources;
use super::setup::Geometry;
use super::topology::Primitives;
use super::update::{GEOMETRY, RASTER};
use super::uploads::{DrawUniforms, UniformUploads};
use crate::Result;
use crate::ir::{Draw, DrawCounts};
use crate::lower::bindings::BoundGroup;
use crate::lower::driver_groups::{GEOMETRY_GROUP, GeometryRanges, GeometryUser};
use crate::lower::pass::{Operation, Pass};
use crate::lower::{GpuRange, GpuSlice, Lowering};
use crate::shader::entry::{AttributeWindow, DrawFlags, Uniforms};
use crate::shader::{BuiltIns, Stage};

pub struct Emitter<'a> {
    pub lowering: &'a mut Lowering,
    pub pass: &'a mut Pass,
    pub uploads: &'a mut UniformUploads,
    pub draw: &'a Draw,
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

impl Emitter<'_> {
    pub fn emit(&mut self, part: &Part) -> Result<()> {
        let Geometry::Host { vertices, indices } = self.geometry else {
            let prepass = self.prepass(part)?;
            self.draw_assembled(part, &prepass)?;
            prepass.hand_to(self.pass);
            return Ok(());
        };
        let is_checked = self.program.vertex_key().checks_attributes;
        let windows =
            if is_checked { self.fetch.windows(&self.draw.buffers) } else { Default::default() };
        // Leaving the counts out where no shader reads them lets draws share their uniforms.
        if self.draw.shaders.vertex().interface().built_ins.contains(BuiltIns::DRAW_PARAMETERS) {
            self.bind_uniforms(&self.counted(part), &windows, part.counts.arguments())?;
        } else if self.dirty.intersects(if is_checked { UNIFORMS | GEOMETRY } else { UNIFORMS }) {
            self.bind_uniforms(&self.flagged(), &windows, None)?;
        }
        if self.dirty.intersects(GEOMETRY) {
            for (slot, range) in vertices.iter().enumerate() {
                self.pass.operations.set_vertex_buffer(slot, range);
            }
        }
        let indexed = self.draw.indexed;
        match &part.counts {
            Counts::Known(counts) => {
                // All of the host's buffer is bound, which then serves the meshes beside this one too.
                if let Some((own, format)) = indices {
                    self.pass.operations.set_whole_index_buffer(&own.buffer, *format);
                }
                let skipped = self.geometry.skipped_indices();
                self.push_subdraws(None, || direct_draw(counts, indexed, skipped))
            }
            Counts::OnDevice(arguments) => {
                indices.iter().for_each(|buffer| self.pass.operations.set_index_buffer(buffer));
                let arguments = GpuSlice::from(arguments.clone());
                self.push_subdraws(None, || Operation::DrawIndirect {
                    arguments: arguments.clone(),
                    indexed,
                })
            }
        }
    }

    /// The draw's uniforms, without its counts.
    pub(super) fn flagged(&self) -> Uniforms {
        let mut uniforms = self.raster.uniforms;
        if !self.draw.indexed {
            uniforms.flags.remove(DrawFlags::RESTART);
        }
        uniforms
    }

    /// A part's uniforms, with whichever counts are known.
    pub(super) fn counted(&self, part: &Part) -> Uniforms {
        let mut uniforms = self.flagged();
        uniforms.draw_index = part.draw_index;
        uniforms.index_width = self.draw.indices().map_or(0, |index| index.width);
        [uniforms.skipped_vertices, uniforms.skipped_instances] = part.skipped;
        if let Counts::Known(counts) = &part.counts {
            set_counts(&mut uniforms, counts);
        }
        if let Carry::FanCentre(carry) | Carry::Stipple(carry) = part.carry {
            uniforms.carry = carry;
        }
        uniforms.flags.set(DrawFlags::CONTINUED_FAN, matches!(part.carry, Carry::FanCentre(_)));
        uniforms
    }

    pub(super) fn bind_uniforms(
        &mut self,
        values: &Uniforms,
        windows: &[AttributeWindow],
        arguments: Option<&GpuRange>,
    ) -> Result<()> {
        let uniforms =
            DrawUniforms { values, windows, arguments, forwarded: self.program.forwards() };
        let Lowering { batch, groups, .. } = self.lowering;
        self.uploads.bind(batch, groups, self.pass, self.draw, &uniforms)
    }

    pub(super) fn geometry_group(
        &mut self,
        user: GeometryUser,
        ranges: &GeometryRanges,
    ) -> Result<BoundGroup> {
        self.lowering.geometry_group(self.draw, user, ranges)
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
        if let Some(group) = vertex.group.as_ref().filter(|_| !program.vertex_key().has_prepass) {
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
        draw: &Draw,
        user: GeometryUser,
        ranges: &GeometryRanges,
    ) -> Result<BoundGroup> {
        let buffers = &draw.buffers;
        let bound = buffers.vertex.iter().flatten().chain(buffers.index.iter().map(|i| &i.range));
        self.groups.geometry(&self.batch, user, ranges, bound.map(|range| &range.memory))
    }
}

pub(super) fn set_counts(uniforms: &mut Uniforms, counts: &DrawCounts) {
    uniforms.count = counts.count;
    uniforms.instances = counts.instances;
    uniforms.first = counts.first;
    uniforms.vertex_offset = counts.vertex_offset;
    uniforms.first_instance = counts.first_instance;
}

/// The bound index buffer has `skipped` indices before the application's.
pub fn direct_draw(counts: &DrawCounts, indexed: bool, skipped: u32) -> Operation {
    let &DrawCounts { count, instances, first, vertex_offset, first_instance } = counts;
    let range = skipped + first..skipped + first + count;
    let instances = first_instance..first_instance + instances;
    match indexed {
        true => Operation::DrawIndexed { indices: range, vertex_offset, instances },
        false => Operation::Draw { vertices: range, instances },
    }
}
