//! Gathers a stage's host resources.

use super::fingerprint::{Fingerprint, Recognised};
use super::group::{Dummy, Entries, Entry, Group, GroupCache, Groups, ParameterList};
use super::image::Views;
use super::layouts::{StageLayout, StageLayouts};
use super::lookup::{Found, Lookup, Slot};
use super::sampler::Samplers;
use super::scope::Material;
use super::table::TextureCopies;
use super::{DynamicUse, Scope, StageBinding, StageInputs, buffer, describe};
use crate::host::Gpu;
use crate::lower::{Batch, variants};
use crate::object::{Lifetime, Shader};
use crate::shader::resource::{
    BindingBudget, BindingKey, Form, Plan, cell_size, sampler_parameters,
};
use crate::shader::{Interface, Resource, ResourceKind};
use crate::{Error, Result};
use smallvec::SmallVec;
use std::rc::Rc;
use std::sync::Arc;

/// A bind group with its dynamic offsets.
#[derive(Debug)]
pub struct BoundGroup {
    pub group: Rc<Group>,
    pub offsets: SmallVec<[u32; 4]>,
}

impl PartialEq for BoundGroup {
    /// A derived one would call `memcmp` for an offset or two.
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        let (own, others) = (&*self.offsets, &*other.offsets);
        // One group always takes the same number.
        Rc::ptr_eq(&self.group, &other.group) && own.iter().zip(others).all(|(a, b)| a == b)
    }
}

impl Clone for BoundGroup {
    /// A derived one would call `memcpy` for them, which costs more than all the rest of a bind.
    #[inline(always)]
    fn clone(&self) -> Self {
        let offsets = match *self.offsets {
            [] => SmallVec::new(),
            [first] => SmallVec::from_buf_and_len([first, 0, 0, 0], 1),
            [first, second] => SmallVec::from_buf_and_len([first, second, 0, 0], 2),
            _ => self.offsets.clone(),
        };
        Self { group: self.group.clone(), offsets }
    }
}

/// The caches behind bind groups.
#[derive(Default)]
pub struct Binder {
    groups: Groups,
    recognised: GroupCache<Fingerprint, (Arc<BindingKey>, Rc<Group>)>,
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

impl Gathered {
    /// The buffer, size and offset's position of the last entry, if that is a dynamic uniform.
    fn last_uniform(&self, form: Form) -> Option<(&wgpu::Buffer, u64, usize)> {
        match (form, self.entries.last()?) {
            (Form::Uniform { size, dynamic: true, .. }, Entry::Buffer(range)) => {
                Some((&range.buffer, size.into(), self.offsets.len() - 1))
            }
            _ => None,
        }
    }
}

impl Binder {
    /// Binds the descriptors of a draw's `shader`, whose interface is that of `stage`.
    #[inline]
    pub fn bind(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        shader: &Shader,
        stage: StageInputs<'_>,
        bound: &mut StageBinding,
    ) -> Result<()> {
        let interface = stage.interface;
        let sets = sets_of(interface.resources.iter());
        // A material: one set, in which nothing but the set decides the descriptors.
        let material = stage.sets.get(sets.trailing_zeros() as usize).and_then(Option::as_ref);
        let material = material.filter(|it| {
            sets.is_power_of_two()
                && it.dynamic_offsets.is_empty()
                && interface.pushed_indices.is_empty()
        });
        let material = material.map(|it| (shader.signature(), it.set.id));
        match material.and_then(|it| scope.materials.get(&it)) {
            Some((key, group)) => bound.take_material(key, group, sets),
            None => {
                *bound = self.recognise_or_gather(batch, scope, shader, stage, sets, material)?
            }
        }
        Ok(())
    }

    /// Binds a dispatch's descriptors. Also gives what uses dynamic offsets, if those are all that
    /// could make another dispatch with the same sets bind differently.
    pub fn bind_kernel(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        shader: &Shader,
        stage: StageInputs<'_>,
    ) -> Result<(StageBinding, Option<Vec<DynamicUse>>)> {
        let interface = stage.interface;
        if interface.resources.is_empty() {
            return Ok((StageBinding::default(), None));
        }
        let is_buffer = |it: &Resource| {
            !it.is_addressed()
                && matches!(
                    it.kind,
                    ResourceKind::UniformBuffer { .. } | ResourceKind::StorageBuffer { .. }
                )
        };
        let may_repeat =
            interface.pushed_indices.is_empty() && interface.resources.iter().all(is_buffer);
        let (lookup, mut uses) = (Lookup::new(stage), may_repeat.then(Vec::new));
        let (layout, group) = self.gather_group(
            batch,
            scope,
            variants::layouts(shader),
            stage,
            &lookup.slots(),
            uses.as_mut(),
        )?;
        let binding = StageBinding {
            key: Some(layout.key.clone()),
            group: Some(group),
            ..StageBinding::default()
        };
        Ok((binding, uses.filter(|_| layout.listed.is_some())))
    }

