//! Saves a fragment shader's outputs in memory, from where other replays of its draw take them.
//!
//! `saved_fragments.wgsl` has the layout. The outputs are saved as the body leaves them, so every
//! emulation that follows the body works in a replay as it always does.

use super::emit;
use crate::shader::{Behaviour, BuiltIns, Interface, Scalar, Stage, Translation};

/// What a fragment stage does with the table of saved fragments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SavedFragments {
    Save,
    Load,
}

/// The words of a record before its outputs.
const HEADER: u64 = 3;

impl SavedFragments {
    /// The table's binding in group 3.
    pub const BINDING: u32 = 14;

    pub fn of(shader: &Interface) -> Option<Self> {
        let has = |behaviour| shader.behaviour.contains(behaviour);
        let saves = has(Behaviour::SAVES_OUTPUTS).then_some(Self::Save);
        saves.or(has(Behaviour::LOADS_OUTPUTS).then_some(Self::Load))
    }

    /// The bytes of a table for so many fragments of `shader`.
    pub fn table_size(shader: &Interface, fragments: u64) -> u64 {
        Self::cleared_size(fragments) + 4 * fragments * record_words(shader)
    }

    /// The bytes at the start of such a table that have to be zeros.
    pub fn cleared_size(fragments: u64) -> u64 {
        4 * (1 + fragments)
    }

    /// The fragment shader that gives what `shader` saved. It is rasterised and tested alike.
    pub fn loader(shader: &Interface) -> Translation {
        const BUILT_INS: BuiltIns =
            BuiltIns::FRAG_DEPTH.union(BuiltIns::SAMPLE_MASK_OUT).union(BuiltIns::POINT_COORD);
        let kept = Behaviour::EARLY_FRAGMENT_TESTS | Behaviour::SECOND_BLEND_SOURCE;
        let mut behaviour = (shader.behaviour & kept) | Behaviour::LOADS_OUTPUTS;
        let discards = shader.behaviour.intersects(Behaviour::DISCARDS | Behaviour::DEMOTES);
        behaviour.set(Behaviour::DISCARDS, discards);
        behaviour.set(Behaviour::PER_SAMPLE, shader.asks_for_samples());
        let interface = Interface {
            stage: Stage::Fragment,
            outputs: shader.outputs.clone(),
            built_ins: shader.built_ins & BUILT_INS,
            behaviour,
            ..Default::default()
        };
        Translation { interface, ..Translation::no_fragment().clone() }
    }

    pub(super) fn declare(self, text: &mut String, shader: &Interface) {
        let (access, word, functions) = match self {
            Self::Save => ("read_write", "atomic<u32>", include_str!("save_fragment.wgsl")),
            Self::Load => ("read", "u32", include_str!("load_fragment.wgsl")),
        };
        let binding = Self::BINDING;
        emit!(
            text,
            "@group(3) @binding({binding}) var<storage, {access}> vow_fragments: array<{word}>;"
        );
        emit!(text, "const VOW_FRAGMENT_WORDS = {}u;\n", record_words(shader));
        emit!(text, "{}\n{functions}", include_str!("saved_fragments.wgsl"));
        emit!(text, "fn vow_move_outputs(at: u32) {{");
        for (offset, (variable, scalar)) in variables(shader).enumerate() {
            let word = format!("vow_fragments[at + {offset}u]");
            match self {
                Self::Save => emit!(text, "    atomicStore(&{word}, bitcast<u32>({variable}));"),
                Self::Load => emit!(text, "    {variable} = bitcast<{}>({word});", scalar.wgsl()),
            }
        }
        emit!(text, "}}\n");
    }

    /// Follows the body. `is_absent` says whether Vulkan has no such fragment.
    pub(super) fn apply(self, text: &mut String, shader: &Interface, is_absent: &str) {
        let has = |behaviour| shader.behaviour.contains(behaviour);
        let arguments = "vow_fragment_key(pixel, in.tags.z), covered";
        match self {
            Self::Save => {
                let demoted =
                    if has(Behaviour::DEMOTES) { " || vow_helper_invocation" } else { "" };
                emit!(text, "    if !({is_absent}{demoted}) {{");
                emit!(text, "        vow_save_fragment({arguments});\n    }}");
            }
            Self::Load if has(Behaviour::DISCARDS) => {
                emit!(text, "    if !vow_load_fragment({arguments}) {{\n        discard;\n    }}");
            }
            // A fragment that early tests kept from running still has to fail the host's.
            Self::Load => emit!(text, "    _ = vow_load_fragment({arguments});"),
        }
    }
}

fn record_words(shader: &Interface) -> u64 {
    HEADER + variables(shader).count() as u64
}

/// The variable that holds each word of the outputs, and its type.
fn variables(shader: &Interface) -> impl Iterator<Item = (String, Scalar)> {
    let colors = shader.outputs.iter().flat_map(|output| {
        (0..output.components)
            .map(|at| (format!("vow_out{}[{at}]", output.location), output.scalar))
    });
    let second =
        if shader.behaviour.contains(Behaviour::SECOND_BLEND_SOURCE) { 0..4 } else { 0..0 };
    let built_ins = [
        (BuiltIns::FRAG_DEPTH, "vow_frag_depth", Scalar::Float),
        (BuiltIns::SAMPLE_MASK_OUT, "vow_sample_mask_out", Scalar::Uint),
    ];
    let built_ins = built_ins.into_iter().filter(|it| shader.built_ins.contains(it.0));
    colors
        .chain(second.map(|at| (format!("vow_out0_1[{at}]"), Scalar::Float)))
        .chain(built_ins.map(|(_, variable, scalar)| (variable.into(), scalar)))
}
