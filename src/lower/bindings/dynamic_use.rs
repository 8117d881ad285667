//! Lets a dispatch keep the bind group of the one before, when only uniforms have moved.
//!
//! Such uniforms often lie in memory that the kernel writes, and are then read from a copy. So
//! unlike a draw's, each new place has to be asked of the scope.

use super::lookup::{Found, Slot};
use super::{BoundGroup, Scope, StageInputs};
use crate::Result;
use crate::ir::BoundSets;
use crate::lower::Batch;
use crate::object::BufferRange;

/// A slot that takes one of a set's dynamic offsets.
pub struct DynamicUse {
    set: usize,
    index: usize,
    /// `None` if the offset is built into the bind group.
    uniform: Option<HostUniform>,
}

/// A uniform buffer whose offset the host takes at bind time.
struct HostUniform {
    /// What is read at a dynamic offset of zero.
    range: BufferRange,
    buffer: wgpu::Buffer,
    /// Among the bind group's offsets.
    position: usize,
}

impl DynamicUse {
    /// `host` is the buffer, size and position of a slot that the host binds as a dynamic uniform.
    pub(super) fn of(
        stage: StageInputs<'_>,
        slot: &Slot<'_>,
        host: Option<(&wgpu::Buffer, u64, usize)>,
    ) -> Option<Self> {
        let resource = &stage.interface.resources[slot.resource];
        let set = resource.set as usize;
        let bound = stage.sets.get(set)?.as_ref()?;
        let placed =
            bound.set.layout.binding(resource.binding).filter(|it| it.description.is_dynamic())?;
        let Found::Buffer(range, _) = &slot.found else { return None };
        let index = placed.dynamic_start + slot.element as usize;
        let offset = range.offset - u64::from(*bound.dynamic_offsets.get(index)?);
        let uniform =
            host.filter(|(_, size, _)| *size <= range.size).map(|(buffer, size, position)| {
                let range = BufferRange { offset, ..range.slice(0, size.next_multiple_of(16)) };
                HostUniform { range, buffer: buffer.clone(), position }
            });
        Some(Self { set, index, uniform })
    }

    /// Makes `group`, which fits the sets `before`, fit those `after`, if that takes no new one.
    pub fn follow(
        &self,
        batch: &mut Batch,
        scope: &mut Scope,
        [before, after]: [&BoundSets; 2],
        group: &mut BoundGroup,
    ) -> Result<bool> {
        let offset_in =
            |sets: &BoundSets| sets[self.set].as_ref()?.dynamic_offsets.get(self.index).copied();
        let (offset, Some(HostUniform { range, buffer, position })) =
            (offset_in(after), &self.uniform)
        else {
            return Ok(offset_in(before) == offset_in(after));
        };
        let offset = range.offset + u64::from(offset.unwrap_or(0));
        if !range.memory.is_contiguous(offset..offset + range.size) {
            return Ok(false);
        }
        let moved = scope.read(batch, &BufferRange { offset, ..range.clone() })?;
        group.offsets[*position] = moved.offset as u32;
        Ok(moved.buffer == *buffer && buffer.size() <= u32::MAX.into())
    }
}
