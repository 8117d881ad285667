//! Written ranges that a render pass binds through a copy.
//!
//! An allocator puts a counter beside the meshes. Binding the counter's memory as writable would
//! force every read of the meshes onto a copy; copying the counter in and out costs far less.

use super::write_back::{OtherWriters, WriteBacks};
use crate::Result;
use crate::lower::{Batch, GpuRange};
use crate::object::{BUFFER_ALIGNMENT, BufferRange, Id};
use crate::shader::resource::Page;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

const LARGEST_RANGE: u64 = 64 << 10;

/// A longer range is still copied if it is at most one part in so many of memory that is read.
const LARGEST_SHARE: u64 = 16;

/// In smaller memory, copying what is read costs as little.
const SMALLEST_MEMORY: u64 = 1 << 20;

/// The redirects of one scope.
#[derive(Default)]
pub struct Redirects {
    /// By their memory and where in it they start. They do not overlap.
    placed: FxHashMap<Id, BTreeMap<u64, Redirect>>,
    /// The ranges of those that have no copy yet, in the order in which they came.
    uncopied: Vec<BufferRange>,
    scratch: Vec<GpuRange>,
}

struct Redirect {
    /// It starts where a binding can.
    range: BufferRange,
    copy: Option<GpuRange>,
}

impl Redirects {
    /// `is_read` says whether the scope is known to read the range's memory.
    pub fn is_worthwhile(range: &BufferRange, is_read: bool) -> bool {
        let share = if is_read { range.memory.size / LARGEST_SHARE } else { 0 };
        range.size <= LARGEST_RANGE.max(share) && range.memory.size >= SMALLEST_MEMORY
    }

    pub fn count(&self) -> usize {
        self.placed.values().map(BTreeMap::len).sum()
    }

    /// The last redirect that `range` overlaps.
    fn meeting(&self, range: &BufferRange) -> Option<&Redirect> {
        let (_, last) = self.placed.get(&range.memory.id)?.range(..range.end()).next_back()?;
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
        let redirects = self.placed.entry(range.memory.id).or_default();
        while let Some((&at, other)) = redirects.range(..end).next_back()
            && start < other.range.end()
        {
            (start, end) = (start.min(at), end.max(other.range.end()));
            redirects.remove(&at);
            self.uncopied.retain(|it| (it.memory.id, it.offset) != (range.memory.id, at));
        }
        let range = BufferRange { offset: start, size: end - start, ..range.clone() };
        self.uncopied.push(range.clone());
        redirects.insert(start, Redirect { range, copy: None });
    }

    /// Where to write `range` in this scope.
    pub fn write(
        &mut self,
        batch: &mut Batch,
        write_backs: &mut WriteBacks,
        range: &BufferRange,
    ) -> Result<GpuRange> {
        if self.holds(range) {
            self.make_copies(batch, write_backs)?;
        }
        match self.meeting(range).filter(|_| self.holds(range)) {
            Some(Redirect { range: whole, copy: Some(copy) }) => {
                let offset = copy.offset + range.offset - whole.offset;
                Ok(GpuRange { buffer: copy.buffer.clone(), offset, size: range.size })
            }
            _ => batch.write(range),
        }
    }

    /// Copies the redirects that are new. They share buffers, so that few pages hold them all.
    fn make_copies(&mut self, batch: &mut Batch, write_backs: &mut WriteBacks) -> Result<()> {
        let page = Page::size(&batch.gpu.abilities.limits);
        let mut new = &std::mem::take(&mut self.uncopied)[..];
        while !new.is_empty() {
            let ends = new.iter().scan(0, |end, range| {
                *end += range.size.next_multiple_of(BUFFER_ALIGNMENT);
                Some(*end)
            });
            let fitting = ends.enumerate().take_while(|&(index, end)| index == 0 || end <= page);
            let (last, size) = fitting.last().unwrap_or_default();
            let (scratch, mut offset) = (batch.scratch(size)?, 0);
            let (together, rest) = new.split_at(last + 1);
            for range in together {
                let size = range.size.next_multiple_of(4);
                let original = GpuRange { size, ..batch.write(range)? };
                let copy = GpuRange { buffer: scratch.buffer.clone(), offset, size };
                batch.copy(&original, &copy);
                let (memory, others) = (&range.memory, OtherWriters::Possible);
                write_backs.add(batch, copy.clone(), original, Some(&memory.lifetime), others)?;
                let redirect = Redirect { range: range.clone(), copy: Some(copy) };
                self.placed.entry(memory.id).or_default().insert(range.offset, redirect);
                offset += size.next_multiple_of(BUFFER_ALIGNMENT);
            }
            self.scratch.push(scratch);
            new = rest;
        }
        Ok(())
    }

    pub fn release(self, batch: &mut Batch) {
        self.scratch.into_iter().for_each(|scratch| batch.release(scratch));
    }
}

fn aligned_start(range: &BufferRange) -> u64 {
    range.offset / BUFFER_ALIGNMENT * BUFFER_ALIGNMENT
}
