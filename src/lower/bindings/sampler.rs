//! The host's samplers.

use crate::Result;
use crate::host::Gpu;
use crate::lower::Cache;
use crate::lower::compare::compare;
use crate::shader::resource::SamplerState;
use ash::vk;
use wgpu::SamplerBindingType as Kind;

/// Samplers with the same state share a host sampler, and so share bind groups.
#[derive(Default)]
pub struct Samplers(Cache<SamplerKey, wgpu::Sampler, 1024>);

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct SamplerKey {
    linear: [bool; 3],
    address_modes: [wgpu::AddressMode; 3],
    /// The bits of the least and the greatest level of detail.
    lod_clamp: [u32; 2],
    compare: Option<wgpu::CompareFunction>,
    anisotropy: u16,
    border: Option<wgpu::SamplerBorderColor>,
}

impl Samplers {
    /// The closest host sampler of a kind; any, if there is no `sampler`.
    pub fn get(
        &mut self,
        gpu: &Gpu,
        sampler: Option<&SamplerState>,
        kind: Kind,
    ) -> Result<wgpu::Sampler> {
        let mut state = sampler.map(|sampler| SamplerKey::new(gpu, sampler)).unwrap_or_default();
        if kind == Kind::NonFiltering {
            (state.linear, state.anisotropy) = ([false; 3], 1);
        }
        if kind == Kind::Comparison {
            let operation = sampler.and_then(|sampler| sampler.compare);
            state.compare = Some(compare(operation.unwrap_or(vk::CompareOp::ALWAYS)));
        }
        self.0.get_or_create(&state, || gpu.checked(|| state.create(gpu)))
    }
}

impl SamplerKey {
    fn new(gpu: &Gpu, sampler: &SamplerState) -> Self {
        use vk::SamplerAddressMode as Mode;
        // A mode that the host lacks only gets here on an axis that is not used.
        let address_modes = sampler.address_modes.map(|mode| match mode {
            Mode::REPEAT => wgpu::AddressMode::Repeat,
            Mode::MIRRORED_REPEAT => wgpu::AddressMode::MirrorRepeat,
            Mode::CLAMP_TO_BORDER if gpu.has(wgpu::Features::ADDRESS_MODE_CLAMP_TO_BORDER) => {
                wgpu::AddressMode::ClampToBorder
            }
            _ => wgpu::AddressMode::ClampToEdge,
        });
        let border = match sampler.border_color {
            vk::BorderColor::FLOAT_OPAQUE_WHITE => wgpu::SamplerBorderColor::OpaqueWhite,
            vk::BorderColor::FLOAT_OPAQUE_BLACK => wgpu::SamplerBorderColor::OpaqueBlack,
            _ => wgpu::SamplerBorderColor::TransparentBlack,
        };
        Self {
            linear: sampler.linear_filters(),
            address_modes,
            lod_clamp: [sampler.min_lod, sampler.max_lod].map(|lod| lod.max(0.0).to_bits()),
            compare: None,
            anisotropy: if sampler.is_linear() { sampler.max_anisotropy.ceil() as u16 } else { 1 },
            border: address_modes.contains(&wgpu::AddressMode::ClampToBorder).then_some(border),
        }
    }

    fn create(&self, gpu: &Gpu) -> wgpu::Sampler {
        use wgpu::{FilterMode, MipmapFilterMode};
        let filter = |linear| if linear { FilterMode::Linear } else { FilterMode::Nearest };
        let [address_mode_u, address_mode_v, address_mode_w] = self.address_modes;
        let [mag, min, mipmap] = self.linear;
        gpu.device.create_sampler(&wgpu::SamplerDescriptor {
            label: None,
            address_mode_u,
            address_mode_v,
            address_mode_w,
            mag_filter: filter(mag),
            min_filter: filter(min),
            mipmap_filter: if mipmap {
                MipmapFilterMode::Linear
            } else {
                MipmapFilterMode::Nearest
            },
            lod_min_clamp: f32::from_bits(self.lod_clamp[0]),
            lod_max_clamp: f32::from_bits(self.lod_clamp[1]),
            compare: self.compare,
            anisotropy_clamp: self.anisotropy.max(1),
            border_color: self.border,
        })
    }
}
