//! Colour formats that the host holds in wider ones behave as if it did not.

use crate::harness::*;
use vk::{BlendFactor as Factor, BlendOp, Format as F};

/// Each format, with the largest code of each channel.
const FORMATS: [(F, [f32; 4]); 7] = [
    (F::R5G6B5_UNORM_PACK16, [31.0, 63.0, 31.0, 0.0]),
    (F::B4G4R4A4_UNORM_PACK16, [15.0; 4]),
    (F::A1R5G5B5_UNORM_PACK16, [31.0, 31.0, 31.0, 1.0]),
    (F::R5G5B5A1_UNORM_PACK16, [31.0, 31.0, 31.0, 1.0]),
    (F::R8G8B8A8_SNORM, [127.0; 4]),
    (F::R16G16B16A16_UNORM, [65535.0; 4]),
    (F::R16G16B16A16_SNORM, [32767.0; 4]),
];

const SIGNED: [F; 2] = [F::R8G8B8A8_SNORM, F::R16G16B16A16_SNORM];

/// Draws the colour that the push constants hold for each instance.
const VERTEX: &str = "layout(push_constant) uniform Push { vec4 colors[4]; };
    layout(location = 0) flat out vec4 color;
    void main() {
        color = colors[gl_InstanceIndex];
        gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0.0, 1.0);
    }";
const FRAGMENT: &str = "layout(location = 0) flat in vec4 given;
    layout(location = 0) out vec4 color;
    void main() { color = given; }";

/// What a shader reads at the first texel: fetched, sampled, and the gathered red.
fn read_each_way(gpu: &Gpu, image: &Image) -> [[f32; 4]; 3] {
    let source = "layout(binding = 0) buffer Out { vec4 fetched, sampled, gathered; };
        layout(binding = 1) uniform sampler2D image;
        void main() {
            fetched = texelFetch(image, ivec2(0), 0);
            sampled = textureLod(image, vec2(0.0), 0.0);
            gathered = textureGather(image, vec2(0.0));
        }";
    let (out, sampler) = (gpu.buffer(&[[0.0_f32; 4]; 3]), gpu.sampler(vk::Filter::NEAREST));
    let set = gpu.set(&[Binding::storage(&out), Binding::combined(image, *sampler)]);
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    out.read().try_into().unwrap()
}

/// Checks that each channel of the first texel holds one of the two codes closest to `color`.
#[track_caller]
fn assert_holds(gpu: &Gpu, image: &Image, color: [f32; 4], what: &str) {
    let (format, largest) = *FORMATS.iter().find(|it| it.0 == image.format).unwrap();
    let [texel, ..] = read_each_way(gpu, image);
    for channel in (0..4).filter(|&channel| largest[channel] > 0.0) {
        // Hosts blend 16 bits in fixed point, with errors of their own.
        let tolerance = if largest[channel] > 255.0 { 2.0 } else { 1.0 };
        let [code, exact] = [texel, color].map(|value| value[channel] * largest[channel]);
        assert!(
            (code - code.round()).abs() < 0.1 && (code.round() - exact).abs() < tolerance,
            "{format:?} after {what}: channel {channel} has code {code}, not {exact}"
        );
    }
}

fn blends(gpu: &Gpu, format: F) -> bool {
    let features = gpu.format_properties(format).optimal_tiling_features;
    features.contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND)
}

/// An equation, and the colour of each instance of one draw.
type Blend<'a> = (Factor, BlendOp, Factor, &'a [[f32; 4]]);

/// A texel that was 0 before these draws.
fn blended<'g>(gpu: &'g Gpu, format: F, draws: &[Blend]) -> Image<'g> {
    let image = gpu.attachment(format, 2, 2, 1);
    let pipelines = Vec::from_iter(draws.iter().map(|&(source, operation, destination, _)| {
        let mut builder = gpu.graphics(VERTEX, FRAGMENT).targets(&image).blend(source, destination);
        builder.blends[0] = builder.blends[0].color_blend_op(operation).alpha_blend_op(operation);
        builder.build()
    }));
    gpu.run(|cmd| {
        cmd.render(&image, || {
            for (pipeline, &(.., colors)) in pipelines.iter().zip(draws) {
                let all: [_; 4] = std::array::from_fn(|index| colors[index % colors.len()]);
                cmd.bind(pipeline).push(&all).draw_instanced(3, colors.len() as u32, 0, 0);
            }
        })
    });
    image
}

