//! Finds the descriptor behind each slot of an interface.

use super::StageInputs;
use crate::object::{BufferRange, Descriptor, DescriptorContents, ImageView, Lifetime};
use crate::shader::resource::{ImageUse, SHORT_ARRAY, SamplerState};
use crate::shader::{AddressReach, BLOCK_MAP, spread};
use crate::shader::{Dimension, ImageType, Interface, PUSHED_ELEMENT, Resource, ResourceKind};
use crate::state::MAX_DESCRIPTOR_SETS;
use ash::vk;
use parking_lot::RwLockReadGuard;
use smallvec::SmallVec;
use std::sync::Arc;

/// What a slot holds.
pub enum Found<'a> {
    /// It is unwritten or stale, or holds something that the shader cannot use. A dummy stands in.
    Nothing,
    /// With its dynamic offset applied, and with a format if it is a texel buffer.
    Buffer(BufferRange, vk::Format),
    Inline(&'a [u8]),
    View(&'a Arc<ImageView>),
    Sampler(&'a SamplerState),
}

impl Found<'_> {
    pub fn sampler(&self) -> Option<&SamplerState> {
        if let Self::Sampler(sampler) = self { Some(sampler) } else { None }
    }

    pub fn range(&self) -> Option<&BufferRange> {
        if let Self::Buffer(range, _) = self { Some(range) } else { None }
    }

    /// Puts nothing in place of what the application has destroyed. A slot may go on naming that,
    /// so long as no shader reads it.
    fn unless_stale(self) -> Self {
        match &self {
            Self::Buffer(range, _) if range.memory.lifetime.has_ended() => Self::Nothing,
            Self::View(view) if view.is_stale() => Self::Nothing,
            _ => self,
        }
    }

    /// The object whose host memory a binding of this keeps alive.
    pub fn owner(&self) -> Option<&Lifetime> {
        match self {
            Self::Buffer(range, _) => Some(&range.memory.lifetime),
            Self::View(view) => Some(&view.image.lifetime),
            Self::Nothing | Self::Inline(_) | Self::Sampler(_) => None,
        }
    }
}

pub struct Slot<'a> {
    pub resource: usize,
    pub element: u32,
    pub found: Found<'a>,
}

/// The sets that an interface uses, locked for reading.
pub struct Lookup<'a> {
    stage: StageInputs<'a>,
    contents: [Option<RwLockReadGuard<'a, DescriptorContents>>; MAX_DESCRIPTOR_SETS],
}

impl<'a> Lookup<'a> {
    pub fn new(stage: StageInputs<'a>) -> Self {
        let StageInputs { interface, sets, .. } = stage;
        let contents = std::array::from_fn(|number| {
            let used = || interface.resources.iter().any(|it| it.set as usize == number);
            sets[number].as_ref().filter(|_| used()).map(|bound| bound.set.contents())
        });
        Self { stage, contents }
    }

    /// Every element of every resource, in order.
    pub fn slots(&self) -> SmallVec<[Slot<'_>; 8]> {
        self.slots_where(|_| true)
    }

    /// The same for some of the resources.
    pub fn slots_where(&self, is_wanted: impl Fn(&Resource) -> bool) -> SmallVec<[Slot<'_>; 8]> {
        let mut slots = SmallVec::new();
        let resources = self.stage.interface.resources.iter().enumerate();
        for (index, resource) in resources.filter(|(_, resource)| is_wanted(resource)) {
            slots.extend(resource.elements.iter().map(|&element| self.slot(index, element)));
            if resource.is_addressed() {
                let slot = |(element, range)| Slot {
                    resource: index,
                    element,
                    found: Found::Buffer(range, vk::Format::UNDEFINED).unless_stale(),
                };
                slots.extend(self.unnamed_buffers(resource).into_iter().map(slot));
            }
        }
        slots
    }

