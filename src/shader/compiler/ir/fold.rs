//! Evaluates integer and boolean operations on constants, as `OpSpecConstantOp` needs.

use rspirv::spirv::Op;

use super::{Kind, Type, Value};

/// The result of a component-wise operation, if its operands are constants and it is known here.
pub fn fold(op: Op, ty: &Type, operands: &[Value]) -> Option<Value> {
    let Type::Vector(kind, size) = *ty else { return None };
    let source = operands.first()?.ty.vector().ok()?.0;
    let mut result = [0; 4];
    for (index, component) in result.iter_mut().enumerate().take(size as usize) {
        // The condition of a selection may be a scalar.
        let at = |value: &Value| {
            value.bits()?.get(if value.ty.count().is_some() { index } else { 0 }).copied()
        };
        *component = match operands {
            [a] if op == Op::Bitcast && (source.bits(), kind.bits()) == (32, 32) => at(a)?,
            [a] if source.is_float() => unary_float(op, source, kind, at(a)?)?,
            [a] => unary(op, source.bits(), kind, at(a)?)?,
            [a, b] => binary(op, source.bits(), at(a)?, at(b)?)?,
            [c, a, b] if op == Op::Select => [at(b)?, at(a)?][usize::from(at(c)? != 0)],
            _ => return None,
        };
    }
    Some(Value::constant(kind, size, result))
}

/// The number that the low `bits` of `value` stand for, if they have a sign.
pub fn signed(value: u64, bits: u32) -> i64 {
    (value << (64 - bits)).cast_signed() >> (64 - bits)
}

fn unary(op: Op, bits: u32, result: Kind, a: u64) -> Option<u64> {
    Some(match (op, result) {
        (Op::SNegate, _) => a.wrapping_neg(),
        (Op::Not, _) => !a,
        (Op::LogicalNot, _) => u64::from(a == 0),
        (Op::UConvert, _) => a,
        (Op::SConvert, _) => signed(a, bits).cast_unsigned(),
        (Op::ConvertSToF, Kind::Float) => (signed(a, bits) as f32).to_bits().into(),
        (Op::ConvertUToF, Kind::Float) => (a as f32).to_bits().into(),
        _ => return None,
    })
}

fn unary_float(op: Op, source: Kind, result: Kind, a: u64) -> Option<u64> {
    let is_double = source == Kind::Double;
    let single = if is_double { f64::from_bits(a) as f32 } else { f32::from_bits(a as u32) };
    Some(match (op, result) {
        (Op::FNegate, _) => a ^ 1 << if is_double { 63 } else { 31 },
        (Op::QuantizeToF16, _) => quantize(a as u32).into(),
        (Op::FConvert, Kind::Double) => f64::from(single).to_bits(),
        (Op::FConvert, Kind::Half) if is_double => round_to_half(round_to_odd(a)).to_bits().into(),
        (Op::FConvert, Kind::Half) => round_to_half(single).to_bits().into(),
        (Op::FConvert, _) => single.to_bits().into(),
        _ => return None,
    })
}

/// Division by zero is undefined, and gives zero here.
fn binary(op: Op, bits: u32, a: u64, b: u64) -> Option<u64> {
    let (signed_a, signed_b) = (signed(a, bits), signed(b, bits));
    let remainder = || signed_a.checked_rem(signed_b).unwrap_or(0);
    let shift = b % u64::from(bits);
    Some(match op {
        Op::IAdd => a.wrapping_add(b),
        Op::ISub => a.wrapping_sub(b),
        Op::IMul => a.wrapping_mul(b),
        Op::UDiv => a.checked_div(b).unwrap_or(0),
        Op::UMod => a.checked_rem(b).unwrap_or(0),
        Op::SDiv => signed_a.checked_div(signed_b).unwrap_or(0).cast_unsigned(),
        Op::SRem => remainder().cast_unsigned(),
        Op::SMod => match remainder() {
            rest if rest != 0 && (rest ^ signed_b) < 0 => (rest + signed_b).cast_unsigned(),
            rest => rest.cast_unsigned(),
        },
        Op::ShiftLeftLogical => a << shift,
        Op::ShiftRightLogical => a >> shift,
        Op::ShiftRightArithmetic => (signed_a >> shift).cast_unsigned(),
        Op::BitwiseAnd | Op::LogicalAnd => a & b,
        Op::BitwiseOr | Op::LogicalOr => a | b,
        Op::BitwiseXor => a ^ b,
        Op::IEqual | Op::LogicalEqual => u64::from(a == b),
        Op::INotEqual | Op::LogicalNotEqual => u64::from(a != b),
        Op::ULessThan => u64::from(a < b),
        Op::ULessThanEqual => u64::from(a <= b),
        Op::UGreaterThan => u64::from(a > b),
        Op::UGreaterThanEqual => u64::from(a >= b),
        Op::SLessThan => u64::from(signed_a < signed_b),
        Op::SLessThanEqual => u64::from(signed_a <= signed_b),
        Op::SGreaterThan => u64::from(signed_a > signed_b),
        Op::SGreaterThanEqual => u64::from(signed_a >= signed_b),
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

/// A double's bits as a float, as the `round_to_odd` helper has it at run time.
fn round_to_odd(bits: u64) -> f32 {
    const DROPPED: u64 = (1 << 29) - 1;
    f64::from_bits((bits | ((bits & DROPPED) + DROPPED)) & !DROPPED) as f32
}

fn round_to_half(value: f32) -> f32 {
    half::f16::from_f32(value).to_f32()
}

/// The bits of the `f32` that holds the 16-bit float with these bits.
pub fn widen_half(bits: u16) -> u32 {
    half::f16::from_bits(bits).to_f32().to_bits()
}

/// The reverse of [`widen_half`].
pub fn narrow_half(bits: u32) -> u16 {
    half::f16::from_f32(f32::from_bits(bits)).to_bits()
}
