//! Shadow copies that consecutive dispatches share.
//!
//! A dispatch that writes a memory object has to read its uniforms there from a copy. An allocator
//! puts those of many dispatches side by side, so copies grow while reads keep moving on, and each
//! lasts until its own bytes are written.

use super::{Batch, GpuRange};
use crate::Result;
use crate::object::{BUFFER_ALIGNMENT, BufferRange, Id};
use std::ops::Range;

const GROWTH: u64 = 4;
const LARGEST_GROWN: u64 = 1 << 20;
const MOST_COPIES: usize = 32;

#[derive(Default)]
pub struct LastingShadows {
    /// The oldest first.
    copies: Vec<Shadow>,
    /// Out of date, but perhaps bound by the dispatch that is being lowered.
    retired: Vec<GpuRange>,
}

struct Shadow {
    memory: Id,
    bytes: Range<u64>,
    scratch: GpuRange,
}

impl LastingShadows {
    pub fn outdate(&mut self, written: &BufferRange) {
        let is_stale =
            |it: &mut Shadow| it.memory == written.memory.id && meets(&it.bytes, written);
        self.retired.extend(self.copies.extract_if(.., is_stale).map(|it| it.scratch));
    }
}

fn meets(bytes: &Range<u64>, range: &BufferRange) -> bool {
    bytes.start < range.end() && range.offset < bytes.end
}

impl Batch {
    /// A copy of `range` for a dispatch that has `written` ranges, if it meets none of those. It is
    /// safe to read up to 16 bytes past its end.
    pub fn lasting_shadow(
        &mut self,
        range: &BufferRange,
        written: &[BufferRange],
    ) -> Result<Option<GpuRange>> {
        let memory = &range.memory;
        let start = range.offset / BUFFER_ALIGNMENT * BUFFER_ALIGNMENT;
        let needed = start..range.end().next_multiple_of(4).max(start + 4);
        let written = written.iter().filter(|it| it.memory.id == memory.id);
        if written.clone().any(|it| meets(&needed, it)) {
            return Ok(None);
        }
        let within = |it: &Shadow| GpuRange {
            buffer: it.scratch.buffer.clone(),
            offset: range.offset - it.bytes.start,
            size: range.size,
        };
        let earlier = self.shadows.copies.iter().rev();
        let mut earlier = earlier.filter(|it| it.memory == memory.id && it.bytes.start <= start);
        if let Some(shadow) = earlier.clone().find(|it| needed.end <= it.bytes.end) {
            return Ok(Some(within(shadow)));
        }
        let Some(place) = memory.placement(start).filter(|it| it.holds(&needed)) else {
            return Ok(None);
        };
        let length = |it: &Shadow| (it.bytes.end - it.bytes.start).max(BUFFER_ALIGNMENT);
        let followed = earlier.find(|it| start <= it.bytes.start + GROWTH * length(it));
        let grown = followed.map_or(0, |it| (GROWTH * length(it)).min(LARGEST_GROWN));
        let obstacles = written.map(|it| it.offset / 4 * 4).filter(|&at| at >= needed.end);
        let end = obstacles.fold(place.bytes.end.min(start + grown), u64::min).max(needed.end);

        let scratch = self.scratch((end - start + 16).min(place.buffer.size()))?;
        let from = start - place.origin;
        self.encoder().copy_buffer_to_buffer(&place.buffer, from, &scratch.buffer, 0, end - start);
        let shadow = Shadow { memory: memory.id, bytes: start..end, scratch };
        let located = within(&shadow);
        let LastingShadows { copies, retired } = &mut self.shadows;
        if copies.len() == MOST_COPIES {
            retired.push(copies.remove(0).scratch);
        }
        copies.push(shadow);
        Ok(Some(located))
    }

    pub fn has_outdated_shadows(&self) -> bool {
        !self.shadows.retired.is_empty()
    }

    /// Call it once a dispatch has been encoded.
    pub fn release_outdated_shadows(&mut self) {
        self.shadows.retired.drain(..).for_each(|it| self.scratch.release(it.buffer));
    }
}
