//! Plays the steps of a command buffer back.

use super::{BindPoint, BoundSet, BoundSets, Dispatch, DispatchExtent, Draw, DrawExtent};
use super::{GeometryBuffers, IndexBuffer, PushConstants, Run, Step};
use crate::digest::Digest;
use crate::object::{BufferRange, DrawTraits, GraphicsShaders, Memory, Shader};
use crate::shader::Stage;
use crate::state::{Dirty, TrackedState};
use std::sync::Arc;

/// What is bound at some point of a command buffer, and what of it has changed.
#[derive(Clone, Default)]
pub struct Cursor<'a> {
    shaders: Option<&'a GraphicsShaders>,
    compute_shader: Option<&'a Arc<Shader>>,
    state: TrackedState,
    buffers: GeometryBuffers,
    /// By [`BindPoint`].
    sets: [BoundSets<'a>; 2],
    push_constants: PushConstants,
    /// Since the last draw or dispatch. Neither follows the other without all becoming dirty.
    dirty: Dirty,
    draws: u64,
    /// That of the primary command buffer, while this one goes through a secondary.
    outer: Option<Box<Self>>,
}

/// A step that is no mere change.
pub enum Work<'a> {
    Draw { indexed: bool, extent: &'a DrawExtent },
    Dispatch(&'a DispatchExtent),
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub fn take(&mut self, step: &'a Step, run: &'a Run) -> Option<Work<'a>> {
        let changed = match *step {
            Step::Draw(ref extent) | Step::DrawIndexed(ref extent) => {
                self.draws += 1;
                return Some(Work::Draw { indexed: matches!(step, Step::DrawIndexed(_)), extent });
            }
            Step::Dispatch(ref extent) => return Some(Work::Dispatch(extent)),
            Step::Pipeline(ref pipeline) => {
                self.shaders = Some(&pipeline.shaders);
                Dirty::SHADERS | self.state.bind(&pipeline.state)
            }
            Step::Shaders(ref shaders) => {
                self.shaders = Some(shaders);
                Dirty::SHADERS
            }
            Step::ComputeShader(ref shader) => {
                self.compute_shader = Some(shader);
                Dirty::SHADERS
            }
            Step::State(ref setting) => self.state.apply(setting),
            Step::Set { point, number, ref set } => {
                self.sets[point as usize][usize::from(number)] = Some(BoundSet::new(set));
                Dirty::of_sets(1 << number)
            }
            Step::DynamicOffset { point, number, index, offset } => {
                let bound = self.sets[point as usize][usize::from(number)].as_mut()?;
                if std::mem::replace(&mut bound.dynamic_offsets[index as usize], offset) == offset {
                    return None;
                }
                Dirty::of_offsets(1 << number)
            }
            Step::VertexMemory { binding, ref memory } => {
                *self.buffers.binding(binding.into()) = empty_range_in(memory);
                Dirty::VERTEX_BUFFERS
            }
            Step::VertexBuffer { binding, offset, size } => {
                let range = self.buffers.binding(binding.into()).as_mut()?;
                (range.offset, range.size) = (offset, size);
                Dirty::VERTEX_BUFFERS
            }
            Step::IndexMemory(ref memory) => {
                self.buffers.index =
                    empty_range_in(memory).map(|range| IndexBuffer { range, width: 4 });
                Dirty::INDEX_BUFFER
            }
            Step::IndexBuffer { width, offset, size } => {
                let bound = self.buffers.index.as_mut()?;
                (bound.range.offset, bound.range.size, bound.width) = (offset, size, width.into());
                Dirty::INDEX_BUFFER
            }
            Step::PushConstants { stages, offset, size, at } => {
                self.push_constants.write(stages, offset.into(), run.pushed_bytes(at, size));
                Dirty::PUSH_CONSTANTS
            }
            Step::EnterSecondary => self.enter_secondary(),
            Step::LeaveSecondary => self.leave_secondary(),
        };
        self.dirty |= changed;
        None
    }

    /// Takes steps without doing their work.
    pub fn skip(&mut self, steps: &'a [Step], run: &'a Run) {
        steps.iter().for_each(|step| _ = self.take(step, run));
    }

    /// The same for all of `run`, given its [lasting steps](Run::lasting_steps).
    pub fn skip_run(&mut self, run: &'a Run, lasting: &[u32]) {
        lasting.iter().for_each(|&at| _ = self.take(&run.steps[at as usize], run));
        self.draws += run.summary.draws as u64;
    }

    #[cold]
    fn enter_secondary(&mut self) -> Dirty {
        let outer = Box::new(std::mem::take(self));
        (self.draws, self.outer) = (outer.draws, Some(outer));
        Dirty::all()
    }

    #[cold]
    fn leave_secondary(&mut self) -> Dirty {
        if let Some(outer) = self.outer.take() {
            *self = Self { draws: self.draws, ..*outer };
        }
        Dirty::all()
    }

    #[inline(always)]
    pub fn take_dirty(&mut self) -> Dirty {
        std::mem::take(&mut self.dirty)
    }

    pub fn mark_dirty(&mut self, dirty: Dirty) {
        self.dirty |= dirty;
    }

    pub fn shaders(&self) -> Option<&'a GraphicsShaders> {
        self.shaders
    }

    /// Stands for all that the draws of `run` can take over from what is bound now.
    pub fn digest_for(&self, run: &Run) -> Digest {
        if let (Some(outer), Some(Step::LeaveSecondary)) = (&self.outer, run.steps.first()) {
            return outer.digest_for(run);
        }
        let mut digest = self.state.digest();
        digest.append(self.shaders.map(GraphicsShaders::ids));
        let place = |it: &BufferRange| (it.memory.id, it.offset, it.size);
        self.buffers.vertex.iter().for_each(|range| digest.append(range.as_ref().map(place)));
        digest.append(self.buffers.index.as_ref().map(|it| (place(&it.range), it.width)));
        for bound in self.sets(BindPoint::Graphics) {
            digest.append(
                bound.as_ref().map(|it| (it.set.id, it.set.version(), &it.dynamic_offsets)),
            );
        }
        if run.summary.traits.contains(DrawTraits::PUSH_CONSTANTS) {
            digest.append(Stage::HOST.map(|stage| self.push_constants.of(stage)));
        }
        digest
    }

    pub fn sets(&self, point: BindPoint) -> &BoundSets<'a> {
        &self.sets[point as usize]
    }

    /// The draw that was taken last.
    #[inline(always)]
    pub fn draw(&self, indexed: bool, extent: &'a DrawExtent) -> Draw<'_> {
        Draw {
            shaders: self.shaders.expect("the recorder refuses a draw without shaders"),
            state: &self.state,
            buffers: &self.buffers,
            sets: self.sets(BindPoint::Graphics),
            push_constants: &self.push_constants,
            indexed,
            extent,
            number: self.draws,
        }
    }

    #[inline(always)]
    pub fn dispatch(&self, extent: &'a DispatchExtent) -> Dispatch<'_> {
        Dispatch {
            shader: self.compute_shader.expect("the recorder refuses a dispatch without a shader"),
            sets: self.sets(BindPoint::Compute),
            push_constants: &self.push_constants,
            extent,
        }
    }
}

fn empty_range_in(memory: &Option<Arc<Memory>>) -> Option<BufferRange> {
    memory.clone().map(|memory| BufferRange { memory, offset: 0, size: 0 })
}
