//! Logical devices.

use super::{AddressSpace, Fence, Heaps, Semaphore};
use crate::Result;
use crate::host::{EnabledFeatures, Gpu, Host};
use std::sync::Arc;

/// A wgpu device, and the heaps that its memory comes from.
pub struct Device {
    pub gpu: Arc<Gpu>,
    pub heaps: Arc<Heaps>,
    pub addresses: Arc<AddressSpace>,
    pub shaders: super::equal_shaders::EqualShaders,
    pub samplers: super::SamplerCensus,
}

impl Device {
    pub fn new(host: &Host, enabled: EnabledFeatures) -> Result<Self> {
        Ok(Self {
            gpu: Gpu::open(host, enabled)?,
            heaps: Arc::default(),
            addresses: Arc::default(),
            shaders: Default::default(),
            samplers: Default::default(),
        })
    }

    /// Waits up to `timeout` nanoseconds for all or any of `fences`, and says whether they came.
    pub fn wait_for_fences(&self, fences: &[Arc<Fence>], all: bool, timeout: u64) -> Result<bool> {
        self.wait_for(fences, all, timeout, |fence| fence.is_signaled())
    }

    /// The same for timeline semaphores, each of which is to reach its value.
    pub fn wait_for_semaphores(
        &self,
        semaphores: &[(Arc<Semaphore>, u64)],
        all: bool,
        timeout: u64,
    ) -> Result<bool> {
        self.wait_for(semaphores, all, timeout, |(semaphore, value)| semaphore.has_reached(*value))
    }

    fn wait_for<T>(
        &self,
        items: &[T],
        all: bool,
        timeout: u64,
        is_ready: impl Fn(&T) -> bool,
    ) -> Result<bool> {
        let condition =
            || if all { items.iter().all(&is_ready) } else { items.iter().any(&is_ready) };
        self.gpu.progress.wait(timeout, condition)
    }
}
