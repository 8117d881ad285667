//! Texels packed in a storage buffer, which WebGPU can read, write and change atomically in any
//! format. Texel buffers are bound so, and so are storage images that the host cannot bind.

use super::accessor::Access;
use super::swizzle::reinterpret;
use super::words::Words;
use super::{Form, Parameters, Plan, texture};
use crate::format::{Layout, wgsl};
use crate::shader::{BufferAccess, Dimension, ImageAccess};

const ADDRESSING: &str = include_str!("wgsl/texels.wgsl");

/// Where tightly packed texels lie in their binding.
#[derive(Clone, Copy, Debug, Default)]
pub struct TexelLayout {
    /// In bytes. A multiple of 4, if the texel size is.
    pub start: u32,
    pub texel_size: u32,
    /// Columns, rows, and layers or slices.
    pub extent: [u32; 3],
}

impl TexelLayout {
    /// What `vow_texel_address` reads.
    pub fn parameters(&self) -> Parameters {
        let [width, height, depth] = self.extent;
        [width, height, depth, self.start, self.texel_size, 0, 0, 0]
    }
}

/// The functions that [`access`] calls.
pub(super) fn functions(plan: &Plan) -> String {
    let mut text = String::new();
    for slot in &plan.slots {
        let Form::Texels { layout, writable, .. } = slot.form else { continue };
        text += &wgsl::unpack(layout, &format!("{}_unpack", slot.name()));
        if writable {
            text += &wgsl::pack(layout, &format!("{}_pack", slot.name()));
        }
    }
    if text.is_empty() { text } else { [ADDRESSING, wgsl::HELPERS, &text].concat() }
}

pub(super) fn access(Access { kind, ty, image }: Access<'_>) -> Option<String> {
    let Form::Texels { layout, .. } = image.form else { return None };
    let (name, parameters) = (image.name(), image.parameters());
    let words = Words::of(image);
    let position = texture::position(ty);
    let address = format!("let address = vow_texel_address({parameters}, {position});");
    Some(match kind {
        ImageAccess::Load => {
            let texel = reinterpret(&format!("{name}_unpack(bits)"), layout.scalar(), ty.scalar);
            let read = format!("if address != vow_outside {{ bits = {}; }}", read(&words, layout));
            format!("{address}\nvar bits = vec4(0u);\n{read}\nreturn {texel};")
        }
        ImageAccess::Store => {
            let texel = reinterpret("texel", ty.scalar, layout.scalar());
            let bits = format!("let bits = {name}_pack({texel});");
            let write = write(&words, layout);
            format!("{address}\nif address == vow_outside {{ return; }}\n{bits}\n{write}")
        }
        ImageAccess::Atomic(operation) => {
            let change = words.statements(BufferAccess::Atomic(operation), "address / 4u");
            format!("{address}\nif address == vow_outside {{ return 0u; }}\n{change}")
        }
        ImageAccess::Size => {
            let faces = if ty.dimension == Dimension::Cube { " / vec3(1u, 1u, 6u)" } else { "" };
            texture::return_size(ty, &format!("({parameters}[0].xyz{faces})"))
        }
        ImageAccess::Levels | ImageAccess::Samples => "return 1u;".into(),
        _ => return None,
    })
}

/// The word that holds the byte `offset` bytes after `address`.
fn word(offset: u8) -> String {
    format!("(address + {offset}u) / 4u")
}

/// WGSL for the bits of the texel at `address`.
fn read(words: &Words, Layout { bytes, .. }: Layout) -> String {
    let load = |offset| words.load(&word(offset));
    let parts = [0, 4, 8, 12].map(|offset| match bytes % 4 {
        _ if offset >= bytes => "0u".into(),
        0 => load(offset),
        _ => {
            let last = (offset + 3).min(bytes - 1);
            format!("vow_unaligned({}, {}, address)", load(offset), load(last))
        }
    });
    format!("vec4({})", parts.join(", "))
}

/// Statements that store `bits` in the texel at `address`.
fn write(words: &Words, Layout { bytes, .. }: Layout) -> String {
    if bytes % 4 == 0 {
        let store = |at| words.store(&word(4 * at), &format!("bits[{at}]"));
        return Vec::from_iter((0..bytes / 4).map(store)).join("\n");
    }
    let change = words.change_bits("index", "255u << shift", "value << shift");
    format!(
        "for (var byte = 0u; byte < {bytes}u; byte++) {{
    let index = (address + byte) / 4u;
    let shift = 8u * ((address + byte) % 4u);
    let value = (bits[byte / 4u] >> (8u * (byte % 4u))) & 255u;
    {change}
}}"
    )
}
