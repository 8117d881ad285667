//! What a host offers under a profile.

use super::HostHeaps;
use std::fmt;
use std::sync::Arc;
use wgpu::Features;

/// How much of wgpu the driver may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Profile {
    /// Native wgpu features serve as fast paths.
    #[default]
    Native,
    /// Only what a browser offers.
    WebGpu,
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Native => "native",
            Self::WebGpu => "webgpu",
        })
    }
}

/// Whose limits the host's devices are opened with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LimitSet {
    /// The most that the host allows.
    #[default]
    Host,
    /// WebGPU's defaults, which are all that a browser has to offer.
    WebGpu,
}

impl fmt::Display for LimitSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Host => "host",
            Self::WebGpu => "webgpu",
        })
    }
}

/// What an application has asked of accesses that are out of bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Robustness {
    /// `robustBufferAccess`: they stay within the buffer's memory.
    pub buffers: bool,
    /// `robustBufferAccess2`: beyond a descriptor's range, loads give zero and stores are dropped.
    pub tight_buffers: bool,
    /// `robustImageAccess` or its second version: the same beyond a view.
    pub images: bool,
    /// `robustImageAccess2`: such a load has an alpha of one exactly if the format has none.
    pub exact_alpha: bool,
    /// `nullDescriptor`
    pub null_descriptors: bool,
    /// `pipelineRobustness`: some shaders may ask for more than the device.
    pub per_pipeline: bool,
}

/// The features beyond WebGPU that the native profile asks for, where the host has them.
const NATIVE_FEATURES: Features = Features::TEXTURE_FORMAT_16BIT_NORM
    .union(Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES)
    .union(Features::ADDRESS_MODE_CLAMP_TO_ZERO)
    .union(Features::ADDRESS_MODE_CLAMP_TO_BORDER)
    .union(Features::VERTEX_WRITABLE_STORAGE)
    .union(Features::TEXTURE_ATOMIC)
    .union(Features::SHADER_EARLY_DEPTH_TEST)
    .union(Features::SUBGROUP)
    .union(Features::SUBGROUP_BARRIER)
    .union(Features::SHADER_INT64)
    .union(Features::SHADER_INT64_ATOMIC_ALL_OPS)
    .union(Features::SHADER_F64)
    .union(Features::TEXTURE_BINDING_ARRAY)
    .union(Features::SAMPLED_TEXTURE_AND_STORAGE_BUFFER_ARRAY_NON_UNIFORM_INDEXING)
    .union(Features::MULTISAMPLE_ARRAY)
    .union(Features::MULTI_DRAW_INDIRECT_COUNT)
    .union(Features::PIPELINE_CACHE)
    .union(Features::MEMORY_DECORATION_COHERENT)
    .union(Features::MEMORY_DECORATION_VOLATILE)
    .union(Features::UNRESTRICTED_BYTES_PER_ROW);

/// What a host offers under a profile. Devices are opened with exactly this.
#[derive(Clone, Debug)]
pub struct Abilities {
    pub profile: Profile,
    pub features: Features,
    /// What WebGPU requires, and a weak native host may lack.
    pub downlevel: wgpu::DownlevelFlags,
    pub limits: wgpu::Limits,
    pub info: wgpu::AdapterInfo,
    /// Whether a device leaves multisampled alpha to coverage to the host.
    ///
    /// Each host picks its own samples, and a depth prepass must pick the same as the pass after it.
    /// So either all of a device's draws use the host's, or none does.
    pub host_alpha_to_coverage: bool,
    /// Whether an occlusion query gives the number of samples. WebGPU's only tells none from some.
    pub counts_samples: bool,
    /// The bits of the weight between two levels. Vulkan's least, unless the host tells.
    pub mipmap_precision_bits: u32,
    /// Whether the GPU has instructions for dot products of packed bytes. Only Vulkan tells.
    pub accelerates_packed_dots: bool,
    /// How many of WebGPU's tiers of formats a browser has.
    pub format_tier: u8,
    /// None until a device is opened.
    pub robustness: Robustness,
    /// Answers questions about formats. Abilities that describe no real host have none.
    pub adapter: Option<wgpu::Adapter>,
    /// A browser does not tell of its memory. `adapter` keeps this usable.
    pub heaps: Option<Arc<dyn HostHeaps>>,
}

