//! Evaluates integer and boolean operations on constants, as `OpSpecConstantOp` needs.

use rspirv::spirv::Op;

use super::types::{Kind, Type};
use super::value::Value;

/// The result of a component-wise operation, if its operands are constants and it is known here.
pub fn fold(op: Op, ty: &Type, operands: &[Value]) -> Option<Value> {
    let Type::Vector(kind, size) = *ty else { return None };
    let mut result = [0; 4];
    for (index, component) in result.iter_mut().enumerate().take(size as usize) {
        // The condition of a selection may be a scalar.
        let at = |value: &Value| value.literal().or_else(|| value.bits()?.get(index).copied());
        *component = match operands {
            [a] => unary(op, at(a)?)?,
            [a, b] => binary(op, at(a)?, at(b)?)?,
            [c, a, b] if op == Op::Select => [at(b)?, at(a)?][usize::from(at(c)? != 0)],
            _ => return None,
        };
        if kind == Kind::Bool {
            *component = u32::from(*component != 0);
        }
    }
    Some(Value::constant(kind, size, result))
}

fn unary(op: Op, a: u32) -> Option<u32> {
    Some(match op {
        Op::SNegate => a.wrapping_neg(),
        Op::Not => !a,
        Op::LogicalNot => u32::from(a == 0),
        Op::FNegate => a ^ 1 << 31,
        Op::QuantizeToF16 => quantize(a),
        Op::ConvertSToF => (a as i32 as f32).to_bits(),
        Op::ConvertUToF => (a as f32).to_bits(),
        _ => return None,
    })
}

/// Division by zero is undefined, and gives zero here.
fn binary(op: Op, a: u32, b: u32) -> Option<u32> {
    let (signed_a, signed_b) = (a as i32, b as i32);
    let remainder = || signed_a.checked_rem(signed_b).unwrap_or(0);
    Some(match op {
        Op::IAdd => a.wrapping_add(b),
        Op::ISub => a.wrapping_sub(b),
        Op::IMul => a.wrapping_mul(b),
        Op::UDiv => a.checked_div(b).unwrap_or(0),
        Op::UMod => a.checked_rem(b).unwrap_or(0),
        Op::SDiv => signed_a.checked_div(signed_b).unwrap_or(0) as u32,
        Op::SRem => remainder() as u32,
        Op::SMod => match remainder() {
            rest if rest != 0 && (rest ^ signed_b) < 0 => (rest + signed_b) as u32,
            rest => rest as u32,
        },
        Op::ShiftLeftLogical => a.wrapping_shl(b),
        Op::ShiftRightLogical => a.wrapping_shr(b),
        Op::ShiftRightArithmetic => signed_a.wrapping_shr(b) as u32,
        Op::BitwiseAnd | Op::LogicalAnd => a & b,
        Op::BitwiseOr | Op::LogicalOr => a | b,
        Op::BitwiseXor => a ^ b,
        Op::IEqual | Op::LogicalEqual => u32::from(a == b),
        Op::INotEqual | Op::LogicalNotEqual => u32::from(a != b),
        Op::ULessThan => u32::from(a < b),
        Op::ULessThanEqual => u32::from(a <= b),
        Op::UGreaterThan => u32::from(a > b),
        Op::UGreaterThanEqual => u32::from(a >= b),
        Op::SLessThan => u32::from(signed_a < signed_b),
        Op::SLessThanEqual => u32::from(signed_a <= signed_b),
        Op::SGreaterThan => u32::from(signed_a > signed_b),
        Op::SGreaterThanEqual => u32::from(signed_a >= signed_b),
        _ => return None,
    })
}

/// Rounds to half precision and flushes subnormals, as the `quantize` helper does at run time.
fn quantize(bits: u32) -> u32 {
    let (sign, magnitude) = (bits & 1 << 31, bits & !(1 << 31));
    let rounded = (magnitude + 0xfff + (magnitude >> 13 & 1)) & !0x1fff;
    sign | match magnitude {
        0x7f80_0001.. => magnitude,
        ..0x3880_0000 => 0,
        _ if rounded >= 0x4780_0000 => 0x7f80_0000,
        _ => rounded,
    }
}
