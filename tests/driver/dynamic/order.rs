//! The primitives of one draw land in their order, however many sweeps it takes.

use super::scene::*;
use super::state::State;
use crate::harness::*;
use vk::{CompareOp, StencilOp};

/// A triangle over the whole target.
pub fn cover(front: bool, z: f32) -> [[f32; 4]; 3] {
    let [a, b, c] = [[-1.0, -1.0], [-1.0, 3.0], [3.0, -1.0]].map(|[x, y]| [x, y, z, 1.0]);
    if front { [a, b, c] } else { [a, c, b] }
}

fn face(compare_op: CompareOp, pass_op: StencilOp, values: [u32; 3]) -> vk::StencilOpState {
    let [reference, compare_mask, write_mask] = values;
    let blank = vk::StencilOpState::default();
    vk::StencilOpState { compare_op, pass_op, reference, compare_mask, write_mask, ..blank }
}

/// What the specification makes of `stencil`, if the test passes.
fn tested(face: &vk::StencilOpState, stencil: u8) -> Option<u8> {
    let (mask, written) = (face.compare_mask as u8, face.write_mask as u8);
    let (reference, old) = (face.reference as u8 & mask, stencil & mask);
    let passes = match face.compare_op {
        CompareOp::EQUAL => reference == old,
        CompareOp::NOT_EQUAL => reference != old,
        _ => true,
    };
    let new = match face.pass_op {
        StencilOp::REPLACE => face.reference as u8,
        StencilOp::INCREMENT_AND_WRAP => stencil.wrapping_add(1),
        StencilOp::INVERT => !stencil,
        _ => stencil,
    };
    passes.then_some(stencil & !written | new & written)
}

#[test]
fn faces_with_their_own_stencil_values_are_tested_shaded_and_written_in_order() {
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(location = 0) flat in int vertex;
        layout(location = 0) out vec4 color;
        layout(binding = 0) buffer Runs { uint runs[]; };
        void main() { atomicAdd(runs[vertex / 3], 1); color = vec4(vertex / 3 + 1) / 255.0; }";
    const FRONTS: [bool; 7] = [false, true, true, false, false, true, false];
    let (always, count) = (CompareOp::ALWAYS, StencilOp::INCREMENT_AND_WRAP);
    let (replace, keep, invert) = (StencilOp::REPLACE, StencilOp::KEEP, StencilOp::INVERT);
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&FRONTS.map(|front| cover(front, 0.5)));
    let arguments = gpu.buffer(&[21_u32, 1, 0, 0]);
    let (color, tests) = (gpu.target(2, 2), gpu.attachment(vk::Format::D24_UNORM_S8_UINT, 2, 2, 1));
    for faces in [
        [face(always, replace, [1, 0, 255]), face(always, replace, [2, 0, 255])],
        [face(CompareOp::EQUAL, count, [1, 1, 255]), face(CompareOp::EQUAL, count, [0, 1, 255])],
        [face(CompareOp::NOT_EQUAL, keep, [2, 3, 0]), face(always, count, [9, 0, 3])],
        [face(always, invert, [0, 0, 0x0f]), face(always, invert, [0, 0, 0x30])],
        [face(CompareOp::EQUAL, keep, [0, 1, 0]), face(CompareOp::EQUAL, keep, [2, 1, 0])],
    ] {
        let (mut stencil, mut last, mut expected) = (0, 0, [0_u32; 7]);
        for (number, front) in FRONTS.into_iter().enumerate() {
            if let Some(new) = tested(&faces[usize::from(!front)], stencil) {
                (stencil, last, expected[number]) = (new, number as u8 + 1, 4);
            }
        }
        for (shades, indirect) in [(true, false), (true, true), (false, false)] {
            let runs = gpu.buffer(&[0_u32; 7]);
            let set = gpu.set(&[Binding::storage(&runs)]);
            let placed = Scene::placed(&gpu, &vertices, Targets::new(&color).and(&tests));
            let fragment = if shades { FRAGMENT } else { "" };
            let scene = Scene { fragment, sets: &[&set], ..placed };
            let pipeline = (scene.builder())
                .depth_stencil(|it| it.stencil_test_enable(true).front(faces[0]).back(faces[1]))
                .build();
            scene.render(&pipeline.layout, |cmd| match indirect {
                true => _ = cmd.bind(&pipeline).draw_indirect(*arguments.handle, 0, 1, 0),
                false => cmd.bind(&pipeline).draw(0..21),
            });
            assert_eq!(stencil_of(&tests).at(1, 1), stencil, "{faces:?}");
            if shades {
                assert_eq!(color.pixels().at(1, 1), [last; 4], "{faces:?}");
                assert_eq!(runs.read::<u32>(), expected, "{faces:?}");
            }
        }
    }
}