impl Abilities {
    /// What every WebGPU implementation offers.
    pub fn minimum() -> Self {
        Self {
            profile: Profile::WebGpu,
            features: Features::empty(),
            downlevel: wgpu::DownlevelFlags::all(),
            limits: wgpu::Limits::defaults(),
            info: wgpu::AdapterInfo::new(wgpu::DeviceType::Other, wgpu::Backend::BrowserWebGpu),
            host_alpha_to_coverage: false,
            counts_samples: false,
            mipmap_precision_bits: 4,
            accelerates_packed_dots: false,
            format_tier: 0,
            robustness: Robustness::default(),
            adapter: None,
            heaps: None,
        }
    }

    pub(super) fn of(adapter: &wgpu::Adapter, profile: Profile, limit_set: LimitSet) -> Self {
        let mut limits = adapter.limits();
        if profile == Profile::Native && adapter.get_info().backend == wgpu::Backend::Metal {
            divide_buffer_slots(&mut limits);
        }
        if limit_set == LimitSet::WebGpu {
            limits = limits.or_worse_values_from(&wgpu::Limits::defaults());
        }
        let wanted = match profile {
            Profile::Native => Features::all_webgpu_mask() | NATIVE_FEATURES,
            Profile::WebGpu => {
                limits.max_bind_groups = 4;
                limits.max_immediate_size = 0;
                // wgpu does not yet count subgroups among the standard features.
                (Features::all_webgpu_mask() | Features::SUBGROUP) - Features::IMMEDIATES
            }
        };
        Self {
            profile,
            features: adapter.features() & wanted,
            downlevel: adapter.get_downlevel_capabilities().flags,
            limits,
            info: with_true_subgroup_sizes(adapter.get_info()),
            host_alpha_to_coverage: false,
            counts_samples: false,
            mipmap_precision_bits: 4,
            accelerates_packed_dots: false,
            format_tier: 0,
            robustness: Robustness::default(),
            adapter: Some(adapter.clone()),
            heaps: None,
        }
    }

    /// The invocations in one of Vow's subgroups, which is the host's least number.
    pub fn subgroup_size(&self) -> u32 {
        if self.features.contains(Features::SUBGROUP) {
            self.info.subgroup_min_size.max(1)
        } else {
            1
        }
    }

    /// How many textures, and how many samplers, a stage may have in binding arrays.
    pub fn binding_array_elements(&self) -> [usize; 2] {
        let needed = Features::TEXTURE_BINDING_ARRAY
            | Features::SAMPLED_TEXTURE_AND_STORAGE_BUFFER_ARRAY_NON_UNIFORM_INDEXING;
        let all = self.limits.max_binding_array_elements_per_shader_stage;
        let samplers =
            self.limits.max_binding_array_sampler_elements_per_shader_stage.min(all / 2).min(64);
        [all - samplers, samplers]
            .map(|it| if self.features.contains(needed) { it as usize } else { 0 })
    }

    /// What a device opened with these abilities accepts for `format`.
    pub fn format_features(&self, format: wgpu::TextureFormat) -> wgpu::TextureFormatFeatures {
        let specific = self.features.contains(Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES);
        match &self.adapter {
            // Some hosts can draw into shared exponents, but wgpu panics when asked to.
            Some(adapter) if specific && format != wgpu::TextureFormat::Rgb9e5Ufloat => {
                adapter.get_texture_format_features(format)
            }
            _ => {
                let mut features = format.guaranteed_format_features(self.features);
                super::format_tiers::add(&mut features, format, self.format_tier);
                features
            }
        }
    }
}

