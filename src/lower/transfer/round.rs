//! Rounds what blending left in a wider host format to values that the Vulkan format has.

use super::copy::{End, copy_staged};
use super::region::Region;
use crate::Result;
use crate::ir::ViewRegion;
use crate::lower::Batch;
use crate::object::ImageView;
use ash::vk;

/// Takes an area of one layer of `view` through Vulkan's bytes, and back.
pub fn round(batch: &mut Batch, view: &ImageView, layer: u32, area: vk::Rect2D) -> Result<()> {
    let aspects = vk::ImageAspectFlags::COLOR;
    let region = Region::of_view(view, &ViewRegion { aspects, area, layers: layer..layer + 1 });
    if region.is_empty() {
        return Ok(());
    }
    let texels = End::Texels(region.surface(batch, view.format, true)?, region.origin);
    copy_staged(batch, &texels, &texels, region.size, view.format.block_size())
}
