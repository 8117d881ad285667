//! Which host bindings stand for each slot, or for each case of a table.

use super::form::{storage, uniform};
use super::{BindingBudget, BindingKey, Entries, Form, Home, Page, SamplerKey, SlotKey, Table};
use crate::Result;
use crate::host::Abilities;
use crate::shader::Interface;
use smallvec::SmallVec;
use std::num::NonZeroU32;

/// The uniform buffers of a stage that take their offset at bind time.
const DYNAMIC_UNIFORM_BUFFERS: u32 = 3;

/// The dynamic uniform buffers of the driver's own bind group, one of which each stage sees.
const DRIVER_UNIFORM_BUFFERS: u32 = 2;

/// A binding array costs the stage's uniform buffers their dynamic offsets, which a switch between
/// fewer textures than this is not worth.
const SHORTEST_ARRAY_BESIDE_UNIFORMS: usize = 5;

/// An entry of `vow_parameters`: what the text needs at run time and no variant depends on.
pub type Parameters = [u32; 8];

/// A slot, or a case of a table.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// An index into [`Interface::resources`].
    pub resource: usize,
    /// The array element, or the case's number within its resource.
    pub element: u32,
    pub form: Form,
    pub home: Home,
    /// Its index in `vow_parameters`, if it [has one](Self::has_parameters).
    pub parameter: u32,
}

/// A stage's bindings, in this order: its parameters if it has any, its pages, its texel atlas, the
/// slots that have bindings of their own, and the pooled bindings.
///
/// The parameters come first because lavapipe 22 corrupts a pipeline that branches on one of its
/// later uniform buffers.
#[derive(Clone, Default)]
pub struct Plan {
    pub slots: SmallVec<[Placement; 8]>,
    pub parameters: u32,
    /// The parameters cannot be a uniform buffer.
    pub parameters_spilled: bool,
    pub(super) pages: Vec<Page>,
    /// Some buffer lies in several of them.
    pub(super) splits_buffers: bool,
    /// By resource, if there is a table.
    entries: Vec<Entries>,
}

impl Plan {
    /// A listed key that does not fit the host is a guess, and some table stands in for it.
    pub fn new(abilities: &Abilities, interface: &Interface, key: &BindingKey) -> Result<Self> {
        match key {
            BindingKey::Tabled(table) => Self::tabled(abilities, interface, table),
            BindingKey::Listed(slots) => match Self::listed(abilities, interface, slots)? {
                Some(plan) => Ok(plan),
                None => Self::tabled(abilities, interface, &Table::assumed(interface, slots)),
            },
        }
    }

    /// Bindings for each slot, or `None` if the host has too few.
    pub fn listed(
        abilities: &Abilities,
        interface: &Interface,
        slots: &[SlotKey],
    ) -> Result<Option<Self>> {
        let budget = BindingBudget::new(abilities, interface);
        if !budget.may_hold(interface) {
            return Ok(None);
        }
        let (mut plan, mut slots) = (Self::default(), slots.iter());
        for (resource, declared) in interface.resources.iter().enumerate() {
            for (&element, slot) in declared.elements.iter().zip(&mut slots) {
                let mut form = Form::new(abilities, interface, resource, *slot)?;
                form.choose_cell(abilities, interface, resource, *slot);
                let (home, parameter) = (Home::Own, plan.parameters);
                let placement = Placement { resource, element, form, home, parameter };
                plan.parameters += u32::from(placement.has_parameters());
                plan.slots.push(placement);
            }
        }
        if let Some(with_arrays) =
            plan.with_binding_arrays(abilities, interface).filter(|it| it.fits(&budget))
        {
            return Ok(Some(with_arrays));
        }
        plan.ration_uniform_buffers(&abilities.limits, &budget);
        Ok(plan.fits(&budget).then_some(plan))
    }

