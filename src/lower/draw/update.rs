//! Rebuilds the parts of a [`Drawer`]'s set-up that are out of date.

use super::dirty::Dirty;
use super::fragment::trims_scissor;
use super::key::{Inputs, Route};
use super::programs::{Circumstances, Family};
use super::raster::Raster;
use super::setup::{self, Geometry, RouteChooser};
use super::topology::Primitives;
use super::{Drawer, Request};
use crate::Result;
use crate::lower::Lowering;
use crate::lower::pass::Pass;
use crate::object::Shader;
use crate::state::GraphicsState;
use std::rc::Rc;

// What each part of the set-up depends on.
const RESOURCES: Dirty =
    Dirty::SHADERS.union(Dirty::DESCRIPTORS).union(Dirty::CONSTANTS).union(Dirty::SCOPE);
const FAMILY: Dirty = Dirty::SHADERS.union(Dirty::PIPELINE).union(Dirty::SCOPE);
const REACH: Dirty = Dirty::SHADERS.union(Dirty::VERTEX_INPUT).union(Dirty::BUFFERS);
pub const RASTER: Dirty = Dirty::SHADERS.union(Dirty::STATE).union(Dirty::ROUTE);
pub const GEOMETRY: Dirty = REACH.union(Dirty::INDEXED).union(Dirty::ROUTE).union(Dirty::SCOPE);

impl<'a> Drawer<'a> {
    /// Makes the set-up fit `request`. This may end the pass.
    pub(super) fn update(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        request: Request<'a>,
    ) -> Result<()> {
        let Request { draw, primitives, discards, .. } = request;
        let (mut dirty, flushes, last) = match self.previous.take() {
            Some((last, flushes)) => {
                let is_alike = flushes == pass.flushes() && last.discards == discards;
                (Dirty::between(&last, &request), Some(flushes), is_alike.then_some(last.draw))
            }
            None => (Dirty::all(), None, None),
        };
        dirty.set(Dirty::SCOPE, flushes != Some(pass.flushes()));
        if dirty.intersects(RESOURCES) {
            if self.resources.update(lowering, pass, last, draw, discards)? {
                dirty |= Dirty::PIPELINE;
            }
            dirty.set(Dirty::SCOPE, flushes != Some(pass.flushes()));
        }
        let family = match self.family.take() {
            Some(family) if !dirty.intersects(FAMILY | Dirty::STATE) => family,
            last => self.find_family(lowering, pass, &request, last, &mut dirty)?,
        };
        if dirty.intersects(REACH) {
            self.reach = family.fetch.reach(&draw.buffers);
        }
        // The route depends on the draw's counts, so it is always found anew.
        let chooser = RouteChooser::new(&lowering.batch.gpu.abilities, draw, primitives);
        let by_buffers = chooser.route(&draw.buffers, self.reach, draw.extent.counts());
        dirty.set(Dirty::ROUTE, self.routes.is_none_or(|it| it.by_buffers != by_buffers));
        if dirty.intersects(FAMILY | RASTER | Dirty::INDEXED) {
            self.update_program_and_raster(
                lowering, pass, &request, &family, by_buffers, &mut dirty,
            )?;
        }
        if let (true, Some(Routes { taken, .. })) = (dirty.intersects(GEOMETRY), self.routes) {
            let batch = &mut lowering.batch;
            self.geometry = Some(match &self.listing {
                Some(listing) => listing.geometry(),
                None => Geometry::bind(batch, pass, &draw.view(), &family.fetch, taken)?,
            });
            self.mapped_reads.update(batch, &draw.view(), &family.fetch);
        }
        self.family = Some(family);
        self.previous = Some((request, pass.flushes()));
        self.unemitted |= dirty;
        Ok(())
    }

    fn find_family(
        &self,
        lowering: &mut Lowering,
        pass: &Pass,
        request: &Request,
        last: Option<Rc<Family>>,
        dirty: &mut Dirty,
    ) -> Result<Rc<Family>> {
        let &Request { draw, counting, discards, frequent, peel, .. } = request;
        let Lowering { batch, programs, .. } = lowering;
        let scissor = pass.scissor(if discards { Default::default() } else { draw.state.scissor });
        let circumstances = Circumstances {
            formats: match &last {
                Some(last) if !dirty.contains(Dirty::SCOPE) => last.circumstances.formats,
                _ => programs.identify(pass.formats())?,
            },
            counting,
            discards,
            frequent,
            peel,
            trims_scissor: trims_scissor(
                &batch.gpu.abilities,
                pass.formats().pass.samples,
                scissor,
            ),
            listing: self.listing.as_ref().map(|listing| listing.viewport_index.is_some()),
        };
        let is_kept = !dirty.intersects(Dirty::SHADERS | Dirty::PIPELINE);
        if let Some(last) = last.filter(|it| is_kept && it.circumstances == circumstances) {
            return Ok(last);
        }
        *dirty |= Dirty::PIPELINE;
        programs.family(&batch.gpu, (&draw.shaders, &draw.state), &self.resources, circumstances)
    }

    fn update_program_and_raster(
        &mut self,
        lowering: &mut Lowering,
        pass: &Pass,
        request: &Request,
        family: &Family,
        by_buffers: Route,
        dirty: &mut Dirty,
    ) -> Result<()> {
        let &Request { draw, primitives, counting, discards, frequent, peel } = request;
        let Lowering { batch, programs, .. } = lowering;
        let vertex = draw.shaders.vertex();
        let fragment = draw.shaders.fragment().filter(|_| !discards);
        let reduced = discards.then(|| Box::new(setup::without_rasterisation(&draw.state)));
        let state: &GraphicsState = reduced.as_deref().unwrap_or(&draw.state);
        let inputs = Inputs {
            abilities: &batch.gpu.abilities,
            vertex,
            fragment,
            vertex_bindings: self.resources.vertex.key(),
            fragment_bindings: self.resources.fragment.key(),
            state,
            primitives: reduced
                .as_deref()
                .map_or(Ok(primitives), Primitives::new)?
                .shaded_by(vertex.interface(), fragment.map(Shader::interface)),
            fetch: &family.fetch,
            formats: pass.formats(),
            counting,
            scissor: pass.scissor(state.scissor),
            frequent,
            peel,
            listing: self.listing.as_ref(),
        };
        let assembled = Route::Assembled { indexed: draw.indexed };
        let taken = if family.suits_host(&inputs) { by_buffers } else { assembled };
        let last = self.routes.replace(Routes { by_buffers, taken });
        dirty.set(Dirty::ROUTE, last.is_none_or(|it| it.taken != taken));
        programs.provide(&batch.gpu, family, (&draw.shaders, &inputs), taken)?;
        if dirty.intersects(RASTER) {
            self.raster = Raster::new(&inputs, taken, pass.size());
            self.destination.describe(&mut self.raster.uniforms);
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub struct Routes {
    /// What the buffers and counts would allow.
    pub by_buffers: Route,
    /// That, unless the state needs the vertex shader to assemble.
    pub taken: Route,
}
