//! The spine of the driver: a draw, a dispatch and a transfer, each from recording to read-back.

use crate::harness::*;

const POSITIONS: &str = "
    layout(location = 0) in vec2 position;
    layout(location = 0) out vec2 uv;
    void main() { uv = position + 0.5; gl_Position = vec4(position, 0.0, 1.0); }";

const INCREMENT: &str = "
    layout(local_size_x = 4) in;
    layout(binding = 0) buffer Data { uint data[]; };
    void main() { data[gl_GlobalInvocationID.x] += gl_GlobalInvocationID.x + 1; }";

fn column(x: i32) -> [vk::Rect2D; 1] {
    [vk::Rect2D { offset: vk::Offset2D { x, y: 0 }, extent: vk::Extent2D { width: 1, height: 1 } }]
}

#[test]
fn a_triangle_covers_the_pixels_inside_it() {
    let gpu = Gpu::new();
    let target = gpu.target(4, 4);
    let pass = gpu.render_pass(Targets::new(&target).clear(BLUE));
    let vertices = gpu.buffer(&[[-1.0_f32, -1.0], [1.25, -1.0], [-1.0, 1.25]]);
    let pipeline = gpu
        .graphics(POSITIONS, PUSHED_COLOR)
        .vertices(8, &[(vk::Format::R32G32_SFLOAT, 0)])
        .pass(&pass)
        .build();
    gpu.run(|cmd| {
        cmd.render_pass(&pass, || {
            cmd.bind(&pipeline).vertices(&[&vertices]).push(&[1.0_f32, 0.0, 0.0, 1.0]).draw(0..3)
        })
    });
    assert_eq!(target.pixels().mask(RED), ["####", "###.", "##..", "#..."]);
    assert_eq!(target.pixels().count(BLUE), 6);
}

#[test]
fn an_indexed_quad_shows_its_texture_upright() {
    let gpu = Gpu::new();
    let target = gpu.target(4, 4);
    let texture = gpu.texture(vk::Format::R8G8B8A8_UNORM, 2, 2, &[RED, GREEN, BLUE, WHITE]);
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let set = gpu.set(&[Binding::combined(&texture, *sampler)]);
    let vertices = gpu.buffer(&[[-0.5_f32, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]]);
    let indices = gpu.buffer(&[0_u16, 1, 2, 2, 1, 3]);
    let fragment = "
        layout(binding = 0) uniform sampler2D image;
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        void main() { color = texture(image, uv); }";
    let pipeline = gpu
        .graphics(POSITIONS, fragment)
        .vertices(8, &[(vk::Format::R32G32_SFLOAT, 0)])
        .sets(&[&set])
        .build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline)
            .sets(&[&set])
            .vertices(&[&vertices])
            .indices(&indices, vk::IndexType::UINT16);
        cmd.render(&target, || cmd.draw_indexed(0..6));
    });
    target.pixels().assert_each(|x, y| match (x, y) {
        (1, 1) => RED,
        (2, 1) => GREEN,
        (1, 2) => BLUE,
        (2, 2) => WHITE,
        _ => CLEAR,
    });
}

#[test]
fn each_draw_sees_the_push_constants_of_its_time() {
    let gpu = Gpu::new();
    let target = gpu.target(3, 1);
    let pipeline = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
    gpu.run(|cmd| {
        cmd.render(&target, || {
            cmd.bind(&pipeline)
                .push(&[1.0_f32, 0.0, 0.0, 1.0])
                .set_scissor(0, &column(0))
                .draw(0..3);
            cmd.push(&[0.0_f32, 1.0]).set_scissor(0, &column(1)).draw(0..3);
            cmd.push_at(4, &[0.0_f32, 1.0]).set_scissor(0, &column(2)).draw(0..3);
        });
    });
    assert_eq!(target.pixels().texels, [RED, GREEN, BLUE]);
}

