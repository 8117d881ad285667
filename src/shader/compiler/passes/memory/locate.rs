//! Resolves a pointer into places in arrays of words, and notes the use of their memory.
//!
//! A pointer that exists at run time is a 64-bit integer whose low word is an offset in bytes. The
//! high word of a device address [names a buffer](ADDRESSED_BUFFERS). That of a variable pointer is a
//! *tag*, which names a variable and an element of it, and an access switches between all that have one.

use std::collections::BTreeMap;
use std::rc::Rc;

use rspirv::spirv::StorageClass;

use super::place::{Array, Place};
use crate::Result;
use crate::shader::compiler::ir::numbers::{join, split};
use crate::shader::compiler::ir::{
    Address, Builder, Global, Intrinsic, MatrixLayout, Pointer, Root, Shader, Type, Value,
};
use crate::shader::compiler::passes::descriptors::{descriptor, reach, resource};
use crate::shader::compiler::{Id, invalid, limits, unsupported};
use crate::shader::{ADDRESSED_BUFFERS, AddressReach, Behaviour, ResourceKind};

/// The bits of a tag that number the variable, from 1. The element is above them.
const VARIABLE_BITS: u32 = 12;

/// Where a pointer may lead.
pub enum Places {
    One(Place),
    /// The place whose number equals the value, or none.
    Chosen(Value, Vec<(u32, Place)>),
}

pub struct Memory {
    /// The variables that variable pointers can lead into, in the order of their tags.
    pub tagged: Vec<Rc<Global>>,
    /// Where the workgroup variables that are held as words start.
    pub shared: BTreeMap<Id, Place>,
}

/// The region that a device address lies in.
pub fn region(address: &Value) -> Value {
    let [_, high] = split(address);
    (high + 1) >> 1
}

fn is_descriptor_array(class: StorageClass, ty: &Type) -> bool {
    let Type::Array(array) = ty else { return false };
    class == StorageClass::StorageBuffer
        && matches!(&array.element, Type::Struct(structure) if structure.is_block)
}

/// If `pointer` starts at an array of descriptors, the same pointer from the block that its first
/// index picks. That index moves the tag, and not the offset.
fn past_descriptor_index(b: &mut Builder, pointer: &Pointer) -> Result<Option<Pointer>> {
    let (Root::Address(address), [element, indices @ ..]) = (&pointer.root, &pointer.indices[..])
    else {
        return Ok(None);
    };
    if !is_descriptor_array(address.class, &address.pointee) {
        return Ok(None);
    }
    let [low, high] = split(&address.value);
    let value = b.bind(join(low, high + (element.cast(&Type::UINT)? << VARIABLE_BITS)));
    let root = Root::Address(Address { value, pointee: address.pointee.part(0)?, ..*address });
    Ok(Some(Pointer { root, indices: indices.to_vec(), ..pointer.clone() }))
}

fn follow(b: &mut Builder, start: Place, indices: &[Value]) -> Result<Place> {
    let place = indices.iter().try_fold(start, |place, index| place.part(index))?;
    if place.coherent {
        b.note(Behaviour::COHERENT_BUFFERS);
    }
    Ok(place.settle(b))
}

impl Memory {
    /// Gives a tag to each variable of this class whose address is taken.
    pub fn new(shader: &Shader, class: StorageClass) -> Result<Self> {
        let addressed = shader.operations().filter(|it| it.intrinsic == Intrinsic::AddressOf);
        let globals =
            addressed.filter_map(|it| it.pointers[0].global()).filter(|it| it.class == class);
        let tagged = BTreeMap::from_iter(globals.map(|global| (global.id, global.clone())));
        if tagged.len() >= 1 << VARIABLE_BITS {
            unsupported!("variable pointers into {} variables", tagged.len());
        }
        Ok(Self { tagged: tagged.into_values().collect(), shared: BTreeMap::new() })
    }

    pub fn locate(&self, b: &mut Builder, pointer: &Pointer, is_written: bool) -> Result<Places> {
        let Root::Address(address) = &pointer.root else {
            let (start, indices) = self.start_of(b, pointer, is_written)?;
            return follow(b, start, indices).map(Places::One);
        };
        if let Some(within) = past_descriptor_index(b, pointer)? {
            return self.locate(b, &within, is_written);
        }
        let [low, high] = split(&b.pin(&address.value));
        // Only what is narrower than a word can start within one.
        let offset = if pointer.ty.alignment() == 4 { (low >> 2, 4) } else { (low, 1) };
        let within = |b: &mut Builder, array| {
            let mut start = Place::new(array, &address.pointee);
            start.terms.push(offset.clone());
            follow(b, start, &pointer.indices)
        };
        if address.class == StorageClass::PhysicalStorageBuffer {
            let array = addressed_buffer(b, pointer, address, is_written)?;
            return within(b, array).map(Places::One);
        }
        let mut cases = Vec::new();
        for (number, global) in (1..).zip(&self.tagged) {
            b.spend(256)?;
            let mut whole = Pointer::new(Root::Global(global.clone()));
            if global.class == StorageClass::StorageBuffer && matches!(global.ty, Type::Array(_)) {
                whole = whole.chain([&high >> VARIABLE_BITS])?;
            }
            // The address already holds the variable's own offset.
            let start = self.start_of(b, &whole, is_written)?.0;
            let array = follow(b, start, &[])?.array;
            cases.push((number, within(b, array)?));
        }
        Ok(match <[_; 1]>::try_from(cases) {
            Ok([(_, only)]) => Places::One(only),
            Err(cases) => Places::Chosen(high & ((1 << VARIABLE_BITS) - 1), cases),
        })
    }

