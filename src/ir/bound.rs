//! The sets and buffers that a command buffer has bound, and how they changed since its last draw.

use super::run::OpenRun;
use super::{BoundSet, BoundSets, GeometryBuffers, IndexBuffer, Step};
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

    pub fn share(&mut self) -> Arc<T> {
        self.copy.get_or_insert_with(|| Arc::new(self.value.clone())).clone()
    }
}

impl Shared<BoundSets> {
    /// Binds a set, and gives `run` the steps that do the same.
    #[inline(always)]
    pub fn bind(
        &mut self,
        run: &mut OpenRun,
        number: u8,
        set: &Arc<DescriptorSet>,
        offsets: &[u32],
    ) {
        let bound = match &mut self.value[usize::from(number)] {
            Some(bound) if Arc::ptr_eq(&bound.set, set) => bound,
            other => {
                self.copy = None;
                run.add(|| Step::Set { number, set: set.clone() });
                other.insert(BoundSet::new(set))
            }
        };
        for ((index, old), &offset) in (0..).zip(&mut bound.dynamic_offsets).zip(offsets) {
            if std::mem::replace(old, offset) != offset {
                self.copy = None;
                run.add(|| Step::DynamicOffset { number, index, offset });
            }
        }
    }
}

/// These likewise give `run` the steps that do the same.
impl Shared<GeometryBuffers> {
    #[inline(always)]
    pub fn bind_vertices(&mut self, run: &mut OpenRun, binding: u8, range: Option<BufferRef<'_>>) {
        match (self.value.binding(binding.into()), range) {
            (Some(old), Some(new)) if Arc::ptr_eq(&old.memory, new.memory) => {
                if !move_to(old, new) {
                    return;
                }
            }
            (bound, _) => {
                *bound = range.map(Into::into);
                run.add(|| Step::VertexMemory {
                    binding,
                    memory: range.map(|it| it.memory.clone()),
                });
            }
        }
        if let Some(BufferRef { offset, size, .. }) = range {
            run.add(|| Step::Vertices { binding, offset, size });
        }
        self.copy = None;
    }

    #[inline(always)]
    pub fn bind_indices(&mut self, run: &mut OpenRun, range: Option<BufferRef<'_>>, width: u32) {
        match (&mut self.value.index, range) {
            (Some(old), Some(new))
                if Arc::ptr_eq(&old.range.memory, new.memory) && old.width == width =>
            {
                if !move_to(&mut old.range, new) {
                    return;
                }
            }
            (bound, _) => {
                *bound = range.map(|range| IndexBuffer { range: range.into(), width });
                run.add(|| Step::IndexMemory { width, memory: range.map(|it| it.memory.clone()) });
            }
        }
        if let Some(BufferRef { offset, size, .. }) = range {
            run.add(|| Step::Indices { offset, size });
        }
        self.copy = None;
    }
}

/// Says whether that changed anything.
#[inline]
fn move_to(range: &mut BufferRange, new: BufferRef<'_>) -> bool {
    let old = (range.offset, range.size);
    (range.offset, range.size) = (new.offset, new.size);
    old != (new.offset, new.size)
}
