//! The one flush: brings a [`Drawer`]'s set-up, and the pass's state, up to date with what is dirty.
//!
//! Each step names the flags that make it run, and raises those of the later steps that it affects.

use super::emit::Emitter;
use super::fragment::trims_scissor;
use super::geometry::Geometry;
use super::key::{Counting, Route};
use super::programs::{ContextFlags, Family};
use super::raster::Raster;
use super::{Drawer, depth_stencil, resources};
use crate::Result;
use crate::ir::{Draw, DrawCounts};
use crate::lower::pass::Pass;
use crate::lower::query::Counter;
use crate::lower::{Caches, Lowering};
use crate::shader::Stage;
use crate::shader::entry::Peel;
use crate::state::Dirty;

/// What changes with whether a draw has indices.
pub const INDEXED: Dirty = Dirty::INDEX_BUFFER
    .union(Dirty::UNIFORMS)
    .union(Dirty::PIPELINE_STATE)
    .union(Dirty::BINDING_KEYS);
pub const FAMILY_KEY: Dirty = Dirty::SHADERS.union(Dirty::PIPELINE_STATE).union(Dirty::CONTEXT);
const BOUNDS: Dirty = Dirty::RASTER_STATE.union(Dirty::SCISSOR);
const GEOMETRY: Dirty = Dirty::VERTEX_BUFFERS.union(Dirty::INDEX_BUFFER);
/// What the host's pass loses when it ends, or when something else draws in it.
const IN_PASS: Dirty =
    Dirty::PROGRAM.union(Dirty::UNIFORMS).union(GEOMETRY).union(Dirty::PASS_STATE);
/// What is left for the draw itself to tell the pass.
const UNEMITTED: Dirty =
    Dirty::PROGRAM.union(Dirty::UNIFORMS).union(Dirty::PUSH_CONSTANTS).union(Dirty::GEOMETRY_GROUP);

/// The kind of host draw that a flush is for.
#[derive(Clone, Copy)]
pub enum HostDraw<'a> {
    Direct(&'a DrawCounts),
    Indirect,
    Assembled,
}

impl Drawer {
    /// The first step, which tells whether the others are needed. This may end the pass.
    #[inline(always)]
    pub(super) fn family(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
    ) -> Result<&Family> {
        let are_pushes_apart = || {
            draw.push_constants.are_apart()
                || self.context.flags.contains(ContextFlags::PUSHES_APART)
        };
        if self.dirty.intersects(FAMILY_KEY | BOUNDS)
            || self.dirty.contains(Dirty::PUSH_CONSTANTS) && are_pushes_apart()
        {
            self.find_family(lowering, pass, draw)?;
        }
        Ok(self.family.as_deref().expect("all is dirty at first"))
    }

    /// Makes the draws that follow a step of peeling, or ordinary ones again.
    pub(super) fn set_peel(&mut self, peel: Option<Peel>) {
        if std::mem::replace(&mut self.context.peel, peel) != peel {
            self.dirty |= Dirty::PIPELINE_STATE;
        }
    }

