//! Every piece of fixed-function state that a draw can depend on.

use ash::vk;
use std::sync::Arc;

pub const MAX_COLOR_ATTACHMENTS: usize = 8;
pub const MAX_VERTEX_BINDINGS: usize = 32;
pub const MAX_VERTEX_ATTRIBUTES: usize = 32;
pub const MAX_DESCRIPTOR_SETS: usize = 8;
/// With a byte of an inline uniform block counted as one.
pub const MAX_PER_SET_DESCRIPTORS: u32 = 1 << 20;
pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_PUSH_CONSTANT_SIZE: usize = 256;

/// The state as the application last left it. State that a draw ignores may hold anything.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GraphicsState {
    pub vertex_input: Arc<VertexInput>,
    pub vertex_strides: [u32; MAX_VERTEX_BINDINGS],
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    pub provoking_vertex: vk::ProvokingVertexModeEXT,
    pub patch_control_points: u32,
    pub domain_origin: vk::TessellationDomainOrigin,
    /// Transform feedback is active.
    pub captures: bool,
    pub rasterization_stream: u32,

    pub viewport: Viewport,
    pub scissor: vk::Rect2D,
    /// Those from index 1 on, as far as they were ever set.
    pub further_viewports: Vec<(Viewport, vk::Rect2D)>,
    pub viewport_count: u32,
    pub negative_one_to_one: bool,
    pub depth_clamp: bool,
    /// `None` clips exactly when depth is not clamped.
    pub depth_clip: Option<bool>,

    pub rasterizer_discard: bool,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub depth_bias_enable: bool,
    pub depth_bias: DepthBias,

    pub line_width: f32,
    pub line_mode: vk::LineRasterizationModeEXT,
    pub line_stipple_enable: bool,
    pub line_stipple: LineStipple,

    /// 0 until it is set, which counts as 1.
    pub samples: u32,
    /// The samples that the sample mask removes.
    pub masked_samples: u32,
    /// The least share of samples to shade apart: 0 if sample shading is off.
    pub min_sample_shading: f32,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub representative_fragment_test: bool,

    pub depth_test: bool,
    pub depth_write: bool,
    pub depth_compare: vk::CompareOp,
    pub stencil_test: bool,
    /// Front, then back.
    pub stencil: [StencilFace; 2],

    pub blend: [AttachmentBlend; MAX_COLOR_ATTACHMENTS],
    pub color_locations: ColorLocations,
    pub blend_constants: [f32; 4],
    pub logic_op_enable: bool,
    pub logic_op: vk::LogicOp,
}

impl GraphicsState {
    pub fn viewport_and_scissor(&self, index: usize) -> (Viewport, vk::Rect2D) {
        match index.checked_sub(1) {
            None => (self.viewport, self.scissor),
            Some(further) => self.further_viewports.get(further).copied().unwrap_or_default(),
        }
    }

    pub fn provokes_last(&self) -> bool {
        self.provoking_vertex == vk::ProvokingVertexModeEXT::LAST_VERTEX
    }
}

bitflags::bitflags! {
    /// Modes that Vow lacks, but that commands and pipelines can still name.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct MissingModes: u8 {
        const DEPTH_BOUNDS_TEST = 1;
        const SAMPLE_LOCATIONS = 1 << 2;
        const VIEWPORT_W_SCALING = 1 << 3;
        const COVERAGE_TO_COLOR = 1 << 4;
        const COVERAGE_MODULATION_TABLE = 1 << 5;
        const SHADING_RATE_IMAGE = 1 << 6;
    }
}

/// The attributes, and which bindings advance per instance. Strides are state of their own.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct VertexInput {
    pub attributes: Vec<VertexAttribute>,
    /// One bit for each binding.
    pub per_instance: u32,
    /// Each binding that has a divisor, with that.
    pub divisors: Vec<(u32, u32)>,
}

impl VertexInput {
    /// How many instances share an element of `binding`, where 0 is all; `None` if it is per vertex.
    pub fn divisor(&self, binding: u32) -> Option<u32> {
        let given = self.divisors.iter().find(|it| it.0 == binding);
        (self.per_instance & (1 << binding) != 0).then(|| given.map_or(1, |it| it.1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexAttribute {
    pub location: u32,
    pub binding: u32,
    pub format: vk::Format,
    pub offset: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Viewport {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
    pub min_depth: f32,
    pub max_depth: f32,
}

impl From<vk::Viewport> for Viewport {
    fn from(vk::Viewport { x, y, width, height, min_depth, max_depth }: vk::Viewport) -> Self {
        Self { x, y, width, height, min_depth, max_depth }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DepthBias {
    pub constant: f32,
    pub clamp: f32,
    pub slope: f32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LineStipple {
    pub factor: u32,
    pub pattern: u16,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StencilFace {
    pub operations: StencilOperations,
    pub compare_mask: u8,
    pub write_mask: u8,
    pub reference: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct StencilOperations {
    pub fail: vk::StencilOp,
    pub pass: vk::StencilOp,
    pub depth_fail: vk::StencilOp,
    pub compare: vk::CompareOp,
}

/// The location of the fragment shader's output that each colour attachment takes, if any.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColorLocations(pub [Option<u8>; MAX_COLOR_ATTACHMENTS]);

impl Default for ColorLocations {
    fn default() -> Self {
        Self(std::array::from_fn(|attachment| Some(attachment as u8)))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AttachmentBlend {
    pub enable: bool,
    pub color: BlendEquation,
    pub alpha: BlendEquation,
    pub write_mask: vk::ColorComponentFlags,
    /// Colour write enable is off.
    pub writes_disabled: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlendEquation {
    pub source: vk::BlendFactor,
    pub destination: vk::BlendFactor,
    pub operation: vk::BlendOp,
}
