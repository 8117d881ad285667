//! The sizes of images and framebuffers, and the reach of samplers.

use vk::ImageUsageFlags as Usage;

use super::{evaluate, properties};
use crate::harness::*;

const WHITE_FRAGMENT: &str =
    "layout(location = 0) out vec4 color; void main() { color = vec4(1); }";

/// A copy between the start of a buffer and the texel in the far corner of the last layer.
fn far_corner(image: &Image) -> [vk::BufferImageCopy; 1] {
    let vk::Extent3D { width, height, depth } = image.extent;
    let [x, y, z] = [width, height, depth].map(|side| side as i32 - 1);
    let last = image.level(0).base_array_layer(image.range.layer_count - 1).layer_count(1);
    let one = vk::Extent3D { width: 1, height: 1, depth: 1 };
    [image.region(last).image_offset(vk::Offset3D { x, y, z }).image_extent(one)]
}

fn read_far_corner(gpu: &Gpu, image: &Image) -> Rgba {
    let texel = gpu.buffer(&[[9_u8; 4]]);
    gpu.run(|cmd| cmd.copy_image_to_buffer(image, &texel, &far_corner(image)));
    texel.read()[0]
}

#[test]
fn images_as_long_as_each_axis_allows_are_sampled_and_stored_to_at_their_ends() {
    use vk::ImageType as Type;
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let (side, volume) = (limits.max_image_dimension2_d, limits.max_image_dimension3_d);
    let layers = limits.max_image_array_layers;
    for (kind, [width, height, depth], layers, name, index) in [
        (Type::TYPE_1D, [limits.max_image_dimension1_d, 1, 1], 1, "1D", "int"),
        (Type::TYPE_1D, [2, 1, 1], layers, "1DArray", "ivec2"),
        (Type::TYPE_2D, [side, 2, 1], 1, "2D", "ivec2"),
        (Type::TYPE_2D, [2, side, 1], 1, "2D", "ivec2"),
        (Type::TYPE_2D, [2, 2, 1], layers, "2DArray", "ivec3"),
        (Type::TYPE_3D, [volume, 2, 2], 1, "3D", "ivec3"),
        (Type::TYPE_3D, [2, volume, 2], 1, "3D", "ivec3"),
        (Type::TYPE_3D, [2, 2, volume], 1, "3D", "ivec3"),
    ] {
        let info = image_info(vk::Format::R32_UINT, 1, 1, Usage::SAMPLED | Usage::STORAGE);
        let extent = vk::Extent3D { width, height, depth };
        let image = gpu.image(&info.image_type(kind).extent(extent).array_layers(layers));
        let count = width * height * depth * layers;
        image.write(&Vec::from_iter(1..=count));
        let stored = format!("layout(binding = 1, r32ui) uniform uimage{name} image;");
        let body = "result.x = imageAtomicAdd(image, imageSize(image) - 1, 5);";
        let old = evaluate(&gpu, &stored, body, vec![Binding::storage_image(&image)]);
        let sampled = format!("layout(binding = 1) uniform usampler{name} image;");
        let body = format!(
            "{index} size = textureSize(image, 0); result = texelFetch(image, size - 1, 0);"
        );
        let sampler = gpu.sampler(vk::Filter::NEAREST);
        let new = evaluate(&gpu, &sampled, &body, vec![Binding::combined(&image, *sampler)]);
        assert_eq!([old[0], new[0]], [count, count + 5], "{extent:?} with {layers} layers");
    }
}

#[test]
fn the_largest_cube_is_sampled_in_the_corner_of_its_last_face() {
    let gpu = Gpu::new();
    let side = gpu.properties.limits.max_image_dimension_cube;
    // The hosts clear all of an image before it is used, so only WebGPU's size is affordable.
    let side = side.min(8192);
    let info = image_info(vk::Format::R8_UINT, side, side, Usage::SAMPLED).array_layers(6);
    let image = gpu.image(&info.flags(vk::ImageCreateFlags::CUBE_COMPATIBLE));
    let (cube, texel) =
        (gpu.create(&image.view_info(vk::ImageViewType::CUBE)), gpu.buffer(&[7_u8]));
    gpu.run(|cmd| cmd.copy_buffer_to_image(&texel, &image, &far_corner(&image)));
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let binding = Binding::image(vk::DescriptorType::COMBINED_IMAGE_SAMPLER, *cube, *sampler);
    let body =
        format!("float e = 1.0 / {side} - 1.0; result = textureLod(cube, vec3(e, e, -1), 0);");
    let declaration = "layout(binding = 1) uniform usamplerCube cube;";
    assert_eq!(evaluate(&gpu, declaration, &body, vec![binding])[0], 7);
}