    pub fn address_of(&self, b: &mut Builder, pointer: &Pointer) -> Result<Value> {
        if let Some(within) = past_descriptor_index(b, pointer)? {
            return self.address_of(b, &within);
        }
        let (start, indices, high) = match &pointer.root {
            Root::Address(Address { value, pointee, .. }) => {
                let [low, high] = split(value);
                // Only the offset is wanted, so any array that may be of any length will do.
                let mut start =
                    Place::new(Array::Workgroup { words: Value::VOID, is_atomic: false }, pointee);
                start.terms.push((low, 1));
                (start, &pointer.indices[..], high)
            }
            Root::Global(global) => {
                let Ok(position) = self.tagged.binary_search_by_key(&global.id, |it| it.id) else {
                    invalid!("{} has no address", global.name);
                };
                let number = position as u32 + 1;
                if is_descriptor_array(global.class, &pointer.ty) {
                    return Ok(join(0, number));
                }
                let (start, indices) = self.start_of(b, pointer, false)?;
                let tag = match &start.array {
                    Array::Buffer { element, .. } => (element << VARIABLE_BITS) | number,
                    _ => number.into(),
                };
                (start, indices, tag)
            }
            Root::Local(_) => invalid!("a local variable has no address"),
        };
        let place = indices.iter().try_fold(start, |place, index| place.part(index))?;
        Ok(join(place.sum(place.offset, 1), high))
    }

    /// The variable or descriptor that `pointer` leads into, and its indices from there on.
    fn start_of<'p>(
        &self,
        b: &mut Builder,
        pointer: &'p Pointer,
        is_written: bool,
    ) -> Result<(Place, &'p [Value])> {
        let Some(global) = pointer.global() else { invalid!("a local variable is not shared") };
        let block = global.ty.without_arrays();
        let size = block.size(MatrixLayout::default()).max(4);
        let mut indices = &pointer.indices[..];
        let mut buffer = |b: &mut Builder, kind| {
            let found = descriptor(b, pointer, kind)?;
            indices = found.indices;
            let (element, is_uniform) =
                (b.bind(found.element), global.class == StorageClass::Uniform);
            let array =
                Array::Buffer { resource: found.resource, element, is_uniform, region: None };
            Ok::<_, crate::Error>(Place::new(array, block))
        };
        let mut place = match (global.class, self.shared.get(&global.id)) {
            (_, Some(place)) => place.clone(),
            (StorageClass::StorageBuffer, _) => {
                buffer(b, ResourceKind::storage_buffer(is_written))?
            }
            (class, _) if is_written => {
                invalid!("storage class {class:?} cannot be written like this")
            }
            _ if size > limits::UNIFORM_BLOCK_SIZE => unsupported!("a block of {size} bytes"),
            (StorageClass::Uniform, _) => buffer(b, ResourceKind::UniformBuffer { size })?,
            (StorageClass::PushConstant, _) => {
                let interface = &mut b.shader.interface;
                interface.push_constant_size =
                    size.next_multiple_of(4).max(interface.push_constant_size);
                if let Type::Struct(block) = &global.ty {
                    let offsets = block.members.iter().map(|member| member.offset);
                    interface.push_constant_start = offsets.min().unwrap_or(0);
                }
                Place::new(Array::PushConstants, &global.ty)
            }
            (class, _) => unsupported!("this access to storage class {class:?}"),
        };
        place.coherent = global.decorations.coherent;
        Ok((place, indices))
    }
}

/// The buffer that a device address lies in.
fn addressed_buffer(
    b: &mut Builder,
    pointer: &Pointer,
    address: &Address,
    is_written: bool,
) -> Result<Array> {
    let resource = resource(b, ADDRESSED_BUFFERS, ResourceKind::storage_buffer(is_written))?;
    let (element, candidates) = match &pointer.chosen {
        Some(chosen) => (chosen.element.clone(), &chosen.candidates[..]),
        None => {
            b.shader.interface.address_reach = AddressReach::Any;
            (0.into(), &[0][..])
        }
    };
    reach(b, resource, candidates)?;
    Ok(Array::Buffer {
        resource,
        element,
        is_uniform: false,
        region: Some(b.bind(region(&address.value))),
    })
}
