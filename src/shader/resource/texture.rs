//! Host textures, and the operations on them that take no sampler.
//!
//! A 1D image is a 2D texture one texel high. A cube is a 2D array wherever its texels are loaded.

use super::accessor::{Access, indent};
use super::swizzle::reinterpret;
use super::{Form, Home, Placement, TextureKey};
use crate::shader::{Dimension, ImageAccess, ImageType, Scalar};
use wgpu::TextureViewDimension as View;

/// The samples in a texel of any multisampled image.
const SAMPLES: u32 = 4;

/// WGSL for the layer that holds a texture which is [layered](TextureKey::layered).
pub(super) const LAYER: &str = "i32(vow_slot[0].w)";

pub(super) fn view_dimension(ty: ImageType, flat_cube: bool) -> View {
    match (ty.dimension, ty.arrayed) {
        (Dimension::D3, _) => View::D3,
        (Dimension::Cube, _) if flat_cube => View::D2Array,
        (Dimension::Cube, false) => View::Cube,
        (Dimension::Cube, true) => View::CubeArray,
        // The layer is the view index.
        (Dimension::InputAttachment, _) if !ty.multisampled => View::D2Array,
        (_, false) => View::D2,
        (_, true) => View::D2Array,
    }
}

pub(super) fn wgsl_type(form: &Form) -> String {
    let shape = |dimension| match dimension {
        View::D1 => "1d",
        View::D2 => "2d",
        View::D2Array => "2d_array",
        View::Cube => "cube",
        View::CubeArray => "cube_array",
        View::D3 => "3d",
    };
    match *form {
        Form::Texture { key, dimension, multisampled } => {
            let multisampled = if multisampled { "multisampled_" } else { "" };
            let shape = shape(dimension);
            match key.sample_type {
                wgpu::TextureSampleType::Depth => format!("texture_depth_{multisampled}{shape}"),
                _ => format!("texture_{multisampled}{shape}<{}>", key.scalar().wgsl()),
            }
        }
        Form::StorageTexture { format, access, dimension, .. } => {
            let reads = access == wgpu::StorageTextureAccess::ReadWrite;
            let access = if reads { "read_write" } else { "write" };
            let format = storage_format(format).unwrap_or_default();
            format!("texture_storage_{}<{format}, {access}>", shape(dimension))
        }
        _ => unreachable!("only textures have a texture type"),
    }
}

/// The format's name in standard WGSL, if a storage texture can have it.
pub(super) fn storage_format(format: wgpu::TextureFormat) -> Option<&'static str> {
    use wgpu::TextureFormat::*;
    Some(match format {
        R8Unorm => "r8unorm",
        R8Snorm => "r8snorm",
        R8Uint => "r8uint",
        R8Sint => "r8sint",
        R16Uint => "r16uint",
        R16Sint => "r16sint",
        R16Float => "r16float",
        Rg8Unorm => "rg8unorm",
        Rg8Snorm => "rg8snorm",
        Rg8Uint => "rg8uint",
        Rg8Sint => "rg8sint",
        Rg16Uint => "rg16uint",
        Rg16Sint => "rg16sint",
        Rg16Float => "rg16float",
        Rgb10a2Uint => "rgb10a2uint",
        Rgb10a2Unorm => "rgb10a2unorm",
        Rg11b10Ufloat => "rg11b10ufloat",
        Rgba8Unorm => "rgba8unorm",
        Rgba8Snorm => "rgba8snorm",
        Rgba8Uint => "rgba8uint",
        Rgba8Sint => "rgba8sint",
        Bgra8Unorm => "bgra8unorm",
        Rgba16Uint => "rgba16uint",
        Rgba16Sint => "rgba16sint",
        Rgba16Float => "rgba16float",
        R32Uint => "r32uint",
        R32Sint => "r32sint",
        R32Float => "r32float",
        Rg32Uint => "rg32uint",
        Rg32Sint => "rg32sint",
        Rg32Float => "rg32float",
        Rgba32Uint => "rgba32uint",
        Rgba32Sint => "rgba32sint",
        Rgba32Float => "rgba32float",
        _ => return None,
    })
}

