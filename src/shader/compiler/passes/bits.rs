//! Numbers of any width as the words that memory holds them in, and back.

use super::{narrow, wide};
use crate::Result;
use crate::shader::compiler::invalid;
use crate::shader::compiler::ir::fold::{narrow_half, widen_half};
use crate::shader::compiler::ir::numbers::{join, split};
use crate::shader::compiler::ir::{Builder, Kind, Type, Value};

pub fn bitcast(b: &mut Builder, value: &Value, ty: &Type) -> Result<Value> {
    let ((from, count), (to, size)) = (value.ty.vector()?, ty.vector()?);
    if from == to || (from.bits(), to.bits()) == (32, 32) {
        return value.bitcast(to);
    }
    if from.bits() * count != to.bits() * size {
        invalid!("{} and {ty} differ in size", value.ty);
    }
    let words = pack(b, value)?;
    unpack(b, &words, 0, ty)
}

/// The bits of a scalar or vector, in `u32`s. Spare bits are zeros.
pub fn pack(b: &mut Builder, value: &Value) -> Result<Vec<Value>> {
    let (kind, value) = (value.ty.vector()?.0, b.bind(value));
    if kind.bits() == 64 {
        let words = value.parts()?.into_iter().flat_map(|mut part| {
            if kind == Kind::Double {
                part = wide::call(b, "from_bits_of", &Type::INT64, &[part]);
            }
            split(&b.bind(part))
        });
        return Ok(words.collect());
    }
    let bits = match kind {
        Kind::Half if value.is_constant() => {
            value.map_constant(|it| narrow_half(it).into()).retyped(Kind::Uint)
        }
        Kind::Half => narrow::half_call(b, "vow_half_bits", Kind::Uint, &value),
        Kind::Bool => value.convert(Kind::Uint),
        Kind::Int8 | Kind::Int16 => value.retyped(Kind::Uint),
        _ => value.bitcast(Kind::Uint)?,
    };
    let word = |parts: &[Value]| {
        let shifted = (0..).step_by(kind.bits() as usize).zip(parts).skip(1);
        shifted.fold(parts[0].clone(), |low, (shift, part): (u32, _)| low | (part << shift))
    };
    Ok(b.bind(bits).parts()?.chunks(32 / kind.bits() as usize).map(word).collect())
}

/// The reverse of [`pack`], for a value that starts `skipped` bytes into `words`.
pub fn unpack(b: &mut Builder, words: &[Value], skipped: u32, ty: &Type) -> Result<Value> {
    let (kind, size) = ty.vector()?;
    let words = Vec::from_iter(words.iter().map(|word| b.bind(word)));
    let parts = (0..size).map(|index| {
        let start = skipped + index * kind.bytes();
        let word = &words[start as usize / 4];
        match kind.bits() {
            64 => join(word, &words[start as usize / 4 + 1]),
            32 => word.clone(),
            _ => (word >> (start % 4 * 8)) & kind.mask() as u32,
        }
    });
    with_bits(b, &Vec::from_iter(parts), ty)
}

/// The scalar or vector whose components have these bits, each a `u32` or a 64-bit integer.
pub fn with_bits(b: &mut Builder, parts: &[Value], ty: &Type) -> Result<Value> {
    let (kind, size) = ty.vector()?;
    if kind == Kind::Double {
        let double =
            |bits| wide::call(b, "as_double", &Type::Vector(kind, 1), std::slice::from_ref(bits));
        return Value::vector(kind, size, &Vec::from_iter(parts.iter().map(double)));
    }
    let bits = Value::vector(if kind == Kind::Int64 { kind } else { Kind::Uint }, size, parts)?;
    match kind {
        Kind::Half if bits.is_constant() => {
            Ok(bits.map_constant(|it| widen_half(it as u16)).retyped(kind))
        }
        Kind::Half => Ok(narrow::half_call(b, "vow_half_with_bits", kind, &bits)),
        Kind::Bool => Ok(bits.convert(kind)),
        Kind::Int8 | Kind::Int16 => Ok(bits.retyped(kind)),
        _ => bits.bitcast(kind),
    }
}
