//! Fragments that the host shades and Vulkan does not are no members of a subgroup.

use super::scene::*;
use super::state::State;
use crate::harness::*;
use crate::pretend::on_pretend_host;

/// One invocation counts for its whole subgroup, if `condition` holds.
fn counting(condition: &str) -> String {
    format!(
        "#extension GL_KHR_shader_subgroup_ballot : require
        layout(early_fragment_tests) in;
        layout(binding = 0) buffer Count {{ uint count; }};
        layout(location = 0) out vec4 color;
        void main() {{
            color = vec4(1);
            if ({condition}) {{
                uint members = subgroupBallotBitCount(subgroupBallot(true));
                if (subgroupElect()) atomicAdd(count, members);
            }}
        }}"
    )
}

/// With a derivative, hidden fragments have to run on as helpers.
const CONDITIONS: [&str; 2] =
    ["!gl_HelperInvocation", "dFdx(gl_FragCoord.x) > 0.0 && !gl_HelperInvocation"];

#[test]
fn fragments_that_fail_the_early_tests_are_not_counted() {
    let gpu = Gpu::new();
    let (color, depth) = (gpu.target(8, 8), gpu.attachment(vk::Format::D32_SFLOAT, 8, 8, 1));
    let layers = depth.level(0).aspect_mask(vk::ImageAspectFlags::DEPTH);
    let stripes = Vec::from_iter((0..64).map(|at| if at % 3 == 0 { 0.0_f32 } else { 1.0 }));
    for condition in CONDITIONS {
        depth.write_layers(layers, &stripes);
        let (count, fragment) = (gpu.buffer(&[0_u32]), counting(condition));
        let set = gpu.set(&[Binding::storage(&count)]);
        let scene = Scene::full_screen(&gpu, &fragment, Targets::new(&color).and(&depth).load());
        let scene = Scene { sets: &[&set], ..scene };
        let pipeline = scene.builder().depth_test(vk::CompareOp::LESS).build();
        scene.render(&pipeline.layout, |cmd| cmd.bind(&pipeline).draw(0..3));
        assert_eq!(count.read::<u32>(), [42], "{condition}");
    }
}

#[test]
fn the_gaps_and_margins_of_a_line_are_not_counted() {
    let gpu = Gpu::new();
    let (target, ends) = (gpu.target(SIZE, SIZE), gpu.buffer(&[[1.5, 2.5], [61.5, 33.5]].map(at)));
    let state = State {
        topology: vk::PrimitiveTopology::LINE_LIST,
        line_mode: vk::LineRasterizationModeEXT::BRESENHAM,
        stippled: true,
        stipple: (1, 0x5555),
        ..State::DEFAULT
    };
    for condition in CONDITIONS {
        let (count, fragment) = (gpu.buffer(&[0_u32]), counting(condition));
        let set = gpu.set(&[Binding::storage(&count)]);
        let scene = Scene::placed(&gpu, &ends, &target);
        let scene = Scene { fragment: &fragment, sets: &[&set], ..scene };
        scene.draw(Way::Static, state, |cmd| cmd.draw(0..2));
        assert_eq!(target.pixels().count(WHITE), 30);
        assert_eq!(count.read::<u32>(), [30], "{condition}");
    }
}

#[test]
fn what_a_clip_distance_cuts_off_is_neither_drawn_nor_counted() {
    // The plane runs down the middle of the fourth column.
    let vertex = "
        out float gl_ClipDistance[1];
        void main() {
            vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
            gl_ClipDistance[0] = 3.5 - corner.x * 16.0;
            gl_Position = vec4(corner * 2.0 - 1.0, 0.0, 1.0);
        }";
    on_pretend_host(&[("PRETEND_LACKS", "clip-distances")], || {
        let gpu = Gpu::new();
        for condition in CONDITIONS {
            let (count, fragment) = (gpu.buffer(&[0_u32]), counting(condition));
            let (set, canvas) = (gpu.set(&[Binding::storage(&count)]), Canvas::new(&gpu, 8, 4));
            let scene = Scene::full_screen(&gpu, &fragment, canvas.targets());
            let scene = Scene { vertex, sets: &[&set], ..scene };
            let (pipeline, viewport) = (scene.builder().build(), scene.targets.viewport());
            scene.render(&pipeline.layout, |cmd| {
                cmd.bind(&pipeline).set_viewport(0, &[viewport.width(16.0).height(16.0)]).draw(0..3)
            });
            canvas.pixels().assert_near(1, |x, _| [[255, 255, 255, 128, 0][x.min(4) as usize]; 4]);
            assert_eq!(count.read::<u32>(), [32], "{condition}");
        }
    });
}
