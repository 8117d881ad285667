//! Creating headless surfaces.

use crate::handle::Allocator;
use ash::vk;
use vow::wsi::HeadlessWindow;

pub unsafe extern "system" fn create(
    _: vk::Instance,
    _: *const vk::HeadlessSurfaceCreateInfoEXT,
    allocator: Allocator,
    out: *mut vk::SurfaceKHR,
) -> vk::Result {
    // SAFETY: the pointers are valid.
    unsafe { super::surface::create(allocator, out, || Ok(HeadlessWindow)) }
}
