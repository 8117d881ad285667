//! Draws and dispatches, each with everything that was bound for it.

use super::{PushConstants, Run};
use crate::object::{BufferRange, DescriptorSet, GraphicsShaders, Shader};
use crate::shader::{FEEDBACK_BUFFERS, PerStage, Stage};
use crate::state::{GraphicsState, MAX_DESCRIPTOR_SETS};
use ash::vk;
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
    #[inline]
    pub fn view(&self) -> DrawView<'_> {
        DrawView {
            shaders: &self.shaders,
            state: &self.state,
            buffers: &self.buffers,
            sets: &self.sets,
            pushed: [&self.push_constants[Stage::Vertex], &self.push_constants[Stage::Fragment]],
            indexed: self.indexed,
        }
    }

    /// The index buffer, if the draw uses one.
    pub fn indices(&self) -> Option<&IndexBuffer> {
        self.view().indices()
    }

    /// How many draws of its run need new uniforms of the driver's, if the host assembles them.
    pub fn uploads_in_run(&self) -> usize {
        let Some(Run { totals, .. }) = self.run.as_deref() else { return 0 };
        if self.shaders.reads_draw_parameters() { totals.draws } else { totals.pushes }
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

/// What is bound for a draw, whether that stands alone or in a run.
#[derive(Clone, Copy)]
pub struct DrawView<'a> {
    pub shaders: &'a GraphicsShaders,
    /// In a run, the scissor may be out of date.
    pub state: &'a GraphicsState,
    pub buffers: &'a GeometryBuffers,
    pub sets: &'a BoundSets,
    /// The push constants of each of [`Stage::HOST`].
    pub pushed: [&'a [u8]; 2],
    pub indexed: bool,
}

impl<'a> DrawView<'a> {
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
    /// `arguments` runs from the first draw's to the end of the last one's.
    Indirect {
        arguments: BufferRange,
        count: u32,
        stride: u32,
    },
    Counted(Box<CountedExtent>),
}

impl DrawExtent {
    /// `None` if only the device knows them.
    pub fn counts(&self) -> Option<&DrawCounts> {
        match self {
            Self::Direct(counts) => Some(counts),
            _ => None,
        }
    }
}

/// The bytes of one indirect draw's arguments.
pub fn arguments_size(indexed: bool) -> u32 {
    match indexed {
        true => size_of::<vk::DrawIndexedIndirectCommand>() as u32,
        false => size_of::<vk::DrawIndirectCommand>() as u32,
    }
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

impl BoundSet {
    /// Its dynamic offsets are zero.
    #[inline]
    pub fn new(set: &Arc<DescriptorSet>) -> Self {
        let dynamic_offsets = match set.layout.dynamic_count() {
            count @ ..=4 => SmallVec::from_buf_and_len([0; 4], count),
            count => SmallVec::from_elem(0, count),
        };
        Self { set: set.clone(), dynamic_offsets }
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
