//! The entry point of a fragment shader, which runs the emulations in Vulkan's order.
//!
//! Rasterisation that the host could not do comes first (line coverage, stipple, clip distances),
//! then the representative fragment test, the body, the written sample mask, smooth-line alpha,
//! alpha to coverage and alpha to one. The WGSL variable `coverage` carries the samples through.

use super::assembly::declare_line_mode;
use super::link::{BuiltIn, LinkSource};
use super::{
    DepthSteps, ENTRY_POINT, LineMode, Link, Linkage, Output, Packing, Peel, PushSource,
    RepeatedTests, SavedFragments, Shape, emit, interpolation, multisample, preamble,
};
use crate::Result;
use crate::host::Abilities;
use crate::shader::resource::BindingKey;
use crate::shader::{Behaviour, BuiltIns, Interface, Translation};

/// All that a fragment module's text depends on, besides the shader.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FragmentKey {
    pub binding_key: BindingKey,
    pub push_source: PushSource,
    pub linkage: Linkage,
    /// The outputs that reach an attachment.
    pub outputs: Vec<Output>,
    pub dual_source: bool,
    pub writes_depth: bool,
    pub samples: u32,
    /// The samples that the pipeline's mask keeps.
    pub sample_mask: u32,
    /// The shader applies `sample_mask`, because the host does not.
    pub masks_samples: bool,
    pub per_sample: bool,
    /// `None` unless a line or a point became a quad.
    pub quad: Option<Shape>,
    pub stippled: bool,
    /// How many clip distances to apply here.
    pub discarding_planes: u32,
    /// Cuts off what the host lets through before the start of its scissor.
    pub trims_scissor: bool,
    pub force_early_tests: bool,
    pub repeated_tests: Option<RepeatedTests>,
    pub representative_test: bool,
    pub peel: Option<Peel>,
    pub alpha_to_coverage: bool,
    /// The pipeline has alpha to coverage on, and needs alpha even without an attachment for it.
    pub host_alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub depth_steps: DepthSteps,
    /// The shader stores nothing, because it runs again for the same fragments.
    pub muted: bool,
    pub saved: Option<SavedFragments>,
    /// Its only colour is a 1, which blending adds to a count of the samples that pass.
    pub tallies: bool,
}

impl FragmentKey {
    /// Whether fragments that the host generates may not be Vulkan's.
    fn rasterises(&self) -> bool {
        self.cuts_primitives() || self.trims_scissor || self.masks_samples || self.peel.is_some()
    }

    /// Whether the shader decides where a primitive's edges or gaps are.
    pub fn cuts_primitives(&self) -> bool {
        self.covers_lines() || self.clipping_links().next().is_some()
    }

    /// The distances that the stage clips by.
    fn clipping_links(&self) -> impl Iterator<Item = &Link> {
        self.linkage.links.iter().filter(|link| match link.source {
            LinkSource::Clip(first) => first < self.discarding_planes,
            source => source == LinkSource::DepthClip,
        })
    }

    /// Whether one invocation has to clip several samples.
    fn clips_samples(&self) -> bool {
        self.samples > 1 && !self.per_sample && self.clipping_links().next().is_some()
    }

    /// Whether rasterising in the shader may leave only some of a fragment's samples.
    fn cuts_fragments(&self) -> bool {
        self.stippled || self.masks_samples || self.clips_samples()
    }

    /// The outputs that read a copy of their attachment.
    pub fn color_reads(&self) -> impl Iterator<Item = &Output> {
        self.outputs.iter().filter(|output| output.reads_attachment())
    }

    /// Whether the stage has the buffer of claims, which peeling shares.
    pub fn has_claims(&self) -> bool {
        self.representative_test || self.peel.is_some()
    }

    /// Whether it marks where it has tallied, in the binding of the claims.
    pub fn marks_tiles(&self) -> bool {
        self.tallies && !self.has_claims() && self.linkage.spill.is_none() && self.saved.is_none()
    }

    /// What the vertex stage has to tell the fragments of each primitive.
    pub fn description(&self, interface: &Interface) -> Packing {
        let point_coord = interface.built_ins.contains(BuiltIns::POINT_COORD);
        let point = self.quad == Some(Shape::Point) && point_coord;
        Packing {
            line: self.covers_lines(),
            point,
            serial: self.has_claims(),
            place: self.saved.is_some(),
        }
    }

