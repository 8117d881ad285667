//! What each format can be used for, and how large its images can be.

use super::{Format, Numeric, Scalar, Storage, planar, plane_formats};
use crate::host::Abilities;
use ash::vk::{self, FormatFeatureFlags2 as Feature, ImageUsageFlags as Usage};
use wgpu::TextureFormatFeatureFlags as HostFeature;

/// The most bytes in one image, which is the least that Vulkan allows.
pub const MAX_RESOURCE_SIZE: u64 = 1 << 31;

/// `VkFormatProperties3`, but for vertex formats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FormatFeatures {
    pub linear: Feature,
    pub optimal: Feature,
    pub buffer: Feature,
}

/// The kind of image that `vkGetPhysicalDeviceImageFormatProperties` asks about.
#[derive(Clone, Copy, Debug)]
pub struct ImageQuery {
    pub format: vk::Format,
    pub image_type: vk::ImageType,
    pub tiling: vk::ImageTiling,
    /// Together with any separate stencil usage.
    pub usage: Usage,
    pub flags: vk::ImageCreateFlags,
}

pub fn properties(format: vk::Format, abilities: &Abilities) -> FormatFeatures {
    if plane_formats(format).is_some() {
        return planar::features();
    }
    Format::new(format, abilities).map_or_else(Default::default, |it| features(it, abilities))
}

fn features(format: Format, abilities: &Abilities) -> FormatFeatures {
    let optimal = optimal_features(format, abilities);
    let mut features = FormatFeatures { optimal, ..Default::default() };
    if format.is_color() && !format.is_compressed() {
        // Only transfers write linear images, because each write must reach memory at once.
        features.linear =
            optimal & (READ | Feature::SAMPLED_IMAGE_FILTER_LINEAR | Feature::BLIT_DST);
        if !matches!(format.layout().numeric, Numeric::Srgb | Numeric::SharedExponent) {
            features.buffer = Feature::UNIFORM_TEXEL_BUFFER;
        }
        if optimal.contains(Feature::STORAGE_IMAGE) {
            features.buffer |= Feature::STORAGE_TEXEL_BUFFER | WITHOUT_FORMAT;
        }
        if optimal.contains(Feature::STORAGE_IMAGE_ATOMIC) {
            features.buffer |= Feature::STORAGE_TEXEL_BUFFER_ATOMIC;
        }
    }
    features
}

/// What every image format can do.
const READ: Feature = Feature::from_raw(
    Feature::SAMPLED_IMAGE.as_raw()
        | Feature::BLIT_SRC.as_raw()
        | Feature::TRANSFER_SRC.as_raw()
        | Feature::TRANSFER_DST.as_raw()
        | Feature::HOST_IMAGE_TRANSFER_EXT.as_raw(),
);

/// Shaders are compiled for the format of the view that is bound, whatever they declare.
const WITHOUT_FORMAT: Feature = Feature::from_raw(
    Feature::STORAGE_READ_WITHOUT_FORMAT.as_raw() | Feature::STORAGE_WRITE_WITHOUT_FORMAT.as_raw(),
);

fn optimal_features(format: Format, abilities: &Abilities) -> Feature {
    if format.storage == Storage::None {
        return Feature::empty();
    }
    let host = abilities.format_features(format.host).flags;
    let is_float = format.scalar == Scalar::Float;
    let mut features = READ;
    if !format.is_color() {
        features |= Feature::DEPTH_STENCIL_ATTACHMENT | Feature::BLIT_DST;
        if format.aspects.contains(vk::ImageAspectFlags::DEPTH) {
            features |=
                Feature::SAMPLED_IMAGE_DEPTH_COMPARISON | Feature::SAMPLED_IMAGE_FILTER_LINEAR;
        }
        return features;
    }
    if is_float && host.contains(HostFeature::FILTERABLE) {
        features |= Feature::SAMPLED_IMAGE_FILTER_LINEAR;
    }
    if format.is_renderable(abilities) {
        features |= Feature::COLOR_ATTACHMENT | Feature::BLIT_DST;
        if is_float && host.contains(HostFeature::BLENDABLE) {
            features |= Feature::COLOR_ATTACHMENT_BLEND;
        }
    }
    // Programs store to a swapchain's images without naming their format.
    if has_shader_format(format) || format.vk == vk::Format::B8G8R8A8_UNORM {
        features |= Feature::STORAGE_IMAGE | WITHOUT_FORMAT;
    }
    if matches!(format.vk, vk::Format::R32_UINT | vk::Format::R32_SINT | vk::Format::R32_SFLOAT) {
        features |= Feature::STORAGE_IMAGE_ATOMIC;
    }
    features
}

