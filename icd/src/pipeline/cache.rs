//! Pipeline caches.

use crate::guard::guard;
use crate::handle::{Allocator, Handle};
use crate::raw;
use ash::vk;
use std::ffi::c_void;
use vow::stored::PipelineCache;

impl Handle for vk::PipelineCache {
    type Object = PipelineCache;
}

pub unsafe extern "system" fn create(
    _: vk::Device,
    info: *const vk::PipelineCacheCreateInfo,
    allocator: Allocator,
    out: *mut vk::PipelineCache,
) -> vk::Result {
    // SAFETY: the pointers are valid, and the data has its given size.
    guard(|| unsafe {
        let data = raw::bytes((*info).p_initial_data, (*info).initial_data_size);
        Handle::create_at(out, PipelineCache::new(data), allocator)
    })
}

pub unsafe extern "system" fn get_data(
    _: vk::Device,
    cache: vk::PipelineCache,
    size: *mut usize,
    out: *mut c_void,
) -> vk::Result {
    // SAFETY: the cache is live, and gives no more than the `size` bytes that `out` has room for.
    guard(|| unsafe {
        let (data, complete) = cache.get().data(if out.is_null() { usize::MAX } else { *size });
        if !out.is_null() {
            out.cast::<u8>().copy_from_nonoverlapping(data.as_ptr(), data.len());
        }
        size.write(data.len());
        Ok(if complete { vk::Result::SUCCESS } else { vk::Result::INCOMPLETE })
    })
}

pub unsafe extern "system" fn merge(
    _: vk::Device,
    destination: vk::PipelineCache,
    count: u32,
    sources: *const vk::PipelineCache,
) -> vk::Result {
    // SAFETY: the caches are live.
    guard(|| unsafe {
        raw::objects(sources, count).for_each(|source| destination.get().merge(source));
        Ok(())
    })
}
