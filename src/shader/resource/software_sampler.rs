//! Vulkan's sampling rules in WGSL, on top of `textureLoad`, for whatever the host's sampler lacks.
//!
//! The sampler's state arrives as parameters, so one shader serves every sampler. `sampler.wgsl`
//! holds the rules that need no texture; the other files are copied for each texture, with its
//! name in place of `TEXTURE`.

use super::accessor::Access;
use super::{Channel, Form, Parameters, Placement, Plan, SamplerState, TextureKey};
use super::{host_sampler, texture};
use crate::shader::{Dimension, ImageAccess, ImageType, Interface, Level, Offset};
use crate::shader::{ResourceKind, Scalar};
use ash::vk;

const RULES: &str = include_str!("wgsl/sampler.wgsl");
const CUBE_RULES: &str = include_str!("wgsl/cube.wgsl");
const TAPS: &str = include_str!("wgsl/taps.wgsl");
const FLOAT_FILTER: &str = include_str!("wgsl/filter_float.wgsl");
const INTEGER_FILTER: &str = include_str!("wgsl/filter_integer.wgsl");

/// What `vow_unpack_sampler` reads.
pub fn sampler_parameters(sampler: &SamplerState) -> Parameters {
    use vk::BorderColor as Border;
    let [u, v, w] = sampler.address_modes.map(|mode| mode.as_raw() as u32);
    let [red, green, blue, alpha] = sampler.custom_border.unwrap_or(match sampler.border_color {
        Border::FLOAT_OPAQUE_WHITE | Border::INT_OPAQUE_WHITE => [1; 4],
        Border::FLOAT_OPAQUE_BLACK | Border::INT_OPAQUE_BLACK => [0, 0, 0, 1],
        _ => [0; 4],
    });
    let [mag, min, mipmap] = sampler.linear_filters();
    let flags = [mag, min, mipmap, sampler.unnormalized, sampler.custom_border.is_some()];
    let flags = flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u32::from(flag));
    let compare = sampler.compare.unwrap_or(vk::CompareOp::ALWAYS).as_raw() as u32;
    // In 8.8 fixed point. Rounding up keeps what is positive so, which decides the filter.
    let [min_lod, max_lod, anisotropy] = [sampler.min_lod, sampler.max_lod, sampler.max_anisotropy]
        .map(|value| u32::from((value * 256.0).ceil() as i16 as u16));
    let modes = u | v << 3 | w << 6 | flags << 9 | compare << 14 | anisotropy << 17;
    [modes, min_lod | max_lod << 16, sampler.lod_bias.to_bits(), red, green, blue, alpha, 0]
}

/// The functions that [`access`] calls.
pub(super) fn functions(interface: &Interface, plan: &Plan) -> String {
    let (mut text, mut needs_rules, mut has_cube) = (String::new(), false, false);
    for image in &plan.slots {
        let kind = interface.resources[image.resource].kind;
        let (Form::Texture { key, .. }, ResourceKind::Image(ty)) = (image.form, kind) else {
            continue;
        };
        let mut operations = interface.image_operations.iter();
        let queried =
            operations.any(|it| it.image == image.resource && it.access == ImageAccess::QueryLod);
        needs_rules |= queried || key.software;
        has_cube |= (queried || key.software) && ty.dimension == Dimension::Cube;
        if key.software {
            text += &instantiate(image, ty, key.scalar()).unwrap_or_default();
        }
    }
    let when = |condition, text| if condition { text } else { "" };
    [when(needs_rules, RULES), when(has_cube, CUBE_RULES), &text].concat()
}

fn instantiate(image: &Placement, ty: ImageType, scalar: Scalar) -> Option<String> {
    let cube = ty.dimension == Dimension::Cube;
    let filter = if scalar == Scalar::Float { FLOAT_FILTER } else { INTEGER_FILTER };
    let extent = texture::extent(image, ty, "0")?;
    let size =
        if ty.dimension == Dimension::D3 { extent } else { format!("vec3({extent}.xy, 1u)") };
    let text = [TAPS, filter].concat();
    let text = text
        .replace("LEVELS", &texture::levels(image))
        .replace("SIZE", &size)
        .replace("LOAD", &texture::load(image, "level")?);
    let text = text.replace("ADDRESS", if cube { "vow_cube_address" } else { "vow_address" });
    let text = text.replace("IS_CUBE", &cube.to_string()).replace("AXES", axes(ty));
    Some(text.replace("SCALAR", scalar.wgsl()).replace("TEXTURE", &image.name()))
}

