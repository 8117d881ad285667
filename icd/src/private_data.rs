//! `VK_EXT_private_data`. Values live in each object's [`Header`], and so die with it.

use crate::guard::{guard, guard_void};
use crate::handle::{Allocator, Handle, Header};
use ash::vk;
use vow::object::Id;

impl Handle for vk::PrivateDataSlot {
    type Object = Id;
}

pub unsafe extern "system" fn create_slot(
    _: vk::Device,
    _: *const vk::PrivateDataSlotCreateInfo,
    allocator: Allocator,
    out: *mut vk::PrivateDataSlot,
) -> vk::Result {
    // SAFETY: the allocator and the output are valid.
    guard(|| unsafe { Handle::create_at(out, Id::unique(), allocator) })
}

pub unsafe extern "system" fn set(
    _: vk::Device,
    _: vk::ObjectType,
    object: u64,
    slot: vk::PrivateDataSlot,
    data: u64,
) -> vk::Result {
    // SAFETY: both handles are live.
    let (header, slot) = unsafe { (Header::of(object), *slot.get()) };
    guard(|| {
        let mut values = header.private_data.lock();
        values.retain(|&(other, _)| other != slot);
        values.push((slot, data));
        Ok(())
    })
}

pub unsafe extern "system" fn get(
    _: vk::Device,
    _: vk::ObjectType,
    object: u64,
    slot: vk::PrivateDataSlot,
    out: *mut u64,
) {
    // SAFETY: both handles are live, and the output is writable.
    guard_void(|| unsafe {
        let values = Header::of(object).private_data.lock();
        out.write(values.iter().find(|value| value.0 == *slot.get()).map_or(0, |value| value.1));
    });
}
