//! Keeps pipelines that may never be used from delaying a program's start.
//!
//! A browser compiles each pipeline on its GPU process's main thread, and wgpu 31 cannot ask it to
//! do otherwise. So a shim on Vow's device answers with a stand-in for those that are made ahead of
//! their use. The first [call](super::calls) that sets one compiles it. The rest are compiled in the
//! background, once the program has asked for none for a second.

use crate::Result;
use wasm_bindgen::prelude::*;

#[wasm_bindgen(module = "/web/shims/pipelines.js")]
extern "C" {
    #[wasm_bindgen(js_name = deferPipelines)]
    pub(super) fn defer_pipelines(device: &JsValue);
    #[wasm_bindgen(js_name = setAhead)]
    fn set_ahead(is_ahead: bool);
}

/// Runs `compile`, whose pipelines no command needs yet. They must only be set through an encoder.
pub fn compile_ahead(compile: impl FnOnce() -> Result<()>) -> Result<()> {
    set_ahead(true);
    let result = compile();
    set_ahead(false);
    result
}
