//! Draws and dispatches, each with everything that was bound for it.

use crate::object::{BufferRange, DescriptorSet, GraphicsShaders, Shader};
use crate::shader::PerStage;
use crate::state::{GraphicsState, MAX_DESCRIPTOR_SETS};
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
}

impl Draw {
    /// The index buffer, if the draw uses one.
    pub fn indices(&self) -> Option<&IndexBuffer> {
        self.buffers.index.as_ref().filter(|_| self.indexed)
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
    pub vertex: Vec<Option<BufferRange>>,
    pub index: Option<IndexBuffer>,
}

#[derive(Clone, Debug)]
pub struct IndexBuffer {
    pub range: BufferRange,
    /// Bytes in an index: 2 or 4.
    pub width: u32,
}

impl IndexBuffer {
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
pub type PushConstants = Arc<[u8]>;
