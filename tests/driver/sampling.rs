//! Sampling that WebGPU's samplers and views cannot express.

use crate::harness::*;
use vk::{Filter, Format, SamplerAddressMode as Address};

/// The value of each GLSL expression, in which `image` is a combined sampler of type `glsl_type`.
fn sample<const N: usize>(
    gpu: &Gpu,
    view: vk::ImageView,
    sampler: vk::SamplerCreateInfo,
    glsl_type: &str,
    expressions: [&str; N],
) -> [[f32; 4]; N] {
    let (sampler, results) = (gpu.create(&sampler), gpu.buffer(&[[f32::NAN; 4]; N]));
    let image = Binding::image(vk::DescriptorType::COMBINED_IMAGE_SAMPLER, view, *sampler);
    let set = gpu.set(&[image, Binding::storage(&results)]);
    let store = |(index, expression)| format!("results[{index}] = vec4({expression});\n");
    let source = format!(
        "layout(binding = 0) uniform {glsl_type} image;
        layout(binding = 1) buffer Results {{ vec4 results[]; }};
        void main() {{ {} }}",
        String::from_iter(expressions.iter().enumerate().map(store))
    );
    let pipeline = gpu.compute(&source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    results.read().try_into().unwrap()
}

fn sampler(filter: Filter, address: Address) -> vk::SamplerCreateInfo<'static> {
    let info = vk::SamplerCreateInfo::default().mag_filter(filter).min_filter(filter);
    info.address_mode_u(address).address_mode_v(address).max_lod(vk::LOD_CLAMP_NONE)
}

/// A 2x2 level of `fine` and a 1x1 level of `coarse`.
fn two_levels(gpu: &Gpu, format: Format, fine: f32, coarse: f32) -> Image<'_> {
    let image = gpu.image(&image_info(format, 2, 2, vk::ImageUsageFlags::SAMPLED).mip_levels(2));
    image.write(&[fine; 4]);
    image.write_layers(image.level(1), &[coarse]);
    image
}

#[track_caller]
fn assert_reds<const N: usize>(texels: [[f32; 4]; N], expected: [f32; N]) {
    let reds = texels.map(|texel| texel[0]);
    let near = reds.iter().zip(expected).all(|(red, expected)| (red - expected).abs() < 0.01);
    assert!(near, "{reds:?} is not {expected:?}");
}

#[test]
fn a_border_has_only_the_channels_of_the_format() {
    let gpu = Gpu::new();
    let image = gpu.texture(Format::R8G8_UINT, 1, 1, &[[7_u8, 9]]);
    let white = sampler(Filter::NEAREST, Address::CLAMP_TO_BORDER)
        .border_color(vk::BorderColor::INT_OPAQUE_WHITE);
    let places = ["textureLod(image, vec2(0.5), 0)", "textureLod(image, vec2(1.5, 0.5), 0)"];
    let texels = sample(&gpu, image.view(), white, "usampler2D", places);
    assert_eq!(texels, [[7.0, 9.0, 0.0, 1.0], [1.0, 1.0, 0.0, 1.0]]);
}

#[test]
fn integer_texels_repeat_and_mirror_on_both_sides() {
    let gpu = Gpu::new();
    let image = gpu.texture(Format::R32_SINT, 3, 1, &[-1_i32, 2, 3]);
    let at = [-3.5, -0.5, 3.5, 7.5].map(|x| format!("textureLod(image, vec2({x} / 3.0, 0), 0)"));
    let wrapped = |address| {
        let sampler = sampler(Filter::NEAREST, address);
        sample(&gpu, image.view(), sampler, "isampler2D", at.each_ref().map(String::as_str))
    };
    assert_reds(wrapped(Address::REPEAT), [3.0, 3.0, -1.0, 2.0]);
    assert_reds(wrapped(Address::MIRRORED_REPEAT), [3.0, -1.0, 3.0, 2.0]);
}

#[test]
fn unnormalized_coordinates_count_texels() {
    let gpu = Gpu::new();
    let image = gpu.texture(Format::R8_UNORM, 4, 1, &[0_u8, 51, 255, 0]);
    let texels = sampler(Filter::LINEAR, Address::CLAMP_TO_EDGE).unnormalized_coordinates(true);
    let places = ["textureLod(image, vec2(1.5, 0.5), 0)", "textureLod(image, vec2(2, 0.5), 0)"];
    assert_reds(sample(&gpu, image.view(), texels.max_lod(0.0), "sampler2D", places), [0.2, 0.6]);
}

