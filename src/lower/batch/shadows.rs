//! Shadow copies of buffer ranges, for a scope that reads memory which it also writes.
//!
//! An allocator puts the data of many commands side by side. So a copy grows while reads keep
//! moving on, and serves later scopes until its own bytes are written.

use super::{Batch, GpuRange};
use crate::Result;
use crate::object::{BUFFER_ALIGNMENT, BufferRange, Id, Placement};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

const GROWTH: u64 = 4;
const LARGEST_READ_AHEAD: u64 = 1 << 20;

#[derive(Default)]
pub struct Shadows {
    /// For each memory, copies that do not overlap, by where they start in it.
    current: FxHashMap<Id, BTreeMap<u64, Rc<Shadow>>>,
    /// Their buffers are released once no scope holds them.
    retired: Vec<Rc<Shadow>>,
}

pub struct Shadow {
    /// It keeps offsets modulo 256. It is safe to read up to 16 bytes past its end.
    pub placement: Placement<Rc<wgpu::Buffer>>,
    /// The last scope that took it. That one may go on reading what was there before it began.
    reader: Cell<Id>,
    is_stale: Cell<bool>,
}

impl Shadow {
    pub fn meets(&self, range: &BufferRange) -> bool {
        meets(&self.placement.bytes, range)
    }
}

fn meets(bytes: &Range<u64>, range: &BufferRange) -> bool {
    bytes.start < range.end() && range.offset < bytes.end
}

fn overlapping(
    copies: &BTreeMap<u64, Rc<Shadow>>,
    bytes: Range<u64>,
) -> impl Iterator<Item = &Rc<Shadow>> {
    let earlier = copies.range(..bytes.end).rev().map(|(_, copy)| copy);
    earlier.take_while(move |copy| copy.placement.bytes.end > bytes.start)
}

impl Shadows {
    pub fn outdate(&mut self, written: &BufferRange) {
        if let Some(copies) = self.current.get(&written.memory.id) {
            overlapping(copies, written.offset..written.end()).for_each(|it| it.is_stale.set(true));
        }
    }
}

impl Batch {
    /// A copy of `range` for the scope `reader`, which has `written` ranges of the same memory.
    pub fn shadow<'a>(
        &mut self,
        range: &BufferRange,
        reader: Id,
        written: impl Iterator<Item = &'a BufferRange> + Clone,
    ) -> Result<Rc<Shadow>> {
        let (memory, original) = (&range.memory, GpuRange::of(range)?);
        let start = range.offset / BUFFER_ALIGNMENT * BUFFER_ALIGNMENT;
        let needed = start..range.end().next_multiple_of(4).max(start + 4);
        let copies = self.shadows.current.entry(memory.id).or_default();
        let is_usable = |it: &&Rc<Shadow>| !it.is_stale.get() || it.reader.get() == reader;
        let last = overlapping(copies, needed.clone()).next().filter(is_usable);
        if let Some(copy) = last.filter(|copy| copy.placement.holds(&needed)) {
            copy.reader.set(reader);
            return Ok(copy.clone());
        }

        let place = memory.placement(start).filter(|place| place.holds(&needed));
        let mut room = place.map_or(needed.clone(), |place| place.bytes);
        // A copy that keeps clear of what the scope writes can outlast it.
        if !written.clone().any(|it| meets(&needed, it)) {
            for obstacle in written {
                if obstacle.offset >= needed.end {
                    room.end = room.end.min(obstacle.offset / 4 * 4);
                } else {
                    room.start = room.start.max(obstacle.end());
                }
            }
        }
        let wanted = grown(copies, needed.clone());
        let first = wanted.start.max(room.start.next_multiple_of(BUFFER_ALIGNMENT));
        let bytes = first.min(needed.start)..wanted.end.min(room.end).max(needed.end);
        let replaced = Vec::from_iter(overlapping(copies, bytes.clone()).cloned());
        replaced.iter().for_each(|copy| _ = copies.remove(&copy.placement.bytes.start));
        self.shadows.retired.extend(replaced);

        let (offset, size) =
            (original.offset + bytes.start - range.offset, bytes.end - bytes.start);
        let scratch = self.scratch((size + 16).min(original.buffer.size()))?;
        self.copy(&GpuRange { offset, size, ..original }, &scratch);
        let (buffer, origin) = (Rc::new(scratch.buffer), bytes.start);
        let placement = Placement { id: Id::unique(), buffer, bytes, origin };
        let copy = Rc::new(Shadow { placement, reader: reader.into(), is_stale: false.into() });
        self.shadows.current.entry(memory.id).or_default().insert(origin, copy.clone());
        Ok(copy)
    }

    /// Ends a scope that has `written` ranges, once it is encoded and has let go of its copies.
    pub fn release_shadows(&mut self, written: &[BufferRange]) {
        let Shadows { current, retired } = &mut self.shadows;
        for range in written {
            let Some(copies) = current.get_mut(&range.memory.id) else { continue };
            let stale = Vec::from_iter(overlapping(copies, range.offset..range.end()).cloned());
            stale.iter().for_each(|copy| _ = copies.remove(&copy.placement.bytes.start));
            retired.extend(stale);
        }
        for copy in retired.extract_if(.., |copy| Rc::strong_count(copy) == 1) {
            self.scratch.release(wgpu::Buffer::clone(&copy.placement.buffer));
        }
    }
}

/// `needed`, with the bytes that are likely to be read next.
fn grown(copies: &BTreeMap<u64, Rc<Shadow>>, needed: Range<u64>) -> Range<u64> {
    let met = overlapping(copies, needed.clone()).filter(|copy| !copy.is_stale.get());
    let met = met.map(|copy| copy.placement.bytes.clone());
    // Vulkan binds a vertex buffer up to its end, so draws from one pool name ever different
    // ranges that overlap. They share a copy, which at least doubles whenever it has to grow.
    if let Some(Range { start, end }) = met.reduce(|later, earlier| earlier.start..later.end) {
        let growth = (end - start).next_multiple_of(BUFFER_ALIGNMENT);
        let start = if needed.start < start { needed.start.saturating_sub(growth) } else { start };
        return start..if needed.end > end { needed.end + growth } else { end };
    }
    // Objects' uniforms follow each other, so the next ones are copied along with these.
    let before = copies.range(..needed.start).next_back().map(|(_, it)| &it.placement.bytes);
    let reach = |it: &Range<u64>| GROWTH * (it.end - it.start).max(BUFFER_ALIGNMENT);
    let ahead = before.filter(|it| needed.start <= it.start + reach(it)).map_or(0, reach);
    let next = copies.range(needed.end..).next().map_or(u64::MAX, |(at, _)| *at);
    needed.start..next.min(needed.start + ahead.min(LARGEST_READ_AHEAD))
}
