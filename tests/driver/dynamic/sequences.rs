//! Any sequence of binds, setters and draws gives the image that static pipelines give.

use super::scene::*;
use super::state::{ALL, State};
use crate::harness::*;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use vk::{BlendFactor as Factor, DynamicState as Dynamic, PrimitiveTopology as Topology};

const SHADED: &str = "
    layout(location = 0) flat in int vertex;
    layout(location = 1) in float ramp;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(float(vertex % 5) / 4.0, fract(ramp), gl_FrontFacing, 0.3 + ramp / 40.0); }";

#[derive(Clone, Debug)]
enum Step {
    /// A pipeline with this state, but for what is dynamic.
    Bind(State, Vec<Dynamic>),
    BindShaders,
    /// These fields of a state, where the binding lets them be set.
    Set(State, Vec<Dynamic>),
    /// Six vertices from this one.
    Draw(u32),
}

prop_compose! {
    fn rasterisation(topologies: &'static [Topology])(
        topology in select(topologies),
        polygon_mode in (0..3).prop_map(vk::PolygonMode::from_raw),
        cull in (0..3_u32).prop_map(vk::CullModeFlags::from_raw),
        front in (0..2).prop_map(vk::FrontFace::from_raw),
        provoking in (0..2).prop_map(vk::ProvokingVertexModeEXT::from_raw),
        width in select(&[1.0_f32, 3.0][..]),
        line_mode in (0..2).prop_map(vk::LineRasterizationModeEXT::from_raw),
        stippled: bool,
        stipple in (1..4_u32, any::<u16>()),
    ) -> State {
        State { topology, polygon_mode, cull, front, provoking, width, line_mode, stippled, stipple, ..State::default() }
    }
}

prop_compose! {
    fn state(topologies: &'static [Topology])(
        base in rasterisation(topologies),
        [alpha_to_coverage, alpha_to_one, depth_test, depth_write, stencil_test, blend]: [bool; 6],
        sample_mask in select(&[0xf_u32, 0x5][..]),
        references in [0..3_u32, 0..3_u32],
        source in select(&[Factor::SRC_ALPHA, Factor::ONE][..]),
        write_mask in select(&[0xf_u32, 0xb][..]).prop_map(vk::ColorComponentFlags::from_raw),
    ) -> State {
        let factors = [source, Factor::ONE_MINUS_SRC_ALPHA];
        State {
            alpha_to_coverage, alpha_to_one, depth_test, depth_write, stencil_test, blend, sample_mask,
            references, factors, write_mask, ..base
        }
    }
}

/// A pipeline's topology can only change within its class, so a sequence keeps to one.
fn steps(topologies: &'static [Topology]) -> impl Strategy<Value = Vec<Step>> {
    let some = || (state(topologies), subsequence(ALL, 0..=ALL.len()));
    let step = prop_oneof![
        2 => some().prop_map(|(state, dynamic)| Step::Bind(state, dynamic)),
        1 => Just(Step::BindShaders),
        3 => some().prop_map(|(state, which)| Step::Set(state, which)),
        4 => (0..18_u32).prop_map(Step::Draw),
    ];
    (some(), prop::collection::vec(step, 8..14)).prop_map(|((state, dynamic), rest)| {
        [vec![Step::Bind(state, dynamic), Step::Draw(0)], rest].concat()
    })
}

/// Records `steps`, and returns the state that the specification gives each draw.
fn play(scene: &Scene, steps: &[Step]) -> Vec<(State, u32)> {
    let (builder, samples) = (scene.builder(), scene.targets.samples);
    let shaders = scene.gpu.shaders(scene.vertex, scene.fragment, &[]);
    let pipelines = steps.iter().filter_map(|step| match step {
        Step::Bind(state, dynamic) => Some(state.pipeline(&builder, dynamic)),
        _ => None,
    });
    let pipelines: Vec<_> = pipelines.collect();
    let mut draws = Vec::new();
    scene.render(&shaders.layout, |cmd| {
        let mut pipelines = pipelines.iter();
        let mut current = State::default();
        // What may be set now, and what has been set since a pipeline last made it undefined.
        let (mut settable, mut defined): (&[Dynamic], Vec<Dynamic>) = (&[], Vec::new());
        for step in steps {
            match step {
                Step::Bind(state, dynamic) => {
                    cmd.bind(pipelines.next().unwrap());
                    cmd.set_viewport(0, &[scene.targets.viewport()])
                        .set_scissor(0, &[scene.targets.area]);
                    defined.retain(|which| dynamic.contains(which));
                    ALL.iter()
                        .filter(|which| !defined.contains(which))
                        .for_each(|&w| current.take(state, w));
                    settable = dynamic;
                }
                Step::BindShaders => {
                    scene.bind_shaders(cmd, &shaders);
                    (settable, defined) = (ALL, Vec::new());
                }
                Step::Set(state, which) => {
                    for &which in which.iter().filter(|which| settable.contains(which)) {
                        state.set(cmd, samples, which);
                        current.take(state, which);
                        defined.push(which);
                    }
                }
                &Step::Draw(first) => {
                    for &which in settable {
                        if !defined.contains(&which) {
                            current.set(cmd, samples, which);
                            defined.push(which);
                        }
                    }
                    cmd.draw(first..first + 6);
                    draws.push((current, first));
                }
            }
        }
    });
    draws
}

#[test]
fn any_sequence_gives_the_image_of_static_pipelines() {
    let gpu = Gpu::new();
    let point = |i: u32| [i * 37 % 61, i * i * 23 % 59].map(|side| f64::from(side) + 1.25);
    let vertices = (0..24)
        .map(|i| (at(point(i)), i))
        .map(|([x, y, _, w], i)| [x, y, (i * 7 % 10) as f32 / 10.0, w]);
    let vertices = gpu.buffer(&Vec::from_iter(vertices));
    let canvas = Canvas::new(&gpu, SIZE, 4);
    let tests = gpu.attachment(vk::Format::D32_SFLOAT_S8_UINT, SIZE, SIZE, 4);
    let scene =
        Scene { fragment: SHADED, ..Scene::placed(&gpu, &vertices, canvas.targets().and(&tests)) };
    let builder = scene.builder();

    let sequences = prop_oneof![
        steps(&[Topology::TRIANGLE_LIST, Topology::TRIANGLE_STRIP, Topology::TRIANGLE_FAN]),
        steps(&[Topology::LINE_LIST, Topology::LINE_STRIP]),
    ];
    let config =
        Config { cases: 12, max_shrink_iters: 32, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let drew = std::cell::Cell::new(0);
    let outcome = runner.run(&sequences, |steps| {
        let draws = play(&scene, &steps);
        let dynamic = canvas.pixels();
        drew.set(drew.get() + usize::from(dynamic.count(CLEAR) < dynamic.texels.len()));

        // A pass for each draw, so that the reference carries nothing over but its attachments.
        for (index, (state, first)) in draws.into_iter().enumerate() {
            let targets =
                if index == 0 { scene.targets.clone() } else { scene.targets.clone().load() };
            let pipeline = state.pipeline(&builder, &[]);
            Scene { targets, ..scene.clone() }
                .render(&pipeline.layout, |cmd| cmd.bind(&pipeline).draw(first..first + 6));
        }
        prop_assert!(dynamic == canvas.pixels());
        Ok(())
    });
    outcome.unwrap();
    assert!(drew.get() >= 10, "only {} sequences drew anything", drew.get());
}
