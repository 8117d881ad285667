//! Lowering remembers what it has bound. These change one thing, and see that it notices.

use crate::harness::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};
use vk::{DescriptorType as Type, Format, ImageUsageFlags as Usage};

/// Covers the column of a target 4 wide that its uniform names.
const COLUMN: &str = "
    layout(binding = 0) uniform Object { vec4 tint; float column; };
    layout(location = 0) out vec4 shade;
    void main() {
        vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
        gl_Position = vec4((column + corner.x) / 2 - 1, corner.y * 2 - 1, 0, 1);
        shade = tint;
    }";
const TINTED: &str = "
    layout(set = 1, binding = 0) uniform sampler2D image;
    layout(location = 0) in vec4 shade;
    layout(location = 0) out vec4 color;
    void main() { color = shade * texture(image, vec2(0.5)); }";

fn object(tint: Rgba, column: u32) -> [f32; 64] {
    let mut words = [0.0; 64];
    words[..4].copy_from_slice(&tint.map(|it| f32::from(it) / 255.0));
    words[4] = column as f32;
    words
}

#[test]
fn later_frames_see_new_offsets_uniforms_descriptors_and_texels() {
    let gpu = Gpu::new();
    let objects =
        gpu.buffer(&[object(RED, 0), object(GREEN, 1), object(BLUE, 2), object(WHITE, 3)]);
    let set = gpu.set(&[Binding::buffer(Type::UNIFORM_BUFFER_DYNAMIC, *objects.handle, 0, 32)]);
    let info = image_info(Format::R8G8B8A8_UNORM, 1, 1, Usage::SAMPLED | Usage::COLOR_ATTACHMENT);
    let changing = gpu.image(&info.flags(vk::ImageCreateFlags::MUTABLE_FORMAT));
    changing.write(&[WHITE]);
    let green = gpu.texture(Format::R8G8B8A8_UNORM, 1, 1, &[GREEN]);
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let material = gpu.set(&[Binding::combined(&changing, *sampler)]);
    let strips = gpu.graphics(COLUMN, TINTED).topology(vk::PrimitiveTopology::TRIANGLE_STRIP);
    let (pipeline, target) = (strips.sets(&[&set, &material]).build(), gpu.target(4, 1));
    let frame = || {
        gpu.run(|cmd| {
            cmd.bind(&pipeline).sets_at(1, &[&material], &[]).render(&target, || {
                for number in [2, 0, 3, 1] {
                    cmd.sets_at(0, &[&set], &[number * 256]).draw(0..4);
                }
            });
        });
        target.pixels().texels
    };
    (0..3).for_each(|_| assert_eq!(frame(), [RED, GREEN, BLUE, WHITE]));
    objects.write(256, &object(RED, 1));
    assert_eq!(frame(), [RED, RED, BLUE, WHITE]);

    material.write(0, &Binding::combined(&green, *sampler));
    (0..2).for_each(|_| assert_eq!(frame(), [BLACK, BLACK, BLACK, GREEN]));

    // Drawing through another format leaves the texture that was sampled out of date.
    material.write(0, &Binding::combined(&changing, *sampler));
    let view = changing.view_info(vk::ImageViewType::TYPE_2D).format(Format::B8G8R8A8_UNORM);
    let (view, mut swapped) = (gpu.create(&view), Targets::new(&changing).clear(RED));
    (swapped.colors[0].view, swapped.colors[0].format) = (*view, Format::B8G8R8A8_UNORM);
    gpu.run(|cmd| cmd.render(&swapped, || {}));
    assert_eq!(frame(), [BLACK, BLACK, BLUE, BLUE]);
}

#[test]
fn a_pipeline_that_is_bound_again_keeps_the_dynamic_state_of_the_moment() {
    let gpu = Gpu::new();
    let target = gpu.target(4, 1);
    let plain = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
    let adding =
        gpu.graphics(FULL_SCREEN, PUSHED_COLOR).blend(vk::BlendFactor::ONE, vk::BlendFactor::ONE);
    let adding = adding.build();
    for start in [0, 0, 1, 2] {
        gpu.run(|cmd| {
            cmd.render(&target, || {
                for x in start..4 {
                    let (offset, extent) =
                        (vk::Offset2D { x, y: 0 }, vk::Extent2D { width: 1, height: 1 });
                    cmd.set_scissor(0, &[vk::Rect2D { offset, extent }]);
                    cmd.bind(&plain).push(&[1_f32, 0.0, 0.0, 1.0]).draw(0..3);
                    cmd.bind(&adding).push(&[0.0, x as f32 * 0.2, 0.0, 0.0]).draw(0..3);
                }
            });
        });
        let expected =
            [0, 1, 2, 3].map(|x| if x < start { CLEAR } else { [255, x as u8 * 51, 0, 255] });
        assert_eq!(target.pixels().texels, expected);
    }
}

