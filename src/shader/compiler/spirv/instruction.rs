//! Sends each instruction inside a block to the code that reads it.

use rspirv::spirv::{FPRoundingMode, GlslStd450Op as Glsl, MemoryAccess, Op};

use super::binary::Instruction;
use super::synchronization::{is_atomic, is_subgroup_operation};
use super::{Item, Reader};
use crate::Result;
use crate::shader::compiler::ir::numbers::widen;
use crate::shader::compiler::ir::{
    FloatRules, Intrinsic, Kind, Pointer, Purity, Root, Type, Value, WRITE_OUTPUTS,
};
use crate::shader::compiler::{Id, invalid, unsupported};
use crate::shader::{Behaviour, STREAMS, Stage};

impl Reader<'_> {
    pub(super) fn instruction(&mut self, instruction: &Instruction) -> Result<()> {
        self.b.spend(48 + 4 * instruction.operands.len())?;
        (self.b.origin, self.b.rules) = (instruction.origin(), FloatRules::default());
        let word = |index| instruction.word(index);
        match instruction.op {
            Op::Store => {
                self.note_memory_access(instruction.rest(2));
                let value = self.operand(word(1)?)?;
                self.store(word(0)?, &value)
            }
            Op::CopyMemory => {
                self.note_memory_access(instruction.rest(2));
                let value = self.load(word(1)?)?;
                self.store(word(0)?, &value)
            }
            // An undefined pointer or handle may be declared, but nothing can use it.
            Op::Undef if self.module.ty(word(0)?)?.scalars().is_none() => Ok(()),
            Op::FunctionCall => self.call(instruction),
            Op::ImageWrite => self.image_write(instruction),
            Op::AtomicStore => self.atomic(instruction).map(drop),
            Op::ControlBarrier | Op::MemoryBarrier => self.barrier(instruction),
            Op::EmitVertex | Op::EmitStreamVertex | Op::EndPrimitive | Op::EndStreamPrimitive => {
                self.emit(instruction)
            }
            Op::DemoteToHelperInvocation => {
                self.b.operation(Intrinsic::Demote, &Type::Void, Vec::new(), Vec::new());
                Ok(())
            }
            _ if instruction.operands.len() < 2 => unsupported!("this instruction"),
            _ => {
                let item = self.result(instruction)?;
                self.items.insert(word(1)?, item);
                Ok(())
            }
        }
    }

    fn result(&mut self, instruction: &Instruction) -> Result<Item> {
        let word = |index| instruction.word(index);
        let is_opaque = self.module.types.get(&word(0)?).is_some_and(Type::is_opaque);
        Ok(match instruction.op {
            Op::Variable => Item::Pointer(self.local_variable(instruction)?),
            Op::AccessChain | Op::InBoundsAccessChain => {
                Item::Pointer(self.pointer(word(2)?)?.chain(self.indices(instruction.rest(3))?)?)
            }
            Op::PtrAccessChain | Op::InBoundsPtrAccessChain => {
                Item::Pointer(self.step_pointer(instruction)?)
            }
            Op::CopyObject | Op::ExpectKHR => self.item(word(2)?)?,
            Op::Load if is_opaque => Item::Pointer(self.pointer(word(2)?)?),
            Op::CompositeExtract if is_opaque => {
                let indices = instruction.rest(3).iter().map(|&index| index.into());
                Item::Pointer(self.pointer(word(2)?)?.chain(indices)?)
            }
            Op::SampledImage => Item::SampledImage {
                image: self.pointer(word(2)?)?,
                sampler: self.pointer(word(3)?)?,
            },
            Op::Image => match self.item(word(2)?)? {
                Item::SampledImage { image, .. } => Item::Pointer(image),
                combined => combined,
            },
            Op::ImageTexelPointer => Item::Texel {
                image: self.pointer(word(2)?)?,
                coordinate: self.image_number(word(3)?)?,
            },
            _ => {
                let ty = self.module.value_type(word(0)?)?;
                let value = self.expression(instruction, ty)?.cast(ty)?;
                Item::Value(self.b.bind(value))
            }
        })
    }

    /// The value of an instruction, which may differ from `ty` in signedness.
    fn expression(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let word = |index| instruction.word(index);
        match instruction.op {
            Op::Undef => Ok(Value::zero(ty.clone())),
            Op::Phi => Ok(self.phi(word(1)?, ty)),
            Op::Load => {
                self.note_memory_access(instruction.rest(3));
                self.load(word(2)?)
            }
            Op::PtrDiff | Op::ConvertPtrToU | Op::ConvertUToPtr => {
                self.pointer_arithmetic(instruction, ty)
            }
            Op::ArrayLength => {
                let array = self.pointer(word(2)?)?.chain([word(3)?.into()])?;
                Ok(self.b.operation(Intrinsic::ArrayLength, &Type::UINT, vec![array], Vec::new()))
            }
            Op::CopyLogical => self.value(word(2)?),
            Op::ExtInst => self.extended(instruction, ty),
            Op::IsHelperInvocationEXT => self.b.helper_invocation(),
            Op::CompositeConstruct
            | Op::CompositeExtract
            | Op::CompositeInsert
            | Op::VectorShuffle
            | Op::VectorExtractDynamic
            | Op::VectorInsertDynamic => self.composite(instruction, ty),
            op if (Op::ImageSampleImplicitLod..=Op::ImageQuerySamples).contains(&op) => {
                self.image(instruction, ty)
            }
            op if is_atomic(op) => self.atomic(instruction),
            op if is_subgroup_operation(op) => self.subgroup(instruction, ty),
            _ => self.arithmetic(instruction, ty),
        }
    }

    /// Any other instruction is taken for arithmetic, and refused if no pass knows it.
    fn arithmetic(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let ids = match (instruction.op, instruction.rest(2)) {
            // A literal may follow, which says what the operands' types do.
            (Op::SDot | Op::UDot | Op::SUDot, [ids @ .., _]) if ids.len() == 2 => ids,
            (Op::SDotAccSat | Op::UDotAccSat | Op::SUDotAccSat, [ids @ .., _])
                if ids.len() == 3 =>
            {
                ids
            }
            (_, ids) => ids,
        };
        let (op, operands) = (instruction.op, self.operands(ids)?);
        if op == Op::FConvert && ty.kind() == Some(Kind::Half) {
            match self.module.annotations.of(instruction.word(1)?).rounding {
                Some(FPRoundingMode::RTZ) => {
                    return Ok(self.b.compute(Intrinsic::TruncateToHalf, ty, &operands));
                }
                Some(_) => self.b.note(Behaviour::EXACT_HALVES),
                None => {}
            }
        }
        self.follow_float_rules(instruction)?;
        Ok(self.b.arithmetic(op, ty, &operands))
    }

    fn extended(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        if !self.module.instruction_sets.contains_key(&instruction.word(2)?) {
            invalid!("its instruction set was not imported");
        }
        let op = instruction.enumerant(3, Glsl::from_u32)?;
        let operand = |index: usize| self.value(instruction.word(4 + index)?);
        let pair = Type::Vector(Kind::Float, 2);
        let offset = match op {
            Glsl::InterpolateAtCentroid => {
                Value::impure(pair, "vow_centroid_offset", Purity::Reads, &[])
            }
            Glsl::InterpolateAtOffset => widen(&operand(1)?, false).cast(&pair)?,
            Glsl::InterpolateAtSample => Value::impure(
                pair,
                "vow_sample_offset",
                Purity::Reads,
                &[operand(1)?.cast(&Type::UINT)?],
            ),
            Glsl::Modf | Glsl::Frexp => {
                let (x, target) = (operand(0)?, instruction.word(5)?);
                let both = Type::pair(ty.clone(), self.pointer(target)?.ty)?;
                let op = if op == Glsl::Modf { Glsl::ModfStruct } else { Glsl::FrexpStruct };
                let both = self.b.extended(op, &both, &[x]);
                self.store(target, &both.part(1)?)?;
                return both.part(0);
            }
            _ => {
                let operands = self.operands(instruction.rest(4))?;
                self.follow_float_rules(instruction)?;
                return Ok(self.b.extended(op, ty, &operands));
            }
        };
        let input = self.pointer(instruction.word(4)?)?;
        Ok(self.b.operation(Intrinsic::Interpolate, ty, vec![input], vec![offset]))
    }

    fn follow_float_rules(&mut self, instruction: &Instruction) -> Result<()> {
        let decorations = self.module.annotations.of(instruction.word(1)?);
        self.b.rules = decorations.float_rules.unwrap_or(self.module.float_rules);
        self.b.rules.keeps_operations |= decorations.no_contraction;
        Ok(())
    }

    fn load(&mut self, pointer: Id) -> Result<Value> {
        let pointer = self.pointer(pointer)?;
        let ty = pointer.ty.clone();
        ty.check_value()?;
        Ok(self.b.operation(Intrinsic::Load, &ty, vec![pointer], Vec::new()))
    }

    fn store(&mut self, pointer: Id, value: &Value) -> Result<()> {
        let pointer = self.pointer(pointer)?;
        let value = value.cast(&pointer.ty)?;
        self.b.operation(Intrinsic::Store, &Type::Void, vec![pointer], vec![value]);
        Ok(())
    }

    fn local_variable(&mut self, instruction: &Instruction) -> Result<Pointer> {
        let [ty, id] = instruction.words()?;
        let (ty, name) = (self.module.pointee(ty)?, self.module.annotations.name(id, "local"));
        ty.check_value()?;
        let variable = self.b.scratch(ty, Some(name));
        if let Some(&initializer) = instruction.operands.get(3) {
            let value = self.operand(initializer)?;
            self.b.assign(&variable, value)?;
        }
        Ok(Pointer::new(Root::Local(variable)))
    }

    /// A phi is a variable that each predecessor sets before it branches, and that its own block
    /// reads at once.
    pub(super) fn phi(&mut self, id: Id, ty: &Type) -> Value {
        let create = || self.b.shader.named_variable(ty.clone(), format!("phi{id}"));
        self.phis.entry(id).or_insert_with(create).clone()
    }

    /// The Vulkan memory model says at each access what the older one says by `Coherent`.
    fn note_memory_access(&mut self, operands: &[u32]) {
        let access = MemoryAccess::from_bits_truncate(operands.first().copied().unwrap_or(0));
        if access.intersects(MemoryAccess::NON_PRIVATE_POINTER | MemoryAccess::VOLATILE) {
            self.b.note(Behaviour::COHERENT_BUFFERS);
        }
    }

    /// Emits a vertex or ends a primitive.
    fn emit(&mut self, instruction: &Instruction) -> Result<()> {
        if self.module.stage != Stage::Geometry {
            invalid!("only a geometry shader may do this");
        }
        let stream = instruction.operands.first().map_or(Ok(0), |&id| self.module.literal(id))?;
        if stream >= STREAMS {
            unsupported!("stream {stream}");
        }
        let streams = &mut self.b.shader.interface.modes.streams;
        *streams = (stream + 1).max(*streams);
        let emits = matches!(instruction.op, Op::EmitVertex | Op::EmitStreamVertex);
        if emits {
            self.b.effect(Type::Void, WRITE_OUTPUTS, &[]);
        }
        let name = if emits { "vow_emit_vertex" } else { "vow_end_primitive" };
        self.b.effect(Type::Void, name, &[stream.into()]);
        Ok(())
    }
}
