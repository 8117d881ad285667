//! How instances, devices and the process end: in order, in the middle of work, and by a fault.

use std::sync::atomic::{AtomicPtr, Ordering};
use std::{fs, mem, process, ptr, thread};

use crate::harness::*;

const LOST: Result<(), vk::Result> = Err(vk::Result::ERROR_DEVICE_LOST);

fn fill_a_buffer() {
    let gpu = Gpu::without_validation();
    let buffer = gpu.buffer(&[0_u32]);
    gpu.run(|cmd| cmd.fill_buffer(&buffer, 0, 4, 1));
    assert_eq!(buffer.read::<u32>(), [1]);
}

fn heap_in_use() -> usize {
    // SAFETY: the call only reads the allocator's statistics.
    let heap = unsafe { libc::mallinfo2() };
    heap.uordblks + heap.hblkhd
}

#[test]
#[ignore = "long"]
fn rounds_of_instances_and_devices_leak_nothing() {
    in_child(&[("MALLOC_ARENA_MAX", "1")], || {
        let entries = |folder| fs::read_dir(folder).unwrap().count();
        let usage = || (entries("/proc/self/task"), entries("/proc/self/fd"), heap_in_use());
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
fn the_values_of_destroyed_private_data_slots_do_not_pile_up() {
    in_child(&[("MALLOC_ARENA_MAX", "1")], || {
        let gpu = Gpu::without_validation();
        let private = ash::ext::private_data::Device::new(&gpu.instance, &gpu.device);
        let (fence, before) = (gpu.fence(), heap_in_use());
        for _ in 0..10_000 {
            // SAFETY: the fence is live, and so is the slot until its last use.
            unsafe {
                let slot = private.create_private_data_slot(&Default::default(), None).unwrap();
                assert_eq!(private.get_private_data(*fence, slot), 0);
                private.set_private_data(*fence, slot, 1).unwrap();
                private.destroy_private_data_slot(slot, None);
            }
        }
        assert!(heap_in_use() < before + 10_000 * 8);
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
    // Some of these come while the host is compiling its first shaders.
    for delay in ["0", "10", "20", "40"] {
        let variables =
            [("MESA_SHADER_CACHE_DISABLE", "true"), ("VOW_LOG", ""), ("DELAY_MS", delay)];
        let child = in_child(&variables, || {
            let gpu = Gpu::without_validation();
            let (target, never) = (gpu.target(256, 256), gpu.timeline());
            let pipeline = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
            let commands = gpu.record(|cmd| {
                cmd.bind(&pipeline).push(&[1.0_f32; 4]);
                cmd.render(&target, || cmd.draw_instanced(3, 20, 0, 0));
            });
            (0..20).for_each(|_| mem::forget(commands.start(&[], &[])));
            mem::forget(commands.start(&[(*never, 1)], &[]));
            let delay = std::env::var("DELAY_MS").unwrap().parse().unwrap();
            thread::sleep(std::time::Duration::from_millis(delay));
            process::exit(7);
        });
        assert_eq!(child.status.code(), Some(7), "{child:?}");
        assert_eq!(child.driver_lines(), [""; 0]);
    }
}

/// A C++ program's global objects end like this, after the driver's own exit handler has run.
#[test]
fn an_exit_handler_can_wait_for_the_device_and_destroy_it() {
    static ENDING: AtomicPtr<Box<dyn FnOnce()>> = AtomicPtr::new(ptr::null_mut());
    extern "C" fn end() {
        // SAFETY: the pointer is from a box, and this handler runs once.
        (unsafe { Box::from_raw(ENDING.load(Ordering::Acquire)) })();
    }
    let child = in_child(&[("VOW_LOG", "")], || {
        // SAFETY: the handler's closure is in place before the process exits.
        unsafe { libc::atexit(end) };
        let gpu = &*Box::leak(Box::new(Gpu::without_validation()));
        let sum = gpu.buffer(&[0_u32]);
        let set = gpu.set(&[Binding::storage(&sum)]);
        let add = "layout(binding = 0) buffer Data { uint sum; }; void main() { sum++; }";
        let pipeline = gpu.compute(add, &[&set]);
        let record = || gpu.record(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        let commands: Vec<_> = (0..50).map(|_| record()).collect();
        let fences: Vec<_> = commands.iter().map(|it| it.start(&[], &[])).collect();
        let ending: Box<dyn FnOnce()> = Box::new(move || {
            // SAFETY: no other thread uses the queue.
            assert_eq!(unsafe { gpu.device.device_wait_idle() }, Ok(()));
            assert_eq!(gpu.is_signaled(*fences[49]), Ok(true));
            assert_eq!(sum.read::<u32>(), [50]);
            drop((fences, commands, pipeline, set, sum));
            // SAFETY: the device's objects are gone, and it is not used again.
            unsafe { gpu.device.destroy_device(None) };
            eprintln!("ended");
        });
        ENDING.store(Box::into_raw(Box::new(ending)), Ordering::Release);
    });
    assert_eq!(child.assert_success().stderr, "ended\n");
}

#[test]
fn a_panic_in_an_entry_point_loses_the_device_and_wakes_a_waiter() {
    type Fault = fn(&Gpu) -> Result<(), vk::Result>;
    let faults: [Fault; 2] = [
        |gpu| {
            let mut result = Ok(());
            // SAFETY: the buffer is recording, and may begin again once it has failed.
            gpu.record(|cmd| unsafe {
                gpu.device.cmd_bind_vertex_buffers(cmd.handle, 1000, &[vk::Buffer::null()], &[0]);
                result = gpu.device.end_command_buffer(cmd.handle);
                gpu.device.begin_command_buffer(cmd.handle, &Default::default()).unwrap();
            });
            result
        },
        |gpu| {
            let target = gpu.target(1, 1);
            let pass = gpu.render_pass(&target);
            let inheritance =
                vk::CommandBufferInheritanceInfo::default().render_pass(*pass.handle).subpass(1000);
            let begin = vk::CommandBufferBeginInfo::default()
                .flags(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE)
                .inheritance_info(&inheritance);
            let pool = gpu.create(&vk::CommandPoolCreateInfo::default());
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(*pool)
                .level(vk::CommandBufferLevel::SECONDARY)
                .command_buffer_count(1);
            // SAFETY: the handles are live.
            unsafe {
                let secondary = gpu.device.allocate_command_buffers(&info).unwrap()[0];
                gpu.device.begin_command_buffer(secondary, &begin)
            }
        },
    ];
    let child = in_child(&[("VOW_LOG", "")], || {
        for fault in faults {
            let gpu = Gpu::without_validation();
            let never = gpu.timeline();
            let never = *never;
            thread::scope(|scope| {
                let waiter = scope.spawn(|| gpu.reach((never, 1), 20_000_000_000));
                assert_eq!(fault(&gpu), LOST);
                assert_eq!(waiter.join().unwrap(), LOST);
            });
        }
        fill_a_buffer();
    });
    let lines = child.assert_success().driver_lines();
    let starts = [
        "vkCmdBindVertexBuffers",
        "vkEndCommandBuffer: the device is lost: an earlier command failed",
        "vkBeginCommandBuffer: the device is lost",
    ];
    assert_eq!(lines.len(), starts.len(), "{lines:?}");
    for (line, start) in lines.iter().zip(starts) {
        assert!(line.contains(&format!("{start}: the driver panicked: index")), "{lines:?}");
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
    assert!(
        lines[0].contains("the device is lost: vkCmdEndQuery: a query ends that never began"),
        "{lines:?}"
    );
}
