//! Vertex shaders that store where the host's cannot, or whose outputs [spill](super::spill).
//!
//! The shader runs as a kernel ahead of the pass, once for each position in the draw and each
//! instance, and saves its outputs. The draw then has a *replay* body, which only reads them back.

use super::{VertexKey, emit, vertex};
use crate::Result;
use crate::host::Abilities;
use crate::shader::{Behaviour, Interface, Scalar, Translation};

/// Each saved word of a vertex, as the variable that holds it and that variable's type.
fn words(interface: &Interface) -> Vec<(String, Scalar)> {
    let mut words = vec![("vow_point_size".into(), Scalar::Float)];
    let mut add = |variable: &str, count: u32, scalar| {
        words.extend((0..count).map(|index| (format!("{variable}[{index}]"), scalar)));
    };
    add("vow_position", 4, Scalar::Float);
    add("vow_clip_distance", interface.clip_planes(), Scalar::Float);
    add("vow_cull_distance", interface.cull_planes(), Scalar::Float);
    for output in &interface.outputs {
        add(&format!("vow_out{}", output.location), output.components, output.scalar);
    }
    words
}

/// Each output's location, first word and number of components. The outputs are saved last.
pub(super) fn output_words(interface: &Interface) -> impl Iterator<Item = [u32; 3]> {
    let all: u32 = interface.outputs.iter().map(|output| output.components).sum();
    interface.outputs.iter().scan(words(interface).len() as u32 - all, |next, output| {
        *next += output.components;
        Some([output.location, *next - output.components, output.components])
    })
}

/// How many bytes the kernel saves for each vertex.
pub fn saved_vertex_size(interface: &Interface) -> u64 {
    4 * words(interface).len() as u64
}

/// The kernel that runs the shader. It saves into the binding that otherwise holds the plan.
pub fn store_kernel(
    abilities: &Abilities,
    shader: &Translation,
    key: &VertexKey,
) -> Result<String> {
    let mut text =
        vertex::shading(abilities, shader, &VertexKey { has_prepass: false, ..key.clone() }, &[])?;
    let words = words(&shader.interface);
    emit!(text, "{}", include_str!("store.wgsl"));
    emit!(text, "const VOW_VERTEX_WORDS = {}u;\n\nfn vow_save(at: u32) {{", words.len());
    for (offset, (variable, _)) in words.iter().enumerate() {
        emit!(text, "    vow_saved[at + {offset}u] = bitcast<u32>({variable});");
    }
    emit!(text, "}}");
    Ok(text)
}

/// The shader that reads the saved outputs. `vow_saved_entry` says which.
pub(super) fn replay(interface: &Interface) -> Translation {
    let words = words(interface);
    let (mut body, size) = (String::new(), words.len());
    emit!(body, "var<private> vow_saved_entry: u32;\n\nfn vow_main() {{");
    emit!(
        body,
        "    let at = min(vow_saved_entry, arrayLength(&vow_vertices) / {size}u - 1u) * {size}u;"
    );
    for (offset, (variable, scalar)) in words.iter().enumerate() {
        emit!(body, "    {variable} = bitcast<{}>(vow_vertices[at + {offset}u]);", scalar.wgsl());
    }
    emit!(body, "}}");
    let interface = Interface {
        outputs: interface.outputs.clone(),
        built_ins: interface.built_ins,
        behaviour: interface.behaviour - Behaviour::SIDE_EFFECTS,
        clip_distances: interface.clip_distances,
        cull_distances: interface.cull_distances,
        ..Default::default()
    };
    Translation { interface, body, portable_body: None }
}
