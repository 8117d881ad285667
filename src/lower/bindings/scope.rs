//! One wgpu usage scope: a render pass or a dispatch.
//!
//! wgpu lets nothing be read in a scope that is also written in it, and tracks buffers whole, where
//! Vulkan only forbids a race on the same bytes. So whatever is read from an object that the scope
//! writes is read from a copy taken before the scope. That is all a reader may rely on, because a
//! barrier ends the scope.

use super::backing::Backings;
use super::buffer::Span;
use super::lookup::{Found, Lookup, Slot, is_written, views_overlap};
use super::redirect::Redirects;
use super::shadow::Shadows;
use super::snapshot::{Area, SnapshotTextures, Snapshots};
use super::table::Forecast;
use super::write_back::{OtherWriters, WriteBacks};
use super::{BoundGroup, StageInputs};
use crate::Result;
use crate::host::Gpu;
use crate::lower::image::{self, Identity, Located};
use crate::lower::{Batch, GpuRange, GpuSlice};
use crate::object::{BufferRange, Id, ImageView, Memory, Placement};
use crate::shader::resource::{BindingKey, TexelLayout};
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
    write_backs: WriteBacks,
    /// Whether a stage stores to scratch pages, where no other stage would see it.
    writes_scratch_pages: bool,
}

/// Which of the ranges that a command writes go through copies.
#[derive(Clone, Copy, PartialEq)]
enum Redirection {
    None,
    /// Those that would keep the rest of their memory from being read in place.
    WhereUseful,
    /// Stages that each made their own copies would lose each other's atomic operations.
    All,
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
        let (mut images, mut is_any_crowded, mut writers) = (Vec::new(), false, 0);
        for &stage in stages {
            let interface = stage.interface;
            if !interface.behaviour.contains(Behaviour::SIDE_EFFECTS) {
                continue;
            }
            let writer = std::ptr::from_ref(interface).addr();
            let lookup = Lookup::new(stage);
            let slots = lookup.slots();
            let is_crowded = Forecast::is_crowded(gpu, interface, &slots);
            // Stores stay in scratch pages until the scope ends, so no other draw's may meet them.
            if self.has_writers && (is_crowded || self.writes_scratch_pages) {
                return false;
            }
            is_any_crowded |= is_crowded;
            writers += 1;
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
        let redirection = match is_any_crowded {
            false if self.is_pass => Redirection::WhereUseful,
            true if writers > 1 && would_split_stores(gpu, stages) => Redirection::All,
            _ => Redirection::None,
        };
        let clashes = |new: &WrittenImage| {
            self.read_images.contains(&image::identity(&new.view.image))
                || self.written_images.iter().any(|old| views_overlap(&old.view, &new.view))
        };
        let has_writers = !written.is_empty() || !images.is_empty();
        if images.iter().any(clashes) || !self.admit_buffers(written, &loaded, redirection) {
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
        redirection: Redirection,
    ) -> bool {
        /// So many redirects are made in case their memory will be read, as it often is.
        const SPECULATIVE_REDIRECTS: usize = 16;
        written.retain(|range| !self.redirects.holds(range));
        if written.iter().chain(loaded).any(|range| self.redirects.meets(range)) {
            return false;
        }
        let can_redirect = |range: &BufferRange| {
            let memory = &range.memory.id;
            let is_read =
                self.read_memory.contains_key(memory) || self.expected_memory.contains(memory);
            redirection == Redirection::WhereUseful
                && Redirects::is_worthwhile(range, is_read)
                && !self.written_memory.contains(memory)
                && !loaded.iter().any(|other| range.overlaps(other))
                && (is_read || self.redirects.count() < SPECULATIVE_REDIRECTS)
        };
        let in_place =
            written.iter().filter(|range| redirection != Redirection::All && !can_redirect(range));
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
        if redirection == Redirection::All {
            let aliases = Vec::from_iter(loaded.iter().filter(|range| self.redirects.meets(range)));
            aliases.into_iter().for_each(|range| self.redirects.add(range));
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
        self.redirects.write(batch, &mut self.write_backs, range)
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

    /// Has the stores to `copy`, which is in a scratch page, reach `original` when the scope ends.
    pub(super) fn write_back(
        &mut self,
        batch: &mut Batch,
        copy: GpuRange,
        original: GpuRange,
        found: &Found<'_>,
    ) -> Result<()> {
        self.writes_scratch_pages = true;
        // The queue runs nothing beside a dispatch, and a mirror keeps the application's writes apart.
        let is_shared = found.range().is_some_and(|range| range.memory.shared().is_some());
        let others =
            if self.is_pass || is_shared { OtherWriters::Possible } else { OtherWriters::None };
        self.write_backs.add(batch, copy, original, found.owner(), others)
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
            && !self.writes_scratch_pages
            && self.shadows.is_empty()
            && !self.writes_under_images
    }

    /// Ends the scope, once its pass is encoded.
    pub fn finish(self, batch: &mut Batch) -> Result<()> {
        if self.is_pass && self.has_writers && batch.gpu.abilities.skips_outer_barriers() {
            batch.force_barrier()?;
        }
        self.write_backs.finish(batch)?;
        self.redirects.release(batch);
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

/// Whether two stages store to one memory object, and one of them might do so through scratch pages.
fn would_split_stores(gpu: &Gpu, stages: &[StageInputs<'_>]) -> bool {
    let (mut written, mut is_shared, mut has_copies) = (FxHashSet::default(), false, false);
    for &stage in stages {
        let (interface, lookup) = (stage.interface, Lookup::new(stage));
        let slots = lookup.slots();
        let own = slots.iter().filter(|slot| is_written(interface, slot.resource));
        let own = Vec::from_iter(own.filter_map(|slot| Some(slot.found.range()?.memory.id)));
        is_shared |= own.iter().any(|memory| written.contains(memory));
        written.extend(own);
        has_copies |= Forecast::new(gpu, interface, &slots) > Forecast::StoresInPlace;
    }
    is_shared && has_copies
}
