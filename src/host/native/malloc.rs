//! Keeps the C library from taking a host's working memory away between frames.

/// Makes glibc keep up to twice this much freed memory in a heap. It is just under the most that
/// glibc will learn from.
const BLOCK: usize = 31 << 20;

/// Lavapipe allocates each frame's primitives anew and frees them afterwards. glibc hands such
/// memory back to the kernel, so a heavy frame spends a third of its time in page faults.
///
/// glibc stops doing so once it has seen one large block freed (mallopt(3), `M_MMAP_THRESHOLD`).
/// Unlike calling `mallopt`, this yields to any tuning that the application has done.
pub(in crate::host) fn keep_freed_memory() {
    // The block is never touched, and failing to get it is harmless.
    let mut block = Vec::<u8>::new();
    if block.try_reserve_exact(BLOCK).is_ok() {
        std::hint::black_box(&mut block);
    }
}