/// No channel of this is near a code of any of the formats of under 16 bits.
const BETWEEN: [f32; 4] = [0.3, 0.437, 0.563, 0.22];

#[test]
fn every_kind_of_write_rounds_to_the_format() {
    let gpu = Gpu::new();
    let exact = gpu.texture(F::R32G32B32A32_SFLOAT, 2, 2, &[BETWEEN; 4]);
    for (format, _) in FORMATS {
        let image = gpu.attachment(format, 2, 2, 1);
        let pipeline = gpu.graphics(VERTEX, FRAGMENT).targets(&image).build();
        gpu.run(|cmd| cmd.render(&image, || cmd.bind(&pipeline).push(&[BETWEEN; 4]).draw(0..3)));
        assert_holds(&gpu, &image, BETWEEN, "a draw");

        let color = [0.563, 0.3, 0.437, 0.7];
        gpu.run(|cmd| cmd.clear_color(&image, color));
        assert_holds(&gpu, &image, color, "a clear");

        let corners = [vk::Offset3D::default(), vk::Offset3D { x: 2, y: 2, z: 1 }];
        let region = vk::ImageBlit {
            src_subresource: exact.level(0),
            src_offsets: corners,
            dst_subresource: image.level(0),
            dst_offsets: corners,
        };
        gpu.run(|cmd| cmd.blit_image(&exact, &image, &[region], vk::Filter::NEAREST));
        assert_holds(&gpu, &image, BETWEEN, "a blit");

        if blends(&gpu, format) {
            let draw = (Factor::SRC_ALPHA, BlendOp::ADD, Factor::ONE_MINUS_SRC_ALPHA, &[color][..]);
            let image = blended(&gpu, format, &[draw]);
            assert_holds(&gpu, &image, color.map(|channel| channel * color[3]), "a blend");
        }
    }
}

#[test]
fn a_resolve_rounds_to_the_format() {
    let gpu = Gpu::new();
    for (format, _) in FORMATS[..5].iter().filter(|it| blends(&gpu, it.0)) {
        let [samples, image] = [4, 1].map(|samples| gpu.attachment(*format, 2, 2, samples));
        let targets = Targets::new(&samples).resolve(&image);
        let builder =
            gpu.graphics(VERTEX, FRAGMENT).targets(&targets).blend(Factor::ONE, Factor::ZERO);
        let pipeline = builder.multisample(|state| state.sample_mask(&[0b0100])).build();
        gpu.run(|cmd| {
            cmd.render(&targets, || cmd.bind(&pipeline).push(&[[1.0_f32; 4]; 4]).draw(0..3))
        });
        assert_holds(&gpu, &image, [0.25; 4], "a resolve");
    }
}

#[test]
fn blending_saturates_between_draws_and_within_them() {
    use {BlendOp as Op, Factor as X};
    let gpu = Gpu::new();
    let [large, small, negative] = [0.75, 0.25, -0.75].map(|value| [value; 4]);
    for (format, _) in FORMATS.into_iter().skip(4).filter(|it| blends(&gpu, it.0)) {
        let least = if SIGNED.contains(&format) { -1.0 } else { 0.0 };
        let add = |colors| (X::ONE, Op::ADD, X::ONE, colors);
        let take = |colors| (X::ONE, Op::REVERSE_SUBTRACT, X::ONE, colors);
        let (two_large, one_small) = (&[large; 2][..], &[small][..]);
        let mixed = [large, large, negative];
        let cases: [(&[Blend], f32); 5] = [
            (&[add(two_large)], 1.0),
            (&[add(two_large), take(one_small)], 0.75),
            (&[take(two_large), add(one_small)], least + 0.25),
            (&[add(&mixed)], if least < 0.0 { 0.25 } else { 1.0 }),
            // 0.75, then over 1, then 0.25 + 0.25.
            (&[(X::ONE, Op::ADD, X::SRC_COLOR, &[large, large, small])], 0.5),
        ];
        for (draws, expected) in cases {
            let image = blended(&gpu, format, draws);
            assert_holds(&gpu, &image, [expected; 4], &format!("{draws:?}"));
        }
    }
}

