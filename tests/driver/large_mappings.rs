//! Megabytes of mapped memory that are bound whole, of which the host and the device change parts.

use crate::harness::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};

const WORDS: usize = 1 << 20;

/// Adds to `count` words that lie `step` apart.
const SCATTER: &str = "
    layout(local_size_x = 64) in;
    layout(push_constant) uniform Push { uint first, step, count; };
    layout(binding = 0) buffer Words { uint words[]; };
    void main() {
        if (gl_GlobalInvocationID.x < count) words[first + gl_GlobalInvocationID.x * step] += 0x100;
    }";

fn scatter<'g>(gpu: &'g Gpu, pipeline: &Pipeline, set: &Set, job: [u32; 3]) -> Commands<'g> {
    gpu.record(|cmd| cmd.bind(pipeline).sets(&[set]).push(&job).dispatch(job[2].div_ceil(64), 1, 1))
}

#[test]
fn few_writes_and_then_many_all_come_back_beside_the_hosts() {
    let gpu = Gpu::new();
    let mut expected = Vec::from_iter(0..WORDS as u32);
    let buffer = gpu.buffer(&expected);
    let set = gpu.set(&[Binding::storage(&buffer)]);
    let pipeline = gpu.compute(SCATTER, &[&set]);
    let last = WORDS as u32 - 1;
    // The submissions of a round are in flight together.
    let rounds: [&[[u32; 3]]; 5] = [
        &[[5, 1, 1]],
        &[[0, last, 2], [7, 64, 256]],
        &[[1, 1, 1], [3, 100, 10_000], [3, 1, 500]],
        &[[9, 1, 0]],
        &[[last, 1, 1], [2, 1000, 30]],
    ];
    for (round, jobs) in rounds.into_iter().enumerate() {
        for word in [4 + round, WORDS / 2 + round] {
            buffer.write(4 * word, &[77_u32]);
            expected[word] = 77;
        }
        let commands = Vec::from_iter(jobs.iter().map(|&job| scatter(&gpu, &pipeline, &set, job)));
        let fences = Vec::from_iter(commands.iter().map(|it| it.start(&[], &[])));
        fences.iter().for_each(|fence| gpu.wait(**fence));
        for &[first, step, count] in jobs {
            (0..count).for_each(|at| expected[(first + at * step) as usize] += 0x100);
        }
        let wrong = buffer.read::<u32>().iter().zip(&expected).position(|(a, b)| a != b);
        assert_eq!(wrong, None, "in round {round}");
    }
}

#[test]
fn what_was_only_read_can_be_zeroed_by_the_host_and_written_by_the_device() {
    let gpu = Gpu::new();
    let (source, copy) = (gpu.buffer(&vec![1_u32; WORDS]), gpu.buffer(&vec![0_u32; WORDS]));
    let copy_all = || {
        let region = vk::BufferCopy::default().size(4 * WORDS as u64);
        gpu.run(|cmd| cmd.copy_buffer(&source, &copy, &[region]));
        copy.read::<u32>()
    };
    let mut expected = vec![1; WORDS];
    assert!(copy_all() == expected);
    // Zeros are what a copy that was never kept would hold.
    source.write(0, &vec![0_u32; WORDS / 4]);
    expected[..WORDS / 4].fill(0);
    let half = 2 * WORDS as u64;
    gpu.run(|cmd| cmd.fill_buffer(&source, half + 4, 8, 0));
    expected[WORDS / 2 + 1..][..2].fill(0);
    assert!(source.read::<u32>() == expected);
    assert!(copy_all() == expected);
}

#[test]
fn a_word_that_the_device_writes_is_read_back_without_the_rest() {
    on_pretend_host(&[GPU, ("VOW_PROFILE", "webgpu")], || {
        let gpu = Gpu::new();
        let buffer = gpu.buffer(&vec![0_u32; WORDS]);
        let set = gpu.set(&[Binding::storage(&buffer)]);
        let pipeline = gpu.compute(SCATTER, &[&set]);
        let commands = scatter(&gpu, &pipeline, &set, [5, 1, 1]);
        (0..3).for_each(|_| commands.run());
        // The second dispatch is the one that finds the word.
        assert_eq!(cost_of(|| commands.run()).dispatches, 2);
        assert_eq!(buffer.read::<u32>()[4..7], [0, 0x400, 0]);
    });
}
