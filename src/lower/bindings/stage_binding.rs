//! What a stage's descriptors were lowered to, and whether that serves the next draw too.

use super::BoundGroup;
use super::fingerprint::Movable;
use crate::ir::BoundSets;
use crate::lower::Batch;
use crate::shader::resource::BindingKey;
use smallvec::SmallVec;
use std::sync::{Arc, LazyLock};

/// It is only good within the scope that it was bound in.
#[derive(Default)]
pub struct StageBinding {
    /// A shader's equal keys are one allocation, as long as it caches them.
    pub(super) key: Option<Arc<BindingKey>>,
    pub group: Option<BoundGroup>,
    /// A bit for each set that the stage uses.
    pub(super) sets: u32,
    /// A bit for each set with a dynamic offset that is built into the group.
    pub(super) pinned: u32,
    pub(super) movable: SmallVec<[Movable; 2]>,
}

impl StageBinding {
    /// What the stage's declarations must be.
    pub fn key(&self) -> &Arc<BindingKey> {
        static NO_RESOURCES: LazyLock<Arc<BindingKey>> = LazyLock::new(Arc::default);
        self.key.as_ref().unwrap_or_else(|| &NO_RESOURCES)
    }

    /// Becomes a binding with no dynamic offsets of Vulkan's, changing only what differs.
    #[inline]
    pub(super) fn take_material(&mut self, key: &Arc<BindingKey>, group: &BoundGroup, sets: u32) {
        if !self.key.as_ref().is_some_and(|own| Arc::ptr_eq(own, key)) {
            self.key = Some(key.clone());
        }
        (self.group, self.sets, self.pinned) = (Some(group.clone()), sets, 0);
        self.movable.clear();
    }

    /// Whether the stage uses any set whose bit is in `sets`.
    #[inline]
    pub fn uses(&self, sets: u32) -> bool {
        self.sets & sets != 0
    }

    /// Whether moving its offsets tells the batch of reads.
    pub fn moves_in_mirror(&self) -> bool {
        self.movable.iter().any(|it| it.mirrored.is_some())
    }

    /// Makes the binding fit `sets`, if the host takes all that has changed at bind time. Otherwise
    /// it must be made anew.
    #[inline(always)]
    pub fn follow(&mut self, batch: &mut Batch, sets: &BoundSets, changes: SetChanges) -> bool {
        if self.uses(changes.replaced) || changes.moved & self.pinned != 0 {
            return false;
        }
        let (true, Some(group)) = (self.uses(changes.moved), &mut self.group) else { return true };
        for movable in self.movable.iter().filter(|it| changes.moved >> it.set & 1 == 1) {
            let offset = sets[movable.set].as_ref().map(|it| it.dynamic_offsets[movable.index]);
            match offset.and_then(|offset| movable.move_to(batch, offset)) {
                Some(offset) => group.offsets[movable.position] = offset,
                None => return false,
            }
        }
        true
    }
}

/// A bit for each set that is another one now, and for each that has other dynamic offsets.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct SetChanges {
    pub replaced: u32,
    pub moved: u32,
}

impl SetChanges {
    pub fn between(before: &BoundSets, after: &BoundSets) -> Self {
        let mut changes = Self::default();
        for (number, pair) in before.iter().zip(after).enumerate() {
            match pair {
                (None, None) => {}
                (Some(before), Some(after)) if Arc::ptr_eq(&before.set, &after.set) => {
                    let is_moved = !before.dynamic_offsets.iter().eq(&after.dynamic_offsets);
                    changes.moved |= u32::from(is_moved) << number;
                }
                _ => changes.replaced |= 1 << number,
            }
        }
        changes
    }
}
