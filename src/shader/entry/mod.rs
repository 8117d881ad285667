//! Entry points, and the emulations that they hold.
//!
//! Each generator wraps a translated body in a complete WGSL module whose entry point is
//! [`ENTRY_POINT`]. Its key holds all that the text depends on; other state reaches the shader
//! through [`Uniforms`].
//!
//! | Bind group | Holds |
//! |---|---|
//! | 0 | The driver's uniforms: binding 0 for the vertex or compute stage, 1 for the fragment stage |
//! | 1, 2 | The resources of the fragment or compute stage, and of the vertex stage or a kernel of the chain |
//! | 3 | Vertices, indices, the draw's plan and the representative test's claims; copies of attachments; saved fragments |

mod assembly;
mod blend;
mod compute;
mod depth;
mod early_tests;
mod fixed_kernel;
mod fragment;
mod half;
mod int64;
mod interpolation;
mod link;
mod logic;
mod multisample;
mod output;
mod packing;
mod peel;
mod preamble;
mod primitive_stages;
mod push_constants;
mod records;
mod rounds;
mod saved_fragments;
mod spill;
mod subgroup;
mod uniforms;
mod vertex;
mod vertex_format;
mod vertex_prepass;

pub use assembly::{Assembly, LineMode, Shape, plan_kernels};
pub use blend::Blend;
pub use compute::{ComputeKey, compute};
pub use depth::{DepthSteps, FragmentBias};
pub use early_tests::{DepthTest, RepeatedTests, StencilTest};
pub use fixed_kernel::FixedKernel;
pub use fragment::{FragmentKey, TALLY_TILES, fragment};
pub use link::{Link, Linkage};
pub use logic::Logic;
pub use output::{FIRST_COLOR_BINDING, Output, Premultiply};
pub use packing::Packing;
pub use peel::Peel;
#[cfg(test)]
pub(super) use preamble::preamble;
pub use primitive_stages::{Job, StageKey, Tessellator, stage_kernel};
pub use push_constants::PushSource;
pub use records::generated_vertices;
pub use saved_fragments::SavedFragments;
pub use uniforms::{AttributeWindow, DrawFlags, Step, Uniforms};
pub use vertex::{Attribute, VertexKey, VertexSource, measure_kernel, vertex};
pub use vertex_format::VertexFormat;
pub use vertex_prepass::store_kernel;

pub const ENTRY_POINT: &str = "vow_entry";

/// What entry points may take out of the host's limits.
pub struct Reserved {
    pub uniform_buffers: u32,
    pub vertex_storage_buffers: u32,
    pub fragment_storage_buffers: u32,
    /// From a fragment shader with early tests, which may have to repeat them.
    pub early_test_textures: u32,
}

pub const RESERVED: Reserved = Reserved {
    uniform_buffers: 1,
    vertex_storage_buffers: 3,
    fragment_storage_buffers: 1,
    early_test_textures: 2,
};

/// Appends a formatted line to a `String`, which cannot fail.
macro_rules! emit {
    ($text:expr, $($format:tt)*) => {{
        use std::fmt::Write as _;
        let _ = writeln!($text, $($format)*);
    }};
}
use emit;

#[cfg(test)]
mod tests;
