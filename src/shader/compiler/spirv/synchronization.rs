//! Reads the instructions by which invocations meet: barriers, atomics and subgroup operations.

use rspirv::spirv::{GroupOperation, MemorySemantics as Semantics, Op, Scope};

use super::binary::Instruction;
use super::{Item, Reader};
use crate::Result;
use crate::shader::compiler::ir::{ACQUIRING, Intrinsic, Kind, RELEASING, Type, Value};
use crate::shader::compiler::{invalid, unsupported};
use crate::shader::{AtomicOperation, GroupSpan};

pub fn is_atomic(op: Op) -> bool {
    (Op::AtomicLoad..=Op::AtomicXor).contains(&op) || op == Op::AtomicFAddEXT
}

pub fn is_subgroup_operation(op: Op) -> bool {
    (Op::GroupNonUniformElect..=Op::GroupNonUniformQuadSwap).contains(&op)
        || op == Op::GroupNonUniformRotateKHR
}

impl Reader<'_> {
    pub(super) fn barrier(&mut self, instruction: &Instruction) -> Result<()> {
        if instruction.op == Op::MemoryBarrier {
            return self.fence(instruction, 0, Semantics::all());
        }
        let (execution, memory) = (self.scope(instruction, 0)?, self.scope(instruction, 1)?);
        let semantics = self.semantics(instruction, 2)?;
        let barrier = Intrinsic::ControlBarrier { execution, memory, semantics };
        self.b.operation(barrier, &Type::Void, Vec::new(), Vec::new());
        Ok(())
    }

    /// Returns what the memory held before.
    pub(super) fn atomic(&mut self, instruction: &Instruction) -> Result<Value> {
        use AtomicOperation::*;
        let ty = match instruction.op {
            Op::AtomicStore => self.value(instruction.word(3)?)?.ty,
            _ => self.module.ty(instruction.word(0)?)?.clone(),
        };
        let kind = if ty.kind() == Some(Kind::Int64) { Kind::Int64 } else { Kind::Uint };
        let (bits, constant) = (Type::Vector(kind, 1), |bits| Value::scalar(kind, bits));
        let operand = |index| self.value(instruction.word(index)?)?.bitcast(kind)?.cast(&bits);
        let (operation, value) = match instruction.op {
            Op::AtomicLoad => (Load, constant(0)),
            Op::AtomicStore => (Store, operand(3)?),
            Op::AtomicExchange => (Exchange, operand(5)?),
            Op::AtomicCompareExchange => (CompareExchange, operand(6)?),
            Op::AtomicIIncrement => (Add, constant(1)),
            Op::AtomicIDecrement => (Subtract, constant(1)),
            Op::AtomicIAdd => (Add, operand(5)?),
            Op::AtomicFAddEXT if kind == Kind::Uint => (FloatAdd, operand(5)?),
            Op::AtomicISub => (Subtract, operand(5)?),
            Op::AtomicSMin => (SignedMin, operand(5)?),
            Op::AtomicSMax => (SignedMax, operand(5)?),
            Op::AtomicUMin => (UnsignedMin, operand(5)?),
            Op::AtomicUMax => (UnsignedMax, operand(5)?),
            Op::AtomicAnd => (And, operand(5)?),
            Op::AtomicOr => (Or, operand(5)?),
            Op::AtomicXor => (Xor, operand(5)?),
            _ => unsupported!("this instruction"),
        };
        let comparand = if operation == CompareExchange { operand(7)? } else { constant(0) };

        let at = if operation == Store { 0 } else { 2 };
        self.fence(instruction, at + 1, RELEASING)?;
        let old = match self.item(instruction.word(at)?)? {
            Item::Texel { image, coordinate } if kind == Kind::Uint => {
                self.image_atomic(image, &coordinate, operation, [value, comparand])?
            }
            _ => {
                let pointer = self.pointer(instruction.word(at)?)?;
                if !matches!(pointer.ty, Type::Vector(own, 1) if own.bits() == kind.bits()) {
                    invalid!("it does not point to a scalar of its own width");
                }
                let atomic = Intrinsic::Atomic(operation);
                self.b.operation(atomic, &bits, vec![pointer], vec![value, comparand])
            }
        };
        self.fence(instruction, at + 1, ACQUIRING)?;
        old.bitcast(ty.vector()?.0)
    }

    pub(super) fn subgroup(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let op = instruction.op;
        let combines = (Op::GroupNonUniformIAdd..=Op::GroupNonUniformLogicalXor).contains(&op)
            || op == Op::GroupNonUniformBallotBitCount;
        let cluster = match instruction.operands.get(5) {
            Some(&size) => GroupSpan::Cluster(self.module.literal(size)?),
            None => GroupSpan::Cluster(u32::MAX),
        };
        let span = match combines
            .then(|| instruction.enumerant(3, GroupOperation::from_u32))
            .transpose()?
        {
            None | Some(GroupOperation::Reduce | GroupOperation::ClusteredReduce) => cluster,
            Some(GroupOperation::InclusiveScan) => GroupSpan::Inclusive,
            Some(GroupOperation::ExclusiveScan) => GroupSpan::Exclusive,
            Some(other) => unsupported!("group operation {other:?}"),
        };
        let ids = instruction.operands.iter().take(5).skip(3 + usize::from(combines));
        let operands = ids.map(|&id| self.value(id)).collect::<Result<_>>()?;
        Ok(self.b.operation(Intrinsic::Subgroup(op, span), ty, Vec::new(), operands))
    }

    /// Orders memory as the scope at operand `at` and the semantics after it ask, if those include
    /// any of `directions`.
    fn fence(&mut self, instruction: &Instruction, at: usize, directions: Semantics) -> Result<()> {
        let (memory, semantics) =
            (self.scope(instruction, at)?, self.semantics(instruction, at + 1)?);
        if semantics.intersects(directions) {
            self.b.operation(
                Intrinsic::Fence { memory, semantics },
                &Type::Void,
                Vec::new(),
                Vec::new(),
            );
        }
        Ok(())
    }

    fn scope(&self, instruction: &Instruction, at: usize) -> Result<Scope> {
        let scope = self.module.literal(instruction.word(at)?)?;
        Scope::from_u32(scope).map_or_else(|| invalid!("{scope} is no scope"), Ok)
    }

    fn semantics(&self, instruction: &Instruction, at: usize) -> Result<Semantics> {
        self.module.literal(instruction.word(at)?).map(Semantics::from_bits_truncate)
    }
}
