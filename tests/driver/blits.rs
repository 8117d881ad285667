//! Blits, clears and resolves: the transfers that convert values.

use crate::harness::*;
use vk::{Filter, Format as F};

type Corners = [[i32; 3]; 2];

fn blit(
    gpu: &Gpu,
    from: &Image,
    source: Corners,
    to: &Image,
    destination: Corners,
    filter: Filter,
) {
    let offsets = |corners: Corners| corners.map(|[x, y, z]| vk::Offset3D { x, y, z });
    let region = vk::ImageBlit {
        src_subresource: from.level(0),
        src_offsets: offsets(source),
        dst_subresource: to.level(0),
        dst_offsets: offsets(destination),
    };
    gpu.run(|cmd| cmd.blit_image(from, to, &[region], filter));
}

fn row(width: i32) -> Corners {
    [[0; 3], [width, 1, 1]]
}

#[test]
fn a_blit_flips_and_scales() {
    let gpu = Gpu::new();
    let source = gpu.texture(F::R8G8B8A8_UNORM, 2, 2, &[RED, GREEN, BLUE, WHITE]);
    let target = gpu.target(4, 2);
    blit(&gpu, &source, [[2, 0, 0], [0, 2, 1]], &target, [[0, 2, 0], [4, 0, 1]], Filter::NEAREST);
    assert_eq!(target.pixels().texels, [WHITE, WHITE, BLUE, BLUE, GREEN, GREEN, RED, RED]);
}

#[test]
fn a_blit_filters_srgb_in_linear_light_and_across_slices() {
    let gpu = Gpu::new();
    let info = image_info(F::R8G8B8A8_SRGB, 1, 1, vk::ImageUsageFlags::empty());
    let extent = vk::Extent3D { width: 1, height: 1, depth: 2 };
    let volume = gpu.image(&info.image_type(vk::ImageType::TYPE_3D).extent(extent));
    volume.write(&[BLACK, WHITE]);
    let target = gpu.image(&info);
    blit(&gpu, &volume, [[0; 3], [1, 1, 2]], &target, row(1), Filter::LINEAR);
    target.pixels().assert_near(1, |_, _| [188, 188, 188, 255]);
}

#[test]
fn a_blit_stays_within_one_image() {
    let gpu = Gpu::new();
    let image = gpu.texture(F::R8G8B8A8_UNORM, 3, 1, &[RED, GREEN, BLUE]);
    blit(&gpu, &image, row(1), &image, [[1, 0, 0], [3, 1, 1]], Filter::NEAREST);
    image.pixels().assert_all(RED);
}

#[test]
fn blits_convert_between_formats() {
    let gpu = Gpu::new();
    let packed = gpu.texture(F::R5G6B5_UNORM_PACK16, 2, 1, &[0xf800_u16, 0x001f]);
    let signed = gpu.texture(F::R8G8B8A8_SNORM, 2, 1, &[0_u32; 2]);
    blit(&gpu, &packed, row(2), &signed, row(2), Filter::NEAREST);
    assert_eq!(signed.pixels().texels, [[127, 0, 0, 127], [0, 0, 127, 127]]);

    let wide = gpu.texture(F::R32_SINT, 3, 1, &[-1000, -5, 1000]);
    let narrow = gpu.texture(F::R8_SINT, 3, 1, &[0_i8; 3]);
    blit(&gpu, &wide, row(3), &narrow, row(3), Filter::NEAREST);
    assert_eq!(narrow.read::<i8>().texels, [-128, -5, 127]);

    let depth = gpu.texture(F::D16_UNORM, 2, 1, &[1_u16, 40_000]);
    let stretched = gpu.texture(F::D16_UNORM, 4, 1, &[0_u16; 4]);
    blit(&gpu, &depth, row(2), &stretched, row(4), Filter::NEAREST);
    assert_eq!(stretched.read::<u16>().texels, [1, 1, 40_000, 40_000]);
}

#[test]
fn clears_keep_every_bit_of_an_integer() {
    let gpu = Gpu::new();
    let image = gpu.attachment(F::R32G32B32A32_UINT, 2, 2, 1);
    let uint32 = [u32::MAX, 0x0100_0001, 0x8000_0001, 1];
    gpu.run(|cmd| cmd.clear_color_image(&image, vk::ClearColorValue { uint32 }, &[image.range]));
    image.read().assert_all(uint32);
}

#[test]
fn formats_that_the_host_cannot_draw_into_are_cleared() {
    let gpu = Gpu::new();
    for (format, color, expected) in [
        (F::R8G8B8A8_SNORM, [-2.0, 1.0, 0.0, 0.2], 0x1900_7f81_u32),
        (F::E5B9G9R9_UFLOAT_PACK32, [1.0, 0.5, 0.0, 0.0], 16 << 27 | 128 << 9 | 256),
        (F::B10G11R11_UFLOAT_PACK32, [1.0, 2.0, 0.5, 0.0], 0x1c0 << 22 | 0x400 << 11 | 0x3c0),
    ] {
        let image = gpu.texture(format, 3, 2, &[0_u32; 6]);
        gpu.run(|cmd| cmd.clear_color(&image, color));
        image.read().assert_all(expected);
    }
}

