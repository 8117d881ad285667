//! Finds the descriptor that a pointer leads to, and lists it in the interface.

use rspirv::spirv::StorageClass;

use super::index_sources::IndexSources;
use super::module::Global;
use super::pointer::{Pointer, Root};
use super::translator::Translator;
use super::types::Type;
use super::value::Value;
use super::{Id, invalid, limits, unsupported};
use crate::Result;
use crate::shader::{BufferOperation, PUSHED_ELEMENT, PushedIndex, Resource, ResourceKind};

/// Memory that atomic operations can touch. Variables with the same binding share theirs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Memory {
    Buffer { set: u32, binding: u32 },
    Workgroup(Id),
}

impl Memory {
    pub fn buffer(global: &Global) -> Result<Self> {
        let (set, binding) = set_and_binding(global)?;
        Ok(Self::Buffer { set, binding })
    }

    pub fn workgroup_variable(&self) -> Option<&Id> {
        if let Self::Workgroup(id) = self { Some(id) } else { None }
    }
}

/// One descriptor of a resource.
pub struct Descriptor<'p> {
    /// An index into the interface's resources.
    pub resource: usize,
    /// The array element, a `u32`.
    pub element: Value,
    /// The pointer's indices within the descriptor's block.
    pub indices: &'p [Value],
}

fn set_and_binding(global: &Global) -> Result<(u32, u32)> {
    match global.decorations.binding {
        Some(binding) => Ok((global.decorations.set.unwrap_or(0), binding)),
        None => invalid!("variable {} has no binding", global.name),
    }
}

/// Widens `known` to serve another use of its binding, if both are of the same kind.
fn merge(known: &mut ResourceKind, other: ResourceKind) -> bool {
    use ResourceKind::{StorageBuffer, UniformBuffer};
    match (known, other) {
        (UniformBuffer { size }, UniformBuffer { size: other }) => *size = other.max(*size),
        (StorageBuffer { written, .. }, StorageBuffer { written: other, .. }) => *written |= other,
        (known, other) => return *known == other,
    }
    true
}

impl Translator<'_> {
    /// If `pointer` picks a descriptor by an `index` that follows from push constants, makes it name
    /// the elements that the driver will look up, so that the rest of the array needs no binding.
    pub(super) fn narrow_descriptor_index(
        &mut self,
        pointer: &mut Pointer,
        index: Id,
    ) -> Result<()> {
        use StorageClass::{StorageBuffer, Uniform, UniformConstant};
        let module = self.module;
        let Root::Global(id) = pointer.root else { return Ok(()) };
        let Global {
            class: Uniform | UniformConstant | StorageBuffer, ty: Type::Array(array), ..
        } = module.global(id)?
        else {
            return Ok(());
        };
        if pointer.indices[0].is_constant() || matches!(array.element, Type::Array(_)) {
            return Ok(());
        }
        module.budget.spend(256 + self.interface.pushed_indices.len())?;
        let sources = self.index_sources.get_or_insert_with(|| IndexSources::new(module));
        let length = array.length.unwrap_or(u32::MAX);
        let Some(mut values) = sources.values(index) else { return Ok(()) };
        values.retain(|value| !matches!(value, &PushedIndex::Constant(it) if it >= length));
        if values.is_empty() || values.len() >= length as usize {
            return Ok(());
        }

        let elements = Vec::from_iter(values.iter().map(|value| self.element_for(value)));
        let index = pointer.indices[0].cast(&Type::UINT)?;
        let mut chosen = Value::uint(elements[0]);
        for (value, element) in values.iter().zip(&elements).skip(1) {
            let text = format!("select({chosen}, {element}u, {index} == {value})");
            chosen = Value::text(Type::UINT, text);
        }
        pointer.indices[0] = self.body.bind(chosen)?;
        pointer.elements = Some(elements);
        Ok(())
    }

    fn element_for(&mut self, value: &PushedIndex) -> u32 {
        if let &PushedIndex::Constant(element) = value {
            return element;
        }
        let size = &mut self.interface.push_constant_size;
        *size = value.end().max(*size);
        let known = &mut self.interface.pushed_indices;
        let number = known.iter().position(|it| it == value).unwrap_or_else(|| {
            known.push(value.clone());
            known.len() - 1
        });
        PUSHED_ELEMENT + number as u32
    }

    /// Lists an operation in the interface, and returns its function's name.
    pub(super) fn buffer_function(&mut self, operation: BufferOperation) -> String {
        let listed = &mut self.interface.buffer_operations;
        let index = self.buffer_operations.entry(operation).or_insert_with(|| {
            listed.push(operation);
            listed.len() - 1
        });
        format!("vow_buffer{index}")
    }

    /// Notes a use of the descriptor that `pointer` leads to.
    pub(super) fn descriptor<'p>(
        &mut self,
        pointer: &'p Pointer,
        kind: ResourceKind,
    ) -> Result<Descriptor<'p>> {
        let Root::Global(id) = pointer.root else { invalid!("a local variable is no descriptor") };
        let global = self.module.global(id)?;
        let (mut ty, mut indices) = (&global.ty, &pointer.indices[..]);
        let (mut element, mut count) = (Value::uint(0), 1_u32);
        while let Type::Array(array) = ty {
            let Some(length) = array.length else { unsupported!("a runtime array of descriptors") };
            let Some((index, rest)) = indices.split_first() else {
                unsupported!("using a whole array of descriptors at once");
            };
            count = count.saturating_mul(length);
            if count > limits::DESCRIPTOR_ELEMENTS {
                unsupported!("an array of over {} descriptors", limits::DESCRIPTOR_ELEMENTS);
            }
            let index = index.cast(&Type::UINT)?;
            element = match (element.literal(), index.literal()) {
                (Some(outer), Some(inner)) => Value::uint(outer * length + inner),
                (Some(0), None) => index,
                _ => Value::text(Type::UINT, format!("({element} * {length}u + {index})")),
            };
            (ty, indices) = (&array.element, rest);
        }

        let (set, binding) = set_and_binding(global)?;
        let resources = &mut self.interface.resources;
        self.module.budget.spend(resources.len())?;
        let known = resources.iter_mut().position(|resource| {
            (resource.set, resource.binding) == (set, binding) && merge(&mut resource.kind, kind)
        });
        let resource = known.unwrap_or_else(|| {
            resources.push(Resource { set, binding, elements: Vec::new(), kind });
            resources.len() - 1
        });
        let elements = &mut resources[resource].elements;
        let literal = element.literal();
        if let Some(named) =
            pointer.elements.as_deref().or(literal.as_ref().map(std::slice::from_ref))
        {
            for &element in named {
                if let Err(position) = elements.binary_search(&element) {
                    self.module.budget.spend((elements.len() - position) / 256)?;
                    elements.insert(position, element);
                }
            }
        } else if elements.partition_point(|&it| it < count) < count as usize {
            self.module.budget.spend(count as usize / 4)?;
            elements.splice(..elements.partition_point(|&it| it < count), 0..count);
        }
        Ok(Descriptor { resource, element, indices })
    }
}
