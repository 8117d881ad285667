//! Destroys a device once neither Vow nor any canvas needs it.
//!
//! A canvas may lose its picture with the device, and a program's last frame should stay. But the
//! device must not be left to the garbage collector either: Chromium 156's renderer can deadlock
//! when it hears of the loss of a device that has been collected.

use wasm_bindgen::prelude::*;
use web_sys::HtmlCanvasElement;

#[wasm_bindgen(module = "/web/shims/lifetime.js")]
extern "C" {
    fn hold(canvas: &HtmlCanvasElement, device: &JsValue);
    fn release(device: &JsValue);
}

/// Keeps the device until the canvas is given another, or is collected.
pub fn keep_for_canvas(device: &wgpu::Device, canvas: &HtmlCanvasElement) {
    device.as_webgpu().inspect(|device| hold(canvas, device));
}

/// Vow is done with the device.
pub(in crate::host) fn release_device(device: &wgpu::Device) {
    device.as_webgpu().inspect(|device| release(device));
}
