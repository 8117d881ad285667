//! Long passes, wide dispatches and large mapped buffers, which take paths of their own.

use crate::harness::*;

/// Covers the one pixel of a 128×128 target that the push constants name.
const PIXEL: &str = "
    layout(push_constant) uniform Push { layout(offset = 36) uint pixel; };
    void main() {
        vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
        gl_Position = vec4((vec2(pixel % 128, pixel / 128) + corner) / 64.0 - 1.0, 0.5, 1.0);
    }";

/// Picks one of two colours by an index that is pushed as well.
const PICKED_COLOR: &str = "
    layout(push_constant) uniform Push { vec4 colors[2]; uint pick; };
    layout(location = 0) out vec4 color;
    void main() { color = colors[pick]; }";

const SIDE: u32 = 128;

fn color_of(pixel: u32) -> Rgba {
    [(pixel % SIDE) as u8, (pixel / SIDE) as u8, 200, 128]
}

fn draw_pixel(cmd: &Commands, pixel: u32) {
    let mut colors = [[0.0_f32; 4]; 2];
    colors[pixel as usize % 2] = color_of(pixel).map(|byte| f32::from(byte) / 255.0);
    cmd.push(&colors).push_at(32, &[pixel % 2, pixel]).draw(0..4);
}

#[test]
fn each_of_very_many_draws_has_its_own_push_constants_and_is_counted() {
    const DRAWS: u32 = 11_000;
    let gpu = Gpu::new();
    let target = gpu.target(SIDE, SIDE);
    let pipeline =
        gpu.graphics(PIXEL, PICKED_COLOR).topology(vk::PrimitiveTopology::TRIANGLE_STRIP).build();
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::OCCLUSION);
    let pool = gpu.create(&info.query_count(1));
    gpu.run(|cmd| {
        cmd.reset_query_pool(*pool, 0, 1);
        cmd.bind(&pipeline).render(Targets::new(&target).clear(GREEN), || {
            (1..DRAWS).for_each(|pixel| draw_pixel(cmd, pixel));
            // Only the query's first draw is in view, so its count has to outlive every cut.
            cmd.begin_query(*pool, 0, vk::QueryControlFlags::empty());
            draw_pixel(cmd, 0);
            (0..DRAWS).for_each(|_| draw_pixel(cmd, SIDE * SIDE));
            cmd.end_query(*pool, 0);
        });
    });
    target.pixels().assert_each(|x, y| match y * SIDE + x {
        pixel @ ..DRAWS => color_of(pixel),
        _ => GREEN,
    });
    let mut passed = [0_u32];
    // SAFETY: the query has ended, and the layer checks the arguments.
    unsafe { gpu.device.get_query_pool_results(*pool, 0, &mut passed, vk::QueryResultFlags::WAIT) }
        .unwrap();
    assert_ne!(passed, [0]);
}

#[test]
fn alpha_states_that_change_on_every_draw_apply_to_that_draw() {
    const DRAWS: u32 = 5 * SIDE;
    let gpu = Gpu::new();
    let (to_one, to_coverage) = (|pixel: u32| pixel % 2 == 1, |pixel: u32| pixel % 3 == 1);
    let samples = gpu.attachment(vk::Format::R8G8B8A8_UNORM, SIDE, SIDE, 4);
    let target = gpu.target(SIDE, SIDE);
    let targets = Targets::new(&samples).resolve(&target).clear([0; 4]);
    let shaders = gpu.shaders(PIXEL, PICKED_COLOR, &[]);
    gpu.run(|cmd| {
        cmd.bind_shaders(&shaders).set_default_state(&targets);
        cmd.set_primitive_topology(vk::PrimitiveTopology::TRIANGLE_STRIP).render(&targets, || {
            for pixel in 0..DRAWS {
                cmd.set_alpha_to_one_enable(to_one(pixel));
                cmd.set_alpha_to_coverage_enable(to_coverage(pixel));
                draw_pixel(cmd, pixel);
            }
        });
    });
    target.pixels().assert_near(1, |x, y| {
        let pixel = y * SIDE + x;
        let [red, green, blue, alpha] =
            if pixel < DRAWS { color_of(pixel) } else { return [0; 4] };
        let color = [red, green, blue, if to_one(pixel) { 255 } else { alpha }];
        color.map(|byte| if to_coverage(pixel) { byte / 2 } else { byte })
    });
}

