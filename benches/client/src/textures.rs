//! A scene that is bound by a large table of textures.

use crate::harness::*;
use crate::{Run, SIDE, device, pixels};

const TEXTURE_SIDE: u32 = 256;

/// `size` distinct textures, one for each square of 16 pixels.
///
/// A driver that cannot index descriptors by fragment gets them as the layers of one image.
pub fn table(run: &mut Run) -> Vec<u8> {
    let (gpu, count) = (device(&[]), run.size);
    let (format, sampler) = (vk::Format::R8G8B8A8_UNORM, gpu.sampler(vk::Filter::LINEAR));
    let texels = |number: u32| -> Vec<Rgba> {
        (0..=255).flat_map(|y| (0..=255).map(move |x| [x, y, number as u8, 255])).collect()
    };
    let (images, declaration) = if gpu.has_extension(ash::ext::descriptor_indexing::NAME) {
        let images =
            (0..count).map(|it| gpu.texture(format, TEXTURE_SIDE, TEXTURE_SIDE, &texels(it)));
        let declaration = "
            #extension GL_EXT_nonuniform_qualifier : require
            layout(binding = 0) uniform sampler2D table[];
            vec4 pick(int number, vec2 uv) { return textureLod(table[nonuniformEXT(number)], uv, 0); }";
        (images.collect(), declaration)
    } else {
        let info = image_info(format, TEXTURE_SIDE, TEXTURE_SIDE, vk::ImageUsageFlags::SAMPLED);
        let image = gpu.image(&info.array_layers(count));
        for layer in 0..count {
            image.write_layers(
                image.level(0).base_array_layer(layer).layer_count(1),
                &texels(layer),
            );
        }
        let declaration = "
            layout(binding = 0) uniform sampler2DArray table;
            vec4 pick(int number, vec2 uv) { return textureLod(table, vec3(uv, number), 0); }";
        (vec![image], declaration)
    };
    let fragment = format!(
        "{declaration}
        layout(location = 0) out vec4 color;
        void main() {{
            ivec2 square = ivec2(gl_FragCoord.xy) / 16;
            color = pick((square.y * {SIDE} / 16 + square.x) % {count}, fract(gl_FragCoord.xy / 16.0));
        }}"
    );
    let set = gpu.set(&[Binding::array(images.iter().map(|it| Binding::combined(it, *sampler)))]);
    let target = gpu.target(SIDE, SIDE);
    let pass = gpu.render_pass(&target);
    let pipeline = gpu.graphics(FULL_SCREEN, &fragment).sets(&[&set]).pass(&pass).build();
    run.frames(|_| {
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).render_pass(&pass, || cmd.draw(0..3)))
    });
    pixels(&target)
}