#[test]
fn a_clear_keeps_to_its_levels_and_layers() {
    let gpu = Gpu::new();
    let info = image_info(F::R8G8B8A8_UNORM, 2, 2, vk::ImageUsageFlags::empty());
    let image = gpu.image(&info.mip_levels(2).array_layers(3));
    let rest = vk::ImageSubresourceRange {
        base_mip_level: 1,
        level_count: vk::REMAINING_MIP_LEVELS,
        base_array_layer: 1,
        layer_count: vk::REMAINING_ARRAY_LAYERS,
        ..image.range
    };
    gpu.run(|cmd| {
        cmd.clear_color(&image, [1.0; 4]);
        cmd.clear_color_image(
            &image,
            vk::ClearColorValue { float32: [1.0, 0.0, 0.0, 1.0] },
            &[rest],
        );
    });
    image.pixels().assert_all(WHITE);
    assert_eq!(image.read_layers::<Rgba>(image.level(1)).texels, [WHITE, RED, RED]);
}

#[test]
fn a_partial_resolve_averages_the_samples() {
    let gpu = Gpu::new();
    let samples = gpu.attachment(F::R8G8B8A8_UNORM, 2, 1, 4);
    let numbered = "
        layout(location = 0) out vec4 color;
        void main() { color = vec4(gl_SampleID * 20 + int(gl_FragCoord.x) * 100) / 255.0; }";
    let pipeline = gpu.graphics(FULL_SCREEN, numbered).targets(&samples).build();
    let target = gpu.texture(F::R8G8B8A8_UNORM, 2, 1, &[RED; 2]);
    let region = vk::ImageResolve::default()
        .src_subresource(samples.level(0))
        .src_offset(vk::Offset3D { x: 1, y: 0, z: 0 })
        .dst_subresource(target.level(0))
        .extent(vk::Extent3D { width: 1, height: 1, depth: 1 });
    gpu.run(|cmd| {
        cmd.render(&samples, || cmd.bind(&pipeline).draw(0..3));
        cmd.resolve_image(&samples, &target, &[region]);
    });
    assert_eq!(target.pixels().texels, [[130; 4], RED]);
}

#[test]
fn each_layer_resolves_into_its_own() {
    let gpu = Gpu::new();
    let info =
        image_info(F::R8G8B8A8_UNORM, 1, 1, vk::ImageUsageFlags::COLOR_ATTACHMENT).array_layers(2);
    let (samples, target) =
        (gpu.image(&info.samples(vk::SampleCountFlags::TYPE_4)), gpu.image(&info));
    let region = vk::ImageResolve::default()
        .src_subresource(samples.level(0))
        .dst_subresource(target.level(0))
        .extent(target.extent);
    let blue = vk::ClearColorValue { float32: [0.0, 0.0, 1.0, 1.0] };
    gpu.run(|cmd| {
        cmd.clear_color(&samples, [1.0; 4]);
        cmd.clear_color_image(&samples, blue, &[samples.range.layer_count(1)]);
        cmd.resolve_image(&samples, &target, &[region]);
    });
    assert_eq!(target.pixels().texels, [BLUE, WHITE]);
}

#[test]
fn repeated_transfers_create_nothing() {
    let finished = in_child(&[("VOW_LOG", "vow::queue=debug")], || {
        let gpu = Gpu::new();
        let (packed, target) = (gpu.attachment(F::R5G6B5_UNORM_PACK16, 3, 3, 1), gpu.target(3, 3));
        let buffer = gpu.buffer(&[0xffff_u16; 9]);
        let corners = [vk::Offset3D::default(), vk::Offset3D { x: 3, y: 3, z: 1 }];
        let region = vk::ImageBlit {
            src_subresource: packed.level(0),
            src_offsets: corners,
            dst_subresource: target.level(0),
            dst_offsets: corners,
        };
        let whole = [packed.region(packed.level(0))];
        for _ in 0..3 {
            gpu.run(|cmd| {
                cmd.copy_buffer_to_image(&buffer, &packed, &whole);
                cmd.blit_image(&packed, &target, &[region], Filter::LINEAR);
                cmd.copy_image_to_buffer(&packed, &buffer, &whole);
            });
        }
    });
    let lines = finished.assert_success().driver_lines();
    let counts =
        Vec::from_iter(lines.iter().filter_map(|line| Some(line.split_once("submit: ")?.1)));
    let [.., before, first, second, third] = counts[..] else { panic!("too few in {lines:#?}") };
    assert_ne!(before, first);
    assert_eq!([second, third], [first; 2]);
}

#[test]
fn a_volume_of_depth_and_stencil_is_flipped_in_depth() {
    let gpu = Gpu::new();
    // Slices are layers on the host, and a browser has too few of those to offer such images.
    let limits = gpu.properties.limits;
    assert_offered(limits.max_image_array_layers >= limits.max_image_dimension3_d, "3D depth");
    let info = image_info(F::D32_SFLOAT_S8_UINT, 1, 1, vk::ImageUsageFlags::empty())
        .image_type(vk::ImageType::TYPE_3D)
        .extent(vk::Extent3D { width: 1, height: 1, depth: 2 });
    let (source, target) = (gpu.image(&info), gpu.image(&info));
    let [depth, stencil] = [vk::ImageAspectFlags::DEPTH, vk::ImageAspectFlags::STENCIL]
        .map(|aspect| source.level(0).aspect_mask(aspect));
    source.write_layers(depth, &[0.25_f32, 0.75]);
    source.write_layers(stencil, &[3_u8, 200]);
    blit(&gpu, &source, [[0, 0, 2], [1, 1, 0]], &target, [[0; 3], [1, 1, 2]], Filter::NEAREST);
    assert_eq!(target.read_layers::<f32>(depth).texels, [0.75, 0.25]);
    assert_eq!(target.read_layers::<u8>(stencil).texels, [200, 3]);
}
