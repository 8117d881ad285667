//! Gathers the host's resources for descriptors that the binder does not know.

use super::binding::{ArrayVersions, Binding, GroupSource, MovableUniform, Uniform};
use super::fingerprint::Fingerprinter;
use super::group::{Dummy, Entries, Entry, ParameterList};
use super::layouts::{StageLayout, layouts_of};
use super::lookup::{Found, Lookup, Slot};
use super::table::TableParts;
use super::{Binder, Scope, StageInputs, buffer, describe};
use crate::host::Gpu;
use crate::lower::{Batch, GpuRange, GpuSlice};
use crate::object::{BufferRange, Lifetime};
use crate::shader::resource::{BindingBudget, BindingKey, Form, Home, Plan, SHORT_ARRAY};
use crate::shader::resource::{cell_size, sampler_parameters};
use crate::shader::{Cell, Interface, ResourceKind};
use crate::{Error, Result};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

/// What has been gathered so far.
#[derive(Default)]
pub(super) struct Gathered {
    /// Without the buffer of the parameters.
    pub entries: Entries,
    pub parameters: ParameterList,
    offsets: SmallVec<[u32; 4]>,
    /// Each with its resource and element.
    movable: Vec<((usize, u32), MovableUniform)>,
}

impl Binder {
    /// Also gives the objects whose memory the binding keeps alive. `starts` are those of the
    /// fingerprint's uniforms.
    pub(super) fn gather(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        (stage, lookup): (StageInputs<'_>, &Lookup<'_>),
        fingerprinter: &Fingerprinter,
        starts: impl Iterator<Item = u64>,
    ) -> Result<(Binding, Vec<Lifetime>)> {
        let (interface, slots, mut gathered) =
            (stage.interface, lookup.slots(), Gathered::default());
        let journal = scope.open_journal();
        let (layout, parts): (_, Option<TableParts>) =
            match listed(&batch.gpu, scope, stage, &slots)? {
                Some(layout) => {
                    for (placement, slot) in
                        layout.listed.iter().flat_map(|it| &it.slots).zip(&slots)
                    {
                        self.gather_slot(
                            batch,
                            scope,
                            interface,
                            placement.form,
                            slot,
                            &mut gathered,
                        )?;
                        if let Home::Element(length) = placement.home
                            && placement.element + 1 == length.get()
                        {
                            join_last(&mut gathered.entries, length.get() as usize);
                        }
                    }
                    (layout, None)
                }
                None => {
                    let (key, parts) =
                        self.gather_table(batch, scope, stage, &slots, &mut gathered)?;
                    (layouts_of(stage.shader).get(&batch.gpu, interface, &key)?, Some(parts))
                }
            };
        let uses = scope.close_journal(journal);
        let Gathered { mut entries, parameters, offsets, mut movable } = gathered;
        if !parameters.is_empty() {
            entries.insert(0, Entry::Buffer(self.groups.parameters(&batch.gpu, &parameters)?));
        }

        // A table lets go of its other textures by itself.
        let is_owner = |slot: &&Slot| parts.as_ref().is_none_or(|parts| !parts.has_member(slot));
        let owners = slots.iter().filter(is_owner).filter_map(|slot| slot.found.owner());
        let owners = owners.chain(parts.iter().flat_map(TableParts::owners));
        let mut owners = Vec::from_iter(owners.cloned());
        owners.sort_unstable_by_key(Lifetime::id);
        owners.dedup_by_key(|owner| owner.id());

        let host = layout.host(&batch.gpu, interface)?.clone();
        let table = parts.map(|it| it.finish(batch, (&host, &entries), owners.clone()));
        let generation = table.as_ref().and_then(|table| table.generation());
        let group = self.groups.get(batch, host, entries, owners.iter().chain(generation))?;
        let table = table.map(|table| Rc::new(RefCell::new(table.with_group(group.clone()))));

        let uniform = |(slot, start)| match movable.iter().position(|it| it.0 == slot) {
            Some(at) => Uniform::Movable(movable.swap_remove(at).1),
            None => Uniform::Fixed(start),
        };
        let binding = Binding {
            signature: stage.shader.signature(),
            layout,
            offsets,
            uniforms: fingerprinter.uniforms().zip(starts).map(uniform).collect(),
            arrays: ArrayVersions::new(lookup, fingerprinter),
            writes: RefCell::default(),
            uses,
            scope: scope.id().into(),
            source: match table {
                Some(table) => GroupSource::Table(table),
                None => GroupSource::Listed(group),
            },
        };
        Ok((binding, owners))
    }

