//! A render pass, gathered as a list and encoded only when it ends.
//!
//! Until then the batch's encoder is free, so whatever a draw needs done first (a snapshot, a plan
//! kernel) simply lands ahead of the pass. A [`Pass`] can be flushed at any point and goes on as a
//! new host pass that loads what the last one stored.

mod ends;
mod groups;
mod operations;
mod rounding;
mod stand_ins;
mod tally;
mod targets;

pub use groups::Group;
pub use operations::{HostIndirectDraws, Operation, Operations};
pub use rounding::Blending;
pub use stand_ins::StandIns;
pub use tally::{Outcome, STEP_VERTICES};
pub use targets::{Replay, TargetFormats, Turn};

use super::batch::Lease;
use super::bindings::{Area, BoundGroup, Scope};
use super::deferred::Deferred;
use super::query::Queries;
use super::{Batch, GpuRange, meta};
use crate::Result;
use crate::ir::{AttachmentClear, Rendering};
use ash::vk::{self, ImageAspectFlags as Aspects};
use ends::{LoadOps, StoreOps};
use rounding::Unrounded;
use std::rc::Rc;
use std::sync::Arc;
use tally::Tally;
use targets::Targets;

pub struct Pass {
    pub operations: Operations,
    pub scope: Scope,
    /// A copy of the depth-stencil attachment, as long as nothing has changed that since.
    pub tests_copy: Option<wgpu::Texture>,
    /// Likewise of some colour attachments, by slot, and where they are right.
    color_copies: Option<(Vec<Option<wgpu::TextureView>>, Area)>,
    /// The table that the draws' fragment shaders save their outputs in, or load them from.
    pub saved_fragments: Option<GpuRange>,
    tally: Option<Tally>,
    pub unrounded: Unrounded,
    targets: Targets,
    area: vk::Rect2D,
    loads: LoadOps,
    /// Until this is set, shaders read the depth-stencil attachment in place.
    writes_tests: bool,
    /// The host's occlusion queries of this pass all come from one set.
    query_set: Option<wgpu::QuerySet>,
    counting: bool,
    cleared: bool,
    /// Scratch buffers that the operations use.
    held: Vec<GpuRange>,
    leases: Vec<Rc<Lease>>,
    held_bytes: u64,
    flushes: u32,
}

impl Pass {
    pub fn begin(
        batch: &mut Batch,
        stand_ins: &mut StandIns,
        rendering: &Rendering,
        replay: Replay,
    ) -> Result<Self> {
        let targets = Targets::new(batch, stand_ins, rendering, replay)?;
        let vk::Rect2D { offset, extent } = rendering.area;
        let area = [offset.x as u32, offset.y as u32, extent.width, extent.height];
        let read_only = targets.unproxied_tests();
        let written = &targets.views[..targets.views.len() - usize::from(read_only.is_some())];
        Ok(Self {
            operations: Operations::default(),
            scope: Scope::of_pass(written, area),
            writes_tests: read_only.is_none(),
            tests_copy: None,
            color_copies: None,
            saved_fragments: None,
            tally: replay
                .group
                .tallies()
                .then(|| Tally::new(batch, stand_ins, targets.size))
                .transpose()?,
            unrounded: Unrounded::default(),
            targets,
            area: rendering.area,
            loads: LoadOps::default(),
            query_set: None,
            counting: false,
            cleared: false,
            held: Vec::new(),
            leases: Vec::new(),
            held_bytes: 0,
            flushes: 0,
        })
    }

    pub fn formats(&self) -> &TargetFormats {
        &self.targets.formats
    }

    pub fn area(&self) -> vk::Rect2D {
        self.area
    }

    pub fn size(&self) -> [u32; 2] {
        self.targets.size
    }

    /// How often the pass has ended. Whatever was bound through an earlier scope is stale.
    #[inline]
    pub fn flushes(&self) -> u32 {
        self.flushes
    }

