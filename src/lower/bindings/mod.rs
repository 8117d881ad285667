//! Turns the bound descriptor sets into one wgpu bind group for each stage.
//!
//! Only what a shader uses is looked at. For each draw whose sets changed: [`Scope::admit`], then
//! for each stage [`Binder::bind`], whose key selects the pipeline.

mod backing;
mod binder;
mod buffer;
mod describe;
mod dynamic_use;
mod fingerprint;
mod group;
mod image;
mod layouts;
mod lookup;
mod redirect;
mod sampler;
mod scope;
mod shadow;
mod slices;
mod snapshot;
mod stage_binding;
mod table;

pub use binder::{Binder, BoundGroup};
pub use dynamic_use::DynamicUse;
pub use layouts::StageLayouts;
pub use scope::Scope;
pub use snapshot::Area;
pub use stage_binding::{SetChanges, StageBinding};

use crate::ir::BoundSets;
use crate::object::AddressSpace;
use crate::shader::Interface;

/// All that decides which descriptors a stage uses.
#[derive(Clone, Copy)]
pub struct StageInputs<'a> {
    pub interface: &'a Interface,
    pub sets: &'a BoundSets,
    pub push_constants: &'a [u8],
    pub addresses: &'a AddressSpace,
}
