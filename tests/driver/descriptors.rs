//! Descriptors that are bound in ways, or in numbers, that WebGPU has no direct form for.

use crate::harness::*;
use vk::DescriptorType as Type;

/// A multiple of every offset alignment, in bytes.
const STRIDE: usize = 256;

/// Runs one workgroup of a compute shader.
pub fn dispatch(gpu: &Gpu, source: &str, bindings: &[Binding]) {
    let set = gpu.set(bindings);
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
}

/// Like [`Gpu::run`], for commands that may lose the device.
pub fn try_run(gpu: &Gpu, record: impl FnOnce(&Commands)) -> Result<(), vk::Result> {
    let commands = gpu.record(record);
    let fence = commands.start(&[], &[]);
    // SAFETY: the fence lives until this function returns.
    unsafe { gpu.device.wait_for_fences(&[*fence], true, u64::MAX) }
}

/// A buffer whose blocks each start with their number plus one.
fn numbered(gpu: &Gpu, blocks: u32) -> Buffer<'_> {
    gpu.buffer(&Vec::from_iter((1..=blocks).flat_map(|number| [number; STRIDE / 4])))
}

fn block(kind: Type, buffer: &Buffer, index: usize, size: u64) -> Binding {
    Binding::buffer(kind, *buffer.handle, (index * STRIDE) as u64, size)
}

#[test]
fn dynamic_offsets_move_each_dispatch() {
    let gpu = Gpu::new();
    let (input, output) = (numbered(&gpu, 3), gpu.buffer(&[0_u32; 3 * STRIDE / 4]));
    let set = gpu.set(&[
        block(Type::UNIFORM_BUFFER_DYNAMIC, &input, 0, 4),
        block(Type::STORAGE_BUFFER_DYNAMIC, &output, 0, 4),
    ]);
    let copy = "
        layout(binding = 0) uniform In { uint from; };
        layout(binding = 1) buffer Out { uint to; };
        void main() { to = from; }";
    let pipeline = gpu.compute(copy, &[&set]);
    gpu.run(|cmd| {
        for offsets in [[2, 0], [0, 1], [1, 2]] {
            let offsets = offsets.map(|index| index * STRIDE as u32);
            cmd.bind(&pipeline).sets_at(0, &[&set], &offsets).dispatch(1, 1, 1);
        }
    });
    assert_eq!(Vec::from_iter(output.read::<u32>().into_iter().step_by(STRIDE / 4)), [3, 1, 2]);
}

#[test]
fn twelve_uniform_buffers_can_be_indexed() {
    let gpu = Gpu::new();
    let (input, output) = (numbered(&gpu, 12), gpu.buffer(&[0_u32; 12]));
    let blocks = (0..12).rev().map(|index| block(Type::UNIFORM_BUFFER, &input, index, 4));
    let gather = "
        layout(binding = 0) uniform In { uint value; } blocks[12];
        layout(binding = 1) buffer Out { uint values[]; };
        void main() { for (int i = 0; i < values.length(); i++) values[i] = blocks[i].value; }";
    dispatch(&gpu, gather, &[Binding::array(blocks), Binding::storage(&output)]);
    assert_eq!(output.read::<u32>(), Vec::from_iter((1..=12).rev()));
}

#[test]
fn one_buffer_is_uniform_read_only_and_written_at_once() {
    let gpu = Gpu::new();
    let buffer = numbered(&gpu, 4);
    let mix = "
        layout(binding = 0) uniform A { uint a; };
        layout(binding = 1) readonly buffer B { uint b; };
        layout(binding = 2) buffer C { uint c; };
        layout(binding = 3) buffer D { uint d; };
        void main() { c += 10 * a; d += 100 * b; }";
    let kind = |index| if index == 0 { Type::UNIFORM_BUFFER } else { Type::STORAGE_BUFFER };
    dispatch(&gpu, mix, &[0, 1, 2, 3].map(|index| block(kind(index), &buffer, index, 4)));
    let firsts = Vec::from_iter(buffer.read::<u32>().into_iter().step_by(STRIDE / 4));
    assert_eq!(firsts, [1, 2, 13, 204]);
}

