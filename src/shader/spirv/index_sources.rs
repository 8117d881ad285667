//! Finds the few values that an index can have, where those follow from push constants alone.
//!
//! The search ignores control flow: a variable may hold whatever is stored to it anywhere, and a
//! parameter whatever any call passes. It may therefore list a value that never occurs, but it
//! misses none.

use rspirv::spirv::{GlslStd450Op as Glsl, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

use super::binary::Instruction;
use super::module::{InstructionSet, Module};
use super::types::{Kind, Type};
use super::{Id, limits, wide};
use crate::shader::{Operator, PushedIndex};

/// Each value costs a binding.
const MOST_VALUES: usize = 8;
const LARGEST_EXPRESSION: usize = 15;
/// Bounds one search, and so ends those that run in a circle, as a loop counter's does.
const MOST_STEPS: u32 = 200;

type Values = Vec<PushedIndex>;

/// Where each id of a module gets its value from.
pub struct IndexSources<'a> {
    module: &'a Module<'a>,
    definitions: FxHashMap<Id, &'a Instruction<'a>>,
    /// What is stored to a whole variable, passed to a parameter or returned by a function.
    inputs: FxHashMap<Id, Vec<Id>>,
    /// The parameters that a pointer is passed to.
    passed_to: FxHashMap<Id, Vec<Id>>,
    /// The pointers that a store names.
    stored_through: FxHashSet<Id>,
    /// The pointers that are used in any way but to load, to store or to pass them.
    escaped: FxHashSet<Id>,
}

/// The indices into a composite, outermost first.
type Path<'p> = &'p [u32];

impl<'a> IndexSources<'a> {
    pub fn new(module: &'a Module<'a>) -> Self {
        let mut sources = Self {
            module,
            definitions: FxHashMap::default(),
            inputs: FxHashMap::default(),
            passed_to: FxHashMap::default(),
            stored_through: FxHashSet::default(),
            escaped: FxHashSet::default(),
        };
        for (&id, function) in &module.functions {
            let mut blocks = Vec::from_iter(function.blocks.values());
            blocks.sort_by_key(|block| block.start);
            for instruction in blocks.into_iter().flat_map(|block| &module.code[block.clone()]) {
                sources.note(id, instruction);
            }
        }
        sources
    }

    fn note(&mut self, function: Id, instruction: &'a Instruction<'a>) {
        match (instruction.op, instruction.operands) {
            (Op::Store, &[pointer, value, ..]) => {
                self.inputs.entry(pointer).or_default().push(value);
                self.stored_through.insert(pointer);
                // A store to part of a variable is not followed.
                if let Some(root) = self.root(pointer).filter(|&root| root != pointer) {
                    self.escaped.insert(root);
                }
                return;
            }
            (Op::ReturnValue, &[value]) => {
                return self.inputs.entry(function).or_default().push(value);
            }
            (Op::Variable, &[_, variable, _, initializer]) => {
                self.inputs.entry(variable).or_default().push(initializer);
            }
            (Op::FunctionCall, &[_, _, callee, ref arguments @ ..]) => {
                let parameters = self.module.functions.get(&callee).map(|it| &it.parameters);
                for (&argument, &(parameter, _)) in
                    arguments.iter().zip(parameters.into_iter().flatten())
                {
                    self.inputs.entry(parameter).or_default().push(argument);
                    let root = self.root(argument).unwrap_or(argument);
                    self.passed_to.entry(root).or_default().push(parameter);
                }
            }
            (Op::Load | Op::AccessChain | Op::InBoundsAccessChain | Op::Variable, _) => {}
            (Op::CopyMemory | Op::CopyObject | Op::ExtInst | Op::Select | Op::Phi, operands) => {
                let roots = Vec::from_iter(operands.iter().filter_map(|&it| self.root(it)));
                self.escaped.extend(roots);
            }
            _ => {}
        }
        if let &[ty, result, ..] = instruction.operands
            && self.module.types.contains_key(&ty)
        {
            self.definitions.entry(result).or_insert(instruction);
        }
    }

