//! Atomic instructions, which work on the bits of a word, or of two, whatever their type in SPIR-V.

use rspirv::spirv::{Op, StorageClass};

use super::barrier::{ACQUIRING, RELEASING};
use super::binary::Instruction;
use super::place::{Array, Place};
use super::pointer::{Pointer, Root};
use super::translator::{Item, Translator};
use super::types::{Kind, Type};
use super::value::Value;
use super::{invalid, unsupported};
use crate::Result;
use crate::shader::{AtomicOperation, Behaviour, BufferAccess};

pub fn is_atomic(op: Op) -> bool {
    (Op::AtomicLoad..=Op::AtomicXor).contains(&op) || op == Op::AtomicFAddEXT
}

/// An atomic operation with its operands, each a `u32` or each a 64-bit integer.
pub struct Atomic {
    pub operation: AtomicOperation,
    pub value: Value,
    pub comparand: Value,
}

impl Translator<'_> {
    /// Returns what the memory held before.
    pub(super) fn atomic(&mut self, instruction: &Instruction) -> Result<Value> {
        use AtomicOperation::*;
        let ty = match instruction.op {
            Op::AtomicStore => self.value(instruction.word(3)?)?.ty,
            _ => self.module.ty(instruction.word(0)?)?.clone(),
        };
        let kind = if ty.kind() == Some(Kind::Int64) { Kind::Int64 } else { Kind::Uint };
        let constant = |bits| Value::of_bits(kind, 1, [bits; 4]);
        let operand = |index| {
            self.value(instruction.word(index)?)?.bitcast(kind)?.cast(&Type::Vector(kind, 1))
        };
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
        let atomic = Atomic { operation, value, comparand };

        let old = self.body.variable(&constant(0))?;
        let pointer = if operation == Store { 0 } else { 2 };
        self.fence(instruction, pointer + 1, RELEASING)?;
        match self.item(instruction.word(pointer)?)? {
            Item::Texel { image, coordinate } if kind == Kind::Uint => {
                self.image_atomic(&image, &coordinate, &atomic, &old)?;
            }
            _ => self.memory_atomic(&self.pointer(instruction.word(pointer)?)?, &atomic, &old)?,
        }
        self.fence(instruction, pointer + 1, ACQUIRING)?;
        if operation == Store {
            return Ok(old);
        }
        old.bitcast(ty.vector()?.0)
    }

    fn memory_atomic(&mut self, pointer: &Pointer, atomic: &Atomic, old: &Value) -> Result<()> {
        if !matches!(pointer.ty, Type::Vector(kind, 1) if kind.bits() == old.ty.vector()?.0.bits())
        {
            invalid!("it does not point to a scalar of its own width");
        }
        if let Root::Global(id) = pointer.root
            && self.module.global(id)?.class == StorageClass::Workgroup
        {
            self.choices.atomic_variables.insert(id);
        }
        let places = self.locate(pointer, true)?;
        self.for_each_place(&places, |this, place| this.atomic_at(place, atomic, old))
    }

    fn atomic_at(&mut self, place: &Place, atomic: &Atomic, old: &Value) -> Result<()> {
        let (index, is_wide) = (place.word(0), old.ty.kind() == Some(Kind::Int64));
        if let Array::Workgroup { name, .. } = &place.array {
            if is_wide {
                unsupported!("a 64-bit atomic operation on workgroup memory");
            }
            return self.apply(&format!("{name}[{index}]"), atomic, old);
        }
        let access = if is_wide { BufferAccess::WideAtomic } else { BufferAccess::Atomic };
        self.interface.behaviour |= if is_wide { Behaviour::INT64 } else { Behaviour::empty() };
        let [value, comparand] = [&atomic.value, &atomic.comparand].map(Value::to_string);
        let call =
            self.buffer_call(place, access(atomic.operation), &[&index, &value, &comparand])?;
        let apply = |this: &mut Self| this.body.statement(format!("{old} = {call};"));
        if atomic.operation == AtomicOperation::Load {
            apply(self)
        } else {
            self.side_effect(apply)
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
            FloatAdd => {
                self.body.statement(format!("{old} = atomicLoad(&{word});"))?;
                let (held, given) = (old.bitcast(Kind::Float)?, value.bitcast(Kind::Float)?);
                let sum =
                    Value::text(Type::FLOAT, format!("{held} + {given}")).bitcast(Kind::Uint)?;
                return self.exchange_until(word, old, &sum, old, "false");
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
