//! The platform in a browser page: WebGPU, the console and the event loop.

mod adapter;
pub(super) mod calls;
mod encoder;
mod event_loop;
mod firefox;
pub(super) mod lifetime;
pub(super) mod occlusion;
mod pipelines;

pub(super) use adapter::request_device;
pub use encoder::{DispatchEncoder, DrawEncoder};
pub(super) use event_loop::now;
pub use event_loop::{Worker, block_on};
pub use firefox::Polling;
pub(super) use firefox::may_be_of_resized_canvas;
pub use pipelines::compile_ahead;

use super::{Host, Profile, Settings, SharedBuffer, initialization_failed};
use crate::{Error, Result};
use std::ffi::OsString;
use std::path::Path;
use wasm_bindgen::JsValue;
use web_sys::console;

/// What a browser that has immediates gives unasked.
const DEFAULT_IMMEDIATE_SIZE: u32 = 64;

/// A page's one thread never ends.
pub fn before_thread_ends(_wait: impl FnOnce(std::time::Duration) + 'static) {}

/// Runs each job at once, since a browser compiles elsewhere.
#[derive(Default)]
pub struct Pool {}

impl Pool {
    pub fn run(&mut self, job: impl FnOnce()) {
        job();
    }
}

/// Does `work` on both halves of a job. A page has one thread.
pub fn side_by_side<T: Send, R: Send>(halves: [T; 2], work: impl Fn(T) -> R + Sync) -> [R; 2] {
    halves.map(work)
}

pub(super) fn find(settings: &Settings) -> Result<Host> {
    let missing = || {
        initialization_failed(
            "this browser offers no WebGPU adapter: use one that does, on a page from localhost or \
             over HTTPS",
        )
    };
    let format_tier = adapter::format_tier().ok_or_else(missing)?;
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends: wgpu::Backends::BROWSER_WEBGPU,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let adapter = request_adapter(&instance).ok_or_else(missing)?;
    let settings = Settings { profile: Profile::WebGpu, ..settings.clone() };
    let mut host = Host::new(instance, adapter, "webgpu".into(), &settings);
    host.abilities.format_tier = format_tier;
    let language = host.instance.wgsl_language_features();
    if language.contains(wgpu::WgslLanguageFeatures::ImmediateAddressSpace) {
        host.abilities.features |= wgpu::Features::IMMEDIATES;
        host.abilities.limits.max_immediate_size = DEFAULT_IMMEDIATE_SIZE;
    }
    // Browsers usually keep the adapter's name to themselves.
    if host.abilities.info.name.is_empty() {
        host.abilities.info.name = "WebGPU".into();
    }
    // They also keep its kind to themselves, and programs pass over a device that is no GPU.
    if host.abilities.info.device_type == wgpu::DeviceType::Other {
        host.abilities.info.device_type = wgpu::DeviceType::IntegratedGpu;
    }
    Ok(host)
}

pub(super) fn fresh_adapter(host: &Host) -> Option<wgpu::Adapter> {
    request_adapter(&host.instance)
}

fn request_adapter(instance: &wgpu::Instance) -> Option<wgpu::Adapter> {
    let request = instance.request_adapter(&wgpu::RequestAdapterOptions {
        power_preference: wgpu::PowerPreference::HighPerformance,
        ..Default::default()
    });
    block_on(request, None)?.ok()
}

/// The last one has to see what the others have made.
pub(super) fn install_shims(device: &wgpu::Device) {
    if let Some(device) = device.as_webgpu() {
        occlusion::forward_occlusion_query_sets(device);
        pipelines::defer_pipelines(device);
        calls::watch_device(device);
    }
}

pub(super) fn counts_samples(_: &wgpu::Device) -> bool {
    false
}

/// A page has no environment, so settings are its global variables.
pub(super) fn variable(name: &str) -> Option<OsString> {
    js_sys::Reflect::get(&js_sys::global(), &name.into()).ok()?.as_string().map(Into::into)
}

pub(super) fn write_log(level: log::Level, lines: &str) {
    let lines = JsValue::from(lines.trim_end());
    match level {
        log::Level::Error => console::error_1(&lines),
        log::Level::Warn => console::warn_1(&lines),
        _ => console::log_1(&lines),
    }
}

/// A page has no files, so the dump goes to the console.
pub(super) fn dump(folder: &Path, label: &str, extension: &str, text: &str) {
    console::log_1(&format!("// {}/{label}.{extension}\n{text}", folder.display()).into());
}

/// Errors come later, from the event loop, and reach the device's handler unless this is called
/// under [`confirm_allocation`].
pub(super) fn catch_errors<T>(_: &wgpu::Device, create: impl FnOnce() -> T) -> Result<T> {
    Ok(create())
}

/// Runs `create`, and waits to hear whether the browser had room for its `size` bytes.
pub(super) fn confirm_allocation<T>(
    device: &wgpu::Device,
    size: u64,
    create: impl FnOnce() -> Result<T>,
) -> Result<T> {
    // The answer takes a round trip to another process, and programs make thousands of small things.
    const WORTH_A_WAIT: u64 = 4 << 20;
    if size < WORTH_A_WAIT {
        return create();
    }
    let validation = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let memory = device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
    let value = create();
    match [memory.pop(), validation.pop()].map(|error| block_on(error, None).flatten()) {
        [Some(_), _] => {
            Err(Error::out_of_device_memory(format!("the browser has no room for {size} bytes")))
        }
        [_, Some(error)] => Err(Error::unsupported(format!("the browser refuses: {error}"))),
        _ => value,
    }
}

pub(super) fn shared_buffer(_: &wgpu::Device, _: u64) -> Result<Option<SharedBuffer>> {
    Ok(None)
}

pub(super) fn submit(
    queue: &wgpu::Queue,
    commands: Option<wgpu::CommandBuffer>,
) -> Result<Option<u64>> {
    queue.submit(commands);
    Ok(None)
}

/// [`submit`] gives no number to wait for.
pub(super) fn await_submission(_: &wgpu::Device, _: u64) -> Result<()> {
    Err(Error::unsupported("a page cannot block"))
}
