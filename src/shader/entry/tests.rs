//! Snapshots of generated entry points, each checked by naga.

use super::*;
use crate::host::Abilities;
use crate::shader::resource::BindingKey;
use crate::shader::{Behaviour, BuiltIns, Interface, Scalar, Stage, Translation, Varying};
use ash::vk;
use wgpu::naga;

const BODY: &str = "fn vow_main() {}";

fn shader(stage: Stage, behaviour: Behaviour) -> Translation {
    let color = Varying { components: 4, ..Default::default() };
    let interface = Interface {
        stage,
        inputs: vec![color],
        outputs: vec![color],
        built_ins: if stage == Stage::Vertex { BuiltIns::POSITION } else { BuiltIns::empty() },
        behaviour,
        ..Default::default()
    };
    Translation::new(interface, BODY.into())
}

/// Validates a module, and returns its entry point.
fn entry_point(wgsl: &str) -> &str {
    let module = naga::front::wgsl::parse_str(wgsl)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)));
    naga::valid::Validator::new(Default::default(), naga::valid::Capabilities::all())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)));
    let start = ["@vertex", "@fragment", "@compute"].iter().find_map(|stage| wgsl.find(stage));
    &wgsl[start.expect("the module has an entry point")..]
}

/// The key of a triangle draw with no emulation and no attachments.
fn plain_key(interface: &Interface, samples: u32) -> FragmentKey {
    FragmentKey {
        binding_key: BindingKey::guess(interface),
        linkage: Linkage::new(interface, false, 0),
        outputs: Vec::new(),
        dual_source: false,
        writes_depth: false,
        samples,
        sample_mask: (1 << samples) - 1,
        masks_samples: false,
        per_sample: false,
        quad: None,
        stippled: false,
        discarding_planes: 0,
        trims_scissor: false,
        force_early_tests: false,
        repeated_tests: None,
        representative_test: false,
        alpha_to_coverage: false,
        alpha_to_one: false,
        host_alpha_to_coverage: false,
        depth_steps: DepthSteps::default(),
        muted: false,
        saved: None,
        tallies: false,
        peel: None,
        push_source: PushSource::Uniforms,
    }
}

fn fragment_with(behaviour: Behaviour, edit: impl FnOnce(&mut FragmentKey)) -> String {
    let shader = shader(Stage::Fragment, behaviour);
    let interface = &shader.interface;
    let output = Output {
        location: 0,
        scalar: Scalar::Float,
        clamp_from: None,
        premultiply: None,
        codes: None,
        source: 0,
        logic: None,
        blend: None,
        carriers: [None; 2],
    };
    let mut key = FragmentKey { outputs: vec![output], ..plain_key(interface, 4) };
    edit(&mut key);
    key.linkage.describes_primitive = key.needs_description(interface);
    entry_point(&fragment(&Abilities::minimum(), &shader, &key).unwrap()).into()
}

fn vertex_key(assembly: Option<Assembly>) -> VertexKey {
    let format = VertexFormat::new(vk::Format::R8G8B8A8_UNORM).unwrap();
    let linkage = Linkage::new(&shader(Stage::Fragment, Behaviour::empty()).interface, false, 0);
    VertexKey {
        binding_key: BindingKey::guess(&Interface::default()),
        push_source: PushSource::Uniforms,
        attributes: vec![Attribute { location: 0, format, is_divided: false, is_converted: false }],
        linkage: Linkage { describes_primitive: assembly.is_some(), ..linkage },
        host_clip_planes: 0,
        clips_depth: false,
        invariant: false,
        source: assembly.map_or(VertexSource::Fetched { is_checked: false }, |assembly| {
            VertexSource::Assembled { assembly, is_indexed: true, has_prepass: false }
        }),
    }
}

fn vertex_with(assembly: Option<Assembly>) -> String {
    let shader = shader(Stage::Vertex, Behaviour::empty());
    entry_point(&vertex(&Abilities::minimum(), &shader, &vertex_key(assembly)).unwrap()).into()
}