/// WGSL for the number of axes that are filtered.
fn axes(ty: ImageType) -> &'static str {
    match ty.dimension {
        Dimension::D1 => "1u",
        Dimension::D3 => "3u",
        _ => "2u",
    }
}

pub(super) fn access(
    Access { kind, ty, image }: Access<'_>,
    texture: TextureKey,
    sampler_parameters: &str,
) -> Option<String> {
    let name = image.name();
    let mut text = format!("let state = vow_unpack_sampler({sampler_parameters});\n");
    text += &format!("let extent = {};\n", texture::extent(image, ty, "0")?);
    let (compare, offset) = match kind {
        ImageAccess::Sample { level, compare, offset } => {
            text += &level_of_detail(level, ty);
            (compare, offset)
        }
        ImageAccess::Gather { compare, offset, .. } => (compare, offset),
        ImageAccess::QueryLod => {
            text += &level_of_detail(Level::Implicit, ty);
            let level = format!("vow_level(state, detail.lod, {})", texture::levels(image));
            return Some(format!("{text}return vec2({level}, detail.lod);"));
        }
        _ => return None,
    };
    let offset = match offset {
        Offset::None => "vec3(0)".into(),
        Offset::Constant([x, y, z]) => format!("vec3({x}, {y}, {z})"),
        Offset::Dynamic => "offset".into(),
    };
    let reference = if compare { host_sampler::reference(texture) } else { "0.0" };
    let request = format!("vow_Request({}, {offset}, {compare}, {reference})", place(ty));
    text += &format!("let request = {request};\n");

    if let (ImageAccess::Sample { compare: false, .. }, Some(ycbcr)) = (kind, texture.ycbcr) {
        return Some(text + &ycbcr.sample(&name));
    }
    let sample = format!("{name}_sample(state, request, detail)");
    let stored = texture.scalar();
    text += &match kind {
        ImageAccess::Gather { component, .. } => {
            let texels = match *texture.swizzle.0.get(component as usize)? {
                Channel::Stored(index) => format!("{name}_gather(state, request, {index}u)"),
                constant => format!("vec4({})", constant.constant(stored)?),
            };
            format!("return {};", texture.convert(&texels, ty.scalar))
        }
        _ if compare => {
            let constant = texture.swizzle.0[0].constant(Scalar::Float);
            format!("return {};", constant.unwrap_or_else(|| format!("f32({sample}.x)")))
        }
        _ => texture.swizzle.returning(&sample, texture, ty.scalar),
    };
    Some(text)
}

/// WGSL for a `vow_Place`.
fn place(ty: ImageType) -> String {
    let layer = |component| match ty.arrayed {
        true => format!("vow_layer(coordinate.{component}, extent.z)"),
        false => "0".into(),
    };
    match ty.dimension {
        Dimension::D1 => format!("vow_Place(vec3(coordinate.x, 0.0, 0.0), {})", layer('y')),
        Dimension::D3 => "vow_Place(coordinate.xyz, 0)".into(),
        Dimension::Cube => format!("vow_cube_place(coordinate.xyz, {})", layer('w')),
        _ => format!("vow_Place(vec3(coordinate.xy, 0.0), {})", layer('z')),
    }
}

/// A statement that defines `detail`, a `vow_Detail`.
fn level_of_detail(level: Level, ty: ImageType) -> String {
    let (ddx, ddy, bias) = match level {
        Level::Explicit => return "let detail = vow_explicit_detail(state, lod);\n".into(),
        Level::Gradient => ("ddx", "ddy", "0.0"),
        Level::Implicit => ("dpdx(coordinate.xyz)", "dpdy(coordinate.xyz)", "0.0"),
        Level::Bias => ("dpdx(coordinate.xyz)", "dpdy(coordinate.xyz)", "bias"),
    };
    let detail = match ty.dimension {
        Dimension::Cube => format!("vow_cube_detail(state, coordinate.xyz, {ddx}, {ddy}, extent.x"),
        _ => format!("vow_detail(state, {}, {ddx}, {ddy}, extent", axes(ty)),
    };
    format!("let detail = {detail}, {bias});\n")
}
