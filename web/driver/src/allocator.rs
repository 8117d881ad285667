//! Allocates from the program's heap. Rust's own allocator would grow the memory, all of which the
//! program's `sbrk` takes to be its own.

use std::alloc::{GlobalAlloc, Layout};
use std::sync::OnceLock;

/// The functions of the program's C library.
#[repr(C)]
pub struct Heap {
    malloc: unsafe extern "C" fn(usize) -> *mut u8,
    memalign: unsafe extern "C" fn(usize, usize) -> *mut u8,
    realloc: unsafe extern "C" fn(*mut u8, usize) -> *mut u8,
    free: unsafe extern "C" fn(*mut u8),
}

/// What every allocator of Emscripten's gives unasked.
const MALLOC_ALIGNMENT: usize = 8;

struct ProgramAllocator(OnceLock<&'static Heap>);

#[global_allocator]
static ALLOCATOR: ProgramAllocator = ProgramAllocator(OnceLock::new());

/// Every allocation before this fails.
pub fn adopt(heap: &'static Heap) {
    ALLOCATOR.0.get_or_init(|| heap);
}

// SAFETY: the C library's functions keep the same contract, given the alignments that they get.
unsafe impl GlobalAlloc for ProgramAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(heap) = self.0.get() else { return std::ptr::null_mut() };
        // SAFETY: a layout's alignment is a power of two.
        unsafe {
            match layout.align() {
                ..=MALLOC_ALIGNMENT => (heap.malloc)(layout.size()),
                alignment => (heap.memalign)(alignment, layout.size()),
            }
        }
    }

    /// Memory that has just been grown is zero already, and is not resident until it is written.
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        static ZEROS: [u8; 4096] = [0; _];
        // SAFETY: the memory is new and has this size, and any bytes that the C library gives are
        // initialised as far as this module can tell.
        unsafe {
            let memory = self.alloc(layout);
            if !memory.is_null() {
                let pages =
                    std::slice::from_raw_parts_mut(memory, layout.size()).chunks_mut(ZEROS.len());
                pages.filter(|page| **page != ZEROS[..page.len()]).for_each(|page| page.fill(0));
            }
            memory
        }
    }

    unsafe fn dealloc(&self, memory: *mut u8, _: Layout) {
        // SAFETY: the memory came from this heap.
        self.0.get().inspect(|heap| unsafe { (heap.free)(memory) });
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the memory came from this heap with `layout`, and the new size suits it.
        unsafe {
            if let Some(heap) = self.0.get().filter(|_| layout.align() <= MALLOC_ALIGNMENT) {
                return (heap.realloc)(memory, size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(memory, size.min(layout.size()));
                self.dealloc(memory, layout);
            }
            moved
        }
    }
}
