//! What a sampler does, which decides between the host's sampler and the software one.

use ash::vk;

/// The largest `mipLodBias`, and the largest sum of it and a shader's bias, that takes effect.
pub const MAX_SAMPLER_LOD_BIAS: f32 = 15.0;

/// The largest degree of anisotropy.
pub const MAX_SAMPLER_ANISOTROPY: f32 = 16.0;

/// How an image is filtered and addressed.
#[derive(Clone, Copy, Debug)]
pub struct SamplerState {
    pub mag_filter: vk::Filter,
    pub min_filter: vk::Filter,
    pub mipmap_mode: vk::SamplerMipmapMode,
    pub address_modes: [vk::SamplerAddressMode; 3],
    pub lod_bias: f32,
    /// 1 if anisotropic filtering is off.
    pub max_anisotropy: f32,
    pub compare: Option<vk::CompareOp>,
    pub min_lod: f32,
    pub max_lod: f32,
    pub border_color: vk::BorderColor,
    /// The bits of a border colour that is none of the standard ones.
    pub custom_border: Option<[u32; 4]>,
    pub unnormalized: bool,
    /// The host has no room for another sampler.
    pub is_surplus: bool,
}

impl SamplerState {
    /// Reads nothing from the `pNext` chain.
    pub fn new(info: &vk::SamplerCreateInfo<'_>) -> Self {
        let anisotropy = if info.anisotropy_enable == vk::TRUE { info.max_anisotropy } else { 1.0 };
        Self {
            mag_filter: info.mag_filter,
            min_filter: info.min_filter,
            mipmap_mode: info.mipmap_mode,
            address_modes: [info.address_mode_u, info.address_mode_v, info.address_mode_w],
            lod_bias: info.mip_lod_bias.clamp(-MAX_SAMPLER_LOD_BIAS, MAX_SAMPLER_LOD_BIAS),
            max_anisotropy: anisotropy.clamp(1.0, MAX_SAMPLER_ANISOTROPY),
            compare: (info.compare_enable == vk::TRUE).then_some(info.compare_op),
            min_lod: info.min_lod,
            max_lod: info.max_lod.max(info.min_lod),
            border_color: info.border_color,
            custom_border: None,
            unnormalized: info.unnormalized_coordinates == vk::TRUE,
            is_surplus: false,
        }
    }

    /// Has no effect unless the sampler asked for a custom colour.
    pub fn set_custom_border(&mut self, bits: [u32; 4]) {
        use vk::BorderColor as Border;
        let one = match self.border_color {
            Border::FLOAT_CUSTOM_EXT => 1.0_f32.to_bits(),
            Border::INT_CUSTOM_EXT => 1,
            _ => return,
        };
        // The host may have these, and OpenGL and Direct3D layers name them as custom ones.
        let standard = [
            ([0; 4], Border::FLOAT_TRANSPARENT_BLACK),
            ([0, 0, 0, one], Border::FLOAT_OPAQUE_BLACK),
            ([one; 4], Border::FLOAT_OPAQUE_WHITE),
        ];
        match standard.into_iter().find(|it| it.0 == bits) {
            Some((_, color)) => self.border_color = color,
            None => self.custom_border = Some(bits),
        }
    }

    /// All that may tell its host sampler from another's.
    pub fn host_identity(&self) -> [u32; 11] {
        let [u, v, w] = self.address_modes.map(|mode| mode.as_raw() as u32);
        let [mag, min, mipmap] = self.linear_filters().map(u32::from);
        let [least, most, anisotropy] =
            [self.min_lod, self.max_lod, self.max_anisotropy].map(f32::to_bits);
        let compare = self.compare.map_or(u32::MAX, |it| it.as_raw() as u32);
        [
            u,
            v,
            w,
            mag,
            min,
            mipmap,
            least,
            most,
            anisotropy,
            compare,
            self.border_color.as_raw() as u32,
        ]
    }

    /// Whether any filter is linear.
    pub fn filters(&self) -> bool {
        self.linear_filters().contains(&true)
    }

    /// Whether every filter is linear.
    pub fn is_linear(&self) -> bool {
        !self.linear_filters().contains(&false)
    }

    /// Which of the magnification, minification and mipmap filters are linear.
    pub fn linear_filters(&self) -> [bool; 3] {
        [
            self.mag_filter == vk::Filter::LINEAR,
            self.min_filter == vk::Filter::LINEAR,
            self.mipmap_mode == vk::SamplerMipmapMode::LINEAR,
        ]
    }
}
