//! Atomic instructions. All atomic memory is `atomic<u32>`, whatever its type in SPIR-V.

use rspirv::spirv::{Op, StorageClass};

use super::barrier::{ACQUIRING, RELEASING};
use super::binary::Instruction;
use super::pointer::{Pointer, Root};
use super::resources::Memory;
use super::translator::{Item, Translator};
use super::types::{Kind, Type};
use super::value::Value;
use super::{invalid, unsupported};
use crate::Result;
use crate::shader::{AtomicOperation, BufferAccess};

/// An atomic operation with its operands, each a `u32`.
pub struct Atomic {
    pub operation: AtomicOperation,
    pub value: Value,
    pub comparand: Value,
}

impl Translator<'_> {
    /// Returns what the memory held before.
    pub(super) fn atomic(&mut self, instruction: &Instruction) -> Result<Value> {
        use AtomicOperation::*;
        let operand =
            |index| self.value(instruction.word(index)?)?.bitcast(Kind::Uint)?.cast(&Type::UINT);
        let (operation, value) = match instruction.op {
            Op::AtomicLoad => (Load, Value::uint(0)),
            Op::AtomicStore => (Store, operand(3)?),
            Op::AtomicExchange => (Exchange, operand(5)?),
            Op::AtomicCompareExchange => (CompareExchange, operand(6)?),
            Op::AtomicIIncrement => (Add, Value::uint(1)),
            Op::AtomicIDecrement => (Subtract, Value::uint(1)),
            Op::AtomicIAdd => (Add, operand(5)?),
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
        let comparand = if operation == CompareExchange { operand(7)? } else { Value::uint(0) };
        let atomic = Atomic { operation, value, comparand };

        let old = self.body.variable(&Value::uint(0))?;
        let pointer = if operation == Store { 0 } else { 2 };
        self.fence(instruction, pointer + 1, RELEASING)?;
        match self.item(instruction.word(pointer)?)? {
            Item::Pointer(pointer) => self.memory_atomic(&pointer, &atomic, &old)?,
            Item::Texel { image, coordinate } => {
                self.image_atomic(&image, &coordinate, &atomic, &old)?;
            }
            _ => invalid!("its operand is not a pointer"),
        }
        self.fence(instruction, pointer + 1, ACQUIRING)?;
        if operation == Store {
            return Ok(old);
        }
        old.bitcast(self.module.ty(instruction.word(0)?)?.vector()?.0)
    }

    fn memory_atomic(&mut self, pointer: &Pointer, atomic: &Atomic, old: &Value) -> Result<()> {
        let (Root::Global(id), Type::Vector(_, 1)) = (&pointer.root, &pointer.ty) else {
            invalid!("it does not point to a shared scalar");
        };
        let global = self.module.global(*id)?;
        self.choices.atomic_memory.insert(match global.class {
            StorageClass::Workgroup => Memory::Workgroup(*id),
            _ => Memory::buffer(global)?,
        });
        let place = self.locate(pointer, BufferAccess::Atomic(atomic.operation))?;
        if !place.is_in_buffer() {
            return self.apply(&place.access(&[&place.start()]), atomic, old);
        }
        let [value, comparand] = [&atomic.value, &atomic.comparand].map(Value::to_string);
        let call = place.access(&[&place.start(), &value, &comparand]);
        let apply = |this: &mut Self| this.body.statement(format!("{old} = {call};"));
        if atomic.operation != AtomicOperation::Load {
            self.side_effect(apply)
        } else {
            apply(self)
        }
    }

    fn apply(&mut self, word: &str, atomic: &Atomic, old: &Value) -> Result<()> {
        use AtomicOperation::*;
        let Atomic { operation, value, comparand } = atomic;
        let function = match operation {
            Load => return self.body.statement(format!("{old} = atomicLoad(&{word});")),
            Store => return self.body.statement(format!("atomicStore(&{word}, {value});")),
            // WGSL's exchange may fail for no reason, and SPIR-V's may not.
            CompareExchange => {
                let differs = format!("{old} != {comparand}");
                return self.exchange_until(word, comparand, value, old, &differs);
            }
            SignedMin | SignedMax => {
                self.body.statement(format!("{old} = atomicLoad(&{word});"))?;
                let keeps = if *operation == SignedMin { "<=" } else { ">=" };
                let (held, given) = (old.bitcast(Kind::Sint)?, value.bitcast(Kind::Sint)?);
                let is_done = format!("({held} {keeps} {given})");
                self.body.open(format!("if !{is_done}"))?;
                self.exchange_until(word, old, value, old, &is_done)?;
                self.body.close();
                return Ok(());
            }
            Exchange => "atomicExchange",
            Add => "atomicAdd",
            Subtract => "atomicSub",
            UnsignedMin => "atomicMin",
            UnsignedMax => "atomicMax",
            And => "atomicAnd",
            Or => "atomicOr",
            Xor => "atomicXor",
        };
        self.body.statement(format!("{old} = {function}(&{word}, {value});"))
    }

    /// Tries to replace `expected` with `value` until that succeeds or `is_done` holds of `old`.
    fn exchange_until(
        &mut self,
        word: &str,
        expected: &Value,
        value: &Value,
        old: &Value,
        is_done: &str,
    ) -> Result<()> {
        self.open_loop()?;
        self.body.statement(format!(
            "let attempt = atomicCompareExchangeWeak(&{word}, {expected}, {value});"
        ))?;
        self.body.statement(format!("{old} = attempt.old_value;"))?;
        self.body.statement(format!("if attempt.exchanged || {is_done} {{ break; }}"))?;
        self.body.close();
        Ok(())
    }
}
