//! Uses a shader of `benches/shaders` once, on a host that counts the instructions that it compiles.

use std::fs;

use vk::{Format, ImageUsageFlags as Usage};

use crate::harness::*;
use crate::{SIDE, device};

#[derive(Clone, Copy)]
enum Bound {
    Uniforms,
    Buffer,
    /// This many, with linear filtering.
    Textures(Format, usize),
    Storage(Format),
}

fn bindings_of(file: &str) -> &'static [Bound] {
    use Bound::*;
    match file {
        "lighting.frag" | "half_arithmetic.frag" => {
            &[Uniforms, Textures(Format::R8G8B8A8_UNORM, 1)]
        }
        "texture_array.frag" => &[Uniforms, Textures(Format::R8G8B8A8_UNORM, 12)],
        "filtered_depth.frag" => &[Uniforms, Textures(Format::D32_SFLOAT, 1)],
        "coherent_image.comp" => &[Storage(Format::R32_SFLOAT)],
        "narrow_images.comp" => &[
            Storage(Format::R16_SFLOAT),
            Storage(Format::R16G16_SFLOAT),
            Storage(Format::R8_UNORM),
            Storage(Format::A2B10G10R10_UNORM_PACK32),
        ],
        _ => &[Buffer, Buffer],
    }
}

/// Leaves in the host's file `instructions` only what was compiled for this shader.
pub fn compile(file: &str) -> std::io::Result<()> {
    let source = fs::read_to_string(file)?;
    let gpu = device(&[]);
    let sampler = gpu.sampler(vk::Filter::LINEAR);
    let (mut buffers, mut images) = (Vec::new(), Vec::new());
    let mut buffer = |describe: fn(&Buffer) -> Binding| {
        buffers.push(gpu.buffer(&[0_u32; 1024]));
        describe(&buffers[buffers.len() - 1])
    };
    let mut image = |format, usage, describe: &dyn Fn(&Image) -> Binding| {
        images.push(gpu.image(&image_info(format, SIDE, SIDE, usage)));
        describe(&images[images.len() - 1])
    };
    let bindings = Vec::from_iter(bindings_of(file).iter().map(|&bound| {
        match bound {
            Bound::Uniforms => buffer(Binding::uniform),
            Bound::Buffer => buffer(Binding::storage),
            Bound::Storage(format) => image(format, Usage::STORAGE, &Binding::storage_image),
            Bound::Textures(format, count) => Binding::array(
                (0..count)
                    .map(|_| image(format, Usage::SAMPLED, &|it| Binding::combined(it, *sampler))),
            ),
        }
    }));
    let (set, target) = (gpu.set(&bindings), gpu.target(SIDE, SIDE));
    let pass = gpu.render_pass(&target);
    fs::write("instructions", "")?;
    if file.ends_with(".comp") {
        let pipeline = gpu.compute(&source, &[&set]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    } else {
        let pipeline = gpu.graphics(FULL_SCREEN, &source).sets(&[&set]).pass(&pass).build();
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).render_pass(&pass, || cmd.draw(0..3)));
    }
    Ok(())
}
