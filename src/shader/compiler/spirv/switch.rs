//! The cases of an `OpSwitch`, which may fall through into each other.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Reader;
use super::binary::Instruction;
use super::module::{Function, Module};
use crate::Result;
use crate::shader::compiler::ir::numbers::{join, widen};
use crate::shader::compiler::ir::{Kind, Type, Value};
use crate::shader::compiler::{Id, invalid};
use rspirv::spirv::Op;

/// The block that a switch goes to for some values. The default has none.
#[derive(Clone)]
pub struct Case {
    pub label: Id,
    pub values: Vec<Value>,
    pub falls_to: Option<Id>,
}

/// The selector in 32 bits, and the distinct targets of a switch, the default last.
pub fn cases(reader: &mut Reader, switch: &Instruction) -> Result<(Value, Vec<Case>)> {
    let [selector, default] = switch.words()?;
    let (selector, targets) = in_one_word(reader, &reader.value(selector)?, switch.rest(2))?;
    selector.cast(&Type::UINT)?;
    let kind = selector.ty.vector()?.0;
    let new_case = |label| Case { label, values: Vec::new(), falls_to: None };
    let (mut cases, mut by_label) = (Vec::new(), FxHashMap::default());
    for [value, label] in targets.into_iter().filter(|c| c[1] != default) {
        let index = *by_label.entry(label).or_insert_with(|| {
            cases.push(new_case(label));
            cases.len() - 1
        });
        cases[index].values.push(Value::scalar(kind, value.into()));
    }
    cases.push(new_case(default));
    Ok((selector, cases))
}

/// A selector and its pairs of a literal and a label, with 32 bits for the first two.
fn in_one_word(
    reader: &mut Reader,
    selector: &Value,
    cases: &[u32],
) -> Result<(Value, Vec<[u32; 2]>)> {
    let kind = selector.ty.vector()?.0;
    if kind != Kind::Int64 {
        let masked =
            cases.as_chunks().0.iter().map(|&[it, label]| [it & kind.mask() as u32, label]);
        return Ok((widen(selector, false), masked.collect()));
    }
    let (b, mut number, mut numbered) = (&mut reader.b, Value::from(0), Vec::new());
    for (own, &[low, high, label]) in (1..).zip(cases.as_chunks().0) {
        b.spend(64)?;
        let matches = b.arithmetic(Op::IEqual, &Type::BOOL, &[selector.clone(), join(low, high)]);
        number = b.arithmetic(Op::Select, &Type::UINT, &[matches, own.into(), number]);
        numbered.push([own, label]);
    }
    Ok((number, numbered))
}

/// Finds the case that each falls into, and puts that right after it.
pub fn order_by_fallthrough(
    module: &Module,
    function: &Function,
    cases: &mut Vec<Case>,
    is_outside: impl Fn(Id) -> bool,
) -> Result<()> {
    let by_label: FxHashMap<Id, usize> = cases.iter().map(|case| case.label).zip(0..).collect();
    let mut seen = FxHashSet::default();
    for case in cases.iter_mut() {
        let mut pending = vec![case.label];
        while let Some(label) = pending.pop() {
            if is_outside(label) {
                continue;
            }
            if label != case.label && by_label.contains_key(&label) {
                case.falls_to = Some(label);
            } else if seen.insert(label) {
                pending.extend(module.targets(module.block(function, label)?.terminator));
            }
        }
    }
    let fallen_into: FxHashSet<Id> = cases.iter().filter_map(|case| case.falls_to).collect();
    let next = |case: &&Case| Some(&cases[by_label[&case.falls_to?]]);
    let starts = cases.iter().filter(|case| !fallen_into.contains(&case.label));
    let runs = starts.flat_map(|start| std::iter::successors(Some(start), next));
    let ordered = Vec::from_iter(runs.take(cases.len() + 1).cloned());
    if ordered.len() != cases.len() {
        invalid!("its cases fall into each other");
    }
    *cases = ordered;
    Ok(())
}
