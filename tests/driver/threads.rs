//! One device, used by many threads at once.

use crate::harness::*;
use parking_lot::Mutex;
use std::sync::Barrier;

const THREADS: u32 = 8;
const ROUNDS: u32 = 10;

const ADD: &str = "
    layout(constant_id = 0) const uint STEP = 0;
    layout(binding = 0) buffer Data { uint sum; };
    void main() { sum += STEP; }";

#[test]
fn eight_threads_create_record_and_submit_at_once() {
    require_a_system();
    let gpu = Gpu::new();
    let code = compile(vk::ShaderStageFlags::COMPUTE, ADD);
    // Vulkan leaves it to the application to keep two submissions to one queue apart.
    let (queue, start) = (Mutex::new(()), Barrier::new(THREADS as usize));
    let work = |step: u32| {
        start.wait();
        let sum = gpu.buffer(&[0_u32]);
        let set = gpu.set(&[Binding::storage(&sum)]);
        let pipeline = gpu.try_compute(&code, &[&set], &[step]).unwrap();
        for round in 1..=ROUNDS {
            let commands = gpu.record(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
            let (buffers, fence) = ([commands.handle], gpu.fence());
            let turn = queue.lock();
            gpu.submit(&[vk::SubmitInfo::default().command_buffers(&buffers)], *fence).unwrap();
            drop(turn);
            gpu.wait(*fence);
            assert_eq!(sum.read::<u32>(), [round * step]);
        }
    };
    std::thread::scope(|scope| {
        for step in 1..=THREADS {
            scope.spawn(move || work(step));
        }
    });
}

/// wgpu initialises a new buffer with the next submission, or with one of its own.
#[test]
fn fences_are_signalled_while_another_thread_allocates() {
    require_a_system();
    let gpu = Gpu::with(Options { validation: false, ..Default::default() });
    let block = vk::MemoryRequirements { size: 256, alignment: 256, memory_type_bits: u32::MAX };
    let info = vk::BufferCreateInfo::default().size(256).usage(vk::BufferUsageFlags::VERTEX_BUFFER);
    let allocate = || {
        let memory = gpu.allocate(block, vk::MemoryPropertyFlags::DEVICE_LOCAL);
        let buffer = gpu.create(&info);
        // SAFETY: both are new, and the memory is as large as the buffer.
        unsafe { gpu.device.bind_buffer_memory(*buffer, *memory, 0) }.unwrap();
    };
    let word = gpu.buffer(&[0_u32]);
    // In bursts, since each allocation adds to the next submission's work.
    for _ in 0..200 {
        std::thread::scope(|scope| {
            let allocator = scope.spawn(|| (0..100).for_each(|_| allocate()));
            for round in (1..).take_while(|&round| round == 1 || !allocator.is_finished()) {
                gpu.run(|cmd| cmd.fill_buffer(&word, 0, 4, round));
                assert_eq!(word.read::<u32>(), [round]);
            }
        });
    }
}
