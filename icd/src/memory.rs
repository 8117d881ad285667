//! Device memory. All that can be mapped is coherent, and stays mapped while it lives.

use crate::device::{with_device, with_device_void};
use crate::guard::guard_void;
use crate::handle::{Allocator, Handle};
use crate::raw;
use ash::vk;
use std::ffi::c_void;

use vow::Result;
use vow::object::{Allocation, MEMORY_TYPES};

/// Any memory type can hold any resource.
pub const EVERY_TYPE: u32 = (1 << MEMORY_TYPES.len()) - 1;

impl Handle for vk::DeviceMemory {
    type Object = Allocation;
}

pub unsafe extern "system" fn allocate(
    device: vk::Device,
    info: *const vk::MemoryAllocateInfo,
    allocator: Allocator,
    out: *mut vk::DeviceMemory,
) -> vk::Result {
    // SAFETY: the device is live, and the pointers are valid.
    unsafe {
        with_device(device, |device| {
            let info = &*info;
            let allocate =
                || Allocation::new(&device.inner, info.allocation_size, info.memory_type_index);
            Handle::create_at(out, device.queue.with_room(allocate)?, allocator)
        })
    }
}

pub unsafe extern "system" fn map(
    device: vk::Device,
    memory: vk::DeviceMemory,
    offset: u64,
    _size: u64,
    _: vk::MemoryMapFlags,
    out: *mut *mut c_void,
) -> vk::Result {
    // SAFETY: both handles are live, the offset lies in the memory, and the output is writable.
    unsafe {
        with_device(device, |device| {
            let start = device.queue.with_room(|| memory.required()?.memory.map())?;
            out.write(start.add(offset as usize).as_ptr().cast());
            Ok(())
        })
    }
}

pub unsafe extern "system" fn map2(
    device: vk::Device,
    info: *const vk::MemoryMapInfoKHR,
    out: *mut *mut c_void,
) -> vk::Result {
    // SAFETY: the structure holds the first version's arguments.
    unsafe { map(device, (*info).memory, (*info).offset, (*info).size, (*info).flags, out) }
}

pub unsafe extern "system" fn unmap(_: vk::Device, memory: vk::DeviceMemory) {
    // SAFETY: the memory is live.
    guard_void(|| _ = unsafe { memory.optional() }.inspect(|it| it.memory.unmap()));
}

pub unsafe extern "system" fn unmap2(
    device: vk::Device,
    info: *const vk::MemoryUnmapInfoKHR,
) -> vk::Result {
    // SAFETY: the structure holds the first version's arguments.
    unsafe { unmap(device, (*info).memory) };
    vk::Result::SUCCESS
}

/// Tries every bind, gives each its status if its `chain` asks, and returns the first failure.
pub unsafe fn bind_each<Info>(
    infos: &[Info],
    chain: impl Fn(&Info) -> *const c_void,
    bind: impl Fn(&Info) -> Result<()>,
) -> Result<()> {
    let mut outcome = Ok(());
    for info in infos {
        let result = bind(info);
        // SAFETY: the chain is valid, and a status points to a writable result.
        unsafe {
            if let Some(status) = raw::find::<vk::BindMemoryStatusKHR>(chain(info)) {
                status.p_result.write(
                    result.as_ref().map_or_else(|error| error.code, |()| vk::Result::SUCCESS),
                );
            }
        }
        outcome = outcome.and(result);
    }
    outcome
}

/// Flushing and invalidating, which coherent memory does not need.
pub extern "system" fn synchronize_ranges(
    _: vk::Device,
    _: u32,
    _: *const vk::MappedMemoryRange,
) -> vk::Result {
    vk::Result::SUCCESS
}

/// No memory type is lazily allocated, so all of it counts as committed.
pub unsafe extern "system" fn get_commitment(
    device: vk::Device,
    memory: vk::DeviceMemory,
    out: *mut u64,
) {
    // SAFETY: the handles are live, and the output is writable.
    unsafe { with_device_void(device, |_| memory.required().map(|it| out.write(it.memory.size))) }
}

/// The only peer of the one device is itself.
pub unsafe extern "system" fn get_peer_features(
    _: vk::Device,
    _heap: u32,
    _local: u32,
    _remote: u32,
    out: *mut vk::PeerMemoryFeatureFlags,
) {
    use vk::PeerMemoryFeatureFlags as Peer;
    // SAFETY: the output is writable.
    unsafe { out.write(Peer::COPY_SRC | Peer::COPY_DST | Peer::GENERIC_SRC | Peer::GENERIC_DST) }
}

/// Fills the second version of a resource's requirements.
pub unsafe fn answer(requirements: vk::MemoryRequirements, out: *mut vk::MemoryRequirements2) {
    // SAFETY: `out` starts a writable chain.
    unsafe {
        (*out).memory_requirements = requirements;
        if let Some(dedicated) = raw::find_mut::<vk::MemoryDedicatedRequirements>((*out).p_next) {
            dedicated.prefers_dedicated_allocation = vk::FALSE;
            dedicated.requires_dedicated_allocation = vk::FALSE;
        }
    }
}
