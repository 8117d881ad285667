//! What is destroyed goes back to the host, whatever still names it.

use crate::harness::*;
use crate::pretend::{GPU, counts, on_pretend_host};
use vk::{DescriptorType as Type, ImageUsageFlags as Usage};

const MIB: u64 = 1 << 20;

/// Of each resource. wgpu gives one this large a block of its own.
const SIZE: u64 = 20 * MIB;

const ROUNDS: usize = 6;

/// Makes a resource for each round, has it used, and destroys it. What `round` returns lives on.
fn assert_nothing_piles_up<T>(mut round: impl FnMut(usize) -> T) {
    let mut kept = vec![round(0), round(1)];
    let before = counts().bytes_held;
    kept.extend((2..ROUNDS).map(round));
    let grown = counts().bytes_held.saturating_sub(before);
    assert!(grown <= SIZE + SIZE / 2, "the host holds {} MiB more", grown / MIB);
}

/// Streams resources through the slots of a table, none of which is ever cleared. `size` is GLSL
/// that must give `expected` for the newest.
fn stream<R>(
    gpu: &Gpu,
    [declaration, size]: [&str; 2],
    expected: u32,
    make: impl Fn() -> (R, Binding),
) {
    let (seen, (_first, filler)) = (gpu.buffer(&[0_u32; 2]), make());
    let set = gpu.set(&[Binding::storage(&seen), Binding::array(vec![filler; ROUNDS])]);
    let source = format!(
        "layout(binding = 0) buffer Seen {{ uint slot, size; }};
        {declaration} table[{ROUNDS}];
        void main() {{ size = uint({size}); }}"
    );
    let pipeline = gpu.compute(&source, &[&set]);
    assert_nothing_piles_up(|slot| {
        let (_resource, binding) = make();
        set.write_at(1, slot as u32, &binding);
        seen.write(0, &[slot as u32, 0]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        assert_eq!(seen.read::<u32>()[1], expected);
    });
}

fn large_image(gpu: &Gpu, usage: Usage, flags: vk::ImageCreateFlags) -> Image<'_> {
    gpu.image(&image_info(vk::Format::R32_UINT, 2560, 2048, usage).flags(flags))
}

fn large_buffer(gpu: &Gpu) -> Buffer<'_> {
    gpu.buffer(&vec![0_u8; SIZE as usize])
}

#[test]
fn images_in_stale_slots_are_not_made_again() {
    on_pretend_host(&[GPU], || {
        // The layer knows that a stale slot is allowed only from flags that Vow has no use for.
        let gpu = Gpu::without_validation();
        let sampler = gpu.sampler(vk::Filter::NEAREST);
        for flags in [vk::ImageCreateFlags::empty(), vk::ImageCreateFlags::ALIAS] {
            let glsl = ["layout(binding = 1) uniform usampler2D", "textureSize(table[slot], 0).x"];
            stream(&gpu, glsl, 2560, || {
                let image = large_image(&gpu, Usage::SAMPLED, flags);
                let binding = Binding::combined(&image, *sampler);
                (image, binding)
            });
        }
        let glsl = ["layout(binding = 1, r32ui) uniform uimage2D", "imageSize(table[slot]).x"];
        stream(&gpu, glsl, 2560, || {
            let image = large_image(&gpu, Usage::STORAGE, Default::default());
            let binding = Binding::storage_image(&image);
            (image, binding)
        });
    });
}

#[test]
fn buffers_in_stale_slots_are_not_made_again() {
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::without_validation();
        let glsl =
            ["layout(binding = 1) buffer Data { uint words[]; }", "table[slot].words.length()"];
        stream(&gpu, glsl, SIZE as u32 / 4, || {
            let buffer = large_buffer(&gpu);
            let binding = Binding::storage(&buffer);
            (buffer, binding)
        });
        let glsl = ["layout(binding = 1) uniform usamplerBuffer", "textureSize(table[slot])"];
        stream(&gpu, glsl, SIZE as u32 / 16, || {
            let buffer = large_buffer(&gpu);
            let view = buffer.view(vk::Format::R32G32B32A32_UINT);
            let binding = Binding::texels(Type::UNIFORM_TEXEL_BUFFER, *view);
            ((view, buffer), binding)
        });
    });
}

#[test]
fn old_sets_and_commands_keep_no_mapped_memory() {
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::new();
        assert_nothing_piles_up(|_| {
            let buffer = large_buffer(&gpu);
            let set = gpu.set(&[Binding::buffer(Type::STORAGE_BUFFER, *buffer.handle, 0, 4)]);
            let source = "layout(binding = 0) buffer Data { uint word; }; void main() { word++; }";
            let pipeline = gpu.compute(source, &[&set]);
            let commands = gpu.record(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
            commands.run();
            assert_eq!(buffer.read::<u32>()[0], 1);
            (commands, pipeline, set)
        });
    });
}

#[test]
fn old_views_and_commands_keep_no_texture_that_was_drawn_and_sampled() {
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::new();
        let sampler = gpu.sampler(vk::Filter::NEAREST);
        let source = "
            layout(binding = 0) uniform sampler2D image;
            layout(location = 0) out vec4 color;
            void main() { color = texture(image, vec2(0.5)); }";
        let small = gpu.target(1, 1);
        assert_nothing_piles_up(|_| {
            let usage = Usage::COLOR_ATTACHMENT | Usage::SAMPLED;
            let image = gpu.image(&image_info(vk::Format::R8G8B8A8_UNORM, 2560, 2048, usage));
            let view = gpu.create(&image.view_info(vk::ImageViewType::TYPE_2D));
            let set = gpu.set(&[Binding::image(Type::COMBINED_IMAGE_SAMPLER, *view, *sampler)]);
            let pipeline = gpu.graphics(FULL_SCREEN, source).sets(&[&set]).build();
            let commands = gpu.record(|cmd| {
                cmd.render(Targets::new(&image).clear(GREEN), || {});
                cmd.bind(&pipeline).sets(&[&set]).render(&small, || cmd.draw(0..3));
            });
            commands.run();
            small.pixels().assert_all(GREEN);
            (commands, pipeline, set, view)
        });
    });
}

#[test]
fn a_run_of_draws_that_was_kept_for_another_submission_keeps_no_memory() {
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::new();
        let (sampler, small) = (gpu.sampler(vk::Filter::NEAREST), gpu.target(1, 1));
        let source = "
            layout(binding = 0) uniform usampler2D image;
            layout(location = 0) out vec4 color;
            void main() { color = vec4(textureSize(image, 0).x == 2560); }";
        assert_nothing_piles_up(|_| {
            let image = large_image(&gpu, Usage::SAMPLED, Default::default());
            let sets = [(); 2].map(|()| gpu.set(&[Binding::combined(&image, *sampler)]));
            let pipeline = gpu.graphics(FULL_SCREEN, source).sets(&[&sets[0]]).build();
            let commands = gpu.record(|cmd| {
                cmd.bind(&pipeline).render(&small, || {
                    sets.iter().cycle().take(64).for_each(|set| cmd.sets(&[set]).draw(0..3));
                });
            });
            (0..3).for_each(|_| commands.run());
            small.pixels().assert_all(WHITE);
            (commands, pipeline, sets)
        });
    });
}
