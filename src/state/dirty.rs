//! The flags that say what has changed since the last draw or dispatch.

bitflags::bitflags! {
    /// A [cursor](crate::ir::Cursor) raises the first group as it takes steps. Lowering raises the
    /// others as it finds what follows from those, and clears all once the host has been told.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Dirty: u32 {
        const SHADERS = 1;
        /// State that may call for another host pipeline.
        const PIPELINE_STATE = 1 << 1;
        /// Viewports, the line width and stipple, or the blend constants.
        const RASTER_STATE = 1 << 2;
        const SCISSOR = 1 << 3;
        const VERTEX_BUFFERS = 1 << 4;
        const INDEX_BUFFER = 1 << 5;
        const PUSH_CONSTANTS = 1 << 6;

        /// The active queries, or the formats of the pass.
        const CONTEXT = 1 << 7;
        /// The host's pass has ended, and with it the scope of what was bound.
        const SCOPE = 1 << 8;
        /// Something else has drawn in the host's pass, and left its own state there.
        const PASS_STATE = 1 << 9;
        const FAMILY = 1 << 10;
        /// What a stage's descriptors need declared.
        const BINDING_KEYS = 1 << 11;
        const PROGRAM = 1 << 12;
        const UNIFORMS = 1 << 13;
        const GEOMETRY_GROUP = 1 << 14;

        /// A bit for each set that is another one now.
        const SETS = 0xff << 16;
        /// A bit for each set that has other dynamic offsets.
        const OFFSETS = 0xff << 24;
    }
}

impl Dirty {
    /// `numbers` has a bit for each set.
    #[inline]
    pub const fn of_sets(numbers: u8) -> Self {
        Self::from_bits_retain((numbers as u32) << 16)
    }

    #[inline]
    pub const fn of_offsets(numbers: u8) -> Self {
        Self::from_bits_retain((numbers as u32) << 24)
    }
}
