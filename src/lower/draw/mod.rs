//! The one draw path.
//!
//! A [`Drawer`] compares each draw with the one before it, rebuilds the parts of the set-up that
//! depend on what changed, and has [`emit`] add the draw to the pass.

mod assembled;
mod bias;
mod blend;
mod churn;
mod depth_stencil;
mod early;
mod emit;
mod fetch;
mod fragment;
mod gather;
mod key;
mod mapped_reads;
mod order;
mod parts;
mod peel;
mod planner;
mod pull;
mod quad_indices;
mod raster;
mod setup;
mod stepwise;
mod topology;
mod uploads;

pub use blend::blends_second_source;
pub use key::PipelineKey;
pub use planner::Planner;
pub use quad_indices::QuadIndices;
pub use setup::{likely_keys, precompile_graphics};

use super::pass::Pass;
use super::{GpuRange, Lowering};
use crate::ir::{Draw, DrawExtent};
use crate::object::Shader;
use crate::shader::Behaviour;
use crate::shader::entry::Peel;
use crate::{Error, Result};
use churn::{Churn, Restless};
use emit::Emitter;
use fetch::{Fetch, Reach};
use key::{Counting, Inputs, Route};
use mapped_reads::MappedReads;
use parts::{Counts, Part};
use raster::Raster;
use setup::{Geometry, Program, Resources};
use std::sync::Arc;
use stepwise::{KnownCounts, Remainder};
use topology::Primitives;
use uploads::UniformUploads;

/// Lowers the draws of one view of one subpass.
#[derive(Default)]
pub struct Drawer<'a> {
    view_index: u32,
    previous: Option<(&'a Draw, Circumstances)>,
    fetch: Fetch,
    reach: Reach,
    resources: Option<Resources>,
    churn: Churn,
    program: Option<Program>,
    raster: Raster,
    geometry: Option<Geometry>,
    mapped_reads: MappedReads,
    uploads: UniformUploads,
    known_counts: KnownCounts,
    /// How many single primitives the batch holds.
    steps: u64,
}

/// A draw, with what was found out about it before any of it is drawn.
#[derive(Clone, Copy)]
struct Request<'a> {
    draw: &'a Draw,
    primitives: Primitives,
    counting: Counting,
    discards: bool,
    restless: Restless,
    peel: Option<Peel>,
}

/// What a draw's set-up depends on that is not in the draw.
#[derive(Clone, Copy, PartialEq)]
struct Circumstances {
    flushes: u32,
    counting: Counting,
    discards: bool,
    restless: Restless,
    peel: Option<Peel>,
}

impl<'a> Drawer<'a> {
    pub fn new(view_index: u32) -> Self {
        Self { view_index, ..Default::default() }
    }

    /// Adds a draw to the pass, unless it needs [`Self::draw_stepwise`].
    pub fn draw(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &'a Draw,
    ) -> Result<Option<Remainder<'a>>> {
        let primitives = Primitives::new(&draw.state)?;
        if let DrawExtent::Direct(counts) = draw.extent
            && (counts.instances == 0 || primitives.count(counts.count) == 0)
        {
            return Ok(None);
        }
        let samples = if draw.state.rasterizer_discard { 1 } else { draw.state.samples.max(1) };
        pass.adopt_samples(&mut lowering.batch, &mut lowering.stand_ins, samples)?;
        let discards = setup::discards_all(draw, primitives, pass);
        if discards && !draw.vertex.interface().behaviour.contains(Behaviour::SIDE_EFFECTS) {
            return Ok(None);
        }
        let counting = match (lowering.queries.is_active(), lowering.queries.precise()) {
            _ if pass.formats().group.is_rehearsal => Counting::No,
            (false, _) => Counting::No,
            (true, false) => Counting::Roughly,
            (true, true) => Counting::Precisely,
        };

