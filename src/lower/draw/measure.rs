//! Finds out about a draw of listed primitives without drawing it.

use super::Drawer;
use super::fragment::shades_samples;
use super::key::{kept_samples, shading};
use super::parts::{Counts, Cutter, Part};
use crate::Result;
use crate::ir::{Draw, DrawCounts};
use crate::lower::batch::Lease;
use crate::lower::pass::Pass;
use crate::lower::{GpuRange, Lowering};
use crate::shader::entry::Peel;

/// The invocations that a fragment shader has if every test comes late.
pub struct Invocations {
    /// Its first words add up to the number of fragments.
    fragments: Lease,
    pub in_fragment: u32,
}

impl Invocations {
    pub fn fragments(&self) -> GpuRange {
        GpuRange { size: Peel::TALLY_BYTES, ..self.fragments.range.clone() }
    }
}

impl Drawer {
    /// This ends the pass.
    pub(super) async fn count_invocations(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        counts: DrawCounts,
    ) -> Result<Invocations> {
        let fragments = lowering.batch.lease(Peel::TALLY_BYTES)?;
        lowering.batch.encoder().clear_buffer(&fragments.range.buffer, 0, Some(Peel::TALLY_BYTES));
        self.measure(lowering, pass, draw, counts, Some(&fragments.range)).await?;
        pass.flush(&mut lowering.batch)?;
        let samples = pass.formats().pass.samples;
        let in_fragment =
            match shades_samples(shading(draw.shaders.fragment()), draw.state, samples) {
                true => kept_samples(draw.state, samples).count_ones(),
                false => 1,
            };
        Ok(Invocations { fragments, in_fragment })
    }

    /// Goes through the draw's parts, and adds their fragments to `tally`. Without that it returns
    /// where the stipple counter stands after the last segment.
    pub(super) async fn measure(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        counts: DrawCounts,
        tally: Option<&GpuRange>,
    ) -> Result<u32> {
        self.set_peel(Some(Peel::Tally));
        if self.family(lowering, pass, draw)?.discards {
            return Ok(0);
        }
        let mut cutter = Cutter::new(counts, self.primitives());
        while let Some((counts, skipped)) = cutter.peek(self.ready(lowering, pass, draw)?.room()) {
            let (carry, continues) = (cutter.carry, cutter.continues(&counts));
            let counts = cutter.pass(counts, &[]);
            let part = Part { counts: Counts::Known(counts), draw_index: 0, skipped, carry };
            let mut prepass = self.begin_part(lowering, pass, draw, &part, &counts)?;
            if let Some(tally) = tally {
                prepass.claims = Some(tally.clone());
                self.ready(lowering, pass, draw)?.draw_step(&part, &prepass, None)?;
            }
            self.end_part(lowering, pass, prepass, &mut cutter, continues || tally.is_none())
                .await?;
        }
        Ok(cutter.carry.stipple())
    }
}
