//! The memory types and their heaps: how much of each is allocated, and how much more can be.

use super::Memory;
use crate::host::Abilities;
use crate::object::Device;
use crate::{Error, Result};
use ash::vk::{MemoryPropertyFlags as Flags, MemoryType};
use parking_lot::Mutex;
use std::sync::Arc;

/// Type `n` comes from heap `n`.
///
/// Programs take the first type that has what they ask for, so only those that ask for memory that
/// is both device-local and host-visible get the last. It is really the same as the one before.
pub const MEMORY_TYPES: [MemoryType; 3] = [
    memory_type(0, Flags::DEVICE_LOCAL, Flags::empty()),
    memory_type(1, MAPPABLE, Flags::HOST_CACHED),
    memory_type(2, MAPPABLE, Flags::DEVICE_LOCAL),
];

const MAPPABLE: Flags =
    Flags::from_raw(Flags::HOST_VISIBLE.as_raw() | Flags::HOST_COHERENT.as_raw());

const fn memory_type(heap_index: u32, flags: Flags, more: Flags) -> MemoryType {
    MemoryType { property_flags: Flags::from_raw(flags.as_raw() | more.as_raw()), heap_index }
}

/// The last heap is small, as on a card without resizable BAR. Programs that would put their
/// weights or meshes there then fall back to the first, which is faster. In a page it competes with
/// the other mapped heap.
const SMALL_HEAP: u64 = if cfg!(target_family = "wasm") { 64 << 20 } else { 256 << 20 };

/// A page's memory ends at 2 GiB, and holds two copies of each mapped byte beside the program.
const BROWSER_MAPPED_HEAP: u64 = 768 << 20;

type PerHeap = [u64; MEMORY_TYPES.len()];

/// The bytes that are allocated from each of a physical device's heaps.
#[derive(Debug, Default)]
pub struct Heaps(Mutex<PerHeap>);

impl Heaps {
    /// The host's own sizes. A browser does not tell them, and then they are a guess.
    pub fn sizes(abilities: &Abilities) -> PerHeap {
        let guess = (Memory::max_host_buffer(abilities).next_power_of_two() * 2).max(2 << 30);
        let [local, mapped] = match &abilities.heaps {
            Some(heaps) => heaps.sizes(),
            None if cfg!(target_family = "wasm") => [guess, BROWSER_MAPPED_HEAP],
            None => [guess; 2],
        };
        [local, mapped, SMALL_HEAP.min(local / 4)]
    }

    /// `heapUsage`.
    pub fn allocated(&self) -> PerHeap {
        *self.0.lock()
    }

    /// `heapBudget`: what the host offers, less the driver's own memory and headroom.
    pub fn budgets(&self, abilities: &Abilities) -> PerHeap {
        budgets(abilities, self.allocated())
    }
}

fn budgets(abilities: &Abilities, allocated: PerHeap) -> PerHeap {
    let sizes = Heaps::sizes(abilities);
    let Some(host) = &abilities.heaps else { return sizes };
    let ([local_state, mapped_state], [local, mapped, small]) = (host.state(), allocated);
    std::array::from_fn(|index| {
        let (state, promised) = match index {
            0 => (local_state, local),
            _ => (mapped_state, mapped + small),
        };
        let promised = if host.are_one() { allocated.iter().sum() } else { promised };
        // An allocation takes the host's memory only as resources are bound to it.
        let others = state.used.max(promised) - allocated[index];
        state.budget.saturating_sub(others + state.headroom()).min(sizes[index]).max(1)
    })
}

/// What a `VkDeviceMemory` stands for. Dropping it makes room in the heap at once, though stale
/// buffers, descriptors and commands may still refer to the memory.
pub struct Allocation {
    pub memory: Arc<Memory>,
    heaps: Arc<Heaps>,
}

impl Allocation {
    pub fn new(device: &Device, size: u64, type_index: u32) -> Result<Self> {
        let memory = Memory::new(&device.gpu, size, type_index)?;
        let mut allocated = device.heaps.0.lock();
        let budget = budgets(&device.gpu.abilities, *allocated)[memory.type_index];
        let used = &mut allocated[memory.type_index];
        if *used + size > budget {
            return Err(Error::out_of_device_memory(format!(
                "no room for {size} bytes: {used} of the heap's budget of {budget} are in use"
            )));
        }
        *used += size;
        Ok(Self { memory, heaps: device.heaps.clone() })
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.memory.free();
        self.heaps.0.lock()[self.memory.type_index] -= self.memory.size;
    }
}
