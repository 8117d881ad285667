//! Conversions between kinds and widths of numbers, and between numbers and their bits.

use rspirv::spirv::Op;

use super::arithmetic::as_kind;
use super::fold::{fold, narrow_half, widen_half};
use super::narrow::{truncate, widen};
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use super::{helper, invalid, wide};
use crate::Result;
use crate::shader::Behaviour;

/// An index, a count or a shift of any width, as 32-bit unsigned integers.
pub fn word(value: &Value) -> Result<Value> {
    let (kind, size) = value.ty.vector()?;
    if kind != Kind::Int64 {
        return as_kind(&widen(value, false), Some(Kind::Uint));
    }
    let low = |index| Ok(wide::split(&value.components(index, 1)?)[0].clone());
    Value::vector(Kind::Uint, size, &(0..size).map(low).collect::<Result<Vec<_>>>()?)
}

/// The same, where a narrow one has a sign.
pub fn signed_word(value: &Value) -> Result<Value> {
    word(&widen(value, true))
}

impl Translator<'_> {
    /// One of the `Op*Convert*` instructions between numbers.
    pub(super) fn convert(&mut self, op: Op, ty: &Type, value: &Value) -> Result<Value> {
        let (from, to) = (value.ty.vector()?.0, ty.vector()?.0);
        let is_signed = matches!(op, Op::SConvert | Op::ConvertSToF | Op::ConvertFToS);
        let takes_float = matches!(op, Op::FConvert | Op::ConvertFToS | Op::ConvertFToU);
        let gives_float = matches!(op, Op::FConvert | Op::ConvertSToF | Op::ConvertUToF);
        if (from.is_float(), to.is_float()) != (takes_float, gives_float) {
            invalid!("it does not turn {} into {ty}", value.ty);
        }
        if !takes_float && !gives_float {
            return self.resize(value, to, is_signed);
        }
        let integer = if is_signed { Kind::Sint } else { Kind::Uint };
        let mut source = match to {
            Kind::Half => self.without_double_rounding(&widen(value, is_signed))?,
            _ => widen(value, is_signed),
        };
        let target =
            ty.with_kind(if gives_float || to == Kind::Int64 { to.register() } else { integer });
        let converted = if from == Kind::Int64 || to == Kind::Int64 {
            let float = if [from, to].contains(&Kind::Double) { "double" } else { "float" };
            let sign = if is_signed { "signed" } else { "unsigned" };
            let name = format!("{sign}_{}_{float}", if gives_float { "to" } else { "from" });
            self.each_component(&target, &[source], |this, ty, parts| {
                Ok(this.int64_call(&name, ty.clone(), parts))
            })?
        } else {
            if !takes_float {
                source = as_kind(&source, Some(integer))?;
            }
            Value::call(target.clone(), target, &[source])
        };
        self.narrow(&converted, to)
    }

    /// A signed integer in 32 bits, or the nearest that fits.
    pub(super) fn saturate_to_word(&mut self, value: &Value) -> Result<Value> {
        if value.ty.vector()?.0 != Kind::Int64 {
            return signed_word(value);
        }
        self.each_component(
            &value.ty.with_kind(Kind::Uint),
            std::slice::from_ref(value),
            |_, ty, parts| {
                let [low, high] = wide::split(&parts[0]);
                let fits = format!("{high} == 0u - ({low} >> 31u)");
                Ok(Value::text(
                    ty.clone(),
                    format!("select(0x7fffffffu + ({high} >> 31u), {low}, {fits})"),
                ))
            },
        )
    }

    /// An integer at another width.
    pub(super) fn resize(&mut self, value: &Value, kind: Kind, is_signed: bool) -> Result<Value> {
        let ty = value.ty.with_kind(kind);
        let op = if is_signed { Op::SConvert } else { Op::UConvert };
        if let Some(constant) = fold(op, &ty, std::slice::from_ref(value)) {
            return Ok(constant);
        }
        if value.ty.vector()?.0.bits() == kind.bits() {
            return value.cast(&ty);
        }
        let value = self.body.bind(value.clone())?;
        let words = if is_signed { signed_word(&value)? } else { word(&value)? };
        match kind {
            Kind::Int8 | Kind::Int16 => truncate(&words, kind),
            Kind::Int64 => self.each_component(&ty, &[words], |_, _, parts| {
                let sign = Value::text(Type::UINT, format!("0u - ({} >> 31u)", parts[0]));
                Ok(wide::join(&parts[0], &if is_signed { sign } else { Value::uint(0) }))
            }),
            _ => words.cast(&ty),
        }
    }

    /// `OpFConvert` to 16 bits, with the rounding mode that goes towards zero.
    pub(super) fn truncate_to_half(&mut self, value: &Value, ty: &Type) -> Result<Value> {
        let single = ty.with_kind(Kind::Float);
        let pinned = self.body.pin(value)?;
        let value = Value::call(single.clone(), single, &[self.without_double_rounding(&pinned)?]);
        self.helper(&helper::TRUNCATE_TO_HALF, ty, &[value])
    }

    /// A number that can become a half by way of an `f32`.
    fn without_double_rounding(&mut self, value: &Value) -> Result<Value> {
        match value.ty.kind() {
            Some(Kind::Double) => {
                self.helper(&helper::ROUND_TO_ODD, &value.ty, std::slice::from_ref(value))
            }
            _ => Ok(value.clone()),
        }
    }

    pub(super) fn bitcast(&mut self, value: &Value, ty: &Type) -> Result<Value> {
        let ((from, count), (to, size)) = (value.ty.vector()?, ty.vector()?);
        if from == to || (from.bits(), to.bits()) == (32, 32) {
            return value.bitcast(to);
        }
        if from.bits() * count != to.bits() * size {
            invalid!("{} and {ty} differ in size", value.ty);
        }
        let words = self.pack_words(value)?;
        self.unpack_words(&words, 0, ty)
    }

    /// The bits of a scalar or vector as memory holds them, in `u32`s. Spare bits are zeros.
    pub(super) fn pack_words(&mut self, value: &Value) -> Result<Vec<Value>> {
        let ((kind, size), value) = (value.ty.vector()?, self.body.bind(value.clone())?);
        if kind.bits() == 64 {
            let halves = (0..size).map(|index| {
                let mut part = value.components(index, 1)?;
                if kind == Kind::Double {
                    part = self.int64_call("from_bits_of", Type::INT64, &[part]);
                }
                Ok(wide::split(&self.body.bind(part)?))
            });
            return Ok(halves.collect::<Result<Vec<_>>>()?.concat());
        }
        let words = value.ty.with_kind(Kind::Uint);
        let bits = match kind {
            Kind::Half if value.is_constant() => {
                value.map_constant(|bits| narrow_half(bits).into()).retyped(Kind::Uint)
            }
            Kind::Half => self.half_call("vow_half_bits", &words, &value),
            Kind::Bool => Value::call(words.clone(), words, &[value]),
            Kind::Int8 | Kind::Int16 => value.retyped(Kind::Uint),
            _ => value.bitcast(Kind::Uint)?,
        };
        let parts = self.body.bind(bits)?.parts()?;
        let join = |parts: &[Value]| {
            let shifted = (0..).step_by(kind.bits() as usize).zip(parts).skip(1);
            shifted.fold(parts[0].clone(), |low, (shift, part)| {
                match (low.literal(), part.literal()) {
                    (Some(low), Some(part)) => Value::uint(low | part << shift),
                    _ => Value::text(Type::UINT, format!("({low} | ({part} << {shift}u))")),
                }
            })
        };
        Ok(parts.chunks(32 / kind.bits() as usize).map(join).collect())
    }

    /// The reverse of [`Self::pack_words`], for a value that starts `skipped` bytes into `words`.
    pub(super) fn unpack_words(
        &mut self,
        words: &[Value],
        skipped: u32,
        ty: &Type,
    ) -> Result<Value> {
        let (kind, size) = ty.vector()?;
        let words =
            words.iter().map(|word| self.body.bind(word.clone())).collect::<Result<Vec<_>>>()?;
        let parts = (0..size).map(|index| {
            let start = skipped + index * kind.bytes();
            let (word, shift) = (&words[start as usize / 4], start % 4 * 8);
            match kind.bits() {
                64 => wide::join(word, &words[start as usize / 4 + 1]),
                32 => word.clone(),
                _ if word.is_constant() => {
                    word.clone().map_constant(|it| it >> shift & kind.mask() as u32)
                }
                bits => Value::text(Type::UINT, format!("extractBits({word}, {shift}u, {bits}u)")),
            }
        });
        self.with_bits(&Vec::from_iter(parts), ty)
    }

    /// The scalar or vector whose components have these bits, each a `u32` or a 64-bit integer.
    pub(super) fn with_bits(&mut self, parts: &[Value], ty: &Type) -> Result<Value> {
        let (kind, size) = ty.vector()?;
        if kind == Kind::Double {
            self.interface.behaviour |= Behaviour::INT64;
            let double = |bits: &Value| {
                Value::text(Type::Vector(kind, 1), format!("vow_i64_as_double({bits})"))
            };
            return Value::vector(kind, size, &Vec::from_iter(parts.iter().map(double)));
        }
        let bits = Value::vector(if kind == Kind::Int64 { kind } else { Kind::Uint }, size, parts)?;
        match kind {
            Kind::Half if bits.is_constant() => {
                Ok(bits.map_constant(|it| widen_half(it as u16)).retyped(kind))
            }
            Kind::Half => Ok(self.half_call("vow_half_with_bits", ty, &bits)),
            Kind::Bool => Ok(Value::call(ty.clone(), ty, &[bits])),
            Kind::Int8 | Kind::Int16 => Ok(bits.retyped(kind)),
            _ => bits.bitcast(kind),
        }
    }
}
