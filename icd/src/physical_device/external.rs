//! Sharing with other processes and APIs: no handle type can be imported or exported.

use ash::vk;

pub unsafe extern "system" fn get_buffer(
    _: vk::PhysicalDevice,
    info: *const vk::PhysicalDeviceExternalBufferInfo,
    out: *mut vk::ExternalBufferProperties,
) {
    // SAFETY: both structures are valid.
    let (info, out) = unsafe { (&*info, &mut *out) };
    // The specification says that a handle type is always compatible with itself.
    out.external_memory_properties =
        vk::ExternalMemoryProperties::default().compatible_handle_types(info.handle_type);
}

pub unsafe extern "system" fn get_semaphore(
    _: vk::PhysicalDevice,
    _: *const vk::PhysicalDeviceExternalSemaphoreInfo,
    out: *mut vk::ExternalSemaphoreProperties,
) {
    // SAFETY: the structure is valid.
    let out = unsafe { &mut *out };
    *out = vk::ExternalSemaphoreProperties { p_next: out.p_next, ..Default::default() };
}

pub unsafe extern "system" fn get_fence(
    _: vk::PhysicalDevice,
    _: *const vk::PhysicalDeviceExternalFenceInfo,
    out: *mut vk::ExternalFenceProperties,
) {
    // SAFETY: the structure is valid.
    let out = unsafe { &mut *out };
    *out = vk::ExternalFenceProperties { p_next: out.p_next, ..Default::default() };
}
