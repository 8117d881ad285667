//! Arithmetic, comparisons, conversions and derivatives.
//!
//! The opcode decides signedness, so operands are cast to what it means. WGSL evaluates constant
//! expressions when it creates a shader and refuses overflow, so no operation is written with
//! constants alone: it is folded here, or its first operand is pinned.

use rspirv::spirv::{FPRoundingMode, Op};

use super::binary::Instruction;
use super::fold::fold;
use super::translator::Translator;
use super::types::Kind::{self, Bool, Float, Sint, Uint};
use super::types::Type;
use super::value::Value;
use super::{convert, helper, invalid, unsupported};
use crate::Result;
use crate::shader::Behaviour;

/// How an instruction is written. A kind of `None` is that of the first operand.
#[derive(Clone, Copy)]
enum Form {
    Prefix(&'static str, Option<Kind>),
    Infix(&'static str, Option<Kind>),
    Comparison(&'static str, Option<Kind>),
    /// The negation of an ordered comparison, which therefore holds for a NaN.
    Unordered(&'static str),
    Shift(&'static str, Option<Kind>),
    Conversion,
    Function(&'static str),
    Derivative(&'static str),
    Other,
}

fn form(op: Op) -> Option<Form> {
    use Form::*;
    Some(match op {
        Op::SNegate => Prefix("-", Some(Sint)),
        Op::FNegate => Prefix("-", Some(Float)),
        Op::Not => Prefix("~", None),
        Op::LogicalNot => Prefix("!", Some(Bool)),
        Op::IAdd | Op::FAdd => Infix("+", None),
        Op::ISub | Op::FSub => Infix("-", None),
        Op::IMul | Op::FMul => Infix("*", None),
        Op::FDiv => Infix("/", Some(Float)),
        Op::UDiv => Infix("/", Some(Uint)),
        Op::SDiv => Infix("/", Some(Sint)),
        Op::UMod => Infix("%", Some(Uint)),
        Op::SRem => Infix("%", Some(Sint)),
        Op::BitwiseAnd | Op::LogicalAnd => Infix("&", None),
        Op::BitwiseOr | Op::LogicalOr => Infix("|", None),
        Op::BitwiseXor => Infix("^", None),
        Op::ShiftLeftLogical => Shift("<<", None),
        Op::ShiftRightLogical => Shift(">>", Some(Uint)),
        Op::ShiftRightArithmetic => Shift(">>", Some(Sint)),
        Op::IEqual | Op::PtrEqual | Op::LogicalEqual | Op::FOrdEqual => Comparison("==", None),
        Op::INotEqual | Op::PtrNotEqual | Op::LogicalNotEqual => Comparison("!=", None),
        Op::ULessThan => Comparison("<", Some(Uint)),
        Op::ULessThanEqual => Comparison("<=", Some(Uint)),
        Op::UGreaterThan => Comparison(">", Some(Uint)),
        Op::UGreaterThanEqual => Comparison(">=", Some(Uint)),
        Op::SLessThan => Comparison("<", Some(Sint)),
        Op::SLessThanEqual => Comparison("<=", Some(Sint)),
        Op::SGreaterThan => Comparison(">", Some(Sint)),
        Op::SGreaterThanEqual => Comparison(">=", Some(Sint)),
        Op::FOrdLessThan => Comparison("<", Some(Float)),
        Op::FOrdLessThanEqual => Comparison("<=", Some(Float)),
        Op::FOrdGreaterThan => Comparison(">", Some(Float)),
        Op::FOrdGreaterThanEqual => Comparison(">=", Some(Float)),
        Op::FUnordNotEqual => Unordered("=="),
        Op::FUnordLessThan => Unordered(">="),
        Op::FUnordLessThanEqual => Unordered(">"),
        Op::FUnordGreaterThan => Unordered("<="),
        Op::FUnordGreaterThanEqual => Unordered("<"),
        Op::ConvertSToF | Op::ConvertUToF | Op::ConvertFToS | Op::ConvertFToU => Conversion,
        Op::SConvert | Op::UConvert | Op::FConvert => Conversion,
        Op::Dot => Function("dot"),
        Op::Any => Function("any"),
        Op::All => Function("all"),
        Op::Transpose => Function("transpose"),
        Op::DPdx => Derivative("dpdx"),
        Op::DPdy => Derivative("dpdy"),
        Op::Fwidth => Derivative("fwidth"),
        Op::DPdxFine => Derivative("dpdxFine"),
        Op::DPdyFine => Derivative("dpdyFine"),
        Op::FwidthFine => Derivative("fwidthFine"),
        Op::DPdxCoarse => Derivative("dpdxCoarse"),
        Op::DPdyCoarse => Derivative("dpdyCoarse"),
        Op::FwidthCoarse => Derivative("fwidthCoarse"),
        Op::VectorTimesScalar
        | Op::MatrixTimesScalar
        | Op::VectorTimesMatrix
        | Op::MatrixTimesVector
        | Op::MatrixTimesMatrix
        | Op::OuterProduct
        | Op::SMod
        | Op::FRem
        | Op::FMod
        | Op::FOrdNotEqual
        | Op::FUnordEqual
        | Op::IsNan
        | Op::IsInf
        | Op::QuantizeToF16
        | Op::Bitcast
        | Op::Select
        | Op::IAddCarry
        | Op::ISubBorrow
        | Op::UMulExtended
        | Op::SMulExtended
        | Op::BitCount
        | Op::BitReverse
        | Op::BitFieldInsert
        | Op::BitFieldSExtract
        | Op::BitFieldUExtract => Other,
        _ => return None,
    })
}

/// Casts an operand to the signedness that its instruction means.
pub fn as_kind(value: &Value, kind: Option<Kind>) -> Result<Value> {
    let (own_kind, size) = value.ty.vector()?;
    let kind = kind.filter(|&kind| (kind, own_kind) != (Float, Kind::Double));
    value.cast(&Type::Vector(kind.unwrap_or(own_kind), size))
}

impl Translator<'_> {
    pub(super) fn arithmetic(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let op = instruction.op;
        if form(op).is_none() {
            unsupported!("this instruction");
        }
        let mut operands = self.operands(instruction.rest(2))?;
        if let (Op::FConvert, Some(Kind::Half), [value]) = (op, ty.kind(), &operands[..]) {
            match self.module.annotations.of(instruction.word(1)?).rounding {
                Some(FPRoundingMode::RTZ) => return self.truncate_to_half(value, ty),
                Some(_) => self.interface.behaviour |= Behaviour::EXACT_HALVES,
                None => {}
            }
        }
        if let Some(constant) = fold(op, ty, &operands) {
            return Ok(constant);
        }
        if op != Op::Bitcast {
            self.prepare_operands(instruction, &mut operands)?;
        }
        self.operate(op, ty, operands)
    }

    /// One step of a longer computation, as an operand of type `ty`.
    pub(super) fn evaluate(&mut self, op: Op, ty: &Type, operands: &[Value]) -> Result<Value> {
        let result = self.operate(op, ty, operands.to_vec())?.cast(ty)?;
        self.body.bind(result)
    }

    /// An operation on numbers of any width. The result may differ from `ty` in signedness.
    pub(super) fn operate(&mut self, op: Op, ty: &Type, mut operands: Vec<Value>) -> Result<Value> {
        let Some(form) = form(op) else { unsupported!("this instruction") };
        if let Some(constant) = fold(op, ty, &operands) {
            return Ok(constant);
        }
        if let (Op::Bitcast, [value]) = (op, &operands[..]) {
            return self.bitcast(value, ty);
        }
        self.pin_constants(&mut operands)?;
        match (form, operands.first().and_then(|first| first.ty.kind()), &operands[..]) {
            (Form::Conversion, _, [value]) => self.convert(op, ty, value),
            (_, Some(Kind::Int64), _) => self.wide_arithmetic(op, ty, &operands),
            (_, Some(kind), _) if kind.is_narrow() => self.narrow_arithmetic(op, ty, &operands),
            _ => self.native_arithmetic(op, form, ty, &operands),
        }
    }

    /// An operation on types that WGSL has.
    fn native_arithmetic(
        &mut self,
        op: Op,
        form: Form,
        ty: &Type,
        operands: &[Value],
    ) -> Result<Value> {
        let booleans = |a: &Value| Ok::<_, crate::Error>(Type::Vector(Bool, a.ty.vector()?.1));
        Ok(match (form, operands) {
            (Form::Prefix(operator, kind), [a]) => {
                let a = as_kind(a, kind)?;
                Value::text(a.ty.clone(), format!("{operator}{a}"))
            }
            (Form::Infix(operator, kind), [a, b]) => {
                let a = as_kind(a, kind)?;
                let mut b = b.cast(&a.ty)?;
                if matches!(op, Op::UDiv | Op::SDiv | Op::UMod | Op::SRem) {
                    // Dividing by zero is undefined, but WGSL would refuse the whole shader.
                    b = hide_components(b.map_constant(|divisor| divisor.max(1)));
                }
                Value::text(a.ty.clone(), format!("{a} {operator} {b}"))
            }
            (Form::Comparison(operator, kind), [a, b]) => {
                let a = as_kind(a, kind)?;
                Value::text(booleans(&a)?, format!("{a} {operator} {}", b.cast(&a.ty)?))
            }
            (Form::Unordered(operator), [a, b]) => {
                Value::text(booleans(a)?, format!("!({a} {operator} {})", b.cast(&a.ty)?))
            }
            (Form::Shift(operator, kind), [a, b]) => {
                let a = as_kind(a, kind)?;
                let b = hide_components(convert::word(b)?.map_constant(|shift| shift % 32));
                Value::text(a.ty.clone(), format!("{a} {operator} {b}"))
            }
            (Form::Function(name), _) => Value::call(ty.clone(), name, operands),
            (Form::Derivative(name), [a]) => {
                self.note_derivatives()?;
                Value::call(a.ty.clone(), name, operands)
            }
            (Form::Other, _) => self.other_arithmetic(op, ty, operands)?,
            _ => invalid!("it cannot take {} operands", operands.len()),
        })
    }

    fn other_arithmetic(&mut self, op: Op, ty: &Type, operands: &[Value]) -> Result<Value> {
        let text = |text: String| Ok(Value::text(ty.clone(), text));
        match (op, operands) {
            (Op::Select, [condition, a, b]) => self.select(condition, a, b),
            (
                Op::VectorTimesScalar
                | Op::MatrixTimesScalar
                | Op::VectorTimesMatrix
                | Op::MatrixTimesVector
                | Op::MatrixTimesMatrix,
                [a, b],
            ) => text(format!("{a} * {b}")),
            (Op::OuterProduct, [a, b]) => {
                let column = |b: &Value| Value::text(a.ty.clone(), format!("{a} * {b}"));
                let columns: Vec<_> = b.parts()?.iter().map(column).collect();
                self.module.aggregates.compose(ty, &columns)
            }
            (Op::FRem, [a, b]) => text(format!("{a} - {b} * trunc({a} / {b})")),
            (Op::FMod, [a, b]) => text(format!("{a} - {b} * floor({a} / {b})")),
            // Hosts disagree on what `!=` gives for a NaN.
            (Op::FOrdNotEqual, [a, b]) => text(format!("({a} < {b}) | ({a} > {b})")),
            (Op::FUnordEqual, [a, b]) => text(format!("!(({a} < {b}) | ({a} > {b}))")),
            (Op::IsNan | Op::IsInf, [a]) => self.is_non_finite(op == Op::IsNan, a),
            (Op::QuantizeToF16, [_]) => self.helper(&helper::QUANTIZE, ty, operands),
            (Op::SMod, [a, b]) => {
                let a = as_kind(a, Some(Sint))?;
                self.helper(&helper::SIGNED_MOD, &a.ty, &[a.clone(), b.cast(&a.ty)?])
            }
            (Op::IAddCarry | Op::ISubBorrow | Op::UMulExtended | Op::SMulExtended, [a, b]) => {
                self.extended_arithmetic(op, ty, a, b)
            }
            (Op::BitCount, [a]) => self.resize(
                &Value::call(a.ty.clone(), "countOneBits", operands),
                ty.vector()?.0,
                false,
            ),
            (Op::BitReverse, [a]) => Ok(Value::call(a.ty.clone(), "reverseBits", operands)),
            (Op::BitFieldInsert, [base, bits, offset, count]) => {
                let [offset, count] = bit_range(offset, count)?;
                let arguments = [base.cast(ty)?, bits.cast(ty)?, offset, count];
                Ok(Value::call(ty.clone(), "insertBits", &arguments))
            }
            (Op::BitFieldSExtract | Op::BitFieldUExtract, [base, offset, count]) => {
                let base =
                    as_kind(base, Some(if op == Op::BitFieldSExtract { Sint } else { Uint }))?;
                let [offset, count] = bit_range(offset, count)?;
                Ok(Value::call(base.ty.clone(), "extractBits", &[base, offset, count]))
            }
            _ => invalid!("it cannot take {} operands", operands.len()),
        }
    }

    /// Whether each component is a NaN, or else whether it is infinite.
    pub(super) fn is_non_finite(&mut self, nan: bool, value: &Value) -> Result<Value> {
        let ty = value.ty.with_kind(Bool);
        if value.ty.kind() != Some(Kind::Double) {
            let helper = if nan { &helper::IS_NAN } else { &helper::IS_INF };
            return self.helper(helper, &ty, std::slice::from_ref(value));
        }
        let constant = |bits| Value::of_bits(Kind::Int64, 1, [bits; 4]);
        self.each_component(&ty, std::slice::from_ref(value), |this, ty, parts| {
            let bits = this.evaluate(Op::Bitcast, &Type::INT64, parts)?;
            let magnitude =
                this.evaluate(Op::BitwiseAnd, &Type::INT64, &[bits, constant(u64::MAX >> 1)])?;
            let op = if nan { Op::UGreaterThan } else { Op::IEqual };
            this.operate(op, ty, vec![magnitude, constant(f64::INFINITY.to_bits())])
        })
    }

    /// An operation whose result is a structure of the low and the high word.
    fn extended_arithmetic(&mut self, op: Op, ty: &Type, a: &Value, b: &Value) -> Result<Value> {
        let a = self.body.bind(as_kind(a, Some(Uint))?)?;
        let b = self.body.bind(b.cast(&a.ty)?)?;
        let words = &a.ty;
        let (low, high) = match op {
            Op::IAddCarry => (format!("{a} + {b}"), format!("{words}({a} + {b} < {a})")),
            Op::ISubBorrow => (format!("{a} - {b}"), format!("{words}({a} < {b})")),
            _ => {
                let operands = [a.clone(), b.clone()];
                let mut high = self.helper(&helper::UNSIGNED_HIGH, words, &operands)?.to_string();
                if op == Op::SMulExtended {
                    let correction = self.helper(&helper::SIGN_CORRECTION, words, &operands)?;
                    high = format!("{high} - {correction}");
                }
                (format!("{a} * {b}"), high)
            }
        };
        let parts = [low, high].map(|text| Value::text(words.clone(), text));
        self.module.aggregates.compose(ty, &parts)
    }
}

/// Keeps naga from judging the constant components of a vector that is built at run time.
fn hide_components(value: Value) -> Value {
    if value.is_constant() || value.ty.count().is_none() {
        return value;
    }
    Value::text(value.ty.clone(), format!("({value} | {}())", value.ty))
}

/// A bit field's offset and count, with constants kept within the word as WGSL demands.
fn bit_range(offset: &Value, count: &Value) -> Result<[Value; 2]> {
    let offset = convert::word(offset)?.map_constant(|offset| offset.min(32));
    let room = 32 - offset.literal().unwrap_or(0);
    Ok([offset, convert::word(count)?.map_constant(|count| count.min(room))])
}
