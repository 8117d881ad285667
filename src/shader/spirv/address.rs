//! Pointers that exist at run time: device addresses and variable pointers.
//!
//! Each is a 64-bit integer whose low word is an offset in bytes. The high word of a device address
//! [names a buffer](ADDRESSED_BUFFERS). That of a variable pointer is a *tag*, which
//! names a variable and an element of it, and an access switches between all that have a tag.

use rspirv::spirv::{Op, StorageClass};

use super::binary::Instruction;
use super::locate::Places;
use super::module::PointerType;
use super::place::{Array, Place};
use super::pointer::{Pointer, Root};
use super::translator::{Item, Translator};
use super::types::{Kind, Type};
use super::value::Value;
use super::{Id, convert, invalid, unsupported, wide};
use crate::Result;
use crate::shader::{
    ADDRESSED_BUFFERS, AddressReach, Operator, PushedIndex, REGION_BITS, ResourceKind,
};

/// The bits of a tag that number the variable, from 1. The element is above them.
const VARIABLE_BITS: u32 = 12;

/// An address that can lie more regions away from a pushed one is treated as any address.
const WIDEST_MARGIN: u64 = 1024;

/// Where a pointer starts, if that is known only at run time.
#[derive(Clone)]
pub struct Address {
    pub class: StorageClass,
    pub value: Value,
    pub pointee: Type,
    /// The id that holds the value.
    pub id: Id,
}

fn is_descriptor_array(class: StorageClass, ty: &Type) -> bool {
    let Type::Array(array) = ty else { return false };
    class == StorageClass::StorageBuffer
        && matches!(&array.element, Type::Struct(structure) if structure.is_block)
}

