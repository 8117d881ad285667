//! The driver's uniforms of the last draw or dispatch. Equal ones are not uploaded again.

use super::bindings::BoundGroup;
use super::driver_groups::DriverGroups;
use super::{Batch, GpuSlice};
use crate::host::Gpu;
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
    /// With the buffers that it was made for.
    group: Option<(BoundGroup, [Option<Rc<wgpu::Buffer>>; 2])>,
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
        self.next.clear();
        fill(&mut self.next);
        let last = &mut self.last[slot as usize];
        last.bytes.clear();
        Ok(last.place.insert(batch.variable_slice(&self.next)?))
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
        self.group = None;
    }
}
