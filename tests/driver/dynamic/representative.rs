//! The representative fragment test.

use super::scene::*;
use super::state::State;
use crate::harness::*;

/// Counts how often the body runs for each triangle.
const COUNTING: &str = "
    layout(early_fragment_tests) in;
    layout(location = 0) flat in int vertex;
    layout(binding = 0) buffer Runs { uint runs[]; };
    void main() { atomicAdd(runs[vertex / 3], 1); }";

/// Draws, twice over, a near half-screen triangle, a far one that it hides, and a far one that
/// shows beside it. Returns how often each one's body ran in all.
fn runs(gpu: &Gpu, way: Way, representative: bool, fragment: &str) -> Vec<u32> {
    let triangle = |points: [[f64; 2]; 3], z| points.map(at).map(|[x, y, _, w]| [x, y, z, w]);
    let vertices = gpu.buffer(&[
        triangle([[0.0, 0.0], [0.0, 64.0], [64.0, 0.0]], 0.25),
        triangle([[2.0, 2.0], [2.0, 40.0], [40.0, 2.0]], 0.5),
        triangle([[0.0, 0.0], [0.0, 128.0], [128.0, 0.0]], 0.75),
    ]);
    let runs = gpu.buffer(&[0_u32; 3]);
    let set = gpu.set(&[Binding::storage(&runs)]);
    let depth = gpu.attachment(vk::Format::D32_SFLOAT, SIZE, SIZE, 1);
    let scene = Scene { fragment, sets: &[&set], ..Scene::placed(gpu, &vertices, &depth) };
    for _ in 0..2 {
        let state = State { representative, depth_test: true, ..State::default() };
        scene.draw(way, state, |cmd| cmd.draw(0..9));
    }
    // The test drops shading, never depth.
    assert_eq!([(4, 4), (60, 60)].map(|(x, y)| depth_of(&depth).at(x, y)), [0.25, 0.75]);
    runs.read()
}

#[test]
fn the_body_runs_about_once_for_each_visible_primitive() {
    let gpu = Gpu::new();
    for way in WAYS {
        let [off, on] = [false, true].map(|on| runs(&gpu, way, on, COUNTING));
        assert_eq!(off[0] + off[2], 2 * SIZE * SIZE, "{way:?}");
        assert_eq!(on, [2, 0, 2], "{way:?}");
        assert!(off.iter().sum::<u32>() >= 100 * on.iter().sum::<u32>());
    }
}

#[test]
fn early_tests_keep_hidden_fragments_from_storing() {
    let gpu = Gpu::new();
    let triangle = [[0.0, 0.0], [0.0, 128.0], [128.0, 0.0]].map(at);
    let vertices = gpu.buffer(&[triangle, triangle]);
    for (format, samples) in [(vk::Format::D16_UNORM, 1), (vk::Format::D32_SFLOAT_S8_UINT, 4)] {
        let runs = gpu.buffer(&[0_u32; 2]);
        let set = gpu.set(&[Binding::storage(&runs)]);
        let depth = gpu.attachment(format, SIZE, SIZE, samples);
        let scene =
            Scene { fragment: COUNTING, sets: &[&set], ..Scene::placed(&gpu, &vertices, &depth) };
        scene.draw(Way::Static, State { depth_test: true, ..State::default() }, |cmd| {
            cmd.set_scissor(0, &[vk::Extent2D { width: 16, height: SIZE }.into()]).draw(0..3);
            cmd.set_scissor(0, &[scene.targets.area]).draw(3..6);
        });
        // With several samples, the pixels on an edge that clipping makes are shaded twice.
        for (runs, columns) in runs.read::<u32>().into_iter().zip([16, 48]) {
            assert!((columns * SIZE..=columns * (SIZE + 1)).contains(&runs), "{format:?}: {runs}");
        }
    }
}

#[test]
fn nothing_is_dropped_without_early_tests_or_with_derivatives() {
    let gpu = Gpu::new();
    let late = COUNTING.replace("layout(early_fragment_tests) in;", "");
    let deriving = COUNTING.replace(", 1)", ", uint(dFdx(gl_FragCoord.x) + 0.5))");
    for fragment in [late, deriving] {
        let [off, on] = [false, true].map(|on| runs(&gpu, Way::Dynamic, on, &fragment));
        assert_eq!(on, off);
        assert!(on[0] > 1000);
    }
}