#[test]
fn a_whole_unnormalized_coordinate_is_in_the_texel_that_starts_there() {
    let gpu = Gpu::new();
    // Dividing these by the width and multiplying again gives a little less.
    let image = gpu.texture(Format::R32_SFLOAT, 41, 1, &Vec::from_iter((0..41).map(|x| x as f32)));
    let texels = sampler(Filter::NEAREST, Address::CLAMP_TO_EDGE).unnormalized_coordinates(true);
    let places = [1, 2, 4, 40].map(|x| format!("textureLod(image, vec2({x}, 0), 0)"));
    let places = places.each_ref().map(String::as_str);
    let found = sample(&gpu, image.view(), texels.max_lod(0.0), "sampler2D", places);
    assert_reds(found, [1.0, 2.0, 4.0, 40.0]);
}

#[test]
fn filtering_equal_texels_gives_them_back_exactly() {
    let gpu = Gpu::new();
    let color = [0.1_f32, 0.7, 123.456, 1e-7];
    let image = gpu.texture(Format::R32G32B32A32_SFLOAT, 2, 2, &[color; 4]);
    let texels = sampler(Filter::LINEAR, Address::CLAMP_TO_EDGE).unnormalized_coordinates(true);
    let places = ["textureLod(image, vec2(0.61, 1.37), 0)", "textureLod(image, vec2(0.9, 0.7), 0)"];
    assert_eq!(sample(&gpu, image.view(), texels.max_lod(0.0), "sampler2D", places), [color; 2]);
}

#[test]
fn a_sampler_bias_moves_explicit_levels_and_gradients() {
    let gpu = Gpu::new();
    let image = two_levels(&gpu, Format::R32_SFLOAT, 1.0, 2.0);
    let biased = sampler(Filter::NEAREST, Address::REPEAT).mip_lod_bias(1.0);
    let levels = [
        "textureLod(image, vec2(0), 0)",
        "textureLod(image, vec2(0), -1)",
        "textureGrad(image, vec2(0), vec2(0.5, 0), vec2(0, 0.5))",
    ];
    assert_reds(sample(&gpu, image.view(), biased, "sampler2D", levels), [2.0, 1.0, 2.0]);
}

#[test]
fn a_combined_descriptor_lends_its_sampler_to_another_element() {
    let gpu = Gpu::new();
    let image = gpu.texture(Format::R32_SFLOAT, 2, 1, &[1.0_f32, 2.0]);
    let samplers = [Address::REPEAT, Address::CLAMP_TO_EDGE]
        .map(|address| gpu.create(&sampler(Filter::NEAREST, address)));
    let array = Binding::array(samplers.iter().map(|it| Binding::combined(&image, **it)));
    let results = gpu.buffer(&[f32::NAN; 2]);
    let set = gpu.set(&[array, Binding::storage(&results)]);
    let source = "layout(binding = 0) uniform texture2D images[2];
        layout(binding = 0) uniform sampler samplers[2];
        layout(binding = 1) buffer Results { float results[]; };
        void main() {
            results[0] = textureLod(sampler2D(images[0], samplers[1]), vec2(1.25, 0.5), 0).r;
            results[1] = textureLod(sampler2D(images[1], samplers[0]), vec2(1.25, 0.5), 0).r;
        }";
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    assert_eq!(results.read::<f32>(), [2.0, 1.0]);
}

#[test]
fn a_swizzle_applies_to_samples_fetches_and_gathers() {
    use vk::ComponentSwizzle as From;
    let gpu = Gpu::new();
    let image = gpu.texture(Format::R32G32_SFLOAT, 1, 1, &[[2.0_f32, 3.0]]);
    let components = vk::ComponentMapping { r: From::G, g: From::A, b: From::R, a: From::ZERO };
    let view = gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D).components(components));
    let reads = [
        "textureLod(image, vec2(0), 0)",
        "texelFetch(image, ivec2(0), 0)",
        "textureGather(image, vec2(0), 2)",
    ];
    let texels = sample(&gpu, *view, sampler(Filter::NEAREST, Address::REPEAT), "sampler2D", reads);
    assert_eq!(texels, [[3.0, 1.0, 2.0, 0.0], [3.0, 1.0, 2.0, 0.0], [2.0; 4]]);
}

