//! State that WebGPU has only in part, and state that other layered drivers have lost.

use super::scene::*;
use super::state::State;
use crate::harness::*;
use vk::{BlendFactor as Factor, DynamicState as Dynamic};

/// A counter-clockwise triangle over the left of the target, and a clockwise one over the right.
const BOTH_FACES: [[f64; 2]; 6] =
    [[0.0, 0.0], [0.0, 64.0], [32.0, 32.0], [64.0, 0.0], [64.0, 64.0], [32.0, 32.0]];

fn halves<T: Copy + PartialEq + std::fmt::Debug>(pixels: Pixels<T>) -> [T; 2] {
    [pixels.at(4, 32), pixels.at(60, 32)]
}

#[test]
fn a_dynamic_cull_mode_is_set_again_after_a_static_pipeline() {
    let gpu = Gpu::new();
    let (vertices, target) = (gpu.buffer(&BOTH_FACES.map(at)), gpu.target(SIZE, SIZE));
    let scene = Scene::placed(&gpu, &vertices, &target);
    let fixed = State { cull: vk::CullModeFlags::FRONT_AND_BACK, ..State::default() };
    let fixed = fixed.pipeline(&scene.builder(), &[]);
    let dynamic = State::default().pipeline(&scene.builder(), &[Dynamic::CULL_MODE]);
    scene.render(&fixed.layout, |cmd| {
        cmd.bind(&dynamic).set_cull_mode(vk::CullModeFlags::BACK).bind(&fixed).draw(0..6);
        cmd.bind(&dynamic).set_cull_mode(vk::CullModeFlags::BACK).draw(0..6);
    });
    assert_eq!(halves(target.pixels()), [WHITE, CLEAR]);
}

#[test]
fn a_dynamic_stride_replaces_the_pipelines() {
    let gpu = Gpu::new();
    let spread = gpu.buffer(&BOTH_FACES.map(|point| [at(point), [9.0; 4]]));
    let target = gpu.target(SIZE, SIZE);
    let scene = Scene::placed(&gpu, &spread, &target);
    let pipeline =
        State::default().pipeline(&scene.builder(), &[Dynamic::VERTEX_INPUT_BINDING_STRIDE]);
    scene.render(&pipeline.layout, |cmd| {
        cmd.bind(&pipeline)
            .bind_vertex_buffers2(0, &[*spread.handle], &[0], None, Some(&[32]))
            .draw(0..6);
    });
    assert_eq!(halves(target.pixels()), [WHITE, WHITE]);
}

#[test]
fn attributes_that_webgpu_cannot_fetch_are_decoded() {
    let vertex = "
        layout(location = 0) in vec4 bytes;
        layout(location = 1) in vec4 scaled;
        layout(location = 2) in vec3 small;
        layout(location = 0) out vec4 shade;
        void main() {
            shade = vec4(bytes.xy, -scaled.z / 255.0, bytes.w * scaled.w * small.x * small.z);
            gl_Position = vec4(gl_VertexIndex == 1 ? 3.0 : -1.0, gl_VertexIndex == 2 ? 3.0 : -1.0, 0.0, 1.0);
        }";
    let fragment = "
        layout(location = 0) in vec4 shade;
        layout(location = 0) out vec4 color;
        void main() { color = shade; }";
    let gpu = Gpu::new();
    let bytes = gpu.buffer(&[30_u8, 20, 10].repeat(3));
    let scaled = gpu.buffer(&[0_i16, 0, -77].repeat(3));
    // A red of 4 and a blue of 0.25.
    let small = gpu.buffer(&[(17_u32 << 6) | (13 << 27); 3]);
    let pipeline = (gpu.graphics(vertex, fragment))
        .vertices(3, &[(vk::Format::B8G8R8_UNORM, 0)])
        .vertices(6, &[(vk::Format::R16G16B16_SSCALED, 0)])
        .vertices(4, &[(vk::Format::B10G11R11_UFLOAT_PACK32, 0)])
        .build();
    let target = gpu.target(2, 2);
    gpu.run(|cmd| {
        cmd.render(&target, || cmd.bind(&pipeline).vertices(&[&bytes, &scaled, &small]).draw(0..3))
    });
    target.pixels().assert_all([10, 20, 77, 255]);
}

