//! Lowers copies, clears, blits and resolves.
//!
//! Each finds the textures of its [images](super::image), and is then a [meta](super::meta) operation.

mod blit;
mod buffer;
mod clear;
mod resolve;
mod round;

pub use buffer::update;
pub use round::{round, round_depth};

pub use resolve::host_resolves;

use super::Batch;
use super::image::{Region, region};
use crate::Result;
use crate::ir::Transfer;
use ash::vk;
use blit::BlitCorners;

pub fn lower(batch: &mut Batch, transfer: &Transfer) -> Result<()> {
    match transfer {
        Transfer::CopyBuffer { source, destination } => {
            buffer::copy_buffer(batch, source, destination)
        }
        Transfer::FillBuffer { destination, word } => buffer::fill(batch, destination, *word),
        Transfer::UpdateBuffer { destination, bytes } => buffer::update(batch, destination, bytes),
        Transfer::BufferToImage(copy) => region::copy_with_buffer(batch, copy, true),
        Transfer::ImageToBuffer(copy) => region::copy_with_buffer(batch, copy, false),
        Transfer::CopyImage { source, destination, extent } => {
            region::copy_image(batch, source, destination, *extent)
        }
        Transfer::Blit { source, source_end, destination, destination_end, filter } => {
            let destination = BlitCorners(destination, *destination_end);
            blit::blit(batch, BlitCorners(source, *source_end), destination, *filter)
        }
        Transfer::ResolveImage { source, destination, extent } => resolve::resolve(
            batch,
            (Region::new(source, *extent), source.image.format),
            (Region::new(destination, *extent), destination.image.format.vk),
            vk::ResolveModeFlags::AVERAGE,
        ),
        Transfer::ClearImage { image, range, value } => clear::image(batch, image, *range, *value),
        Transfer::ClearView { view, region, value } => {
            clear::region(batch, Region::of_view(view, region), view.format, *value)
        }
        Transfer::ResolveView { source, destination, region, mode } => resolve::resolve(
            batch,
            (Region::of_view(source, region), source.format),
            (Region::of_view(destination, region), destination.format.vk),
            *mode,
        ),
    }
}
