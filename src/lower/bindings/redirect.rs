//! Small written ranges that a render pass binds through a copy.
//!
//! An allocator puts a counter beside the meshes. Binding the counter's memory as writable would
//! force every read of the meshes onto a copy; copying the counter in and out costs far less.

use crate::Result;
use crate::lower::{Batch, GpuRange};
use crate::object::{BUFFER_ALIGNMENT, BufferRange, Id};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

const LARGEST_RANGE: u64 = 64 << 10;

/// A longer range is still copied if it is at most one part in so many of memory that is read.
const LARGEST_SHARE: u64 = 16;

/// In smaller memory, copying what is read costs as little.
const SMALLEST_MEMORY: u64 = 1 << 20;

/// The redirects of one scope, by their memory and where in it they start. They do not overlap.
#[derive(Default)]
pub struct Redirects(FxHashMap<Id, BTreeMap<u64, Redirect>>);

struct Redirect {
    /// It starts where a binding can.
    range: BufferRange,
    copy: Option<GpuRange>,
    /// The parts that have been bound.
    written: Vec<BufferRange>,
}

impl Redirects {
    /// `is_read` says whether the scope is known to read the range's memory.
    pub fn is_worthwhile(range: &BufferRange, is_read: bool) -> bool {
        let share = if is_read { range.memory.size / LARGEST_SHARE } else { 0 };
        range.size <= LARGEST_RANGE.max(share) && range.memory.size >= SMALLEST_MEMORY
    }

    pub fn count(&self) -> usize {
        self.0.values().map(BTreeMap::len).sum()
    }

    /// The last redirect that `range` overlaps.
    fn meeting(&self, range: &BufferRange) -> Option<&Redirect> {
        let (_, last) = self.0.get(&range.memory.id)?.range(..range.end()).next_back()?;
        (aligned_start(range) < last.range.end()).then_some(last)
    }

    pub fn meets(&self, range: &BufferRange) -> bool {
        self.meeting(range).is_some()
    }

    pub fn holds(&self, range: &BufferRange) -> bool {
        self.meeting(range)
            .is_some_and(|it| it.range.offset <= range.offset && range.end() <= it.range.end())
    }

    /// Redirects `range`, which meets none that has been bound.
    pub fn add(&mut self, range: &BufferRange) {
        let (mut start, mut end) = (aligned_start(range), range.end());
        let redirects = self.0.entry(range.memory.id).or_default();
        while let Some((&at, other)) = redirects.range(..end).next_back()
            && start < other.range.end()
        {
            (start, end) = (start.min(at), end.max(other.range.end()));
            redirects.remove(&at);
        }
        let range = BufferRange { offset: start, size: end - start, ..range.clone() };
        redirects.insert(start, Redirect { range, copy: None, written: Vec::new() });
    }

    /// Where to write `range` in this scope.
    pub fn write(&mut self, batch: &mut Batch, range: &BufferRange) -> Result<GpuRange> {
        let held = self.holds(range).then(|| self.0.get_mut(&range.memory.id)).flatten();
        let Some((_, redirect)) = held.and_then(|it| it.range_mut(..=range.offset).next_back())
        else {
            return batch.write(range);
        };
        let copy = match &redirect.copy {
            Some(copy) => copy,
            None => {
                let GpuRange { buffer, offset, size } = batch.read(&redirect.range)?;
                let copy = batch.scratch(size.next_multiple_of(4))?;
                batch.encoder().copy_buffer_to_buffer(&buffer, offset, &copy.buffer, 0, copy.size);
                redirect.copy.insert(copy)
            }
        };
        if !redirect.written.iter().any(|it| (it.offset, it.size) == (range.offset, range.size)) {
            redirect.written.push(range.clone());
        }
        let offset = range.offset - redirect.range.offset;
        Ok(GpuRange { buffer: copy.buffer.clone(), offset, size: range.size })
    }

    /// Copies back what may have been written.
    pub fn finish(self, batch: &mut Batch) -> Result<()> {
        for Redirect { range, copy, written } in
            self.0.into_values().flat_map(BTreeMap::into_values)
        {
            let Some(copy) = copy else { continue };
            for part in written {
                let GpuRange { buffer, offset, size } = batch.write(&part)?;
                // A texel buffer can start and end within a word.
                let slack = offset % 4;
                let (from, to) = (part.offset - range.offset - slack, offset - slack);
                let size = (slack + size).next_multiple_of(4);
                batch.encoder().copy_buffer_to_buffer(&copy.buffer, from, &buffer, to, size);
            }
            batch.release(copy);
        }
        Ok(())
    }
}

fn aligned_start(range: &BufferRange) -> u64 {
    range.offset / BUFFER_ALIGNMENT * BUFFER_ALIGNMENT
}
