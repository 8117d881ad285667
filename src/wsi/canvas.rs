//! An HTML canvas as a window. It takes its size from the swapchain, and CSS scales it from there.

use super::window::surface_lost;
use super::{Alpha, Window};
use crate::Result;
use crate::host::Abilities;
use ash::vk;
use js_sys::futures::JsFuture;
use std::ptr::NonNull;
use std::time::Duration;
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

    fn scales(&self) -> bool {
        true
    }

    fn keep(&self, device: &wgpu::Device) {
        crate::host::keep_for_canvas(device, &self.canvas);
    }

    /// Any script may resize a canvas, and SDL does. Its texture would then not hold the frame,
    /// and WebGPU has none at all for a canvas that is empty or too large.
    fn prepare(&self, vk::Extent2D { width, height }: vk::Extent2D) {
        if (self.canvas.width(), self.canvas.height()) != (width, height) {
            self.canvas.set_width(width);
            self.canvas.set_height(height);
        }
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

/// Suspends the presenter until the browser is about to draw the page. A canvas would take any
/// number of frames, and show only the last.
pub(super) fn wait_for_refresh() {
    /// A hidden page is never drawn, and many programs wait only a second for an image.
    const TIMEOUT: Duration = Duration::from_millis(500);

    let (window, mut request) = (web_sys::window(), None);
    let refresh = js_sys::Promise::new(&mut |resolve, _| {
        // If this fails, the timeout ends the wait.
        request = window.as_ref().and_then(|it| it.request_animation_frame(&resolve).ok());
    });
    let is_late = crate::host::block_on(JsFuture::from(refresh), Some(TIMEOUT)).is_none();
    if let (true, Some(window), Some(request)) = (is_late, window, request) {
        // Requests would pile up for as long as the page is hidden.
        let _ = window.cancel_animation_frame(request);
    }
}
