//! Ranges, alignments and numbers of objects.

use vk::DescriptorType as Type;

use super::{evaluate, properties, repeat};
use crate::harness::*;

/// A device-local buffer whose word at each of `marks` is that mark's number, from 1.
fn marked<'g>(
    gpu: &'g Gpu,
    size: u64,
    marks: &[u64],
) -> (Owned<'g, vk::Buffer>, Owned<'g, vk::DeviceMemory>) {
    let usage = vk::BufferUsageFlags::from_raw(0x1ff);
    let buffer = gpu.create(&vk::BufferCreateInfo::default().size(size).usage(usage));
    // SAFETY: the layer checks the arguments, and the command buffer is recording.
    unsafe {
        let requirements = gpu.device.get_buffer_memory_requirements(*buffer);
        let memory = gpu.allocate(requirements, vk::MemoryPropertyFlags::DEVICE_LOCAL);
        gpu.device.bind_buffer_memory(*buffer, *memory, 0).unwrap();
        gpu.run(|cmd| {
            for (number, &at) in (1..).zip(marks) {
                gpu.device.cmd_fill_buffer(cmd.handle, *buffer, at, 4, number);
            }
            cmd.barrier();
        });
        (buffer, memory)
    }
}

/// `size`, unless no buffer is longer. SwiftShader also takes a few bytes of each for itself.
fn within_a_buffer(gpu: &Gpu, size: u64) -> u64 {
    size.min(properties::<vk::PhysicalDeviceMaintenance4Properties>(gpu).max_buffer_size - 4096)
}

#[test]
fn a_buffer_can_be_as_large_as_webgpu_allows() {
    const SIZE: u64 = 256 << 20;
    let gpu = Gpu::new();
    let (buffer, _memory) = marked(&gpu, SIZE, &[SIZE - 4]);
    let block = "layout(binding = 1) uniform Block { uvec4 data[16]; };";
    let binding = Binding::buffer(Type::UNIFORM_BUFFER, *buffer, SIZE - 256, 256);
    assert_eq!(evaluate(&gpu, block, "result = data[15].wwww;", vec![binding]), [1; 4]);
}

#[test]
fn the_longest_uniform_range_at_the_least_alignment() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let (start, size) =
        (limits.min_uniform_buffer_offset_alignment, u64::from(limits.max_uniform_buffer_range));
    let (buffer, _memory) = marked(&gpu, start + size, &[start, start + size - 4]);
    let count = size / 16;
    let block = format!("layout(binding = 1) uniform Block {{ uvec4 data[{count}]; }};");
    let body = format!("result = uvec4(data[0].x, data[{count} - 1].w, 0, 0);");
    let binding = Binding::buffer(Type::UNIFORM_BUFFER, *buffer, start, size);
    assert_eq!(evaluate(&gpu, &block, &body, vec![binding]), [1, 2, 0, 0]);
}

#[test]
fn the_longest_storage_range_at_the_least_alignment() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let size = within_a_buffer(&gpu, limits.max_storage_buffer_range.into());
    let start = limits.min_storage_buffer_offset_alignment;
    let (buffer, _memory) = marked(&gpu, start + size, &[start, start + size - 4]);
    for access in ["readonly", ""] {
        let block = format!("layout(binding = 1) {access} buffer Block {{ uint data[]; }};");
        let last = if access.is_empty() { "atomicAdd(data[n - 1], 0)" } else { "data[n - 1]" };
        let body = format!("int n = data.length(); result = uvec4(data[0], {last}, n, 0);");
        let binding = Binding::buffer(Type::STORAGE_BUFFER, *buffer, start, size);
        assert_eq!(evaluate(&gpu, &block, &body, vec![binding]), [1, 2, (size / 4) as u32, 0]);
    }
}

