//! Hosts that answer otherwise than a CPU driver does.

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
