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
use crate::shader::{Behaviour, Interface, PUSHED_ELEMENT, PushedIndex, Resource, ResourceKind};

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

impl<'a> Translator<'a> {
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
        // A variable pointer's tag has no room for such an element.
        let has_tag = module.runtime_pointer_type(id).is_some();
        if has_tag || pointer.indices[0].is_constant() || matches!(array.element, Type::Array(_)) {
            return Ok(());
        }
        let length = array.length.unwrap_or(u32::MAX);
        let is_word = !module.is_wide(index);
        let Some(mut values) = self.index_sources()?.values(index).filter(|_| is_word) else {
            return Ok(());
        };
        values.retain(|value| !matches!(value, &PushedIndex::Constant(it) if it >= length));
        if values.is_empty() || values.len() >= length as usize {
            return Ok(());
        }
        let element_for = |this: &mut Self, value: &PushedIndex| match *value {
            PushedIndex::Constant(element) => element,
            _ => this.pushed_element(value),
        };
        let (chosen, elements) = self.choose_pushed(&pointer.indices[0], &values, element_for)?;
        (pointer.indices[0], pointer.elements) = (chosen, Some(elements));
        Ok(())
    }

    pub(super) fn index_sources(&mut self) -> Result<&IndexSources<'a>> {
        self.module.budget.spend(256 + self.interface.pushed_indices.len())?;
        Ok(self.index_sources.get_or_insert_with(|| IndexSources::new(self.module)))
    }

    /// The element for whichever of `values` the `index` has, and the elements for them all.
    pub(super) fn choose_pushed(
        &mut self,
        index: &Value,
        values: &[PushedIndex],
        element_for: impl Fn(&mut Self, &PushedIndex) -> u32,
    ) -> Result<(Value, Vec<u32>)> {
        let elements = Vec::from_iter(values.iter().map(|value| element_for(self, value)));
        let (index, mut chosen) = (index.cast(&Type::UINT)?, Value::uint(elements[0]));
        for (value, element) in values.iter().zip(&elements).skip(1) {
            let text = format!("select({chosen}, {element}u, {index} == {value})");
            chosen = Value::text(Type::UINT, text);
        }
        Ok((self.body.bind(chosen)?, elements))
    }

    pub(super) fn pushed_element(&mut self, value: &PushedIndex) -> u32 {
        let size = &mut self.interface.push_constant_size;
        *size = value.end().max(*size);
        let known = &mut self.interface.pushed_indices;
        let number = known.iter().position(|it| it == value).unwrap_or_else(|| {
            known.push(value.clone());
            known.len() - 1
        });
        PUSHED_ELEMENT + number as u32
    }

    /// Numbers resources and operations as `interface` does, so that it suits this body too.
    pub(super) fn adopt_numbering(&mut self, interface: &Interface) {
        self.interface = interface.clone();
        self.buffer_operations = interface.buffer_operations.iter().copied().zip(0..).collect();
    }

    /// The position in the interface of a binding that is used as `kind`.
    pub(super) fn resource(&mut self, set: u32, binding: u32, kind: ResourceKind) -> Result<usize> {
        let resources = &mut self.interface.resources;
        self.module.budget.spend(resources.len())?;
        let known = resources.iter_mut().position(|resource| {
            (resource.set, resource.binding) == (set, binding) && merge(&mut resource.kind, kind)
        });
        Ok(known.unwrap_or_else(|| {
            resources.push(Resource { set, binding, elements: Vec::new(), is_open: false, kind });
            resources.len() - 1
        }))
    }

    /// Notes that these elements of a resource can be reached.
    pub(super) fn reach(&mut self, resource: usize, named: &[u32]) -> Result<()> {
        let elements = &mut self.interface.resources[resource].elements;
        for &element in named {
            if let Err(position) = elements.binary_search(&element) {
                self.module.budget.spend((elements.len() - position) / 256)?;
                elements.insert(position, element);
            }
        }
        Ok(())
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
            let length = array.length.unwrap_or(u32::MAX);
            let Some((index, rest)) = indices.split_first() else {
                unsupported!("using a whole array of descriptors at once");
            };
            count = count.saturating_mul(length);
            let index = index.cast(&Type::UINT)?;
            element = match (element.literal(), index.literal()) {
                (Some(outer), Some(inner)) => {
                    Value::uint(outer.wrapping_mul(length).wrapping_add(inner))
                }
                (Some(0), None) => index,
                _ => Value::text(Type::UINT, format!("({element} * {length}u + {index})")),
            };
            (ty, indices) = (&array.element, rest);
        }

        let (set, binding) = set_and_binding(global)?;
        let resource = self.resource(set, binding, kind)?;
        let elements = &mut self.interface.resources[resource].elements;
        let plain = elements.partition_point(|&it| it < count);
        match (&pointer.elements, element.literal()) {
            (Some(named), _) => self.reach(resource, named)?,
            (_, Some(element)) if element >= limits::DESCRIPTOR_ELEMENTS => {
                invalid!("no set has a descriptor {element}")
            }
            (_, Some(element)) => self.reach(resource, &[element])?,
            _ if count > limits::LISTED_DESCRIPTORS => {
                self.interface.resources[resource].is_open = true;
                self.interface.behaviour |= Behaviour::OPEN_ARRAYS;
                self.reach(resource, &[0])?;
            }
            _ if plain < count as usize => {
                self.module.budget.spend(count as usize / 4)?;
                elements.splice(..plain, 0..count);
            }
            _ => {}
        }
        Ok(Descriptor { resource, element, indices })
    }
}
