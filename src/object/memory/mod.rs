//! Device memory.
//!
//! Device-local memory has wgpu buffers only in the [`Segments`] where buffers are bound.
//! Host-visible memory is one wgpu buffer, made when it is first needed, and is coherent in one of
//! two ways: the application maps the buffer's own memory, or it maps a [`Mirror`] that the queue
//! keeps in step.

mod heap;
mod mirror;
mod segments;

pub use heap::{Allocation, Heaps, MEMORY_TYPES};
pub use mirror::{MIRROR_BLOCK, Mirror};

use super::{BoundImages, BufferRange, Id, Lifetime, debug_by_id};
use crate::format::MAX_RESOURCE_SIZE;
use crate::host::{Abilities, EVERY_BUFFER_USAGE, Gpu, Owned, SharedBuffer};
use crate::{Error, Result};
use ash::vk::MemoryPropertyFlags as Flags;
use parking_lot::{Mutex, RwLock};
use segments::{Move, Segments};
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// What a host buffer's size is rounded up to, and then extended by.
const PADDING: u64 = 256;

/// The size of a host buffer for `size` bytes. Only the largest that the host allows lacks the
/// extension, which keeps an empty range at the end bindable.
fn padded(size: u64, max_size: u64) -> u64 {
    let size = size.next_multiple_of(PADDING);
    if size == max_size { size } else { size + PADDING }
}

pub struct Memory {
    pub id: Id,
    /// Ends when the memory is freed.
    pub lifetime: Lifetime,
    pub size: u64,
    pub images: BoundImages,
    type_index: usize,
    gpu: Arc<Gpu>,
    backing: RwLock<Backing>,
    /// Lets each draw ask without taking the lock.
    is_mirrored: AtomicBool,
    /// The first byte that the device has ever been given to write, and the end of the last.
    device_writes: [AtomicU64; 2],
    /// Held while host buffers are made, so that the queue can use `backing` meanwhile.
    making: Mutex<()>,
}

debug_by_id!(Memory);

/// A host buffer, and bytes of a memory that it holds until the queue next encodes moves.
#[derive(Clone)]
pub struct Placement<B = wgpu::Buffer> {
    /// Of the buffer.
    pub id: Id,
    pub buffer: B,
    pub bytes: Range<u64>,
    /// The byte of the memory at which the buffer starts.
    pub origin: u64,
}

impl<B> Placement<B> {
    pub fn holds(&self, bytes: &Range<u64>) -> bool {
        self.bytes.start <= bytes.start
            && bytes.start < self.bytes.end
            && bytes.end <= self.bytes.end
    }
}

/// Where the bytes lie.
enum Backing {
    /// The memory is freed, or is host-visible and has not been needed yet.
    Nothing,
    Segments(Segments<Arc<Owned<wgpu::Buffer>>>),
    Shared(SharedBuffer),
    Mirrored(Arc<Mirror>),
}

impl Backing {
    /// The one buffer of host-visible memory.
    fn mapped_buffer(&self) -> Option<&wgpu::Buffer> {
        match self {
            Self::Shared(shared) => Some(&shared.buffer),
            Self::Mirrored(mirror) => Some(&mirror.buffer),
            Self::Nothing | Self::Segments(_) => None,
        }
    }

    fn locate(&self, bytes: Range<u64>) -> Option<(&wgpu::Buffer, u64)> {
        match self {
            Self::Segments(segments) => segments.locate(bytes).map(|(it, start)| (&***it, start)),
            _ => Some((self.mapped_buffer()?, bytes.start)),
        }
    }
}

/// Keeps bytes of a memory within one host buffer, for as long as a resource is bound to them.
#[derive(Debug)]
pub struct Claim {
    pub(super) memory: Arc<Memory>,
    pub(super) bytes: Range<u64>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Backing::Segments(segments) = &mut *self.memory.backing.write() {
            segments.disclaim(self.bytes.clone());
        }
    }
}

impl Memory {
    /// The most bytes of memory that one host buffer can hold.
    pub fn max_host_buffer(abilities: &Abilities) -> u64 {
        abilities.limits.max_buffer_size.min(u32::MAX.into()) / PADDING * PADDING
    }

    /// `maxMemoryAllocationSize` and `maxBufferSize`, which Vulkan lets no device report below
    /// 1 GiB. A buffer or a mapping that no host buffer can hold fails as out of memory.
    pub fn max_size(abilities: &Abilities) -> u64 {
        Self::max_host_buffer(abilities).max(1 << 30)
    }

