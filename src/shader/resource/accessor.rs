//! The `vow_image{n}` functions: their signatures, and the switch over array elements.

use super::{Form, Placement, Plan, host_sampler, software_sampler, texels, texture, traits};
use crate::shader::{ImageAccess, ImageOperation, ImageType, Interface, Level, Offset};
use crate::shader::{ResourceKind, Scalar};
use crate::{Error, Result};

/// One operation on one image slot. The text for it sees the parameters that [`signature`] names.
#[derive(Clone, Copy)]
pub(super) struct Access<'a> {
    pub kind: ImageAccess,
    pub ty: ImageType,
    pub image: &'a Placement,
}

pub(super) fn function(
    interface: &Interface,
    plan: &Plan,
    index: usize,
    operation: &ImageOperation,
) -> Result<String> {
    let ResourceKind::Image(ty) = interface.resources[operation.image].kind else {
        return Err(Error::invalid("an image operation names a resource that is no image"));
    };
    let images = plan.slots_of(operation.image);
    let body = switch("image", images, |image| {
        let access = Access { kind: operation.access, ty, image };
        let samplers = operation.sampler.map(|samplers| plan.slots_of(samplers));
        if image.heap.is_none() {
            let partners = traits::partners(interface, operation, image.element);
            return statements(access, samplers.map(|samplers| &samplers[partners]));
        }
        let entry = chosen_parameters("image", images).ok_or_else(|| mismatch(access))?;
        Ok(format!("vow_slot = {entry};\n{}", statements(access, samplers)?))
    })?;
    let signature = signature(operation, ty.scalar);
    Ok(format!("fn vow_image{index}{signature} {{\n{}}}\n", indent(&body)))
}

fn statements(access: Access<'_>, samplers: Option<&[Placement]>) -> Result<String> {
    samplers.map_or_else(|| without_sampler(access), |samplers| with_samplers(access, samplers))
}

fn without_sampler(access: Access<'_>) -> Result<String> {
    match access.image.form {
        Form::Texels { .. } => texels::access(access),
        _ => texture::access(access),
    }
    .ok_or_else(|| mismatch(access))
}

fn with_samplers(access: Access<'_>, samplers: &[Placement]) -> Result<String> {
    let Form::Texture { traits, .. } = access.image.form else { return Err(mismatch(access)) };
    if traits.software || access.kind == ImageAccess::QueryLod {
        return software_sampler::access(access, traits, samplers).ok_or_else(|| mismatch(access));
    }
    switch("sampler_element", samplers, |sampler| {
        host_sampler::access(access, traits, sampler).ok_or_else(|| mismatch(access))
    })
}

fn mismatch(access: Access<'_>) -> Error {
    Error::invalid(format!("{:?} does not apply to {:?}", access.kind, access.ty))
}

/// A case for each of `slots` that has code of its own. An element out of range takes the first.
fn switch(
    selector: &str,
    slots: &[Placement],
    case: impl Fn(&Placement) -> Result<String>,
) -> Result<String> {
    let mut models = slots.iter().filter(|slot| slot.model == slot.element);
    let first = models.next().ok_or_else(|| Error::invalid("an array of descriptors is empty"))?;
    let mut cases = String::new();
    for model in models {
        let elements = slots.iter().filter(|slot| slot.model == model.element);
        let elements = Vec::from_iter(elements.map(|slot| format!("{}u", slot.element)));
        cases += &format!("case {}: {{\n{}}}\n", elements.join(", "), indent(&case(model)?));
    }
    if cases.is_empty() {
        return case(first);
    }
    cases += &format!("default: {{\n{}}}", indent(&case(first)?));
    Ok(format!("switch {selector} {{\n{}}}", indent(&cases)))
}

/// WGSL for the parameters of the element of `slots` that `selector` names.
pub(super) fn chosen_parameters(selector: &str, slots: &[Placement]) -> Option<String> {
    let slots = Vec::from_iter(slots.iter().filter(|slot| slot.has_parameters()));
    let (first, last) = (slots.first()?, slots.last()?);
    let steps = match slots.len() {
        1 => String::new(),
        count if last.element as usize + 1 == count => {
            format!(" + min({selector}, {}u)", last.element)
        }
        _ => slots[1..].iter().map(|it| format!(" + u32({selector} >= {}u)", it.element)).collect(),
    };
    Some(format!("vow_parameters[{}u{steps}]", first.parameter))
}

fn indent(text: &str) -> String {
    text.lines().flat_map(|line| ["    ", line, "\n"]).collect()
}

fn signature(operation: &ImageOperation, scalar: Scalar) -> String {
    let texel = format!("vec4<{}>", scalar.wgsl());
    let when = |condition: bool, parameter| if condition { parameter } else { "" };
    let sampling = |compare, level, offset| {
        let reference = when(compare, ", reference: f32");
        let offset = when(offset == Offset::Dynamic, ", offset: vec3<i32>");
        format!(", coordinate: vec4<f32>{reference}{level}{offset}")
    };
    let (parameters, result) = match operation.access {
        ImageAccess::Sample { level, compare, offset } => {
            let level = match level {
                Level::Implicit => "",
                Level::Bias => ", bias: f32",
                Level::Explicit => ", lod: f32",
                Level::Gradient => ", ddx: vec3<f32>, ddy: vec3<f32>",
            };
            (sampling(compare, level, offset), if compare { "f32" } else { &texel })
        }
        ImageAccess::Gather { compare, offset, .. } => (sampling(compare, "", offset), &*texel),
        ImageAccess::Load => (", coordinate: vec3<i32>, level: i32".into(), &*texel),
        ImageAccess::Store => (format!(", coordinate: vec3<i32>, texel: {texel}"), ""),
        ImageAccess::Atomic(_) => {
            (", coordinate: vec3<i32>, value: u32, comparand: u32".into(), "u32")
        }
        ImageAccess::Size => (", level: i32".into(), "vec3<u32>"),
        ImageAccess::Levels | ImageAccess::Samples => (String::new(), "u32"),
        ImageAccess::QueryLod => (", coordinate: vec4<f32>".into(), "vec2<f32>"),
    };
    let sampler = when(operation.sampler.is_some(), ", sampler_element: u32");
    let arrow = when(!result.is_empty(), " -> ");
    format!("(image: u32{sampler}{parameters}){arrow}{result}")
}
