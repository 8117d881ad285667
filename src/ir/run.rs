//! Runs: draws or dispatches, and what is bound or set between them.

use super::{BindPoint, DispatchExtent, DrawCounts, DrawExtent};
use crate::digest::Digest;
use crate::object::{DescriptorSet, DrawTraits, GraphicsPipeline, GraphicsShaders};
use crate::object::{Memory, Shader};
use crate::state::{MAX_DESCRIPTOR_SETS, Setting};
use ash::vk;
use rustc_hash::FxHashSet;
use std::mem::discriminant;
use std::sync::Arc;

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

impl Step {
    /// False only if dropping it does nothing.
    #[inline(always)]
    pub(super) fn may_own_anything(&self) -> bool {
        match self {
            Self::Draw(extent) | Self::DrawIndexed(extent) => extent.counts().is_none(),
            Self::State(setting) => matches!(setting, Setting::VertexInput(_)),
            Self::Dispatch(DispatchExtent::Direct(_))
            | Self::DynamicOffset { .. }
            | Self::VertexBuffer { .. }
            | Self::IndexBuffer { .. }
            | Self::PushConstants { .. } => false,
            _ => true,
        }
    }

    /// Of two changes with the same target, the later leaves nothing of the earlier.
    fn target(&self) -> Digest {
        let place = match *self {
            Self::Pipeline(ref pipeline) => Digest::of(pipeline.id),
            Self::State(ref setting) => Digest::of((discriminant(setting), setting.index())),
            Self::DynamicOffset { point, number, index, .. } => {
                Digest::of((point as u8, number, index))
            }
            Self::VertexMemory { binding, .. } | Self::VertexBuffer { binding, .. } => {
                Digest::of(binding)
            }
            Self::PushConstants { stages, offset, size, .. } => Digest::of((stages, offset, size)),
            _ => Digest::default(),
        };
        Digest::of((discriminant(self), place))
    }

    /// Continues the digest of its run. The bytes of push constants are added with the run's end.
    #[inline(always)]
    pub(super) fn append_to(&self, digest: &mut Digest) {
        let id = |memory: &Option<Arc<Memory>>| memory.as_ref().map_or(0, |it| u64::from(it.id));
        let pack = |kind: u8, [a, b]: [u8; 2], word: u32| {
            u64::from(word) << 32 | u64::from(u32::from_le_bytes([kind, a, b, 0]))
        };
        match *self {
            Self::Draw(DrawExtent::Direct(counts))
            | Self::DrawIndexed(DrawExtent::Direct(counts)) => {
                let DrawCounts { count, instances, first, vertex_offset, first_instance } = counts;
                let kind = matches!(self, Self::DrawIndexed(_)).into();
                let pair = |low: u32, high: u32| u64::from(high) << 32 | u64::from(low);
                digest.append((
                    pack(kind, [0; 2], count),
                    pair(instances, first),
                    pair(vertex_offset as u32, first_instance),
                ));
            }
            Self::Pipeline(ref pipeline) => digest.append((2_u64, pipeline.id)),
            Self::Shaders(ref shaders) => digest.append((3_u64, shaders.ids())),
            Self::State(ref setting) => digest.append((4_u8, setting)),
            Self::Set { point, number, ref set } => {
                digest.append((pack(5, [point as u8, number], 0), set.id, set.version()));
            }
            Self::DynamicOffset { point, number, index, offset } => {
                digest.append((pack(6, [point as u8, number], index), offset));
            }
            Self::VertexMemory { binding, ref memory } => {
                digest.append((pack(7, [binding, 0], 0), id(memory)))
            }
            Self::VertexBuffer { binding, offset, size } => {
                digest.append((pack(8, [binding, 0], 0), offset, size))
            }
            Self::IndexMemory(ref memory) => digest.append((9_u64, id(memory))),
            Self::IndexBuffer { width, offset, size } => {
                digest.append((pack(10, [width, 0], 0), offset, size))
            }
            Self::PushConstants { stages, offset, size, .. } => {
                digest.append((pack(11, [0; 2], stages.as_raw()), offset, size))
            }
            Self::EnterSecondary => digest.append(12_u64),
            Self::LeaveSecondary => digest.append(13_u64),
            Self::ComputeShader(_) => digest.append(14_u64),
            Self::Draw(_) | Self::DrawIndexed(_) | Self::Dispatch(_) => {}
        }
    }
}

// Steps pass from the recording thread to the queue's, so their size is much of their cost.
const _: () = assert!(size_of::<Step>() <= 32);

/// The steps between two other commands, or some of them if they are many.
#[derive(Debug)]
pub struct Run {
    pub steps: Vec<Step>,
    pub pushed: Vec<u8>,
    pub summary: RunSummary,
}

/// Some of a run's steps, which have yet to be taken.
#[derive(Clone, Copy)]
pub struct StepsAhead<'a> {
    pub run: &'a Run,
    pub steps: &'a [Step],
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
    /// Runs of direct draws have the same one if they have the same steps, with sets that were
    /// updated equally often.
    pub digest: Digest,
}

impl Run {
    /// Those of a [`Step::PushConstants`].
    #[inline]
    pub fn pushed_bytes(&self, at: u32, size: u16) -> &[u8] {
        &self.pushed[at as usize..][..size.into()]
    }

    /// The positions of the steps that decide what is bound after it, in order.
    pub fn lasting_steps(&self) -> Box<[u32]> {
        let (mut targets, mut has_later_set) =
            (FxHashSet::default(), [[false; MAX_DESCRIPTOR_SETS]; 2]);
        let lasts = |&(_, step): &(usize, &Step)| match *step {
            Step::Draw(_) | Step::DrawIndexed(_) | Step::Dispatch(_) => false,
            Step::Set { point, number, .. } => {
                !std::mem::replace(&mut has_later_set[point as usize][usize::from(number)], true)
            }
            Step::DynamicOffset { point, number, .. }
                if has_later_set[point as usize][usize::from(number)] =>
            {
                false
            }
            _ => targets.insert(step.target()),
        };
        let mut lasting =
            Box::from_iter(self.steps.iter().enumerate().rev().filter(lasts).map(|it| it.0 as u32));
        lasting.reverse();
        lasting
    }

    /// Whether it has many draws, all of them direct.
    pub fn is_worth_bundling(&self) -> bool {
        /// Fewer are as quickly lowered again.
        const FEWEST_DRAWS: usize = 16;
        self.summary.draws >= FEWEST_DRAWS && self.summary.indirect_draws == 0
    }

    /// How much of a batch it takes up. Push constants add nothing to their draw.
    pub fn weight(&self) -> usize {
        const STEPS_IN_ONE: usize = 8;
        let RunSummary { dispatches, pushes, indirect_draws, .. } = self.summary;
        dispatches + (self.steps.len() - pushes).saturating_add(indirect_draws) / STEPS_IN_ONE
    }
}
