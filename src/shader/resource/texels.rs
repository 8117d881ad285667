//! Texels packed in a storage buffer, which WebGPU can read, write and change atomically in any
//! format. Texel buffers are bound so, and so are storage images that the host cannot bind.

use super::accessor::Access;
use super::swizzle::reinterpret;
use super::{Form, Parameters, Placement, Plan, texture};
use crate::format::{Layout, wgsl};
use crate::shader::{AtomicOperation, Dimension, ImageAccess};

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
        let row = width * self.texel_size;
        [width, height, depth, self.start, self.texel_size, row, row * height, 0]
    }
}

/// The functions that [`access`] calls.
pub(super) fn functions(plan: &Plan) -> String {
    let mut text = String::new();
    for slot in plan.models() {
        let Form::Texels { layout, writable, .. } = slot.form else { continue };
        text += &wgsl::unpack(layout, &format!("{}_unpack", slot.name()));
        if writable {
            text += &wgsl::pack(layout, &format!("{}_pack", slot.name()));
        }
    }
    if text.is_empty() { text } else { [ADDRESSING, wgsl::HELPERS, &text].concat() }
}

pub(super) fn access(Access { kind, ty, image }: Access<'_>) -> Option<String> {
    let Form::Texels { layout, atomic, .. } = image.form else { return None };
    let (name, parameters) = (image.name(), image.parameters());
    let words = Words { image, atomic };
    let position = texture::position(ty);
    let address = format!("let address = vow_texel_address({parameters}, {position});");
    Some(match kind {
        ImageAccess::Load => {
            let texel = reinterpret(&format!("{name}_unpack(bits)"), layout.scalar(), ty.scalar);
            let read = format!("if address != vow_outside {{ bits = {}; }}", words.read(layout));
            format!("{address}\nvar bits = vec4(0u);\n{read}\nreturn {texel};")
        }
        ImageAccess::Store => {
            let texel = reinterpret("texel", ty.scalar, layout.scalar());
            let bits = format!("let bits = {name}_pack({texel});");
            let write = words.write(layout);
            format!("{address}\nif address == vow_outside {{ return; }}\n{bits}\n{write}")
        }
        ImageAccess::Atomic(operation) => {
            let word = format!("let word = &{}[address / 4u];", image.array());
            let change = atomic_statements(operation);
            format!("{address}\nif address == vow_outside {{ return 0u; }}\n{word}\n{change}")
        }
        ImageAccess::Size => {
            let faces = if ty.dimension == Dimension::Cube { " / vec3(1u, 1u, 6u)" } else { "" };
            texture::return_size(ty, &format!("({parameters}[0].xyz{faces})"))
        }
        ImageAccess::Levels | ImageAccess::Samples => "return 1u;".into(),
        _ => return None,
    })
}

/// The words of a binding, from the one that holds `address` on.
struct Words<'a> {
    image: &'a Placement,
    atomic: bool,
}

impl Words<'_> {
    /// The word that holds the byte `offset` bytes into the texel.
    fn word(&self, offset: u8) -> String {
        format!("{}[(address + {offset}u) / 4u]", self.image.array())
    }

    fn load(&self, offset: u8) -> String {
        let word = self.word(offset);
        if self.atomic { format!("atomicLoad(&{word})") } else { word }
    }

    /// WGSL for the texel's bits.
    fn read(&self, Layout { bytes, .. }: Layout) -> String {
        let words = [0, 4, 8, 12].map(|offset| match bytes % 4 {
            _ if offset >= bytes => "0u".into(),
            0 => self.load(offset),
            _ => {
                let last = (offset + 3).min(bytes - 1);
                format!("vow_unaligned({}, {}, address)", self.load(offset), self.load(last))
            }
        });
        format!("vec4({})", words.join(", "))
    }

    /// Statements that store `bits`.
    fn write(&self, Layout { bytes, .. }: Layout) -> String {
        let statements: Vec<String> = match (bytes % 4, self.atomic) {
            (0, false) => {
                (0..bytes / 4).map(|at| format!("{} = bits[{at}];", self.word(4 * at))).collect()
            }
            (0, true) => {
                let store = |at| format!("atomicStore(&{}, bits[{at}]);", self.word(4 * at));
                (0..bytes / 4).map(store).collect()
            }
            _ => {
                let name = self.image.array();
                vec![
                    format!("for (var byte = 0u; byte < {bytes}u; byte++) {{"),
                    format!("    let word = &{name}[(address + byte) / 4u];"),
                    "    let shift = 8u * ((address + byte) % 4u);".into(),
                    "    let value = (bits[byte / 4u] >> (8u * (byte % 4u))) & 255u;".into(),
                    "    atomicAnd(word, ~(255u << shift));".into(),
                    "    atomicOr(word, value << shift);".into(),
                    "}".into(),
                ]
            }
        };
        statements.join("\n")
    }
}

/// Statements that change `*word` and return what it held.
fn atomic_statements(operation: AtomicOperation) -> String {
    let function = match operation {
        AtomicOperation::Load => return "return atomicLoad(word);".into(),
        AtomicOperation::CompareExchange => return retried("old == comparand"),
        AtomicOperation::SignedMin => {
            return retried("bitcast<i32>(value) < bitcast<i32>(old)");
        }
        AtomicOperation::SignedMax => {
            return retried("bitcast<i32>(value) > bitcast<i32>(old)");
        }
        AtomicOperation::Store | AtomicOperation::Exchange => "Exchange",
        AtomicOperation::Add => "Add",
        AtomicOperation::Subtract => "Sub",
        AtomicOperation::UnsignedMin => "Min",
        AtomicOperation::UnsignedMax => "Max",
        AtomicOperation::And => "And",
        AtomicOperation::Or => "Or",
        AtomicOperation::Xor => "Xor",
    };
    format!("return atomic{function}(word, value);")
}

/// Stores `value` if `condition` holds of the `old` one. WGSL's exchange may fail for no reason.
fn retried(condition: &str) -> String {
    format!(
        "var old = atomicLoad(word);
while {condition} {{
    let attempt = atomicCompareExchangeWeak(word, old, value);
    if attempt.exchanged {{ break; }}
    old = attempt.old_value;
}}
return old;"
    )
}
