//! Where a shader stores to a copy of a buffer, what others write beside its stores must stay.

use crate::harness::*;
use crate::pointers::REFERENCES;
use vk::DescriptorType as Type;

/// Vow binds a small range through a copy only in memory of this size.
const LARGE_WORDS: usize = 1 << 18;

const COUNTING: &str = "
    layout(binding = 0) buffer Counter { uint count; };
    void main() { atomicAdd(count, 1); }";

/// Runs `commands` a few times, and meanwhile fills bytes of `buffer` that they never touch.
fn assert_keeps_host_writes(commands: &Commands, buffer: &Buffer, bytes: std::ops::Range<usize>) {
    const PAUSE_NANOSECONDS: u64 = 50_000;
    let gpu = commands.gpu();
    for round in 1..=4_u8 {
        let fence = commands.start(&[], &[]);
        for at in bytes.clone() {
            buffer.write(at, &[round]);
            // SAFETY: the fence is this device's.
            let waited = unsafe { gpu.device.wait_for_fences(&[*fence], true, PAUSE_NANOSECONDS) };
            assert!(matches!(waited, Ok(()) | Err(vk::Result::TIMEOUT)));
        }
        gpu.wait(*fence);
        let lost = buffer.read::<u8>()[bytes.clone()].iter().filter(|&&it| it != round).count();
        assert_eq!(lost, 0, "bytes that the host wrote in round {round} were undone");
    }
}

#[test]
fn the_host_writes_beside_a_counter_of_fragments() {
    let gpu = Gpu::new();
    let (buffer, target) = (gpu.buffer(&vec![0_u32; LARGE_WORDS]), gpu.target(128, 128));
    let set = gpu.set(&[Binding::buffer(Type::STORAGE_BUFFER, *buffer.handle, 0, 4096)]);
    let pipeline = gpu.graphics(FULL_SCREEN, COUNTING).sets(&[&set]).build();
    let commands = gpu.record(|cmd| {
        cmd.render(&target, || (0..8).for_each(|_| cmd.bind(&pipeline).sets(&[&set]).draw(0..3)));
    });
    assert_keeps_host_writes(&commands, &buffer, 4..400);
    assert_eq!(buffer.read::<u32>()[0], 4 * 8 * 128 * 128);
}

#[test]
fn the_host_writes_one_addressed_buffer_while_a_dispatch_stores_to_another() {
    let gpu = Gpu::new();
    let buffers = Vec::from_iter((0..20).map(|_| gpu.addressable(&[0_u32; 100])));
    let addresses = gpu.buffer(&Vec::from_iter(buffers.iter().map(Buffer::address)));
    let source = format!(
        "{REFERENCES}
        layout(local_size_x = 64) in;
        layout(buffer_reference) buffer Counter {{ uint count; }};
        layout(binding = 0) readonly buffer List {{ Counter counters[]; }};
        void main() {{ atomicAdd(counters[0].count, 1); }}"
    );
    let set = gpu.set(&[Binding::storage(&addresses)]);
    let pipeline = gpu.compute(&source, &[&set]);
    let commands = gpu.record(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(2048, 1, 1));
    assert_keeps_host_writes(&commands, &buffers[19], 0..400);
    assert_eq!(buffers[0].read::<u32>()[0], 4 * 2048 * 64);
}

#[test]
fn vertices_and_their_count_are_captured_beside_a_counter_of_fragments() {
    let gpu = Gpu::new();
    let usage = vk::BufferUsageFlags::STORAGE_BUFFER
        | vk::BufferUsageFlags::TRANSFORM_FEEDBACK_BUFFER_EXT
        | vk::BufferUsageFlags::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT;
    let [captured, counter] = [(); 2].map(|()| gpu.buffer_for(usage, &vec![0_u32; LARGE_WORDS]));
    let range = |buffer: &Buffer| Binding::buffer(Type::STORAGE_BUFFER, *buffer.handle, 0, 64);
    let (set, target) = (gpu.set(&[range(&captured), range(&counter)]), gpu.target(2, 2));
    let vertex = "
        layout(location = 0, xfb_offset = 0) out uint number;
        void main() {
        number = 20 + gl_VertexIndex;
        gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 0, 1);
        }";
    let fragment = "
        layout(binding = 0) buffer Vertices { uint vertices[]; };
        layout(binding = 1) buffer Counter { uint counter[]; };
        void main() { atomicAdd(vertices[6], 1); atomicAdd(counter[1], 1); }";
    let pipeline = gpu.graphics(vertex, fragment).sets(&[&set]).build();
    gpu.run(|cmd| {
        cmd.render(&target, || {
            cmd.bind(&pipeline).sets(&[&set]).draw(0..3);
            cmd.capture(&[&captured], [None, Some(&counter)], || [(); 2].map(|()| cmd.draw(0..3)));
        });
    });
    assert_eq!(captured.read::<u32>()[..7], [20, 21, 22, 20, 21, 22, 12]);
    assert_eq!(counter.read::<u32>()[..2], [24, 12]);
}

#[test]
fn two_stages_share_the_words_of_more_buffers_than_the_host_binds() {
    const COUNT: usize = 40;
    let gpu = Gpu::new();
    let buffers = Vec::from_iter((0..COUNT).map(|_| gpu.buffer(&[0_u32; 3])));
    let set = gpu.set(&[Binding::array(buffers.iter().map(Binding::storage))]);
    let block =
        format!("layout(binding = 0) buffer Words {{ uint early, late, both; }} words[{COUNT}];");
    let vertex = format!(
        "{block} void main() {{
            for (int i = 0; i < {COUNT}; i++) {{ atomicMax(words[i].early, 7); atomicOr(words[i].both, 1); }}
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 0, 1);
        }}"
        );
    let fragment = format!(
        "{block} void main() {{
            for (int i = 0; i < {COUNT}; i++) {{ words[i].late = 9; atomicOr(words[i].both, 2); }}
        }}"
    );
    let (pipeline, target) =
        (gpu.graphics(&vertex, &fragment).sets(&[&set]).build(), gpu.target(1, 1));
    gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).sets(&[&set]).draw(0..3)));
    assert_eq!(Vec::from_iter(buffers.iter().map(Buffer::read::<u32>)), [[7, 9, 3]; COUNT]);
}

#[test]
fn a_later_draw_stores_to_fewer_of_the_copied_ranges() {
    let both = "
        layout(binding = 0) buffer First { uint first; };
        layout(binding = 1) buffer Second { uint second; };
        void main() { atomicAdd(first, 1); atomicAdd(second, 1); }";
    let gpu = Gpu::new();
    let (buffer, target) = (gpu.buffer(&vec![0_u32; LARGE_WORDS]), gpu.target(64, 64));
    let range = |offset| Binding::buffer(Type::STORAGE_BUFFER, *buffer.handle, offset, 4);
    let set = gpu.set(&[range(0), range(1024)]);
    let pipelines = [both, COUNTING].map(|it| gpu.graphics(FULL_SCREEN, it).sets(&[&set]).build());
    gpu.run(|cmd| {
        cmd.render(&target, || {
            pipelines.iter().for_each(|it| cmd.bind(it).sets(&[&set]).draw(0..3))
        });
    });
    let words = buffer.read::<u32>();
    assert_eq!([words[0], words[256]], [2 * 64 * 64, 64 * 64]);
}
