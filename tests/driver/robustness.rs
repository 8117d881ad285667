//! With `robustBufferAccess`, no index or offset reaches the memory beside a buffer.

use crate::harness::*;
use vk::DescriptorType as Type;

/// A buffer on 256 bytes of `whole`'s memory.
fn window<'g>(
    gpu: &'g Gpu,
    whole: &Buffer,
    offset: u64,
    usage: vk::BufferUsageFlags,
) -> Owned<'g, vk::Buffer> {
    let window = gpu.create(&vk::BufferCreateInfo::default().size(256).usage(usage));
    // SAFETY: the buffer is new, and the layer checks that the memory suits it.
    unsafe { gpu.device.bind_buffer_memory(*window, *whole.memory, offset) }.unwrap();
    window
}

#[test]
fn a_fetch_stays_inside_its_vertex_buffer() {
    let vertex = "
        layout(location = 0) in float value;
        layout(location = 0) out float seen;
        void main() { seen = value; gl_PointSize = 1.0; gl_Position = vec4(0.0, 0.0, 0.0, 1.0); }";
    let fragment = "
        layout(location = 0) in float seen;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(seen, 1.0, 0.0, 1.0); }";
    let gpu = Gpu::new();
    let whole = gpu.buffer(&[[1.0_f32; 64], [0.0; 64], [1.0; 64]]);
    let vertices = window(&gpu, &whole, 256, vk::BufferUsageFlags::VERTEX_BUFFER);
    let (indices, target) = (gpu.buffer(&[100_u32, 0]), gpu.target(1, 1));
    let arguments = gpu.buffer(&[1_u32, 1, 100, 0]);
    let pipeline = gpu.graphics(vertex, fragment).topology(vk::PrimitiveTopology::POINT_LIST);
    let pipeline = pipeline.vertices(4, &[(vk::Format::R32_SFLOAT, 0)]).build();
    let draws: [&dyn Fn(&Commands); 5] = [
        &|cmd| cmd.draw_indexed(0..1),
        &|cmd| _ = cmd.draw_indexed_instanced(1, 1, 1, 100, 0),
        &|cmd| _ = cmd.draw_indexed_instanced(1, 1, 1, -10, 0),
        &|cmd| cmd.draw(100..101),
        &|cmd| _ = cmd.draw_indirect(*arguments.handle, 0, 1, 0),
    ];
    for draw in draws {
        gpu.run(|cmd| {
            cmd.bind(&pipeline).bind_vertex_buffers(0, &[*vertices], &[0]);
            cmd.indices(&indices, vk::IndexType::UINT32).render(&target, || draw(cmd));
        });
        target.pixels().assert_all(GREEN);
    }
}

#[test]
fn loads_stay_inside_their_buffer() {
    use vk::BufferUsageFlags as Usage;
    let gpu = Gpu::new();
    let whole = gpu.buffer(&[[9_u32; 64], [1; 64], [9; 64]]);
    let usage = Usage::UNIFORM_BUFFER | Usage::STORAGE_BUFFER | Usage::UNIFORM_TEXEL_BUFFER;
    let inner = window(&gpu, &whole, 256, usage);
    let view = vk::BufferViewCreateInfo::default().buffer(*inner).format(vk::Format::R32_UINT);
    let (view, seen) = (gpu.create(&view.range(256)), gpu.buffer(&[[7_u32; 3]; 192]));
    let set = gpu.set(&[
        Binding::buffer(Type::UNIFORM_BUFFER, *inner, 0, 256),
        Binding::buffer(Type::STORAGE_BUFFER, *inner, 0, 256),
        Binding::texels(Type::UNIFORM_TEXEL_BUFFER, *view),
        Binding::storage(&seen),
    ]);
    let source = "
        layout(binding = 0) uniform Longer { uvec4 uniforms[32]; };
        layout(binding = 1) readonly buffer Stored { uint stored[]; };
        layout(binding = 2) uniform usamplerBuffer texels;
        layout(binding = 3) buffer Seen { uint seen[][3]; };
        void main() {
            int i = int(gl_WorkGroupID.x) - 64;
            seen[i + 64] = uint[](uniforms[i >> 2].x, stored[i], texelFetch(texels, i).x);
        }";
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(192, 1, 1));
    for (index, values) in (-64..).zip(seen.read::<[u32; 3]>()) {
        let least = u32::from((0..64).contains(&index));
        assert!(values.iter().all(|it| (least..=1).contains(it)), "{values:?} at {index}");
    }
}

#[test]
fn stores_stay_inside_their_buffer() {
    let gpu = Gpu::new();
    let data = gpu.buffer(&[1_u32; 192]);
    let set =
        gpu.set(&[Binding::buffer(vk::DescriptorType::STORAGE_BUFFER, *data.handle, 256, 256)]);
    let source = "
        layout(local_size_x = 128) in;
        layout(binding = 0) buffer Data { uint data[]; };
        void main() {
            int i = int(gl_LocalInvocationIndex);
            data[i] = 2;
            data[-1 - i] = 2;
            data[i << 23] = 2;
        }";
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    assert_eq!(data.read::<u32>(), [[1; 64], [2; 64], [1; 64]].concat());
}
