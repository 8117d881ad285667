//! An HTML canvas as a window. It takes its size from the swapchain, and CSS scales it from there.

use super::window::surface_lost;
use super::{Alpha, Window};
use crate::Result;
use crate::host::Abilities;
use ash::vk;
use std::ptr::NonNull;
use wasm_bindgen::JsValue;
use web_sys::HtmlCanvasElement;
use wgpu::rwh::{WebCanvasWindowHandle, WebDisplayHandle};

pub struct CanvasWindow {
    canvas: HtmlCanvasElement,
    extent: Option<Box<dyn Fn() -> Option<vk::Extent2D> + Send + Sync>>,
}

impl CanvasWindow {
    pub fn new(canvas: HtmlCanvasElement) -> Self {
        Self { canvas, extent: None }
    }

    /// Gives the canvas a size of its own, as a desktop's window has. `None` means that it closed.
    pub fn sized_by(
        self,
        extent: impl Fn() -> Option<vk::Extent2D> + Send + Sync + 'static,
    ) -> Self {
        Self { extent: Some(Box::new(extent)), ..self }
    }
}

impl Window for CanvasWindow {
    fn extent(&self) -> Result<Option<vk::Extent2D>> {
        let closed = || surface_lost("its window was destroyed");
        self.extent.as_ref().map(|extent| extent().ok_or_else(closed)).transpose()
    }

    fn alpha(&self) -> Alpha {
        Alpha::Premultiplied
    }

    fn host_target(&self, _: &Abilities) -> Option<wgpu::SurfaceTargetUnsafe> {
        // The handle points into `self`, which its surface keeps in a box.
        let canvas: &JsValue = &self.canvas;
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