/// Whether SPIR-V has an image format with these bits: those have red lowest.
fn has_shader_format(format: Format) -> bool {
    let layout = format.layout();
    !format.is_compressed()
        && !matches!(layout.numeric, Numeric::Srgb | Numeric::SharedExponent)
        && layout.fields[0].offset == 0
        && layout.fields[0].bits >= 8
}

/// The limits of such images, or `None` if there can be none.
pub fn image_properties(
    query: &ImageQuery,
    abilities: &Abilities,
) -> Option<vk::ImageFormatProperties> {
    use vk::ImageCreateFlags as Flags;
    if let Some(planes) = plane_formats(query.format) {
        return planar::image_properties(query, planes, abilities);
    }
    let format = Format::new(query.format, abilities)?;
    let features = tiling_features(format, query.tiling, abilities);
    let known = Flags::MUTABLE_FORMAT
        | Flags::CUBE_COMPATIBLE
        | Flags::ALIAS
        | Flags::TYPE_2D_ARRAY_COMPATIBLE
        | Flags::BLOCK_TEXEL_VIEW_COMPATIBLE
        | Flags::EXTENDED_USAGE
        // An image that aliases a plane may repeat this flag of the planar one.
        | if query.flags.contains(Flags::ALIAS) { Flags::DISJOINT } else { Flags::empty() }
        | if format.is_compressed() { Flags::empty() } else { Flags::TYPE_2D_VIEW_COMPATIBLE_EXT };
    if features.is_empty() || !known.contains(query.flags) {
        return None;
    }
    let extended = || features | view_features(format, query, abilities);
    if !allows(features, query.usage) && !allows(extended(), query.usage) {
        return None;
    }

    let limits = &abilities.limits;
    let (side, layers) = (limits.max_texture_dimension_2d, limits.max_texture_array_layers);
    let volume = max_volume_side(abilities);
    let ([width, height, depth], max_array_layers) = match query.image_type {
        vk::ImageType::TYPE_1D if !format.is_compressed() => ([side, 1, 1], layers),
        vk::ImageType::TYPE_2D => ([side, side, 1], layers),
        vk::ImageType::TYPE_3D if format.is_color() => ([volume; 3], 1),
        // Slices of depth and stencil are layers, and are sampled from a copy of their exact bits.
        vk::ImageType::TYPE_3D
            if layers >= volume && format.host != wgpu::TextureFormat::Depth24PlusStencil8 =>
        {
            ([volume; 3], 1)
        }
        _ => return None,
    };
    let multisampled = query.image_type == vk::ImageType::TYPE_2D
        && !query.flags.contains(Flags::CUBE_COMPATIBLE)
        && features.intersects(Feature::COLOR_ATTACHMENT | Feature::DEPTH_STENCIL_ATTACHMENT)
        && has_four_samples(format, abilities);
    Some(vk::ImageFormatProperties {
        max_extent: vk::Extent3D { width, height, depth },
        max_mip_levels: width.ilog2() + 1,
        max_array_layers,
        sample_counts: sample_counts(multisampled),
        max_resource_size: MAX_RESOURCE_SIZE,
    })
}

/// `maxImageDimension3D`. Beyond WebGPU's default it follows the limit on layers, so that hosts with
/// enough of them can offer 3D depth.
pub fn max_volume_side(abilities: &Abilities) -> u32 {
    let least = wgpu::Limits::defaults().max_texture_dimension_3d;
    let limits = &abilities.limits;
    limits.max_texture_dimension_3d.min(limits.max_texture_array_layers.max(least))
}

