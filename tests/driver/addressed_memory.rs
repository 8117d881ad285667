//! Shaders that can reach more memory through device addresses than a browser binds at once.

use crate::descriptor_tables::as_in_a_browser;
use crate::harness::*;
use crate::pointers::REFERENCES;
use crate::pretend::{GPU, cost_of, on_pretend_host};
use vk::{BufferUsageFlags as Usage, Format, ImageUsageFlags};

const BUFFERS: usize = 10;
const SIZE: u64 = 128 << 20;

/// Device-local buffers, each with its address.
struct Heap<'g>(Vec<(Owned<'g, vk::Buffer>, Owned<'g, vk::DeviceMemory>, u64)>);

impl<'g> Heap<'g> {
    fn new(gpu: &'g Gpu) -> Self {
        Self::of(gpu, BUFFERS, SIZE)
    }

    fn of(gpu: &'g Gpu, buffers: usize, size: u64) -> Self {
        let usage = Usage::SHADER_DEVICE_ADDRESS | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        let buffer = |_| {
            let buffer = gpu.create(&vk::BufferCreateInfo::default().size(size).usage(usage));
            // SAFETY: the buffer is new, and the memory is made to its requirements.
            unsafe {
                let needs = gpu.device.get_buffer_memory_requirements(*buffer);
                let memory = gpu.allocate_for(usage, needs, vk::MemoryPropertyFlags::DEVICE_LOCAL);
                gpu.device.bind_buffer_memory(*buffer, *memory, 0).unwrap();
                let info = vk::BufferDeviceAddressInfo::default().buffer(*buffer);
                let address = gpu.device.get_buffer_device_address(&info);
                (buffer, memory, address)
            }
        };
        Self((0..buffers).map(buffer).collect())
    }

    fn address(&self, buffer: usize, offset: u64) -> u64 {
        self.0[buffer].2 + offset
    }

    fn write<T: bytemuck::Pod>(&self, cmd: &Commands, buffer: usize, offset: u64, data: &[T]) {
        let (device, bytes) = (&cmd.gpu().device, bytemuck::cast_slice(data));
        // SAFETY: the commands are being recorded, and the layer checks the arguments.
        unsafe { device.cmd_update_buffer(cmd.handle, *self.0[buffer].0, offset, bytes) };
        cmd.barrier();
    }

    fn clear(&self, cmd: &Commands, buffer: usize) {
        // SAFETY: the commands are being recorded, and the layer checks the arguments.
        unsafe { cmd.gpu().device.cmd_fill_buffer(cmd.handle, *self.0[buffer].0, 0, SIZE, 0) };
        cmd.barrier();
    }

    fn read(&self, gpu: &Gpu, buffer: usize, offset: u64) -> u32 {
        let word = gpu.buffer(&[0_u32]);
        let region = vk::BufferCopy { src_offset: offset, dst_offset: 0, size: 4 };
        gpu.run(|cmd| {
            // SAFETY: the commands are being recorded, and the layer checks the arguments.
            unsafe {
                gpu.device.cmd_copy_buffer(cmd.handle, *self.0[buffer].0, *word.handle, &[region])
            };
            cmd.barrier();
        });
        word.read()[0]
    }
}

fn assert_on_demand(warnings: &[String]) {
    assert!(warnings.iter().any(|line| line.contains("more addressed memory")), "{warnings:?}");
}

#[test]
fn a_dispatch_follows_a_ring_through_every_buffer_and_stores_once() {
    let warnings = as_in_a_browser(|gpu| {
        let heap = Heap::new(gpu);
        let place = |buffer: usize| [0, SIZE / 2 + 48, SIZE - 16][buffer % 3];
        let visits = gpu.buffer(&[heap.address(0, 0), 0]);
        let image = gpu.image(&image_info(Format::R32_UINT, 1, 1, ImageUsageFlags::STORAGE));
        image.write(&[50_u32]);
        // A node that reads as zeros never leads back to the first.
        let source = format!(
            "{REFERENCES}
            layout(buffer_reference) buffer Node;
            layout(buffer_reference, buffer_reference_align = 8) buffer Node {{ Node next; uint count; }};
            layout(binding = 0) buffer Visits {{ Node first; uint total; }};
            layout(binding = 1, r32ui) uniform uimage2D image;
            void main() {{
                Node node = first;
                do {{
                    atomicAdd(node.count, atomicAdd(total, 1));
                    node = node.next;
                }} while (uint64_t(node) != uint64_t(first));
                imageAtomicAdd(image, ivec2(0), 1);
            }}"
        );
        let set = gpu.set(&[Binding::storage(&visits), Binding::storage_image(&image)]);
        let pipeline = gpu.compute(&source, &[&set]);
        gpu.run(|cmd| {
            for buffer in 0..BUFFERS {
                let next = (buffer + 1) % BUFFERS;
                heap.write(cmd, buffer, place(buffer), &[heap.address(next, place(next)), 1000]);
            }
            cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1);
        });
        let counts = (0..BUFFERS).map(|buffer| heap.read(gpu, buffer, place(buffer) + 8));
        assert_eq!(Vec::from_iter(counts), Vec::from_iter(1000..1000 + BUFFERS as u32));
        assert_eq!(visits.read::<u32>()[2], BUFFERS as u32);
        image.read::<u32>().assert_all(51);
    });
    assert_on_demand(&warnings);
}