    pub fn needs_description(&self, interface: &Interface) -> bool {
        let Packing { line, point, serial, place } = self.description(interface);
        line || point || serial || place
    }

    /// The entry point's parameters besides the varyings. Each costs a host location.
    pub fn built_in_inputs(
        &self,
        abilities: &Abilities,
        interface: &Interface,
    ) -> impl Iterator<Item = &'static str> {
        let faces = interface.built_ins.contains(BuiltIns::FRONT_FACING)
            || self.repeated_tests.is_some_and(RepeatedTests::differ_by_face);
        let has_subgroups = super::subgroup::uses_host(abilities, interface);
        [
            (faces, "@builtin(front_facing) front_facing: bool"),
            (self.per_sample, "@builtin(sample_index) sample_index: u32"),
            (self.reads_mask(interface), "@builtin(sample_mask) host_mask: u32"),
            (
                self.takes_primitive_index(interface),
                "@builtin(primitive_index) primitive_index: u32",
            ),
            (has_subgroups, "@builtin(subgroup_invocation_id) lane: u32"),
            (has_subgroups, "@builtin(subgroup_size) lanes: u32"),
        ]
        .into_iter()
        .filter_map(|(is_used, parameter)| is_used.then_some(parameter))
    }

    fn takes_primitive_index(&self, interface: &Interface) -> bool {
        interface.built_ins.contains(BuiltIns::PRIMITIVE_ID)
            && !self.linkage.has(LinkSource::PrimitiveId)
    }

    fn covers_lines(&self) -> bool {
        self.stippled
            || matches!(self.quad, Some(Shape::Line(LineMode::Bresenham | LineMode::Smooth)))
    }

    /// Whether the shader, a mask or alpha to coverage may remove some of a fragment's samples.
    fn narrows_coverage(&self, interface: &Interface) -> bool {
        self.alpha_to_coverage
            || self.masks_samples
            || interface.built_ins.contains(BuiltIns::SAMPLE_MASK_OUT)
    }

    fn writes_mask(&self, interface: &Interface) -> bool {
        self.samples > 1
            && (self.narrows_coverage(interface) || self.cuts_fragments() || self.per_sample)
    }

    fn reads_mask(&self, interface: &Interface) -> bool {
        // Only whether the body runs depends on the samples that a dash shares with its quad.
        let may_skip_body = is_noticed(interface) || self.representative_test;
        interface.built_ins.intersects(BuiltIns::SAMPLE_MASK_IN | BuiltIns::HELPER_INVOCATION)
            || interpolation::is_used(interface)
            || self.saved.is_some()
            || (self.samples > 1
                && may_skip_body
                && (self.cuts_fragments() || self.repeated_tests.is_some()))
    }
}

/// Numbers the tiles of 64 by 16 pixels that a tally is summed in.
pub const TALLY_TILES: &str =
    "fn vow_tile_of(pixel: vec2<u32>) -> u32 { return pixel.y / 16u * 256u + pixel.x / 64u; }\n";

/// Whether an invocation leaves a trace even if its fragment is then dropped.
fn is_noticed(interface: &Interface) -> bool {
    interface.behaviour.contains(Behaviour::SIDE_EFFECTS)
        || interface.built_ins.contains(BuiltIns::SUBGROUP)
}

