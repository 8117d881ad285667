//! Records transfers.

use super::memory::contents;
use super::stream::{At, Transfer};
use super::world::{TEXTURE_SIDE, World};
use crate::harness::*;

const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// A barrier follows it.
pub fn record(cmd: &Commands, world: &World, transfer: &Transfer) {
    let device = &cmd.gpu().device;
    let square = |image: &Image, offset: u32, side| {
        let extent = vk::Extent3D { width: side, height: side, depth: 1 };
        [image.region(image.level(0)).buffer_offset(offset.into()).image_extent(extent)]
    };
    match *transfer {
        Transfer::Update(ref write) => {
            let words = contents(write.range.clone(), write.salt);
            return world.buffers[write.buffer].update(cmd, write.range.start, &words);
        }
        Transfer::ClearTexture { texture, color } => {
            let color = color.map(|code| f32::from(code) / 255.0);
            return cmd.clear_color(&world.textures[texture], color);
        }
        Transfer::CopyColors { texture, corner } => {
            let (from, to) = (&world.attachments.color, &world.textures[texture]);
            let copy = vk::ImageCopy::default()
                .src_subresource(from.level(0))
                .src_offset(vk::Offset3D { x: corner, y: corner, z: 0 })
                .dst_subresource(to.level(0))
                .extent(to.extent);
            // Several samples could only be resolved, which is not exact.
            if from.samples == vk::SampleCountFlags::TYPE_1 {
                cmd.copy_image(from, to, &[copy]);
            }
            return;
        }
        Transfer::Copy { from, to, size } => {
            let (src_offset, dst_offset, size) = (from.1.into(), to.1.into(), size.into());
            let regions = [vk::BufferCopy { src_offset, dst_offset, size }];
            let [from, to] = [from.0, to.0].map(|buffer| world.handle(buffer));
            // SAFETY: the commands are recording, and the layer checks the arguments.
            unsafe { device.cmd_copy_buffer(cmd.handle, from, to, &regions) };
        }
        Transfer::Fill { at: At(buffer, offset), size, word } => {
            let buffer = world.handle(buffer);
            // SAFETY: as above.
            unsafe { device.cmd_fill_buffer(cmd.handle, buffer, offset.into(), size.into(), word) };
        }
        Transfer::Upload { from: At(buffer, offset), texture, side } => {
            let (from, to) = (world.handle(buffer), &world.textures[texture]);
            let regions = square(to, offset, side);
            // SAFETY: as above.
            unsafe {
                device.cmd_copy_buffer_to_image(cmd.handle, from, *to.handle, LAYOUT, &regions)
            };
        }
        Transfer::DownloadTally(At(buffer, offset)) => {
            let (from, to) = (*world.tally.handle, world.handle(buffer));
            let regions = square(&world.tally, offset, TEXTURE_SIDE);
            // SAFETY: as above.
            unsafe { device.cmd_copy_image_to_buffer(cmd.handle, from, LAYOUT, to, &regions) };
        }
    }
    cmd.barrier();
}
