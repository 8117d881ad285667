//! Peeling, which keeps the order of a draw's primitives in each pixel. `peel.wgsl` explains.

use super::emit;

/// What a subdraw of a peeled draw does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Peel {
    /// Finds how many rounds there have to be.
    Count,
    /// Finds each pixel's primitive for this round.
    Pick,
    /// Draws those.
    Take,
    /// Peels nothing, but counts all fragments in the buffer's first words.
    Tally,
}

impl Peel {
    /// The most primitives that are peeled together. The buffer starts with a claim for each.
    pub const PRIMITIVES: u64 = 1 << 20;

    /// The byte at which the buffer has the number of rounds.
    pub const START: u64 = Self::PRIMITIVES / 8;

    /// Several words share a tally, so that neighbouring fragments do not wait for each other.
    pub const TALLY_BYTES: u64 = 4 * 64;

    pub(super) fn declare(text: &mut String) {
        emit!(text, "const VOW_PEEL_START = {}u;\n{}", Self::START / 4, include_str!("peel.wgsl"));
    }

    /// Follows the rasterisation that sets `coverage`.
    pub(super) fn apply(self, text: &mut String) {
        let statement = match self {
            Self::Count => "vow_peel_count(pixel);",
            Self::Tally => "atomicAdd(&vow_claims[u32(pixel.x + 8.0 * pixel.y) % 64u], 1u);",
            Self::Pick => "vow_peel_pick(pixel, in.tags.x);",
            Self::Take => "coverage = select(0u, coverage, vow_peel_take(pixel, in.tags.x));",
        };
        emit!(text, "    if coverage != 0u {{\n        {statement}\n    }}");
    }
}
