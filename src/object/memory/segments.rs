//! The host buffers behind device-local memory, which cover only the bytes that buffers have used.
//!
//! Optimal images live in textures, so a host buffer under them would be paid for twice. Each
//! `VkBuffer` lies within one *segment*. Where a new one straddles several, a larger segment takes
//! their place, and the queue copies their bytes into it.

use super::{PADDING, Placement, padded};
use crate::Result;
use crate::object::Id;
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
    memory_size: u64,
    /// The most bytes that one segment can hold.
    max_size: u64,
}

struct Segment<B> {
    id: Id,
    buffer: B,
    /// The bytes of the memory that the buffer has room for.
    room: Range<u64>,
    /// From the first to the last byte that any buffer has been bound to.
    used: Range<u64>,
    /// The segments whose place this takes. They still serve until their bytes have been moved.
    replaced: Vec<Segment<B>>,
}

/// A copy that the queue must make.
pub struct Move<B> {
    pub from: (B, u64),
    pub to: (B, u64),
    pub size: u64,
}

impl<B: Clone> Segments<B> {
    pub fn new(memory_size: u64, max_size: u64) -> Self {
        Self { list: Vec::new(), memory_size: memory_size.next_multiple_of(PADDING), max_size }
    }

    /// Makes one segment hold all of `bytes`. `create` makes a host buffer of a given size.
    pub fn claim(&mut self, bytes: Range<u64>, create: impl Fn(u64) -> Result<B>) -> Result<()> {
        let bytes = bytes.start / PADDING * PADDING..bytes.end.next_multiple_of(PADDING);
        let first = self.list.partition_point(|it| it.used.end <= bytes.start);
        let last = self.list.partition_point(|it| it.used.start < bytes.end).max(first);
        let nearest = match last - first {
            0 => first.checked_sub(1),
            1 => Some(first),
            _ => None,
        };
        if let Some(segment) = nearest.map(|index| &mut self.list[index])
            && segment.room.start <= bytes.start
            && bytes.end <= segment.room.end
        {
            segment.used = hull(segment.used.clone(), &bytes);
            return Ok(());
        }

        let used = self.list[first..last].iter().fold(bytes, |all, it| hull(all, &it.used));
        let room = self.room_around(&used, self.list.get(last));
        let buffer = create(padded(room.end - room.start, self.max_size))?;
        let replaced = self.list.drain(first..last).collect();
        self.list.insert(first, Segment { id: Id::unique(), buffer, room, used, replaced });
        Ok(())
    }

    /// The room grows with what buffers have taken, so that memory full of buffers has few
    /// segments, and memory full of images wastes little.
    fn room_around(&self, used: &Range<u64>, next: Option<&Segment<B>>) -> Range<u64> {
        if self.memory_size <= SMALL_MEMORY && self.list.is_empty() {
            return 0..self.memory_size.max(used.end);
        }
        let taken: u64 = self.list.iter().map(|it| it.used.end - it.used.start).sum();
        let slack = taken.min(self.memory_size / SLACK_DIVISOR).max(MIN_SLACK) / PADDING * PADDING;
        let limit = next.map_or(self.memory_size, |next| next.used.start);
        used.start..(used.end + slack).min(limit).min(used.start + self.max_size).max(used.end)
    }

    /// The host buffer that holds `bytes`, and where they start in it.
    pub fn locate(&self, bytes: Range<u64>) -> Option<(&B, u64)> {
        let (mut found, mut list) = (None, &self.list[..]);
        while let Some(last) =
            list.partition_point(|it| it.room.start <= bytes.start).checked_sub(1)
        {
            let segment = &list[last];
            if bytes.end <= segment.room.end + PADDING {
                found = Some((&segment.buffer, bytes.start - segment.room.start));
            }
            list = &segment.replaced;
        }
        found
    }

    /// Where the bytes around `offset` lie, unless they are about to move.
    pub fn placement(&self, offset: u64) -> Option<Placement<B>> {
        let segment = self.list.get(self.list.partition_point(|it| it.used.end <= offset))?;
        let Segment { id, buffer, room, used, replaced } = segment;
        (used.start <= offset && replaced.is_empty()).then(|| Placement {
            id: *id,
            buffer: buffer.clone(),
            bytes: used.clone(),
            origin: room.start,
        })
    }

