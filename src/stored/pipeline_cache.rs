//! Pipeline caches, which save translating SPIR-V again, and hold the host's own cache.

use super::cache_data;
use crate::host::Gpu;
use crate::shader::{ShaderSource, Translation};
use parking_lot::{Mutex, RwLock};
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

/// A cache takes no more shaders once their SPIR-V and WGSL fill this many bytes.
const CAPACITY: usize = 512 << 20;

/// Translations, by their source. Any thread may use it.
pub struct PipelineCache {
    entries: RwLock<Entries>,
    /// Shaders keep it, since their pipelines may be compiled at any later draw.
    pub host: Option<wgpu::PipelineCache>,
    /// wgpu cannot merge caches, so of those that were merged in, the fullest is stored.
    merged: Mutex<Vec<wgpu::PipelineCache>>,
    /// The host's data when the size was last asked for, since draws may add to it at any time.
    measured: Mutex<Option<Vec<u8>>>,
}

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
    pub fn new(gpu: &Gpu, data: &[u8]) -> Self {
        let stored = cache_data::read(data);
        if stored.is_none() && !data.is_empty() {
            log::warn!("ignoring pipeline cache data that is damaged or from another driver");
        }
        let (stored, mut entries) = (stored.unwrap_or_default(), Entries::default());
        for (source, translation) in stored.entries {
            match translation.map_or_else(|| source.translate(), |it| Ok(Arc::new(it))) {
                Ok(translation) => entries.insert(source, translation),
                Err(error) => log::warn!("a stored shader no longer translates: {error}"),
            }
        }
        let host = gpu.pipeline_cache(stored.host);
        Self { entries: entries.into(), host, merged: Mutex::default(), measured: Mutex::default() }
    }

    pub fn get(&self, source: &ShaderSource) -> Option<Arc<Translation>> {
        let entries = self.entries.read();
        let (stored, translation) = entries.by_hash.get(&hash(source))?;
        (stored == source).then(|| translation.clone())
    }

    pub fn insert(&self, source: ShaderSource, translation: Arc<Translation>) {
        let mut entries = self.entries.write();
        if entries.size < CAPACITY {
            entries.insert(source, translation);
        }
    }

    pub fn merge(&self, other: &Self) {
        // Copied first, so that two caches merging each other never hold both locks.
        let theirs: Vec<_> = other.entries.read().by_hash.values().cloned().collect();
        for (source, translation) in theirs {
            self.insert(source, translation);
        }
        let theirs = Vec::from_iter(other.merged.lock().iter().chain(&other.host).cloned());
        let mut merged = self.merged.lock();
        merged.retain(|it| !theirs.contains(it));
        merged.extend(theirs);
    }

    /// The size of all of [`Self::data`].
    pub fn measure(&self) -> usize {
        let host = self.host_data();
        let size = self.write(&host, usize::MAX).0.len();
        *self.measured.lock() = Some(host);
        size
    }

    /// As much of the cache as fits in `limit` bytes, and whether that is all of it.
    pub fn data(&self, limit: usize) -> (Vec<u8>, bool) {
        let measured = self.measured.lock().take();
        self.write(&measured.unwrap_or_else(|| self.host_data()), limit)
    }

    fn host_data(&self) -> Vec<u8> {
        let merged = self.merged.lock();
        let all = self.host.iter().chain(&*merged).filter_map(wgpu::PipelineCache::get_data);
        all.max_by_key(Vec::len).unwrap_or_default()
    }

    fn write(&self, host: &[u8], limit: usize) -> (Vec<u8>, bool) {
        let entries = self.entries.read();
        cache_data::write(host, entries.by_hash.values().map(|(source, it)| (source, &**it)), limit)
    }
}

fn hash(source: &ShaderSource) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(source)
}
