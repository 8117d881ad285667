//! Recognises descriptors that a shader has been given before, without gathering them again.
//!
//! The identities of the objects that a stage uses make a *fingerprint*. For a long array it has
//! only the id of the set, since a binding follows such an array element by element.

use super::StageInputs;
use crate::digest::Digest;
use crate::object::Shader;
use crate::shader::resource::SHORT_ARRAY;
use crate::shader::{AddressReach, Dimension, PUSHED_ELEMENT, ResourceKind};
use crate::state::{Dirty, MAX_DESCRIPTOR_SETS};
use smallvec::SmallVec;

pub type Fingerprint = SmallVec<[u64; 12]>;

/// What goes into the fingerprints of one shader.
pub struct Fingerprinter {
    signature: Digest,
    parts: Box<[Ingredient]>,
    /// The resources, if any, whose pushed elements are regions of the address space.
    addressed: Box<[usize]>,
    /// What may change any fingerprint.
    replaced_by: Dirty,
}

struct Ingredient {
    resource: usize,
    set: usize,
    binding: u32,
    element: u32,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Image,
    Sampler,
    Uniform,
    Buffer,
    LongArray,
}

/// Where in its memory a uniform buffer starts.
#[derive(Clone, Copy)]
pub struct UniformStart {
    pub offset: u64,
    /// The set, and which of its dynamic offsets is added.
    pub dynamic: Option<(u8, u16)>,
}

/// The changes that a stage's binding cannot outlast, and those that only move its uniforms.
#[derive(Clone, Copy, Default)]
pub struct Dependencies {
    pub replaced_by: Dirty,
    pub moved_by: Dirty,
}

impl Fingerprinter {
    pub fn new(shader: &Shader) -> Self {
        let (interface, mut parts, mut addressed) = (shader.interface(), Vec::new(), Vec::new());
        let mut replaced_by = Dirty::SCOPE;
        replaced_by.set(Dirty::PUSH_CONSTANTS, !interface.pushed_indices.is_empty());
        for (index, resource) in interface.resources.iter().enumerate() {
            if resource.is_addressed() {
                addressed.push(index);
            }
            let (set, binding) = (resource.set as usize, resource.binding);
            if set >= MAX_DESCRIPTOR_SETS {
                continue;
            }
            replaced_by |= Dirty::of_sets(1 << set);
            let part = |kind, element| Ingredient { resource: index, set, binding, element, kind };
            let is_long = resource.elements.len() > SHORT_ARRAY;
            parts.extend(is_long.then(|| part(Kind::LongArray, 0)));
            let kind = match resource.kind {
                ResourceKind::Sampler => Kind::Sampler,
                ResourceKind::UniformBuffer { .. } if !is_long => Kind::Uniform,
                ResourceKind::Image(ty) if ty.dimension != Dimension::Buffer => Kind::Image,
                _ => Kind::Buffer,
            };
            let single = resource.elements.iter().filter(|&&it| !is_long || it >= PUSHED_ELEMENT);
            parts.extend(single.map(|&element| part(kind, element)));
        }
        let (parts, addressed) = (parts.into(), addressed.into());
        Self { signature: shader.signature(), parts, addressed, replaced_by }
    }

    /// The resource and element of each uniform buffer that has a [`UniformStart`].
    pub fn uniforms(&self) -> impl Iterator<Item = (usize, u32)> {
        self.parts.iter().filter(|it| it.kind == Kind::Uniform).map(|it| (it.resource, it.element))
    }

    /// The resource and set of each.
    pub fn long_arrays(&self) -> impl Iterator<Item = (usize, usize)> {
        self.parts.iter().filter(|it| it.kind == Kind::LongArray).map(|it| (it.resource, it.set))
    }

    /// Each part gives a number of words that its kind and its first word decide, and zeros if it
    /// is missing.
    #[inline]
    pub fn take(
        &self,
        stage: StageInputs<'_>,
        words: &mut Fingerprint,
        starts: &mut SmallVec<[UniformStart; 2]>,
    ) -> Dependencies {
        let mut dependencies = Dependencies { replaced_by: self.replaced_by, ..Default::default() };
        words.clear();
        starts.clear();
        self.signature.words().into_iter().for_each(|word| words.push(word));
        for part in &self.parts {
            if part.take(stage, words, starts, &mut dependencies).is_none() {
                words.push(0);
                starts.extend(
                    (part.kind == Kind::Uniform)
                        .then_some(UniformStart { offset: 0, dynamic: None }),
                );
            }
        }
        for &resource in &self.addressed {
            words.push(stage.addresses.version());
            if !matches!(stage.interface.address_reach, AddressReach::OnDemand) {
                let elements = &stage.interface.resources[resource].elements;
                words.extend(elements.iter().map(|&it| u64::from(stage.element_named_by(it))));
            }
        }
        dependencies
    }
}

impl Ingredient {
    #[inline(always)]
    fn take(
        &self,
        stage: StageInputs<'_>,
        words: &mut Fingerprint,
        starts: &mut SmallVec<[UniformStart; 2]>,
        dependencies: &mut Dependencies,
    ) -> Option<()> {
        let bound = stage.sets[self.set].as_ref()?;
        let placed = bound.set.layout.binding(self.binding)?;
        let (binding, offsets) = (&placed.description, Dirty::of_offsets(1 << self.set));
        if self.kind == Kind::LongArray || binding.is_inline() {
            words.push(bound.set.id.into());
            if binding.is_inline() {
                words.push(bound.set.version());
            } else if binding.is_dynamic() {
                words.extend(bound.dynamic_offsets.iter().map(|&offset| u64::from(offset)));
                dependencies.replaced_by |= offsets;
            }
            starts.extend(
                (self.kind == Kind::Uniform).then_some(UniformStart { offset: 0, dynamic: None }),
            );
            return Some(());
        }
        let element =
            Some(stage.element_named_by(self.element)).filter(|&it| it < binding.count)?;
        let element = element as usize;
        let [object, second, size] = bound.set.identity(placed.start + element);
        let dynamic = || binding.is_dynamic().then_some(placed.dynamic_start + element);
        match self.kind {
            Kind::Sampler => {
                words.push(
                    binding.immutable_samplers.get(element).map_or(second, |it| it.id.into()),
                );
            }
            _ if object == 0 => return None,
            Kind::Image | Kind::LongArray => words.push(object),
            Kind::Uniform => {
                words.extend_from_slice(&[object, size]);
                let dynamic = dynamic().map(|index| (self.set as u8, index as u16));
                dynamic.inspect(|_| dependencies.moved_by |= offsets);
                starts.push(UniformStart { offset: second, dynamic });
            }
            Kind::Buffer => {
                let moved = dynamic().inspect(|_| dependencies.replaced_by |= offsets);
                let moved = moved.map_or(0, |index| bound.dynamic_offsets[index]);
                words.extend_from_slice(&[object, second + u64::from(moved), size]);
            }
        }
        Some(())
    }
}
