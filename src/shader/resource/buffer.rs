//! The `vow_buffer{n}` functions, and access to the words of any storage binding or of the pages.

use super::accessor::{indent, switch};
use super::{Form, Home, Page, Placement, Plan, address, atomic};
use crate::host::Robustness;
use crate::shader::AtomicWidth::{self, Pair, Word};
use crate::shader::ResourceKind;
use crate::shader::{AtomicOperation, BufferAccess, BufferOperation, ImageAccess, Interface};
use crate::{Error, Result};

pub(super) fn function(
    interface: &Interface,
    plan: &Plan,
    robustness: Robustness,
    index: usize,
    &BufferOperation { buffer, element, access }: &BufferOperation,
) -> Result<String> {
    let is_uniform = matches!(interface.resources[buffer].kind, ResourceKind::UniformBuffer { .. });
    let slots = plan.slots_of(buffer);
    let is_addressed = interface.resources[buffer].is_addressed();
    // No robustness covers device addresses.
    let is_tight = robustness.tight_buffers && !is_addressed;
    let bound = |slot: &Placement| bound(slot, access, is_tight);
    let by_region = plan.entries(buffer).filter(|_| is_addressed);
    let by_region = by_region.and_then(|it| address::locate(interface.address_reach, it));
    let body = match (plan.entries(buffer), element) {
        (Some(entries), _) => {
            let located = by_region.clone().unwrap_or_else(|| match element {
                Some(element) => {
                    format!("let entry = vow_parameters[{}];", entries.position(element))
                }
                None => format!("let entry = {};", entries.chosen("element")),
            });
            format!("{located}\n{}", paged(&slots[0], access, is_uniform))
        }
        (None, Some(element)) => {
            let position = slots.binary_search_by_key(&element, |slot| slot.element);
            bound(&slots[position.map_err(|_| Error::invalid("a buffer has no slot"))?])
        }
        (None, None) => switch("element", slots, |slot| Ok(bound(slot)))?,
    };
    let (parameters, result) = signature(access);
    let result = if is_uniform { " -> vec4<u32>" } else { result };
    let element = element.is_none().then_some("element: u32");
    let position = if by_region.is_some() { "word" } else { "index" };
    let position = (access != BufferAccess::Length).then(|| format!("{position}: u32{parameters}"));
    let parameters = [is_addressed.then_some("region: u32"), element, position.as_deref()];
    let parameters = Vec::from_iter(parameters.into_iter().flatten()).join(", ");
    Ok(format!("fn vow_buffer{index}({parameters}){result} {{\n{}}}\n", indent(&body)))
}

/// The parameters after the position, and the result.
fn signature(access: BufferAccess) -> (&'static str, &'static str) {
    match access {
        BufferAccess::Load | BufferAccess::Length => ("", " -> u32"),
        BufferAccess::Store => (", value: u32", ""),
        BufferAccess::Atomic(_) => (", value: u32, comparand: u32", " -> u32"),
        BufferAccess::WideAtomic(_) => {
            (", value_words: vec2u, comparand_words: vec2u", " -> vec2u")
        }
    }
}

/// A statement that ends an access which has no effect.
fn return_nothing(access: BufferAccess) -> &'static str {
    match access {
        BufferAccess::Store => "return;",
        BufferAccess::WideAtomic(_) => "return vec2u();",
        _ => "return 0u;",
    }
}

/// An access to a buffer with a binding of its own. The host's checks may send one that is out of
/// range anywhere in the memory, so if it `is_tight` it tests the range itself.
fn bound(slot: &Placement, access: BufferAccess, is_tight: bool) -> String {
    let (name, words) = (slot.variable(), Words::of(slot));
    let unchecked = || words.statements(access, "index");
    // A load has no branch, so that compilers can still gather those of one vector.
    let load = |count: &str, zero: &str| {
        let value = words.load("min(index, count - 1u)");
        format!("let count = {count};\nreturn select({zero}, {value}, index < count);")
    };
    let (cell, padding) = match slot.form {
        Form::Uniform { size, .. } if is_tight => {
            return load(&format!("{}u", size.div_ceil(16)), "vec4(0u)");
        }
        Form::Storage { atomic, padding, .. } => (cell_size(atomic), u64::from(padding)),
        _ => return unchecked(),
    };
    let count = || match cell {
        4 => format!("arrayLength(&{name})"),
        _ => format!("arrayLength(&{name}) * {}u - {}u", cell / 4, padding / 4),
    };
    match access {
        _ if padding == cell => return_nothing(access).into(),
        BufferAccess::Length if padding > 0 => {
            format!("return arrayLength(&{name}) * {cell}u - {padding}u;")
        }
        BufferAccess::Load if is_tight => load(&count(), "0u"),
        _ if is_tight && access != BufferAccess::Length => {
            format!("{}\n{}", leave_beyond(&count(), access), unchecked())
        }
        _ => unchecked(),
    }
}

/// A statement that ends an access unless it lies within `count` words.
fn leave_beyond(count: &str, access: BufferAccess) -> String {
    let last = if matches!(access, BufferAccess::WideAtomic(_)) { "(index | 1u)" } else { "index" };
    format!("if {last} >= {count} {{ {} }}", return_nothing(access))
}

