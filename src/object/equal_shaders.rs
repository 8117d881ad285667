//! Lets shaders with the same source share their translation and the host's modules.
//!
//! Programs make hundreds of pipelines from a few shaders. Each still has a [`Shader`] of its own,
//! so that its host pipelines go when it does.

use super::{Shader, Slot};
use crate::Result;
use crate::cache::Cache;
use crate::digest::Digest;
use crate::shader::{ShaderSource, Translation};
use parking_lot::Mutex;
use std::sync::{Arc, Weak};

/// What lasts as long as any shader with one source.
type Shared = (Weak<Translation>, Weak<Slot>);

#[derive(Default)]
pub struct EqualShaders(Mutex<Cache<Digest, Arc<Mutex<Shared>>, 4096>>);

impl EqualShaders {
    /// `translation` is that of `source`, if the caller has it.
    pub fn shader(
        &self,
        source: &ShaderSource,
        translation: Option<Arc<Translation>>,
        host_cache: Option<wgpu::PipelineCache>,
    ) -> Result<Arc<Shader>> {
        let shared = self.0.lock().get_or_create(&Digest::of(source), || Ok(Arc::default()))?;
        let mut shared = shared.lock();
        let translation =
            translation.or_else(|| shared.0.upgrade()).map_or_else(|| source.translate(), Ok)?;
        let modules = shared.1.upgrade().unwrap_or_default();
        *shared = (Arc::downgrade(&translation), Arc::downgrade(&modules));
        Ok(Shader::sharing(modules, host_cache, translation))
    }
}