    /// What a chain of accesses starts from.
    fn root(&self, mut pointer: Id) -> Option<Id> {
        for _ in 0..MOST_STEPS {
            match self.definitions.get(&pointer) {
                Some(it) if matches!(it.op, Op::AccessChain | Op::InBoundsAccessChain) => {
                    pointer = it.word(2).ok()?;
                }
                _ => return Some(pointer),
            }
        }
        None
    }

    /// Every value that the integer `index` can have, if they are few.
    pub fn values(&self, index: Id) -> Option<Values> {
        let mut search = Search { sources: self, steps: 0, slack: 0 };
        search.value(index, &[]).filter(|_| search.slack == 0)
    }

    /// The same for the high word of a device address, and the most bytes by which the address can
    /// differ from one with such a word.
    pub fn high_words(&self, address: Id) -> Option<(Values, u64)> {
        let mut search = Search { sources: self, steps: 0, slack: 0 };
        Some((search.value(address, &[1])?, search.slack))
    }
}

struct Search<'s, 'a> {
    sources: &'s IndexSources<'a>,
    steps: u32,
    /// A bound on all that the 64-bit sums on the way add besides the high words that were found.
    slack: u64,
}

impl Search<'_, '_> {
    fn step(&mut self) -> Option<()> {
        self.steps += 1;
        (self.steps <= MOST_STEPS).then_some(())
    }

    /// The values of the part of `id` at `path`.
    fn value(&mut self, id: Id, path: Path) -> Option<Values> {
        self.step()?;
        let IndexSources { module, definitions, inputs, .. } = self.sources;
        if let Some(constant) = module.constants.get(&id) {
            let part = path.iter().try_fold(constant.clone(), |whole, &at| match whole.ty {
                Type::Vector(Kind::Int64, 1) => wide::split(&whole).get(at as usize).cloned(),
                _ => whole.part(at).ok(),
            })?;
            return Some(vec![PushedIndex::Constant(part.literal()?)]);
        }
        let Some(instruction) = definitions.get(&id) else {
            return self.any_of(inputs.get(&id)?.iter().copied(), path);
        };
        let operands = instruction.rest(2);
        let kind = module.types.get(&instruction.word(0).ok()?)?.kind();
        match (instruction.op, operands) {
            // They wrap at another width.
            _ if kind.is_some_and(Kind::is_narrow) => None,
            (Op::Load, &[pointer, ..]) => self.pointee(pointer, path),
            (Op::AccessChain | Op::InBoundsAccessChain, &[base, ..]) if path == [1] => {
                self.value(base, path)
            }
            (Op::PtrAccessChain, &[base, element, ..]) if path == [1] => {
                let steps =
                    if module.is_wide(element) { self.magnitude(element)? } else { 1 << 31 };
                let bytes = steps.checked_mul(module.runtime_pointer_type(base)?.stride?.into())?;
                self.slack = self.slack.saturating_add(bytes);
                self.value(base, path)
            }
            (Op::ConvertUToPtr | Op::ConvertPtrToU, &[value]) if module.is_wide(value) => {
                self.value(value, path)
            }
            (op @ (Op::IAdd | Op::ISub), &[a, b]) if module.is_wide(id) && path == [1] => {
                // The low words may carry.
                self.slack = self.slack.saturating_add(1 << 32);
                combine(operator(op)?, &self.value(a, path)?, &self.value(b, path)?)
            }
            (Op::UConvert | Op::SConvert | Op::IMul | Op::ShiftLeftLogical, _)
                if module.is_wide(id) && path == [1] =>
            {
                self.slack = self.slack.saturating_add(self.magnitude(id)?);
                Some(vec![PushedIndex::Constant(0)])
            }
            (Op::Bitcast, &[value])
                if kind == Some(Kind::Int64) && !module.is_wide(id)
                    || self.is_wide_vector(value) =>
            {
                None
            }
            (Op::CopyObject | Op::CopyLogical | Op::Bitcast, &[value]) => self.value(value, path),
            (Op::CompositeExtract, &[whole, ref at @ ..]) => {
                self.value(whole, &[at, path].concat())
            }
            (Op::Select, &[_, first, second]) => self.any_of([first, second], path),
            (Op::Phi, _) => self.any_of(operands.iter().copied().step_by(2), path),
            (Op::FunctionCall, &[callee, ..]) => {
                self.any_of(inputs.get(&callee)?.iter().copied(), path)
            }
            _ if kind == Some(Kind::Int64) => None,
            (Op::ExtInst, &[set, function, ref arguments @ ..]) => {
                use Glsl::{SClamp, SMax, SMin, UClamp, UMax, UMin};
                let picks = matches!(
                    Glsl::from_u32(function)?,
                    SMin | SMax | SClamp | UMin | UMax | UClamp
                );
                let is_glsl = module.instruction_sets.get(&set) == Some(&InstructionSet::Glsl);
                (picks && is_glsl).then(|| self.any_of(arguments.iter().copied(), path))?
            }
            (Op::BitFieldUExtract, &[base, offset, count]) => {
                let offset = self.exact(offset, &[])?;
                let mask = 1_u32.checked_shl(module.literal(count).ok()?)? - 1;
                let shifted = combine(Operator::ShiftRight, &self.exact(base, path)?, &offset)?;
                combine(Operator::And, &shifted, &[PushedIndex::Constant(mask)])
            }
            (op, &[left, right]) => {
                combine(operator(op)?, &self.exact(left, path)?, &self.exact(right, path)?)
            }
            _ => None,
        }
    }

