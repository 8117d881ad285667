//! Sampler YCbCr conversions, and the views that apply them.
//!
//! Such a view shows an RGB image of its own, which lowering fills from the planes when they have
//! changed. Vulkan converts each texel before it filters, so the host's sampler can do the rest.

use super::{Image, ImageInfo, ImageView, Planes};
use crate::Result;
use crate::host::Abilities;
use ash::vk::{self, SamplerYcbcrModelConversion as Model};
use parking_lot::Mutex;

/// The factors of red, green, blue and 1 in one channel of a result.
type Row = [f32; 4];

/// A `VkSamplerYcbcrConversion`, laid out as `ycbcr.wgsl` reads it.
#[repr(C)]
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
pub struct YcbcrConversion {
    /// The swizzle, the range and the colour model, taken together.
    rows: [Row; 4],
    /// Where the first chroma sample lies, in luma samples from the first of those.
    chroma_origin: [f32; 2],
    filters_chroma: u32,
    padding: u32,
}

impl YcbcrConversion {
    pub fn new(info: &vk::SamplerYcbcrConversionCreateInfo) -> Self {
        let origin = |offset| if offset == vk::ChromaLocation::MIDPOINT { 0.5 } else { 0.0 };
        Self {
            rows: rows(info),
            chroma_origin: [info.x_chroma_offset, info.y_chroma_offset].map(origin),
            filters_chroma: (info.chroma_filter == vk::Filter::LINEAR).into(),
            padding: 0,
        }
    }
}

fn rows(info: &vk::SamplerYcbcrConversionCreateInfo) -> [Row; 4] {
    use vk::ComponentSwizzle as Swizzle;
    const ONE: Row = [0.0, 0.0, 0.0, 1.0];
    let vk::ComponentMapping { r, g, b, a } = info.components;
    let swizzled = [(r, Swizzle::R), (g, Swizzle::G), (b, Swizzle::B), (a, Swizzle::A)];
    let [red, green, blue, alpha] =
        swizzled.map(|(asked, own)| match if asked == Swizzle::IDENTITY { own } else { asked } {
            Swizzle::R => [1.0, 0.0, 0.0, 0.0],
            Swizzle::G => [0.0, 1.0, 0.0, 0.0],
            Swizzle::B => [0.0, 0.0, 1.0, 0.0],
            Swizzle::ZERO => [0.0; 4],
            _ => ONE,
        });
    if info.ycbcr_model == Model::RGB_IDENTITY {
        return [red, green, blue, alpha];
    }
    let (black, luma_codes, chroma_codes) = match info.ycbcr_range {
        vk::SamplerYcbcrRange::ITU_NARROW => (16.0, 219.0, 224.0),
        _ => (0.0, 255.0, 255.0),
    };
    let expand = |row, zero: f32, codes| sum(&[(255.0 / codes, row), (-zero / codes, ONE)]);
    let luma = expand(green, black, luma_codes);
    let [cr, cb] = [red, blue].map(|row| expand(row, 128.0, chroma_codes));
    // The shares of red and of blue in luma.
    let (kr, kb) = match info.ycbcr_model {
        Model::YCBCR_601 => (0.299, 0.114),
        Model::YCBCR_709 => (0.2126, 0.0722),
        Model::YCBCR_2020 => (0.2627, 0.0593),
        _ => return [cr, luma, cb, alpha],
    };
    let [red, blue] =
        [(kr, cr), (kb, cb)].map(|(k, row)| sum(&[(1.0, luma), (2.0 - 2.0 * k, row)]));
    let kg = 1.0 - kr - kb;
    [red, sum(&[(1.0 / kg, luma), (-kr / kg, red), (-kb / kg, blue)]), blue, alpha]
}

fn sum(terms: &[(f32, Row)]) -> Row {
    std::array::from_fn(|at| terms.iter().map(|(factor, row)| factor * row[at]).sum())
}

/// Where the texels of a converting view come from.
pub struct YcbcrSource {
    pub planes: Planes,
    pub conversion: YcbcrConversion,
    /// The sum of the planes' versions when they were last converted.
    pub(crate) version: Mutex<Option<u64>>,
}

impl ImageView {
    /// Floats keep the results that lie outside 0 to 1.
    pub const CONVERTED_FORMAT: vk::Format = vk::Format::R16G16B16A16_SFLOAT;

    pub fn converting(
        planes: Planes,
        conversion: YcbcrConversion,
        info: &vk::ImageViewCreateInfo,
        abilities: &Abilities,
    ) -> Result<Self> {
        let vk::Extent3D { width, height, .. } = planes.images()[0].extent;
        let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::COLOR_ATTACHMENT;
        let converted =
            ImageInfo::flat(Self::CONVERTED_FORMAT, vk::Extent2D { width, height }, usage);
        let image = Image::internal(&converted, abilities)?;
        let view = Self::new(image, &info.format(Self::CONVERTED_FORMAT), abilities)?;
        let source = YcbcrSource { planes, conversion, version: Mutex::default() };
        Ok(Self { ycbcr: Some(Box::new(source)), ..view })
    }
}
