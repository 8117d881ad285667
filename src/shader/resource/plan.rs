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
#[derive(Default)]
pub struct Plan {
    pub slots: SmallVec<[Placement; 8]>,
    pub parameters: u32,
    /// The parameters are too many for a uniform buffer.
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
                let form = Form::new(abilities, interface, resource, *slot)?;
                let (home, parameter) = (Home::Own, plan.parameters);
                let placement = Placement { resource, element, form, home, parameter };
                plan.parameters += u32::from(placement.has_parameters());
                plan.slots.push(placement);
            }
        }
        plan.ration_uniform_buffers(&abilities.limits, &budget);
        Ok(plan.fits(&budget).then_some(plan))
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
        let (mut textures, mut storage_textures, mut samplers, mut buffers) = (0, 0, 0, 0);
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
            .flat_map(|slot| slot.form.binding_types().map(|ty| (ty, slot.form.array_length())));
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
        let own = self.slots.iter().filter(|slot| slot.home == Home::Own);
        own.chain(pooled.into_iter().map(|(_, slot)| slot))
    }

    pub(super) fn slots_of(&self, resource: usize) -> &[Placement] {
        let start = self.slots.partition_point(|slot| slot.resource < resource);
        let end = self.slots.partition_point(|slot| slot.resource <= resource);
        &self.slots[start..end]
    }

    fn is_listed(&self, resource: usize) -> bool {
        self.slots_of(resource).first().is_none_or(|slot| slot.home == Home::Own)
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

    /// WGSL for its host resource.
    pub(super) fn variable(&self) -> String {
        match self.form.array_length() {
            Some(_) => format!("{}[vow_slot[0].w]", self.binding_name()),
            None => self.binding_name(),
        }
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
