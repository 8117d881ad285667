//! Timeline semaphores, events and submissions that are not waited for at once.

use ash::vk;

use super::{Commands, Gpu, Owned};

/// A timeline semaphore and one of its values.
type Point = (vk::Semaphore, u64);

impl Gpu {
    pub fn timeline(&self) -> Owned<'_, vk::Semaphore> {
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        self.create(&vk::SemaphoreCreateInfo::default().push_next(&mut kind))
    }

    pub fn signal(&self, (semaphore, value): Point) {
        let info = vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(value);
        // SAFETY: the layer checks the handle.
        unsafe { self.device.signal_semaphore(&info) }.unwrap();
    }

    /// Waits up to `timeout` nanoseconds for a timeline semaphore.
    pub fn reach(&self, (semaphore, value): Point, timeout: u64) -> Result<(), vk::Result> {
        let (semaphores, values) = ([semaphore], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the layer checks the handle.
        unsafe { self.device.wait_semaphores(&info, timeout) }
    }

    pub fn is_signaled(&self, fence: vk::Fence) -> Result<bool, vk::Result> {
        // SAFETY: the layer checks the handle.
        unsafe { self.device.get_fence_status(fence) }
    }

    pub fn is_set(&self, event: vk::Event) -> bool {
        // SAFETY: the layer checks the handle.
        unsafe { self.device.get_event_status(event) }.unwrap()
    }

    pub fn set_event(&self, event: vk::Event) {
        // SAFETY: the layer checks the handle.
        unsafe { self.device.set_event(event) }.unwrap();
    }
}

impl<'g> Commands<'g> {
    /// Submits the buffer between semaphores, and returns its fence. Binary semaphores ignore
    /// their values.
    #[track_caller]
    pub fn start(&self, waits: &[Point], signals: &[Point]) -> Owned<'g, vk::Fence> {
        let (waits, wait_values): (Vec<_>, Vec<_>) = waits.iter().copied().unzip();
        let (signals, signal_values): (Vec<_>, Vec<_>) = signals.iter().copied().unzip();
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; waits.len()];
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_values)
            .signal_semaphore_values(&signal_values);
        let buffers = [self.handle];
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&stages)
            .command_buffers(&buffers)
            .signal_semaphores(&signals)
            .push_next(&mut values);
        let fence = self.gpu().fence();
        self.gpu().submit(&[info], *fence).expect("the submission is accepted");
        fence
    }

    /// Waits for an event that is set in `stage`, and makes earlier writes visible.
    pub fn wait_event(&self, event: vk::Event, stage: vk::PipelineStageFlags) {
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE);
        let (device, all) = (&self.gpu().device, vk::PipelineStageFlags::ALL_COMMANDS);
        // SAFETY: the buffer is recording, and the layer checks the arguments.
        unsafe { device.cmd_wait_events(self.handle, &[event], stage, all, &[barrier], &[], &[]) };
    }
}
