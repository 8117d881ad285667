//! Samplers.

use super::{Id, debug_by_id};
use crate::shader::resource::SamplerState;
use ash::vk;
use std::sync::Arc;

/// A `VkSampler`. The host's sampler is made when it is first bound.
pub struct Sampler {
    pub id: Id,
    pub state: SamplerState,
}

debug_by_id!(Sampler);

impl Sampler {
    pub fn new(info: &vk::SamplerCreateInfo<'_>) -> Arc<Self> {
        Arc::new(Self { id: Id::unique(), state: SamplerState::new(info) })
    }
}
