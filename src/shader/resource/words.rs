//! WGSL that accesses the words of a storage binding, or of the pages.

use super::buffer::each_word;
use super::pages::page_call;
use super::{Form, Home, Placement, atomic};
use crate::shader::AtomicWidth::{self, Pair, Word};
use crate::shader::{AtomicOperation, BufferAccess, Cell};

/// A row of words.
pub(super) enum Words {
    Variable {
        name: String,
        atomic: Option<AtomicWidth>,
    },
    /// An array of 16-bit floats.
    Halves(String),
    /// An array of four words each, which is only accessed by those.
    Quads(String),
    /// From the address in `entry` on, within the pages of this mask.
    Pages(u32),
}

impl Words {
    pub fn of(slot: &Placement) -> Self {
        match (slot.home, slot.form) {
            (Home::Pages(mask), _) => Self::Pages(mask),
            (_, Form::Storage { cell: Cell::Half, .. }) => Self::Halves(slot.variable()),
            (_, Form::Storage { cell: Cell::Quad, .. }) => Self::Quads(slot.variable()),
            _ => Self::Variable { name: slot.variable(), atomic: slot.form.atomics() },
        }
    }

    /// An expression.
    pub fn load(&self, index: &str) -> String {
        match self {
            Self::Variable { name, atomic: None } => format!("{name}[{index}]"),
            Self::Variable { name, atomic: Some(Word) } => format!("atomicLoad(&{name}[{index}])"),
            Self::Variable { name, atomic: Some(Pair) } => {
                format!("u32(atomicLoad(&{name}[({index}) / 2u]) >> (({index}) % 2u * 32u))")
            }
            Self::Halves(name) => {
                format!(
                    "pack2x16float(vec2f(vec2({name}[2u * {index}], {name}[2u * {index} + 1u])))"
                )
            }
            Self::Quads(name) => format!("{name}[{index} / 4u]"),
            Self::Pages(mask) => page_call(*mask, BufferAccess::Load(1), index, ""),
        }
    }

    /// Statements.
    pub fn store(&self, index: &str, value: &str) -> String {
        match self {
            Self::Variable { name, atomic: None } => format!("{name}[{index}] = {value};"),
            Self::Variable { name, atomic: Some(Word) } => {
                format!("atomicStore(&{name}[{index}], {value});")
            }
            Self::Variable { name, atomic: Some(Pair) } => {
                let (word, shift) =
                    (format!("&{name}[({index}) / 2u]"), format!("(({index}) % 2u * 32u)"));
                format!(
                    "atomicAnd({word}, ~(0xfffffffflu << {shift}));\natomicOr({word}, u64({value}) << {shift});"
                )
            }
            Self::Halves(name) => format!(
                "{name}[2u * {index}] = f16(unpack2x16float({value}).x);\n\
                 {name}[2u * {index} + 1u] = f16(unpack2x16float({value}).y);"
            ),
            Self::Quads(name) => format!("{name}[{index} / 4u] = {value};"),
            Self::Pages(mask) => {
                page_call(*mask, BufferAccess::Store(1), index, &format!(", {value}")) + ";"
            }
        }
    }

    /// Statements that replace the bits of `mask` in a word, and keep what others store in the rest.
    pub fn change_bits(&self, index: &str, mask: &str, bits: &str) -> String {
        let change = |(operation, value): (AtomicOperation, String)| match self {
            Self::Pages(pages) => {
                page_call(*pages, BufferAccess::Atomic(operation), index, &format!(", {value}, 0u"))
                    + ";"
            }
            Self::Variable { name, atomic: Some(Pair) } => {
                let shifted = |word: &str| format!("(u64({word}) << ({index} % 2u * 32u))");
                let value = if operation == AtomicOperation::And {
                    format!("~{}", shifted(mask))
                } else {
                    shifted(bits)
                };
                format!("atomic{operation:?}(&{name}[{index} / 2u], {value});")
            }
            Self::Variable { name, .. } | Self::Halves(name) | Self::Quads(name) => {
                format!("atomic{operation:?}(&{name}[{index}], {value});")
            }
        };
        [(AtomicOperation::And, format!("~({mask})")), (AtomicOperation::Or, bits.into())]
            .map(change)
            .join("\n")
    }

    /// The body of a function with the parameters of `access`.
    pub fn statements(&self, access: BufferAccess, index: &str) -> String {
        match (access, self) {
            (BufferAccess::Load(_), Self::Quads(_)) => format!("return {};", self.load(index)),
            (BufferAccess::Store(_), Self::Quads(_)) => self.store(index, "value"),
            (BufferAccess::LoadHalf, Self::Halves(name)) => format!("return f32({name}[{index}]);"),
            (BufferAccess::StoreHalf, Self::Halves(name)) => {
                format!("{name}[{index}] = f16(value);")
            }
            (BufferAccess::LoadQuad, Self::Quads(name)) => format!("return {name}[{index}];"),
            (BufferAccess::StoreQuad, Self::Quads(name)) => format!("{name}[{index}] = value;"),
            (BufferAccess::Load(_), Self::Pages(mask)) => {
                format!("return {};", page_call(*mask, access, index, ""))
            }
            (BufferAccess::Store(_), Self::Pages(mask)) => {
                page_call(*mask, access, index, ", value") + ";"
            }
            (BufferAccess::Load(_) | BufferAccess::Store(_), _) => {
                each_word(access, index, |index, value| {
                    value.map_or_else(|| self.load(index), |value| self.store(index, value))
                })
            }
            (BufferAccess::Atomic(operation), Self::Variable { name, atomic: Some(Pair) }) => {
                format!(
                    "let word = &{name}[({index}) / 2u];\nlet shift = ({index}) % 2u * 32u;\n{}\nreturn old;",
                    atomic::on_half_cell(operation)
                )
            }
            (BufferAccess::Atomic(operation), Self::Variable { name, .. }) => {
                format!(
                    "let word = &{name}[{index}];\n{}\nreturn old;",
                    atomic::on_cell(operation, 32)
                )
            }
            (BufferAccess::WideAtomic(operation), Self::Variable { name, .. }) => format!(
                "let word = &{name}[({index}) / 2u];
let value = vow_i64_join(value_words);
let comparand = vow_i64_join(comparand_words);
{}
return vow_i64_split(old);",
                atomic::on_cell(operation, 64)
            ),
            // Only their length is left to ask for.
            (_, Self::Halves(name)) => format!("return arrayLength(&{name}) * 2u;"),
            (_, Self::Quads(name)) => format!("return arrayLength(&{name}) * 16u;"),
            (_, Self::Variable { name, atomic }) => {
                format!("return arrayLength(&{name}) * {}u;", cell_size(*atomic))
            }
            (BufferAccess::WideAtomic(_), Self::Pages(mask)) => {
                format!(
                    "return {};",
                    page_call(*mask, access, index, ", value_words, comparand_words")
                )
            }
            (_, Self::Pages(mask)) => {
                format!("return {};", page_call(*mask, access, index, ", value, comparand"))
            }
        }
    }
}

/// The bytes in a cell of a storage binding, which its size is a multiple of.
pub fn cell_size(atomic: Option<AtomicWidth>) -> u64 {
    if atomic == Some(Pair) { 8 } else { 4 }
}
