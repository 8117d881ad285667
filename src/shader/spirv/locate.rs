//! Resolves a pointer into places in arrays of words, and notes the use of their memory.

use rspirv::spirv::StorageClass;

use super::place::{Array, Place};
use super::pointer::{Pointer, Root};
use super::translator::Translator;
use super::types::{MatrixLayout, Type};
use super::value::{List, Value};
use super::{invalid, limits, unsupported};
use crate::Result;
use crate::shader::{Behaviour, BufferAccess, BufferOperation, ResourceKind};

/// Where a pointer may lead.
pub enum Places {
    One(Place),
    /// The place whose number equals the value, or none.
    Chosen(Value, Vec<(u32, Place)>),
}

impl Translator<'_> {
    pub(super) fn locate(&mut self, pointer: &Pointer, written: bool) -> Result<Places> {
        match &pointer.root {
            Root::Address(address) => self.locate_address(pointer, address, written),
            _ => {
                let (start, indices) = self.start_of(pointer, written)?;
                self.follow(start, indices).map(Places::One)
            }
        }
    }

    /// The variable or descriptor that `pointer` leads into, and its indices from there on.
    pub(super) fn start_of<'p>(
        &mut self,
        pointer: &'p Pointer,
        written: bool,
    ) -> Result<(Place, &'p [Value])> {
        let Root::Global(id) = pointer.root else { invalid!("a local variable is not shared") };
        let global = self.module.global(id)?;
        let block = global.ty.without_arrays();
        let size = block.size(MatrixLayout::default()).max(4);
        let mut indices = &pointer.indices[..];
        let mut buffer = |this: &mut Self, kind| {
            let descriptor = this.descriptor(pointer, kind)?;
            indices = descriptor.indices;
            let (resource, element) = (descriptor.resource, descriptor.element);
            let is_uniform = global.class == StorageClass::Uniform;
            Ok::<_, crate::Error>(Place::new(
                Array::Buffer { resource, element, is_uniform, region: None },
                block,
            ))
        };
        let mut place = match global.class {
            StorageClass::StorageBuffer => buffer(self, ResourceKind::storage_buffer(written))?,
            StorageClass::Workgroup => {
                global.ty.check_value()?;
                self.globals.entry(id).or_default();
                // Without words this is its first such use, and the text will be written again.
                let words = self.workgroup.words(id);
                let name = words.map_or(&global.name, |words| &words.array).clone();
                let array =
                    Array::Workgroup { name, is_atomic: words.is_none_or(|it| it.is_atomic) };
                let mut place = Place::new(array, words.map_or(&global.ty, |words| &words.ty));
                place.offset = words.map_or(0, |words| words.offset);
                place
            }
            class if written => invalid!("storage class {class:?} cannot be written like this"),
            _ if size > limits::UNIFORM_BLOCK_SIZE => unsupported!("a block of {size} bytes"),
            StorageClass::Uniform => buffer(self, ResourceKind::UniformBuffer { size })?,
            StorageClass::PushConstant => {
                let end = &mut self.interface.push_constant_size;
                *end = size.next_multiple_of(4).max(*end);
                if let Type::Struct(block) = &global.ty {
                    let offsets = block.members.iter().map(|member| member.offset);
                    self.interface.push_constant_start = offsets.min().unwrap_or(0);
                }
                Place::new(Array::PushConstants, &global.ty)
            }
            class => invalid!("storage class {class:?} has no layout"),
        };
        place.coherent = global.decorations.coherent;
        Ok((place, indices))
    }

    pub(super) fn follow(&mut self, start: Place, indices: &[Value]) -> Result<Place> {
        let place = indices.iter().try_fold(start, |place, index| place.part(index))?;
        if place.coherent {
            self.interface.behaviour |= Behaviour::COHERENT_BUFFERS;
        }
        self.settle(place)
    }

    /// Computes the dynamic part of an address once.
    pub(super) fn settle(&mut self, mut place: Place) -> Result<Place> {
        if !place.terms.is_empty() {
            let unit = place.unit();
            let sum = self.body.bind(Value::text(Type::UINT, place.sum(0, unit)))?;
            place.terms = vec![(sum, unit)];
        }
        Ok(place)
    }

    /// Writes an access once for each of `places`.
    pub(super) fn for_each_place(
        &mut self,
        places: &Places,
        mut access: impl FnMut(&mut Self, &Place) -> Result<()>,
    ) -> Result<()> {
        let (selector, cases) = match places {
            Places::One(place) => return access(self, place),
            Places::Chosen(selector, cases) => (selector, cases),
        };
        self.body.open(format!("switch {selector}"))?;
        for (number, place) in cases {
            self.body.open(format!("case {number}u:"))?;
            access(self, place)?;
            self.body.close();
        }
        self.body.statement("default: {}")?;
        self.body.close();
        Ok(())
    }

    /// Lists an operation on the buffer of `place` in the interface, and returns its call.
    pub(super) fn buffer_call(
        &mut self,
        place: &Place,
        access: BufferAccess,
        arguments: &[&str],
    ) -> Result<String> {
        let &Array::Buffer { resource: buffer, ref element, ref region, .. } = &place.array else {
            invalid!("only a buffer allows this");
        };
        if let ResourceKind::StorageBuffer { written, atomic } =
            &mut self.interface.resources[buffer].kind
        {
            *atomic = access.atomics().max(*atomic);
            *written |= access.atomics().is_some();
        }
        let operation = BufferOperation { buffer, element: element.literal(), access };
        let listed = &mut self.interface.buffer_operations;
        let index = self.buffer_operations.entry(operation).or_insert_with(|| {
            listed.push(operation);
            listed.len() - 1
        });
        let leading = region.iter().chain(operation.element.is_none().then_some(element));
        let leading = Vec::from_iter(leading.map(Value::to_string));
        let arguments =
            Vec::from_iter(leading.iter().map(String::as_str).chain(arguments.iter().copied()));
        Ok(format!("vow_buffer{index}({})", List(&arguments)))
    }
}
