//! The slow way to draw: with its counts read back, in parts, or in order.

use super::assembled::Prepass;
use super::parts::{Carry, Counts, Cutter, Part, Room};
use super::{Drawer, Request, pull};
use crate::ir::{Command, Draw, DrawCounts, DrawExtent};
use crate::lower::pass::Pass;
use crate::lower::{GpuRange, Lowering};
use crate::shader::entry::Peel;
use crate::{Result, warn_once};
use rustc_hash::FxHashMap;

/// The host draws of single primitives that one batch takes.
const STEPS_IN_BATCH: u64 = 2048;

/// The vertices in a part that is drawn one primitive at a time, which has to fit in one batch.
const ORDERED_VERTICES: u64 = 3 << 10;

/// How many bytes of later draws' arguments are read back along with those that are needed now.
const READ_AHEAD: u64 = 64 << 10;

/// The counts of indirect draws that were read back since the last barrier, by the draw's address.
#[derive(Default)]
pub struct KnownCounts(FxHashMap<*const Draw, Vec<DrawCounts>>);

/// What [`Drawer::draw`] leaves to [`Drawer::draw_stepwise`].
#[must_use]
pub struct Remainder<'a>(pub(super) Request<'a>);

impl<'a> Drawer<'a> {
    /// `later` are the commands that follow the draw.
    pub async fn draw_stepwise(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        Remainder(request): Remainder<'a>,
        later: &[Command],
    ) -> Result<()> {
        let draws = match request.draw.extent {
            DrawExtent::Direct(counts) => vec![counts],
            DrawExtent::Indirect { .. } => self.counts(lowering, pass, request.draw, later).await?,
        };
        for (draw_index, counts) in (0..).zip(draws) {
            self.draw_parts(lowering, pass, request, counts, draw_index).await?;
        }
        Ok(())
    }

    /// Forgets what was read back, since the device may now change it.
    pub fn barrier(&mut self) {
        self.known_counts.0.clear();
    }

    async fn counts(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw,
        later: &[Command],
    ) -> Result<Vec<DrawCounts>> {
        if !self.known_counts.0.contains_key(&std::ptr::from_ref(draw)) {
            warn_once!(
                "an indirect draw waits for its counts to be read back; a direct draw would not"
            );
            // One wait serves the draws up to the next barrier.
            let is_barrier = |it: &Command| matches!(it, Command::Barrier | Command::WaitEvents(_));
            let others = later.iter().take_while(|it| !is_barrier(it)).filter_map(|it| match it {
                Command::Draw(draw) => Some::<&Draw>(draw),
                _ => None,
            });
            let (mut draws, mut ranges, mut size) = (Vec::new(), Vec::new(), 0);
            for draw in std::iter::once(draw).chain(others) {
                let DrawExtent::Indirect { arguments, count, stride } = &draw.extent else {
                    continue;
                };
                if !draws.is_empty() && size + arguments.size > READ_AHEAD {
                    break;
                }
                ranges.push(lowering.batch.read(arguments)?);
                draws.push((draw, size as usize / 4, *count as usize, *stride as usize / 4));
                size += arguments.size;
            }
            let words = self.read_back(lowering, pass, &ranges).await?;
            for (draw, start, count, stride) in draws {
                let each = (0..count).map(|index| parse(&words, start + index * stride, draw));
                self.known_counts.0.insert(draw, each.collect());
            }
        }
        Ok(self.known_counts.0.remove(&std::ptr::from_ref(draw)).unwrap_or_default())
    }

