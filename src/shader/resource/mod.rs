//! Declares the bindings that a body uses, and defines its `vow_buffer{n}` and `vow_image{n}`
//! functions.
//!
//! A *slot* is one reachable element of one resource. Unless the host has binding arrays, each gets
//! bindings of its own and an accessor switches between them; where those run short, a
//! [`Table`] says where each element is. [`BindingKey`] records what the text needs to know about the
//! descriptors, and [`Plan`] turns that into host bindings. The text, the bind group layout and the
//! bind group all follow the one plan.

mod accessor;
mod address;
mod atlas;
mod atomic;
mod buffer;
mod form;
mod host_sampler;
mod key;
mod pages;
mod plan;
mod robustness;
mod sampler_state;
mod software_sampler;
mod swizzle;
mod table;
mod texels;
mod texture;
mod words;
mod ycbcr;

#[cfg(test)]
mod tests;

pub use atlas::{ATLAS_SIDE, packed_image_parameters};
pub use form::Form;
pub use key::{BindingKey, DescriptorInfo, ImageUse, SamplerKey, SlotKey, TextureKey, ViewInfo};
pub use plan::{Parameters, Placement, Plan};
pub use sampler_state::{MAX_SAMPLER_ANISOTROPY, MAX_SAMPLER_LOD_BIAS, SamplerState};
pub use software_sampler::sampler_parameters;
pub use swizzle::{Channel, Swizzle};
pub use table::{BindingBudget, Case, Entries, Home, Page, SHORT_ARRAY, Table, is_texture_table};
pub use table::{ENTRY_ADDRESS, ENTRY_CASE, ENTRY_PLACE, ENTRY_SWIZZLE, swizzles_by_entry};
pub use texels::TexelLayout;
pub use words::cell_size;
pub use ycbcr::YcbcrConversion;

use super::{AtomicWidth, Behaviour, Cell, Interface};
use crate::Result;
use crate::host::Abilities;

/// The WGSL for a stage's resources, bound in `group`.
pub fn declare(
    abilities: &Abilities,
    interface: &Interface,
    plan: &Plan,
    group: u32,
) -> Result<String> {
    let space = if plan.parameters_spilled { "storage, read" } else { "uniform" };
    let parameters = (plan.parameters > 0).then(|| {
        format!("var<{space}> vow_parameters: array<array<vec4<u32>, 2>, {}>", plan.parameters)
    });
    let pages = plan.pages.iter().enumerate();
    let pages = pages.map(|(at, page)| words(&format!("vow_page{at}"), page.writable, page.atomic));
    let atlas = plan.has_atlas().then(|| atlas::VARIABLE.into());
    let slots = plan.bound_slots().flat_map(variables);
    let variables = parameters.into_iter().chain(pages).chain(atlas).chain(slots);
    let mut text = String::new();
    let coherent = interface.behaviour.contains(Behaviour::COHERENT_BUFFERS)
        && abilities.features.contains(wgpu::Features::MEMORY_DECORATION_COHERENT);
    for (number, variable) in variables.enumerate() {
        let is_written = variable.starts_with("var<storage, read_write>");
        let attribute = if coherent && is_written { "@coherent " } else { "" };
        text += &format!("@group({group}) @binding({number}) {attribute}{variable};\n");
    }
    if plan.slots.iter().any(Placement::reads_slot) {
        text += "var<private> vow_slot: array<vec4<u32>, 2>;\n";
    }
    if plan.has_atlas() {
        text += &atlas::functions();
    }
    text += &pages::page_functions(interface, plan, Page::size(&abilities.limits));
    text += &address::functions(interface);
    text += &software_sampler::functions(interface, plan);
    text += &texels::functions(plan);
    let robustness = interface.robustness(abilities.robustness);
    for (index, operation) in interface.image_operations.iter().enumerate() {
        text += &accessor::function(abilities, interface, plan, index, operation)?;
    }
    for (index, operation) in interface.buffer_operations.iter().enumerate() {
        text += &buffer::function(
            interface,
            plan,
            robustness,
            &format!("vow_buffer{index}"),
            *operation,
        )?;
    }
    Ok(text)
}

fn words(name: &str, writable: bool, atomic: Option<AtomicWidth>) -> String {
    let word = match atomic {
        None => "u32",
        Some(AtomicWidth::Word) => "atomic<u32>",
        Some(AtomicWidth::Pair) => "atomic<u64>",
    };
    array(name, writable, word)
}

fn array(name: &str, writable: bool, cell: &str) -> String {
    format!("var<storage, {}> {name}: array<{cell}>", if writable { "read_write" } else { "read" })
}

/// A slot's variables, in the order of [`Form::binding_types`].
fn variables(slot: &Placement) -> Vec<String> {
    let name = slot.binding_name();
    let handle = |suffix: &str, ty: &str| match slot.array_length() {
        Some(length) => format!("var {name}{suffix}: binding_array<{ty}, {length}>"),
        None => format!("var {name}{suffix}: {ty}"),
    };
    match slot.form {
        Form::Uniform { size, spilled, .. } => {
            let space = if spilled { "storage, read" } else { "uniform" };
            vec![format!("var<{space}> {name}: array<vec4<u32>, {}>", size.div_ceil(16))]
        }
        Form::Storage { writable, cell: cell @ (Cell::Half | Cell::Quad), .. } => {
            vec![array(&name, writable, if cell == Cell::Half { "f16" } else { "vec4u" })]
        }
        Form::Storage { writable, atomic, .. } | Form::Texels { writable, atomic, .. } => {
            vec![words(&name, writable, atomic)]
        }
        Form::Texture { .. } | Form::StorageTexture { .. } => {
            vec![handle("", &texture::wgsl_type(&slot.form))]
        }
        Form::Sampler(sampler) => {
            let plain = sampler.plain.map(|_| handle("", "sampler"));
            let comparison =
                sampler.comparison.then(|| handle("_comparison", "sampler_comparison"));
            let gathering = sampler.gathering.then(|| handle("_gathering", "sampler"));
            [plain, comparison, gathering].into_iter().flatten().collect()
        }
    }
}
