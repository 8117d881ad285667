//! Runs: direct draws that differ only in their buffers, their sets or shaders of one interface.
//!
//! Most of a frame's draws are such. They are recorded as steps from the draw before, which takes
//! no allocation, and lowered by changing only what each step names.

use super::{BoundSet, BoundSets, Draw, DrawCounts, GeometryBuffers, IndexBuffer};
use crate::object::{BufferRange, GraphicsShaders, Id, Lifetime};
use smallvec::SmallVec;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// What comes next in a run. A leading number is that of a set or a vertex binding.
#[derive(Clone, Debug)]
pub enum Step {
    Draw(DrawCounts),
    /// Their interfaces are those of the shaders before.
    Shaders(GraphicsShaders),
    Set(u8, BoundSet),
    /// The set stays.
    DynamicOffsets(u8, SmallVec<[u32; 4]>),
    Vertices(u8, Option<BufferRange>),
    Indices(Option<IndexBuffer>),
    /// The offset and the size of other bytes in the same memory.
    MoveVertices(u8, u64, u64),
    /// The same, with the same width.
    MoveIndices(u64, u64),
}

/// The steps that follow a draw. The last is a draw too.
pub struct Run {
    pub id: Id,
    pub steps: Box<[Step]>,
    was_lowered: AtomicBool,
    lifetime: OnceLock<Lifetime>,
}

impl Run {
    pub fn new(steps: Box<[Step]>) -> Self {
        Self { id: Id::unique(), steps, was_lowered: false.into(), lifetime: OnceLock::new() }
    }

    /// Notes that the run is lowered, and says whether it has been before.
    pub fn recurs(&self) -> bool {
        self.was_lowered.swap(true, Ordering::Relaxed)
    }

    pub fn lifetime(&self) -> &Lifetime {
        self.lifetime.get_or_init(Lifetime::default)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.fmt(formatter)
    }
}

/// The bindings at some point of a run.
pub struct Cursor<'a> {
    pub shaders: &'a GraphicsShaders,
    pub sets: BoundSets,
    pub buffers: GeometryBuffers,
}

impl<'a> Cursor<'a> {
    pub fn new(first: &'a Draw) -> Self {
        let (sets, buffers) =
            (BoundSets::clone(&first.sets), GeometryBuffers::clone(&first.buffers));
        Self { shaders: &first.shaders, sets, buffers }
    }

    #[inline]
    pub fn take(&mut self, step: &'a Step) {
        let move_to = |range: Option<&mut BufferRange>, offset, size| {
            range.into_iter().for_each(|range| (range.offset, range.size) = (offset, size));
        };
        match *step {
            Step::Draw(_) => {}
            Step::Shaders(ref shaders) => self.shaders = shaders,
            Step::Set(number, ref set) => self.sets[usize::from(number)] = Some(set.clone()),
            Step::DynamicOffsets(number, ref offsets) => {
                let bound = self.sets[usize::from(number)].iter_mut();
                bound.for_each(|bound| bound.dynamic_offsets = copy_offsets(offsets));
            }
            Step::Vertices(binding, ref range) => {
                *self.buffers.binding(binding.into()) = range.clone()
            }
            Step::Indices(ref indices) => self.buffers.index.clone_from(indices),
            Step::MoveVertices(binding, offset, size) => {
                move_to(self.buffers.binding(binding.into()).as_mut(), offset, size);
            }
            Step::MoveIndices(offset, size) => {
                move_to(self.buffers.index.as_mut().map(|it| &mut it.range), offset, size);
            }
        }
    }
}

impl Draw {
    /// The draws of the run from its step `start` on, each standing alone.
    pub fn unroll(&self, start: usize) -> Vec<Self> {
        let (mut cursor, mut draws) = (Cursor::new(self), Vec::new());
        let (mut sets, mut buffers) = (Some(self.sets.clone()), Some(self.buffers.clone()));
        for (index, step) in self.run.iter().flat_map(|run| &run.steps).enumerate() {
            cursor.take(step);
            match *step {
                Step::Draw(counts) if index >= start => draws.push(Self {
                    shaders: cursor.shaders.clone(),
                    sets: sets.get_or_insert_with(|| Arc::new(cursor.sets.clone())).clone(),
                    buffers: buffers
                        .get_or_insert_with(|| Arc::new(cursor.buffers.clone()))
                        .clone(),
                    ..self.with_counts(counts)
                }),
                Step::Draw(_) | Step::Shaders(_) => {}
                Step::Set(..) | Step::DynamicOffsets(..) => sets = None,
                _ => buffers = None,
            }
        }
        draws
    }
}

/// Dynamic offsets are few, and a call to `memcpy` costs more than all the rest of a bind.
#[inline]
pub fn copy_offsets(offsets: &[u32]) -> SmallVec<[u32; 4]> {
    match offsets.len() {
        count @ ..=4 => {
            let padded = std::array::from_fn(|index| offsets.get(index).copied().unwrap_or(0));
            SmallVec::from_buf_and_len(padded, count)
        }
        _ => offsets.into(),
    }
}
