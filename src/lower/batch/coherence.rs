//! Keeps the mapped memory that a batch uses coherent, at a cost that no other memory adds to.

use super::{Batch, GpuRange};
use crate::Result;
use crate::object::{BufferRange, Id, MIRROR_BLOCK, Mirror, Storage};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// The host-visible memory that one batch uses.
#[derive(Default)]
pub struct Coherence {
    mirrored: FxHashMap<Id, MirrorUse>,
    /// Memory that the application maps directly and that the batch may write.
    shared_writes: FxHashMap<Id, wgpu::Buffer>,
}

struct MirrorUse {
    mirror: Arc<Mirror>,
    used: Ranges,
    written: Ranges,
}

impl Coherence {
    pub fn declare(&mut self, range: &BufferRange, write: bool) -> Result<GpuRange> {
        let BufferRange { memory, offset, size } = range;
        if offset.checked_add(*size).is_none_or(|end| end > memory.size + MIRROR_BLOCK) {
            return Err(crate::Error::invalid(format!("{range:?} lies outside its memory")));
        }
        let storage = memory.storage()?;
        match storage {
            Storage::Mirrored(mirror) => {
                let uses = self.mirrored.entry(memory.id).or_insert_with(|| MirrorUse {
                    mirror: mirror.clone(),
                    used: Ranges::default(),
                    written: Ranges::default(),
                });
                let blocks = offset / MIRROR_BLOCK * MIRROR_BLOCK
                    ..range.end().next_multiple_of(MIRROR_BLOCK);
                if write {
                    uses.written.insert(blocks.clone());
                }
                uses.used.insert(blocks);
            }
            Storage::Shared(shared) if write => {
                self.shared_writes.entry(memory.id).or_insert_with(|| shared.buffer.clone());
            }
            Storage::Shared(_) | Storage::DeviceLocal(_) => {}
        }
        Ok(GpuRange { buffer: storage.buffer().clone(), offset: *offset, size: *size })
    }

    /// Returns false if [`Mirror::upload`] did for any range.
    pub fn upload(&mut self, queue: &wgpu::Queue) -> bool {
        let mut complete = true;
        for MirrorUse { mirror, used, .. } in self.mirrored.values_mut() {
            for range in used.merged() {
                complete &= mirror.upload(queue, range.clone());
            }
        }
        complete
    }

    /// Ends `batch` with what makes its writes visible to the application.
    pub fn publish_writes(self, batch: &mut Batch) -> Result<()> {
        if !self.shared_writes.is_empty() {
            // This is the barrier to host reads, which a fence alone does not give.
            let state = wgpu::BufferUses::MAP_READ;
            let buffers = self.shared_writes.values();
            let transitions = buffers.map(|buffer| wgpu::BufferTransition { buffer, state });
            batch.encoder().transition_resources(transitions, std::iter::empty());
        }
        for MirrorUse { mirror, mut written, .. } in self.mirrored.into_values() {
            let ranges = written.merged();
            if ranges.is_empty() {
                continue;
            }
            let sizes: Vec<_> = ranges.iter().map(|range| range.end - range.start).collect();
            let receiver = mirror.clone();
            let staging = batch.download(sizes.iter().sum(), move |mut bytes| {
                for size in sizes {
                    let (range, rest) = bytes.split_at(size as usize);
                    receiver.write_back(range);
                    bytes = rest;
                }
            })?;
            let mut at = 0;
            for range in ranges {
                let size = range.end - range.start;
                let encoder = batch.encoder();
                encoder.copy_buffer_to_buffer(&mirror.buffer, range.start, &staging, at, size);
                mirror.expect_write_back(range.clone());
                at += size;
            }
        }
        Ok(())
    }
}

/// A set of offsets that is cheap to add to.
#[derive(Default)]
struct Ranges(Vec<Range<u64>>);

impl Ranges {
    fn insert(&mut self, range: Range<u64>) {
        if !range.is_empty() && !self.0.last_mut().is_some_and(|last| absorb(last, &range)) {
            self.0.push(range);
        }
    }

    /// The set as sorted ranges that do not touch.
    fn merged(&mut self) -> &[Range<u64>] {
        self.0.sort_unstable_by_key(|range| range.start);
        self.0.dedup_by(|next, kept| absorb(kept, next));
        &self.0
    }
}

/// Extends `range` by `other`, if they touch.
fn absorb(range: &mut Range<u64>, other: &Range<u64>) -> bool {
    let touch = other.start <= range.end && range.start <= other.end;
    if touch {
        *range = range.start.min(other.start)..range.end.max(other.end);
    }
    touch
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_merge_when_they_touch() {
        let mut ranges = Ranges::default();
        [8..10, 0..2, 20..30, 2..4, 5..5, 9..12, 22..23].into_iter().for_each(|r| ranges.insert(r));
        assert_eq!(ranges.merged(), [0..4, 8..12, 20..30]);
    }
}
