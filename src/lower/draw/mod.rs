//! Lowers draws.
//!
//! A [`Drawer`] finds what is [`dirty`] since the draw before, [`update`]s the parts of the set-up
//! that depend on it, and has [`emit`] add the draw to the pass. A draw that needs kernels to
//! [`generate`] its primitives comes back to that path as a plain draw of their list. The draws
//! that follow one in a [`run`] skip most of that path.

mod assembled;
mod bias;
mod blend;
mod churn;
mod counts;
mod depth_stencil;
mod dirty;
mod early;
mod emit;
mod fetch;
mod fragment;
mod gather;
mod generate;
mod kept_run;
mod key;
mod mapped_reads;
mod measure;
mod once;
mod order;
mod parts;
mod peel;
mod planner;
mod programs;
mod pull;
mod quad_indices;
mod raster;
mod resources;
mod run;
mod setup;
mod stepwise;
mod topology;
mod uniforms;
mod update;

pub use blend::{any_blends_in_shader, blends_second_source};
pub use generate::{KeptPrimitives, Replays};
pub use kept_run::KeptRuns;
pub use once::{draw_saved_fragments, needs_saved_fragments};
pub use planner::Planner;
pub use programs::Programs;
pub use quad_indices::QuadIndices;
pub use setup::{likely_keys, precompile_graphics};

use super::pass::{Pass, Replay, Turn};
use super::query::Counter;
use super::{GpuRange, Lowering};
use crate::ir::{Command, Draw, DrawCounts, DrawExtent, DrawView, Rendering, arguments_size};
use crate::object::GraphicsShaders;
use crate::shader::Behaviour;
use crate::shader::entry::{DrawFlags, Peel, Uniforms};
use crate::{Error, Result};
use churn::{Churn, FrequentChanges};
use counts::KnownCounts;
use dirty::Dirty;
use emit::Emitter;
use fetch::Reach;
use generate::{Ending, Listing};
use key::Counting;
use mapped_reads::MappedReads;
use parts::{Counts, Part};
use programs::{Family, Program};
use raster::Raster;
use resources::Resources;
use setup::Geometry;
use std::rc::Rc;
use topology::Primitives;
use update::Routes;

/// An indirect draw binds new uniforms for each of its draws, if the shader asks for their number. One
/// with more is spread over several batches: lavapipe 25 crashes at some 65,000 binds in one.
const MOST_NUMBERED_DRAWS: u32 = 1 << 14;

/// What a drawer's pass draws into.
#[derive(Clone, Copy, Default)]
pub struct Destination {
    pub layer: u32,
    /// The layer is a view.
    pub multiview: bool,
    /// There are other layers, which a shader may choose instead.
    pub is_layered: bool,
    pub turn: Turn,
}

impl Destination {
    pub fn new(rendering: &Rendering, Replay { layer, turn, .. }: Replay) -> Self {
        let multiview = rendering.view_mask != 0;
        Self { layer, multiview, is_layered: !multiview && rendering.layers > 1, turn }
    }

    fn describe(self, uniforms: &mut Uniforms) {
        uniforms.layer = self.layer;
        uniforms.flags.set(DrawFlags::MULTIVIEW, self.multiview);
        uniforms.flags.set(DrawFlags::SELECTS_LAYER, self.is_layered);
    }
}

/// What [`Drawer::draw`] leaves to [`Drawer::finish`], because it may have to wait for the device.
#[must_use]
pub struct Remainder<'a> {
    draw: &'a Draw,
    /// `None` if the draw's counts and primitives have to be known before anything else.
    request: Option<Request<'a>>,
}

/// Lowers the draws of one replay of one subpass.
#[derive(Default)]
pub struct Drawer<'a> {
    destination: Destination,
    /// Set if the draws' primitives come from kernels.
    listing: Option<Listing>,
    /// The request that the set-up is for, and how often the pass had been flushed by then.
    previous: Option<(Request<'a>, u32)>,
    /// What has changed since a draw was last added whole.
    unemitted: Dirty,
    /// How many operations the pass had after that draw. Any since may have changed its state.
    emitted: usize,
    reach: Reach,
    resources: Resources,
    churn: Churn,
    family: Option<Rc<Family>>,
    routes: Option<Routes>,
    raster: Raster,
    geometry: Option<Geometry>,
    mapped_reads: MappedReads,
    known_counts: KnownCounts,
    /// Those of the current run, under the current binding keys.
    recent_families: Vec<(&'a GraphicsShaders, Rc<Family>)>,
    /// Set while a run is lowered that will be kept.
    keeper: Option<kept_run::Keeper>,
    /// How many single primitives, and draws that were read back, the batch holds.
    steps: u64,
}

/// A draw, with what was found out about it before any of it is drawn.
#[derive(Clone, Copy)]
struct Request<'a> {
    draw: &'a Draw,
    primitives: Primitives,
    counting: Counting,
    discards: bool,
    frequent: FrequentChanges,
    peel: Option<Peel>,
}

