//! Draws whose primitives kernels have to generate.
//!
//! ```text
//! vertices -> [control -> tessellator -> evaluation] -> [geometry] -> capture, queries -> rasterise
//! ```
//!
//! Each stage runs ahead of the pass and leaves [`Listed`] primitives for the next, so its side
//! effects happen once. Each takes only so much at a time that its output fits [`PREPASS_BYTES`], and
//! hands that on before it takes more, which keeps the primitives' order. Counts stay on the
//! device, unless the CPU needs them for that.
//!
//! [`PREPASS_BYTES`]: super::assembled::PREPASS_BYTES

mod capture;
mod geometry;
mod joined;
mod kernel;
mod listed;
mod rasterise;
mod saved;
mod strips;
mod tessellate;
mod vertices;

pub use kernel::precompile;
pub use rasterise::Listing;
pub use saved::Replays;

use super::Destination;
use crate::Result;
use crate::ir::{Draw, DrawCounts, StepsAhead};
use crate::lower::pass::{Pass, Turn};
use crate::lower::query::Counter;
use crate::lower::{GpuRange, Lowering};
use crate::object::DrawTraits;
use crate::shader::{Behaviour, BuiltIns, Stage};
use crate::state::MAX_VIEWPORTS;
use ash::vk::{PrimitiveTopology as Topology, QueryPipelineStatisticFlags as Statistic};
use joined::JoinedDraws;
use listed::Listed;
use rustc_hash::FxHashMap;

pub const FRAGMENT_INVOCATIONS: Counter =
    Counter::Statistic(Statistic::FRAGMENT_SHADER_INVOCATIONS);

/// The primitives of draws that have side effects and are rasterised again, by the draw's number.
#[derive(Default)]
pub struct KeptPrimitives(FxHashMap<u64, Vec<Listed>>);

impl KeptPrimitives {
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// What becomes of the last stage's primitives, once they are captured and counted.
#[derive(Clone, Copy)]
pub enum Ending<'a> {
    Draw,
    /// Only their fragments are counted. The draw then takes the plain path too, so that a query or
    /// a capture cannot change the picture.
    Count,
    /// Their fragments are shaded once, and then drawn in each replay.
    Save(Replays<'a>),
}

impl Ending<'_> {
    pub fn of(draw: &Draw<'_>, turn: Turn) -> Self {
        let stores = draw.shaders.vertex().interface().behaviour.contains(Behaviour::SIDE_EFFECTS);
        if stores || makes_primitives(draw, turn) { Self::Draw } else { Self::Count }
    }
}

/// Whether the plain path is not enough for a draw.
#[inline]
pub fn is_needed(lowering: &Lowering, draw: &Draw<'_>, turn: Turn) -> bool {
    let queries = &lowering.active.queries;
    let is_observed = draw.state.captures || queries.counts_primitives();
    makes_primitives(draw, turn)
        || (is_observed && (turn.is_first || queries.counts(FRAGMENT_INVOCATIONS)))
}

/// Whether a draw's kernels leave nothing but their primitives, so that a condition need only gate
/// the drawing of those.
pub fn leaves_no_trace(lowering: &Lowering, draw: &Draw<'_>) -> bool {
    !draw.state.captures
        && !lowering.active.queries.counts_primitives()
        && !stores_before_rasterisation(draw)
}

fn stores_before_rasterisation(draw: &Draw<'_>) -> bool {
    let mut stages = draw.shaders.iter().filter(|it| it.0 != Stage::Fragment);
    stages.any(|it| it.1.interface().behaviour.contains(Behaviour::SIDE_EFFECTS))
}

/// Whether only kernels can make the primitives that a draw rasterises.
#[inline]
fn makes_primitives(draw: &Draw<'_>, turn: Turn) -> bool {
    let (state, shaders) = (draw.state, draw.shaders);
    let has = |stage, built_in| {
        shaders.get(stage).is_some_and(|it| it.interface().built_ins.contains(built_in))
    };
    let restart_needs_strips = || {
        has(Stage::Fragment, BuiltIns::PRIMITIVE_ID)
            || matches!(
                state.topology,
                Topology::POINT_LIST | Topology::LINE_LIST | Topology::TRIANGLE_LIST
            )
    };
    shaders.has(DrawTraits::PRIMITIVE_STAGES)
        || state.topology.as_raw() > Topology::TRIANGLE_FAN.as_raw()
        || (state.primitive_restart && draw.indexed && restart_needs_strips())
        || (state.viewport_count > 1 && has(Stage::Vertex, BuiltIns::VIEWPORT_INDEX))
        || (turn.is_shared && shaders.has(DrawTraits::VERTEX_STORES))
}

