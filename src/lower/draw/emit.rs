//! Adds one prepared draw to the pass.

use super::depth_stencil;
use super::geometry::Geometry;
use super::key::Counting;
use super::parts::{Counts, Part};
use super::programs::{Family, Program};
use super::raster::Raster;
use super::resources::Resources;
use super::route::indices_before;
use crate::Result;
use crate::ir::{Draw, DrawCounts};
use crate::lower::Lowering;
use crate::lower::bindings::BoundGroup;
use crate::lower::driver_groups::{GEOMETRY_GROUP, GeometryRanges, GeometryUser};
use crate::lower::pass::{Operation, Operations, Pass};
use crate::object::DrawTraits;
use crate::state::Dirty;
use std::sync::LazyLock;

pub struct Emitter<'a> {
    pub lowering: &'a mut Lowering,
    pub pass: &'a mut Pass,
    pub draw: &'a Draw<'a>,
    pub resources: &'a Resources,
    pub family: &'a Family,
    pub program: &'a Program,
    pub raster: &'a Raster,
    pub geometry: &'a Geometry,
    /// What the pass has yet to be told of.
    pub dirty: Dirty,
}

/// The least `maxDrawIndirectCount` of a host that has multi-draw.
const MOST_DRAWS_TOGETHER: u32 = (1 << 16) - 1;

impl Emitter<'_> {
    /// How many indirect draws can be one host command, if their arguments have no gaps.
    pub fn most_draws_together(&self) -> u32 {
        let are_alike = matches!(self.geometry, Geometry::Host { .. })
            && self.program.is_plain
            && !self.draw.shaders.has(DrawTraits::DRAW_PARAMETERS);
        if are_alike { MOST_DRAWS_TOGETHER } else { 1 }
    }

    #[inline(always)]
    pub fn emit(&mut self, part: &Part) -> Result<()> {
        let &Geometry::Host { ref indices, vertices_before } = self.geometry else {
            return self.emit_assembled(part);
        };
        let mut row = None;
        if self.program.push_row_size > 0 {
            row = self.bind_push_row(part.counts.known())?;
        } else if self.dirty.contains(Dirty::UNIFORMS)
            || self.dirty.contains(Dirty::PUSH_CONSTANTS) && self.program.uniform_pushes != [0; 2]
            || self.draw.shaders.has(DrawTraits::DRAW_PARAMETERS)
        {
            self.bind_host_uniforms(part)?;
        }
        static NO_RANGES: LazyLock<GeometryRanges> = LazyLock::new(GeometryRanges::default);
        let ranges = (self.family.key.2.counting == Counting::Precisely).then(|| &*NO_RANGES);
        let (indexed, operations) = (self.draw.indexed, &mut self.pass.operations);
        match &part.counts {
            Counts::Known(counts) => {
                // All of the host's buffer is bound, which then serves the meshes beside this one too.
                let mut before = [vertices_before, 0];
                if let Some((own, format)) = indices {
                    operations.set_whole_index_buffer(&own.buffer, *format);
                    before[1] = indices_before(own, *format);
                }
                let counts =
                    &DrawCounts { first_instance: row.unwrap_or(counts.first_instance), ..*counts };
                // A query may begin between two draws with no operation to show for it.
                let may_join = row.is_some() && self.family.key.2.counting == Counting::No;
                self.for_each_subdraw(ranges, |operations| {
                    operations.draw(counts, indexed, before, may_join)
                })
            }
            Counts::OnDevice(draws) => {
                indices.iter().for_each(|buffer| operations.set_index_buffer(buffer));
                self.push_subdraws(ranges, Operation::DrawIndirect(draws.clone()))
            }
        }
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
        draw: Operation,
    ) -> Result<()> {
        self.for_each_subdraw(ranges, |operations| operations.push(draw.clone()))
    }

    #[inline(always)]
    fn for_each_subdraw(
        &mut self,
        ranges: Option<&GeometryRanges>,
        draw: impl Fn(&mut Operations),
    ) -> Result<()> {
        let program = self.program;
        let is_bound = program.is_plain && !self.dirty.contains(Dirty::PROGRAM);
        for (number, (subdraw, _)) in program.subdraws.iter().enumerate() {
            if let Some(ranges) = ranges
                && let Some(user) = subdraw.key.geometry_user()
            {
                let group = match self
                    .pass
                    .tallied_tiles()
                    .filter(|_| subdraw.key.fragment.marks_tiles())
                {
                    Some(tiles) => self.geometry_group(
                        user,
                        &GeometryRanges { claims: Some(tiles), ..ranges.clone() },
                    )?,
                    None => self.geometry_group(user, ranges)?,
                };
                self.pass.operations.set_group(GEOMETRY_GROUP, &group);
            }
            if self.family.key.2.counting != Counting::No {
                let Lowering { batch, active, .. } = self.lowering;
                self.pass.count_samples(batch, &mut active.queries, subdraw.counted)?;
            }
            if !is_bound {
                self.bind_subdraw(number);
            }
            if program.immediate_size > 0
                && (!is_bound || self.dirty.contains(Dirty::PUSH_CONSTANTS))
            {
                let pushed = &self.draw.push_constants.shared()[..program.immediate_size as usize];
                self.pass.operations.set_immediates(pushed);
            }
            draw(&mut self.pass.operations);
        }
        Ok(())
    }

    /// Binds a subdraw's pipeline, and tells the pass what its draws may change.
    #[inline]
    fn bind_subdraw(&mut self, number: usize) {
        let ((subdraw, pipeline), pass) = (&self.program.subdraws[number], &mut *self.pass);
        let mut constants = self.draw.state.blend_constants;
        if let Some(blending) = &self.program.blending {
            pass.unrounded.add(blending, self.raster.scissor);
            constants = blending.clamp_constants(constants);
        }
        if subdraw.key.fragment.tallies && !subdraw.key.fragment.marks_tiles() {
            pass.tally_every_tile();
        }
        pass.operations.set_pipeline(pipeline);
        pass.operations.set_stencil_reference(subdraw.stencil_reference);
        pass.operations.set_blend_constant(subdraw.constant.value(constants));
        pass.tests_copy
            .take_if(|_| subdraw.key.depth_stencil.as_ref().is_some_and(depth_stencil::writes));
        if !subdraw.key.fragment.outputs.is_empty() {
            pass.outdate_color_copies();
        }
    }
}

impl Lowering {
    /// Group 3, for `ranges` that may lie in the draw's vertex and index buffers.
    pub(super) fn geometry_group(
        &mut self,
        draw: &Draw<'_>,
        user: GeometryUser,
        ranges: &GeometryRanges,
    ) -> Result<BoundGroup> {
        let buffers = draw.buffers;
        let bound = buffers.vertex.iter().flatten().chain(buffers.index.iter().map(|i| &i.range));
        self.caches.groups.geometry(&self.batch, user, ranges, bound.map(|range| &range.memory))
    }
}
