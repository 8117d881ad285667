//! Vow as a module beside a C or C++ program, in the same memory and function table.
//!
//! The driver calls the program's `main`, from under a JSPI export. A Vulkan call that blocks can
//! therefore suspend both, and the program needs no Asyncify. [`Program`] and [`Driver`] are the
//! whole interface; web/kit/src/driver.h declares them in C.

#![cfg(target_family = "wasm")]
// wasm-bindgen marks its JSPI support as experimental in this way.
#![allow(deprecated)]

mod allocator;
mod compare;
mod loader;
mod surface;

use ash::vk;
use std::ffi::c_char;
use std::sync::LazyLock;
use std::time::Duration;
use vow::host::{Monitor, block_on};
use wasm_bindgen::prelude::*;

#[repr(C)]
pub struct Program {
    heap: allocator::Heap,
    /// Runs the program to its end, or makes the calls that its threads have sent.
    enter: extern "C" fn(&'static Driver),
}

#[repr(C)]
struct Driver {
    get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    find_command: unsafe extern "system" fn(*const c_char) -> vk::PFN_vkVoidFunction,
    create_surface: surface::Create,
    wait: extern "C" fn(f64, Option<extern "C" fn() -> bool>),
}

static DRIVER: Driver = Driver {
    get_instance_proc_addr: loader::get_instance_proc_addr,
    find_command: loader::find_command,
    create_surface: surface::create,
    wait,
};

#[wasm_bindgen(raw_module = "./status.js")]
extern "C" {
    #[wasm_bindgen(js_name = showFailure)]
    fn show_failure(message: &str);
}

/// Enters the program. One with threads returns at once, and is entered again to make their calls.
///
/// # Safety
/// `program` is valid for good.
#[wasm_bindgen(jspi)]
pub unsafe fn run(program: *const Program) {
    // SAFETY: as the caller promises.
    let program = unsafe { &*program };
    allocator::adopt(&program.heap);
    std::panic::set_hook(Box::new(|panic| show_failure(&format!("Vow {panic}"))));
    (program.enter)(&DRIVER);
}

static PAGE_EVENTS: LazyLock<Monitor> = LazyLock::new(Monitor::default);

/// Makes a program that is in [`wait`] look at its condition again.
#[wasm_bindgen]
pub fn wake() {
    PAGE_EVENTS.notify();
}

/// Suspends the program for that long, which may be for ever, or until `is_over` holds.
extern "C" fn wait(seconds: f64, is_over: Option<extern "C" fn() -> bool>) {
    let over = PAGE_EVENTS.until(|| is_over.is_some_and(|is_over| is_over()).then_some(()));
    block_on(over, Duration::try_from_secs_f64(seconds.max(0.0)).ok());
}
