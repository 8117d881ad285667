//! Buffers that stay mapped while the device uses them, which wgpu allows only beneath its own API.

#![allow(unsafe_code)]

use crate::host::{EVERY_BUFFER_USAGE, MAP_ALIGNMENT, SharedBuffer};
use crate::{Error, Result};
use wgpu::BufferUses;
use wgpu::hal::{self, Device as _};

/// `None` if the host has no coherent mapping to give.
pub fn shared_buffer(device: &wgpu::Device, size: u64) -> Result<Option<SharedBuffer>> {
    match device.adapter_info().backend {
        #[cfg(not(target_vendor = "apple"))]
        wgpu::Backend::Vulkan => through::<hal::api::Vulkan>(device, size),
        #[cfg(windows)]
        wgpu::Backend::Dx12 => through::<hal::api::Dx12>(device, size),
        #[cfg(target_vendor = "apple")]
        wgpu::Backend::Metal => through::<hal::api::Metal>(device, size),
        _ => Ok(None),
    }
}

/// Creates and maps a buffer through hal, so that wgpu takes it for an unmapped one.
fn through<A: hal::Api>(device: &wgpu::Device, size: u64) -> Result<Option<SharedBuffer>> {
    // SAFETY: the hal device is only used to create a buffer, and is not destroyed.
    let Some(hal_device) = (unsafe { device.as_hal::<A>() }) else { return Ok(None) };
    // `MAP_READ` without `MAP_WRITE` selects cached system memory, which is what the memory type
    // promises, and leaves a discrete GPU's own memory to the device-local type.
    let usage = BufferUses::MAP_READ
        | BufferUses::COPY_SRC
        | BufferUses::COPY_DST
        | BufferUses::INDEX
        | BufferUses::VERTEX
        | BufferUses::UNIFORM
        | BufferUses::STORAGE_READ_ONLY
        | BufferUses::STORAGE_READ_WRITE
        | BufferUses::INDIRECT
        | BufferUses::QUERY_RESOLVE;
    let label = Some("mapped memory");
    let memory_flags = hal::MemoryFlags::PREFER_COHERENT;
    let descriptor = hal::BufferDescriptor { label, size, usage, memory_flags };
    // SAFETY: the size is not zero and is within the device's limit, which `Memory` checks.
    let (raw, _) = unsafe { hal_device.create_buffer(&descriptor) }.map_err(|error| {
        Error::out_of_device_memory(format!("the host has no {size} bytes to map: {error}"))
    })?;
    // SAFETY: the buffer is mappable and the range is all of it. On these three backends
    // the mapping lasts as long as the buffer, and the device may use it meanwhile.
    let mapping = unsafe { hal_device.map_buffer(&raw, 0..size) }.ok();
    let usable = |mapping: &hal::BufferMapping| {
        mapping.is_coherent && mapping.ptr.addr().get().is_multiple_of(MAP_ALIGNMENT)
    };
    let Some(mapping) = mapping.filter(usable) else {
        // SAFETY: the buffer was never used.
        unsafe { hal_device.destroy_buffer(raw) };
        return Ok(None);
    };
    drop(hal_device);
    let usage = EVERY_BUFFER_USAGE;
    let descriptor = wgpu::BufferDescriptor { label, size, usage, mapped_at_creation: false };
    // SAFETY: the buffer is from this device, with this size and these usages. Its contents are
    // whatever the memory held, as Vulkan allows.
    let buffer = unsafe { device.create_buffer_from_hal::<A>(raw, &descriptor) };
    Ok(Some(SharedBuffer { buffer, pointer: mapping.ptr }))
}