#[test]
fn the_widest_and_the_tallest_framebuffer_are_drawn_to_their_ends() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let pipeline = gpu.graphics(FULL_SCREEN, WHITE_FRAGMENT).build();
    for (width, height) in [(limits.max_framebuffer_width, 2), (2, limits.max_framebuffer_height)] {
        let target = gpu.target(width, height);
        gpu.run(|cmd| cmd.bind(&pipeline).render(&target, || cmd.draw(0..3)));
        target.pixels().assert_all(WHITE);
    }
}

#[test]
fn a_framebuffer_can_be_larger_than_any_buffer_of_webgpu() {
    let gpu = Gpu::new();
    let target = gpu.target(8192, 8192);
    let pipeline = gpu.graphics(FULL_SCREEN, WHITE_FRAGMENT).build();
    let extent = vk::Extent2D { width: 1, height: 1 };
    let corner = vk::Rect2D { offset: vk::Offset2D { x: 8191, y: 8191 }, extent };
    gpu.run(|cmd| cmd.bind(&pipeline).render(&target, || cmd.set_scissor(0, &[corner]).draw(0..3)));
    assert_eq!(read_far_corner(&gpu, &target), WHITE);
}

#[test]
fn the_last_of_the_most_framebuffer_layers_is_cleared() {
    let gpu = Gpu::new();
    let layers = gpu.properties.limits.max_framebuffer_layers;
    let info = image_info(vk::Format::R8G8B8A8_UNORM, 1, 1, Usage::COLOR_ATTACHMENT);
    let target = gpu.image(&info.array_layers(layers));
    let color = vk::ClearColorValue { float32: [1.0; 4] };
    let attachments = [vk::RenderingAttachmentInfo::default()
        .image_view(target.view())
        .image_layout(vk::ImageLayout::GENERAL)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .clear_value(vk::ClearValue { color })];
    let info = vk::RenderingInfo::default().render_area(Targets::new(&target).area);
    let info = info.layer_count(layers).color_attachments(&attachments);
    gpu.run(|cmd| cmd.begin_rendering(&info).end_rendering().barrier());
    target.pixels().assert_all(WHITE);
}

#[test]
fn the_most_views_see_the_highest_instance() {
    const VERTEX: &str = "#version 450
        #extension GL_EXT_multiview : require
        layout(location = 0) flat out uvec2 seen;
        void main() {
            seen = uvec2(gl_ViewIndex, gl_InstanceIndex);
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
        }";
    const FRAGMENT: &str = "
        layout(location = 0) flat in uvec2 seen;
        layout(location = 0) out uvec2 color;
        void main() { color = seen; }";
    let gpu = Gpu::new();
    let limits = properties::<vk::PhysicalDeviceVulkan11Properties>(&gpu);
    let (views, instance) = (limits.max_multiview_view_count, limits.max_multiview_instance_index);
    let info = image_info(vk::Format::R32G32_UINT, 1, 1, Usage::COLOR_ATTACHMENT);
    let target = gpu.image(&info.array_layers(views));
    let targets = Targets { view_mask: (1 << views) - 1, ..Targets::new(&target) };
    let pipeline = gpu.graphics(VERTEX, FRAGMENT).targets(&targets).build();
    gpu.run(|cmd| {
        cmd.render(&targets, || cmd.bind(&pipeline).draw_instanced(3, 1, 0, instance - 1))
    });
    target.read::<[u32; 2]>().assert_each(|_, view| [view, instance - 1]);
}

