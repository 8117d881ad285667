//! An HTML canvas as a window. It takes its size from the swapchain, and CSS scales it from there.

use super::{Alpha, Window};
use crate::Result;
use crate::host::Abilities;
use ash::vk;
use std::ptr::NonNull;
use wasm_bindgen::JsValue;
use web_sys::HtmlCanvasElement;
use wgpu::rwh::{WebCanvasWindowHandle, WebDisplayHandle};

pub struct CanvasWindow(pub HtmlCanvasElement);

impl Window for CanvasWindow {
    fn extent(&self) -> Result<Option<vk::Extent2D>> {
        Ok(None)
    }

    fn alpha(&self) -> Alpha {
        Alpha::Premultiplied
    }

    fn host_target(&self, _: &Abilities) -> Option<wgpu::SurfaceTargetUnsafe> {
        // The handle points into `self`, which its surface keeps in a box.
        let canvas: &JsValue = &self.0;
        Some(wgpu::SurfaceTargetUnsafe::RawHandle {
            raw_display_handle: Some(WebDisplayHandle::new().into()),
            raw_window_handle: WebCanvasWindowHandle::new(NonNull::from(canvas).cast()).into(),
        })
    }
}

/// Suspends the presenter until the browser is about to draw the page, or for a second if the page
/// is hidden. A canvas would take any number of frames, and show only the last.
pub(super) fn wait_for_refresh() {
    let refresh = js_sys::Promise::new(&mut |resolve, _| {
        // If this fails, the timeout ends the wait.
        let _ = web_sys::window().map(|window| window.request_animation_frame(&resolve));
    });
    let timeout = std::time::Duration::from_secs(1);
    crate::host::block_on(js_sys::futures::JsFuture::from(refresh), Some(timeout));
}