#[test]
fn a_scissor_and_a_viewport_that_change_on_every_draw_apply_to_that_draw() {
    let gpu = Gpu::new();
    let samples = gpu.attachment(vk::Format::R8G8B8A8_UNORM, 8, 8, 4);
    let target = gpu.target(8, 8);
    let targets = Targets::new(&samples).resolve(&target).clear(BLUE);
    let shaders = gpu.shaders(FULL_SCREEN, PUSHED_COLOR, &[]);
    gpu.run(|cmd| {
        cmd.bind_shaders(&shaders).set_default_state(&targets).push(&[1.0_f32, 0.0, 0.0, 1.0]);
        cmd.render(&targets, || {
            for column in [0, 2, 4, 6] {
                let (offset, extent) =
                    (vk::Offset2D { x: column, y: 0 }, vk::Extent2D { width: 1, height: 8 });
                let viewport = vk::Viewport { height: 2.0 + column as f32, ..targets.viewport() };
                cmd.set_scissor_with_count(&[vk::Rect2D { offset, extent }]);
                cmd.set_viewport_with_count(&[viewport]).draw(0..3);
            }
        });
    });
    target.pixels().assert_each(|x, y| if x % 2 == 0 && y < 2 + x { RED } else { BLUE });
}

#[test]
fn every_invocation_of_a_wide_dispatch_runs_once_and_knows_its_place() {
    const GROUPS: [u32; 3] = [4099, 2, 2];
    let source = |shared: &str| {
        format!(
            "
        layout(local_size_x = 3, local_size_y = 2) in;
        layout(binding = 0) buffer Data {{ uvec4 data[]; }};
        shared uint origin;
        void main() {{
            uvec3 group = gl_WorkGroupID, groups = gl_NumWorkGroups;
            uint number = (group.z * groups.y + group.y) * groups.x + group.x;
            {shared}
            data[number * 6 + gl_LocalInvocationIndex] +=
                uvec4(gl_GlobalInvocationID.xy, gl_LocalInvocationID.x, groups.x);
        }}"
        )
    };
    let expected = (0..GROUPS.iter().product::<u32>() * 6).map(|index| {
        let (number, local) = (index / 6, index % 6);
        let (x, y) = (number % GROUPS[0], number / GROUPS[0] % GROUPS[1]);
        [x * 3 + local % 3, y * 2 + local / 3, local % 3, GROUPS[0]]
    });
    // The last entries belong to no invocation.
    let expected = Vec::from_iter(expected.chain([[0; 4]; 100]));
    let gpu = Gpu::new();
    let through_shared_memory =
        "if (gl_LocalInvocationIndex == 0) origin = number; barrier(); number = origin;";
    for shared in ["", through_shared_memory] {
        let buffer = gpu.buffer(&vec![[0_u32; 4]; expected.len()]);
        let set = gpu.set(&[Binding::storage(&buffer)]);
        let pipeline = gpu.compute(&source(shared), &[&set]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(GROUPS[0], GROUPS[1], GROUPS[2]));
        let wrong = buffer.read::<[u32; 4]>().iter().zip(&expected).position(|(a, b)| a != b);
        assert_eq!(wrong, None, "with `{shared}`");
    }
}

#[test]
fn both_sides_see_scattered_writes_to_a_large_mapped_buffer() {
    const WORDS: u32 = (3 << 18) + 64;
    const SOURCE: &str = "
        layout(local_size_x = 64) in;
        layout(binding = 0) buffer Data { uint data[]; };
        void main() { data[gl_GlobalInvocationID.x] *= 257; }";
    let gpu = Gpu::new();
    let mut expected = vec![0_u32; WORDS as usize];
    let buffer = gpu.buffer(&expected);
    let set = gpu.set(&[Binding::storage(&buffer)]);
    let pipeline = gpu.compute(SOURCE, &[&set]);
    for step in [1009, 4099] {
        for index in (0..WORDS as usize).rev().step_by(step) {
            expected[index] += index as u32;
            buffer.write(index * 4, &[expected[index]]);
        }
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(WORDS / 64, 1, 1));
        expected.iter_mut().for_each(|word| *word = word.wrapping_mul(257));
        let wrong = buffer.read::<u32>().iter().zip(&expected).position(|(a, b)| a != b);
        assert_eq!(wrong, None);
    }
}
