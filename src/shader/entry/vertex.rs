//! The entry points of a vertex shader.
//!
//! `vow_shade` runs the body for one vertex. A draw that the host can assemble calls it once, with
//! attributes that the host fetched; any other goes through [`super::assembly`].

use super::assembly::{declare_indices, listed_entry_point};
use super::link::{BuiltIn, LinkSource, reinterpret};
use super::{
    Assembly, ENTRY_POINT, Link, Linkage, PushSource, Shape, VertexFormat, emit,
    preamble::preamble, records, spill,
};
use crate::Result;
use crate::host::Abilities;
use crate::shader::resource::BindingKey;
use crate::shader::{Behaviour, BuiltIns, Interface, Translation};

/// All that a vertex module's text depends on, besides the shader.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct VertexKey {
    pub binding_key: BindingKey,
    pub push_source: PushSource,
    /// Those that the shader reads. The position here is the host location, or the pulled slot.
    pub attributes: Vec<Attribute>,
    pub linkage: Linkage,
    /// How many clip distances the host applies.
    pub host_clip_planes: u32,
    /// Two more of them clip depth, from before the bias that the shader adds.
    pub clips_depth: bool,
    pub source: VertexSource,
    /// Other subdraws of the draw must rasterise the same, whatever the shader asks for.
    pub invariant: bool,
}

/// How a host vertex comes by its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VertexSource {
    /// The host fetches its attributes.
    Fetched {
        /// What comes from beyond a vertex buffer is replaced with zeros.
        is_checked: bool,
    },
    /// It is a corner of an assembled primitive, and pulls that primitive's vertices.
    Assembled {
        assembly: Assembly,
        is_indexed: bool,
        /// The shader has run ahead of the draw, and saved its outputs.
        has_prepass: bool,
    },
    /// The host indexes a list of generated triangles itself, and so shades a shared vertex once.
    Listed {
        /// It also fetches their records, as a vertex buffer.
        fetches_records: bool,
    },
}

impl VertexKey {
    /// The key of a kernel that only saves its outputs.
    pub fn of_kernel(
        binding_key: BindingKey,
        attributes: Vec<Attribute>,
        is_indexed: bool,
    ) -> Self {
        let assembly = Assembly { vertices: 1, shape: Shape::Pixel };
        Self {
            binding_key,
            push_source: PushSource::Uniforms,
            attributes,
            linkage: Linkage::default(),
            host_clip_planes: 0,
            clips_depth: false,
            source: VertexSource::Assembled { assembly, is_indexed, has_prepass: true },
            invariant: false,
        }
    }

    pub fn has_prepass(&self) -> bool {
        matches!(self.source, VertexSource::Assembled { has_prepass: true, .. })
    }

    pub fn checks_attributes(&self) -> bool {
        self.source == VertexSource::Fetched { is_checked: true }
    }

    pub fn fetches_records(&self) -> bool {
        self.source == VertexSource::Listed { fetches_records: true }
    }

    /// Whether the module reads group 3.
    pub fn reads_geometry(&self) -> bool {
        !matches!(self.source, VertexSource::Fetched { .. })
    }

