//! What one stage writes, which a scope has to know before anything is bound.

use super::StageInputs;
use super::lookup::{Found, Lookup, Slot, is_written};
use super::table::Forecast;
use crate::digest::Digest;
use crate::host::Gpu;
use crate::object::{BufferRange, ImageView};
use crate::shader::{Dimension, Resource, ResourceKind};
use std::sync::Arc;

pub struct Writes {
    /// That of the shader. Another might bind an image in another way.
    pub signature: Digest,
    pub is_crowded: bool,
    pub buffers: Vec<BufferRange>,
    /// What it only reads through storage bindings, which must see its stores.
    pub loaded: Vec<BufferRange>,
    pub images: Vec<Arc<ImageView>>,
}

impl Writes {
    pub fn of(gpu: &Gpu, stage: StageInputs<'_>) -> Self {
        let (interface, lookup) = (stage.interface, Lookup::new(stage));
        let slots = lookup.slots_where(|resource: &Resource| match resource.kind {
            ResourceKind::Image(ty) => ty.storage || ty.dimension == Dimension::Buffer,
            kind => kind != ResourceKind::Sampler,
        });
        let (mut buffers, mut loaded, mut images) = (Vec::new(), Vec::new(), Vec::new());
        for Slot { resource, found, .. } in &slots {
            let kind = interface.resources[*resource].kind;
            match (found, is_written(interface, *resource)) {
                (Found::Buffer(range, _), true) => buffers.push(range.clone()),
                (Found::Buffer(..), _) if matches!(kind, ResourceKind::UniformBuffer { .. }) => {}
                (Found::Buffer(range, _), false) => loaded.push(range.clone()),
                (Found::View(view), true) => images.push(Arc::clone(view)),
                _ => {}
            }
        }
        let is_crowded = Forecast::is_crowded(gpu, interface, &slots);
        Self { signature: stage.shader.signature(), is_crowded, buffers, loaded, images }
    }
}
