//! The driver's uniforms of the last draw or dispatch. Equal ones are not uploaded again.

use super::bindings::BoundGroup;
use super::driver_groups::{DriverGroups, append_uniforms};
use super::{Batch, GpuSlice};
use crate::host::Gpu;
use crate::shader::entry::Uniforms;
use crate::{Error, Result};
use std::rc::Rc;

/// A binding of group 0.
#[derive(Clone, Copy)]
pub enum UniformSlot {
    VertexOrCompute,
    Fragment,
}

/// What each slot was last given in this batch.
#[derive(Default)]
pub struct UniformUploads {
    last: [Upload; 2],
    next: Vec<u8>,
    /// Set while both slots hold a table of push constants that can take more rows.
    table: Option<Table>,
    /// With the buffers that it was made for.
    group: Option<(BoundGroup, [Option<Rc<wgpu::Buffer>>; 2])>,
}

struct Table {
    place: GpuSlice,
    last_row: u32,
}

#[derive(Default)]
struct Upload {
    bytes: Vec<u8>,
    place: Option<GpuSlice>,
}

impl Upload {
    fn place_of(&self, bytes: &[u8]) -> Option<&GpuSlice> {
        self.place.as_ref().filter(|_| self.bytes.starts_with(bytes))
    }
}

impl UniformUploads {
    /// Gives `slot` the bytes that `fill` appends.
    #[inline]
    pub fn set(
        &mut self,
        batch: &mut Batch,
        slot: UniformSlot,
        fill: impl FnOnce(&mut Vec<u8>),
    ) -> Result<()> {
        self.table = None;
        self.next.clear();
        fill(&mut self.next);
        if self.last[slot as usize].place_of(&self.next).is_none() {
            let shared = self.last[1 - slot as usize].place_of(&self.next).cloned();
            let last = &mut self.last[slot as usize];
            last.place = Some(shared.map_or_else(|| batch.constant_slice(&self.next), Ok)?);
            std::mem::swap(&mut last.bytes, &mut self.next);
        }
        Ok(())
    }

    /// The same in a place that nothing else will take for its own, so that the device may change it.
    pub fn set_apart(
        &mut self,
        batch: &mut Batch,
        slot: UniformSlot,
        fill: impl FnOnce(&mut Vec<u8>),
    ) -> Result<&GpuSlice> {
        self.table = None;
        self.next.clear();
        fill(&mut self.next);
        let last = &mut self.last[slot as usize];
        last.bytes.clear();
        Ok(last.place.insert(batch.variable_slice(&self.next)?))
    }

    /// Gives both slots these `uniforms` and a row of push constants, which others may follow if
    /// the table `has_more`.
    pub fn begin_table(
        &mut self,
        batch: &mut Batch,
        uniforms: &Uniforms,
        first_row: &[u8],
        has_more: bool,
    ) -> Result<()> {
        let fill = |bytes: &mut Vec<u8>| append_uniforms(bytes, uniforms, first_row);
        if has_more {
            // An equal start may have other rows after it.
            self.last.iter_mut().for_each(|last| last.place = None);
        }
        self.set(batch, UniformSlot::VertexOrCompute, fill)?;
        self.set(batch, UniformSlot::Fragment, fill)?;
        let place = self.last[0].place.as_ref().filter(|_| has_more);
        self.table = place.map(|place| Table { place: place.clone(), last_row: 0 });
        Ok(())
    }

    /// Returns its number, or `None` if no table can take it.
    #[inline(always)]
    pub fn add_row(&mut self, batch: &mut Batch, row: &[u8]) -> Option<u32> {
        let Table { place, last_row } = self.table.as_mut()?;
        let fits = place.size as usize + row.len() <= Uniforms::END_OF_ROWS;
        (fits && batch.extend_constants(place, row)).then(|| {
            *last_row += 1;
            *last_row
        })
    }

    #[inline(always)]
    pub fn last_row(&self) -> Option<u32> {
        Some(self.table.as_ref()?.last_row)
    }

    /// Makes group 0 of what has been set.
    #[inline]
    pub fn bind(
        &mut self,
        gpu: &Gpu,
        groups: &mut DriverGroups,
        has_fragment: bool,
    ) -> Result<&BoundGroup> {
        let unset = || Error::device_lost("the driver's uniforms were not uploaded");
        let first = self.last[0].place.as_ref().ok_or_else(unset)?;
        let fragment = self.last[1].place.as_ref().filter(|_| has_fragment);
        let buffers = [Some(&first.buffer), fragment.map(|it| &it.buffer)];
        self.group.take_if(|(_, [first, fragment])| [first.as_ref(), fragment.as_ref()] != buffers);
        let (group, _) = match &mut self.group {
            Some(bound) => bound,
            empty => {
                let group = groups.uniforms(gpu, first, fragment)?;
                empty.insert((group, buffers.map(|it| it.cloned())))
            }
        };
        for (offset, place) in group.offsets.iter_mut().zip([first].into_iter().chain(fragment)) {
            *offset = place.offset as u32;
        }
        Ok(group)
    }

    /// What [`Self::bind`] gave last.
    pub fn group(&self) -> Option<&BoundGroup> {
        self.group.as_ref().map(|(group, _)| group)
    }

    /// Call it after each submission, which uploads do not outlast.
    pub fn forget(&mut self) {
        self.last.iter_mut().for_each(|last| last.place = None);
        (self.group, self.table) = (None, None);
    }
}
