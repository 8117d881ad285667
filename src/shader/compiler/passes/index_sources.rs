//! Finds the few values that an index can have, where those follow from push constants alone.
//!
//! The search ignores control flow: a variable may hold whatever is stored to it anywhere, and a
//! parameter whatever any call passes. It may therefore list a value that never occurs, but it
//! misses none.

use rspirv::spirv::{GlslStd450Op as Glsl, Op, StorageClass};
use rustc_hash::FxHashMap;

use crate::shader::compiler::ir::{
    self, Form, Intrinsic, Kind, Local, Operation, Role, Root, Shader,
};
use crate::shader::compiler::ir::{Statement, Type, Value, numbers};
use crate::shader::compiler::limits;
use crate::shader::{Operator, PushedIndex};

/// Each value costs a binding.
const MOST_VALUES: usize = 8;
const LARGEST_EXPRESSION: usize = 15;
/// Bounds one search.
const MOST_STEPS: u32 = 200;

type Values = Vec<PushedIndex>;

/// The indices into a composite, outermost first.
type Path<'p> = &'p [u32];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder<'s> {
    Local(Local),
    Global(&'s str),
    /// What the function at this position returns.
    Result(usize),
}

impl<'s> Holder<'s> {
    fn of(value: &'s Value) -> Option<Self> {
        match &value.form {
            Form::Local(local) => Some(Self::Local(*local)),
            Form::Global(name) => Some(Self::Global(name)),
            _ => match value.expression()?.operator {
                ir::Operator::Call(callee) => Some(Self::Result(callee)),
                _ => None,
            },
        }
    }
}

