//! Saving outputs as [`Record`]s, and the vertex shaders that only read them back.

use super::emit;
use crate::shader::{Behaviour, BuiltIns, Field, Interface, Record, Scalar, Translation};

/// The output variable that holds each word of `record`, and that variable's type.
fn variables(record: &Record, shader: &Interface) -> Vec<(String, Scalar)> {
    let variable = |field, index| match field {
        Field::Position => (format!("vow_position[{index}]"), Scalar::Float),
        Field::PointSize => ("vow_point_size".into(), Scalar::Float),
        Field::ClipDistance => (format!("vow_clip_distance[{index}]"), Scalar::Float),
        Field::CullDistance => (format!("vow_cull_distance[{index}]"), Scalar::Float),
        Field::Layer => ("vow_layer_index".into(), Scalar::Uint),
        Field::ViewportIndex => ("vow_viewport_index".into(), Scalar::Uint),
        Field::PrimitiveId => ("vow_primitive_id_out".into(), Scalar::Uint),
        Field::OuterLevels => (format!("vow_outer_levels[{index}]"), Scalar::Float),
        Field::InnerLevels => (format!("vow_inner_levels[{index}]"), Scalar::Float),
        Field::Location(location) => {
            let output = shader.outputs.iter().find(|output| output.location == location);
            (format!("vow_out{location}[{index}]"), output.map_or(Scalar::Uint, |it| it.scalar))
        }
    };
    let each = record.fields().flat_map(|(field, _, words)| (0..words).map(move |it| (field, it)));
    each.map(|(field, index)| variable(field, index)).collect()
}

/// Declares `vow_save_{name}(at)`, which writes `record` to `vow_saved`, and `VOW_{NAME}_WORDS`.
pub(super) fn declare_save(text: &mut String, name: &str, record: &Record, shader: &Interface) {
    emit!(text, "const VOW_{}_WORDS = {}u;\n", name.to_uppercase(), record.words());
    emit!(text, "fn vow_save_{name}(at: u32) {{");
    for (offset, (variable, _)) in variables(record, shader).iter().enumerate() {
        emit!(text, "    vow_saved[at + {offset}u] = bitcast<u32>({variable});");
    }
    emit!(text, "}}\n");
}

/// The vertex shader that gives what `shader` saved in the record that `vow_saved_entry` names.
pub(super) fn saved_vertices(shader: &Interface) -> Translation {
    let mut reader = storage_reader(shader, "vow_saved_entry");
    reader.body += "\nvar<private> vow_saved_entry: u32;\n";
    reader
}

/// The vertex shader that gives what `shader` saved in the record of each vertex index.
pub fn generated_vertices(shader: &Interface) -> Translation {
    let mut reader = storage_reader(shader, "vow_vertex_index");
    reader.interface.built_ins |= BuiltIns::VERTEX_INDEX;
    reader
}

/// The same for a record that the host has fetched, four words at a time, into `vow_record`.
pub(super) fn fetched_vertices(shader: &Interface) -> Translation {
    let mut reader = reader(shader, "", |word| format!("vow_record[{}][{}]", word / 4, word % 4));
    let attributes = Record::of_vertex(shader).attributes().count();
    emit!(reader.body, "\nvar<private> vow_record: array<vec4<u32>, {attributes}>;");
    reader
}

fn storage_reader(shader: &Interface, entry: &str) -> Translation {
    let size = Record::of_vertex(shader).words();
    let start = format!(
        "    let at = min({entry}, arrayLength(&vow_vertices) / {size}u - 1u) * {size}u;\n"
    );
    reader(shader, &start, |word| format!("vow_vertices[at + {word}u]"))
}

/// After the statements of `start`, `word` gives an expression for each word of the record.
fn reader(shader: &Interface, start: &str, word: impl Fn(usize) -> String) -> Translation {
    const OUTPUTS: BuiltIns = BuiltIns::POSITION
        .union(BuiltIns::POINT_SIZE)
        .union(BuiltIns::CLIP_DISTANCE)
        .union(BuiltIns::CULL_DISTANCE)
        .union(BuiltIns::LAYER)
        .union(BuiltIns::VIEWPORT_INDEX)
        .union(BuiltIns::PRIMITIVE_ID_OUT);
    let record = Record::of_vertex(shader);
    let mut body = format!("fn vow_main() {{\n{start}");
    for (offset, (variable, scalar)) in variables(&record, shader).iter().enumerate() {
        emit!(body, "    {variable} = bitcast<{}>({});", scalar.wgsl(), word(offset));
    }
    emit!(body, "}}");
    let interface = Interface {
        outputs: shader.outputs.clone(),
        built_ins: shader.built_ins & OUTPUTS,
        behaviour: shader.behaviour & (Behaviour::INVARIANT_POSITION | Behaviour::SIZES_POINTS),
        clip_distances: shader.clip_distances,
        cull_distances: shader.cull_distances,
        ..Default::default()
    };
    Translation::new(interface, body)
}