    fn is_wide_vector(&self, id: Id) -> bool {
        let ty = self
            .sources
            .definitions
            .get(&id)
            .and_then(|it| self.sources.module.types.get(it.operands.first()?));
        matches!(ty, Some(Type::Vector(kind, 2..)) if kind.bits() == 64)
    }

    /// As [`Self::value`], for an operand that could turn a small error into any other.
    fn exact(&mut self, id: Id, path: Path) -> Option<Values> {
        let before = self.slack;
        self.value(id, path).filter(|_| self.slack == before)
    }

    /// A bound on a 64-bit integer that is made of narrower ones, whichever sign it has.
    fn magnitude(&mut self, id: Id) -> Option<u64> {
        self.step()?;
        let IndexSources { module, definitions, .. } = self.sources;
        let Some(instruction) = definitions.get(&id) else {
            return module.literal(id).ok().map(u64::from);
        };
        match (instruction.op, instruction.rest(2)) {
            (Op::UConvert | Op::SConvert, _) => Some(1 << 32),
            (Op::Bitcast, &[value]) if module.is_wide(value) => self.magnitude(value),
            (Op::IAdd | Op::ISub, &[a, b]) => self.magnitude(a)?.checked_add(self.magnitude(b)?),
            (Op::IMul, &[a, b]) => self.magnitude(a)?.checked_mul(self.magnitude(b)?),
            (Op::ShiftLeftLogical, &[a, bits]) => {
                self.magnitude(a)?.checked_mul(1_u64.checked_shl(module.literal(bits).ok()?)?)
            }
            _ => None,
        }
    }

    fn any_of(&mut self, ids: impl IntoIterator<Item = Id>, path: Path) -> Option<Values> {
        union(ids.into_iter().map(|id| self.value(id, path)))
    }

