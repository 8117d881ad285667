//! What WebGPU's tiers of formats add, of which wgpu 31 knows nothing.
//!
//! The first tier also has 16-bit normalised formats. They cannot be filtered, so Vow does without.

use wgpu::TextureFormat::{self, *};
use wgpu::{TextureFormatFeatureFlags as Flags, TextureFormatFeatures, TextureUsages as Usages};

pub(super) fn add(features: &mut TextureFormatFeatures, format: TextureFormat, tier: u8) {
    let is_narrow = matches!(format, R8Unorm | R8Uint | R8Sint | R16Uint | R16Sint | R16Float);
    let is_pair = matches!(format, Rg8Unorm | Rg8Snorm | Rg8Uint | Rg8Sint)
        || matches!(format, Rg16Uint | Rg16Sint | Rg16Float);
    let is_packed = matches!(format, Rgb10a2Uint | Rgb10a2Unorm | Rg11b10Ufloat);
    let is_quad = matches!(format, Rgba8Unorm | Rgba8Uint | Rgba8Sint)
        || matches!(format, Rgba16Uint | Rgba16Sint | Rgba16Float)
        || matches!(format, Rgba32Uint | Rgba32Sint | Rgba32Float);
    if tier >= 1 && matches!(format, R8Snorm | Rg8Snorm | Rgba8Snorm) {
        features.allowed_usages |= Usages::RENDER_ATTACHMENT;
        features.flags |= Flags::BLENDABLE | Flags::MULTISAMPLE_X4 | Flags::MULTISAMPLE_RESOLVE;
    }
    if tier >= 1 && (is_narrow || is_pair || is_packed || format == R8Snorm) {
        features.allowed_usages |= Usages::STORAGE_BINDING;
        features.flags |= Flags::STORAGE_READ_ONLY | Flags::STORAGE_WRITE_ONLY;
    }
    if tier >= 2 && (is_narrow || is_quad) {
        features.flags |= Flags::STORAGE_READ_WRITE;
    }
}
