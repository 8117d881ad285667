//! One replay of a subpass's commands, into one layer and one group of its attachments.

use super::Lowering;
use super::adapt::DrawAdapter;
use super::draw::{Bundling, Destination, Drawer};
use super::gate::Arguments;
use super::pass::{Outcome, Pass, Replay};
use super::rendering::{Item, PieceEnd, PieceStart};
use crate::Result;
use crate::ir::{ClearAttachments, Command, Cursor, Draw, DrawExtent, FeedbackCommand};
use crate::ir::{QueryCommand, Rendering, Run, Step, StepsAhead, Work, arguments_size};
use crate::object::DrawTraits;
use crate::state::Dirty;

/// What the commands of one replay go through.
struct Player<'r> {
    rendering: &'r Rendering,
    replay: Replay,
    pass: Pass,
    adapter: DrawAdapter,
    drawer: Drawer,
}

impl Lowering {
    /// Returns the pass, which has been flushed.
    pub(super) async fn replay<'a>(
        &mut self,
        rendering: &Rendering,
        cursor: &mut Cursor<'a>,
        items: &[Item<'a>],
        replay: Replay,
        (start, end): (PieceStart, PieceEnd),
    ) -> Result<(Pass, Outcome)> {
        let mut pass = Pass::begin(&mut self.batch, &mut self.caches.stand_ins, rendering, replay)?;
        pass.operations = std::mem::take(&mut self.caches.spare_operations);
        if start == PieceStart::Begin {
            pass.begin_rendering(&mut self.batch, rendering)?;
        }
        let (adapter, drawer) =
            (DrawAdapter::new(rendering), Drawer::new(Destination::new(rendering, replay)));
        let mut player = Player { rendering, replay, pass, adapter, drawer };
        cursor.mark_dirty(Dirty::all());
        for &item in items {
            match item {
                Item::Steps(run, steps) => player.play_steps(self, cursor, run, steps).await?,
                Item::Command(command) => {
                    self.origin = command.origin();
                    player.play(self, command).await?;
                }
            }
        }
        self.origin = Command::EndRendering.origin();
        let Player { mut pass, .. } = player;
        if end == PieceEnd::Finish {
            let left = pass.end_rendering(&mut self.batch, rendering)?;
            self.resolve_layer(rendering, replay.layer, left)?;
        }
        let outcome = self.finish_pass(&mut pass).await?;
        self.caches.spare_operations = std::mem::take(&mut pass.operations);
        Ok((pass, outcome))
    }