#[test]
fn a_mask_that_the_host_ignores_limits_both_stores_and_samples() {
    insta::assert_snapshot!(fragment_with(Behaviour::SIDE_EFFECTS, |key| {
        (key.sample_mask, key.masks_samples) = (0b0110, true);
    }));
}

#[test]
fn alpha_to_coverage_then_alpha_to_one() {
    insta::assert_snapshot!(fragment_with(Behaviour::empty(), |key| {
        (key.alpha_to_coverage, key.alpha_to_one) = (true, true);
    }));
}

#[test]
fn stipple_and_the_representative_test_come_before_the_body() {
    insta::assert_snapshot!(fragment_with(Behaviour::SIDE_EFFECTS, |key| {
        (key.quad, key.stippled) = (Some(Shape::Line(LineMode::Rectangular)), true);
        (key.force_early_tests, key.representative_test) = (true, true);
    }));
}

#[test]
fn fetched_vertices() {
    insta::assert_snapshot!(vertex_with(None));
}

#[test]
fn checked_vertices() {
    let shader = shader(Stage::Vertex, Behaviour::empty());
    let key = VertexKey { source: VertexSource::Fetched { is_checked: true }, ..vertex_key(None) };
    insta::assert_snapshot!(entry_point(&vertex(&Abilities::minimum(), &shader, &key).unwrap()));
}

#[test]
fn polygon_edges() {
    let shape = Shape::Line(LineMode::Bresenham);
    insta::assert_snapshot!(vertex_with(Some(Assembly { vertices: 3, shape })));
}

#[test]
fn every_assembly_and_kernel_is_valid() {
    let lines = [LineMode::Rectangular, LineMode::Bresenham, LineMode::Smooth].map(Shape::Line);
    let others = [(1, Shape::Pixel), (1, Shape::Point), (3, Shape::Point), (3, Shape::Triangle)];
    for (vertices, shape) in lines.map(|line| (2, line)).into_iter().chain(others) {
        let assembly = Assembly { vertices, shape };
        let corners = format!("index % {}u", assembly.corners());
        assert!(vertex_with(Some(assembly)).contains(&corners));
    }
    for shape in lines {
        let key = vertex_key(Some(Assembly { vertices: 2, shape }));
        let shader = shader(Stage::Vertex, Behaviour::empty());
        let kernel = measure_kernel(&Abilities::minimum(), &shader, &key).unwrap();
        assert!(entry_point(&kernel).contains("vow_stipple_length"));
    }
    let storing = shader(Stage::Vertex, Behaviour::SIDE_EFFECTS);
    let assembly = Assembly { vertices: 2, shape: lines[0] };
    let key = VertexKey {
        source: VertexSource::Assembled { assembly, is_indexed: true, has_prepass: true },
        ..vertex_key(Some(assembly))
    };
    for generate in [store_kernel, measure_kernel, vertex] {
        assert!(
            entry_point(&generate(&Abilities::minimum(), &storing, &key).unwrap())
                .contains("vow_shade")
        );
    }
    assert!(entry_point(&plan_kernels()).contains("fn sum_lengths"));
}

#[test]
fn the_uniforms_have_the_same_layout_on_both_sides() {
    let layout = |source| {
        let module =
            naga::front::wgsl::parse_str(&preamble::uniforms(Stage::Vertex, source)).unwrap();
        let found = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("VowUniforms"));
        let naga::TypeInner::Struct { members, span } = &found.unwrap().1.inner else { panic!() };
        let offset =
            |name| members.iter().find(|m| m.name.as_deref() == Some(name)).unwrap().offset;
        (["count", "push", "attributes"].map(|name| offset(name) as usize), *span as usize)
    };
    let (count, push) = (std::mem::offset_of!(Uniforms, count), Uniforms::PUSH_OFFSET);
    assert_eq!(layout(PushSource::Uniforms).0, [count, push, Uniforms::ATTRIBUTES_OFFSET]);
    let with_rows = ([count, push, Uniforms::END_OF_ROWS], Uniforms::BINDING_SIZE);
    assert_eq!(layout(PushSource::InstanceRows), with_rows);
}
