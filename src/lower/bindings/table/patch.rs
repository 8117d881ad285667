//! Changes a kept table element by element, as its sets are written.

use super::Identity;
use super::kept::{Member, Place, TextureTable};
use super::pool::{is_flat, layer_class};
use crate::Result;
use crate::lower::bindings::group::{Entry, small_buffer};
use crate::lower::bindings::lookup::{Found, Slot};
use crate::lower::bindings::{Binder, Scope, StageInputs, describe};
use crate::lower::{Batch, GpuRange};
use crate::object::ImageView;
use crate::shader::ResourceKind;
use crate::shader::resource::{ENTRY_CASE, ENTRY_PLACE, Form, Parameters, SlotKey, TextureKey};
use crate::shader::resource::{ENTRY_SWIZZLE, swizzles_by_entry};
use std::collections::BTreeMap;
use std::sync::Arc;

impl Binder {
    /// Says whether every one of the `changed` slots could be taken in. A table with any other
    /// change needs other bindings or other code, and has to be gathered anew.
    pub(in crate::lower::bindings) fn patch_table(
        &mut self,
        batch: &mut Batch,
        scope: &Scope,
        stage: StageInputs<'_>,
        table: &mut TextureTable,
        changed: &[Slot<'_>],
    ) -> Result<bool> {
        let mut entries = BTreeMap::new();
        for slot in changed {
            let position = table.parts.positions[slot.resource].position(slot.element);
            let name = Identity::of(&slot.found).map(|identity| (slot.resource, identity));
            let known = match (name.and_then(|it| table.parts.known.get(&it)), &slot.found) {
                (Some(&known), _) => Some(known),
                (None, Found::View(view)) => {
                    self.add_texture(batch, scope, stage, table, slot, view)?
                }
                _ => None,
            };
            let Some((entry, member)) = known else { return Ok(false) };
            let members = table.parts.members.len();
            match member {
                Some(member) => table.parts.hold(position, member),
                None => _ = table.parts.holders.remove(&position).map(|it| table.parts.release(it)),
            }
            if table.parts.members.len() < members && table.generation().is_some() {
                table.outdate_group();
            }
            entries.insert(position, entry);
        }
        write_entries(batch, table, &entries)?;
        Ok(true)
    }

    /// Gives a new texture a free place in one of the table's arrays, if one has its case.
    fn add_texture(
        &mut self,
        batch: &mut Batch,
        scope: &Scope,
        stage: StageInputs<'_>,
        table: &mut TextureTable,
        slot: &Slot<'_>,
        view: &Arc<ImageView>,
    ) -> Result<Option<(Parameters, Option<usize>)>> {
        let (resource, kind) = (slot.resource, stage.interface.resources[slot.resource].kind);
        let (Some(mut key), ResourceKind::Image(ty)) =
            (texture_key(batch, scope, stage, table, slot), kind)
        else {
            return Ok(None);
        };
        let swizzle =
            if swizzles_by_entry(stage.interface, resource) { key.take_swizzle() } else { 0 };
        let form =
            Form::new(&batch.gpu.abilities, stage.interface, resource, SlotKey::Texture(key))?;
        let source = self.views.source(batch, None, ty, form, &slot.found)?;
        let class = layer_class(view, ty, key).filter(|_| is_flat(ty));
        let parts = &mut table.parts;
        let placed = parts.open_cases.iter().find_map(|(case, number, place)| {
            let SlotKey::Texture(open) = case.key else { return None };
            if case.resource != resource
                || (TextureKey { layered: false, array_order: None, ..open }) != key
            {
                return None;
            }
            let (index, place) = match place {
                &Place::Element(array, _) => {
                    let index = parts.arrays[array].free_places.pop()?;
                    parts.arrays[array].views[index as usize] = source.view.clone();
                    (index, Place::Element(array, index))
                }
                Place::Layer(array) if array.class == class => {
                    (array.layer_of(batch, &source)?, place.clone())
                }
                _ => return None,
            };
            let mut entry = Parameters::default();
            (entry[ENTRY_PLACE], entry[ENTRY_CASE], entry[ENTRY_SWIZZLE]) =
                (index, *number, swizzle);
            Some((entry, place))
        });
        let Some((entry, place)) = placed else { return Ok(None) };
        let (is_bound, name) =
            (matches!(place, Place::Element(..)), (resource, Identity::View(view.id)));
        let mut member = Member::new(view.clone(), (ty, form), place);
        member.names.push(name);
        let known = (entry, Some(parts.add_member(member)));
        parts.known.insert(name, known);
        if is_bound {
            table.outdate_group();
        }
        Ok(Some(known))
    }
}

/// How the texture of `slot` has to be read with any of the table's samplers.
fn texture_key(
    batch: &Batch,
    scope: &Scope,
    stage: StageInputs<'_>,
    table: &TextureTable,
    slot: &Slot<'_>,
) -> Option<TextureKey> {
    let samplers = Vec::from_iter(table.parts.samplers.iter().map(|(resource, state)| Slot {
        resource: *resource,
        element: 0,
        found: state.as_ref().map_or(Found::Nothing, Found::Sampler),
    }));
    let (before, after) =
        samplers.split_at(samplers.partition_point(|it| it.resource < slot.resource));
    let slots = before.iter().chain([slot]).chain(after);
    let mut counts = vec![0; stage.interface.resources.len()];
    slots.clone().for_each(|slot| counts[slot.resource] += 1);
    let described = describe::slots(&batch.gpu, scope, stage, slots);
    match SlotKey::of_distinct(stage.interface, &counts, &described)[before.len()] {
        SlotKey::Texture(key) => Some(key),
        _ => None,
    }
}

/// Writes entries by their positions. Earlier work that still uses the table does not use these.
fn write_entries(
    batch: &mut Batch,
    table: &mut TextureTable,
    entries: &BTreeMap<u32, Parameters>,
) -> Result<()> {
    let (false, Some(Entry::Buffer(mut own))) =
        (entries.is_empty(), table.entries.first().cloned())
    else {
        return Ok(());
    };
    if !std::mem::replace(&mut table.has_own_parameters, true) {
        let buffer = small_buffer(&batch.gpu, "table", own.size)?;
        let shared =
            GpuRange { buffer: std::mem::replace(&mut own.buffer, buffer.handle()), ..own };
        batch.copy(&shared, &own);
        table.entries[0] = Entry::Buffer(own.clone());
        table.buffers.push(buffer);
        table.outdate_group();
    }
    let entries = Vec::from_iter(entries);
    for row in entries.chunk_by(|(earlier, _), (later, _)| **earlier + 1 == **later) {
        let values = Vec::from_iter(row.iter().map(|(_, entry)| **entry));
        let offset = u64::from(*row[0].0) * size_of::<Parameters>() as u64;
        let values = batch.constants(bytemuck::cast_slice(&values))?;
        batch.copy(&values, &GpuRange { offset, ..own.clone() });
    }
    Ok(())
}
