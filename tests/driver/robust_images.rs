//! With image robustness, a load outside a view gives zeros and a store there is dropped.

use crate::descriptors::dispatch;
use crate::harness::*;
use crate::robustness2::{evaluate, tight_gpu};
use vk::{DescriptorType as Type, Format, ImageUsageFlags as Usage};

/// A device with the first version alone, on which a native host checks no bounds itself.
fn first_version() -> Gpu {
    let robustness_extension = Some(ash::ext::image_robustness::NAME);
    Gpu::with(Options { robustness_extension, robust_buffer_access: false, ..Default::default() })
}

/// Fills every level and layer with sevens.
fn sevens<'g>(gpu: &'g Gpu, info: &vk::ImageCreateInfo) -> Image<'g> {
    let image = gpu.image(info);
    let color = vk::ClearColorValue { uint32: [7; 4] };
    gpu.run(|cmd| cmd.clear_color_image(&image, color, &[image.range]));
    image
}

#[test]
fn a_fetch_outside_its_view_gives_zeros() {
    for gpu in [first_version(), tight_gpu()] {
        // SwiftShader by itself fetches from the wrong level of a view that starts above 0.
        let base = u32::from(!gpu.is_on_swiftshader());
        let info = image_info(Format::R8G8B8A8_UINT, 4 << base, 4 << base, Usage::SAMPLED);
        let image = sevens(&gpu, &info.mip_levels(3 + base).array_layers(4));
        let range =
            image.range.base_mip_level(base).level_count(2).base_array_layer(1).layer_count(2);
        let view = image.view_info(vk::ImageViewType::TYPE_2D_ARRAY).subresource_range(range);
        let (view, sampler) = (gpu.create(&view), gpu.sampler(vk::Filter::NEAREST));
        let places = ["3, 3, 1), 0", "1, 1, 0), 1", "4, 0, 0), 0", "0, -1, 0), 0", "2, 0, 0), 1"];
        let beyond = ["0, 0, 2), 0", "0, 0, -1), 0", "0, 0, 0), 2", "0, 0, 0), -1", "0, 0, 0), 32"];
        let fetches =
            places.iter().chain(&beyond).map(|it| format!("texelFetch(image, ivec3({it})"));
        let seen = evaluate(
            &gpu,
            "layout(binding = 1) uniform usampler2DArray image;",
            &[Binding::image(Type::COMBINED_IMAGE_SAMPLER, *view, *sampler)],
            fetches,
        );
        assert_eq!(seen, [&[[7; 4]; 2][..], &[[0; 4]; 8]].concat());
    }
}

#[test]
fn the_second_version_supplies_a_missing_alpha_and_then_swizzles() {
    use vk::ComponentSwizzle as From;
    let gpu = tight_gpu();
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let image = sevens(&gpu, &image_info(Format::R8G8_UINT, 2, 2, Usage::SAMPLED));
    let swapped = vk::ComponentMapping { r: From::A, g: From::ONE, b: From::G, a: From::R };
    let swapped = gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D).components(swapped));
    let views = [image.view(), *swapped];
    let seen = evaluate(
        &gpu,
        "layout(binding = 1) uniform usampler2D images[2];",
        &[Binding::array(
            views.map(|it| Binding::image(Type::COMBINED_IMAGE_SAMPLER, it, *sampler)),
        )],
        [0, 1].map(|at| format!("texelFetch(images[{at}], ivec2(2, 0), 0)")),
    );
    assert_eq!(seen, [[0, 0, 0, 1], [1, 1, 0, 0]]);
}

#[test]
fn a_multisampled_array_has_no_layer_beyond_its_last() {
    let gpu = first_version();
    let info = image_info(Format::R8G8B8A8_UINT, 2, 2, Usage::SAMPLED | Usage::COLOR_ATTACHMENT);
    let image = sevens(&gpu, &info.array_layers(2).samples(vk::SampleCountFlags::TYPE_4));
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let seen = evaluate(
        &gpu,
        "layout(binding = 1) uniform usampler2DMSArray image;",
        &[Binding::combined(&image, *sampler)],
        ["1, 1, 1", "2, 1, 1", "1, 1, 2", "1, 1, 1 << 30"]
            .map(|it| format!("texelFetch(image, ivec3({it}), 3)")),
    );
    assert_eq!(seen, [[7; 4], [0; 4], [0; 4], [0; 4]]);
}

#[test]
fn a_storage_image_is_neither_read_nor_written_outside_its_view() {
    let gpu = tight_gpu();
    // It is bound as a sampled texture, as a storage texture and as a buffer.
    for change in ["", "imageStore(image, at, uvec4(9))", "imageAtomicAdd(image, at, 2)"] {
        let info = image_info(Format::R32_UINT, 2, 2, Usage::STORAGE).array_layers(8);
        let image = sevens(&gpu, &info.flags(vk::ImageCreateFlags::CUBE_COMPATIBLE));
        let range = image.range.base_array_layer(1).layer_count(6);
        let view = gpu.create(&image.view_info(vk::ImageViewType::CUBE).subresource_range(range));
        let seen = gpu.buffer(&[[5_u32; 4]; 5]);
        let source = format!(
            "layout(local_size_x = 5) in;
            layout(binding = 0, r32ui) uniform uimageCube image;
            layout(binding = 1) buffer Seen {{ uvec4 seen[]; }};
            const ivec3 places[] = {{ {{1, 1, 5}}, {{2, 0, 0}}, {{0, -1, 0}}, {{0, 0, 6}}, {{0, 0, -1}} }};
            void main() {{
                ivec3 at = places[gl_LocalInvocationIndex];
                seen[gl_LocalInvocationIndex] = imageLoad(image, at);
                {change};
            }}"
        );
        let image_binding = Binding::image(Type::STORAGE_IMAGE, *view, vk::Sampler::null());
        dispatch(&gpu, &source, &[image_binding, Binding::storage(&seen)]);
        assert_eq!(seen.read::<[u32; 4]>(), [7, 0, 0, 0, 0].map(|it| [it, 0, 0, 1]), "{change}");
        let mut expected = [7_u32; 32];
        expected[27] = if change.is_empty() { 7 } else { 9 };
        assert_eq!(image.read::<u32>().texels, expected, "{change}");
    }
}