    /// Adds the bindings of a slot that has its own.
    pub(super) fn gather_slot(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        interface: &Interface,
        form: Form,
        &Slot { resource, element, ref found }: &Slot<'_>,
        gathered: &mut Gathered,
    ) -> Result<()> {
        let writer = (interface.stage, gathered.entries.len());
        let words = |writable: bool| Dummy {
            size: if matches!(form, Form::Storage { cell: Cell::Quad, .. }) {
                16
            } else {
                cell_size(form.atomics())
            },
            writer: writable.then_some(writer),
        };
        let entry = match (form, interface.resources[resource].kind, found) {
            (Form::Uniform { size, dynamic: true, .. }, _, Found::Buffer(range, _))
                if range.size >= size.into()
                    && interface.resources[resource].elements.len() <= SHORT_ARRAY =>
            {
                // Each use says where it reads, so this is none of the binding's lasting uses.
                let range = BufferRange { size: size.next_multiple_of(16).into(), ..range.clone() };
                let GpuSlice { buffer, offset, .. } =
                    scope.without_journal(|it| it.slice(batch, &range, range.size))?;
                batch.will_read(&range);
                let (size, position) = (range.size, gathered.offsets.len());
                let entry = GpuRange { buffer: wgpu::Buffer::clone(&buffer), offset: 0, size };
                gathered.offsets.push(offset as u32);
                gathered
                    .movable
                    .push(((resource, element), MovableUniform { range, buffer, position }));
                Entry::Buffer(entry)
            }
            (Form::Uniform { size, dynamic, .. }, ..) => {
                let range = buffer::uniform(batch, scope, found, size.into())?;
                let dummy = Dummy { size: size.next_multiple_of(16).into(), writer: None };
                let mut range = self.groups.or_dummy(&batch.gpu, range, dummy)?;
                if dynamic {
                    gathered.offsets.push(std::mem::take(&mut range.offset) as u32);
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
}

/// Makes one binding array of the last `count` entries, which are all views or all samplers.
fn join_last(entries: &mut Entries, count: usize) {
    let (mut views, mut samplers) = (Vec::new(), Vec::new());
    for entry in entries.drain(entries.len() - count..) {
        match entry {
            Entry::View(view) => views.push(view),
            Entry::Sampler(sampler) => samplers.push(sampler),
            _ => {}
        }
    }
    entries.push(if views.is_empty() {
        Entry::SamplerArray(samplers.into())
    } else {
        Entry::ViewArray(views.into())
    });
}

/// The layout, if each slot can have bindings of its own.
fn listed(
    gpu: &Gpu,
    scope: &Scope,
    stage: StageInputs<'_>,
    slots: &[Slot<'_>],
) -> Result<Option<Arc<StageLayout>>> {
    let interface = stage.interface;
    // An address may lead into buffers that the interface does not list.
    let is_listed =
        slots.len() == interface.resources.iter().map(|it| it.elements.len()).sum::<usize>();
    if !is_listed || !BindingBudget::new(&gpu.abilities, interface).may_hold(interface) {
        return Ok(None);
    }
    let key = BindingKey::new(interface, &describe::slots(gpu, scope, stage, slots.iter()));
    let layout = layouts_of(stage.shader).get(gpu, interface, &key)?;
    let can_bind = |plan: &Plan| buffer::can_bind_apart(&gpu.abilities, plan, slots);
    Ok(layout.listed.as_ref().is_some_and(can_bind).then_some(layout))
}
