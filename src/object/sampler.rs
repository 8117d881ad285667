//! Samplers.

use super::{Id, debug_by_id};
use crate::shader::resource::SamplerState;
use std::sync::Arc;

/// A `VkSampler`. The host's sampler is made when it is first bound.
pub struct Sampler {
    pub id: Id,
    pub state: SamplerState,
}

debug_by_id!(Sampler);

impl Sampler {
    pub fn new(state: SamplerState) -> Arc<Self> {
        Arc::new(Self { id: Id::unique(), state })
    }
}
