//! Turns the bound descriptor sets into one wgpu bind group for each stage.
//!
//! Only what a shader uses is looked at. For each draw or dispatch whose sets changed:
//! [`Binder::admit`], then for each stage [`Binder::bind`], whose key selects the pipeline.

mod backing;
mod binder;
mod binding;
mod buffer;
mod describe;
mod fingerprint;
mod gather;
mod group;
mod image;
mod layouts;
mod lookup;
mod redirect;
mod sampler;
mod scope;
mod slices;
mod snapshot;
mod stage_binding;
mod stores;
mod table;
mod uses;
mod write_back;
mod writes;

pub use binder::Binder;
pub use group::{BoundGroup, Group};
pub use layouts::layouts_of;
pub use scope::{JournalMark, Scope};
pub use snapshot::Area;
pub use stage_binding::StageBinding;
pub use stores::Stores;
pub use table::Forecast;
pub use uses::Uses;

use crate::ir::{BoundSets, Dispatch, Draw};
use crate::object::{AddressSpace, Shader};
use crate::shader::Interface;

/// All that decides which descriptors a stage uses.
#[derive(Clone, Copy)]
pub struct StageInputs<'a> {
    pub shader: &'a Shader,
    pub interface: &'a Interface,
    pub sets: &'a BoundSets<'a>,
    pub push_constants: &'a [u8],
    pub addresses: &'a AddressSpace,
}

impl<'a> StageInputs<'a> {
    #[inline]
    pub fn of_dispatch(dispatch: &Dispatch<'a>, addresses: &'a AddressSpace) -> Self {
        let (shader, sets, interface) =
            (dispatch.shader, dispatch.sets, dispatch.shader.interface());
        let push_constants = dispatch.push_constants.of(interface.stage);
        Self { shader, interface, sets, push_constants, addresses }
    }

    #[inline]
    pub fn of_draw(draw: &Draw<'a>, shader: &'a Shader, addresses: &'a AddressSpace) -> Self {
        let interface = shader.interface();
        let push_constants = draw.push_constants.of(interface.stage);
        Self { shader, interface, sets: draw.sets, push_constants, addresses }
    }
}
