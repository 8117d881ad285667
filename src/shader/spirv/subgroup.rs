//! Subgroup instructions and built-ins.
//!
//! The basic ones use what the entry point provides, which suits subgroups of one invocation too.
//! Votes, ballots, shuffles and quad operations become WGSL's own, which need a host that has them.

use rspirv::spirv::{BuiltIn, GroupOperation, Op};

use super::binary::Instruction;
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use super::{helper, invalid, unsupported};
use crate::Result;
use crate::shader::{Behaviour, BuiltIns};

const BALLOT: Type = Type::Vector(Kind::Uint, 4);
const SIZE: &str = "vow_subgroup_size";
const INVOCATION: &str = "vow_subgroup_invocation";
const NEXT_INVOCATION: &str = "vow_subgroup_invocation + 1u";

impl Translator<'_> {
    pub(super) fn subgroup(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        self.interface.built_ins |= BuiltIns::SUBGROUP;
        let op = instruction.op;
        if op == Op::GroupNonUniformElect {
            return Ok(Value::text(Type::BOOL, "vow_subgroup_elect()"));
        }
        self.interface.behaviour |= Behaviour::SHARES_IN_SUBGROUP;
        let has_group_operation = op == Op::GroupNonUniformBallotBitCount;
        let value = self.value(instruction.word(3 + usize::from(has_group_operation))?)?;
        let index = |this: &Self| this.value(instruction.word(4)?)?.cast(&Type::UINT);
        let invocation = Value::text(Type::UINT, INVOCATION);
        match op {
            Op::GroupNonUniformAll => self.share("subgroupAll", Type::BOOL, &value),
            Op::GroupNonUniformAny => self.share("subgroupAny", Type::BOOL, &value),
            Op::GroupNonUniformBallot => self.share("subgroupBallot", BALLOT, &value),
            Op::GroupNonUniformAllEqual => {
                let first = self.broadcast_first(&value)?;
                let is_equal = Value::text(Type::BOOL, format!("all({value} == {first})"));
                self.share("subgroupAll", Type::BOOL, &is_equal)
            }
            Op::GroupNonUniformBroadcastFirst => self.broadcast_first(&value),
            // WGSL's broadcasts take only constant indices.
            Op::GroupNonUniformBroadcast | Op::GroupNonUniformShuffle => {
                self.exchange("subgroupShuffle", &value, Some(index(self)?))
            }
            Op::GroupNonUniformQuadBroadcast => {
                let source = format!("({INVOCATION} & ~3u) | {}", index(self)?);
                self.exchange("subgroupShuffle", &value, Some(Value::text(Type::UINT, source)))
            }
            Op::GroupNonUniformShuffleXor => {
                self.exchange("subgroupShuffleXor", &value, Some(index(self)?))
            }
            Op::GroupNonUniformShuffleUp => {
                self.exchange("subgroupShuffleUp", &value, Some(index(self)?))
            }
            Op::GroupNonUniformShuffleDown => {
                self.exchange("subgroupShuffleDown", &value, Some(index(self)?))
            }
            Op::GroupNonUniformQuadSwap => match index(self)?.literal() {
                Some(0) => self.exchange("quadSwapX", &value, None),
                Some(1) => self.exchange("quadSwapY", &value, None),
                Some(2) => self.exchange("quadSwapDiagonal", &value, None),
                _ => invalid!("its direction is unknown"),
            },
            Op::GroupNonUniformInverseBallot => {
                self.helper(&helper::BALLOT_BIT, ty, &[value, invocation])
            }
            Op::GroupNonUniformBallotBitExtract => {
                self.helper(&helper::BALLOT_BIT, ty, &[value, index(self)?])
            }
            Op::GroupNonUniformBallotBitCount => {
                let end = match instruction.enumerant(3, GroupOperation::from_u32)? {
                    GroupOperation::Reduce => SIZE,
                    GroupOperation::InclusiveScan => NEXT_INVOCATION,
                    GroupOperation::ExclusiveScan => INVOCATION,
                    other => unsupported!("group operation {other:?}"),
                };
                let mask = self.bits_below(end)?;
                Ok(Value::text(
                    Type::UINT,
                    format!("dot(countOneBits({value} & {mask}), vec4u(1u))"),
                ))
            }
            Op::GroupNonUniformBallotFindLSB | Op::GroupNonUniformBallotFindMSB => {
                let is_lowest = op == Op::GroupNonUniformBallotFindLSB;
                let find = if is_lowest { &helper::BALLOT_LOWEST } else { &helper::BALLOT_HIGHEST };
                let bits = Value::text(BALLOT, format!("{value} & {}", self.bits_below(SIZE)?));
                self.helper(find, &Type::UINT, &[bits])
            }
            _ => unsupported!("this instruction"),
        }
    }

    /// The value of a built-in that is a mask of invocations.
    pub(super) fn subgroup_mask(&mut self, built_in: BuiltIn) -> Result<Value> {
        let (start, end) = match built_in {
            BuiltIn::SubgroupEqMask => (INVOCATION, NEXT_INVOCATION),
            BuiltIn::SubgroupGeMask => (INVOCATION, SIZE),
            BuiltIn::SubgroupGtMask => (NEXT_INVOCATION, SIZE),
            BuiltIn::SubgroupLeMask => ("0u", NEXT_INVOCATION),
            _ => ("0u", INVOCATION),
        };
        self.interface.built_ins |= BuiltIns::SUBGROUP;
        Ok(Value::text(BALLOT, format!("{} ^ {}", self.bits_below(start)?, self.bits_below(end)?)))
    }

    fn bits_below(&mut self, end: &str) -> Result<Value> {
        self.helper(&helper::BITS_BELOW, &BALLOT, &[Value::text(Type::UINT, end)])
    }

    fn share(&mut self, function: &str, ty: Type, predicate: &Value) -> Result<Value> {
        self.body.effect(&Value::call(ty, function, &[predicate.cast(&Type::BOOL)?]))
    }

    /// lavapipe 22.3 aborts if it broadcasts a float, even one cast to an integer, but can shuffle it.
    fn broadcast_first(&mut self, value: &Value) -> Result<Value> {
        let first = Value::text(Type::UINT, format!("subgroupBroadcastFirst({INVOCATION})"));
        self.exchange("subgroupShuffle", value, Some(first))
    }

    /// Gets `value` from another invocation. WGSL can exchange only numbers.
    fn exchange(&mut self, function: &str, value: &Value, index: Option<Value>) -> Result<Value> {
        let (kind, size) = value.ty.vector()?;
        let convert = |value, ty: Type| match kind {
            Kind::Bool => Value::call(ty.clone(), ty, &[value]),
            _ => value,
        };
        let mut arguments = vec![convert(value.clone(), Type::Vector(Kind::Uint, size))];
        arguments.extend(index);
        let result =
            self.body.effect(&Value::call(arguments[0].ty.clone(), function, &arguments))?;
        Ok(convert(result, value.ty.clone()))
    }
}
