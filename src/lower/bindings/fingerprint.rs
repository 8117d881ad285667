//! Recognises descriptors that a shader has been given before, without gathering them again.
//!
//! Most stages only read: uniforms, buffers and textures that need no copy. Their bind group follows
//! from the identities of those objects, which make a *fingerprint*. Taking one also tells the scope
//! and the batch what is read, as gathering would.

use super::{Scope, StageInputs};
use crate::host::Abilities;
use crate::lower::{Batch, image};
use crate::object::{BufferRange, Descriptor};
use crate::shader::resource::{BindingKey, Form, Plan};
use crate::shader::{Behaviour, Dimension, Interface, PUSHED_ELEMENT, ResourceKind};
use smallvec::SmallVec;
use std::ops::Range;

pub type Fingerprint = SmallVec<[u64; 8]>;

/// The slots of a shader that can have a fingerprint, in binding order.
pub struct ReadSlots(Vec<ReadSlot>);

struct ReadSlot {
    set: usize,
    binding: u32,
    element: u32,
    kind: Kind,
}

#[derive(Clone, Copy)]
enum Kind {
    /// The host takes the offset of a `dynamic` one at bind time.
    Uniform {
        size: u64,
        dynamic: bool,
    },
    Storage,
    Texture,
    Sampler,
}

/// What a stage's descriptors are.
#[derive(Default)]
pub struct Recognised {
    pub fingerprint: Fingerprint,
    /// The host's dynamic offsets.
    pub offsets: SmallVec<[u32; 4]>,
    pub movable: SmallVec<[Movable; 2]>,
    /// A bit for each set with a dynamic offset that is not movable.
    pub pinned: u32,
}

/// A dynamic uniform buffer of Vulkan's that is one of the host's too.
pub struct Movable {
    pub set: usize,
    /// Among the set's dynamic offsets.
    pub index: usize,
    /// Among the bind group's.
    pub position: usize,
    /// The descriptor's offset in its memory, and the bytes that are read from there on.
    start: u64,
    size: u64,
    /// The bytes of the memory that the bound buffer holds, and the one at which it starts.
    held: Range<u64>,
    origin: u64,
    /// The descriptor, if the batch has to know what is read of it.
    pub mirrored: Option<BufferRange>,
}

impl Movable {
    /// The host's offset for Vulkan's, unless that leaves the bound buffer.
    #[inline]
    pub fn move_to(&self, batch: &mut Batch, offset: u32) -> Option<u32> {
        let offset = self.start + u64::from(offset);
        if offset < self.held.start || self.held.end < offset + self.size {
            return None;
        }
        if let Some(range) = &self.mirrored {
            batch.will_read(&BufferRange { offset, size: self.size, memory: range.memory.clone() });
        }
        u32::try_from(offset - self.origin).ok()
    }
}

impl ReadSlots {
    /// `None` if the shader writes, or has a kind of resource that always takes more work.
    pub fn new(abilities: &Abilities, interface: &Interface) -> Option<Self> {
        let is_addressed = interface.resources.iter().any(|it| it.is_addressed());
        if interface.behaviour.contains(Behaviour::SIDE_EFFECTS) || is_addressed {
            return None;
        }
        let BindingKey::Listed(guess) = BindingKey::guess(interface) else { return None };
        let plan = Plan::listed(abilities, interface, &guess).ok()??;
        let slots = plan.slots.iter().map(|slot| {
            let resource = &interface.resources[slot.resource];
            let kind = match (slot.form, resource.kind) {
                (Form::Uniform { size, dynamic, .. }, _) => {
                    Kind::Uniform { size: size.into(), dynamic }
                }
                (Form::Storage { writable: false, .. }, _) => Kind::Storage,
                (Form::Texture { .. }, ResourceKind::Image(ty))
                    if ty.dimension != Dimension::InputAttachment =>
                {
                    Kind::Texture
                }
                (Form::Sampler(_), _) => Kind::Sampler,
                _ => return None,
            };
            let (set, binding) = (resource.set as usize, resource.binding);
            Some(ReadSlot { set, binding, element: slot.element, kind })
        });
        slots.collect::<Option<_>>().map(Self)
    }