#[test]
fn the_most_texels_of_the_widest_format_at_the_least_alignment() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let size = within_a_buffer(&gpu, u64::from(limits.max_texel_buffer_elements) * 16);
    let count = (size / 16) as u32;
    let start = limits.min_texel_buffer_offset_alignment;
    let (buffer, _memory) = marked(&gpu, start + size, &[start, start + size - 4]);
    let info = vk::BufferViewCreateInfo::default().buffer(*buffer).offset(start).range(size);
    let view = gpu.create(&info.format(vk::Format::R32G32B32A32_UINT));
    for (kind, declaration, load, size_of) in [
        (Type::UNIFORM_TEXEL_BUFFER, ") uniform usamplerBuffer", "texelFetch", "textureSize"),
        (Type::STORAGE_TEXEL_BUFFER, ", rgba32ui) uniform uimageBuffer", "imageLoad", "imageSize"),
    ] {
        let declaration = format!("layout(binding = 1{declaration} texels;");
        let body = format!(
            "result = uvec4({load}(texels, 0).x, {load}(texels, {count} - 1).w, {size_of}(texels), 0);"
        );
        let bindings = vec![Binding::texels(kind, *view)];
        assert_eq!(evaluate(&gpu, &declaration, &body, bindings), [1, 2, count, 0]);
    }
}

#[test]
fn the_largest_allocation_holds_a_buffer_at_each_end() {
    let gpu = Gpu::new();
    let size = properties::<vk::PhysicalDeviceVulkan11Properties>(&gpu).max_memory_allocation_size;
    let memory = gpu.create(&vk::MemoryAllocateInfo::default().allocation_size(size));
    let usage = vk::BufferUsageFlags::STORAGE_BUFFER;
    let buffers = [0, size - 256].map(|offset| {
        let buffer = gpu.create(&vk::BufferCreateInfo::default().size(256).usage(usage));
        // SAFETY: the layer checks the arguments.
        unsafe { gpu.device.bind_buffer_memory(*buffer, *memory, offset) }.unwrap();
        buffer
    });
    let ends = || {
        Vec::from_iter(buffers.iter().map(|it| Binding::buffer(Type::STORAGE_BUFFER, **it, 0, 256)))
    };
    let blocks = "layout(binding = 1) buffer A { uint a[64]; };
        layout(binding = 2) buffer B { uint b[64]; };";
    evaluate(&gpu, blocks, "a[0] = 3; b[63] = 4;", ends());
    assert_eq!(evaluate(&gpu, blocks, "result = uvec4(a[0], b[63], 0, 0);", ends()), [3, 4, 0, 0]);
}

#[test]
fn the_most_allocations_are_mapped_and_used_at_once() {
    let gpu = Gpu::new();
    let count = gpu.properties.limits.max_memory_allocation_count - 1;
    let sources = Vec::from_iter((0..count).map(|number| gpu.buffer(&[number])));
    let all = gpu.buffer(&vec![0_u32; count as usize]);
    let gather = gpu.record(|cmd| {
        for (index, source) in (0..).zip(&sources) {
            let region = [vk::BufferCopy { src_offset: 0, dst_offset: index * 4, size: 4 }];
            // SAFETY: the buffer is recording, and the layer checks the arguments.
            unsafe { gpu.device.cmd_copy_buffer(cmd.handle, *source.handle, *all.handle, &region) };
        }
        cmd.barrier();
    });
    gather.run();
    assert_eq!(all.read::<u32>(), Vec::from_iter(0..count));
}

#[test]
fn the_most_sets_and_push_constants_reach_both_stages() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let (count, words) = (limits.max_bound_descriptor_sets, limits.max_push_constants_size / 4);
    let buffers = Vec::from_iter((0..count).map(|set| gpu.buffer(&[1_u32 << set])));
    let sets = Vec::from_iter(buffers.iter().map(|buffer| gpu.set(&[Binding::uniform(buffer)])));
    let layouts = Vec::from_iter(sets.iter().map(|set| *set.layout));
    let stages = vk::ShaderStageFlags::ALL;
    let ranges = [vk::PushConstantRange { stage_flags: stages, offset: 0, size: words * 4 }];
    let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&layouts);
    let layout = gpu.create(&info.push_constant_ranges(&ranges));

    let blocks =
        repeat(count, |n| format!("layout(set = {n}, binding = 0) uniform B{n} {{ uint b{n}; }};"));
    let common = format!(
        "{blocks} layout(push_constant) uniform Push {{ uint pushed[{words}]; }};
        uvec2 seen() {{ return uvec2(0{}, pushed[{words} - 1]); }}",
        repeat(count, |n| format!(" + b{n}"))
    );
    let vertex = format!(
        "{common} layout(location = 0) flat out uvec2 early;
        void main() {{ early = seen(); gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 1.0; }}"
    );
    let fragment = format!(
        "{common} layout(location = 0) flat in uvec2 early; layout(location = 0) out uvec4 color;
        void main() {{ color = uvec4(early, seen()); }}"
    );
    let target = gpu.attachment(vk::Format::R32G32B32A32_UINT, 1, 1, 1);
    let mut builder = gpu.graphics(&vertex, &fragment).targets(&target);
    builder.layout = Some(*layout);
    let pipeline = builder.topology(vk::PrimitiveTopology::POINT_LIST).build();
    let handles = Vec::from_iter(sets.iter().map(|set| set.handle));
    gpu.run(|cmd| {
        cmd.bind_pipeline(pipeline.bind_point, *pipeline.handle)
            .bind_descriptor_sets(pipeline.bind_point, *layout, 0, &handles, &[])
            .push_constants(*layout, stages, 0, bytemuck::cast_slice(&Vec::from_iter(1..=words)))
            .render(&target, || cmd.draw(0..1));
    });
    let sum = (1 << count) - 1;
    target.read::<[u32; 4]>().assert_all([sum, words, sum, words]);
}

