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
    /// Makes their table too, where all are sure to fit.
    TabulatePatches(Tessellator),
    /// Lists those primitives.
    ConnectPatches(Tessellator),
    /// Counts the primitives of a list, and finds them room in the transform feedback buffers.
    Reserve,
    /// Writes one transform feedback buffer.
    Capture,
    /// Writes the arguments of indirect commands that depend on a word of memory.
    Gate,
}

impl FixedKernel {
    pub fn name(self) -> &'static str {
        match self {
            Self::Plan(name) => name,
            Self::Assemble => "assemble",
            Self::MeasurePatches(_) => "measure_patches",
            Self::ConnectPatches(_) => "connect_patches",
            Self::TabulatePatches(_) => "tabulate_patches",
            Self::Reserve => "reserve",
            Self::Capture => "capture",
            Self::Gate => "gate_arguments",
        }
    }

    pub fn wgsl(self) -> String {
        match self {
            Self::Plan(_) => plan_kernels(),
            Self::Assemble => assemble_kernel(),
            Self::MeasurePatches(tessellator)
            | Self::TabulatePatches(tessellator)
            | Self::ConnectPatches(tessellator) => tessellator.kernels(),
            Self::Reserve | Self::Capture => capture_kernel(),
            Self::Gate => include_str!("gate.wgsl").into(),
        }
    }
}