impl Translator<'_> {
    /// The pointer that the 64-bit `value` of `id` stands for.
    pub(super) fn dereference(&self, id: Id, value: Value) -> Result<Pointer> {
        let Some(ty) = self.module.runtime_pointer_type(id) else {
            invalid!("%{id} is not a pointer")
        };
        let pointee = self.laid_out_pointee(ty)?;
        let root = Root::Address(Address { class: ty.class, value, pointee: pointee.clone(), id });
        Ok(Pointer { root, indices: Vec::new(), ty: pointee, elements: None })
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
                let address = self.address_of(&pointer)?;
                self.body.bind(address)
            }
            _ => self.value(id),
        }
    }

    pub(super) fn operands(&mut self, ids: &[Id]) -> Result<Vec<Value>> {
        ids.iter().map(|&id| self.operand(id)).collect()
    }

    /// If `pointer` starts at an array of descriptors, the same pointer from the block that its first
    /// index picks. That index moves the tag, and not the offset.
    fn past_descriptor_index(&mut self, pointer: &Pointer) -> Result<Option<Pointer>> {
        let (Root::Address(address), Some((element, indices))) =
            (&pointer.root, pointer.indices.split_first())
        else {
            return Ok(None);
        };
        if !is_descriptor_array(address.class, &address.pointee) {
            return Ok(None);
        }
        let [low, high] = wide::split(&self.body.pin(&address.value)?);
        let element = self.body.pin(&element.cast(&Type::UINT)?)?;
        let tag = Value::text(Type::UINT, format!("{high} + ({element} << {VARIABLE_BITS}u)"));
        let (value, pointee) = (self.body.bind(wide::join(&low, &tag))?, address.pointee.part(0)?);
        let root = Root::Address(Address { value, pointee, ..address.clone() });
        Ok(Some(Pointer { root, indices: indices.to_vec(), ..pointer.clone() }))
    }

    fn address_of(&mut self, pointer: &Pointer) -> Result<Value> {
        if let Some(within) = self.past_descriptor_index(pointer)? {
            return self.address_of(&within);
        }
        let (start, indices, high) = match &pointer.root {
            Root::Address(Address { value, pointee, .. }) => {
                let [low, high] = wide::split(&self.body.pin(value)?);
                // Only the offset is wanted, so any array of words will do.
                let mut start =
                    Place::new(Array::Workgroup { name: String::new(), is_atomic: false }, pointee);
                start.terms.push((low, 1));
                (start, &pointer.indices[..], high)
            }
            &Root::Global(id) => {
                let number = self.tag_variable(id)?;
                if is_descriptor_array(self.module.global(id)?.class, &pointer.ty) {
                    return Ok(wide::join(&Value::uint(0), &Value::uint(number)));
                }
                let (start, indices) = self.start_of(pointer, false)?;
                let tag = match &start.array {
                    Array::Buffer { element, .. } => match element.literal() {
                        Some(element) => Value::uint(element << VARIABLE_BITS | number),
                        None => Value::text(
                            Type::UINT,
                            format!("({element} << {VARIABLE_BITS}u) | {number}u"),
                        ),
                    },
                    _ => Value::uint(number),
                };
                (start, indices, tag)
            }
            Root::Local(_) => invalid!("a local variable has no address"),
        };
        let place = indices.iter().try_fold(start, |place, index| place.part(index))?;
        Ok(wide::join(&Value::text(Type::UINT, place.sum(place.offset, 1)), &high))
    }

    pub(super) fn tag_variable(&mut self, id: Id) -> Result<u32> {
        if self.module.global(id)?.class == StorageClass::Workgroup {
            self.choices.atomic_variables.insert(id);
        }
        let tagged = &mut self.choices.tagged_variables;
        let position = tagged.iter().position(|&it| it == id).unwrap_or_else(|| {
            tagged.push(id);
            tagged.len() - 1
        });
        if position + 1 >= 1 << VARIABLE_BITS {
            unsupported!("variable pointers into {} variables", position + 1);
        }
        Ok(position as u32 + 1)
    }

    pub(super) fn locate_address(
        &mut self,
        pointer: &Pointer,
        address: &Address,
        written: bool,
    ) -> Result<Places> {
        if let Some(within) = self.past_descriptor_index(pointer)? {
            return self.locate(&within, written);
        }
        let [low, high] = wide::split(&self.body.pin(&address.value)?);
        let within = |this: &mut Self, array| {
            let mut start = Place::new(array, &address.pointee);
            start.terms.push((low.clone(), 1));
            this.follow(start, &pointer.indices)
        };
        if address.class == StorageClass::PhysicalStorageBuffer {
            let array = self.addressed_buffer(address.id, &high, written)?;
            return within(self, array).map(Places::One);
        }
        let mut cases = Vec::new();
        for (number, id) in (1..).zip(self.choices.tagged_variables.clone()) {
            let global = self.module.global(id)?;
            if global.class != address.class {
                continue;
            }
            self.module.budget.spend(256)?;
            let mut whole = Pointer::global(id, global);
            if global.class == StorageClass::StorageBuffer && matches!(global.ty, Type::Array(_)) {
                whole = whole
                    .chain([Value::text(Type::UINT, format!("({high} >> {VARIABLE_BITS}u)"))])?;
            }
            let start = self.start_of(&whole, written)?.0;
            // The address already holds the variable's own offset.
            let start = self.follow(start, &[])?;
            cases.push((number, within(self, start.array)?));
        }
        let selector = Value::text(Type::UINT, format!("({high} & {}u)", (1 << VARIABLE_BITS) - 1));
        Ok(match <[_; 1]>::try_from(cases) {
            Ok([(_, only)]) => Places::One(only),
            Err(cases) => Places::Chosen(selector, cases),
        })
    }

    /// The buffer that the address in `id`, whose high word is `high`, lies in.
    fn addressed_buffer(&mut self, id: Id, high: &Value, written: bool) -> Result<Array> {
        let region = self.body.bind(Value::text(Type::UINT, format!("(({high} + 1u) >> 1u)")))?;
        let (set, binding) = ADDRESSED_BUFFERS;
        let resource = self.resource(set, binding, ResourceKind::storage_buffer(written))?;
        let (element, elements, reach) = match self.pushed_regions(id)? {
            Some((regions, margin)) => {
                let (element, all) = self.choose_pushed(&region, &regions, Self::pushed_element)?;
                (element, all, AddressReach::Pushed { margin })
            }
            None => (Value::uint(0), vec![0], AddressReach::Any),
        };
        self.reach(resource, &elements)?;
        self.interface.address_reach = self.interface.address_reach.max(reach);
        Ok(Array::Buffer { resource, element, is_uniform: false, region: Some(region) })
    }

    /// The few regions that the address in `id` lies in or near, and how many regions near is.
    fn pushed_regions(&mut self, id: Id) -> Result<Option<(Vec<PushedIndex>, u32)>> {
        let region_of = |high| {
            let raised = PushedIndex::binary(Operator::Add, high, PushedIndex::Constant(1))?;
            PushedIndex::binary(Operator::ShiftRight, raised, PushedIndex::Constant(1))
        };
        Ok(self.index_sources()?.high_words(id).and_then(|(highs, slack)| {
            let margin = if slack == 0 { 0 } else { (slack >> REGION_BITS) + 1 };
            let mut regions = highs.into_iter().map(region_of).collect::<Option<Vec<_>>>()?;
            // Nothing is accessed through a null pointer.
            regions.retain(|region| margin > 0 || *region != PushedIndex::Constant(0));
            (margin <= WIDEST_MARGIN && !regions.is_empty()).then_some((regions, margin as u32))
        }))
    }

    /// `OpPtrAccessChain`, which first steps over whole pointees.
    pub(super) fn step_pointer(&mut self, instruction: &Instruction) -> Result<Pointer> {
        let [_, _, base, element] = instruction.words()?;
        let (element, indices) = (self.value(element)?, self.indices(instruction.rest(4))?);
        if element.literal() == Some(0) {
            return self.pointer(base)?.chain(indices);
        }
        let (start, stride) = (self.operand(base)?, self.pointer_stride(base)?);
        let class = self.module.runtime_pointer_type(base).map(|ty| ty.class);
        if class == Some(StorageClass::PhysicalStorageBuffer) {
            let element = self.resize(&element, Kind::Int64, true)?;
            let stride = wide::join(&Value::uint(stride), &Value::uint(0));
            let offset = self.int64_call("multiply", start.ty.clone(), &[element, stride]);
            let stepped = self.int64_call("add", start.ty.clone(), &[start, offset]);
            let stepped = self.body.bind(stepped)?;
            let mut pointer = self.dereference(base, stepped)?;
            if let Root::Address(address) = &mut pointer.root {
                // The step may lead out of the buffer of `base`.
                address.id = instruction.word(1)?;
            }
            return pointer.chain(indices);
        }
        let [low, high] = wide::split(&start);
        let element = self.body.pin(&convert::signed_word(&element)?)?;
        let low = Value::text(Type::UINT, format!("{low} + {element} * {stride}u"));
        let stepped = self.body.bind(wide::join(&low, &high))?;
        self.dereference(base, stepped)?.chain(indices)
    }

    fn pointer_stride(&self, pointer: Id) -> Result<u32> {
        let Some(ty) = self.module.runtime_pointer_type(pointer) else {
            invalid!("%{pointer} cannot be stepped");
        };
        let size = || Ok(self.laid_out_pointee(ty)?.packed_stride());
        ty.stride.filter(|_| ty.class != StorageClass::Workgroup).map_or_else(size, Ok)
    }

    /// `OpPtrDiff`, `OpConvertPtrToU` or `OpConvertUToPtr`.
    pub(super) fn pointer_arithmetic(
        &mut self,
        instruction: &Instruction,
        ty: &Type,
    ) -> Result<Value> {
        let (first, kind) = (instruction.word(2)?, ty.vector()?.0);
        let mut value = self.operand(first)?;
        if instruction.op == Op::PtrDiff {
            let [a, _] = wide::split(&self.body.pin(&value)?);
            let [b, _] = wide::split(&self.operand(instruction.word(3)?)?);
            let stride = self.pointer_stride(first)?.clamp(1, i32::MAX as u32);
            value = Value::text(Type::SINT, format!("bitcast<i32>({a} - {b}) / {stride}i"));
        }
        self.resize(&value, kind, instruction.op == Op::PtrDiff)
    }
}