/// Whether a draw's counts are read back, and each of its draws is then lowered as a direct one.
fn becomes_direct(draw: &Draw) -> bool {
    match draw.extent {
        DrawExtent::Direct(_) => false,
        DrawExtent::Indirect { count, .. } => {
            count > MOST_NUMBERED_DRAWS && draw.shaders.reads_draw_parameters()
        }
        DrawExtent::Counted(_) => true,
    }
}

impl<'a> Drawer<'a> {
    pub fn new(destination: Destination) -> Self {
        Self { destination, ..Default::default() }
    }

    /// Adds a draw to the pass, unless that needs [`Self::finish`].
    pub fn draw(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &'a Draw,
    ) -> Result<Option<Remainder<'a>>> {
        if becomes_direct(draw) || generate::is_needed(lowering, draw, self.destination.turn) {
            return Ok(Some(Remainder { draw, request: None }));
        }
        let request = self.add(lowering, pass, draw, 0)?;
        Ok(request.map(|request| Remainder { draw, request: Some(request) }))
    }

    /// `later` are the commands that follow the draw.
    pub async fn finish(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        Remainder { draw, request }: Remainder<'a>,
        later: &[Command],
    ) -> Result<()> {
        let draws = self.counts(lowering, pass, draw, later).await?;
        if let Some(request) = request {
            return self.draw_each_in_parts(lowering, pass, request, &draws).await;
        }
        if generate::is_needed(lowering, draw, self.destination.turn) {
            let ending = Ending::of(draw, self.destination.turn);
            generate::draw(lowering, pass, self.destination, draw, &draws, ending).await?;
            if !matches!(ending, Ending::Count) {
                return Ok(());
            }
        }
        // This drawer's set-up stays behind, so that the rest of a run comes this way too.
        if !becomes_direct(draw) {
            let mut drawer = Drawer::new(self.destination);
            let Some(request) = drawer.add(lowering, pass, draw, 0)? else { return Ok(()) };
            return drawer.draw_each_in_parts(lowering, pass, request, &draws).await;
        }
        let direct = |counts| draw.with_counts(counts);
        let (draws, mut drawer) =
            (Vec::from_iter(draws.into_iter().map(direct)), Drawer::new(self.destination));
        for (draw_index, draw) in (0..).zip(&draws) {
            drawer.draw_direct(lowering, pass, draw, draw_index).await?;
        }
        Ok(())
    }

    async fn draw_each_in_parts(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        request: Request<'a>,
        each: &[DrawCounts],
    ) -> Result<()> {
        for (draw_index, &counts) in (0..).zip(each) {
            self.draw_parts(lowering, pass, request, counts, draw_index).await?;
            self.steps += 1;
        }
        Ok(())
    }

    async fn draw_direct(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &'a Draw,
        draw_index: u32,
    ) -> Result<()> {
        self.steps += 1;
        self.submit_if_long(lowering, pass).await?;
        match (self.add(lowering, pass, draw, draw_index)?, &draw.extent) {
            (Some(request), &DrawExtent::Direct(counts)) => {
                self.draw_parts(lowering, pass, request, counts, draw_index).await
            }
            _ => Ok(()),
        }
    }

    /// Adds a draw to the pass, or returns it if it has to go in [parts](Self::draw_parts).
    fn add(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &'a Draw,
        first_draw_index: u32,
    ) -> Result<Option<Request<'a>>> {
        let Some(request) = self.request(lowering, pass, draw)? else { return Ok(None) };
        let draws = match draw.extent {
            DrawExtent::Indirect { count, .. } => count,
            _ => 1,
        };
        let known = draw.extent.counts();
        let mut number = 0;
        while number < draws {
            let mut emitter = self.ready(lowering, pass, request)?;
            if number == 0 && emitter.needs_steps(known) {
                return Ok(Some(request));
            }
            let (counts, together) = match &draw.extent {
                DrawExtent::Direct(counts) => (Counts::Known(*counts), 1),
                DrawExtent::Indirect { arguments, stride, .. } => {
                    let all = emitter.pass.scope.read(&mut emitter.lowering.batch, arguments)?;
                    let offset = all.offset + u64::from(number) * u64::from(*stride);
                    let together = emitter.most_draws_together(*stride).min(draws - number);
                    let size = u64::from(together * arguments_size(draw.indexed));
                    (Counts::OnDevice(GpuRange { offset, size, ..all }), together)
                }
                DrawExtent::Counted(_) => return Ok(Some(request)),
            };
            emitter.emit(&Part::whole(counts, first_draw_index + number))?;
            (self.unemitted, self.emitted) = (Dirty::empty(), pass.operations.len());
            self.mapped_reads.declare(&mut lowering.batch, &draw.view(), known);
            number += together;
        }
        Ok(None)
    }

    fn program(&self) -> Option<&Program> {
        self.family.as_ref()?.program(self.routes?.taken)
    }

    /// `None` if the draw does nothing.
    fn request(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &'a Draw,
    ) -> Result<Option<Request<'a>>> {
        let primitives = Primitives::new(&draw.state)?;
        if let DrawExtent::Direct(counts) = draw.extent
            && (counts.instances == 0 || primitives.count(counts.count) == 0)
        {
            return Ok(None);
        }
        let samples = if draw.state.rasterizer_discard { 1 } else { draw.state.samples.max(1) };
        pass.adopt_samples(&mut lowering.batch, &mut lowering.stand_ins, samples)?;
        let discards = setup::discards_all(draw, primitives, pass);
        if discards
            && !draw.shaders.vertex().interface().behaviour.contains(Behaviour::SIDE_EFFECTS)
        {
            return Ok(None);
        }
        let counting = match (lowering.queries.counts(Counter::Samples), lowering.queries.precise())
        {
            (_, true) if pass.formats().group.tallies() => Counting::Precisely,
            _ if pass.formats().group.is_color_only() => Counting::No,
            (false, _) => Counting::No,
            (true, false) => Counting::Roughly,
            (true, true) => Counting::Precisely,
        };

        match self.previous {
            Some((last, _)) if last.draw.shaders == draw.shaders => {
                self.churn.note(last.draw, draw)
            }
            _ => self.churn = Churn::default(),
        }
        let (mut frequent, abilities) = (self.churn.frequent(), &lowering.batch.gpu.abilities);
        // A flag cannot turn the host's alpha to coverage on.
        frequent.alpha_to_coverage &= !abilities.host_alpha_to_coverage;
        frequent.uniforms = abilities.copies_fragment_state()
            && (frequent.uniforms || churn::keeps_uploading(draw));
        Ok(Some(Request { draw, primitives, counting, discards, frequent, peel: None }))
    }

    /// Gets the pass and the set-up ready for one more host draw of each subdraw.
    fn ready<'e>(
        &'e mut self,
        lowering: &'e mut Lowering,
        pass: &'e mut Pass,
        request: Request<'a>,
    ) -> Result<Emitter<'e>> {
        if pass.is_heavy() {
            pass.flush(&mut lowering.batch)?;
        }
        if request.counting != Counting::No {
            pass.reserve_queries(&mut lowering.batch, &mut lowering.queries)?;
        }
        self.update(lowering, pass, request)?;
        if self.program().is_some_and(|program| !program.is_plain()) {
            self.ready_attachments(lowering, pass, request)?;
        }
        if self.emitted != pass.operations.len() {
            self.unemitted = Dirty::all();
        }
        self.emitter(lowering, pass, request, request.draw.view())
    }

    /// The set-up must fit `draw`, which is that of `request` or of its run.
    #[inline]
    fn emitter<'e>(
        &'e self,
        lowering: &'e mut Lowering,
        pass: &'e mut Pass,
        Request { primitives, discards, .. }: Request<'a>,
        draw: DrawView<'e>,
    ) -> Result<Emitter<'e>> {
        let unprepared = || Error::device_lost("a draw was not prepared");
        let (Some(family), Some(routes), Some(geometry)) =
            (&self.family, self.routes, &self.geometry)
        else {
            return Err(unprepared());
        };
        let program = family.program(routes.taken).ok_or_else(unprepared)?;
        Ok(Emitter {
            lowering,
            pass,
            draw,
            resources: &self.resources,
            primitives,
            discards,
            program,
            raster: &self.raster,
            fetch: &family.fetch,
            geometry,
            dirty: self.unemitted,
        })
    }

    /// Rounds or copies the attachments, if the program needs that first.
    fn ready_attachments(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        request: Request<'a>,
    ) -> Result<()> {
        let blending = self.program().and_then(|program| program.blending.as_ref());
        if blending.is_some_and(|next| pass.unrounded.blending.disturbs(next)) {
            pass.flush(&mut lowering.batch)?;
            self.update(lowering, pass, request)?;
        }
        if self.program().is_some_and(|it| it.repeats_tests) && pass.tests_copy.is_none() {
            pass.copy_tests(&mut lowering.batch, &mut lowering.stand_ins)?;
            self.update(lowering, pass, request)?;
        }
        let (slots, area) = (self.program().map_or(0, |it| it.color_reads), self.raster.scissor);
        if slots != 0 && !pass.has_color_copies(slots, area) {
            pass.copy_colors(&mut lowering.batch, &mut lowering.stand_ins, slots, area)?;
            self.update(lowering, pass, request)?;
        }
        Ok(())
    }
}
