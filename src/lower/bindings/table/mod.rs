//! Fills the descriptor table of a stage whose descriptors cannot each have a binding.
//!
//! Elements that hold the same descriptor share everything, and so do descriptors with the same host
//! resource. What is still too much goes to [`pages`] if it is a buffer, to [`copies`] if it is a
//! texture that no binding array takes, and to the software sampler if it is a sampler.

mod copies;
mod forecast;
mod kept;
mod pages;
mod patch;
mod pool;
mod textures;
mod windows;

pub use copies::TextureCopies;
pub use forecast::Forecast;
pub use kept::{TableImages, TableParts, TextureTable};

use super::gather::Gathered;
use super::group::Entry;
use super::lookup::{Found, Slot, is_written};
use super::{Binder, Scope, StageInputs, buffer, describe};
use crate::Result;
use crate::host::Abilities;
use crate::lower::Batch;
use crate::object::Id;
use crate::shader::resource::{BindingBudget, Case, Entries, Form, Home, Page, Parameters, Plan};
use crate::shader::resource::{BindingKey, SlotKey, Table, sampler_parameters};
use crate::shader::resource::{
    ENTRY_ADDRESS, ENTRY_CASE, ENTRY_PLACE, ENTRY_SWIZZLE, swizzles_by_entry,
};
use crate::shader::{Interface, PUSHED_ELEMENT, ResourceKind};
use ash::vk;
use pages::Pages;
use pool::Pool;
use rustc_hash::FxHashMap;
use windows::Request;

/// One of the distinct descriptors of a resource.
struct DistinctDescriptor<'a> {
    found: &'a Found<'a>,
    case: Case,
    entry: Parameters,
}

impl DistinctDescriptor<'_> {
    fn form(&self, abilities: &Abilities, interface: &Interface) -> Result<Form> {
        Form::new(abilities, interface, self.case.resource, self.case.key)
    }
}

/// What makes two descriptors the same.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Identity {
    Nothing,
    Buffer {
        memory: Id,
        offset: u64,
        size: u64,
        format: vk::Format,
    },
    View(Id),
    Sampler(Parameters),
    /// A slot that is like no other.
    Slot(usize),
}

impl Identity {
    /// `None` if it is like no other.
    fn of(found: &Found<'_>) -> Option<Self> {
        Some(match found {
            Found::Nothing => Self::Nothing,
            Found::Inline(_) => return None,
            &Found::Buffer(ref range, format) => Self::Buffer {
                memory: range.memory.id,
                offset: range.offset,
                size: range.size,
                format,
            },
            Found::View(view) => Self::View(view.id),
            Found::Sampler(sampler) => Self::Sampler(sampler_parameters(sampler)),
        })
    }
}

