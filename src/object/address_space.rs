//! The buffers that have a device address.
//!
//! A buffer joins when the application first asks for its address. Allocators flag all their memory
//! as addressable, so the flag would say little about what a shader can reach.

use super::BufferRange;
use parking_lot::Mutex;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

#[derive(Debug, Default)]
pub struct AddressSpace(Mutex<Numbers>);

#[derive(Debug, Default)]
struct Numbers {
    buffers: BTreeMap<u32, BufferRange>,
    /// Taking the least again keeps a shader's table of them short.
    free: BTreeSet<u32>,
}

/// A buffer's place in the address space, until it is dropped.
#[derive(Debug)]
pub struct Address {
    space: Arc<AddressSpace>,
    number: u32,
}

impl AddressSpace {
    pub(super) fn add(self: &Arc<Self>, range: BufferRange) -> Address {
        let Numbers { buffers, free } = &mut *self.0.lock();
        let number = free.pop_first().unwrap_or(buffers.len() as u32 + 1);
        buffers.insert(number, range);
        Address { space: self.clone(), number }
    }

    /// The buffer with this number, as [`crate::shader::ADDRESSED_BUFFERS`] counts them.
    pub fn get(&self, number: u32) -> Option<BufferRange> {
        self.0.lock().buffers.get(&number).cloned()
    }

    pub fn all(&self) -> Vec<(u32, BufferRange)> {
        self.0.lock().buffers.iter().map(|(&number, range)| (number, range.clone())).collect()
    }
}

impl Address {
    pub fn value(&self) -> u64 {
        u64::from(self.number) << 33
    }
}

impl Drop for Address {
    fn drop(&mut self) {
        let Numbers { buffers, free } = &mut *self.space.0.lock();
        buffers.remove(&self.number);
        free.insert(self.number);
    }
}
