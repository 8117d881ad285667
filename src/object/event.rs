//! Events.

use super::{Device, Id, debug_by_id};
use crate::Result;
use crate::host::Progress;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub struct Event {
    pub id: Id,
    /// The state that the application sees.
    visible: AtomicBool,
    /// The state after every command that the queue has lowered, which is what its waits see.
    promised: AtomicBool,
    progress: Arc<Progress>,
}

debug_by_id!(Event);

impl Event {
    pub fn new(device: &Device) -> Arc<Self> {
        Arc::new(Self {
            id: Id::unique(),
            visible: false.into(),
            promised: false.into(),
            progress: device.gpu.progress.clone(),
        })
    }

    /// `vkGetEventStatus`: whether the event is set, unless the device is lost.
    pub fn status(&self) -> Result<bool> {
        self.progress.wait(0, || self.visible.load(Ordering::Acquire))
    }

    /// `vkSetEvent` and `vkResetEvent`.
    pub fn set(&self, state: bool) {
        self.fulfil(state);
        self.promise(state);
        self.progress.notify();
    }

    /// Notes that the queue has lowered a command that sets or resets the event.
    pub(crate) fn promise(&self, state: bool) {
        self.promised.store(state, Ordering::Release);
    }

    /// Shows the application that such a command has run.
    pub(crate) fn fulfil(&self, state: bool) {
        self.visible.store(state, Ordering::Release);
    }

    pub(crate) fn is_promised(&self) -> bool {
        self.promised.load(Ordering::Acquire)
    }
}
