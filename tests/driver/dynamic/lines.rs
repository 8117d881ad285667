//! Line modes, widths and stipple, against the model.

use super::line_model::{Model, Point};
use super::scene::*;
use super::state::State;
use crate::harness::*;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use vk::{LineRasterizationModeEXT as Mode, PrimitiveTopology as Topology};

const MODES: [Mode; 2] = [Mode::BRESENHAM, Mode::RECTANGULAR];
const ZIGZAG: [Point; 6] =
    [[3.25, 2.5], [30.5, 9.75], [33.125, 2.25], [60.5, 13.5], [41.0, 12.0], [5.5, 13.25]];

fn stippled(line_mode: Mode, topology: Topology) -> State {
    State { line_mode, topology, stippled: true, stipple: (2, 0x36cf), ..State::default() }
}

/// Draws `vertices` and compares every pixel with the model of `strips`.
#[track_caller]
fn check(
    gpu: &Gpu,
    (way, state, samples): (Way, State, u32),
    vertices: &[[f32; 4]],
    strips: &[Vec<Point>],
    draw: impl FnOnce(&Commands),
) {
    let (canvas, vertices) = (Canvas::new(gpu, SIZE, samples), gpu.buffer(vertices));
    Scene::placed(gpu, &vertices, canvas.targets()).draw(way, state, draw);
    let mut model = Model::new(gpu, state, samples);
    strips.iter().for_each(|strip| model.strip(strip));

    let pixels = canvas.pixels();
    assert!(pixels.count(CLEAR) < pixels.texels.len(), "nothing was drawn with {state:?}");
    for (x, y) in (0..SIZE * SIZE).map(|pixel| (pixel % SIZE, pixel / SIZE)) {
        let drawn = (u32::from(pixels.at(x, y)[0]) * samples + 127) / 255;
        let allowed = model.allowed(x, y);
        assert!(
            allowed.contains(&drawn),
            "({x}, {y}) has {drawn} of {samples} samples, not {allowed:?}: {way:?} {state:?}"
        );
    }
}

fn lowered(points: &[Point], instance: u32) -> Vec<Point> {
    points.iter().map(|&[x, y]| [x, y + f64::from(16 * instance)]).collect()
}

#[test]
fn the_counter_runs_along_a_strip_in_every_way_mode_and_sample_count() {
    let gpu = Gpu::new();
    for way in WAYS {
        for (mode, samples) in
            [Mode::DEFAULT, MODES[0], MODES[1]].into_iter().flat_map(|m| [(m, 1), (m, 4)])
        {
            let setup = (way, stippled(mode, Topology::LINE_STRIP), samples);
            check(&gpu, setup, &ZIGZAG.map(at), &[ZIGZAG.into()], |cmd| cmd.draw(0..6));
        }
    }
}

#[test]
fn random_lines_match_the_model_even_on_pixel_edges() {
    let gpu = Gpu::new();
    let mut random = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    for round in 0..24 {
        // Quarter pixels put many ends exactly on a diamond's edge.
        let mut coordinate = || 4.0 + f64::from(random.next_u32() % (4 * (SIZE - 8))) / 4.0;
        let points: Vec<Point> = (0..12).map(|_| [coordinate(), coordinate()]).collect();
        let state = State {
            width: [1.0, 2.0, 3.25][round % 3],
            stippled: round % 8 < 6,
            stipple: (1 + random.next_u32() % 3, random.next_u32() as u16 | 1),
            ..stippled(MODES[round % 2], Topology::LINE_STRIP)
        };
        let vertices: Vec<_> = points.iter().copied().map(at).collect();
        let setup = (Way::ShaderObjects, state, if round % 4 < 2 { 1 } else { 4 });
        check(&gpu, setup, &vertices, &[points], |cmd| cmd.draw(0..12));
    }
}

#[test]
fn the_counter_resets_for_each_list_segment_and_each_draw() {
    let gpu = Gpu::new();
    for mode in MODES {
        let pairs: Vec<_> = ZIGZAG.chunks(2).map(Vec::from).collect();
        let setup = (Way::Dynamic, stippled(mode, Topology::LINE_LIST), 1);
        check(&gpu, setup, &ZIGZAG.map(at), &pairs, |cmd| cmd.draw(0..6));

        let setup = (Way::Dynamic, stippled(mode, Topology::LINE_STRIP), 1);
        check(&gpu, setup, &ZIGZAG.map(at), &[ZIGZAG[..3].into(), ZIGZAG[2..].into()], |cmd| {
            cmd.draw(0..3);
            cmd.draw(2..6);
        });
    }
}

