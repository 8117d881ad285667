//! Device memory.
//!
//! Device-local memory has wgpu buffers only in the [`Segments`] where buffers are bound.
//! Host-visible memory is one wgpu buffer, made when it is first needed, and is coherent in one of
//! two ways: the application maps the buffer's own memory, or it maps a [`Mirror`] that the queue
//! keeps in step.

mod heap;
mod mirror;
mod segments;

pub use heap::{Allocation, Heaps};
pub use mirror::{MIRROR_BLOCK, Mirror};

use super::{BoundImages, BufferRange, Id, Lifetime, debug_by_id};
use crate::format::MAX_RESOURCE_SIZE;
use crate::host::{Abilities, EVERY_BUFFER_USAGE, Gpu, SharedBuffer};
use crate::{Error, Result};
use ash::vk::MemoryPropertyFlags as Flags;
use parking_lot::{Mutex, RwLock};
use segments::{Move, Segments};
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// The memory types, by index. Type `n` comes from heap `n`.
pub const MEMORY_TYPES: [Flags; 2] = [
    Flags::DEVICE_LOCAL,
    Flags::from_raw(
        Flags::HOST_VISIBLE.as_raw() | Flags::HOST_COHERENT.as_raw() | Flags::HOST_CACHED.as_raw(),
    ),
];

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
    pub lifetime: Lifetime,
    pub size: u64,
    pub images: BoundImages,
    type_index: usize,
    gpu: Arc<Gpu>,
    /// Holds the bytes, if the memory is device-local.
    segments: RwLock<Segments<wgpu::Buffer>>,
    is_freed: AtomicBool,
    /// Holds them if it is host-visible.
    mapping: OnceLock<Mapping>,
    /// Held while the mapping is made, which can fail and so cannot happen inside the `OnceLock`.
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

