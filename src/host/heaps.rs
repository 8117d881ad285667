//! How much memory the host has, where it tells. WebGPU does not.

use std::fmt::Debug;

/// The largest block that wgpu shares among resources. Larger ones would leave much of themselves
/// empty beside a few large images.
pub(super) const MAX_SHARED_BLOCK: u64 = 16 << 20;

/// The host's heap for device-local memory, and then its heap for mapped memory.
pub trait HostHeaps: Debug + Send + Sync {
    fn sizes(&self) -> [u64; 2];

    /// Whether both are the same heap.
    fn are_one(&self) -> bool;

    /// The bytes that wgpu holds. This may cost less than [`Self::state`].
    fn held(&self) -> [u64; 2] {
        self.state().map(|heap| heap.used)
    }

    fn state(&self) -> [HeapState; 2];

    /// How many textures have gone to system memory because the card was full.
    fn spills(&self) -> u64 {
        0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct HeapState {
    pub size: u64,
    /// What other programs leave to this one.
    pub budget: u64,
    /// By this program.
    pub used: u64,
}

impl HeapState {
    /// What the application is kept from, so that the driver's scratch buffers, staging buffers
    /// and copies of images find room. Nothing could tell the application if they did not.
    pub fn headroom(&self) -> u64 {
        (self.size / 8).clamp(256 << 20, 1 << 30).min(self.size / 4)
    }
}
