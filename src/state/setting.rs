//! One change to the state block.

use super::*;
use ash::vk;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// They are hashed by their bits.
#[derive(Clone, Copy, Debug)]
pub struct Floats<const N: usize>(pub [f32; N]);

impl<const N: usize> Hash for Floats<N> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.iter().for_each(|float| hasher.write_u32(float.to_bits()));
    }
}

impl Hash for Viewport {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Floats([self.x, self.y, self.width, self.height, self.min_depth, self.max_depth])
            .hash(hasher);
    }
}

impl Hash for DepthBias {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Floats([self.constant, self.clamp, self.slope]).hash(hasher);
    }
}

/// A value for one piece of state. A leading `u32` is a binding, viewport or attachment.
#[derive(Clone, Debug, Hash)]
pub enum Setting {
    VertexInput(Arc<VertexInput>),
    VertexStride(u32, u32),
    Topology(vk::PrimitiveTopology),
    PrimitiveRestart(bool),
    ProvokingVertex(vk::ProvokingVertexModeEXT),
    PatchControlPoints(u32),
    DomainOrigin(vk::TessellationDomainOrigin),
    Captures(bool),
    RasterizationStream(u32),
    Viewport(u32, Viewport),
    Scissor(u32, vk::Rect2D),
    ViewportCount(u32),
    NegativeOneToOne(bool),
    DepthClamp(bool),
    DepthClip(Option<bool>),
    RasterizerDiscard(bool),
    PolygonMode(vk::PolygonMode),
    CullMode(vk::CullModeFlags),
    FrontFace(vk::FrontFace),
    DepthBiasEnable(bool),
    DepthBias(DepthBias),
    LineWidth(Floats<1>),
    LineMode(vk::LineRasterizationModeEXT),
    LineStippleEnable(bool),
    LineStipple(LineStipple),
    Samples(u32),
    SampleMask(u32),
    MinSampleShading(Floats<1>),
    AlphaToCoverage(bool),
    AlphaToOne(bool),
    RepresentativeFragmentTest(bool),
    DepthTest(bool),
    DepthWrite(bool),
    DepthCompare(vk::CompareOp),
    StencilTest(bool),
    StencilOperations(vk::StencilFaceFlags, StencilOperations),
    StencilCompareMask(vk::StencilFaceFlags, u32),
    StencilWriteMask(vk::StencilFaceFlags, u32),
    StencilReference(vk::StencilFaceFlags, u32),
    BlendEnable(u32, bool),
    BlendEquation { attachment: u32, color: BlendEquation, alpha: BlendEquation },
    ColorWriteMask(u32, vk::ColorComponentFlags),
    ColorWriteEnable(u32, bool),
    ColorLocations(super::ColorLocations),
    BlendConstants(Floats<4>),
    LogicOpEnable(bool),
    LogicOp(vk::LogicOp),
    MissingMode(MissingModes, bool),
}

impl Setting {
    pub(super) const GROUPS: usize = 6;

    /// Which binding, viewport, attachment or faces it is for, if there are several.
    pub fn index(&self) -> u32 {
        use Setting::*;
        match *self {
            VertexStride(index, _)
            | Viewport(index, _)
            | Scissor(index, _)
            | BlendEnable(index, _)
            | BlendEquation { attachment: index, .. }
            | ColorWriteMask(index, _)
            | ColorWriteEnable(index, _) => index,
            StencilOperations(faces, _)
            | StencilCompareMask(faces, _)
            | StencilWriteMask(faces, _)
            | StencilReference(faces, _) => faces.as_raw(),
            _ => 0,
        }
    }

    /// Pipelines tend to differ in few of these groups.
    #[inline(always)]
    pub(super) fn group(&self) -> usize {
        use Setting::*;
        match self {
            VertexInput(_) | VertexStride(..) => 0,
            Viewport(..) | Scissor(..) | ViewportCount(_) => 1,
            DepthTest(_) | DepthWrite(_) | DepthCompare(_) | CullMode(_) | FrontFace(_) => 2,
            StencilTest(_)
            | StencilOperations(..)
            | StencilCompareMask(..)
            | StencilWriteMask(..)
            | StencilReference(..) => 3,
            BlendEnable(..)
            | BlendEquation { .. }
            | ColorWriteMask(..)
            | ColorWriteEnable(..)
            | BlendConstants(_) => 4,
            _ => 5,
        }
    }
}
