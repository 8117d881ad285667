//! Sends each instruction inside a block to the code that translates it.

use rspirv::spirv::{MemoryAccess, Op};

use super::atomic::is_atomic;
use super::binary::Instruction;
use super::pointer::Pointer;
use super::subgroup::is_subgroup_operation;
use super::translator::{Item, Translator};
use super::types::Type;
use super::value::Value;
use super::{invalid, unsupported};
use crate::Result;
use crate::shader::{Behaviour, BuiltIns, Stage};

impl Translator<'_> {
    pub(super) fn instruction(&mut self, instruction: &Instruction) -> Result<()> {
        self.module.budget.spend(16 + 4 * instruction.operands.len())?;
        let word = |index| instruction.word(index);
        match instruction.op {
            Op::Store => {
                self.note_memory_access(instruction.rest(2));
                let value = self.operand(word(1)?)?;
                self.store(&self.pointer(word(0)?)?, &value)
            }
            Op::CopyMemory => {
                self.note_memory_access(instruction.rest(2));
                let value = self.load(&self.pointer(word(1)?)?)?;
                let value = self.body.bind(value)?;
                self.store(&self.pointer(word(0)?)?, &value)
            }
            // An undefined pointer or handle may be declared, but nothing can use it.
            Op::Undef if self.module.ty(word(0)?)?.scalars().is_none() => Ok(()),
            Op::FunctionCall => self.call(instruction),
            Op::ImageWrite => self.image_write(instruction),
            Op::AtomicStore => self.atomic(instruction).map(drop),
            Op::ControlBarrier => self.control_barrier(instruction),
            Op::MemoryBarrier => self.memory_barrier(instruction),
            Op::EmitVertex | Op::EmitStreamVertex | Op::EndPrimitive | Op::EndStreamPrimitive => {
                self.emit(instruction)
            }
            Op::DemoteToHelperInvocation => {
                self.require_fragment_stage()?;
                self.interface.behaviour |= Behaviour::DEMOTES;
                let helper = self.helper_invocation();
                self.body.statement(format!("{helper} = true;"))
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
                let (base, indices) = (self.pointer(word(2)?)?, instruction.rest(3));
                let mut pointer = base.clone().chain(self.indices(indices)?)?;
                if let (true, Some(&index)) = (base.indices.is_empty(), indices.first()) {
                    self.narrow_descriptor_index(&mut pointer, index)?;
                }
                Item::Pointer(pointer)
            }
            Op::PtrAccessChain | Op::InBoundsPtrAccessChain => {
                Item::Pointer(self.step_pointer(instruction)?)
            }
            Op::CopyObject | Op::ExpectKHR => self.item(word(2)?)?,
            Op::Load if is_opaque => Item::Pointer(self.pointer(word(2)?)?),
            Op::CompositeExtract if is_opaque => {
                let indices = instruction.rest(3).iter().map(|&index| Value::uint(index));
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
                Item::Value(self.bind_result(instruction, value)?)
            }
        })
    }

    /// The value of an instruction, which may differ from `ty` in signedness.
    fn expression(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let word = |index| instruction.word(index);
        match instruction.op {
            Op::Undef => Ok(Value::zero(ty.clone())),
            Op::Phi => self.phi(word(1)?, ty),
            Op::Load => {
                self.note_memory_access(instruction.rest(3));
                self.load(&self.pointer(word(2)?)?)
            }
            Op::PtrDiff | Op::ConvertPtrToU | Op::ConvertUToPtr => {
                self.pointer_arithmetic(instruction, ty)
            }
            op if (Op::SDot..=Op::SUDotAccSat).contains(&op) => self.integer_dot(instruction, ty),
            Op::ArrayLength => {
                self.array_length(&self.pointer(word(2)?)?.chain([Value::uint(word(3)?)])?)
            }
            Op::CopyLogical => self.value(word(2)?),
            Op::ExtInst => self.extended(instruction, ty),
            Op::IsHelperInvocationEXT => {
                self.require_fragment_stage()?;
                Ok(self.helper_invocation())
            }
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

    fn local_variable(&mut self, instruction: &Instruction) -> Result<Pointer> {
        let [ty, id] = instruction.words()?;
        let (ty, name) = (self.module.pointee(ty)?, self.module.annotations.name(id, "local"));
        ty.check_value()?;
        self.body.declare(&name, ty)?;
        let variable = Value::text(ty.clone(), name);
        if let Some(&initializer) = instruction.operands.get(3) {
            let value = self.operand(initializer)?;
            self.body.assign(&variable, &value)?;
        }
        Ok(Pointer::local(variable))
    }

    /// The Vulkan memory model says at each access what the older one says by `Coherent`.
    fn note_memory_access(&mut self, operands: &[u32]) {
        let access = MemoryAccess::from_bits_truncate(operands.first().copied().unwrap_or(0));
        if access.intersects(MemoryAccess::NON_PRIVATE_POINTER | MemoryAccess::VOLATILE) {
            self.interface.behaviour |= Behaviour::COHERENT_BUFFERS;
        }
    }

    pub(super) fn require_fragment_stage(&self) -> Result<()> {
        if self.module.stage != Stage::Fragment {
            invalid!("only a fragment shader may do this");
        }
        Ok(())
    }

    pub(super) fn note_derivatives(&mut self) -> Result<()> {
        self.interface.behaviour |= Behaviour::DERIVATIVES;
        self.require_fragment_stage()
    }

    pub(super) fn helper_invocation(&mut self) -> Value {
        self.interface.built_ins |= BuiltIns::HELPER_INVOCATION;
        Value::text(Type::BOOL, "vow_helper_invocation")
    }

    /// Writes statements that change a buffer or an image, which a muted, demoted or killed
    /// invocation skips.
    pub(super) fn side_effect(
        &mut self,
        write: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.interface.behaviour |= Behaviour::SIDE_EFFECTS;
        if self.module.stage != Stage::Fragment {
            return write(self);
        }
        let mut condition = String::from("if !vow_muted");
        // Chromium's SwiftShader lets stores through after a callee has discarded within a loop.
        if self.callee_kills {
            condition += " && !killed";
        }
        if self.demotes {
            condition += &format!(" && !{}", self.helper_invocation());
        }
        self.body.open(condition)?;
        write(self)?;
        self.body.close();
        Ok(())
    }
}
