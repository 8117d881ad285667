//! Rounds what draws left in a wider host format to values that the Vulkan format has.

use crate::Result;
use crate::ir::ViewRegion;
use crate::lower::Batch;
use crate::lower::image::Region;
use crate::lower::meta::copy::{End, copy, copy_staged};
use crate::lower::meta::rows::{Pitches, Rows};
use crate::object::{Image, ImageView};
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

/// The same for the depth of a whole layer of a single-sampled image.
pub fn round_depth(batch: &mut Batch, image: &Image, level: u32, layer: u32) -> Result<()> {
    let vk::Extent3D { width, height, .. } = image.level_blocks(level);
    let (aspects, size) = (vk::ImageAspectFlags::DEPTH, [width, height, 1]);
    let region = Region { image, level, aspects, origin: [0, 0, layer], size };
    // A copy between textures would keep every bit.
    let pitches = Pitches::packed(region.block_size(), size, 1);
    let bytes = batch.scratch(pitches.offset([0, 0, 1]))?;
    let (texels, rows) = (region.end(batch, true)?, End::Rows(Rows::in_buffer(&bytes, pitches)));
    copy(batch, &texels, &rows, size, region.block_size())?;
    copy(batch, &rows, &texels, size, region.block_size())?;
    batch.release(bytes);
    Ok(())
}