    #[inline]
    pub fn writes_tests(&self) -> bool {
        self.writes_tests
    }

    /// Lets what follows write depth and stencil. This ends a pass that has sampled them.
    pub fn write_tests(&mut self, batch: &mut Batch) -> Result<()> {
        if let Some(view) = self.targets.unproxied_tests().filter(|_| !self.writes_tests).cloned() {
            if self.scope.reads_in_place(&view) {
                self.flush(batch)?;
            }
            self.scope.attach(view);
            self.writes_tests = true;
        }
        Ok(())
    }

    /// A pass without attachments takes its sample count from each draw. Says whether that changed it.
    #[inline]
    pub fn adopt_samples(
        &mut self,
        batch: &mut Batch,
        stand_ins: &mut StandIns,
        samples: u32,
    ) -> Result<bool> {
        let changes = self.targets.views.is_empty() && !self.targets.has_placeholder(samples);
        if changes {
            self.flush(batch)?;
            self.targets.use_placeholder(batch, stand_ins, samples)?;
        }
        Ok(changes)
    }

    /// `rect` within the render area, as the host's scissor.
    pub fn scissor(&self, rect: vk::Rect2D) -> [u32; 4] {
        let span = |axis: usize| {
            let [rect, area] = [rect, self.area].map(|vk::Rect2D { offset, extent }| {
                let start = i64::from([offset.x, offset.y][axis]);
                (start, start + i64::from([extent.width, extent.height][axis]))
            });
            let size = i64::from(self.targets.size[axis]);
            let start = rect.0.max(area.0).clamp(0, size);
            (start as u32, (rect.1.min(area.1).clamp(start, size) - start) as u32)
        };
        let ((x, width), (y, height)) = (span(0), span(1));
        [x, y, width, height]
    }

    /// With `gated` arguments of a quad, the device decides whether anything is cleared.
    pub fn clear(
        &mut self,
        batch: &mut Batch,
        clear: &AttachmentClear,
        rect: vk::Rect2D,
        gated: Option<&Rc<Lease>>,
    ) -> Result<()> {
        let Some(clear) = self.targets.formats.restrict(clear) else { return Ok(()) };
        if clear.aspects != Aspects::COLOR {
            self.write_tests(batch)?;
        }
        self.cleared = true;
        (self.tests_copy, self.color_copies) = (None, None);
        let scissor = self.scissor(rect);
        if clear.aspects == Aspects::COLOR && self.formats().pass.is_carried(clear.color_attachment)
        {
            let [x, y, width, height] = scissor;
            let offset = vk::Offset2D { x: x as i32, y: y as i32 };
            self.flush(batch)?;
            let area = vk::Rect2D { offset, extent: vk::Extent2D { width, height } };
            return self.targets.clear_color(batch, &clear, area);
        }
        let [width, height] = self.targets.size;
        let whole = self.operations.is_empty() && scissor == [0, 0, width, height];
        if whole && gated.is_none() && self.loads.take(&self.targets.formats.pass, &clear) {
            return Ok(());
        }
        if scissor[2..].contains(&0) {
            return Ok(());
        }
        let draw = meta::clear_draw(batch, &self.targets.formats.pass, &clear)?;
        self.stop_counting();
        let operations = &mut self.operations;
        operations.set_pipeline(&Rc::new(Arc::new(Deferred::ready(draw.pipeline))));
        operations.set_group(
            0,
            &BoundGroup { group: Rc::new(draw.group.into()), offsets: [draw.offset][..].into() },
        );
        let [x, y, across, down] = scissor.map(|pixels| pixels as f32);
        operations.set_viewport([x, y, across, down, 0.0, 1.0]);
        operations.set_scissor(scissor);
        operations.set_stencil_reference(draw.stencil_reference);
        operations.push(match gated {
            Some(lease) => Operation::DrawIndirect(Box::new(HostIndirectDraws::single(
                lease.range.clone(),
                false,
            ))),
            None => Operation::Draw { vertices: 0..4, instances: 0..1 },
        });
        gated.into_iter().for_each(|lease| self.hold_lease(lease.clone()));
        Ok(())
    }

