//! One wgpu usage scope: a render pass or a dispatch.
//!
//! wgpu lets nothing be read in a scope that is also written in it, and tracks buffers whole, where
//! Vulkan only forbids a race on the same bytes. So whatever is read from an object that the scope
//! writes is read from a copy taken before the scope. That is all a reader may rely on, because a
//! barrier ends the scope.

use super::backing::Backings;
use super::buffer::{self, Span};
use super::lookup::{Found, Lookup, Slot, is_written, views_overlap};
use super::redirect::Redirects;
use super::shadow::Shadows;
use super::snapshot::{Area, SnapshotTextures, Snapshots};
use super::{BoundGroup, StageInputs};
use crate::Result;
use crate::host::Gpu;
use crate::lower::image::{self, Identity, Located};
use crate::lower::{Batch, GpuRange, GpuSlice};
use crate::object::{BufferRange, Id, ImageView, Memory, Placement};
use crate::shader::resource::{BindingBudget, BindingKey, Page, TexelLayout};
use crate::shader::{Behaviour, Interface, ResourceKind};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

/// The signature of a shader that takes all its descriptors from one set, and that set.
pub type Material = (u128, Id);

#[derive(Default)]
pub struct Scope {
    is_pass: bool,
    attachments: SmallVec<[Arc<ImageView>; 4]>,
    /// Where the pass draws, and so where it reads its input attachments.
    area: Area,
    /// What was bound for reading without a copy.
    read_memory: FxHashMap<Id, SmallVec<[Placement<Rc<wgpu::Buffer>>; 1]>>,
    /// The last of those that was asked for, which the next draw is likely to ask for too.
    last_read: Option<(Id, Placement<Rc<wgpu::Buffer>>)>,
    read_images: FxHashSet<Identity>,
    /// Those that have been recognised, and so are noted as read already.
    pub(super) materials: FxHashMap<Material, (Arc<BindingKey>, BoundGroup)>,
    /// The memory of the geometry that is about to be read.
    expected_memory: SmallVec<[Id; 4]>,
    has_writers: bool,
    /// The memory that is bound as writable.
    written_memory: FxHashSet<Id>,
    /// The ranges of it that a dispatch writes.
    written_ranges: SmallVec<[BufferRange; 4]>,
    redirects: Redirects,
    /// Whether a linear image may lie in the written memory.
    writes_under_images: bool,
    written_images: Vec<WrittenImage>,
    /// The views that are bound as storage textures.
    storage_textures: FxHashMap<Id, Arc<ImageView>>,
    shadows: Shadows,
    snapshots: Snapshots,
    backings: Backings,
    scratch: Vec<GpuRange>,
    /// Parts of scratch pages, and where they came from.
    copies_back: Vec<(GpuRange, GpuRange)>,
}

struct WrittenImage {
    view: Arc<ImageView>,
    /// The address of the writer's interface. Another shader might bind the image in another way.
    writer: usize,
}

impl Scope {
    /// A scope that draws into an `area` of `attachments`.
    pub fn of_pass(attachments: &[Arc<ImageView>], area: Area) -> Self {
        Self { is_pass: true, attachments: attachments.into(), area, ..Self::default() }
    }

