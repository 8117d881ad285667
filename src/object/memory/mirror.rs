//! Coherent memory on standard WebGPU, where a buffer in use cannot be mapped.
//!
//! The application maps a copy. A second copy, the shadow, holds what the two sides last agreed
//! on: where the mapped copy differs from it the application wrote, and where a read-back differs
//! from it the device wrote. Each side's changes are passed to the other, and nothing else is.
//!
//! The shadow costs nothing where it has not been written. So a region that the application fills
//! whole, and that the device only reads, gets none unless it is used a second time.

use crate::Result;
use crate::host::{Owned, Pages, side_by_side};
use parking_lot::Mutex;
use smallvec::{SmallVec, smallvec};
use std::collections::VecDeque;
use std::ops::Range;
use std::ptr::NonNull;

/// What the ranges given to a mirror are multiples of. No two buffers share a block.
pub const MIRROR_BLOCK: u64 = 256;

const BLOCK: usize = MIRROR_BLOCK as usize;

/// How much is compared at once before looking closer.
const STRETCH: usize = 16 * BLOCK;

/// The bytes that are settled together, and that have a shadow or not.
const REGION: usize = 16 * STRETCH;

/// Changes this close together are uploaded as one, since each upload has a fixed cost.
const MAX_GAP: usize = 16 * BLOCK;

/// A smaller range is as quickly read back whole as searched for the device's writes.
const LARGE_RANGE: u64 = 1 << 20;

/// Below this size, starting and joining a thread takes about as long as it saves.
const WORTH_A_THREAD: usize = 2 << 20;

/// A wgpu buffer, and the copy of it that the application maps.
pub struct Mirror {
    pub buffer: Owned<wgpu::Buffer>,
    mapped: Pages,
    state: Mutex<State>,
}

struct State {
    shadow: Pages,
    regions: Vec<Region>,
    /// How many blocks the device changed in the last large range that was written back.
    blocks_last_written: Option<u64>,
    /// The ranges that submitted work may write and that have not been written back, oldest first.
    in_flight: VecDeque<Range<usize>>,
    /// Since the application has unmapped it, whether all of its writes to each region are uploaded.
    settled: Option<Vec<bool>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Region {
    /// It has never been used, so the shadow's zeros are right.
    Fresh,
    /// It was uploaded, and the shadow was left as it was.
    Unshadowed,
    Shadowed,
}

impl Mirror {
    /// `buffer` is zeroed, and a whole number of blocks long.
    pub(super) fn new(buffer: Owned<wgpu::Buffer>) -> Result<Self> {
        let state = State {
            shadow: Pages::new(buffer.size())?,
            regions: vec![Region::Fresh; (buffer.size() as usize).div_ceil(REGION)],
            blocks_last_written: None,
            in_flight: Default::default(),
            settled: None,
        };
        Ok(Self { mapped: Pages::new(buffer.size())?, buffer, state: Mutex::new(state) })
    }

    pub(super) fn pointer(&self) -> NonNull<u8> {
        self.mapped.pointer()
    }

    /// Says whether the application may write. While it may not, no byte is compared twice.
    pub(super) fn set_mapped(&self, is_mapped: bool) {
        let State { regions, settled, .. } = &mut *self.state.lock();
        *settled = (!is_mapped).then(|| vec![false; regions.len()]);
    }

    /// The numbers and the bytes of the regions that `range` touches.
    fn regions(&self, range: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let size = self.buffer.size() as usize;
        let bytes = move |number: usize| number * REGION..size.min((number + 1) * REGION);
        (range.start / REGION..range.end.div_ceil(REGION)).map(move |it| (it, bytes(it)))
    }

    /// Call it before [`Self::upload`] for what the device may write.
    pub fn keep_shadow(&self, queue: &wgpu::Queue, range: Range<u64>) {
        let State { shadow, regions, .. } = &mut *self.state.lock();
        for (number, bytes) in self.regions(range.start as usize..range.end as usize) {
            self.shade(queue, shadow.private_bytes(), &mut regions[number], bytes);
        }
    }