#[test]
fn a_workgroup_sums_through_pushed_addresses_of_every_buffer() {
    let warnings = as_in_a_browser(|gpu| {
        let (heap, sum) = (Heap::new(gpu), gpu.buffer(&[0_u32]));
        let loads = Vec::from_iter((0..BUFFERS).map(|it| format!("words[{it}].at[i]")));
        let source = format!(
            "{REFERENCES}
            layout(local_size_x = 2) in;
            layout(buffer_reference) readonly buffer Words {{ uint at[]; }};
            layout(push_constant) uniform Push {{ Words words[{BUFFERS}]; }};
            layout(binding = 0) buffer Sum {{ uint sum; }};
            shared uint parts[2];
            void main() {{
                uint i = gl_LocalInvocationIndex;
                parts[i] = {};
                for (uint turn = 0; turn < words[0].at[0]; turn++) barrier();
                if (i == 0) sum += parts[0] + parts[1];
            }}",
            loads.join(" + ")
        );
        let set = gpu.set(&[Binding::storage(&sum)]);
        let pipeline = gpu.compute(&source, &[&set]);
        let addresses: [u64; BUFFERS] = std::array::from_fn(|buffer| heap.address(buffer, 1 << 20));
        gpu.run(|cmd| {
            (0..BUFFERS).for_each(|buffer| heap.write(cmd, buffer, 1 << 20, &[1_u32, 100]));
            cmd.bind(&pipeline).sets(&[&set]).push(&addresses).dispatch(1, 1, 1);
        });
        assert_eq!(sum.read::<u32>(), [1010]);
    });
    assert_on_demand(&warnings);
}

#[test]
fn halves_and_quads_are_found_far_into_a_buffer() {
    let warnings = as_in_a_browser(|gpu| {
        const FAR: u64 = SIZE - 4096;
        let heap = Heap::new(gpu);
        let list = gpu.buffer(&Vec::from_iter((0..BUFFERS).map(|it| heap.address(it, FAR))));
        let source = format!(
            "{REFERENCES}
            #extension GL_EXT_shader_16bit_storage : require
            layout(local_size_x = {BUFFERS}) in;
            layout(buffer_reference) buffer Row {{ uvec4 quads[2]; float16_t halves[]; }};
            layout(binding = 0) readonly buffer List {{ Row rows[]; }};
            void main() {{
                Row row = rows[gl_LocalInvocationIndex];
                uvec4 quad = row.quads[0];
                row.quads[quad.x] = quad.wzyx;
                row.halves[quad.z] = float16_t(2.0 * float(row.halves[quad.x]));
            }}"
        );
        let set = gpu.set(&[Binding::storage(&list)]);
        let pipeline = gpu.compute(&source, &[&set]);
        gpu.run(|cmd| {
            for buffer in 0..BUFFERS {
                heap.write(cmd, buffer, FAR, &[1_u32, 2, 3, 4, 0, 0, 0, 0, 0x3c00_0000, 7]);
            }
            cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1);
        });
        for buffer in 0..BUFFERS {
            let words = [16, 28, 36].map(|offset| heap.read(gpu, buffer, FAR + offset));
            assert_eq!(words, [4, 1, 0x4000_0007]);
        }
    });
    assert_on_demand(&warnings);
}

#[test]
fn a_dispatch_that_touches_every_block_runs_in_parts() {
    let warnings = as_in_a_browser(|gpu| {
        const STEP: u64 = 64 << 10;
        let heap = Heap::new(gpu);
        let list = gpu.buffer(&Vec::from_iter((0..BUFFERS).map(|it| heap.address(it, 0))));
        let sums = gpu.buffer(&[0_u32; BUFFERS]);
        let source = format!(
            "{REFERENCES}
            layout(local_size_x = 64) in;
            layout(buffer_reference) readonly buffer Word {{ uint value; }};
            layout(binding = 0) readonly buffer List {{ uint64_t starts[]; }};
            layout(binding = 1) buffer Sums {{ uint sums[]; }};
            void main() {{
                uvec2 id = gl_GlobalInvocationID.xy;
                atomicAdd(sums[id.y], Word(starts[id.y] + id.x * {STEP}).value + gl_NumWorkGroups.y);
            }}"
        );
        let set = gpu.set(&[Binding::storage(&list), Binding::storage(&sums)]);
        let (pipeline, blocks) = (gpu.compute(&source, &[&set]), (SIZE / STEP) as u32);
        gpu.run(|cmd| {
            for buffer in 0..BUFFERS {
                heap.clear(cmd, buffer);
                heap.write(cmd, buffer, SIZE - STEP, &[buffer as u32]);
            }
            cmd.bind(&pipeline).sets(&[&set]).dispatch(blocks / 64, BUFFERS as u32, 1);
        });
        let expected = (0..BUFFERS as u32).map(|buffer| blocks * BUFFERS as u32 + buffer);
        assert_eq!(sums.read::<u32>(), Vec::from_iter(expected));
    });
    assert_on_demand(&warnings);
}