#[test]
fn the_largest_viewport_reaches_each_of_its_bounds() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let [width, height] = limits.max_viewport_dimensions.map(|side| side as f32);
    let [least, most] = limits.viewport_bounds_range;
    let vertex = "void main() { gl_Position = vec4((gl_VertexIndex & ivec2(1, 2)) * vec2(8, 4) - 2, 0, 1); }";
    let (target, pipeline) = (gpu.target(4, 4), gpu.graphics(vertex, WHITE_FRAGMENT).build());
    for ([x, y], height, covered) in [
        ([2.0 - width, 2.0 - height], height, 4),
        ([3.0, height], -height, 4),
        ([least, least], height, 0),
        ([most - width, most - height], height, 0),
        ([most - width, most], -height, 0),
    ] {
        // Lavapipe 22.3 draws nothing through a viewport that starts so far above its target.
        if gpu.name().contains("llvmpipe") && y < 0.0 && covered > 0 {
            continue;
        }
        let viewport = vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 };
        gpu.run(|cmd| {
            cmd.bind(&pipeline).render(&target, || cmd.set_viewport(0, &[viewport]).draw(0..3))
        });
        assert_eq!(target.pixels().count(WHITE), covered, "{viewport:?}");
    }
}

#[test]
fn texel_offsets_reach_both_ways() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let row = gpu.texture(vk::Format::R32_UINT, 128, 1, &Vec::from_iter(0..128_u32));
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let near = [limits.min_texel_offset, limits.max_texel_offset as i32];
    let far = [limits.min_texel_gather_offset, limits.max_texel_gather_offset as i32];
    let samples = near.map(|by| format!("textureLodOffset(row, at, 0, ivec2({by}, 0)).x"));
    let gathers = far.map(|by| format!("textureGatherOffset(row, at, ivec2({by}, 0)).x"));
    let body = format!(
        "vec2 at = vec2(64.75 / 128, 0.5); result = uvec4({});",
        [samples, gathers].concat().join(", ")
    );
    let declaration = "layout(binding = 1) uniform usampler2D row;";
    let found = evaluate(&gpu, declaration, &body, vec![Binding::combined(&row, *sampler)]);
    assert_eq!(found, [near[0], near[1], far[0], far[1]].map(|by| (64 + by) as u32));
}

#[test]
fn the_largest_bias_and_anisotropy_choose_their_levels() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let image = gpu.image(&image_info(vk::Format::R8_UNORM, 8, 8, Usage::SAMPLED).mip_levels(4));
    for level in 0..4 {
        image.write_layers(image.level(level), &vec![level as u8 * 10; 64 >> (2 * level)]);
    }
    for bias in [limits.max_sampler_lod_bias, -limits.max_sampler_lod_bias] {
        let info = vk::SamplerCreateInfo::default().mip_lod_bias(bias).max_lod(vk::LOD_CLAMP_NONE);
        let info = info.min_filter(vk::Filter::LINEAR).mag_filter(vk::Filter::LINEAR);
        let info = info.mipmap_mode(vk::SamplerMipmapMode::LINEAR).anisotropy_enable(true);
        let sampler = gpu.create(&info.max_anisotropy(limits.max_sampler_anisotropy));
        let body =
            format!("result = uvec4(textureLod(image, vec2(0.5), 2.0 - {bias:?}) * 255.0 + 0.5);");
        let declaration = "layout(binding = 1) uniform sampler2D image;";
        let found = evaluate(&gpu, declaration, &body, vec![Binding::combined(&image, *sampler)]);
        assert_eq!(found[0], 20, "with a bias of {bias}");
    }
}

#[test]
fn the_most_samplers_all_differ_and_are_used_in_one_submission() {
    const COUNT_RED: &str = "
        layout(binding = 0) buffer Sum { uint sum; };
        layout(binding = 1) uniform sampler2D image;
        void main() { sum += uint(textureLod(image, vec2(0.5), 0).r); }";
    let gpu = Gpu::new();
    let count = gpu.properties.limits.max_sampler_allocation_count;
    let (image, sum) =
        (gpu.texture(vk::Format::R8G8B8A8_UNORM, 1, 1, &[RED]), gpu.buffer(&[0_u32]));
    let info = |number| vk::SamplerCreateInfo::default().max_lod(1.0 + number as f32 / 512.0);
    let samplers = Vec::from_iter((0..count).map(|number| gpu.create(&info(number))));
    let set = |it: &Owned<vk::Sampler>| {
        gpu.set(&[Binding::storage(&sum), Binding::combined(&image, **it)])
    };
    let sets = Vec::from_iter(samplers.iter().map(set));
    let pipeline = gpu.compute(COUNT_RED, &[&sets[0]]);
    gpu.run(|cmd| sets.iter().for_each(|set| cmd.bind(&pipeline).sets(&[set]).dispatch(1, 1, 1)));
    assert_eq!(sum.read::<u32>(), [count]);
}
