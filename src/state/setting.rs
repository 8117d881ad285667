//! One change to the state block.

use super::*;
use ash::vk;
use std::sync::Arc;

/// A value for one piece of state. A leading `usize` is a binding, viewport or attachment.
#[derive(Clone, Debug)]
pub enum Setting {
    VertexInput(Arc<VertexInput>),
    VertexStride(usize, u32),
    Topology(vk::PrimitiveTopology),
    PrimitiveRestart(bool),
    ProvokingVertex(vk::ProvokingVertexModeEXT),
    PatchControlPoints(u32),
    DomainOrigin(vk::TessellationDomainOrigin),
    Captures(bool),
    RasterizationStream(u32),
    Viewport(usize, Viewport),
    Scissor(usize, vk::Rect2D),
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
    LineWidth(f32),
    LineMode(vk::LineRasterizationModeEXT),
    LineStippleEnable(bool),
    LineStipple(LineStipple),
    Samples(u32),
    SampleMask(u32),
    MinSampleShading(f32),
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
    BlendEnable(usize, bool),
    BlendEquation { attachment: usize, color: BlendEquation, alpha: BlendEquation },
    ColorWriteMask(usize, vk::ColorComponentFlags),
    ColorWriteEnable(usize, bool),
    ColorLocations(super::ColorLocations),
    BlendConstants([f32; 4]),
    LogicOpEnable(bool),
    LogicOp(vk::LogicOp),
    MissingMode(MissingModes, bool),
}

impl Setting {
    /// Changes `state`, which stays shared with earlier draws if it already holds this value.
    pub fn apply(&self, state: &mut Arc<GraphicsState>) {
        macro_rules! set {
            ($($field:ident).+ $([$index:expr] $(.$member:ident)?)? = $value:expr) => {{
                let value = $value;
                if state.$($field).+$([$index]$(.$member)?)? != value {
                    Arc::make_mut(state).$($field).+$([$index]$(.$member)?)? = value;
                }
            }};
        }
        match *self {
            Self::VertexInput(ref input) => set!(vertex_input = input.clone()),
            Self::VertexStride(binding, stride) => set!(vertex_strides[binding] = stride),
            Self::Topology(topology) => set!(topology = topology),
            Self::PrimitiveRestart(on) => set!(primitive_restart = on),
            Self::ProvokingVertex(mode) => set!(provoking_vertex = mode),
            Self::PatchControlPoints(count) => set!(patch_control_points = count),
            Self::DomainOrigin(origin) => set!(domain_origin = origin),
            Self::Captures(on) => set!(captures = on),
            Self::RasterizationStream(stream) => set!(rasterization_stream = stream),
            Self::Viewport(0, viewport) => set!(viewport = viewport),
            Self::Scissor(0, scissor) => set!(scissor = scissor),
            Self::Viewport(index, viewport) => set_further(state, index, |it| it.0 = viewport),
            Self::Scissor(index, scissor) => set_further(state, index, |it| it.1 = scissor),
            Self::ViewportCount(count) => set!(viewport_count = count.min(MAX_VIEWPORTS as u32)),
            Self::NegativeOneToOne(on) => set!(negative_one_to_one = on),
            Self::DepthClamp(on) => set!(depth_clamp = on),
            Self::DepthClip(on) => set!(depth_clip = on),
            Self::RasterizerDiscard(on) => set!(rasterizer_discard = on),
            Self::PolygonMode(mode) => set!(polygon_mode = mode),
            Self::CullMode(mode) => set!(cull_mode = mode),
            Self::FrontFace(face) => set!(front_face = face),
            Self::DepthBiasEnable(on) => set!(depth_bias_enable = on),
            Self::DepthBias(bias) => set!(depth_bias = bias),
            Self::LineWidth(width) => set!(line_width = width),
            Self::LineMode(mode) => set!(line_mode = mode),
            Self::LineStippleEnable(on) => set!(line_stipple_enable = on),
            Self::LineStipple(stipple) => set!(line_stipple = stipple),
            Self::Samples(samples) => set!(samples = samples),
            Self::SampleMask(mask) => set!(masked_samples = !mask),
            Self::MinSampleShading(share) => set!(min_sample_shading = share),
            Self::AlphaToCoverage(on) => set!(alpha_to_coverage = on),
            Self::AlphaToOne(on) => set!(alpha_to_one = on),
            Self::RepresentativeFragmentTest(on) => set!(representative_fragment_test = on),
            Self::DepthTest(on) => set!(depth_test = on),
            Self::DepthWrite(on) => set!(depth_write = on),
            Self::DepthCompare(compare) => set!(depth_compare = compare),
            Self::StencilTest(on) => set!(stencil_test = on),
            Self::StencilOperations(faces, operations) => {
                each(faces).for_each(|face| set!(stencil[face].operations = operations));
            }
            Self::StencilCompareMask(faces, mask) => {
                each(faces).for_each(|face| set!(stencil[face].compare_mask = mask as u8));
            }
            Self::StencilWriteMask(faces, mask) => {
                each(faces).for_each(|face| set!(stencil[face].write_mask = mask as u8));
            }
            Self::StencilReference(faces, reference) => {
                each(faces).for_each(|face| set!(stencil[face].reference = reference as u8));
            }
            Self::BlendEnable(attachment, on) => set!(blend[attachment].enable = on),
            Self::BlendEquation { attachment, color, alpha } => {
                set!(blend[attachment].color = color);
                set!(blend[attachment].alpha = alpha);
            }
            Self::ColorWriteMask(attachment, mask) => set!(blend[attachment].write_mask = mask),
            Self::ColorWriteEnable(attachment, on) => set!(blend[attachment].writes_disabled = !on),
            Self::ColorLocations(locations) => set!(color_locations = locations),
            Self::BlendConstants(constants) => set!(blend_constants = constants),
            Self::LogicOpEnable(on) => set!(logic_op_enable = on),
            Self::LogicOp(operation) => set!(logic_op = operation),
            Self::MissingMode(modes, true) => set!(missing_modes = state.missing_modes | modes),
            Self::MissingMode(modes, false) => set!(missing_modes = state.missing_modes - modes),
        }
    }
}

fn set_further(
    state: &mut Arc<GraphicsState>,
    index: usize,
    change: impl Fn(&mut (Viewport, vk::Rect2D)),
) {
    let mut pair = state.viewport_and_scissor(index);
    change(&mut pair);
    if index < MAX_VIEWPORTS && pair != state.viewport_and_scissor(index) {
        let further = &mut Arc::make_mut(state).further_viewports;
        further.resize(further.len().max(index), Default::default());
        further[index - 1] = pair;
    }
}

/// The indices into [`GraphicsState::stencil`] that `faces` names.
fn each(faces: vk::StencilFaceFlags) -> impl Iterator<Item = usize> {
    (0..2).filter(move |face| faces.as_raw() & (1 << face) != 0)
}
