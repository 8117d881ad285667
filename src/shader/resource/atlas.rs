//! The texel atlas, which holds copies of the textures that a stage has no binding left for.
//!
//! It is an array texture with a `vec4<u32>` for each texel, read as one long row. Texel 0 is zeros,
//! and each level of an image holds all its layers.

use super::Parameters;

/// The width of the atlas, and the height of its full layers.
pub const ATLAS_SIDE: u32 = 2048;

pub(super) const VARIABLE: &str = "var vow_atlas: texture_2d_array<u32>";

/// The entry of an image, whose depth halves with each level only if it is a `volume`.
pub fn packed_image_parameters(extent: [u32; 3], levels: u32, volume: bool) -> Parameters {
    let [width, height, depth] = extent;
    [width, height, depth, 0, levels, volume.into(), 0, 0]
}

pub(super) fn functions() -> String {
    format!("const vow_atlas_side = {ATLAS_SIDE}u;\n{}", include_str!("wgsl/atlas.wgsl"))
}