#[test]
fn the_counter_resets_at_restarts_and_instances_of_direct_and_indirect_draws() {
    let gpu = Gpu::new();
    let short = gpu.buffer(&[9_u16, 1, 2, 3, 0xffff, 4, 5, 6]);
    let long = gpu.buffer(&[9_u32, 1, 2, 3, !0, 4, 5, 6]);
    let indexed = gpu.buffer(&[7, 3, 1, -1, 1_i32]);
    let plain = gpu.buffer(&[3_u32, 3, 0, 1, 3, 3, 3, 1]);
    let halves = (1..4).flat_map(|i| ZIGZAG.chunks(3).map(move |half| lowered(half, i)));
    let strips: Vec<_> = halves.collect();
    for mode in MODES {
        let state = State { restart: true, ..stippled(mode, Topology::LINE_STRIP) };
        let check = |draw: &dyn Fn(&Commands)| {
            check(&gpu, (Way::Dynamic, state, 1), &ZIGZAG.map(at), &strips, draw);
        };
        for (indices, kind) in [(&short, vk::IndexType::UINT16), (&long, vk::IndexType::UINT32)] {
            check(&|cmd| _ = cmd.indices(indices, kind).draw_indexed_instanced(7, 3, 1, -1, 1));
            check(&|cmd| {
                _ = cmd.indices(indices, kind).draw_indexed_indirect(*indexed.handle, 0, 1, 0)
            });
        }
        check(&|cmd| _ = cmd.draw_indirect(*plain.handle, 0, 2, 16));
    }
}

#[test]
fn the_counter_stays_exact_along_a_very_long_strip() {
    let gpu = Gpu::new();
    // Back and forth in one corner, and then across the target to show where the counter stands.
    let mut points: Vec<Point> = (0..100_001).map(|i| [2.5 + f64::from(i % 2 * 3), 2.5]).collect();
    points.extend([[2.5, 40.5], [60.5, 47.5]]);
    let vertices: Vec<_> = points.iter().copied().map(at).collect();
    let state = State { stipple: (3, 0x36cf), ..stippled(Mode::BRESENHAM, Topology::LINE_STRIP) };
    check(&gpu, (Way::Static, state, 1), &vertices, &[points], |cmd| cmd.draw(0..100_003));
}

#[test]
fn perspective_does_not_bend_the_pattern() {
    let gpu = Gpu::new();
    let depths = [1.0, 8.0, 0.5, 4.0, 0.25, 2.0];
    let vertices: Vec<_> = ZIGZAG.iter().zip(depths).map(|(p, w)| at(*p).map(|c| c * w)).collect();
    for mode in MODES {
        let setup = (Way::Static, stippled(mode, Topology::LINE_STRIP), 4);
        check(&gpu, setup, &vertices, &[ZIGZAG.into()], |cmd| cmd.draw(0..6));
    }
}

#[test]
fn a_clipped_segment_keeps_its_visible_part() {
    let gpu = Gpu::new();
    // One leaves the viewport, and one passes behind the eye on its way to the right.
    let start = at([32.0, 40.5]);
    let vertices = [at([10.5, 20.5]), at([200.0, 20.5]), start, [4.0, -start[1], -0.5, -1.0]];
    let visible = [vec![[10.5, 20.5], [64.0, 20.5]], vec![[32.0, 40.5], [64.0, 40.5]]];
    for mode in MODES {
        let setup = (Way::Static, stippled(mode, Topology::LINE_LIST), 1);
        check(&gpu, setup, &vertices, &visible, |cmd| cmd.draw(0..4));
    }
}

#[test]
fn polygon_edges_are_stippled_and_culled() {
    let gpu = Gpu::new();
    let [a, b, c] = [[5.25, 4.5], [12.5, 50.25], [55.75, 20.5]];
    let clockwise = [[20.0, 55.0], [60.0, 45.0], [50.0, 60.0]];
    let vertices: Vec<_> = [a, b, c].into_iter().chain(clockwise).map(at).collect();
    for (way, mode) in WAYS.into_iter().zip([MODES[0], MODES[1], MODES[0]]) {
        let state = State {
            polygon_mode: vk::PolygonMode::LINE,
            cull: vk::CullModeFlags::BACK,
            ..stippled(mode, Topology::TRIANGLE_LIST)
        };
        let edges = [vec![a, b], vec![b, c], vec![c, a]];
        check(&gpu, (way, state, 1), &vertices, &edges, |cmd| cmd.draw(0..6));
    }
}

#[test]
fn multisampled_bresenham_lines_cover_whole_pixels() {
    let gpu = Gpu::new();
    let state = State { stippled: false, ..stippled(Mode::BRESENHAM, Topology::LINE_STRIP) };
    check(&gpu, (Way::Static, state, 4), &ZIGZAG.map(at), &[ZIGZAG.into()], |cmd| cmd.draw(0..6));
}

#[test]
fn smooth_lines_put_their_coverage_in_alpha() {
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[at([8.0, 10.25]), at([40.0, 10.25])]);
    let state =
        State { stipple: (8, 0x5555), ..stippled(Mode::RECTANGULAR_SMOOTH, Topology::LINE_LIST) };
    for way in WAYS {
        let target = gpu.target(SIZE, SIZE);
        Scene::placed(&gpu, &vertices, &target).draw(way, state, |cmd| cmd.draw(0..2));
        target.pixels().assert_near(1, |x, y| match (x, y) {
            (8..16 | 24..32, 9) => [255, 255, 255, 64],
            (8..16 | 24..32, 10) => [255, 255, 255, 191],
            _ => CLEAR,
        });
    }
}

