//! Draws that each have push constants of their own, which a browser gets as rows of a table.

use crate::harness::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};

/// More than one table holds.
const SIDE: u32 = 32;
const DRAWS: u32 = SIDE * SIDE;

/// The second triangle lies one pixel to the right, and so does each later instance that knows it.
fn vertex(instance: &str) -> String {
    format!(
        "layout(push_constant) uniform Push {{ uint pixel; uint red; }};
        layout(location = 0) flat out uint passed;
        void main() {{
            uint at = pixel + gl_VertexIndex / 3 + {instance}, corner = gl_VertexIndex % 3;
            vec2 place = vec2(at % {SIDE}, at / {SIDE}) + 1.5 * vec2(corner & 1, corner >> 1);
            gl_Position = vec4(place * 2 / {SIDE} - 1, 0, 1);
            passed = red;
        }}"
    )
}

const FRAGMENT: &str = "
    layout(push_constant) uniform Push { layout(offset = 36) uint green; };
    layout(location = 0) flat in uint passed;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(passed, green, 1, 0) / 255; }";

fn pushed(pixel: u32, frame: u32) -> [u32; 10] {
    [pixel, (pixel + frame) % 61, 0, 0, 0, 0, 0, 0, 0, pixel % 59]
}

fn adding<'g>(gpu: &'g Gpu, instance: &str) -> Pipeline<'g> {
    let one = vk::BlendFactor::ONE;
    gpu.graphics(&vertex(instance), FRAGMENT).blend(one, one).build()
}

/// What so many draws with the constants of `pixel` add up to.
fn sum(pixel: u32, frame: u32, draws: u8) -> Rgba {
    let [_, red, .., green] = pushed(pixel, frame);
    [red as u8 * draws, green as u8 * draws, draws, 0]
}

#[test]
fn every_kind_of_draw_between_others_has_its_own_constants() {
    let gpu = Gpu::with(Options { robust_buffer_access: false, ..Options::default() });
    let (target, plain) = (gpu.target(SIDE, SIDE), adding(&gpu, "0"));
    let (counting, arguments) =
        (adding(&gpu, "(gl_InstanceIndex - 7)"), gpu.buffer(&[3_u32, 2, 0, 0]));
    let indices = gpu.buffer(&[0_u16, 1, 2, 0]);
    // The same frame comes often enough to become a bundle, and then another one.
    for frame in [0, 0, 0, 0, 0, 1] {
        gpu.run(|cmd| {
            cmd.bind(&plain).indices(&indices, vk::IndexType::UINT16).render(&target, || {
                for pixel in 0..DRAWS {
                    cmd.push(&pushed(pixel, frame));
                    match pixel % 400 {
                        3 => (0..2).for_each(|_| cmd.draw(0..3)),
                        5 => _ = cmd.draw_instanced(3, 2, 0, 0),
                        7 if frame == 1 => _ = cmd.draw_indirect(*arguments.handle, 0, 1, 16),
                        7 => _ = cmd.draw_instanced(3, 2, 0, 9),
                        9 | 10 => cmd.draw_indexed(0..3),
                        12 => cmd.push(&pushed(pixel, frame)).push(&(pixel - 1)).draw(3..6),
                        14 => {
                            cmd.bind(&counting).draw_instanced(3, 1, 0, 7);
                            cmd.bind(&plain);
                        }
                        _ => _ = cmd.draw_instanced(3, 1, 0, pixel),
                    }
                }
            });
        });
        target.pixels().assert_each(|x, y| {
            let pixel = y * SIDE + x;
            sum(pixel, frame, if matches!(pixel % 400, 3 | 5 | 7) { 2 } else { 1 })
        });
    }
}

#[test]
fn draws_that_differ_only_in_their_constants_reach_a_browser_as_a_few() {
    on_pretend_host(&[GPU, ("VOW_PROFILE", "webgpu")], || {
        let gpu = Gpu::new();
        let (target, pipeline) = (gpu.target(SIDE, SIDE), adding(&gpu, "0"));
        let draw_all = |cmd: &Commands| {
            let draw = |pixel| cmd.push(&pushed(pixel, 0)).draw(0..3);
            cmd.bind(&pipeline).render(&target, || (0..DRAWS).for_each(draw))
        };
        let draws = cost_of(|| gpu.run(draw_all)).draws;
        assert!(draws <= u64::from(DRAWS) / 100, "{draws} draws");
        target.pixels().assert_each(|x, y| sum(y * SIDE + x, 0, 1));
    });
}