/// WGSL for `coordinate` as a column, a row, and a layer or slice.
pub(super) fn position(ty: ImageType) -> &'static str {
    match ty.dimension {
        Dimension::D1 => "vec3(coordinate.x, 0, coordinate.y)",
        Dimension::InputAttachment => {
            "vec3(vec2<i32>(vow_frag_coord.xy) + coordinate.xy, i32(vow.layer))"
        }
        _ => "coordinate",
    }
}

fn dimension(image: &Placement) -> Option<View> {
    match image.form {
        Form::Texture { dimension, .. } | Form::StorageTexture { dimension, .. } => Some(dimension),
        _ => None,
    }
}

fn is_layered(image: &Placement) -> bool {
    matches!(image.form, Form::Texture { key: TextureKey { layered: true, .. }, .. })
}

/// The arguments that name the texel at `position`.
fn texel_arguments(image: &Placement) -> Option<String> {
    if is_layered(image) {
        return Some(format!("{}, position.xy, {LAYER}", image.variable()));
    }
    let coordinate = match dimension(image)? {
        View::D2 => "position.xy",
        View::D2Array => "position.xy, position.z",
        View::D3 => "position",
        _ => return None,
    };
    Some(format!("{}, {coordinate}", image.variable()))
}

/// WGSL for the unswizzled `vec4` at `position` and `level`, which is a sample if multisampled.
pub(super) fn load(image: &Placement, level: &str) -> Option<String> {
    let texel = texel_arguments(image)?;
    Some(match image.form {
        Form::Texture { key, .. } if key.packed => {
            let bits = format!("vow_atlas_texel(position, u32({level}))");
            reinterpret(&bits, Scalar::Uint, key.scalar())
        }
        Form::Texture { key, .. } if key.sample_type == wgpu::TextureSampleType::Depth => {
            format!("vec4(textureLoad({texel}, {level}), 0.0, 0.0, 1.0)")
        }
        Form::Texture { .. } => format!("textureLoad({texel}, {level})"),
        _ => format!("textureLoad({texel})"),
    })
}

/// WGSL for the width, height, and layers or slices, at `level`. A cube counts as one layer.
pub(super) fn extent(image: &Placement, ty: ImageType, level: &str) -> Option<String> {
    let name = image.variable();
    if image.home == Home::Atlas {
        let layers = match ty.dimension {
            Dimension::Cube => 6,
            _ if ty.multisampled => SAMPLES,
            _ => 1,
        };
        return Some(format!("(vow_atlas_extent(u32({level})) / vec3(1u, 1u, {layers}u))"));
    }
    let size = match image.form {
        // Lavapipe answers for one invocation's level, so the shader does the halving.
        Form::Texture { multisampled: false, dimension, .. } if level != "0" => {
            let vector = if dimension == View::D3 { "vec3" } else { "vec2" };
            format!("max(textureDimensions({name}) >> {vector}(u32({level})), {vector}(1u))")
        }
        _ => format!("textureDimensions({name})"),
    };
    Some(match dimension(image)? {
        View::D3 => size,
        _ if is_layered(image) => format!("vec3({size}, 1u)"),
        View::D2Array if ty.multisampled => {
            format!("vec3(textureDimensions({name}), textureNumLayers({name}) / {SAMPLES}u)")
        }
        View::D2Array if ty.dimension == Dimension::Cube => {
            format!("vec3({size}, textureNumLayers({name}) / 6u)")
        }
        View::D2Array | View::CubeArray => format!("vec3({size}, textureNumLayers({name}))"),
        _ => format!("vec3({size}, 1u)"),
    })
}

/// WGSL for the number of levels of a texture that is not multisampled.
pub(super) fn levels(image: &Placement) -> String {
    match (image.form, image.home) {
        (Form::Texture { key, .. }, _) if key.ycbcr.is_some() => "1u".into(),
        (_, Home::Atlas) => "vow_slot[1].x".into(),
        _ => format!("textureNumLevels({})", image.variable()),
    }
}

