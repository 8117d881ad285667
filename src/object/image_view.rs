//! Image views.

use super::{Id, Image, YcbcrSource, debug_by_id};
use crate::format::Format;
use crate::host::Abilities;
use crate::{Error, Result};
use ash::vk;
use std::sync::Arc;

/// A `VkImageView`.
pub struct ImageView {
    pub id: Id,
    pub image: Arc<Image>,
    pub format: Format,
    pub view_type: vk::ImageViewType,
    pub components: vk::ComponentMapping,
    /// Without `VK_REMAINING_*`. The layers of a 2D view of a 3D image are its depth slices.
    pub range: vk::ImageSubresourceRange,
    /// What `image` is copied from, in a view of a YCbCr format.
    pub ycbcr: Option<Box<YcbcrSource>>,
}

debug_by_id!(ImageView);

impl ImageView {
    /// A view of `image`; the handle in `info` is ignored.
    pub fn new(
        image: Arc<Image>,
        info: &vk::ImageViewCreateInfo,
        abilities: &Abilities,
    ) -> Result<Self> {
        let mut format = image
            .view_format(info.format, abilities)
            .filter(|format| format.block_size() == image.format.block_size())
            .ok_or_else(|| {
                Error::invalid(format!(
                    "{:?} cannot be viewed as {:?}",
                    image.format.vk, info.format
                ))
            })?;
        let asked = info.subresource_range;
        if info.view_type == vk::ImageViewType::TYPE_3D {
            format = format.in_volume(asked.aspect_mask, abilities);
        }
        let mut range = image.resolve_range(asked);
        if range.level_count > 0 && image.is_3d() && info.view_type != vk::ImageViewType::TYPE_3D {
            let slices = image.level_extent(range.base_mip_level).depth;
            range.layer_count =
                asked.layer_count.min(slices.saturating_sub(asked.base_array_layer));
        }
        if range.level_count == 0 || range.layer_count == 0 {
            return Err(Error::invalid("a view lies outside its image"));
        }
        let (view_type, components) = (info.view_type, info.components);
        Ok(Self { id: Id::unique(), image, format, view_type, components, range, ycbcr: None })
    }

    /// Gives back the copy that a view of a YCbCr format has.
    pub fn destroy(&self) {
        if self.ycbcr.is_some() {
            self.image.destroy();
        }
    }

    /// Whether what it shows [is gone](Image::is_gone).
    pub fn is_stale(&self) -> bool {
        let mut planes = self.ycbcr.iter().flat_map(|source| source.planes.images());
        self.image.is_gone() || planes.any(|plane| plane.is_gone())
    }

    /// Whether this is a 2D view of a 3D image, which WebGPU can draw into but not bind.
    pub fn is_slice(&self) -> bool {
        self.image.is_3d() && !self.is_volume()
    }

    pub fn is_volume(&self) -> bool {
        self.view_type == vk::ImageViewType::TYPE_3D
    }

    /// The size of the first level, in the view's own texels.
    pub fn extent(&self) -> vk::Extent2D {
        let vk::Extent3D { width, height, .. } = self.level_extent(0);
        vk::Extent2D { width, height }
    }

    /// The size of a level, counted from the view's first, in the view's own texels.
    pub fn level_extent(&self, level: u32) -> vk::Extent3D {
        let level = self.range.base_mip_level + level;
        if self.format.is_compressed() {
            self.image.level_extent(level)
        } else {
            self.image.level_blocks(level)
        }
    }

    /// Where red, green, blue and alpha come from in the host's texel, without `IDENTITY`.
    pub fn swizzle(&self) -> [vk::ComponentSwizzle; 4] {
        use vk::ComponentSwizzle as Swizzle;
        let vk::ComponentMapping { r, g, b, a } = self.components;
        [(r, Swizzle::R), (g, Swizzle::G), (b, Swizzle::B), (a, Swizzle::A)].map(|(asked, own)| {
            match if asked == Swizzle::IDENTITY { own } else { asked } {
                Swizzle::A if self.format.has_spare_alpha() => Swizzle::ONE,
                source => source,
            }
        })
    }
}
