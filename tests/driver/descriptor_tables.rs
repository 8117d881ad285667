//! Stages that can reach far more descriptors than a host binds, at a browser's limits.

use crate::descriptors::dispatch;
use crate::harness::*;
use vk::Format;

/// Runs `test` with standard WebGPU at its default limits, and gives the driver's warnings.
pub fn as_in_a_browser(test: impl FnOnce(&Gpu)) -> Vec<String> {
    let variables = [("VOW_PROFILE", "webgpu"), ("VOW_LIMITS", "webgpu"), ("VOW_LOG", "vow=warn")];
    let child = in_child(&variables, || test(&Gpu::new()));
    child.assert_success().driver_lines().into_iter().map(String::from).collect()
}

fn mentions(lines: &[String], words: &str) -> bool {
    lines.iter().any(|line| line.contains(words))
}

/// A texture whose left texel is `2 * number` and whose others are 2 more, so that filtering
/// between the first two gives `2 * number + 1`.
fn ramp(gpu: &Gpu, width: u32, number: u32) -> Image<'_> {
    let texels = Vec::from_iter((0..width).map(|x| (2 * number + 2 * x.min(1)) as u8));
    gpu.texture(Format::R8_UNORM, width, 1, &texels)
}

/// GLSL for what lies between the first two texels of `texture`, out of 255.
fn between(texture: &str) -> String {
    let at = format!("vec2(1.0 / textureSize({texture}, 0).x, 0.5)");
    format!("uint(round(255 * textureLod({texture}, {at}, 0).r))")
}

#[test]
fn push_constants_pick_from_a_long_table_with_no_copy() {
    let warnings = as_in_a_browser(|gpu| {
        let textures = Vec::from_iter((0..100).map(|number| ramp(gpu, 2 + number % 20, number)));
        let (sampler, target) = (gpu.sampler(vk::Filter::LINEAR), gpu.target(4, 1));
        let table = textures.iter().map(|it| Binding::combined(it, *sampler));
        let set = gpu.set(&[Binding::array(table)]);
        let source = format!(
            "layout(binding = 0) uniform sampler2D table[100];
            layout(push_constant) uniform Material {{ int first; uvec2 packed; }} material;
            layout(location = 0) out vec4 color;
            uint read(int index) {{ return {}; }}
            void main() {{
                int second = min(material.first + 30, 99);
                int third = int(material.packed.y >> 16) % 100;
                color = vec4(read(material.first), read(second), read(third), read(7)) / 255;
            }}",
            between("table[index]")
        );
        let pipeline = gpu.graphics(FULL_SCREEN, &source).sets(&[&set]).build();
        gpu.run(|cmd| {
            cmd.render(&target, || {
                cmd.bind(&pipeline).sets(&[&set]);
                for x in 0..4 {
                    let extent = vk::Extent2D { width: 1, height: 1 };
                    cmd.set_scissor(0, &[vk::Rect2D { offset: vk::Offset2D { x, y: 0 }, extent }]);
                    cmd.push(&[30 * x, 0, 0, (190 + x) << 16 | 5]).draw(0..3);
                }
            });
        });
        target.pixels().assert_each(|x, _| {
            [30 * x, (30 * x + 30).min(99), 90 + x, 7].map(|number| 2 * number as u8 + 1)
        });
    });
    assert_eq!(warnings, [""; 0]);
}

/// What a loop over `textures` finds in each, before and after the last of them changes.
fn check_every_texture(gpu: &Gpu, width: impl Fn(u32) -> u32, count: u32) {
    let textures = Vec::from_iter((0..count).map(|number| ramp(gpu, width(number), number)));
    let (sampler, seen) =
        (gpu.sampler(vk::Filter::LINEAR), gpu.buffer(&vec![0_u32; count as usize]));
    let table = Binding::array(textures.iter().map(|it| Binding::combined(it, *sampler)));
    let set = gpu.set(&[table, Binding::storage(&seen)]);
    let source = format!(
        "layout(binding = 0) uniform sampler2D table[{count}];
        layout(binding = 1) buffer Seen {{ uint seen[]; }};
        void main() {{ for (int i = 0; i < seen.length(); i++) seen[i] = {}; }}",
        between("table[i]")
    );
    let pipeline = gpu.compute(&source, &[&set]);
    let read = || {
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        seen.read::<u32>()
    };
    let mut expected = Vec::from_iter((0..count).map(|number| 2 * number + 1));
    assert_eq!(read(), expected);
    for number in [0, count - 1] {
        textures[number as usize].write(&vec![250_u8; width(number) as usize]);
        expected[number as usize] = 250;
    }
    assert_eq!(read(), expected);
}

