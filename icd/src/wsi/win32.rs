//! Creating Win32 surfaces.

use super::surface;
use crate::handle::Allocator;
use ash::vk;
use vow::wsi::Win32Window;

pub unsafe extern "system" fn create(
    _: vk::Instance,
    info: *const vk::Win32SurfaceCreateInfoKHR,
    allocator: Allocator,
    out: *mut vk::SurfaceKHR,
) -> vk::Result {
    // SAFETY: the pointers are valid.
    unsafe {
        let window = Win32Window { instance: (*info).hinstance, window: (*info).hwnd };
        surface::create(allocator, out, || Ok(window))
    }
}

/// GDI shows frames where the host cannot.
pub unsafe extern "system" fn supports(_: vk::PhysicalDevice, _family: u32) -> vk::Bool32 {
    vk::TRUE
}
