//! Runs: draws or dispatches, and what is bound or set between them.

use super::{BindPoint, DispatchExtent, DrawExtent};
use crate::object::{DescriptorSet, DrawTraits, GraphicsPipeline, GraphicsShaders};
use crate::object::{Id, Lifetime, Memory, Shader};
use crate::state::Setting;
use ash::vk;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// One change to what a [cursor](super::Cursor) holds, or work that uses all of that.
#[derive(Debug)]
pub enum Step {
    Draw(DrawExtent),
    DrawIndexed(DrawExtent),
    Dispatch(DispatchExtent),
    Pipeline(Arc<GraphicsPipeline>),
    /// Shader objects.
    Shaders(GraphicsShaders),
    ComputeShader(Arc<Shader>),
    State(Setting),
    /// Its dynamic offsets start at zero.
    Set {
        point: BindPoint,
        number: u8,
        set: Arc<DescriptorSet>,
    },
    DynamicOffset {
        point: BindPoint,
        number: u8,
        index: u32,
        offset: u32,
    },
    /// Where the buffers of a binding lie from here on. `None` is a null buffer.
    VertexMemory {
        binding: u8,
        memory: Option<Arc<Memory>>,
    },
    VertexBuffer {
        binding: u8,
        offset: u64,
        size: u64,
    },
    IndexMemory(Option<Arc<Memory>>),
    /// `width` is the bytes in an index.
    IndexBuffer {
        width: u8,
        offset: u64,
        size: u64,
    },
    /// Its bytes lie `at` a place in [`Run::pushed`].
    PushConstants {
        stages: vk::ShaderStageFlags,
        offset: u16,
        size: u16,
        at: u32,
    },
    /// A secondary command buffer starts with nothing bound, and leaves the primary's as it was.
    EnterSecondary,
    LeaveSecondary,
}

// Steps pass from the recording thread to the queue's, so their size is much of their cost.
const _: () = assert!(size_of::<Step>() <= 32);

/// The steps between two other commands, or some of them if they are many.
#[derive(Debug)]
pub struct Run {
    pub id: Id,
    pub steps: Vec<Step>,
    pub pushed: Vec<u8>,
    pub summary: RunSummary,
    was_lowered: AtomicBool,
    lifetime: OnceLock<Lifetime>,
}

/// What spares a walk through the steps.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunSummary {
    pub draws: usize,
    pub dispatches: usize,
    pub pushes: usize,
    /// The most draws that the indirect commands can make.
    pub indirect_draws: usize,
    /// Those of any of the draws. State may have been turned off again before a draw.
    pub traits: DrawTraits,
}

impl Run {
    pub(super) fn new(steps: Vec<Step>, pushed: Vec<u8>, summary: RunSummary) -> Self {
        let (was_lowered, lifetime) = Default::default();
        Self { id: Id::unique(), steps, pushed, summary, was_lowered, lifetime }
    }

    /// Whether it has many direct draws, and has been asked this in an earlier submission.
    pub fn is_worth_bundling(&self) -> bool {
        /// Fewer are as quickly lowered again.
        const FEWEST_DRAWS: usize = 16;
        let RunSummary { draws, indirect_draws, .. } = self.summary;
        draws >= FEWEST_DRAWS
            && indirect_draws == 0
            && self.was_lowered.swap(true, Ordering::Relaxed)
    }

    pub fn lifetime(&self) -> &Lifetime {
        self.lifetime.get_or_init(Lifetime::default)
    }

    /// How much of a batch it takes up. Push constants add nothing to their draw.
    pub fn weight(&self) -> usize {
        const STEPS_IN_ONE: usize = 8;
        let RunSummary { dispatches, pushes, indirect_draws, .. } = self.summary;
        dispatches + (self.steps.len() - pushes).saturating_add(indirect_draws) / STEPS_IN_ONE
    }
}
