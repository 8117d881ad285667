//! One wgpu usage scope: a render pass or a dispatch.
//!
//! wgpu lets nothing be read in a scope that is also written in it, and tracks buffers whole, where
//! Vulkan only forbids a race on the same bytes. So whatever is read from an object that the scope
//! writes is read from a copy taken before the scope. That is all a reader may rely on, because a
//! barrier ends the scope.

use super::backing::Backings;
use super::facts;
use super::lookup::{Found, Lookup, Slot, is_written, views_overlap};
use crate::host::Gpu;
use crate::ir::BoundSets;
use crate::lower::{Batch, GpuRange, image};
use crate::object::{BufferRange, Id, ImageView};
use crate::shader::resource::{Plan, TexelLayout};
use crate::shader::{Behaviour, Interface};
use crate::{Error, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::sync::Arc;

/// A snapshot keeps its offset modulo this, so that it stays as aligned as the original.
const ALIGNMENT: u64 = 256;

/// So many slots need no heap on any host.
const SLOTS_OF_ANY_HOST: usize = 4;

#[derive(Default)]
pub struct Scope {
    attachments: SmallVec<[Arc<ImageView>; 4]>,
    /// The memory objects and images that were bound for reading without a snapshot.
    read: FxHashSet<Id>,
    written_memory: FxHashSet<Id>,
    /// Whether a linear image may lie in the written memory.
    writes_under_images: bool,
    written_images: Vec<WrittenImage>,
    /// The views that are bound as storage textures.
    storage_textures: FxHashMap<Id, Arc<ImageView>>,
    copies: FxHashMap<CopyKey, GpuRange>,
    /// The views whose snapshots have been taken.
    snapshots: FxHashSet<Id>,
    backings: Backings,
    heaps: Vec<GpuRange>,
    /// Parts of heaps, and where they came from.
    copies_back: Vec<(GpuRange, GpuRange)>,
}

struct WrittenImage {
    view: Arc<ImageView>,
    /// The address of the writer's interface. Another shader might bind the image in another way.
    writer: usize,
}

#[derive(PartialEq, Eq, Hash)]
struct CopyKey {
    memory: Id,
    offset: u64,
    size: u64,
    /// The size with its padding, if it is padded with zeros.
    padded: Option<u64>,
}

impl Scope {
    /// A scope that draws into `attachments`.
    pub fn new(attachments: &[Arc<ImageView>]) -> Self {
        Self { attachments: attachments.into(), ..Self::default() }
    }

    /// Notes what a draw or dispatch writes. False means that it needs a new scope, because this
    /// one already uses those objects in another way.
    pub fn admit(&mut self, gpu: &Gpu, stages: &[&Interface], sets: &BoundSets) -> bool {
        let (mut memory, mut images) = (SmallVec::<[Id; 4]>::new(), Vec::new());
        for &interface in stages.iter().filter(|it| it.behaviour.contains(Behaviour::SIDE_EFFECTS))
        {
            let writer = std::ptr::from_ref(interface).addr();
            let lookup = Lookup::new(interface, sets);
            let slots = lookup.slots();
            // Stores into a heap stay there until the scope ends, so no other draw's may meet them.
            let follows_writes = !self.written_memory.is_empty() || !self.written_images.is_empty();
            if follows_writes
                && (!self.copies_back.is_empty() || writes_heap(gpu, interface, &slots))
            {
                return false;
            }
            for slot in slots.iter().filter(|it| is_written(interface, it.resource)) {
                match slot.found {
                    Found::Buffer(ref range, _) => {
                        self.writes_under_images |= range.memory.images.any_linear();
                        memory.push(range.memory.id);
                    }
                    Found::View(view) => {
                        let known =
                            |it: &WrittenImage| it.view.id == view.id && it.writer == writer;
                        if !self.written_images.iter().any(known) {
                            images.push(WrittenImage { view: view.clone(), writer });
                        }
                    }
                    _ => {}
                }
            }
        }
        let clashes = |new: &WrittenImage| {
            self.read.contains(&new.view.image.id)
                || self.written_images.iter().any(|old| views_overlap(&old.view, &new.view))
        };
        if memory.iter().any(|id| self.read.contains(id)) || images.iter().any(clashes) {
            return false;
        }
        self.written_memory.extend(memory);
        self.written_images.extend(images);
        true
    }

    /// Where to read `range` in this scope. It is safe to read up to 16 bytes past its end.
    pub fn read(&mut self, batch: &mut Batch, range: &BufferRange) -> Result<GpuRange> {
        self.locate(batch, range).inspect(|_| batch.will_read(range))
    }

    /// As [`Self::read`], but the caller tells the batch which parts are read.
    pub fn locate(&mut self, batch: &mut Batch, range: &BufferRange) -> Result<GpuRange> {
        let memory = range.memory.id;
        if !self.written_memory.contains(&memory) {
            self.read.insert(memory);
            return GpuRange::of(range);
        }
        let lead = range.offset % ALIGNMENT;
        let copy = self.copy(batch, range, None)?;
        Ok(GpuRange { buffer: copy.buffer, offset: lead, size: range.size })
    }

    /// A copy of the whole words of `range`, followed by zeros up to `size`.
    pub(super) fn read_padded(
        &mut self,
        batch: &mut Batch,
        range: &BufferRange,
        size: u64,
    ) -> Result<GpuRange> {
        self.copy(batch, range, Some(size))
    }

    fn copy(
        &mut self,
        batch: &mut Batch,
        range: &BufferRange,
        padded: Option<u64>,
    ) -> Result<GpuRange> {
        let key =
            CopyKey { memory: range.memory.id, offset: range.offset, size: range.size, padded };
        if let Some(copy) = self.copies.get(&key) {
            return Ok(copy.clone());
        }
        let source = batch.read(range)?;
        let lead = if padded.is_some() { 0 } else { source.offset % ALIGNMENT };
        let size = match padded {
            Some(_) => source.size / 4 * 4,
            None => (lead + source.size).next_multiple_of(4),
        };
        let copy = batch.scratch(padded.unwrap_or(size + 16))?;
        let encoder = batch.encoder();
        encoder.copy_buffer_to_buffer(&source.buffer, source.offset - lead, &copy.buffer, 0, size);
        if let Some(padded) = padded {
            encoder.clear_buffer(&copy.buffer, size, Some(padded - size));
        }
        self.copies.insert(key, copy.clone());
        Ok(copy)
    }

    /// Notes that `view` is read, and says how.
    pub(super) fn read_image(&mut self, view: &ImageView) -> ImageSource {
        let written = self.written_images.iter().map(|written| &written.view);
        if !self.attachments.iter().chain(written).any(|other| views_overlap(view, other)) {
            self.read.insert(view.image.id);
            return ImageSource::Original;
        }
        ImageSource::Snapshot { taken: !self.snapshots.insert(view.id) }
    }

    /// Notes that `view` is bound as a storage texture.
    pub(super) fn store_to_texture(&mut self, view: &Arc<ImageView>) -> Result<()> {
        self.check_storable(view)?;
        self.storage_textures.entry(view.id).or_insert_with(|| view.clone());
        Ok(())
    }

    /// A binding that holds the texels of `view` until the scope ends.
    pub(super) fn backing(
        &mut self,
        batch: &mut Batch,
        view: &ImageView,
    ) -> Result<(GpuRange, TexelLayout)> {
        self.check_storable(view)?;
        self.backings.bind(batch, view, self.written_images.iter().map(|written| &*written.view))
    }

    /// Vulkan forbids stores to an attachment. WebGPU forbids even the binding, and a backing
    /// buffer would be copied over what the pass drew.
    fn check_storable(&self, view: &ImageView) -> Result<()> {
        if self.attachments.iter().any(|attachment| views_overlap(view, attachment)) {
            return Err(Error::invalid(format!(
                "a shader can store to {:?} where it is an attachment of the pass",
                view.image
            )));
        }
        Ok(())
    }

    /// A buffer for a heap, until the scope ends.
    pub(super) fn heap(&mut self, batch: &mut Batch, size: u64) -> Result<GpuRange> {
        let buffer = batch.scratch(size)?;
        self.heaps.push(buffer.clone());
        Ok(buffer)
    }

    /// Has `from` copied `to` when the scope ends.
    pub(super) fn copy_back(&mut self, from: GpuRange, to: GpuRange) {
        self.copies_back.push((from, to));
    }

    /// Ends the scope, once its pass is encoded.
    pub fn finish(self, batch: &mut Batch) -> Result<()> {
        for (from, GpuRange { buffer, offset, size }) in self.copies_back {
            batch.encoder().copy_buffer_to_buffer(&from.buffer, from.offset, &buffer, offset, size);
        }
        // Other copies of the texels go stale only now: the scope may have refreshed one to read it.
        for view in self.storage_textures.values() {
            image::view_texture(batch, view, true)?;
        }
        if self.writes_under_images {
            batch.images.memory_changed();
        }
        self.backings.finish(batch)?;
        self.copies.into_values().chain(self.heaps).for_each(|copy| batch.release(copy));
        Ok(())
    }
}

fn writes_heap(gpu: &Gpu, interface: &Interface, slots: &[Slot<'_>]) -> bool {
    let plan = || Plan::new(&gpu.abilities, interface, &facts::traits(gpu, interface, slots));
    slots.len() > SLOTS_OF_ANY_HOST
        && plan().is_ok_and(|plan| plan.heaps().any(|(_, writable)| writable))
}

/// Where a scope reads an image.
pub(super) enum ImageSource {
    Original,
    Snapshot { taken: bool },
}
