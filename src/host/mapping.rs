//! Memory that an application can hold a pointer to.
//!
//! The application may write any byte of it at any time, so no Rust reference to it is ever made.

#![allow(unsafe_code)]

use super::{Gpu, Profile, changed_bytes, platform};
use crate::{Error, Result};
use std::alloc::{self, Layout};
use std::ffi::{c_int, c_void};
use std::ptr::{self, NonNull};

/// `minMemoryMapAlignment`: what every mapped pointer is a multiple of. Zink promises its programs
/// this much, whatever the device says.
pub const MAP_ALIGNMENT: usize = 256;

/// Zeroed bytes on the heap, which cost nothing until they are touched.
pub struct Pages {
    allocation: NonNull<u8>,
    layout: Layout,
    /// Where the aligned bytes start in the allocation.
    start: usize,
}

// SAFETY: the allocation is owned, and is only reached through raw pointers.
unsafe impl Send for Pages {}
// SAFETY: as above. Vulkan obliges the application to keep off bytes that the device is using.
unsafe impl Sync for Pages {}

impl Pages {
    pub fn new(size: u64) -> Result<Self> {
        let exhausted = || Error::out_of_device_memory(format!("no room for {size} mapped bytes"));
        // Asking the allocator for the alignment would make it clear the pages one by one.
        let padded = usize::try_from(size).ok().and_then(|size| size.checked_add(MAP_ALIGNMENT));
        let layout =
            padded.and_then(|size| Layout::array::<u8>(size).ok()).ok_or_else(exhausted)?;
        // SAFETY: the layout is not empty.
        let allocation = unsafe { alloc::alloc_zeroed(layout) };
        let allocation = NonNull::new(allocation).ok_or_else(exhausted)?;
        let start = allocation.addr().get().wrapping_neg() % MAP_ALIGNMENT;
        Ok(Self { allocation, layout, start })
    }

    pub fn pointer(&self) -> NonNull<u8> {
        // SAFETY: `start` is less than the padding.
        unsafe { self.allocation.add(self.start) }
    }

    fn range(&self, offset: usize, size: usize) -> *mut u8 {
        let capacity = self.layout.size() - MAP_ALIGNMENT;
        assert!(offset <= capacity && size <= capacity - offset, "access outside mapped memory");
        self.pointer().as_ptr().wrapping_add(offset)
    }

    /// Takes a snapshot of the bytes at `offset`.
    pub fn read(&self, offset: usize, bytes: &mut [u8]) {
        let source = self.range(offset, bytes.len());
        // SAFETY: the range is inside the allocation, and no reference points into that.
        unsafe { ptr::copy_nonoverlapping(source, bytes.as_mut_ptr(), bytes.len()) }
    }

    /// Whether the bytes at `offset` were `bytes` when they were looked at.
    pub fn holds(&self, offset: usize, bytes: &[u8]) -> bool {
        unsafe extern "C" {
            fn memcmp(a: *const c_void, b: *const c_void, size: usize) -> c_int;
        }
        let own = self.range(offset, bytes.len());
        // SAFETY: both ranges are valid for this many bytes. Every target has `memcmp`, which the
        // standard library itself relies on, and unlike `==` it needs no reference.
        unsafe { memcmp(own.cast(), bytes.as_ptr().cast(), bytes.len()) == 0 }
    }

    /// Writes the bytes of `new` that differ from `old`, and touches no other. `old` becomes `new`.
    pub fn write_changes(&self, offset: usize, old: &mut [u8], new: &[u8]) {
        let destination = self.range(offset, new.len());
        // SAFETY: the range is inside the allocation, and no reference points into that.
        unsafe { changed_bytes::store(destination, old, new) }
    }

    /// The bytes of pages whose pointer was never given out.
    pub fn private_bytes(&mut self) -> &mut [u8] {
        let size = self.layout.size() - MAP_ALIGNMENT;
        // SAFETY: the bytes are initialised, and the borrow of `self` is exclusive. Whoever uses
        // `pointer` does so in unsafe code, and answers for it not overlapping this borrow.
        unsafe { std::slice::from_raw_parts_mut(self.pointer().as_ptr(), size) }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: this is the allocation and the layout from `new`.
        unsafe { alloc::dealloc(self.allocation.as_ptr(), self.layout) }
    }
}

/// A wgpu buffer whose own memory stays mapped and coherent, so that nothing is ever copied.
pub struct SharedBuffer {
    pub buffer: wgpu::Buffer,
    /// Valid while `buffer` lives.
    pub pointer: NonNull<u8>,
}

// SAFETY: the pointer is only handed on, and a Vulkan mapping belongs to no thread.
unsafe impl Send for SharedBuffer {}
// SAFETY: as above.
unsafe impl Sync for SharedBuffer {}

impl SharedBuffer {
    /// `None` if the host or the profile does not allow it.
    pub fn new(gpu: &Gpu, size: u64) -> Result<Option<Self>> {
        match gpu.abilities.profile {
            Profile::Native => {
                gpu.for_application(size, || platform::shared_buffer(&gpu.device, size))
            }
            Profile::WebGpu => Ok(None),
        }
    }

    /// A zeroed buffer in system memory, if the host can have one.
    pub(super) fn zeroed(gpu: &Gpu, size: u64) -> Option<wgpu::Buffer> {
        let Self { buffer, pointer } = platform::shared_buffer(&gpu.device, size.max(4)).ok()??;
        // SAFETY: the mapping is new, and at least this long.
        unsafe { pointer.write_bytes(0, size as usize) };
        Some(buffer)
    }
}