    fn query_in_pass(
        &mut self,
        pass: &mut Pass,
        rendering: &Rendering,
        replay: Replay,
        query: &QueryCommand,
    ) -> Result<()> {
        let Replay { layer, group, turn, .. } = replay;
        match query {
            // Each view has a timestamp of its own.
            QueryCommand::Timestamp { pool, queries }
                if !group.is_color_only() && (turn.is_last || rendering.view_mask != 0) =>
            {
                // WebGPU takes timestamps only between passes.
                pass.flush(&mut self.batch)?;
                let earlier_views =
                    (rendering.view_mask & ((1 << (layer % u32::BITS)) - 1)).count_ones();
                if let Some(query) = queries.clone().nth(earlier_views as usize) {
                    self.active.queries.timestamp(&mut self.batch, pool, &(query..query + 1));
                }
            }
            QueryCommand::Begin { .. } | QueryCommand::End { .. } => {
                pass.settle_count(&mut self.batch, &mut self.active.queries)?;
                match query {
                    // The batch may be submitted before the other replays have been counted.
                    QueryCommand::End { pool, first } if !turn.is_last => {
                        drop(self.active.queries.suspend(pool, *first)?)
                    }
                    _ => self.active.queries.lower(&mut self.batch, query)?,
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Player<'_> {
    async fn play_steps<'a>(
        &mut self,
        lowering: &mut Lowering,
        cursor: &mut Cursor<'a>,
        run: &'a Run,
        steps: &'a [Step],
    ) -> Result<()> {
        let is_whole = steps.len() == run.steps.len()
            && self.replay.turn.is_first
            && !self.replay.turn.is_shared;
        let mut bundler = None;
        if is_whole && run.is_worth_bundling() {
            match self.drawer.choose_bundling(lowering, &mut self.pass, cursor, run)? {
                Bundling::Lower => {}
                Bundling::LowerAndKeep(begun) => bundler = Some(*begun),
                Bundling::Skip => return Ok(()),
            }
        }
        let mut rest = steps.iter();
        while let Some((indexed, extent)) =
            self.draw_until_slow(lowering, cursor, run, &mut rest)?
        {
            bundler.take().into_iter().for_each(|bundler| bundler.abandon(&mut self.pass));
            let (draw, pass) = (self.adapter.adapted(cursor.draw(indexed, extent)), &mut self.pass);
            if !draw.shaders.has(DrawTraits::ON_DEMAND) {
                let ahead = StepsAhead { run, steps: rest.as_slice() };
                let taken = self.drawer.draw_slowly(lowering, pass, &draw, Some(ahead)).await?;
                cursor.skip(&ahead.steps[..taken], run);
                rest = ahead.steps[taken..].iter();
                continue;
            }
            self.drawer.leave_batch(lowering, pass)?;
            if lowering.resolve_condition().await? {
                let destination = Destination::new(self.rendering, self.replay);
                let real = async |it: &mut Lowering| it.draw_alone(pass, destination, &draw).await;
                Box::pin(lowering.draw_on_demand(self.rendering, destination, &draw, real)).await?;
            }
        }
        bundler.map_or(Ok(()), |it| self.drawer.end_bundle(lowering, &mut self.pass, it, run))
    }

    /// Takes steps up to a draw that may have to wait for the device, and returns that.
    fn draw_until_slow<'a>(
        &mut self,
        lowering: &mut Lowering,
        cursor: &mut Cursor<'a>,
        run: &'a Run,
        steps: &mut std::slice::Iter<'a, Step>,
    ) -> Result<Option<(bool, &'a DrawExtent)>> {
        let always_dirty = lowering.always_dirty();
        let takes_all = reaches_every_draw(self.rendering, self.replay.layer);
        if lowering.active.condition.fails()
            || !takes_all && !run.summary.traits.contains(DrawTraits::CHOOSES_LAYER)
        {
            cursor.skip(std::mem::take(steps).as_slice(), run);
        }
        for step in steps {
            let Some(Work::Draw { indexed, extent }) = cursor.take(step, run) else { continue };
            let mut dirty = cursor.take_dirty() | always_dirty;
            let draw = cursor.draw(indexed, extent);
            self.adapter.follow(lowering, &draw, &mut dirty);
            self.drawer.mark_dirty(dirty);
            let draw = self.adapter.adapted(draw);
            if !takes_all && !draw.shaders.has(DrawTraits::CHOOSES_LAYER) {
                continue;
            }
            let is_on_demand = draw.shaders.has(DrawTraits::ON_DEMAND);
            match if is_on_demand {
                Ok(false)
            } else {
                self.drawer.try_draw(lowering, &mut self.pass, &draw)
            } {
                Ok(true) => {}
                left => {
                    lowering.origin = step.origin().unwrap_or_default();
                    return left.map(|_| Some((indexed, extent)));
                }
            }
        }
        Ok(None)
    }

    async fn play(&mut self, lowering: &mut Lowering, command: &Command) -> Result<()> {
        let Self { rendering, replay, pass, drawer, .. } = self;
        match command {
            Command::ClearAttachments(command) => self.clear(lowering, command).await?,
            Command::Barrier | Command::WaitEvents(_) => {
                drawer.barrier();
                pass.flush(&mut lowering.batch)?;
            }
            Command::Condition(condition) => lowering.set_condition(condition.as_ref()),
            Command::Feedback(command) if replay.turn.is_first => match &**command {
                FeedbackCommand::Begin { buffers, counters } => {
                    // A shader of this pass may have stored to a counter.
                    if pass.scope.has_writers() && counters.iter().any(Option::is_some) {
                        drawer.leave_batch(lowering, pass)?;
                    }
                    lowering.begin_feedback(buffers, counters)?;
                }
                FeedbackCommand::End { counters } => lowering.end_feedback(counters)?,
            },
            Command::Query(query) => {
                lowering.query_in_pass(pass, rendering, *replay, query)?;
                drawer.mark_dirty(Dirty::CONTEXT);
            }
            _ => {}
        }
        Ok(())
    }

    async fn clear(&mut self, lowering: &mut Lowering, command: &ClearAttachments) -> Result<()> {
        let (pass, layer) = (&mut self.pass, self.replay.layer);
        // Carried attachments are cleared between the host's passes.
        if lowering.active.condition.on_device().is_some() && pass.formats().pass.has_carriers() {
            self.drawer.leave_batch(lowering, pass)?;
            lowering.resolve_condition().await?;
        }
        if lowering.active.condition.fails() {
            return Ok(());
        }
        let quad = Arguments::Given([4, 1, 0, 0][..].into());
        let gated = lowering.gate_by_condition(&quad, 1, arguments_size(false))?;
        for rect in &command.rects {
            let first = rect.base_array_layer;
            if self.rendering.view_mask != 0 || (first..first + rect.layer_count).contains(&layer) {
                for clear in &command.clears {
                    pass.clear(&mut lowering.batch, clear, rect.rect, gated.as_ref())?;
                }
            }
        }
        self.drawer.mark_dirty(Dirty::PASS_STATE);
        Ok(())
    }
}

fn reaches_every_draw(rendering: &Rendering, layer: u32) -> bool {
    rendering.view_mask != 0 || layer == 0
}

pub(super) fn reaches_layer(rendering: &Rendering, draw: &Draw<'_>, layer: u32) -> bool {
    reaches_every_draw(rendering, layer) || draw.shaders.has(DrawTraits::CHOOSES_LAYER)
}