    /// Makes the shadow of a region right.
    fn shade(
        &self,
        queue: &wgpu::Queue,
        shadow: &mut [u8],
        region: &mut Region,
        bytes: Range<usize>,
    ) {
        // The device has never written it, so the application's copy is the only one that counts.
        if std::mem::replace(region, Region::Shadowed) == Region::Unshadowed {
            self.mapped.read(bytes.start, &mut shadow[bytes.clone()]);
            queue.write_buffer(&self.buffer, bytes.start as u64, &shadow[bytes]);
        }
    }

    /// Queues what the application changed in `range` ahead of the next submission.
    ///
    /// Returns false if some of it lies where earlier work may still write. That part is left for
    /// another call once the work has been written back, since neither the buffer's bytes around
    /// the change nor the read-back's bytes under it could be trusted.
    pub fn upload(&self, queue: &wgpu::Queue, range: Range<u64>) -> bool {
        let State { shadow, regions, in_flight, settled, .. } = &mut *self.state.lock();
        let (shadow, range) = (shadow.private_bytes(), range.start as usize..range.end as usize);
        let Some(settled) = settled else {
            return self.upload_range(queue, shadow, regions, range, in_flight);
        };
        let mut is_complete = true;
        for (number, bytes) in self.regions(range) {
            let is_settled = &mut settled[number];
            *is_settled =
                *is_settled || self.upload_range(queue, shadow, regions, bytes, in_flight);
            is_complete &= *is_settled;
        }
        is_complete
    }

    fn upload_range(
        &self,
        queue: &wgpu::Queue,
        shadow: &mut [u8],
        regions: &mut [Region],
        range: Range<usize>,
        in_flight: &VecDeque<Range<usize>>,
    ) -> bool {
        let (mut is_complete, mut rest, mut snapshot) = (true, range.clone(), Vec::new());
        for (number, bytes) in self.regions(range.clone()) {
            let is_first_use_of_all = regions[number] == Region::Fresh
                && bytes.len() == REGION
                && range.start <= bytes.start
                && bytes.end <= range.end;
            if !is_first_use_of_all || self.mapped.holds(bytes.start, &shadow[bytes.clone()]) {
                self.shade(queue, shadow, &mut regions[number], bytes);
                continue;
            }
            is_complete &= self.upload_changes(queue, shadow, rest.start..bytes.start, in_flight);
            snapshot.resize(REGION, 0);
            self.mapped.read(bytes.start, &mut snapshot);
            queue.write_buffer(&self.buffer, bytes.start as u64, &snapshot);
            (regions[number], rest.start) = (Region::Unshadowed, bytes.end);
        }
        self.upload_changes(queue, shadow, rest, in_flight) && is_complete
    }

    fn upload_changes(
        &self,
        queue: &wgpu::Queue,
        shadow: &mut [u8],
        Range { start, end }: Range<usize>,
        in_flight: &VecDeque<Range<usize>>,
    ) -> bool {
        let parts = in_parts(&mut shadow[start..end], |offset, shadow| {
            self.take_changes(start + offset, shadow, in_flight)
        });
        for run in parts.iter().flat_map(|changes| &changes.runs) {
            queue.write_buffer(&self.buffer, run.start as u64, &shadow[run.clone()]);
        }
        parts.iter().all(|changes| !changes.left_some)
    }

    /// Brings `shadow`, the part of it from `offset` on, up to date with the application's writes.
    fn take_changes(
        &self,
        offset: usize,
        shadow: &mut [u8],
        busy: &VecDeque<Range<usize>>,
    ) -> Changes {
        let is_busy = |run| any_overlaps(busy, run);
        let mut changes = Changes::default();
        let mut snapshot = [0; STRETCH];
        for (start, stretch) in (offset..).step_by(STRETCH).zip(shadow.chunks_mut(STRETCH)) {
            if self.mapped.holds(start, stretch) {
                continue;
            }
            self.mapped.read(start, &mut snapshot[..stretch.len()]);
            let blocks = stretch.chunks_mut(BLOCK).zip(snapshot.chunks(BLOCK));
            for (at, (old, new)) in (start..).step_by(BLOCK).zip(blocks) {
                let end = at + BLOCK;
                if old == new {
                    continue;
                }
                if is_busy(at..end) {
                    changes.left_some = true;
                    continue;
                }
                old.copy_from_slice(new);
                match changes.runs.last_mut() {
                    Some(run) if at - run.end <= MAX_GAP && !is_busy(run.end..end) => run.end = end,
                    _ => changes.runs.push(at..end),
                }
            }
        }
        changes
    }

