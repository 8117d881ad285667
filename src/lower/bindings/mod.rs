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
mod stores;
mod table;
mod write_back;

pub use binder::{Binder, BoundGroup};
pub use dynamic_use::DynamicUse;
pub use group::Group;
pub use layouts::StageLayouts;
pub use scope::Scope;
pub use snapshot::Area;
pub use stage_binding::{SetChanges, StageBinding};
pub use stores::Stores;
pub use table::Forecast;

use crate::ir::{BoundSets, Dispatch, Draw};
use crate::object::{AddressSpace, Shader};
use crate::shader::Interface;

/// All that decides which descriptors a stage uses.
#[derive(Clone, Copy)]
pub struct StageInputs<'a> {
    pub interface: &'a Interface,
    pub sets: &'a BoundSets,
    pub push_constants: &'a [u8],
    pub addresses: &'a AddressSpace,
}

impl<'a> StageInputs<'a> {
    pub fn of_dispatch(dispatch: &'a Dispatch, addresses: &'a AddressSpace) -> Self {
        let Dispatch { shader, sets, push_constants, .. } = dispatch;
        Self { interface: shader.interface(), sets, push_constants, addresses }
    }

    pub fn of_draw(draw: &'a Draw, shader: &'a Shader, addresses: &'a AddressSpace) -> Self {
        let interface = shader.interface();
        let push_constants = &draw.push_constants[interface.stage];
        Self { interface, sets: &draw.sets, push_constants, addresses }
    }
}