#[test]
fn a_gather_takes_an_offset_that_is_not_constant() {
    let gpu = Gpu::new();
    let image = gpu.texture(Format::R32_SFLOAT, 3, 2, &[1.0_f32, 2.0, 3.0, 4.0, 5.0, 6.0]);
    let gather = "textureGatherOffset(image, vec2(1 / 3.0, 0.5), ivec2(results.length(), 0))";
    let nearest = sampler(Filter::NEAREST, Address::REPEAT);
    assert_eq!(sample(&gpu, image.view(), nearest, "sampler2D", [gather]), [[5.0, 6.0, 3.0, 2.0]]);
}

#[test]
fn depth_is_compared_at_any_level() {
    let gpu = Gpu::new();
    let image = two_levels(&gpu, Format::D32_SFLOAT, 0.25, 0.75);
    let less = sampler(Filter::NEAREST, Address::REPEAT).compare_op(vk::CompareOp::LESS);
    let levels = ["textureLod(image, vec3(0, 0, 0.5), 0)", "textureLod(image, vec3(0, 0, 0.5), 1)"];
    let passed = sample(&gpu, image.view(), less.compare_enable(true), "sampler2DShadow", levels);
    assert_reds(passed, [0.0, 1.0]);
}

#[test]
fn depth_is_filtered_linearly_under_each_way_of_addressing() {
    let gpu = Gpu::new();
    let image = gpu.texture(Format::D32_SFLOAT, 2, 2, &[0.0_f32, 0.2, 0.4, 1.0]);
    let places = [
        "textureLod(image, vec2(0.5), 0)",
        "textureLod(image, vec2(0.75, 0.25), 0)",
        "textureLod(image, vec2(0.375, 0.75), 0)",
        "textureLod(image, vec2(0.0, 0.75), 0)",
        "textureLodOffset(image, vec2(0.25, 0.5), 0, ivec2(1, 0))",
        "textureGather(image, vec2(0.5))",
    ];
    for (address, at_the_edge) in [
        (Address::CLAMP_TO_EDGE, 0.4),
        (Address::REPEAT, 0.7),
        (Address::MIRRORED_REPEAT, 0.4),
        (Address::CLAMP_TO_BORDER, 0.2),
    ] {
        let linear = sampler(Filter::LINEAR, address);
        let texels = sample(&gpu, image.view(), linear, "sampler2D", places);
        assert_reds(texels, [0.4, 0.2, 0.55, at_the_edge, 0.6, 0.4]);
    }
}

#[test]
fn a_depth_cube_is_filtered_across_edges_and_corners() {
    let gpu = Gpu::new();
    let info = image_info(Format::D32_SFLOAT, 1, 1, vk::ImageUsageFlags::SAMPLED);
    let image = gpu.image(&info.array_layers(6).flags(vk::ImageCreateFlags::CUBE_COMPATIBLE));
    image.write(&[0.1_f32, 0.2, 0.3, 0.4, 0.8, 0.6]);
    let view = gpu.create(&image.view_info(vk::ImageViewType::CUBE));
    let directions = [
        "textureLod(image, vec3(-1, 0, 0), 0)",
        "textureLod(image, vec3(0, -1, -1), 0)",
        "textureLod(image, vec3(1, 1, 0), 0)",
        "textureLod(image, vec3(1, 1, 1), 0)",
    ];
    let linear = sampler(Filter::LINEAR, Address::REPEAT);
    assert_reds(sample(&gpu, *view, linear, "samplerCube", directions), [0.2, 0.5, 0.2, 0.4]);
}

#[test]
fn a_layer_of_a_1d_array_is_rounded_and_clamped() {
    let gpu = Gpu::new();
    let info = image_info(Format::R32_SFLOAT, 2, 1, vk::ImageUsageFlags::SAMPLED);
    let image = gpu.image(&info.image_type(vk::ImageType::TYPE_1D).array_layers(3));
    image.write(&[1.0_f32, 2.0, 3.0, 4.0, 5.0, 6.0]);
    let reads = [
        "textureLod(image, vec2(0.75, 0.6), 0)",
        "textureLod(image, vec2(0.25, 9), 0)",
        "textureSize(image, 0).y",
    ];
    let nearest = sampler(Filter::NEAREST, Address::REPEAT);
    assert_reds(sample(&gpu, image.view(), nearest, "sampler1DArray", reads), [4.0, 5.0, 3.0]);
}

