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
