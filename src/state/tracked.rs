//! The state block, as settings change it.

use super::{Dirty, Floats, GraphicsState, MAX_VIEWPORTS, Setting, StaticState, Viewport};
use crate::digest::Digest;
use ash::vk;
use std::convert::identity;
use std::ops::Deref;

/// A state block that tells what each setting has changed.
#[derive(Clone, Debug, Default)]
pub struct TrackedState {
    state: GraphicsState,
    pipeline_digest: Digest,
    /// For each [group](Setting::group), the digest of the static settings that it still has.
    static_digests: [Digest; Setting::GROUPS],
}

impl Deref for TrackedState {
    type Target = GraphicsState;

    #[inline]
    fn deref(&self) -> &GraphicsState {
        &self.state
    }
}

impl TrackedState {
    /// Stands for all of the [pipeline state](Dirty::PIPELINE_STATE).
    #[inline]
    pub fn pipeline_digest(&self) -> Digest {
        self.pipeline_digest
    }

    /// Stands for all that a draw with one viewport depends on.
    pub fn digest(&self) -> Digest {
        let GraphicsState { viewport, scissor, line_width, line_stipple, blend_constants, .. } =
            self.state;
        let floats = (Floats([line_width]), Floats(blend_constants));
        Digest::of((self.pipeline_digest, viewport, scissor, line_stipple, floats))
    }

    #[inline]
    pub fn bind(&mut self, pipeline: &StaticState) -> Dirty {
        let mut dirty = Dirty::empty();
        for (group, (digest, settings)) in pipeline.groups.iter().enumerate() {
            if self.static_digests[group] != *digest {
                self.static_digests[group] = *digest;
                settings.iter().for_each(|setting| dirty |= self.change(setting));
            }
        }
        dirty
    }

    #[inline]
    pub fn apply(&mut self, setting: &Setting) -> Dirty {
        self.static_digests[setting.group()] = Digest::default();
        self.change(setting)
    }

    fn change(&mut self, setting: &Setting) -> Dirty {
        let (state, mut dirty) = (&mut self.state, Dirty::empty());
        // Sets pipeline state. The name and the index tell the fields apart in the digest.
        macro_rules! set {
            ($field:ident $([$index:expr] $(.$member:ident)?)? = $value:expr) => {
                set!($field $([$index] $(.$member)?)? = $value, hashed as identity)
            };
            ($field:ident $([$index:expr] $(.$member:ident)?)? = $value:expr, hashed as $bits:expr) => {{
                let (value, field) = ($value, &mut state.$field$([$index as usize]$(.$member)?)?);
                if *field != value {
                    let name = const { name_of(stringify!($field $($($member)?)?)) } $(+ $index as u64)?;
                    let old = std::mem::replace(field, Clone::clone(&value));
                    for value in [old, value] {
                        self.pipeline_digest.toggle(Digest::of((name, $bits(value))));
                    }
                    dirty = Dirty::PIPELINE_STATE;
                }
            }};
        }
        macro_rules! set_dynamic {
            ($field:ident = $value:expr, $flag:ident) => {
                if std::mem::replace(&mut state.$field, $value) != $value {
                    dirty = Dirty::$flag;
                }
            };
        }
        use Setting as S;
        match *setting {
            S::VertexInput(ref input) => set!(vertex_input = input.clone()),
            S::VertexStride(binding, stride) => set!(vertex_strides[binding] = stride),
            S::Topology(topology) => set!(topology = topology),
            S::PrimitiveRestart(on) => set!(primitive_restart = on),
            S::ProvokingVertex(mode) => set!(provoking_vertex = mode),
            S::PatchControlPoints(count) => set!(patch_control_points = count),
            S::DomainOrigin(origin) => set!(domain_origin = origin),
            S::Captures(on) => set!(captures = on),
            S::RasterizationStream(stream) => set!(rasterization_stream = stream),
            S::Viewport(0, viewport) => set_dynamic!(viewport = viewport, RASTER_STATE),
            S::Scissor(0, scissor) => set_dynamic!(scissor = scissor, SCISSOR),
            S::Viewport(index, viewport) => set_further(state, index, |it| it.0 = viewport),
            S::Scissor(index, scissor) => set_further(state, index, |it| it.1 = scissor),
            S::ViewportCount(count) => set!(viewport_count = count.min(MAX_VIEWPORTS as u32)),
            S::NegativeOneToOne(on) => set!(negative_one_to_one = on),
            S::DepthClamp(on) => set!(depth_clamp = on),
            S::DepthClip(on) => set!(depth_clip = on),
            S::RasterizerDiscard(on) => set!(rasterizer_discard = on),
            S::PolygonMode(mode) => set!(polygon_mode = mode),
            S::CullMode(mode) => set!(cull_mode = mode),
            S::FrontFace(face) => set!(front_face = face),
            S::DepthBiasEnable(on) => set!(depth_bias_enable = on),
            S::DepthBias(bias) => set!(depth_bias = bias),
            S::LineWidth(Floats([width])) => set_dynamic!(line_width = width, RASTER_STATE),
            S::LineMode(mode) => set!(line_mode = mode),
            S::LineStippleEnable(on) => set!(line_stipple_enable = on),
            S::LineStipple(stipple) => set_dynamic!(line_stipple = stipple, RASTER_STATE),
            S::Samples(samples) => set!(samples = samples),
            S::SampleMask(mask) => set!(masked_samples = !mask),
            S::MinSampleShading(Floats([share])) => {
                set!(min_sample_shading = share, hashed as f32::to_bits)
            }
            S::AlphaToCoverage(on) => set!(alpha_to_coverage = on),
            S::AlphaToOne(on) => set!(alpha_to_one = on),
            S::RepresentativeFragmentTest(on) => set!(representative_fragment_test = on),
            S::DepthTest(on) => set!(depth_test = on),
            S::DepthWrite(on) => set!(depth_write = on),
            S::DepthCompare(compare) => set!(depth_compare = compare),
            S::StencilTest(on) => set!(stencil_test = on),
            S::StencilOperations(faces, operations) => {
                each(faces).for_each(|face| set!(stencil[face].operations = operations));
            }
            S::StencilCompareMask(faces, mask) => {
                each(faces).for_each(|face| set!(stencil[face].compare_mask = mask as u8));
            }
            S::StencilWriteMask(faces, mask) => {
                each(faces).for_each(|face| set!(stencil[face].write_mask = mask as u8));
            }
            S::StencilReference(faces, reference) => {
                each(faces).for_each(|face| set!(stencil[face].reference = reference as u8));
            }
            S::BlendEnable(attachment, on) => set!(blend[attachment].enable = on),
            S::BlendEquation { attachment, color, alpha } => {
                set!(blend[attachment].color = color);
                set!(blend[attachment].alpha = alpha);
            }
            S::ColorWriteMask(attachment, mask) => set!(blend[attachment].write_mask = mask),
            S::ColorWriteEnable(attachment, on) => set!(blend[attachment].writes_disabled = !on),
            S::ColorLocations(locations) => set!(color_locations = locations),
            S::BlendConstants(Floats(values)) => {
                set_dynamic!(blend_constants = values, RASTER_STATE)
            }
            S::LogicOpEnable(on) => set!(logic_op_enable = on),
            S::LogicOp(operation) => set!(logic_op = operation),
            // The recorder refuses a draw with any.
            S::MissingMode(..) => {}
        }
        dirty
    }
}