    fn slot(&self, resource: usize, element: u32) -> Slot<'_> {
        let named = self.stage.element_named_by(element) as usize;
        let found = self.find(&self.stage.interface.resources[resource], named);
        Slot { resource, element, found: found.map_or(Found::Nothing, Found::unless_stale) }
    }

    /// That of a set, and that of its log.
    pub fn versions(&self, set: usize) -> Option<[u64; 2]> {
        let bound = self.stage.sets[set].as_ref()?;
        Some([bound.set.version(), self.contents[set].as_ref()?.changes.version()])
    }

    /// The elements of a resource that were written after a `version` of its set's log, unless the
    /// log does not say.
    pub fn slots_written_since(&self, index: usize, version: u64) -> Option<Vec<Slot<'_>>> {
        let resource = &self.stage.interface.resources[index];
        let set = &self.stage.sets[resource.set as usize].as_ref()?.set;
        let contents = self.contents[resource.set as usize].as_ref()?;
        // A set that is too short to have a log may still be bound to a long array.
        let is_logged = contents.descriptors.len() > SHORT_ARRAY;
        let placed = set.layout.binding(resource.binding).filter(|_| is_logged)?;
        let end = placed.start + placed.description.count as usize;
        let spans = contents.changes.since(version)?;
        let written = spans.flat_map(|span| span.start.max(placed.start)..span.end.min(end));
        let elements = written.map(|at| (at - placed.start) as u32);
        let used = elements.filter(|element| resource.elements.binary_search(element).is_ok());
        Some(used.map(|element| self.slot(index, element)).collect())
    }

    /// The addressed buffers that the stage can reach besides its `resource`'s own elements.
    fn unnamed_buffers(&self, resource: &Resource) -> Vec<(u32, BufferRange)> {
        let StageInputs { interface, push_constants, addresses, .. } = self.stage;
        let margin = match interface.address_reach {
            AddressReach::Pushed { margin: 0 } => return Vec::new(),
            AddressReach::Pushed { margin } => margin,
            AddressReach::Any | AddressReach::OnDemand => {
                let all = addresses.within(..).into_iter();
                return all.map(|(region, range)| (spread(region), range)).collect();
            }
        };
        let rows = (0..).zip(&resource.elements).flat_map(|(row, element)| {
            let centre = &interface.pushed_indices[(element - PUSHED_ELEMENT) as usize];
            let centre = centre.evaluate(push_constants);
            let near = addresses.within(centre.saturating_sub(margin)..=centre + margin);
            let element = move |region| row * (2 * margin + 1) + region + margin - centre;
            let others = near.into_iter().filter(move |&(region, _)| region != centre);
            others.map(move |(region, range)| (element(region), range))
        });
        rows.collect()
    }

    fn find(&self, resource: &Resource, element: usize) -> Option<Found<'_>> {
        if (resource.set, resource.binding) == BLOCK_MAP {
            return Some(Found::Buffer(
                self.stage.addresses.block_map.clone()?,
                vk::Format::UNDEFINED,
            ));
        }
        if resource.is_addressed() {
            let range = self.stage.addresses.get(element as u32)?;
            return Some(Found::Buffer(range, vk::Format::UNDEFINED));
        }
        let bound = self.stage.sets.get(resource.set as usize)?.as_ref()?;
        let contents = self.contents[resource.set as usize].as_ref()?;
        let placed = bound.set.layout.binding(resource.binding)?;
        let (binding, count) = (&placed.description, placed.description.count as usize);
        if binding.is_inline() {
            return Some(Found::Inline(&contents.inline[placed.start..][..count]));
        }
        let descriptor = contents.descriptors[placed.start..][..count].get(element)?;
        match (resource.kind, descriptor) {
            (ResourceKind::Sampler, _) => {
                let sampler = binding.immutable_samplers.get(element).or(descriptor.sampler())?;
                Some(Found::Sampler(&sampler.state))
            }
            (ResourceKind::Image(ty), Descriptor::TexelBuffer(view)) => {
                let fits = ty.dimension == Dimension::Buffer;
                fits.then(|| Found::Buffer(view.range.clone(), view.format))
            }
            (ResourceKind::Image(ty), _) => {
                descriptor.view().filter(|view| has_shape(view, ty)).map(Found::View)
            }
            (_, Descriptor::Buffer(range)) => {
                let mut range = range.clone();
                if binding.is_dynamic() {
                    let offset = bound.dynamic_offsets.get(placed.dynamic_start + element)?;
                    range.offset += u64::from(*offset);
                }
                Some(Found::Buffer(range, vk::Format::UNDEFINED))
            }
            _ => None,
        }
    }
}

impl StageInputs<'_> {
    /// The element itself, or the one that push constants put in its place.
    #[inline(always)]
    pub(super) fn element_named_by(&self, element: u32) -> u32 {
        let pushed = element.checked_sub(PUSHED_ELEMENT);
        let pushed = pushed.and_then(|it| self.interface.pushed_indices.get(it as usize));
        pushed.map_or(element, |index| index.evaluate(self.push_constants))
    }
}

/// Whether the host could bind `view` as `ty`.
fn has_shape(view: &ImageView, ty: ImageType) -> bool {
    let shaped = match ty.dimension {
        Dimension::Buffer => false,
        Dimension::Cube => view.range.layer_count >= 6,
        dimension => (dimension == Dimension::D3) == view.is_volume(),
    };
    shaped && ty.multisampled == (view.image.samples > 1)
}

/// Whether the shader may write a resource.
pub fn is_written(interface: &Interface, resource: usize) -> bool {
    match interface.resources[resource].kind {
        ResourceKind::StorageBuffer { written, .. } => written,
        ResourceKind::Image(ty) => ty.storage && ImageUse::of(interface, resource).writes,
        ResourceKind::UniformBuffer { .. } | ResourceKind::Sampler => false,
    }
}

/// Whether two views have a subresource in common, whatever their aspects.
pub fn views_overlap(a: &ImageView, b: &ImageView) -> bool {
    let meet = |start_a, count_a, start_b, count_b| -> bool {
        u32::max(start_a, start_b) < u32::min(start_a + count_a, start_b + count_b)
    };
    let (x, y) = (&a.range, &b.range);
    a.image.identity() == b.image.identity()
        && meet(x.base_mip_level, x.level_count, y.base_mip_level, y.level_count)
        && (a.image.is_3d()
            || meet(x.base_array_layer, x.layer_count, y.base_array_layer, y.layer_count))
}