#[test]
fn a_pass_samples_the_depth_that_it_tests_against() {
    let gpu = Gpu::new();
    let (color, depth) = (gpu.target(2, 1), gpu.attachment(Format::D32_SFLOAT, 2, 1, 1));
    depth.write(&[1.0_f32, 0.2]);
    let nearest = gpu.sampler(Filter::NEAREST);
    let set = gpu.set(&[Binding::combined(&depth, *nearest)]);
    let show = "
        layout(binding = 0) uniform sampler2D depth;
        layout(location = 0) out vec4 color;
        void main() { color = texelFetch(depth, ivec2(gl_FragCoord.xy), 0); }";
    let targets = Targets::new(&color).and(&depth).load();
    let pipeline = gpu.graphics(FULL_SCREEN, show).targets(&targets).sets(&[&set]).build();
    gpu.run(|cmd| cmd.render(&targets, || cmd.bind(&pipeline).sets(&[&set]).draw(0..3)));
    assert_eq!(color.pixels().texels, [RED, [51, 0, 0, 255]]);
}

#[test]
fn a_custom_border_is_swizzled_and_mirror_clamp_reflects_once() {
    let gpu = Gpu::new();
    let image = gpu.texture(Format::R32G32_SFLOAT, 2, 1, &[[1.0_f32, 2.0], [3.0, 4.0]]);
    let swizzle =
        vk::ComponentMapping::default().r(vk::ComponentSwizzle::G).b(vk::ComponentSwizzle::R);
    let view = gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D).components(swizzle));
    let color = vk::ClearColorValue { float32: [-5.5, 1e9, 7.0, 8.0] };
    let mut custom =
        vk::SamplerCustomBorderColorCreateInfoEXT::default().custom_border_color(color);
    let bordered = sampler(Filter::NEAREST, Address::CLAMP_TO_BORDER)
        .border_color(vk::BorderColor::FLOAT_CUSTOM_EXT);
    let at = [-0.25, -0.75, -1.25, 1.75].map(|u| format!("textureLod(image, vec2({u}, 0.5), 0)"));
    let at = at.each_ref().map(String::as_str);
    assert_eq!(
        sample(&gpu, *view, bordered.push_next(&mut custom), "sampler2D", at),
        [[1e9, 1e9, -5.5, 1.0]; 4]
    );
    let mirrored = sampler(Filter::NEAREST, Address::MIRROR_CLAMP_TO_EDGE);
    assert_reds(sample(&gpu, image.view(), mirrored, "sampler2D", at), [1.0, 3.0, 3.0, 3.0]);
}

#[test]
fn a_slice_of_a_3d_image_is_stored_to_and_sampled_as_a_2d_one() {
    let gpu = Gpu::new();
    let info = image_info(
        Format::R32_SFLOAT,
        2,
        1,
        vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::STORAGE,
    );
    let info = info.image_type(vk::ImageType::TYPE_3D).extent(info.extent.depth(3));
    let image = gpu.image(&info.flags(vk::ImageCreateFlags::TYPE_2D_VIEW_COMPATIBLE_EXT));
    image.write(&[0.0_f32, 1.0, 10.0, 11.0, 20.0, 21.0]);
    let range = image.range.base_array_layer(1);
    let view = gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D).subresource_range(range));
    let at = ["textureLod(image, vec2(0.25), 0)", "texelFetch(image, ivec2(1, 0), 0)"];
    let read = || sample(&gpu, *view, sampler(Filter::NEAREST, Address::REPEAT), "sampler2D", at);
    assert_reds(read(), [10.0, 11.0]);

    let set =
        gpu.set(&[Binding::image(vk::DescriptorType::STORAGE_IMAGE, *view, vk::Sampler::null())]);
    let source = "
        layout(binding = 0, r32f) uniform image2D image;
        void main() { imageStore(image, ivec2(1, 0), imageLoad(image, ivec2(0)) + imageSize(image).x); }";
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    assert_reds(read(), [10.0, 12.0]);
    assert_eq!(image.read::<f32>().texels, [0.0, 1.0, 10.0, 12.0, 20.0, 21.0]);
}
