//! Samplers.

use super::{Id, debug_by_id};
use crate::host::Abilities;
use crate::shader::resource::SamplerState;
use parking_lot::Mutex;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// A `VkSampler`. The host's sampler is made when it is first bound.
pub struct Sampler {
    pub id: Id,
    pub state: SamplerState,
}

debug_by_id!(Sampler);

/// The different samplers that a device has ever had. Caches keep the host's beyond their owners.
#[derive(Default)]
pub struct SamplerCensus(Mutex<FxHashSet<[u32; 11]>>);

impl SamplerCensus {
    /// `state`, left to the software sampler if the host would have no room for it.
    pub fn admit(&self, abilities: &Abilities, mut state: SamplerState) -> SamplerState {
        let Some(most) = abilities.most_distinct_samplers() else { return state };
        let (mut known, identity) = (self.0.lock(), state.host_identity());
        if known.len() < most {
            known.insert(identity);
        } else if !known.contains(&identity) {
            crate::warn_once!(
                "the host has room for {most} different samplers, so later ones filter in software"
            );
            state.is_surplus = true;
        }
        state
    }
}

impl Sampler {
    pub fn new(state: SamplerState) -> Arc<Self> {
        Arc::new(Self { id: Id::unique(), state })
    }
}
