//! Heaps that run out: one of the device's own, and one of system memory.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char};
use std::sync::OnceLock;
use std::{ptr, slice};

use ash::ext;
use ash::vk::{self, MemoryPropertyFlags as Flags};
use parking_lot::Mutex;

use crate::work::COUNTS;
use crate::{SETTINGS, find, intercept};

const DEFAULT_HEAP: u64 = 8 << 30;
const SYSTEM_HEAP: u64 = 16 << 30;

struct Heaps {
    used: [u64; 2],
    /// The heap and the size of each allocation.
    allocations: BTreeMap<vk::DeviceMemory, (usize, u64)>,
}

static HEAPS: Mutex<Heaps> = Mutex::new(Heaps { used: [0; 2], allocations: BTreeMap::new() });

/// What this process can have of each heap.
fn budgets() -> [u64; 2] {
    let own = SETTINGS.heap.map_or(u64::MAX, |size| size - SETTINGS.taken.unwrap_or(0));
    [own, SYSTEM_HEAP]
}

/// The pretended GPU's memory types. Type `n` comes from heap `n`.
const GPU_TYPES: [Flags; 2] = [
    Flags::DEVICE_LOCAL,
    Flags::from_raw(
        Flags::HOST_VISIBLE.as_raw() | Flags::HOST_COHERENT.as_raw() | Flags::HOST_CACHED.as_raw(),
    ),
];

static REAL_TYPES: OnceLock<Vec<vk::MemoryType>> = OnceLock::new();

/// The real driver's memory type behind the one that the client names, and the heap that pays.
fn real_type(named: u32) -> (u32, usize) {
    let types = REAL_TYPES.get().expect("the client has asked for the memory types");
    if SETTINGS.gpu {
        let real =
            types.iter().position(|it| it.property_flags.contains(GPU_TYPES[named as usize]));
        (real.expect("the real driver has such memory") as u32, named as usize)
    } else {
        (named, usize::from(!types[named as usize].property_flags.contains(Flags::DEVICE_LOCAL)))
    }
}

fn change(memory: &mut vk::PhysicalDeviceMemoryProperties) {
    REAL_TYPES.get_or_init(|| memory.memory_types_as_slice().to_vec());
    if SETTINGS.gpu {
        (memory.memory_type_count, memory.memory_heap_count) = (2, 2);
        for (heap_index, property_flags) in (0..).zip(GPU_TYPES) {
            memory.memory_types[heap_index as usize] =
                vk::MemoryType { property_flags, heap_index };
        }
        memory.memory_heaps[0].size = DEFAULT_HEAP;
        memory.memory_heaps[1] = vk::MemoryHeap::default().size(SYSTEM_HEAP);
    }
    if let Some(size) = SETTINGS.heap {
        memory.memory_heaps[0].size = size;
    }
}

fn allow_every_type(requirements: &mut vk::MemoryRequirements) {
    if SETTINGS.gpu {
        requirements.memory_type_bits = 0b11;
    }
}

intercept! {
    vkGetPhysicalDeviceMemoryProperties: PFN_vkGetPhysicalDeviceMemoryProperties =
        |real, physical: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceMemoryProperties| {
        real(physical, out);
        change(&mut *out);
    }
    vkGetPhysicalDeviceMemoryProperties2: PFN_vkGetPhysicalDeviceMemoryProperties2 =
        |real, physical: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceMemoryProperties2| {
        real(physical, out);
        change(&mut (*out).memory_properties);
        let answer = find::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>((*out).p_next);
        if let Some(answer) = answer.filter(|_| SETTINGS.taken.is_some()) {
            answer.heap_budget[..2].copy_from_slice(&budgets());
            answer.heap_usage[..2].copy_from_slice(&HEAPS.lock().used);
        }
    }
    vkEnumerateDeviceExtensionProperties: PFN_vkEnumerateDeviceExtensionProperties =
        |real, physical: vk::PhysicalDevice, layer: *const c_char, count: *mut u32,
         out: *mut vk::ExtensionProperties| -> vk::Result {
        let mut total = 0;
        let _ = real(physical, layer, &mut total, ptr::null_mut());
        let mut all = vec![vk::ExtensionProperties::default(); total as usize];
        let _ = real(physical, layer, &mut total, all.as_mut_ptr());
        // A real card's budget says nothing of the pretended heaps.
        all.retain(|it| it.extension_name_as_c_str() != Ok(ext::memory_budget::NAME));
        if SETTINGS.taken.is_some() {
            let budget = vk::ExtensionProperties::default().spec_version(1);
            all.push(budget.extension_name(ext::memory_budget::NAME).expect("it fits"));
        }
        if out.is_null() {
            *count = all.len() as u32;
            return vk::Result::SUCCESS;
        }
        *count = (*count).min(all.len() as u32);
        out.copy_from(all.as_ptr(), *count as usize);
        if (*count as usize) < all.len() { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
    }
    vkCreateDevice: PFN_vkCreateDevice =
        |real, physical: vk::PhysicalDevice, info: *const vk::DeviceCreateInfo,
         allocator: *const vk::AllocationCallbacks, out: *mut vk::Device| -> vk::Result {
        let count = (*info).enabled_extension_count as usize;
        let mut names = slice::from_raw_parts((*info).pp_enabled_extension_names, count).to_vec();
        names.retain(|&name| CStr::from_ptr(name) != ext::memory_budget::NAME);
        real(physical, &(*info).enabled_extension_names(&names), allocator, out)
    }
    vkGetBufferMemoryRequirements: PFN_vkGetBufferMemoryRequirements =
        |real, device: vk::Device, buffer: vk::Buffer, out: *mut vk::MemoryRequirements| {
        real(device, buffer, out);
        allow_every_type(&mut *out);
    }
    vkGetImageMemoryRequirements: PFN_vkGetImageMemoryRequirements =
        |real, device: vk::Device, image: vk::Image, out: *mut vk::MemoryRequirements| {
        real(device, image, out);
        allow_every_type(&mut *out);
    }
    vkAllocateMemory: PFN_vkAllocateMemory =
        |real, device: vk::Device, info: *const vk::MemoryAllocateInfo,
         allocator: *const vk::AllocationCallbacks, out: *mut vk::DeviceMemory| -> vk::Result {
        let ((kind, heap), size) = (real_type((*info).memory_type_index), (*info).allocation_size);
        let mut heaps = HEAPS.lock();
        if heaps.used[heap] + size > budgets()[heap] {
            return vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
        }
        let result = real(device, &(*info).memory_type_index(kind), allocator, out);
        if result == vk::Result::SUCCESS {
            heaps.used[heap] += size;
            heaps.allocations.insert(*out, (heap, size));
            let mut counts = COUNTS.lock();
            counts.bytes_held += size;
            counts.peak_bytes_held = counts.peak_bytes_held.max(counts.bytes_held);
        }
        result
    }
    vkFreeMemory: PFN_vkFreeMemory =
        |real, device: vk::Device, memory: vk::DeviceMemory,
         allocator: *const vk::AllocationCallbacks| {
        let mut heaps = HEAPS.lock();
        if let Some((heap, size)) = heaps.allocations.remove(&memory) {
            heaps.used[heap] -= size;
            COUNTS.lock().bytes_held -= size;
        }
        real(device, memory, allocator)
    }
}