    /// The same with a binding array for each indexed array of like textures or samplers, if it has any.
    fn with_binding_arrays(&self, abilities: &Abilities, interface: &Interface) -> Option<Self> {
        let has_uniforms = self.parameters > 0
            || self.slots.iter().any(|it| matches!(it.form, Form::Uniform { .. }));
        let shortest = if has_uniforms { SHORTEST_ARRAY_BESIDE_UNIFORMS } else { 2 };
        let (mut plan, mut room) = (None, abilities.binding_array_elements());
        for slots in self.slots.chunk_by(|a, b| a.resource == b.resource) {
            let (first, last) = (slots[0], slots[slots.len() - 1]);
            let room = match first.form {
                Form::Texture { key, multisampled: false, .. } if !key.software => &mut room[0],
                Form::Sampler(key) if !key.parameters && key.kinds().count() == 1 => &mut room[1],
                _ => continue,
            };
            if interface.resources[first.resource].is_indexed
                && (shortest..=*room).contains(&slots.len())
                && last.element as usize + 1 == slots.len()
                && slots.iter().all(|slot| slot.form == first.form)
            {
                *room -= slots.len();
                let plan: &mut Self = plan.get_or_insert_with(|| self.clone());
                for slot in plan.slots.iter_mut().filter(|slot| slot.resource == first.resource) {
                    slot.home = Home::Element(NonZeroU32::new(last.element + 1)?);
                }
            }
        }
        // wgpu lets a group with a binding array hold no uniform buffer.
        let mut plan = plan?;
        plan.parameters_spilled = true;
        for slot in &mut plan.slots {
            if let Form::Uniform { spilled, .. } = &mut slot.form {
                *spilled = true;
            }
        }
        Some(plan)
    }

    fn tabled(abilities: &Abilities, interface: &Interface, table: &Table) -> Result<Self> {
        let mut plan = Self {
            pages: table.pages.clone(),
            splits_buffers: table.splits_buffers,
            ..Self::default()
        };
        for cases in table.cases.chunk_by(|a, b| a.resource == b.resource) {
            for (number, case) in cases.iter().enumerate() {
                let (resource, home) = (case.resource, case.home);
                let element = match home {
                    Home::Own => interface.resources[resource].elements[number],
                    _ => number as u32,
                };
                let form = Form::new(abilities, interface, resource, case.key)?;
                plan.slots.push(Placement { resource, element, form, home, parameter: 0 });
            }
        }
        let budget = BindingBudget::new(abilities, interface);
        plan.ration_uniform_buffers(&abilities.limits, &budget);
        plan.entries = Entries::of(interface, table.addresses, |resource| plan.is_listed(resource));
        plan.parameters = plan.entries.last().map_or(0, Entries::end);
        plan.parameters_spilled = budget.spills(plan.parameters, &abilities.limits);
        Ok(plan)
    }

    fn ration_uniform_buffers(&mut self, limits: &wgpu::Limits, budget: &BindingBudget) {
        let shared = limits.max_dynamic_uniform_buffers_per_pipeline_layout;
        let dynamic_limit =
            DYNAMIC_UNIFORM_BUFFERS.min(shared.saturating_sub(DRIVER_UNIFORM_BUFFERS) / 2);
        let mut used = 0;
        for slot in self.slots.iter_mut().filter(|slot| slot.home == Home::Own) {
            if let Form::Uniform { size, dynamic, spilled } = &mut slot.form {
                let too_large = u64::from(*size) > limits.max_uniform_buffer_binding_size;
                *spilled = too_large || used >= budget.uniform_buffers;
                *dynamic = !*spilled && used < dynamic_limit as usize;
                used += usize::from(!*spilled);
            }
        }
    }

    fn fits(&self, budget: &BindingBudget) -> bool {
        let (mut textures, mut storage_textures, mut samplers) = (0, 0, 0);
        let mut buffers = usize::from(self.parameters_spilled && self.parameters > 0);
        for slot in &self.slots {
            match slot.form {
                Form::Texture { .. } => textures += 1,
                Form::StorageTexture { .. } => storage_textures += 1,
                Form::Sampler(key) => samplers += key.kinds().count(),
                form => buffers += usize::from(form.is_storage_buffer()),
            }
        }
        textures <= budget.textures
            && storage_textures <= budget.storage_textures
            && samplers <= budget.samplers
            && buffers <= budget.storage_buffers
    }

    /// Whether a storage binding that may hold `slot` is writable.
    pub fn is_writable(&self, slot: &Placement) -> bool {
        let Home::Pages(mask) = slot.home else { return slot.form.is_writable_buffer() };
        self.pages.iter().enumerate().any(|(number, page)| page.writable && mask >> number & 1 == 1)
    }

    pub fn has_binding_arrays(&self) -> bool {
        self.slots.iter().any(|slot| slot.array_length().is_some())
    }

    pub(super) fn has_atlas(&self) -> bool {
        self.slots.iter().any(|slot| slot.home == Home::Atlas)
    }

