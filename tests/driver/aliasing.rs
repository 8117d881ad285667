//! One buffer or image in several roles at once.

use crate::descriptor_tables::as_in_a_browser;
use crate::descriptors::dispatch;
use crate::harness::*;
use vk::{DescriptorType as Type, Format, ImageUsageFlags as Usage};

#[test]
fn coherent_bindings_of_one_range_see_each_other() {
    let gpu = Gpu::new();
    let buffer = gpu.buffer(&[0_u32; 68]);
    let source = "
        layout(local_size_x = 2) in;
        layout(binding = 0) coherent buffer Whole { uint whole[]; };
        layout(binding = 1) coherent readonly buffer Tail { uint tail[]; };
        void main() {
            uint i = gl_LocalInvocationIndex;
            whole[64 + i] = 5 + i;
            memoryBarrierBuffer();
            barrier();
            whole[66 + i] = tail[1 - i] + 10 * tail.length();
        }";
    let tail = Binding::buffer(Type::STORAGE_BUFFER, *buffer.handle, 256, 8);
    dispatch(&gpu, source, &[Binding::storage(&buffer), tail]);
    assert_eq!(buffer.read::<u32>()[64..], [5, 6, 26, 25]);
}

#[test]
fn writable_bindings_may_overlap() {
    let gpu = Gpu::new();
    let buffer = gpu.buffer(&[1_u32; 66]);
    let bytes = buffer.view(Format::R8G8B8A8_UINT);
    let source = "
        layout(binding = 0) buffer Whole { uint whole[]; };
        layout(binding = 1) buffer Tail { uint tail[]; };
        layout(binding = 2, rgba8ui) writeonly uniform uimageBuffer bytes;
        void main() {
            whole[64] = 7;
            atomicAdd(tail[1], 20);
            imageStore(bytes, 63, uvec4(1, 2, 3, 4));
        }";
    let tail = Binding::buffer(Type::STORAGE_BUFFER, *buffer.handle, 256, 8);
    let texels = Binding::texels(Type::STORAGE_TEXEL_BUFFER, *bytes);
    dispatch(&gpu, source, &[Binding::storage(&buffer), tail, texels]);
    assert_eq!(buffer.read::<u32>()[62..], [1, 0x0403_0201, 7, 21]);
}

#[test]
fn images_that_share_memory_are_sampled_and_stored_in_one_dispatch() {
    let gpu = Gpu::new();
    let info = image_info(Format::R32_UINT, 2, 1, Usage::STORAGE | Usage::SAMPLED)
        .flags(vk::ImageCreateFlags::ALIAS);
    let (first, second) = (gpu.image(&info), gpu.create(&info));
    // SAFETY: the image is new, and the memory was made for one just like it.
    unsafe { gpu.device.bind_image_memory(*second, *first.memory, 0) }.unwrap();
    let (undefined, general) = (vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL);
    gpu.run(|cmd| cmd.transition(*second, first.range, undefined, general));
    let view = gpu.create(&first.view_info(vk::ImageViewType::TYPE_2D).image(*second));
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    for store in
        ["imageStore(to, ivec2(1, 0), uvec4(next))", "imageAtomicMax(to, ivec2(1, 0), next)"]
    {
        first.write(&[7_u32, 0]);
        let source = format!(
            "layout(binding = 0, r32ui) uniform uimage2D to;
            layout(binding = 1) uniform usampler2D from;
            void main() {{ uint next = texelFetch(from, ivec2(0), 0).r + 1; {store}; }}"
        );
        let from = Binding::image(Type::COMBINED_IMAGE_SAMPLER, *view, *sampler);
        dispatch(&gpu, &source, &[Binding::storage_image(&first), from]);
        assert_eq!(first.read::<u32>().texels, [7, 8], "{store}");
    }
}

