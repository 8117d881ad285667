//! Draws and dispatches.

use super::record;
use crate::handle::Handle;
use ash::vk;
use vow::ir::{DispatchExtent, DrawCounts, DrawExtent};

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

unsafe fn draw_direct(commands: vk::CommandBuffer, indexed: bool, counts: DrawCounts) {
    if counts.count == 0 || counts.instances == 0 {
        return;
    }
    // SAFETY: the command buffer is live.
    unsafe {
        record(commands, |it| {
            it.recorder.draw(indexed, DrawExtent::Direct(counts));
            Ok(())
        });
    }
}

pub unsafe extern "system" fn draw_indirect<const INDEXED: bool>(
    commands: vk::CommandBuffer,
    buffer: vk::Buffer,
    offset: u64,
    count: u32,
    stride: u32,
) {
    let Some(last) = count.checked_sub(1) else { return };
    let size = match INDEXED {
        true => size_of::<vk::DrawIndexedIndirectCommand>() as u32,
        false => size_of::<vk::DrawIndirectCommand>() as u32,
    };
    // The stride of a single draw may be anything.
    let stride = if count == 1 { size } else { stride };
    let size = u64::from(last) * u64::from(stride) + u64::from(size);
    // SAFETY: both handles are live.
    unsafe {
        record(commands, |it| {
            let arguments = buffer.get().range(offset, size)?;
            it.recorder.draw(INDEXED, DrawExtent::Indirect { arguments, count, stride });
            Ok(())
        });
    }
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
    let extent = DispatchExtent::Direct { base: [base_x, base_y, base_z], groups: [x, y, z] };
    // SAFETY: the command buffer is live.
    unsafe {
        record(commands, |it| {
            it.recorder.dispatch(extent);
            Ok(())
        });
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
            it.recorder.dispatch(DispatchExtent::Indirect(buffer.get().range(offset, size)?));
            Ok(())
        });
    }
}
