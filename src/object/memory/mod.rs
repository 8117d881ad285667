//! Device memory.
//!
//! Each memory object is one wgpu buffer, made when it is first needed, so memory that only holds
//! images costs nothing. Host-visible memory is coherent in one of two ways: the application maps
//! the buffer's own memory, or it maps a [`Mirror`] that the queue keeps in step.

mod mirror;

pub use mirror::{MIRROR_BLOCK, Mirror};

use super::{BoundImages, Device, Id, Lifetime, debug_by_id};
use crate::host::{Abilities, EVERY_BUFFER_USAGE, Gpu, SharedBuffer};
use crate::{Error, Result};
use ash::vk::MemoryPropertyFlags as Flags;
use parking_lot::Mutex;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU64, Ordering};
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

/// The bytes that are allocated from each of a device's heaps.
#[derive(Debug, Default)]
pub struct Heaps([AtomicU64; MEMORY_TYPES.len()]);

pub struct Memory {
    pub id: Id,
    pub lifetime: Lifetime,
    pub size: u64,
    pub images: BoundImages,
    type_index: usize,
    gpu: Arc<Gpu>,
    heaps: Arc<Heaps>,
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
        let used = device.heaps.0.get(type_index);
        let used = used.ok_or_else(|| Error::invalid(format!("no memory type {type_index}")))?;
        let abilities = &device.gpu.abilities;
        let (max_size, heap_size) = (Self::max_size(abilities), Self::heap_size(abilities));
        if size > max_size {
            return Err(Error::out_of_device_memory(format!(
                "an allocation of {size} bytes is above the limit of {max_size}"
            )));
        }
        let grow = |used| Some(used + size).filter(|total| *total <= heap_size);
        used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow).map_err(|used| {
            Error::out_of_device_memory(format!(
                "no room for {size} bytes: {used} of the heap's {heap_size} are in use"
            ))
        })?;
        Ok(Arc::new(Self {
            id: Id::unique(),
            lifetime: Lifetime::default(),
            size,
            images: BoundImages::default(),
            type_index,
            gpu: device.gpu.clone(),
            heaps: device.heaps.clone(),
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

impl Drop for Memory {
    fn drop(&mut self) {
        self.heaps.0[self.type_index].fetch_sub(self.size, Ordering::Relaxed);
    }
}
