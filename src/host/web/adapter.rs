//! Where a browser's adapter is older or newer than wgpu 31.
//!
//! wgpu requests every limit that it knows, and a browser refuses a device for a name that it does
//! not. wgpu knows nothing of the tiers of formats. It gives no access to the adapter's JavaScript
//! object, so a shim stands in for every adapter's `requestDevice` while wgpu makes its one call.

use super::block_on;
use js_sys::futures::JsFuture;
use wasm_bindgen::prelude::*;

#[wasm_bindgen(module = "/web/shims/adapter.js")]
extern "C" {
    #[wasm_bindgen(js_name = formatTier)]
    fn request_format_tier() -> js_sys::Promise;
    #[wasm_bindgen(js_name = mendRequestDevice)]
    fn mend_request_device();
    #[wasm_bindgen(js_name = restoreRequestDevice)]
    fn restore_request_device();
}

/// `None` if the browser offers no adapter.
pub(super) fn format_tier() -> Option<u8> {
    let answer = block_on(JsFuture::from(request_format_tier()), None)?.ok()?;
    answer.as_f64().map(|tier| tier as u8)
}

pub(in crate::host) fn request_device(
    adapter: &wgpu::Adapter,
    descriptor: &wgpu::DeviceDescriptor<'_>,
) -> impl Future<Output = Result<(wgpu::Device, wgpu::Queue), wgpu::RequestDeviceError>> {
    // In a browser these are no feature, but a part of the language.
    let required_features = descriptor.required_features - wgpu::Features::IMMEDIATES;
    mend_request_device();
    let answer =
        adapter.request_device(&wgpu::DeviceDescriptor { required_features, ..descriptor.clone() });
    restore_request_device();
    answer
}
