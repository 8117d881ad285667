//! Computes 8 and 16-bit numbers in 32 bits.
//!
//! An integer is extended where an opcode wants a sign, and masked afterwards. A float is rounded
//! after each operation.

use rspirv::spirv::{GlslStd450Op as Glsl, Op};

use crate::Result;
use crate::shader::Behaviour;
use crate::shader::compiler::ir::numbers::{truncate, widen};
use crate::shader::compiler::ir::{Builder, Intrinsic, Kind, Shader, Type, Value};

pub fn lower(shader: &mut Shader) -> Result<()> {
    shader.lower(|b, operation| {
        let (ty, operands) = (&operation.result.ty, &operation.operands);
        let kind = operands.first().and_then(|first| first.ty.kind());
        match (operation.intrinsic, kind.filter(|kind| kind.is_narrow())) {
            (Intrinsic::Arithmetic(op), Some(kind)) => {
                arithmetic(b, op, kind, ty, operands).map(Some)
            }
            (Intrinsic::Extended(Glsl::ModfStruct | Glsl::FrexpStruct), _) => Ok(None),
            (Intrinsic::Extended(op), Some(kind)) => function(b, op, kind, ty, operands).map(Some),
            _ => Ok(None),
        }
    })
}

/// Whether an opcode takes the integer operand at `position` to have a sign.
fn has_sign(op: Op, position: usize) -> bool {
    use Op::*;
    matches!(op, SDiv | SRem | SMod | SMulExtended)
        || matches!(op, SLessThan | SLessThanEqual | SGreaterThan | SGreaterThanEqual)
        || (op == ShiftRightArithmetic && position == 0)
}

fn arithmetic(b: &mut Builder, op: Op, kind: Kind, ty: &Type, operands: &[Value]) -> Result<Value> {
    let wide = Vec::from_iter(operands.iter().enumerate().map(|(at, it)| match op {
        Op::FAdd | Op::FSub | Op::FMul | Op::FDiv | Op::VectorTimesScalar | Op::Dot => {
            half_operand(b, it)
        }
        _ => widen(it, has_sign(op, at)),
    }));
    let whole = match op {
        Op::IAddCarry => Some((Op::IAdd, kind.bits())),
        Op::ISubBorrow => Some((Op::ISub, 31)),
        Op::UMulExtended | Op::SMulExtended => Some((Op::IMul, kind.bits())),
        _ => None,
    };
    if let Some((op, high)) = whole {
        let whole = b.arithmetic(op, &wide[0].ty.with_kind(Kind::Uint), &wide);
        return Value::compose(ty, &[truncate(&whole, kind)?, truncate(&(whole >> high), kind)?]);
    }
    let result_kind = ty.kind().unwrap_or(Kind::Uint);
    let result = b.arithmetic(op, &ty.with_kind(result_kind.register()), &wide);
    match op {
        Op::FNegate | Op::Transpose => Ok(result.retyped(result_kind)),
        Op::BitReverse => narrow(b, &(result >> (32 - kind.bits())), result_kind),
        _ => narrow(b, &result, result_kind),
    }
}

fn function(b: &mut Builder, op: Glsl, kind: Kind, ty: &Type, operands: &[Value]) -> Result<Value> {
    use Glsl::*;
    let is_signed = matches!(op, SAbs | SSign | SMin | SMax | SClamp | FindSMsb | Ldexp);
    let is_in_halves = matches!(op, Fma | FMin | FMax | FClamp | FMix);
    let wide = |it| if is_in_halves { half_operand(b, it) } else { widen(it, is_signed) };
    let (operands, kind) = (Vec::from_iter(operands.iter().map(wide)), ty.kind().unwrap_or(kind));
    let result = b.extended(op, &ty.with_kind(kind.register()), &operands);
    match op {
        // These give one of their operands, or a whole number no larger.
        FAbs | FSign | NMin | NMax | NClamp | Step | Trunc => Ok(result.retyped(kind)),
        _ => narrow(b, &result, kind),
    }
}

/// A 32-bit result as `kind`, which it only changes if that is narrow.
pub fn narrow(b: &mut Builder, value: &Value, kind: Kind) -> Result<Value> {
    match (kind, &value.ty) {
        (Kind::Int8 | Kind::Int16, _) => truncate(value, kind),
        (Kind::Half, Type::Matrix { .. }) => {
            let columns = b.bind(value).parts()?.into_iter().map(|column| narrow(b, &column, kind));
            Value::compose(&value.ty.with_kind(kind), &columns.collect::<Result<Vec<_>>>()?)
        }
        (Kind::Half, _) => {
            let half = half_operand(b, value);
            Ok(half_call(b, "vow_round_half", kind, &half))
        }
        _ => Ok(value.clone()),
    }
}

/// A float in the type that halves are computed in, which may be WGSL's `f16`. So it may only meet
/// its like, in one operation whose result goes straight to [`narrow`].
fn half_operand(b: &mut Builder, value: &Value) -> Value {
    half_call(b, "vow_half", Kind::Float, value)
}

/// Calls the version of one of the entry point's functions for halves that suits `argument`.
pub fn half_call(b: &mut Builder, name: &str, result: Kind, argument: &Value) -> Value {
    b.note(Behaviour::HALVES);
    let size = argument.ty.count().unwrap_or(1);
    argument.map(&format!("{name}{size}"), &[]).retyped(result)
}