enum Source<'s> {
    Value(&'s Value),
    Operation(&'s Operation),
    /// A variable, or the parameter that stands for one.
    Alias(Holder<'s>),
    /// A store to a part, which is not followed.
    Unknown,
}

/// Where each variable, local and function gets its values from.
pub struct IndexSources<'s>(FxHashMap<Holder<'s>, Vec<Source<'s>>>);

impl<'s> IndexSources<'s> {
    pub fn new(shader: &'s Shader) -> Self {
        let mut sources = FxHashMap::<_, Vec<_>>::default();
        let mut add = |holder: Option<Holder<'s>>, source| {
            holder.map(|it| sources.entry(it).or_default().push(source))
        };
        for (index, function) in shader.functions.iter().enumerate() {
            for statement in &function.body {
                match statement {
                    Statement::Operation(it) => add(Holder::of(&it.result), Source::Operation(it)),
                    Statement::Let(local, value) => {
                        add(Some(Holder::Local(*local)), Source::Value(value))
                    }
                    Statement::Assign(part, _) if part.expression().is_some() => {
                        add(Holder::of(part.root()), Source::Unknown)
                    }
                    Statement::Assign(whole, value) => add(Holder::of(whole), Source::Value(value)),
                    Statement::Return(Some(value)) => {
                        add(Some(Holder::Result(index)), Source::Value(value))
                    }
                    _ => None,
                };
                let Some((callee, arguments)) = statement.call() else { continue };
                for (&parameter, argument) in
                    shader.functions[callee].parameters.iter().zip(arguments)
                {
                    if shader.locals[parameter].role == Role::Reference {
                        add(Holder::of(argument.root()), Source::Alias(Holder::Local(parameter)));
                        add(Some(Holder::Local(parameter)), Source::Value(argument.root()));
                    } else {
                        add(Some(Holder::Local(parameter)), Source::Value(argument));
                    }
                }
            }
        }
        Self(sources)
    }

    /// Every value that the integer `index` can have, if they are few.
    pub fn values(&self, index: &'s Value) -> Option<Values> {
        self.search(index, &[]).and_then(|(values, slack)| (slack == 0).then_some(values))
    }

    /// The same for the high word of a device address, and the most bytes by which the address can
    /// differ from one with such a word.
    pub fn high_words(&self, address: &'s Value) -> Option<(Values, u64)> {
        self.search(address, &[1])
    }

    fn search(&self, value: &'s Value, path: Path) -> Option<(Values, u64)> {
        let mut search =
            Search { sources: self, steps: 0, slack: 0, open: Vec::new(), computed: 0 };
        Some((search.value(value, path)?, search.slack))
    }
}

struct Search<'a, 's> {
    sources: &'a IndexSources<'s>,
    steps: u32,
    /// A bound on all that the 64-bit sums on the way add besides the high words that were found.
    slack: u64,
    /// What is being searched, outermost first.
    open: Vec<(Holder<'s>, Vec<u32>)>,
    /// How many of those lie outside the innermost arithmetic.
    computed: usize,
}

impl<'s> Search<'_, 's> {
    fn step(&mut self) -> Option<()> {
        self.steps += 1;
        (self.steps <= MOST_STEPS).then_some(())
    }

    /// The values of the part of `value` at `path`.
    fn value(&mut self, value: &'s Value, path: Path) -> Option<Values> {
        self.step().filter(|()| !value.ty.kind().is_some_and(Kind::is_narrow))?;
        if value.is_constant() {
            let part = path.iter().try_fold(value.clone(), |whole, &at| match whole.ty {
                Type::Vector(Kind::Int64, 1) => numbers::split(&whole).get(at as usize).cloned(),
                _ => whole.part(at).ok(),
            })?;
            return Some(vec![PushedIndex::Constant(part.literal()?)]);
        }
        if let Some(holder) = Holder::of(value) {
            return self.held(holder, path);
        }
        let ir::Expression { operator, operands } = value.expression()?;
        match (operator, path) {
            (ir::Operator::Part(index), _) => self.value(&operands[0], &[&[*index], path].concat()),
            (ir::Operator::Bitcast, _) => self.value(&operands[0], path),
            (ir::Operator::Construct, [index, within @ ..])
                if operands.len() as u32 == value.ty.count()? =>
            {
                self.value(operands.get(*index as usize)?, within)
            }
            _ => None,
        }
    }

    fn held(&mut self, holder: Holder<'s>, path: Path) -> Option<Values> {
        // Copies that run in a circle add no value, but arithmetic does, as a loop's counter shows.
        if let Some(position) = self.open.iter().position(|it| it.0 == holder && it.1 == path) {
            return (position >= self.computed).then(Vec::new);
        }
        self.step()?;
        self.open.push((holder, path.into()));
        let values = union(self.sources.0.get(&holder)?.iter().map(|source| match *source {
            Source::Value(value) => self.value(value, path),
            Source::Operation(operation) => self.result(operation, path),
            Source::Alias(other) => self.held(other, path),
            Source::Unknown => None,
        }));
        self.open.pop();
        values
    }

    fn result(&mut self, operation: &'s Operation, path: Path) -> Option<Values> {
        use {Glsl::*, Intrinsic::*};
        let (ty, operands) = (&operation.result.ty, &operation.operands[..]);
        let is_wide = |ty: &Type| matches!(ty, Type::Vector(Kind::Int64, 1));
        let is_wide_vector = |ty: &Type| matches!(ty, Type::Vector(kind, 2..) if kind.bits() == 64);
        let is_high_word = is_wide(ty) && path == [1];
        match (operation.intrinsic, operands, operation.pointers.first()) {
            // They wrap at another width.
            _ if ty.kind().is_some_and(Kind::is_narrow) => None,
            (Load, _, Some(pointer)) if pointer.class() == StorageClass::PushConstant => {
                let indices =
                    pointer.indices.iter().map(Value::literal).collect::<Option<Vec<_>>>()?;
                Some(vec![pushed_word(&pointer.global()?.ty, &[&indices, path].concat())?])
            }
            (AddressOf, _, Some(ir::Pointer { root: Root::Address(start), .. }))
                if is_high_word =>
            {
                self.value(&start.value, path)
            }
            (Arithmetic(Op::Select), [_, yes, no], _) => {
                union([yes, no].into_iter().map(|it| self.value(it, path)))
            }
            (Arithmetic(Op::Bitcast), [value], _)
                if !is_wide_vector(ty) && !is_wide_vector(&value.ty) =>
            {
                self.value(value, path)
            }
            (Arithmetic(Op::UConvert), [value], _) if is_wide(&value.ty) && is_wide(ty) => {
                self.value(value, path)
            }
            (Arithmetic(op @ (Op::IAdd | Op::ISub)), [x, y], _) if is_high_word => {
                // The low words may carry.
                self.slack = self.slack.saturating_add(1 << 32);
                combine(operator(op)?, &self.operand(x, path)?, &self.operand(y, path)?)
            }
            (Arithmetic(_), ..) if is_high_word => {
                self.slack = self.slack.saturating_add(self.magnitude(&operation.result)?);
                Some(vec![PushedIndex::Constant(0)])
            }
            _ if ty.kind() == Some(Kind::Int64) => None,
            (Extended(SMin | SMax | SClamp | UMin | UMax | UClamp), ..) => {
                union(operands.iter().map(|it| self.value(it, path)))
            }
            (Arithmetic(Op::BitFieldUExtract), [base, offset, count], _) => {
                let mask = PushedIndex::Constant(1_u32.checked_shl(count.literal()?)? - 1);
                let shifted = combine(
                    Operator::ShiftRight,
                    &self.exact(base, path)?,
                    &self.exact(offset, &[])?,
                )?;
                combine(Operator::And, &shifted, &[mask])
            }
            (Arithmetic(op), [x, y], _) => {
                combine(operator(op)?, &self.exact(x, path)?, &self.exact(y, path)?)
            }
            _ => None,
        }
    }

    /// As [`Self::value`], for what arithmetic is done on.
    fn operand(&mut self, value: &'s Value, path: Path) -> Option<Values> {
        let outer = std::mem::replace(&mut self.computed, self.open.len());
        let values = self.value(value, path);
        self.computed = outer;
        values
    }

    /// The same for an operand that could turn a small error into any other.
    fn exact(&mut self, value: &'s Value, path: Path) -> Option<Values> {
        let before = self.slack;
        self.operand(value, path).filter(|_| self.slack == before)
    }

    /// A bound on a 64-bit integer that is made of narrower ones, whichever sign it has.
    fn magnitude(&mut self, value: &'s Value) -> Option<u64> {
        self.step()?;
        if let Some(&[bits]) = value.bits() {
            return Some(bits.cast_signed().unsigned_abs());
        }
        let [Source::Operation(Operation { intrinsic: Intrinsic::Arithmetic(op), operands, .. })] =
            &self.sources.0.get(&Holder::of(value)?)?[..]
        else {
            return None;
        };
        match (op, &operands[..]) {
            (Op::UConvert | Op::SConvert | Op::Bitcast, [x])
                if x.ty.kind() == Some(Kind::Int64) =>
            {
                self.magnitude(x)
            }
            (Op::UConvert, _) => Some(1 << 32),
            (Op::SConvert, _) => Some(1 << 31),
            (Op::IAdd | Op::ISub, [x, y]) => self.magnitude(x)?.checked_add(self.magnitude(y)?),
            (Op::IMul, [x, y]) => self.magnitude(x)?.checked_mul(self.magnitude(y)?),
            (Op::ShiftLeftLogical, [x, bits]) => self
                .magnitude(x)?
                .checked_mul(1_u64.checked_shl(u32::try_from(*bits.bits()?.first()?).ok()?)?),
            _ => None,
        }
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
    (all.len() <= MOST_VALUES).then_some(all)
}
