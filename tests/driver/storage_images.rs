//! Storage images: as textures, as buffers that stand in for them, and in several roles at once.

use crate::descriptors::{dispatch, try_run};
use crate::harness::*;
use vk::DescriptorType as Type;

fn storage_image<'g>(gpu: &'g Gpu, format: vk::Format, width: u32) -> Image<'g> {
    gpu.image(&image_info(format, width, 1, vk::ImageUsageFlags::STORAGE))
}

fn storage_view(view: vk::ImageView) -> Binding {
    Binding::image(Type::STORAGE_IMAGE, view, vk::Sampler::null())
}

#[test]
fn a_storage_image_is_read_and_written_in_place() {
    let gpu = Gpu::new();
    let image = storage_image(&gpu, vk::Format::R8G8B8A8_UNORM, 3);
    image.write(&[RED, GREEN, BLUE]);
    let rotate = "
        layout(local_size_x = 2) in;
        layout(binding = 0, rgba8) uniform image2D image;
        void main() {
            ivec2 at = ivec2(gl_GlobalInvocationID.xy);
            imageStore(image, at, imageLoad(image, at).brga);
        }";
    dispatch(&gpu, rotate, &[Binding::storage_image(&image)]);
    assert_eq!(image.pixels().texels, [GREEN, BLUE, BLUE]);
}

#[test]
fn a_coherent_image_passes_texels_between_invocations() {
    const ROTATE_TWICE: &str = "
        layout(local_size_x = 64) in;
        layout(binding = 0, r32ui) coherent uniform uimage2D image;
        void main() {
            int x = int(gl_LocalInvocationIndex);
            for (int turn = 0; turn < 2; turn++) {
                uvec4 next = imageLoad(image, ivec2((x + 9) % 64, 0));
                barrier();
                imageStore(image, ivec2(x, 0), next);
                memoryBarrierImage();
                barrier();
            }
        }";
    let gpu = Gpu::new();
    let image = storage_image(&gpu, vk::Format::R32_UINT, 64);
    image.write(&Vec::from_iter(0..64_u32));
    dispatch(&gpu, ROTATE_TWICE, &[Binding::storage_image(&image)]);
    assert_eq!(image.read::<u32>().texels, Vec::from_iter((0..64).map(|x| (x + 18) % 64)));
}

#[test]
fn image_atomics_return_the_old_value() {
    let gpu = Gpu::new();
    let (image, seen) = (storage_image(&gpu, vk::Format::R32_SINT, 2), gpu.buffer(&[0_i32; 16]));
    image.write(&[100_i32, 3]);
    let count = "
        layout(local_size_x = 16) in;
        layout(binding = 0, r32i) uniform iimage2D image;
        layout(binding = 1) buffer Seen { int seen[]; };
        void main() {
            seen[gl_LocalInvocationIndex] = imageAtomicAdd(image, ivec2(0, 0), 1);
            imageAtomicMin(image, ivec2(1, 0), 8 - int(gl_LocalInvocationIndex));
        }";
    dispatch(&gpu, count, &[Binding::storage_image(&image), Binding::storage(&seen)]);
    let mut seen = seen.read::<i32>();
    seen.sort_unstable();
    assert_eq!(seen, Vec::from_iter(100..116));
    assert_eq!(image.read::<i32>().texels, [116, -7]);
}

#[test]
fn two_bindings_of_one_image_keep_both_stores() {
    let gpu = Gpu::new();
    let image = storage_image(&gpu, vk::Format::R32_UINT, 2);
    image.write(&[1_u32, 2]);
    let both = "
        layout(binding = 0, r32ui) writeonly uniform uimage2D stored;
        layout(binding = 1, r32ui) uniform uimage2D added;
        void main() {
            imageStore(stored, ivec2(0, 0), uvec4(10));
            imageAtomicAdd(added, ivec2(1, 0), 20);
        }";
    dispatch(&gpu, both, &[Binding::storage_image(&image), Binding::storage_image(&image)]);
    assert_eq!(image.read::<u32>().texels, [10, 22]);
}

