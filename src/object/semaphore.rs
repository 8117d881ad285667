//! Binary and timeline semaphores.
//!
//! The host runs submissions in order, so the queue may go past a wait as soon as the signal has
//! been handed to the host. Only the application needs it to have happened.

use super::Device;
use crate::Result;
use crate::host::Progress;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A binary semaphore ignores the values given to its methods.
#[derive(Debug)]
pub struct Semaphore {
    is_timeline: bool,
    /// The value that the application sees.
    reached: AtomicU64,
    /// The value once the host has run all that it was given; 0 or 1 for a binary semaphore.
    promised: AtomicU64,
    progress: Arc<Progress>,
}

impl Semaphore {
    pub fn binary(device: &Device) -> Arc<Self> {
        Self::new(device, false, 0)
    }

    pub fn timeline(device: &Device, value: u64) -> Arc<Self> {
        Self::new(device, true, value)
    }

    fn new(device: &Device, is_timeline: bool, value: u64) -> Arc<Self> {
        let progress = device.gpu.progress.clone();
        Arc::new(Self { is_timeline, reached: value.into(), promised: value.into(), progress })
    }

    /// `vkGetSemaphoreCounterValue`.
    pub fn value(&self) -> Result<u64> {
        // A program may spin on this, so the queue gets its turn as in any wait.
        self.progress.wait(0, || false)?;
        Ok(self.reached.load(Ordering::Acquire))
    }

    pub fn has_reached(&self, value: u64) -> bool {
        self.reached.load(Ordering::Acquire) >= value
    }

    /// Signals from outside the queue: `vkSignalSemaphore`, or acquiring a swapchain image.
    pub fn signal(&self, value: u64) {
        self.reached.fetch_max(value, Ordering::AcqRel);
        self.promise(value);
        self.progress.notify();
    }

    /// Notes that the work before a signal has been handed to the host.
    pub(crate) fn promise(&self, value: u64) {
        self.promised.fetch_max(if self.is_timeline { value } else { 1 }, Ordering::AcqRel);
    }

    /// Shows the application a promised signal.
    pub(crate) fn fulfil(&self, value: u64) {
        self.reached.fetch_max(value, Ordering::AcqRel);
    }

    /// Whether the queue may go past a wait. If so, a binary semaphore is unsignalled again.
    pub(crate) fn try_pass(&self, value: u64) -> bool {
        if self.is_timeline {
            self.promised.load(Ordering::Acquire) >= value
        } else {
            self.promised.swap(0, Ordering::AcqRel) != 0
        }
    }
}
