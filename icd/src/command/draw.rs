//! Draws and dispatches, and the condition that they may have.

use super::{push, record};
use crate::handle::Handle;
use ash::vk;
use vow::ir::{
    Command, Condition, DispatchExtent, DrawCounts, DrawExtent, IndirectDraws, arguments_size,
};

pub unsafe extern "system" fn draw(
    commands: vk::CommandBuffer,
    count: u32,
    instances: u32,
    first: u32,
    first_instance: u32,
) {
    let counts = DrawCounts { count, instances, first, vertex_offset: 0, first_instance };
    // SAFETY: the command buffer is live.
    unsafe { draw_direct(commands, false, counts) }
}

pub unsafe extern "system" fn draw_indexed(
    commands: vk::CommandBuffer,
    count: u32,
    instances: u32,
    first: u32,
    vertex_offset: i32,
    first_instance: u32,
) {
    let counts = DrawCounts { count, instances, first, vertex_offset, first_instance };
    // SAFETY: the command buffer is live.
    unsafe { draw_direct(commands, true, counts) }
}

#[inline(always)]
unsafe fn draw_direct(commands: vk::CommandBuffer, indexed: bool, counts: DrawCounts) {
    if counts.count == 0 || counts.instances == 0 {
        return;
    }
    // SAFETY: the command buffer is live.
    unsafe {
        record(commands, |it| it.recorder.draw(indexed, DrawExtent::Direct(counts)));
    }
}

pub unsafe extern "system" fn draw_indirect<const INDEXED: bool>(
    commands: vk::CommandBuffer,
    buffer: vk::Buffer,
    offset: u64,
    count: u32,
    stride: u32,
) {
    let Some((size, stride)) = size_and_stride(INDEXED, count, stride) else { return };
    // SAFETY: both handles are live.
    unsafe {
        record(commands, |it| {
            let arguments = buffer.required()?.range(offset, size)?;
            let draws = IndirectDraws { arguments, stride, most: count, count: None };
            it.recorder.draw(INDEXED, DrawExtent::Indirect(Box::new(draws)))
        });
    }
}

pub unsafe extern "system" fn draw_indirect_count<const INDEXED: bool>(
    commands: vk::CommandBuffer,
    buffer: vk::Buffer,
    offset: u64,
    count_buffer: vk::Buffer,
    count_offset: u64,
    most: u32,
    stride: u32,
) {
    let Some((size, stride)) = size_and_stride(INDEXED, most, stride) else { return };
    // SAFETY: the handles are live.
    unsafe {
        record(commands, |it| {
            let rest = buffer.required()?.range(offset, vk::WHOLE_SIZE)?;
            let count = Some(count_buffer.required()?.range(count_offset, 4)?);
            // The count cannot name a draw that lies beyond the buffer.
            let Some(after_first) = rest.size.checked_sub(arguments_size(INDEXED).into()) else {
                return Ok(());
            };
            let further = after_first.checked_div(stride.into()).unwrap_or(u64::MAX);
            let most = further.min(u64::from(most) - 1) as u32 + 1;
            let arguments = rest.slice(0, size.min(rest.size & !3));
            let draws = IndirectDraws { arguments, stride, most, count };
            it.recorder.draw(INDEXED, DrawExtent::Indirect(Box::new(draws)))
        });
    }
}

/// Of the arguments of `count` indirect draws, if there is any.
fn size_and_stride(indexed: bool, count: u32, stride: u32) -> Option<(u64, u32)> {
    let size = arguments_size(indexed);
    // The stride of a single draw may be anything.
    let stride = if count == 1 { size } else { stride };
    Some((u64::from(count.checked_sub(1)?) * u64::from(stride) + u64::from(size), stride))
}

pub unsafe extern "system" fn begin_condition(
    commands: vk::CommandBuffer,
    info: *const vk::ConditionalRenderingBeginInfoEXT,
) {
    // SAFETY: the structure is valid, and the handles are live.
    unsafe {
        push(commands, |_| {
            let predicate = (*info).buffer.required()?.range((*info).offset, 4)?;
            let inverted = (*info).flags.contains(vk::ConditionalRenderingFlagsEXT::INVERTED);
            Ok(Command::Condition(Some(Condition { predicate, inverted })))
        });
    }
}

pub unsafe extern "system" fn end_condition(commands: vk::CommandBuffer) {
    // SAFETY: the command buffer is live.
    unsafe { push(commands, |_| Ok(Command::Condition(None))) }
}

pub unsafe extern "system" fn dispatch(commands: vk::CommandBuffer, x: u32, y: u32, z: u32) {
    // SAFETY: the command buffer is live.
    unsafe { dispatch_base(commands, 0, 0, 0, x, y, z) }
}

pub unsafe extern "system" fn dispatch_base(
    commands: vk::CommandBuffer,
    base_x: u32,
    base_y: u32,
    base_z: u32,
    x: u32,
    y: u32,
    z: u32,
) {
    let extent = DispatchExtent::new([base_x, base_y, base_z], [x, y, z]);
    // SAFETY: the command buffer is live.
    unsafe {
        record(commands, |it| it.recorder.dispatch(extent));
    }
}

pub unsafe extern "system" fn dispatch_indirect(
    commands: vk::CommandBuffer,
    buffer: vk::Buffer,
    offset: u64,
) {
    let size = size_of::<vk::DispatchIndirectCommand>() as u64;
    // SAFETY: both handles are live.
    unsafe {
        record(commands, |it| {
            it.recorder.dispatch(DispatchExtent::Indirect(Box::new(
                buffer.required()?.range(offset, size)?,
            )))
        });
    }
}
