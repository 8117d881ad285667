//! The sizes, budgets and use of a Vulkan host's heaps.

#![allow(unsafe_code)]

use crate::host::{HeapState, HostHeaps};
use ash::vk::{self, MemoryPropertyFlags as Flags};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

pub struct VulkanHeaps {
    pub(super) instance: ash::Instance,
    pub(super) physical: vk::PhysicalDevice,
    memory: vk::PhysicalDeviceMemoryProperties,
    /// The heaps that wgpu's allocator takes device-local and mapped memory from.
    indices: [usize; 2],
    has_budget: bool,
    /// The bytes that wgpu holds in each heap.
    held: [AtomicU64; vk::MAX_MEMORY_HEAPS],
    spills: AtomicU64,
}

impl VulkanHeaps {
    /// # Safety
    /// `physical` belongs to `instance`, which has API `version` and outlives every call of
    /// [`HostHeaps::state`].
    pub unsafe fn new(instance: ash::Instance, physical: vk::PhysicalDevice, version: u32) -> Self {
        // SAFETY: as the caller promises.
        let (memory, extensions) = unsafe {
            (
                instance.get_physical_device_memory_properties(physical),
                instance.enumerate_device_extension_properties(physical).unwrap_or_default(),
            )
        };
        let mut names = extensions.iter().flat_map(|it| it.extension_name_as_c_str());
        let has_budget = version >= vk::API_VERSION_1_1
            && names.any(|name| name == ash::ext::memory_budget::NAME);
        Self {
            instance,
            physical,
            memory,
            indices: indices(&memory),
            has_budget,
            held: Default::default(),
            spills: 0.into(),
        }
    }

    pub(super) fn allocated(&self, memory_type: u32, size: u64) {
        self.held_in(memory_type).fetch_add(size, Ordering::Relaxed);
    }

    pub(super) fn freed(&self, memory_type: u32, size: u64) {
        self.held_in(memory_type).fetch_sub(size, Ordering::Relaxed);
    }

    /// The first of the `allowed` memory types that lies off the card.
    pub(super) fn system_type(&self, allowed: u32) -> Option<u32> {
        let mut types = (0..).zip(self.memory.memory_types_as_slice());
        let is_off_card = |it: &vk::MemoryType| !it.property_flags.contains(Flags::DEVICE_LOCAL);
        types.find(|(index, it)| allowed >> index & 1 == 1 && is_off_card(it)).map(|it| it.0)
    }

    pub(super) fn spilled(&self) {
        self.spills.fetch_add(1, Ordering::Relaxed);
    }

    fn held_in(&self, memory_type: u32) -> &AtomicU64 {
        &self.held[self.memory.memory_types[memory_type as usize].heap_index as usize]
    }
}

fn indices(memory: &vk::PhysicalDeviceMemoryProperties) -> [usize; 2] {
    let types = memory.memory_types_as_slice();
    let first = |flags| types.iter().find(|it| it.property_flags.contains(flags));
    let coherent = Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
    let mapped = first(coherent | Flags::HOST_CACHED).or_else(|| first(coherent));
    [first(Flags::DEVICE_LOCAL), mapped].map(|it| it.map_or(0, |it| it.heap_index as usize))
}

impl HostHeaps for VulkanHeaps {
    fn sizes(&self) -> [u64; 2] {
        self.indices.map(|index| self.memory.memory_heaps[index].size)
    }

    fn are_one(&self) -> bool {
        let [local, mapped] = self.indices;
        local == mapped
    }

    fn held(&self) -> [u64; 2] {
        self.indices.map(|index| self.held[index].load(Ordering::Relaxed))
    }

    fn spills(&self) -> u64 {
        self.spills.load(Ordering::Relaxed)
    }

    fn state(&self) -> [HeapState; 2] {
        let mut told = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        if self.has_budget {
            let mut memory = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut told);
            // SAFETY: the instance is live, and has this function and the device this extension.
            unsafe {
                self.instance.get_physical_device_memory_properties2(self.physical, &mut memory);
            }
        }
        self.indices.map(|index| {
            let size = self.memory.memory_heaps[index].size;
            let budget = if self.has_budget { told.heap_budget[index].min(size) } else { size };
            // Some hosts count memory only once it has been touched.
            let used = told.heap_usage[index].max(self.held[index].load(Ordering::Relaxed));
            HeapState { size, budget, used }
        })
    }
}

impl fmt::Debug for VulkanHeaps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "VulkanHeaps({:?})", self.sizes())
    }
}