    /// `None` if any descriptor is missing, or needs a copy or other work before it can be read.
    pub fn recognise(
        &self,
        batch: &mut Batch,
        scope: &mut Scope,
        signature: u128,
        stage: StageInputs<'_>,
        found: &mut Recognised,
    ) -> Option<()> {
        found.fingerprint.extend_from_slice(&[signature as u64, (signature >> 64) as u64]);
        for slots in self.0.chunk_by(|a, b| a.set == b.set) {
            let bound = stage.sets.get(slots[0].set)?.as_ref()?;
            let contents = bound.set.contents();
            for slot in slots {
                let element = match slot.element.checked_sub(PUSHED_ELEMENT) {
                    Some(pushed) => stage
                        .interface
                        .pushed_indices
                        .get(pushed as usize)?
                        .evaluate(stage.push_constants),
                    None => slot.element,
                };
                let placed = bound.set.layout.binding(slot.binding)?;
                let binding = &placed.description;
                if binding.is_inline() || element >= binding.count {
                    return None;
                }
                let element = element as usize;
                match (slot.kind, &contents.descriptors[placed.start + element]) {
                    (Kind::Sampler, descriptor) => {
                        let sampler =
                            binding.immutable_samplers.get(element).or(descriptor.sampler())?;
                        found.fingerprint.push(sampler.id.into());
                    }
                    (Kind::Texture, descriptor) => {
                        let view = descriptor.view()?;
                        let is_ready = view.ycbcr.is_none()
                            && !view.is_slice()
                            && image::is_settled(&view.image)
                            && scope.read_image_in_place(view);
                        is_ready.then(|| found.fingerprint.push(view.id.into()))?;
                    }
                    (_, Descriptor::Buffer(range)) => {
                        let index = binding.is_dynamic().then_some(placed.dynamic_start + element);
                        let offset = index.map_or(Some(&0), |it| bound.dynamic_offsets.get(it))?;
                        found.add_buffer(batch, scope, slot, range, (index, *offset))?;
                    }
                    _ => return None,
                }
            }
        }
        Some(())
    }
}

impl Recognised {
    /// `index` says which of the set's dynamic offsets `offset` is, if any.
    fn add_buffer(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        slot: &ReadSlot,
        range: &BufferRange,
        (index, offset): (Option<usize>, u32),
    ) -> Option<()> {
        let (size, is_dynamic) = match slot.kind {
            Kind::Uniform { size, .. } if range.size < size => return None,
            Kind::Uniform { size, dynamic } => (size.next_multiple_of(16), dynamic),
            _ => (range.size, false),
        };
        let (memory, start) = (&range.memory, range.offset + u64::from(offset));
        let alignment = batch.gpu.abilities.limits.min_storage_buffer_offset_alignment;
        if matches!(slot.kind, Kind::Storage) && !start.is_multiple_of(alignment.into()) {
            return None;
        }
        let place = scope.read_in_place(memory, start..start + size)?;
        let mirrored = memory.is_mirrored().then(|| range.clone());
        if mirrored.is_some() {
            batch.will_read(&BufferRange { memory: memory.clone(), offset: start, size });
        }
        self.fingerprint.push(place.id.into());
        if !is_dynamic {
            self.pinned |= u32::from(index.is_some()) << slot.set;
            self.fingerprint.extend_from_slice(&[start, size]);
            return Some(());
        }
        self.movable.extend(index.map(|index| Movable {
            set: slot.set,
            index,
            position: self.offsets.len(),
            start: range.offset,
            size,
            held: place.bytes.clone(),
            origin: place.origin,
            mirrored,
        }));
        self.offsets.push(u32::try_from(start - place.origin).ok()?);
        Some(())
    }
}