/// wgpu gives one range for all of Metal's GPUs, and Apple's have 32 lanes. It also believes Intel's
/// least size for Direct3D, though fragment shaders may run with 8.
fn with_true_subgroup_sizes(mut info: wgpu::AdapterInfo) -> wgpu::AdapterInfo {
    const INTEL: u32 = 0x8086;
    match info.backend {
        wgpu::Backend::Metal
            if info.name.starts_with("Apple M") || info.name.starts_with("Apple A") =>
        {
            (info.subgroup_min_size, info.subgroup_max_size) = (32, 32);
        }
        wgpu::Backend::Dx12 if info.vendor == INTEL => {
            info.subgroup_min_size = info.subgroup_min_size.min(8)
        }
        _ => {}
    }
    info
}

/// Metal has one table for a stage's storage, uniform and vertex buffers, and wgpu offers all of it
/// to each kind. Vow budgets them apart, so uniform and vertex buffers get WebGPU's defaults and
/// storage buffers the rest.
fn divide_buffer_slots(limits: &mut wgpu::Limits) {
    let slots = limits.max_buffers_and_acceleration_structures_per_shader_stage;
    let (least, uniform, vertex) = (
        wgpu::Limits::defaults(),
        &mut limits.max_uniform_buffers_per_shader_stage,
        &mut limits.max_vertex_buffers,
    );
    let storage = &mut limits.max_storage_buffers_per_shader_stage;
    if storage.saturating_add(*uniform).saturating_add(*vertex) <= slots {
        return;
    }
    *uniform = least.max_uniform_buffers_per_shader_stage.min(*uniform);
    *vertex = least.max_vertex_buffers.min(*vertex);
    *storage = slots.saturating_sub(*uniform + *vertex).min(*storage);
    for of_stage in [
        &mut limits.max_storage_buffers_in_vertex_stage,
        &mut limits.max_storage_buffers_in_fragment_stage,
    ] {
        *of_stage = (*of_stage).min(*storage);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subgroup_sizes_are_corrected_for_apple_and_for_intel_on_direct3d() {
        use wgpu::Backend::{Dx12, Metal, Vulkan};
        for (backend, name, vendor, given, expected) in [
            (Metal, "Apple M2 Pro", 0, (4, 64), (32, 32)),
            (Metal, "AMD Radeon Pro 5500M", 0, (4, 64), (4, 64)),
            (Dx12, "Intel Arc A770", 0x8086, (16, 32), (8, 32)),
            (Vulkan, "Intel Arc A770", 0x8086, (16, 32), (16, 32)),
        ] {
            let mut info = wgpu::AdapterInfo::new(wgpu::DeviceType::Other, backend);
            (info.name, info.vendor) = (name.into(), vendor);
            (info.subgroup_min_size, info.subgroup_max_size) = given;
            let info = with_true_subgroup_sizes(info);
            assert_eq!((info.subgroup_min_size, info.subgroup_max_size), expected, "{name}");
        }
    }

    #[test]
    fn one_table_of_buffers_is_divided_and_separate_ones_are_kept() {
        for (slots, expected) in [(29, [9, 12, 8]), (u32::MAX, [29; 3])] {
            let mut limits = wgpu::Limits {
                max_storage_buffers_per_shader_stage: 29,
                max_uniform_buffers_per_shader_stage: 29,
                max_vertex_buffers: 29,
                max_buffers_and_acceleration_structures_per_shader_stage: slots,
                ..wgpu::Limits::defaults()
            };
            divide_buffer_slots(&mut limits);
            let divided = [
                limits.max_storage_buffers_per_shader_stage,
                limits.max_uniform_buffers_per_shader_stage,
                limits.max_vertex_buffers,
            ];
            assert_eq!(divided, expected);
        }
    }
}
