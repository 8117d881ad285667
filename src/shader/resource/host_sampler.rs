//! Sampling through the host's sampler, wherever that gives Vulkan's result.

use super::accessor::Access;
use super::texture::LAYER;
use super::{Channel, DescriptorInfo, Form, Placement, SamplerState, TextureKey};
use crate::shader::{Dimension, ImageAccess, ImageType, Level, Offset, Scalar};
use ash::vk;
use wgpu::TextureSampleType as Type;

/// The texel offsets that WGSL accepts.
const OFFSETS: std::ops::RangeInclusive<i32> = -8..=7;

pub(super) fn compares(access: ImageAccess) -> bool {
    use ImageAccess::{Gather, Sample};
    matches!(access, Sample { compare: true, .. } | Gather { compare: true, .. })
}

/// Whether the host can do this operation with these descriptors.
pub(super) fn suffices(
    access: ImageAccess,
    ty: ImageType,
    texture: &TextureKey,
    view: DescriptorInfo<'_>,
    described: DescriptorInfo<'_>,
) -> bool {
    let (level, compare, offset) = match access {
        ImageAccess::Sample { level, compare, offset } => (Some(level), compare, offset),
        ImageAccess::Gather { compare, offset, .. } => (None, compare, offset),
        _ => return true,
    };
    let offset_fits = match offset {
        Offset::None => true,
        Offset::Constant(offset) => offset.iter().all(|it| OFFSETS.contains(it)),
        Offset::Dynamic => false,
    };
    let type_fits = match texture.sample_type {
        Type::Float { .. } => !compare,
        Type::Depth => compare,
        Type::Sint | Type::Uint => false,
    };
    let DescriptorInfo::Sampler { sampler, host_borders } = described else {
        return offset_fits && type_fits;
    };
    let single_level = !matches!(view, DescriptorInfo::View(view) if !view.single_level);
    let filter_fits = match texture.sample_type {
        Type::Float { filterable: false } => {
            !sampler.filters() || filters_by_gather(access, ty, texture, view, described)
        }
        // WGSL compares at the implicit level or at the first, without a bias.
        Type::Depth => {
            let lod_is_irrelevant = single_level && sampler.min_filter == sampler.mag_filter;
            let implicit = level == Some(Level::Implicit) && sampler.lod_bias == 0.0;
            level.is_none() || lod_is_irrelevant || implicit
        }
        _ => true,
    };
    offset_fits
        && type_fits
        && filter_fits
        && !sampler.is_surplus
        && (!sampler.unnormalized || takes_texel_coordinates(access, ty))
        && !loses_anisotropy(sampler)
        && addresses(sampler, ty, host_borders)
}

/// WebGPU does not filter depth. Where one level is filtered linearly, the shader mixes a gather.
pub(super) fn filters_by_gather(
    access: ImageAccess,
    ty: ImageType,
    texture: &TextureKey,
    view: DescriptorInfo<'_>,
    sampler: DescriptorInfo<'_>,
) -> bool {
    let (DescriptorInfo::View(view), DescriptorInfo::Sampler { sampler, .. }) = (view, sampler)
    else {
        return false;
    };
    let [mag, min, _] = sampler.linear_filters();
    matches!(
        access,
        ImageAccess::Sample { compare: false, .. } | ImageAccess::Gather { compare: false, .. }
    ) && texture.sample_type == Type::Float { filterable: false }
        && ty.dimension == Dimension::D2
        && view.depth
        && view.single_level
        && mag
        && min
        && sampler.max_anisotropy <= 1.0
        && !sampler.unnormalized
}

/// Statements that define `mixed`. The gather is at the corner that its texels share, since a host
/// rounds a coordinate and could otherwise take other texels than those that the weights are for.
fn mix_gather(image: &str, arguments: &str) -> String {
    format!(
        "let size = vec2<f32>(textureDimensions({image}));
let position = coordinate.xy * size - 0.5;
let first = floor(position);
let texels = textureGather(0, {arguments});
let weights = position - first;
let rows = texels.wx + (texels.zy - texels.wx) * weights.x;
let mixed = vec4(rows.x + (rows.y - rows.x) * weights.y, 0.0, 0.0, 1.0);\n"
    )
}

/// Whether an operation is one that Vulkan allows with unnormalised coordinates.
fn takes_texel_coordinates(access: ImageAccess, ty: ImageType) -> bool {
    let plain =
        ImageAccess::Sample { level: Level::Explicit, compare: false, offset: Offset::None };
    access == plain && matches!(ty.dimension, Dimension::D1 | Dimension::D2) && !ty.arrayed
}

/// WebGPU only filters anisotropically if every filter is linear. Unfiltered texels stay sharp.
fn loses_anisotropy(sampler: &SamplerState) -> bool {
    let [mag, min, _] = sampler.linear_filters();
    sampler.max_anisotropy > 1.0 && (mag || min) && !sampler.is_linear()
}

fn addresses(sampler: &SamplerState, ty: ImageType, host_borders: bool) -> bool {
    let axes = match ty.dimension {
        Dimension::Cube => 0,
        Dimension::D1 => 1,
        Dimension::D3 => 3,
        _ => 2,
    };
    sampler.address_modes[..axes].iter().all(|&mode| match mode {
        vk::SamplerAddressMode::CLAMP_TO_BORDER => host_borders && sampler.custom_border.is_none(),
        mode => mode != vk::SamplerAddressMode::MIRROR_CLAMP_TO_EDGE,
    })
}