    /// Device-local bytes that the driver binds as if they were an application's buffer.
    pub fn for_driver(gpu: &Arc<Gpu>, size: u64) -> Result<BufferRange> {
        let memory = Self::new(gpu, size, 0)?;
        let create = |size| gpu.buffer("driver memory", size, EVERY_BUFFER_USAGE);
        memory.claim_segment(0..size, create)?;
        Ok(BufferRange { memory, offset: 0, size })
    }

    pub fn new(gpu: &Arc<Gpu>, size: u64, type_index: u32) -> Result<Arc<Self>> {
        let type_index = type_index as usize;
        let Some(kind) = MEMORY_TYPES.get(type_index) else {
            return Err(Error::invalid(format!("no memory type {type_index}")));
        };
        let max_host_buffer = Self::max_host_buffer(&gpu.abilities);
        let is_host_visible = kind.property_flags.contains(Flags::HOST_VISIBLE);
        let max_size = match is_host_visible {
            true => max_host_buffer,
            false => Self::max_size(&gpu.abilities).max(MAX_RESOURCE_SIZE),
        };
        if size > max_size {
            return Err(Error::out_of_device_memory(format!(
                "an allocation of {size} bytes is above the limit of {max_size}"
            )));
        }
        let backing = match is_host_visible {
            true => Backing::Nothing,
            false => Backing::Segments(Segments::new(size, max_host_buffer)),
        };
        Ok(Arc::new(Self {
            id: Id::unique(),
            lifetime: Lifetime::default(),
            size,
            images: BoundImages::default(),
            type_index,
            gpu: gpu.clone(),
            backing: backing.into(),
            device_writes: [u64::MAX, 0].map(AtomicU64::new),
            is_mirrored: false.into(),
            making: Mutex::new(()),
        }))
    }

    fn is_host_visible(&self) -> bool {
        MEMORY_TYPES[self.type_index].property_flags.contains(Flags::HOST_VISIBLE)
    }

    /// Gives `bytes` a place in one host buffer. Binding is the last call that can tell the
    /// application that the host has no room.
    pub(super) fn claim(self: &Arc<Self>, bytes: Range<u64>) -> Result<Claim> {
        if self.is_host_visible() {
            self.map()?;
        } else {
            self.claim_segment(bytes.clone(), |size| self.gpu.application_buffer(size))?;
        }
        Ok(Claim { memory: self.clone(), bytes })
    }

    fn claim_segment(
        &self,
        bytes: Range<u64>,
        create: impl Fn(u64) -> Result<Owned<wgpu::Buffer>>,
    ) -> Result<()> {
        let _making = self.making.lock();
        let plan = match &*self.backing.read() {
            Backing::Segments(segments) => segments.plan(bytes),
            _ => return Err(Error::invalid("a resource is bound to freed memory")),
        };
        let plan = plan.with_buffers(|size| create(size).map(Arc::new))?;
        if let Backing::Segments(segments) = &mut *self.backing.write() {
            segments.claim(plan);
        }
        Ok(())
    }

    /// Whether the queue must call [`Self::encode_moves`] before the latest claims are used.
    pub fn has_moves(&self) -> bool {
        matches!(&*self.backing.read(), Backing::Segments(segments) if segments.has_moves())
    }

    pub fn encode_moves(&self, encoder: &mut wgpu::CommandEncoder) {
        if let Backing::Segments(segments) = &mut *self.backing.write() {
            for Move { from, to, size } in segments.take_moves() {
                encoder.copy_buffer_to_buffer(&from.0, from.1, &to.0, to.1, size);
            }
        }
    }

    /// Whether one host buffer holds all of `bytes`, which start in a range that was claimed.
    pub fn is_contiguous(&self, bytes: Range<u64>) -> bool {
        bytes.end <= self.size && self.backing.read().locate(bytes).is_some()
    }

    /// The host buffer that holds `bytes`, and where they start in it. That is the same as in the
    /// memory modulo 256, and the bytes may be rounded up to a multiple of that.
    pub fn locate(&self, bytes: Range<u64>) -> Result<(wgpu::Buffer, u64)> {
        if let Some((buffer, offset)) = self.backing.read().locate(bytes.clone()) {
            return Ok((buffer.clone(), offset));
        }
        // These were a destroyed buffer's, which a descriptor may name if no shader reads it.
        let lead = bytes.start % PADDING;
        let size =
            padded(lead + bytes.end - bytes.start, Self::max_host_buffer(&self.gpu.abilities));
        Ok((self.gpu.buffer("a destroyed buffer", size, EVERY_BUFFER_USAGE)?.handle(), lead))
    }

