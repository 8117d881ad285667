//! 64-bit integers, each a `vec2<u32>` with the low word first. A vector of them is an array.
//!
//! The arithmetic is in functions that the entry point provides, so that a host can use its own.

use rspirv::spirv::{GlslStd450Op as Glsl, Op};

use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use super::{convert, unsupported};
use crate::Result;
use crate::shader::Behaviour;

impl Translator<'_> {
    /// Calls `vow_i64_{name}`.
    pub(super) fn int64_call(&mut self, name: &str, ty: Type, arguments: &[Value]) -> Value {
        self.interface.behaviour |= Behaviour::INT64;
        Value::call(ty, format_args!("vow_i64_{name}"), arguments)
    }

    /// Applies `scalar` to each component of the operands, of which a scalar counts for all.
    pub(super) fn each_component(
        &mut self,
        ty: &Type,
        operands: &[Value],
        mut scalar: impl FnMut(&mut Self, &Type, &[Value]) -> Result<Value>,
    ) -> Result<Value> {
        let (kind, size) = ty.vector()?;
        let operands =
            operands.iter().map(|it| self.body.bind(it.clone())).collect::<Result<Vec<_>>>()?;
        let parts = (0..size).map(|index| {
            let part =
                |it: &Value| if it.ty.count().is_some() { it.part(index) } else { Ok(it.clone()) };
            let (parts, ty) =
                (operands.iter().map(part).collect::<Result<Vec<_>>>()?, Type::Vector(kind, 1));
            let result = scalar(self, &ty, &parts)?.cast(&ty)?;
            self.body.bind(result)
        });
        Value::vector(kind, size, &parts.collect::<Result<Vec<_>>>()?)
    }

    /// An operation whose first operand is a 64-bit integer or a vector of them.
    pub(super) fn wide_arithmetic(
        &mut self,
        op: Op,
        ty: &Type,
        operands: &[Value],
    ) -> Result<Value> {
        let names = match op {
            Op::IAddCarry => ["add", "carry"],
            Op::ISubBorrow => ["subtract", "borrow"],
            Op::UMulExtended => ["multiply", "unsigned_high"],
            Op::SMulExtended => ["multiply", "signed_high"],
            _ => {
                return self.each_component(ty, operands, |this, ty, parts| {
                    this.wide_scalar(op, ty, parts)
                });
            }
        };
        let [low, high] = names.map(|name| {
            self.each_component(&operands[0].ty, operands, |this, ty, parts| {
                Ok(this.int64_call(name, ty.clone(), parts))
            })
        });
        self.module.aggregates.compose(ty, &[low?, high?])
    }

    fn wide_scalar(&mut self, op: Op, ty: &Type, operands: &[Value]) -> Result<Value> {
        let text = |text: String| Ok(Value::text(ty.clone(), text));
        let name = match (op, operands) {
            (Op::Not, [a]) => return text(format!("~{a}")),
            (Op::BitwiseAnd, [a, b]) => return text(format!("{a} & {b}")),
            (Op::BitwiseOr, [a, b]) => return text(format!("{a} | {b}")),
            (Op::BitwiseXor, [a, b]) => return text(format!("{a} ^ {b}")),
            (Op::IEqual | Op::PtrEqual, [a, b]) => return text(format!("all({a} == {b})")),
            (Op::INotEqual | Op::PtrNotEqual, [a, b]) => return text(format!("any({a} != {b})")),
            (
                Op::ULessThan | Op::SLessThan | Op::UGreaterThanEqual | Op::SGreaterThanEqual,
                [a, b],
            )
            | (
                Op::UGreaterThan | Op::SGreaterThan | Op::ULessThanEqual | Op::SLessThanEqual,
                [b, a],
            ) => {
                use Op::*;
                let is_signed =
                    matches!(op, SLessThan | SLessThanEqual | SGreaterThan | SGreaterThanEqual);
                let name = if is_signed { "signed_less" } else { "unsigned_less" };
                let less = self.int64_call(name, Type::BOOL, &[a.clone(), b.clone()]);
                let is_strict = matches!(op, ULessThan | SLessThan | UGreaterThan | SGreaterThan);
                return if is_strict { Ok(less) } else { text(format!("!{less}")) };
            }
            (Op::BitCount, [a]) => {
                let count = Value::text(Type::UINT, format!("dot(countOneBits({a}), vec2u(1u))"));
                return self.resize(&count, ty.vector()?.0, false);
            }
            (Op::BitReverse, [a]) => return text(format!("reverseBits({a}).yx")),
            (Op::SNegate, [_]) => "negate",
            (Op::IAdd, [_, _]) => "add",
            (Op::ISub, [_, _]) => "subtract",
            (Op::IMul, [_, _]) => "multiply",
            (Op::UDiv, [_, _]) => "unsigned_divide",
            (Op::UMod, [_, _]) => "unsigned_remainder",
            (Op::SDiv, [_, _]) => "signed_divide",
            (Op::SRem, [_, _]) => "signed_remainder",
            (Op::SMod, [_, _]) => "signed_modulo",
            (Op::ShiftLeftLogical, [_, _]) => "shift_left",
            (Op::ShiftRightLogical, [_, _]) => "shift_right",
            (Op::ShiftRightArithmetic, [_, _]) => "signed_shift_right",
            _ => unsupported!("this instruction on 64-bit integers"),
        };
        let mut arguments = operands.to_vec();
        if name.contains("shift") {
            arguments[1] = convert::word(&arguments[1])?;
        }
        Ok(self.int64_call(name, ty.clone(), &arguments))
    }

    /// A GLSL.std.450 function of 64-bit integers.
    pub(super) fn wide_function(
        &mut self,
        op: Glsl,
        ty: &Type,
        operands: &[Value],
    ) -> Result<Value> {
        self.each_component(ty, operands, |this, ty, parts| {
            let mut call = |name, arguments: &[Value]| this.int64_call(name, ty.clone(), arguments);
            Ok(match (op, parts) {
                (Glsl::SAbs, [_]) => call("abs", parts),
                (Glsl::SSign, [_]) => call("sign", parts),
                (Glsl::UMin, [_, _]) => call("unsigned_min", parts),
                (Glsl::UMax, [_, _]) => call("unsigned_max", parts),
                (Glsl::SMin, [_, _]) => call("signed_min", parts),
                (Glsl::SMax, [_, _]) => call("signed_max", parts),
                (Glsl::UClamp | Glsl::SClamp, [_, _, high]) => {
                    let is_signed = op == Glsl::SClamp;
                    let raised =
                        call(if is_signed { "signed_max" } else { "unsigned_max" }, &parts[..2]);
                    call(
                        if is_signed { "signed_min" } else { "unsigned_min" },
                        &[raised, high.clone()],
                    )
                }
                _ => unsupported!("GLSL.std.450 {op:?} on 64-bit integers"),
            })
        })
    }
}

/// The 64-bit integer with these words.
pub fn join(low: &Value, high: &Value) -> Value {
    match (low.literal(), high.literal()) {
        (Some(low), Some(high)) => {
            Value::of_bits(Kind::Int64, 1, [u64::from(high) << 32 | u64::from(low); 4])
        }
        _ => Value::call(Type::INT64, "vec2u", &[low.clone(), high.clone()]),
    }
}

/// The low and the high word of a 64-bit integer.
pub fn split(value: &Value) -> [Value; 2] {
    match value.component_bits(0) {
        Some(bits) => [bits as u32, (bits >> 32) as u32].map(Value::uint),
        None => ["x", "y"].map(|word| Value::text(Type::UINT, format!("{value}.{word}"))),
    }
}
