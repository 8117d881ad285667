//! Coherent memory on standard WebGPU, where a buffer in use cannot be mapped.
//!
//! The application maps a copy. A second copy, the shadow, holds what the two sides last agreed
//! on: where the mapped copy differs from it the application wrote, and where a read-back differs
//! from it the device wrote. Each side's changes are passed to the other, and nothing else is.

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

/// The bytes that are settled together.
const REGION: usize = 16 * STRETCH;

/// Changes this close together are uploaded as one, since each upload has a fixed cost.
const MAX_GAP: usize = 16 * BLOCK;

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
    /// The ranges that submitted work may write and that have not been written back, oldest first.
    in_flight: VecDeque<Range<usize>>,
    /// Since the application has unmapped it, whether all of its writes to each region are uploaded.
    settled: Option<Vec<bool>>,
}

impl Mirror {
    /// `buffer` is zeroed, and a whole number of blocks long.
    pub(super) fn new(buffer: Owned<wgpu::Buffer>) -> Result<Self> {
        let state = State {
            shadow: Pages::new(buffer.size())?,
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
        let regions = (self.buffer.size() as usize).div_ceil(REGION);
        self.state.lock().settled = (!is_mapped).then(|| vec![false; regions]);
    }

    /// Queues what the application changed in `range` ahead of the next submission.
    ///
    /// Returns false if some of it lies where earlier work may still write. That part is left for
    /// another call once the work has been written back, since neither the buffer's bytes around
    /// the change nor the read-back's bytes under it could be trusted.
    pub fn upload(&self, queue: &wgpu::Queue, range: Range<u64>) -> bool {
        let State { shadow, in_flight, settled } = &mut *self.state.lock();
        let (shadow, range) = (shadow.private_bytes(), range.start as usize..range.end as usize);
        let Some(settled) = settled else {
            return self.upload_changes(queue, shadow, range, in_flight);
        };
        let mut is_complete = true;
        let regions = range.start / REGION..range.end.div_ceil(REGION);
        for (region, is_settled) in regions.clone().zip(&mut settled[regions]) {
            let whole = region * REGION..shadow.len().min((region + 1) * REGION);
            *is_settled = *is_settled || self.upload_changes(queue, shadow, whole, in_flight);
            is_complete &= *is_settled;
        }
        is_complete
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
        let State { shadow, in_flight, .. } = &mut *self.state.lock();
        let Some(range) = in_flight.pop_front() else { return };
        in_parts(&mut shadow.private_bytes()[range.clone()], |offset, old| {
            let stretches = old.chunks_mut(STRETCH).zip(device_bytes[offset..].chunks(STRETCH));
            for (at, (old, new)) in (range.start + offset..).step_by(STRETCH).zip(stretches) {
                let new = &new[..old.len()];
                if old != new {
                    self.mapped.write_changes(at, old, new);
                }
            }
        });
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