pub fn fragment(abilities: &Abilities, shader: &Translation, key: &FragmentKey) -> Result<String> {
    let interface = &shader.interface;
    let extensions = [
        key.dual_source.then_some("dual_source_blending"),
        key.takes_primitive_index(interface).then_some("primitive_index"),
    ];
    let extensions = &Vec::from_iter(extensions.into_iter().flatten());
    let built_ins = BuiltIns::FRAG_COORD;
    let sources = (&key.binding_key, key.push_source);
    let mut text = preamble::preamble(abilities, shader, sources, extensions, built_ins)?;

    key.depth_steps.declare(&mut text);
    multisample::declare_samples(&mut text, key.samples);
    if let Some(Shape::Line(mode)) = key.quad {
        emit!(text, "const VOW_STIPPLED = {};", key.stippled);
        declare_line_mode(&mut text, mode);
        emit!(text, "{}", include_str!("line_coverage.wgsl"));
    }
    if key.clips_samples() {
        emit!(text, "{}", include_str!("clip.wgsl"));
    }
    if key.marks_tiles() {
        emit!(text, "{TALLY_TILES}");
    }
    if key.has_claims() || key.marks_tiles() {
        emit!(
            text,
            "@group(3) @binding(3) var<storage, read_write> vow_claims: array<atomic<u32>>;"
        );
    }
    if key.linkage.spill.is_some() {
        emit!(text, "@group(3) @binding(0) var<storage, read> vow_vertices: array<u32>;");
    }
    if key.peel.is_some() {
        Peel::declare(&mut text);
    }
    key.saved.inspect(|saved| saved.declare(&mut text, interface));
    if key.representative_test {
        emit!(text, "{}", include_str!("representative.wgsl"));
    }
    if let Some(tests) = key.repeated_tests {
        tests.declare(&mut text, key.samples);
    }
    if interpolation::is_used(interface) {
        interpolation::declare(&mut text, interface);
    }
    key.outputs.iter().for_each(|output| output.declare(&mut text, interface, key.samples));
    key.linkage.declare(&mut text, &[BuiltIn::position(false)]);

    let results = results(interface, key);
    signature(&mut text, abilities, interface, key, &results);
    rasterise(&mut text, interface, key);
    set_inputs(&mut text, interface, key);
    run_body(&mut text, interface, key);
    finish_outputs(&mut text, interface, key);
    if key.marks_tiles() {
        emit!(text, "    let tile = vow_tile_of(vec2<u32>(in.position.xy));");
        emit!(text, "    atomicStore(&vow_claims[tile % arrayLength(&vow_claims)], 1u);");
    }
    if !results.is_empty() {
        let values: Vec<_> = results.iter().map(|(_, value)| value.as_str()).collect();
        emit!(text, "    return VowFragment({});", values.join(", "));
    }
    emit!(text, "}}");
    Ok(text)
}

/// Each member of `VowFragment`, with its value.
fn results(interface: &Interface, key: &FragmentKey) -> Vec<(String, String)> {
    let members = |output: &Output| output.members(interface, key.dual_source);
    let mut results = Vec::from_iter(key.outputs.iter().flat_map(members));
    if key.tallies {
        let alpha = if interface.has_alpha() { "vow_out0.a" } else { "1.0" };
        results.push(("@location(0) tally: vec4<f32>".into(), format!("vec4(vec3(1.0), {alpha})")));
    } else if key.host_alpha_to_coverage && key.outputs.first().is_none_or(|it| it.location != 0) {
        results.push(("@location(0) alpha: vec4<f32>".into(), "vow_out0".into()));
    }
    if key.dual_source {
        let written = interface.behaviour.contains(Behaviour::SECOND_BLEND_SOURCE);
        let value = if written { "vow_out0_1" } else { "vec4(0.0)" };
        results.push(("@location(0) @blend_src(1) second: vec4<f32>".into(), value.into()));
    }
    if key.writes_depth || key.depth_steps.any() {
        let depth = match key.writes_depth {
            true => "clamp(vow_frag_depth, vow.depth_bounds.x, vow.depth_bounds.y)",
            false => "vow_frag_coord.z",
        };
        results.push(("@builtin(frag_depth) depth: f32".into(), key.depth_steps.held(depth)));
    }
    if key.writes_mask(interface) {
        results.push(("@builtin(sample_mask) mask: u32".into(), "coverage".into()));
    }
    results
}

fn signature(
    text: &mut String,
    abilities: &Abilities,
    interface: &Interface,
    key: &FragmentKey,
    results: &[(String, String)],
) {
    if !results.is_empty() {
        emit!(text, "struct VowFragment {{");
        results.iter().for_each(|(member, _)| emit!(text, "    {member},"));
        emit!(text, "}}\n");
    }
    // The host can still reject a fragment early if it knows which way depth moves.
    let can_promise = key.writes_depth
        && !key.depth_steps.any()
        && abilities.features.contains(wgpu::Features::SHADER_EARLY_DEPTH_TEST);
    let promises = |behaviour| can_promise && interface.behaviour.contains(behaviour);
    let early = match [Behaviour::NEVER_LOWERS_DEPTH, Behaviour::NEVER_RAISES_DEPTH].map(promises) {
        _ if key.force_early_tests => " @early_depth_test(force)",
        [true, true] => " @early_depth_test(unchanged)",
        [true, false] => " @early_depth_test(greater_equal)",
        [false, true] => " @early_depth_test(less_equal)",
        [false, false] => "",
    };
    let input = if key.linkage.packing.is_some() { "packed: VowPacked" } else { "in: VowVaryings" };
    emit!(text, "@fragment{early}\nfn {ENTRY_POINT}(\n    {input},");
    key.built_in_inputs(abilities, interface).for_each(|input| emit!(text, "    {input},"));
    emit!(text, "){} {{", if results.is_empty() { "" } else { " -> VowFragment" });
    if key.linkage.packing.is_some() {
        emit!(text, "    let in = vow_unpack(packed);");
    }
    if super::subgroup::uses_host(abilities, interface) {
        emit!(text, "    vow_enter_subgroup(lane, lanes);");
    }
}

