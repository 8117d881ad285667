//! One wgpu usage scope: a render pass or a dispatch.
//!
//! wgpu lets nothing be read in a scope that is also written in it, and tracks buffers whole, where
//! Vulkan only forbids a race on the same bytes. So whatever is read from an object that the scope
//! writes is read from a copy taken before the scope. That is all a reader may rely on, because a
//! barrier ends the scope.

use super::StageInputs;
use super::backing::Backings;
use super::buffer::Span;
use super::lookup::{Found, Lookup, is_written, views_overlap};
use super::redirect::Redirects;
use super::snapshot::{Area, SnapshotTextures, Snapshots};
use super::table::{Forecast, TableImages};
use super::uses::{Access, BufferUse, Uses, ViewUse};
use super::write_back::{OtherWriters, WriteBacks};
use super::writes::Writes;
use crate::Result;
use crate::digest::Digest;
use crate::host::Gpu;
use crate::lower::batch::Shadow;
use crate::lower::image::{self, Located};
use crate::lower::{Batch, GpuRange, GpuSlice};
use crate::object::{BufferRange, Id, ImageIdentity, ImageView, Memory, Placement};
use crate::shader::resource::TexelLayout;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

/// Where bytes of a memory are read.
pub type Window = Placement<Rc<wgpu::Buffer>>;

const RECENT_WINDOWS: usize = 4;

#[derive(Default)]
pub struct Scope {
    id: ScopeId,
    is_pass: bool,
    attachments: SmallVec<[Arc<ImageView>; 4]>,
    /// Where the pass draws, and so where it reads its input attachments.
    area: Area,
    /// What was bound for reading without a copy.
    read_memory: FxHashMap<Id, SmallVec<[Window; 1]>>,
    /// The last windows that were asked for, by their memory's id. The next draw is likely to ask again.
    recent_windows: [Option<(Id, Window)>; RECENT_WINDOWS],
    windows_found: usize,
    read_images: FxHashSet<ImageIdentity>,
    /// These are read too.
    tables: Vec<Rc<TableImages>>,
    /// The memory of the geometry that is about to be read.
    expected_memory: SmallVec<[Id; 4]>,
    /// What the last stages with writes were admitted with.
    last_writes: SmallVec<[Rc<Writes>; 2]>,
    has_writers: bool,
    /// The memory that is bound as writable.
    written_memory: FxHashSet<Id>,
    written_ranges: Vec<BufferRange>,
    redirects: Redirects,
    /// Whether a linear image may lie in the written memory.
    writes_under_images: bool,
    written_images: Vec<WrittenImage>,
    /// The views that are bound as storage textures.
    storage_textures: FxHashMap<Id, Arc<ImageView>>,
    shadows: Vec<Rc<Shadow>>,
    /// Whether any of those has bytes that the scope writes.
    shadows_own_writes: bool,
    /// Copies that end in zeros, by the original and their size.
    padded: FxHashMap<(GpuRange, u64), GpuRange>,
    snapshots: Snapshots,
    backings: Backings,
    scratch: Vec<GpuRange>,
    write_backs: WriteBacks,
    /// Whether a stage stores to scratch pages, where no other stage would see it.
    writes_scratch_pages: bool,
    /// How many answers were copies that last only as long as the scope.
    transients: u32,
    /// What has been asked since a journal was opened.
    journal: Option<Box<Uses>>,
}

struct ScopeId(Id);

impl Default for ScopeId {
    fn default() -> Self {
        Self(Id::unique())
    }
}

/// Where a journal starts, which may be within another.
pub struct JournalMark {
    outer: Option<Box<Uses>>,
    transients: u32,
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
    /// The signature of the shader.
    writer: Digest,
}

impl Scope {
    /// A scope that draws into an `area` of `attachments`.
    pub fn of_pass(attachments: &[Arc<ImageView>], area: Area) -> Self {
        Self { is_pass: true, attachments: attachments.into(), area, ..Self::default() }
    }

    #[inline]
    pub(super) fn id(&self) -> Id {
        self.id.0
    }

    /// Makes bindings tell the scope again what they use.
    pub fn forget_bindings(&mut self) {
        self.id = ScopeId::default();
    }

