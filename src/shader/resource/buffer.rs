//! The `vow_buffer{n}` functions, and access to the words of any storage binding or of the pages.

use super::accessor::{indent, switch};
use super::{Form, Home, Page, Placement, Plan};
use crate::shader::ResourceKind;
use crate::shader::{AtomicOperation, BufferAccess, BufferOperation, ImageAccess, Interface};
use crate::{Error, Result};

pub(super) fn function(
    interface: &Interface,
    plan: &Plan,
    index: usize,
    &BufferOperation { buffer, element, access }: &BufferOperation,
) -> Result<String> {
    let is_uniform = matches!(interface.resources[buffer].kind, ResourceKind::UniformBuffer { .. });
    let slots = plan.slots_of(buffer);
    let body = match (plan.entries(buffer), element) {
        (Some(entries), _) => {
            let entry = match element {
                Some(element) => format!("vow_parameters[{}]", entries.position(element)),
                None => entries.chosen("element"),
            };
            format!("let entry = {entry};\n{}", paged(&slots[0], access, is_uniform))
        }
        (None, Some(element)) => {
            let position = slots.binary_search_by_key(&element, |slot| slot.element);
            bound(&slots[position.map_err(|_| Error::invalid("a buffer has no slot"))?], access)
        }
        (None, None) => switch("element", slots, |slot| Ok(bound(slot, access)))?,
    };
    let (parameters, result) = signature(access);
    let result = if is_uniform { " -> vec4<u32>" } else { result };
    let element = element.is_none().then_some("element: u32");
    let index_parameter =
        (access != BufferAccess::Length).then(|| format!("index: u32{parameters}"));
    let parameters =
        Vec::from_iter(element.into_iter().chain(index_parameter.as_deref())).join(", ");
    Ok(format!("fn vow_buffer{index}({parameters}){result} {{\n{}}}\n", indent(&body)))
}

/// The parameters after the position, and the result.
fn signature(access: BufferAccess) -> (&'static str, &'static str) {
    match access {
        BufferAccess::Load | BufferAccess::Length => ("", " -> u32"),
        BufferAccess::Store => (", value: u32", ""),
        BufferAccess::Atomic(_) => (", value: u32, comparand: u32", " -> u32"),
    }
}

fn bound(slot: &Placement, access: BufferAccess) -> String {
    Words::of(slot).statements(access, "index")
}

/// The entry starts with the buffer's length in words. Beyond it lies another buffer.
fn paged(slot: &Placement, access: BufferAccess, is_uniform: bool) -> String {
    let words = Words::of(slot);
    if is_uniform {
        let quad = [0, 1, 2, 3].map(|word| words.load(&format!("4u * index + {word}u"))).join(", ");
        return format!("if index >= entry[0].x / 4u {{ return vec4(0u); }}\nreturn vec4({quad});");
    }
    let outside = match access {
        BufferAccess::Length => return "return entry[0].x;".into(),
        BufferAccess::Store => "return;",
        _ => "return 0u;",
    };
    format!("if index >= entry[0].x {{ {outside} }}\n{}", words.statements(access, "index"))
}

/// A row of words.
pub(super) enum Words {
    Variable {
        name: String,
        atomic: bool,
    },
    /// From the address in `entry` on, within the pages of this mask.
    Pages(u32),
}

impl Words {
    pub fn of(slot: &Placement) -> Self {
        match slot.home {
            Home::Pages(mask) => Self::Pages(mask),
            _ => Self::Variable { name: slot.variable(), atomic: slot.form.is_atomic() },
        }
    }

    /// An expression.
    pub fn load(&self, index: &str) -> String {
        match self {
            Self::Variable { name, atomic: false } => format!("{name}[{index}]"),
            Self::Variable { name, atomic: true } => format!("atomicLoad(&{name}[{index}])"),
            Self::Pages(mask) => page_call(*mask, BufferAccess::Load, index, ""),
        }
    }

    /// A statement.
    pub fn store(&self, index: &str, value: &str) -> String {
        match self {
            Self::Variable { name, atomic: false } => format!("{name}[{index}] = {value};"),
            Self::Variable { name, atomic: true } => {
                format!("atomicStore(&{name}[{index}], {value});")
            }
            Self::Pages(mask) => {
                page_call(*mask, BufferAccess::Store, index, &format!(", {value}")) + ";"
            }
        }
    }

    /// A statement for [`AtomicOperation::And`] or [`AtomicOperation::Or`].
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
            (BufferAccess::Length, Self::Variable { name, .. }) => {
                format!("return arrayLength(&{name});")
            }
            (BufferAccess::Atomic(operation), Self::Variable { name, .. }) => {
                format!("let word = &{name}[{index}];\n{}", atomic_statements(operation))
            }
            (_, Self::Pages(mask)) => {
                format!("return {};", page_call(*mask, access, index, ", value, comparand"))
            }
        }
    }
}

fn page_function_name(mask: u32, access: BufferAccess) -> String {
    let access = match access {
        BufferAccess::Atomic(operation) => format!("atomic_{operation:?}"),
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
    if atomic {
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
    // With no page every buffer is empty, and no access gets this far.
    let nothing = if result.is_empty() { "" } else { "return 0u;" };
    let first = cases.next().map_or(nothing.into(), |(_, statements)| statements);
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
