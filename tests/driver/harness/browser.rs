//! What stands in for the loader and the shader compilers in a browser.

use std::sync::LazyLock;

use js_sys::futures::JsFuture;
use js_sys::{Promise, Uint8Array};
use wasm_bindgen::prelude::*;

/// Vow itself, which is linked in.
pub fn entry() -> &'static ash::Entry {
    static ENTRY: LazyLock<ash::Entry> = LazyLock::new(|| {
        let get_instance_proc_addr = vulkan_vow::vk_icdGetInstanceProcAddr;
        // SAFETY: the function is a `vkGetInstanceProcAddr`, and is linked in for good.
        unsafe { ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }) }
    });
    &ENTRY
}

#[wasm_bindgen(raw_module = "./runner.js")]
extern "C" {
    fn compile(tool: &str, environment: &str, extension: &str, text: &str) -> Promise;
}

/// Has the program that drives the browser run a compiler.
pub fn run_tool(tool: &str, environment: &str, extension: &str, text: &str) -> Vec<u8> {
    let answer = JsFuture::from(compile(tool, environment, extension, text));
    let code = vow::host::block_on(answer, None).unwrap().expect("the shader compiles");
    Uint8Array::from(code).to_vec()
}