#[test]
fn views_with_some_layers_in_common_keep_each_others_stores() {
    let gpu = Gpu::new();
    let info = image_info(vk::Format::R32_UINT, 1, 1, vk::ImageUsageFlags::STORAGE);
    let image = gpu.image(&info.array_layers(5));
    image.write(&[1_u32, 2, 3, 4, 5]);
    let views = [1, 2].map(|first| {
        let range = image.range.base_array_layer(first).layer_count(2);
        gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D_ARRAY).subresource_range(range))
    });
    let add = "
        layout(binding = 0, r32ui) uniform uimage2DArray front;
        layout(binding = 1, r32ui) uniform uimage2DArray back;
        void main() {
            for (int layer = 0; layer < imageSize(front).z; layer++) {
                imageAtomicAdd(front, ivec3(0, 0, layer), 10);
                imageAtomicAdd(back, ivec3(0, 0, layer), 100);
            }
        }";
    dispatch(&gpu, add, &views.each_ref().map(|view| storage_view(**view)));
    assert_eq!(image.read::<u32>().texels, [1, 12, 113, 104, 5]);
}

#[test]
fn a_view_in_another_format_sees_the_stores_of_the_dispatch_that_last_read_it() {
    use vk::ImageUsageFlags as Usage;
    let gpu = Gpu::new();
    let info = image_info(vk::Format::R32_UINT, 2, 1, Usage::STORAGE | Usage::SAMPLED);
    let image = gpu.image(&info.flags(vk::ImageCreateFlags::MUTABLE_FORMAT));
    image.write(&[41_u32, 0]);
    let bytes = image.view_info(vk::ImageViewType::TYPE_2D).format(vk::Format::R8G8B8A8_UINT);
    let (bytes, sampler) = (gpu.create(&bytes), gpu.sampler(vk::Filter::NEAREST));
    let seen = gpu.buffer(&[0_u32]);
    let bindings = [
        Binding::storage_image(&image),
        Binding::image(Type::COMBINED_IMAGE_SAMPLER, *bytes, *sampler),
        Binding::storage(&seen),
    ];
    for statement in [
        "imageStore(words, imageSize(words) - 1, texelFetch(bytes, ivec2(0), 0) + 1)",
        "seen = texelFetch(bytes, ivec2(1, 0), 0).r",
    ] {
        let source = format!(
            "layout(binding = 0, r32ui) writeonly uniform uimage2D words;
            layout(binding = 1) uniform usampler2D bytes;
            layout(binding = 2) buffer Seen {{ uint seen; }};
            void main() {{ {statement}; }}"
        );
        dispatch(&gpu, &source, &bindings);
    }
    assert_eq!(seen.read::<u32>(), [42]);
}

/// Draws 7 into the first of an image's two layers, while `statement` changes the layer `stored`.
fn draw_and_store(gpu: &Gpu, stored: u32, statement: &str) -> Result<Vec<u32>, vk::Result> {
    let usage = vk::ImageUsageFlags::STORAGE | vk::ImageUsageFlags::COLOR_ATTACHMENT;
    let image = gpu.image(&image_info(vk::Format::R32_UINT, 1, 1, usage).array_layers(2));
    let [drawn, stored] = [0, stored].map(|layer| {
        let range = image.range.base_array_layer(layer).layer_count(1);
        gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D).subresource_range(range))
    });
    let mut targets = Targets::new(&image);
    targets.colors[0].view = *drawn;
    let set = gpu.set(&[storage_view(*stored)]);
    let source = format!(
        "layout(binding = 0, r32ui) uniform uimage2D image;
        layout(location = 0) out uint color;
        void main() {{ color = 7; {statement}; }}"
    );
    let pipeline = gpu.graphics(FULL_SCREEN, &source).targets(&targets).sets(&[&set]).build();
    try_run(gpu, |cmd| cmd.render(&targets, || cmd.bind(&pipeline).sets(&[&set]).draw(0..3)))?;
    Ok(image.read().texels)
}

/// One goes to a storage texture, and one to a buffer that stands in for the image.
const STORES: [&str; 2] =
    ["imageStore(image, ivec2(0), uvec4(9))", "imageAtomicExchange(image, ivec2(0), 9)"];

#[test]
fn a_pass_stores_to_another_layer_of_its_attachment() {
    let gpu = Gpu::new();
    for statement in STORES {
        assert_eq!(draw_and_store(&gpu, 1, statement), Ok(vec![7, 9]), "{statement}");
    }
}

#[test]
fn a_shader_may_hold_a_store_to_its_attachment_that_never_runs() {
    let gpu = Gpu::new();
    for statement in STORES {
        let unreached = format!("if (gl_FragCoord.x > 5) {statement}");
        assert_eq!(draw_and_store(&gpu, 0, &unreached), Ok(vec![7, 0]), "{statement}");
    }
}
