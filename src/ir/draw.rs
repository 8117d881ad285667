//! Draws and dispatches, each with everything that was bound for it.

use super::PushConstants;
use crate::object::{BufferRange, DescriptorSet, GraphicsShaders, Shader};
use crate::shader::FEEDBACK_BUFFERS;
use crate::state::{MAX_DESCRIPTOR_SETS, TrackedState};
use ash::vk;
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct Draw<'a> {
    pub shaders: &'a GraphicsShaders,
    pub state: &'a TrackedState,
    pub buffers: &'a GeometryBuffers,
    pub sets: &'a BoundSets<'a>,
    pub push_constants: &'a PushConstants,
    pub indexed: bool,
    pub extent: &'a DrawExtent,
    /// Among the draws of its command buffer.
    pub number: u64,
}

impl<'a> Draw<'a> {
    /// The index buffer, if the draw uses one.
    #[inline]
    pub fn indices(&self) -> Option<&'a IndexBuffer> {
        self.buffers.index.as_ref().filter(|_| self.indexed)
    }
}

/// Which vertices and instances to draw.
#[derive(Clone, Debug)]
pub enum DrawExtent {
    Direct(DrawCounts),
    Indirect(Box<IndirectDraws>),
    Captured(Box<CapturedVertices>),
}

impl DrawExtent {
    /// `None` if only the device knows them.
    pub fn counts(&self) -> Option<&DrawCounts> {
        if let Self::Direct(counts) = self { Some(counts) } else { None }
    }
}

/// The bytes of one indirect draw's arguments.
pub fn arguments_size(indexed: bool) -> u32 {
    match indexed {
        true => size_of::<vk::DrawIndexedIndirectCommand>() as u32,
        false => size_of::<vk::DrawIndirectCommand>() as u32,
    }
}

#[derive(Clone, Debug)]
pub struct IndirectDraws {
    /// From the first draw's to the end of the last one's.
    pub arguments: BufferRange,
    pub stride: u32,
    pub most: u32,
    /// A word that may say that there are fewer.
    pub count: Option<BufferRange>,
}

/// The vertices that transform feedback has captured from the byte `start` on.
#[derive(Clone, Debug)]
pub struct CapturedVertices {
    pub counter: BufferRange,
    pub start: u32,
    pub stride: u32,
    pub instances: u32,
    pub first_instance: u32,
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
    #[inline]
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

#[derive(Clone, Copy)]
pub struct Dispatch<'a> {
    pub shader: &'a Arc<Shader>,
    pub sets: &'a BoundSets<'a>,
    pub push_constants: &'a PushConstants,
    pub extent: &'a DispatchExtent,
}

#[derive(Clone, Debug)]
pub enum DispatchExtent {
    Direct([u32; 3]),
    /// The first workgroup, and how many there are.
    Based(Box<[[u32; 3]; 2]>),
    Indirect(Box<BufferRange>),
}

impl DispatchExtent {
    pub fn new(base: [u32; 3], groups: [u32; 3]) -> Self {
        if base == [0; 3] { Self::Direct(groups) } else { Self::Based(Box::new([base, groups])) }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum BindPoint {
    Graphics,
    Compute,
}

impl From<vk::PipelineBindPoint> for BindPoint {
    #[inline]
    fn from(point: vk::PipelineBindPoint) -> Self {
        if point == vk::PipelineBindPoint::COMPUTE { Self::Compute } else { Self::Graphics }
    }
}

/// The descriptor sets of one bind point, by set number.
pub type BoundSets<'a> = [Option<BoundSet<'a>>; MAX_DESCRIPTOR_SETS];

#[derive(Clone, Debug)]
pub struct BoundSet<'a> {
    pub set: &'a Arc<DescriptorSet>,
    pub dynamic_offsets: SmallVec<[u32; 4]>,
}

impl<'a> BoundSet<'a> {
    /// Its dynamic offsets are zero.
    #[inline]
    pub fn new(set: &'a Arc<DescriptorSet>) -> Self {
        let dynamic_offsets = match set.layout.dynamic_count() {
            count @ ..=4 => SmallVec::from_buf_and_len([0; 4], count),
            count => SmallVec::from_elem(0, count),
        };
        Self { set, dynamic_offsets }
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
