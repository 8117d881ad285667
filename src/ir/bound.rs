//! The sets and buffers that a command buffer has bound, and how they changed since its last draw.

use super::{BoundSet, BoundSets, GeometryBuffers, IndexBuffer, Step, copy_offsets};
use crate::object::{BufferRange, BufferRef, DescriptorSet};
use std::sync::Arc;

/// A value that commands share for as long as it stays the same.
#[derive(Default)]
pub struct Shared<T> {
    value: T,
    copy: Option<Arc<T>>,
}

impl<T: Clone> Shared<T> {
    pub fn get(&self) -> &T {
        &self.value
    }

    fn edit(&mut self) -> &mut T {
        self.copy = None;
        &mut self.value
    }

    pub fn share(&mut self) -> Arc<T> {
        self.copy.get_or_insert_with(|| Arc::new(self.value.clone())).clone()
    }
}

impl Shared<BoundSets> {
    /// Binds a set, and gives the step that does the same, unless nothing has changed.
    #[inline(always)]
    pub fn bind(
        &mut self,
        number: usize,
        set: &Arc<DescriptorSet>,
        offsets: &[u32],
    ) -> Option<Step> {
        let dynamic_offsets = copy_offsets(offsets);
        match &mut self.value[number] {
            Some(bound) if Arc::ptr_eq(&bound.set, set) => {
                if bound.dynamic_offsets.iter().eq(offsets) {
                    return None;
                }
                bound.dynamic_offsets = copy_offsets(offsets);
                self.copy = None;
                Some(Step::DynamicOffsets(number as u8, dynamic_offsets))
            }
            _ => {
                let copy = BoundSet { set: set.clone(), dynamic_offsets: copy_offsets(offsets) };
                self.edit()[number] = Some(copy);
                Some(Step::Set(number as u8, BoundSet { set: set.clone(), dynamic_offsets }))
            }
        }
    }
}

/// These likewise give the step that does the same.
impl Shared<GeometryBuffers> {
    #[inline(always)]
    pub fn bind_vertices(&mut self, binding: usize, range: Option<BufferRef<'_>>) -> Option<Step> {
        let bound = self.value.binding(binding);
        let step = match (bound.as_mut(), range) {
            (Some(old), Some(new)) if Arc::ptr_eq(&old.memory, new.memory) => move_to(old, new)
                .then_some(Step::MoveVertices(binding as u8, new.offset, new.size))?,
            _ => {
                *bound = range.map(Into::into);
                Step::Vertices(binding as u8, bound.clone())
            }
        };
        self.copy = None;
        Some(step)
    }

    #[inline(always)]
    pub fn bind_indices(&mut self, range: Option<BufferRef<'_>>, width: u32) -> Option<Step> {
        let bound = &mut self.value.index;
        let step = match (bound.as_mut(), range) {
            (Some(old), Some(new))
                if Arc::ptr_eq(&old.range.memory, new.memory) && old.width == width =>
            {
                move_to(&mut old.range, new).then_some(Step::MoveIndices(new.offset, new.size))?
            }
            _ => {
                *bound = range.map(|range| IndexBuffer { range: range.into(), width });
                Step::Indices(bound.clone())
            }
        };
        self.copy = None;
        Some(step)
    }
}

/// Says whether that changed anything.
fn move_to(range: &mut BufferRange, new: BufferRef<'_>) -> bool {
    let old = (range.offset, range.size);
    (range.offset, range.size) = (new.offset, new.size);
    old != (new.offset, new.size)
}
