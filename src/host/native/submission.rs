//! Submits, and waits for a submission outside wgpu's locks.
//!
//! `Device::poll` holds a lock while it waits. Presenting needs that lock to itself, and encoding then
//! queues behind presenting, so the processor would idle whenever the GPU works. Waiting for hal's
//! fence takes no lock, but needs the submission's number, which only wgpu-core gives.

#![allow(unsafe_code)]

use crate::{Error, Result};
use wgpu::hal::{self, Device as _};

/// Callbacks that were set on the encoder, such as `map_buffer_on_submit`'s, are not run.
pub fn submit(queue: &wgpu::Queue, commands: Option<wgpu::CommandBuffer>) -> Result<Option<u64>> {
    let core = commands.as_ref().and_then(wgpu::CommandBuffer::as_core);
    let number = queue.as_core().and_then(|queue| queue.submit(core.as_slice()));
    // wgpu tells of a lost device only when it is polled, and until then reports work as done.
    let refused = || Error::device_lost("the host's device is gone, and refuses a submission");
    number.map(Some).ok_or_else(refused)
}

pub fn await_submission(device: &wgpu::Device, number: u64) -> Result<()> {
    let failed =
        |cause: String| Error::device_lost(format!("waiting for the host failed: {cause}"));
    #[cfg(not(target_vendor = "apple"))]
    let waited = wait::<hal::api::Vulkan>(device, number);
    #[cfg(windows)]
    let waited = waited.or_else(|| wait::<hal::api::Dx12>(device, number));
    #[cfg(target_vendor = "apple")]
    let waited = wait::<hal::api::Metal>(device, number);
    match waited {
        Some(Ok(true)) => {}
        Some(Err(error)) => return Err(failed(error.to_string())),
        Some(Ok(false)) | None => return Err(failed("it gave up".into())),
    }
    device.poll(wgpu::PollType::Poll).map(drop).map_err(|error| failed(error.to_string()))
}

/// `None` if the device is of another backend.
fn wait<A: hal::Api>(device: &wgpu::Device, number: u64) -> Option<Result<bool, hal::DeviceError>> {
    // SAFETY: the device and its fence are only waited on, which any thread may do, and for a
    // value that a submission has been given.
    unsafe {
        let fence = device.as_core()?.fence_as_hal::<A>()?;
        Some(device.as_hal::<A>()?.wait(&fence, number, None))
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use crate::host::{Gpu, Host};
    use ash::vk;
    use std::sync::mpsc::channel;
    use std::thread;
    use std::time::Duration;

    /// Destroying a buffer takes the same lock as presenting does.
    #[test]
    fn a_wait_does_not_keep_other_threads_from_wgpus_lock() {
        let gpu = Gpu::open(&Host::find().unwrap(), Default::default()).unwrap();
        let buffer = gpu.buffer("any", 4, wgpu::BufferUsages::COPY_DST).unwrap();
        // SAFETY: the queue only waits for a semaphore of its own device, which is signalled below.
        let (device, gate) = unsafe {
            let queue = gpu.queue.as_hal::<wgpu::hal::api::Vulkan>().unwrap();
            let mut kind =
                vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
            let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
            let gate = queue.raw_device().create_semaphore(&info, None).unwrap();
            queue.add_wait_semaphore(gate, Some(1), vk::PipelineStageFlags::TOP_OF_PIPE);
            (queue.raw_device().clone(), gate)
        };
        let number = gpu.submit(None).unwrap().unwrap();
        let (sender, receiver) = channel();
        let destroyed = thread::scope(|scope| {
            scope.spawn(|| gpu.await_submission(number).unwrap());
            thread::sleep(Duration::from_millis(100));
            scope.spawn(|| {
                buffer.destroy();
                sender.send(()).unwrap();
            });
            let destroyed = receiver.recv_timeout(Duration::from_secs(20));
            let signal = vk::SemaphoreSignalInfo::default().semaphore(gate).value(1);
            // SAFETY: the semaphore is this device's, and its value rises.
            unsafe { device.signal_semaphore(&signal) }.unwrap();
            destroyed
        });
        // SAFETY: the submission that waited for it is complete.
        unsafe { device.destroy_semaphore(gate, None) };
        assert_eq!(destroyed, Ok(()));
    }
}