#[test]
fn atomics_clears_stores_and_copies_of_one_image_stay_in_order() {
    let gpu = Gpu::new();
    let image = gpu.image(&image_info(Format::R32_UINT, 1, 1, Usage::STORAGE).array_layers(2));
    let second = image.range.base_array_layer(1).layer_count(1);
    let second =
        gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D_ARRAY).subresource_range(second));
    let second = Binding::image(Type::STORAGE_IMAGE, *second, vk::Sampler::null());
    let sets = [Binding::storage_image(&image), second].map(|binding| gpu.set(&[binding]));
    let [add, double] =
        ["imageAtomicAdd(image, at, 1)", "imageStore(image, at, 2 * imageLoad(image, at))"].map(
            |statement| {
                let source = format!(
                    "layout(binding = 0, r32ui) uniform uimage2DArray image;
                void main() {{
                    for (ivec3 at = ivec3(0); at.z < imageSize(image).z; at.z++) {statement};
                }}"
                );
                gpu.compute(&source, &[&sets[0]])
            },
        );
    let run = |cmd: &Commands, pipeline, set: usize| {
        cmd.bind(pipeline).sets(&[&sets[set]]).dispatch(1, 1, 1)
    };
    gpu.run(|cmd| {
        run(cmd, &add, 0);
        cmd.clear_color_image(&image, vk::ClearColorValue { uint32: [10; 4] }, &[image.range]);
        for (pipeline, set) in [(&add, 0), (&add, 1), (&add, 0), (&double, 1), (&add, 0)] {
            run(cmd, pipeline, set);
        }
    });
    assert_eq!(image.read::<u32>().texels, [13, 27]);
    gpu.run(|cmd| run(cmd, &add, 0));
    assert_eq!(image.read::<u32>().texels, [14, 28]);
}

#[test]
fn atomics_reach_all_of_an_image_that_no_binding_can_hold() {
    as_in_a_browser(|gpu| {
        // 273 MiB, so that rows straddle two boundaries and no one buffer holds it either.
        const SIDE: u32 = 415;
        let info = image_info(Format::R32_UINT, SIDE, SIDE, Usage::STORAGE);
        let extent = vk::Extent3D { width: SIDE, height: SIDE, depth: SIDE };
        let image = gpu.image(&info.image_type(vk::ImageType::TYPE_3D).extent(extent));
        gpu.run(|cmd| {
            cmd.clear_color_image(&image, vk::ClearColorValue { uint32: [100; 4] }, &[image.range])
        });
        let texels = [0, (1 << 25) - 1, 1 << 25, (1 << 26) - 1, 1 << 26, SIDE.pow(3) - 1];
        let texels = gpu.buffer(&texels);
        let each = |statement: &str| {
            let source = format!(
                "layout(binding = 0, r32ui) uniform uimage3D image;
                layout(binding = 1) buffer Texels {{ uint texels[]; }};
                void main() {{
                    for (int i = 0; i < texels.length(); i++) {{
                        ivec3 at = ivec3(uvec3(texels[i]) / uvec3(1, {SIDE}, {SIDE} * {SIDE}) % {SIDE});
                        {statement};
                    }}
                }}"
            );
            dispatch(gpu, &source, &[Binding::storage_image(&image), Binding::storage(&texels)]);
        };
        each("imageAtomicAdd(image, at, i + 1)");
        each("texels[i] = imageLoad(image, at).r");
        assert_eq!(texels.read::<u32>(), [101, 102, 103, 104, 105, 106]);
    });
}

#[test]
fn draws_count_into_overlapping_parts_of_the_memory_that_they_read() {
    let gpu = Gpu::new();
    let memory = gpu.buffer(&vec![3_u32; 1 << 19]);
    let part = |kind, offset, size| Binding::buffer(kind, *memory.handle, offset, size);
    let source = "
        layout(binding = 0) uniform Step { uint amount; };
        layout(binding = 1) buffer Counts { uint counts[]; };
        void main() { atomicAdd(counts[0], amount); atomicAdd(counts[counts.length() - 1], 100); }";
    let parts = [(256, 260), (512, 4), (0, 516), (512, 1 << 20), (256, 4)];
    let sets = parts.map(|(offset, size)| {
        gpu.set(&[part(Type::UNIFORM_BUFFER, 3 << 19, 4), part(Type::STORAGE_BUFFER, offset, size)])
    });
    let (pipeline, target) =
        (gpu.graphics(FULL_SCREEN, source).sets(&[&sets[0]]).build(), gpu.target(1, 1));
    gpu.run(|cmd| {
        cmd.render(&target, || {
            sets.iter().for_each(|set| cmd.bind(&pipeline).sets(&[set]).draw(0..3))
        });
    });
    let words = memory.read::<u32>();
    assert_eq!([0, 64, 128, 127 + (1 << 18)].map(|at| words[at]), [6, 109, 309, 103]);
}
