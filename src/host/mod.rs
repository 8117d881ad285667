//! Finds and opens wgpu, and says what this host can do.
//!
//! Everything that differs between an operating system and a browser page is here, in `platform`:
//! how a host is found, where settings come from and logs go, what runs the queue's tasks, and how
//! an application's thread waits.

mod abilities;
mod bindable;
mod changed_bytes;
mod directives;
mod fence;
mod format_tiers;
mod gpu;
mod heaps;
mod logging;
mod mapping;
mod monitor;
mod owned;
mod progress;
mod quirks;
mod settings;
mod shared_stores;
mod stopwatch;

#[cfg(not(target_family = "wasm"))]
#[path = "native/mod.rs"]
mod platform;
#[cfg(target_family = "wasm")]
#[path = "web/mod.rs"]
mod platform;

pub use abilities::{Abilities, LimitSet, Profile, Robustness};
pub use bindable::{BindGroup, Bindable, ComputePipeline, RenderPipeline};
pub use directives::SUBGROUP_DIRECTIVES;
pub use fence::COHERENT_MARK;
pub use gpu::{Counters, EVERY_BUFFER_USAGE, EnabledFeatures, Gpu};
pub use heaps::{HeapState, HostHeaps};
pub use logging::init_logging;
pub use mapping::{MAP_ALIGNMENT, Pages, SharedBuffer};
pub use monitor::{Channel, Monitor};
pub use owned::{Owned, Postponement};
#[cfg(not(target_family = "wasm"))]
pub use platform::{Candidate, survey};
pub use platform::{DispatchEncoder, DrawEncoder, compile_ahead};
#[cfg(target_family = "wasm")]
pub use platform::{Polling, lifetime::keep_for_canvas, occlusion::occlusion_carrier};
pub use platform::{Pool, Worker, before_thread_ends, block_on, side_by_side};
pub use progress::Progress;
pub(crate) use settings::variable;
pub use settings::{Dirtying, Settings};
pub use stopwatch::Stopwatch;

use crate::{Error, Result};

/// The wgpu adapter behind Vow's one physical device.
#[derive(Clone, Debug)]
pub struct Host {
    pub abilities: Abilities,
    /// The driver manifest's path, or the backend's name.
    pub origin: String,
    instance: wgpu::Instance,
    adapter: wgpu::Adapter,
    settings: Settings,
}

impl Host {
    /// Opens the host that the environment names, or else the best one. The error is one line
    /// that says what to install or fix, and has not been logged.
    pub fn find() -> Result<Self> {
        init_logging();
        Self::with_settings(&Settings::from_environment()?)
    }

    pub fn with_settings(settings: &Settings) -> Result<Self> {
        let host = platform::find(settings)?;
        let Abilities { info, profile, .. } = &host.abilities;
        log::info!("host: {} from {}, {profile} profile", info.name, host.origin);
        if settings.limits == LimitSet::WebGpu {
            log::info!("the host is held to WebGPU's default limits");
        }
        Ok(host)
    }

    fn new(
        instance: wgpu::Instance,
        adapter: wgpu::Adapter,
        origin: String,
        settings: &Settings,
    ) -> Self {
        let abilities = Abilities::of(&adapter, settings.profile, settings.limits);
        Self { abilities, origin, instance, adapter, settings: settings.clone() }
    }
}

fn initialization_failed(cause: impl Into<String>) -> Error {
    Error::new(ash::vk::Result::ERROR_INITIALIZATION_FAILED, cause)
}