    fn find_family(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
    ) -> Result<()> {
        let Lowering { batch, active, caches: Caches { programs, stand_ins, .. }, .. } = lowering;
        let (state, context) = (draw.state, &mut self.context);
        if !pass.writes_tests() && depth_stencil::may_write(state, pass.formats()) {
            pass.write_tests(batch)?;
        }
        let samples = if state.rasterizer_discard { 1 } else { state.samples.max(1) };
        if pass.adopt_samples(batch, stand_ins, samples)? || self.dirty.contains(Dirty::CONTEXT) {
            let (group, queries) = (pass.formats().group, &active.queries);
            context.formats = Some(programs.identify(pass.formats())?);
            context.counting = match (queries.counts(Counter::Samples), queries.precise()) {
                (_, true) if group.tallies() => Counting::Precisely,
                _ if group.is_color_only() => Counting::No,
                (false, _) => Counting::No,
                (true, false) => Counting::Roughly,
                (true, true) => Counting::Precisely,
            };
            context.flags.set(ContextFlags::LISTED, self.listing.is_some());
            let picks_viewport =
                self.listing.as_ref().is_some_and(|it| it.viewport_index.is_some());
            context.flags.set(ContextFlags::PICKS_VIEWPORT, picks_viewport);
            self.dirty |= BOUNDS;
        }
        if self.dirty.intersects(BOUNDS) {
            self.scissor = pass.scissor(state.scissor);
            let trims =
                trims_scissor(&batch.gpu.abilities, pass.formats().pass.samples, self.scissor);
            context.flags.set(ContextFlags::TRIMS_SCISSOR, trims);
            context.flags.set(
                ContextFlags::FLAT_VIEWPORT,
                state.viewport.width == 0.0 || state.viewport.height == 0.0,
            );
        }
        let is_apart = |stage| {
            draw.shaders
                .get(stage)
                .is_some_and(|it| !draw.push_constants.shares_with(it.interface()))
        };
        context.flags.set(
            ContextFlags::PUSHES_APART,
            draw.push_constants.are_apart() && Stage::HOST.into_iter().any(is_apart),
        );

        let key = (draw.shaders.host_ids(), state.pipeline_digest(), *context);
        self.dirty -= FAMILY_KEY;
        if self.family.as_ref().is_none_or(|family| family.key != key) {
            let family = programs.family(&batch.gpu, key, draw, pass.formats())?;
            if self.family.as_ref().is_none_or(|last| last.fetch_digest != family.fetch_digest) {
                self.dirty |= Dirty::VERTEX_BUFFERS;
            }
            (self.family, self.dirty) = (Some(family), self.dirty | Dirty::FAMILY);
        }
        Ok(())
    }

