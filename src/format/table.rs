//! Every format that Vow knows, one row each.

use super::layout::{Layout, Numeric, Numeric::*};
use ash::vk::Format as Vk;
use wgpu::{AstcBlock as Astc, AstcChannel, TextureFormat as Host};

pub(super) struct Row {
    pub vk: Vk,
    pub layout: Layout,
    /// The host format with the same bits.
    pub exact: Option<Host>,
    /// A renderable host format that holds every value, for when `exact` does not serve.
    pub wide: Option<Host>,
}

const fn exact(vk: Vk, layout: Layout, host: Host) -> Row {
    Row { vk, layout, exact: Some(host), wide: None }
}

const fn either(vk: Vk, layout: Layout, host: Host, wide: Host) -> Row {
    Row { vk, layout, exact: Some(host), wide: Some(wide) }
}

const fn wide(vk: Vk, layout: Layout, wide: Host) -> Row {
    Row { vk, layout, exact: None, wide: Some(wide) }
}

const fn buffer_only(vk: Vk, layout: Layout) -> Row {
    Row { vk, layout, exact: None, wide: None }
}

const fn astc(vk: Vk, size: Astc, numeric: Numeric) -> Row {
    let channel = if matches!(numeric, Srgb) { AstcChannel::UnormSrgb } else { AstcChannel::Unorm };
    exact(vk, block(16, 4, numeric), Host::Astc { block: size, channel })
}

const fn array(count: u8, bits: u8, numeric: Numeric) -> Layout {
    Layout::array(count, bits, numeric)
}

const fn pack16(channels: &[(u8, u8)]) -> Layout {
    Layout::packed(2, Unorm, channels)
}

const fn pack32(numeric: Numeric, channels: &[(u8, u8)]) -> Layout {
    Layout::packed(4, numeric, channels)
}

const fn block(bytes: u8, count: u8, numeric: Numeric) -> Layout {
    Layout { bytes, ..array(count, 8, numeric) }
}

const BGRA8: &[(u8, u8)] = &[(16, 8), (8, 8), (0, 8), (24, 8)];
const RGB10A2: &[(u8, u8)] = &[(0, 10), (10, 10), (20, 10), (30, 2)];
const BGR10A2: &[(u8, u8)] = &[(20, 10), (10, 10), (0, 10), (30, 2)];
const DEPTH24: Layout = pack32(Unorm, &[(0, 24)]);
pub(super) const STENCIL: Layout = array(1, 8, Uint);