/// Statements that return an [`extent`] in the order of a size query.
pub(super) fn return_size(ty: ImageType, extent: &str) -> String {
    let order = if ty.dimension == Dimension::D1 { ".xzy" } else { "" };
    format!("return {extent}{order};")
}

/// WGSL for whether the view has a texel at `position` and `level`.
fn is_inside(image: &Placement, ty: ImageType, level: &str) -> Option<String> {
    let faces = if ty.dimension == Dimension::Cube { " * vec3(1u, 1u, 6u)" } else { "" };
    let inside = format!("all(vec3<u32>(position) < {}{faces})", extent(image, ty, level)?);
    Some(match level {
        "0" => inside,
        _ => format!("u32({level}) < {} && {inside}", levels(image)),
    })
}

/// Statements that return the texel of a sampled texture. If `robust`, one outside it is zeros.
fn fetch(image: &Placement, ty: ImageType, key: TextureKey, robust: bool) -> Option<String> {
    let level = if ty.storage || ty.multisampled { "0" } else { "level" };
    // A sample that does not exist may read as any other.
    let sample = if robust { format!("(level & {})", SAMPLES - 1) } else { "level".into() };
    let (spread, texel) = match (key.spread, ty.multisampled) {
        (true, _) => {
            (format!("position.z = position.z * {SAMPLES} + {sample};\n"), load(image, "0")?)
        }
        (false, true) => (String::new(), load(image, &sample)?),
        (false, false) => (String::new(), load(image, level)?),
    };
    let start = format!("{} position = {};", if key.spread { "var" } else { "let" }, position(ty));
    let returning = |texel| key.swizzle.returning(texel, key, ty.scalar);
    if !robust || ty.dimension == Dimension::InputAttachment {
        return Some(format!("{start}\n{spread}{}", returning(&texel)));
    }
    Some(format!(
        "{start}\nvar loaded = vec4<{}>();\nif {} {{\n{}}}\n{}",
        key.scalar().wgsl(),
        is_inside(image, ty, level)?,
        indent(&format!("{spread}loaded = {texel};")),
        returning("loaded")
    ))
}

/// WGSL lets an access outside a texture reach any texel of it, so a `robust` one tests first.
pub(super) fn access(Access { kind, ty, image }: Access<'_>, robust: bool) -> Option<String> {
    let locate = |outside: &str| {
        let position = format!("let position = {};", position(ty));
        Some(match robust {
            true => format!("{position}\nif !{} {{ {outside} }}", is_inside(image, ty, "0")?),
            false => position,
        })
    };
    Some(match (kind, image.form) {
        (ImageAccess::Load, Form::Texture { key, .. }) => fetch(image, ty, key, robust)?,
        (ImageAccess::Load, Form::StorageTexture { scalar, format, .. }) => {
            let alpha = u8::from(format.components() < 4);
            let outside = format!("return vec4<{}>(0, 0, 0, {alpha});", ty.scalar.wgsl());
            let texel = reinterpret(&load(image, "")?, scalar, ty.scalar);
            format!("{}\nreturn {texel};", locate(&outside)?)
        }
        (ImageAccess::Store, Form::StorageTexture { scalar, .. }) => {
            let texel = reinterpret("texel", ty.scalar, scalar);
            format!("{}\ntextureStore({}, {texel});", locate("return;")?, texel_arguments(image)?)
        }
        (ImageAccess::Size, _) => return_size(ty, &extent(image, ty, "level")?),
        (ImageAccess::Levels, Form::Texture { multisampled: false, .. }) => {
            format!("return {};", levels(image))
        }
        (ImageAccess::Samples, _) if ty.multisampled => format!("return {SAMPLES}u;"),
        (ImageAccess::Levels | ImageAccess::Samples, _) => "return 1u;".into(),
        _ => return None,
    })
}
