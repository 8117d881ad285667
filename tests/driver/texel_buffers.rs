//! Texel buffers that start at any texel, as `texelBufferAlignment` allows.

use crate::descriptor_tables::as_in_a_browser;
use crate::descriptors::dispatch;
use crate::harness::*;
use vk::{DescriptorType as Type, Format};

fn view<'g>(
    gpu: &'g Gpu,
    buffer: &Buffer,
    format: Format,
    (offset, range): (u64, u64),
) -> Owned<'g, vk::BufferView> {
    let info = vk::BufferViewCreateInfo::default().buffer(*buffer.handle).format(format);
    gpu.create(&info.offset(offset).range(range))
}

#[test]
fn a_view_is_read_from_any_texel() {
    let gpu = Gpu::new();
    let usage = vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER;
    let bytes = gpu.buffer_for(usage, &Vec::from_iter(0..32_u8));
    let source = "
        layout(binding = 0) uniform usamplerBuffer texels;
        layout(binding = 1) buffer Seen { uvec4 seen; };
        void main() { seen = uvec4(texelFetch(texels, 1).rgb, textureSize(texels)); }";
    for (format, place, expected) in [
        (Format::R8_UINT, (3, 2), [4, 0, 0, 2]),
        (Format::R8G8B8_UINT, (7, 9), [10, 11, 12, 3]),
        (Format::R16_UINT, (2, 4), [0x0504, 0, 0, 2]),
        (Format::R16G16B16_UINT, (2, 12), [0x0908, 0x0b0a, 0x0d0c, 2]),
        (Format::R32G32_UINT, (4, 24), [0x0f0e_0d0c, 0x1312_1110, 0, 3]),
    ] {
        let (view, seen) = (view(&gpu, &bytes, format, place), gpu.buffer(&[0_u32; 4]));
        let bindings =
            [Binding::texels(Type::UNIFORM_TEXEL_BUFFER, *view), Binding::storage(&seen)];
        dispatch(&gpu, source, &bindings);
        assert_eq!(seen.read::<u32>(), expected, "{format:?}");
    }
}

#[test]
fn scaled_formats_serve_buffers_and_no_images() {
    use vk::FormatFeatureFlags as Feature;
    let gpu = Gpu::new();
    for format in [Format::R8_USCALED, Format::R8G8_SSCALED, Format::R16G16B16A16_SSCALED] {
        let features = gpu.format_properties(format);
        let for_images = features.linear_tiling_features | features.optimal_tiling_features;
        assert_eq!(for_images, Feature::empty(), "{format:?}");
        let for_buffers = Feature::UNIFORM_TEXEL_BUFFER | Feature::VERTEX_BUFFER;
        assert_eq!(features.buffer_features, for_buffers, "{format:?}");
    }
    let bytes = gpu.buffer_for(vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER, &[1_i8, 2, -128, 5]);
    let (view, seen) = (view(&gpu, &bytes, Format::R8G8_SSCALED, (0, 4)), gpu.buffer(&[0_u32; 4]));
    let source = "
        layout(binding = 0) uniform samplerBuffer texels;
        layout(binding = 1) buffer Seen { vec4 seen; };
        void main() { seen = texelFetch(texels, 1); }";
    let bindings = [Binding::texels(Type::UNIFORM_TEXEL_BUFFER, *view), Binding::storage(&seen)];
    dispatch(&gpu, source, &bindings);
    assert_eq!(seen.read::<f32>(), [-128.0, 5.0, 0.0, 1.0]);
}

/// Stores through two views that share a word, in a dispatch and in a draw. A draw binds a small
/// range of large memory through a copy.
fn store_to_neighbours(gpu: &Gpu) {
    let declarations = "
        layout(binding = 0, r8ui) writeonly uniform uimageBuffer first;
        layout(binding = 1, r8ui) writeonly uniform uimageBuffer second;
        void main() {
            for (int i = 0; i < 4; i++) {
                imageStore(first, i, uvec4(1));
                imageStore(second, i, uvec4(2));
            }
        }";
    for draws in [false, true] {
        let (bytes, target) = (gpu.buffer(&vec![9_u8; 1 << 20]), gpu.target(1, 1));
        let views = [(257, 2), (259, 3)].map(|place| view(gpu, &bytes, Format::R8_UINT, place));
        let bindings = views.each_ref().map(|it| Binding::texels(Type::STORAGE_TEXEL_BUFFER, **it));
        if draws {
            let set = gpu.set(&bindings);
            let pipeline = gpu.graphics(FULL_SCREEN, declarations).sets(&[&set]).build();
            gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).sets(&[&set]).draw(0..3)));
        } else {
            dispatch(gpu, declarations, &bindings);
        }
        assert_eq!(bytes.read::<u8>()[256..264], [9, 1, 1, 2, 2, 2, 9, 9], "draws: {draws}");
    }
}

#[test]
fn views_that_share_a_word_keep_each_others_stores() {
    store_to_neighbours(&Gpu::new());
}

#[test]
fn views_that_share_a_word_keep_each_others_stores_in_a_browser() {
    as_in_a_browser(store_to_neighbours);
}
