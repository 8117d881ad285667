//! Makes a Vulkan host's occlusion queries precise, which wgpu never asks for.

#![allow(unsafe_code)]

use ash::vk;
use std::sync::OnceLock;

/// A command buffer does not say which driver it is from, so each driver's `vkCmdBeginQuery` has a
/// wrapper of its own.
const WRAPPERS: [vk::PFN_vkCmdBeginQuery; 4] = [begin::<0>, begin::<1>, begin::<2>, begin::<3>];

static WRAPPED: [OnceLock<vk::PFN_vkCmdBeginQuery>; WRAPPERS.len()] =
    [const { OnceLock::new() }; WRAPPERS.len()];

/// `real` with the flag always set, unless the process has used too many drivers.
///
/// Vow begins no query of the host's but occlusion queries, which are the ones that may have it.
pub fn wrap(real: vk::PFN_vkCmdBeginQuery) -> Option<vk::PFN_vkCmdBeginQuery> {
    let is_taken_by_it =
        |slot: &OnceLock<_>| std::ptr::fn_addr_eq(*slot.get_or_init(|| real), real);
    WRAPPED.iter().position(is_taken_by_it).map(|slot| WRAPPERS[slot])
}

unsafe extern "system" fn begin<const SLOT: usize>(
    commands: vk::CommandBuffer,
    pool: vk::QueryPool,
    query: u32,
    flags: vk::QueryControlFlags,
) {
    if let Some(real) = WRAPPED[SLOT].get() {
        // SAFETY: the caller's arguments go to the function that they were meant for, and only
        // devices with `occlusionQueryPrecise` are given a wrapper.
        unsafe { real(commands, pool, query, flags | vk::QueryControlFlags::PRECISE) }
    }
}
