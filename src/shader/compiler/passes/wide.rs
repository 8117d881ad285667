//! Arithmetic on 64-bit integers.
//!
//! It is in functions that the entry point provides, so that a host can use its own.

use rspirv::spirv::{GlslStd450Op as Glsl, Op};

use super::conversions::resize;
use crate::Result;
use crate::shader::Behaviour;
use crate::shader::compiler::ir::{Builder, Intrinsic, Kind, Shader, Type, Value, numbers};
use crate::shader::compiler::unsupported;

pub fn lower(shader: &mut Shader) -> Result<()> {
    shader.lower(|b, operation| {
        let (ty, operands) = (&operation.result.ty, &operation.operands[..]);
        let is_wide = operands.first().is_some_and(|first| first.ty.kind() == Some(Kind::Int64));
        Ok(Some(match (operation.intrinsic, operands) {
            (Intrinsic::Arithmetic(Op::Select), [_, _, _]) if ty.kind() == Some(Kind::Int64) => {
                b.each_component(ty, operands, |_, _, it| Ok(it[0].select(&it[1], &it[2])))?
            }
            (Intrinsic::Arithmetic(op), _) if is_wide => arithmetic(b, op, ty, operands)?,
            (Intrinsic::Extended(op), _) if is_wide => {
                b.each_component(ty, operands, |b, ty, parts| function(b, op, ty, parts))?
            }
            _ => return Ok(None),
        }))
    })
}

/// Calls `vow_i64_{name}`.
pub fn call(b: &mut Builder, name: &str, ty: &Type, arguments: &[Value]) -> Value {
    b.note(Behaviour::INT64);
    Value::call(ty.clone(), &format!("vow_i64_{name}"), arguments)
}

fn arithmetic(b: &mut Builder, op: Op, ty: &Type, operands: &[Value]) -> Result<Value> {
    let names = match op {
        Op::IAddCarry => ["add", "carry"],
        Op::ISubBorrow => ["subtract", "borrow"],
        Op::UMulExtended => ["multiply", "unsigned_high"],
        Op::SMulExtended => ["multiply", "signed_high"],
        _ => return b.each_component(ty, operands, |b, ty, parts| scalar(b, op, ty, parts)),
    };
    let [low, high] = names.map(|name| {
        b.each_component(&operands[0].ty, operands, |b, ty, parts| Ok(call(b, name, ty, parts)))
    });
    Value::compose(ty, &[low?, high?])
}

fn scalar(b: &mut Builder, op: Op, ty: &Type, operands: &[Value]) -> Result<Value> {
    use Op::*;
    let name = match (op, operands) {
        (Not, [x]) => return Ok(!x),
        (BitwiseAnd, [x, y]) => return Ok(x.infix("&", y)),
        (BitwiseOr, [x, y]) => return Ok(x.infix("|", y)),
        (BitwiseXor, [x, y]) => return Ok(x.infix("^", y)),
        (IEqual | PtrEqual, [x, y]) => return Ok(x.compare("==", y).map("all", &[])),
        (INotEqual | PtrNotEqual, [x, y]) => return Ok(x.compare("!=", y).map("any", &[])),
        (ULessThan | SLessThan | UGreaterThanEqual | SGreaterThanEqual, [x, y])
        | (UGreaterThan | SGreaterThan | ULessThanEqual | SLessThanEqual, [y, x]) => {
            let is_signed =
                matches!(op, SLessThan | SLessThanEqual | SGreaterThan | SGreaterThanEqual);
            let name = if is_signed { "signed_less" } else { "unsigned_less" };
            let less = call(b, name, &Type::BOOL, &[x.clone(), y.clone()]);
            let is_strict = matches!(op, ULessThan | SLessThan | UGreaterThan | SGreaterThan);
            return Ok(if is_strict { less } else { !less });
        }
        (BitCount, [x]) => {
            let [low, high] = numbers::split(&b.bind(x.map("countOneBits", &[])));
            return resize(b, &(low + high), ty.vector()?.0, false);
        }
        (BitReverse, [x]) => {
            return Ok(x.map("reverseBits", &[]).field(Type::INT64, "yx"));
        }
        (ShiftLeftLogical | ShiftRightLogical | ShiftRightArithmetic, [x, bits]) => {
            let name = match op {
                ShiftLeftLogical => "shift_left",
                ShiftRightLogical => "shift_right",
                _ => "signed_shift_right",
            };
            return Ok(call(b, name, ty, &[x.clone(), numbers::word(bits)?]));
        }
        (SNegate, [_]) => "negate",
        (IAdd, [_, _]) => "add",
        (ISub, [_, _]) => "subtract",
        (IMul, [_, _]) => "multiply",
        (UDiv, [_, _]) => "unsigned_divide",
        (UMod, [_, _]) => "unsigned_remainder",
        (SDiv, [_, _]) => "signed_divide",
        (SRem, [_, _]) => "signed_remainder",
        (SMod, [_, _]) => "signed_modulo",
        _ => unsupported!("this instruction on 64-bit integers"),
    };
    Ok(call(b, name, ty, operands))
}

fn function(b: &mut Builder, op: Glsl, ty: &Type, operands: &[Value]) -> Result<Value> {
    let name = match (op, operands) {
        (Glsl::SAbs, [_]) => "abs",
        (Glsl::SSign, [_]) => "sign",
        (Glsl::UMin, [_, _]) => "unsigned_min",
        (Glsl::UMax, [_, _]) => "unsigned_max",
        (Glsl::SMin, [_, _]) => "signed_min",
        (Glsl::SMax, [_, _]) => "signed_max",
        (Glsl::UClamp | Glsl::SClamp, [_, _, high]) => {
            let (max, min) = if op == Glsl::SClamp {
                (Glsl::SMax, Glsl::SMin)
            } else {
                (Glsl::UMax, Glsl::UMin)
            };
            let raised = function(b, max, ty, &operands[..2])?;
            return function(b, min, ty, &[raised, high.clone()]);
        }
        _ => unsupported!("GLSL.std.450 {op:?} on 64-bit integers"),
    };
    Ok(call(b, name, ty, operands))
}
