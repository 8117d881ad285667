//! Gathers a stage's host resources.

use super::group::{Dummy, Entries, Entry, Groups, ParameterList};
use super::image::Views;
use super::lookup::{Found, Lookup, Slot};
use super::sampler::Samplers;
use super::table::TextureCopies;
use super::{Scope, StageInputs, buffer, describe};
use crate::lower::Batch;
use crate::object::Lifetime;
use crate::shader::resource::{
    BindingBudget, BindingKey, Form, Plan, cell_size, sampler_parameters,
};
use crate::shader::{Interface, ResourceKind};
use crate::{Error, Result};
use smallvec::SmallVec;

/// A bind group with its dynamic offsets.
#[derive(Clone, Debug, PartialEq)]
pub struct BoundGroup {
    pub group: wgpu::BindGroup,
    pub offsets: SmallVec<[u32; 4]>,
}

/// The caches behind bind groups.
#[derive(Default)]
pub struct Binder {
    groups: Groups,
    pub(super) views: Views,
    pub(super) samplers: Samplers,
    pub(super) copies: TextureCopies,
}

/// What [`Binder::bind`] has gathered so far.
#[derive(Default)]
pub(super) struct Gathered {
    /// Without the buffer of the parameters.
    pub entries: Entries,
    pub parameters: ParameterList,
    /// The driver's own objects among the entries.
    pub owners: Vec<Lifetime>,
    offsets: SmallVec<[u32; 4]>,
}

impl Binder {
    /// What the stage's declarations must be, and its bind group, which is only good within `scope`.
    pub fn bind(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        stage: StageInputs<'_>,
        layout: impl FnOnce(&BindingKey) -> Result<Option<wgpu::BindGroupLayout>>,
    ) -> Result<(BindingKey, Option<BoundGroup>)> {
        let interface = stage.interface;
        if interface.resources.is_empty() {
            return Ok((BindingKey::default(), None));
        }
        let lookup = Lookup::new(stage);
        let (slots, mut gathered) = (lookup.slots(), Gathered::default());
        let binding_key = match listed(batch, scope, interface, &slots)? {
            Some((binding_key, plan)) => {
                for (placement, slot) in plan.slots.iter().zip(&slots) {
                    self.gather(batch, scope, interface, placement.form, slot, &mut gathered)?;
                }
                binding_key
            }
            None => self.gather_table(batch, scope, interface, &slots, &mut gathered)?,
        };
        let Gathered { mut entries, parameters, owners, offsets } = gathered;
        if !parameters.is_empty() {
            entries.insert(0, Entry::Buffer(self.groups.parameters(&batch.gpu, &parameters)?));
        }
        let owners = slots.iter().filter_map(|slot| slot.found.owner()).chain(&owners);
        let group =
            layout(&binding_key)?.map(|it| self.groups.get(&batch.gpu, it, entries, owners));
        Ok((binding_key, group.transpose()?.map(|group| BoundGroup { group, offsets })))
    }

    /// Adds the bindings of a slot that has its own.
    pub(super) fn gather(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        interface: &Interface,
        form: Form,
        Slot { resource, found, .. }: &Slot<'_>,
        gathered: &mut Gathered,
    ) -> Result<()> {
        let writer = (interface.stage, gathered.entries.len());
        let words = |writable: bool| Dummy {
            size: cell_size(form.atomics()),
            writer: writable.then_some(writer),
        };
        let entry = match (form, interface.resources[*resource].kind, found) {
            (Form::Uniform { size, dynamic, .. }, ..) => {
                let range = buffer::uniform(batch, scope, found, size.into())?;
                let dummy = Dummy { size: size.next_multiple_of(16).into(), writer: None };
                let mut range = self.groups.or_dummy(&batch.gpu, range, dummy)?;
                if dynamic {
                    // Only what a 32-bit offset cannot say stays in the bind group.
                    gathered.offsets.push(range.offset as u32);
                    range.offset &= !u64::from(u32::MAX);
                }
                Entry::Buffer(range)
            }
            (Form::Storage { writable, atomic, .. }, ..) => {
                let range = buffer::storage(batch, scope, found, writable, cell_size(atomic))?;
                Entry::Buffer(self.groups.or_dummy(&batch.gpu, range, words(writable))?)
            }
            (Form::Texels { layout, writable, .. }, ..) => {
                let texels = buffer::texels(batch, scope, found, layout.bytes.into(), writable)?;
                let (range, layout) = texels.unzip();
                gathered.parameters.push(layout.unwrap_or_default().parameters());
                Entry::Buffer(self.groups.or_dummy(&batch.gpu, range, words(writable))?)
            }
            (Form::Texture { .. }, ResourceKind::Image(ty), _) => {
                Entry::View(self.views.read(batch, scope, ty, form, found)?)
            }
            (Form::StorageTexture { dimension, .. }, _, Found::View(view)) => {
                Entry::View(self.views.storage(batch, scope, view, dimension)?)
            }
            (Form::Sampler(sampler_key), ..) => {
                for kind in sampler_key.kinds() {
                    let host = self.samplers.get(&batch.gpu, found.sampler(), kind)?;
                    gathered.entries.push(Entry::Sampler(host));
                }
                if sampler_key.parameters {
                    gathered
                        .parameters
                        .push(found.sampler().map(sampler_parameters).unwrap_or_default());
                }
                return Ok(());
            }
            _ => return Err(Error::invalid("a descriptor does not suit its binding")),
        };
        gathered.entries.push(entry);
        Ok(())
    }

    /// Lets go of what is destroyed or idle. Call it after each submission.
    pub fn trim(&mut self) {
        self.copies.trim();
        self.groups.trim();
        self.views.trim();
    }
}

/// The key and the plan, if each slot can have bindings of its own.
fn listed(
    batch: &Batch,
    scope: &Scope,
    interface: &Interface,
    slots: &[Slot<'_>],
) -> Result<Option<(BindingKey, Plan)>> {
    let abilities = &batch.gpu.abilities;
    if !BindingBudget::new(abilities, interface).may_hold(interface) {
        return Ok(None);
    }
    let binding_key =
        BindingKey::new(interface, &describe::slots(&batch.gpu, scope, interface, slots.iter()));
    let BindingKey::Listed(each) = &binding_key else { return Ok(None) };
    let plan = Plan::listed(abilities, interface, each)?;
    Ok(plan
        .filter(|plan| buffer::can_bind_apart(abilities, plan, slots))
        .map(|plan| (binding_key, plan)))
}
