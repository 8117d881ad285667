//! Descriptor set layouts, which say where in a set each binding's descriptors lie.

use super::Sampler;
use crate::state::MAX_PER_SET_DESCRIPTORS;
use crate::{Error, Result};
use ash::vk;
use std::sync::Arc;

/// One binding, as the application describes it.
#[derive(Clone, Debug)]
pub struct DescriptorBinding {
    pub binding: u32,
    pub kind: vk::DescriptorType,
    /// Descriptors, or the bytes of an inline uniform block.
    pub count: u32,
    /// One for each descriptor, or none.
    pub immutable_samplers: Vec<Arc<Sampler>>,
}

impl DescriptorBinding {
    pub fn is_inline(&self) -> bool {
        self.kind == vk::DescriptorType::INLINE_UNIFORM_BLOCK
    }

    pub fn is_dynamic(&self) -> bool {
        use vk::DescriptorType as Type;
        matches!(self.kind, Type::UNIFORM_BUFFER_DYNAMIC | Type::STORAGE_BUFFER_DYNAMIC)
    }
}

/// A binding, and where its first element lies.
#[derive(Debug)]
pub struct PlacedBinding {
    pub description: DescriptorBinding,
    /// Among the layout's bindings.
    pub(super) index: usize,
    /// Among the set's descriptors, or among its bytes for an inline uniform block.
    pub start: usize,
    /// Among the set's dynamic offsets.
    pub dynamic_start: usize,
}

/// Bindings lie back to back in order, so an update rolls over into the next one by running on.
#[derive(Debug, Default)]
pub struct DescriptorSetLayout {
    bindings: Vec<PlacedBinding>,
    pub(super) descriptor_count: usize,
    pub(super) inline_size: usize,
    dynamic_count: usize,
    /// Each set says how long the last binding is.
    has_variable_count: bool,
}

impl DescriptorSetLayout {
    /// Whether [`Self::new`] accepts these bindings.
    pub fn is_supported(bindings: &[DescriptorBinding]) -> bool {
        let total: u64 = bindings.iter().map(|binding| u64::from(binding.count)).sum();
        total <= MAX_PER_SET_DESCRIPTORS.into()
    }

    /// The most descriptors that the last of these bindings could have, beside the others.
    pub fn room_in_last(bindings: &[DescriptorBinding]) -> u32 {
        let last = bindings.iter().map(|it| it.binding).max();
        let others = bindings.iter().filter(|it| Some(it.binding) != last);
        others.fold(MAX_PER_SET_DESCRIPTORS, |room, it| room.saturating_sub(it.count))
    }

    /// The layout of one set, whose last binding has `count` descriptors if that is variable.
    pub fn with_count(self: &Arc<Self>, count: u32) -> Result<Arc<Self>> {
        if !self.has_variable_count {
            return Ok(self.clone());
        }
        let mut bindings = Vec::from_iter(self.bindings.iter().map(|it| it.description.clone()));
        if let Some(last) = bindings.last_mut() {
            last.count = last.count.min(count);
        }
        Self::new(bindings, false)
    }

    /// The bindings may come in any order.
    pub fn new(
        mut bindings: Vec<DescriptorBinding>,
        has_variable_count: bool,
    ) -> Result<Arc<Self>> {
        if !Self::is_supported(&bindings) {
            return Err(Error::out_of_device_memory("a set layout exceeds maxPerSetDescriptors"));
        }
        bindings.sort_by_key(|binding| binding.binding);
        let mut layout = Self { has_variable_count, ..Self::default() };
        for description in bindings {
            let count = description.count as usize;
            let dynamic_start = layout.dynamic_count;
            if description.is_dynamic() {
                layout.dynamic_count += count;
            }
            let end = match description.is_inline() {
                true => &mut layout.inline_size,
                false => &mut layout.descriptor_count,
            };
            layout.bindings.push(PlacedBinding {
                description,
                index: layout.bindings.len(),
                start: *end,
                dynamic_start,
            });
            *end += count;
        }
        Ok(Arc::new(layout))
    }

    /// In order of their numbers.
    pub fn bindings(&self) -> &[PlacedBinding] {
        &self.bindings
    }

    /// Binding `number` and those after it, which an update may roll over into.
    pub fn bindings_from(&self, number: u32) -> &[PlacedBinding] {
        &self.bindings[self.bindings.partition_point(|it| it.description.binding < number)..]
    }

    #[inline]
    pub fn binding(&self, number: u32) -> Option<&PlacedBinding> {
        // Most layouts leave no number out.
        let at_own_number = self.bindings.get(number as usize);
        let is_it = |it: &&PlacedBinding| it.description.binding == number;
        at_own_number.filter(is_it).or_else(|| self.bindings_from(number).first().filter(is_it))
    }

    /// How many dynamic offsets binding a set of this layout takes.
    #[inline]
    pub fn dynamic_count(&self) -> usize {
        self.dynamic_count
    }
}