#[test]
fn draws_find_their_meshes_and_are_blended_and_counted_once() {
    let warnings = as_in_a_browser(|gpu| {
        let (heap, target) = (Heap::new(gpu), gpu.target(2, 2));
        let block = format!(
            "{REFERENCES}
            layout(buffer_reference) readonly buffer Mesh {{ vec2 corners[3]; }};
            layout(buffer_reference) buffer Material {{ vec4 color; uint shaded; }};
            layout(buffer_reference) readonly buffer Object {{ Mesh mesh; Material material; }};
            layout(push_constant) uniform Push {{ Object object; }};"
        );
        let vertex = format!(
            "{block} void main() {{ gl_Position = vec4(object.mesh.corners[gl_VertexIndex], 0, 1); }}"
        );
        let fragment = format!(
            "{block} layout(location = 0) out vec4 color;
            void main() {{ atomicAdd(object.material.shaded, 1); color = object.material.color / 255; }}"
        );
        let one = vk::BlendFactor::ONE;
        let pipeline = gpu.graphics(&vertex, &fragment).blend(one, one).build();
        gpu.run(|cmd| {
            heap.write(cmd, 1, 4096, &[[-1_f32, -1.0], [3.0, -1.0], [-1.0, 3.0]]);
            for (object, material) in [(2, 8), (3, 9)] {
                heap.write(cmd, object, 0, &[heap.address(1, 4096), heap.address(material, 0)]);
                heap.write(cmd, material, 0, &[material as f32, 1.0, 0.0, 10.0, 0.0]);
            }
            cmd.render(&target, || {
                cmd.bind(&pipeline).push(&heap.address(2, 0)).draw(0..3);
                cmd.push(&heap.address(3, 0)).draw(0..3);
            });
        });
        target.pixels().assert_all([17, 2, 0, 20]);
        assert_eq!([8, 9].map(|material| heap.read(gpu, material, 16)), [4, 4]);
    });
    assert_on_demand(&warnings);
}

#[test]
fn a_ticket_from_an_addressed_counter_reaches_attachments_of_several_replays() {
    let warnings = as_in_a_browser(|gpu| {
        let (heap, images) = (Heap::new(gpu), [(); 5].map(|()| gpu.target(1, 1)));
        let fragment = format!(
            "{REFERENCES}
            layout(buffer_reference) buffer Counter {{ uint next; }};
            layout(buffer_reference) readonly buffer Link {{ Counter counter; }};
            layout(push_constant) uniform Push {{ Link link; }};
            layout(location = 0) out vec4 colors[5];
            void main() {{
                vec4 ticket = vec4(atomicAdd(link.counter.next, 1)) / 255;
                for (int i = 0; i < 5; i++) colors[i] = ticket;
            }}"
        );
        let targets = || images[1..].iter().fold(Targets::new(&images[0]), Targets::and);
        let pipeline = gpu.graphics(FULL_SCREEN, &fragment).targets(targets()).build();
        gpu.run(|cmd| {
            heap.write(cmd, 4, 0, &[heap.address(7, 0)]);
            heap.write(cmd, 7, 0, &[30_u32]);
            cmd.render(targets(), || cmd.bind(&pipeline).push(&heap.address(4, 0)).draw(0..3));
        });
        images.iter().for_each(|image| image.pixels().assert_all([30; 4]));
        assert_eq!(heap.read(gpu, 7, 0), 31);
    });
    assert_on_demand(&warnings);
}

#[test]
fn a_small_dispatch_copies_none_of_the_buffers_that_it_does_not_reach() {
    on_pretend_host(&[GPU, ("VOW_LIMITS", "webgpu")], || {
        let gpu = Gpu::new();
        let heap = Heap::of(&gpu, 40, 4 << 20);
        let list = gpu.buffer(&[heap.address(33, 8)]);
        let source = format!(
            "{REFERENCES}
            layout(buffer_reference, buffer_reference_align = 4) buffer Counter {{ uint count; }};
            layout(binding = 0) readonly buffer List {{ Counter counter; }};
            void main() {{ atomicAdd(counter.count, 1); }}"
        );
        let set = gpu.set(&[Binding::storage(&list)]);
        let pipeline = gpu.compute(&source, &[&set]);
        gpu.run(|cmd| heap.write(cmd, 33, 4, &[7_u32, 100]));
        let cost = cost_of(|| gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(5, 1, 1)));
        assert!(cost.bytes_copied < 1 << 20, "{} bytes", cost.bytes_copied);
        assert_eq!([4, 8].map(|offset| heap.read(&gpu, 33, offset)), [7, 105]);
    });
}
