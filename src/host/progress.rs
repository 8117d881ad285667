//! The one place where anything waits for a device, and where a device is lost.

use super::{Monitor, block_on};
use crate::{Error, Result};
use std::sync::OnceLock;
use std::time::Duration;

/// Wakes the waiters on a device's fences, semaphores, events and queries.
#[derive(Debug, Default)]
pub struct Progress {
    monitor: Monitor,
    /// Why nothing will be signalled any more.
    end: OnceLock<&'static str>,
}

impl Progress {
    /// Makes every waiter look at its condition again.
    pub fn notify(&self) {
        self.monitor.notify();
    }

    /// Loses the device: logs the first cause, and fails every wait from now on.
    pub fn lose(&self, cause: &str) {
        // The log comes first, since a woken application may exit at once.
        self.end.get_or_init(|| {
            log::error!("the device is lost: {cause}");
            "the device was lost earlier"
        });
        self.notify();
    }

    /// Fails every wait from now on, because the device is going away.
    pub fn close(&self) {
        self.end.get_or_init(|| "the device is being destroyed");
        self.notify();
    }

    /// Fails if the device is lost.
    pub fn check(&self) -> Result<()> {
        self.end.get().map_or(Ok(()), |cause| Err(Error::device_lost(*cause)))
    }

    /// Resolves when `condition` holds, or fails when the device is lost.
    pub async fn until(&self, mut condition: impl FnMut() -> bool) -> Result<()> {
        let check = || match self.check() {
            Ok(()) => condition().then_some(Ok(())),
            lost => Some(lost),
        };
        self.monitor.until(check).await
    }

    /// Blocks the application until `condition` holds, and says whether it did in time.
    ///
    /// `timeout` is in nanoseconds, and `u64::MAX` is for ever. Status queries pass 0 and still
    /// come here, because a page that polls must let the browser's event loop run.
    pub fn wait(&self, timeout: u64, condition: impl FnMut() -> bool) -> Result<bool> {
        let timeout = (timeout != u64::MAX).then(|| Duration::from_nanos(timeout));
        block_on(self.until(condition), timeout).transpose().map(|met| met.is_some())
    }
}
