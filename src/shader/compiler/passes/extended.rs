//! The GLSL.std.450 instruction set, on the types that WGSL has.

use rspirv::spirv::GlslStd450Op as Glsl;

use super::arithmetic::is_nan;
use super::{bits, conversions};
use crate::Result;
use crate::shader::compiler::ir::Kind::{self, Float, Sint, Uint};
use crate::shader::compiler::ir::numbers::{signed_word, split, widen};
use crate::shader::compiler::ir::{Builder, Intrinsic, Shader, Type, Value, helper};
use crate::shader::compiler::{invalid, unsupported};

/// The WGSL function that means the same, the kind of its operands and their number.
fn built_in_function(op: Glsl) -> Option<(&'static str, Kind, usize)> {
    Some(match op {
        Glsl::Round | Glsl::RoundEven => ("round", Float, 1),
        Glsl::Trunc => ("trunc", Float, 1),
        Glsl::FAbs => ("abs", Float, 1),
        Glsl::SAbs => ("abs", Sint, 1),
        Glsl::FSign => ("sign", Float, 1),
        Glsl::SSign => ("sign", Sint, 1),
        Glsl::Floor => ("floor", Float, 1),
        Glsl::Ceil => ("ceil", Float, 1),
        Glsl::Fract => ("fract", Float, 1),
        Glsl::Radians => ("radians", Float, 1),
        Glsl::Degrees => ("degrees", Float, 1),
        Glsl::Sin => ("sin", Float, 1),
        Glsl::Cos => ("cos", Float, 1),
        Glsl::Tan => ("tan", Float, 1),
        Glsl::Asin => ("asin", Float, 1),
        Glsl::Acos => ("acos", Float, 1),
        Glsl::Atan => ("atan", Float, 1),
        Glsl::Sinh => ("sinh", Float, 1),
        Glsl::Cosh => ("cosh", Float, 1),
        Glsl::Asinh => ("asinh", Float, 1),
        Glsl::Acosh => ("acosh", Float, 1),
        Glsl::Atanh => ("atanh", Float, 1),
        Glsl::Atan2 => ("atan2", Float, 2),
        Glsl::Pow => ("pow", Float, 2),
        Glsl::Exp => ("exp", Float, 1),
        Glsl::Log => ("log", Float, 1),
        Glsl::Exp2 => ("exp2", Float, 1),
        Glsl::Log2 => ("log2", Float, 1),
        Glsl::Sqrt => ("sqrt", Float, 1),
        Glsl::InverseSqrt => ("inverseSqrt", Float, 1),
        Glsl::FMin => ("min", Float, 2),
        Glsl::UMin => ("min", Uint, 2),
        Glsl::SMin => ("min", Sint, 2),
        Glsl::FMax => ("max", Float, 2),
        Glsl::UMax => ("max", Uint, 2),
        Glsl::SMax => ("max", Sint, 2),
        Glsl::FMix => ("mix", Float, 3),
        Glsl::Step => ("step", Float, 2),
        Glsl::SmoothStep => ("smoothstep", Float, 3),
        Glsl::Fma => ("fma", Float, 3),
        Glsl::PackSnorm4x8 => ("pack4x8snorm", Float, 1),
        Glsl::PackUnorm4x8 => ("pack4x8unorm", Float, 1),
        Glsl::PackSnorm2x16 => ("pack2x16snorm", Float, 1),
        Glsl::PackUnorm2x16 => ("pack2x16unorm", Float, 1),
        Glsl::PackHalf2x16 => ("pack2x16float", Float, 1),
        Glsl::UnpackSnorm4x8 => ("unpack4x8snorm", Uint, 1),
        Glsl::UnpackUnorm4x8 => ("unpack4x8unorm", Uint, 1),
        Glsl::UnpackSnorm2x16 => ("unpack2x16snorm", Uint, 1),
        Glsl::UnpackUnorm2x16 => ("unpack2x16unorm", Uint, 1),
        Glsl::UnpackHalf2x16 => ("unpack2x16float", Uint, 1),
        Glsl::Length => ("length", Float, 1),
        Glsl::Distance => ("distance", Float, 2),
        Glsl::Cross => ("cross", Float, 2),
        Glsl::Normalize => ("normalize", Float, 1),
        Glsl::FaceForward => ("faceForward", Float, 3),
        Glsl::Reflect => ("reflect", Float, 2),
        Glsl::Refract => ("refract", Float, 3),
        Glsl::FindILsb => ("firstTrailingBit", Uint, 1),
        Glsl::FindSMsb => ("firstLeadingBit", Sint, 1),
        Glsl::FindUMsb => ("firstLeadingBit", Uint, 1),
        _ => return None,
    })
}

