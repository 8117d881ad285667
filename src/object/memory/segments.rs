//! The host buffers behind device-local memory, which cover only the bytes that buffers have used.
//!
//! Optimal images live in textures, so a host buffer under them would be paid for twice. Each
//! `VkBuffer` lies within one *segment*. Where a new one straddles several, a larger segment takes
//! their place, and the queue copies their bytes into it. If no host buffer is that large, the
//! segments are cut anew between the resources that are still alive.

use super::{PADDING, Placement, padded};
use crate::Result;
use crate::object::Id;
use std::collections::BTreeMap;
use std::ops::Range;

/// Memory up to this size is one segment.
const SMALL_MEMORY: u64 = 1 << 20;

/// The least room that a new segment leaves for later buffers.
const MIN_SLACK: u64 = 64 << 10;

/// The most room that a new segment leaves is the memory's size over this.
const SLACK_DIVISOR: u64 = 16;

/// `B` is a host buffer.
pub struct Segments<B> {
    /// In order. Their `used` ranges do not overlap.
    list: Vec<Segment<B>>,
    /// The list as it was before `moves`, which serves until the queue has taken them.
    before_moves: Vec<Segment<B>>,
    moves: Vec<Move<B>>,
    /// How many live resources there are with each start and end.
    claims: BTreeMap<(u64, u64), usize>,
    memory_size: u64,
    /// The most bytes that one segment can hold.
    max_size: u64,
}

#[derive(Clone)]
struct Segment<B> {
    id: Id,
    buffer: B,
    /// The bytes of the memory that the buffer has room for.
    room: Range<u64>,
    /// From the first to the last byte that any buffer has been bound to.
    used: Range<u64>,
}

/// A copy that the queue must make.
pub struct Move<B> {
    pub from: (B, u64),
    pub to: (B, u64),
    pub size: u64,
}

/// What it takes for one segment to hold some bytes. It holds until another plan is carried out.
pub struct GrowthPlan<B> {
    bytes: Range<u64>,
    /// The places in the list that `segments` take.
    replaced: Range<usize>,
    segments: Vec<Segment<B>>,
}

/// The host buffer of a planned segment.
pub enum Wanted<B> {
    Existing(B),
    New { size: u64 },
}

impl<B> GrowthPlan<Wanted<B>> {
    /// `create` makes a host buffer of a given size.
    pub fn with_buffers(self, create: impl Fn(u64) -> Result<B>) -> Result<GrowthPlan<B>> {
        let segments = self.segments.into_iter().map(|Segment { id, buffer, room, used }| {
            let buffer = match buffer {
                Wanted::Existing(buffer) => buffer,
                Wanted::New { size } => create(size)?,
            };
            Ok(Segment { id, buffer, room, used })
        });
        let segments = segments.collect::<Result<_>>()?;
        Ok(GrowthPlan { bytes: self.bytes, replaced: self.replaced, segments })
    }
}

impl<B: Clone> Segments<B> {
    pub fn new(memory_size: u64, max_size: u64) -> Self {
        let (list, before_moves, moves, claims) = Default::default();
        let memory_size = memory_size.next_multiple_of(PADDING);
        Self { list, before_moves, moves, claims, memory_size, max_size }
    }

    pub fn plan(&self, bytes: Range<u64>) -> GrowthPlan<Wanted<B>> {
        let bytes = whole_blocks(bytes);
        let first = self.list.partition_point(|it| it.used.end <= bytes.start);
        let last = self.list.partition_point(|it| it.used.start < bytes.end).max(first);
        let mut nearest = match last - first {
            0 => first.saturating_sub(1)..self.list.len().min(first + 1),
            1 => first..last,
            _ => 0..0,
        };
        if let Some(index) = nearest.find(|&index| contains(&self.list[index].room, &bytes)) {
            let segment = &self.list[index];
            let segments = vec![segment.using(hull(segment.used.clone(), &bytes))];
            return GrowthPlan { bytes, replaced: index..index + 1, segments };
        }

        let met = &self.list[first..last];
        let all = met.iter().fold(bytes.clone(), |all, it| hull(all, &it.used));
        let segments = if length(&all) <= self.max_size {
            vec![self.new_segment(self.room_around(&all, self.list.get(last)), all)]
        } else {
            let middle = self.with_overlapping_claims(bytes.clone());
            let before = met.first().and_then(|it| self.remainder(it, all.start..middle.start));
            let after = met.last().and_then(|it| self.remainder(it, middle.end..all.end));
            let middle = self.new_segment(middle.clone(), middle);
            before.into_iter().chain([middle]).chain(after).collect()
        };
        GrowthPlan { bytes, replaced: first..last, segments }
    }

    fn new_segment(&self, room: Range<u64>, used: Range<u64>) -> Segment<Wanted<B>> {
        let buffer = Wanted::New { size: padded(length(&room), self.max_size) };
        Segment { id: Id::unique(), buffer, room, used }
    }