#[test]
fn one_bit_of_alpha_is_a_factor_of_0_or_1() {
    let gpu = Gpu::new();
    let (faint, white) = ([0.0, 0.0, 0.0, 0.3], [1.0; 4]);
    let add = (Factor::ONE, BlendOp::ADD, Factor::ONE, &[faint][..]);
    let mask = (Factor::DST_ALPHA, BlendOp::ADD, Factor::ZERO, &[white][..]);
    let image = blended(&gpu, F::A1R5G5B5_UNORM_PACK16, &[add, mask]);
    let texel = image.read::<u16>().at(0, 0);
    assert!([0, u16::MAX].contains(&texel), "{texel:#x}");
}

#[test]
fn the_lowest_signed_code_reads_as_minus_one_and_keeps_its_bits() {
    let gpu = Gpu::new();
    for (format, lowest) in [(F::R8G8_SNORM, [0x80_u8; 2]), (F::R16_SNORM, i16::MIN.to_le_bytes())]
    {
        let image = gpu.attachment(format, 2, 1, 1);
        image.write(&[lowest; 2]);
        let [fetched, sampled, gathered] = read_each_way(&gpu, &image);
        assert_eq!((fetched[0], sampled[0], gathered), (-1.0, -1.0, [-1.0; 4]), "{format:?}");

        let float = gpu.texture(F::R32_SFLOAT, 2, 1, &[0.0_f32; 2]);
        let corners = [vk::Offset3D::default(), vk::Offset3D { x: 2, y: 1, z: 1 }];
        let region = vk::ImageBlit {
            src_subresource: image.level(0),
            src_offsets: corners,
            dst_subresource: float.level(0),
            dst_offsets: corners,
        };
        gpu.run(|cmd| cmd.blit_image(&image, &float, &[region], vk::Filter::NEAREST));
        float.read::<f32>().assert_all(-1.0);

        // The texel beside one that is blended is rounded too.
        if blends(&gpu, format) {
            let fragment =
                FRAGMENT.replace("color =", "if (gl_FragCoord.x < 1.0) discard; color =");
            let builder = gpu.graphics(VERTEX, &fragment).targets(&image);
            let pipeline = builder.blend(Factor::ONE, Factor::ONE).build();
            let draw = |cmd: &Commands| cmd.bind(&pipeline).push(&[[1.0_f32; 4]; 4]).draw(0..3);
            gpu.run(|cmd| cmd.render(Targets::new(&image).load(), || draw(cmd)));
            assert_eq!(image.read::<[u8; 2]>().texels, [lowest, [0; 2]], "{format:?}");
        }
    }
}

#[test]
fn signed_formats_blend_with_clamped_factors_even_without_the_feature_bit() {
    use Factor as X;
    let gpu = Gpu::without_validation();
    let [quarter, negative] = [0.25, -0.5].map(|value| [[value; 4]]);
    for format in SIGNED {
        for (first, source, destination, second, expected) in [
            (&quarter, X::ZERO, X::ONE_MINUS_SRC_ALPHA, &negative, 0.25),
            (&quarter, X::ONE, X::ONE_MINUS_SRC_COLOR, &negative, -0.25),
            (&negative, X::ONE_MINUS_DST_COLOR, X::ZERO, &quarter, 0.25),
            (&negative, X::ONE, X::ONE, &quarter, -0.25),
        ] {
            let draws: [Blend; 2] = [
                (X::ONE, BlendOp::ADD, X::ZERO, first),
                (source, BlendOp::ADD, destination, second),
            ];
            assert_holds(
                &gpu,
                &blended(&gpu, format, &draws),
                [expected; 4],
                &format!("{draws:?}"),
            );
        }
    }
}

#[test]
fn each_attachment_clamps_the_blend_constant_to_its_own_range() {
    let fragment = "layout(location = 0) out vec4 colors[2];
        void main() { colors[0] = colors[1] = vec4(0.25); }";
    let gpu = Gpu::without_validation();
    let [normalised, float] =
        [F::R16G16B16A16_UNORM, F::R16_SFLOAT].map(|format| gpu.attachment(format, 2, 2, 1));
    let targets = Targets::new(&normalised).and(&float);
    let pipeline = (gpu.graphics(FULL_SCREEN, fragment).targets(&targets))
        .blend(Factor::CONSTANT_COLOR, Factor::ZERO)
        .dynamic(&[vk::DynamicState::BLEND_CONSTANTS])
        .build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).set_blend_constants(&[2.0; 4]).render(&targets, || cmd.draw(0..3))
    });
    assert_holds(&gpu, &normalised, [0.25; 4], "a constant of 2");
    assert_eq!(read_each_way(&gpu, &float)[0][0], 0.5);
}