    /// The values of the part at `path` of what `pointer` points to.
    fn pointee(&mut self, pointer: Id, path: Path) -> Option<Values> {
        self.step()?;
        let IndexSources { module, definitions, inputs, stored_through, .. } = self.sources;
        let stored = || inputs.get(&pointer).into_iter().flatten().copied();
        if let Some(global) = module.globals.get(&pointer) {
            return match global.class {
                StorageClass::PushConstant => Some(vec![pushed_word(&global.ty, path)?]),
                StorageClass::Private if global.initializer.is_none() => {
                    self.check_unchanged_elsewhere(pointer)?;
                    self.any_of(stored(), path)
                }
                _ => None,
            };
        }
        match definitions.get(&pointer) {
            Some(it) if it.op == Op::Variable => {
                self.check_unchanged_elsewhere(pointer)?;
                self.any_of(stored(), path)
            }
            Some(it) if matches!(it.op, Op::AccessChain | Op::InBoundsAccessChain) => {
                let indices = it.rest(3).iter().map(|&index| module.literal(index).ok());
                let path = [&indices.collect::<Option<Vec<_>>>()?, path].concat();
                self.pointee(it.word(2).ok()?, &path)
            }
            Some(_) => None,
            None if stored_through.contains(&pointer) => None,
            None => union(stored().map(|argument| self.pointee(argument, path))),
        }
    }

    /// Fails if anything but a plain store may change what `pointer` points to.
    fn check_unchanged_elsewhere(&mut self, pointer: Id) -> Option<()> {
        self.step()?;
        let IndexSources { escaped, passed_to, stored_through, .. } = self.sources;
        if escaped.contains(&pointer) {
            return None;
        }
        passed_to.get(&pointer).into_iter().flatten().try_for_each(|&parameter| {
            (!stored_through.contains(&parameter)).then_some(())?;
            self.check_unchanged_elsewhere(parameter)
        })
    }
}

/// The scalar at `path` in the push constants' `block`.
fn pushed_word(block: &Type, path: Path) -> Option<PushedIndex> {
    let (mut ty, mut offset) = (block.clone(), 0_u32);
    for &index in path {
        if matches!(ty, Type::Vector(Kind::Int64, 1)) {
            ty = Type::Vector(Kind::Uint, 2);
        }
        (index < ty.count()?).then_some(())?;
        offset = offset.checked_add(match &ty {
            Type::Struct(structure) => structure.members[index as usize].offset,
            Type::Array(array) => array.stride.checked_mul(index)?,
            Type::Vector(kind, _) => kind.bytes() * index,
            _ => return None,
        })?;
        ty = ty.part(index).ok()?;
    }
    let is_word = matches!(ty, Type::Vector(kind, 1) if kind != Kind::Bool && kind.bits() == 32);
    let fits = offset < limits::PUSH_CONSTANT_SIZE && offset.is_multiple_of(4);
    (is_word && fits).then_some(PushedIndex::Word(offset / 4))
}

fn operator(op: Op) -> Option<Operator> {
    Some(match op {
        Op::IAdd => Operator::Add,
        Op::ISub => Operator::Subtract,
        Op::IMul => Operator::Multiply,
        Op::BitwiseAnd => Operator::And,
        Op::BitwiseOr => Operator::Or,
        Op::BitwiseXor => Operator::Xor,
        Op::ShiftLeftLogical => Operator::ShiftLeft,
        Op::ShiftRightLogical => Operator::ShiftRight,
        Op::ShiftRightArithmetic => Operator::SignedShiftRight,
        Op::UDiv => Operator::Divide,
        Op::SDiv => Operator::SignedDivide,
        Op::UMod => Operator::Remainder,
        Op::SMod => Operator::SignedModulo,
        _ => return None,
    })
}

fn combine(operator: Operator, left: &[PushedIndex], right: &[PushedIndex]) -> Option<Values> {
    union(left.iter().flat_map(|a| right.iter().map(move |b| (a, b))).map(|(a, b)| {
        let value = PushedIndex::binary(operator, a.clone(), b.clone())?;
        (value.size() <= LARGEST_EXPRESSION).then(|| vec![value])
    }))
}

fn union(sets: impl Iterator<Item = Option<Values>>) -> Option<Values> {
    let mut all = Values::new();
    for set in sets {
        for value in set? {
            if !all.contains(&value) {
                all.push(value);
            }
        }
    }
    (1..=MOST_VALUES).contains(&all.len()).then_some(all)
}
