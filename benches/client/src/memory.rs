//! Scenes that are bound by mapped memory or by the number of objects.

use crate::drawing::{PUSHED_TRIANGLE, fill_with, triangle};
use crate::harness::*;
use crate::{Run, SIDE, device, pixels};

const STORE_PUSHED: &str = "
    layout(push_constant) uniform Push { uint value; };
    layout(binding = 0) buffer Data { uint data; };
    void main() { data = value; }";

/// `size` invocations, each writing a word of a mapped buffer that changes with every frame.
pub fn compute(run: &mut Run) -> Vec<u8> {
    const HASH: &str = "
        layout(local_size_x = 64) in;
        layout(push_constant) uniform Push { uint frame; };
        layout(binding = 0) writeonly buffer Data { uint data[]; };
        void main() {
            uint x = gl_GlobalInvocationID.x + frame;
            x = (x ^ x >> 16) * 0x45d9f3bu;
            x = (x ^ x >> 16) * 0x45d9f3bu;
            data[gl_GlobalInvocationID.x] = x ^ x >> 16;
        }";
    let gpu = device(&[]);
    let groups = run.size / 64;
    let buffer =
        gpu.buffer_for(vk::BufferUsageFlags::STORAGE_BUFFER, &vec![0_u32; run.size as usize]);
    let set = gpu.set(&[Binding::storage(&buffer)]);
    let pipeline = gpu.compute(HASH, &[&set]);
    run.frames(|frame| {
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).push(&frame).dispatch(groups, 1, 1))
    });
    buffer.read()
}

fn mebibytes(gpu: &Gpu, usage: vk::BufferUsageFlags, count: u32) -> Buffer<'_> {
    // The source's zero pages are never touched for writing, so they add nothing to the peak.
    gpu.buffer_for(usage, &vec![0_u8; (count as usize) << 20])
}

/// The fill scene with `size` MiB mapped, 256 bytes of it bound and 4 KiB written each frame.
pub fn mapped(run: &mut Run) -> Vec<u8> {
    let gpu = device(&[]);
    let buffer = mebibytes(&gpu, vk::BufferUsageFlags::UNIFORM_BUFFER, run.size);
    let offset = buffer.size / 2;
    let tint =
        Binding::buffer(vk::DescriptorType::UNIFORM_BUFFER, *buffer.handle, offset as u64, 256);
    fill_with(run, &gpu, 4, tint, |frame| {
        buffer.write(offset, &[[(frame % 4 + 1) as f32 / 4.0, 0.9, 0.8, 0.5]; 256])
    })
}

/// One invocation that writes one word of `size` MiB of mapped memory.
pub fn submit(run: &mut Run) -> Vec<u8> {
    let gpu = device(&[]);
    let buffer = mebibytes(&gpu, vk::BufferUsageFlags::STORAGE_BUFFER, run.size);
    let set =
        gpu.set(&[Binding::buffer(vk::DescriptorType::STORAGE_BUFFER, *buffer.handle, 0, 256)]);
    let pipeline = gpu.compute(STORE_PUSHED, &[&set]);
    run.frames(|frame| {
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).push(&frame).dispatch(1, 1, 1))
    });
    Vec::new()
}

/// One indexed triangle from the start of `size` MiB of mapped vertices and indices.
pub fn geometry(run: &mut Run) -> Vec<u8> {
    const POSITION: &str = "
        layout(location = 0) in vec2 position;
        void main() { gl_Position = vec4(position, 0.0, 1.0); }";
    let gpu = device(&[]);
    let usage = vk::BufferUsageFlags::VERTEX_BUFFER | vk::BufferUsageFlags::INDEX_BUFFER;
    let buffer = mebibytes(&gpu, usage, run.size);
    buffer.write(0, &[2_u32, 3, 4]);
    let target = gpu.target(16, 16);
    let pass = gpu.render_pass(&target);
    let pipeline = gpu.graphics(POSITION, PUSHED_COLOR).pass(&pass);
    let pipeline = pipeline.vertices(8, &[(vk::Format::R32G32_SFLOAT, 0)]).build();
    run.frames(|frame| {
        buffer.write(16, &[-1.0, -1.0, 1.0, -1.0, -1.0, (frame % 2) as f32]);
        gpu.run(|cmd| {
            cmd.bind(&pipeline).push(&[1.0_f32; 4]).vertices(&[&buffer]);
            cmd.indices(&buffer, vk::IndexType::UINT32);
            cmd.render_pass(&pass, || cmd.draw_indexed(0..3));
        });
    });
    pixels(&target)
}

/// Creates `size` buffers in one allocation and a set for each, draws with each and destroys them.
///
/// With dispatches instead, most of the time would go to the host waking its threads for each.
pub fn objects(run: &mut Run) -> Vec<u8> {
    const SPACING: usize = 256;
    let gpu = device(&[]);
    let usage = vk::BufferUsageFlags::UNIFORM_BUFFER;
    let whole = gpu.buffer_for(usage, &vec![0_u8; run.size as usize * SPACING]);
    (0..run.size).for_each(|index| whole.write(index as usize * SPACING, &triangle(index)));
    let create = |index: u32| {
        let buffer = gpu.create(&vk::BufferCreateInfo::default().size(32).usage(usage));
        let offset = u64::from(index) * SPACING as u64;
        // SAFETY: the buffer is new and has the usage of `whole`, and Vulkan allows no uniform
        // alignment above the spacing.
        unsafe { gpu.device.bind_buffer_memory(*buffer, *whole.memory, offset) }.unwrap();
        (gpu.set(&[Binding::buffer(vk::DescriptorType::UNIFORM_BUFFER, *buffer, 0, 32)]), buffer)
    };
    let target = gpu.target(SIDE, SIDE);
    let pass = gpu.render_pass(&target);
    let vertex = PUSHED_TRIANGLE.replace("push_constant", "binding = 0");
    let first = create(0);
    let pipeline = gpu.graphics(&vertex, PUSHED_COLOR).sets(&[&first.0]).pass(&pass).build();
    let count = run.size;
    run.frames(|_| {
        let objects = Vec::from_iter((0..count).map(create));
        gpu.run(|cmd| {
            cmd.bind(&pipeline).push(&[1.0_f32; 4]).render_pass(&pass, || {
                objects.iter().for_each(|(set, _)| cmd.sets(&[set]).draw(0..3));
            });
        });
    });
    pixels(&target)
}
