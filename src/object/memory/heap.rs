//! How much of each heap the application has allocated, and how much more it can have.

use super::{MEMORY_TYPES, Memory};
use crate::host::Abilities;
use crate::object::Device;
use crate::{Error, Result};
use parking_lot::Mutex;
use std::sync::Arc;

type PerHeap = [u64; MEMORY_TYPES.len()];

/// The bytes that are allocated from each of a physical device's heaps.
#[derive(Debug, Default)]
pub struct Heaps(Mutex<PerHeap>);

impl Heaps {
    /// The host's own sizes. WebGPU does not tell them, and then they are a guess.
    pub fn sizes(abilities: &Abilities) -> PerHeap {
        let guess = (Memory::max_host_buffer(abilities).next_power_of_two() * 2).max(2 << 30);
        abilities.heaps.as_ref().map_or([guess; 2], |heaps| heaps.sizes())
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
    let Some(host) = &abilities.heaps else { return Heaps::sizes(abilities) };
    let states = host.state();
    std::array::from_fn(|index| {
        let (state, own) = (states[index], allocated[index]);
        let promised = if host.are_one() { allocated.iter().sum() } else { own };
        // An allocation takes the host's memory only as resources are bound to it.
        let others = state.used.max(promised) - own;
        state.budget.saturating_sub(others + state.headroom()).max(1)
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