    /// Gets the pass ready for one more host draw of each subdraw. This may end the pass.
    #[inline(always)]
    pub(super) fn flush<'a>(
        &'a mut self,
        lowering: &'a mut Lowering,
        pass: &'a mut Pass,
        draw: &'a Draw<'a>,
        wanted: HostDraw<'_>,
    ) -> Result<Emitter<'a>> {
        if pass.is_heavy() {
            pass.flush(&mut lowering.batch)?;
        }
        if self.context.counting != Counting::No {
            pass.reserve_queries(&mut lowering.batch, &mut lowering.active.queries)?;
        }
        self.flush_bindings(lowering, pass, draw, wanted)?;
        if !self.program.as_ref().is_some_and(|program| program.is_plain) {
            self.ready_attachments(lowering, pass, draw, wanted)?;
        }
        let (Some(family), Some(program)) = (self.family.as_deref(), self.program.as_deref())
        else {
            unreachable!("the steps before have found these")
        };
        if self.dirty.intersects(BOUNDS | Dirty::PROGRAM) {
            if self.dirty.intersects(Dirty::RASTER_STATE)
                || !self.raster.is_for(&program.raster)
                || program.raster.reads_scissor
            {
                let raster = Raster::new(
                    &program.raster,
                    draw.state,
                    (self.scissor, pass.size()),
                    self.listing.as_ref(),
                    self.destination,
                );
                self.dirty.set(
                    Dirty::UNIFORMS,
                    self.dirty.contains(Dirty::UNIFORMS) || raster.uniforms != self.raster.uniforms,
                );
                // The blend constants go with the pipeline.
                self.dirty |= Dirty::PROGRAM;
                self.raster = raster;
            }
            self.raster.scissor = if family.discards { [0; 4] } else { self.scissor };
            pass.operations.set_viewport(self.raster.viewport);
            pass.operations.set_scissor(self.raster.scissor);
        }
        let is_direct = matches!(wanted, HostDraw::Direct(_));
        if !is_direct && matches!(self.geometry, Geometry::Host { vertices_before: 1.., .. }) {
            self.dirty |= Dirty::VERTEX_BUFFERS;
        }
        if self.dirty.intersects(GEOMETRY) {
            let (batch, geometry) = (&mut lowering.batch, &mut self.geometry);
            match (&self.listing, program.route) {
                (Some(listing), _) => *geometry = listing.geometry(),
                (None, Route::Assembled { .. }) => {
                    *geometry = Geometry::pulled(batch, pass, draw, &family.fetch)?
                }
                (None, Route::Host { is_checked, .. }) => {
                    if self.dirty.contains(Dirty::VERTEX_BUFFERS) {
                        geometry.bind_vertices(batch, pass, draw, &family.fetch, is_direct)?;
                        if is_checked {
                            self.dirty |= Dirty::UNIFORMS;
                        }
                    }
                    if self.dirty.contains(Dirty::INDEX_BUFFER) {
                        geometry.bind_indices(batch, pass, draw)?;
                    }
                }
            }
            self.mapped_reads.update(batch, draw, &family.fetch);
            self.are_all_plain &= !self.mapped_reads.follows_any();
            self.dirty |= Dirty::GEOMETRY_GROUP;
        }
        self.dirty &= UNEMITTED;
        Ok(Emitter {
            lowering,
            pass,
            draw,
            resources: &self.resources,
            family,
            program,
            raster: &self.raster,
            geometry: &self.geometry,
            dirty: self.dirty,
        })
    }

    /// Binds the descriptors, and finds the program that they and the buffers call for.
    #[inline(always)]
    fn flush_bindings(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        wanted: HostDraw<'_>,
    ) -> Result<()> {
        let family = self.family.as_deref().expect("the first step has found it");
        if self.flushes != pass.flushes() {
            self.dirty |= Dirty::SCOPE;
        }
        if self.dirty.intersects(resources::DEPENDENCIES) {
            self.resources.update(lowering, pass, draw, family.discards, &mut self.dirty)?;
            self.flushes = pass.flushes();
            if self.dirty.intersects(Dirty::SCOPE | Dirty::PASS_STATE) {
                self.dirty |= IN_PASS;
            }
        }
        if self.dirty.contains(Dirty::VERTEX_BUFFERS) {
            self.reach = family.fetch.reach(draw.buffers);
        }
        // The route depends on the draw's counts, so it is always found anew.
        let route = match wanted {
            HostDraw::Direct(counts) => family.routes.choose(draw, self.reach, Some(counts)),
            HostDraw::Indirect => family.routes.choose(draw, self.reach, None),
            HostDraw::Assembled => Route::Assembled { indexed: draw.indexed },
        };
        if self.dirty.intersects(Dirty::FAMILY | Dirty::BINDING_KEYS)
            || self.program.as_ref().is_none_or(|it| it.wanted_route != route)
        {
            let Lowering { batch, caches, .. } = lowering;
            let program = caches.programs.program(
                &batch.gpu,
                family,
                draw,
                (&self.resources, route),
                (pass.formats(), self.listing.as_ref()),
            )?;
            if self.program.as_ref().is_none_or(|last| {
                last.route != program.route
                    || last.uniform_pushes != program.uniform_pushes
                    || last.push_row_size != program.push_row_size
            }) {
                self.dirty |= IN_PASS;
            }
            self.are_all_plain &= program.is_plain && !program.route.is_assembled();
            (self.program, self.dirty) = (Some(program), self.dirty | Dirty::PROGRAM);
        }
        if let Some(program) = self
            .program
            .as_ref()
            .filter(|_| self.dirty.intersects(resources::DEPENDENCIES | Dirty::PROGRAM))
        {
            self.resources.set_groups(&mut pass.operations, program.vertex_key(), self.dirty);
        }
        Ok(())
    }

    /// Rounds or copies attachments, if the program needs that first.
    #[inline(never)]
    fn ready_attachments(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        wanted: HostDraw<'_>,
    ) -> Result<()> {
        let Some(program) = &self.program else { return Ok(()) };
        let Lowering { batch, caches: Caches { stand_ins, .. }, .. } = lowering;
        if program.blending.as_ref().is_some_and(|next| pass.unrounded.blending.disturbs(next)) {
            pass.flush(batch)?;
        }
        if program.repeats_tests && pass.tests_copy.is_none() {
            pass.copy_tests(batch, stand_ins)?;
        }
        if program.color_reads != 0 && !pass.has_color_copies(program.color_reads, self.scissor) {
            pass.copy_colors(batch, stand_ins, program.color_reads, self.scissor)?;
        }
        self.flush_bindings(lowering, pass, draw, wanted)
    }
}