    pub fn has_moves(&self) -> bool {
        self.list.iter().any(|it| !it.replaced.is_empty())
    }

    /// Retires the replaced segments. The copies must run in order, before any later use.
    pub fn take_moves(&mut self) -> Vec<Move<B>> {
        let mut moves = Vec::new();
        self.list.iter_mut().for_each(|segment| segment.take_moves(&mut moves));
        moves
    }

    pub fn clear(&mut self) {
        self.list = Vec::new();
    }
}

impl<B: Clone> Segment<B> {
    fn take_moves(&mut self, moves: &mut Vec<Move<B>>) {
        for mut old in std::mem::take(&mut self.replaced) {
            old.take_moves(moves);
            moves.push(Move {
                from: (old.buffer, old.used.start - old.room.start),
                to: (self.buffer.clone(), old.used.start - self.room.start),
                size: old.used.end - old.used.start,
            });
        }
    }
}

fn hull(a: Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.min(b.start)..a.end.max(b.end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use std::cell::{Cell, RefCell};
    use std::rc::Rc;

    /// A number for each block of [`PADDING`] bytes.
    type Blocks = Rc<RefCell<Vec<usize>>>;

    const MEMORY_BLOCKS: u64 = 8192;

    fn blocks(size: u64) -> Result<Blocks> {
        Ok(Rc::new(RefCell::new(vec![0; (size / PADDING) as usize])))
    }

    fn run_moves(segments: &mut Segments<Blocks>) {
        for Move { from, to, size } in segments.take_moves() {
            let [source, destination, count] =
                [from.1, to.1, size].map(|it| (it / PADDING) as usize);
            to.0.borrow_mut()[destination..][..count]
                .copy_from_slice(&from.0.borrow()[source..][..count]);
        }
    }

    proptest! {
        /// The queue may lag behind the binds, and write through earlier buffers meanwhile.
        #[test]
        fn buffers_see_one_memory_whatever_the_order_of_binds(
            binds in prop::collection::vec((0..MEMORY_BLOCKS, 1..900_u64, any::<bool>()), 1..40),
        ) {
            let mut segments = Segments::new(MEMORY_BLOCKS * PADDING, u64::MAX / 2);
            let mut model = vec![0; MEMORY_BLOCKS as usize];
            let (mut bound, mut usable) = (Vec::new(), 0);
            for (step, (start, count, catches_up)) in binds.into_iter().enumerate() {
                let end = (start + count).min(MEMORY_BLOCKS);
                segments.claim(start * PADDING..end * PADDING, blocks).unwrap();
                bound.push(start..end);
                if catches_up || !segments.has_moves() {
                    run_moves(&mut segments);
                    usable = bound.len();
                }
                for (index, range) in bound[..usable].iter().enumerate() {
                    let (buffer, at) = segments.locate(range.start * PADDING..range.end * PADDING).unwrap();
                    let expected = &mut model[range.start as usize..range.end as usize];
                    let held = &mut buffer.borrow_mut()[(at / PADDING) as usize..][..expected.len()];
                    prop_assert!(held == expected);
                    if (index + step) % 3 == 0 {
                        held.fill(step * 100 + index);
                        expected.fill(step * 100 + index);
                    }
                }
            }
        }
    }

    #[test]
    fn a_block_of_small_buffers_has_few_segments_and_little_waste() {
        const SIZE: u64 = 256 << 20;
        let (mut segments, paid) = (Segments::new(SIZE, SIZE), Cell::new(0));
        for start in (0..SIZE - 7680).step_by(7680) {
            let pay = |size| Ok(paid.replace(paid.get() + size));
            segments.claim(start..start + 7680, pay).unwrap();
        }
        assert!(segments.list.len() < 32 && !segments.has_moves());
        assert!(paid.get() < SIZE + SIZE / 100);
    }
}
