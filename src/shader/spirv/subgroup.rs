//! Subgroup instructions and built-ins.
//!
//! They are built on the few functions that the entry point provides, which suit any size of
//! subgroup. A value of any type goes from lane to lane a word at a time.

use rspirv::spirv::{BuiltIn, GroupOperation, Op};

use super::binary::Instruction;
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use super::{convert, helper, invalid, unsupported};
use crate::Result;
use crate::shader::{BuiltIns, Stage};

const BALLOT: Type = Type::Vector(Kind::Uint, 4);
const SIZE: &str = "vow_subgroup_size";
const INVOCATION: &str = "vow_subgroup_invocation";
const NEXT_INVOCATION: &str = "vow_subgroup_invocation + 1u";

pub fn is_subgroup_operation(op: Op) -> bool {
    (Op::GroupNonUniformElect..=Op::GroupNonUniformQuadSwap).contains(&op)
        || op == Op::GroupNonUniformRotateKHR
}

impl Translator<'_> {
    pub(super) fn subgroup(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        self.interface.built_ins |= BuiltIns::SUBGROUP;
        let op = instruction.op;
        if op == Op::GroupNonUniformElect {
            return Ok(Value::text(Type::BOOL, format!("{INVOCATION} == {}", self.first_lane()?)));
        }
        if (Op::GroupNonUniformIAdd..=Op::GroupNonUniformLogicalXor).contains(&op) {
            return self.subgroup_arithmetic(instruction, ty);
        }
        let is_quad = matches!(op, Op::GroupNonUniformQuadBroadcast | Op::GroupNonUniformQuadSwap);
        if is_quad && self.module.stage == Stage::Fragment {
            self.note_derivatives()?;
        }
        let has_group_operation = op == Op::GroupNonUniformBallotBitCount;
        let value = self.value(instruction.word(3 + usize::from(has_group_operation))?)?;
        let index =
            |this: &Self| convert::word(&this.value(instruction.word(4)?)?)?.cast(&Type::UINT);
        let invocation = Value::text(Type::UINT, INVOCATION);
        match op {
            Op::GroupNonUniformAll => self.all(&value),
            Op::GroupNonUniformAny => self.vote("any", Type::BOOL, &value),
            Op::GroupNonUniformBallot => self.vote("ballot", BALLOT, &value),
            Op::GroupNonUniformAllEqual => {
                let (kind, first) = (value.ty.vector()?.0, self.first_lane()?);
                let equal = if kind.is_float() { Op::FOrdEqual } else { Op::IEqual };
                let first = self.shuffle(&value, first.to_string())?;
                let first = self.body.bind(first)?;
                let is_equal =
                    self.evaluate(equal, &value.ty.with_kind(Kind::Bool), &[value, first])?;
                self.all(&Value::call(Type::BOOL, "all", &[is_equal]))
            }
            // lavapipe 22.3 aborts if it broadcasts a float, but can shuffle one.
            Op::GroupNonUniformBroadcastFirst => {
                let first = self.first_lane()?;
                self.shuffle(&value, first.to_string())
            }
            Op::GroupNonUniformBroadcast | Op::GroupNonUniformShuffle => {
                self.shuffle(&value, index(self)?.to_string())
            }
            Op::GroupNonUniformQuadBroadcast => {
                self.exchange("quad", &value, format!("{INVOCATION} ^ {}", index(self)?))
            }
            Op::GroupNonUniformQuadSwap => match index(self)?.literal() {
                Some(direction @ 0..3) => {
                    self.exchange("quad", &value, format!("{}u", direction + 1))
                }
                _ => invalid!("its direction is unknown"),
            },
            Op::GroupNonUniformShuffleXor => {
                self.shuffle(&value, format!("{INVOCATION} ^ {}", index(self)?))
            }
            Op::GroupNonUniformShuffleUp => {
                self.shuffle(&value, format!("{INVOCATION} - {}", index(self)?))
            }
            Op::GroupNonUniformShuffleDown => {
                self.shuffle(&value, format!("{INVOCATION} + {}", index(self)?))
            }
            Op::GroupNonUniformRotateKHR => {
                let within = match instruction.operands.get(5) {
                    Some(&cluster) => format!("{}u", self.module.literal(cluster)?.wrapping_sub(1)),
                    None => format!("({SIZE} - 1u)"),
                };
                let moved = format!("({INVOCATION} + {}) & {within}", index(self)?);
                self.shuffle(&value, format!("({INVOCATION} & ~{within}) | ({moved})"))
            }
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

    fn vote(&mut self, function: &str, ty: Type, predicate: &Value) -> Result<Value> {
        let arguments = [predicate.cast(&Type::BOOL)?];
        self.body.effect(&Value::call(ty, format_args!("vow_subgroup_{function}"), &arguments))
    }

    fn all(&mut self, predicate: &Value) -> Result<Value> {
        let dissent = Value::text(Type::BOOL, format!("!{}", predicate.cast(&Type::BOOL)?));
        Ok(Value::text(Type::BOOL, format!("!{}", self.vote("any", Type::BOOL, &dissent)?)))
    }

    fn first_lane(&mut self) -> Result<Value> {
        self.body.effect(&Value::text(Type::UINT, "vow_subgroup_first()"))
    }

    fn shuffle(&mut self, value: &Value, lane: String) -> Result<Value> {
        self.exchange("shuffle", value, lane)
    }

    /// Gets `value` from the invocation that `vow_subgroup_{function}` finds by `lane`.
    fn exchange(&mut self, function: &str, value: &Value, lane: String) -> Result<Value> {
        let lane = self.body.bind(Value::text(Type::UINT, lane))?;
        let words = self.pack_words(value)?.into_iter().map(|word| {
            self.body.effect(&Value::call(
                Type::UINT,
                format_args!("vow_subgroup_{function}"),
                &[word, lane.clone()],
            ))
        });
        let words = words.collect::<Result<Vec<_>>>()?;
        self.unpack_words(&words, 0, &value.ty)
    }
}
