//! What each Vulkan format is, and how the host stores it.
//!
//! One table gives each format's bits and its host formats. Features, image limits and the WGSL
//! that packs and unpacks texels are all derived from it.

mod features;
mod layout;
mod planar;
mod scalar;
mod table;
pub mod wgsl;

pub use features::{
    FormatFeatures, ImageQuery, MAX_RESOURCE_SIZE, image_properties, integer_sample_counts,
    max_volume_side, properties,
};
pub use layout::{Field, Layout, Numeric};
pub use planar::plane_formats;
pub use scalar::Scalar;

use crate::host::Abilities;
use ash::vk;
use table::{ROWS, Row};

/// How a host texture holds the texels of a Vulkan format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Storage {
    /// In the host's format of the same name.
    Exact,
    /// As the same values in other bits, from which Vulkan's bits can be recovered.
    Widened,
    /// As the decompressed values of blocks, from which the blocks cannot be recovered.
    Decoded,
    /// Not at all: only texel buffers have this format.
    None,
}

/// A Vulkan format together with the host format that stands for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format {
    pub vk: vk::Format,
    pub host: wgpu::TextureFormat,
    pub storage: Storage,
    /// That of depth, where there is both depth and stencil.
    pub scalar: Scalar,
    pub aspects: vk::ImageAspectFlags,
    /// The colour channels that the Vulkan format has. The host format may have more.
    pub channels: vk::ColorComponentFlags,
    /// Its channels have 32 bits, and the host cannot give it several samples.
    lacks_samples: bool,
    /// It holds floats that the host cannot blend.
    pub lacks_blending: bool,
    row: u8,
}

impl Format {
    /// The format as attachments and pipelines use it, or `None` if this host cannot offer it.
    pub fn new(vk: vk::Format, abilities: &Abilities) -> Option<Self> {
        Self::choose(vk, abilities, true)
    }

    /// The format for an image that is never an attachment, which may need fewer bytes.
    pub fn unrendered(vk: vk::Format, abilities: &Abilities) -> Option<Self> {
        Self::choose(vk, abilities, false)
    }

    fn choose(vk: vk::Format, abilities: &Abilities, rendered: bool) -> Option<Self> {
        let index = ROWS.iter().position(|row| row.vk == vk)?;
        let row = &ROWS[index];
        let is_offered =
            |host: &wgpu::TextureFormat| abilities.features.contains(host.required_features());
        let (host, storage) = match (row.exact.filter(is_offered), row.wide.filter(is_offered)) {
            // Only shaders can read 24-bit depth, and hosts may round what they hand them.
            (_, Some(wide)) if wide.has_depth_aspect() => (wide, Storage::Widened),
            (Some(host), Some(wide)) if rendered && !is_renderable(host, abilities) => {
                (wide, Storage::Widened)
            }
            (Some(host), _) => (host, Storage::Exact),
            (None, Some(wide)) => (wide, Storage::Widened),
            (None, None) if row.exact.is_some() => return None,
            (None, None) => (wgpu::TextureFormat::Rgba32Uint, Storage::None),
        };
        let mut aspects = vk::ImageAspectFlags::empty();
        let mut channels = 0;
        if host.has_depth_aspect() {
            aspects |= vk::ImageAspectFlags::DEPTH;
        }
        if host.has_stencil_aspect() {
            aspects |= vk::ImageAspectFlags::STENCIL;
        }
        if aspects.is_empty() {
            aspects = vk::ImageAspectFlags::COLOR;
            channels = (0..4).map(|at| u32::from(row.layout.fields[at].bits > 0) << at).sum();
        }
        Some(Self {
            vk,
            host,
            storage,
            scalar: row.layout.scalar(),
            aspects,
            channels: vk::ColorComponentFlags::from_raw(channels),
            lacks_samples: aspects == vk::ImageAspectFlags::COLOR
                && host.block_copy_size(None) == Some(4 * u32::from(host.components()))
                && !host.is_compressed()
                && !is_multisampled(host, abilities),
            lacks_blending: aspects == vk::ImageAspectFlags::COLOR
                && row.layout.scalar() == Scalar::Float
                && !is_blendable(host, abilities),
            row: index as u8,
        })
    }

    /// This compressed format, for an image whose shape no compressed texture can have.
    pub(crate) fn decoded(self, abilities: &Abilities) -> Self {
        use wgpu::TextureFormat as Host;
        // BC4 and BC5 interpolate with more than 8 bits.
        let filters_floats = abilities.features.contains(wgpu::Features::FLOAT32_FILTERABLE);
        let host = match (self.host.components(), self.layout().numeric) {
            (1, _) if filters_floats => Host::R32Float,
            (2, _) if filters_floats => Host::Rg32Float,
            // So does ASTC, but for its sRGB formats.
            (_, Numeric::Unorm) if matches!(self.host, Host::Astc { .. }) => Host::Rgba16Float,
            (3 | 4, Numeric::Unorm) => Host::Rgba8Unorm,
            (3 | 4, Numeric::Srgb) => Host::Rgba8UnormSrgb,
            _ => Host::Rgba16Float,
        };
        Self { host, storage: Storage::Decoded, ..self }
    }