        match self.previous {
            Some((last, _)) if same_shaders(last, draw) => self.churn.note(last, draw),
            _ => self.churn = Churn::default(),
        }
        let mut restless = self.churn.restless();
        // A flag cannot turn the host's alpha to coverage on.
        restless.alpha_to_coverage &= !lowering.batch.gpu.abilities.host_alpha_to_coverage;
        let request = Request { draw, primitives, counting, discards, restless, peel: None };

        let draws = match draw.extent {
            DrawExtent::Direct(_) => 1,
            DrawExtent::Indirect { count, .. } => count,
        };
        for draw_index in 0..draws {
            let mut emitter = self.ready(lowering, pass, request)?;
            if draw_index == 0 && emitter.needs_steps() {
                return Ok(Some(Remainder(request)));
            }
            let (counts, known) = match &draw.extent {
                DrawExtent::Direct(counts) => (Counts::Known(*counts), Some(counts)),
                DrawExtent::Indirect { arguments, stride, .. } => {
                    let all = emitter.pass.scope.read(&mut emitter.lowering.batch, arguments)?;
                    let offset = all.offset + u64::from(draw_index) * u64::from(*stride);
                    (Counts::OnDevice(GpuRange { offset, ..all }), None)
                }
            };
            emitter.emit(&Part::whole(counts, draw_index))?;
            self.mapped_reads.declare(&mut lowering.batch, draw, known);
        }
        Ok(None)
    }

    /// Gets the pass and the set-up ready for one more host draw of each sweep.
    fn ready<'e>(
        &'e mut self,
        lowering: &'e mut Lowering,
        pass: &'e mut Pass,
        request: Request<'a>,
    ) -> Result<Emitter<'e>> {
        let Request { draw, primitives, counting, discards, restless, peel } = request;
        if pass.is_heavy() {
            pass.flush(&mut lowering.batch)?;
        }
        if counting != Counting::No {
            pass.reserve_queries(&mut lowering.batch, &mut lowering.queries)?;
        }
        let now = Circumstances { flushes: pass.flushes(), counting, discards, restless, peel };
        self.prepare(lowering, pass, draw, primitives, now)?;
        let blending = self.program.as_ref().and_then(|program| program.blending.as_ref());
        if blending.is_some_and(|next| pass.unrounded.blending.disturbs(next)) {
            pass.flush(&mut lowering.batch)?;
            self.prepare(lowering, pass, draw, primitives, now)?;
        }
        let repeats_tests = self.program.as_ref().is_some_and(Program::repeats_tests);
        if repeats_tests && pass.tests_copy.is_none() {
            pass.copy_tests(&mut lowering.batch, &mut lowering.stand_ins)?;
            self.prepare(lowering, pass, draw, primitives, now)?;
        }
        let (Some(resources), Some(program), Some(geometry)) =
            (&self.resources, &self.program, &self.geometry)
        else {
            return Err(Error::device_lost("a draw was not prepared"));
        };
        let (uploads, raster, fetch) = (&mut self.uploads, &self.raster, &self.fetch);
        Ok(Emitter {
            lowering,
            pass,
            uploads,
            draw,
            resources,
            primitives,
            discards,
            program,
            raster,
            fetch,
            geometry,
        })
    }

    /// Brings `resources`, `program`, `raster` and `geometry` up to date. This may end the pass.
    fn prepare(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &'a Draw,
        primitives: Primitives,
        mut now: Circumstances,
    ) -> Result<()> {
        let gpu = lowering.batch.gpu.clone();
        let (last, then) = self.previous.take().unzip();
        let same = |test: fn(&Draw, &Draw) -> bool| last.is_some_and(|last| test(last, draw));
        let same_shaders =
            same(same_shaders) && then.is_some_and(|then| then.discards == now.discards);
        let same_state = same_shaders && same(|a, b| Arc::ptr_eq(&a.state, &b.state));
        let fragment = draw.fragment.as_deref().filter(|_| !now.discards);

        let mut same_traits = true;
        let same_scope = |pass: &Pass| then.is_some_and(|then| then.flushes == pass.flushes());
        let resources = match self.resources.take() {
            Some(resources) if same_shaders && same_scope(pass) && same(same_descriptors) => {
                resources
            }
            stale => {
                let resources = Resources::bind(lowering, pass, draw, fragment)?;
                same_traits = stale.is_some_and(|stale| stale.traits == resources.traits);
                resources
            }
        };
        let resources = self.resources.insert(resources);

        let same_input = same_state
            || same_shaders
                && same(|a, b| {
                    a.state.vertex_input == b.state.vertex_input
                        && a.state.vertex_strides == b.state.vertex_strides
                });
        if !same_input {
            self.fetch = Fetch::new(draw.vertex.interface(), &draw.state, &gpu.abilities.limits)?;
        }
        let same_buffers = same_input && same(|a, b| Arc::ptr_eq(&a.buffers, &b.buffers));
        if !same_buffers {
            self.reach = self.fetch.reach(&draw.buffers);
        }

        let reduced = now.discards.then(|| setup::without_rasterisation(&draw.state));
        let state = reduced.as_ref().unwrap_or(&draw.state);
        let inputs = Inputs {
            abilities: &gpu.abilities,
            vertex: &draw.vertex,
            fragment,
            traits: &resources.traits,
            state,
            primitives: reduced
                .as_ref()
                .map_or(Ok(primitives), Primitives::new)?
                .shaded_by(draw.vertex.interface(), fragment.map(Shader::interface)),
            fetch: &self.fetch,
            formats: pass.formats(),
            counting: now.counting,
            scissor: pass.scissor(state.scissor),
            restless: now.restless,
            peel: now.peel,
        };
        let last_route = self.program.as_ref().map(|program| program.route);
        let alike = |last: &Draw| key::sweep_alike(&last.state, &draw.state, now.restless);
        let kept = self.program.take().filter(|program| {
            same_traits
                && then.is_some_and(|t| {
                    (t.counting, t.restless, t.peel) == (now.counting, now.restless, now.peel)
                })
                && program.trims_scissor() == inputs.trims_scissor()
                && (same_state || same_shaders && last.is_some_and(alike))
        });
        let suits_host = kept.as_ref().map_or_else(|| inputs.suits_host(), |kept| kept.suits_host);
        let route = match suits_host {
            true => setup::route_by_buffers(&gpu, draw, primitives, self.reach),
            false => Route::Assembled { indexed: draw.indexed },
        };
        self.program = Some(match kept {
            Some(program) if program.route == route => program,
            _ => Program::new(&gpu, &inputs, suits_host, route)?,
        });
        if !same_state || last_route != Some(route) {
            self.raster = Raster::new(&inputs, route, pass.size());
            self.raster.uniforms.view_index = self.view_index;
        }

        let same_geometry = same_buffers && last_route == Some(route) && same_scope(pass);
        if !(same_geometry && same(|a, b| a.indexed == b.indexed)) {
            self.geometry =
                Some(Geometry::bind(&mut lowering.batch, pass, draw, &self.fetch, route)?);
            self.mapped_reads = MappedReads::new(&mut lowering.batch, draw, &self.fetch);
        }
        now.flushes = pass.flushes();
        self.previous = Some((draw, now));
        Ok(())
    }
}

/// For draws with the same shaders.
fn same_descriptors(a: &Draw, b: &Draw) -> bool {
    let same_indices = |shader: &Shader, a: &[u8], b: &[u8]| {
        shader.interface().pushed_indices.iter().all(|index| index.evaluate(a) == index.evaluate(b))
    };
    let (x, y) = (&a.push_constants, &b.push_constants);
    Arc::ptr_eq(&a.sets, &b.sets)
        && same_indices(&a.vertex, &x.first, &y.first)
        && a.fragment.iter().all(|shader| same_indices(shader, &x.fragment, &y.fragment))
}

fn same_shaders(a: &Draw, b: &Draw) -> bool {
    let ids = |draw: &Draw| (draw.vertex.id, draw.fragment.as_ref().map(|shader| shader.id));
    ids(a) == ids(b)
}