    /// Ends the pass and fills [`Self::tests_copy`].
    pub fn copy_tests(&mut self, batch: &mut Batch, stand_ins: &mut StandIns) -> Result<()> {
        self.flush(batch)?;
        self.tests_copy = self.targets.copy_depth_stencil(batch, stand_ins)?;
        Ok(())
    }

    /// Ends the pass and copies an `area` of the colour attachments whose bits are in `slots`.
    pub fn copy_colors(
        &mut self,
        batch: &mut Batch,
        stand_ins: &mut StandIns,
        slots: u8,
        area: Area,
    ) -> Result<()> {
        self.flush(batch)?;
        let copy = |slot| match slots >> slot & 1 {
            0 => Ok(None),
            _ => self.targets.copy_color(batch, stand_ins, slot, area),
        };
        self.color_copies =
            Some(((0..self.formats().color_slots()).map(copy).collect::<Result<_>>()?, area));
        Ok(())
    }

    pub fn has_color_copies(&self, slots: u8, area: Area) -> bool {
        let Some((copies, copied)) = &self.color_copies else { return false };
        *copied == area
            && (0..).zip(copies).all(|(slot, copy)| copy.is_some() || slots >> slot & 1 == 0)
    }

    /// The copies by slot, if `slots` asks for any.
    pub fn color_copies(&self, slots: u8) -> Vec<Option<wgpu::TextureView>> {
        self.color_copies.as_ref().filter(|_| slots != 0).map(|it| it.0.clone()).unwrap_or_default()
    }

    pub fn outdate_color_copies(&mut self) {
        self.color_copies = None;
    }

    /// Copies the colours that were [deferred](Replay::defers_colors) to their attachments.
    pub fn deliver_colors(&self, batch: &mut Batch) -> Result<()> {
        self.targets.deliver_colors(batch)
    }

    /// Whether a plain draw changes nothing but the attachments, and needs nothing made for it.
    pub fn is_uneventful(&self) -> bool {
        !self.targets.views.is_empty()
            && !self.scope.has_writers()
            && !self.scope.has_tables()
            && self.tests_copy.is_none()
            && self.color_copies.is_none()
    }

    /// Whether the pass holds a clear, which a copy made ahead of it would not see.
    pub fn holds_clears(&self) -> bool {
        self.cleared
    }

    /// Makes sure that the next draw's host queries can come from this pass's one set, ending the
    /// pass if they cannot. A draw takes at most two, one for each face.
    pub fn reserve_queries(&mut self, batch: &mut Batch, queries: &mut Queries) -> Result<()> {
        if queries.left_in_set() == 1 {
            // A query that is skipped would never become available.
            self.stop_counting();
            self.count_samples(batch, queries, true)?;
        }
        if queries.left_in_set() == 0 && self.query_set.is_some() {
            self.flush(batch)?;
        }
        Ok(())
    }

    /// Says whether the next draws count towards the active occlusion query, if there is one.
    pub fn count_samples(
        &mut self,
        batch: &mut Batch,
        queries: &mut Queries,
        on: bool,
    ) -> Result<()> {
        if let Some(tally) = &mut self.tally {
            if on && queries.precise() {
                tally.drawn_from.get_or_insert(self.operations.len());
            }
        } else if !on || self.formats().group.is_color_only() || queries.needs_tally(batch) {
            self.stop_counting();
        } else if !self.counting
            && let Some((set, slot)) = queries.occlusion_slot(batch)?
        {
            self.query_set = Some(set);
            self.counting = true;
            self.operations.push(Operation::BeginQuery(slot));
        }
        Ok(())
    }

