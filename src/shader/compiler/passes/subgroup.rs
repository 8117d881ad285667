//! Subgroup instructions and built-ins.
//!
//! They are built on the few functions that the entry point provides, which suit any size of
//! subgroup. A value of any type goes from lane to lane a word at a time.

use rspirv::spirv::{BuiltIn, Op};

use super::{bits, narrow};
use crate::Result;
use crate::shader::compiler::ir::numbers::{widen, word};
use crate::shader::compiler::ir::{Builder, Intrinsic, Kind, Shader, Type, Value, helper};
use crate::shader::compiler::{invalid, unsupported};
use crate::shader::{
    Behaviour, BuiltIns, GroupNumber, GroupOperator, GroupSpan, Stage, SubgroupArithmetic,
};

const BALLOT: Type = Type::Vector(Kind::Uint, 4);

pub fn lower(shader: &mut Shader) -> Result<()> {
    shader.lower(|b, operation| {
        let Intrinsic::Subgroup(op, span) = operation.intrinsic else { return Ok(None) };
        let (ty, [own, _]) = (&operation.result.ty, invocation_and_size(b));
        let result = match (operator(op), &operation.operands[..]) {
            (Some(operator), [value]) => arithmetic(b, operator, span, &value.cast(ty)?),
            (_, []) if op == Op::GroupNonUniformElect => Ok(own.compare("==", first_lane(b))),
            (_, [value]) => vote_or_count(b, op, span, value),
            (_, [value, index]) => with_index(b, op, span, value, word(index)?.cast(&Type::UINT)?),
            _ => invalid!("an operand is missing"),
        };
        result.map(Some)
    })
}

fn invocation_and_size(b: &mut Builder) -> [Value; 2] {
    [b.built_in(BuiltIns::SUBGROUP, Type::UINT, "vow_subgroup_invocation"), constant(b, "lanes")]
}

/// The entry point's `vow_{name}`, as a value that WGSL knows to be uniform but does not fold.
pub fn constant(b: &mut Builder, name: &str) -> Value {
    b.shader.interface.built_ins |= BuiltIns::SUBGROUP;
    b.shader.helpers.declare(name, || format!("() -> u32 {{\n  return vow_{name};"));
    Value::call(Type::UINT, name, &[])
}

/// The value of a built-in that is a mask of invocations.
pub fn mask(b: &mut Builder, built_in: BuiltIn) -> Value {
    let [own, size] = invocation_and_size(b);
    let (start, end) = match built_in {
        BuiltIn::SubgroupEqMask => (own.clone(), own + 1),
        BuiltIn::SubgroupGeMask => (own, size),
        BuiltIn::SubgroupGtMask => (own + 1, size),
        BuiltIn::SubgroupLeMask => (0.into(), own + 1),
        _ => (0.into(), own),
    };
    bits_below(b, start) ^ bits_below(b, end)
}

fn vote_or_count(b: &mut Builder, op: Op, span: GroupSpan, value: &Value) -> Result<Value> {
    let [own, size] = invocation_and_size(b);
    Ok(match op {
        Op::GroupNonUniformAll => !vote(b, "any", Type::BOOL, &!value)?,
        Op::GroupNonUniformAny => vote(b, "any", Type::BOOL, value)?,
        Op::GroupNonUniformBallot => vote(b, "ballot", BALLOT, value)?,
        Op::GroupNonUniformAllEqual => {
            let equal = if value.ty.vector()?.0.is_float() { Op::FOrdEqual } else { Op::IEqual };
            let first = vote_or_count(b, Op::GroupNonUniformBroadcastFirst, span, value)?;
            let operands = [value.clone(), b.bind(first)];
            let is_equal = b.arithmetic(equal, &value.ty.with_kind(Kind::Bool), &operands);
            !vote(b, "any", Type::BOOL, &!Value::call(Type::BOOL, "all", &[is_equal]))?
        }
        // lavapipe 22.3 aborts if it broadcasts a float, but can shuffle one.
        Op::GroupNonUniformBroadcastFirst => {
            let first = first_lane(b);
            exchange(b, "shuffle", value, first)?
        }
        Op::GroupNonUniformInverseBallot => {
            helper::BALLOT_BIT.call(b, &Type::BOOL, &[value.clone(), own])
        }
        Op::GroupNonUniformBallotBitCount => {
            let end = match span {
                GroupSpan::Cluster(_) => size,
                GroupSpan::Inclusive => own + 1,
                GroupSpan::Exclusive => own,
            };
            let counts = (value & bits_below(b, end)).map("countOneBits", &[]);
            Value::call(Type::UINT, "dot", &[counts, Value::constant(Kind::Uint, 4, [1; 4])])
        }
        Op::GroupNonUniformBallotFindLSB | Op::GroupNonUniformBallotFindMSB => {
            let is_lowest = op == Op::GroupNonUniformBallotFindLSB;
            let find = if is_lowest { helper::BALLOT_LOWEST } else { helper::BALLOT_HIGHEST };
            let bits = value & bits_below(b, size);
            find.call(b, &Type::UINT, &[bits])
        }
        _ => unsupported!("this instruction"),
    })
}

