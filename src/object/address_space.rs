//! The buffers that have a device address.
//!
//! A buffer joins when the application first asks for its address. Allocators flag all their memory
//! as addressable, so the flag would say little about what a shader can reach.

use super::{BUFFER_ALIGNMENT, BufferRange, Id};
use crate::shader::{REGION_BITS, spread};
use parking_lot::Mutex;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeBounds;
use std::sync::Arc;

#[derive(Debug, Default)]
pub struct AddressSpace {
    regions: Mutex<Regions>,
    /// Set if the buffers are the resident blocks of another space.
    pub block_map: Option<BufferRange>,
}

#[derive(Debug, Default)]
struct Regions {
    buffers: BTreeMap<u32, BufferRange>,
    /// Numbers. Taking the least again keeps a shader's table of them short.
    free: BTreeSet<u32>,
    sizes: AddressedSizes,
    /// New with each change.
    version: Option<Id>,
}

/// Bounds on the bytes that it takes to bind the buffers.
#[derive(Clone, Copy, Debug, Default)]
pub struct AddressedSizes {
    pub total: u64,
    pub largest: u64,
}

/// A buffer's place in the address space, until it is dropped.
#[derive(Debug)]
pub struct Address {
    space: Arc<AddressSpace>,
    region: u32,
}

impl AddressSpace {
    /// A space whose buffers are `blocks`, numbered from 1.
    pub fn of_blocks(blocks: &[BufferRange], block_map: BufferRange) -> Self {
        let mut regions = Regions::default();
        blocks.iter().for_each(|block| _ = regions.add(block.clone()));
        Self { regions: Mutex::new(regions), block_map: Some(block_map) }
    }

    pub(super) fn add(self: &Arc<Self>, range: BufferRange) -> Address {
        Address { space: self.clone(), region: self.regions.lock().add(range) }
    }

    pub fn get(&self, region: u32) -> Option<BufferRange> {
        self.regions.lock().buffers.get(&region).cloned()
    }

    /// The buffers in `regions`, each with its own.
    pub fn within(&self, regions: impl RangeBounds<u32>) -> Vec<(u32, BufferRange)> {
        let all = self.regions.lock();
        all.buffers.range(regions).map(|(&region, range)| (region, range.clone())).collect()
    }

    /// Equal only for equal contents, even of different spaces.
    pub fn version(&self) -> u64 {
        self.regions.lock().version.get_or_insert_with(Id::unique).to_owned().into()
    }

    pub fn sizes(&self) -> AddressedSizes {
        self.regions.lock().sizes
    }
}

impl Regions {
    fn add(&mut self, range: BufferRange) -> u32 {
        let region = spread(self.free.pop_first().unwrap_or(self.buffers.len() as u32 + 1));
        self.sizes.total += bound_size(&range);
        self.sizes.largest = self.sizes.largest.max(bound_size(&range));
        self.buffers.insert(region, range);
        self.version = None;
        region
    }
}

fn bound_size(range: &BufferRange) -> u64 {
    range.size.next_multiple_of(BUFFER_ALIGNMENT)
}

impl Address {
    pub fn value(&self) -> u64 {
        u64::from(self.region) << REGION_BITS
    }
}

impl Drop for Address {
    fn drop(&mut self) {
        let Regions { buffers, free, sizes, version } = &mut *self.space.regions.lock();
        *version = None;
        sizes.total -= buffers.remove(&self.region).as_ref().map_or(0, bound_size);
        free.insert(spread(self.region));
    }
}