/// The sample counts that every integer colour format has.
pub fn integer_sample_counts(abilities: &Abilities) -> vk::SampleCountFlags {
    let mut integers = super::ROWS
        .iter()
        .filter_map(|row| Format::new(row.vk, abilities))
        .filter(|it| it.is_color() && it.storage != Storage::None && it.scalar != Scalar::Float);
    sample_counts(integers.all(|format| has_four_samples(format, abilities)))
}

fn has_four_samples(format: Format, abilities: &Abilities) -> bool {
    format.is_carried(4) || super::is_multisampled(format.host, abilities)
}

fn sample_counts(multisampled: bool) -> vk::SampleCountFlags {
    use vk::SampleCountFlags as Counts;
    if multisampled { Counts::TYPE_1 | Counts::TYPE_4 } else { Counts::TYPE_1 }
}

fn tiling_features(format: Format, tiling: vk::ImageTiling, abilities: &Abilities) -> Feature {
    match tiling {
        vk::ImageTiling::OPTIMAL => features(format, abilities).optimal,
        vk::ImageTiling::LINEAR => features(format, abilities).linear,
        _ => Feature::empty(),
    }
}

/// What views in other formats add to an image with extended usage.
fn view_features(format: Format, query: &ImageQuery, abilities: &Abilities) -> Feature {
    use vk::ImageCreateFlags as Flags;
    let has_texel_views =
        !format.is_compressed() || query.flags.contains(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE);
    if !query.flags.contains(Flags::EXTENDED_USAGE | Flags::MUTABLE_FORMAT)
        || !format.is_color()
        || !has_texel_views
    {
        return Feature::empty();
    }
    super::ROWS
        .iter()
        .filter_map(|row| Format::new(row.vk, abilities))
        .filter(|view| view.is_color() && view.block_size() == format.block_size())
        .fold(Feature::empty(), |all, view| all | tiling_features(view, query.tiling, abilities))
}

pub(super) fn allows(features: Feature, usage: Usage) -> bool {
    let attachment = Feature::COLOR_ATTACHMENT | Feature::DEPTH_STENCIL_ATTACHMENT;
    let needs = [
        (Usage::TRANSFER_SRC, Feature::TRANSFER_SRC),
        (Usage::TRANSFER_DST, Feature::TRANSFER_DST),
        (Usage::SAMPLED, Feature::SAMPLED_IMAGE),
        (Usage::STORAGE, Feature::STORAGE_IMAGE),
        (Usage::COLOR_ATTACHMENT, Feature::COLOR_ATTACHMENT),
        (Usage::DEPTH_STENCIL_ATTACHMENT, Feature::DEPTH_STENCIL_ATTACHMENT),
        (Usage::INPUT_ATTACHMENT, attachment),
        (Usage::TRANSIENT_ATTACHMENT, READ),
    ];
    // Bits of extensions that are not offered mean nothing, and Zink 22.3 sets one regardless.
    needs.iter().all(|&(kind, need)| !usage.contains(kind) || features.intersects(need))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A program may rely on each of these, so a line may gain a feature but never lose one.
    #[test]
    fn the_formats_of_the_least_host() {
        let planar = [vk::Format::G8_B8_R8_3PLANE_420_UNORM, vk::Format::G8_B8R8_2PLANE_420_UNORM];
        let formats = super::super::ROWS.iter().map(|row| row.vk).chain(planar);
        let lines = formats.filter_map(|format| {
            let FormatFeatures { linear, optimal, buffer } =
                properties(format, &Abilities::minimum());
            let [linear, optimal, buffer] = [linear, optimal, buffer].map(Feature::as_raw);
            (optimal | buffer != 0)
                .then(|| format!("{format:?} {linear:x} {optimal:x} {buffer:x}\n"))
        });
        insta::assert_snapshot!(String::from_iter(lines));
    }
}
