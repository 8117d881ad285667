//! Descriptor pools, which own their sets and count what those take.

use super::{DescriptorSet, DescriptorSetLayout, Id};
use crate::{Error, Result};
use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A set lives at least until it is freed or its pool is reset.
pub struct DescriptorPool {
    max_sets: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    sets: FxHashMap<Id, Arc<DescriptorSet>>,
    /// Descriptors of each type, or bytes of inline uniform blocks, that no set has taken.
    available: FxHashMap<vk::DescriptorType, i64>,
}

impl State {
    /// Takes a layout's descriptors if `sign` is -1, and gives them back if it is 1.
    fn account(&mut self, layout: &DescriptorSetLayout, sign: i64) {
        for binding in layout.bindings().iter().map(|binding| &binding.description) {
            *self.available.entry(binding.kind).or_default() += sign * i64::from(binding.count);
        }
    }
}

impl DescriptorPool {
    pub fn new(max_sets: u32, sizes: &[vk::DescriptorPoolSize]) -> Self {
        let mut state = State::default();
        for size in sizes {
            *state.available.entry(size.ty).or_default() += i64::from(size.descriptor_count);
        }
        Self { max_sets: max_sets as usize, state: Mutex::new(state) }
    }

    /// Fails with `VK_ERROR_OUT_OF_POOL_MEMORY`, which applications expect and nobody should log.
    pub fn allocate(&self, layout: &Arc<DescriptorSetLayout>) -> Result<Arc<DescriptorSet>> {
        let mut state = self.state.lock();
        state.account(layout, -1);
        if state.sets.len() >= self.max_sets || state.available.values().any(|&left| left < 0) {
            state.account(layout, 1);
            let code = vk::Result::ERROR_OUT_OF_POOL_MEMORY;
            return Err(Error::new(code, "a descriptor pool is used up"));
        }
        let set = Arc::new(DescriptorSet::new(layout.clone()));
        state.sets.insert(set.id, set.clone());
        Ok(set)
    }

    pub fn free(&self, set: Id) {
        let mut state = self.state.lock();
        if let Some(set) = state.sets.remove(&set) {
            state.account(&set.layout, 1);
        }
    }

    /// Frees every set.
    pub fn reset(&self) {
        let mut state = self.state.lock();
        for set in std::mem::take(&mut state.sets).into_values() {
            state.account(&set.layout, 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::object::DescriptorBinding;

    #[test]
    fn freed_descriptors_can_be_allocated_again() {
        let kind = vk::DescriptorType::UNIFORM_BUFFER;
        let binding = DescriptorBinding { binding: 0, kind, count: 2, immutable_samplers: vec![] };
        let layout = DescriptorSetLayout::new(vec![binding], false).unwrap();
        let pool =
            DescriptorPool::new(8, &[vk::DescriptorPoolSize { ty: kind, descriptor_count: 3 }]);

        let first = pool.allocate(&layout).unwrap();
        assert_eq!(pool.allocate(&layout).unwrap_err().code, vk::Result::ERROR_OUT_OF_POOL_MEMORY);
        pool.free(first.id);
        pool.allocate(&layout).unwrap();
        pool.reset();
        pool.allocate(&layout).unwrap();
    }

    #[test]
    fn sets_are_counted() {
        let layout = DescriptorSetLayout::new(Vec::new(), false).unwrap();
        let pool = DescriptorPool::new(1, &[]);
        pool.allocate(&layout).unwrap();
        assert!(pool.allocate(&layout).is_err());
    }
}