enum Mapping {
    Shared(SharedBuffer),
    Mirrored(Arc<Mirror>),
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
        memory.claim(0..size)?;
        Ok(BufferRange { memory, offset: 0, size })
    }

    pub fn new(gpu: &Arc<Gpu>, size: u64, type_index: u32) -> Result<Arc<Self>> {
        let type_index = type_index as usize;
        let Some(flags) = MEMORY_TYPES.get(type_index) else {
            return Err(Error::invalid(format!("no memory type {type_index}")));
        };
        let max_host_buffer = Self::max_host_buffer(&gpu.abilities);
        let max_size = match flags.contains(Flags::HOST_VISIBLE) {
            true => max_host_buffer,
            false => Self::max_size(&gpu.abilities).max(MAX_RESOURCE_SIZE),
        };
        if size > max_size {
            return Err(Error::out_of_device_memory(format!(
                "an allocation of {size} bytes is above the limit of {max_size}"
            )));
        }
        Ok(Arc::new(Self {
            id: Id::unique(),
            lifetime: Lifetime::default(),
            size,
            images: BoundImages::default(),
            type_index,
            gpu: gpu.clone(),
            segments: Segments::new(size, max_host_buffer).into(),
            is_freed: false.into(),
            mapping: OnceLock::new(),
            making: Mutex::new(()),
        }))
    }

    pub fn is_host_visible(&self) -> bool {
        MEMORY_TYPES[self.type_index].contains(Flags::HOST_VISIBLE)
    }

    /// Gives `bytes` a place in one host buffer. Binding is the last call that can tell the
    /// application that the host has no room.
    pub fn claim(&self, bytes: Range<u64>) -> Result<()> {
        if self.is_host_visible() {
            return self.mapping().map(drop);
        }
        self.segments.write().claim(bytes, |size| self.gpu.application_buffer(size))
    }

    /// Whether the queue must call [`Self::encode_moves`] before the latest claims are used.
    pub fn has_moves(&self) -> bool {
        self.segments.read().has_moves()
    }

    pub fn encode_moves(&self, encoder: &mut wgpu::CommandEncoder) {
        for Move { from, to, size } in self.segments.write().take_moves() {
            encoder.copy_buffer_to_buffer(&from.0, from.1, &to.0, to.1, size);
        }
    }

    /// Whether one host buffer holds all of `bytes`, which start in a range that was claimed.
    pub fn is_contiguous(&self, bytes: Range<u64>) -> bool {
        bytes.end <= self.size
            && (self.is_host_visible() || self.segments.read().locate(bytes).is_some())
    }

    /// The host buffer that holds `bytes`, and where they start in it. That is the same as in the
    /// memory modulo 256, and the bytes may be rounded up to a multiple of that.
    pub fn locate(&self, bytes: Range<u64>) -> Result<(wgpu::Buffer, u64)> {
        if self.is_host_visible() {
            let buffer = match self.mapping()? {
                Mapping::Shared(shared) => &shared.buffer,
                Mapping::Mirrored(mirror) => &mirror.buffer,
            };
            return Ok((buffer.clone(), bytes.start));
        }
        if let Some((buffer, offset)) = self.segments.read().locate(bytes.clone()) {
            return Ok((buffer.clone(), offset));
        }
        // Programs leave stale descriptors in sets, and get away with it if no shader reads them.
        if self.is_freed.load(Ordering::Relaxed) {
            let lead = bytes.start % PADDING;
            let size = (lead + bytes.end - bytes.start).next_multiple_of(PADDING) + PADDING;
            return Ok((self.gpu.buffer("freed memory", size, EVERY_BUFFER_USAGE)?, lead));
        }
        Err(Error::invalid(format!("bytes {bytes:?} of {self:?} lie in no buffer")))
    }

    /// As [`Self::locate`], for all the bytes around `offset` at once. `None` in the rarer cases.
    pub fn placement(&self, offset: u64) -> Option<Placement> {
        if !self.is_host_visible() {
            return self.segments.read().placement(offset);
        }
        let (buffer, bytes) = (self.locate(0..0).ok()?.0, 0..self.size.next_multiple_of(PADDING));
        Some(Placement { id: self.id, buffer, bytes, origin: 0 })
    }

    /// Gives device-local memory back to the host, whatever still refers to it.
    fn free(&self) {
        self.is_freed.store(true, Ordering::Relaxed);
        self.segments.write().clear();
    }

    /// The address of the first byte, which stays valid and coherent as long as the memory lives.
    /// Unmapping, flushing and invalidating therefore have nothing to do.
    pub fn map(&self) -> Result<NonNull<u8>> {
        if !self.is_host_visible() {
            let code = ash::vk::Result::ERROR_MEMORY_MAP_FAILED;
            return Err(Error::new(code, "the memory is not host-visible"));
        }
        Ok(match self.mapping()? {
            Mapping::Shared(shared) => shared.pointer,
            Mapping::Mirrored(mirror) => mirror.pointer(),
        })
    }

    /// What the application maps, if that is not the buffer itself.
    pub fn mirror(&self) -> Option<&Arc<Mirror>> {
        match self.mapping.get()? {
            Mapping::Mirrored(mirror) => Some(mirror),
            Mapping::Shared(_) => None,
        }
    }

    /// The host buffer, if the application maps that directly.
    pub fn shared(&self) -> Option<&wgpu::Buffer> {
        match self.mapping.get()? {
            Mapping::Shared(shared) => Some(&shared.buffer),
            Mapping::Mirrored(_) => None,
        }
    }

    fn mapping(&self) -> Result<&Mapping> {
        if let Some(mapping) = self.mapping.get() {
            return Ok(mapping);
        }
        let _making = self.making.lock();
        if let Some(mapping) = self.mapping.get() {
            return Ok(mapping);
        }
        let gpu = &self.gpu;
        let size = padded(self.size, Self::max_host_buffer(&gpu.abilities));
        let mapping = match gpu.leaving_headroom(|| SharedBuffer::new(gpu, size))? {
            Some(shared) => Mapping::Shared(shared),
            None => Mapping::Mirrored(Arc::new(Mirror::new(gpu.application_buffer(size)?)?)),
        };
        Ok(self.mapping.get_or_init(|| mapping))
    }
}
