//! Hosts that answer otherwise than a CPU driver does.

use std::thread;
use std::time::{Duration, Instant};

use crate::harness::*;
use crate::pretend::{GPU, RICH, cost_of, on_pretend_host};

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
