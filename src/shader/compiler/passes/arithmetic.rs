//! Arithmetic, comparisons and derivatives, on the types that WGSL has.
//!
//! The opcode decides signedness, so operands are cast to what it means.

use rspirv::spirv::Op;

use super::conversions::resize;
use crate::Result;
use crate::shader::compiler::ir::Kind::{self, Bool, Float, Sint, Uint};
use crate::shader::compiler::ir::{
    Builder, Intrinsic, Purity, Shader, Statement, Type, Value, helper, numbers,
};
use crate::shader::compiler::unsupported;

/// How an instruction is written. A kind of `None` is that of the first operand.
#[derive(Clone, Copy)]
enum Form {
    Prefix(&'static str, Option<Kind>),
    Infix(&'static str, Option<Kind>),
    Comparison(&'static str, Option<Kind>),
    /// The negation of an ordered comparison, which therefore holds for a NaN.
    Unordered(&'static str),
    Shift(&'static str, Option<Kind>),
    Function(&'static str),
    Derivative(&'static str),
    Other,
}

fn form(op: Op) -> Form {
    use Form::*;
    match op {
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
        _ => Other,
    }
}

pub fn lower(shader: &mut Shader) -> Result<()> {
    shader.lower(|b, operation| match operation.intrinsic {
        Intrinsic::Arithmetic(op) => {
            arithmetic(b, op, &operation.result.ty, &operation.operands).map(Some)
        }
        _ => Ok(None),
    })
}

fn arithmetic(b: &mut Builder, op: Op, ty: &Type, operands: &[Value]) -> Result<Value> {
    let meant = |x: &Value, kind: Option<Kind>| x.as_kind(kind.unwrap_or(x.ty.vector()?.0));
    Ok(match (form(op), operands) {
        (Form::Prefix(symbol, kind), [x]) => meant(x, kind)?.prefix(symbol),
        (Form::Infix(symbol, kind), [x, y]) => {
            let x = meant(x, kind)?;
            let mut y = y.cast(&x.ty)?;
            if matches!(op, Op::UDiv | Op::SDiv | Op::UMod | Op::SRem) {
                // Dividing by zero is undefined, but WGSL would refuse the whole shader.
                y = hide_components(y.map_constant(|divisor| divisor.max(1)));
            }
            x.infix(symbol, y)
        }
        (Form::Comparison(symbol, kind), [x, y]) => {
            let x = meant(x, kind)?;
            x.compare(symbol, y.cast(&x.ty)?)
        }
        (Form::Unordered(symbol), [x, y]) => !x.compare(symbol, y.cast(&x.ty)?),
        (Form::Shift(symbol, kind), [x, bits]) => meant(x, kind)?
            .infix(symbol, hide_components(numbers::word(bits)?.map_constant(|it| it % 32))),
        (Form::Function(name), _) => Value::call(ty.clone(), name, operands),
        (Form::Derivative(name), [x]) => {
            b.note_derivatives()?;
            Value::impure(x.ty.clone(), name, Purity::Reads, operands)
        }
        _ => other(b, op, ty, operands)?,
    })
}

fn other(b: &mut Builder, op: Op, ty: &Type, operands: &[Value]) -> Result<Value> {
    use Op::*;
    Ok(match (op, operands) {
        (Select, [condition, yes, no]) => select(b, condition, yes, no)?,
        (
            VectorTimesScalar | MatrixTimesScalar | VectorTimesMatrix | MatrixTimesVector
            | MatrixTimesMatrix,
            [x, y],
        ) => Value { ty: ty.clone(), ..x.infix("*", y) },
        (OuterProduct, [x, y]) => {
            Value::compose(ty, &Vec::from_iter(y.parts()?.iter().map(|y| x * y)))?
        }
        (FRem, [x, y]) => x - y * (x / y).map("trunc", &[]),
        (FMod, [x, y]) => x - y * (x / y).map("floor", &[]),
        // Hosts disagree on what `!=` gives for a NaN.
        (FOrdNotEqual, [x, y]) => x.compare("<", y) | x.compare(">", y),
        (FUnordEqual, [x, y]) => !(x.compare("<", y) | x.compare(">", y)),
        (IsNan, [x]) => is_nan(b, x),
        (IsInf, [x]) if x.ty.kind() == Some(Kind::Double) => {
            helper::IS_INF_DOUBLE.call(b, ty, operands)
        }
        (IsInf, [_]) => helper::IS_INF.call(b, ty, operands),
        (QuantizeToF16, [x]) => helper::QUANTIZE.map(b, x),
        (SMod, [x, y]) => {
            helper::SIGNED_MOD.call(b, &ty.with_kind(Sint), &[x.as_kind(Sint)?, y.as_kind(Sint)?])
        }
        (IAddCarry | ISubBorrow | UMulExtended | SMulExtended, [x, y]) => {
            Value::compose(ty, &low_and_high(b, op, &x.as_kind(Uint)?, &y.as_kind(Uint)?))?
        }
        (BitCount, [x]) => resize(b, &x.map("countOneBits", &[]), ty.vector()?.0, false)?,
        (BitReverse, [x]) => x.map("reverseBits", &[]),
        (BitFieldInsert, [base, bits, offset, count]) => {
            let [offset, count] = bit_range(offset, count)?;
            base.cast(ty)?.map("insertBits", &[bits.cast(ty)?, offset, count])
        }
        (BitFieldSExtract, [base, offset, count]) => {
            base.as_kind(Sint)?.map("extractBits", &bit_range(offset, count)?)
        }
        (BitFieldUExtract, [base, offset, count]) => {
            base.as_kind(Uint)?.map("extractBits", &bit_range(offset, count)?)
        }
        _ => unsupported!("this instruction with {} operands", operands.len()),
    })
}

/// WGSL's `select` covers only scalars and vectors.
fn select(b: &mut Builder, condition: &Value, yes: &Value, no: &Value) -> Result<Value> {
    if matches!(yes.ty, Type::Vector(..)) {
        return Ok(condition.bitcast(Bool)?.select(yes, no.cast(&yes.ty)?));
    }
    let result = b.variable(no);
    b.when(condition.cast(&Type::BOOL)?, Statement::Assign(result.clone(), yes.cast(&no.ty)?));
    Ok(result)
}

pub fn is_nan(b: &mut Builder, value: &Value) -> Value {
    let helper =
        if value.ty.kind() == Some(Kind::Double) { helper::IS_NAN_DOUBLE } else { helper::IS_NAN };
    helper.call(b, &value.ty.with_kind(Bool), std::slice::from_ref(value))
}

fn low_and_high(b: &mut Builder, op: Op, x: &Value, y: &Value) -> [Value; 2] {
    let operands @ [x, y] = &[b.bind(x), b.bind(y)];
    match op {
        Op::IAddCarry => [x + y, (x + y).compare("<", x).convert(Uint)],
        Op::ISubBorrow => [x - y, x.compare("<", y).convert(Uint)],
        Op::UMulExtended => [x * y, helper::UNSIGNED_HIGH.call(b, &x.ty, operands)],
        _ => {
            let unsigned = helper::UNSIGNED_HIGH.call(b, &x.ty, operands);
            [x * y, unsigned - helper::SIGN_CORRECTION.call(b, &x.ty, operands)]
        }
    }
}

/// Keeps naga from judging the constant components of a vector that is built at run time.
fn hide_components(value: Value) -> Value {
    if value.is_constant() || value.ty.count().is_none() {
        return value;
    }
    value.infix("|", Value::zero(value.ty.clone()))
}

/// A bit field's offset and count, with constants kept within the word as WGSL demands.
fn bit_range(offset: &Value, count: &Value) -> Result<[Value; 2]> {
    let offset = numbers::word(offset)?.map_constant(|offset| offset.min(32));
    let room = 32 - offset.literal().unwrap_or(0);
    Ok([offset, numbers::word(count)?.map_constant(|count| count.min(room))])
}
