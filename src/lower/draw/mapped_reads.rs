//! Tells the batch what draws read of mirrored vertex and index buffers.
//!
//! Vulkan binds these up to their end, however little a draw takes, and the batch compares
//! whatever it is told of.

use super::fetch::Fetch;
use crate::ir::{Draw, DrawCounts, IndexBuffer};
use crate::lower::Batch;
use crate::lower::batch::{Elements, IndexedRead};
use crate::object::BufferRange;
use std::rc::Rc;

/// Up to this size, comparing a whole buffer once is cheaper than following the draws.
const SMALL_BUFFER: u64 = 16 << 10;

/// The bound buffers that are declared draw by draw.
#[derive(Default)]
pub struct MappedReads {
    follows_any: bool,
    per_vertex: Rc<[Elements]>,
    per_instance: Vec<Elements>,
}

impl MappedReads {
    /// As [`Self::new`], but at little cost where nothing is mirrored.
    #[inline(always)]
    pub fn update(&mut self, batch: &mut Batch, draw: &Draw<'_>, fetch: &Fetch) {
        let is_mirrored = |range: &BufferRange| range.memory.is_mirrored();
        let has_any = draw.buffers.vertex.iter().flatten().any(is_mirrored)
            || draw.indices().is_some_and(|index| is_mirrored(&index.range));
        if has_any {
            *self = Self::new(batch, draw, fetch);
        } else {
            self.follows_any = false;
        }
    }

    /// Declares the other buffers whole.
    pub fn new(batch: &mut Batch, draw: &Draw<'_>, fetch: &Fetch) -> Self {
        let mut follow = |range: &BufferRange, divisor| {
            let follows = divisor == 1 && range.size > SMALL_BUFFER && range.memory.is_mirrored();
            if !follows {
                batch.will_read(range);
            }
            follows
        };
        let follows_indices = draw.indices().is_some_and(|index| follow(&index.range, 1));
        let (mut per_vertex, mut per_instance) = (Vec::new(), Vec::new());
        for source in &fetch.bindings {
            if let Some(range) =
                source.range(draw.buffers).filter(|range| follow(range, source.divisor))
            {
                let buffers = if source.per_instance { &mut per_instance } else { &mut per_vertex };
                buffers.push(Elements {
                    range: range.clone(),
                    stride: source.stride,
                    size: source.end(),
                });
            }
        }
        let follows_any = follows_indices || !per_vertex.is_empty() || !per_instance.is_empty();
        Self { follows_any, per_vertex: per_vertex.into(), per_instance }
    }

    pub fn follows_any(&self) -> bool {
        self.follows_any
    }

    /// `counts` are `None` where only the device knows them.
    #[inline]
    pub fn declare(&self, batch: &mut Batch, draw: &Draw<'_>, counts: Option<&DrawCounts>) {
        if self.follows_any {
            self.declare_followed(batch, draw, counts);
        }
    }

    fn declare_followed(&self, batch: &mut Batch, draw: &Draw<'_>, counts: Option<&DrawCounts>) {
        let Some(&counts) = counts else {
            return self.declare_whole(batch, draw);
        };
        let DrawCounts { count, instances, first, vertex_offset, first_instance } = counts;
        declare_elements(batch, &self.per_instance, first_instance, instances);
        let Some(&IndexBuffer { ref range, width }) = draw.indices() else {
            // A null index buffer holds zeros.
            let (first, count) =
                if draw.indexed { (vertex_offset as u32, 1) } else { (first, count) };
            return declare_elements(batch, &self.per_vertex, first, count);
        };
        let [start, size] = [first, count].map(|it| u64::from(it) * u64::from(width));
        let range = range.slice(start, size);
        if range.size < size {
            return self.declare_whole(batch, draw);
        }
        batch.will_read(&range);
        batch.will_read_indexed(IndexedRead {
            buffers: self.per_vertex.clone(),
            indices: IndexBuffer { range, width },
            vertex_offset,
            restarts: draw.state.primitive_restart,
        });
    }

    fn declare_whole(&self, batch: &mut Batch, draw: &Draw<'_>) {
        let vertices = self.per_vertex.iter().chain(&self.per_instance).map(|it| &it.range);
        let indices = draw.indices().map(|index| &index.range);
        vertices.chain(indices).for_each(|range| batch.will_read(range));
    }
}

fn declare_elements(batch: &mut Batch, buffers: &[Elements], first: u32, count: u32) {
    let numbers = u64::from(first)..u64::from(first) + u64::from(count);
    buffers.iter().for_each(|buffer| batch.will_read(&buffer.part(numbers.clone())));
}
