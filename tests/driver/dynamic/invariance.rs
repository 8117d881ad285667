//! A draw gives the same picture whichever way its vertices reach the rasteriser.

use super::scene::*;
use super::state::State;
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

#[test]
fn a_query_or_a_capture_changes_no_attribute() {
    let vertex = |store: &str| {
        format!(
            "layout(location = 0) in vec4 given;
            layout(location = 0, xfb_offset = 0) flat out vec4 passed;
            layout(binding = 0) buffer Flag {{ uint flag; }};
            void main() {{
                passed = given;
                gl_Position = vec4((gl_VertexIndex + 0.5) / 128.0 - 1.0, 0, 0, 1);
                gl_PointSize = 1.0;
                {store}
            }}"
        )
    };
    let fragment = "
        layout(location = 0) flat in vec4 passed;
        layout(location = 0) out uvec4 bits;
        void main() { bits = floatBitsToUint(passed); }";
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&Vec::from_iter((0..512_u32).map(|at| at.wrapping_mul(0x9e37_79b9))));
    let (flag, captured) = (gpu.buffer(&[0_u32]), gpu.feedback_buffer(&[0_u32; 1024]));
    let (set, target) =
        (gpu.set(&[Binding::storage(&flag)]), gpu.attachment(Format::R32G32B32A32_UINT, 256, 1, 1));
    let info = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::PIPELINE_STATISTICS)
        .pipeline_statistics(vk::QueryPipelineStatisticFlags::INPUT_ASSEMBLY_VERTICES);
    let pool = gpu.create(&info.query_count(1));
    for store in ["", "flag = 1;"] {
        let pipeline = (gpu.graphics(&vertex(store), fragment).targets(&target).sets(&[&set]))
            .vertices(8, &[(Format::R16G16B16A16_SNORM, 0)])
            .topology(vk::PrimitiveTopology::POINT_LIST)
            .build();
        let picture = |draw: &dyn Fn(&Commands)| {
            gpu.run(|cmd| {
                cmd.reset_query_pool(*pool, 0, 1).bind(&pipeline).sets(&[&set]);
                cmd.vertices(&[&vertices]).render(&target, || draw(cmd));
            });
            target.read::<[u32; 4]>().texels
        };
        let plain = picture(&|cmd| cmd.draw(0..256));
        let queried = picture(&|cmd| {
            cmd.begin_query(*pool, 0, Default::default()).draw(0..256);
            cmd.end_query(*pool, 0);
        });
        assert!(plain == queried, "{store}");
        assert!(plain == picture(&|cmd| cmd.capture(&[&captured], [None; 2], || cmd.draw(0..256))));
    }
}

#[test]
fn the_stipple_counter_runs_on_through_the_parts_of_a_strip_that_kernels_list() {
    // The outputs make the records large. The strip goes to and fro in one row, and its last
    // segment alone is in another.
    let vertex = "
        layout(location = 0) out vec4 ballast[14];
        layout(push_constant) uniform Push { int first; int last; };
        void main() {
            int at = gl_VertexIndex - first;
            vec2 pixel = at < last ? vec2(at % 2 * 3, 0) : vec2(at % 2 * 3, 60);
            gl_Position = vec4((pixel + 0.5) / 32.0 - 1.0, 0, 1);
            for (int i = 0; i < 14; i++) ballast[i] = vec4(i);
        }";
    const LAST: u32 = 150_001;
    let gpu = Gpu::new();
    let target = gpu.target(SIZE, SIZE);
    let scene = Scene { vertex, ..Scene::full_screen(&gpu, WHITE_FRAGMENT, &target) };
    // With adjacency, which takes the chain, a vertex at each end is not drawn.
    let pictures = [
        (vk::PrimitiveTopology::LINE_STRIP, 0),
        (vk::PrimitiveTopology::LINE_STRIP_WITH_ADJACENCY, 1),
    ]
    .map(|(topology, spare)| {
        let line_mode = vk::LineRasterizationModeEXT::BRESENHAM;
        let state =
            State { topology, line_mode, stippled: true, stipple: (7, 0x0f35), ..State::DEFAULT };
        scene
            .draw(Way::Static, state, |cmd| cmd.push(&[spare, LAST]).draw(0..LAST + 1 + 2 * spare));
        target.pixels().mask(WHITE)
    });
    assert!(pictures[0][1..].iter().any(|row| row.contains('#')));
    assert_eq!(pictures[0], pictures[1]);
}
