//! The functions that find the page of an address, and access that.

use super::accessor::indent;
use super::buffer::{return_nothing, signature};
use super::words::Words;
use super::{Form, Home, Page, Placement, Plan};
use crate::shader::{AtomicOperation, BufferAccess, ImageAccess, Interface};

fn page_function_name(mask: u32, access: BufferAccess) -> String {
    let access = match access {
        BufferAccess::Atomic(operation) => format!("atomic_{operation:?}"),
        BufferAccess::WideAtomic(operation) => format!("wide_{operation:?}"),
        BufferAccess::Load(words) => format!("load{words}"),
        BufferAccess::Store(words) => format!("store{words}"),
        other => format!("{other:?}"),
    };
    format!("vow_pages{mask:x}_{}", access.to_lowercase())
}

pub(super) fn page_call(mask: u32, access: BufferAccess, index: &str, operands: &str) -> String {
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
        let is_uniform = matches!(slot.form, Form::Uniform { .. });
        let accesses = own.map(|it| if is_uniform { BufferAccess::Load(4) } else { it.access });
        let accesses = accesses.flat_map(BufferAccess::in_words);
        return accesses.flat_map(|it| [it, it.of_one_word()]).collect();
    };
    let mut accesses = vec![BufferAccess::Load(1)];
    accesses.extend(writable.then_some(BufferAccess::Store(1)));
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
    let index = format!("(address & {:#x}u)", words - 1);
    let chosen = pages.iter().enumerate().filter(|(number, _)| mask >> number & 1 == 1);
    let mut cases = chosen.map(|(number, page)| {
        let words = Words::Variable { name: format!("vow_page{number}"), atomic: page.atomic };
        (number, words.statements(access, &index))
    });
    // With no page every buffer is empty, and an access has nothing to reach.
    let first = cases.next().map_or(return_nothing(access), |(_, statements)| statements);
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
