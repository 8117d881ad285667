//! Chooses a host among the system's Vulkan drivers and wgpu's other backends.

use crate::Result;
use crate::host::{Host, Profile, Settings, initialization_failed};
use std::fmt;
use std::path::{Path, PathBuf};
use wgpu::{Backend, DeviceType, DownlevelFlags, Dx12Compiler, InstanceFlags};

const HOW_TO_GET_A_HOST: &str = if cfg!(windows) {
    "install a graphics driver with Direct3D 12 or Vulkan"
} else if cfg!(target_vendor = "apple") {
    "Metal offers no device"
} else {
    "install a Vulkan driver (on Debian, mesa-vulkan-drivers) or set VOW_HOST to a driver's JSON \
     manifest"
};

/// What Vulkan 1.0 cannot do without. Only the oldest of Apple's GPUs lack any of it.
const ESSENTIALS: DownlevelFlags = DownlevelFlags::COMPUTE_SHADERS
    .union(DownlevelFlags::INDIRECT_EXECUTION)
    .union(DownlevelFlags::BASE_VERTEX)
    .union(DownlevelFlags::COMPARISON_SAMPLERS)
    .union(DownlevelFlags::VERTEX_STORAGE);

/// A place where hosts were looked for, and what was there.
#[derive(Debug)]
pub struct Candidate {
    /// The value of `VOW_HOST` that selects it.
    pub origin: String,
    /// The hosts, or why there is none.
    pub hosts: Result<Vec<Host>, String>,
}

/// Tries every place, for a listing. [`Host::find`] takes the first of the best hosts here.
pub fn survey(settings: &Settings) -> Vec<Candidate> {
    let mut sources = HostChoice::all();
    for named in named_sources(settings).unwrap_or_default() {
        if !sources.contains(&named) {
            sources.push(named);
        }
    }
    let open = |source: &HostChoice| Candidate {
        origin: source.to_string(),
        hosts: source.open(settings),
    };
    sources.iter().map(open).collect()
}

pub fn find(settings: &Settings) -> Result<Host> {
    let mut best: Option<Host> = None;
    let mut failure = None;
    for source in named_sources(settings).unwrap_or_else(HostChoice::all) {
        match source.open(settings) {
            Ok(hosts) => best = best.into_iter().chain(hosts).min_by_key(rank),
            Err(cause) => {
                log::debug!("{source} is no host: {cause}");
                failure = Some(cause);
            }
        }
        // Direct3D and Metal list every GPU, while a Vulkan driver lists only its maker's.
        let enough = if source.backend() == Backend::Vulkan { 0 } else { SLOWEST_GPU };
        if best.as_ref().is_some_and(|host| rank(host) <= enough) {
            break;
        }
    }
    best.ok_or_else(|| {
        initialization_failed(match &settings.host {
            Some(name) => format!(
                "VOW_HOST={name:?} is not usable ({}): set it to a Vulkan driver's JSON manifest \
                 or to vulkan, metal or dx12, or unset it",
                failure.as_deref().unwrap_or("this system has no such driver").replace('\n', " ")
            ),
            None => format!("no host to run on: {HOW_TO_GET_A_HOST}"),
        })
    })
}

/// Another handle on the adapter of `host`, from which no device has been requested.
pub fn fresh_adapter(host: &Host) -> Option<wgpu::Adapter> {
    let adapters = pollster::block_on(host.instance.enumerate_adapters(wgpu::Backends::all()));
    adapters.into_iter().find(|adapter| adapter.get_info() == host.abilities.info)
}

const SLOWEST_GPU: u8 = 2;

/// Lower is better.
fn rank(host: &Host) -> u8 {
    match host.abilities.info.device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu => SLOWEST_GPU,
        DeviceType::Other => 3,
        DeviceType::Cpu => 4,
    }
}

/// The sources that `VOW_HOST` stands for, if it is set.
fn named_sources(settings: &Settings) -> Option<Vec<HostChoice>> {
    let name = settings.host.as_ref()?;
    let backends = [Backend::Vulkan, Backend::Metal, Backend::Dx12];
    Some(match backends.into_iter().find(|backend| name.eq_ignore_ascii_case(backend.to_str())) {
        Some(backend) => HostChoice::all().into_iter().filter(|s| s.backend() == backend).collect(),
        None => vec![HostChoice::Manifest(name.into())],
    })
}

#[derive(PartialEq)]
enum HostChoice {
    Manifest(PathBuf),
    /// A backend that does not go through the Vulkan loader, and so opens the ordinary way.
    Backend(Backend),
}

impl fmt::Display for HostChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Manifest(path) => path.display().fmt(f),
            Self::Backend(backend) => backend.fmt(f),
        }
    }
}

