//! Copies between buffers and images, above all those that WebGPU's own copies refuse.

use crate::harness::*;
use vk::{Format as F, ImageAspectFlags as Aspects};

/// Bytes without a short period, so that a misplaced one shows.
fn noise(length: usize) -> Vec<u8> {
    (0..length as u32).map(|index| (index.wrapping_mul(0x9e37_79b1) >> 23) as u8).collect()
}

fn info(format: F, width: u32, height: u32) -> vk::ImageCreateInfo<'static> {
    image_info(format, width, height, vk::ImageUsageFlags::empty())
}

fn image_copy(
    from: &Image,
    start: [i32; 3],
    to: &Image,
    end: [i32; 3],
    size: [u32; 3],
) -> vk::ImageCopy {
    let offset = |[x, y, z]: [i32; 3]| vk::Offset3D { x, y, z };
    vk::ImageCopy {
        src_subresource: from.level(0),
        src_offset: offset(start),
        dst_subresource: to.level(0),
        dst_offset: offset(end),
        extent: vk::Extent3D { width: size[0], height: size[1], depth: size[2] },
    }
}

#[test]
fn buffers_copy_at_every_alignment_and_within_themselves() {
    let gpu = Gpu::new();
    let bytes = noise(64);
    let source = gpu.buffer(&bytes);
    let regions = Vec::from_iter((0..16).map(|index| vk::BufferCopy {
        src_offset: index % 4,
        dst_offset: 64 + index * 24 + index / 4,
        size: 1 + index,
    }));
    let mut expected = [bytes.clone(), vec![0xee; 16 * 24]].concat();
    let (other, itself) = (gpu.buffer(&expected), gpu.buffer(&expected));
    gpu.run(|cmd| {
        cmd.copy_buffer(&source, &other, &regions);
        cmd.copy_buffer(&itself, &itself, &regions);
    });
    for region in regions {
        let start = region.src_offset as usize;
        expected.copy_within(start..start + region.size as usize, region.dst_offset as usize);
    }
    assert_eq!(other.read::<u8>(), expected);
    assert_eq!(itself.read::<u8>(), expected);
}

#[test]
fn a_long_unaligned_copy_goes_in_pieces() {
    let gpu = Gpu::new();
    let bytes = noise(17 << 20);
    let (source, destination) = (gpu.buffer(&bytes), gpu.buffer(&vec![7_u8; bytes.len()]));
    let region = vk::BufferCopy { src_offset: 3, dst_offset: 1, size: bytes.len() as u64 - 3 };
    gpu.run(|cmd| cmd.copy_buffer(&source, &destination, &[region]));
    assert!(destination.read::<u8>() == [&[7], &bytes[3..], &[7, 7]].concat());
}

#[test]
fn fills_and_updates_write_their_words_alone() {
    let gpu = Gpu::new();
    let buffer = gpu.buffer(&[1_u8; 30]);
    gpu.run(|cmd| {
        cmd.fill_buffer(&buffer, 4, 4, 0);
        cmd.update_buffer(&buffer, 12, &[2, 3, 4, 5]);
        cmd.fill_buffer(&buffer, 20, vk::WHOLE_SIZE, 0xff80_0001);
    });
    let words = [[1; 4], [0; 4], [1; 4], [2, 3, 4, 5], [1; 4], [1, 0, 128, 255], [1, 0, 128, 255]];
    assert_eq!(buffer.read::<u8>(), [words.as_flattened(), &[1, 1]].concat());
}

#[test]
fn every_code_of_a_widened_format_comes_back() {
    let gpu = Gpu::new();
    let codes = Vec::from_iter(0..=u16::MAX);
    for format in [
        F::R5G6B5_UNORM_PACK16,
        F::B4G4R4A4_UNORM_PACK16,
        F::A1R5G5B5_UNORM_PACK16,
        F::R8G8_SNORM,
        F::R16_UNORM,
        F::R16_SNORM,
    ] {
        let image = gpu.attachment(format, 256, 256, 1);
        image.write(&codes);
        image.read().assert_each(|x, y| (y * 256 + x) as u16);
    }
}

