//! The driver's own uniforms: the state that never compiles anything.

use crate::state::{MAX_PUSH_CONSTANT_SIZE, MAX_VERTEX_ATTRIBUTES};
use bytemuck::{Pod, Zeroable};

/// The start of `VowUniforms` in `uniforms.wgsl`, which explains each field.
///
/// The push constants follow it, and then an [`AttributeWindow`] for each pulled attribute.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Uniforms {
    pub viewport_scale: [f32; 2],
    pub viewport_centre: [f32; 2],
    pub depth_transform: [f32; 2],
    pub depth_bounds: [f32; 2],
    pub blend_constants: [f32; 4],
    pub target_size: [f32; 2],
    pub line_width: f32,
    pub depth_slope_factor: f32,
    pub count: u32,
    pub instances: u32,
    pub first: u32,
    pub vertex_offset: i32,
    pub first_instance: u32,
    pub draw_index: u32,
    pub layer: u32,
    pub flags: DrawFlags,
    pub stipple_factor: u32,
    pub stipple_pattern: u32,
    pub index_start: u32,
    pub index_limit: u32,
    pub index_width: u32,
    pub primitive_vertices: u32,
    pub primitive_step: u32,
    pub primitive_corners: u32,
    pub base_workgroup: [u32; 3],
    pub scissor_start: [u16; 2],
    pub skipped_vertices: u32,
    pub skipped_instances: u32,
    pub carry: u32,
    pub depth_bias: f32,
    pub first_primitive: u32,
    pub instance_primitives: u32,
    pub viewport_index: u32,
    pub depth_bias_clamp: f32,
}

/// Where one pulled attribute lies in `vow_vertices`, in bytes.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct AttributeWindow {
    pub start: u32,
    pub stride: u32,
    /// How many whole elements the vertex buffer holds.
    pub elements: u32,
    pub step: Step,
}

/// What picks a pulled attribute's element, in the order of `vow_attribute_at`'s `numbers`.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Step(u32);

impl Step {
    pub const VERTEX: Self = Self(0);
    pub const INSTANCE: Self = Self(1);
    /// A gathered attribute goes by the position in the draw, or by the instance within it.
    pub const POSITION: Self = Self(2);
    pub const DRAWN_INSTANCE: Self = Self(3);

    /// No draw can tell this divisor from 0, which never moves on.
    pub const MOST_DIVISOR: u32 = u32::MAX >> 2;

    pub fn instance(divisor: u32) -> Self {
        Self(Self::INSTANCE.0 | if divisor == 0 { Self::MOST_DIVISOR } else { divisor } << 2)
    }

    pub fn divisor(self) -> u32 {
        self.0 >> 2
    }
}

/// The `VOW_*` flags of `uniforms.wgsl`.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct DrawFlags(u32);

bitflags::bitflags! {
    impl DrawFlags: u32 {
        const RESTART = 1;
        const TRIANGLE_STRIP = 2;
        const TRIANGLE_FAN = 4;
        const PROVOKING_LAST = 8;
        const DEPTH_CLIP = 16;
        const NEGATIVE_ONE_TO_ONE = 32;
        const FRONT_CLOCKWISE = 64;
        const SUMMED_STIPPLE = 128;
        const MULTISAMPLED = 256;
        const CONTINUED_FAN = 2048;
        const MULTIVIEW = 4096;
        /// Kernels have listed the primitives, and the list may have gaps.
        const GENERATED = 8192;
        /// Only the primitives of `viewport_index` are drawn.
        const SELECTS_VIEWPORT = 16384;
        /// Only the primitives of `layer` are drawn.
        const SELECTS_LAYER = 32768;
        const INDEXED = 65536;
        /// The unit of `depth_bias` follows the primitive's exponent.
        const FLOAT_DEPTH = 131072;
    }
}

impl Uniforms {
    pub const PUSH_OFFSET: usize = size_of::<Self>();
    pub const ATTRIBUTES_OFFSET: usize = Self::PUSH_OFFSET + MAX_PUSH_CONSTANT_SIZE;
    /// What a shader that has rows of push constants declares. Others use far less.
    pub const BINDING_SIZE: usize = 8192;
    /// There the rows take all that the attributes leave.
    pub const END_OF_ROWS: usize =
        Self::BINDING_SIZE - MAX_VERTEX_ATTRIBUTES * size_of::<AttributeWindow>();
}
