//! Submitting to the queue.

use crate::debug_utils::Messengers;
use crate::guard::guard_on;
use crate::handle::Handle;
use crate::raw;
use ash::vk;
use std::iter::repeat;
use std::sync::Arc;
use vow::Result;
use vow::object::{Device, Semaphore};
use vow::queue::Submission;

pub struct Queue {
    inner: vow::queue::Queue,
    pub messengers: Messengers,
}

impl Queue {
    pub fn new(device: &Device, messengers: Messengers) -> Result<Self> {
        Ok(Self { inner: vow::queue::Queue::new(device)?, messengers })
    }
}

impl std::ops::Deref for Queue {
    type Target = vow::queue::Queue;

    fn deref(&self) -> &Self::Target {
        &self.inner
    }
}

impl Handle for vk::Queue {
    type Object = Queue;
}

pub unsafe extern "system" fn submit(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the handles are live, and each array has its given length.
    unsafe {
        submit_all(queue, raw::slice(infos, count), fence, |info| {
            let timeline = raw::find::<vk::TimelineSemaphoreSubmitInfo>(info.p_next);
            let timeline = timeline.copied().unwrap_or_default();
            Ok(Submission {
                waits: with_values(
                    raw::objects(info.p_wait_semaphores, info.wait_semaphore_count)?,
                    raw::slice(
                        timeline.p_wait_semaphore_values,
                        timeline.wait_semaphore_value_count,
                    ),
                ),
                commands: raw::objects(info.p_command_buffers, info.command_buffer_count)?
                    .map(|commands| commands.buffer.lock().commands())
                    .collect::<Result<_>>()?,
                signals: with_values(
                    raw::objects(info.p_signal_semaphores, info.signal_semaphore_count)?,
                    raw::slice(
                        timeline.p_signal_semaphore_values,
                        timeline.signal_semaphore_value_count,
                    ),
                ),
                ..Default::default()
            })
        })
    }
}

/// Pairs semaphores with their values, which binary ones need not have.
pub fn with_values<'a>(
    semaphores: impl Iterator<Item = &'a Arc<Semaphore>>,
    values: &[u64],
) -> Vec<(Arc<Semaphore>, u64)> {
    semaphores.cloned().zip(values.iter().copied().chain(repeat(0))).collect()
}

pub unsafe extern "system" fn submit2(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo2,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the handles are live, and each array has its given length.
    unsafe {
        submit_all(queue, raw::slice(infos, count), fence, |info| {
            let semaphores = |first: *const vk::SemaphoreSubmitInfo, count| {
                let infos = raw::slice(first, count).iter();
                infos
                    .map(|it| Ok((it.semaphore.required()?.clone(), it.value)))
                    .collect::<Result<_>>()
            };
            Ok(Submission {
                waits: semaphores(info.p_wait_semaphore_infos, info.wait_semaphore_info_count)?,
                commands: raw::slice(info.p_command_buffer_infos, info.command_buffer_info_count)
                    .iter()
                    .map(|it| it.command_buffer.required()?.buffer.lock().commands())
                    .collect::<Result<_>>()?,
                signals: semaphores(
                    info.p_signal_semaphore_infos,
                    info.signal_semaphore_info_count,
                )?,
                ..Default::default()
            })
        })
    }
}

/// Submits all of `infos` or, if one cannot be read, none. The fence goes with the last.
unsafe fn submit_all<Info>(
    queue: vk::Queue,
    infos: &[Info],
    fence: vk::Fence,
    read: impl Fn(&Info) -> Result<Submission>,
) -> vk::Result {
    // SAFETY: the queue is live, and the fence is null or live.
    let (queue, fence) = unsafe { (queue.get(), fence.optional()) };
    guard_on(queue.progress(), || {
        let mut submissions = infos.iter().map(read).collect::<Result<Vec<_>>>()?;
        let last = Submission { fence: fence.cloned(), ..submissions.pop().unwrap_or_default() };
        submissions.into_iter().chain([last]).try_for_each(|it| queue.submit(it))?;
        queue.start_work();
        Ok(())
    })
}

pub unsafe extern "system" fn wait_idle(queue: vk::Queue) -> vk::Result {
    // SAFETY: the queue is live.
    let queue = unsafe { queue.get() };
    guard_on(queue.progress(), || queue.wait_idle())
}