    async fn draw_parts(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        request: Request<'a>,
        whole: DrawCounts,
        draw_index: u32,
    ) -> Result<()> {
        let mut cutter = Cutter::new(whole, request.primitives);
        // Large parts are peeled, until one overlaps itself too often.
        let mut most_ordered = Peel::PRIMITIVES;
        loop {
            if self.steps >= STEPS_IN_BATCH || lowering.batch.is_full() {
                self.leave_batch(lowering, pass)?;
                lowering.submit().await?;
            }
            let emitter = self.ready(lowering, pass, request)?;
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
                rounds =
                    self.count_rounds(lowering, pass, request, &part_of(counts), &counts).await?;
                let is_small = Room { total: ORDERED_VERTICES, ..room }.holds(&counts);
                if rounds.is_none() && !is_small && most_ordered > ORDERED_VERTICES {
                    most_ordered = ORDERED_VERTICES;
                    continue;
                }
            }
            let mut indices = Vec::new();
            if continues && cutter.follows_indices(request.draw.state.primitive_restart) {
                indices = self.read_indices(lowering, pass, request.draw, &counts).await?;
            }
            let counts = cutter.pass(counts, &indices);
            let part = part_of(counts);
            let prepass = match rounds {
                Some(rounds) => self.peel(lowering, pass, request, (&part, &counts), rounds)?,
                None => self.draw_part(lowering, pass, request, &part, &counts)?,
            };
            let stipple = prepass.final_stipple().filter(|_| continues);
            prepass.hand_to(pass);
            if let Some(counter) = stipple {
                let words = self.read_back(lowering, pass, &[counter]).await?;
                cutter.carry = Carry::Stipple(words[0]);
            }
        }
    }

    /// Runs the prepass of a part.
    pub(super) fn begin_part(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        request: Request<'a>,
        part: &Part,
        counts: &DrawCounts,
    ) -> Result<Prepass> {
        self.ready(lowering, pass, request)?;
        // The centre of a fan is not among the vertices that a later part names.
        let named = (!matches!(part.carry, Carry::FanCentre(_))).then_some(counts);
        self.mapped_reads.declare(&mut lowering.batch, request.draw, named);
        self.ready(lowering, pass, request)?.prepass(part)
    }

    /// Draws a part, one primitive at a time if their order needs that.
    fn draw_part(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        request: Request<'a>,
        part: &Part,
        counts: &DrawCounts,
    ) -> Result<Prepass> {
        let prepass = self.begin_part(lowering, pass, request, part, counts)?;
        let mut emitter = self.ready(lowering, pass, request)?;
        if !emitter.program.ordered {
            return emitter.draw_step(part, &prepass, None).map(|()| prepass);
        }
        // The edges of an outlined polygon meet, so each is a step of its own.
        let corners = emitter.raster.uniforms.primitive_corners;
        let (all, step) = (request.primitives.count(counts.count) * corners, corners.min(6));
        for instance in 0..counts.instances {
            for first in (0..all).step_by(step as usize) {
                let only = (first..first + step, instance..instance + 1);
                self.ready(lowering, pass, request)?.draw_step(part, &prepass, Some(only))?;
                self.steps += 1;
            }
        }
        Ok(prepass)
    }

    /// The indices of a part, with `None` for a restart. Empty if the draw has none.
    async fn read_indices(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw,
        counts: &DrawCounts,
    ) -> Result<Vec<Option<u32>>> {
        let Some(index) = draw.indices() else { return Ok(Vec::new()) };
        let bytes = lowering.batch.read(&index.part(counts))?;
        let words = self.read_back(lowering, pass, &[pull::whole_words(&bytes)]).await?;
        let inside = &bytemuck::cast_slice::<_, u8>(&words)[bytes.offset as usize % 4..];
        let restart = draw.state.primitive_restart.then_some(u32::MAX >> (32 - 8 * index.width));
        let values = (inside[..bytes.size as usize].chunks_exact(index.width as usize))
            .map(|bytes| bytes.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte)));
        // An index beyond the buffer reads as 0.
        let values = values.chain(std::iter::repeat(0)).take(counts.count as usize);
        Ok(values.map(|value| (Some(value) != restart).then_some(value)).collect())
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

    /// Ends the pass, and forgets what lasts only as long as the batch.
    fn leave_batch(&mut self, lowering: &mut Lowering, pass: &mut Pass) -> Result<()> {
        (self.uploads, self.steps) = Default::default();
        pass.flush(&mut lowering.batch)
    }
}

/// The arguments of an indirect draw that start at word `at`.
fn parse(words: &[u32], at: usize, draw: &Draw) -> DrawCounts {
    let word = |index: usize| words.get(at + index).copied().unwrap_or(0);
    DrawCounts {
        count: word(0),
        instances: word(1),
        first: word(2),
        vertex_offset: if draw.indexed { word(3) as i32 } else { 0 },
        first_instance: word(3 + usize::from(draw.indexed)),
    }
}
