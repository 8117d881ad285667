//! How numbers that WGSL lacks are held, and the ways between them and 32-bit ones.
//!
//! An 8 or 16-bit integer is a `u32` with zeros above its bits, whatever its type's sign. A 16-bit
//! float is the `f32` of the same value. A 64-bit integer is a `vec2<u32>` with the low word first,
//! and a vector of them is an array.

use super::fold::signed;
use super::{Kind, Operator, Type, Value};
use crate::Result;

/// The 32-bit value of a narrow one. Others stay as they are.
pub fn widen(value: &Value, is_signed: bool) -> Value {
    let Some(kind) = value.ty.kind().filter(|kind| kind.is_narrow()) else { return value.clone() };
    let held = value.retyped(kind.register());
    if kind == Kind::Half || !is_signed {
        return held;
    }
    if held.is_constant() {
        return held.map_constant(|it| signed(it.into(), kind.bits()) as u32).retyped(Kind::Sint);
    }
    let bits = Value::apply(held.ty.with_kind(Kind::Sint), Operator::Bitcast, [held]);
    bits.map("extractBits", &[0.into(), kind.bits().into()])
}

/// The low bits of a 32-bit integer, as `kind`.
pub fn truncate(value: &Value, kind: Kind) -> Result<Value> {
    let (words, mask) = (value.bitcast(Kind::Uint)?, kind.mask() as u32);
    let low = if words.is_constant() { words.map_constant(|it| it & mask) } else { words & mask };
    Ok(low.retyped(kind))
}

/// An index, a count or a shift of any width, as 32-bit unsigned integers.
pub fn word(value: &Value) -> Result<Value> {
    let (kind, size) = value.ty.vector()?;
    if kind != Kind::Int64 {
        return widen(value, false).as_kind(Kind::Uint);
    }
    let lows = value.parts()?.into_iter().map(|part| split(&part)[0].clone());
    Value::vector(Kind::Uint, size, &Vec::from_iter(lows))
}

/// The same, where a narrow one has a sign.
pub fn signed_word(value: &Value) -> Result<Value> {
    word(&widen(value, true))
}

/// The 64-bit integer with these words.
pub fn join(low: impl Into<Value>, high: impl Into<Value>) -> Value {
    let words = [low.into(), high.into()];
    match words.each_ref().map(Value::literal) {
        [Some(low), Some(high)] => {
            Value::scalar(Kind::Int64, u64::from(high) << 32 | u64::from(low))
        }
        _ => Value::construct(Type::INT64, &words),
    }
}

/// The low and the high word of a 64-bit integer.
pub fn split(value: &Value) -> [Value; 2] {
    [0, 1].map(|word| match value.bits() {
        Some(&[bits, ..]) => Value::from((bits >> (32 * word)) as u32),
        _ => Value::apply(Type::UINT, Operator::Part(word), [value.clone()]),
    })
}
