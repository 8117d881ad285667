//! Alpha to one and alpha to coverage.

use super::scene::*;
use super::state::State;
use crate::harness::*;

/// Red, with an alpha of a quarter for each column.
const ALPHA_RAMP: &str = "
    layout(location = 0) out vec4 color;
    void main() { color = vec4(1.0, 0.0, 0.0, floor(gl_FragCoord.x) / 4.0); }";

fn full_screen(cmd: &Commands) {
    cmd.draw(0..3);
}

/// What `covered` of `samples` make of a full channel.
fn resolved(covered: u32, samples: u32) -> u8 {
    (covered * 255 / samples) as u8
}

#[test]
fn alpha_to_one_holds_on_every_return_path_and_comes_before_blending() {
    let fragment = "
        layout(location = 0) out vec4 color;
        void main() {
            color = vec4(0.0, 1.0, 0.0, 0.25);
            if (gl_FragCoord.x < 1.0) return;
            for (int i = 0; i < 8; i++) if (float(i) > gl_FragCoord.x) { color.a = 0.0; return; }
        }";
    let gpu = Gpu::new();
    for (way, samples) in WAYS.into_iter().flat_map(|way| [(way, 1), (way, 4)]) {
        let canvas = Canvas::new(&gpu, 12, samples);
        let scene = Scene::full_screen(&gpu, fragment, canvas.targets().clear(BLUE));
        scene.draw(way, State { alpha_to_one: true, blend: true, ..State::default() }, full_screen);
        canvas.pixels().assert_all(GREEN);
    }
}

#[test]
fn alpha_to_coverage_sees_the_alpha_from_before_alpha_to_one() {
    let gpu = Gpu::new();
    for (way, samples) in WAYS.into_iter().flat_map(|way| [(way, 1), (way, 4)]) {
        let canvas = Canvas::new(&gpu, 5, samples);
        let state = State { alpha_to_coverage: true, alpha_to_one: true, ..State::default() };
        Scene::full_screen(&gpu, ALPHA_RAMP, canvas.targets()).draw(way, state, full_screen);
        canvas.pixels().assert_near(1, |x, _| {
            let level = resolved((x * samples + 2) / 4, samples);
            [level, 0, 0, level]
        });
    }
}

#[test]
fn alpha_to_coverage_combines_with_a_written_mask_and_the_pipelines() {
    let fragment = "
        layout(location = 0) out vec4 color;
        void main() {
            color = vec4(1.0, 0.0, 0.0, gl_FragCoord.x < 1.0 ? 0.0 : 1.0);
            gl_SampleMask[0] = 0x7;
        }";
    let gpu = Gpu::new();
    for way in WAYS {
        let canvas = Canvas::new(&gpu, 2, 4);
        let state = State { alpha_to_coverage: true, sample_mask: 0xe, ..State::default() };
        Scene::full_screen(&gpu, fragment, canvas.targets()).draw(way, state, full_screen);
        canvas.pixels().assert_near(1, |x, _| if x == 0 { CLEAR } else { [128, 0, 0, 128] });
    }
}

#[test]
fn alpha_to_coverage_needs_no_alpha_channel() {
    let gpu = Gpu::new();
    for way in WAYS {
        let [samples, result] = [4, 1].map(|n| gpu.attachment(vk::Format::R8_UNORM, 5, 1, n));
        let scene = Scene::full_screen(&gpu, ALPHA_RAMP, Targets::new(&samples).resolve(&result));
        scene.draw(way, State { alpha_to_coverage: true, ..State::default() }, full_screen);
        for (x, level) in (0..).zip(result.read::<u8>().texels) {
            assert!(level.abs_diff(resolved(x, 4)) <= 1, "{way:?}: column {x} is {level}");
        }
    }
}

#[test]
fn alpha_to_coverage_masks_depth_without_a_colour_attachment() {
    let gpu = Gpu::new();
    for way in WAYS {
        let depth = gpu.attachment(vk::Format::D32_SFLOAT, 5, 1, 1);
        let state = State { alpha_to_coverage: true, depth_test: true, ..State::default() };
        Scene::full_screen(&gpu, ALPHA_RAMP, &depth).draw(way, state, full_screen);
        assert_eq!(depth_of(&depth).mask(1.0), ["##..."], "{way:?}");
    }
}

#[test]
fn early_tests_write_depth_where_alpha_to_coverage_leaves_no_colour() {
    let fragment = format!("layout(early_fragment_tests) in; {ALPHA_RAMP}");
    let gpu = Gpu::new();
    let (color, depth) = (gpu.target(5, 1), gpu.attachment(vk::Format::D32_SFLOAT, 5, 1, 1));
    let state = State { alpha_to_coverage: true, depth_test: true, ..State::default() };
    let scene = Scene::full_screen(&gpu, &fragment, Targets::new(&color).and(&depth));
    scene.draw(Way::Dynamic, state, full_screen);
    assert_eq!(color.pixels().mask(CLEAR), ["##..."]);
    assert_eq!(depth_of(&depth).mask(1.0), ["....."]);
}

/// Without `alphaToOne` the native profile leaves this to the host, whose samples are its own.
#[test]
fn a_depth_prepass_covers_the_same_samples_as_the_pass_after_it() {
    const FRAGMENT: &str = "
        layout(location = 0) out vec4 color;
        void main() { color = vec4(1.0, 0.0, 0.0, floor(gl_FragCoord.x) / 20.0); }";
    let gpu = Gpu::with(Options { alpha_to_one: false, ..Default::default() });
    let (canvas, depth) =
        (Canvas::new(&gpu, 21, 4), gpu.attachment(vk::Format::D32_SFLOAT, 21, 21, 4));
    let state = State { alpha_to_coverage: true, ..State::default() };
    Scene::full_screen(&gpu, FRAGMENT, canvas.targets()).draw(Way::Static, state, full_screen);
    let direct = canvas.pixels();
    assert_eq!([direct.at(0, 0)[0], direct.at(20, 0)[0]], [0, 255]);
    assert!((64..=192).contains(&direct.at(10, 0)[0]));

    let prepass = State { depth_test: true, ..state };
    Scene::full_screen(&gpu, FRAGMENT, &depth).draw(Way::Static, prepass, full_screen);
    let mut targets = canvas.targets().and(&depth);
    targets.depth_stencil.as_mut().unwrap().load = vk::AttachmentLoadOp::LOAD;
    let scene = Scene::full_screen(&gpu, FRAGMENT, targets);
    let pipeline = scene.builder().depth_test(vk::CompareOp::EQUAL).build();
    scene.render(&pipeline.layout, |cmd| cmd.bind(&pipeline).draw(0..3));
    assert_eq!(canvas.pixels(), direct);
}
