//! Reductions and scans across a subgroup, as calls of `vow_subgroup{n}` for each component.

use rspirv::spirv::{GroupOperation, Op};

use super::binary::Instruction;
use super::narrow::widen;
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use super::{invalid, unsupported};
use crate::Result;
use crate::shader::{Behaviour, GroupNumber, GroupOperator, GroupSpan, SubgroupArithmetic};

/// An instruction's operator, and whether it takes integers to have a sign.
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

impl Translator<'_> {
    pub(super) fn subgroup_arithmetic(
        &mut self,
        instruction: &Instruction,
        ty: &Type,
    ) -> Result<Value> {
        let Some((operator, is_signed)) = operator(instruction.op) else {
            unsupported!("this instruction");
        };
        let span = match instruction.enumerant(3, GroupOperation::from_u32)? {
            GroupOperation::Reduce => GroupSpan::Cluster(u32::MAX),
            GroupOperation::InclusiveScan => GroupSpan::Inclusive,
            GroupOperation::ExclusiveScan => GroupSpan::Exclusive,
            GroupOperation::ClusteredReduce => {
                GroupSpan::Cluster(self.module.literal(instruction.word(5)?)?)
            }
            other => unsupported!("group operation {other:?}"),
        };
        let kind = ty.vector()?.0;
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
            self.interface.behaviour |= Behaviour::INT64;
        }
        let (operation, listed) = (
            SubgroupArithmetic { operator, number, span },
            &mut self.interface.subgroup_arithmetic,
        );
        self.module.budget.spend(listed.len())?;
        let index = listed.iter().position(|it| *it == operation).unwrap_or_else(|| {
            listed.push(operation);
            listed.len() - 1
        });

        let (value, held) = (self.value(instruction.word(4)?)?.cast(ty)?, ty.with_kind(held));
        let value = match kind {
            Kind::Bool => Value::call(held.clone(), &held, &[value]),
            _ => widen(&value, is_signed).cast(&held)?,
        };
        let mut result = self.each_component(&held, &[value], |this, ty, parts| {
            this.body.effect(&Value::call(ty.clone(), format_args!("vow_subgroup{index}"), parts))
        })?;
        if kind == Kind::Bool {
            return Ok(Value::call(ty.clone(), ty, &[result]));
        }
        if is_signed && kind.is_narrow() {
            // A scan of nothing gives the bound of 32 bits, whose low bits are not the narrow one's.
            let most = kind.mask() / 2;
            let text = format!("clamp({result}, {held}(-{most} - 1), {held}({most}))");
            result = Value::text(held, text);
        }
        self.narrow(&result, kind)
    }
}
