//! Several samples of formats with 32-bit channels, which standard WebGPU gives only one.

use crate::harness::*;
use vk::{BlendFactor, Format};

/// The four samples of each texel in the first row of `image`, as bits.
fn samples(gpu: &Gpu, image: &Image, prefix: &str, width: usize) -> Vec<[u32; 4]> {
    let (buffer, sampler) =
        (gpu.buffer(&vec![[0_u32; 4]; 4 * width]), gpu.sampler(vk::Filter::NEAREST));
    let set = gpu.set(&[Binding::combined(image, *sampler), Binding::storage(&buffer)]);
    let source = format!(
        "layout(binding = 0) uniform {prefix}sampler2DMS image;
        layout(binding = 1) buffer Seen {{ {prefix}vec4 seen[]; }};
        void main() {{
            for (int i = 0; i < 4 * textureSize(image).x; i++) seen[i] = texelFetch(image, ivec2(i / 4, 0), i % 4);
        }}"
    );
    let pipeline = gpu.compute(&source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    buffer.read()
}

#[test]
fn integers_keep_all_their_bits_in_the_samples_and_channels_that_are_written() {
    let fragment = "
        layout(location = 0) out uvec4 wide;
        layout(location = 1) out ivec4 narrow;
        void main() {
            wide = uvec4(0xdeadbeef, 0x12345678, 0x80000001, 0xfedcba98);
            narrow = ivec4(-100000);
            gl_SampleMask[0] = gl_FragCoord.x < 1 ? 5 : 8;
        }";
    let gpu = Gpu::new();
    let [wide, narrow] =
        [Format::R32G32B32A32_UINT, Format::R32_SINT].map(|format| gpu.attachment(format, 2, 1, 4));
    let targets = Targets::new(&wide).and(&narrow).clear([0; 4]);
    let mut builder = gpu.graphics(FULL_SCREEN, fragment).targets(targets.clone());
    builder.blends[0].color_write_mask &= !vk::ColorComponentFlags::B;
    let pipeline = builder.build();
    gpu.run(|cmd| cmd.bind(&pipeline).render(targets, || cmd.draw(0..3)));

    let is_covered = [true, false, true, false, false, false, false, true];
    let expected =
        |drawn, cleared| is_covered.map(|is_covered| if is_covered { drawn } else { cleared });
    assert_eq!(
        samples(&gpu, &wide, "u", 2),
        expected([0xdead_beef, 0x1234_5678, 0, 0xfedc_ba98], [0; 4])
    );
    assert_eq!(
        samples(&gpu, &narrow, "i", 2),
        expected([-100_000_i32 as u32, 0, 0, 1], [0, 0, 0, 1])
    );
}

#[test]
fn overlapping_primitives_are_blended_in_order_and_resolved() {
    let vertex = "
        layout(location = 0) flat out int layer;
        void main() {
            layer = gl_InstanceIndex;
            gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0, 1);
        }";
    let fragment = "
        layout(location = 0) flat in int layer;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(0.25 * layer, 0.5, 0.0, 0.25); gl_SampleMask[0] = 7 >> layer; }";
    let gpu = Gpu::new();
    let format = Format::R16G16B16A16_UNORM;
    let (image, resolved) = (gpu.attachment(format, 1, 1, 4), gpu.attachment(format, 1, 1, 1));
    let targets = Targets::new(&image).resolve(&resolved).clear([0; 4]);
    let builder = gpu.graphics(vertex, fragment).targets(targets.clone());
    let pipeline = builder.blend(BlendFactor::ONE_MINUS_DST_ALPHA, BlendFactor::ONE).build();
    gpu.run(|cmd| cmd.bind(&pipeline).render(targets, || cmd.draw_instanced(3, 3, 0, 0)));

    let blended = |layers: u8| {
        (0..layers).fold([0.0_f32; 4], |under, layer| {
            let source = [0.25 * f32::from(layer), 0.5, 0.0, 0.25];
            std::array::from_fn(|at| (under[at] + source[at] * (1.0 - under[3])).min(1.0))
        })
    };
    let expected = [3, 2, 1, 0].map(blended);
    let seen = samples(&gpu, &image, "", 1);
    let mean = resolved.read::<[u16; 4]>().texels[0];
    for channel in 0..4 {
        let is_near = |seen: f32, expected: f32| (seen - expected).abs() < 1e-4;
        for (seen, expected) in seen.iter().map(|it| it.map(f32::from_bits)).zip(expected) {
            assert!(is_near(seen[channel], expected[channel]), "{seen:?} is not {expected:?}");
        }
        let expected = expected.iter().map(|sample| sample[channel] / 4.0).sum();
        assert!(is_near(f32::from(mean[channel]) / 65535.0, expected), "{mean:?}");
    }
}

#[test]
fn an_image_that_is_never_drawn_into_may_ask_for_a_count_that_is_not_offered() {
    let gpu = Gpu::with(Options { validation: false, ..Default::default() });
    let create = |usage| {
        let info =
            image_info(Format::R8G8B8A8_UNORM, 1, 1, usage).samples(vk::SampleCountFlags::TYPE_8);
        // SAFETY: the structure is well formed, and an image that comes of it is destroyed unused.
        unsafe {
            gpu.device.create_image(&info, None).map(|image| gpu.device.destroy_image(image, None))
        }
    };
    assert_eq!(create(vk::ImageUsageFlags::SAMPLED), Ok(()));
    assert_eq!(
        create(vk::ImageUsageFlags::COLOR_ATTACHMENT),
        Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)
    );
}
