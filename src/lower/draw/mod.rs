//! The one draw path.
//!
//! A [`Drawer`] finds what is [`dirty`] since the draw before, [`update`]s the parts of the set-up
//! that depend on it, and has [`emit`] add the draw to the pass.

mod assembled;
mod bias;
mod blend;
mod churn;
mod depth_stencil;
mod dirty;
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
mod update;
mod uploads;

pub use blend::blends_second_source;
pub use planner::Planner;
pub use quad_indices::QuadIndices;
pub use setup::{likely_keys, precompile_graphics};

use super::pass::Pass;
use super::{GpuRange, Lowering};
use crate::ir::{Draw, DrawExtent};
use crate::shader::Behaviour;
use crate::shader::entry::Peel;
use crate::{Error, Result};
use churn::{Churn, FrequentChanges};
use emit::Emitter;
use fetch::{Fetch, Reach};
use key::Counting;
use mapped_reads::MappedReads;
use parts::{Counts, Part};
use raster::Raster;
use setup::{Geometry, Program, Resources};
use stepwise::{KnownCounts, Remainder};
use topology::Primitives;
use uploads::UniformUploads;

/// Lowers the draws of one view of one subpass.
#[derive(Default)]
pub struct Drawer<'a> {
    view_index: u32,
    /// The request that the set-up is for, and how often the pass had been flushed by then.
    previous: Option<(Request<'a>, u32)>,
    fetch: Fetch,
    reach: Reach,
    resources: Resources,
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
    frequent: FrequentChanges,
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
        if discards
            && !draw.shaders.vertex().interface().behaviour.contains(Behaviour::SIDE_EFFECTS)
        {
            return Ok(None);
        }
        let counting = match (lowering.queries.is_active(), lowering.queries.precise()) {
            _ if pass.formats().group.is_color_only => Counting::No,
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
        let mut frequent = self.churn.frequent();
        // A flag cannot turn the host's alpha to coverage on.
        frequent.alpha_to_coverage &= !lowering.batch.gpu.abilities.host_alpha_to_coverage;
        let request = Request { draw, primitives, counting, discards, frequent, peel: None };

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

    /// Gets the pass and the set-up ready for one more host draw of each subdraw.
    fn ready<'e>(
        &'e mut self,
        lowering: &'e mut Lowering,
        pass: &'e mut Pass,
        request: Request<'a>,
    ) -> Result<Emitter<'e>> {
        let Request { draw, primitives, counting, discards, .. } = request;
        if pass.is_heavy() {
            pass.flush(&mut lowering.batch)?;
        }
        if counting != Counting::No {
            pass.reserve_queries(&mut lowering.batch, &mut lowering.queries)?;
        }
        self.update(lowering, pass, request)?;
        let blending = self.program.as_ref().and_then(|program| program.blending.as_ref());
        if blending.is_some_and(|next| pass.unrounded.blending.disturbs(next)) {
            pass.flush(&mut lowering.batch)?;
            self.update(lowering, pass, request)?;
        }
        let repeats_tests = self.program.as_ref().is_some_and(Program::repeats_tests);
        if repeats_tests && pass.tests_copy.is_none() {
            pass.copy_tests(&mut lowering.batch, &mut lowering.stand_ins)?;
            self.update(lowering, pass, request)?;
        }
        let (Some(program), Some(geometry)) = (&self.program, &self.geometry) else {
            return Err(Error::device_lost("a draw was not prepared"));
        };
        let (uploads, raster, fetch) = (&mut self.uploads, &self.raster, &self.fetch);
        Ok(Emitter {
            lowering,
            pass,
            uploads,
            draw,
            resources: &self.resources,
            primitives,
            discards,
            program,
            raster,
            fetch,
            geometry,
        })
    }
}
