//! Draws and dispatches, each with everything that was bound for it.

use super::Run;
use crate::object::{BufferRange, DescriptorSet, GraphicsShaders, Shader};
use crate::shader::{FEEDBACK_BUFFERS, PerStage};
use crate::state::{GraphicsState, MAX_DESCRIPTOR_SETS, MAX_PUSH_CONSTANT_SIZE};
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Draw {
    pub shaders: GraphicsShaders,
    pub state: Arc<GraphicsState>,
    pub buffers: Arc<GeometryBuffers>,
    pub sets: Arc<BoundSets>,
    /// Stages with ranges of their own can hold different values at one offset.
    pub push_constants: PerStage<PushConstants>,
    pub indexed: bool,
    pub extent: DrawExtent,
    /// The draws that follow this one in its run.
    pub run: Option<Arc<Run>>,
}

impl Draw {
    /// The index buffer, if the draw uses one.
    pub fn indices(&self) -> Option<&IndexBuffer> {
        self.buffers.index.as_ref().filter(|_| self.indexed)
    }

    /// A direct draw with the same bindings, and no run.
    pub fn with_counts(&self, counts: DrawCounts) -> Self {
        Self {
            shaders: self.shaders.clone(),
            state: self.state.clone(),
            buffers: self.buffers.clone(),
            sets: self.sets.clone(),
            push_constants: self.push_constants.clone(),
            indexed: self.indexed,
            extent: DrawExtent::Direct(counts),
            run: None,
        }
    }
}

/// Which vertices and instances to draw.
#[derive(Clone, Debug)]
pub enum DrawExtent {
    Direct(DrawCounts),
    /// `arguments` runs from the first draw's to the end of the last one's.
    Indirect {
        arguments: BufferRange,
        count: u32,
        stride: u32,
    },
    Counted(Box<CountedExtent>),
}

/// An extent that depends on a number in the device's memory.
#[derive(Clone, Debug)]
pub enum CountedExtent {
    /// At most `most` indirect draws. `arguments` may end before the last of those.
    Draws { counter: BufferRange, arguments: BufferRange, most: u32, stride: u32 },
    /// The vertices that transform feedback has captured from the byte `start` on.
    Bytes { counter: BufferRange, start: u32, stride: u32, instances: u32, first_instance: u32 },
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DrawCounts {
    /// Vertices, or indices if the draw is indexed.
    pub count: u32,
    pub instances: u32,
    /// The first vertex, or the first index if the draw is indexed.
    pub first: u32,
    /// What an indexed draw adds to each index.
    pub vertex_offset: i32,
    pub first_instance: u32,
}

#[derive(Clone, Debug, Default)]
pub struct GeometryBuffers {
    /// By binding.
    pub vertex: SmallVec<[Option<BufferRange>; 2]>,
    pub index: Option<IndexBuffer>,
}

impl GeometryBuffers {
    pub fn binding(&mut self, number: usize) -> &mut Option<BufferRange> {
        if self.vertex.len() <= number {
            self.vertex.resize(number + 1, None);
        }
        &mut self.vertex[number]
    }
}

#[derive(Clone, Debug)]
pub struct IndexBuffer {
    pub range: BufferRange,
    /// Bytes in an index: 1, 2 or 4.
    pub width: u32,
}

impl IndexBuffer {
    pub fn restart_index(&self) -> u32 {
        u32::MAX >> (32 - 8 * self.width)
    }

    /// The indices that a draw reads, as far as the buffer has them.
    pub fn part(&self, counts: &DrawCounts) -> BufferRange {
        let bytes = |indices| u64::from(indices) * u64::from(self.width);
        self.range.slice(bytes(counts.first), bytes(counts.count))
    }
}

#[derive(Clone, Debug)]
pub struct Dispatch {
    pub shader: Arc<Shader>,
    pub sets: Arc<BoundSets>,
    pub push_constants: PushConstants,
    pub extent: DispatchExtent,
}

#[derive(Clone, Debug)]
pub enum DispatchExtent {
    Direct { base: [u32; 3], groups: [u32; 3] },
    Indirect(BufferRange),
}

/// The descriptor sets of one bind point, by set number.
pub type BoundSets = [Option<BoundSet>; MAX_DESCRIPTOR_SETS];

#[derive(Clone, Debug)]
pub struct BoundSet {
    pub set: Arc<DescriptorSet>,
    pub dynamic_offsets: SmallVec<[u32; 4]>,
}

/// A stage's push constants, as far as they were ever written.
#[derive(Clone, Debug, Default)]
pub struct PushConstants(Option<Arc<[u8]>>);

impl PushConstants {
    /// These with `bytes` at `offset`, which must lie within [`MAX_PUSH_CONSTANT_SIZE`].
    pub fn with(&self, offset: usize, bytes: &[u8]) -> Self {
        let (mut merged, end) = ([0; MAX_PUSH_CONSTANT_SIZE], offset + bytes.len());
        merged[..self.len()].copy_from_slice(self);
        merged[offset..end].copy_from_slice(bytes);
        Self(Some(merged[..end.max(self.len())].into()))
    }

    /// Whether both are clones of one value, which is cheaper to tell than whether they are equal.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}

impl std::ops::Deref for PushConstants {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0.as_deref().unwrap_or_default()
    }
}

/// A range for each transform feedback buffer, or for each one's counter.
pub type FeedbackRanges = [Option<BufferRange>; FEEDBACK_BUFFERS];

#[derive(Clone, Debug)]
pub enum FeedbackCommand {
    /// A buffer with no counter starts at its beginning.
    Begin {
        buffers: FeedbackRanges,
        counters: FeedbackRanges,
    },
    End {
        counters: FeedbackRanges,
    },
}

/// Draws, dispatches and attachment clears run only if the word is not zero, or else only if it is.
#[derive(Clone, Debug)]
pub struct Condition {
    pub predicate: BufferRange,
    pub inverted: bool,
}
