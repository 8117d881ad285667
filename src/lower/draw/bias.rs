//! Depth bias, and who applies it.
//!
//! A host holds 24-bit depth as floats, or may. Its unit of bias then shrinks with the depth, where
//! Vulkan's is constant. So for these formats the host applies only the slope's share, and a shader
//! adds the constant.

use super::depth_stencil;
use super::key::{Inputs, clips_depth};
use crate::state::DepthBias;
use wgpu::{DepthBiasState, Features};

/// Two steps of 24 bits, the most that Vulkan allows. One could be lost in dividing by w.
const UNIT: f32 = 1.0 / (1 << 23) as f32;

/// The clip distances that every host with any has.
const HOST_CLIP_PLANES: u32 = 8;

/// A draw's depth bias.
#[derive(Clone, Copy, Default)]
pub struct Bias {
    pub host: DepthBiasState,
    /// What `stage` adds.
    pub constant: f32,
    pub stage: Option<BiasStage>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum BiasStage {
    /// The host's early depth tests stay. Since bias comes after clipping, the host must then clamp
    /// depth, and the shader `clips` it with two clip distances if the draw asks for that.
    Vertex {
        clips: bool,
    },
    Fragment,
}

impl Inputs<'_> {
    pub(super) fn bias(&self) -> Bias {
        let applies = self.primitives.are_polygons() && self.state.depth_bias_enable;
        if !applies || !depth_stencil::tests_depth(self.state, self.formats) {
            return Bias::default();
        }
        let mut bias = self.state.depth_bias;
        // An outline takes its polygon's slope, which only the vertex shader knows.
        if self.primitives.assembly.outlines_polygons() {
            bias.slope = 0.0;
        }
        let is_24_bit = self.formats.pass.depth_stencil.is_some_and(|it| it.has_24_bit_depth());
        if !is_24_bit || bias.constant == 0.0 {
            return Bias { host: host_state(bias), ..Default::default() };
        }
        let (constant, rest) = split(bias);
        Bias { host: host_state(rest), constant, stage: Some(self.bias_stage()) }
    }

    fn bias_stage(&self) -> BiasStage {
        // The shader has clipped an outline already.
        if self.primitives.assembly.outlines_polygons() || !clips_depth(self.state) {
            return BiasStage::Vertex { clips: false };
        }
        let can_clip = self.has(Features::DEPTH_CLIP_CONTROL | Features::CLIP_DISTANCES)
            && self.vertex.interface().clip_planes() + 2 <= HOST_CLIP_PLANES
            && self.has_spare_locations(1);
        if can_clip { BiasStage::Vertex { clips: true } } else { BiasStage::Fragment }
    }
}

fn host_state(DepthBias { constant, clamp, slope }: DepthBias) -> DepthBiasState {
    DepthBiasState { constant: constant.round() as i32, slope_scale: slope, clamp }
}

/// An offset and a bias for the host whose sum is `bias`, with its clamp around both.
fn split(bias: DepthBias) -> (f32, DepthBias) {
    let DepthBias { constant, clamp, slope } = bias;
    let offset = constant * UNIT;
    if clamp == 0.0 || clamp.is_nan() {
        return (offset, DepthBias { slope, ..Default::default() });
    }
    let is_within = (clamp - offset) * clamp > 0.0;
    match (is_within, slope * clamp < 0.0) {
        (true, _) if slope == 0.0 => (offset, DepthBias::default()),
        (true, _) => (offset, DepthBias { constant: 0.0, clamp: clamp - offset, slope }),
        (false, false) => (clamp, DepthBias::default()),
        // Only a steep enough slope brings the sum back, and only the host can tell when.
        (false, true) => {
            let clamp_at_zero = f32::MIN_POSITIVE.copysign(clamp);
            (clamp, DepthBias { constant: (offset - clamp) / UNIT, clamp: clamp_at_zero, slope })
        }
    }
}
