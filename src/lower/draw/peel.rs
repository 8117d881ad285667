//! Keeps the order of many primitives at the cost of the few that overlap.
//!
//! Order matters only within a pixel. So a draw is *peeled*: it is drawn in rounds, and in each a
//! pixel takes just the next of its primitives. There are as many rounds as the busiest pixel has
//! primitives, which a first subdraw counts.

use super::Drawer;
use super::assembled::Prepass;
use super::parts::Part;
use crate::Result;
use crate::ir::{Draw, DrawCounts};
use crate::lower::pass::Pass;
use crate::lower::{GpuRange, Lowering};
use crate::shader::entry::Peel;

/// Each round shades all the vertices again, and they all go into one batch.
const MOST_ROUNDS: u64 = 256;

/// Roughly how many single primitives cost what a round does, if each ends the pass, and if not.
const ROUND_COSTS: [u64; 2] = [4, 128];

/// Counting costs a wait for the host, so it is not done for less than this many rounds' cost.
const LEAST_AT_STAKE: u64 = 8;

/// The bytes of each of the two words that a pixel has, over the whole target.
fn plane_size(pass: &Pass) -> u64 {
    pass.size().map(u64::from).iter().product::<u64>() * 4
}

fn peeling_size(pass: &Pass) -> u64 {
    Peel::START + 4 + 2 * plane_size(pass)
}

impl Drawer {
    /// The rounds that a part takes, if peeling it is cheaper than one primitive at a time.
    pub(super) async fn count_rounds(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        part: &Part,
        counts: &DrawCounts,
    ) -> Result<Option<u64>> {
        let largest = lowering.batch.gpu.abilities.limits.max_storage_buffer_binding_size;
        let fits = peeling_size(pass) <= largest;
        let primitives =
            u64::from(self.primitives().count(counts.count)) * u64::from(counts.instances);
        let program = self.ready(lowering, pass, draw)?.program;
        let ends_pass = program.repeats_tests
            || program.color_reads != 0
            || program.blending.is_some_and(|it| it.disturbs(&it));
        let cost = ROUND_COSTS[usize::from(!ends_pass)];
        if !fits || !program.can_peel || primitives < LEAST_AT_STAKE * cost {
            return Ok(None);
        }
        let (prepass, words) = self.begin_with_words(lowering, pass, draw, part, counts)?;
        self.set_peel(Some(Peel::Count));
        self.ready(lowering, pass, draw)?.draw_step(part, &prepass, None)?;
        self.set_peel(None);
        prepass.hand_to(pass);
        let rounds = GpuRange { offset: Peel::START, size: 4, ..words };
        let rounds = u64::from(self.read_back(lowering, pass, &[rounds]).await?[0]);
        Ok((rounds <= MOST_ROUNDS && rounds * cost <= primitives).then_some(rounds))
    }

    pub(super) fn peel(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        (part, counts): (&Part, &DrawCounts),
        rounds: u64,
    ) -> Result<Prepass> {
        let (prepass, words) = self.begin_with_words(lowering, pass, draw, part, counts)?;
        for _ in 0..rounds {
            let encoder = lowering.batch.encoder();
            encoder.clear_buffer(&words.buffer, Peel::START + 4, Some(plane_size(pass)));
            for peel in [Peel::Pick, Peel::Take] {
                self.set_peel(Some(peel));
                self.ready(lowering, pass, draw)?.draw_step(part, &prepass, None)?;
                // Only the end of a pass makes its stores visible.
                pass.flush(&mut lowering.batch)?;
                self.steps += 1;
            }
        }
        self.set_peel(None);
        Ok(prepass)
    }

    /// The part's prepass, and the cleared buffer that it has in place of its claims.
    fn begin_with_words(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        part: &Part,
        counts: &DrawCounts,
    ) -> Result<(Prepass, GpuRange)> {
        let mut prepass = self.begin_part(lowering, pass, draw, part, counts)?;
        let words = lowering.batch.scratch(peeling_size(pass))?;
        lowering.batch.encoder().clear_buffer(&words.buffer, 0, Some(words.size));
        prepass.claims.replace(words.clone()).into_iter().for_each(|claims| pass.hold(claims));
        Ok((prepass, words))
    }
}
