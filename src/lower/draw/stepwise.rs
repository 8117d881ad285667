//! The slow way to draw: in parts, or in order.

use super::Drawer;
use super::assembled::Prepass;
use super::emit::Emitter;
use super::flush::HostDraw;
use super::parts::{Carry, Counts, Cutter, Part, Room};
use super::topology::Primitives;
use crate::Result;
use crate::ir::{Draw, DrawCounts};
use crate::lower::pass::Pass;
use crate::lower::{GpuRange, Lowering};
use crate::shader::entry::Peel;
use crate::state::Dirty;

/// The host draws of single primitives that one batch takes.
const STEPS_IN_BATCH: u64 = 2048;

/// The vertices in a part that is drawn one primitive at a time, which has to fit in one batch.
const ORDERED_VERTICES: u64 = 3 << 10;

impl Drawer {
    /// Flushes for a part of an assembled draw. A part's counts say nothing of its route.
    pub(super) fn ready<'a>(
        &'a mut self,
        lowering: &'a mut Lowering,
        pass: &'a mut Pass,
        draw: &'a Draw<'a>,
    ) -> Result<Emitter<'a>> {
        self.family(lowering, pass, draw)?;
        self.dirty |= Dirty::PROGRAM | Dirty::UNIFORMS | Dirty::GEOMETRY_GROUP;
        self.flush(lowering, pass, draw, HostDraw::Assembled)
    }

    /// Those of the current family.
    pub(super) fn primitives(&self) -> Primitives {
        self.family.as_ref().expect("a draw has been tried").primitives
    }

    pub(super) async fn draw_parts(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        whole: DrawCounts,
        draw_index: u32,
    ) -> Result<()> {
        let mut cutter = Cutter::new(whole, self.primitives());
        // Large parts are peeled, until one overlaps itself too often.
        let mut most_ordered = Peel::PRIMITIVES;
        loop {
            self.submit_if_long(lowering, pass).await?;
            let emitter = self.ready(lowering, pass, draw)?;
            let (mut room, ordered) = (emitter.room(), emitter.program.ordered);
            if ordered {
                room.total = room.total.min(most_ordered);
            }
            let Some((counts, skipped)) = cutter.peek(room) else { return Ok(()) };
            let (carry, continues) = (cutter.carry, cutter.continues(&counts));
            let part_of =
                |counts| Part { counts: Counts::Known(counts), draw_index, skipped, carry };

            let mut rounds = None;
            if ordered {
                rounds = self.count_rounds(lowering, pass, draw, &part_of(counts), &counts).await?;
                let is_small = Room { total: ORDERED_VERTICES, ..room }.holds(&counts);
                if rounds.is_none() && !is_small && most_ordered > ORDERED_VERTICES {
                    most_ordered = ORDERED_VERTICES;
                    continue;
                }
            }
            let mut indices = Vec::new();
            if continues && cutter.follows_indices(draw.state.primitive_restart) {
                self.leave_batch(lowering, pass)?;
                indices = lowering.read_indices(draw, &counts).await?;
            }
            let counts = cutter.pass(counts, &indices);
            let part = part_of(counts);
            let prepass = match rounds {
                Some(rounds) => self.peel(lowering, pass, draw, (&part, &counts), rounds)?,
                None => self.draw_part(lowering, pass, draw, &part, &counts)?,
            };
            self.end_part(lowering, pass, prepass, &mut cutter, continues).await?;
        }
    }

    /// Lets go of a part's prepass. If its strip `continues`, `cutter` gets the stipple counter.
    pub(super) async fn end_part(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        prepass: Prepass,
        cutter: &mut Cutter,
        continues: bool,
    ) -> Result<()> {
        let stipple = prepass.final_stipple().filter(|_| continues);
        prepass.hand_to(pass);
        if let Some(counter) = stipple {
            cutter.carry = Carry::Stipple(self.read_back(lowering, pass, &[counter]).await?[0]);
        }
        Ok(())
    }

    /// Runs the prepass of a part.
    pub(super) fn begin_part(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        part: &Part,
        counts: &DrawCounts,
    ) -> Result<Prepass> {
        self.ready(lowering, pass, draw)?;
        // The centre of a fan is not among the vertices that a later part names.
        let named = (!matches!(part.carry, Carry::FanCentre(_))).then_some(counts);
        self.mapped_reads.declare(&mut lowering.batch, draw, named);
        self.ready(lowering, pass, draw)?.prepass(part)
    }

    /// Draws a part, one primitive at a time if their order needs that.
    fn draw_part(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        part: &Part,
        counts: &DrawCounts,
    ) -> Result<Prepass> {
        let prepass = self.begin_part(lowering, pass, draw, part, counts)?;
        let primitives = self.primitives().count(counts.count);
        let mut emitter = self.ready(lowering, pass, draw)?;
        if !emitter.program.ordered {
            return emitter.draw_step(part, &prepass, None).map(|()| prepass);
        }
        // The edges of an outlined polygon meet, so each is a step of its own.
        let corners = emitter.raster.uniforms.primitive_corners;
        let (all, step) = (primitives * corners, corners.min(6));
        for instance in 0..counts.instances {
            for first in (0..all).step_by(step as usize) {
                let only = (first..first + step, instance..instance + 1);
                self.ready(lowering, pass, draw)?.draw_step(part, &prepass, Some(only))?;
                self.steps += 1;
            }
        }
        Ok(prepass)
    }

    pub(super) async fn submit_if_long(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
    ) -> Result<()> {
        if self.steps >= STEPS_IN_BATCH || lowering.batch.is_full() {
            self.leave_batch(lowering, pass)?;
            lowering.submit().await?;
        }
        Ok(())
    }

    pub(super) async fn read_back(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        ranges: &[GpuRange],
    ) -> Result<Vec<u32>> {
        self.leave_batch(lowering, pass)?;
        lowering.read_back(ranges).await
    }

    /// Ends the pass, because its batch is about to be submitted.
    pub fn leave_batch(&mut self, lowering: &mut Lowering, pass: &mut Pass) -> Result<()> {
        self.steps = 0;
        pass.flush(&mut lowering.batch)
    }
}
