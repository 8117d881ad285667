//! What a device address means, to shaders and to the driver alike.
//!
//! The address space is cut into *regions* of 8 GiB, and a buffer lies at the start of one. The gap
//! lets a pointer stray 4 GiB before its buffer and still name it. Buffers are *numbered* from 1
//! without gaps, which keeps tables of them short, while their regions are spread far apart, so that
//! an offset from one buffer seldom reaches another.

use super::{
    Behaviour, BufferAccess, BufferOperation, Interface, Resource, ResourceKind, Translation,
};
use serde::{Deserialize, Serialize};

/// The set and binding of the storage buffers that device addresses lead into.
///
/// An accessor of these takes the address's `region: u32` before its other parameters.
pub const ADDRESSED_BUFFERS: (u32, u32) = (u32::MAX, 0);

/// The set and binding of the storage buffer that says which blocks are [resident](AddressReach::OnDemand).
///
/// It starts with the count of buffer numbers. For each of them, and for one more, there follows the
/// position of its first block's word. That word is [`ABSENT_BLOCK`], [`WANTED_BLOCK`], or the
/// number under which the block is bound as a buffer of its own.
pub const BLOCK_MAP: (u32, u32) = (u32::MAX, 1);

pub const ADDRESS_BLOCK_SIZE: u64 = 64 << 10;
pub const ABSENT_BLOCK: u32 = 0;
/// A shader has tried to access the block.
pub const WANTED_BLOCK: u32 = u32::MAX;

pub const REGION_BITS: u32 = 33;

/// Spreading no more bits keeps the first 16,383 buffers below 2⁴⁷, as pointers of a processor are.
pub const SPREAD_BITS: u32 = 14;

/// The region of the buffer with this number, and equally the number of the buffer in this region.
pub fn spread(number: u32) -> u32 {
    (number >> SPREAD_BITS << SPREAD_BITS) | (number.reverse_bits() >> (u32::BITS - SPREAD_BITS))
}

/// Which buffers a stage's device addresses can lead into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum AddressReach {
    /// Those in the regions that its pushed indices name, and in so many regions on either side.
    Pushed {
        margin: u32,
    },
    Any,
    /// Any, but only the blocks that it has asked for in the [`BLOCK_MAP`] are bound.
    OnDemand,
}

impl Default for AddressReach {
    fn default() -> Self {
        Self::Pushed { margin: 0 }
    }
}

impl Translation {
    /// The same shader, with its addressed memory bound [on demand](AddressReach::OnDemand).
    pub fn on_demand(&self) -> Self {
        let mut interface = self.interface.clone();
        let Interface { resources, buffer_operations, .. } = &mut interface;
        for resource in resources.iter_mut().filter(|resource| resource.is_addressed()) {
            resource.elements = vec![0];
        }
        let buffer = resources.len();
        resources.push(Resource::new(BLOCK_MAP, vec![0], ResourceKind::storage_buffer(true)));
        let accesses = [BufferAccess::Load(1), BufferAccess::Store(1)];
        buffer_operations.extend(accesses.map(|access| BufferOperation {
            buffer,
            element: Some(0),
            access,
        }));
        interface.address_reach = AddressReach::OnDemand;
        interface.behaviour |= Behaviour::SIDE_EFFECTS;
        // Every load now depends on a buffer that invocations write, and so is not uniform.
        let body = self.portable_body.as_ref().unwrap_or(&self.body).clone();
        Self { resumable_body: self.resumable_body.clone(), ..Self::new(interface, body) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spreading_undoes_itself_and_keeps_early_buffers_apart() {
        assert!((0..1 << 16).all(|number| spread(spread(number)) == number));
        assert!((0..256).all(|number| spread(number).is_multiple_of(64)));
    }
}