    /// For 24-bit depth that is held as floats, the float format; otherwise this format.
    pub(crate) fn unrounded_depth(self) -> Self {
        match ROWS.iter().position(|row| row.exact == Some(self.host)) {
            Some(row) if self.host.has_depth_aspect() => {
                Self { vk: ROWS[row].vk, storage: Storage::Exact, row: row as u8, ..self }
            }
            _ => self,
        }
    }

    /// The format in which a 3D texture holds `aspects`, since none can hold depth or stencil.
    pub(crate) fn in_volume(self, aspects: vk::ImageAspectFlags, abilities: &Abilities) -> Self {
        let color = match self.vk {
            _ if self.is_color() => return self,
            _ if !aspects.contains(vk::ImageAspectFlags::DEPTH) => vk::Format::R8_UINT,
            vk::Format::D16_UNORM => vk::Format::R16_UNORM,
            _ => vk::Format::R32_SFLOAT,
        };
        Self::new(color, abilities).expect("every host has these colour formats")
    }

    fn row(self) -> &'static Row {
        &ROWS[usize::from(self.row)]
    }

    /// The bits of a texel; of its depth, where there is both depth and stencil.
    pub fn layout(self) -> Layout {
        self.row().layout
    }

    /// The bits of one aspect of a texel, as a buffer holds them.
    pub fn aspect_layout(self, aspect: vk::ImageAspectFlags) -> Layout {
        if aspect == vk::ImageAspectFlags::STENCIL { table::STENCIL } else { self.layout() }
    }

    /// Bytes in a texel or a compressed block, as in [`Self::layout`].
    pub fn block_size(self) -> u32 {
        self.layout().bytes.into()
    }

    /// Texels in a block.
    pub fn block_extent(self) -> vk::Extent2D {
        let (width, height) = self.row().exact.map_or((1, 1), |host| host.block_dimensions());
        vk::Extent2D { width, height }
    }

    pub fn is_compressed(self) -> bool {
        self.block_extent().width > 1
    }

    pub fn has_24_bit_depth(self) -> bool {
        matches!(self.vk, vk::Format::X8_D24_UNORM_PACK32 | vk::Format::D24_UNORM_S8_UINT)
    }

    pub fn is_color(self) -> bool {
        self.aspects == vk::ImageAspectFlags::COLOR
    }

    /// Whether the host format has an alpha that the Vulkan format lacks, and that must read as 1.
    pub fn has_spare_alpha(self) -> bool {
        self.host.components() == 4 && !self.channels.contains(vk::ColorComponentFlags::A)
    }

    pub fn is_renderable(self, abilities: &Abilities) -> bool {
        is_renderable(self.host, abilities)
    }

    /// Whether an image with so many samples is held with a layer for each, and drawn through
    /// carriers: multisampled textures that hold the bits of two channels each.
    pub fn is_carried(self, samples: u32) -> bool {
        samples > 1 && self.lacks_samples
    }

    /// What shaders must clamp their outputs to, where a normalised format lives in a float
    /// texture that would not.
    pub fn output_range(self) -> Option<(f32, f32)> {
        use wgpu::TextureFormat::{R32Float, Rg32Float, Rgba32Float};
        match (self.storage, self.layout().numeric, self.host) {
            (Storage::Widened, Numeric::Snorm, _) => Some((-1.0, 1.0)),
            (Storage::Widened, _, R32Float | Rg32Float | Rgba32Float) => Some((0.0, 1.0)),
            _ => None,
        }
    }

    /// The largest code of each channel of a normalised colour format, if the host format also holds
    /// values between the codes. Whatever writes to it must round.
    pub fn coarser_codes(self) -> Option<[u16; 4]> {
        let Layout { numeric, fields, .. } = self.layout();
        let sign_bits = match numeric {
            // Ten bits are only held in another order.
            _ if self.storage != Storage::Widened || fields[0].bits == 10 => return None,
            Numeric::Unorm if self.is_color() => 0,
            Numeric::Snorm => 1,
            _ => return None,
        };
        Some(fields.map(|field| ((1_u32 << field.bits.saturating_sub(sign_bits)) - 1) as u16))
    }

    /// Whether the lowest SNORM code is held as a little less than -1, so that reads must clamp.
    pub fn dips_below_minus_one(self) -> bool {
        self.storage == Storage::Widened && self.layout().numeric == Numeric::Snorm
    }

    /// Whether a texture that holds this format can also be viewed as `other`.
    pub(crate) fn shares_texture(self, other: Self) -> bool {
        self.storage == other.storage
            && self.host.remove_srgb_suffix() == other.host.remove_srgb_suffix()
            && match self.storage {
                Storage::Exact => true,
                Storage::Widened => self.layout() == other.layout(),
                Storage::Decoded | Storage::None => self.vk == other.vk,
            }
    }
}

fn is_renderable(host: wgpu::TextureFormat, abilities: &Abilities) -> bool {
    abilities.format_features(host).allowed_usages.contains(wgpu::TextureUsages::RENDER_ATTACHMENT)
}

fn is_blendable(host: wgpu::TextureFormat, abilities: &Abilities) -> bool {
    abilities.format_features(host).flags.contains(wgpu::TextureFormatFeatureFlags::BLENDABLE)
}

fn is_multisampled(host: wgpu::TextureFormat, abilities: &Abilities) -> bool {
    abilities.format_features(host).flags.contains(wgpu::TextureFormatFeatureFlags::MULTISAMPLE_X4)
}