    /// The type of each binding, by number, and its length if it is an array.
    pub fn binding_types(&self) -> impl Iterator<Item = (wgpu::BindingType, Option<NonZeroU32>)> {
        let parameters = if self.parameters_spilled { storage(false) } else { uniform(false) };
        let pages = self.pages.iter().map(|page| storage(page.writable));
        let atlas = self.has_atlas().then_some(wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Uint,
            view_dimension: wgpu::TextureViewDimension::D2Array,
            multisampled: false,
        });
        let slots = self
            .bound_slots()
            .flat_map(|slot| slot.form.binding_types().map(|ty| (ty, slot.array_length())));
        (self.parameters > 0)
            .then_some(parameters)
            .into_iter()
            .chain(pages)
            .chain(atlas)
            .map(|ty| (ty, None))
            .chain(slots)
    }

    /// The slots with bindings of their own, then one user of each pooled binding.
    pub(super) fn bound_slots(&self) -> impl Iterator<Item = &Placement> {
        let mut pooled = Vec::from_iter(self.slots.iter().filter_map(|slot| match slot.home {
            Home::Pooled(number) => Some((number, slot)),
            _ => None,
        }));
        pooled.sort_by_key(|(number, _)| *number);
        pooled.dedup_by_key(|(number, _)| *number);
        let own = self.slots.iter().filter(|slot| match slot.home {
            Home::Element(_) => slot.element == 0,
            home => home == Home::Own,
        });
        own.chain(pooled.into_iter().map(|(_, slot)| slot))
    }

    pub(super) fn slots_of(&self, resource: usize) -> &[Placement] {
        let start = self.slots.partition_point(|slot| slot.resource < resource);
        let end = self.slots.partition_point(|slot| slot.resource <= resource);
        &self.slots[start..end]
    }

    fn is_listed(&self, resource: usize) -> bool {
        self.slots_of(resource)
            .first()
            .is_none_or(|slot| matches!(slot.home, Home::Own | Home::Element(_)))
    }

    /// Where a resource is in the table, if it is.
    pub(super) fn entries(&self, resource: usize) -> Option<&Entries> {
        self.entries.get(resource).filter(|_| !self.is_listed(resource))
    }
}

impl Placement {
    /// What the names of its helper functions start with.
    pub(super) fn name(&self) -> String {
        let kind = match self.form {
            Form::Uniform { .. } | Form::Storage { .. } => "buffer",
            Form::Texture { .. } | Form::StorageTexture { .. } => "texture",
            Form::Texels { .. } => "texels",
            Form::Sampler(_) => "sampler",
        };
        format!("vow_{kind}{}_{}", self.resource, self.element)
    }

    /// That of the binding array that it lies in.
    pub(super) fn array_length(&self) -> Option<NonZeroU32> {
        if let Home::Element(length) = self.home { Some(length) } else { self.form.array_length() }
    }

    /// WGSL for its host resource.
    pub(super) fn variable(&self) -> String {
        self.variable_with("")
    }

    /// The same for one of a sampler's several.
    pub(super) fn variable_with(&self, suffix: &str) -> String {
        let index = match (self.home, self.form) {
            (Home::Element(length), Form::Sampler(_)) => {
                format!("[min(sampler_element, {length}u - 1u)]")
            }
            (Home::Element(length), _) => format!("[min(image, {length}u - 1u)]"),
            _ if self.form.array_length().is_some() => "[vow_slot[0].w]".into(),
            _ => String::new(),
        };
        [&self.binding_name(), suffix, &index].concat()
    }

    pub(super) fn binding_name(&self) -> String {
        match self.home {
            Home::Pooled(number) => format!("vow_pooled{number}"),
            _ => self.name(),
        }
    }

    /// Whether its helper functions need its entry, which they find in `vow_slot`.
    pub(super) fn reads_slot(&self) -> bool {
        matches!(self.form, Form::Texture { key, .. } if key.packed || key.layered)
            || self.form.array_length().is_some()
    }

    /// Whether a slot outside a table has an entry in `vow_parameters`.
    pub fn has_parameters(&self) -> bool {
        use Form::{Sampler, Texels};
        matches!(self.form, Texels { .. } | Sampler(SamplerKey { parameters: true, .. }))
    }

    /// WGSL for its [`Parameters`] within an accessor, an `array<vec4<u32>, 2>`.
    pub(super) fn parameters(&self) -> String {
        match (self.home, self.form) {
            (Home::Own, _) => format!("vow_parameters[{}]", self.parameter),
            (_, Form::Sampler(_)) => "sampler_entry".into(),
            _ => "entry".into(),
        }
    }
}
