//! Surfaces on the canvases that a program names.

use ash::vk;
use std::ffi::{CStr, c_char};
use vow::wsi::CanvasWindow;
use vow::{Error, Result};
use wasm_bindgen::JsCast;
use web_sys::HtmlCanvasElement;

/// Gives the size of the window with that number, or false once it is closed.
type GetExtent = extern "C" fn(u32, &mut vk::Extent2D) -> bool;

pub type Create = unsafe extern "C" fn(
    vk::Instance,
    *const c_char,
    Option<GetExtent>,
    u32,
    *const vk::AllocationCallbacks,
    *mut vk::SurfaceKHR,
) -> vk::Result;

/// Without `get_extent` the swapchain decides the size.
pub unsafe extern "C" fn create(
    instance: vk::Instance,
    selector: *const c_char,
    get_extent: Option<GetExtent>,
    window: u32,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::SurfaceKHR,
) -> vk::Result {
    // SAFETY: the selector is a string.
    let selector = unsafe { CStr::from_ptr(selector) }.to_string_lossy();
    let open = || {
        let canvas = CanvasWindow::new(find_canvas(&selector)?);
        let Some(get_extent) = get_extent else { return Ok(canvas) };
        Ok(canvas.sized_by(move || {
            let mut extent = vk::Extent2D::default();
            get_extent(window, &mut extent).then_some(extent)
        }))
    };
    // SAFETY: the instance is live, the allocator is null or valid, and the output is writable.
    unsafe { vulkan_vow::create_surface(instance, allocator, out, open) }
}

fn find_canvas(selector: &str) -> Result<HtmlCanvasElement> {
    let find = || web_sys::window()?.document()?.query_selector(selector).ok()??.dyn_into().ok();
    find().ok_or_else(|| {
        let cause = format!("the selector {selector:?} names no canvas on the page");
        Error::new(vk::Result::ERROR_INITIALIZATION_FAILED, cause)
    })
}
