//! The parts of mapped vertex buffers that a draw reads.

use crate::ir::IndexBuffer;
use crate::object::{BufferRange, Mirror};
use std::ops::Range;
use std::rc::Rc;

/// A vertex buffer as an array.
pub struct Elements {
    pub range: BufferRange,
    pub stride: u32,
    /// Where an element's last attribute ends, which may be beyond the stride.
    pub size: u32,
}

impl Elements {
    /// The bytes of these elements. If one is out of bounds, the host may fetch any other instead.
    pub fn part(&self, numbers: Range<u64>) -> BufferRange {
        if numbers.is_empty() {
            return self.range.slice(0, 0);
        }
        let stride = u64::from(self.stride);
        let start = numbers.start.saturating_mul(stride);
        let end = (numbers.end - 1).saturating_mul(stride).saturating_add(self.size.into());
        if end > self.range.size {
            self.range.clone()
        } else {
            self.range.slice(start, end - start)
        }
    }
}

/// An indexed draw, whose vertices are known once its indices are.
pub struct IndexedRead {
    pub buffers: Rc<[Elements]>,
    /// Only the draw's own.
    pub indices: IndexBuffer,
    pub vertex_offset: i32,
    pub restarts: bool,
}

impl IndexedRead {
    /// The vertices from the lowest that the draw names to the highest, or `None` if that depends
    /// on how the host wraps them. `mirror` holds the indices.
    pub fn vertices(&self, mirror: &Mirror) -> Option<Range<u64>> {
        let IndexBuffer { range, width } = &self.indices;
        let mut named = Named::NONE;
        mirror.inspect(range.offset..range.end(), |bytes| match width {
            1 => named.include(bytes, self.restarts, |[it]| it.into()),
            2 => named.include(bytes, self.restarts, |it| u16::from_ne_bytes(it).into()),
            _ => named.include(bytes, self.restarts, u32::from_ne_bytes),
        });
        named.offset_by(self.vertex_offset)
    }
}

struct Named {
    lowest: u32,
    highest: u32,
}

impl Named {
    const NONE: Self = Self { lowest: u32::MAX, highest: 0 };

    fn include<const WIDTH: usize>(
        &mut self,
        bytes: &[u8],
        restarts: bool,
        decode: impl Fn([u8; WIDTH]) -> u32,
    ) {
        let restart = decode([u8::MAX; WIDTH]);
        for index in bytes.as_chunks().0.iter().map(|&index| decode(index)) {
            // Selecting instead of skipping lets the loop be vectorised.
            let skipped = restarts && index == restart;
            self.lowest = self.lowest.min(if skipped { u32::MAX } else { index });
            self.highest = self.highest.max(if skipped { 0 } else { index });
        }
    }

    fn offset_by(&self, offset: i32) -> Option<Range<u64>> {
        if self.lowest > self.highest {
            return Some(0..0);
        }
        let [lowest, highest] = [self.lowest, self.highest].map(|it| it.checked_add_signed(offset));
        Some(u64::from(lowest?)..u64::from(highest?) + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn vertices(indices: &[u32], restarts: bool, offset: i32) -> Option<Range<u64>> {
        let mut named = Named::NONE;
        named.include(bytemuck::cast_slice(indices), restarts, u32::from_ne_bytes);
        named.offset_by(offset)
    }

    #[test]
    fn a_restart_names_no_vertex() {
        assert_eq!(vertices(&[9, u32::MAX, 4], true, -1), Some(3..9));
        assert_eq!(vertices(&[9, u32::MAX, 4], false, 0), Some(4..1 << 32));
        assert_eq!(vertices(&[u32::MAX], true, 5), Some(0..0));
    }

    #[test]
    fn vertices_that_wrap_are_not_known() {
        assert_eq!(vertices(&[0, 7], false, -1), None);
        assert_eq!(vertices(&[7, u32::MAX], false, 1), None);
    }
}
