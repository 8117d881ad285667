//! The multi-planar YCbCr formats, whose chroma has half the width and half the height of luma.

use super::features::{FormatFeatures, ImageQuery, MAX_RESOURCE_SIZE};
use crate::host::Abilities;
use ash::vk::{self, Format as Vk, FormatFeatureFlags2 as Feature};

/// The format of each plane, luma first, or `None` if `format` has no planes.
pub fn plane_formats(format: Vk) -> Option<&'static [Vk]> {
    match format {
        Vk::G8_B8_R8_3PLANE_420_UNORM => Some(&[Vk::R8_UNORM; 3]),
        Vk::G8_B8R8_2PLANE_420_UNORM => Some(&[Vk::R8_UNORM, Vk::R8G8_UNORM]),
        _ => None,
    }
}

pub(super) fn features() -> FormatFeatures {
    let features = Feature::SAMPLED_IMAGE
        | Feature::SAMPLED_IMAGE_FILTER_LINEAR
        | Feature::TRANSFER_SRC
        | Feature::TRANSFER_DST
        | Feature::HOST_IMAGE_TRANSFER_EXT
        | Feature::DISJOINT
        | Feature::MIDPOINT_CHROMA_SAMPLES
        | Feature::COSITED_CHROMA_SAMPLES
        | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER
        | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_SEPARATE_RECONSTRUCTION_FILTER;
    FormatFeatures { linear: features, optimal: features, ..Default::default() }
}

/// A 2D image with one level, layer and sample, whose planes can each be what the query asks.
pub(super) fn image_properties(
    query: &ImageQuery,
    planes: &[Vk],
    abilities: &Abilities,
) -> Option<vk::ImageFormatProperties> {
    use vk::ImageCreateFlags as Flags;
    let known = Flags::MUTABLE_FORMAT | Flags::EXTENDED_USAGE | Flags::ALIAS | Flags::DISJOINT;
    let has_plane_views = query.flags.contains(Flags::MUTABLE_FORMAT | Flags::EXTENDED_USAGE);
    let plane = |&format| {
        let flags = query.flags & !Flags::DISJOINT;
        super::image_properties(&ImageQuery { format, flags, ..*query }, abilities)
    };
    let fits = query.image_type == vk::ImageType::TYPE_2D
        && known.contains(query.flags)
        && (has_plane_views || super::features::allows(features().optimal, query.usage))
        && planes.iter().all(|format| plane(format).is_some());
    fits.then_some(vk::ImageFormatProperties {
        max_extent: plane(&planes[0])?.max_extent,
        max_mip_levels: 1,
        max_array_layers: 1,
        sample_counts: vk::SampleCountFlags::TYPE_1,
        max_resource_size: MAX_RESOURCE_SIZE,
    })
}
