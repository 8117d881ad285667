//! The entry point of a geometry shader, and how it reads its input primitive.

use crate::shader::entry::emit;
use crate::shader::{Field, Interface, Record};

/// The largest input primitive that is kept in registers, in words.
const MOST_HELD_WORDS: u32 = 64;

pub(super) fn entry_point(text: &mut String, interface: &Interface, input: &Record) {
    declare_modes(text, interface, input);
    let (vertices, words) = (interface.modes.input_vertices, input.words());
    if (1..=MOST_HELD_WORDS).contains(&(vertices * words)) {
        declare_held_input(text, vertices, words);
    } else {
        emit!(text, "fn vow_hold_input() {{}}\n");
        emit!(text, "fn vow_input(word: u32, vertex: u32) -> u32 {{");
        emit!(text, "    return vow_word(vow_record_start(vertex) + word);\n}}\n");
    }
    *text += include_str!("geometry.wgsl");
}

fn declare_modes(text: &mut String, interface: &Interface, input: &Record) {
    let modes = interface.modes;
    // A tessellated primitive has the id of its patch.
    let patch_id = input.start_of(Field::PrimitiveId);
    for (name, value) in [
        ("INVOCATIONS", modes.invocations),
        ("STREAMS", modes.streams),
        ("MOST_VERTICES", modes.output_vertices),
        ("EMITTED_VERTICES", modes.emitted_vertices),
        ("SLOTS", modes.most_emitted()),
        ("IN_PRIMITIVE_ID", patch_id.unwrap_or(0)),
    ] {
        emit!(text, "const VOW_{name} = {value}u;");
    }
    emit!(text, "const VOW_TESSELLATED = {};\n", patch_id.is_some());
}

/// Reads the input once. A shader tends to read it again for each vertex that it emits, and a
/// compiler cannot move those loads past the stores between them. It does drop the unused ones.
fn declare_held_input(text: &mut String, vertices: u32, words: u32) {
    for vertex in 0..vertices {
        emit!(text, "var<private> vow_held{vertex}: array<u32, VOW_INPUT_WORDS>;");
    }
    emit!(text, "\nfn vow_hold_input() {{");
    for vertex in 0..vertices {
        emit!(text, "    let start{vertex} = vow_record_start({vertex}u);");
        for word in 0..words {
            emit!(text, "    vow_held{vertex}[{word}] = vow_word(start{vertex} + {word}u);");
        }
    }
    // `word` is a constant, but an array that `vertex` indexed would leave the registers.
    emit!(text, "}}\n\nfn vow_input(word: u32, vertex: u32) -> u32 {{");
    emit!(text, "    let at = min(word, VOW_INPUT_WORDS - 1u);\n    var value = vow_held0[at];");
    for vertex in 1..vertices {
        emit!(text, "    value = select(value, vow_held{vertex}[at], vertex == {vertex}u);");
    }
    emit!(text, "    return value;\n}}\n");
}