#[test]
fn a_fragment_that_its_own_draw_hides_stores_nothing() {
    const VERTEX: &str = "
        layout(location = 0) flat out int layer;
        void main() {
            layer = gl_InstanceIndex;
            float depth = 0.875 - float(layer % 5 + layer / 300) / 16.0;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, depth, 1);
        }";
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(location = 0) flat in int layer;
        layout(binding = 0) buffer Runs { uint runs[]; };
        void main() { atomicAdd(runs[layer], 1); }";
    let gpu = Gpu::new();
    for (layers, samples) in [(1100, 1), (12, 4)] {
        let runs = gpu.buffer(&vec![0_u32; layers]);
        let set = gpu.set(&[Binding::storage(&runs)]);
        let depth = gpu.attachment(vk::Format::D32_SFLOAT, 2, 2, samples);
        let scene = Scene::full_screen(&gpu, FRAGMENT, &depth);
        let scene = Scene { vertex: VERTEX, sets: &[&set], ..scene };
        scene.draw(Way::Static, State { depth_test: true, ..State::default() }, |cmd| {
            cmd.draw_instanced(3, layers as u32, 0, 0);
        });
        let shown = runs.read::<u32>().into_iter().enumerate().filter(|(_, runs)| *runs > 0);
        let nearer = [0, 1, 2, 3, 4, 304, 604, 904].into_iter().filter(|layer| *layer < layers);
        assert_eq!(Vec::from_iter(shown.map(|(layer, _)| layer)), Vec::from_iter(nearer));
    }
}

#[test]
fn a_fragment_that_is_discarded_after_early_tests_hides_later_ones() {
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(location = 0) flat in int vertex;
        layout(location = 0) out vec4 color;
        void main() { if (vertex < 3 && gl_FragCoord.x < 1.0) discard; color = vec4(1.0); }";
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[cover(true, 0.25), cover(true, 0.5)]);
    let (color, depth) = (gpu.target(2, 1), gpu.attachment(vk::Format::D32_SFLOAT, 2, 1, 1));
    let placed = Scene::placed(&gpu, &vertices, Targets::new(&color).and(&depth));
    let state = State { depth_test: true, ..State::default() };
    Scene { fragment: FRAGMENT, ..placed }.draw(Way::Static, state, |cmd| cmd.draw(0..6));
    assert_eq!(color.pixels().mask(WHITE), [".#"]);
}

#[test]
fn a_stippled_strip_with_early_tests_hides_its_own_way_back() {
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(binding = 0) buffer Runs { uint runs; };
        void main() { atomicAdd(runs, 1); }";
    let gpu = Gpu::new();
    // The dash covers the same pixels whichever way its segment runs.
    let vertices = gpu.buffer(&[8.0, 24.0, 8.0, 24.0].map(|x| at([x, 8.5])));
    let runs = gpu.buffer(&[0_u32]);
    let set = gpu.set(&[Binding::storage(&runs)]);
    let depth = gpu.attachment(vk::Format::D32_SFLOAT, SIZE, SIZE, 1);
    let scene =
        Scene { fragment: FRAGMENT, sets: &[&set], ..Scene::placed(&gpu, &vertices, &depth) };
    let state = State {
        topology: vk::PrimitiveTopology::LINE_STRIP,
        stippled: true,
        stipple: (1, 0x0ff0),
        depth_test: true,
        ..State::default()
    };
    scene.draw(Way::Static, state, |cmd| cmd.draw(0..4));
    assert_eq!((runs.read::<u32>()[0], depth_of(&depth).count(0.5)), (8, 8));
}
