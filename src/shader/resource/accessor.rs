//! The `vow_image{n}` functions: their signatures, and the switch over array elements.

use super::{Form, Home, Placement, Plan, host_sampler, key, software_sampler, texels, texture};
use super::{Swizzle, swizzles_by_entry};
use crate::host::{Abilities, COHERENT_MARK};
use crate::shader::{Behaviour, ResourceKind, Scalar};
use crate::shader::{ImageAccess, ImageOperation, ImageType, Interface, Level, Offset};
use crate::{Error, Result};

/// One operation on one image slot. The text for it sees the parameters that [`signature`] names.
#[derive(Clone, Copy)]
pub(super) struct Access<'a> {
    pub kind: ImageAccess,
    pub ty: ImageType,
    pub image: &'a Placement,
}

pub(super) fn function(
    abilities: &Abilities,
    interface: &Interface,
    plan: &Plan,
    index: usize,
    operation: &ImageOperation,
) -> Result<String> {
    let ResourceKind::Image(ty) = interface.resources[operation.image].kind else {
        return Err(Error::invalid("an image operation names a resource that is no image"));
    };
    let (images, entries) = (plan.slots_of(operation.image), plan.entries(operation.image));
    let (parameters, result) = signature(operation, ty.scalar);
    let case = |image: &Placement| {
        if matches!(image.form, Form::Texture { key, .. } if key.null) {
            return Ok(format!("return {result}();"));
        }
        let access = Access { kind: operation.access, ty, image };
        let statements = match operation.sampler {
            Some(samplers) => with_sampler(interface, plan, operation, access, samplers)?,
            None => without_sampler(access, interface.robustness(abilities.robustness).images)?,
        };
        let is_coherent = matches!(image.form, Form::StorageTexture { .. })
            && interface.behaviour.contains(Behaviour::COHERENT_IMAGES)
            && abilities.has_coherent_textures();
        Ok(match image.reads_slot() {
            true => format!("vow_slot = entry;\n{statements}"),
            false if is_coherent => format!("var is_coherent = {COHERENT_MARK:#x}u;\n{statements}"),
            false => statements,
        })
    };
    let body = match entries {
        Some(entries) => {
            let cases = switch("entry[1].w", images, case)?;
            format!("let entry = {};\n{cases}", entries.chosen("image"))
        }
        None => switch("image", images, case)?,
    };
    let arrow = if result.is_empty() { "" } else { " -> " };
    let declare = |name: &str, body: &str| {
        format!("fn {name}({parameters}){arrow}{result} {{\n{}}}\n", indent(body))
    };
    let name = format!("vow_image{index}");
    let gives_texel = matches!(operation.access, ImageAccess::Sample { .. } | ImageAccess::Load);
    let Some(entries) =
        entries.filter(|_| gives_texel && swizzles_by_entry(interface, operation.image))
    else {
        return Ok(declare(&name, &body));
    };
    let arguments = Vec::from_iter(parameters.split(", ").filter_map(|it| it.split(':').next()));
    let (stored, word) = (format!("{name}_stored"), entries.chosen("image") + "[1].z");
    let call = format!("{stored}({})", arguments.join(", "));
    Ok(declare(&stored, &body)
        + &declare(&name, &Swizzle::returning_by_word(&call, &word, ty.scalar)))
}

fn without_sampler(access: Access<'_>, robust: bool) -> Result<String> {
    match access.image.form {
        Form::Texels { .. } => texels::access(access),
        _ => texture::access(access, robust),
    }
    .ok_or_else(|| mismatch(access))
}

fn with_sampler(
    interface: &Interface,
    plan: &Plan,
    operation: &ImageOperation,
    access: Access<'_>,
    resource: usize,
) -> Result<String> {
    let Form::Texture { key, .. } = access.image.form else { return Err(mismatch(access)) };
    let in_software = key.software || access.kind == ImageAccess::QueryLod;
    let software = |parameters: &str| {
        software_sampler::access(access, key, parameters).ok_or_else(|| mismatch(access))
    };
    let host = |sampler: &Placement| {
        host_sampler::access(access, key, sampler).ok_or_else(|| mismatch(access))
    };
    let samplers = plan.slots_of(resource);
    if let Some(entries) = plan.entries(resource) {
        let entry = entries.chosen("sampler_element");
        if in_software {
            return software(&entry);
        }
        let cases = switch("sampler_entry[1].w", samplers, host)?;
        return Ok(format!("let sampler_entry = {entry};\n{cases}"));
    }
    let samplers = match access.image.home {
        Home::Element(_) => samplers,
        _ => &samplers[key::partners(interface, operation, access.image.element)],
    };
    if !in_software {
        return switch("sampler_element", samplers, host);
    }
    software(&chosen_parameters("sampler_element", samplers).ok_or_else(|| mismatch(access))?)
}

fn mismatch(access: Access<'_>) -> Error {
    Error::invalid(format!("{:?} does not apply to {:?}", access.kind, access.ty))
}

/// A case for each of `slots`. A selector that names none takes the first.
pub(super) fn switch(
    selector: &str,
    slots: &[Placement],
    case: impl Fn(&Placement) -> Result<String>,
) -> Result<String> {
    let (first, others) =
        slots.split_first().ok_or_else(|| Error::invalid("an array of descriptors is empty"))?;
    let mut cases = String::new();
    // One case serves all the elements of a binding array.
    for slot in others.iter().filter(|slot| !matches!(slot.home, Home::Element(_))) {
        cases += &format!("case {}u: {{\n{}}}\n", slot.element, indent(&case(slot)?));
    }
    if cases.is_empty() {
        return case(first);
    }
    cases += &format!("default: {{\n{}}}", indent(&case(first)?));
    Ok(format!("switch {selector} {{\n{}}}", indent(&cases)))
}

/// WGSL for the parameters of the element of `slots` that `selector` names.
fn chosen_parameters(selector: &str, slots: &[Placement]) -> Option<String> {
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

pub(super) fn indent(text: &str) -> String {
    text.lines().flat_map(|line| ["    ", line, "\n"]).collect()
}

/// The parameters, and the type of the result if there is one.
fn signature(operation: &ImageOperation, scalar: Scalar) -> (String, String) {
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
    (format!("image: u32{sampler}{parameters}"), result.into())
}
