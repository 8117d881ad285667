//! Shadow copies of buffer ranges, for readers that cannot use the original.

use crate::Result;
use crate::lower::{Batch, GpuRange};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// A copy keeps its offset modulo this, so that it stays as aligned as the original.
const ALIGNMENT: u64 = 256;

const LARGEST_READ_AHEAD: u64 = 1 << 20;

/// The copies that one scope has made.
#[derive(Default)]
pub struct Shadows {
    /// For each original, copies that do not overlap, by where they start in it.
    current: FxHashMap<wgpu::Buffer, BTreeMap<u64, GpuRange>>,
    /// By the original and the size with its padding.
    padded: FxHashMap<(GpuRange, u64), GpuRange>,
    scratch: Vec<GpuRange>,
}

impl Shadows {
    /// `range` as it was before the scope. It is safe to read up to 16 bytes past its end.
    ///
    /// Vulkan binds a vertex buffer up to its end, so draws from one pool name ever different
    /// ranges that overlap. They share a copy, which at least doubles whenever it has to grow.
    pub fn of(&mut self, batch: &mut Batch, range: &GpuRange) -> Result<GpuRange> {
        let copies = self.current.entry(range.buffer.clone()).or_default();
        let within = |start: u64, copy: &GpuRange| GpuRange {
            buffer: copy.buffer.clone(),
            offset: range.offset - start,
            size: range.size,
        };
        let mut start = range.offset / ALIGNMENT * ALIGNMENT;
        let mut end = (range.offset + range.size).next_multiple_of(4).max(start + 4);
        let mut overlapped = Vec::new();
        for (&at, copy) in copies.range(..end).rev().take_while(|(at, it)| *at + it.size > start) {
            if at <= start && end <= at + copy.size {
                return Ok(within(at, copy));
            }
            overlapped.push(at..at + copy.size);
        }
        if let (Some(last), Some(first)) = (overlapped.first(), overlapped.last()) {
            let growth = (last.end - first.start).next_multiple_of(ALIGNMENT);
            start = if start < first.start { start.saturating_sub(growth) } else { first.start };
            end = if end > last.end { (end + growth).min(range.buffer.size()) } else { last.end };
            copies.retain(|&at, copy| at + copy.size <= start || end <= at);
        }
        if overlapped.is_empty()
            && let Some((at, before)) = copies.range(..start).next_back()
            && start <= at + 2 * before.size.max(ALIGNMENT)
        {
            // Objects' uniforms follow each other, so the next ones are copied along with these.
            let next = copies.range(end..).next().map_or(range.buffer.size(), |(at, _)| *at);
            end =
                (start + (4 * before.size).clamp(ALIGNMENT, LARGEST_READ_AHEAD)).min(next).max(end);
        }
        let size = end - start;
        let scratch = batch.scratch((size + 16).min(range.buffer.size()))?;
        batch.encoder().copy_buffer_to_buffer(&range.buffer, start, &scratch.buffer, 0, size);
        let copy = GpuRange { size, ..scratch.clone() };
        self.scratch.push(scratch);
        Ok(within(start, copies.entry(start).or_insert(copy)))
    }

    /// The words that cover `range` at offset 0, followed by zeros up to `size`.
    pub fn padded(&mut self, batch: &mut Batch, range: GpuRange, size: u64) -> Result<GpuRange> {
        let key = (range, size);
        if let Some(copy) = self.padded.get(&key) {
            return Ok(copy.clone());
        }
        let (copy, source) = (batch.scratch(size)?, &key.0);
        let (encoder, words) = (batch.encoder(), source.size.next_multiple_of(4).min(size));
        encoder.copy_buffer_to_buffer(&source.buffer, source.offset, &copy.buffer, 0, words);
        encoder.clear_buffer(&copy.buffer, words, Some(size - words));
        self.scratch.push(copy.clone());
        self.padded.insert(key, copy.clone());
        Ok(copy)
    }

    pub fn is_empty(&self) -> bool {
        self.scratch.is_empty()
    }

    pub fn release(self, batch: &mut Batch) {
        self.scratch.into_iter().for_each(|copy| batch.release(copy));
    }
}
