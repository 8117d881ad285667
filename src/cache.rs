//! The bounded cache for values that hold little memory, such as pipelines and samplers.

use crate::Result;
use hashlink::LruCache;
use rustc_hash::FxBuildHasher;
use std::hash::Hash;

/// Keeps the `BOUND` values that were used last.
pub struct Cache<K, V, const BOUND: usize>(LruCache<K, V, FxBuildHasher>);

impl<K: Eq + Hash, V, const BOUND: usize> Default for Cache<K, V, BOUND> {
    fn default() -> Self {
        Self(LruCache::with_hasher(BOUND, FxBuildHasher))
    }
}

impl<K: Clone + Eq + Hash, V: Clone, const BOUND: usize> Cache<K, V, BOUND> {
    pub fn get_or_create(&mut self, key: &K, create: impl FnOnce() -> Result<V>) -> Result<V> {
        if let Some(value) = self.0.get(key) {
            return Ok(value.clone());
        }
        let value = create()?;
        self.0.insert(key.clone(), value.clone());
        Ok(value)
    }
}
