//! How instances, devices and the process end: in order, in the middle of work, and by a fault.

use std::{fs, mem, process, thread};

use crate::harness::*;

const LOST: Result<(), vk::Result> = Err(vk::Result::ERROR_DEVICE_LOST);

fn fill_a_buffer() {
    let gpu = Gpu::without_validation();
    let buffer = gpu.buffer(&[0_u32]);
    gpu.run(|cmd| cmd.fill_buffer(&buffer, 0, 4, 1));
    assert_eq!(buffer.read::<u32>(), [1]);
}

#[test]
fn rounds_of_instances_and_devices_leak_nothing() {
    in_child(&[("MALLOC_ARENA_MAX", "1")], || {
        let entries = |folder| fs::read_dir(folder).unwrap().count();
        let usage = || {
            // SAFETY: the call only reads the allocator's statistics.
            let heap = unsafe { libc::mallinfo2() };
            (entries("/proc/self/task"), entries("/proc/self/fd"), heap.uordblks + heap.hblkhd)
        };
        (0..20).for_each(|_| fill_a_buffer());
        let before = usage();
        (0..500).for_each(|_| fill_a_buffer());
        let after = usage();
        assert_eq!((before.0, before.1), (after.0, after.1), "threads and descriptors");
        assert!(after.2 <= before.2 + 500 * 256, "the heap grew from {before:?} to {after:?}");
    })
    .assert_success();
}

#[test]
fn devices_can_be_destroyed_while_another_thread_is_in_the_loader() {
    let child = in_child(&[], || {
        // The loader looks through the instances from the newest, so this one comes last.
        let gpu = Gpu::without_validation();
        let destroyer = thread::spawn(|| (0..10).for_each(|_| fill_a_buffer()));
        while !destroyer.is_finished() {
            let device = gpu.device.handle();
            let name = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(device);
            let utils = ash::ext::debug_utils::Device::new(&gpu.instance, &gpu.device);
            // SAFETY: the device is alive, and no other thread names it.
            unsafe { utils.set_debug_utils_object_name(&name.object_name(c"first")) }.unwrap();
        }
        destroyer.join().unwrap();
    });
    child.assert_success();
}

#[test]
fn the_loader_can_unload_and_reload_the_library() {
    // The loader closes a driver with its last instance. Each thread outlives that, and then runs
    // whatever thread-local destructors the driver left.
    let child = in_child(&[], || (0..5).for_each(|_| thread::spawn(fill_a_buffer).join().unwrap()));
    child.assert_success();
}

#[test]
fn exiting_with_work_in_flight_does_not_crash() {
    for _ in 0..3 {
        let child = in_child(&[("MESA_SHADER_CACHE_DISABLE", "true"), ("VOW_LOG", "")], || {
            let gpu = Gpu::without_validation();
            let (target, never) = (gpu.target(256, 256), gpu.timeline());
            let pipeline = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
            let commands = gpu.record(|cmd| {
                cmd.bind(&pipeline).push(&[1.0_f32; 4]);
                cmd.render(&target, || cmd.draw_instanced(3, 20, 0, 0));
            });
            (0..20).for_each(|_| mem::forget(commands.start(&[], &[])));
            mem::forget(commands.start(&[(*never, 1)], &[]));
            thread::sleep(std::time::Duration::from_millis(2));
            process::exit(7);
        });
        assert_eq!(child.status.code(), Some(7), "{child:?}");
        assert_eq!(child.driver_lines(), [""; 0]);
    }
}

#[test]
fn a_fault_on_the_queue_loses_the_device_and_wakes_every_waiter() {
    let child = in_child(&[("VOW_LOG", "")], || {
        let gpu = Gpu::without_validation();
        let (gate, never) = (gpu.timeline(), gpu.timeline());
        let info = vk::QueryPoolCreateInfo::default().query_count(1);
        let pool = gpu.create(&info.query_type(vk::QueryType::OCCLUSION));
        let invalid = gpu.record(|cmd| _ = cmd.end_query(*pool, 0));
        let fence = invalid.start(&[(*gate, 1)], &[]);
        let (device, fence, pool, never) = (&gpu.device, *fence, *pool, *never);
        let wait = vk::QueryResultFlags::WAIT;
        thread::scope(|scope| {
            let waiters = [
                // SAFETY: the fence is alive.
                scope.spawn(|| unsafe { device.wait_for_fences(&[fence], true, u64::MAX) }),
                // SAFETY: the pool is alive.
                scope.spawn(|| unsafe { device.get_query_pool_results(pool, 0, &mut [0], wait) }),
                // SAFETY: no other thread uses the queue.
                scope.spawn(|| unsafe { device.device_wait_idle() }),
                scope.spawn(|| gpu.reach((never, 1), u64::MAX)),
            ];
            thread::sleep(std::time::Duration::from_millis(20));
            gpu.signal((*gate, 1));
            assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [LOST; 4]);
        });
        assert_eq!(gpu.is_signaled(fence).map(drop), LOST);
        assert_eq!(gpu.submit(&[vk::SubmitInfo::default()], vk::Fence::null()), LOST);
        fill_a_buffer();
    });
    let lines = child.assert_success().driver_lines();
    assert!(lines[0].contains("the device is lost: a query ends that never began"), "{lines:?}");
}
