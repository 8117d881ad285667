//! Keeps what a run was lowered to, for when its command buffer is submitted again.
//!
//! Descriptors and images can change between submissions. So a kept run lists each group and buffer
//! that it took, and serves only if asking for them again gives the same. Asking also tells the
//! scope and the batch what is read.

use super::programs::Family;
use super::resources::Resources;
use crate::Result;
use crate::ir::{BoundSets, Cursor, Draw, DrawView, Run};
use crate::lower::bindings::BoundGroup;
use crate::lower::pass::{Operation, Pass};
use crate::lower::{GpuSlice, Lowering, ResourceCache};
use crate::object::{BufferRange, GraphicsShaders, Id, Lifetime};
use crate::shader::resource::BindingKey;
use std::rc::Rc;
use std::sync::Arc;

/// A run of fewer steps is as quickly lowered again.
const SHORTEST: usize = 32;

pub type KeptRuns = ResourceCache<Id, Rc<KeptRun>, 4096>;

pub struct KeptRun {
    start: Start,
    takings: Vec<Taking>,
    operations: Rc<[Operation]>,
}

/// What the run's first draw left bound, which the operations build on.
pub struct Start {
    pub family: Rc<Family>,
    pub groups: [Option<BoundGroup>; 2],
    pub skipped_indices: u32,
}

enum Taking {
    /// For the stages that were stale.
    Groups {
        shaders: GraphicsShaders,
        sets: Box<BoundSets>,
        are_stale: [bool; 2],
        groups: [Option<BoundGroup>; 2],
        keys: [Arc<BindingKey>; 2],
    },
    Buffer(BufferRange, GpuSlice),
}

/// Notes what a run takes while it is lowered.
pub struct Keeper {
    start: Start,
    first_operation: usize,
    takings: Vec<Taking>,
    /// The last few of the buffers among them.
    buffers: Vec<Rc<wgpu::Buffer>>,
    reads_mirror: bool,
}

impl Keeper {
    pub fn is_worthwhile(first: &Draw, run: &Run) -> bool {
        run.steps.len() >= SHORTEST && first.uploads_in_run() == 0 && run.recurs()
    }

    pub fn new(start: Start, resources: &Resources, pass: &Pass) -> Self {
        let (first_operation, reads_mirror) = (pass.operations.len(), resources.moves_in_mirror());
        Self { start, first_operation, takings: Vec::new(), buffers: Vec::new(), reads_mirror }
    }

    pub fn took_groups(
        &mut self,
        cursor: &Cursor<'_>,
        are_stale: [bool; 2],
        resources: &Resources,
    ) {
        let (shaders, sets) = (cursor.shaders.clone(), Box::new(cursor.sets.clone()));
        let keys = [resources.vertex.key().clone(), resources.fragment.key().clone()];
        self.takings.push(Taking::Groups {
            shaders,
            sets,
            are_stale,
            groups: resources.groups(),
            keys,
        });
        self.reads_mirror |= resources.moves_in_mirror();
    }

    pub fn took_buffer(&mut self, range: &BufferRange, slice: &GpuSlice) {
        if !self.buffers.iter().rev().take(8).any(|it| Rc::ptr_eq(it, &slice.buffer)) {
            self.buffers.push(slice.buffer.clone());
            self.takings.push(Taking::Buffer(range.clone(), slice.clone()));
        }
    }

    /// Keeps the run, unless what it read has to be followed draw by draw.
    pub fn finish(self, kept: &mut KeptRuns, pass: &Pass, run: &Run) -> Result<()> {
        let Self { start, first_operation, takings, reads_mirror, .. } = self;
        if !reads_mirror && !pass.scope.has_writers() {
            let operations = pass.operations.keep(first_operation);
            let new = KeptRun { start, takings, operations };
            let owners = new.owners();
            kept.get_or_create(&run.id, owners.iter().chain([run.lifetime()]), || {
                Ok(Rc::new(new))
            })?;
        }
        Ok(())
    }
}

impl KeptRun {
    /// The objects whose memory it keeps alive. Its command buffer may outlive them.
    fn owners(&self) -> Vec<Lifetime> {
        let (mut owners, mut groups) =
            (Vec::new(), Vec::from_iter(self.start.groups.iter().flatten()));
        for taking in &self.takings {
            match taking {
                Taking::Buffer(range, _) => owners.push(range.memory.lifetime.clone()),
                Taking::Groups { groups: taken, .. } => groups.extend(taken.iter().flatten()),
            }
        }
        groups.sort_unstable_by_key(|it| Rc::as_ptr(&it.group));
        groups.dedup_by_key(|it| Rc::as_ptr(&it.group));
        owners.extend(groups.iter().flat_map(|it| &it.group.owners).filter_map(|it| it.upgrade()));
        owners
    }

    pub fn starts_at(&self, start: &Start) -> bool {
        Rc::ptr_eq(&self.start.family, &start.family)
            && self.start.groups == start.groups
            && self.start.skipped_indices == start.skipped_indices
    }

    /// Adds the operations to the pass, if they still hold. If not, the pass may have been flushed.
    pub fn repeat(
        &self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        first: &Draw,
        discards: bool,
    ) -> Result<bool> {
        let (mut resources, flushes) = (Resources::default(), pass.flushes());
        for taking in &self.takings {
            let is_same = match taking {
                Taking::Buffer(range, slice) => {
                    pass.scope.slice(&mut lowering.batch, range, range.size)? == *slice
                }
                Taking::Groups { shaders, sets, are_stale, groups, keys } => {
                    let draw = DrawView { shaders, sets, ..first.view() };
                    resources.bind(lowering, pass, &draw, discards, *are_stale)?;
                    let stages = [&resources.vertex, &resources.fragment];
                    (0..2).filter(|&at| are_stale[at]).all(|at| {
                        stages[at].group == groups[at] && Arc::ptr_eq(stages[at].key(), &keys[at])
                    })
                }
            };
            if !is_same || pass.flushes() != flushes {
                return Ok(false);
            }
        }
        pass.operations.repeat(&self.operations);
        Ok(true)
    }
}
