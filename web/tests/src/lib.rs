//! The tests of tests/driver, linked with Vow into one WebAssembly module. runner.js runs them.

#![cfg(target_family = "wasm")]
// wasm-bindgen marks its JSPI support as experimental in this way.
#![allow(deprecated)]

// Its `test` takes the place of the standard one in every module.
#[macro_use]
extern crate vow_test_attribute;

use std::process::{ExitCode, Termination};
use wasm_bindgen::prelude::*;

include!(concat!(env!("OUT_DIR"), "/driver.rs"));
use driver::*;

#[wasm_bindgen(raw_module = "./runner.js")]
extern "C" {
    fn fail(message: &str);
}

/// # Safety
/// `test` is what one of the `test` exports returned.
#[wasm_bindgen(jspi)]
pub unsafe fn run(test: usize) {
    std::panic::set_hook(Box::new(|panic| fail(&panic.to_string())));
    // SAFETY: those exports return the address of a `fn()`.
    unsafe { std::mem::transmute::<*const (), fn()>(test as *const ())() }
}

fn expect_success(outcome: impl Termination) {
    assert!(outcome.report() == ExitCode::SUCCESS, "the test returned an error");
}
