//! Copies that take the writes of a command which may have to leave no trace.

use super::{Batch, GpuRange, Lease};
use crate::Result;
use crate::object::{BUFFER_ALIGNMENT, BufferRange};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// For each host buffer, its copied bytes in ascending order.
#[derive(Default)]
pub struct Diverted(FxHashMap<wgpu::Buffer, Vec<(Range<u64>, Lease)>>);

impl Diverted {
    /// Copies of these copies.
    pub fn duplicate(&self, batch: &mut Batch) -> Result<Self> {
        let mut duplicate = Self::default();
        for (buffer, copies) in &self.0 {
            for (bytes, lease) in copies {
                let size = bytes.end - bytes.start;
                let second = batch.lease(size)?;
                batch.copy(&GpuRange { size, ..lease.range.clone() }, &second.range);
                duplicate.0.entry(buffer.clone()).or_default().push((bytes.clone(), second));
            }
        }
        Ok(duplicate)
    }

    /// The copy of `range`, if there is one.
    pub fn find(&self, range: &GpuRange) -> Option<GpuRange> {
        let copies = self.0.get(&range.buffer)?;
        let (bytes, lease) = copies.get(copies.partition_point(|it| it.0.end <= range.offset))?;
        let offset = range.offset.checked_sub(bytes.start)?;
        Some(GpuRange { buffer: lease.range.buffer.clone(), offset, size: range.size })
    }
}

impl Batch {
    /// Copies of `ranges`, which outlast the batch.
    pub fn copy_for_diversion(&mut self, ranges: &[BufferRange]) -> Result<Diverted> {
        let mut copies = Diverted::default();
        let mut wanted = FxHashMap::<_, super::Ranges>::default();
        for range in ranges {
            let GpuRange { buffer, offset, size } = self.read(range)?;
            let start = offset / BUFFER_ALIGNMENT * BUFFER_ALIGNMENT;
            let end = (offset + size).next_multiple_of(BUFFER_ALIGNMENT);
            wanted.entry(buffer).or_default().insert(start..end);
        }
        for (buffer, mut ranges) in wanted {
            for bytes in ranges.merged() {
                let (offset, size) = (bytes.start, bytes.end - bytes.start);
                let lease = self.lease(size)?;
                self.copy(&GpuRange { buffer: buffer.clone(), offset, size }, &lease.range);
                copies.0.entry(buffer.clone()).or_default().push((bytes.clone(), lease));
            }
        }
        Ok(copies)
    }

    /// Makes [`Self::write`] give these `copies`, in this batch and in later ones.
    pub fn divert_writes(&mut self, copies: Diverted) {
        self.diverted = copies;
    }

    /// Returns the copies.
    pub fn end_diversion(&mut self) -> Diverted {
        std::mem::take(&mut self.diverted)
    }
}
