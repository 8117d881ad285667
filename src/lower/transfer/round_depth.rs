//! Rounds depth that is held as floats to the bits of its format.

use super::copy::{End, copy};
use super::region::Region;
use super::rows::{Pitches, Rows};
use crate::Result;
use crate::lower::Batch;
use crate::object::Image;
use ash::vk;

/// Takes one layer of a single-sampled image through a buffer.
pub fn round_depth(batch: &mut Batch, image: &Image, level: u32, layer: u32) -> Result<()> {
    let vk::Extent3D { width, height, .. } = image.level_blocks(level);
    let (aspects, size) = (vk::ImageAspectFlags::DEPTH, [width, height, 1]);
    let region = Region { image, level, aspects, origin: [0, 0, layer], size };
    let pitches = Pitches::packed(region.block_size(), size, 1);
    let bytes = batch.scratch(pitches.offset([0, 0, 1]))?;
    let (texels, rows) = (region.end(batch, true)?, End::Rows(Rows::in_buffer(&bytes, pitches)));
    copy(batch, &texels, &rows, size, region.block_size())?;
    copy(batch, &rows, &texels, size, region.block_size())?;
    batch.release(bytes);
    Ok(())
}
