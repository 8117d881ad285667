//! Fences, semaphores and events, and the memory that they make visible.

use std::thread;

use crate::harness::*;

const WORD: [vk::BufferCopy; 1] = [vk::BufferCopy { src_offset: 0, dst_offset: 0, size: 4 }];
const MILLISECOND: u64 = 1_000_000;

#[test]
fn fence_waits_tell_any_from_all_and_time_out() {
    let gpu = Gpu::new();
    let never = gpu.fence();
    let done = gpu.fence();
    gpu.submit(&[], *done).unwrap();
    // SAFETY: the layer checks the handles.
    let wait = |all, timeout| unsafe { gpu.device.wait_for_fences(&[*never, *done], all, timeout) };
    assert_eq!(wait(false, u64::MAX), Ok(()));
    assert_eq!(wait(true, 0), Err(vk::Result::TIMEOUT));
    assert_eq!(wait(true, MILLISECOND), Err(vk::Result::TIMEOUT));
    assert_eq!([*never, *done].map(|fence| gpu.is_signaled(fence)), [Ok(false), Ok(true)]);
    gpu.wait(*done);
    // SAFETY: the fence is not in use.
    unsafe { gpu.device.reset_fences(&[*done]) }.unwrap();
    assert_eq!(gpu.is_signaled(*done), Ok(false));
}

#[test]
fn a_binary_semaphore_orders_submissions_again_and_again() {
    let gpu = Gpu::new();
    let semaphore = gpu.create(&vk::SemaphoreCreateInfo::default());
    let (first, second) = (gpu.buffer(&[0_u32]), gpu.buffer(&[0_u32]));
    let copy = gpu.record(|cmd| cmd.copy_buffer(&first, &second, &WORD));
    for round in 1..=3 {
        let fill = gpu.record(|cmd| cmd.fill_buffer(&first, 0, 4, round));
        let _filled = fill.start(&[], &[(*semaphore, 0)]);
        gpu.wait(*copy.start(&[(*semaphore, 0)], &[]));
        assert_eq!(second.read::<u32>(), [round]);
    }
}

#[test]
fn work_that_waits_before_the_signal_sees_what_the_host_wrote_meanwhile() {
    let gpu = Gpu::new();
    let timeline = gpu.timeline();
    let (from, to) = (gpu.buffer(&[1_u32]), gpu.buffer(&[0_u32]));
    let copy = gpu.record(|cmd| cmd.copy_buffer(&from, &to, &WORD));
    let fence = copy.start(&[(*timeline, 5)], &[(*timeline, 9)]);
    gpu.signal((*timeline, 4));
    assert_eq!(gpu.reach((*timeline, 9), 20 * MILLISECOND), Err(vk::Result::TIMEOUT));
    assert_eq!(gpu.is_signaled(*fence), Ok(false));

    from.write(0, &[2_u32]);
    gpu.signal((*timeline, 5));
    gpu.reach((*timeline, 9), u64::MAX).unwrap();
    assert_eq!(to.read::<u32>(), [2]);
    // SAFETY: the layer checks the handle.
    assert_eq!(unsafe { gpu.device.get_semaphore_counter_value(*timeline) }, Ok(9));
    gpu.wait(*fence);
}

#[test]
fn a_blocked_submission_does_not_hold_back_an_earlier_one() {
    let gpu = Gpu::new();
    let (timeline, data) = (gpu.timeline(), gpu.buffer(&[0_u32]));
    let [one, two] = [1, 2].map(|value| gpu.record(|cmd| cmd.fill_buffer(&data, 0, 4, value)));
    let (first, second) = (one.start(&[], &[]), two.start(&[(*timeline, 1)], &[]));
    gpu.wait(*first);
    assert_eq!(data.read::<u32>(), [1]);
    gpu.signal((*timeline, 1));
    gpu.wait(*second);
    assert_eq!(data.read::<u32>(), [2]);
}

#[test]
fn the_host_and_a_command_buffer_take_turns_through_events() {
    // Vulkan has since forbidden setting an event after the submission, but old programs do it.
    let gpu = Gpu::without_validation();
    let [filled, answered] = [(); 2].map(|()| gpu.create(&vk::EventCreateInfo::default()));
    let (data, copy) = (gpu.buffer(&[0_u32]), gpu.buffer(&[0_u32]));
    let commands = gpu.record(|cmd| {
        cmd.fill_buffer(&data, 0, 4, 20);
        cmd.set_event(*filled, vk::PipelineStageFlags::ALL_COMMANDS);
        cmd.wait_event(*answered, vk::PipelineStageFlags::HOST);
        cmd.copy_buffer(&data, &copy, &WORD);
        cmd.reset_event(*filled, vk::PipelineStageFlags::ALL_COMMANDS);
    });
    let fence = commands.start(&[], &[]);
    while !gpu.is_set(*filled) {
        thread::yield_now();
    }
    data.write(0, &[data.read::<u32>()[0] + 1]);
    assert_eq!(gpu.is_signaled(*fence), Ok(false));
    gpu.set_event(*answered);
    gpu.wait(*fence);
    assert_eq!(copy.read::<u32>(), [21]);
    assert_eq!([gpu.is_set(*filled), gpu.is_set(*answered)], [false, true]);
}

#[test]
fn a_command_buffer_passes_an_event_that_it_set_itself() {
    let gpu = Gpu::new();
    let event = gpu.create(&vk::EventCreateInfo::default());
    let (data, copy) = (gpu.buffer(&[0_u32]), gpu.buffer(&[0_u32]));
    gpu.run(|cmd| {
        cmd.fill_buffer(&data, 0, 4, 8);
        cmd.set_event(*event, vk::PipelineStageFlags::TRANSFER);
        cmd.wait_event(*event, vk::PipelineStageFlags::TRANSFER);
        cmd.copy_buffer(&data, &copy, &WORD);
    });
    assert_eq!(copy.read::<u32>(), [8]);
    assert!(gpu.is_set(*event));
}