    pub fn stop_counting(&mut self) {
        if std::mem::take(&mut self.counting) {
            self.operations.push(Operation::EndQuery);
        }
    }

    /// Gives the active query all that has been counted for it, before that query changes.
    pub fn settle_count(&mut self, batch: &mut Batch, queries: &mut Queries) -> Result<()> {
        self.stop_counting();
        if self.has_tallied() {
            self.flush(batch)?;
        }
        self.tally.as_mut().map_or(Ok(()), |tally| tally.settle(batch, queries))
    }

    pub fn tallies_in_steps(&self) -> bool {
        self.formats().group == Group::STEPPED_TALLY
    }

    /// Where fragment shaders mark the tiles that have to be summed.
    pub fn tallied_tiles(&self) -> Option<GpuRange> {
        self.tally.as_ref().map(|tally| tally.tiles.range.clone())
    }

    /// Says that a draw tallies without marking its tiles.
    pub fn tally_every_tile(&mut self) {
        self.tally.iter_mut().for_each(|tally| tally.has_unmarked_tiles = true);
    }

    fn has_tallied(&self) -> bool {
        self.tally.as_ref().is_some_and(|tally| tally.drawn_from.is_some())
    }

    /// A scratch buffer that lasts until the pass has been encoded.
    pub fn scratch(&mut self, batch: &mut Batch, size: u64) -> Result<GpuRange> {
        let scratch = batch.scratch(size)?;
        self.hold(scratch.clone());
        Ok(scratch)
    }

    /// Releases a scratch buffer once the pass has been encoded.
    pub fn hold(&mut self, scratch: GpuRange) {
        self.held_bytes += scratch.size;
        self.held.push(scratch);
    }

    /// Keeps a leased buffer until the pass has been encoded.
    pub fn hold_lease(&mut self, lease: Rc<Lease>) {
        self.held_bytes += lease.range.size;
        self.leases.push(lease);
    }

    /// Whether the pass should end: it holds much scratch memory, or a step of a tally.
    #[inline]
    pub fn is_heavy(&self) -> bool {
        const MOST_HELD: u64 = 128 << 20;
        self.held.len() + self.leases.len() > 4096
            || self.held_bytes > MOST_HELD
            || (self.tallies_in_steps() && self.has_tallied())
    }

    /// Encodes all that was gathered.
    pub fn flush(&mut self, batch: &mut Batch) -> Result<()> {
        self.flush_with(batch, StoreOps::default())
    }

    fn flush_with(&mut self, batch: &mut Batch, mut stores: StoreOps) -> Result<()> {
        // Even if it is not cared for. Programs say that of depth in a read-only layout, and use it again.
        stores.are_tests_read_only = !self.writes_tests;
        self.stop_counting();
        let operations = &self.operations;
        let mut loads = std::mem::take(&mut self.loads);
        let tally = self.tally.as_mut().filter(|tally| tally.drawn_from.is_some());
        tally.iter().for_each(|_| loads.clear_tally());
        let query_set = self.query_set.take();
        if !operations.is_empty() || loads != LoadOps::default() || stores.resolves_any() {
            self.targets.encode(batch, (&loads, &stores), query_set.as_ref(), operations)?;
        }
        if let Some(tally) = tally
            && let Some(view) = self.targets.placeholder_view(batch)?
        {
            tally.add(batch, &view, operations)?;
        }
        for (slot, area) in std::mem::take(&mut self.unrounded).areas() {
            self.targets.round(batch, slot, area)?;
        }
        self.flushes += 1;
        self.cleared = false;
        self.held.drain(..).for_each(|scratch| batch.release(scratch));
        self.leases.clear();
        self.held_bytes = 0;
        let [width, height] = self.targets.size;
        let drawn = || match loads == LoadOps::default() {
            true => operations.drawn_areas(),
            false => vec![[0, 0, width, height]],
        };
        self.scope.renew(batch, drawn)?;
        self.operations.clear();
        Ok(())
    }
}
