//! Device memory.
//!
//! Each memory object is one wgpu buffer, made when it is first needed, so memory that only holds
//! images costs nothing. Host-visible memory is coherent in one of two ways: the application maps
//! the buffer's own memory, or it maps a [`Mirror`] that the queue keeps in step.

mod heap;
mod mirror;

pub use heap::{Allocation, Heaps};
pub use mirror::{MIRROR_BLOCK, Mirror};

use super::{BoundImages, Device, Id, Lifetime, debug_by_id};
use crate::host::{Abilities, EVERY_BUFFER_USAGE, Gpu, SharedBuffer};
use crate::{Error, Result};
use ash::vk::MemoryPropertyFlags as Flags;
use parking_lot::Mutex;
use std::ptr::NonNull;

use std::sync::{Arc, OnceLock};

/// The memory types, by index. Type `n` comes from heap `n`.
pub const MEMORY_TYPES: [Flags; 2] = [
    Flags::DEVICE_LOCAL,
    Flags::from_raw(
        Flags::HOST_VISIBLE.as_raw() | Flags::HOST_COHERENT.as_raw() | Flags::HOST_CACHED.as_raw(),
    ),
];

/// What a memory object's buffer is rounded up to, and then extended by.
const PADDING: u64 = 256;

pub struct Memory {
    pub id: Id,
    pub lifetime: Lifetime,
    pub size: u64,
    pub images: BoundImages,
    type_index: usize,
    gpu: Arc<Gpu>,

    storage: OnceLock<Storage>,
    /// Held while the storage is made, which can fail and so cannot happen inside the `OnceLock`.
    making: Mutex<()>,
}

debug_by_id!(Memory);

/// What holds a memory object's bytes.
pub enum Storage {
    DeviceLocal(wgpu::Buffer),
    Shared(SharedBuffer),
    Mirrored(Arc<Mirror>),
}

impl Storage {
    pub fn buffer(&self) -> &wgpu::Buffer {
        match self {
            Self::DeviceLocal(buffer) => buffer,
            Self::Shared(shared) => &shared.buffer,
            Self::Mirrored(mirror) => &mirror.buffer,
        }
    }
}

impl Memory {
    /// `maxMemoryAllocationSize` and `maxBufferSize`.
    pub fn max_size(abilities: &Abilities) -> u64 {
        (abilities.limits.max_buffer_size.min(1 << 32) / PADDING - 1) * PADDING
    }

    /// The size of each heap. WebGPU does not tell how much memory there is.
    pub fn heap_size(abilities: &Abilities) -> u64 {
        (Self::max_size(abilities).next_power_of_two() * 2).max(2 << 30)
    }

    pub fn new(device: &Device, size: u64, type_index: u32) -> Result<Arc<Self>> {
        let type_index = type_index as usize;
        if type_index >= MEMORY_TYPES.len() {
            return Err(Error::invalid(format!("no memory type {type_index}")));
        }
        let max_size = Self::max_size(&device.gpu.abilities);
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
            gpu: device.gpu.clone(),

            storage: OnceLock::new(),
            making: Mutex::new(()),
        }))
    }

    pub fn is_host_visible(&self) -> bool {
        MEMORY_TYPES[self.type_index].contains(Flags::HOST_VISIBLE)
    }

    /// The address of the first byte, which stays valid and coherent as long as the memory lives.
    /// Unmapping, flushing and invalidating therefore have nothing to do.
    pub fn map(&self) -> Result<NonNull<u8>> {
        let failed = |cause| Error::new(ash::vk::Result::ERROR_MEMORY_MAP_FAILED, cause);
        match self.storage().map_err(|error| failed(error.cause))? {
            Storage::DeviceLocal(_) => Err(failed("the memory is not host-visible".into())),
            Storage::Shared(shared) => Ok(shared.pointer),
            Storage::Mirrored(mirror) => Ok(mirror.pointer()),
        }
    }

    /// What the application maps, if that is not the buffer itself.
    pub fn mirror(&self) -> Option<&Arc<Mirror>> {
        match self.storage.get()? {
            Storage::Mirrored(mirror) => Some(mirror),
            Storage::DeviceLocal(_) | Storage::Shared(_) => None,
        }
    }

    pub fn storage(&self) -> Result<&Storage> {
        if let Some(storage) = self.storage.get() {
            return Ok(storage);
        }
        let _making = self.making.lock();
        if let Some(storage) = self.storage.get() {
            return Ok(storage);
        }
        let size = self.size.next_multiple_of(PADDING) + PADDING;
        let buffer = || self.gpu.buffer("device memory", size, EVERY_BUFFER_USAGE);
        let storage = if !self.is_host_visible() {
            Storage::DeviceLocal(buffer()?)
        } else if let Some(shared) = SharedBuffer::new(&self.gpu, size)? {
            Storage::Shared(shared)
        } else {
            Storage::Mirrored(Arc::new(Mirror::new(buffer()?)?))
        };
        Ok(self.storage.get_or_init(|| storage))
    }
}
