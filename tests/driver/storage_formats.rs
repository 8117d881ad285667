//! Storage images in the extended formats, and in shaders that name no format.

use crate::descriptors::dispatch;
use crate::harness::*;
use vk::{Format as F, FormatFeatureFlags2 as Feature};

/// A format, its GLSL qualifier, a value, and the bits of that value.
const SAMPLES: [(F, &str, &str, &[u8]); 14] = [
    (F::R8_UNORM, "r8", "vec4(0.2, 0, 0, 1)", &[51]),
    (F::R8G8_SNORM, "rg8_snorm", "vec4(-1, 1, 0, 1)", &[0x81, 0x7f]),
    (F::R16_SFLOAT, "r16f", "vec4(-2, 0, 0, 1)", &[0, 0xc0]),
    (F::R16G16_UNORM, "rg16", "vec4(0.2, 1, 0, 1)", &[0x33, 0x33, 0xff, 0xff]),
    (F::R16G16B16A16_SNORM, "rgba16_snorm", "vec4(1, 0, -1, 0)", &[255, 127, 0, 0, 1, 128, 0, 0]),
    (F::B10G11R11_UFLOAT_PACK32, "r11f_g11f_b10f", "vec4(1, 0, 2, 1)", &[0xc0, 3, 0, 0x80]),
    (F::A2B10G10R10_UNORM_PACK32, "rgb10_a2", "vec4(1, 0, 0, 1)", &[0xff, 3, 0, 0xc0]),
    (F::R8G8B8A8_UNORM, "rgba8", "vec4(0.2, 0.4, 0, 1)", &[51, 102, 0, 255]),
    (F::B8G8R8A8_UNORM, "", "vec4(0.2, 0.4, 0, 1)", &[0, 102, 51, 255]),
    (F::R32_SFLOAT, "r32f", "vec4(2, 0, 0, 1)", &[0, 0, 0, 0x40]),
    (F::R8_SINT, "r8i", "ivec4(-3, 0, 0, 1)", &[0xfd]),
    (F::R16G16_SINT, "rg16i", "ivec4(-2, 5, 0, 1)", &[0xfe, 0xff, 5, 0]),
    (F::R8G8_UINT, "rg8ui", "uvec4(200, 7, 0, 1)", &[200, 7]),
    (F::A2B10G10R10_UINT_PACK32, "rgb10_a2ui", "uvec4(5, 1, 0, 2)", &[5, 4, 0, 0x80]),
];

/// Stores a sample in the middle of three texels, and then loads it and stores it to the last.
fn store_and_copy(gpu: &Gpu, (format, qualifier, value, bits): (F, &str, &str, &[u8])) {
    let image = gpu.image(&image_info(format, 3, 1, vk::ImageUsageFlags::STORAGE));
    let (bytes, error) = (gpu.buffer(&vec![0_u8; 3 * bits.len()]), gpu.buffer(&[1.0_f32]));
    let region = [image.region(image.level(0))];
    gpu.run(|cmd| cmd.copy_buffer_to_image(&bytes, &image, &region));
    let prefix = &value[..value.find("vec4").unwrap()];
    let qualifier = if qualifier.is_empty() { String::new() } else { format!(", {qualifier}") };
    for statements in [
        format!("imageStore(image, ivec2(1, 0), {value});"),
        format!(
            "{prefix}vec4 texel = imageLoad(image, ivec2(1, 0));
            imageStore(image, ivec2(2, 0), texel);
            error = distance(vec4(texel), vec4({value}));"
        ),
    ] {
        let source = format!(
            "#extension GL_EXT_shader_image_load_formatted : require
            layout(binding = 0{qualifier}) uniform {prefix}image2D image;
            layout(binding = 1) buffer Error {{ float error; }};
            void main() {{ {statements} }}"
        );
        dispatch(gpu, &source, &[Binding::storage_image(&image), Binding::storage(&error)]);
    }
    gpu.run(|cmd| cmd.copy_image_to_buffer(&image, &bytes, &region));
    assert_eq!(bytes.read::<u8>(), [&vec![0; bits.len()], bits, bits].concat(), "{format:?}");
    assert!(error.read::<f32>()[0] < 1e-6, "{format:?} loads another value");
}

#[test]
fn extended_formats_are_stored_and_loaded() {
    let gpu = Gpu::new();
    SAMPLES.into_iter().filter(|it| !it.1.is_empty()).for_each(|it| store_and_copy(&gpu, it));
}

#[test]
fn a_shader_that_names_no_format_takes_that_of_the_view() {
    let gpu = Gpu::new();
    for (format, _, value, bits) in SAMPLES {
        store_and_copy(&gpu, (format, "", value, bits));
    }
}

#[test]
fn one_pipeline_converts_between_the_formats_of_its_texel_buffers() {
    let gpu = Gpu::new();
    let (bytes, halves) = (gpu.buffer(&[255_u8, 0, 0, 255]), gpu.buffer(&[0_u16; 4]));
    let floats = gpu.buffer(&[0.0_f32; 4]);
    let views = [
        bytes.view(F::R8G8B8A8_UNORM),
        halves.view(F::R16G16B16A16_SFLOAT),
        floats.view(F::R32G32B32A32_SFLOAT),
    ];
    let binding = |at: usize| Binding::texels(vk::DescriptorType::STORAGE_TEXEL_BUFFER, *views[at]);
    let sets = [0, 1].map(|from| gpu.set(&[binding(from), binding(from + 1)]));
    let source = "
        #extension GL_EXT_shader_image_load_formatted : require
        layout(binding = 0) readonly uniform imageBuffer from;
        layout(binding = 1) writeonly uniform imageBuffer to;
        void main() { imageStore(to, 0, 2 * imageLoad(from, 0)); }";
    let pipeline = gpu.compute(source, &[&sets[0]]);
    for set in &sets {
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[set]).dispatch(1, 1, 1));
    }
    assert_eq!(floats.read::<f32>(), [4.0, 0.0, 0.0, 4.0]);
}

#[test]
fn exactly_the_storage_formats_need_no_qualifier() {
    let gpu = Gpu::new();
    let both = Feature::STORAGE_READ_WITHOUT_FORMAT | Feature::STORAGE_WRITE_WITHOUT_FORMAT;
    let expected = |is_storage| if is_storage { both } else { Feature::empty() };
    for format in (1..=F::BC7_SRGB_BLOCK.as_raw()).map(F::from_raw) {
        let mut flags = vk::FormatProperties3::default();
        let mut all = vk::FormatProperties2::default().push_next(&mut flags);
        // SAFETY: the chain is valid.
        unsafe {
            gpu.instance.get_physical_device_format_properties2(gpu.physical, format, &mut all)
        };
        for (features, storage) in [
            (flags.optimal_tiling_features, Feature::STORAGE_IMAGE),
            (flags.linear_tiling_features, Feature::STORAGE_IMAGE),
            (flags.buffer_features, Feature::STORAGE_TEXEL_BUFFER),
        ] {
            assert_eq!(features & both, expected(features.contains(storage)), "{format:?}");
        }
    }
}
