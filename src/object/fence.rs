//! Fences.

use super::Device;
use crate::Result;
use crate::host::Progress;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Debug)]
pub struct Fence {
    signaled: AtomicBool,
    progress: Arc<Progress>,
}

impl Fence {
    pub fn new(device: &Device, signaled: bool) -> Arc<Self> {
        Arc::new(Self { signaled: signaled.into(), progress: device.gpu.progress.clone() })
    }

    /// `vkGetFenceStatus`: whether the fence is signalled, unless the device is lost.
    pub fn status(&self) -> Result<bool> {
        self.progress.wait(0, || self.is_signaled())
    }

    pub fn is_signaled(&self) -> bool {
        self.signaled.load(Ordering::Acquire)
    }

    pub fn signal(&self) {
        self.signaled.store(true, Ordering::Release);
        self.progress.notify();
    }

    pub fn reset(&self) {
        self.signaled.store(false, Ordering::Release);
    }
}