#[test]
fn a_uniform_buffer_may_be_shorter_than_its_block() {
    let gpu = Gpu::with(Options { robust_buffer_access: true, ..Default::default() });
    let (input, output) = (gpu.buffer(&[7_u32; 4]), gpu.buffer(&[1_u32, 900]));
    let read = "
        layout(binding = 0) uniform In { uvec4 values[1024]; };
        layout(binding = 1) buffer Out { uint first; uint far; };
        void main() { first = values[0].w; far = values[far].x; }";
    dispatch(&gpu, read, &[Binding::uniform(&input), Binding::storage(&output)]);
    assert!(matches!(output.read::<u32>()[..], [7, 0 | 7]), "{:?}", output.read::<u32>());
}

#[test]
fn texel_buffers_convert_their_formats() {
    let gpu = Gpu::new();
    let (input, output) =
        (gpu.buffer(&[0_i8, 127, -127, 0, 127, 127]), gpu.buffer(&[[9_u8; 4]; 4]));
    let (from, to) = (input.view(vk::Format::R8G8_SNORM), output.view(vk::Format::R8G8B8A8_UNORM));
    let convert = "
        layout(binding = 0) uniform samplerBuffer from;
        layout(binding = 1, rgba8) writeonly uniform imageBuffer to;
        void main() {
            for (int i = 0; i < textureSize(from); i++) imageStore(to, i, abs(texelFetch(from, i)));
        }";
    let bindings = [
        Binding::texels(Type::UNIFORM_TEXEL_BUFFER, *from),
        Binding::texels(Type::STORAGE_TEXEL_BUFFER, *to),
    ];
    dispatch(&gpu, convert, &bindings);
    assert_eq!(output.read::<Rgba>(), [GREEN, RED, [255, 255, 0, 255], [9; 4]]);
}

#[test]
fn texels_of_three_channels_straddle_words() {
    let gpu = Gpu::new();
    let texels: Vec<u16> = (1..=12).collect();
    let input = gpu.buffer_for(vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER, &texels);
    let output = gpu.buffer(&[[0_u32; 4]; 4]);
    let view = input.view(vk::Format::R16G16B16_UINT);
    let fetch = "
        layout(binding = 0) uniform usamplerBuffer from;
        layout(binding = 1) buffer Output { uvec4 texels[]; };
        void main() { for (int i = 0; i < textureSize(from); i++) texels[i] = texelFetch(from, i); }";
    let bindings = [Binding::texels(Type::UNIFORM_TEXEL_BUFFER, *view), Binding::storage(&output)];
    dispatch(&gpu, fetch, &bindings);
    let expected = [[1, 2, 3, 1], [4, 5, 6, 1], [7, 8, 9, 1], [10, 11, 12, 1]];
    assert_eq!(output.read::<[u32; 4]>(), expected);
}

#[test]
fn a_pass_writes_memory_that_an_earlier_draw_read() {
    let gpu = Gpu::new();
    let (target, buffer) = (gpu.target(1, 1), numbered(&gpu, 2));
    let set = gpu.set(&[
        block(Type::UNIFORM_BUFFER, &buffer, 0, 4),
        block(Type::STORAGE_BUFFER, &buffer, 1, 4),
    ]);
    let shader = |statement| {
        let source = format!(
            "layout(binding = 0) uniform A {{ uint a; }};
            layout(binding = 1) buffer B {{ uint b; }};
            layout(location = 0) out vec4 color;
            void main() {{ color = vec4(a, 0, 0, 1); {statement} }}"
        );
        gpu.graphics(FULL_SCREEN, &source).sets(&[&set]).build()
    };
    let (reader, writer) = (shader(""), shader("atomicAdd(b, 5 * a);"));
    gpu.run(|cmd| {
        cmd.render(&target, || {
            for pipeline in [&reader, &writer, &reader] {
                cmd.bind(pipeline).sets(&[&set]).draw(0..3);
            }
        });
    });
    target.pixels().assert_all(RED);
    assert_eq!(buffer.read::<u32>()[STRIDE / 4], 7);
}