    /// Notes that submitted work may write `range`. Each call is answered, in order, by a call of
    /// [`Self::write_back`].
    pub fn expect_write_back(&self, range: Range<u64>) {
        self.state.lock().in_flight.push_back(range.start as usize..range.end as usize);
    }

    /// Whether submitted work may write some of `range`.
    pub fn awaits_write_back(&self, range: Range<u64>) -> bool {
        any_overlaps(&self.state.lock().in_flight, range.start as usize..range.end as usize)
    }

    /// Shows `look` the mapped bytes of `range`, in pieces that split no word.
    pub fn inspect(&self, range: Range<u64>, mut look: impl FnMut(&[u8])) {
        let mut snapshot = [0; STRETCH];
        for start in range.clone().step_by(STRETCH) {
            let piece = &mut snapshot[..STRETCH.min((range.end - start) as usize)];
            self.mapped.read(start as usize, piece);
            look(piece);
        }
    }

    /// Shows the application what the device changed, given the buffer's bytes in the oldest range.
    pub fn write_back(&self, device_bytes: &[u8]) {
        let State { shadow, in_flight, blocks_last_written, .. } = &mut *self.state.lock();
        let Some(range) = in_flight.pop_front() else { return };
        let changed = in_parts(&mut shadow.private_bytes()[range.clone()], |offset, old| {
            let stretches = old.chunks_mut(STRETCH).zip(device_bytes[offset..].chunks(STRETCH));
            let mut changed = 0;
            for (at, (old, new)) in (range.start + offset..).step_by(STRETCH).zip(stretches) {
                let new = &new[..old.len()];
                if old != new {
                    self.mapped.write_changes(at, old, new);
                    changed += (STRETCH / BLOCK) as u64;
                }
            }
            changed
        });
        if range.len() >= LARGE_RANGE as usize {
            *blocks_last_written = Some(changed.iter().sum());
        }
    }

    /// The same, given only the blocks that the device changed, each with its number in the range.
    pub fn write_back_blocks<'a>(&self, blocks: impl ExactSizeIterator<Item = (usize, &'a [u8])>) {
        let State { shadow, in_flight, blocks_last_written, .. } = &mut *self.state.lock();
        let Some(range) = in_flight.pop_front() else { return };
        let shadow = &mut shadow.private_bytes()[range.clone()];
        if range.len() >= LARGE_RANGE as usize {
            *blocks_last_written = Some(blocks.len() as u64);
        }
        for (number, new) in blocks {
            let at = number * BLOCK;
            self.mapped.write_changes(range.start + at, &mut shadow[at..at + BLOCK], new);
        }
    }

    /// How many blocks of `range` the device is likely to change. `None` if it is so small that this
    /// does not matter, or if nothing tells.
    pub fn likely_writes(&self, range: &Range<u64>) -> Option<u64> {
        self.state.lock().blocks_last_written.filter(|_| range.end - range.start >= LARGE_RANGE)
    }
}

fn any_overlaps(ranges: &VecDeque<Range<usize>>, range: Range<usize>) -> bool {
    ranges.iter().any(|other| other.start < range.end && range.start < other.end)
}

/// What the application wrote in a range.
#[derive(Default)]
struct Changes {
    runs: Vec<Range<usize>>,
    /// Some of it lies where the device may still write, and is in no run.
    left_some: bool,
}

/// Does `work` on all of `shadow`, a large one in two halves at once. It gets each part's offset.
fn in_parts<R: Send>(
    shadow: &mut [u8],
    work: impl Fn(usize, &mut [u8]) -> R + Sync,
) -> SmallVec<[R; 2]> {
    if shadow.len() < WORTH_A_THREAD {
        return smallvec![work(0, shadow)];
    }
    let middle = (shadow.len() / 2).next_multiple_of(STRETCH);
    let (first, second) = shadow.split_at_mut(middle);
    side_by_side([(0, first), (middle, second)], |(offset, part)| work(offset, part)).into()
}
