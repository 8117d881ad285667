//! Pipeline caches, which save translating SPIR-V again.

use super::cache_data;
use crate::shader::{ShaderSource, Translation};
use parking_lot::RwLock;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

/// A cache takes no more shaders once their SPIR-V and WGSL fill this many bytes.
const CAPACITY: usize = 512 << 20;

/// Translations, by their source. Any thread may use it.
#[derive(Default)]
pub struct PipelineCache(RwLock<Entries>);

#[derive(Default)]
struct Entries {
    /// By the source's hash, which also makes equal caches serialise equally.
    by_hash: BTreeMap<u64, (ShaderSource, Arc<Translation>)>,
    size: usize,
}

impl Entries {
    fn insert(&mut self, source: ShaderSource, translation: Arc<Translation>) {
        self.by_hash.entry(hash(&source)).or_insert_with(|| {
            self.size += size_of_val(&*source.words) + translation.body.len();
            (source, translation)
        });
    }
}

impl PipelineCache {
    /// Opens stored data, translating again what another revision of the translator made. Data
    /// that is damaged or foreign gives an empty cache.
    pub fn new(data: &[u8]) -> Self {
        let stored = cache_data::read(data);
        if stored.is_none() && !data.is_empty() {
            log::warn!("ignoring pipeline cache data that is damaged or from another driver");
        }
        let mut entries = Entries::default();
        for (source, translation) in stored.into_iter().flatten() {
            match translation.map_or_else(|| source.translate(), |it| Ok(Arc::new(it))) {
                Ok(translation) => entries.insert(source, translation),
                Err(error) => log::warn!("a stored shader no longer translates: {error}"),
            }
        }
        Self(RwLock::new(entries))
    }

    pub fn get(&self, source: &ShaderSource) -> Option<Arc<Translation>> {
        let entries = self.0.read();
        let (stored, translation) = entries.by_hash.get(&hash(source))?;
        (stored == source).then(|| translation.clone())
    }

    pub fn insert(&self, source: ShaderSource, translation: Arc<Translation>) {
        let mut entries = self.0.write();
        if entries.size < CAPACITY {
            entries.insert(source, translation);
        }
    }

    pub fn merge(&self, other: &Self) {
        // Copied first, so that two caches merging each other never hold both locks.
        let theirs: Vec<_> = other.0.read().by_hash.values().cloned().collect();
        for (source, translation) in theirs {
            self.insert(source, translation);
        }
    }

    /// As much of the cache as fits in `limit` bytes, and whether that is all of it.
    pub fn data(&self, limit: usize) -> (Vec<u8>, bool) {
        let entries = self.0.read();
        cache_data::write(entries.by_hash.values().map(|(source, it)| (source, &**it)), limit)
    }
}

fn hash(source: &ShaderSource) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(source)
}