/// The entry starts with the buffer's length in words, then in bytes. Beyond it lies another buffer.
fn paged(slot: &Placement, access: BufferAccess, is_uniform: bool) -> String {
    let words = Words::of(slot);
    if is_uniform {
        let quad = [0, 1, 2, 3].map(|word| words.load(&format!("4u * index + {word}u"))).join(", ");
        return format!("if index >= entry[0].x / 4u {{ return vec4(0u); }}\nreturn vec4({quad});");
    }
    if access == BufferAccess::Length {
        return "return entry[0].y;".into();
    }
    // Shaders load far more often than they store, and a branch for each makes them slow to compile.
    if access == BufferAccess::Load {
        let value = words.load("select(0u, index, inside)");
        return format!("let inside = index < entry[0].x;\nreturn select(0u, {value}, inside);");
    }
    format!("{}\n{}", leave_beyond("entry[0].x", access), words.statements(access, "index"))
}

/// A row of words.
pub(super) enum Words {
    Variable {
        name: String,
        atomic: Option<AtomicWidth>,
    },
    /// From the address in `entry` on, within the pages of this mask.
    Pages(u32),
}

impl Words {
    pub fn of(slot: &Placement) -> Self {
        match slot.home {
            Home::Pages(mask) => Self::Pages(mask),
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
            Self::Pages(mask) => page_call(*mask, BufferAccess::Load, index, ""),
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
            Self::Pages(mask) => {
                page_call(*mask, BufferAccess::Store, index, &format!(", {value}")) + ";"
            }
        }
    }

    /// A statement for [`AtomicOperation::And`] or [`AtomicOperation::Or`] on texels.
    pub fn change_bits(&self, operation: AtomicOperation, index: &str, value: &str) -> String {
        match self {
            Self::Variable { name, .. } => {
                format!("atomic{operation:?}(&{name}[{index}], {value});")
            }
            Self::Pages(mask) => {
                let operands = format!(", {value}, 0u");
                page_call(*mask, BufferAccess::Atomic(operation), index, &operands) + ";"
            }
        }
    }

    /// The body of a function with the parameters of `access`.
    pub fn statements(&self, access: BufferAccess, index: &str) -> String {
        match (access, self) {
            (BufferAccess::Load, _) => format!("return {};", self.load(index)),
            (BufferAccess::Store, _) => self.store(index, "value"),
            (BufferAccess::Length, Self::Variable { name, atomic }) => {
                format!("return arrayLength(&{name}) * {}u;", cell_size(*atomic))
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

fn page_function_name(mask: u32, access: BufferAccess) -> String {
    let access = match access {
        BufferAccess::Atomic(operation) => format!("atomic_{operation:?}"),
        BufferAccess::WideAtomic(operation) => format!("wide_{operation:?}"),
        other => format!("{other:?}"),
    };
    format!("vow_pages{mask:x}_{}", access.to_lowercase())
}

fn page_call(mask: u32, access: BufferAccess, index: &str, operands: &str) -> String {
    format!("{}(entry[1].y + {index}{operands})", page_function_name(mask, access))
}

/// The functions that [`Words::Pages`] calls, for pages of `page_size` bytes.
pub(super) fn page_functions(interface: &Interface, plan: &Plan, page_size: u64) -> String {
    let mut needed = Vec::new();
    for slot in &plan.slots {
        let Home::Pages(mask) = slot.home else { continue };
        for access in accesses(interface, slot) {
            if access != BufferAccess::Length && !needed.contains(&(mask, access)) {
                needed.push((mask, access));
            }
        }
    }
    let function = |(mask, access)| page_function(&plan.pages, page_size / 4, mask, access);
    needed.into_iter().map(function).collect()
}

/// What the accessors of `slot` may do to its words.
fn accesses(interface: &Interface, slot: &Placement) -> Vec<BufferAccess> {
    let Form::Texels { writable, atomic, .. } = slot.form else {
        let own = interface.buffer_operations.iter().filter(|it| it.buffer == slot.resource);
        return own.map(|operation| operation.access).collect();
    };
    let mut accesses = vec![BufferAccess::Load];
    accesses.extend(writable.then_some(BufferAccess::Store));
    if atomic.is_some() {
        accesses.extend([AtomicOperation::And, AtomicOperation::Or].map(BufferAccess::Atomic));
    }
    for operation in interface.image_operations.iter().filter(|it| it.image == slot.resource) {
        if let ImageAccess::Atomic(operation) = operation.access {
            accesses.push(BufferAccess::Atomic(operation));
        }
    }
    accesses
}

fn page_function(pages: &[Page], words: u64, mask: u32, access: BufferAccess) -> String {
    let (parameters, result) = signature(access);
    let index = format!("address & {:#x}u", words - 1);
    let chosen = pages.iter().enumerate().filter(|(number, _)| mask >> number & 1 == 1);
    let mut cases = chosen.map(|(number, page)| {
        let words = Words::Variable { name: format!("vow_page{number}"), atomic: page.atomic };
        (number, words.statements(access, &index))
    });
    // With no page every buffer is empty, and an access has nothing to reach.
    let first = cases.next().map_or(return_nothing(access).into(), |(_, statements)| statements);
    let others =
        String::from_iter(cases.map(|(number, statements)| {
            format!("case {number}u: {{\n{}}}\n", indent(&statements))
        }));
    let body = match others.is_empty() {
        true => first,
        false => {
            let cases = format!("{others}default: {{\n{}}}", indent(&first));
            format!("switch address >> {}u {{\n{}}}", words.ilog2(), indent(&cases))
        }
    };
    let name = page_function_name(mask, access);
    format!("fn {name}(address: u32{parameters}){result} {{\n{}}}\n", indent(&body))
}