    pub(super) fn is_pass(&self) -> bool {
        self.is_pass
    }

    pub fn open_journal(&mut self) -> JournalMark {
        JournalMark { outer: self.journal.replace(Box::default()), transients: self.transients }
    }

    /// What has been asked since `mark`, unless an answer could not be had again.
    pub fn close_journal(&mut self, mark: JournalMark) -> Option<Uses> {
        let uses = std::mem::replace(&mut self.journal, mark.outer)?.condensed();
        if let Some(outer) = &mut self.journal {
            outer.buffers.extend_from_slice(&uses.buffers);
            outer.images.extend_from_slice(&uses.images);
        }
        (self.transients == mark.transients).then_some(uses)
    }

    pub(super) fn without_journal<T>(&mut self, ask: impl FnOnce(&mut Self) -> T) -> T {
        let journal = self.journal.take();
        let answer = ask(self);
        self.journal = journal;
        answer
    }

    /// Says that something is bound which a later scope would have to make again.
    pub(super) fn note_transient(&mut self) {
        self.transients += 1;
    }

    /// Says what the draw that is admitted next will read, so that its stores can keep out of the way.
    pub fn expect_reads<'a>(&mut self, ranges: impl Iterator<Item = &'a BufferRange>) {
        self.expected_memory = ranges.map(|range| range.memory.id).collect();
    }

    /// As [`super::Binder::admit`], with the `writes` of those `stages` that have any.
    pub(super) fn admit(
        &mut self,
        gpu: &Gpu,
        stages: &[StageInputs<'_>],
        writes: &[Rc<Writes>],
    ) -> bool {
        let is_last = self.last_writes.iter().map(Rc::as_ptr).eq(writes.iter().map(Rc::as_ptr));
        let is_any_crowded = writes.iter().any(|it| it.is_crowded);
        if is_last && !self.writes_scratch_pages {
            return true;
        }
        // Stores stay in scratch pages until the scope ends, so no other draw's may meet them.
        if self.has_writers && (is_any_crowded || self.writes_scratch_pages) {
            return false;
        }
        let written = SmallVec::from_iter(writes.iter().flat_map(|it| &it.buffers).cloned());
        let loaded = writes.iter().filter(|_| self.is_pass).flat_map(|it| &it.loaded);
        let (loaded, mut images) = (Vec::from_iter(loaded.cloned()), Vec::new());
        for &Writes { signature: writer, images: ref views, .. } in writes.iter().map(Rc::as_ref) {
            for view in views {
                let known = |it: &WrittenImage| it.view.id == view.id && it.writer == writer;
                if !self.written_images.iter().chain(&images).any(known) {
                    images.push(WrittenImage { view: view.clone(), writer });
                }
            }
        }
        let redirection = match is_any_crowded {
            false if self.is_pass => Redirection::WhereUseful,
            true if writes.len() > 1 && would_split_stores(gpu, stages) => Redirection::All,
            _ => Redirection::None,
        };
        let clashes = |new: &WrittenImage| {
            self.reads_in_place(&new.view)
                || self.written_images.iter().any(|old| views_overlap(&old.view, &new.view))
        };
        let has_writers = !written.is_empty() || !images.is_empty();
        if images.iter().any(clashes) || !self.admit_buffers(written, &loaded, redirection) {
            return false;
        }
        self.has_writers |= has_writers;
        self.last_writes = writes.into();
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
        self.written_ranges.extend(written);
        true
    }

    pub fn has_writers(&self) -> bool {
        self.has_writers
    }

    /// Where to write `range`, which has been admitted, in this scope.
    pub(super) fn write(&mut self, batch: &mut Batch, range: &BufferRange) -> Result<GpuRange> {
        let written = self.redirects.write(batch, &mut self.write_backs, range)?;
        if let Some(journal) = &mut self.journal {
            let (buffer, origin) =
                (Rc::new(written.buffer.clone()), range.offset.wrapping_sub(written.offset));
            journal.buffers.push(BufferUse {
                access: Access::Write,
                range: range.clone(),
                buffer,
                origin,
            });
        }
        Ok(written)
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
        let GpuSlice { buffer, offset, size } = self.slice(batch, range, range.size)?;
        Ok(GpuRange { buffer: wgpu::Buffer::clone(&buffer), offset, size })
    }

    /// As [`Self::locate`] for the first `size` bytes, at less cost.
    #[inline(always)]
    pub fn slice(&mut self, batch: &mut Batch, range: &BufferRange, size: u64) -> Result<GpuSlice> {
        let window = self.window(batch, &range.memory, range.offset..range.offset + size)?;
        Ok(GpuSlice { buffer: window.buffer.clone(), offset: range.offset - window.origin, size })
    }

    /// Where to read `bytes`, and whatever lies around them.
    #[inline(always)]
    pub fn window(
        &mut self,
        batch: &mut Batch,
        memory: &Arc<Memory>,
        bytes: Range<u64>,
    ) -> Result<&Window> {
        let holds = |it: &Option<(Id, Window)>| {
            it.as_ref().is_some_and(|(id, window)| *id == memory.id && window.holds(&bytes))
        };
        let at = match self.recent_windows.iter().position(holds) {
            Some(at) if self.journal.is_none() => at,
            found => {
                let at = found.unwrap_or(self.windows_found % RECENT_WINDOWS);
                self.windows_found += usize::from(found.is_none());
                self.recent_windows[at] =
                    Some((memory.id, self.find_window(batch, memory, bytes)?));
                at
            }
        };
        Ok(&self.recent_windows[at].as_ref().expect("it was just filled").1)
    }

    #[inline(never)]
    fn find_window(
        &mut self,
        batch: &mut Batch,
        memory: &Arc<Memory>,
        bytes: Range<u64>,
    ) -> Result<Window> {
        let range = || BufferRange {
            memory: memory.clone(),
            offset: bytes.start,
            size: bytes.end - bytes.start,
        };
        let window = if self.written_memory.contains(&memory.id) {
            let written = self.written_ranges.iter().filter(|it| it.memory.id == memory.id);
            let shadow = batch.shadow(&range(), self.id.0, written.clone())?;
            let window = shadow.placement.clone();
            if self.shadows.last().is_none_or(|last| !Rc::ptr_eq(last, &shadow)) {
                self.shadows_own_writes |=
                    !self.is_pass && written.into_iter().any(|it| shadow.meets(it));
                self.shadows.push(shadow);
            }
            window
        } else {
            let known = self.read_memory.entry(memory.id).or_default();
            match known.iter().rfind(|window| window.holds(&bytes)) {
                Some(window) => window.clone(),
                None => {
                    let window = window_in_place(&range())?;
                    known.push(window.clone());
                    window
                }
            }
        };
        if let Some(journal) = &mut self.journal {
            let (buffer, origin) = (window.buffer.clone(), window.origin);
            journal.buffers.push(BufferUse {
                access: Access::Read,
                range: range(),
                buffer,
                origin,
            });
        }
        Ok(window)
    }

    /// A copy of the words that cover `range`, followed by zeros up to `size`.
    pub(super) fn read_padded(
        &mut self,
        batch: &mut Batch,
        range: &BufferRange,
        size: u64,
    ) -> Result<GpuRange> {
        self.note_transient();
        let key = (batch.read(range)?, size);
        if let Some(copy) = self.padded.get(&key) {
            return Ok(copy.clone());
        }
        let (copy, words) = (self.scratch(batch, size)?, key.0.size.next_multiple_of(4).min(size));
        batch.copy(&GpuRange { size: words, ..key.0.clone() }, &copy);
        batch.encoder().clear_buffer(&copy.buffer, words, Some(size - words));
        self.padded.insert(key, copy.clone());
        Ok(copy)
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
            self.note_transient();
            return self.snapshots.take(batch, textures, view, is_input.then_some(self.area));
        }
        let located = image::view_texture(batch, view, false)?;
        self.note_image(&ViewUse {
            view: view.clone(),
            texture: located.texture.clone(),
            writer: None,
        });
        Ok(located)
    }

    /// Notes that `view` is read, unless that takes a snapshot.
    pub(super) fn read_image_in_place(&mut self, view: &ImageView) -> bool {
        let is_written = self.written_views().any(|it| views_overlap(view, it));
        if !is_written {
            self.read_images.insert(view.image.identity());
        }
        !is_written
    }

    /// Whether any of the image of `view` is bound for reading, and not a copy.
    pub fn reads_in_place(&self, view: &ImageView) -> bool {
        let identity = view.image.identity();
        self.read_images.contains(&identity)
            || self.tables.iter().any(|table| table.binds(identity))
    }

    pub fn touches(&self, view: &ImageView) -> bool {
        self.reads_in_place(view) || self.written_views().any(|it| views_overlap(view, it))
    }

    /// Adds an attachment that is written, and not yet [read](Self::reads_in_place).
    pub fn attach(&mut self, view: Arc<ImageView>) {
        self.attachments.push(view);
    }

    /// The attachments that are written, and the images that are stored to.
    pub(super) fn written_views(&self) -> impl Iterator<Item = &Arc<ImageView>> {
        self.attachments.iter().chain(self.written_images.iter().map(|written| &written.view))
    }

    /// Notes that the images of a table are read. It keeps clear of the [written](Self::written_views) ones.
    pub(super) fn read_table(&mut self, images: &Rc<TableImages>) {
        self.tables.push(images.clone());
    }

    /// Whether `view` is also an attachment, or written by a shader with another signature.
    pub(super) fn has_other_writer(&self, writer: Digest, view: &ImageView) -> bool {
        let others = self.written_images.iter().filter(|it| it.writer != writer).map(|it| &it.view);
        self.attachments.iter().chain(others).any(|other| views_overlap(view, other))
    }

    /// Notes that `view` is bound as a storage texture.
    pub(super) fn store_to_texture(&mut self, view: &Arc<ImageView>, texture: &wgpu::Texture) {
        let writer =
            self.written_images.iter().find(|it| it.view.id == view.id).map(|it| it.writer);
        self.note_image(&ViewUse { view: view.clone(), texture: texture.clone(), writer });
    }

    /// Notes that an image is bound in place.
    pub(super) fn note_image(&mut self, used: &ViewUse) {
        if used.writer.is_some() {
            self.storage_textures.entry(used.view.id).or_insert_with(|| used.view.clone());
        }
        self.journal.iter_mut().for_each(|journal| journal.images.push(used.clone()));
    }

    /// The bytes that hold the texels of `view` in this scope.
    pub(super) fn backing(
        &mut self,
        batch: &mut Batch,
        view: &ImageView,
    ) -> Result<(Span, TexelLayout)> {
        self.note_transient();
        self.backings.bind(batch, view, self.written_images.iter().map(|written| &*written.view))
    }

    /// A buffer that lasts until the scope ends.
    pub(super) fn scratch(&mut self, batch: &mut Batch, size: u64) -> Result<GpuRange> {
        self.note_transient();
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

    /// Whether a dispatch has outdated nothing that it read, and left no stores in copies, so that
    /// the scope can serve another with the same writes.
    pub fn is_reusable(&self) -> bool {
        self.transients == 0
            && !self.shadows_own_writes
            && !self.writes_under_images
            && (self.written_images.is_empty() || self.tables.is_empty())
    }

    pub fn has_tables(&self) -> bool {
        !self.tables.is_empty()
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
        drop(self.shadows);
        batch.release_shadows(&self.written_ranges);
        self.scratch.into_iter().for_each(|buffer| batch.release(buffer));
        Ok(())
    }
}

fn window_in_place(range: &BufferRange) -> Result<Window> {
    let bytes = range.offset..range.end();
    if let Some(place) = range.memory.placement(bytes.start).filter(|place| place.holds(&bytes)) {
        let Placement { id, buffer, bytes, origin } = place;
        return Ok(Placement { id, buffer: Rc::new(buffer), bytes, origin });
    }
    let GpuRange { buffer, offset, .. } = GpuRange::of(range)?;
    Ok(Placement {
        id: Id::unique(),
        buffer: Rc::new(buffer),
        bytes,
        origin: range.offset - offset,
    })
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