/// Sets `coverage` to the samples that may be written, and `covered` to those known to be hit.
fn rasterise(text: &mut String, interface: &Interface, key: &FragmentKey) {
    emit!(text, "    let pixel = floor(in.position.xy);");
    if key.per_sample {
        // Writing the mask also keeps a host from dropping an otherwise unused sample index.
        emit!(text, "    var coverage = 1u << sample_index;");
    } else {
        emit!(text, "    let sample_index = 0u;\n    var coverage = VOW_ALL_SAMPLES;");
    }
    if key.covers_lines() {
        emit!(text, "    coverage &= vow_line_coverage(in.shape, in.tags.y, pixel);");
    }
    for distances in key.clipping_links().map(Link::padded) {
        match key.clips_samples() {
            true => {
                emit!(text, "    coverage &= vow_unclipped_samples({distances}, in.position.w);")
            }
            false => {
                emit!(text, "    coverage = select(coverage, 0u, any({distances} < vec4(0.0)));")
            }
        }
    }
    if key.trims_scissor {
        emit!(
            text,
            "    let scissor = vec2(vow.scissor_start & 0xffffu, vow.scissor_start >> 16u);"
        );
        emit!(text, "    coverage = select(coverage, 0u, any(vec2<u32>(pixel) < scissor));");
    }
    if key.masks_samples {
        emit!(text, "    coverage &= {}u;", key.sample_mask);
    }
    key.peel.inspect(|peel| peel.apply(text));
    let host_mask = if key.reads_mask(interface) { " & host_mask" } else { "" };
    emit!(text, "    let covered = coverage & {}u{host_mask};", key.sample_mask);
}

fn set_inputs(text: &mut String, interface: &Interface, key: &FragmentKey) {
    let uses = |flag| interface.built_ins.contains(flag);
    for link in &key.linkage.links {
        let (variable, first) = match link.source {
            LinkSource::Location(location) => {
                emit!(text, "    vow_in{location} = {};", link.padded());
                continue;
            }
            LinkSource::PushRow => {
                emit!(text, "    vow_push_row = in.push_row;");
                continue;
            }
            LinkSource::Clip(first) if uses(BuiltIns::CLIP_DISTANCE) => ("clip", first),
            LinkSource::Cull(first) => ("cull", first),
            _ => continue,
        };
        for component in 0..link.components {
            let (plane, value) = (first + component, link.padded());
            emit!(text, "    vow_{variable}_distance[{plane}] = {value}[{component}];");
        }
    }

    let shaded_at = if key.per_sample { "vow_sample_offset(sample_index)" } else { "vec2(0.0)" };
    emit!(text, "    let shaded_at: vec2<f32> = {shaded_at};");
    let depth = key.depth_steps.rasterised();
    emit!(text, "    vow_frag_coord = vec4(pixel + 0.5 + shaded_at, {depth}, in.position.w);");
    let point_coord = match key.quad {
        Some(Shape::Point) => "point_coord = (vow_frag_coord.xy - in.shape.xy) / in.shape.z + 0.5",
        _ => "point_coord = vec2(0.5)",
    };
    let layer = match key.linkage.has(LinkSource::Layer) {
        true => "layer_index = in.chosen_layer",
        false => "layer_index = select(vow.layer, 0u, vow_flag(VOW_MULTIVIEW))",
    };
    let primitive_id = match key.takes_primitive_index(interface) {
        true => "primitive_id = primitive_index",
        false => "primitive_id = in.primitive_id",
    };
    for (flag, assignment) in [
        (BuiltIns::VIEW_INDEX, "view_index = select(0u, vow.layer, vow_flag(VOW_MULTIVIEW))"),
        (BuiltIns::LAYER, layer),
        (BuiltIns::VIEWPORT_INDEX, "viewport_index = vow.viewport_index"),
        (BuiltIns::PRIMITIVE_ID, primitive_id),
        (BuiltIns::FRONT_FACING, "front_facing = front_facing"),
        (BuiltIns::POINT_COORD, point_coord),
        (BuiltIns::SAMPLE_INDEX, "sample_index = sample_index"),
        (BuiltIns::SAMPLE_POSITION, "sample_position = 0.5 + shaded_at"),
        (BuiltIns::SAMPLE_MASK_IN, "sample_mask_in = covered"),
        (BuiltIns::SAMPLE_MASK_OUT, "sample_mask_out = VOW_ALL_SAMPLES"),
        (BuiltIns::FRAG_DEPTH, "frag_depth = vow_frag_coord.z"),
        (BuiltIns::HELPER_INVOCATION, "helper_invocation = covered == 0u"),
    ] {
        if uses(flag) {
            emit!(text, "    vow_{assignment};");
        }
    }
    if interpolation::is_used(interface) {
        interpolation::prepare(text, interface, &key.linkage);
    }
}