#[test]
fn like_textures_beyond_the_limit_become_layers() {
    let warnings = as_in_a_browser(|gpu| {
        for count in [17, 100] {
            check_every_texture(gpu, |_| 4, count);
        }
    });
    assert!(mentions(&warnings, "more textures than the host can bind"), "{warnings:?}");
}

#[test]
fn unlike_textures_beyond_the_limit_are_filtered_in_software() {
    as_in_a_browser(|gpu| check_every_texture(gpu, |number| 2 + number % 23, 30));
}

#[test]
fn a_seventeenth_large_texture_fits() {
    as_in_a_browser(|gpu| {
        let usage = vk::ImageUsageFlags::SAMPLED;
        let images = Vec::from_iter(
            (0..17).map(|at| gpu.image(&image_info(Format::R8G8B8A8_UINT, 1024 + at, 1024, usage))),
        );
        gpu.run(|cmd| {
            for (number, image) in (1..).zip(&images) {
                cmd.clear_color_image(
                    image,
                    vk::ClearColorValue { uint32: [number; 4] },
                    &[image.range],
                );
            }
        });
        let (sampler, sum) = (gpu.sampler(vk::Filter::NEAREST), gpu.buffer(&[0_u32]));
        let declare = |at| format!("layout(binding = {at}) uniform usampler2D image{at};\n");
        let add = |at| format!("sum += texelFetch(image{at}, ivec2(1023), 0).g;\n");
        let source = format!(
            "{} layout(binding = 17) buffer Sum {{ uint sum; }}; void main() {{ {} }}",
            String::from_iter((0..17).map(declare)),
            String::from_iter((0..17).map(add)),
        );
        let images = images.iter().map(|image| Binding::combined(image, *sampler));
        dispatch(gpu, &source, &Vec::from_iter(images.chain([Binding::storage(&sum)])));
        assert_eq!(sum.read::<u32>(), [17 * 18 / 2]);
    });
}

#[test]
fn more_different_samplers_than_the_host_has_each_keep_their_state() {
    as_in_a_browser(|gpu| {
        let info = image_info(Format::R8_UNORM, 2, 1, vk::ImageUsageFlags::SAMPLED);
        let image = gpu.image(&info.mip_levels(2));
        image.write_layers(image.level(0), &[0_u8; 2]);
        image.write_layers(image.level(1), &[128_u8]);
        let samplers = Vec::from_iter((0..32_u8).map(|step| {
            let info = vk::SamplerCreateInfo::default().mipmap_mode(vk::SamplerMipmapMode::LINEAR);
            gpu.create(&info.max_lod(f32::from(step) / 32.0))
        }));
        let seen = gpu.buffer(&[0_u32; 32]);
        let source = "
            layout(binding = 0) uniform texture2D image;
            layout(binding = 1) uniform sampler samplers[32];
            layout(binding = 2) buffer Seen { uint seen[]; };
            void main() {
                for (int i = 0; i < seen.length(); i++) {
                    seen[i] = uint(round(255 * textureLod(sampler2D(image, samplers[i]), vec2(0), 1).r));
                }
            }";
        let samplers = Binding::array(samplers.iter().map(|it| Binding::sampler(**it)));
        dispatch(gpu, source, &[Binding::sampled(&image), samplers, Binding::storage(&seen)]);
        assert_eq!(seen.read::<u32>(), Vec::from_iter((0..32).map(|step| 4 * step)));
    });
}

const LARGE_WORDS: usize = 4 << 20;

/// Adds 1 to the last word of some of 39 buffers of 16 MiB, and gives all the last words.
fn count_in_large_buffers(gpu: &Gpu, statement: &str) -> Vec<u32> {
    let mut words = vec![0_u32; LARGE_WORDS];
    let buffers = Vec::from_iter((0..39).map(|number| {
        words[LARGE_WORDS - 1] = 10 * number;
        gpu.buffer(&words)
    }));
    let set = gpu.set(&[Binding::array(buffers.iter().map(Binding::storage))]);
    let source = format!(
        "layout(binding = 0) buffer Large {{ uint words[]; }} buffers[39];
        layout(push_constant) uniform Push {{ int i; }};
        void main() {{ {statement} buffers[i].words[buffers[i].words.length() - 1] += 1; }}"
    );
    let pipeline = gpu.compute(&source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).push(&38).dispatch(1, 1, 1));
    buffers.iter().map(|buffer| buffer.read::<u32>()[LARGE_WORDS - 1]).collect()
}

