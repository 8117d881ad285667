//! Tells caches when an object is gone, so that they need not keep asking.

use super::Id;
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::sync::Arc;

/// The ids of the lifetimes that have ended since their watcher last looked.
type Ended = Arc<Mutex<Vec<Id>>>;

/// A field that ends with its object, or with the last clone if that is later.
#[derive(Clone)]
pub struct Lifetime(Arc<Watched>);

struct Watched {
    id: Id,
    watchers: Mutex<SmallVec<[Ended; 4]>>,
}

impl Default for Lifetime {
    fn default() -> Self {
        Self(Arc::new(Watched { id: Id::unique(), watchers: Mutex::default() }))
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        self.watchers.get_mut().iter().for_each(|ended| ended.lock().push(self.id));
    }
}

/// Learns of the end of the lifetimes that it watches.
#[derive(Default)]
pub struct Watcher(Ended);

impl Watcher {
    /// The id that [`Self::take_ended`] will give, once, when `lifetime` has ended.
    pub fn watch(&self, lifetime: &Lifetime) -> Id {
        let mut watchers = lifetime.0.watchers.lock();
        if !watchers.iter().any(|ended| Arc::ptr_eq(ended, &self.0)) {
            watchers.push(self.0.clone());
        }
        lifetime.0.id
    }

    pub fn take_ended(&self) -> Vec<Id> {
        std::mem::take(&mut self.0.lock())
    }
}
