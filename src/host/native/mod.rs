//! The platform under an operating system: the environment, files, threads and shared libraries.

// With MinGW's thread-locals this lint takes `const` for missing where it is there.
#![cfg_attr(windows, allow(clippy::missing_const_for_thread_local))]

mod discovery;
#[cfg(windows)]
mod dxgi_heaps;
mod encoder;
mod exit;
mod mapping;
#[cfg(target_vendor = "apple")]
mod metal_heaps;
mod pool;
#[cfg(windows)]
mod registry;
mod submission;
mod threads;

#[cfg(not(target_vendor = "apple"))]
mod interpose;
#[cfg(not(target_vendor = "apple"))]
mod manifest;
#[cfg(not(target_vendor = "apple"))]
mod mend;
#[cfg(not(target_vendor = "apple"))]
mod precise_queries;
#[cfg(not(target_vendor = "apple"))]
mod subgroup_size;
#[cfg(not(target_vendor = "apple"))]
mod vulkan;
#[cfg(not(target_vendor = "apple"))]
mod vulkan_heaps;

pub use discovery::{Candidate, survey};
pub(super) use discovery::{find, fresh_adapter};
pub use encoder::{DispatchEncoder, DrawEncoder};
pub use exit::before_thread_ends;
#[cfg(not(target_vendor = "apple"))]
pub(super) use interpose::waiving_robustness;
pub(super) use mapping::shared_buffer;
pub use pool::Pool;
pub(super) use submission::{await_submission, submit};
pub use threads::{Worker, block_on, compile_ahead, side_by_side};
#[cfg(not(target_vendor = "apple"))]
pub(super) use vulkan::counts_samples;

use crate::{Error, Result};
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::sync::Once;

#[cfg(target_vendor = "apple")]
pub(super) fn counts_samples(_: &wgpu::Device) -> bool {
    false
}

#[cfg(target_vendor = "apple")]
pub(super) fn waiving_robustness<T>(_: bool, open: impl FnOnce() -> T) -> T {
    open()
}

pub(super) fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name)
}

pub(super) fn write_log(_level: log::Level, lines: &str) {
    // With standard error closed there is nowhere left to complain.
    let _ = std::io::stderr().write_all(lines.as_bytes());
}

/// The name holds a hash of the text, so repeats make no new file and processes can share a folder.
pub(super) fn dump(folder: &Path, label: &str, extension: &str, text: &str) {
    let label = label.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    let hash = twox_hash::XxHash3_128::oneshot(text.as_bytes()) as u64;
    let path = folder.join(format!("{}-{hash:016x}.{extension}", String::from_iter(label)));
    if let Err(error) = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&path, text)) {
        static REPORTED: Once = Once::new();
        REPORTED.call_once(|| log::error!("VOW_DUMP: cannot write {}: {error}", path.display()));
    }
}

pub(super) fn catch_errors<T>(device: &wgpu::Device, create: impl FnOnce() -> T) -> Result<T> {
    // Locals drop in reverse, which is the order that scopes need if `create` panics.
    let internal = device.push_error_scope(wgpu::ErrorFilter::Internal);
    let validation = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let memory = device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
    let value = create();
    match [memory, validation, internal].map(|scope| pollster::block_on(scope.pop())) {
        [Some(error), ..] => Err(Error::out_of_device_memory(format!("the host says: {error}"))),
        [_, Some(error), _] | [_, _, Some(error)] => {
            Err(Error::unsupported(format!("the host refuses: {error}")))
        }
        _ => Ok(value),
    }
}

/// A native host has answered by the time that `create` returns.
pub(super) fn confirm_allocation<T>(
    _: &wgpu::Device,
    _size: u64,
    create: impl FnOnce() -> Result<T>,
) -> Result<T> {
    create()
}
