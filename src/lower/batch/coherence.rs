//! Keeps the mapped memory that a batch uses coherent, at a cost that no other memory adds to.

use super::{Batch, Elements, IndexedRead, Ranges, device_writes};
use crate::Result;
use crate::object::{BufferRange, Id, MIRROR_BLOCK, Memory, Mirror};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

/// Roughly how many bytes can be compared in the time that following one byte of indices takes.
const INDEX_COST: u64 = 4;

/// The host-visible memory that one batch uses.
#[derive(Default)]
pub struct Coherence {
    mirrored: FxHashMap<Id, MirrorUse>,
    indexed: Vec<IndexedRead>,
    /// Memory that the application maps directly and that the batch may write.
    shared_writes: FxHashMap<Id, wgpu::Buffer>,
    /// The sizes of the mirrored memories, added up.
    mirrored_bytes: u64,
}

struct MirrorUse {
    mirror: Arc<Mirror>,
    used: Ranges,
    written: Ranges,
}

impl Coherence {
    pub fn read(&mut self, range: &BufferRange) {
        if let Some(uses) = self.uses(&range.memory) {
            uses.used.insert(blocks(range));
        }
    }

    pub fn read_indexed(&mut self, read: IndexedRead) {
        if !read.buffers.is_empty() {
            self.indexed.push(read);
        }
    }

    pub fn write(&mut self, range: &BufferRange) {
        if let Some(uses) = self.uses(&range.memory) {
            uses.used.insert(blocks(range));
            uses.written.insert(blocks(range));
        } else if let Entry::Vacant(entry) = self.shared_writes.entry(range.memory.id)
            && let Some(shared) = range.memory.shared()
        {
            entry.insert(shared);
        }
    }

    fn uses(&mut self, memory: &Memory) -> Option<&mut MirrorUse> {
        if !memory.is_mirrored() {
            return None;
        }
        match self.mirrored.entry(memory.id) {
            Entry::Occupied(entry) => Some(entry.into_mut()),
            Entry::Vacant(entry) => {
                let (mirror, (used, written)) = (memory.mirror()?, Default::default());
                self.mirrored_bytes += memory.size;
                Some(entry.insert(MirrorUse { mirror, used, written }))
            }
        }
    }

    /// The most that uploads and read-backs can take of the host's mapped memory.
    pub fn max_staging(&self) -> u64 {
        2 * self.mirrored_bytes
    }

    /// Returns false if [`Mirror::upload`] did for any range.
    pub fn upload(&mut self, queue: &wgpu::Queue) -> bool {
        self.follow_indices();
        let (mut complete, mut compared) = (true, 0);
        for MirrorUse { mirror, used, written } in self.mirrored.values_mut() {
            written.merged().iter().for_each(|range| mirror.keep_shadow(queue, range.clone()));
            for range in used.merged() {
                compared += range.end - range.start;
                complete &= mirror.upload(queue, range.clone());
            }
        }
        if compared > 0 {
            log::debug!("mapped bytes to compare: {compared}");
        }
        complete
    }

    /// Declares the vertices of the indexed draws, now that the batch's writes are known.
    fn follow_indices(&mut self) {
        let reads = std::mem::take(&mut self.indexed);
        let mut bound = FxHashMap::<Id, Ranges>::default();
        for Elements { range, .. } in reads.iter().flat_map(|read| read.buffers.iter()) {
            bound.entry(range.memory.id).or_default().insert(blocks(range));
        }
        let bound = bound.values_mut().flat_map(Ranges::merged);
        let vertex_bytes: u64 = bound.map(|range| range.end - range.start).sum();
        let index_bytes: u64 = reads.iter().map(|read| read.indices.range.size).sum();
        // Indices that are drawn many times can cost more to follow than it saves.
        let pays = index_bytes * INDEX_COST < vertex_bytes;
        self.mirrored.values_mut().for_each(|uses| _ = uses.written.merged());

        for read in &reads {
            let mirror = pays.then(|| self.settled(&read.indices.range)).flatten();
            let vertices = mirror.and_then(|mirror| read.vertices(mirror));
            for buffer in read.buffers.iter() {
                match &vertices {
                    Some(vertices) => self.read(&buffer.part(vertices.clone())),
                    None => self.read(&buffer.range),
                }
            }
        }
    }

    /// The mirror of `range`, if its mapped bytes are those that all of the batch will see.
    /// What the batch writes must have been merged.
    fn settled(&self, range: &BufferRange) -> Option<&Mirror> {
        let MirrorUse { mirror, written, .. } = self.mirrored.get(&range.memory.id)?;
        let blocks = blocks(range);
        (!written.meets(&blocks) && !mirror.awaits_write_back(blocks)).then_some(mirror)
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
            let mut ranges = Vec::new();
            for range in written.merged().iter().cloned() {
                match device_writes::room_for(&mirror, &range) {
                    Some(room) => device_writes::list(batch, &mirror, range, room)?,
                    None => ranges.push(range),
                }
            }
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
                mirror.expect_write_back(range);
                at += size;
            }
        }
        Ok(())
    }
}

/// The whole blocks that hold `range`.
fn blocks(range: &BufferRange) -> Range<u64> {
    range.offset / MIRROR_BLOCK * MIRROR_BLOCK..range.end().next_multiple_of(MIRROR_BLOCK)
}
