//! What the pretending host has been asked to do. The tests include this file too.

/// Totals since the process began, as commands are recorded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Counts {
    pub render_passes: u64,
    /// What passes bring into a tiled GPU's memory, and take out of it.
    pub bytes_loaded: u64,
    pub bytes_stored: u64,
    /// How often the client has been ready to block until the device has done something.
    pub waits: u64,
    pub draws: u64,
    /// Each may make many draws.
    pub indirect_commands: u64,
    pub dispatches: u64,
    pub barriers: u64,
    /// Copy commands of every kind.
    pub copies: u64,
    /// Between buffers.
    pub bytes_copied: u64,
    /// Into, out of and between images.
    pub texels_copied: u64,
    pub shader_modules: u64,
    /// Compute pipelines that were made with a cache.
    pub cached_kernels: u64,
    /// The last subgroup size that a compute pipeline has required.
    pub required_subgroup_size: u64,
    /// The data that caches were made from.
    pub cache_bytes_loaded: u64,
    /// The memory that is allocated now, in all heaps.
    pub bytes_held: u64,
    /// The most that [`Self::bytes_held`] has been.
    pub peak_bytes_held: u64,
    /// The most render passes that were recorded between one submission and the next.
    pub most_unsubmitted_passes: u64,
    /// The most descriptors that live sets have held at once.
    pub peak_descriptors: u64,
}
