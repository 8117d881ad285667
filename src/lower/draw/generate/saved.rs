//! Runs a fragment shader once, and draws its outputs in as many replays as the host needs.
//!
//! A first replay, which has no colours and a copy of depth and stencil, runs the shader and
//! [saves](SavedFragments) what each invocation gives. The others load that in place of running it.
//! A draw with too many fragments for one table is cut by its scissor.

use super::Chain;
use super::listed::Listed;
use super::rasterise::{ListedDraw, Portion};
use crate::Result;
use crate::ir::Rendering;
use crate::lower::Caches;
use crate::lower::pass::{Group, Outcome, Pass, Replay};
use crate::lower::{GpuRange, Lowering, variants};
use crate::object::Shader;
use crate::shader::entry::SavedFragments;
use ash::vk;
use std::ops::Range;
use std::sync::Arc;

/// The most that a table takes. Every host can bind so much.
const TABLE_BYTES: u64 = 64 << 20;

/// The replays of one layer of a subpass.
#[derive(Clone, Copy)]
pub struct Replays<'a> {
    pub rendering: &'a Rendering,
    /// The last of them.
    pub replay: Replay,
    pub groups: &'a [Group],
}

impl Replays<'_> {
    /// Makes one replay of a single draw.
    async fn draw(
        self,
        lowering: &mut Lowering,
        draw: &ListedDraw<'_>,
        group: Group,
        table: &GpuRange,
    ) -> Result<Outcome> {
        let Lowering { batch, caches: Caches { stand_ins, .. }, .. } = lowering;
        let mut pass =
            Pass::begin(batch, stand_ins, self.rendering, Replay { group, ..self.replay })?;
        pass.saved_fragments = Some(table.clone());
        draw.draw(lowering, &mut pass).await?;
        lowering.finish_pass(&mut pass).await
    }
}

impl Chain<'_> {
    pub(super) async fn draw_saved(
        &mut self,
        listed: &Listed,
        mut whole: Portion,
        shader: &Shader,
        replays: Replays<'_>,
    ) -> Result<()> {
        let [saver, loader] = variants::saver_and_loader(shader);
        let table_size = |fragments| SavedFragments::table_size(shader.interface(), fragments);
        let room = TABLE_BYTES / table_size(1);
        let [x, y, width, height] = self.pass.scissor(whole.scissor);
        whole.scissor = rectangle(x..x + width, y..y + height);
        // The next in the primitives' order is the last.
        let mut portions = vec![whole];
        while let Some(portion) = portions.pop() {
            self.make_room().await?;
            let invocations = self.most_invocations(listed, &portion, loader, room).await?;
            if invocations > room {
                let pieces = u32::try_from(invocations.div_ceil(room)).unwrap_or(u32::MAX);
                portions.extend(self.cut(listed, portion, pieces).await?.into_iter().rev());
            } else if invocations > 0 {
                // Tables of a few sizes share their bind groups.
                let capacity = invocations.next_power_of_two().min(room);
                let lease = self.lowering.batch.lease(table_size(capacity))?;
                let table = GpuRange { size: table_size(capacity), ..lease.range.clone() };
                // The earlier stages' stores have to land first.
                self.pass.flush(&mut self.lowering.batch)?;
                let cleared = SavedFragments::cleared_size(capacity);
                self.lowering.batch.encoder().clear_buffer(&table.buffer, 0, Some(cleared));

                let later = replays.groups.iter().map(|&group| (group, loader));
                for (group, shader) in std::iter::once((Group::SHADING, saver)).chain(later) {
                    let draw = self.listed_draw(listed, &portion, Some(shader))?;
                    if replays.draw(self.lowering, &draw, group, &table).await?
                        == Outcome::Saturated
                    {
                        _ = replays
                            .draw(self.lowering, &draw, Group::STEPPED_TALLY, &table)
                            .await?;
                    }
                }
            }
        }
        Ok(())
    }

    /// A bound on the fragment shader's invocations. They are counted if they might exceed `room`.
    async fn most_invocations(
        &mut self,
        listed: &Listed,
        portion: &Portion,
        shader: &Arc<Shader>,
        room: u64,
    ) -> Result<u64> {
        let (state, vk::Extent2D { width, height }) = (self.draw.state, portion.scissor.extent);
        let is_outlined = listed.vertices == 3 && state.polygon_mode != vk::PolygonMode::FILL;
        let shapes = portion.primitives.len() as u32 * if is_outlined { 3 } else { 1 };
        let bound: u64 =
            [shapes, width, height, state.samples.max(1)].map(u64::from).iter().product();
        if bound <= room {
            return Ok(bound);
        }
        let draw = self.listed_draw(listed, portion, Some(shader))?;
        let invocations = draw.count(self.lowering, self.pass).await?;
        let fragments = self.read_back(invocations.fragments()).await?;
        Ok(fragments.into_iter().map(u64::from).sum::<u64>() * u64::from(invocations.in_fragment))
    }

    /// Cuts a portion by its rows, or else by its columns. Of a single pixel it halves the primitives.
    async fn cut(
        &mut self,
        listed: &Listed,
        portion: Portion,
        pieces: u32,
    ) -> Result<Vec<Portion>> {
        let vk::Rect2D { offset, extent } = portion.scissor;
        let [columns, rows] = [(offset.x, extent.width), (offset.y, extent.height)]
            .map(|(start, size)| start as u32..start as u32 + size);
        let within =
            |columns, rows| Portion { scissor: rectangle(columns, rows), ..portion.clone() };
        if rows.len() > 1 {
            return Ok(divide(rows, pieces).map(|rows| within(columns.clone(), rows)).collect());
        }
        if columns.len() > 1 {
            return Ok(divide(columns, pieces)
                .map(|columns| within(columns, rows.clone()))
                .collect());
        }
        let middle = portion.primitives.start.midpoint(portion.primitives.end);
        let (mut first, mut second) = (portion.clone(), portion);
        (first.primitives.end, second.primitives.start) = (middle, middle);
        second.stipple = self.stipple_after(listed, &first).await?;
        Ok(vec![first, second])
    }
}

/// About so many `pieces`, or single elements if there are too few for that.
fn divide(whole: Range<u32>, pieces: u32) -> impl Iterator<Item = Range<u32>> {
    let (size, end) = ((whole.len() as u32 / pieces).max(1), whole.end);
    whole.step_by(size as usize).map(move |start| start..end.min(start + size))
}

fn rectangle(columns: Range<u32>, rows: Range<u32>) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x: columns.start as i32, y: rows.start as i32 },
        extent: vk::Extent2D { width: columns.len() as u32, height: rows.len() as u32 },
    }
}