fn run_body(text: &mut String, interface: &Interface, key: &FragmentKey) {
    if let Some(tests) = key.repeated_tests {
        let front = if tests.differ_by_face() { "front_facing" } else { "true" };
        let depth = key.depth_steps.held("vow_frag_coord.z");
        emit!(
            text,
            "    let visible = vow_visible_samples(vec3(pixel, {depth}), shaded_at, {front});"
        );
        emit!(text, "    let hidden = (visible & covered) == 0u;");
        if interface.built_ins.contains(BuiltIns::HELPER_INVOCATION) {
            emit!(text, "    vow_helper_invocation = hidden;");
        }
    }
    // A fragment that is hidden, or lies in a gap, must neither store nor join its subgroup.
    let is_absent = match key.repeated_tests {
        Some(_) => Some("hidden"),
        None => key.rasterises().then_some("covered == 0u"),
    };
    let stores = interface.behaviour.contains(Behaviour::SIDE_EFFECTS);
    // Its quad may need it to run on as a helper.
    let runs_on = interface.behaviour.contains(Behaviour::DERIVATIVES);
    let skips = !runs_on && (is_noticed(interface) || key.peel.is_some());
    if key.muted {
        emit!(text, "    vow_muted = true;");
    } else if let Some(is_absent) = is_absent.filter(|_| stores && runs_on) {
        emit!(text, "    vow_muted = {is_absent};");
    }
    if key.representative_test {
        // Where discard only demotes, the branch is what saves the work.
        let passes = if key.repeated_tests.is_some() { "!hidden" } else { "covered != 0u" };
        emit!(text, "    if {passes} && vow_represents(in.tags.x) {{\n        vow_main();");
        emit!(text, "    }} else {{\n        discard;\n    }}");
    } else if let Some(is_absent) = is_absent.filter(|_| skips) {
        emit!(text, "    if !({is_absent}) {{\n        vow_main();\n    }}");
    } else {
        emit!(text, "    vow_main();");
    }
    key.saved.inspect(|saved| saved.apply(text, interface, is_absent.unwrap_or("covered == 0u")));
}

fn finish_outputs(text: &mut String, interface: &Interface, key: &FragmentKey) {
    if interface.built_ins.contains(BuiltIns::SAMPLE_MASK_OUT) {
        emit!(text, "    coverage &= vow_sample_mask_out;");
    }
    if key.quad == Some(Shape::Line(LineMode::Smooth)) && interface.has_alpha() {
        emit!(text, "    vow_out0.a *= vow_smooth_share(in.shape, pixel);");
    }
    if key.alpha_to_coverage {
        multisample::alpha_to_coverage(text);
    }
    if key.alpha_to_one {
        multisample::alpha_to_one(text);
    }
    if interface.behaviour.contains(Behaviour::DEMOTES) {
        emit!(text, "    if vow_helper_invocation {{\n        discard;\n    }}");
    }
    if key.rasterises() || key.narrows_coverage(interface) {
        emit!(text, "    if coverage == 0u {{\n        discard;\n    }}");
    }
    key.outputs.iter().for_each(|output| output.finish(text, interface));
}
