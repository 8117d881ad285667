//! Finds the descriptor that a pointer leads to, and lists it in the interface.

use super::module::Global;
use super::pointer::{Pointer, Root};
use super::translator::Translator;
use super::types::Type;
use super::value::Value;
use super::{Id, invalid, limits, unsupported};
use crate::Result;
use crate::shader::{Resource, ResourceKind};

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
    /// How many elements the variable has.
    pub count: u32,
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
        self.module.budget.spend(resources.len() + count as usize / 16)?;
        let known = resources.iter_mut().position(|resource| {
            (resource.set, resource.binding) == (set, binding) && merge(&mut resource.kind, kind)
        });
        let resource = known.unwrap_or_else(|| {
            resources.push(Resource { set, binding, elements: Vec::new(), kind });
            resources.len() - 1
        });
        let elements = &mut resources[resource].elements;
        for element in element.literal().map_or(0..count, |element| element..element + 1) {
            if let Err(position) = elements.binary_search(&element) {
                elements.insert(position, element);
            }
        }
        Ok(Descriptor { resource, element, count, indices })
    }
}
