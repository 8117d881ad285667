//! The commands of `VK_EXT_transform_feedback`, but for its queries.

use super::record;
use crate::handle::Handle;
use crate::raw;
use ash::vk;
use vow::Result;
use vow::ir::{CapturedVertices, DrawExtent, FeedbackRanges};

pub unsafe extern "system" fn bind_buffers(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
) {
    // SAFETY: each array is null or has this length, and the handles are live.
    unsafe {
        record(commands, |it| {
            let [offsets, sizes] = [offsets, sizes].map(|it| raw::slice(it, count));
            for (index, buffer) in raw::objects(buffers, count)?.enumerate() {
                let size = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
                it.recorder.bind_feedback_buffer(
                    first as usize + index,
                    buffer.range(offsets[index], size)?,
                );
            }
            Ok(())
        });
    }
}

pub unsafe extern "system" fn set_active<const ACTIVE: bool>(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    // SAFETY: each array is null or has this length, and each handle is null or live.
    unsafe {
        record(commands, |it| {
            let counters = counters(first, raw::slice(buffers, count), raw::slice(offsets, count))?;
            match ACTIVE {
                true => it.recorder.begin_feedback(counters),
                false => it.recorder.end_feedback(counters),
            }
            Ok(())
        });
    }
}

unsafe fn counters(first: u32, buffers: &[vk::Buffer], offsets: &[u64]) -> Result<FeedbackRanges> {
    let mut counters = FeedbackRanges::default();
    for (index, buffer) in buffers.iter().enumerate() {
        // SAFETY: the buffer is null or live.
        if let Some(buffer) = unsafe { buffer.optional() } {
            let offset = offsets.get(index).copied().unwrap_or(0);
            counters[first as usize + index] = Some(buffer.range(offset, 4)?);
        }
    }
    Ok(counters)
}

pub unsafe extern "system" fn draw_byte_count(
    commands: vk::CommandBuffer,
    instances: u32,
    first_instance: u32,
    buffer: vk::Buffer,
    offset: u64,
    start: u32,
    stride: u32,
) {
    // SAFETY: both handles are live.
    unsafe {
        record(commands, |it| {
            let counter = buffer.required()?.range(offset, 4)?;
            let extent = CapturedVertices { counter, start, stride, instances, first_instance };
            it.recorder.draw(false, DrawExtent::Captured(Box::new(extent)))
        });
    }
}
