//! Faults that no Vulkan program can be relied on to cause, and the order of what follows a batch.

use super::*;
use crate::host::{Host, Profile, Settings};
use crate::object::{BufferRange, Device, Memory};
use ash::vk;

fn device(profile: Profile) -> Device {
    let settings = Settings { profile, ..Settings::from_environment().unwrap() };
    Device::new(&Host::with_settings(&settings).unwrap(), Default::default()).unwrap()
}

fn submit(queue: &Queue, task: impl FnOnce(&mut Batch) -> Result<()> + Send + 'static) {
    queue.submit(Submission { task: Some(Box::new(task)), ..Default::default() }).unwrap();
}

/// Checks that `task` loses the device, also for a thread that waits for something else.
fn assert_loses_the_device(task: impl FnOnce(&mut Batch) -> Result<()> + Send + 'static) {
    let device = device(Profile::Native);
    let queue = Queue::new(&device).unwrap();
    let unrelated = [Fence::new(&device, false)];
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| device.wait_for_fences(&unrelated, true, 60_000_000_000));
        submit(&queue, task);
        assert_eq!(waiter.join().unwrap().unwrap_err().code, vk::Result::ERROR_DEVICE_LOST);
    });
    assert_eq!(queue.wait_idle().unwrap_err().code, vk::Result::ERROR_DEVICE_LOST);
    assert!(queue.submit(Submission::default()).is_err());
}

#[test]
fn a_panic_while_lowering_loses_the_device() {
    assert_loses_the_device(|_| panic!("on purpose"));
}

#[test]
fn a_panic_in_a_completion_loses_the_device() {
    assert_loses_the_device(|batch| {
        batch.on_completion(|| panic!("on purpose"));
        Ok(())
    });
}

#[test]
fn a_wgpu_error_loses_the_device() {
    assert_loses_the_device(|batch| {
        let scratch = batch.scratch(16)?;
        batch.encoder().clear_buffer(&scratch.buffer, 1, None);
        Ok(())
    });
}

#[test]
fn losing_the_host_loses_the_device() {
    assert_loses_the_device(|batch| {
        let scratch = batch.scratch(16)?;
        batch.encoder().clear_buffer(&scratch.buffer, 0, None);
        batch.gpu.device.destroy();
        Ok(())
    });
}

#[test]
fn a_checked_wgpu_error_leaves_the_device_usable() {
    let device = device(Profile::Native);
    let queue = Queue::new(&device).unwrap();
    assert!(device.gpu.checked(|| device.gpu.shader_module("broken", "fn {")).is_err());
    submit(&queue, |_| Ok(()));
    queue.wait_idle().unwrap();
}

#[test]
fn a_queue_can_be_dropped_while_it_waits() {
    let device = device(Profile::Native);
    let queue = Queue::new(&device).unwrap();
    let (never, fence) = (Semaphore::timeline(&device, 0), Fence::new(&device, false));
    let blocked =
        Submission { waits: vec![(never, 1)], fence: Some(fence.clone()), ..Default::default() };
    queue.submit(blocked).unwrap();
    drop(queue);
    assert!(!fence.is_signaled());
    assert_eq!(Arc::strong_count(&fence), 1);
}

#[test]
fn every_batch_gets_the_same_temporary_buffers() {
    let mut batch = Batch::new(device(Profile::WebGpu).gpu.clone());
    let take = |batch: &mut Batch| {
        let first = batch.scratch(1000).unwrap();
        let second = batch.scratch(1000).unwrap();
        batch.release(first.clone());
        assert_ne!(first, second);
        assert_eq!(batch.scratch(1000).unwrap(), first);
        [first, second, batch.constants(&[1; 300]).unwrap(), batch.constants(&[2]).unwrap()]
    };
    let before = take(&mut batch);
    batch.submit().unwrap();
    assert_eq!(take(&mut batch), before);
}

/// The order that two threads only sometimes hit: the application writes next to a word that the
/// device is writing, after the upload and before the write-back.
#[test]
#[allow(unsafe_code)]
fn a_mirror_merges_what_both_sides_wrote() {
    let device = device(Profile::WebGpu);
    let memory = Memory::new(&device.gpu, 256, 1).unwrap();
    let mapped = memory.map().unwrap().cast::<[u8; 8]>();
    let range = BufferRange { memory, offset: 0, size: 8 };
    let land = |flight: Flight| crate::host::block_on(flight.land(&device.gpu), None).unwrap();
    let mut batch = Batch::new(device.gpu.clone());

    let (source, target) = (batch.constants(&[0, 5, 0, 0]).unwrap(), batch.write(&range).unwrap());
    batch.encoder().copy_buffer_to_buffer(&source.buffer, source.offset, &target.buffer, 0, 4);
    assert!(batch.upload());
    let writing = batch.submit().unwrap();
    // SAFETY: the memory is mapped and 256 bytes long.
    unsafe { mapped.write([0, 0, 6, 0, 7, 0, 0, 0]) };

    let merged = [0, 5, 6, 0, 7, 0, 0, 0];
    let (sender, receiver) = std::sync::mpsc::channel();
    let staging = batch.download(8, move |bytes| sender.send(bytes.to_vec()).unwrap()).unwrap();
    let source = batch.read(&range).unwrap();
    batch.encoder().copy_buffer_to_buffer(&source.buffer, 0, &staging, 0, 8);
    assert!(!batch.upload(), "the upload must wait for the write-back");
    land(writing).unwrap();
    // SAFETY: as above.
    assert_eq!(unsafe { mapped.read() }, merged);
    assert!(batch.upload());
    land(batch.submit().unwrap()).unwrap();
    assert_eq!(receiver.recv().unwrap(), merged);
}
