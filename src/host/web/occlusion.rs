//! Occlusion queries, whose query set wgpu 31 leaves out of a browser's render pass descriptor.
//!
//! wgpu gives no access to the query set's JavaScript object, but it does pass on that of timestamp
//! writes. So the set travels as those, and a shim on Vow's own device puts it in its place.

use wasm_bindgen::prelude::*;

#[wasm_bindgen(module = "/web/shims/occlusion.js")]
extern "C" {
    #[wasm_bindgen(js_name = forwardOcclusionQuerySets)]
    pub(super) fn forward_occlusion_query_sets(device: &JsValue);
}

/// The `timestamp_writes` of a render pass that has this occlusion query set.
pub fn occlusion_carrier(query_set: &wgpu::QuerySet) -> wgpu::RenderPassTimestampWrites<'_> {
    wgpu::RenderPassTimestampWrites {
        query_set,
        beginning_of_pass_write_index: None,
        end_of_pass_write_index: None,
    }
}