fn with_index(
    b: &mut Builder,
    op: Op,
    span: GroupSpan,
    value: &Value,
    index: Value,
) -> Result<Value> {
    let [own, size] = invocation_and_size(b);
    let (function, lane) = match (op, span) {
        (Op::GroupNonUniformBallotBitExtract, _) => {
            return Ok(helper::BALLOT_BIT.call(b, &Type::BOOL, &[value.clone(), index]));
        }
        (Op::GroupNonUniformBroadcast | Op::GroupNonUniformShuffle, _) => ("shuffle", index),
        (Op::GroupNonUniformShuffleXor, _) => ("shuffle", own ^ index),
        (Op::GroupNonUniformShuffleUp, _) => ("shuffle", own - index),
        (Op::GroupNonUniformShuffleDown, _) => ("shuffle", own + index),
        (Op::GroupNonUniformRotateKHR, GroupSpan::Cluster(cluster)) => {
            let within = if cluster == u32::MAX { size } else { cluster.into() } - 1;
            ("shuffle", (&own & !&within) | ((&own + index) & within))
        }
        (Op::GroupNonUniformQuadBroadcast, _) => ("quad", own ^ index),
        (Op::GroupNonUniformQuadSwap, _) if matches!(index.literal(), Some(0..3)) => {
            ("quad", index + 1)
        }
        _ => unsupported!("this instruction with this operand"),
    };
    if function == "quad" && b.stage() == Stage::Fragment {
        b.note_derivatives()?;
    }
    exchange(b, function, value, lane)
}

fn bits_below(b: &mut Builder, end: Value) -> Value {
    helper::BITS_BELOW.call(b, &BALLOT, &[end])
}

fn vote(b: &mut Builder, function: &str, ty: Type, predicate: &Value) -> Result<Value> {
    Ok(b.effect(ty, &format!("vow_subgroup_{function}"), &[predicate.cast(&Type::BOOL)?]))
}

fn first_lane(b: &mut Builder) -> Value {
    b.effect(Type::UINT, "vow_subgroup_first", &[])
}

/// Gets `value` from the invocation that `vow_subgroup_{function}` finds by `lane`.
fn exchange(b: &mut Builder, function: &str, value: &Value, lane: Value) -> Result<Value> {
    let (name, lane) = (format!("vow_subgroup_{function}"), b.bind(lane));
    let words = bits::pack(b, value)?
        .into_iter()
        .map(|word| b.effect(Type::UINT, &name, &[word, lane.clone()]));
    let words = Vec::from_iter(words);
    bits::unpack(b, &words, 0, &value.ty)
}

/// The operator of a reduction or scan, and whether it takes integers to have a sign.
fn operator(op: Op) -> Option<(GroupOperator, bool)> {
    use {GroupOperator::*, Op::*};
    Some(match op {
        GroupNonUniformIAdd | GroupNonUniformFAdd => (Add, false),
        GroupNonUniformIMul | GroupNonUniformFMul => (Mul, false),
        GroupNonUniformUMin | GroupNonUniformFMin => (Min, false),
        GroupNonUniformUMax | GroupNonUniformFMax => (Max, false),
        GroupNonUniformSMin => (Min, true),
        GroupNonUniformSMax => (Max, true),
        GroupNonUniformBitwiseAnd | GroupNonUniformLogicalAnd => (And, false),
        GroupNonUniformBitwiseOr | GroupNonUniformLogicalOr => (Or, false),
        GroupNonUniformBitwiseXor | GroupNonUniformLogicalXor => (Xor, false),
        _ => return None,
    })
}

/// A reduction or scan, as a call of `vow_subgroup{n}` for each component.
fn arithmetic(
    b: &mut Builder,
    (operator, is_signed): (GroupOperator, bool),
    span: GroupSpan,
    value: &Value,
) -> Result<Value> {
    let (kind, size) = value.ty.vector()?;
    let (number, held) = match (kind, is_signed) {
        (Kind::Int64, false) => (GroupNumber::Uint64, kind),
        (Kind::Int64, true) => (GroupNumber::Sint64, kind),
        (Kind::Double, _) => (GroupNumber::Double, kind),
        (Kind::Half | Kind::Float, _) => (GroupNumber::Float, Kind::Float),
        (_, true) => (GroupNumber::Sint, Kind::Sint),
        (_, false) => (GroupNumber::Uint, Kind::Uint),
    };
    if kind.is_float()
        && matches!(operator, GroupOperator::And | GroupOperator::Or | GroupOperator::Xor)
    {
        invalid!("it takes no floats");
    }
    if kind == Kind::Int64 {
        b.note(Behaviour::INT64);
    }
    b.spend(b.shader.interface.subgroup_arithmetic.len())?;
    let index = super::position_or_push(
        &mut b.shader.interface.subgroup_arithmetic,
        SubgroupArithmetic { operator, number, span },
    );
    let value = if kind == Kind::Bool {
        value.convert(held)
    } else {
        widen(value, is_signed).as_kind(held)?
    };
    let call = |b: &mut Builder, ty: &Type, parts: &[Value]| {
        Ok(b.effect(ty.clone(), &format!("vow_subgroup{index}"), parts))
    };
    let mut result = b.each_component(&value.ty.clone(), &[value], call)?;
    if kind == Kind::Bool {
        return Ok(result.convert(kind));
    }
    if is_signed && kind.is_narrow() {
        // A scan of nothing gives the bound of 32 bits, whose low bits are not the narrow one's.
        let most = kind.mask() / 2;
        result = result
            .map("clamp", &[!most, most].map(|bound| Value::constant(held, size, [bound; 4])));
    }
    narrow::narrow(b, &result, kind)
}
