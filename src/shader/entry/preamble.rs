//! All of a module that comes before its entry point.

use super::{PushSource, emit};
use crate::Result;
use crate::host::{Abilities, SUBGROUP_DIRECTIVES};
use crate::shader::resource::{self, BindingKey, Plan};
use crate::shader::{Behaviour, BuiltIns, Stage, Translation};

const BUILT_INS: [(BuiltIns, &[&str]); 26] = [
    (BuiltIns::VERTEX_INDEX, &["vertex_index: u32"]),
    (BuiltIns::INSTANCE_INDEX, &["instance_index: u32"]),
    (BuiltIns::DRAW_PARAMETERS, &["base_vertex: u32", "base_instance: u32", "draw_index: u32"]),
    (BuiltIns::VIEW_INDEX, &["view_index: u32"]),
    (BuiltIns::POSITION, &["position: vec4<f32>"]),
    (BuiltIns::POINT_SIZE, &["point_size: f32"]),
    (BuiltIns::CLIP_DISTANCE, &["clip_distance: array<f32, 8>"]),
    (BuiltIns::CULL_DISTANCE, &["cull_distance: array<f32, 8>"]),
    (BuiltIns::FRAG_COORD, &["frag_coord: vec4<f32>"]),
    (BuiltIns::FRONT_FACING, &["front_facing: bool"]),
    (BuiltIns::POINT_COORD, &["point_coord: vec2<f32>"]),
    (BuiltIns::SAMPLE_INDEX, &["sample_index: u32"]),
    (BuiltIns::SAMPLE_POSITION, &["sample_position: vec2<f32>"]),
    (BuiltIns::SAMPLE_MASK_IN, &["sample_mask_in: u32"]),
    (BuiltIns::SAMPLE_MASK_OUT, &["sample_mask_out: u32"]),
    (BuiltIns::FRAG_DEPTH, &["frag_depth: f32"]),
    (BuiltIns::HELPER_INVOCATION, &["helper_invocation: bool"]),
    (
        BuiltIns::INVOCATION_IDS,
        &[
            "global_id: vec3<u32>",
            "local_id: vec3<u32>",
            "workgroup_id: vec3<u32>",
            "local_index: u32",
        ],
    ),
    (BuiltIns::NUM_WORKGROUPS, &["num_workgroups: vec3<u32>"]),
    (BuiltIns::LAYER, &["layer_index: u32"]),
    (BuiltIns::VIEWPORT_INDEX, &["viewport_index: u32"]),
    (BuiltIns::PRIMITIVE_ID, &["primitive_id: u32"]),
    (BuiltIns::PRIMITIVE_ID_OUT, &["primitive_id_out: u32"]),
    (BuiltIns::INVOCATION_ID, &["invocation_id: u32", "patch_vertices: u32"]),
    (BuiltIns::TESS_COORD, &["tess_coord: vec3<f32>"]),
    (BuiltIns::TESS_LEVELS, &["outer_levels: array<f32, 4>", "inner_levels: array<f32, 4>"]),
];

/// Declares `vow`, the driver's uniforms for `stage`.
pub(super) fn uniforms(stage: Stage, push_source: PushSource) -> String {
    let binding = u32::from(stage == Stage::Fragment);
    let structure = include_str!("uniforms.wgsl");
    let quads = push_source.quads_in_uniforms();
    format!(
        "const VOW_PUSH_QUADS = {quads};\n\n{structure}\n@group(0) @binding({binding}) var<uniform> vow: VowUniforms;\n\n"
    )
}

/// The directives, everything that the body names, and the body.
///
/// `built_ins` are the variables that the entry point needs even if the body does not.
pub fn preamble(
    abilities: &Abilities,
    translation: &Translation,
    (binding_key, push_source): (&BindingKey, PushSource),
    extensions: &[&str],
    built_ins: BuiltIns,
) -> Result<String> {
    let uniforms = uniforms(translation.interface.stage, push_source);
    around(&uniforms, abilities, translation, (binding_key, push_source), extensions, built_ins)
}

/// The same, with another declaration of `vow`.
pub(super) fn around(
    uniforms: &str,
    abilities: &Abilities,
    translation: &Translation,
    (binding_key, push_source): (&BindingKey, PushSource),
    extensions: &[&str],
    built_ins: BuiltIns,
) -> Result<String> {
    let interface = &translation.interface;
    let mut text = String::with_capacity(translation.body.len() + 8192);
    if super::subgroup::uses_host(abilities, interface) {
        text += SUBGROUP_DIRECTIVES;
    }
    let doubles = interface.behaviour.contains(Behaviour::DOUBLES).then_some(&"wgpu_f64");
    let plan = Plan::new(abilities, interface, binding_key)?;
    let arrays = plan.has_binding_arrays().then_some(&"wgpu_binding_array");
    let halves = super::half::uses_host(abilities, interface).then_some(&"f16");
    for extension in extensions.iter().chain(doubles).chain(arrays).chain(halves) {
        emit!(text, "enable {extension};");
    }
    // SPIR-V allows derivatives anywhere; only their values become undefined.
    emit!(text, "diagnostic(off, derivative_uniformity);");
    // Compilers disagree on what is reachable. So a function ends in a `return`, and a loop has a
    // `break`, even where Tint would warn that nothing gets there. Others ignore its rule.
    emit!(text, "diagnostic(off, chromium.unreachable_code);\n");
    text += uniforms;
    push_source.declare(&mut text, interface);

    for (flag, variables) in BUILT_INS {
        if (interface.built_ins | built_ins).contains(flag) {
            variables.iter().for_each(|variable| emit!(text, "var<private> vow_{variable};"));
        }
    }
    for (direction, varyings) in [("in", &interface.inputs), ("out", &interface.outputs)] {
        for varying in varyings {
            let scalar = varying.scalar.wgsl();
            emit!(text, "var<private> vow_{direction}{}: vec4<{scalar}>;", varying.location);
        }
    }
    if interface.stage == Stage::Fragment && interface.behaviour.contains(Behaviour::SIDE_EFFECTS) {
        emit!(text, "var<private> vow_muted: bool;");
    }
    if interface.behaviour.contains(Behaviour::SECOND_BLEND_SOURCE) {
        emit!(text, "var<private> vow_out0_1: vec4<f32>;");
    }

    if interface.built_ins.contains(BuiltIns::SUBGROUP) {
        super::subgroup::declare(&mut text, abilities, interface);
    }

    super::half::declare(&mut text, abilities, interface);
    super::int64::declare(&mut text, abilities, interface)?;

    let resources =
        resource::declare(abilities, interface, &plan, interface.stage.resource_group())?;
    emit!(text, "\n{resources}{}", translation.body);
    Ok(text)
}