#[test]
fn the_most_inline_blocks_of_the_largest_size() {
    let gpu = Gpu::new();
    let limits = properties::<vk::PhysicalDeviceInlineUniformBlockProperties>(&gpu);
    let (count, size) = (
        limits.max_per_stage_descriptor_inline_uniform_blocks,
        limits.max_inline_uniform_block_size,
    );
    let kind = Type::INLINE_UNIFORM_BLOCK;
    let binding = vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(kind)
        .descriptor_count(size)
        .stage_flags(vk::ShaderStageFlags::COMPUTE);
    let bindings = Vec::from_iter((0..count).map(|number| binding.binding(number)));
    let layout = gpu.create(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings));
    let sizes = [vk::DescriptorPoolSize { ty: kind, descriptor_count: count * size }];
    let mut inline = vk::DescriptorPoolInlineUniformBlockCreateInfo::default()
        .max_inline_uniform_block_bindings(count);
    let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
    let pool = gpu.create(&info.push_next(&mut inline));
    let layouts = [*layout];
    let info =
        vk::DescriptorSetAllocateInfo::default().descriptor_pool(*pool).set_layouts(&layouts);
    // SAFETY: the pool was sized for the layout.
    let handle = unsafe { gpu.device.allocate_descriptor_sets(&info) }.unwrap()[0];
    for number in 0..count {
        let words = vec![number + 1; size as usize / 4];
        let mut data =
            vk::WriteDescriptorSetInlineUniformBlock::default().data(bytemuck::cast_slice(&words));
        let write = vk::WriteDescriptorSet::default().dst_set(handle).dst_binding(number);
        let write = write.descriptor_type(kind).descriptor_count(size).push_next(&mut data);
        // SAFETY: the layer checks the write.
        unsafe { gpu.device.update_descriptor_sets(&[write], &[]) };
    }
    let result = gpu.buffer(&[0_u32]);
    let (first, mut blocks) =
        (gpu.set(&[Binding::storage(&result)]), gpu.set(&[Binding::storage(&result)]));
    (blocks.handle, blocks.layout) = (handle, layout);
    let last = size / 16 - 1;
    let source = format!(
        "layout(binding = 0) buffer Result {{ uint sum; }}; {} void main() {{ sum = 0{}; }}",
        repeat(count, |n| {
            format!("layout(set = 1, binding = {n}) uniform B{n} {{ uvec4 b{n}[{last} + 1]; }};")
        }),
        repeat(count, |n| format!(" + b{n}[{last}].w")),
    );
    let pipeline = gpu.compute(&source, &[&first, &blocks]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&first, &blocks]).dispatch(1, 1, 1));
    assert_eq!(result.read::<u32>(), [count * (count + 1) / 2]);
}

#[test]
fn a_timeline_takes_the_largest_step() {
    let gpu = Gpu::new();
    let limits = properties::<vk::PhysicalDeviceVulkan12Properties>(&gpu);
    let (timeline, step) = (gpu.timeline(), limits.max_timeline_semaphore_value_difference);
    let commands = gpu.record(|_| {});
    assert_eq!(gpu.reach((*timeline, step), 0), Err(vk::Result::TIMEOUT));
    gpu.wait(*commands.start(&[], &[(*timeline, step)]));
    assert_eq!(gpu.reach((*timeline, step), 0), Ok(()));
}