/// A format with both depth and stencil gives the layout of its depth.
#[rustfmt::skip]
pub(super) static ROWS: &[Row] = &[
    exact(Vk::R8G8B8A8_UNORM,           array(4, 8, Unorm),     Host::Rgba8Unorm),
    either(Vk::R8G8B8A8_SNORM,          array(4, 8, Snorm),     Host::Rgba8Snorm, Host::Rgba16Float),
    exact(Vk::R8G8B8A8_UINT,            array(4, 8, Uint),      Host::Rgba8Uint),
    exact(Vk::R8G8B8A8_SINT,            array(4, 8, Sint),      Host::Rgba8Sint),
    exact(Vk::R8G8B8A8_SRGB,            array(4, 8, Srgb),      Host::Rgba8UnormSrgb),
    exact(Vk::B8G8R8A8_UNORM,           pack32(Unorm, BGRA8),   Host::Bgra8Unorm),
    exact(Vk::B8G8R8A8_SRGB,            pack32(Srgb, BGRA8),    Host::Bgra8UnormSrgb),
    exact(Vk::A8B8G8R8_UNORM_PACK32,    array(4, 8, Unorm),     Host::Rgba8Unorm),
    either(Vk::A8B8G8R8_SNORM_PACK32,   array(4, 8, Snorm),     Host::Rgba8Snorm, Host::Rgba16Float),
    exact(Vk::A8B8G8R8_UINT_PACK32,     array(4, 8, Uint),      Host::Rgba8Uint),
    exact(Vk::A8B8G8R8_SINT_PACK32,     array(4, 8, Sint),      Host::Rgba8Sint),
    exact(Vk::A8B8G8R8_SRGB_PACK32,     array(4, 8, Srgb),      Host::Rgba8UnormSrgb),
    exact(Vk::R8_UNORM,                 array(1, 8, Unorm),     Host::R8Unorm),
    either(Vk::R8_SNORM,                array(1, 8, Snorm),     Host::R8Snorm, Host::R16Float),
    exact(Vk::R8_UINT,                  array(1, 8, Uint),      Host::R8Uint),
    exact(Vk::R8_SINT,                  array(1, 8, Sint),      Host::R8Sint),
    exact(Vk::R8G8_UNORM,               array(2, 8, Unorm),     Host::Rg8Unorm),
    either(Vk::R8G8_SNORM,              array(2, 8, Snorm),     Host::Rg8Snorm, Host::Rg16Float),
    exact(Vk::R8G8_UINT,                array(2, 8, Uint),      Host::Rg8Uint),
    exact(Vk::R8G8_SINT,                array(2, 8, Sint),      Host::Rg8Sint),

    either(Vk::R16_UNORM,               array(1, 16, Unorm),    Host::R16Unorm, Host::R32Float),
    either(Vk::R16_SNORM,               array(1, 16, Snorm),    Host::R16Snorm, Host::R32Float),
    exact(Vk::R16_UINT,                 array(1, 16, Uint),     Host::R16Uint),
    exact(Vk::R16_SINT,                 array(1, 16, Sint),     Host::R16Sint),
    exact(Vk::R16_SFLOAT,               array(1, 16, Float),    Host::R16Float),
    either(Vk::R16G16_UNORM,            array(2, 16, Unorm),    Host::Rg16Unorm, Host::Rg32Float),
    either(Vk::R16G16_SNORM,            array(2, 16, Snorm),    Host::Rg16Snorm, Host::Rg32Float),
    exact(Vk::R16G16_UINT,              array(2, 16, Uint),     Host::Rg16Uint),
    exact(Vk::R16G16_SINT,              array(2, 16, Sint),     Host::Rg16Sint),
    exact(Vk::R16G16_SFLOAT,            array(2, 16, Float),    Host::Rg16Float),
    either(Vk::R16G16B16A16_UNORM,      array(4, 16, Unorm),    Host::Rgba16Unorm, Host::Rgba32Float),
    either(Vk::R16G16B16A16_SNORM,      array(4, 16, Snorm),    Host::Rgba16Snorm, Host::Rgba32Float),
    exact(Vk::R16G16B16A16_UINT,        array(4, 16, Uint),     Host::Rgba16Uint),
    exact(Vk::R16G16B16A16_SINT,        array(4, 16, Sint),     Host::Rgba16Sint),
    exact(Vk::R16G16B16A16_SFLOAT,      array(4, 16, Float),    Host::Rgba16Float),

    exact(Vk::R32_UINT,                 array(1, 32, Uint),     Host::R32Uint),
    exact(Vk::R32_SINT,                 array(1, 32, Sint),     Host::R32Sint),
    exact(Vk::R32_SFLOAT,               array(1, 32, Float),    Host::R32Float),
    exact(Vk::R32G32_UINT,              array(2, 32, Uint),     Host::Rg32Uint),
    exact(Vk::R32G32_SINT,              array(2, 32, Sint),     Host::Rg32Sint),
    exact(Vk::R32G32_SFLOAT,            array(2, 32, Float),    Host::Rg32Float),
    buffer_only(Vk::R8G8B8_UNORM,       array(3, 8, Unorm)),
    buffer_only(Vk::R8G8B8_SNORM,       array(3, 8, Snorm)),
    buffer_only(Vk::R8G8B8_UINT,        array(3, 8, Uint)),
    buffer_only(Vk::R8G8B8_SINT,        array(3, 8, Sint)),
    buffer_only(Vk::R16G16B16_UNORM,    array(3, 16, Unorm)),
    buffer_only(Vk::R16G16B16_SNORM,    array(3, 16, Snorm)),
    buffer_only(Vk::R16G16B16_UINT,     array(3, 16, Uint)),
    buffer_only(Vk::R16G16B16_SINT,     array(3, 16, Sint)),
    buffer_only(Vk::R16G16B16_SFLOAT,   array(3, 16, Float)),
    buffer_only(Vk::R32G32B32_UINT,     array(3, 32, Uint)),
    buffer_only(Vk::R32G32B32_SINT,     array(3, 32, Sint)),
    buffer_only(Vk::R32G32B32_SFLOAT,   array(3, 32, Float)),
    exact(Vk::R32G32B32A32_UINT,        array(4, 32, Uint),     Host::Rgba32Uint),
    exact(Vk::R32G32B32A32_SINT,        array(4, 32, Sint),     Host::Rgba32Sint),
    exact(Vk::R32G32B32A32_SFLOAT,      array(4, 32, Float),    Host::Rgba32Float),

    buffer_only(Vk::R8_USCALED,           array(1, 8, Uscaled)),
    buffer_only(Vk::R8_SSCALED,           array(1, 8, Sscaled)),
    buffer_only(Vk::R8G8_USCALED,         array(2, 8, Uscaled)),
    buffer_only(Vk::R8G8_SSCALED,         array(2, 8, Sscaled)),
    buffer_only(Vk::R8G8B8A8_USCALED,     array(4, 8, Uscaled)),
    buffer_only(Vk::R8G8B8A8_SSCALED,     array(4, 8, Sscaled)),
    buffer_only(Vk::R16_USCALED,          array(1, 16, Uscaled)),
    buffer_only(Vk::R16_SSCALED,          array(1, 16, Sscaled)),
    buffer_only(Vk::R16G16_USCALED,       array(2, 16, Uscaled)),
    buffer_only(Vk::R16G16_SSCALED,       array(2, 16, Sscaled)),
    buffer_only(Vk::R16G16B16A16_USCALED, array(4, 16, Uscaled)),
    buffer_only(Vk::R16G16B16A16_SSCALED, array(4, 16, Sscaled)),

    wide(Vk::R5G6B5_UNORM_PACK16,       pack16(&[(11, 5), (5, 6), (0, 5)]),          Host::Rgb10a2Unorm),
    wide(Vk::B5G6R5_UNORM_PACK16,       pack16(&[(0, 5), (5, 6), (11, 5)]),          Host::Rgb10a2Unorm),
    wide(Vk::R4G4B4A4_UNORM_PACK16,     pack16(&[(12, 4), (8, 4), (4, 4), (0, 4)]),  Host::Rgba8Unorm),
    wide(Vk::B4G4R4A4_UNORM_PACK16,     pack16(&[(4, 4), (8, 4), (12, 4), (0, 4)]),  Host::Rgba8Unorm),
    wide(Vk::A1R5G5B5_UNORM_PACK16,     pack16(&[(10, 5), (5, 5), (0, 5), (15, 1)]), Host::Rgba8Unorm),
    wide(Vk::R5G5B5A1_UNORM_PACK16,     pack16(&[(11, 5), (6, 5), (1, 5), (0, 1)]),  Host::Rgba8Unorm),
    wide(Vk::B5G5R5A1_UNORM_PACK16,     pack16(&[(1, 5), (6, 5), (11, 5), (0, 1)]),  Host::Rgba8Unorm),
    exact(Vk::A2B10G10R10_UNORM_PACK32, pack32(Unorm, RGB10A2), Host::Rgb10a2Unorm),
    exact(Vk::A2B10G10R10_UINT_PACK32,  pack32(Uint, RGB10A2),  Host::Rgb10a2Uint),
    wide(Vk::A2R10G10B10_UNORM_PACK32,  pack32(Unorm, BGR10A2), Host::Rgb10a2Unorm),
    wide(Vk::A2R10G10B10_UINT_PACK32,   pack32(Uint, BGR10A2),  Host::Rgb10a2Uint),
    exact(Vk::B10G11R11_UFLOAT_PACK32,  pack32(Float, &[(0, 11), (11, 11), (22, 10)]),      Host::Rg11b10Ufloat),
    exact(Vk::E5B9G9R9_UFLOAT_PACK32,   pack32(SharedExponent, &[(0, 9), (9, 9), (18, 9)]), Host::Rgb9e5Ufloat),

    exact(Vk::D16_UNORM,                array(1, 16, Unorm),    Host::Depth16Unorm),
    wide(Vk::X8_D24_UNORM_PACK32,       DEPTH24,                Host::Depth32Float),
    either(Vk::D24_UNORM_S8_UINT,       DEPTH24,                Host::Depth24PlusStencil8, Host::Depth32FloatStencil8),
    exact(Vk::D32_SFLOAT,               array(1, 32, Float),    Host::Depth32Float),
    exact(Vk::D32_SFLOAT_S8_UINT,       array(1, 32, Float),    Host::Depth32FloatStencil8),
    exact(Vk::S8_UINT,                  STENCIL,                Host::Stencil8),

    exact(Vk::BC1_RGB_UNORM_BLOCK,      block(8, 3, Unorm),     Host::Bc1RgbaUnorm),
    exact(Vk::BC1_RGB_SRGB_BLOCK,       block(8, 3, Srgb),      Host::Bc1RgbaUnormSrgb),
    exact(Vk::BC1_RGBA_UNORM_BLOCK,     block(8, 4, Unorm),     Host::Bc1RgbaUnorm),
    exact(Vk::BC1_RGBA_SRGB_BLOCK,      block(8, 4, Srgb),      Host::Bc1RgbaUnormSrgb),
    exact(Vk::BC2_UNORM_BLOCK,          block(16, 4, Unorm),    Host::Bc2RgbaUnorm),
    exact(Vk::BC2_SRGB_BLOCK,           block(16, 4, Srgb),     Host::Bc2RgbaUnormSrgb),
    exact(Vk::BC3_UNORM_BLOCK,          block(16, 4, Unorm),    Host::Bc3RgbaUnorm),
    exact(Vk::BC3_SRGB_BLOCK,           block(16, 4, Srgb),     Host::Bc3RgbaUnormSrgb),
    exact(Vk::BC4_UNORM_BLOCK,          block(8, 1, Unorm),     Host::Bc4RUnorm),
    exact(Vk::BC4_SNORM_BLOCK,          block(8, 1, Snorm),     Host::Bc4RSnorm),
    exact(Vk::BC5_UNORM_BLOCK,          block(16, 2, Unorm),    Host::Bc5RgUnorm),
    exact(Vk::BC5_SNORM_BLOCK,          block(16, 2, Snorm),    Host::Bc5RgSnorm),
    exact(Vk::BC6H_UFLOAT_BLOCK,        block(16, 3, Float),    Host::Bc6hRgbUfloat),
    exact(Vk::BC6H_SFLOAT_BLOCK,        block(16, 3, Float),    Host::Bc6hRgbFloat),
    exact(Vk::BC7_UNORM_BLOCK,          block(16, 4, Unorm),    Host::Bc7RgbaUnorm),
    exact(Vk::BC7_SRGB_BLOCK,           block(16, 4, Srgb),     Host::Bc7RgbaUnormSrgb),

    exact(Vk::ETC2_R8G8B8_UNORM_BLOCK,        block(8, 3, Unorm),     Host::Etc2Rgb8Unorm),
    exact(Vk::ETC2_R8G8B8_SRGB_BLOCK,         block(8, 3, Srgb),      Host::Etc2Rgb8UnormSrgb),
    exact(Vk::ETC2_R8G8B8A1_UNORM_BLOCK,      block(8, 4, Unorm),     Host::Etc2Rgb8A1Unorm),
    exact(Vk::ETC2_R8G8B8A1_SRGB_BLOCK,       block(8, 4, Srgb),      Host::Etc2Rgb8A1UnormSrgb),
    exact(Vk::ETC2_R8G8B8A8_UNORM_BLOCK,      block(16, 4, Unorm),    Host::Etc2Rgba8Unorm),
    exact(Vk::ETC2_R8G8B8A8_SRGB_BLOCK,       block(16, 4, Srgb),     Host::Etc2Rgba8UnormSrgb),
    exact(Vk::EAC_R11_UNORM_BLOCK,            block(8, 1, Unorm),     Host::EacR11Unorm),
    exact(Vk::EAC_R11_SNORM_BLOCK,            block(8, 1, Snorm),     Host::EacR11Snorm),
    exact(Vk::EAC_R11G11_UNORM_BLOCK,         block(16, 2, Unorm),    Host::EacRg11Unorm),
    exact(Vk::EAC_R11G11_SNORM_BLOCK,         block(16, 2, Snorm),    Host::EacRg11Snorm),

    astc(Vk::ASTC_4X4_UNORM_BLOCK,     Astc::B4x4,     Unorm),
    astc(Vk::ASTC_4X4_SRGB_BLOCK,      Astc::B4x4,     Srgb),
    astc(Vk::ASTC_5X4_UNORM_BLOCK,     Astc::B5x4,     Unorm),
    astc(Vk::ASTC_5X4_SRGB_BLOCK,      Astc::B5x4,     Srgb),
    astc(Vk::ASTC_5X5_UNORM_BLOCK,     Astc::B5x5,     Unorm),
    astc(Vk::ASTC_5X5_SRGB_BLOCK,      Astc::B5x5,     Srgb),
    astc(Vk::ASTC_6X5_UNORM_BLOCK,     Astc::B6x5,     Unorm),
    astc(Vk::ASTC_6X5_SRGB_BLOCK,      Astc::B6x5,     Srgb),
    astc(Vk::ASTC_6X6_UNORM_BLOCK,     Astc::B6x6,     Unorm),
    astc(Vk::ASTC_6X6_SRGB_BLOCK,      Astc::B6x6,     Srgb),
    astc(Vk::ASTC_8X5_UNORM_BLOCK,     Astc::B8x5,     Unorm),
    astc(Vk::ASTC_8X5_SRGB_BLOCK,      Astc::B8x5,     Srgb),
    astc(Vk::ASTC_8X6_UNORM_BLOCK,     Astc::B8x6,     Unorm),
    astc(Vk::ASTC_8X6_SRGB_BLOCK,      Astc::B8x6,     Srgb),
    astc(Vk::ASTC_8X8_UNORM_BLOCK,     Astc::B8x8,     Unorm),
    astc(Vk::ASTC_8X8_SRGB_BLOCK,      Astc::B8x8,     Srgb),
    astc(Vk::ASTC_10X5_UNORM_BLOCK,    Astc::B10x5,    Unorm),
    astc(Vk::ASTC_10X5_SRGB_BLOCK,     Astc::B10x5,    Srgb),
    astc(Vk::ASTC_10X6_UNORM_BLOCK,    Astc::B10x6,    Unorm),
    astc(Vk::ASTC_10X6_SRGB_BLOCK,     Astc::B10x6,    Srgb),
    astc(Vk::ASTC_10X8_UNORM_BLOCK,    Astc::B10x8,    Unorm),
    astc(Vk::ASTC_10X8_SRGB_BLOCK,     Astc::B10x8,    Srgb),
    astc(Vk::ASTC_10X10_UNORM_BLOCK,   Astc::B10x10,   Unorm),
    astc(Vk::ASTC_10X10_SRGB_BLOCK,    Astc::B10x10,   Srgb),
    astc(Vk::ASTC_12X10_UNORM_BLOCK,   Astc::B12x10,   Unorm),
    astc(Vk::ASTC_12X10_SRGB_BLOCK,    Astc::B12x10,   Srgb),
    astc(Vk::ASTC_12X12_UNORM_BLOCK,   Astc::B12x12,   Unorm),
    astc(Vk::ASTC_12X12_SRGB_BLOCK,    Astc::B12x12,   Srgb),
];