#[test]
fn gaps_write_nothing_even_with_early_tests() {
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[at([0.0, 3.5]), at([64.0, 3.5])]);
    for (early, mode) in
        ["", "layout(early_fragment_tests) in;"].into_iter().flat_map(|e| MODES.map(|m| (e, m)))
    {
        let fragment = format!(
            "{early}
            layout(location = 0) out vec4 color;
            layout(binding = 0) buffer Stores {{ uint stores[]; }};
            void main() {{ color = vec4(1.0); atomicAdd(stores[int(gl_FragCoord.x)], 1); }}"
        );
        let stores = gpu.buffer(&[0_u32; SIZE as usize]);
        let set = gpu.set(&[Binding::storage(&stores)]);
        let color = gpu.target(SIZE, SIZE);
        let tests = gpu.attachment(vk::Format::D32_SFLOAT_S8_UINT, SIZE, SIZE, 1);
        let scene = Scene::placed(&gpu, &vertices, Targets::new(&color).and(&tests));
        let state =
            State { depth_test: true, stencil_test: true, ..stippled(mode, Topology::LINE_LIST) };
        Scene { fragment: &fragment, sets: &[&set], ..scene }
            .draw(Way::Dynamic, state, |cmd| cmd.draw(0..2));

        let mut model = Model::new(&gpu, state, 1);
        model.strip(&[[0.0, 3.5], [64.0, 3.5]]);
        let drawn = |x, y| *model.allowed(x, y).start();
        color.pixels().assert_each(|x, y| if drawn(x, y) == 1 { WHITE } else { CLEAR });
        depth_of(&tests).assert_each(|x, y| if drawn(x, y) == 1 { 0.5 } else { 1.0 });
        stencil_of(&tests).assert_each(|x, y| drawn(x, y) as u8);
        assert_eq!(stores.read::<u32>(), Vec::from_iter((0..SIZE).map(|x| drawn(x, 3))));
    }
}

#[test]
fn values_along_a_line_are_perspective_correct() {
    let fragment = "
        layout(location = 1) in float ramp;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(ramp, 0.0, 0.0, 1.0); }";
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[at([0.0, 0.5]), at([64.0, 0.5]).map(|c| c * 4.0)]);
    for line_mode in MODES {
        let target = gpu.target(SIZE, SIZE);
        let state = State { line_mode, topology: Topology::LINE_LIST, ..State::default() };
        Scene { fragment, ..Scene::placed(&gpu, &vertices, &target) }.draw(
            Way::Static,
            state,
            |cmd| cmd.draw(0..2),
        );
        for x in 0..SIZE - 1 {
            let t = (f64::from(x) + 0.5) / 64.0;
            let expected = 255.0 * (t / 4.0) / (1.0 - t + t / 4.0);
            let found = target.pixels().at(x, 0)[0];
            assert!((f64::from(found) - expected).abs() <= 1.0, "{line_mode:?}: {found} at {x}");
        }
    }
}

#[test]
fn a_stippled_line_has_room_for_its_own_varyings_beside_all_that_the_limit_allows() {
    let gpu = Gpu::new();
    // The position takes four of the components.
    let count = gpu.properties.limits.max_vertex_output_components.min(64) / 4 - 1;
    let vertex = format!(
        "layout(location = 0) in vec4 position;
        layout(location = 0) out vec4 values[{count}];
        out gl_PerVertex {{ vec4 gl_Position; }};
        void main() {{
            for (int i = 0; i < {count}; i++) values[i] = vec4(0, 1, 2, 3) + 4 * i;
            gl_Position = position;
        }}"
    );
    let fragment = format!(
        "layout(location = 0) in vec4 values[{count}];
        layout(location = 0) out vec4 color;
        void main() {{
            color = vec4(1.0);
            for (int i = 0; i < {count}; i++) color *= vec4(equal(round(values[i]), vec4(0, 1, 2, 3) + 4 * i));
        }}"
    );
    let vertices = gpu.buffer(&[[60.25, 50.5], [3.5, 9.75]].map(at));
    let target = gpu.target(SIZE, SIZE);
    let topology = vk::PrimitiveTopology::LINE_LIST;
    let state = State { topology, stippled: true, stipple: (2, 0x3335), ..State::default() };
    let plain = Scene::placed(&gpu, &vertices, &target);
    let drawn =
        [Scene { vertex: &vertex, fragment: &fragment, ..plain.clone() }, plain].map(|scene| {
            scene.draw(Way::Static, state, |cmd| cmd.draw(0..2));
            target.pixels().mask(WHITE)
        });
    assert_eq!(drawn[0], drawn[1]);
    assert!(target.pixels().count(WHITE) > 20);
}