/// More than lavapipe or a browser binds of any kind.
const MANY: u32 = 70;

#[test]
#[ignore = "long"]
fn buffers_beyond_the_hosts_limits_are_read_and_written() {
    let gpu = Gpu::new();
    let (input, output) = (numbered(&gpu, MANY), numbered(&gpu, MANY));
    let array =
        |kind, buffer| Binding::array((0..MANY as usize).map(|at| block(kind, buffer, at, 8)));
    let add = |at| {
        format!("to[{at}].values[0] += from[{}].value * to[{at}].values.length();", MANY - 1 - at)
    };
    let source = format!(
        "layout(binding = 0) uniform In {{ uint value; }} from[{MANY}];
        layout(binding = 1) buffer Out {{ uint values[]; }} to[{MANY}];
        void main() {{ {} }}",
        String::from_iter((0..MANY).map(add))
    );
    dispatch(
        &gpu,
        &source,
        &[array(Type::UNIFORM_BUFFER, &input), array(Type::STORAGE_BUFFER, &output)],
    );
    for (at, block) in (0..).zip(output.read::<u32>().chunks(STRIDE / 4)) {
        assert_eq!(block[..3], [at + 1 + 2 * (MANY - at), at + 1, at + 1]);
    }
}

/// Adds 100 to a counter by an atomic. `statement` has the same word as `plain`, and must use `rest`.
fn count_among_many(gpu: &Gpu, statement: &str) -> Result<u32, vk::Result> {
    let (counter, rest) = (gpu.buffer(&[5_u32]), numbered(gpu, MANY));
    let rest =
        Binding::array((0..MANY as usize).map(|at| block(Type::STORAGE_BUFFER, &rest, at, 4)));
    let set = gpu.set(&[Binding::storage(&counter), Binding::storage(&counter), rest]);
    let source = format!(
        "layout(binding = 0) buffer Counter {{ uint count; }};
        layout(binding = 1) buffer Plain {{ uint plain; }};
        layout(binding = 2) buffer Rest {{ uint value; }} rest[{MANY}];
        void main() {{ {statement}; atomicAdd(count, 100); }}"
    );
    let pipeline = gpu.compute(&source, &[&set]);
    try_run(gpu, |cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1))?;
    Ok(counter.read()[0])
}

#[test]
fn beyond_the_hosts_limits_a_counter_may_have_plain_readers_and_writers() {
    let gpu = Gpu::new();
    assert_eq!(count_among_many(&gpu, "rest[gl_WorkGroupID.x].value = plain"), Ok(105));
    let write = "plain = rest[gl_WorkGroupID.x].value; memoryBarrierBuffer()";
    assert_eq!(count_among_many(&gpu, write), Ok(101));
}

#[test]
fn images_beyond_the_hosts_limits_are_sampled_and_stored() {
    let gpu = Gpu::new();
    let info = image_info(vk::Format::R8_UNORM, 4, 1, vk::ImageUsageFlags::SAMPLED);
    let levelled = gpu.image(&info.mip_levels(2));
    levelled.write_layers(levelled.level(1), &[10_u8, 30]);
    let plain = gpu.texture(vk::Format::R8G8B8A8_UNORM, 1, 1, &[[7_u8; 4]]);
    let (linear, nearest) = (gpu.sampler(vk::Filter::LINEAR), gpu.sampler(vk::Filter::NEAREST));
    let inputs = [(&levelled, *linear), (&plain, *linear), (&levelled, *nearest)];
    let inputs = inputs.iter().cycle().map(|(image, sampler)| Binding::combined(image, *sampler));

    let info = image_info(vk::Format::R32_UINT, 1, 1, vk::ImageUsageFlags::STORAGE);
    let output = gpu.image(&info.array_layers(MANY));
    let views = Vec::from_iter((0..MANY).map(|layer| {
        let range = output.range.base_array_layer(layer).layer_count(1);
        gpu.create(&output.view_info(vk::ImageViewType::TYPE_2D).subresource_range(range))
    }));
    let outputs =
        views.iter().map(|view| Binding::image(Type::STORAGE_IMAGE, **view, vk::Sampler::null()));
    let source = format!(
        "layout(binding = 0) uniform sampler2D from[{MANY}];
        layout(binding = 1, r32ui) writeonly uniform uimage2D to[{MANY}];
        void main() {{
            for (int i = 0; i < {MANY}; i++) {{
                float red = textureLod(from[i], vec2(0.625, 0.5), 1).r;
                imageStore(to[i], ivec2(0), uvec4(round(255 * red) + i));
            }}
        }}"
    );
    dispatch(&gpu, &source, &[Binding::array(inputs.take(MANY as usize)), Binding::array(outputs)]);
    output.read::<u32>().assert_each(|_, layer| [25, 7, 30][layer as usize % 3] + layer);
}

