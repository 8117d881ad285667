//! Finds the descriptor that a pointer leads to, and lists it and its accessors in the interface.

use rustc_hash::FxHashMap;

use super::position_or_push;
use crate::Result;
use crate::shader::compiler::ir::{Builder, Intrinsic, Pointer, Purity, Shader, Type, Value};
use crate::shader::compiler::{invalid, limits, unsupported};
use crate::shader::{Behaviour, BufferAccess, ImageAccess, ImageOperation, Resource, ResourceKind};

/// One descriptor of a resource.
pub struct Descriptor<'p> {
    /// An index into the interface's resources.
    pub resource: usize,
    /// The array element, a `u32`.
    pub element: Value,
    /// The pointer's indices within the descriptor's block.
    pub indices: &'p [Value],
}

/// Turns image operations into calls of `vow_image{n}`.
pub fn lower_images(shader: &mut Shader) -> Result<()> {
    shader.lower(|b, operation| {
        let (Intrinsic::Image(access), [image, sampler @ ..]) =
            (operation.intrinsic, &operation.pointers[..])
        else {
            return Ok(None);
        };
        let (Type::Image(ty) | Type::SampledImage(ty)) = image.ty else { return Ok(None) };
        let combined = sampler.iter().any(|it| matches!(it.ty, Type::SampledImage(_)));
        let image = descriptor(b, image, ResourceKind::Image(ty))?;
        let sampler =
            sampler.first().map(|it| descriptor(b, it, ResourceKind::Sampler)).transpose()?;
        let listed = ImageOperation {
            image: image.resource,
            sampler: sampler.as_ref().map(|it| it.resource),
            combined,
            access,
        };
        b.spend(b.shader.interface.image_operations.len())?;
        let name = format!(
            "vow_image{}",
            position_or_push(&mut b.shader.interface.image_operations, listed)
        );
        let elements = [image].into_iter().chain(sampler).map(|it| it.element);
        let arguments = Vec::from_iter(elements.chain(operation.operands.iter().cloned()));
        let writes = matches!(access, ImageAccess::Store | ImageAccess::Atomic(_));
        let purity = if writes { Purity::Writes } else { Purity::Reads };
        Ok(Some(b.evaluate(Value::impure(operation.result.ty.clone(), &name, purity, &arguments))))
    })
}

/// Turns accesses to the words of buffers into calls of `vow_buffer{n}`.
pub fn list_buffer_operations(shader: &mut Shader) -> Result<()> {
    let (mut numbers, mut cells) = (FxHashMap::default(), FxHashMap::default());
    shader.lower(|b, operation| {
        let Intrinsic::Buffer(listed, cell) = operation.intrinsic else { return Ok(None) };
        let interface = &mut b.shader.interface;
        let number = numbers.entry(listed).or_insert_with(|| {
            interface.buffer_operations.push(listed);
            interface.buffer_operations.len() - 1
        });
        let resource = &mut interface.resources[listed.buffer];
        if listed.access != BufferAccess::Length {
            resource.cell =
                *cells.entry(listed.buffer).and_modify(|it| *it = cell.and(*it)).or_insert(cell);
        }
        let purity = match (listed.access, resource.kind) {
            (access, _) if !access.is_load() && access != BufferAccess::Length => Purity::Writes,
            (_, ResourceKind::UniformBuffer { .. }) => Purity::Pure,
            (_, ResourceKind::StorageBuffer { written: false, .. }) if !resource.is_addressed() => {
                Purity::ReadsInput
            }
            _ => Purity::Reads,
        };
        let (ty, name) = (operation.result.ty.clone(), format!("vow_buffer{number}"));
        Ok(Some(b.evaluate(Value::impure(ty, &name, purity, &operation.operands))))
    })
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

/// The position in the interface of a binding that is used as `kind`.
pub fn resource(b: &mut Builder, (set, binding): (u32, u32), kind: ResourceKind) -> Result<usize> {
    b.spend(b.shader.interface.resources.len())?;
    let resources = &mut b.shader.interface.resources;
    let known = resources
        .iter_mut()
        .position(|it| (it.set, it.binding) == (set, binding) && merge(&mut it.kind, kind));
    Ok(known.unwrap_or_else(|| {
        resources.push(Resource::new((set, binding), Vec::new(), kind));
        resources.len() - 1
    }))
}

/// Notes that these elements of a resource can be reached.
pub fn reach(b: &mut Builder, resource: usize, named: &[u32]) -> Result<()> {
    let elements = &mut b.shader.interface.resources[resource].elements;
    for &element in named {
        if let Err(position) = elements.binary_search(&element) {
            b.shader.budget.spend((elements.len() - position) / 256)?;
            elements.insert(position, element);
        }
    }
    Ok(())
}

/// Notes a use of the descriptor that `pointer` leads to.
pub fn descriptor<'p>(
    b: &mut Builder,
    pointer: &'p Pointer,
    kind: ResourceKind,
) -> Result<Descriptor<'p>> {
    let Some(global) = pointer.global() else { invalid!("a local variable is no descriptor") };
    let (mut ty, mut indices) = (&global.ty, &pointer.indices[..]);
    let (mut element, mut count) = (Value::from(0), 1_u32);
    while let Type::Array(array) = ty {
        let length = array.length.unwrap_or(u32::MAX);
        let Some((index, rest)) = indices.split_first() else {
            unsupported!("using a whole array of descriptors at once");
        };
        (element, count) =
            (element * length + index.cast(&Type::UINT)?, count.saturating_mul(length));
        (ty, indices) = (&array.element, rest);
    }

    let Some(binding) = global.decorations.binding else {
        invalid!("variable {} has no binding", global.name)
    };
    let resource = resource(b, (global.decorations.set.unwrap_or(0), binding), kind)?;
    let listed = &mut b.shader.interface.resources[resource];
    listed.is_indexed |= pointer.chosen.is_none() && !element.is_constant();
    let plain = listed.elements.partition_point(|&it| it < count);
    match (&pointer.chosen, element.literal()) {
        (Some(chosen), _) => {
            element = chosen.element.clone();
            reach(b, resource, &chosen.candidates)?;
        }
        (_, Some(element)) if element >= limits::DESCRIPTOR_ELEMENTS => {
            invalid!("no set has a descriptor {element}")
        }
        (_, Some(element)) => reach(b, resource, &[element])?,
        _ if count > limits::LISTED_DESCRIPTORS => {
            listed.is_open = true;
            b.note(Behaviour::OPEN_ARRAYS);
            reach(b, resource, &[0])?;
        }
        _ if plain < count as usize => {
            listed.elements.splice(..plain, 0..count);
            b.spend(count as usize / 4)?;
        }
        _ => {}
    }
    Ok(Descriptor { resource, element, indices })
}
