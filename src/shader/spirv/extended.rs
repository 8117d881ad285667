//! The GLSL.std.450 instruction set.

use rspirv::spirv::GlslStd450Op as Glsl;

use super::arithmetic::as_kind;
use super::binary::Instruction;
use super::narrow::widen;
use super::translator::Translator;
use super::types::Kind::{self, Float, Sint, Uint};
use super::types::Type;
use super::value::Value;
use super::{helper, invalid, unsupported};
use crate::Result;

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

impl Translator<'_> {
    pub(super) fn extended(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        if !self.module.instruction_sets.contains_key(&instruction.word(2)?) {
            invalid!("its instruction set was not imported");
        }
        let op = instruction.enumerant(3, Glsl::from_u32)?;
        let operand = |index: usize| self.value(instruction.word(4 + index)?);
        let offset = match op {
            Glsl::InterpolateAtCentroid => "vow_centroid_offset()".into(),
            Glsl::InterpolateAtOffset => {
                widen(&operand(1)?, false).cast(&Type::Vector(Float, 2))?.to_string()
            }
            Glsl::InterpolateAtSample => {
                format!("vow_sample_offset({})", operand(1)?.cast(&Type::UINT)?)
            }
            Glsl::Modf | Glsl::Frexp => {
                let (x, target) = (operand(0)?, self.pointer(instruction.word(5)?)?);
                let [fraction, rest] = self.split_float(op == Glsl::Modf, &x, &target.ty)?;
                self.store(&target, &rest)?;
                return Ok(fraction);
            }
            _ => {
                let mut operands = self.values(instruction.rest(4))?;
                self.prepare_operands(instruction, &mut operands)?;
                if self.float_rules(instruction)?.keeps_special_values {
                    return self.ordering_zeros(op, ty, operands);
                }
                return self.function_of_any_width(op, ty, operands);
            }
        };
        let offset = Value::text(Type::Vector(Float, 2), offset);
        self.interpolate(&self.pointer(instruction.word(4)?)?, offset)
    }

    /// WGSL's `min` and `max` may take either zero, where SPIR-V has -0 below +0.
    fn ordering_zeros(&mut self, op: Glsl, ty: &Type, operands: Vec<Value>) -> Result<Value> {
        let combine_signs = match op {
            Glsl::FMin | Glsl::NMin => "|",
            Glsl::FMax | Glsl::NMax => "&",
            _ => return self.function_of_any_width(op, ty, operands),
        };
        let result = self.function_of_any_width(op, ty, operands.clone())?;
        let (Some(kind @ (Float | Kind::Half)), [a, b]) = (ty.kind(), &operands[..]) else {
            return Ok(result);
        };
        let (a, b) = (a.retyped(Float), b.retyped(Float));
        let bits = format!("{} {combine_signs} {}", a.bitcast(Uint)?, b.bitcast(Uint)?);
        let text = format!("select({result}, bitcast<{}>({bits}), {a} == {b})", a.ty);
        Ok(Value::text(a.ty, text).retyped(kind))
    }

    fn function_of_any_width(
        &mut self,
        op: Glsl,
        ty: &Type,
        operands: Vec<Value>,
    ) -> Result<Value> {
        use Glsl::*;
        match (op, operands.first().and_then(|first| first.ty.kind()), &operands[..]) {
            (PackDouble2x32 | UnpackDouble2x32, _, [value]) => self.bitcast(value, ty),
            (ModfStruct | FrexpStruct, _, [x]) => {
                let parts = self.split_float(op == ModfStruct, x, &ty.part(1)?)?;
                self.module.aggregates.compose(ty, &parts)
            }
            (_, Some(Kind::Int64), _) => self.wide_function(op, ty, &operands),
            (_, Some(kind), _) if kind.is_narrow() => {
                let is_signed =
                    matches!(op, SAbs | SSign | SMin | SMax | SClamp | FindSMsb | Ldexp);
                let operands = Vec::from_iter(operands.iter().map(|operand| match op {
                    Fma => self.half_operand(operand),
                    _ => widen(operand, is_signed),
                }));
                let kind = ty.kind().unwrap_or(kind);
                let result = self.glsl_function(op, &ty.with_kind(kind.register()), operands)?;
                match op {
                    // These give one of their operands, or a whole number no larger.
                    FAbs | FSign | FMin | FMax | FClamp | NMin | NMax | NClamp | Step | Trunc => {
                        Ok(result.retyped(kind))
                    }
                    _ => self.narrow(&result, kind),
                }
            }
            _ => self.glsl_function(op, ty, operands),
        }
    }

    fn glsl_function(&mut self, op: Glsl, ty: &Type, mut operands: Vec<Value>) -> Result<Value> {
        // WGSL checks these operands even when the others are not constant.
        match (op, &mut operands[..]) {
            (Glsl::SmoothStep, [operand, _, _]) | (Glsl::Ldexp, [_, operand]) => {
                *operand = self.body.pin(operand)?;
            }
            _ => {}
        }
        let text = |text: String| Ok(Value::text(ty.clone(), text));
        let is_scalar = matches!(ty, Type::Vector(_, 1));
        let pair = Type::Vector(ty.kind().unwrap_or(Float), 2);
        match (op, &operands[..]) {
            // WGSL has these for vectors only.
            (Glsl::Normalize, [x]) if is_scalar => text(format!("sign({x})")),
            (Glsl::FaceForward, [n, i, reference]) if is_scalar => {
                let i = self.body.pin(i)?;
                text(format!("faceForward({pair}({n}), {pair}({i}, 0.0), {pair}({reference})).x"))
            }
            (Glsl::Reflect, [i, n]) if is_scalar => {
                text(format!("reflect({pair}({i}, 0.0), {pair}({n}, 0.0)).x"))
            }
            (Glsl::Refract, [i, n, eta]) if is_scalar => {
                text(format!("refract({pair}({i}, 0.0), {pair}({n}, 0.0), {eta}).x"))
            }
            // WGSL's `clamp` refuses constant bounds in the wrong order.
            (Glsl::FClamp | Glsl::SClamp | Glsl::UClamp, [x, low, high]) => {
                let kind = match op {
                    Glsl::FClamp => Float,
                    Glsl::SClamp => Sint,
                    _ => Uint,
                };
                let x = as_kind(x, Some(kind))?;
                let (low, high) = (low.cast(&x.ty)?, high.cast(&x.ty)?);
                Ok(Value::text(x.ty.clone(), format!("min(max({x}, {low}), {high})")))
            }
            // Metal's fast math overflows to NaN from about 45, and the result is 1 well before.
            (Glsl::Tanh, [x]) => {
                let x = as_kind(x, Some(Float))?;
                let text =
                    format!("tanh(select({x}, sign({x}) * 10.0, abs({x}) > {}(10.0)))", x.ty);
                Ok(Value::text(x.ty, text))
            }
            (Glsl::NMin, [a, b]) => self.ignoring_nan("min", a, b),
            (Glsl::NMax, [a, b]) => self.ignoring_nan("max", a, b),
            (Glsl::NClamp, [x, low, high]) => {
                let raised = self.ignoring_nan("max", x, low)?;
                self.ignoring_nan("min", &raised, high)
            }
            (Glsl::Ldexp, [x, exponent]) => {
                let exponent = self.saturate_to_word(exponent)?;
                text(format!("ldexp({x}, {})", exponent.bitcast(Sint)?))
            }
            (Glsl::Determinant, [m]) => text(format!("determinant({m})")),
            (Glsl::MatrixInverse, [m]) => match m.cast(ty)?.ty {
                Type::Matrix { columns: 2, rows: 2, .. } => {
                    self.helper(&helper::INVERSE_2, ty, &operands)
                }
                Type::Matrix { columns: 3, rows: 3, .. } => {
                    self.helper(&helper::INVERSE_3, ty, &operands)
                }
                Type::Matrix { columns: 4, rows: 4, .. } => {
                    self.helper(&helper::INVERSE_4, ty, &operands)
                }
                _ => invalid!("{ty} has no inverse"),
            },
            _ => {
                let function =
                    built_in_function(op).filter(|function| function.2 == operands.len());
                let Some((name, kind, _)) = function else {
                    unsupported!("GLSL.std.450 {op:?} with {} operands", operands.len());
                };
                let operands = operands.iter().map(|operand| as_kind(operand, Some(kind)));
                let result = match (kind, ty.vector()?) {
                    (_, (Float | Kind::Double, _)) => ty.clone(),
                    (Sint, (_, size)) => Type::Vector(Sint, size),
                    (_, (_, size)) => Type::Vector(Uint, size),
                };
                Ok(Value::call(result, name, &operands.collect::<Result<Vec<_>>>()?))
            }
        }
    }

    /// The minimum or maximum of two floats, or the other one if one is a NaN.
    fn ignoring_nan(&mut self, function: &str, a: &Value, b: &Value) -> Result<Value> {
        let mut text = format!("{function}({a}, {})", b.cast(&a.ty)?);
        for (tested, other) in [(a, b), (b, a)] {
            if tested.bits().is_none_or(|bits| bits.iter().any(|&x| f32::from_bits(x).is_nan())) {
                let is_nan = self.is_non_finite(true, tested)?;
                text = format!("select({text}, {other}, {is_nan})");
            }
        }
        self.body.bind(Value::text(a.ty.clone(), text))
    }

    /// The fraction, and as `rest` the whole part (`modf`) or the exponent (`frexp`).
    fn split_float(&mut self, is_modf: bool, x: &Value, rest: &Type) -> Result<[Value; 2]> {
        let held = self.body.pin(&as_kind(&widen(x, false), Some(Float))?)?;
        if is_modf {
            let member = |name| Value::text(x.ty.clone(), format!("modf({held}).{name}"));
            return Ok(["fract", "whole"].map(member));
        }
        // WGSL leaves `frexp` of a subnormal number open, and hosts neither split nor flush it.
        let is_double = held.ty.kind() == Some(Kind::Double);
        let (lift, least) = match is_double {
            true => (&helper::LIFT_SUBNORMAL_DOUBLE, -1074),
            false => (&helper::LIFT_SUBNORMAL, -149),
        };
        let lifted = self.helper(lift, &held.ty, std::slice::from_ref(&held))?;
        let (lifted, ty) = (self.body.bind(lifted)?, x.ty.with_kind(Sint));
        let [fraction, exponent] = if is_double {
            let mut part = |part| self.helper(part, &held.ty, std::slice::from_ref(&lifted));
            let fraction = part(&helper::DOUBLE_FRACTION)?.to_string();
            [fraction, format!("{ty}({})", part(&helper::DOUBLE_EXPONENT)?)]
        } else {
            ["fract", "exp"].map(|member| format!("frexp({lifted}).{member}"))
        };
        let exponent = format!("{exponent} + select({ty}(), {ty}({least}), {lifted} != {held})");
        let exponent = self.body.bind(Value::text(ty, exponent))?;
        Ok([Value::text(x.ty.clone(), fraction), self.resize(&exponent, rest.vector()?.0, true)?])
    }
}