#[test]
fn the_nearer_draw_wins_the_depth_test() {
    let gpu = Gpu::new();
    let (color, depth) = (gpu.target(2, 2), gpu.attachment(vk::Format::D32_SFLOAT, 2, 2, 1));
    let targets = Targets::new(&color).and(&depth);
    let pipeline = gpu
        .graphics(FULL_SCREEN, PUSHED_COLOR)
        .targets(&targets)
        .depth_test(vk::CompareOp::LESS)
        .build();
    gpu.run(|cmd| {
        cmd.render(&targets, || {
            for (z, color) in [
                (0.5, [1.0_f32, 0.0, 0.0, 1.0]),
                (0.25, [0.0, 1.0, 0.0, 1.0]),
                (0.75, [0.0, 0.0, 1.0, 1.0]),
            ] {
                cmd.bind(&pipeline)
                    .set_viewport(0, &[targets.viewport().min_depth(z)])
                    .push(&color)
                    .draw(0..3);
            }
        });
    });
    color.pixels().assert_all(GREEN);
    depth.read().assert_all(0.25_f32);
}

#[test]
fn a_dispatch_appears_in_mapped_memory_after_the_fence() {
    assert_eq!(Gpu::new().compute_on(INCREMENT, &[10_u32, 20, 30, 40, 50]), [11, 22, 33, 44, 50]);
}

#[test]
fn a_shader_in_assembly_runs() {
    let store_seven = r#"
        OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main"
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %Block Block
        OpMemberDecorate %Block 0 Offset 4
        OpDecorate %data DescriptorSet 0
        OpDecorate %data Binding 0
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %uint = OpTypeInt 32 0
        %Block = OpTypeStruct %uint
        %block_pointer = OpTypePointer StorageBuffer %Block
        %uint_pointer = OpTypePointer StorageBuffer %uint
        %zero = OpConstant %uint 0
        %seven = OpConstant %uint 7
        %data = OpVariable %block_pointer StorageBuffer
        %main = OpFunction %void None %function
        %entry = OpLabel
        %member = OpAccessChain %uint_pointer %data %zero
        OpStore %member %seven
        OpReturn
        OpFunctionEnd"#;
    assert_eq!(Gpu::new().compute_on(store_seven, &[1_u32, 2, 3]), [1, 7, 3]);
}

#[test]
fn a_resubmitted_buffer_sees_what_the_host_wrote_in_between() {
    let gpu = Gpu::new();
    let buffer = gpu.buffer(&[0_u32; 8]);
    let set = gpu.set(&[Binding::storage(&buffer)]);
    let pipeline = gpu.compute(INCREMENT, &[&set]);
    let commands = gpu.record(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(2, 1, 1));
    commands.run();
    buffer.write(4, &[100_u32]);
    commands.run();
    commands.run();
    assert_eq!(buffer.read::<u32>(), [3, 104, 9, 12, 15, 18, 21, 24]);
}

#[test]
fn alpha_to_one_changes_between_draws() {
    let gpu = Gpu::new();
    let (samples, resolved) =
        (gpu.attachment(vk::Format::R8G8B8A8_UNORM, 3, 1, 4), gpu.target(3, 1));
    let targets = Targets::new(&samples).resolve(&resolved);
    let pipeline = gpu
        .graphics(FULL_SCREEN, PUSHED_COLOR)
        .targets(&targets)
        .dynamic(&[vk::DynamicState::ALPHA_TO_ONE_ENABLE_EXT])
        .build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).push(&[1.0_f32, 0.0, 0.0, 0.2]).render(&targets, || {
            (0..3).for_each(|x| {
                cmd.set_alpha_to_one_enable(x == 1).set_scissor(0, &column(x)).draw(0..3)
            });
        });
    });
    assert_eq!(resolved.pixels().texels, [[255, 0, 0, 51], RED, [255, 0, 0, 51]]);
}

#[test]
fn shader_objects_draw_without_a_pipeline() {
    let gpu = Gpu::new();
    let target = gpu.target(2, 2);
    let shaders = gpu.shaders(FULL_SCREEN, PUSHED_COLOR, &[]);
    gpu.run(|cmd| {
        cmd.render(&target, || {
            cmd.bind_shaders(&shaders)
                .set_default_state(&target)
                .push(&[0.0_f32, 1.0, 0.0, 1.0])
                .draw(0..3)
        });
    });
    target.pixels().assert_all(GREEN);
}