#[test]
fn draws_with_nothing_between_them_keep_their_own_counts_and_their_order() {
    let vertex = "
        layout(location = 0) in vec2 at;
        layout(location = 0) out flat int instance;
        void main() { gl_Position = vec4(at, 0, 1); instance = gl_InstanceIndex; }";
    let fragment = "
        layout(location = 0) in flat int instance;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(instance % 256 / 255.0, 0, 0, 1); }";
    // A triangle over the centre of each of four pixels.
    let corners =
        [-0.75_f32, -0.25, 0.25, 0.75].map(|x| [[x - 0.2, -1.0], [x + 0.2, -1.0], [x, 1.0]]);
    for robust_buffer_access in [false, true] {
        let gpu = Gpu::with(Options { robust_buffer_access, ..Options::default() });
        let (vertices, target) = (gpu.buffer(&corners), gpu.target(4, 1));
        let indices = gpu.buffer(&[9_u16, 9, 0, 1, 2, 3, 4, 5]);
        let pipeline =
            gpu.graphics(vertex, fragment).vertices(8, &[(Format::R32G32_SFLOAT, 0)]).build();
        gpu.run(|cmd| {
            cmd.bind(&pipeline).vertices(&[&vertices]).render(&target, || {
                cmd.bind_index_buffer(*indices.handle, 4, vk::IndexType::UINT16);
                for draw in 0..600 {
                    cmd.draw_indexed_instanced(3, 1, draw % 2 * 3, (draw as i32 & 2) * 3, draw);
                }
            });
        });
        assert_eq!(target.pixels().texels, [84, 85, 86, 87].map(|red| [red, 0, 0, 255]));
    }
}

const STEPS: u32 = 200;

/// Dispatches that each add their own uniform to a sum in the same memory. Halfway, a transfer
/// changes a later uniform, and a dispatch the last.
fn sum_uniforms_beside_their_sum(gpu: &Gpu) {
    let mut words = vec![[0_u32; 64]; STEPS as usize + 1];
    (1..=STEPS).for_each(|step| words[step as usize][0] = step);
    let pool = gpu.buffer(&words);
    let set = gpu.set(&[
        Binding::buffer(Type::UNIFORM_BUFFER_DYNAMIC, *pool.handle, 0, 16),
        Binding::buffer(Type::STORAGE_BUFFER_DYNAMIC, *pool.handle, 0, 16),
    ]);
    let add = "
        layout(binding = 0) uniform Step { uint step; };
        layout(binding = 1) buffer Sum { uint sum; };
        void main() { sum += step; }";
    let pipeline = gpu.compute(add, &[&set]);
    gpu.run(|cmd| {
        for step in 1..=STEPS {
            cmd.bind(&pipeline).sets_at(0, &[&set], &[step * 256, 0]).dispatch(1, 1, 1);
            if step == STEPS / 2 {
                cmd.update_buffer(&pool, u64::from(step + 1) * 256, &0_u32.to_ne_bytes());
            } else if step == STEPS - 2 {
                cmd.sets_at(0, &[&set], &[7 * 256, STEPS * 256]).dispatch(1, 1, 1);
            }
        }
    });
    assert_eq!(pool.read::<u32>()[0], (1..=STEPS).sum::<u32>() - (STEPS / 2 + 1) + 7);
}

#[test]
fn a_dispatch_sees_what_was_written_over_the_uniforms_beside_its_storage() {
    sum_uniforms_beside_their_sum(&Gpu::new());
}

#[test]
fn uniforms_beside_storage_are_not_copied_for_each_dispatch() {
    // Mapped memory is the host's own in this profile, so no upload counts.
    on_pretend_host(&[GPU, ("VOW_PROFILE", "native")], || {
        let gpu = Gpu::new();
        let cost = cost_of(|| sum_uniforms_beside_their_sum(&gpu));
        assert!(cost.copies < 24, "{cost:?}");
    });
}

