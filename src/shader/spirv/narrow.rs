//! 8 and 16-bit numbers, which are computed in 32 bits.
//!
//! An integer is held with zeros above its bits, whatever its type's sign, and is extended where an
//! opcode wants a sign. A float is held as the `f32` of the same value, and rounded after each
//! operation.

use rspirv::spirv::Op;

use super::fold::signed;
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use crate::Result;
use crate::shader::Behaviour;

/// The 32-bit value of a narrow one. Others stay as they are.
pub fn widen(value: &Value, is_signed: bool) -> Value {
    let Some(kind) = value.ty.kind().filter(|kind| kind.is_narrow()) else { return value.clone() };
    let held = value.retyped(kind.register());
    if kind == Kind::Half || !is_signed {
        return held;
    }
    let (bits, ty) = (kind.bits(), value.ty.with_kind(Kind::Sint));
    match held.is_constant() {
        true => held.map_constant(|it| signed(it.into(), bits) as u32).retyped(Kind::Sint),
        false => {
            Value::text(ty.clone(), format!("extractBits(bitcast<{ty}>({held}), 0u, {bits}u)"))
        }
    }
}

/// The low bits of a 32-bit integer, as `kind`.
pub fn truncate(value: &Value, kind: Kind) -> Result<Value> {
    let (words, mask) = (value.bitcast(Kind::Uint)?, kind.mask() as u32);
    Ok(match words.is_constant() {
        true => words.map_constant(|bits| bits & mask).retyped(kind),
        false => {
            Value::text(words.ty.with_kind(kind), format!("(({words}) & {}({mask}u))", words.ty))
        }
    })
}

/// Whether an opcode takes the integer operand at `position` to have a sign.
fn has_sign(op: Op, position: usize) -> bool {
    use Op::*;
    matches!(op, SDiv | SRem | SMod | SMulExtended | ConvertSToF)
        || matches!(op, SLessThan | SLessThanEqual | SGreaterThan | SGreaterThanEqual)
        || (op == ShiftRightArithmetic && position == 0)
}

impl Translator<'_> {
    /// An operation whose first operand is narrow.
    pub(super) fn narrow_arithmetic(
        &mut self,
        op: Op,
        ty: &Type,
        operands: &[Value],
    ) -> Result<Value> {
        let kind = operands[0].ty.kind().unwrap_or(Kind::Uint);
        let wide = Vec::from_iter(operands.iter().enumerate().map(|(at, it)| match op {
            Op::FAdd | Op::FSub | Op::FMul | Op::FDiv | Op::VectorTimesScalar | Op::Dot => {
                self.half_operand(it)
            }
            _ => widen(it, has_sign(op, at)),
        }));
        if let (Op::IAddCarry | Op::ISubBorrow | Op::UMulExtended | Op::SMulExtended, [a, b]) =
            (op, &wide[..])
        {
            let whole = match op {
                Op::IAddCarry => Op::IAdd,
                Op::ISubBorrow => Op::ISub,
                _ => Op::IMul,
            };
            let words = a.ty.with_kind(Kind::Uint);
            let whole = self.evaluate(whole, &words, &[a.cast(&words)?, b.cast(&words)?])?;
            let high =
                self.shift_right(&whole, if op == Op::ISubBorrow { 31 } else { kind.bits() })?;
            return self
                .module
                .aggregates
                .compose(ty, &[truncate(&whole, kind)?, truncate(&high, kind)?]);
        }
        let result_kind = ty.kind().unwrap_or(Kind::Uint);
        let mut result = self.operate(op, &ty.with_kind(result_kind.register()), wide)?;
        if op == Op::BitReverse {
            let reversed = self.body.bind(result)?;
            result = self.shift_right(&reversed, 32 - kind.bits())?;
        }
        if matches!(op, Op::FNegate | Op::Transpose) {
            return Ok(result.retyped(result_kind));
        }
        self.narrow(&result, result_kind)
    }

    pub(super) fn shift_right(&mut self, words: &Value, bits: u32) -> Result<Value> {
        let amount = Value::constant(Kind::Uint, words.ty.vector()?.1, [bits; 4]);
        self.evaluate(Op::ShiftRightLogical, &words.ty, &[words.clone(), amount])
    }

    /// A 32-bit result as `kind`, which it only changes if that is narrow.
    pub(super) fn narrow(&mut self, value: &Value, kind: Kind) -> Result<Value> {
        match (kind, &value.ty) {
            (Kind::Int8 | Kind::Int16, _) => truncate(value, kind),
            (Kind::Half, Type::Matrix { .. }) => {
                let matrix = self.body.bind(value.clone())?;
                let columns = matrix.parts()?.into_iter().map(|column| self.narrow(&column, kind));
                let columns = columns.collect::<Result<Vec<_>>>()?;
                self.module.aggregates.compose(&value.ty.with_kind(kind), &columns)
            }
            (Kind::Half, ty) => {
                let half = self.half_operand(value);
                Ok(self.half_call("vow_round_half", &ty.with_kind(kind), &half))
            }
            _ => Ok(value.clone()),
        }
    }

    /// A float in the type that halves are computed in, which may be WGSL's `f16`. So it may only
    /// meet its like, in one operation whose result goes straight to [`Self::narrow`].
    pub(super) fn half_operand(&mut self, value: &Value) -> Value {
        self.half_call("vow_half", &value.ty.with_kind(Kind::Float), value)
    }

    /// Calls the version of one of the entry point's functions for halves that returns `ty`.
    pub(super) fn half_call(&mut self, name: &str, ty: &Type, argument: &Value) -> Value {
        self.interface.behaviour |= Behaviour::HALVES;
        let size = ty.count().unwrap_or(1);
        Value::call(ty.clone(), format_args!("{name}{size}"), std::slice::from_ref(argument))
    }
}
