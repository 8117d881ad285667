//! The kernels of a draw that hold no shader of the application's.

use super::plan_kernels;
use super::primitive_stages::{Tessellator, assemble_kernel, capture_kernel};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FixedKernel {
    /// The entry point of that name in [`plan_kernels`].
    Plan(&'static str),
    /// Lists a draw's own primitives.
    Assemble,
    /// Counts the vertices and primitives that the tessellator makes of each patch.
    MeasurePatches(Tessellator),
    /// Lists those primitives.
    ConnectPatches(Tessellator),
    /// Writes one transform feedback buffer.
    Capture,
}

impl FixedKernel {
    pub fn name(self) -> &'static str {
        match self {
            Self::Plan(name) => name,
            Self::Assemble => "assemble",
            Self::MeasurePatches(_) => "measure_patches",
            Self::ConnectPatches(_) => "connect_patches",
            Self::Capture => "capture",
        }
    }

    pub fn wgsl(self) -> String {
        match self {
            Self::Plan(_) => plan_kernels(),
            Self::Assemble => assemble_kernel(),
            Self::MeasurePatches(tessellator) | Self::ConnectPatches(tessellator) => {
                tessellator.kernels()
            }
            Self::Capture => capture_kernel(),
        }
    }
}