pub fn lower(shader: &mut Shader) -> Result<()> {
    shader.lower(|b, operation| match operation.intrinsic {
        Intrinsic::Extended(op) => {
            function(b, op, &operation.result.ty, operation.operands.clone()).map(Some)
        }
        _ => Ok(None),
    })
}

fn function(b: &mut Builder, op: Glsl, ty: &Type, mut operands: Vec<Value>) -> Result<Value> {
    // WGSL checks these operands even when the others are not constant.
    if let (Glsl::SmoothStep, [operand, _, _])
    | (Glsl::Ldexp, [_, operand])
    | (Glsl::FaceForward, [_, operand, _]) = (op, &mut operands[..])
    {
        *operand = b.pin(operand);
    }
    let is_scalar = matches!(ty, Type::Vector(_, 1));
    Ok(match (op, &operands[..]) {
        (Glsl::PackDouble2x32 | Glsl::UnpackDouble2x32, [value]) => bits::bitcast(b, value, ty)?,
        (Glsl::ModfStruct, [x]) => {
            let both = widen(x, false).as_kind(Float)?.map("modf", &[]);
            Value::compose(ty, &["fract", "whole"].map(|name| both.field(x.ty.clone(), name)))?
        }
        (Glsl::FrexpStruct, [x]) => Value::compose(ty, &frexp(b, x, &ty.part(1)?)?)?,
        // WGSL has these for vectors only.
        (Glsl::Normalize, [x]) if is_scalar => x.map("sign", &[]),
        (Glsl::FaceForward | Glsl::Reflect | Glsl::Refract, _) if is_scalar => {
            let vectors = if op == Glsl::FaceForward { 3 } else { 2 };
            for operand in operands.iter_mut().take(vectors) {
                *operand = operand.padded(2)?;
            }
            call_built_in(op, &Type::Vector(ty.vector()?.0, 2), &operands)?.part(0)?
        }
        // WGSL's `clamp` refuses constant bounds in the wrong order.
        (Glsl::FClamp | Glsl::SClamp | Glsl::UClamp, [x, low, high]) => {
            let x = x.as_kind(match op {
                Glsl::FClamp => Float,
                Glsl::SClamp => Sint,
                _ => Uint,
            })?;
            x.map("max", &[low.cast(&x.ty)?]).map("min", &[high.cast(&x.ty)?])
        }
        // Metal's fast math overflows to NaN from about 45, and the result is 1 well before.
        (Glsl::Tanh, [x]) => {
            let ten = Value::constant(Float, x.ty.vector()?.1, [10_f32.to_bits().into(); 4])
                .cast(&x.ty)?;
            x.map("abs", &[])
                .compare(">", &ten)
                .select(x.map("sign", &[]) * ten, x)
                .map("tanh", &[])
        }
        (Glsl::NMin, [x, y]) => ignoring_nan(b, "min", x, y)?,
        (Glsl::NMax, [x, y]) => ignoring_nan(b, "max", x, y)?,
        (Glsl::NClamp, [x, low, high]) => {
            let raised = ignoring_nan(b, "max", x, low)?;
            ignoring_nan(b, "min", &raised, high)?
        }
        (Glsl::Ldexp, [x, exponent]) => {
            x.map("ldexp", &[saturate_to_word(b, exponent)?.bitcast(Sint)?])
        }
        (Glsl::Determinant, [_]) => Value::call(ty.clone(), "determinant", &operands),
        (Glsl::MatrixInverse, [m]) => match m.cast(ty)?.ty {
            Type::Matrix { columns: 2, rows: 2, .. } => helper::INVERSE_2.map(b, m),
            Type::Matrix { columns: 3, rows: 3, .. } => helper::INVERSE_3.map(b, m),
            Type::Matrix { columns: 4, rows: 4, .. } => helper::INVERSE_4.map(b, m),
            _ => invalid!("{ty} has no inverse"),
        },
        _ => call_built_in(op, ty, &operands)?,
    })
}

