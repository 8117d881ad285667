//! `OpSwitch`, whose cases may fall through into each other.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ScopeKind;
use crate::Result;
use crate::shader::spirv::binary::Instruction;
use crate::shader::spirv::module::Function;
use crate::shader::spirv::narrow::widen;
use crate::shader::spirv::translator::Translator;
use crate::shader::spirv::types::{Kind, Type};
use crate::shader::spirv::value::{List, Value};
use crate::shader::spirv::{Id, invalid};

/// The block that a switch goes to for some values.
pub(super) struct Case {
    pub label: Id,
    values: Vec<Value>,
    is_default: bool,
    falls_to: Option<usize>,
}

impl Case {
    /// What comes before its block in a WGSL `switch`.
    pub fn selectors(&self) -> String {
        if self.is_default { "default:".into() } else { format!("case {}:", List(&self.values)) }
    }
}

impl Translator<'_> {
    pub(super) fn write_switch(&mut self, function: &Function, switch: &Instruction) -> Result<()> {
        let (selector, mut cases) = self.cases(switch).map_err(|error| switch.blame(error))?;
        self.find_fallthrough(function, &mut cases)?;
        if cases.iter().any(|case| case.falls_to.is_some()) {
            return self.write_falling_cases(function, &selector, &cases);
        }
        self.body.open(format!("switch {selector}"))?;
        for case in cases {
            self.body.open(case.selectors())?;
            self.region(function, Some(case.label))?;
            self.body.drop_last("break;");
            self.body.close();
        }
        self.body.close();
        Ok(())
    }

    /// WGSL has no fallthrough, so the cases become a run of `if`s in a block that `break` leaves.
    fn write_falling_cases(
        &mut self,
        function: &Function,
        selector: &Value,
        cases: &[Case],
    ) -> Result<()> {
        let fallen_into: FxHashSet<usize> = cases.iter().filter_map(|case| case.falls_to).collect();
        let starts = (0..cases.len()).filter(|index| !fallen_into.contains(index));
        let order: Vec<usize> = starts
            .flat_map(|start| std::iter::successors(Some(start), |&index| cases[index].falls_to))
            .take(cases.len() + 1)
            .collect();
        if order.len() != cases.len() {
            invalid!("the cases of a SPIR-V OpSwitch fall into each other");
        }

        // The position in `order` of the case to start with; all later ones run until a `break`.
        let start = self.body.variable(&Value::uint(0))?;
        self.body.open(format!("switch {selector}"))?;
        for (position, case) in order.iter().map(|&index| &cases[index]).enumerate() {
            self.body.statement(format!("{} {{ {start} = {position}u; }}", case.selectors()))?;
        }
        self.body.close();

        self.body.open("switch 0u")?;
        self.body.open("default:")?;
        for (position, case) in order.iter().map(|&index| &cases[index]).enumerate() {
            self.body.open(format!("if {start} <= {position}u"))?;
            if let Some(next) = case.falls_to {
                self.flow.push(ScopeKind::Arm, cases[next].label);
            }
            self.region(function, Some(case.label))?;
            if case.falls_to.is_some() {
                self.flow.pop();
            }
            self.body.close();
        }
        self.body.close();
        self.body.close();
        Ok(())
    }

    /// The selector and the distinct targets of a switch, the default last.
    pub(super) fn cases(&mut self, switch: &Instruction) -> Result<(Value, Vec<Case>)> {
        let [selector, default] = switch.words()?;
        let (selector, targets) = self.in_one_word(&self.value(selector)?, switch.rest(2))?;
        selector.cast(&Type::UINT)?;
        let kind = selector.ty.vector()?.0;
        let new_case = |label| Case {
            label,
            values: Vec::new(),
            is_default: label == default,
            falls_to: None,
        };
        let (mut cases, mut by_label) = (Vec::new(), FxHashMap::default());
        for [value, label] in targets.into_iter().filter(|c| c[1] != default) {
            let index = *by_label.entry(label).or_insert_with(|| {
                cases.push(new_case(label));
                cases.len() - 1
            });
            cases[index].values.push(Value::scalar(kind, value));
        }
        cases.push(new_case(default));
        Ok((selector, cases))
    }

    /// A selector and its pairs of a literal and a label, with 32 bits for the first two.
    fn in_one_word(&mut self, selector: &Value, cases: &[u32]) -> Result<(Value, Vec<[u32; 2]>)> {
        let kind = selector.ty.vector()?.0;
        if kind != Kind::Int64 {
            let masked =
                cases.as_chunks().0.iter().map(|&[it, label]| [it & kind.mask() as u32, label]);
            return Ok((widen(selector, false), masked.collect()));
        }
        let (selector, number) = (self.body.pin(selector)?, self.body.variable(&Value::uint(0))?);
        let mut numbered = Vec::new();
        for (own, &[low, high, label]) in (1..).zip(cases.as_chunks().0) {
            let matches = format!("all({selector} == vec2u({low}u, {high}u))");
            self.body.statement(format!("{number} = select({number}, {own}u, {matches});"))?;
            numbered.push([own, label]);
        }
        Ok((number, numbered))
    }

    fn find_fallthrough(&self, function: &Function, cases: &mut [Case]) -> Result<()> {
        let by_label: FxHashMap<Id, usize> = cases.iter().map(|case| case.label).zip(0..).collect();
        let mut seen = FxHashSet::default();
        for case in cases {
            let mut pending = vec![case.label];
            while let Some(label) = pending.pop() {
                if self.flow.exit(label).is_some() {
                    continue;
                }
                if label != case.label && by_label.contains_key(&label) {
                    case.falls_to = Some(by_label[&label]);
                } else if seen.insert(label) {
                    pending.extend(self.block(function, label)?.targets());
                }
            }
        }
        Ok(())
    }
}
