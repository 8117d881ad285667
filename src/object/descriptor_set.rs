//! Descriptor sets.
//!
//! A set is plain data that lowering reads when a command runs. It keeps the objects that it names,
//! though not their memory, so a stale descriptor is harmless.

use super::{BufferRange, BufferView, DescriptorSetLayout, Id, ImageView, Sampler, debug_by_id};
use crate::change_log::ChangeLog;
use crate::shader::resource::SHORT_ARRAY;
use crate::{Error, Result};
use parking_lot::{RwLock, RwLockReadGuard};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// One element of a binding.
#[derive(Clone, Debug, Default)]
pub enum Descriptor {
    #[default]
    Unwritten,
    /// A sampler, an image or both. The binding's immutable sampler, if any, overrides this one.
    Image {
        view: Option<Arc<ImageView>>,
        sampler: Option<Arc<Sampler>>,
    },
    /// A uniform or storage buffer, before any dynamic offset.
    Buffer(BufferRange),
    TexelBuffer(Arc<BufferView>),
}

/// What a set holds, as its layout places it.
#[derive(Clone)]
pub struct DescriptorContents {
    pub descriptors: Box<[Descriptor]>,
    pub inline: Box<[u8]>,
    /// For each binding, one past the last element that was ever written.
    written_ends: Box<[u32]>,
    /// The descriptors that were written, if the set has a long array.
    pub(crate) changes: ChangeLog<Range<usize>>,
}

pub struct DescriptorSet {
    pub id: Id,
    pub layout: Arc<DescriptorSetLayout>,
    contents: RwLock<DescriptorContents>,
    /// The [identity](Descriptor::identity) of each descriptor, which a draw reads with no lock.
    /// These two change only while `contents` is locked for writing.
    identities: Box<[[AtomicU64; 3]]>,
    version: AtomicU64,
}

debug_by_id!(DescriptorSet);

/// An element of a binding, or a byte of an inline uniform block.
#[derive(Clone, Copy, Debug)]
pub struct DescriptorPlace {
    pub binding: u32,
    pub element: u32,
}

impl DescriptorSet {
    pub(super) fn new(layout: Arc<DescriptorSetLayout>) -> Self {
        let contents = DescriptorContents {
            descriptors: vec![Descriptor::Unwritten; layout.descriptor_count].into(),
            inline: vec![0; layout.inline_size].into(),
            written_ends: vec![0; layout.bindings().len()].into(),
            changes: ChangeLog::default(),
        };
        Self::holding(layout, contents)
    }

    fn holding(layout: Arc<DescriptorSetLayout>, contents: DescriptorContents) -> Self {
        let identities = contents.descriptors.iter().map(|it| it.identity().map(AtomicU64::new));
        let (identities, contents) = (identities.collect(), RwLock::new(contents));
        Self { id: Id::unique(), layout, contents, identities, version: AtomicU64::new(0) }
    }

    /// That of the descriptor at `index` in [`DescriptorContents::descriptors`].
    #[inline]
    pub(crate) fn identity(&self, index: usize) -> [u64; 3] {
        self.identities[index].each_ref().map(|word| word.load(Ordering::Relaxed))
    }

    /// Moves on with each update.
    #[inline]
    pub(crate) fn version(&self) -> u64 {
        self.version.load(Ordering::Relaxed)
    }

    fn note_update(&self) {
        self.version.store(self.version() + 1, Ordering::Relaxed);
    }

    /// A set to push descriptors into. It starts with those of `earlier`, if the layouts are alike.
    pub fn pushed(layout: &Arc<DescriptorSetLayout>, earlier: Option<&Self>) -> Self {
        fn shape(layout: &DescriptorSetLayout) -> impl Iterator<Item = (u32, u32)> {
            layout.bindings().iter().map(|it| (it.description.binding, it.description.count))
        }
        let is_alike = |it: &&Self| {
            it.layout.inline_size == layout.inline_size && shape(&it.layout).eq(shape(layout))
        };
        match earlier.filter(is_alike).map(|it| it.contents().clone()) {
            Some(contents) => Self::holding(layout.clone(), contents),
            None => Self::new(layout.clone()),
        }
    }

    /// How many elements of a binding it takes to reach all that hold anything.
    pub fn used_length(&self, binding: u32) -> u32 {
        self.layout.binding(binding).map_or(0, |placed| {
            let immutable = placed.description.immutable_samplers.len() as u32;
            self.contents().written_ends[placed.index].max(immutable)
        })
    }