fn call_built_in(op: Glsl, ty: &Type, operands: &[Value]) -> Result<Value> {
    let Some((name, kind, _)) = built_in_function(op).filter(|it| it.2 == operands.len()) else {
        unsupported!("GLSL.std.450 {op:?} with {} operands", operands.len());
    };
    let operands = operands.iter().map(|operand| operand.as_kind(kind));
    let result = match (kind, ty.vector()?.0) {
        (_, Float | Kind::Double) => ty.clone(),
        (Sint, _) => ty.with_kind(Sint),
        _ => ty.with_kind(Uint),
    };
    Ok(Value::call(result, name, &operands.collect::<Result<Vec<_>>>()?))
}

/// The minimum or maximum of two floats, or the other one if one is a NaN.
fn ignoring_nan(b: &mut Builder, function: &str, x: &Value, y: &Value) -> Result<Value> {
    let mut result = x.map(function, &[y.cast(&x.ty)?]);
    for (tested, other) in [(x, y), (y, x)] {
        let singles = tested.bits().filter(|_| tested.ty.kind() == Some(Float));
        if singles.is_none_or(|bits| bits.iter().any(|&it| f32::from_bits(it as u32).is_nan())) {
            result = is_nan(b, tested).select(other, result);
        }
    }
    Ok(b.bind(result))
}

/// A signed integer in 32 bits, or the nearest that fits.
fn saturate_to_word(b: &mut Builder, value: &Value) -> Result<Value> {
    if value.ty.vector()?.0 != Kind::Int64 {
        return signed_word(value);
    }
    b.each_component(&value.ty.with_kind(Uint), std::slice::from_ref(value), |_, _, parts| {
        let [low, high] = split(&parts[0]);
        let fits = high.compare("==", Value::from(0) - (&low >> 31));
        Ok(fits.select(low, (high >> 31) + 0x7fff_ffff))
    })
}

/// The fraction, and the exponent as `exponent_type`.
fn frexp(b: &mut Builder, x: &Value, exponent_type: &Type) -> Result<[Value; 2]> {
    let (held, integers) = (widen(x, false).as_kind(Float)?, x.ty.with_kind(Sint));
    // WGSL leaves `frexp` of a subnormal number open, and hosts neither split nor flush it.
    let is_double = held.ty.kind() == Some(Kind::Double);
    let (lift, least) = if is_double {
        (helper::LIFT_SUBNORMAL_DOUBLE, -1074)
    } else {
        (helper::LIFT_SUBNORMAL, -149)
    };
    let lifted = lift.map(b, &held);
    let lifted = b.bind(lifted);
    let [fraction, exponent] = if is_double {
        [
            helper::DOUBLE_FRACTION.map(b, &lifted),
            helper::DOUBLE_EXPONENT.map(b, &lifted).convert(Sint),
        ]
    } else {
        let both = lifted.map("frexp", &[]);
        [both.field(x.ty.clone(), "fract"), both.field(integers.clone(), "exp")]
    };
    let least = Value::constant(Sint, integers.vector()?.1, [i64::cast_unsigned(least); 4]);
    let exponent =
        b.bind(exponent + lifted.compare("!=", held).select(least, Value::zero(integers)));
    Ok([fraction, conversions::resize(b, &exponent, exponent_type.vector()?.0, true)?])
}