#[test]
fn depth_comes_back_exactly() {
    let gpu = Gpu::new();
    let codes = Vec::from_iter((0..4096_u32).map(|index| index * 4097));
    let image = gpu.attachment(F::X8_D24_UNORM_PACK32, 64, 64, 1);
    image.write(&codes);
    let read = image.read::<u32>().texels;
    assert_eq!(Vec::from_iter(read.iter().map(|code| code & 0xff_ffff)), codes);

    let depths = [0.0_f32, 1e-20, 0.1, 0.999_999_94, 1.0];
    assert_eq!(gpu.texture(F::D32_SFLOAT, 5, 1, &depths).read::<f32>().texels, depths);
}

#[test]
fn odd_pitches_leave_the_bytes_between_rows_alone() {
    let gpu = Gpu::new();
    for (format, size, offset) in
        [(F::R8_UNORM, 1, 3), (F::R5G6B5_UNORM_PACK16, 2, 6), (F::D16_UNORM, 2, 4)]
    {
        let image = gpu.image(&info(format, 8, 8).array_layers(2));
        let region = vk::BufferImageCopy {
            buffer_offset: offset as u64,
            buffer_row_length: 7,
            buffer_image_height: 4,
            image_subresource: image.level(0),
            image_offset: vk::Offset3D { x: 1, y: 2, z: 0 },
            image_extent: vk::Extent3D { width: 5, height: 3, depth: 1 },
        };
        let bytes = noise(128);
        let (source, destination) = (gpu.buffer(&bytes), gpu.buffer(&[0xee_u8; 128]));
        gpu.run(|cmd| {
            cmd.copy_buffer_to_image(&source, &image, &[region]);
            cmd.copy_image_to_buffer(&image, &destination, &[region]);
        });
        let mut expected = [0xee; 128];
        for start in [0, 1, 2, 4, 5, 6].map(|row| offset + row * 7 * size) {
            expected[start..][..5 * size].copy_from_slice(&bytes[start..][..5 * size]);
        }
        assert_eq!(destination.read::<u8>(), expected, "{format:?}");
    }
}

#[test]
fn part_of_one_aspect_is_copied_and_the_rest_stays() {
    let gpu = Gpu::new();
    let [from, to] = [(); 2].map(|()| gpu.attachment(F::D32_SFLOAT_S8_UINT, 17, 16, 1));
    let [depth, stencil] =
        [Aspects::DEPTH, Aspects::STENCIL].map(|it| from.level(0).aspect_mask(it));
    from.write_layers(
        stencil,
        &Vec::from_iter((0..17 * 16).map(|at| (at / 17 * 16 + at % 17) as u8)),
    );
    let region = image_copy(&from, [0; 3], &to, [1, 0, 0], [16, 16, 1]);
    gpu.run(|cmd| {
        cmd.clear_depth_stencil(&to, 0.25, 0x5a);
        cmd.copy_image(&from, &to, &[region.src_subresource(stencil).dst_subresource(stencil)]);
    });
    to.read_layers(depth).assert_all(0.25_f32);
    to.read_layers(stencil).assert_each(|x, y| if x == 0 { 0x5a } else { (y * 16 + x - 1) as u8 });
}

#[test]
fn layers_become_depth_slices_of_another_format() {
    let gpu = Gpu::new();
    let words: Vec<u32> = bytemuck::pod_collect_to_vec(&noise(3 * 3 * 2 * 4));
    let layers = gpu.image(&info(F::R32_UINT, 3, 3).array_layers(2));
    layers.write(&words);
    for format in [F::R32_UINT, F::R16G16_SFLOAT, F::A2R10G10B10_UNORM_PACK32] {
        let extent = vk::Extent3D { width: 3, height: 3, depth: 2 };
        let volume =
            gpu.image(&info(format, 3, 3).image_type(vk::ImageType::TYPE_3D).extent(extent));
        let region = image_copy(&layers, [0; 3], &volume, [0; 3], [3, 3, 2]);
        gpu.run(|cmd| cmd.copy_image(&layers, &volume, &[region]));
        assert_eq!(volume.read::<u32>().texels, words, "{format:?}");
    }
}