#[test]
fn buffer_transfers_touch_only_their_ranges() {
    let gpu = Gpu::new();
    let (from, to) = (gpu.buffer(&[1_u8, 2, 3, 4, 5, 6, 7, 8]), gpu.buffer(&[0_u8; 16]));
    gpu.run(|cmd| {
        cmd.fill_buffer(&to, 4, 8, 0x0909_0909);
        cmd.update_buffer(&from, 0, &[11, 12, 13, 14]);
        cmd.copy_buffer(&from, &to, &[vk::BufferCopy { src_offset: 3, dst_offset: 10, size: 3 }]);
    });
    assert_eq!(to.read::<u8>(), [0, 0, 0, 0, 9, 9, 9, 9, 9, 9, 14, 5, 6, 0, 0, 0]);
}

#[test]
fn an_image_copy_lands_in_a_cleared_image() {
    let gpu = Gpu::new();
    let from = gpu.texture(vk::Format::R8G8B8A8_UNORM, 3, 1, &[BLACK, RED, GREEN]);
    let to = gpu.target(3, 2);
    let region = vk::ImageCopy {
        src_subresource: from.level(0),
        src_offset: vk::Offset3D { x: 1, y: 0, z: 0 },
        dst_subresource: to.level(0),
        dst_offset: vk::Offset3D { x: 0, y: 1, z: 0 },
        extent: vk::Extent3D { width: 2, height: 1, depth: 1 },
    };
    gpu.run(|cmd| {
        cmd.clear_color(&to, [0.0, 0.0, 1.0, 1.0]);
        cmd.copy_image(&from, &to, &[region]);
    });
    assert_eq!(to.pixels().texels, [BLUE, BLUE, BLUE, RED, GREEN, BLUE]);
}

#[test]
fn an_indirect_dispatch_reads_its_size_at_the_offset() {
    let gpu = Gpu::new();
    let (sizes, count) = (gpu.buffer(&[7_u32, 2, 3, 5]), gpu.buffer(&[0_u32]));
    let set = gpu.set(&[Binding::storage(&count)]);
    let source = "layout(binding = 0) buffer Count { uint count; };
        void main() { atomicAdd(count, 1); }";
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch_indirect(&sizes, 4));
    assert_eq!(count.read::<u32>(), [30]);
}

#[test]
fn clearing_an_attachment_touches_only_the_rectangle() {
    let gpu = Gpu::new();
    let target = gpu.target(4, 3);
    let color = vk::ClearColorValue { float32: [1.0, 0.0, 0.0, 1.0] };
    let clear = vk::ClearAttachment::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .clear_value(vk::ClearValue { color });
    let (offset, extent) = (vk::Offset2D { x: 1, y: 0 }, vk::Extent2D { width: 2, height: 2 });
    let rect = vk::ClearRect::default().rect(vk::Rect2D { offset, extent }).layer_count(1);
    gpu.run(|cmd| cmd.render(&target, || cmd.clear_attachments(&[clear], &[rect])));
    assert_eq!(target.pixels().mask(RED), [".##.", ".##.", "...."]);
}

#[test]
fn a_secondary_buffer_runs_at_its_place_in_the_primary() {
    let gpu = Gpu::new();
    let buffer = gpu.buffer(&[0_u32; 3]);
    let inheritance = vk::CommandBufferInheritanceInfo::default();
    let begin = vk::CommandBufferBeginInfo::default()
        .flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE)
        .inheritance_info(&inheritance);
    let secondary = gpu.record_with(vk::CommandBufferLevel::SECONDARY, &begin, |cmd| {
        cmd.fill_buffer(&buffer, 4, 8, 2);
    });
    gpu.run(|cmd| {
        cmd.fill_buffer(&buffer, 0, 12, 1);
        cmd.execute_commands(&[secondary.handle]).fill_buffer(&buffer, 8, 4, 3);
    });
    assert_eq!(buffer.read::<u32>(), [1, 2, 3]);
}