/// A number for a field's name, with room below it for an index.
const fn name_of(field: &str) -> u64 {
    let (mut name, mut at) = (0_u64, 0);
    while at < field.len() {
        name = name.wrapping_mul(131).wrapping_add(field.as_bytes()[at] as u64);
        at += 1;
    }
    name << 8
}

/// Only kernels can choose these viewports, and such a draw keeps nothing for the next.
fn set_further(
    state: &mut GraphicsState,
    index: u32,
    change: impl Fn(&mut (Viewport, vk::Rect2D)),
) {
    let (further, index) = (&mut state.further_viewports, index as usize);
    if index < MAX_VIEWPORTS {
        further.resize(further.len().max(index), Default::default());
        change(&mut further[index - 1]);
    }
}

/// The indices into [`GraphicsState::stencil`] that `faces` names.
fn each(faces: vk::StencilFaceFlags) -> impl Iterator<Item = usize> {
    (0..2).filter(move |face| faces.as_raw() & (1 << face) != 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn digest_after(settings: &[Setting]) -> Digest {
        let mut state = TrackedState::default();
        settings.iter().for_each(|setting| _ = state.apply(setting));
        state.pipeline_digest()
    }

    #[test]
    fn the_digest_follows_the_state_and_not_the_way_there() {
        use Setting::*;
        let tested = digest_after(&[DepthTest(true)]);
        let detour =
            [DepthWrite(true), DepthTest(true), LineWidth(Floats([2.0])), DepthWrite(false)];
        assert_eq!(digest_after(&detour), tested);
        assert_ne!(digest_after(&[DepthWrite(true)]), tested);
        assert_ne!(digest_after(&[BlendEnable(0, true)]), digest_after(&[BlendEnable(1, true)]));
    }

    #[test]
    fn binding_a_pipeline_again_restores_what_a_command_has_overwritten() {
        let pipeline = StaticState::new(&[Setting::DepthTest(true)]);
        let mut state = TrackedState::default();
        assert_eq!(state.bind(&pipeline), Dirty::PIPELINE_STATE);
        assert_eq!(state.bind(&pipeline), Dirty::empty());
        state.apply(&Setting::DepthTest(false));
        assert_eq!(state.bind(&pipeline), Dirty::PIPELINE_STATE);
        assert!(state.depth_test);
    }
}