    /// As [`Self::locate`], for all the bytes around `offset` at once. `None` in the rarer cases.
    pub fn placement(&self, offset: u64) -> Option<Placement> {
        let backing = self.backing.read();
        if let Backing::Segments(segments) = &*backing {
            let Placement { id, buffer, bytes, origin } = segments.placement(offset)?;
            return Some(Placement { id, buffer: buffer.handle(), bytes, origin });
        }
        let bytes = 0..self.size.next_multiple_of(PADDING);
        Some(Placement { id: self.id, buffer: backing.mapped_buffer()?.clone(), bytes, origin: 0 })
    }

    /// Gives the memory back to the host, whatever still refers to it.
    fn free(&self) {
        self.lifetime.end();
        *self.backing.write() = Backing::Nothing;
        self.images.release();
    }

    /// Says that the application has given up its pointer.
    pub fn unmap(&self) {
        self.mirror().inspect(|mirror| mirror.set_mapped(false));
    }

    /// The address of the first byte, which stays valid and coherent until the memory is freed.
    /// Flushing and invalidating therefore have nothing to do.
    pub fn map(&self) -> Result<NonNull<u8>> {
        let _making = self.making.lock();
        match &*self.backing.read() {
            Backing::Shared(shared) => return Ok(shared.pointer),
            Backing::Mirrored(mirror) => {
                mirror.set_mapped(true);
                return Ok(mirror.pointer());
            }
            Backing::Segments(_) => {
                let code = ash::vk::Result::ERROR_MEMORY_MAP_FAILED;
                return Err(Error::new(code, "the memory is not host-visible"));
            }
            Backing::Nothing => {}
        }
        let gpu = &self.gpu;
        let size = padded(self.size, Self::max_host_buffer(&gpu.abilities));
        let (pointer, backing) = match SharedBuffer::new(gpu, size)? {
            Some(shared) => (shared.pointer, Backing::Shared(shared)),
            None => {
                let mirror = Mirror::new(gpu.application_buffer(size)?)?;
                self.is_mirrored.store(true, Ordering::Relaxed);
                (mirror.pointer(), Backing::Mirrored(Arc::new(mirror)))
            }
        };
        *self.backing.write() = backing;
        Ok(pointer)
    }

    /// Only the queue calls this.
    pub fn note_device_write(&self, bytes: Range<u64>) {
        let [start, end] = &self.device_writes;
        start.store(bytes.start.min(start.load(Ordering::Relaxed)), Ordering::Relaxed);
        end.store(bytes.end.max(end.load(Ordering::Relaxed)), Ordering::Relaxed);
    }

    /// The words of `bytes`, if they are mapped and only the application can have written them.
    #[allow(unsafe_code)]
    pub fn peek(&self, bytes: Range<u64>) -> Option<Vec<u32>> {
        let [start, end] = self.device_writes.each_ref().map(|it| it.load(Ordering::Relaxed));
        if start < bytes.end && bytes.start < end || bytes.end > self.size {
            return None;
        }
        let backing = self.backing.read();
        let mapping = match &*backing {
            Backing::Shared(shared) => shared.pointer,
            Backing::Mirrored(mirror) => mirror.pointer(),
            Backing::Nothing | Backing::Segments(_) => return None,
        };
        // SAFETY: the mapping holds these bytes, and lasts while `backing` is locked. A command is
        // about to read them, so Vulkan keeps the application from writing them now.
        let word = |at: u64| unsafe { mapping.add(at as usize).cast::<u32>().read_unaligned() };
        Some(
            (0..(bytes.end - bytes.start) / 4).map(|index| word(bytes.start + 4 * index)).collect(),
        )
    }

    /// Whether the application maps a copy, and not the buffer itself.
    #[inline]
    pub fn is_mirrored(&self) -> bool {
        self.is_mirrored.load(Ordering::Relaxed)
    }

    /// That copy, unless the memory has been freed.
    pub fn mirror(&self) -> Option<Arc<Mirror>> {
        match &*self.backing.read() {
            Backing::Mirrored(mirror) => Some(mirror.clone()),
            _ => None,
        }
    }

    /// The host buffer, if the application maps that directly.
    pub fn shared(&self) -> Option<wgpu::Buffer> {
        match &*self.backing.read() {
            Backing::Shared(shared) => Some(shared.buffer.clone()),
            _ => None,
        }
    }
}
