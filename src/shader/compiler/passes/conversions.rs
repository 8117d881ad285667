//! Conversions between kinds and widths of numbers.

use rspirv::spirv::Op;

use super::{bits, narrow, wide};
use crate::Result;
use crate::shader::compiler::invalid;
use crate::shader::compiler::ir::fold::fold;
use crate::shader::compiler::ir::numbers::{join, signed_word, truncate, widen, word};
use crate::shader::compiler::ir::{Builder, Intrinsic, Kind, Shader, Type, Value, helper};

pub fn lower(shader: &mut Shader) -> Result<()> {
    use Op::*;
    shader.lower(|b, operation| {
        let ([value], ty) = (&operation.operands[..], &operation.result.ty) else {
            return Ok(None);
        };
        Ok(Some(match operation.intrinsic {
            Intrinsic::Arithmetic(Bitcast) => bits::bitcast(b, value, ty)?,
            Intrinsic::Arithmetic(
                op @ (ConvertSToF | ConvertUToF | ConvertFToS | ConvertFToU | SConvert | UConvert
                | FConvert),
            ) => convert(b, op, ty, value)?,
            Intrinsic::TruncateToHalf => {
                let single = without_double_rounding(b, value).convert(Kind::Float);
                helper::TRUNCATE_TO_HALF.call(b, ty, &[single])
            }
            _ => return Ok(None),
        }))
    })
}

fn convert(b: &mut Builder, op: Op, ty: &Type, value: &Value) -> Result<Value> {
    let (from, to) = (value.ty.vector()?.0, ty.vector()?.0);
    let is_signed = matches!(op, Op::SConvert | Op::ConvertSToF | Op::ConvertFToS);
    let takes_float = matches!(op, Op::FConvert | Op::ConvertFToS | Op::ConvertFToU);
    let gives_float = matches!(op, Op::FConvert | Op::ConvertSToF | Op::ConvertUToF);
    if (from.is_float(), to.is_float()) != (takes_float, gives_float) {
        invalid!("it does not turn {} into {ty}", value.ty);
    }
    if !takes_float && !gives_float {
        return resize(b, value, to, is_signed);
    }
    let integer = if is_signed { Kind::Sint } else { Kind::Uint };
    let source = widen(value, is_signed);
    let source = if to == Kind::Half { without_double_rounding(b, &source) } else { source };
    let target = if gives_float || to == Kind::Int64 { to.register() } else { integer };
    let converted = if from == Kind::Int64 || to == Kind::Int64 {
        let float = if [from, to].contains(&Kind::Double) { "double" } else { "float" };
        let sign = if is_signed { "signed" } else { "unsigned" };
        let name = format!("{sign}_{}_{float}", if gives_float { "to" } else { "from" });
        b.each_component(&ty.with_kind(target), &[source], |b, ty, parts| {
            Ok(wide::call(b, &name, ty, parts))
        })?
    } else if takes_float {
        source.convert(target)
    } else {
        source.as_kind(integer)?.convert(target)
    };
    narrow::narrow(b, &converted, to)
}

/// An integer at another width.
pub fn resize(b: &mut Builder, value: &Value, kind: Kind, is_signed: bool) -> Result<Value> {
    let (ty, op) = (value.ty.with_kind(kind), if is_signed { Op::SConvert } else { Op::UConvert });
    if let Some(constant) = fold(op, &ty, std::slice::from_ref(value)) {
        return Ok(constant);
    }
    if value.ty.vector()?.0.bits() == kind.bits() {
        return value.cast(&ty);
    }
    let value = b.bind(value);
    let words = if is_signed { signed_word(&value)? } else { word(&value)? };
    match kind {
        Kind::Int8 | Kind::Int16 => truncate(&words, kind),
        Kind::Int64 => b.each_component(&ty, &[words], |_, _, parts| {
            Ok(join(
                &parts[0],
                if is_signed { Value::from(0) - (&parts[0] >> 31) } else { 0.into() },
            ))
        }),
        _ => words.cast(&ty),
    }
}

/// A number that can become a half by way of an `f32`.
fn without_double_rounding(b: &mut Builder, value: &Value) -> Value {
    match value.ty.kind() {
        Some(Kind::Double) => helper::ROUND_TO_ODD.map(b, value),
        _ => value.clone(),
    }
}
