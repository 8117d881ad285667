//! Limits that are newer than the browser.
//!
//! wgpu 31 requests every limit that it knows, and a browser refuses a device for a name that it does
//! not. wgpu gives no access to the adapter's JavaScript object, so a shim stands in for every
//! adapter's `requestDevice` while wgpu makes its one call.

use wasm_bindgen::prelude::*;

#[wasm_bindgen(module = "/web/shims/limits.js")]
extern "C" {
    #[wasm_bindgen(js_name = dropUnknownLimits)]
    fn drop_unknown_limits();
    #[wasm_bindgen(js_name = restoreRequestDevice)]
    fn restore_request_device();
}

pub(in crate::host) fn with_known_limits<T>(request: impl FnOnce() -> T) -> T {
    drop_unknown_limits();
    let answer = request();
    restore_request_device();
    answer
}
