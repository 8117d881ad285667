//! Tells caches when an object is gone, so that they need not keep asking.

use super::Id;
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The ids of the lifetimes that have ended since their watcher last looked.
type Ended = Arc<Mutex<Vec<Id>>>;

/// A field that ends when it is told to, or else with its object and its last clone.
#[derive(Clone)]
pub struct Lifetime(Arc<Watched>);

struct Watched {
    id: Id,
    /// Changes only while `watchers` is locked.
    has_ended: AtomicBool,
    watchers: Mutex<SmallVec<[Ended; 4]>>,
}

impl std::fmt::Debug for Lifetime {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.id.fmt(f)
    }
}

impl Default for Lifetime {
    fn default() -> Self {
        let (has_ended, watchers) = Default::default();
        Self(Arc::new(Watched { id: Id::unique(), has_ended, watchers }))
    }
}

impl Lifetime {
    /// For an object that is destroyed, though old sets, commands or caches still name it.
    pub(crate) fn end(&self) {
        self.0.end();
    }

    pub fn has_ended(&self) -> bool {
        self.0.has_ended.load(Ordering::Relaxed)
    }

    /// What [`Watcher::take_ended`] gives for it.
    pub fn id(&self) -> Id {
        self.0.id
    }
}

impl Watched {
    fn end(&self) {
        let mut watchers = self.watchers.lock();
        self.has_ended.store(true, Ordering::Relaxed);
        watchers.drain(..).for_each(|ended| ended.lock().push(self.id));
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        self.end();
    }
}

/// Learns of the end of the lifetimes that it watches.
#[derive(Default)]
pub struct Watcher(Ended);

impl Watcher {
    /// The id that [`Self::take_ended`] will give when `lifetime` has ended.
    pub fn watch(&self, lifetime: &Lifetime) -> Id {
        let mut watchers = lifetime.0.watchers.lock();
        if lifetime.has_ended() {
            self.0.lock().push(lifetime.0.id);
        } else if !watchers.iter().any(|ended| Arc::ptr_eq(ended, &self.0)) {
            watchers.push(self.0.clone());
        }
        lifetime.0.id
    }

    pub fn take_ended(&self) -> Vec<Id> {
        std::mem::take(&mut self.0.lock())
    }
}
