//! A null descriptor reads as zeros, has no size and takes no store, with or without bounds checks.

use crate::harness::*;
use crate::robustness2::{Fetcher, evaluate, tight_gpu};
use vk::DescriptorType as Type;

fn devices() -> [Gpu; 2] {
    let robustness_extension = Some(ash::ext::robustness2::NAME);
    let unchecked =
        Options { robustness_extension, robust_buffer_access: false, ..Default::default() };
    [tight_gpu(), Gpu::with(unchecked)]
}

fn null_buffer(kind: Type) -> Binding {
    Binding::buffer(kind, vk::Buffer::null(), 0, vk::WHOLE_SIZE)
}

fn null_image(kind: Type, sampler: vk::Sampler) -> Binding {
    Binding::image(kind, vk::ImageView::null(), sampler)
}

#[track_caller]
fn assert_zeros(gpu: &Gpu, declarations: &str, bindings: &[Binding], expressions: &[&str]) {
    let seen = evaluate(gpu, declarations, bindings, expressions);
    for (expression, value) in expressions.iter().zip(seen) {
        assert_eq!(value, [0; 4], "{expression}");
    }
}

#[test]
fn null_buffers_hold_nothing() {
    let declarations = "
        #extension GL_EXT_shader_image_load_formatted : require
        layout(binding = 1) uniform Constants { uvec4 constants[64]; };
        layout(binding = 2) volatile buffer Stored { uint stored[]; };
        layout(binding = 3) uniform usamplerBuffer texels;
        layout(binding = 4) volatile uniform uimageBuffer stored_texels;
        uint store(int at) { stored[at] = 5; atomicAdd(stored[at], 1); return stored[at]; }
        uvec4 store_texel() {
            imageStore(stored_texels, 0, uvec4(5));
            return imageLoad(stored_texels, 0);
        }";
    let bindings = [
        null_buffer(Type::UNIFORM_BUFFER),
        null_buffer(Type::STORAGE_BUFFER),
        Binding::texels(Type::UNIFORM_TEXEL_BUFFER, vk::BufferView::null()),
        Binding::texels(Type::STORAGE_TEXEL_BUFFER, vk::BufferView::null()),
    ];
    let expressions = [
        "constants[63]",
        "store(0), store(1), store(1 << 24), stored.length()",
        "texelFetch(texels, 0)",
        "store_texel()",
        "textureSize(texels), imageSize(stored_texels), 0, 0",
    ];
    devices().iter().for_each(|gpu| assert_zeros(gpu, declarations, &bindings, &expressions));
}

#[test]
fn null_images_hold_nothing() {
    let declarations = "
        #extension GL_EXT_shader_image_load_formatted : require
        layout(binding = 1) uniform sampler2D plain;
        layout(binding = 2) uniform sampler2D bordered;
        layout(binding = 3) uniform sampler2DShadow shadow;
        layout(binding = 4) uniform samplerCubeArray measured;
        layout(binding = 5) uniform sampler2DMS multisampled;
        layout(binding = 6) volatile uniform image3D stored;
        layout(binding = 7) readonly uniform uimage2DArray loaded;
        vec4 store() { imageStore(stored, ivec3(0), vec4(5)); return imageLoad(stored, ivec3(0)); }";
    let expressions = [
        "floatBitsToUint(textureLod(plain, vec2(0.5), 0))",
        "floatBitsToUint(textureGather(plain, vec2(0.5), 3))",
        "floatBitsToUint(texelFetch(plain, ivec2(1 << 20), 9))",
        "textureLod(bordered, vec2(5), 0)",
        "textureLod(shadow, vec3(0.5), 0)",
        "textureSize(measured, 0), textureQueryLevels(measured)",
        "textureSize(multisampled), textureSamples(multisampled), 0",
        "floatBitsToUint(store())",
        "imageSize(stored), 0",
        "imageLoad(loaded, ivec3(3))",
        "imageSize(loaded), 0",
    ];
    for gpu in devices() {
        let border = vk::SamplerCreateInfo::default()
            .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_BORDER)
            .border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE);
        let compare =
            vk::SamplerCreateInfo::default().compare_enable(true).compare_op(vk::CompareOp::ALWAYS);
        let [plain, border, compare] =
            [Default::default(), border, compare].map(|it| gpu.create(&it));
        let sampled = [&plain, &border, &compare, &plain, &plain]
            .map(|it| null_image(Type::COMBINED_IMAGE_SAMPLER, **it));
        let stored = null_image(Type::STORAGE_IMAGE, vk::Sampler::null());
        assert_zeros(
            &gpu,
            declarations,
            &[&sampled[..], &[stored.clone(), stored]].concat(),
            &expressions,
        );
    }
}

#[test]
fn an_array_may_mix_null_descriptors_with_others() {
    let gpu = tight_gpu();
    let (data, sampler) = (gpu.buffer(&[7_u32; 3]), gpu.sampler(vk::Filter::NEAREST));
    let texture = gpu.texture(vk::Format::R32_UINT, 2, 1, &[9_u32; 2]);
    // The longer arrays go through a descriptor table.
    for count in [2, 600] {
        let alternate = |pair: [Binding; 2]| Binding::array(pair.into_iter().cycle().take(count));
        let bindings = [
            alternate([null_buffer(Type::STORAGE_BUFFER), Binding::storage(&data)]),
            alternate([
                null_image(Type::COMBINED_IMAGE_SAMPLER, *sampler),
                Binding::combined(&texture, *sampler),
            ]),
        ];
        let declarations = format!(
            "layout(binding = 1) readonly buffer Stored {{ uint words[]; }} stored[{count}];
            layout(binding = 2) uniform usampler2D images[{count}];
            uvec4 read(uint at) {{
                at += gl_WorkGroupID.x;
                return uvec4(stored[at].words[0], stored[at].words.length(),
                    texelFetch(images[at], ivec2(0), 0).r, textureSize(images[at], 0).x);
            }}"
        );
        let seen = evaluate(&gpu, &declarations, &bindings, ["read(0)", "read(1)"]);
        assert_eq!(seen, [[0; 4], [7, 3, 9, 2]], "{count} elements");
    }
}

#[test]
fn a_null_vertex_buffer_gives_zeros_and_the_missing_channels() {
    for gpu in devices() {
        let seen = Fetcher::new(&gpu)
            .run(|cmd| cmd.bind_vertex_buffers(0, &[vk::Buffer::null()], &[0]).draw(0..8));
        assert_eq!(seen, [[0, 0, 0, 1]; 8]);
    }
}
