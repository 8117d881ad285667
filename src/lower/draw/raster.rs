//! The state that never reaches a pipeline: encoder calls and the driver's uniforms.

use super::bias::BiasStage;
use super::key::{Inputs, Route, clips_depth};
use crate::shader::entry::{DrawFlags, Uniforms};
use crate::state::Viewport;
use ash::vk;

/// The host's viewport and scissor, and the uniforms that make them act as Vulkan's.
#[derive(Default)]
pub struct Raster {
    pub viewport: [f32; 6],
    pub scissor: [u32; 4],
    pub uniforms: Uniforms,
}

impl Raster {
    pub fn new(inputs: &Inputs, route: Route, target: [u32; 2]) -> Self {
        let &Inputs { state, primitives, scissor, listing, .. } = inputs;
        let Viewport { x, y, width, height, min_depth, max_depth } = state.viewport;
        let [near, far] = [min_depth, max_depth].map(|depth| depth.clamp(0.0, 1.0));
        let range = [near.min(far), near.max(far)];
        // The host clamps whatever it does not clip. To do neither, the shader applies the range.
        // A bias that the shader adds may leave the range too.
        let bias = inputs.bias();
        let moves_vertices = matches!(bias.stage, Some(BiasStage::Vertex(_) | BiasStage::Outline));
        let keeps_range = state.depth_clamp || (clips_depth(state) && !moves_vertices);
        let (host_range, [from, to]) = match (keeps_range, near <= far) {
            (false, _) => ([0.0, 1.0], [near, far]),
            (true, true) => (range, [0.0, 1.0]),
            (true, false) => (range, [1.0, 0.0]),
        };
        let mut depth_transform = match state.negative_one_to_one {
            true => [(to - from) / 2.0, (to + from) / 2.0],
            false => [to - from, from],
        };
        if matches!(bias.stage, Some(BiasStage::Vertex(_))) && host_range[0] < host_range[1] {
            depth_transform[1] += bias.constant / (host_range[1] - host_range[0]);
        }

        // The shader places quads in the framebuffer, so their viewport is the whole target.
        let quads = route.is_assembled() && primitives.assembly.shape.is_quad();
        let target_size = target.map(|side| side as f32);
        let [left, top, host_width, host_height] = match quads {
            true => [0.0, 0.0, target_size[0], target_size[1]],
            false => [x, y.min(y + height), width, height.abs()],
        };

        let mut flags = primitives.flags();
        flags.set(DrawFlags::RESTART, state.primitive_restart && primitives.are_connected());
        flags.set(DrawFlags::PROVOKING_LAST, state.provokes_last());
        flags.set(DrawFlags::DEPTH_CLIP, clips_depth(state));
        flags.set(DrawFlags::NEGATIVE_ONE_TO_ONE, state.negative_one_to_one);
        flags.set(DrawFlags::FRONT_CLOCKWISE, state.front_face == vk::FrontFace::CLOCKWISE);
        let is_line_strip = listing
            .map_or(state.topology == vk::PrimitiveTopology::LINE_STRIP, |it| it.is_line_strip);
        flags.set(DrawFlags::SUMMED_STIPPLE, state.line_stipple_enable && is_line_strip);
        flags.set(DrawFlags::GENERATED, listing.is_some());
        let viewport_index = listing.and_then(|listing| listing.viewport_index);
        flags.set(DrawFlags::SELECTS_VIEWPORT, viewport_index.is_some());
        flags.set(DrawFlags::MULTISAMPLED, inputs.formats.pass.samples > 1);
        let depth_format = inputs.formats.pass.depth_stencil.map(|format| format.vk);
        flags.set(
            DrawFlags::FLOAT_DEPTH,
            matches!(depth_format, Some(vk::Format::D32_SFLOAT | vk::Format::D32_SFLOAT_S8_UINT)),
        );
        flags.set(DrawFlags::ALPHA_TO_COVERAGE, state.alpha_to_coverage);
        flags.set(DrawFlags::ALPHA_TO_ONE, state.alpha_to_one);

        let uniforms = Uniforms {
            viewport_scale: [width / 2.0, height / 2.0],
            viewport_centre: [x + width / 2.0, y + height / 2.0],
            depth_transform,
            depth_bounds: if state.depth_clamp { range } else { [0.0, 1.0] },
            blend_constants: state.blend_constants,
            target_size,
            line_width: state.line_width.clamp(1.0, 64.0),
            depth_slope_factor: if state.depth_bias_enable { state.depth_bias.slope } else { 0.0 },
            depth_bias: bias.constant,
            depth_bias_clamp: bias.clamp,
            flags,
            stipple_factor: state.line_stipple.factor.clamp(1, 256),
            stipple_pattern: state.line_stipple.pattern.into(),
            primitive_vertices: primitives.assembly.vertices,
            primitive_step: primitives.step,
            primitive_corners: primitives.assembly.corners(),
            scissor_start: [scissor[0] as u16, scissor[1] as u16],
            carry: listing.map_or(0, |listing| listing.stipple),
            first_primitive: listing.map_or(0, |listing| listing.ids.first),
            instance_primitives: listing.map_or(u32::MAX, |listing| listing.ids.in_instance),
            viewport_index: viewport_index.unwrap_or(0),
            ..Default::default()
        };
        let viewport = [left, top, host_width, host_height, host_range[0], host_range[1]];
        Self { viewport, scissor, uniforms }
    }
}