    /// The room grows with what buffers have taken, so that memory full of buffers has few
    /// segments, and memory full of images wastes little.
    fn room_around(&self, used: &Range<u64>, next: Option<&Segment<B>>) -> Range<u64> {
        if self.memory_size <= SMALL_MEMORY && self.list.is_empty() {
            return 0..self.memory_size.max(used.end);
        }
        let taken: u64 = self.list.iter().map(|it| length(&it.used)).sum();
        let slack = taken.min(self.memory_size / SLACK_DIVISOR).max(MIN_SLACK) / PADDING * PADDING;
        let limit = next.map_or(self.memory_size, |next| next.used.start);
        used.start..(used.end + slack).min(limit).min(used.start + self.max_size).max(used.end)
    }

    /// The least range around `bytes` whose ends cut no live resource.
    fn with_overlapping_claims(&self, bytes: Range<u64>) -> Range<u64> {
        let mut runs = Vec::from_iter(self.claims.keys().map(|&(start, end)| start..end));
        runs.dedup_by(|next, run| {
            let joins = next.start < run.end;
            if joins {
                run.end = run.end.max(next.end);
            }
            joins
        });
        runs.retain(|run| run.start < bytes.end && bytes.start < run.end);
        runs.iter().fold(bytes, hull)
    }

    /// What is left of `segment` when it is cut down to `used`. A small part moves, or it would keep
    /// a large buffer alive.
    fn remainder(&self, segment: &Segment<B>, used: Range<u64>) -> Option<Segment<Wanted<B>>> {
        (!used.is_empty()).then(|| match 2 * length(&used) >= length(&segment.room) {
            true => segment.using(used),
            false => self.new_segment(used.clone(), used),
        })
    }

    /// Carries out a plan. Its bytes stay in one segment until they are [disclaimed](Self::disclaim).
    pub fn claim(&mut self, GrowthPlan { bytes, replaced, segments }: GrowthPlan<B>) {
        *self.claims.entry((bytes.start, bytes.end)).or_default() += 1;
        let had_moves = self.has_moves();
        for old in &self.list[replaced.clone()] {
            self.moves.extend(segments.iter().filter_map(|new| old.move_to(new)));
        }
        if self.has_moves() && !had_moves {
            self.before_moves = self.list.clone();
        }
        self.list.splice(replaced, segments);
    }

    pub fn disclaim(&mut self, bytes: Range<u64>) {
        let Range { start, end } = whole_blocks(bytes);
        if let Some(count) = self.claims.remove(&(start, end)).filter(|&count| count > 1) {
            self.claims.insert((start, end), count - 1);
        }
    }

    /// The host buffer that holds `bytes`, and where they start in it.
    pub fn locate(&self, bytes: Range<u64>) -> Option<(&B, u64)> {
        let list = if self.has_moves() { &self.before_moves } else { &self.list };
        let index = list.partition_point(|it| it.used.start <= bytes.start).checked_sub(1)?;
        let Segment { buffer, room, .. } = &list[index];
        let end = room.start + padded(length(room), self.max_size);
        (bytes.end <= end).then_some((buffer, bytes.start - room.start))
    }

    /// Where the bytes around `offset` lie, unless some are about to move.
    pub fn placement(&self, offset: u64) -> Option<Placement<&B>> {
        let segment = self.list.get(self.list.partition_point(|it| it.used.end <= offset))?;
        let Segment { id, buffer, room, used } = segment;
        (used.start <= offset && !self.has_moves()).then(|| Placement {
            id: *id,
            buffer,
            bytes: used.clone(),
            origin: room.start,
        })
    }

    pub fn has_moves(&self) -> bool {
        !self.moves.is_empty()
    }

    /// Retires the replaced segments. The copies must run in order, before any later use.
    pub fn take_moves(&mut self) -> Vec<Move<B>> {
        self.before_moves = Vec::new();
        std::mem::take(&mut self.moves)
    }
}

impl<B: Clone> Segment<B> {
    /// The same segment, with other bytes in use.
    fn using(&self, used: Range<u64>) -> Segment<Wanted<B>> {
        let buffer = Wanted::Existing(self.buffer.clone());
        Segment { id: self.id, buffer, room: self.room.clone(), used }
    }

    /// The copy of the bytes that `new` takes over from this segment, if there are any.
    fn move_to(&self, new: &Self) -> Option<Move<B>> {
        let bytes = self.used.start.max(new.used.start)..self.used.end.min(new.used.end);
        (self.id != new.id && !bytes.is_empty()).then(|| Move {
            from: (self.buffer.clone(), bytes.start - self.room.start),
            to: (new.buffer.clone(), bytes.start - new.room.start),
            size: length(&bytes),
        })
    }
}

fn whole_blocks(bytes: Range<u64>) -> Range<u64> {
    bytes.start / PADDING * PADDING..bytes.end.next_multiple_of(PADDING)
}

fn length(range: &Range<u64>) -> u64 {
    range.end - range.start
}

fn contains(outer: &Range<u64>, inner: &Range<u64>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

fn hull(a: Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.min(b.start)..a.end.max(b.end)
}

#[cfg(test)]
mod tests;