    /// Says what the draw that is admitted next will read, so that its stores can keep out of the way.
    pub fn expect_reads<'a>(&mut self, ranges: impl Iterator<Item = &'a BufferRange>) {
        self.expected_memory = ranges.map(|range| range.memory.id).collect();
    }

    /// Notes what a draw or dispatch writes. False means that it needs a new scope, because this
    /// one already uses those objects in another way.
    pub fn admit(&mut self, gpu: &Gpu, stages: &[StageInputs<'_>]) -> bool {
        let (mut written, mut loaded) = (SmallVec::<[BufferRange; 4]>::new(), Vec::new());
        let (mut images, mut may_redirect) = (Vec::new(), self.is_pass);
        for &stage in stages {
            let interface = stage.interface;
            if !interface.behaviour.contains(Behaviour::SIDE_EFFECTS) {
                continue;
            }
            let writer = std::ptr::from_ref(interface).addr();
            let lookup = Lookup::new(stage);
            let slots = lookup.slots();
            let is_crowded = may_need_scratch_pages(gpu, interface, &slots);
            // Stores stay in scratch pages until the scope ends, so no other draw's may meet them.
            if self.has_writers && (is_crowded || !self.copies_back.is_empty()) {
                return false;
            }
            may_redirect &= !is_crowded;
            for Slot { resource, found, .. } in &slots {
                match (found, is_written(interface, *resource)) {
                    (Found::Buffer(range, _), true) => written.push(range.clone()),
                    (Found::Buffer(range, _), false) => {
                        let kind = interface.resources[*resource].kind;
                        if self.is_pass && !matches!(kind, ResourceKind::UniformBuffer { .. }) {
                            loaded.push(range.clone());
                        }
                    }
                    (Found::View(view), true) => {
                        let known =
                            |it: &WrittenImage| it.view.id == view.id && it.writer == writer;
                        if !self.written_images.iter().chain(&images).any(known) {
                            images.push(WrittenImage { view: Arc::clone(view), writer });
                        }
                    }
                    _ => {}
                }
            }
        }
        let clashes = |new: &WrittenImage| {
            self.read_images.contains(&image::identity(&new.view.image))
                || self.written_images.iter().any(|old| views_overlap(&old.view, &new.view))
        };
        let has_writers = !written.is_empty() || !images.is_empty();
        if images.iter().any(clashes) || !self.admit_buffers(written, &loaded, may_redirect) {
            return false;
        }
        self.has_writers |= has_writers;
        self.written_images.extend(images);
        true
    }

    /// Decides where each `written` range goes. The same stages have `loaded` through storage
    /// bindings, which must see their stores.
    fn admit_buffers(
        &mut self,
        mut written: SmallVec<[BufferRange; 4]>,
        loaded: &[BufferRange],
        may_redirect: bool,
    ) -> bool {
        /// So many redirects are made in case their memory will be read, as it often is.
        const SPECULATIVE_REDIRECTS: usize = 16;
        written.retain(|range| !self.redirects.holds(range));
        if written.iter().chain(loaded).any(|range| self.redirects.meets(range)) {
            return false;
        }
        let overlap = |a: &BufferRange, b: &BufferRange| {
            a.memory.id == b.memory.id && a.offset < b.end() && b.offset < a.end()
        };
        let can_redirect = |range: &BufferRange| {
            let memory = &range.memory.id;
            let is_read =
                self.read_memory.contains_key(memory) || self.expected_memory.contains(memory);
            may_redirect
                && Redirects::is_worthwhile(range, is_read)
                && !self.written_memory.contains(memory)
                && !loaded.iter().any(|other| overlap(range, other))
                && (is_read || self.redirects.count() < SPECULATIVE_REDIRECTS)
        };
        let in_place = written.iter().filter(|range| !can_redirect(range));
        let mut in_place = SmallVec::<[_; 4]>::from_iter(in_place.map(|range| range.memory.id));
        in_place.sort_unstable();
        if in_place.iter().any(|id| self.read_memory.contains_key(id)) {
            return false;
        }
        for range in &written {
            self.writes_under_images |= range.memory.images.any_linear();
            if in_place.binary_search(&range.memory.id).is_err() {
                self.redirects.add(range);
            }
        }
        self.written_memory.extend(in_place);
        if !self.is_pass {
            self.written_ranges = written;
        }
        true
    }

    pub fn has_writers(&self) -> bool {
        self.has_writers
    }

    /// Where to write `range`, which has been admitted, in this scope.
    pub(super) fn write(&mut self, batch: &mut Batch, range: &BufferRange) -> Result<GpuRange> {
        self.redirects.write(batch, range)
    }

    /// Whether stores to `range` leave its memory free to be read.
    pub(super) fn is_redirected(&self, range: &BufferRange) -> bool {
        self.redirects.holds(range)
    }

    /// Where to read `range` in this scope. It is safe to read up to 16 bytes past its end.
    pub fn read(&mut self, batch: &mut Batch, range: &BufferRange) -> Result<GpuRange> {
        self.locate(batch, range).inspect(|_| batch.will_read(range))
    }

    /// As [`Self::read`], but the caller tells the batch which parts are read.
    pub fn locate(&mut self, batch: &mut Batch, range: &BufferRange) -> Result<GpuRange> {
        if self.written_memory.contains(&range.memory.id) {
            if !self.is_pass
                && let Some(copy) = batch.lasting_shadow(range, &self.written_ranges)?
            {
                return Ok(copy);
            }
            return self.shadows.of(batch, &GpuRange::of(range)?);
        }
        self.read_memory.entry(range.memory.id).or_default();
        GpuRange::of(range)
    }

    /// As [`Self::locate`] for the first `size` bytes, at less cost where no copy is needed.
    #[inline(always)]
    pub fn slice(&mut self, batch: &mut Batch, range: &BufferRange, size: u64) -> Result<GpuSlice> {
        match self.read_in_place(&range.memory, range.offset..range.offset + size) {
            Some(Placement { buffer, origin, .. }) => {
                Ok(GpuSlice { buffer: buffer.clone(), offset: range.offset - origin, size })
            }
            None => self.locate(batch, &range.slice(0, size)).map(Into::into),
        }
    }

    /// Notes that `bytes` are read, and says where they lie, unless that takes [`Self::locate`].
    #[inline(always)]
    pub(super) fn read_in_place(
        &mut self,
        memory: &Memory,
        bytes: Range<u64>,
    ) -> Option<&Placement<Rc<wgpu::Buffer>>> {
        if !self.last_read.as_ref().is_some_and(|(id, it)| *id == memory.id && it.holds(&bytes)) {
            self.last_read = Some((memory.id, self.find_in_place(memory, bytes)?.clone()));
        }
        self.last_read.as_ref().map(|(_, placement)| placement)
    }

    fn find_in_place(
        &mut self,
        memory: &Memory,
        bytes: Range<u64>,
    ) -> Option<&Placement<Rc<wgpu::Buffer>>> {
        if self.written_memory.contains(&memory.id) {
            return None;
        }
        let known = self.read_memory.entry(memory.id).or_default();
        if let Some(index) = known.iter().rposition(|it| it.holds(&bytes)) {
            return Some(&known[index]);
        }
        let Placement { id, buffer, bytes, origin } =
            memory.placement(bytes.start).filter(|it| it.holds(&bytes))?;
        known.push(Placement { id, buffer: Rc::new(buffer), bytes, origin });
        known.last()
    }

    /// A copy of the words that cover `range`, followed by zeros up to `size`.
    pub(super) fn read_padded(
        &mut self,
        batch: &mut Batch,
        range: &BufferRange,
        size: u64,
    ) -> Result<GpuRange> {
        let original = batch.read(range)?;
        self.shadows.padded(batch, original, size)
    }

    /// Where to read `view` in this scope, perhaps as an input attachment.
    pub(super) fn read_image(
        &mut self,
        batch: &mut Batch,
        textures: &mut SnapshotTextures,
        view: &Arc<ImageView>,
        is_input: bool,
    ) -> Result<Located> {
        if !self.read_image_in_place(view) {
            return self.snapshots.take(batch, textures, view, is_input.then_some(self.area));
        }
        image::view_texture(batch, view, false)
    }

    /// Notes that `view` is read, unless that takes a snapshot.
    pub(super) fn read_image_in_place(&mut self, view: &ImageView) -> bool {
        let written = self.written_images.iter().map(|written| &written.view);
        let is_written = self.attachments.iter().chain(written).any(|it| views_overlap(view, it));
        if !is_written {
            self.read_images.insert(image::identity(&view.image));
        }
        !is_written
    }

    /// Whether `view` is also an attachment, or written by another stage than `interface`.
    pub(super) fn has_other_writer(&self, interface: &Interface, view: &ImageView) -> bool {
        let writer = std::ptr::from_ref(interface).addr();
        let others = self.written_images.iter().filter(|it| it.writer != writer).map(|it| &it.view);
        self.attachments.iter().chain(others).any(|other| views_overlap(view, other))
    }

    /// Notes that `view` is bound as a storage texture.
    pub(super) fn store_to_texture(&mut self, view: &Arc<ImageView>) {
        self.storage_textures.entry(view.id).or_insert_with(|| view.clone());
    }

    /// The bytes that hold the texels of `view` in this scope.
    pub(super) fn backing(
        &mut self,
        batch: &mut Batch,
        view: &ImageView,
    ) -> Result<(Span, TexelLayout)> {
        self.backings.bind(batch, view, self.written_images.iter().map(|written| &*written.view))
    }

    /// A buffer that lasts until the scope ends.
    pub(super) fn scratch(&mut self, batch: &mut Batch, size: u64) -> Result<GpuRange> {
        let buffer = batch.scratch(size)?;
        self.scratch.push(buffer.clone());
        Ok(buffer)
    }

    /// Has `from` copied `to` when the scope ends.
    pub(super) fn copy_back(&mut self, from: GpuRange, to: GpuRange) {
        self.copies_back.push((from, to));
    }

    /// Ends the scope, once its pass is encoded, and begins the next with the same attachments.
    /// `drawn` gives the areas of them that may have changed.
    pub fn renew(&mut self, batch: &mut Batch, drawn: impl FnOnce() -> Vec<Area>) -> Result<()> {
        let mut snapshots = std::mem::take(&mut self.snapshots);
        snapshots.outdate(self.written_images.iter().map(|written| &*written.view), drawn);
        let next = Self { snapshots, ..Self::of_pass(&self.attachments, self.area) };
        std::mem::replace(self, next).finish(batch)
    }

    /// Whether a dispatch of buffers alone has left [`Self::finish`] nothing to do, so that the scope
    /// can serve an equal dispatch.
    pub fn is_reusable(&self) -> bool {
        self.scratch.is_empty()
            && self.copies_back.is_empty()
            && self.shadows.is_empty()
            && !self.writes_under_images
    }

    /// Ends the scope, once its pass is encoded.
    pub fn finish(self, batch: &mut Batch) -> Result<()> {
        for (from, GpuRange { buffer, offset, size }) in self.copies_back {
            batch.encoder().copy_buffer_to_buffer(&from.buffer, from.offset, &buffer, offset, size);
        }
        self.redirects.finish(batch)?;
        // Other copies of the texels go stale only now: the scope may have refreshed one to read it.
        for view in self.storage_textures.values() {
            image::view_texture(batch, view, true)?;
        }
        if self.writes_under_images {
            batch.linear_epoch += 1;
        }
        self.backings.finish(batch, &self.attachments)?;
        self.shadows.release(batch);
        self.scratch.into_iter().for_each(|buffer| batch.release(buffer));
        Ok(())
    }
}

/// Whether the stage's buffers could be too many to bind, even through pages.
fn may_need_scratch_pages(gpu: &Gpu, interface: &Interface, slots: &[Slot<'_>]) -> bool {
    let (limits, budget) = (&gpu.abilities.limits, BindingBudget::new(&gpu.abilities, interface));
    let (mut uniform, mut storage) = (0, 0);
    for Slot { resource, found, .. } in slots {
        match (interface.resources[*resource].kind, found) {
            (ResourceKind::UniformBuffer { size }, _)
                if u64::from(size) <= limits.max_uniform_buffer_binding_size =>
            {
                uniform += 1
            }
            (ResourceKind::Image(ty), Found::View(_)) if !ty.storage => {}
            // A window starts at an aligned offset, which can cost a long buffer another page.
            (_, Found::Buffer(range, _)) => {
                storage += (range.size + 255).div_ceil(Page::size(limits)) as usize
            }
            (_, Found::View(_)) => storage += buffer::pages_of(limits, found),
            _ => {}
        }
    }
    let spilled = if uniform > budget.uniform_buffers { uniform } else { 0 };
    // The table itself may take a binding.
    storage + spilled >= budget.storage_buffers.min(Page::most(limits))
}
