//! Depth has its own bits and bias, whatever the host holds it in.

use super::scene::Canvas;
use crate::harness::*;
use crate::pretend::on_pretend_host;
use vk::{CompareOp, Format, ImageAspectFlags as Aspects};

const FORMATS: [Format; 2] = [Format::D24_UNORM_S8_UINT, Format::X8_D24_UNORM_PACK32];

/// Covers the target. The depth runs from the first pushed value to the second, left to right.
const RAMP: &str = "
    layout(push_constant) uniform Push { layout(offset = 16) vec2 depths; };
    void main() {
        vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
        gl_Position = vec4(corner * 2.0 - 1.0, depths.x + (depths.y - depths.x) * corner.x, 1.0);
    }";

fn steps(image: &Image) -> Vec<u32> {
    let words = image.read_layers::<u32>(image.level(0).aspect_mask(Aspects::DEPTH));
    words.texels.into_iter().map(|word| word & 0xff_ffff).collect()
}

fn in_steps(depth: f64) -> u32 {
    (depth * f64::from(0xff_ffff)).round() as u32
}

#[test]
fn a_unit_of_bias_is_the_same_at_every_depth_and_comes_after_clipping() {
    // With so many clip distances taken, the fragment stage has to clip depth.
    let clipping = RAMP
        .replace("gl_Position =", "gl_ClipDistance = float[7](1, 1, 1, 1, 1, 1, 1); gl_Position =");
    let clipping = format!("out float gl_ClipDistance[7]; {clipping}");
    let gpu = Gpu::new();
    for (format, vertex) in [(FORMATS[0], RAMP), (FORMATS[1], RAMP), (FORMATS[0], &clipping)] {
        let depth = gpu.attachment(format, 4, 1, 1);
        let targets = Targets::new(&depth).clear_depth_stencil(0.5, 0);
        let pipeline = (gpu.graphics(vertex, "").targets(&targets).depth_test(CompareOp::ALWAYS))
            .rasterization(|it| it.depth_bias_enable(true))
            .dynamic(&[vk::DynamicState::DEPTH_BIAS])
            .build();
        let drawn = |depths: [f32; 2], [constant, clamp, slope]: [f32; 3]| {
            gpu.run(|cmd| {
                cmd.bind(&pipeline).push_at(16, &depths).set_depth_bias(constant, clamp, slope);
                cmd.render(&targets, || cmd.draw(0..3));
            });
            steps(&depth)
        };
        for z in [0.75, 0.1, 0.001, 0.0] {
            let moved = drawn([z; 2], [1000.0, 0.0, 0.0])[0] - drawn([z; 2], [0.0; 3])[0];
            assert!((999..=2001).contains(&moved), "{format:?} at {z}: {moved}");
        }
        assert_eq!(drawn([0.0; 2], [-1000.0, 0.0, 0.0]), [0; 4]);
        assert_eq!(drawn([1.0; 2], [1000.0, 0.0, 0.0]), [0xff_ffff; 4]);
        let unwritten = drawn([2.0; 2], [0.0; 3]);
        assert_eq!(drawn([-0.001; 2], [1e6, 0.0, 0.0]), unwritten);
        // The slope is 1/64 a pixel, and the clamp holds the sum of both terms.
        for bias in [[1e5, 0.02, 1.0], [1e7, 0.02, 1.0], [-1e5, -0.02, -1.0], [1e7, 0.02, 0.0]] {
            let expected = in_steps(0.125 + 1.0 / 128.0 + f64::from(bias[1]));
            let found = drawn([0.125, 0.1875], bias)[0];
            assert!(found.abs_diff(expected) <= 2, "{bias:?}: {found}, not {expected}");
        }
    }
}

#[test]
fn depth_that_has_been_through_a_buffer_equals_the_draw_that_made_it() {
    let gpu = Gpu::new();
    let (color, saved) = (gpu.target(32, 8), gpu.buffer(&[0_u32; 32 * 8]));
    for (format, rows) in [(FORMATS[0], 8), (FORMATS[0], 3), (FORMATS[1], 8)] {
        let [depth, copy] = [(); 2].map(|()| gpu.attachment(format, 32, 8, 1));
        let targets = Targets::new(&color).and(&depth);
        let [first, second] = [CompareOp::ALWAYS, CompareOp::EQUAL].map(|compare| {
            gpu.graphics(RAMP, PUSHED_COLOR).targets(&targets).depth_test(compare).build()
        });
        let layers = depth.level(0).aspect_mask(Aspects::DEPTH);
        let extent = vk::Extent3D { height: rows, ..depth.extent };
        let region = [depth.region(layers).image_extent(extent)];
        let whole = vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers);
        gpu.run(|cmd| {
            cmd.bind(&first).push(&[0.0_f32; 4]).push_at(16, &[0.01_f32, 0.4]);
            cmd.render(&targets, || cmd.draw(0..3));
            cmd.copy_image_to_buffer(&depth, &saved, &region);
            cmd.copy_buffer_to_image(&saved, &depth, &region);
            cmd.copy_image(&depth, &copy, &[whole.extent(depth.extent)]);
        });
        for image in [&depth, &copy] {
            color.write(&[CLEAR; 32 * 8]);
            gpu.run(|cmd| {
                cmd.bind(&second).push(&[1.0_f32; 4]).push_at(16, &[0.01_f32, 0.4]);
                cmd.render(Targets::new(&color).and(image).load(), || cmd.draw(0..3));
            });
            assert_eq!(color.pixels().count(WHITE), 32 * 8, "{format:?}, {rows} rows");
        }
    }
}

