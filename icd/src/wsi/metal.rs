//! Creating Metal surfaces.

use super::surface;
use crate::handle::Allocator;
use ash::vk;
use vow::wsi::MetalWindow;

pub unsafe extern "system" fn create(
    _: vk::Instance,
    info: *const vk::MetalSurfaceCreateInfoEXT,
    allocator: Allocator,
    out: *mut vk::SurfaceKHR,
) -> vk::Result {
    // SAFETY: the pointers are valid, and the layer outlives the surface's use.
    unsafe { surface::create(allocator, out, || MetalWindow::new((*info).p_layer)) }
}
