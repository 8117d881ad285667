//! Plays the steps of a run back.

use super::pushed::PushedBytes;
use super::{BoundSet, BoundSets, Draw, DrawView, GeometryBuffers, IndexBuffer, Step};
use crate::object::{BufferRange, GraphicsShaders, Memory};
use crate::shader::Stage;
use crate::state::Setting;
use ash::vk;
use std::sync::Arc;

/// What is bound at some point of a run.
pub struct Cursor<'a> {
    first: &'a Draw,
    pub shaders: &'a GraphicsShaders,
    pub sets: BoundSets,
    pub buffers: GeometryBuffers,
    /// It overrides that of the state block.
    pub scissor: vk::Rect2D,
    /// For each of [`Stage::HOST`].
    pushed: [PushedBytes; 2],
}

impl<'a> Cursor<'a> {
    pub fn new(first: &'a Draw) -> Self {
        Self {
            first,
            shaders: &first.shaders,
            sets: BoundSets::clone(&first.sets),
            buffers: GeometryBuffers::clone(&first.buffers),
            scissor: first.state.scissor,
            pushed: Stage::HOST.map(|stage| PushedBytes::of(&first.push_constants[stage])),
        }
    }

    #[inline(always)]
    pub fn view(&self) -> DrawView<'_> {
        DrawView {
            shaders: self.shaders,
            state: &self.first.state,
            buffers: &self.buffers,
            sets: &self.sets,
            pushed: [self.pushed[0].bytes(), self.pushed[1].bytes()],
            indexed: self.first.indexed,
        }
    }

    #[inline(always)]
    pub fn take(&mut self, step: &'a Step) {
        let start_of = |memory: &Option<Arc<Memory>>| {
            memory.clone().map(|memory| BufferRange { memory, offset: 0, size: 0 })
        };
        match *step {
            Step::Draw(_) => {}
            Step::Shaders(ref shaders) => self.shaders = shaders,
            Step::Set { number, ref set } => {
                self.sets[usize::from(number)] = Some(BoundSet::new(set));
            }
            Step::DynamicOffset { number, index, offset } => {
                if let Some(bound) = &mut self.sets[usize::from(number)] {
                    bound.dynamic_offsets[index as usize] = offset;
                }
            }
            Step::VertexMemory { binding, ref memory } => {
                *self.buffers.binding(binding.into()) = start_of(memory);
            }
            Step::Vertices { binding, offset, size } => {
                if let Some(range) = self.buffers.binding(binding.into()) {
                    (range.offset, range.size) = (offset, size);
                }
            }
            Step::IndexMemory { width, ref memory } => {
                self.buffers.index = start_of(memory).map(|range| IndexBuffer { range, width });
            }
            Step::Indices { offset, size } => {
                if let Some(IndexBuffer { range, .. }) = &mut self.buffers.index {
                    (range.offset, range.size) = (offset, size);
                }
            }
            Step::Push { stages, offset, size, ref bytes } => {
                for (pushed, _) in self.pushed.iter_mut().zip(stages).filter(|it| it.1) {
                    pushed.write(offset.into(), &bytes[..size.into()]);
                }
            }
            Step::Scissor(scissor) => self.scissor = scissor,
        }
    }
}

impl Draw {
    /// The draws of the run from its step `start` on, each standing alone.
    pub fn unroll(&self, start: usize) -> Vec<Self> {
        let (mut cursor, mut draws) = (Cursor::new(self), Vec::new());
        let (mut sets, mut buffers) = (Some(self.sets.clone()), Some(self.buffers.clone()));
        let (mut state, mut push_constants) = (self.state.clone(), self.push_constants.clone());
        for (index, step) in self.run.iter().flat_map(|run| &run.steps).enumerate() {
            cursor.take(step);
            match *step {
                Step::Draw(counts) if index >= start => {
                    Setting::Scissor(0, cursor.scissor).apply(&mut state);
                    for (stage, pushed) in Stage::HOST.into_iter().zip(&mut cursor.pushed) {
                        push_constants[stage] = pushed.share();
                    }
                    draws.push(Self {
                        shaders: cursor.shaders.clone(),
                        state: state.clone(),
                        sets: sets.get_or_insert_with(|| Arc::new(cursor.sets.clone())).clone(),
                        buffers: buffers
                            .get_or_insert_with(|| Arc::new(cursor.buffers.clone()))
                            .clone(),
                        push_constants: push_constants.clone(),
                        ..self.with_counts(counts)
                    });
                }
                Step::Draw(_) | Step::Shaders(_) | Step::Push { .. } | Step::Scissor(_) => {}
                Step::Set { .. } | Step::DynamicOffset { .. } => sets = None,
                Step::VertexMemory { .. }
                | Step::Vertices { .. }
                | Step::IndexMemory { .. }
                | Step::Indices { .. } => buffers = None,
            }
        }
        draws
    }
}