impl Binder {
    pub(super) fn gather_table(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        stage: StageInputs<'_>,
        slots: &[Slot<'_>],
        gathered: &mut Gathered,
    ) -> Result<(BindingKey, TableParts)> {
        let (gpu, interface) = (batch.gpu.clone(), stage.interface);
        let budget = BindingBudget::new(&gpu.abilities, interface);
        let listed = listed_resources(interface, &budget, &gpu.abilities.limits);
        let (distinct, of_slot) = distinct(slots, &listed);
        let mut counts = vec![0; interface.resources.len()];
        distinct.iter().for_each(|slot| counts[slot.resource] += 1);
        let described = describe::slots(&gpu, scope, stage, distinct.iter().copied());
        let mut keys = SlotKey::of_distinct(interface, &counts, &described);
        let swizzles =
            Vec::from_iter(distinct.iter().zip(&mut keys).map(|(slot, key)| match key {
                SlotKey::Texture(key) if swizzles_by_entry(interface, slot.resource) => {
                    Some(key.take_swizzle())
                }
                _ => None,
            }));
        let mut descriptors = Vec::from_iter(distinct.iter().zip(keys).map(|(slot, key)| {
            let case = Case { resource: slot.resource, key, home: Home::Own };
            DistinctDescriptor { found: &slot.found, case, entry: Parameters::default() }
        }));

        let mut pool = Pool::new(batch, scope, self, interface, budget);
        pool.add_storage_textures(&mut descriptors)?;
        pool.add_samplers(&mut descriptors)?;
        let atlas = pool.add_textures(&mut descriptors)?;
        let Pool { entries: pooled, arrays, members, atlas: packed, .. } = pool;

        // Rounding up spares a variant for each buffer that gains an address.
        let addressed = slots.iter().filter(|it| interface.resources[it.resource].is_addressed());
        let highest = addressed.map(|slot| slot.element).filter(|&it| it < PUSHED_ELEMENT).max();
        let addresses = highest.map_or(0, |highest| (highest + 1).next_power_of_two().max(64));
        let entries = Entries::of(interface, addresses, |resource| listed[resource]);
        let length = entries.last().map_or(0, Entries::end);
        let room =
            budget.storage_buffers - usize::from(budget.spills(length, &gpu.abilities.limits));
        let unplaced = descriptors
            .iter_mut()
            .filter(|it| it.case.home == Home::Own && !listed[it.case.resource]);
        let Pages { pages, bindings, .. } = place_buffers(batch, scope, interface, unplaced, room)?;

        let cases = Vec::from_iter(descriptors.iter().map(|descriptor| descriptor.case));
        let (binding_key, numbers) = Table::join(&cases, pages, addresses);
        gathered.parameters.resize(length as usize, Parameters::default());
        let mut parts = TableParts::new(pooled.len(), arrays, packed, entries.clone());
        let member_of = parts.add_members(members, descriptors.len());
        for (index, descriptor) in descriptors.iter_mut().enumerate() {
            descriptor.entry[ENTRY_CASE] = numbers[index];
            swizzles[index].inspect(|&word| descriptor.entry[ENTRY_SWIZZLE] = word);
            parts.add_descriptor(descriptor, member_of[index]);
        }
        for (slot, index) in slots.iter().zip(of_slot).filter(|(slot, _)| !listed[slot.resource]) {
            let position = entries[slot.resource].position(slot.element);
            gathered.parameters[position as usize] = descriptors[index].entry;
            member_of[index].inspect(|&member| parts.hold(position, member));
        }

        gathered.entries.extend(bindings.into_iter().map(Entry::Buffer).chain(atlas));
        let plan = Plan::new(&gpu.abilities, interface, &binding_key)?;
        let own = plan.slots.iter().filter(|placement| placement.home == Home::Own);
        for (placement, slot) in own.zip(slots.iter().filter(|slot| listed[slot.resource])) {
            self.gather_slot(batch, scope, interface, placement.form, slot, gathered)?;
        }
        gathered.entries.extend(pooled);
        Ok((binding_key, parts))
    }
}

/// Which resources stay out of the table: the uniform buffers for which the host has bindings.
fn listed_resources(
    interface: &Interface,
    budget: &BindingBudget,
    limits: &wgpu::Limits,
) -> Vec<bool> {
    let mut left = budget.uniform_buffers;
    let listed = interface.resources.iter().map(|resource| {
        let fits = resource.elements.len() <= left
            && matches!(resource.kind, ResourceKind::UniformBuffer { size }
                if u64::from(size) <= limits.max_uniform_buffer_binding_size);
        left -= if fits { resource.elements.len() } else { 0 };
        fits
    });
    listed.collect()
}

/// The first slot of each resource with each descriptor, and which of those each slot is like.
fn distinct<'a>(slots: &'a [Slot<'a>], listed: &[bool]) -> (Vec<&'a Slot<'a>>, Vec<usize>) {
    let (mut distinct, mut known) = (Vec::new(), FxHashMap::default());
    let of_slot = slots.iter().enumerate().map(|(index, slot)| {
        let identity = Identity::of(&slot.found).filter(|_| !listed[slot.resource]);
        let identity = identity.unwrap_or(Identity::Slot(index));
        *known.entry((slot.resource, identity)).or_insert_with(|| {
            distinct.push(slot);
            distinct.len() - 1
        })
    });
    let of_slot = of_slot.collect();
    (distinct, of_slot)
}

/// Puts buffers, texel buffers and buffer-backed images in at most `budget` pages.
fn place_buffers<'d, 'a: 'd>(
    batch: &mut Batch,
    scope: &mut Scope,
    interface: &Interface,
    descriptors: impl Iterator<Item = &'d mut DistinctDescriptor<'a>>,
    budget: usize,
) -> Result<Pages> {
    let (mut requests, mut placed) = (Vec::new(), Vec::new());
    for descriptor in descriptors {
        let (form, found) = (descriptor.form(&batch.gpu.abilities, interface)?, descriptor.found);
        let access = Page { writable: form.is_writable_buffer(), atomic: form.atomics() };
        let is_written = is_written(interface, descriptor.case.resource);
        // The pages say how it is declared, so descriptors that differ in that can share a case.
        if let SlotKey::Storage { writable, padding, .. } = &mut descriptor.case.key {
            (*writable, *padding) = (is_written, 0);
        }
        descriptor.case.home = Home::Pages(0);
        if let Some((span, entry)) = buffer::span(batch, scope, form, found)? {
            descriptor.entry = entry;
            requests.push(Request { found, span, access, is_written });
            placed.push(descriptor);
        }
    }
    let pages = Pages::new(batch, scope, &requests, budget, interface.stage)?;
    for (descriptor, &(address, mask)) in placed.into_iter().zip(&pages.places) {
        descriptor.case.home = Home::Pages(mask);
        descriptor.entry[ENTRY_ADDRESS] = (address / 4) as u32;
        descriptor.entry[ENTRY_PLACE] = (address % 4) as u32;
    }
    Ok(pages)
}
