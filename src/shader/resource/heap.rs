//! Heaps, which hold copies of what a stage uses when the host has too few bindings for it.
//!
//! A packed slot has no variable. Its parameters say where it lies, so all the elements of an array
//! that have the same form share their code. An accessor puts them in `vow_slot`.

use super::{Form, Parameters, Placement, Plan};
use rustc_hash::FxHashMap;

/// A storage buffer that starts with [`HEAP_ZEROS`] bytes of zeros, where dummies point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heap {
    /// Uniform buffers, and images with a `vec4` for each texel. Each level holds all its layers.
    Vectors,
    Words,
    Atomics,
}

pub const HEAP_ZEROS: u64 = 16;

/// The word of a packed slot's [`Parameters`] that its offset in the heap is added to.
pub const HEAP_OFFSET: usize = 3;

impl Heap {
    pub const ALL: [Self; 3] = [Self::Vectors, Self::Words, Self::Atomics];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Vectors => "vow_heap_vectors",
            Self::Words => "vow_heap_words",
            Self::Atomics => "vow_heap_atomics",
        }
    }

    pub(super) fn variable(self, writable: bool) -> String {
        let access = if writable { "read_write" } else { "read" };
        let cell = match self {
            Self::Vectors => "vec4<u32>",
            Self::Words => "u32",
            Self::Atomics => "atomic<u32>",
        };
        format!("var<storage, {access}> {}: array<{cell}>", self.name())
    }

    fn cell_size(self) -> u64 {
        if self == Self::Vectors { 16 } else { 4 }
    }

    /// The parameters of a uniform or storage buffer of `size` bytes.
    pub fn buffer_parameters(self, size: u64) -> Parameters {
        [(size / self.cell_size()).max(1) as u32, 0, 0, 0, self.cell_size() as u32, 0, 0, 0]
    }
}

/// The parameters of an image, whose depth halves with each level only if it is a `volume`.
pub fn packed_image_parameters(extent: [u32; 3], levels: u32, volume: bool) -> Parameters {
    let [width, height, depth] = extent;
    [width, height, depth, 0, levels, volume.into(), 0, 0]
}

pub(super) fn functions(plan: &Plan) -> &'static str {
    if plan.heaps().next().is_some() { include_str!("wgsl/heap.wgsl") } else { "" }
}

/// `body` with each use of a packed buffer turned into one of its heap.
pub(super) fn redirect(plan: &Plan, body: &str) -> String {
    const LENGTH: &str = "arrayLength(&";
    let is_buffer =
        |it: &&Placement| matches!(it.form, Form::Uniform { .. } | Form::Storage { .. });
    let packed: FxHashMap<_, _> = (plan.slots.iter().filter(is_buffer))
        .filter_map(|slot| Some((slot.name(), (slot.heap?, slot.parameter))))
        .collect();
    if packed.is_empty() {
        return body.to_owned();
    }
    let is_name = |it: char| it.is_alphanumeric() || it == '_';
    // What closes each bracket that is open.
    let (mut text, mut closers, mut rest) = (String::new(), Vec::new(), body);
    while let Some(first) = rest.chars().next() {
        let length = rest.find(|it| !is_name(it)).unwrap_or(rest.len()).max(first.len_utf8());
        let token;
        (token, rest) = rest.split_at(length);
        match (token, packed.get(token)) {
            (_, Some((heap, entry))) if rest.starts_with('[') => {
                text += &format!("{}[vow_heap_cell(vow_parameters[{entry}], u32(", heap.name());
                closers.push("))]");
                rest = &rest[1..];
            }
            (_, Some((_, entry))) if text.ends_with(LENGTH) => {
                text.truncate(text.len() - LENGTH.len());
                text += &format!("(vow_parameters[{entry}][0].x");
            }
            ("[", _) => {
                text += token;
                closers.push("]");
            }
            ("]", _) => text += closers.pop().unwrap_or(token),
            _ => text += token,
        }
    }
    text
}