impl HostChoice {
    fn all() -> Vec<Self> {
        let built = wgpu::Instance::enabled_backend_features();
        let backends = [Backend::Metal, Backend::Dx12].into_iter();
        let sources = backends.filter(|&backend| built.contains(backend.into())).map(Self::Backend);
        #[cfg(not(target_vendor = "apple"))]
        let sources = sources.chain(super::manifest::search().into_iter().map(Self::Manifest));
        sources.collect()
    }

    fn backend(&self) -> Backend {
        match self {
            Self::Manifest(_) => Backend::Vulkan,
            Self::Backend(backend) => *backend,
        }
    }

    fn open(&self, settings: &Settings) -> Result<Vec<Host>, String> {
        // wgpu offers nothing with DXC if there is none beside the program, if that is too old, or if
        // the adapter lacks shader model 6.
        let with_dxc = self.open_with(settings, Dx12Compiler::default_dynamic_dxc());
        with_dxc.or_else(|cause| match self.backend() {
            Backend::Dx12 => self.open_with(settings, Dx12Compiler::Fxc),
            _ => Err(cause),
        })
    }

    fn open_with(&self, settings: &Settings, compiler: Dx12Compiler) -> Result<Vec<Host>, String> {
        let mut flags = InstanceFlags::DISCARD_HAL_LABELS;
        flags.set(InstanceFlags::STRICT_WEBGPU_COMPLIANCE, settings.profile == Profile::WebGpu);
        // Vulkan makes indirect arguments the application's duty, but on Direct3D the same pass
        // also supplies built-in variables.
        flags.set(InstanceFlags::VALIDATION_INDIRECT_CALL, self.backend() == Backend::Dx12);
        // FXC's optimiser gives wrong values: it takes `((10 * i + 5) & 3) * 8` for 8, whatever `i` is.
        // This flag is wgpu's way to turn it off. The GPU's driver still optimises what FXC writes.
        flags.set(InstanceFlags::DEBUG, matches!(compiler, Dx12Compiler::Fxc));
        let backends = self.backend().into();
        let mut descriptor = wgpu::InstanceDescriptor {
            backends,
            flags,
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        };
        descriptor.backend_options.dx12.shader_compiler = compiler;
        let instance = match self {
            Self::Manifest(path) => open_driver(path, descriptor)?,
            Self::Backend(_) => wgpu::Instance::new(descriptor),
        };
        let mut adapters = pollster::block_on(instance.enumerate_adapters(backends));
        adapters.retain(|it| it.get_downlevel_capabilities().flags.contains(ESSENTIALS));
        if adapters.is_empty() {
            return Err("it offers no device that wgpu can use".into());
        }
        let host = |adapter| Host::new(instance.clone(), adapter, self.to_string(), settings);
        Ok(adapters.into_iter().map(host).map(with_native_properties).collect())
    }
}

#[cfg(not(target_vendor = "apple"))]
fn open_driver(
    manifest: &Path,
    descriptor: wgpu::InstanceDescriptor,
) -> Result<wgpu::Instance, String> {
    let library = super::manifest::library(manifest)?;
    // Distributions install these whatever the hardware, and they are slow to load.
    let name = library.file_name().unwrap_or_default().to_string_lossy();
    let needs_drm = ["radeon", "intel", "nouveau", "virtio"]
        .iter()
        .any(|driver| name.starts_with(&format!("libvulkan_{driver}")));
    if needs_drm && !Path::new("/dev/dri").exists() {
        return Err("it needs a GPU, and there is no /dev/dri".into());
    }
    super::vulkan::instance(&library, descriptor)
}

#[cfg(not(target_vendor = "apple"))]
fn with_native_properties(mut host: Host) -> Host {
    let heaps = super::vulkan::heaps(&host.adapter);
    #[cfg(windows)]
    let heaps = heaps.or_else(|| super::dxgi_heaps::heaps(&host.adapter));
    host.abilities.heaps = heaps.filter(|it| !host.abilities.invents_heap_of(it.sizes()[0]));
    if let Some(limits) = super::vulkan::limits(&host.adapter) {
        // The software sampler and the levels' clamps have eight.
        host.abilities.mipmap_precision_bits = limits.mipmap_precision_bits.min(8);
    }
    host.abilities.accelerates_packed_dots = super::vulkan::accelerates_packed_dots(&host.adapter);
    host
}

#[cfg(target_vendor = "apple")]
fn with_native_properties(mut host: Host) -> Host {
    host.abilities.heaps = super::metal_heaps::heaps(&host.adapter);
    host
}

#[cfg(target_vendor = "apple")]
fn open_driver(_: &Path, _: wgpu::InstanceDescriptor) -> Result<wgpu::Instance, String> {
    Err("Metal is the only host on this system".into())
}
