//! Coherent memory on standard WebGPU, where a buffer in use cannot be mapped.
//!
//! The application maps a copy. A second copy, the shadow, holds what the two sides last agreed
//! on: where the mapped copy differs from it the application wrote, and where a read-back differs
//! from it the device wrote. Each side's changes are passed to the other, and nothing else is.

use crate::Result;
use crate::host::Pages;
use parking_lot::Mutex;
use std::ops::Range;
use std::ptr::NonNull;

/// What the ranges given to a mirror are multiples of. No two buffers share a block.
pub const MIRROR_BLOCK: u64 = 256;

const BLOCK: usize = MIRROR_BLOCK as usize;

/// How much is compared at once before looking closer.
const STRETCH: usize = 16 * BLOCK;

/// Changes this close together are uploaded as one, since each upload has a fixed cost.
const MAX_GAP: usize = 16 * BLOCK;

/// A wgpu buffer, and the copy of it that the application maps.
pub struct Mirror {
    pub buffer: wgpu::Buffer,
    mapped: Pages,
    state: Mutex<State>,
}

struct State {
    shadow: Pages,
    /// The ranges that submitted work may write and that have not been written back, oldest first.
    in_flight: std::collections::VecDeque<Range<usize>>,
}

impl Mirror {
    /// `buffer` is zeroed, and a whole number of blocks long.
    pub(super) fn new(buffer: wgpu::Buffer) -> Result<Self> {
        let state = State { shadow: Pages::new(buffer.size())?, in_flight: Default::default() };
        Ok(Self { mapped: Pages::new(buffer.size())?, buffer, state: Mutex::new(state) })
    }

    pub(super) fn pointer(&self) -> NonNull<u8> {
        self.mapped.pointer()
    }

    /// Queues what the application changed in `range` ahead of the next submission.
    ///
    /// Returns false if some of it lies where earlier work may still write. That part is left for
    /// another call once the work has been written back, since neither the buffer's bytes around
    /// the change nor the read-back's bytes under it could be trusted.
    pub fn upload(&self, queue: &wgpu::Queue, range: Range<u64>) -> bool {
        let State { shadow, in_flight } = &mut *self.state.lock();
        let shadow = shadow.private_bytes();
        let is_busy = |run: Range<usize>| {
            in_flight.iter().any(|other| other.start < run.end && run.start < other.end)
        };
        let mut complete = true;
        let mut runs = Vec::<Range<usize>>::new();
        let mut snapshot = [0; STRETCH];
        for start in (range.start as usize..range.end as usize).step_by(STRETCH) {
            let snapshot = &mut snapshot[..STRETCH.min(range.end as usize - start)];
            self.mapped.read(start, snapshot);
            if *snapshot == shadow[start..][..snapshot.len()] {
                continue;
            }
            for (at, block) in (start..).step_by(BLOCK).zip(snapshot.chunks(BLOCK)) {
                let end = at + BLOCK;
                if *block == shadow[at..end] {
                    continue;
                }
                if is_busy(at..end) {
                    complete = false;
                    continue;
                }
                shadow[at..end].copy_from_slice(block);
                match runs.last_mut() {
                    Some(run) if at - run.end <= MAX_GAP && !is_busy(run.end..end) => run.end = end,
                    _ => runs.push(at..end),
                }
            }
        }
        for run in runs {
            queue.write_buffer(&self.buffer, run.start as u64, &shadow[run]);
        }
        complete
    }

    /// Notes that submitted work may write `range`. Each call is answered, in order, by a call of
    /// [`Self::write_back`].
    pub fn expect_write_back(&self, range: Range<u64>) {
        self.state.lock().in_flight.push_back(range.start as usize..range.end as usize);
    }

    /// Shows the application what the device changed, given the buffer's bytes in the oldest range.
    pub fn write_back(&self, device_bytes: &[u8]) {
        let State { shadow, in_flight } = &mut *self.state.lock();
        let Some(range) = in_flight.pop_front() else { return };
        let offsets = range.clone().step_by(BLOCK);
        let blocks =
            shadow.private_bytes()[range].chunks_mut(BLOCK).zip(device_bytes.chunks(BLOCK));
        for (offset, (old, new)) in offsets.zip(blocks) {
            if old != new {
                self.mapped.write_changes(offset, old, new);
                old.copy_from_slice(new);
            }
        }
    }
}
