//! Hosts that answer otherwise than a CPU driver does.

use std::thread;
use std::time::{Duration, Instant};

use crate::harness::*;
use crate::pretend::{GPU, RICH, cost_of, counts, on_pretend_host};

const NATIVE: [(&str, &str); 2] = [("VOW_PROFILE", "native"), ("VOW_LIMITS", "host")];

#[test]
fn a_plain_frame_costs_the_host_one_pass_and_no_copy() {
    on_pretend_host(&[GPU, NATIVE[0]], || {
        let gpu = Gpu::new();
        assert_eq!(gpu.properties.device_type, vk::PhysicalDeviceType::DISCRETE_GPU);
        let (target, shader) = (
            gpu.target(4, 4),
            "layout(location = 0) out vec4 color; void main() { color = vec4(1); }",
        );
        let pipeline = gpu.graphics(FULL_SCREEN, shader).build();
        let frame = || {
            gpu.run(|cmd| {
                cmd.bind(&pipeline).render(&target, || (0..3).for_each(|_| cmd.draw(0..3)));
            });
        };
        frame();
        let cost = cost_of(frame);
        assert_eq!((cost.render_passes, cost.draws, cost.texels_copied), (1, 3, 0));
        assert_eq!(cost_of(|| target.pixels().assert_all(WHITE)).texels_copied, 16);
    });
}

#[test]
fn shared_exponents_clear_and_copy_on_a_host_that_can_draw_into_them() {
    on_pretend_host(&[GPU, RICH, NATIVE[0], NATIVE[1]], || {
        let gpu = Gpu::new();
        let format = vk::Format::E5B9G9R9_UFLOAT_PACK32;
        let features = gpu.format_properties(format).optimal_tiling_features;
        assert!(!features.contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT));
        let image = gpu.texture(format, 2, 2, &[0_u32; 4]);
        let color = vk::ClearColorValue { float32: [1.0, 0.5, 0.0, 1.0] };
        gpu.run(|cmd| cmd.clear_color_image(&image, color, &[image.range]));
        image.read::<u32>().assert_all(16 << 27 | 128 << 9 | 256);
    });
}

#[test]
fn timestamps_are_scaled_by_the_hosts_period() {
    on_pretend_host(&[GPU, RICH], || {
        let gpu = Gpu::new();
        let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP);
        let pool = gpu.create(&info.query_count(2));
        let stage = vk::PipelineStageFlags::BOTTOM_OF_PIPE;
        let (start, pause) = (Instant::now(), Duration::from_millis(50));
        gpu.run(|cmd| _ = cmd.reset_query_pool(*pool, 0, 2).write_timestamp(stage, *pool, 0));
        thread::sleep(pause);
        gpu.run(|cmd| _ = cmd.write_timestamp(stage, *pool, 1));
        let (elapsed, mut times) = (start.elapsed(), [0_u64; 2]);
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        // SAFETY: the layer checks the arguments.
        unsafe { gpu.device.get_query_pool_results(*pool, 0, &mut times, flags) }.unwrap();
        // The real driver ticks in nanoseconds, each of which passes for eight.
        let measured = Duration::from_nanos(times[1] - times[0]);
        assert!((pause * 8..=elapsed * 8).contains(&measured), "{measured:?}");
    });
}

#[test]
fn every_format_that_a_rich_host_offers_is_cleared() {
    use vk::{FormatFeatureFlags as Feature, ImageUsageFlags as Usage};
    on_pretend_host(&[GPU, RICH, NATIVE[0], NATIVE[1]], || {
        let gpu = Gpu::new();
        let mut drawn = 0;
        let last = vk::Format::E5B9G9R9_UFLOAT_PACK32.as_raw();
        for format in (1..=last).map(vk::Format::from_raw) {
            let features = gpu.format_properties(format).optimal_tiling_features;
            if !features.contains(Feature::TRANSFER_DST) {
                continue;
            }
            let draws = features.contains(Feature::COLOR_ATTACHMENT);
            let usage = if draws { Usage::COLOR_ATTACHMENT } else { Usage::SAMPLED };
            let image = gpu.image(&image_info(format, 1, 1, usage));
            let (ones, read) = (gpu.buffer(&[0x11_u8; 32]), gpu.buffer(&[0x22_u8; 32]));
            let region = [image.region(image.level(0))];
            gpu.run(|cmd| {
                cmd.copy_buffer_to_image(&ones, &image, &region);
                match draws {
                    true => cmd.render(&image, || {}),
                    false => cmd.clear_color(&image, [0.0; 4]),
                }
                cmd.copy_image_to_buffer(&image, &read, &region);
            });
            let read = read.read::<u8>();
            assert!(read[0] == 0 && !read.contains(&0x11), "{format:?}: {read:?}");
            drawn += u32::from(draws);
        }
        assert!(drawn > 40);
    });
}

