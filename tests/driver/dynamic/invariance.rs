//! An `invariant` position is the same whether the host fetches the vertices or the shader does.

use super::scene::*;
use crate::harness::*;
use vk::Format;

#[test]
fn a_second_pass_with_more_attributes_meets_the_depth_of_the_first() {
    const SIDE: u32 = 16;
    let vertex = |more: &str, used: &str| {
        format!(
            "layout(location = 0) in vec4 p; {more}
            invariant gl_Position;
            void main() {{
                int k = gl_VertexIndex % 3, pixel = gl_VertexIndex / 3;
                vec2 corner = vec2(pixel % 16, pixel / 16) + vec2(k == 1, k == 2) * 1.5;
                gl_Position = vec4(corner / 8.0 - 1.0, abs(p.x) * 0.7 + abs(p.y) * 0.2, 1.0);
                {used}
            }}"
        )
    };
    let normal = "layout(location = 1) in vec3 n; layout(location = 0) out vec3 m;";
    let gpu = Gpu::new();
    let noise = (0..SIDE * SIDE * 9).map(|at| at.wrapping_mul(0x9e37_79b9) & 0xbbff_bbff);
    let vertices = gpu.buffer(&Vec::from_iter(noise));
    let (color, depth) =
        (gpu.target(SIDE, SIDE), gpu.attachment(Format::D32_SFLOAT, SIDE, SIDE, 1));
    let targets = Targets::new(&color).and(&depth);
    for position in [
        Format::R16G16B16A16_SNORM,
        Format::R16G16_UNORM,
        Format::R8G8_SNORM,
        Format::B8G8R8A8_UNORM,
        Format::A2B10G10R10_UNORM_PACK32,
        Format::R16G16_SFLOAT,
    ] {
        let first = (gpu.graphics(&vertex("", ""), PUSHED_COLOR).targets(&targets))
            .vertices(12, &[(position, 0)])
            .depth_test(vk::CompareOp::ALWAYS)
            .build();
        let second = (gpu.graphics(&vertex(normal, "m = n;"), WHITE_FRAGMENT).targets(&targets))
            .vertices(12, &[(position, 0), (Format::R8G8B8_SNORM, 8)])
            .depth_test(vk::CompareOp::EQUAL)
            .build();
        gpu.run(|cmd| {
            cmd.vertices(&[&vertices]).render(&targets, || {
                cmd.bind(&first).push(&[0.0_f32; 4]).draw(0..SIDE * SIDE * 3);
                cmd.bind(&second).draw(0..SIDE * SIDE * 3);
            });
        });
        assert_eq!(color.pixels().count(WHITE), 256, "{position:?}");
    }
}
