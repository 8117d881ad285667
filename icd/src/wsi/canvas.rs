//! Creating surfaces in a browser, for which Vulkan has no extension.

use ash::{prelude::VkResult, vk};
use vow::wsi::CanvasWindow;

/// Makes a surface that presents to `canvas`. The instance must have `VK_KHR_surface` enabled, and
/// `vkDestroySurfaceKHR` destroys the surface.
pub fn create_canvas_surface(canvas: web_sys::HtmlCanvasElement) -> VkResult<vk::SurfaceKHR> {
    let mut surface = vk::SurfaceKHR::null();
    let window = || Ok(CanvasWindow::new(canvas));
    // SAFETY: there is no allocator, and `surface` is writable.
    let result = unsafe { super::surface::create(std::ptr::null(), &mut surface, window) };
    result.result_with_success(surface)
}
