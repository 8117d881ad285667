//! Turns the bound descriptor sets into one wgpu bind group for each stage.
//!
//! Only what a shader uses is looked at. For each draw whose sets changed: [`Scope::admit`], then
//! for each stage [`Binder::bind`], whose key selects the pipeline.

mod backing;
mod binder;
mod buffer;
mod describe;
mod group;
mod image;
mod lookup;
mod redirect;
mod sampler;
mod scope;
mod shadow;
mod slices;
mod snapshot;
mod table;

pub use binder::{Binder, BoundGroup};
pub use scope::Scope;
pub use snapshot::Area;

use crate::Result;
use crate::host::Gpu;
use crate::ir::BoundSets;
use crate::object::AddressSpace;
use crate::shader::resource::{BindingKey, Plan};
use crate::shader::{Behaviour, Interface, Stage};
use std::num::NonZeroU32;

/// All that decides which descriptors a stage uses.
#[derive(Clone, Copy)]
pub struct StageInputs<'a> {
    pub interface: &'a Interface,
    pub sets: &'a BoundSets,
    pub push_constants: &'a [u8],
    pub addresses: &'a AddressSpace,
}

/// The layout of a stage's bind group.
pub fn layout(
    gpu: &Gpu,
    interface: &Interface,
    binding_key: &BindingKey,
) -> Result<wgpu::BindGroupLayout> {
    use wgpu::ShaderStages as Stages;
    let writes = interface.behaviour.contains(Behaviour::SIDE_EFFECTS);
    let only_kernels_write = !gpu.has(wgpu::Features::VERTEX_WRITABLE_STORAGE);
    // A vertex shader also runs as a kernel.
    let visibility = match interface.stage {
        Stage::Vertex if writes && only_kernels_write => Stages::COMPUTE,
        Stage::Vertex => Stages::VERTEX | Stages::COMPUTE,
        Stage::Fragment => Stages::FRAGMENT,
        _ => Stages::COMPUTE,
    };
    let plan = Plan::new(&gpu.abilities, interface, binding_key)?;
    gpu.checked(|| create_layout(gpu, visibility, plan.binding_types()))
}

fn create_layout(
    gpu: &Gpu,
    visibility: wgpu::ShaderStages,
    types: impl Iterator<Item = (wgpu::BindingType, Option<NonZeroU32>)>,
) -> wgpu::BindGroupLayout {
    let entry =
        |(binding, (ty, count))| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count };
    let entries = &Vec::from_iter((0..).zip(types).map(entry));
    let descriptor = wgpu::BindGroupLayoutDescriptor { label: Some("resources"), entries };
    gpu.device.create_bind_group_layout(&descriptor)
}
