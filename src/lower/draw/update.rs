//! Rebuilds the parts of a [`Drawer`]'s set-up that are out of date.

use super::dirty::Dirty;
use super::fetch::Fetch;
use super::key::{Inputs, Route};
use super::mapped_reads::MappedReads;
use super::raster::Raster;
use super::setup::{self, Geometry, Program, Resources};
use super::topology::Primitives;
use super::{Drawer, Request};
use crate::Result;
use crate::host::Gpu;
use crate::ir::Draw;
use crate::lower::Lowering;
use crate::lower::pass::Pass;
use crate::object::Shader;

// What each part of the set-up depends on.
const RESOURCES: Dirty = Dirty::SHADERS.union(Dirty::DESCRIPTORS).union(Dirty::SCOPE);
const FETCH: Dirty = Dirty::SHADERS.union(Dirty::VERTEX_INPUT);
const REACH: Dirty = FETCH.union(Dirty::BUFFERS);
const PROGRAM: Dirty = Dirty::SHADERS.union(Dirty::PIPELINE);
const RASTER: Dirty = Dirty::SHADERS.union(Dirty::STATE).union(Dirty::ROUTE);
const GEOMETRY: Dirty = REACH.union(Dirty::INDEXED).union(Dirty::ROUTE).union(Dirty::SCOPE);

impl<'a> Drawer<'a> {
    /// Makes the set-up fit `request`. This may end the pass.
    pub(super) fn update(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        request: Request<'a>,
    ) -> Result<()> {
        let draw = request.draw;
        let (mut dirty, flushes) = match self.previous.take() {
            Some((last, flushes)) => (Dirty::between(&last, &request), Some(flushes)),
            None => (Dirty::all(), None),
        };
        dirty.set(Dirty::SCOPE, flushes != Some(pass.flushes()));
        if dirty.intersects(RESOURCES) {
            let resources = Resources::bind(lowering, pass, draw, request.discards)?;
            if resources.binding_key != self.resources.binding_key {
                dirty |= Dirty::PIPELINE;
            }
            dirty.set(Dirty::SCOPE, flushes != Some(pass.flushes()));
            self.resources = resources;
        }
        let gpu = &lowering.batch.gpu;
        if dirty.intersects(FETCH) {
            let vertex = draw.shaders.vertex().interface();
            self.fetch = Fetch::new(vertex, &draw.state, &gpu.abilities.limits)?;
        }
        if dirty.intersects(REACH) {
            self.reach = self.fetch.reach(&draw.buffers);
        }
        let route = self.update_program_and_raster(gpu, pass, &request, &mut dirty)?;
        if dirty.intersects(GEOMETRY) {
            self.update_geometry(lowering, pass, draw, route)?;
        }
        self.previous = Some((request, pass.flushes()));
        Ok(())
    }

    /// The route depends on the draw's counts, so it is always found anew.
    fn update_program_and_raster(
        &mut self,
        gpu: &Gpu,
        pass: &Pass,
        request: &Request,
        dirty: &mut Dirty,
    ) -> Result<Route> {
        let &Request { draw, primitives, counting, discards, frequent, peel } = request;
        let vertex = draw.shaders.vertex();
        let fragment = draw.shaders.fragment().filter(|_| !discards);
        let reduced = discards.then(|| setup::without_rasterisation(&draw.state));
        let state = reduced.as_ref().unwrap_or(&draw.state);
        let inputs = Inputs {
            abilities: &gpu.abilities,
            vertex,
            fragment,
            binding_key: &self.resources.binding_key,
            state,
            primitives: reduced
                .as_ref()
                .map_or(Ok(primitives), Primitives::new)?
                .shaded_by(vertex.interface(), fragment.map(Shader::interface)),
            fetch: &self.fetch,
            formats: pass.formats(),
            counting,
            scissor: pass.scissor(state.scissor),
            frequent,
            peel,
            listing: self.listing.as_ref(),
        };
        let last_route = self.program.as_ref().map(|program| program.route);
        let kept = self.program.take().filter(|program| {
            !dirty.intersects(PROGRAM) && program.trims_scissor() == inputs.trims_scissor()
        });
        let suits_host = kept.as_ref().map_or_else(|| inputs.suits_host(), |kept| kept.suits_host);
        let route = match suits_host {
            true => setup::route_by_buffers(gpu, draw, primitives, self.reach),
            false => Route::Assembled { indexed: draw.indexed },
        };
        dirty.set(Dirty::ROUTE, last_route != Some(route));
        self.program = Some(match kept {
            Some(program) if !dirty.contains(Dirty::ROUTE) => program,
            _ => Program::new(gpu, &inputs, suits_host, route)?,
        });
        if dirty.intersects(RASTER) {
            self.raster = Raster::new(&inputs, route, pass.size());
            self.destination.describe(&mut self.raster.uniforms);
        }
        Ok(route)
    }

    fn update_geometry(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw,
        route: Route,
    ) -> Result<()> {
        self.geometry = Some(match &self.listing {
            Some(listing) => listing.geometry(),
            None => Geometry::bind(&mut lowering.batch, pass, draw, &self.fetch, route)?,
        });
        self.mapped_reads = MappedReads::new(&mut lowering.batch, draw, &self.fetch);
        Ok(())
    }
}