#[test]
fn a_push_constant_picks_one_of_many_large_buffers_with_no_copy() {
    let warnings = as_in_a_browser(|gpu| {
        let expected = Vec::from_iter((0..39).map(|number| 10 * number + u32::from(number == 38)));
        assert_eq!(count_in_large_buffers(gpu, ""), expected);
    });
    assert_eq!(warnings, [""; 0]);
}

#[test]
fn one_dispatch_writes_all_of_many_large_buffers() {
    let warnings = as_in_a_browser(|gpu| {
        let expected = Vec::from_iter((0..39).map(|number| 10 * number + 1));
        assert_eq!(count_in_large_buffers(gpu, "for (int i = 0; i < 39; i++)"), expected);
    });
    assert!(mentions(&warnings, "more buffers than the host can bind"), "{warnings:?}");
}

#[test]
fn an_array_of_each_type_is_as_long_as_the_limit() {
    // The validation layer's own cost grows with the descriptors.
    let gpu = Gpu::without_validation();
    let limits = gpu.properties.limits;
    let numbers = [1_u32, 2].map(|number| gpu.buffer(&[number; 4]));
    let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::STORAGE;
    let images = [1_u32, 2].map(|number| {
        let image = gpu.image(&image_info(Format::R32_UINT, 1, 1, usage));
        image.write(&[number]);
        image
    });
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    type Bind<'a> = &'a dyn Fn(usize) -> Binding;
    let cases: [(u32, Bind, &str, &str); 4] = [
        (
            limits.max_per_stage_descriptor_uniform_buffers,
            &|at| Binding::uniform(&numbers[at]),
            "binding = 0) uniform Block { uint number; }",
            "all[i].number",
        ),
        (
            limits.max_per_stage_descriptor_storage_buffers - 1,
            &|at| Binding::storage(&numbers[at]),
            "binding = 0) buffer Block { uint number; }",
            "atomicAdd(all[i].number, 0)",
        ),
        (
            limits
                .max_per_stage_descriptor_samplers
                .min(limits.max_per_stage_descriptor_sampled_images),
            &|at| Binding::combined(&images[at], *sampler),
            "binding = 0) uniform usampler2D",
            "textureLod(all[i], vec2(0), 0).r",
        ),
        (
            limits.max_per_stage_descriptor_storage_images,
            &|at| Binding::storage_image(&images[at]),
            "binding = 0, r32ui) uniform uimage2D",
            "imageAtomicAdd(all[i], ivec2(0), 0)",
        ),
    ];
    for (count, descriptor, declaration, read) in cases {
        let all = Binding::array((0..count).map(|at| descriptor(usize::from(at == count - 1))));
        let indices = gpu.buffer(&[0, count - 2, count - 1]);
        let source = format!(
            "layout({declaration} all[{count}];
            layout(binding = 1) buffer Indices {{ uint indices[]; }};
            void main() {{ uint i = indices[gl_WorkGroupID.x]; indices[gl_WorkGroupID.x] = {read}; }}"
        );
        let set = gpu.set(&[all, Binding::storage(&indices)]);
        let pipeline = gpu.compute(&source, &[&set]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(3, 1, 1));
        assert_eq!(indices.read::<u32>(), [1, 1, 2], "{declaration}");
    }
}

#[test]
fn an_index_that_changes_in_a_callee_or_a_loop_is_not_taken_for_a_pushed_one() {
    let gpu = Gpu::new();
    let numbers = Vec::from_iter((0..6_u32).map(|number| gpu.buffer(&[number * 10])));
    let seen = gpu.buffer(&[0_u32; 5]);
    let set =
        gpu.set(&[Binding::array(numbers.iter().map(Binding::uniform)), Binding::storage(&seen)]);
    let source = "
        layout(binding = 0) uniform Block { uint number; } all[6];
        layout(binding = 1) buffer Seen { uint seen[]; };
        layout(push_constant) uniform Push { int first; int below; };
        void advance(inout int index) { index += 2; }
        void main() {
            int stepped = first, looped = first;
            advance(stepped);
            seen[0] = all[stepped].number;
            while (looped < seen.length()) looped++;
            seen[1] = all[looped].number;
            ivec2 pair = ivec2(first);
            pair.y = 4;
            seen[2] = all[pair.y].number;
            seen[3] = all[seen[0] > 0 ? first : (below >> 1) + 4].number;
            seen[4] = all[seen[0] == 0 ? first : below / 2 + 3].number;
        }";
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).push(&[1, -3]).dispatch(1, 1, 1));
    assert_eq!(seen.read::<u32>(), [30, 50, 40, 10, 20]);
}