/// The depth that the fragment shader sees in the second of four pixels, with no depth test.
fn seen_depth(gpu: &Gpu, format: Option<Format>, mode: vk::PolygonMode, bias: [f32; 3]) -> f32 {
    let fragment = "layout(location = 0) out float seen; void main() { seen = gl_FragCoord.z; }";
    let color = gpu.attachment(Format::R32_SFLOAT, 4, 1, 1);
    let depth = format.map(|format| gpu.attachment(format, 4, 1, 1));
    let targets = depth.iter().fold(Targets::new(&color), Targets::and);
    let pipeline = (gpu.graphics(RAMP, fragment).targets(&targets))
        .rasterization(|it| it.depth_bias_enable(true).polygon_mode(mode).line_width(2.0))
        .dynamic(&[vk::DynamicState::DEPTH_BIAS])
        .build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).push_at(16, &[0.25_f32, 0.5]).set_depth_bias(bias[0], bias[1], bias[2]);
        cmd.render(&targets, || cmd.draw(0..3));
    });
    color.read::<f32>().at(1, 0)
}

#[test]
fn a_shader_sees_the_bias_without_a_depth_test_or_attachment() {
    let gpu = Gpu::new();
    let formats = [Format::D32_SFLOAT, Format::D16_UNORM, FORMATS[0], Format::S8_UINT];
    for format in formats.map(Some).into_iter().chain([None]) {
        for mode in [vk::PolygonMode::FILL, vk::PolygonMode::LINE] {
            let unbiased = seen_depth(&gpu, format, mode, [0.0; 3]);
            // The slope is 1/16 a pixel.
            for (bias, expected) in [([0.0, 0.0, 2.0], 0.125), ([1e7, 0.1, 2.0], 0.1)] {
                let moved = seen_depth(&gpu, format, mode, bias) - unbiased;
                assert!((moved - expected).abs() < 1e-4, "{format:?} {mode:?} {bias:?}: {moved}");
            }
        }
    }
}

#[test]
fn a_fraction_of_a_unit_of_16_bits_counts() {
    let gpu = Gpu::new();
    let depths = [0.0, 0.25, 0.75, 1.0, 1.25, 2.0].map(|constant| {
        seen_depth(&gpu, Some(Format::D16_UNORM), vk::PolygonMode::FILL, [constant, 0.0, 0.0])
    });
    assert!(depths.is_sorted_by(|a, b| a < b), "{depths:?}");
}

#[test]
fn each_sample_has_its_own_biased_and_clipped_depth_on_any_host() {
    let fragment =
        "layout(location = 0) out vec4 color; void main() { color = vec4(gl_FragCoord.x * 2); }";
    for lacking in ["", "clip-distances", "depth-clamp"] {
        on_pretend_host(&[("PRETEND_LACKS", lacking)], || {
            let gpu = Gpu::new();
            let (canvas, depth) = (Canvas::new(&gpu, 1, 4), gpu.attachment(FORMATS[0], 1, 1, 4));
            // Between the third sample from the left and the fourth, one ramp passes the attachment's
            // depth and the other the far plane.
            for (compare, ramp) in
                [(CompareOp::LESS, [0.0, 0.5]), (CompareOp::ALWAYS, [0.25_f32, 1.25])]
            {
                let targets = canvas.targets().and(&depth).clear_depth_stencil(0.375, 0);
                let pipeline = (gpu.graphics(RAMP, fragment).targets(&targets).depth_test(compare))
                    .rasterization(|it| it.depth_bias_enable(true).depth_bias_constant_factor(4.0))
                    .build();
                gpu.run(|cmd| {
                    cmd.bind(&pipeline).push_at(16, &ramp).render(&targets, || cmd.draw(0..3))
                });
                canvas.pixels().assert_near(1, |_, _| [191; 4]);
            }
        });
    }
}