#[test]
fn a_command_buffer_that_is_submitted_again_sees_new_uniforms_and_texels() {
    let gpu = Gpu::new();
    let objects = gpu.buffer(&[0, 1, 2, 3].map(|column| object(WHITE, column)));
    let set = gpu.set(&[Binding::buffer(Type::UNIFORM_BUFFER_DYNAMIC, *objects.handle, 0, 32)]);
    let info = image_info(Format::R8G8B8A8_UNORM, 1, 1, Usage::SAMPLED | Usage::COLOR_ATTACHMENT);
    let changing = gpu.image(&info.flags(vk::ImageCreateFlags::MUTABLE_FORMAT));
    changing.write(&[RED]);
    let (green, sampler) =
        (gpu.texture(Format::R8G8B8A8_UNORM, 1, 1, &[GREEN]), gpu.sampler(vk::Filter::NEAREST));
    let materials = [&green, &changing].map(|it| gpu.set(&[Binding::combined(it, *sampler)]));
    let strips = gpu.graphics(COLUMN, TINTED).topology(vk::PrimitiveTopology::TRIANGLE_STRIP);
    let (pipeline, target) = (strips.sets(&[&set, &materials[0]]).build(), gpu.target(4, 1));
    let commands = gpu.record(|cmd| {
        cmd.bind(&pipeline).render(&target, || {
            for draw in 0..40 {
                cmd.sets_at(1, &[&materials[draw as usize % 2]], &[]);
                cmd.sets_at(0, &[&set], &[draw % 4 * 256]).draw(0..4);
            }
        });
    });
    let frames_show = |expected: [Rgba; 4]| {
        for _ in 0..4 {
            commands.run();
            assert_eq!(target.pixels().texels, expected);
        }
    };
    frames_show([GREEN, RED, GREEN, RED]);
    objects.write(512, &object(BLUE, 2));
    frames_show([GREEN, RED, BLACK, RED]);

    // Drawing through another format leaves the texture that was sampled out of date.
    let view = changing.view_info(vk::ImageViewType::TYPE_2D).format(Format::B8G8R8A8_UNORM);
    let (view, mut swapped) = (gpu.create(&view), Targets::new(&changing).clear(RED));
    (swapped.colors[0].view, swapped.colors[0].format) = (*view, Format::B8G8R8A8_UNORM);
    gpu.run(|cmd| cmd.render(&swapped, || {}));
    frames_show([GREEN, BLUE, BLACK, BLUE]);
}

#[test]
fn a_long_run_reaches_the_host_in_several_passes_and_in_order() {
    on_pretend_host(&[], || {
        let gpu = Gpu::new();
        let objects = gpu.buffer(&[object(RED, 0), object(GREEN, 1), object(BLUE, 0)]);
        let set = gpu.set(&[Binding::buffer(Type::UNIFORM_BUFFER_DYNAMIC, *objects.handle, 0, 32)]);
        let (white, sampler) =
            (gpu.texture(Format::R8G8B8A8_UNORM, 1, 1, &[WHITE]), gpu.sampler(vk::Filter::NEAREST));
        let material = gpu.set(&[Binding::combined(&white, *sampler)]);
        let strips = gpu.graphics(COLUMN, TINTED).topology(vk::PrimitiveTopology::TRIANGLE_STRIP);
        let (pipeline, target) = (strips.sets(&[&set, &material]).build(), gpu.target(4, 1));
        let cost = cost_of(|| {
            gpu.run(|cmd| {
                cmd.bind(&pipeline).sets_at(1, &[&material], &[]).render(&target, || {
                    for object in (0..70_000).map(|draw| draw % 2).chain([2]) {
                        cmd.sets_at(0, &[&set], &[object * 256]).draw(0..4);
                    }
                });
            });
        });
        assert_eq!(target.pixels().texels, [BLUE, GREEN, CLEAR, CLEAR]);
        assert!((4..=6).contains(&cost.render_passes), "{cost:?}");
    });
}

/// Each is read from a shadow, and a later one makes that of the first grow.
#[test]
fn overlapping_uniforms_beside_a_written_buffer_each_have_their_own_value() {
    use vk::DescriptorType as Type;
    const SHOW: &str = "
        layout(binding = 0) uniform Short { uint word; } shorts[3];
        layout(binding = 1) uniform Long { uvec4 quads[8]; };
        layout(binding = 2) buffer Seen { uvec4 seen; };
        layout(binding = 3) uniform Other { uint word; } others[4];
        void main() {
            seen = uvec4(shorts[0].word, shorts[1].word, shorts[2].word, quads[7].x);
            seen += others[0].word + others[1].word + others[2].word + others[3].word;
        }";
    let gpu = Gpu::new();
    let memory = gpu.buffer(&Vec::from_iter(0..1028_u32));
    let others = [(); 4].map(|()| gpu.buffer(&[0_u32; 4]));
    let range = |kind, offset, size| Binding::buffer(kind, *memory.handle, offset, size);
    let shorts =
        Binding::array([0, 256, 512].map(|offset| range(Type::UNIFORM_BUFFER, offset, 16)));
    let set = gpu.set(&[
        shorts,
        range(Type::UNIFORM_BUFFER, 0, 128),
        range(Type::STORAGE_BUFFER, 4096, 16),
        Binding::array(others.iter().map(Binding::uniform)),
    ]);
    let pipeline = gpu.compute(SHOW, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    assert_eq!(memory.read::<u32>()[1024..], [0, 64, 128, 28]);
}