    fn recognise_or_gather(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        shader: &Shader,
        stage: StageInputs<'_>,
        sets: u32,
        material: Option<Material>,
    ) -> Result<StageBinding> {
        let interface = stage.interface;
        if interface.resources.is_empty() {
            return Ok(StageBinding::default());
        }
        let (layouts, mut found) = (variants::layouts(shader), Recognised::default());
        let is_recognisable = (layouts.read_slots(&batch.gpu, interface))
            .and_then(|slots| slots.recognise(batch, scope, shader.signature(), stage, &mut found))
            .is_some();
        let Recognised { fingerprint, offsets, movable, pinned } = found;
        if is_recognisable && let Some((key, group)) = self.recognised.get(&fingerprint) {
            let group = BoundGroup { group: group.clone(), offsets };
            scope.materials.extend(material.map(|it| (it, (key.clone(), group.clone()))));
            return Ok(StageBinding {
                key: Some(key.clone()),
                group: Some(group),
                sets,
                pinned,
                movable,
            });
        }

        let lookup = Lookup::new(stage);
        let slots = lookup.slots();
        let (layout, group) = self.gather_group(batch, scope, layouts, stage, &slots, None)?;
        let key = layout.key.clone();
        if !is_recognisable || layout.listed.is_none() {
            let is_dynamic = |it: &&Resource| {
                let bound = stage.sets.get(it.set as usize).and_then(Option::as_ref);
                let placed = bound.and_then(|bound| bound.set.layout.binding(it.binding));
                placed.is_some_and(|placed| placed.description.is_dynamic())
            };
            let (pinned, movable) =
                (sets_of(interface.resources.iter().filter(is_dynamic)), SmallVec::new());
            return Ok(StageBinding { key: Some(key), group: Some(group), sets, pinned, movable });
        }
        let owners = slots.iter().filter_map(|slot| slot.found.owner());
        let create = || Ok((key.clone(), group.group.clone()));
        self.recognised.get_or_create_weighing(&fingerprint, owners, group.group.weight, create)?;
        Ok(StageBinding { key: Some(key), group: Some(group), sets, pinned, movable })
    }

    fn gather_group(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        layouts: &StageLayouts,
        stage: StageInputs<'_>,
        slots: &[Slot<'_>],
        mut uses: Option<&mut Vec<DynamicUse>>,
    ) -> Result<(Arc<StageLayout>, BoundGroup)> {
        let (interface, mut gathered) = (stage.interface, Gathered::default());
        let layout = match listed(&batch.gpu, scope, layouts, interface, slots)? {
            Some(layout) => {
                for (placement, slot) in layout.listed.iter().flat_map(|it| &it.slots).zip(slots) {
                    self.gather(batch, scope, interface, placement.form, slot, &mut gathered)?;
                    if let Some(uses) = &mut uses {
                        uses.extend(DynamicUse::of(
                            stage,
                            slot,
                            gathered.last_uniform(placement.form),
                        ));
                    }
                }
                layout
            }
            None => {
                let key = self.gather_table(batch, scope, interface, slots, &mut gathered)?;
                layouts.get(&batch.gpu, interface, &key)?
            }
        };
        let Gathered { mut entries, parameters, owners, offsets } = gathered;
        if !parameters.is_empty() {
            entries.insert(0, Entry::Buffer(self.groups.parameters(&batch.gpu, &parameters)?));
        }
        let owners = slots.iter().filter_map(|slot| slot.found.owner()).chain(&owners);
        let host = layout.host(&batch.gpu, interface)?.clone();
        let group = self.groups.get(batch, host, entries, owners)?;
        Ok((layout, BoundGroup { group, offsets }))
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
        self.recognised.trim();
        self.views.trim();
    }
}

/// A bit for the set of each. A device address belongs to none.
fn sets_of<'a>(resources: impl Iterator<Item = &'a Resource>) -> u32 {
    resources.fold(0, |sets, it| sets | 1_u32.unbounded_shl(it.set))
}

/// The layout, if each slot can have bindings of its own.
fn listed(
    gpu: &Gpu,
    scope: &Scope,
    layouts: &StageLayouts,
    interface: &Interface,
    slots: &[Slot<'_>],
) -> Result<Option<Arc<StageLayout>>> {
    // An address may lead into buffers that the interface does not list.
    let is_listed =
        slots.len() == interface.resources.iter().map(|it| it.elements.len()).sum::<usize>();
    if !is_listed || !BindingBudget::new(&gpu.abilities, interface).may_hold(interface) {
        return Ok(None);
    }
    let key = BindingKey::new(interface, &describe::slots(gpu, scope, interface, slots.iter()));
    let layout = layouts.get(gpu, interface, &key)?;
    let can_bind = |plan: &Plan| buffer::can_bind_apart(&gpu.abilities, plan, slots);
    Ok(layout.listed.as_ref().is_some_and(can_bind).then_some(layout))
}