#[test]
fn each_face_has_its_own_stencil_reference() {
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&BOTH_FACES.map(at));
    for way in WAYS {
        let color = gpu.target(SIZE, SIZE);
        let tests = gpu.attachment(vk::Format::D32_SFLOAT_S8_UINT, SIZE, SIZE, 1);
        let state = State { stencil_test: true, references: [5, 9], ..State::default() };
        Scene::placed(&gpu, &vertices, Targets::new(&color).and(&tests))
            .draw(way, state, |cmd| cmd.draw(0..6));
        assert_eq!(halves(stencil_of(&tests)), [5, 9], "{way:?}");
    }
}

#[test]
fn constant_colour_and_constant_alpha_blend_together() {
    let gpu = Gpu::new();
    let targets = [gpu.target(1, 1), gpu.target(1, 1)];
    let attached = Targets::new(&targets[0]).and(&targets[1]).clear([200, 200, 200, 200]);
    let fragment = "
        layout(location = 0) out vec4 color[2];
        void main() { color[0] = vec4(2.0); color[1] = vec4(1.0); }";
    let base =
        gpu.graphics(FULL_SCREEN, fragment).targets(&attached).dynamic(&[Dynamic::BLEND_CONSTANTS]);
    let mut builder = base.clone().blend(Factor::CONSTANT_COLOR, Factor::CONSTANT_ALPHA);
    builder.blends.push(base.blend(Factor::ZERO, Factor::ONE_MINUS_CONSTANT_COLOR).blends[0]);
    let pipeline = builder.build();
    gpu.run(|cmd| {
        cmd.render(&attached, || {
            cmd.bind(&pipeline).set_blend_constants(&[0.0, 0.2, 0.4, 0.25]).draw(0..3)
        });
    });
    targets[0].pixels().assert_near(1, |_, _| [50, 101, 152, 114]);
    targets[1].pixels().assert_near(1, |_, _| [200, 160, 120, 150]);
}

#[test]
fn a_negative_viewport_mirrors_the_image_and_an_inverted_one_its_depth() {
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[[0.0, 0.0], [0.0, 32.0], [64.0, 0.0]].map(|p| {
        let [x, y, _, w] = at(p);
        [x, y, 0.25, w]
    }));
    let (color, depth) =
        (gpu.target(SIZE, SIZE), gpu.attachment(vk::Format::D32_SFLOAT, SIZE, SIZE, 1));
    let scene = Scene::placed(&gpu, &vertices, Targets::new(&color).and(&depth));
    // Mirroring turns the counter-clockwise triangle into a back face.
    let state = State { cull: vk::CullModeFlags::FRONT, depth_test: true, ..State::default() };
    scene.draw(Way::Static, state, |cmd| {
        let viewport = scene.targets.viewport().y(64.0).height(-64.0).min_depth(1.0).max_depth(0.0);
        cmd.set_viewport(0, &[viewport]).draw(0..3);
    });
    assert_eq!([2, 61].map(|y| depth_of(&depth).at(2, y)), [1.0, 0.75]);
}

#[test]
fn attachments_of_different_sizes_are_drawn_within_the_render_area() {
    let gpu = Gpu::new();
    let (small, large) = (gpu.attachment(vk::Format::D32_SFLOAT, 4, 2, 1), gpu.target(6, 3));
    gpu.run(|cmd| cmd.clear_color(&large, [0.0, 0.0, 1.0, 1.0]));
    let mut targets = Targets::new(&small).and(&large).clear(RED);
    targets.area = vk::Rect2D {
        offset: vk::Offset2D { x: 1, y: 0 },
        extent: vk::Extent2D { width: 3, height: 2 },
    };
    let state = State { depth_test: true, ..State::default() };
    Scene::full_screen(&gpu, WHITE_FRAGMENT, targets).draw(Way::Static, state, |cmd| {
        let extent = vk::Extent2D { width: 2, height: 1 };
        cmd.set_scissor(0, &[vk::Rect2D { offset: vk::Offset2D { x: 1, y: 0 }, extent }])
            .draw(0..3);
    });
    large.pixels().assert_each(|x, y| match (x, y) {
        (1..3, 0) => WHITE,
        (1..4, 0..2) => RED,
        _ => BLUE,
    });
}