    pub fn contents(&self) -> RwLockReadGuard<'_, DescriptorContents> {
        self.contents.read_recursive()
    }

    /// Writes consecutive descriptors, rolling over into the bindings that follow.
    pub fn write(
        &self,
        place: DescriptorPlace,
        descriptors: impl ExactSizeIterator<Item = Descriptor>,
    ) -> Result<()> {
        let span = self.span(place, descriptors.len(), false)?;
        let mut contents = self.contents.write();
        let bindings = self.layout.bindings_from(place.binding).iter();
        let bindings = bindings.filter(|binding| !binding.description.is_inline());
        for binding in bindings.take_while(|binding| binding.start < span.end) {
            let end = &mut contents.written_ends[binding.index];
            *end = binding.description.count.min((span.end - binding.start) as u32).max(*end);
        }
        for (index, descriptor) in span.clone().zip(descriptors) {
            let words = self.identities[index].iter().zip(descriptor.identity());
            words.for_each(|(word, new)| word.store(new, Ordering::Relaxed));
            contents.descriptors[index] = descriptor;
        }
        if self.layout.descriptor_count > SHORT_ARRAY {
            contents.changes.push(span);
        }
        self.note_update();
        Ok(())
    }

    /// Writes bytes of an inline uniform block, rolling over into the blocks that follow.
    pub fn write_inline(&self, place: DescriptorPlace, bytes: &[u8]) -> Result<()> {
        let span = self.span(place, bytes.len(), true)?;
        let mut contents = self.contents.write();
        contents.inline[span].copy_from_slice(bytes);
        self.note_update();
        Ok(())
    }

    /// Copies `count` descriptors or inline bytes from `source`, which may be this set.
    pub fn copy(
        &self,
        to: DescriptorPlace,
        source: &Self,
        from: DescriptorPlace,
        count: u32,
    ) -> Result<()> {
        let binding = source.layout.binding(from.binding);
        let inline = binding.is_some_and(|binding| binding.description.is_inline());
        let span = source.span(from, count as usize, inline)?;
        if inline {
            let bytes = source.contents().inline[span].to_vec();
            return self.write_inline(to, &bytes);
        }
        let mut descriptors = source.contents().descriptors[span.clone()].to_vec();
        // The destination's binding may have no immutable samplers, and then takes the source's.
        let bindings = source.layout.bindings_from(from.binding).iter();
        let bindings = bindings.filter(|binding| !binding.description.is_inline());
        for binding in bindings.take_while(|binding| binding.start < span.end) {
            for (index, immutable) in (binding.start..).zip(&binding.description.immutable_samplers)
            {
                if span.contains(&index) {
                    let descriptor = &mut descriptors[index - span.start];
                    let view = descriptor.view().cloned();
                    *descriptor = Descriptor::Image { view, sampler: Some(immutable.clone()) };
                }
            }
        }
        self.write(to, descriptors.into_iter())
    }

    fn span(&self, place: DescriptorPlace, count: usize, inline: bool) -> Result<Range<usize>> {
        let size = if inline { self.layout.inline_size } else { self.layout.descriptor_count };
        self.layout
            .binding(place.binding)
            .filter(|binding| binding.description.is_inline() == inline)
            .map(|binding| binding.start.saturating_add(place.element as usize))
            .map(|start| start..start.saturating_add(count))
            .filter(|span| span.end <= size)
            .ok_or_else(|| Error::invalid(format!("an update at {place:?} lies outside its set")))
    }
}

impl Descriptor {
    /// Equal for descriptors that name the same: the ids of a view and a sampler, or the id of a
    /// memory with an offset and a size. A texel buffer's format lies above its size.
    fn identity(&self) -> [u64; 3] {
        match self {
            Self::Unwritten => [0; 3],
            Self::Image { view, sampler } => [
                view.as_ref().map_or(0, |it| it.id.into()),
                sampler.as_ref().map_or(0, |it| it.id.into()),
                0,
            ],
            Self::Buffer(range) => [range.memory.id.into(), range.offset, range.size],
            Self::TexelBuffer(view) => {
                let (range, format) = (&view.range, view.format.as_raw() as u64);
                [range.memory.id.into(), range.offset, range.size | format << 32]
            }
        }
    }

    pub fn view(&self) -> Option<&Arc<ImageView>> {
        match self {
            Self::Image { view, .. } => view.as_ref(),
            _ => None,
        }
    }

    pub fn sampler(&self) -> Option<&Arc<Sampler>> {
        match self {
            Self::Image { sampler, .. } => sampler.as_ref(),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::object::DescriptorBinding;
    use ash::vk::{self, DescriptorType as Type};

    fn set(bindings: &[(u32, Type, u32)]) -> DescriptorSet {
        let describe = |&(binding, kind, count): &(u32, Type, u32)| DescriptorBinding {
            binding,
            kind,
            count,
            immutable_samplers: Vec::new(),
        };
        DescriptorSet::new(
            DescriptorSetLayout::new(bindings.iter().map(describe).collect(), false).unwrap(),
        )
    }

    fn at(binding: u32, element: u32) -> DescriptorPlace {
        DescriptorPlace { binding, element }
    }

    fn samplers(count: usize) -> impl ExactSizeIterator<Item = Descriptor> {
        let sampler = || {
            Some(Sampler::new(crate::shader::resource::SamplerState::new(
                &vk::SamplerCreateInfo::default(),
            )))
        };
        (0..count).map(move |_| Descriptor::Image { view: None, sampler: sampler() })
    }

    fn written(set: &DescriptorSet) -> Vec<bool> {
        set.contents().descriptors.iter().map(|it| it.sampler().is_some()).collect()
    }

    #[test]
    fn a_write_rolls_over_empty_bindings() {
        let set = set(&[(5, Type::SAMPLER, 2), (0, Type::SAMPLER, 2), (1, Type::SAMPLER, 0)]);
        set.write(at(0, 1), samplers(2)).unwrap();
        assert_eq!(written(&set), [false, true, true, false]);
    }

    #[test]
    fn a_write_past_the_set_changes_nothing() {
        let set = set(&[(0, Type::SAMPLER, 2)]);
        assert!(set.write(at(0, 1), samplers(2)).is_err());
        assert!(set.write(at(1, 0), samplers(1)).is_err());
        assert!(set.write_inline(at(0, 0), &[1]).is_err());
        assert_eq!(written(&set), [false, false]);
    }

    #[test]
    fn inline_bytes_copy_within_one_set() {
        let inline = Type::INLINE_UNIFORM_BLOCK;
        let set = set(&[(0, inline, 4), (1, Type::SAMPLER, 1), (2, inline, 8)]);
        set.write_inline(at(0, 0), &[1, 2, 3, 4]).unwrap();
        set.copy(at(2, 4), &set, at(0, 0), 4).unwrap();
        assert_eq!(*set.contents().inline, [1, 2, 3, 4, 0, 0, 0, 0, 1, 2, 3, 4]);
    }
}
