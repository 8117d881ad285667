//! Clears of images: of each layer as an attachment, or else through staged bytes.

use crate::format::Format;
use crate::ir::ClearValue;
use crate::lower::Batch;
use crate::lower::image::Region;
use crate::lower::meta::clear::{area, pack_constant, representable};
use crate::lower::meta::{copy, paint::LayerArea};
use crate::object::Image;
use crate::{Error, Result};
use ash::vk;

pub fn image(
    batch: &mut Batch,
    image: &Image,
    range: vk::ImageSubresourceRange,
    value: ClearValue,
) -> Result<()> {
    if image.format.is_compressed() {
        return Err(Error::invalid("a compressed image cannot be cleared"));
    }
    let range = image.resolve_range(range);
    let drawn = !image.is_linear() && image.format.is_renderable(&batch.gpu.abilities);
    for level in range.base_mip_level..range.base_mip_level + range.level_count {
        let layers = Region::layers(image, level, &range);
        if drawn {
            region(batch, layers, image.format, value)?;
        } else if !layers.is_empty() {
            let (layout, value) = (image.format.layout(), representable(image.format, value));
            let end = layers.end(batch, true)?;
            copy::fill(batch, &end, layers.size, layers.block_size(), |batch, staged, size| {
                pack_constant(batch, layout, value, staged, size)
            })?;
        }
    }
    Ok(())
}

/// Clears a box as the renderable `format`.
pub fn region(batch: &mut Batch, region: Region, format: Format, value: ClearValue) -> Result<()> {
    if region.is_empty() {
        return Ok(());
    }
    let surface = region.surface(batch, format, true)?;
    let ([x, y, first], [width, height, slices]) = (region.origin, region.size);
    (first..first + slices).step_by(surface.samples() as usize).try_for_each(|slice| {
        area(batch, &surface, LayerArea { origin: [x, y, slice], size: [width, height] }, value)
    })
}