#[test]
fn blocks_of_an_odd_sized_compressed_image_become_texels() {
    let gpu = Gpu::new();
    let blocks: Vec<u64> = bytemuck::pod_collect_to_vec(&noise(3 * 2 * 8));
    let compressed = gpu.texture(F::BC1_RGBA_UNORM_BLOCK, 9, 6, &blocks);
    let plain = gpu.image(&info(F::R16G16B16A16_UINT, 3, 2));
    let region = image_copy(&compressed, [0; 3], &plain, [0; 3], [9, 6, 1]);
    gpu.run(|cmd| cmd.copy_image(&compressed, &plain, &[region]));
    assert_eq!(plain.read::<u64>().texels, blocks);
}

#[test]
fn an_image_copies_within_one_subresource() {
    let gpu = Gpu::new();
    let image = gpu.texture(F::R8G8B8A8_UNORM, 4, 1, &[RED, GREEN, BLUE, WHITE]);
    let region = image_copy(&image, [0; 3], &image, [2, 0, 0], [2, 1, 1]);
    gpu.run(|cmd| cmd.copy_image(&image, &image, &[region]));
    assert_eq!(image.pixels().texels, [RED, GREEN, RED, GREEN]);
}

#[test]
fn part_of_a_multisampled_image_keeps_its_samples() {
    let gpu = Gpu::new();
    let [from, to] = [(); 2].map(|()| gpu.attachment(F::R8G8B8A8_UNORM, 2, 1, 4));
    let numbered = "
        layout(location = 0) out vec4 color;
        void main() { color = vec4(gl_SampleID * 10 + 10) / 255.0; }";
    let pipeline = gpu.graphics(FULL_SCREEN, numbered).targets(&from).build();
    gpu.run(|cmd| {
        cmd.render(&from, || cmd.bind(&pipeline).draw(0..3));
        cmd.clear_color(&to, [1.0; 4]);
        cmd.copy_image(&from, &to, &[image_copy(&from, [0; 3], &to, [1, 0, 0], [1; 3])]);
    });
    let samples = gpu.buffer(&[0_u32; 8]);
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let set = gpu.set(&[Binding::combined(&to, *sampler), Binding::storage(&samples)]);
    let fetch = "
        layout(binding = 0) uniform sampler2DMS image;
        layout(binding = 1) buffer Data { uint data[]; };
        void main() {
            int at = int(gl_WorkGroupID.x);
            data[at] = uint(round(texelFetch(image, ivec2(at / 4, 0), at % 4).r * 255.0));
        }";
    let pipeline = gpu.compute(fetch, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(8, 1, 1));
    assert_eq!(samples.read::<u32>(), [255, 255, 255, 255, 10, 20, 30, 40]);
}

#[test]
fn copied_depth_equals_the_depth_that_was_drawn() {
    let gpu = Gpu::new();
    let [drawn, copied] = [(); 2].map(|()| gpu.attachment(F::X8_D24_UNORM_PACK32, 2, 1, 1));
    let color = gpu.target(2, 1);
    let targets = Targets::new(&color).and(&copied).load();
    let builder = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).targets(&targets);
    let pipeline = builder.depth_test(vk::CompareOp::EQUAL).build();
    gpu.run(|cmd| {
        cmd.clear_color(&color, [0.0; 4]);
        cmd.clear_depth_stencil(&drawn, 0.1, 0);
        cmd.clear_depth_stencil(&copied, 1.0, 0);
        cmd.copy_image(&drawn, &copied, &[image_copy(&drawn, [0; 3], &copied, [1, 0, 0], [1; 3])]);
        cmd.bind(&pipeline).push(&[1.0_f32; 4]).render(&targets, || {
            cmd.set_viewport(0, &[targets.viewport().min_depth(0.1)]).draw(0..3);
        });
    });
    assert_eq!(color.pixels().texels, [CLEAR, WHITE]);
}