/// Lowers `draw`, which has these counts for each of its draws. Returns how many of the steps
/// `ahead` it has [joined] to that.
pub async fn draw(
    lowering: &mut Lowering,
    pass: &mut Pass,
    destination: Destination,
    draw: &Draw<'_>,
    each: &[DrawCounts],
    (ending, ahead): (Ending<'_>, Option<StepsAhead<'_>>),
) -> Result<usize> {
    let stores = stores_before_rasterisation(draw);
    let Turn { is_first, is_shared, .. } = destination.turn;
    let kept = (stores && is_shared).then(Vec::new);
    let mut chain =
        Chain { lowering, pass, destination, draw, ending, kept, stipple: Default::default() };
    if stores && !is_first {
        let kept = chain.lowering.active.generated.0.get(&draw.number).cloned();
        for listed in kept.unwrap_or_default() {
            chain.rasterise(&listed).await?;
        }
        return Ok(0);
    }
    if let Some(joined) = ahead.and_then(|ahead| JoinedDraws::find(draw, ahead))
        && chain.pulls_in_place()?
    {
        return chain
            .run_vertex_stage(&joined.counts(), 0, Some(&joined))
            .await
            .map(|()| joined.steps);
    }
    for (draw_index, counts) in (0..).zip(each) {
        chain.run_vertex_stage(counts, draw_index, None).await?;
    }
    if let Some(kept) = chain.kept {
        chain.lowering.active.generated.0.insert(draw.number, kept);
    }
    Ok(0)
}

/// One draw on its way through the stages.
struct Chain<'a> {
    lowering: &'a mut Lowering,
    pass: &'a mut Pass,
    destination: Destination,
    draw: &'a Draw<'a>,
    ending: Ending<'a>,
    kept: Option<Vec<Listed>>,
    /// For each viewport, the stipple counter of a strip that goes on in the next list.
    stipple: [u32; MAX_VIEWPORTS],
}

impl Chain<'_> {
    async fn after_vertex_stage(&mut self, listed: Listed) -> Result<()> {
        match self
            .draw
            .shaders
            .get(Stage::TessellationControl)
            .zip(self.draw.shaders.get(Stage::TessellationEvaluation))
        {
            Some((control, evaluation)) => self.tessellate(control, evaluation, listed).await,
            None => self.after_tessellation(listed).await,
        }
    }

    async fn after_tessellation(&mut self, listed: Listed) -> Result<()> {
        match self.draw.shaders.get(Stage::Geometry) {
            Some(shader) => self.run_geometry_stage(shader, listed).await,
            None => self.after_last_stage(listed).await,
        }
    }

    async fn after_last_stage(&mut self, listed: Listed) -> Result<()> {
        if self.destination.turn.is_first {
            self.capture_and_count(&listed)?;
        }
        self.rasterise(&listed).await?;
        self.kept.iter_mut().for_each(|kept| kept.push(listed.clone()));
        Ok(())
    }

    fn counts_fragments(&self) -> bool {
        self.lowering.active.queries.counts(FRAGMENT_INVOCATIONS)
            && !self.pass.formats().group.is_color_only()
            && self.draw.shaders.fragment().is_some()
    }

    /// Whether anything has to be rasterised here.
    fn rasterises(&self) -> bool {
        !matches!(self.ending, Ending::Count) || self.counts_fragments()
    }

    /// Adds to a statistic, which only the first of several replays does.
    fn count(&mut self, statistic: Statistic, amount: u64) {
        if self.destination.turn.is_first {
            self.lowering.active.queries.add(Counter::Statistic(statistic), amount);
        }
    }

    async fn read_back(&mut self, range: GpuRange) -> Result<Vec<u32>> {
        self.pass.flush(&mut self.lowering.batch)?;
        self.lowering.read_back(&[range]).await
    }

    /// Lets go of temporary memory, if much is held.
    async fn make_room(&mut self) -> Result<()> {
        let is_full = self.lowering.batch.is_full();
        if is_full || self.pass.is_heavy() {
            self.pass.flush(&mut self.lowering.batch)?;
        }
        if is_full { self.lowering.submit().await } else { Ok(()) }
    }
}
