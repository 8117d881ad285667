//! Images whose texels live in more than one place: in memory, in other formats or in an alias.

use crate::harness::*;
use vk::{Format as F, ImageCreateFlags as Flags, ImageLayout as Layout, ImageUsageFlags as Usage};

const STRETCHED: &str = "
    layout(binding = 0) uniform sampler2D image;
    layout(location = 0) out vec4 color;
    void main() { color = texture(image, gl_FragCoord.xy / vec2(textureSize(image, 0))); }";

/// Calls `test` with a function that draws a view, texel for texel, by one command buffer.
fn with_sampled(
    gpu: &Gpu,
    view: vk::ImageView,
    [width, height]: [u32; 2],
    test: impl FnOnce(&dyn Fn() -> Pixels<Rgba>),
) {
    let (target, sampler) = (gpu.target(width, height), gpu.sampler(vk::Filter::NEAREST));
    let set =
        gpu.set(&[Binding::image(vk::DescriptorType::COMBINED_IMAGE_SAMPLER, view, *sampler)]);
    let pipeline = gpu.graphics(FULL_SCREEN, STRETCHED).sets(&[&set]).build();
    let commands =
        gpu.record(|cmd| cmd.render(&target, || cmd.bind(&pipeline).sets(&[&set]).draw(0..3)));
    test(&|| {
        commands.run();
        target.pixels()
    });
}

const WHOLE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

/// A linear image of 1 by 2 texels, whose memory was mapped and written before it was bound.
struct Linear<'g> {
    view: Owned<'g, vk::ImageView>,
    image: Owned<'g, vk::Image>,
    memory: Owned<'g, vk::DeviceMemory>,
    rows: [*mut Rgba; 2],
}

impl<'g> Linear<'g> {
    fn new(gpu: &'g Gpu, texels: [Rgba; 2]) -> Self {
        let info = image_info(F::R8G8B8A8_UNORM, 1, 2, Usage::SAMPLED);
        let image: Owned<vk::Image> = gpu
            .create(&info.tiling(vk::ImageTiling::LINEAR).initial_layout(Layout::PREINITIALIZED));
        let first = vk::ImageSubresource::default().aspect_mask(WHOLE.aspect_mask);
        let mappable =
            vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        // SAFETY: the memory is mappable and made to the image's requirements, so it holds both rows.
        let (memory, rows) = unsafe {
            let memory = gpu.allocate(gpu.device.get_image_memory_requirements(*image), mappable);
            let mapped =
                gpu.device.map_memory(*memory, 0, vk::WHOLE_SIZE, Default::default()).unwrap();
            let layout = gpu.device.get_image_subresource_layout(*image, first);
            let rows = [0, 1].map(|y| {
                mapped.add((layout.offset + y * layout.row_pitch) as usize).cast::<Rgba>()
            });
            rows.iter().zip(texels).for_each(|(row, texel)| row.write(texel));
            gpu.device.bind_image_memory(*image, *memory, 0).unwrap();
            (memory, rows)
        };
        gpu.run(|cmd| cmd.transition(*image, WHOLE, Layout::PREINITIALIZED, Layout::GENERAL));
        let view = vk::ImageViewCreateInfo::default()
            .image(*image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(info.format)
            .subresource_range(WHOLE);
        Self { view: gpu.create(&view), image, memory, rows }
    }

    fn read(&self) -> [Rgba; 2] {
        // SAFETY: the mapping lives as long as the memory, and the device is idle.
        self.rows.map(|row| unsafe { row.read() })
    }

    fn write(&self, y: usize, texel: Rgba) {
        // SAFETY: as in `read`.
        unsafe { self.rows[y].write(texel) };
    }
}

#[test]
fn a_linear_image_shows_what_was_written_before_it_was_bound() {
    let gpu = Gpu::new();
    let image = Linear::new(&gpu, [RED, GREEN]);
    with_sampled(&gpu, *image.view, [1, 2], |sample| assert_eq!(sample().texels, [RED, GREEN]));
}

#[test]
fn a_linear_image_follows_its_persistent_mapping() {
    let gpu = Gpu::new();
    let image = Linear::new(&gpu, [RED, GREEN]);
    with_sampled(&gpu, *image.view, [1, 2], |sample| {
        for texel in [BLUE, WHITE, BLACK] {
            image.write(1, texel);
            assert_eq!(sample().texels, [RED, texel]);
        }
    });
}

#[test]
fn a_linear_image_sees_the_stores_of_the_dispatch_that_last_sampled_it() {
    let gpu = Gpu::new();
    let image = Linear::new(&gpu, [RED, GREEN]);
    let pitch = image.rows[1].addr() - image.rows[0].addr();
    let info = vk::BufferCreateInfo::default().usage(vk::BufferUsageFlags::STORAGE_BUFFER);
    let alias = gpu.create(&info.size(pitch as u64 + 4));
    // SAFETY: the buffer is new, and the layer checks that the memory suits it.
    unsafe { gpu.device.bind_buffer_memory(*alias, *image.memory, 0) }.unwrap();

    let (seen, sampler) = (gpu.buffer(&[CLEAR]), gpu.sampler(vk::Filter::NEAREST));
    let texels = Binding::image(vk::DescriptorType::COMBINED_IMAGE_SAMPLER, *image.view, *sampler);
    let rows = Binding::buffer(vk::DescriptorType::STORAGE_BUFFER, *alias, 0, vk::WHOLE_SIZE);
    let sets = [rows, Binding::storage(&seen)].map(|words| gpu.set(&[words, texels.clone()]));
    let copy_row_to_last_word = "
        layout(binding = 0) buffer Words { uint words[]; };
        layout(binding = 1) uniform sampler2D image;
        layout(push_constant) uniform Push { int row; };
        void main() {
            words[words.length() - 1] = packUnorm4x8(texelFetch(image, ivec2(0, row), 0));
        }";
    let pipeline = gpu.compute(copy_row_to_last_word, &[&sets[0]]);
    gpu.run(|cmd| {
        for (row, set) in (0_i32..).zip(&sets) {
            cmd.bind(&pipeline).sets(&[set]).push(&row).dispatch(1, 1, 1);
        }
    });
    assert_eq!(seen.read::<Rgba>(), [RED]);
}

#[test]
fn copies_and_blits_into_a_linear_image_reach_the_host() {
    let gpu = Gpu::new();
    let linear = Linear::new(&gpu, [RED, GREEN]);
    let source = gpu.texture(F::B8G8R8A8_UNORM, 1, 1, &[[1_u8, 2, 3, 4]]);
    let (from, to, layers) = (*source.handle, *linear.image, source.level(0));
    let copy = vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers);
    let corner = |x, y, z| vk::Offset3D { x, y, z };
    let blit = vk::ImageBlit {
        src_subresource: layers,
        src_offsets: [corner(0, 0, 0), corner(1, 1, 1)],
        dst_subresource: layers,
        dst_offsets: [corner(0, 1, 0), corner(1, 2, 1)],
    };
    gpu.run(|cmd| {
        let (device, general) = (&gpu.device, Layout::GENERAL);
        let (copy, nearest) = (copy.extent(source.extent), vk::Filter::NEAREST);
        // SAFETY: the buffer is recording, and the layer checks the arguments.
        unsafe {
            device.cmd_copy_image(cmd.handle, from, general, to, general, &[copy]);
            cmd.barrier();
            device.cmd_blit_image(cmd.handle, from, general, to, general, &[blit], nearest);
        }
        cmd.barrier();
    });
    assert_eq!(linear.read(), [[1, 2, 3, 4], [3, 2, 1, 4]]);
}

