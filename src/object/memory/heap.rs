//! How much of each heap the application has allocated.

use super::{MEMORY_TYPES, Memory};
use crate::object::Device;
use crate::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The bytes that are allocated from each of a device's heaps.
#[derive(Debug, Default)]
pub struct Heaps([AtomicU64; MEMORY_TYPES.len()]);

/// What a `VkDeviceMemory` stands for. Dropping it makes room in the heap at once, though stale
/// buffers, descriptors and commands may still refer to the memory.
pub struct Allocation {
    pub memory: Arc<Memory>,
    heaps: Arc<Heaps>,
}

impl Allocation {
    pub fn new(device: &Device, size: u64, type_index: u32) -> Result<Self> {
        let memory = Memory::new(device, size, type_index)?;
        let heap_size = Memory::heap_size(&device.gpu.abilities);
        let grow = |used| Some(used + size).filter(|total| *total <= heap_size);
        let used = &device.heaps.0[memory.type_index];
        used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow).map_err(|used| {
            Error::out_of_device_memory(format!(
                "no room for {size} bytes: {used} of the heap's {heap_size} are in use"
            ))
        })?;
        Ok(Self { memory, heaps: device.heaps.clone() })
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.heaps.0[self.memory.type_index].fetch_sub(self.memory.size, Ordering::Relaxed);
    }
}