#[test]
fn draws_of_one_pass_add_up_in_buffers_beyond_the_hosts_limits() {
    let gpu = Gpu::new();
    let (target, buffer) = (gpu.target(1, 1), numbered(&gpu, MANY));
    let blocks = (0..MANY as usize).map(|at| block(Type::STORAGE_BUFFER, &buffer, at, 4));
    let set = gpu.set(&[Binding::array(blocks)]);
    let adding = |index: &str| {
        let source = format!(
            "layout(binding = 0) buffer Counter {{ uint count; }} counters[{MANY}];
            layout(push_constant) uniform Push {{ uint chosen; }};
            void main() {{ atomicAdd(counters[{index}].count, 100); }}"
        );
        gpu.graphics(FULL_SCREEN, &source).sets(&[&set]).build()
    };
    // Only an index that the driver cannot work out reaches every element.
    let (bound, packed) = (adding("1"), adding("findLSB(2 * chosen)"));
    gpu.run(|cmd| {
        cmd.render(&target, || {
            for pipeline in [&bound, &packed, &bound] {
                cmd.bind(pipeline).sets(&[&set]).push(&1_u32).draw(0..3);
            }
        });
    });
    assert_eq!(
        Vec::from_iter(buffer.read::<u32>().into_iter().step_by(STRIDE / 4))[..3],
        [1, 302, 3]
    );
}

#[test]
fn new_offsets_and_rewritten_sets_make_no_new_bind_group() {
    let child = in_child(&[("VOW_LOG", "vow::queue=debug")], || {
        let gpu = Gpu::new();
        let (target, buffer) = (gpu.target(1, 1), numbered(&gpu, 4));
        let texture = gpu.texture(vk::Format::R8G8B8A8_UNORM, 1, 1, &[RED]);
        let samplers = [(); 4].map(|()| gpu.sampler(vk::Filter::LINEAR));
        let set = gpu.set(&[
            block(Type::UNIFORM_BUFFER_DYNAMIC, &buffer, 0, 4),
            Binding::combined(&texture, *samplers[0]),
        ]);
        let scaled = "
            layout(binding = 0) uniform Block { uint number; };
            layout(binding = 1) uniform sampler2D image;
            layout(location = 0) out vec4 color;
            void main() { color = texture(image, vec2(0)) * number / 255; }";
        let pipeline = gpu.graphics(FULL_SCREEN, scaled).sets(&[&set]).build();
        for (frame, sampler) in (0..).zip(&samplers) {
            set.write(1, &Binding::combined(&texture, **sampler));
            let offsets = [frame * STRIDE as u32];
            gpu.run(|cmd| {
                cmd.render(&target, || {
                    cmd.bind(&pipeline).sets_at(0, &[&set], &offsets).draw(0..3)
                });
            });
        }
        target.pixels().assert_all([4, 0, 0, 4]);
    });
    let lines = child.assert_success().driver_lines();
    let counts =
        Vec::from_iter(lines.iter().filter_map(|it| Some(it.split_once("bind_groups=")?.1)));
    let [.., before, first, second, third, fourth, _read_back] = counts[..] else {
        panic!("too few submissions in {lines:?}");
    };
    assert_ne!(before, first);
    assert_eq!([second, third, fourth], [first; 3]);
}
