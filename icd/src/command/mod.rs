//! Command buffers, and the commands that are recorded into them.

pub mod bind;
pub mod clear;
pub mod copy;
pub mod descriptors;
pub mod draw;
pub mod feedback;
pub mod pool;
pub mod query;
pub mod rendering;
pub mod state;
pub mod sync;

use crate::debug_utils::Messengers;
use crate::guard::{catch, guard_on};
use crate::handle::Handle;
use crate::raw;
use crate::report::report;
use ash::vk;
use parking_lot::Mutex;
use std::sync::Arc;
use vow::host::Progress;
use vow::ir::{Command, CommandBuffer, Recording};
use vow::{Error, Result};

/// What a `VkCommandBuffer` stands for.
pub struct Commands {
    level: vk::CommandBufferLevel,
    /// Vulkan rules out sharing while it records, so [`record`] goes past this lock.
    pub buffer: Mutex<CommandBuffer>,
    /// Its device's, which a panic loses.
    progress: Arc<Progress>,
    pub messengers: Messengers,
}

impl Handle for vk::CommandBuffer {
    type Object = Commands;
}

/// The body of a `vkCmd*` entry point. An error or a panic makes `vkEndCommandBuffer` fail.
///
/// # Safety
/// `commands` is live.
#[inline(always)]
pub unsafe fn record(commands: vk::CommandBuffer, body: impl FnOnce(&mut Recording) -> Result<()>) {
    // SAFETY: as the caller promises. Vulkan has the application keep all other threads from a buffer
    // that it records into, and from its pool, so no lock is held. Taking it would cost as much as a draw.
    let buffer = unsafe { &mut *commands.get().buffer.data_ptr() };
    match buffer.recording() {
        Ok(recording) => {
            catch(|| body(recording)).unwrap_or_else(|error| fail(recording, error));
        }
        Err(error) => _ = report(error),
    }
}

/// Only a recording's first error is reported, since the others often follow from it.
#[cold]
fn fail(recording: &mut Recording, error: Error) {
    if recording.fault.is_none() {
        recording.fault = Some(error.clone());
        let _ = report(error);
    }
}

pub unsafe extern "system" fn begin(
    commands: vk::CommandBuffer,
    info: *const vk::CommandBufferBeginInfo,
) -> vk::Result {
    // SAFETY: the command buffer is live, and the structure is valid.
    let (commands, info) = unsafe { (commands.get(), &*info) };
    // SAFETY: only a secondary that continues a render pass has an inheritance to follow.
    guard_on(&commands.progress, || unsafe {
        let continues = commands.level == vk::CommandBufferLevel::SECONDARY
            && info.flags.contains(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE);
        let views = continues.then(|| inherited_views(&*info.p_inheritance_info));
        let mut buffer = commands.buffer.lock();
        buffer.begin(views);
        if continues && let Some(info) = raw::find((*info.p_inheritance_info).p_next) {
            buffer.recording()?.recorder.set(rendering::locations(info));
        }
        Ok(())
    })
}

unsafe fn inherited_views(info: &vk::CommandBufferInheritanceInfo) -> u32 {
    // SAFETY: the render pass is null or live, and the chain is valid.
    unsafe {
        match info.render_pass.optional() {
            Some(pass) => pass.subpasses[info.subpass as usize].view_mask,
            None => raw::find::<vk::CommandBufferInheritanceRenderingInfo>(info.p_next)
                .map_or(0, |rendering| rendering.view_mask),
        }
    }
}

pub unsafe extern "system" fn end(commands: vk::CommandBuffer) -> vk::Result {
    // SAFETY: the command buffer is live.
    let commands = unsafe { commands.get() };
    guard_on(&commands.progress, || commands.buffer.lock().end())
}

pub unsafe extern "system" fn reset(
    commands: vk::CommandBuffer,
    _: vk::CommandBufferResetFlags,
) -> vk::Result {
    // SAFETY: the command buffer is live.
    let commands = unsafe { commands.get() };
    guard_on(&commands.progress, || {
        commands.buffer.lock().reset();
        Ok(())
    })
}

pub unsafe extern "system" fn execute(
    commands: vk::CommandBuffer,
    count: u32,
    secondaries: *const vk::CommandBuffer,
) {
    // SAFETY: the command buffers are live.
    unsafe {
        // Read before `record` borrows the primary, which a faulty application may have listed.
        let secondaries: Result<Vec<_>> = raw::objects(secondaries, count)
            .and_then(|all| all.map(|it| it.buffer.lock().commands()).collect());
        record(commands, |recording| {
            secondaries?.iter().for_each(|secondary| recording.recorder.execute(secondary));
            Ok(())
        });
    }
}

/// Records the command that `make` gives.
///
/// # Safety
/// `commands` is live.
unsafe fn push(commands: vk::CommandBuffer, make: impl FnOnce(&Recording) -> Result<Command>) {
    // SAFETY: as the caller promises.
    unsafe { record(commands, |it| make(it).map(|command| it.recorder.push(command))) }
}