pub(super) fn access(
    Access { kind, ty, image }: Access<'_>,
    texture: TextureKey,
    sampler: &Placement,
) -> Option<String> {
    let Form::Sampler(key) = sampler.form else { return None };
    let gathers = key.gathering && texture.sample_type == Type::Float { filterable: false };
    let mixes = gathers && matches!(kind, ImageAccess::Sample { .. });
    let suffix = match compares(kind) {
        true => "_comparison",
        false if gathers => "_gathering",
        false => "",
    };
    let coordinates = match key.unnormalized {
        _ if mixes => place(ty).replacen("coordinate.xy", "(first + 1.0) / size", 1),
        Some(filter) => normalised(ty, &image.variable(), filter),
        None => place(ty),
    };
    let mut arguments =
        format!("{}, {}, {coordinates}", image.variable(), sampler.variable_with(suffix));
    if texture.layered {
        arguments += &format!(", {LAYER}");
    }
    if compares(kind) {
        arguments += &format!(", {}", reference(texture));
    }
    let bias = key.parameters.then(|| format!("bitcast<f32>({}[0].z)", sampler.parameters()));
    Some(match kind {
        ImageAccess::Sample { compare: true, level, offset } => {
            // Any other level is only taken here if it makes no difference.
            let function = if level == Level::Implicit { "Compare" } else { "CompareLevel" };
            let call = format!("textureSample{function}({arguments}{})", constant(offset, ty));
            format!("return {};", texture.swizzle.0[0].constant(Scalar::Float).unwrap_or(call))
        }
        ImageAccess::Sample { offset, .. } if mixes => {
            mix_gather(&image.variable(), &(arguments + &constant(offset, ty)))
                + &texture.swizzle.returning("mixed", texture, ty.scalar)
        }
        ImageAccess::Sample { level, offset, .. } => {
            let (function, level) = level_arguments(level, ty, bias);
            let call =
                format!("textureSample{function}({arguments}{level}{})", constant(offset, ty));
            texture.swizzle.returning(&call, texture, ty.scalar)
        }
        ImageAccess::Gather { component, compare, offset } => {
            let offset = constant(offset, ty);
            let texels = match *texture.swizzle.0.get(component as usize)? {
                Channel::Stored(_) if compare => {
                    format!("textureGatherCompare({arguments}{offset})")
                }
                Channel::Stored(index) => format!("textureGather({index}, {arguments}{offset})"),
                constant => format!("vec4({})", constant.constant(Scalar::Float)?),
            };
            format!("return {};", texture.convert(&texels, ty.scalar))
        }
        _ => return None,
    })
}

pub(super) fn reference(texture: TextureKey) -> &'static str {
    if texture.clamps_reference { "saturate(reference)" } else { "reference" }
}

/// The coordinate and layer arguments.
fn place(ty: ImageType) -> String {
    let (coordinate, layer) = match ty.dimension {
        Dimension::D1 => ("vec2(coordinate.x, 0.5)", 'y'),
        Dimension::D3 | Dimension::Cube => ("coordinate.xyz", 'w'),
        _ => ("coordinate.xy", 'z'),
    };
    match ty.arrayed {
        true => format!("{coordinate}, i32(round(coordinate.{layer}))"),
        false => coordinate.into(),
    }
}

/// The same for coordinates in texels, which only 1D and 2D images without layers can have.
fn normalised(ty: ImageType, texture: &str, filter: vk::Filter) -> String {
    let texel =
        if ty.dimension == Dimension::D1 { "vec2(coordinate.x, 0.5)" } else { "coordinate.xy" };
    let size = format!("vec2<f32>(textureDimensions({texture}))");
    match filter {
        // Rounding could take a coordinate on an edge to the wrong side of it.
        vk::Filter::NEAREST => format!("(floor({texel}) + 0.5) / {size}"),
        _ => format!("{texel} / {size}"),
    }
}

/// The end of the function's name and its level arguments, with the sampler's `bias` worked in.
fn level_arguments(level: Level, ty: ImageType, bias: Option<String>) -> (&'static str, String) {
    let plus_bias = bias.as_ref().map(|bias| format!(" + {bias}")).unwrap_or_default();
    match (level, &bias) {
        (Level::Implicit, None) => ("", String::new()),
        (Level::Implicit, Some(bias)) => ("Bias", format!(", {bias}")),
        (Level::Bias, _) => ("Bias", format!(", bias{plus_bias}")),
        (Level::Explicit, _) => ("Level", format!(", lod{plus_bias}")),
        (Level::Gradient, _) => {
            let scale = bias.map(|bias| format!(" * exp2({bias})")).unwrap_or_default();
            let gradient = |name| match ty.dimension {
                Dimension::D1 => format!(", vec2({name}.x, 0.0){scale}"),
                Dimension::D3 | Dimension::Cube => format!(", {name}{scale}"),
                _ => format!(", {name}.xy{scale}"),
            };
            ("Grad", gradient("ddx") + &gradient("ddy"))
        }
    }
}

/// The offset argument, if there is one.
fn constant(offset: Offset, ty: ImageType) -> String {
    match (offset, ty.dimension) {
        (Offset::Constant([x, ..]), Dimension::D1) => format!(", vec2<i32>({x}, 0)"),
        (Offset::Constant([x, y, _]), Dimension::D2) => format!(", vec2<i32>({x}, {y})"),
        (Offset::Constant([x, y, z]), Dimension::D3) => format!(", vec3<i32>({x}, {y}, {z})"),
        _ => String::new(),
    }
}
