//! The `vow_buffer{n}` functions.

use super::accessor::{indent, switch};
use super::words::{Words, cell_size};
use super::{Form, Placement, Plan, address};
use crate::host::Robustness;
use crate::shader::{AddressReach, BufferAccess, BufferOperation, Cell, Interface, ResourceKind};
use crate::{Error, Result};

pub(super) fn function(
    interface: &Interface,
    plan: &Plan,
    robustness: Robustness,
    name: &str,
    operation: BufferOperation,
) -> Result<String> {
    let BufferOperation { buffer, element, access } = operation;
    let is_uniform = matches!(interface.resources[buffer].kind, ResourceKind::UniformBuffer { .. });
    let slots = plan.slots_of(buffer);
    let is_addressed = interface.resources[buffer].is_addressed();
    // No robustness covers device addresses.
    let is_tight = robustness.tight_buffers && !is_addressed;
    let by_region = plan.entries(buffer).filter(|_| is_addressed);
    let by_region = by_region.and_then(|it| address::locate(interface.address_reach, it));
    let position = if by_region.is_some() { "word" } else { "index" };
    let leading = [is_addressed.then_some("region"), element.is_none().then_some("element")];
    let leading = Vec::from_iter(leading.into_iter().flatten());
    // The words of a vector may then lie in different pages or blocks, or each needs its own check.
    let goes_by_words = plan.splits_buffers
        || interface.address_reach == AddressReach::OnDemand && is_addressed
        || (robustness.buffers || is_tight) && !is_addressed;
    let has_cell =
        |slot: &Placement| matches!(slot.form, Form::Storage { cell, .. } if cell == access.cell());
    let is_declared_otherwise = plan.entries(buffer).is_some() || !slots.iter().all(has_cell);
    let start = String::from_iter(leading.iter().map(|it| format!("{it}, ")));
    let mut text = String::new();
    // Declares a simpler access to the same buffer, and gives the beginning of a call to it.
    let mut simpler = |suffix: &str, access| {
        let operation = BufferOperation { access, ..operation };
        text += &function(interface, plan, robustness, &format!("{name}_{suffix}"), operation)?;
        Ok::<_, Error>(format!("{name}_{suffix}({start}"))
    };
    let mut by_words = None;
    if access.cell() != Cell::Word && is_declared_otherwise {
        let calls = access.in_words().into_iter().zip(["a", "b"]);
        let calls = calls.map(|(access, suffix)| simpler(suffix, access));
        by_words = Some(in_words(access, position, &calls.collect::<Result<Vec<_>>>()?));
    }
    let bound = |slot: &Placement| match &by_words {
        Some(body) if !has_cell(slot) => body.clone(),
        _ => bound(slot, access, is_tight),
    };
    let body = match (plan.entries(buffer), element) {
        _ if by_words.is_some() && !slots.iter().any(has_cell) => by_words.unwrap_or_default(),
        (Some(_), _) if access.words() > 1 && goes_by_words => {
            let call = simpler("word", access.of_one_word())?;
            each_word(access, position, |index, value| match value {
                Some(value) => format!("{call}{index}, {value});"),
                None => format!("{call}{index})"),
            })
        }
        (Some(entries), _) => {
            let located = by_region.unwrap_or_else(|| match element {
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
    let result = if is_uniform { " -> vec4<u32>" } else { &result };
    let position = (access != BufferAccess::Length).then(|| format!("{position}: u32{parameters}"));
    let parameters =
        Vec::from_iter(leading.iter().map(|it| format!("{it}: u32")).chain(position)).join(", ");
    Ok(text + &format!("fn {name}({parameters}){result} {{\n{}}}\n", indent(&body)))
}

/// The body of an access to a half or a quad, from the calls of [`BufferAccess::in_words`].
fn in_words(access: BufferAccess, index: &str, calls: &[String]) -> String {
    let (first, shift) = (&calls[0], format!("(({index} * 16u) & 31u)"));
    match access {
        BufferAccess::LoadHalf => {
            format!("return vow_half_with_bits1(({first}{index} / 2u) >> {shift}) & 0xffffu);")
        }
        BufferAccess::StoreHalf => format!(
            "_ = {first}{index} / 2u, ~(0xffffu << {shift}), 0u);\n\
             _ = {}{index} / 2u, vow_half_bits1(value) << {shift}, 0u);",
            calls[1]
        ),
        BufferAccess::LoadQuad => format!("return {first}4u * {index});"),
        _ => format!("{first}4u * {index}, value);"),
    }
}

/// The type of a row of so many words.
fn row(words: u32) -> String {
    if words == 1 { "u32".into() } else { format!("vec{words}u") }
}

/// The parameters after the position, and the result.
pub(super) fn signature(access: BufferAccess) -> (String, String) {
    let (parameters, result) = match access {
        BufferAccess::Load(words) => return (String::new(), format!(" -> {}", row(words))),
        BufferAccess::Store(words) => return (format!(", value: {}", row(words)), String::new()),
        BufferAccess::LoadHalf => ("", " -> f32"),
        BufferAccess::StoreHalf => (", value: f32", ""),
        BufferAccess::LoadQuad => ("", " -> vec4u"),
        BufferAccess::StoreQuad => (", value: vec4u", ""),
        BufferAccess::Length => ("", " -> u32"),
        BufferAccess::Atomic(_) => (", value: u32, comparand: u32", " -> u32"),
        BufferAccess::WideAtomic(_) => {
            (", value_words: vec2u, comparand_words: vec2u", " -> vec2u")
        }
    };
    (parameters.into(), result.into())
}

/// The body of a load or a store from `first` on. `word` takes a word's index and any value to
/// store, and gives an expression for a load or statements for a store.
pub(super) fn each_word(
    access: BufferAccess,
    first: &str,
    word: impl Fn(&str, Option<&str>) -> String,
) -> String {
    let (words, is_store) = (access.words(), matches!(access, BufferAccess::Store(_)));
    let parts = (0..words).map(|at| {
        let index = if at == 0 { first.into() } else { format!("({first} + {at}u)") };
        let value = if words == 1 { "value".into() } else { format!("value[{at}]") };
        word(&index, is_store.then_some(&value))
    });
    match Vec::from_iter(parts) {
        parts if is_store => parts.join("\n"),
        parts if words == 1 => format!("return {};", parts[0]),
        parts => format!("return vec{words}({});", parts.join(", ")),
    }
}

/// A statement that ends an access which has no effect.
pub(super) fn return_nothing(access: BufferAccess) -> String {
    match access {
        BufferAccess::Store(_) => "return;".into(),
        BufferAccess::WideAtomic(_) => "return vec2u();".into(),
        _ => format!("return {}();", row(access.words())),
    }
}

/// An access to a buffer with a binding of its own. The host's checks may send one that is out of
/// range anywhere in the memory, so if it `is_tight` it tests the range itself.
fn bound(slot: &Placement, access: BufferAccess, is_tight: bool) -> String {
    let (name, words) = (slot.variable(), Words::of(slot));
    let unchecked = || words.statements(access, "index");
    // A load has no branch, so that compilers can still gather those of one vector.
    let checked = |count: &str, zero: &str| {
        let statements = each_word(access, "index", |index, value| match value {
            Some(value) => format!("if {index} < count {{ {} }}", words.store(index, value)),
            None => format!(
                "select({zero}, {}, {index} < count)",
                words.load(&format!("min({index}, count - 1u)"))
            ),
        });
        format!("let count = {count};\n{statements}")
    };
    let (cell, padding) = match slot.form {
        Form::Uniform { size, .. } if is_tight => {
            return checked(&format!("{}u", size.div_ceil(16)), "vec4(0u)");
        }
        Form::Storage { atomic, padding, .. } => (cell_size(atomic), u64::from(padding)),
        _ => return unchecked(),
    };
    let count = || match cell {
        4 => format!("arrayLength(&{name})"),
        _ => format!("arrayLength(&{name}) * {}u - {}u", cell / 4, padding / 4),
    };
    match access {
        _ if padding == cell => return_nothing(access),
        BufferAccess::Length if padding > 0 => {
            format!("return arrayLength(&{name}) * {cell}u - {padding}u;")
        }
        BufferAccess::Load(_) | BufferAccess::Store(_) if is_tight => checked(&count(), "0u"),
        _ if is_tight && access != BufferAccess::Length => {
            format!("{}\n{}", leave_beyond(&count(), access), unchecked())
        }
        _ => unchecked(),
    }
}

/// A statement that ends an access unless it lies within `count` words.
fn leave_beyond(count: &str, access: BufferAccess) -> String {
    let is_beyond = match access {
        BufferAccess::WideAtomic(_) => format!("(index | 1u) >= {count}"),
        BufferAccess::Store(words @ 2..) => {
            format!("max(index, index + {}u) >= {count}", words - 1)
        }
        _ => format!("index >= {count}"),
    };
    format!("if {is_beyond} {{ {} }}", return_nothing(access))
}

/// The entry starts with the buffer's length in words, then in bytes. Beyond it lies another buffer.
fn paged(slot: &Placement, access: BufferAccess, is_uniform: bool) -> String {
    let words = Words::of(slot);
    if is_uniform {
        let quad = words.statements(BufferAccess::Load(4), "4u * index");
        return format!("if index >= entry[0].x / 4u {{ return vec4(0u); }}\n{quad}");
    }
    // Shaders load far more often than they store, and a branch for each makes them slow to compile.
    let (inside, start) = ("index < entry[0].x", "select(0u, index, inside)");
    match access {
        BufferAccess::Length => "return entry[0].y;".into(),
        BufferAccess::Load(1) => {
            format!("let inside = {inside};\nreturn select(0u, {}, inside);", words.load(start))
        }
        // Without robustness, the last words of a vector may come from what follows its buffer.
        BufferAccess::Load(_) => {
            format!("let inside = {inside};\n{}", words.statements(access, start))
        }
        _ => {
            format!("{}\n{}", leave_beyond("entry[0].x", access), words.statements(access, "index"))
        }
    }
}
