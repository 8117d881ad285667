//! Lowers copies, clears, blits and resolves.
//!
//! Each uses the host's own command where that is legal and exact. Otherwise copies go through
//! Vulkan's bytes in a staging buffer ([`copy`]), and the rest are draws ([`paint`]).

mod blit;
mod buffer;
mod clear;
mod copy;
mod kernels;
mod paint;
mod program;
mod region;
mod resolve;
mod round;
mod rows;
mod texels;

pub use clear::{ClearDraw, PassFormats, clear_draw, load_color};
pub(super) use copy::{End, copy};
pub(super) use kernels::Kernels;
pub use region::copy_texel_run;
pub use round::{round, round_depth};

use super::Batch;
use crate::Result;
use crate::ir::Transfer;
use ash::vk::{self, ImageAspectFlags as Aspects};
use blit::Corners;
use region::Region;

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
            let destination = Corners(destination, *destination_end);
            blit::blit(batch, Corners(source, *source_end), destination, *filter)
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

/// The single aspects among `aspects`.
pub(super) fn each_aspect(aspects: Aspects) -> impl Iterator<Item = Aspects> {
    [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL]
        .into_iter()
        .filter(move |&it| aspects.contains(it))
}