#[test]
fn a_rich_hosts_limits_are_cut_to_what_vow_can_do() {
    on_pretend_host(&[GPU, RICH, NATIVE[0], NATIVE[1]], || {
        let limits = Gpu::new().properties.limits;
        let counts = vk::SampleCountFlags::TYPE_1 | vk::SampleCountFlags::TYPE_4;
        assert_eq!(limits.framebuffer_color_sample_counts, counts);
        assert_eq!(limits.sampled_image_integer_sample_counts, counts);
        assert_eq!(limits.max_uniform_buffer_range, 1 << 16);
        assert_eq!(limits.max_storage_buffer_range, 1 << 30);
        assert_eq!(limits.max_image_dimension2_d, 1 << 15);
    });
}

#[test]
fn a_weak_host_is_offered_only_what_it_has_and_still_draws() {
    on_pretend_host(&[GPU, ("PRETEND_WEAK", "1"), NATIVE[0]], || {
        let gpu = Gpu::new();
        // SAFETY: `physical` belongs to the instance.
        let features = unsafe { gpu.instance.get_physical_device_features(gpu.physical) };
        let withdrawn = [
            features.fragment_stores_and_atomics,
            features.image_cube_array,
            features.sample_rate_shading,
            features.independent_blend,
            features.depth_bias_clamp,
            features.sampler_anisotropy,
            features.full_draw_index_uint32,
        ];
        assert_eq!(withdrawn, [vk::FALSE; 7]);
        assert!(!gpu.has_extension(ash::nv::representative_fragment_test::NAME));
        let (target, pipeline) =
            (gpu.target(4, 4), gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build());
        gpu.run(|cmd| cmd.bind(&pipeline).push(&[1.0_f32; 4]).render(&target, || cmd.draw(0..3)));
        target.pixels().assert_all(WHITE);
    });
}

/// Metal loses the device at about 2,000.
#[test]
fn thousands_of_passes_from_one_command_reach_the_host_a_few_hundred_at_a_time() {
    on_pretend_host(&[GPU, NATIVE[1]], || {
        let gpu = Gpu::new();
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT;
        let info = image_info(vk::Format::R8G8B8A8_UNORM, 4, 4, usage);
        let image = gpu.image(&info.array_layers(800).mip_levels(3));
        let cost = cost_of(|| gpu.run(|cmd| cmd.clear_color(&image, [1.0; 4])));
        assert_eq!((cost.render_passes, cost.most_unsubmitted_passes), (2400, 512));
        assert!(image.read_layers::<Rgba>(image.level(2)).texels.iter().all(|&it| it == WHITE));
    });
}

/// Direct3D 12 loses the device at 1,000,000.
#[test]
#[ignore = "long"]
fn a_table_that_keeps_changing_holds_a_bounded_number_of_the_hosts_descriptors() {
    const TEXTURES: usize = 1100;
    const SOURCE: &str = "
        layout(binding = 0) uniform sampler2D table[1100];
        layout(binding = 1) buffer Sum { int sum; };
        void main() { sum += textureSize(table[sum], 0).x; }";
    // SwiftShader has binding arrays, and this table takes one of 2,048.
    let swiftshader = ("PRETEND_DRIVER", "/usr/lib/chromium/libvk_swiftshader.so");
    on_pretend_host(&[swiftshader, NATIVE[0], NATIVE[1]], || {
        let gpu = Gpu::without_validation();
        let info = image_info(vk::Format::R8_UNORM, 1, 1, vk::ImageUsageFlags::SAMPLED);
        let textures = Vec::from_iter((0..TEXTURES).map(|_| gpu.image(&info)));
        let (sampler, sum) = (gpu.sampler(vk::Filter::NEAREST), gpu.buffer(&[0_u32]));
        let mut table = Vec::from_iter(textures.iter().map(|it| Binding::combined(it, *sampler)));
        let set = gpu.set(&[Binding::array(table.clone()), Binding::storage(&sum)]);
        let pipeline = gpu.compute(SOURCE, &[&set]);
        for _ in 0..200 {
            table.rotate_left(1);
            set.write(0, &Binding::array(table.clone()));
            gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        }
        assert_eq!(sum.read::<u32>(), [200]);
        assert!((250_000..280_000).contains(&counts().peak_descriptors), "{:?}", counts());
    });
}
