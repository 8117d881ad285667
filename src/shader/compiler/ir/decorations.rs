//! What a module says about a variable, a type or a member.

use rspirv::spirv::{BuiltIn, FPRoundingMode};

use super::FloatRules;
use crate::shader::{Interpolation, Sampling};

/// The decorations that matter to the compiler.
#[derive(Clone, Copy, Default)]
pub struct Decorations {
    pub spec_id: Option<u32>,
    pub built_in: Option<BuiltIn>,
    pub location: Option<u32>,
    pub component: Option<u32>,
    pub index: Option<u32>,
    pub interpolation: Option<Interpolation>,
    pub sampling: Option<Sampling>,
    pub set: Option<u32>,
    pub binding: Option<u32>,
    pub offset: Option<u32>,
    pub array_stride: Option<u32>,
    pub matrix_stride: Option<u32>,
    pub xfb_buffer: Option<u32>,
    pub xfb_stride: Option<u32>,
    pub stream: Option<u32>,
    pub patch: bool,
    pub row_major: bool,
    pub block: bool,
    pub buffer_block: bool,
    pub invariant: bool,
    pub no_contraction: bool,
    pub float_rules: Option<FloatRules>,
    pub rounding: Option<FPRoundingMode>,
    /// `Coherent`, or `Volatile`, which implies it.
    pub coherent: bool,
}
