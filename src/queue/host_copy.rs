//! Copies of images that the application's thread waits for.
//!
//! An optimal image's texels are only in the host's textures, so these are transfers like any other.
//! They go ahead of submissions that wait for a semaphore or an event, or the caller might deadlock.

use super::{Queue, Urgent};
use crate::Result;
use crate::ir::{BufferImageCopy, Command, ImagePlace, Transfer};
use crate::object::{Allocation, Buffer, Device, Fence};
use ash::vk;
use std::ptr::NonNull;

/// The most that is staged at a time, unless one slice is larger.
const STAGED_BYTES: usize = 32 << 20;
const HOST_VISIBLE_TYPE: u32 = 1;

/// A box of an image, and how the application's memory lays it out, in texels.
pub struct HostTexels {
    pub image: ImagePlace,
    pub extent: vk::Extent3D,
    pub row_length: u32,
    pub image_height: u32,
}

impl Queue {
    /// Runs `transfer` as soon as the issuer can, and waits for it.
    pub fn transfer_now(&self, device: &Device, transfer: Transfer) -> Result<()> {
        let fence = Fence::new(device, false);
        let commands = vec![Command::Transfer(Box::new(transfer))].into();
        self.submit_urgent(Urgent::Commands(commands, fence.clone()))?;
        self.progress().wait(u64::MAX, || fence.is_signaled()).map(drop)
    }

    /// Copies a box through staging memory. `copy_row` gets each row's staged bytes, its offset in
    /// the application's memory, and its length.
    pub fn copy_with_host(
        &self,
        device: &Device,
        texels: &HostTexels,
        to_image: bool,
        copy_row: impl Fn(NonNull<u8>, usize, usize),
    ) -> Result<()> {
        let &HostTexels { ref image, extent, row_length, image_height } = texels;
        let (format, is_3d) = (image.image.format, image.image.is_3d());
        let block = format.block_extent();
        let size = usize::from(format.aspect_layout(image.subresource.aspect_mask).bytes);
        let [row, pitch] = [extent.width, row_length.max(extent.width)]
            .map(|it| it.div_ceil(block.width) as usize * size);
        let [rows, height] = [extent.height, image_height.max(extent.height)]
            .map(|it| it.div_ceil(block.height) as usize);
        let slices = if is_3d { extent.depth } else { image.subresource.layer_count };
        let step = (STAGED_BYTES / (row * rows).max(1)).max(1);

        for first in (0..slices).step_by(step) {
            let count = (slices - first).min(step as u32);
            let (mut image, mut extent) = (image.clone(), extent);
            if is_3d {
                (image.offset.z, extent.depth) = (image.offset.z + first as i32, count);
            } else {
                image.subresource.base_array_layer += first;
                image.subresource.layer_count = count;
            }
            let buffer = Buffer::new((row * rows * count as usize).next_multiple_of(4) as u64);
            let staging =
                self.with_room(|| Allocation::new(device, buffer.size, HOST_VISIBLE_TYPE))?;
            self.with_room(|| buffer.bind(staging.memory.clone(), 0))?;
            let start = self.with_room(|| staging.memory.map())?;
            let copy_rows = || {
                for at in 0..rows * count as usize {
                    let offset = ((first as usize + at / rows) * height + at % rows) * pitch;
                    copy_row(start.map_addr(|start| start.saturating_add(at * row)), offset, row);
                }
            };
            let (buffer, row_length, image_height) =
                (buffer.range(0, buffer.size)?, extent.width, extent.height);
            let copy = BufferImageCopy { buffer, row_length, image_height, image, extent };
            if to_image {
                copy_rows();
                self.transfer_now(device, Transfer::BufferToImage(copy))?;
            } else {
                self.transfer_now(device, Transfer::ImageToBuffer(copy))?;
                copy_rows();
            }
        }
        Ok(())
    }
}
