//! Pointers that exist at run time, as 64-bit integers: device addresses and variable pointers.

use rspirv::spirv::{Op, StorageClass};

use super::binary::Instruction;
use super::module::PointerType;
use super::{Item, Reader};
use crate::Result;
use crate::shader::compiler::ir::numbers::{join, signed_word, split};
use crate::shader::compiler::ir::{Address, Intrinsic, Kind, Pointer, Root, Type, Value};
use crate::shader::compiler::{Id, invalid};

impl Reader<'_> {
    /// The pointer that the 64-bit `value` of `id` stands for.
    pub(super) fn dereference(&self, id: Id, value: Value) -> Result<Pointer> {
        let ty = self.pointer_type(id)?;
        let (value, pointee) = (value.cast(&Type::INT64)?, self.laid_out_pointee(ty)?);
        Ok(Pointer::new(Root::Address(Address { class: ty.class, value, pointee })))
    }

    fn pointer_type(&self, id: Id) -> Result<&PointerType> {
        self.module.runtime_pointer_type(id).map_or_else(|| invalid!("%{id} is no address"), Ok)
    }

    fn laid_out_pointee(&self, ty: &PointerType) -> Result<Type> {
        let pointee = self.module.ty(ty.pointee)?;
        match ty.class {
            StorageClass::Workgroup => pointee.unpadded(&self.module.budget),
            _ => Ok(pointee.clone()),
        }
    }

    /// The value of `id`, which may be a pointer of a type that exists at run time.
    pub(super) fn operand(&mut self, id: Id) -> Result<Value> {
        match self.item(id)? {
            Item::Pointer(pointer) if self.module.runtime_pointer_type(id).is_some() => {
                Ok(self.b.operation(Intrinsic::AddressOf, &Type::INT64, vec![pointer], Vec::new()))
            }
            _ => self.value(id),
        }
    }

    pub(super) fn operands(&mut self, ids: &[Id]) -> Result<Vec<Value>> {
        ids.iter().map(|&id| self.operand(id)).collect()
    }

    /// `OpPtrAccessChain`, which first steps over whole pointees.
    pub(super) fn step_pointer(&mut self, instruction: &Instruction) -> Result<Pointer> {
        let [_, _, base, element] = instruction.words()?;
        let (element, indices) = (self.value(element)?, self.indices(instruction.rest(4))?);
        if element.literal() == Some(0) {
            return self.pointer(base)?.chain(indices);
        }
        let (start, stride) = (self.operand(base)?, self.pointer_stride(base)?);
        let stepped = if self.pointer_type(base)?.class == StorageClass::PhysicalStorageBuffer {
            let element = self.b.arithmetic(Op::SConvert, &Type::INT64, &[element]);
            let offset = self.b.arithmetic(Op::IMul, &Type::INT64, &[element, join(stride, 0)]);
            self.b.arithmetic(Op::IAdd, &Type::INT64, &[start, offset])
        } else {
            let [low, high] = split(&start);
            self.b.bind(join(low + signed_word(&element)?.cast(&Type::UINT)? * stride, high))
        };
        self.dereference(base, stepped)?.chain(indices)
    }

    fn pointer_stride(&self, pointer: Id) -> Result<u32> {
        let ty = self.pointer_type(pointer)?;
        let size = || Ok(self.laid_out_pointee(ty)?.packed_stride());
        ty.stride.filter(|_| ty.class != StorageClass::Workgroup).map_or_else(size, Ok)
    }

    /// `OpPtrDiff`, `OpConvertPtrToU` or `OpConvertUToPtr`.
    pub(super) fn pointer_arithmetic(
        &mut self,
        instruction: &Instruction,
        ty: &Type,
    ) -> Result<Value> {
        let first = instruction.word(2)?;
        let value = self.operand(first)?;
        if instruction.op != Op::PtrDiff {
            return Ok(self.b.arithmetic(Op::UConvert, ty, &[value]));
        }
        let [a, _] = split(&self.b.pin(&value.cast(&Type::INT64)?));
        let [b, _] = split(&self.operand(instruction.word(3)?)?.cast(&Type::INT64)?);
        let stride = self.pointer_stride(first)?.clamp(1, i32::MAX as u32);
        let elements = (a - b).bitcast(Kind::Sint)? / Value::scalar(Kind::Sint, stride.into());
        Ok(self.b.arithmetic(Op::SConvert, ty, &[elements]))
    }
}
