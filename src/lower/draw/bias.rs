//! Depth bias, and who applies it.
//!
//! A host holds 24-bit depth as floats, or may. Its unit of bias then shrinks with the depth, where
//! Vulkan's is constant. So for these formats the host applies only the slope's share, and a shader
//! adds the constant. WebGPU's constant is a whole number, so for 16 bits a shader adds the rest.

use super::depth_stencil;
use super::key::{Inputs, clips_depth};
use crate::shader::BuiltIns;
use crate::state::DepthBias;
use ash::vk::CompareOp;
use wgpu::{DepthBiasState, Features, TextureFormat};

/// Two steps of 24 bits, the most that Vulkan allows. One could be lost in dividing by w.
const UNIT: f32 = 1.0 / (1 << 23) as f32;

/// The least that a host's unit for 16 bits can be, so that a fraction of it never outdoes a whole one.
const UNIT_OF_16_BITS: f32 = 1.0 / (1 << 16) as f32;

/// The clip distances that every host with any has.
const HOST_CLIP_PLANES: u32 = 8;

/// A draw's depth bias.
#[derive(Clone, Copy, Default)]
pub struct Bias {
    pub host: DepthBiasState,
    /// What `stage` adds.
    pub constant: f32,
    /// 0 unless `stage` applies all of the bias.
    pub clamp: f32,
    pub stage: Option<BiasStage>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum BiasStage {
    /// The host's early depth tests stay. Since bias comes after clipping, the host must then clamp
    /// depth, and two clip distances clip it if the draw asks for that.
    Vertex(Option<Clipper>),
    Fragment,
    /// The vertex shader, which alone knows the slope of an outlined polygon, has to clamp the sum.
    Outline,
    /// The host has no bias, as without a depth attachment, but the fragment shader can still see one.
    FragCoord,
}

/// Who applies clip distances.
#[derive(Clone, Copy, PartialEq)]
pub enum Clipper {
    Host,
    FragmentStage,
}

impl Inputs<'_> {
    pub(super) fn bias(&self) -> Bias {
        let applies = self.primitives.are_polygons() && self.state.depth_bias_enable;
        // The host leaves out a test that can neither fail nor write.
        let is_tested = depth_stencil::tests_depth(self.state, self.formats)
            && (self.state.depth_write || self.state.depth_compare != CompareOp::ALWAYS);
        let is_seen = is_tested || self.shading().built_ins.contains(BuiltIns::FRAG_COORD);
        if !applies || !is_seen {
            return Bias::default();
        }
        let mut bias = self.state.depth_bias;
        let format = self.formats.pass.depth_stencil.filter(|it| it.host.has_depth_aspect());
        let is_16_bit = format.is_some_and(|it| it.host == TextureFormat::Depth16Unorm);
        let whole_in = |stage| Bias {
            host: DepthBiasState::default(),
            constant: bias.constant * if is_16_bit { 2.0 * UNIT_OF_16_BITS } else { UNIT },
            clamp: if bias.clamp.is_nan() { 0.0 } else { bias.clamp },
            stage: Some(stage),
        };
        let host_has_bias =
            format.is_some() && (is_tested || !self.abilities.biases_only_tested_depth());
        // An outline takes its polygon's slope, which only the vertex shader knows.
        if self.primitives.assembly.outlines_polygons() {
            if bias.clamp.abs() > 0.0 && (bias.slope != 0.0 || !host_has_bias) {
                return whole_in(BiasStage::Outline);
            }
            bias.slope = 0.0;
        } else if !host_has_bias {
            return whole_in(BiasStage::FragCoord);
        }
        let (for_host, unit) = match format {
            _ if is_16_bit => (bias.constant.round(), UNIT_OF_16_BITS),
            // Half a unit is no more than the rounding of the primitive's own greatest depth.
            Some(format) if !format.has_24_bit_depth() => (bias.constant, UNIT),
            _ => (0.0, UNIT),
        };
        if for_host == bias.constant {
            return Bias { host: host_state(bias), ..Default::default() };
        }
        let (constant, rest) = split(bias, for_host, unit);
        Bias { host: host_state(rest), constant, clamp: 0.0, stage: Some(self.bias_stage()) }
    }

    fn bias_stage(&self) -> BiasStage {
        // The shader has clipped an outline already.
        if self.primitives.assembly.outlines_polygons() || !clips_depth(self.state) {
            return BiasStage::Vertex(None);
        }
        if !self.has(Features::DEPTH_CLIP_CONTROL) || !self.has_spare_locations(1) {
            return BiasStage::Fragment;
        }
        let host_clips = self.has(Features::CLIP_DISTANCES)
            && self.vertex.interface().clip_planes() + 2 <= HOST_CLIP_PLANES;
        BiasStage::Vertex(Some(if host_clips { Clipper::Host } else { Clipper::FragmentStage }))
    }

    /// Who clips depth in place of the host's own clipping.
    pub(super) fn depth_clipper(&self) -> Option<Clipper> {
        if let Some(BiasStage::Vertex(clipper)) = self.bias().stage { clipper } else { None }
    }
}

fn host_state(DepthBias { constant, clamp, slope }: DepthBias) -> DepthBiasState {
    DepthBiasState { constant: constant.round() as i32, slope_scale: slope, clamp }
}

/// An offset and a bias for the host whose sum is `bias`, with its clamp around both. The offset
/// takes what the constant has beyond `for_host`.
fn split(bias: DepthBias, for_host: f32, unit: f32) -> (f32, DepthBias) {
    let DepthBias { constant, clamp, slope } = bias;
    let (offset, rest) = ((constant - for_host) * unit, DepthBias { constant: for_host, ..bias });
    if clamp == 0.0 || clamp.is_nan() {
        return (offset, DepthBias { clamp: 0.0, ..rest });
    }
    let is_within = (clamp - offset) * clamp > 0.0;
    match (is_within, slope * clamp < 0.0 || for_host * clamp < 0.0) {
        (true, _) if slope == 0.0 && for_host == 0.0 => (offset, DepthBias::default()),
        (true, _) => (offset, DepthBias { clamp: clamp - offset, ..rest }),
        (false, false) => (clamp, DepthBias::default()),
        // Only the host's share brings the sum back, and only the host can tell when.
        (false, true) => {
            let clamp_at_zero = f32::MIN_POSITIVE.copysign(clamp);
            (clamp, DepthBias { constant: constant - clamp / unit, clamp: clamp_at_zero, slope })
        }
    }
}