#[test]
fn a_view_in_another_format_follows_the_image() {
    let gpu = Gpu::new();
    let image =
        gpu.image(&image_info(F::R32_UINT, 2, 1, Usage::SAMPLED).flags(Flags::MUTABLE_FORMAT));
    let view = gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D).format(F::R8G8B8A8_UNORM));
    with_sampled(&gpu, *view, [2, 1], |sample| {
        for texels in [[RED, GREEN], [BLUE, WHITE]] {
            image.write(&texels);
            assert_eq!(sample().texels, texels);
        }
    });
}

#[test]
fn an_odd_sized_compressed_image_samples_at_its_own_size() {
    let gpu = Gpu::new();
    // A red block and a blue one, each with a second row that RGBA would make transparent.
    let blocks = [[0xf800_u16, 0xf800, 0xff00, 0], [0x001f, 0x001f, 0xff00, 0]];
    let image = gpu.texture(F::BC1_RGB_UNORM_BLOCK, 5, 2, &blocks);
    with_sampled(&gpu, image.view(), [5, 2], |sample| {
        sample().assert_each(|x, y| match (x, y) {
            (0..4, 0) => RED,
            (4, 0) => BLUE,
            _ => BLACK,
        });
    });
}

#[test]
fn etc2_and_astc_are_decoded_where_the_host_has_them() {
    // Each block is one colour: in ETC2 a base plus 2, and in ASTC a void extent.
    let etc2: &[u8] = &[0x88, 0x44, 0x22, 0, 0, 0, 0, 0];
    let astc: &[u8] =
        &[0xfc, 0xfd, 255, 255, 255, 255, 255, 255, 138, 138, 70, 70, 36, 36, 255, 255];
    let gpu = Gpu::new();
    // SAFETY: the physical device is live.
    let features = unsafe { gpu.instance.get_physical_device_features(gpu.physical) };
    for (format, offered, block, sides) in [
        (F::ETC2_R8G8B8_UNORM_BLOCK, features.texture_compression_etc2, etc2, [4, 3]),
        (F::ASTC_5X5_UNORM_BLOCK, features.texture_compression_astc_ldr, astc, [5, 4]),
    ] {
        let has_features = !gpu.format_properties(format).optimal_tiling_features.is_empty();
        assert_eq!(has_features, offered == vk::TRUE, "{format:?}");
        for side in sides.into_iter().filter(|_| has_features) {
            let image = gpu.texture(format, side, side, block);
            with_sampled(&gpu, image.view(), [side; 2], |sample| {
                sample().assert_each(|_, _| [138, 70, 36, 255])
            });
        }
    }
}

#[test]
fn identical_images_on_one_memory_share_their_texels() {
    let gpu = Gpu::new();
    let info = image_info(F::R8G8B8A8_UNORM, 2, 1, Usage::empty()).flags(Flags::ALIAS);
    let mut image = gpu.image(&info);
    let alias: Owned<vk::Image> = gpu.create(&info);
    // SAFETY: the memory was made for an identical image.
    unsafe {
        gpu.device.bind_image_memory(*alias, *image.memory, 0).unwrap();
    }
    gpu.run(|cmd| cmd.transition(*alias, WHOLE, Layout::UNDEFINED, Layout::GENERAL));
    image.write(&[RED, GREEN]);
    image.handle = alias;
    assert_eq!(image.pixels().texels, [RED, GREEN]);
}

#[test]
fn an_image_that_is_too_large_is_out_of_memory() {
    let gpu = Gpu::without_validation();
    let info = image_info(F::R32G32B32A32_SFLOAT, 4096, 4096, Usage::SAMPLED).array_layers(256);
    // SAFETY: `info` points to nothing else.
    let result = unsafe { gpu.device.create_image(&info, None) };
    assert_eq!(result, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
}