    fn all_clip_planes(&self) -> u32 {
        self.host_clip_planes + 2 * u32::from(self.clips_depth)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Attribute {
    pub location: u32,
    pub format: VertexFormat,
    /// It is per instance, with a divisor other than 1.
    pub is_divided: bool,
    /// The shader converts it, even if the host fetches it.
    pub is_converted: bool,
}

pub fn vertex(abilities: &Abilities, shader: &Translation, key: &VertexKey) -> Result<String> {
    let interface = &shader.interface;
    let extensions: &[_] = if key.all_clip_planes() > 0 { &["clip_distances"] } else { &[] };
    let mut text = shading(abilities, shader, key, extensions)?;
    varyings(&mut text, interface, key);
    match key.source {
        VertexSource::Fetched { .. } => fetching_entry_point(&mut text, interface, key),
        VertexSource::Assembled { assembly, .. } => assembly.entry_point(&mut text, interface, key),
        VertexSource::Listed { .. } => listed_entry_point(&mut text, interface, key),
    }
    Ok(text)
}

/// The vertex shader as a kernel that writes the length of each segment of a strip to the plan.
pub fn measure_kernel(
    abilities: &Abilities,
    shader: &Translation,
    key: &VertexKey,
) -> Result<String> {
    let mut text = shading(abilities, shader, key, &[])?;
    if let VertexSource::Assembled { assembly, .. } = key.source {
        assembly.measuring_entry_point(&mut text);
    }
    Ok(text)
}

/// The body, `VowVertex` and `vow_shade`.
pub(super) fn shading(
    abilities: &Abilities,
    shader: &Translation,
    key: &VertexKey,
    extensions: &[&str],
) -> Result<String> {
    if key.has_prepass() {
        let replay = records::saved_vertices(&shader.interface);
        let binding_key = BindingKey::guess(&replay.interface);
        let key = VertexKey { binding_key, attributes: Vec::new(), ..key.clone() };
        return around_body(abilities, &replay, &key, extensions);
    }
    if key.fetches_records() {
        return around_body(
            abilities,
            &records::fetched_vertices(&shader.interface),
            key,
            extensions,
        );
    }
    around_body(abilities, shader, key, extensions)
}

fn around_body(
    abilities: &Abilities,
    shader: &Translation,
    key: &VertexKey,
    extensions: &[&str],
) -> Result<String> {
    let interface = &shader.interface;
    let built_ins = BuiltIns::POSITION | BuiltIns::POINT_SIZE;
    let mut text =
        preamble(abilities, shader, (&key.binding_key, key.push_source), extensions, built_ins)?;
    let members = members(interface, key);

    emit!(text, "struct VowVertex {{");
    members.iter().for_each(|member| emit!(text, "    {}: {},", member.name, member.wgsl_type));
    emit!(text, "}}\n");

    if key.reads_geometry() {
        start_pulling(&mut text, interface, key);
    } else {
        emit!(text, "fn vow_shade(vertex: u32, instance: u32) -> VowVertex {{");
    }
    for (flag, assignment) in [
        (BuiltIns::VERTEX_INDEX, "vertex_index = vertex"),
        (BuiltIns::INSTANCE_INDEX, "instance_index = instance"),
        (BuiltIns::VIEW_INDEX, "view_index = select(0u, vow.layer, vow_flag(VOW_MULTIVIEW))"),
        (BuiltIns::DRAW_PARAMETERS, "base_instance = vow.first_instance - vow.skipped_instances"),
        (BuiltIns::DRAW_PARAMETERS, "draw_index = vow.draw_index"),
        (
            BuiltIns::DRAW_PARAMETERS,
            "base_vertex = select(vow.first - vow.skipped_vertices, vow.vertex_offset, vow_flag(VOW_INDEXED_DRAW))",
        ),
    ] {
        if interface.built_ins.contains(flag) {
            emit!(text, "    vow_{assignment};");
        }
    }
    emit!(text, "    vow_point_size = 1.0;\n    vow_main();\n    return VowVertex(");
    members.iter().for_each(|member| emit!(text, "        {},", member.value));
    emit!(text, "    );\n}}\n");
    Ok(text)
}

/// Begins the `vow_shade` of an assembled draw, which takes a position and an instance within it.
fn start_pulling(text: &mut String, interface: &Interface, key: &VertexKey) {
    declare_indices(text, matches!(key.source, VertexSource::Assembled { is_indexed: true, .. }));
    emit!(text, "{}", include_str!("pull.wgsl"));
    if key.linkage.spill.is_some() {
        spill::declare_sources(text);
    }
    emit!(text, "var<private> vow_primitive_number: u32;\n");
    emit!(text, "fn vow_shade(position: u32, drawn_instance: u32) -> VowVertex {{");
    emit!(text, "    let vertex = vow_vertex_at(position, VOW_INDEXED);");
    emit!(text, "    let instance = drawn_instance + vow.first_instance;");
    emit!(text, "    let numbers = vec4(vertex, instance, position, drawn_instance);");
    if key.has_prepass() {
        emit!(text, "    vow_saved_entry = drawn_instance * vow.count + position;");
    }
    for (slot, attribute) in key.attributes.iter().enumerate() {
        let assignment = assign_input(interface, attribute, &attribute.format.decode_pulled());
        let divided = if attribute.is_divided { "divided_" } else { "" };
        emit!(text, "    {{\n        let at = vow_{divided}attribute_at({slot}u, numbers);");
        emit!(text, "        {assignment}\n    }}");
    }
}

/// A member of `VowVertex`, and the expression that fills it after the body has run.
pub(super) struct Member {
    pub name: String,
    pub wgsl_type: String,
    value: String,
    pub link: Option<Link>,
}

/// From the near plane, and from the far one.
const DEPTH_DISTANCES: [&str; 2] = [
    "vow_position.z + select(0.0, vow_position.w, vow_flag(VOW_NEGATIVE_ONE_TO_ONE))",
    "vow_position.w - vow_position.z",
];

pub(super) fn members(interface: &Interface, key: &VertexKey) -> Vec<Member> {
    let plain = |name: &str, wgsl_type: &str, value: String| Member {
        name: name.into(),
        wgsl_type: wgsl_type.into(),
        value,
        link: None,
    };
    let mut members = vec![
        plain("position", "vec4<f32>", "vow_position".into()),
        plain("point_size", "f32", "vow_point_size".into()),
    ];
    for plane in 0..key.host_clip_planes {
        members.push(plain(&format!("plane{plane}"), "f32", format!("vow_clip_distance[{plane}]")));
    }
    if key.clips_depth {
        for (plane, value) in (key.host_clip_planes..).zip(DEPTH_DISTANCES) {
            members.push(plain(&format!("plane{plane}"), "f32", value.into()));
        }
    }
    for plane in 0..interface.cull_planes() {
        members.push(plain(&format!("culls{plane}"), "f32", format!("vow_cull_distance[{plane}]")));
    }
    for (flag, name) in
        [(BuiltIns::LAYER, "layer_index"), (BuiltIns::VIEWPORT_INDEX, "viewport_index")]
    {
        if interface.built_ins.contains(flag) {
            members.push(plain(name, "u32", format!("vow_{name}")));
        }
    }
    members.extend(key.linkage.links.iter().map(|link| Member {
        name: link.name(),
        wgsl_type: link.wgsl_type(),
        value: link_value(interface, link).unwrap_or_else(|| format!("{}()", link.wgsl_type())),
        link: Some(*link),
    }));
    members
}

/// What the body left for `link`, or `None` if it writes no such thing.
fn link_value(interface: &Interface, link: &Link) -> Option<String> {
    let distances = |flag, variable: &str, first: u32| {
        let planes = (first..first + link.components).map(|plane| format!("{variable}[{plane}]"));
        let value = format!("{}({})", link.wgsl_type(), planes.collect::<Vec<_>>().join(", "));
        interface.built_ins.contains(flag).then_some(value)
    };
    match link.source {
        LinkSource::Location(location) | LinkSource::Unmoved(location) => {
            let output = interface.outputs.iter().find(|output| output.location == location)?;
            let value = reinterpret(&format!("vow_out{location}"), output.scalar, link.scalar);
            Some(format!("{value}.{}", &"xyzw"[..link.components as usize]))
        }
        LinkSource::Clip(first) => distances(BuiltIns::CLIP_DISTANCE, "vow_clip_distance", first),
        LinkSource::Cull(first) => distances(BuiltIns::CULL_DISTANCE, "vow_cull_distance", first),
        LinkSource::PrimitiveId => {
            Some(match interface.built_ins.contains(BuiltIns::PRIMITIVE_ID_OUT) {
                true => "vow_primitive_id_out".into(),
                false => {
                    "vow.first_primitive + vow_primitive_number % vow.instance_primitives".into()
                }
            })
        }
        LinkSource::DepthClip => Some(format!("vec2({})", DEPTH_DISTANCES.join(", "))),
        LinkSource::Layer => Some("vow_layer_index".into()),
        LinkSource::PushRow => Some("vow_push_row".into()),
        LinkSource::Barycentrics => Some("vow_barycentrics".into()),
        LinkSource::SavedVertices => Some("vow_saved_vertices".into()),
    }
}

/// `VowVaryings`, `vow_varyings`, which fills it, and `vow_host_position`.
fn varyings(text: &mut String, interface: &Interface, key: &VertexKey) {
    let invariant = key.invariant || interface.behaviour.contains(Behaviour::INVARIANT_POSITION);
    let mut built_ins = vec![BuiltIn::position(invariant)];
    let planes = key.all_clip_planes();
    if planes > 0 {
        let ty = format!("array<f32, {planes}>");
        built_ins.push(BuiltIn { attributes: "@builtin(clip_distances)", name: "planes", ty });
    }
    key.linkage.declare(text, &built_ins);

    emit!(text, "fn vow_varyings(vertex: VowVertex, position: vec4<f32>) -> VowVaryings {{");
    emit!(text, "    var out: VowVaryings;\n    out.position = position;");
    (0..planes).for_each(|plane| emit!(text, "    out.planes[{plane}] = vertex.plane{plane};"));
    for name in key.linkage.links.iter().map(Link::name) {
        emit!(text, "    out.{name} = vertex.{name};");
    }
    emit!(text, "    return out;\n}}\n\n{}", include_str!("position.wgsl"));
}

fn fetching_entry_point(text: &mut String, interface: &Interface, key: &VertexKey) {
    if key.checks_attributes() {
        emit!(text, "{}", include_str!("fetched.wgsl"));
    }
    emit!(text, "@vertex\nfn {ENTRY_POINT}(");
    emit!(text, "    @builtin(vertex_index) vertex_index: u32,");
    emit!(text, "    @builtin(instance_index) instance: u32,");
    for (slot, attribute) in key.attributes.iter().enumerate() {
        let scalar = attribute
            .format
            .raw(attribute.is_converted)
            .unwrap_or(attribute.format)
            .scalar()
            .wgsl();
        emit!(text, "    @location({slot}) attribute{slot}: vec4<{scalar}>,");
    }
    emit!(text, ") -> {} {{", key.linkage.host_type());
    for (slot, attribute) in key.attributes.iter().enumerate() {
        let mut value = format!("attribute{slot}");
        let raw = attribute.format.raw(attribute.is_converted);
        if key.checks_attributes() {
            let zeros = raw.unwrap_or(attribute.format).zeros();
            let is_inside = format!("vow_is_inside({slot}u, vertex_index, instance)");
            emit!(text, "    let checked{slot} = select({zeros}, {value}, {is_inside});");
            value = format!("checked{slot}");
        }
        if raw.is_some() {
            value = attribute.format.decode_fetched(&value);
        }
        emit!(text, "    {}", assign_input(interface, attribute, &value));
    }
    if key.push_source == PushSource::InstanceRows {
        emit!(text, "    vow_push_row = instance * vow.base_workgroup.y;");
    }
    emit!(text, "    let vertex = vow_shade(vertex_index, instance);");
    let varyings = key.linkage.sent("vow_varyings(vertex, vow_host_position(vertex.position))");
    emit!(text, "    return {varyings};\n}}");
}

fn assign_input(interface: &Interface, attribute: &Attribute, value: &str) -> String {
    let Attribute { location, format, .. } = *attribute;
    let input = interface.inputs.iter().find(|input| input.location == location);
    let scalar = input.map_or(format.scalar(), |input| input.scalar);
    format!("vow_in{location} = {};", reinterpret(value, format.scalar(), scalar))
}
