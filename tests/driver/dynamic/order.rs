//! The primitives of one draw land in their order, however many subdraws it takes.

use super::scene::*;
use super::state::State;
use crate::harness::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};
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

/// So many primitives that overlap so little are drawn in rounds.
#[test]
fn many_small_triangles_keep_their_order_in_each_pixel() {
    const LAYERS: u32 = 5;
    // Each instance covers one pixel of a layer. The sum of the two decides its depth and its face.
    const VERTEX: &str = "
        layout(location = 0) flat out int number;
        void main() {
            number = gl_InstanceIndex;
            int pixel = number % 1024, sum = pixel + number / 1024;
            vec2 corner = vec2(gl_VertexIndex == 1, gl_VertexIndex == 2) * 1.5;
            corner = vec2(pixel % 32, pixel / 32) + (sum % 2 == 0 ? corner.yx : corner);
            gl_Position = vec4(corner / 16.0 - 1.0, float(sum * 3 % 5 + 1) / 8.0, 1.0);
        }";
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(location = 0) flat in int number;
        layout(location = 0) out vec4 color;
        layout(binding = 0) buffer Runs { uint runs[]; };
        void main() {
            atomicAdd(runs[number], 1);
            color = vec4(number / 1024) * dFdx(gl_FragCoord.x) / 255.0;
        }";
    let (mut shown, mut last) = ([0_u32; 1024 * LAYERS as usize], [(9, 0); 1024]);
    for (number, shown) in (0..).zip(&mut shown) {
        let (pixel, layer) = (number % 1024, number / 1024);
        let depth = (pixel + layer) * 3 % 5;
        if depth < last[pixel as usize].0 {
            (*shown, last[pixel as usize]) = (1, (depth, layer));
        }
    }
    let last_layer = |x: u32, y: u32| last[(y * 32 + x) as usize].1;
    let gpu = Gpu::new();
    let color = gpu.target(32, 32);
    let tests = gpu.attachment(vk::Format::D24_UNORM_S8_UINT, 32, 32, 1);
    let flat = FRAGMENT.replace("* dFdx(gl_FragCoord.x)", "");
    let late = flat.replace("layout(early_fragment_tests) in;", "").replace("atomicAdd", "// ");
    for (fragment, stencil_test, representative) in [
        (FRAGMENT, false, false),
        (FRAGMENT, true, false),
        (&flat, true, true),
        (&late, true, false),
    ] {
        let runs = gpu.buffer(&shown.map(|_| 0_u32));
        let set = gpu.set(&[Binding::storage(&runs)]);
        let scene = Scene::full_screen(&gpu, fragment, Targets::new(&color).and(&tests));
        let scene = Scene { vertex: VERTEX, sets: &[&set], ..scene };
        let state = State { depth_test: true, references: [1, 2], ..State::default() };
        scene.draw(Way::Static, State { stencil_test, representative, ..state }, |cmd| {
            cmd.draw_instanced(3, 1024 * LAYERS, 0, 0);
        });
        let expected = shown.map(|runs| if fragment == late { 0 } else { runs });
        assert!(runs.read::<u32>() == expected, "{stencil_test}, {representative}");
        color.pixels().assert_each(|x, y| [last_layer(x, y) as u8; 4]);
        if stencil_test {
            stencil_of(&tests).assert_each(|x, y| 1 + ((x + last_layer(x, y)) % 2) as u8);
        }
    }
}

#[test]
fn keeping_the_order_of_a_mesh_costs_its_overlap_and_not_its_size() {
    const VERTEX: &str = "
        void main() {
            int pixel = gl_InstanceIndex % 4096;
            vec2 corner = vec2(gl_VertexIndex == 1, gl_VertexIndex == 2) * 1.5;
            gl_Position = vec4((vec2(pixel % 64, pixel / 64) + corner) / 32.0 - 1.0, 0.5, 1.0);
        }";
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(binding = 0) buffer Runs { uint runs; };
        void main() { atomicAdd(runs, 1); }";
    on_pretend_host(&[GPU, ("VOW_PROFILE", "webgpu")], || {
        let gpu = Gpu::new();
        let runs = gpu.buffer(&[0_u32]);
        let set = gpu.set(&[Binding::storage(&runs)]);
        let depth = gpu.attachment(vk::Format::D32_SFLOAT, SIZE, SIZE, 1);
        let scene = Scene::full_screen(&gpu, FRAGMENT, &depth);
        let scene = Scene { vertex: VERTEX, sets: &[&set], ..scene };
        let state = State { depth_test: true, ..State::default() };
        let cost = cost_of(|| {
            scene.draw(Way::Static, state, |cmd| _ = cmd.draw_instanced(3, 3 * 4096, 0, 0))
        });
        assert_eq!(runs.read::<u32>(), [4096]);
        assert!(cost.render_passes <= 12, "{} passes", cost.render_passes);
    });
}
