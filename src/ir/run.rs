//! Runs: direct draws that differ only in their buffers, sets, push constants, scissor, or shaders
//! of one interface.
//!
//! Most of a frame's draws are such. They are recorded as steps from the draw before, which takes
//! no allocation, and lowered by changing only what each step names.

use super::DrawCounts;
use crate::object::{DescriptorSet, GraphicsShaders, Id, Lifetime, Memory};
use crate::push_in_place;
use ash::vk;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// The most steps before a run's last draw, which bounds the cost of one that has to be unrolled.
const LONGEST_RUN: usize = 1024;

/// The bytes of push constants in one step.
const PUSHED_IN_STEP: usize = 16;

/// What comes next in a run.
#[derive(Clone, Debug)]
pub enum Step {
    Draw(DrawCounts),
    /// Their interfaces are those of the shaders before.
    Shaders(GraphicsShaders),
    /// Its dynamic offsets start at zero.
    Set {
        number: u8,
        set: Arc<DescriptorSet>,
    },
    DynamicOffset {
        number: u8,
        index: u32,
        offset: u32,
    },
    /// Unless it is null, [`Self::Vertices`] follows.
    VertexMemory {
        binding: u8,
        memory: Option<Arc<Memory>>,
    },
    Vertices {
        binding: u8,
        offset: u64,
        size: u64,
    },
    /// Unless it is null, [`Self::Indices`] follows.
    IndexMemory {
        width: u32,
        memory: Option<Arc<Memory>>,
    },
    Indices {
        offset: u64,
        size: u64,
    },
    /// For the vertex stage, the fragment stage or both.
    Push {
        stages: [bool; 2],
        offset: u16,
        size: u8,
        bytes: [u8; PUSHED_IN_STEP],
    },
    Scissor(vk::Rect2D),
}

// Steps pass from the recording thread to the queue's, so their size is much of their cost.
const _: () = assert!(size_of::<Step>() <= 24);

/// The steps that follow a draw. The last is a draw too.
pub struct Run {
    pub id: Id,
    pub steps: Vec<Step>,
    pub totals: RunTotals,
    was_lowered: AtomicBool,
    lifetime: OnceLock<Lifetime>,
}

#[derive(Clone, Copy, Default)]
pub struct RunTotals {
    pub draws: usize,
    /// The draws that have new push constants.
    pub pushes: usize,
}

impl Run {
    pub fn new(steps: Vec<Step>, totals: RunTotals) -> Self {
        let (was_lowered, lifetime) = Default::default();
        Self { id: Id::unique(), steps, totals, was_lowered, lifetime }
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

/// The run that is being recorded, if there is one.
#[derive(Default)]
pub(super) struct OpenRun {
    is_open: bool,
    steps: Vec<Step>,
    totals: RunTotals,
    /// There are new push constants since the last draw.
    has_pushed: bool,
}

impl OpenRun {
    /// Call it after [`Self::close`].
    pub fn open(&mut self) {
        self.is_open = true;
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn is_full(&self) -> bool {
        self.steps.len() >= LONGEST_RUN
    }

    /// Does nothing if the run is closed.
    #[inline(always)]
    pub fn add(&mut self, step: impl FnOnce() -> Step) {
        if self.is_open {
            push_in_place!(self.steps, step());
        }
    }

    #[inline(always)]
    pub fn draw(&mut self, counts: DrawCounts) {
        self.totals.draws += 1;
        self.totals.pushes += usize::from(std::mem::take(&mut self.has_pushed));
        push_in_place!(self.steps, Step::Draw(counts));
    }

    pub fn push_constants(&mut self, stages: [bool; 2], offset: usize, pushed: &[u8]) {
        self.has_pushed = true;
        let mut add = |number: usize, size: usize, bytes| {
            let (offset, size) = ((offset + number * PUSHED_IN_STEP) as u16, size as u8);
            self.add(|| Step::Push { stages, offset, size, bytes });
        };
        let (whole, rest) = pushed.as_chunks();
        whole.iter().enumerate().for_each(|(number, &bytes)| add(number, PUSHED_IN_STEP, bytes));
        if !rest.is_empty() {
            let mut bytes = [0; PUSHED_IN_STEP];
            bytes[..rest.len()].copy_from_slice(rest);
            add(whole.len(), rest.len(), bytes);
        }
    }

    /// Gives the steps up to the last draw, if there is one.
    pub fn close(&mut self) -> Option<Run> {
        let (was_full, totals) = (self.is_full(), self.totals);
        (self.is_open, self.has_pushed, self.totals) = Default::default();
        let last = self.steps.iter().rposition(|step| matches!(step, Step::Draw(_)));
        self.steps.truncate(last.map_or(0, |last| last + 1));
        // A long run takes the list, and a short one only the memory that it needs.
        let mut steps = Vec::new();
        if was_full {
            steps.reserve_exact(self.steps.len().max(LONGEST_RUN) + LONGEST_RUN / 16);
            std::mem::swap(&mut steps, &mut self.steps);
        } else if last.is_some() {
            steps.reserve_exact(self.steps.len());
            steps.append(&mut self.steps);
        }
        last.map(|_| Run::new(steps, totals))
    }
}
