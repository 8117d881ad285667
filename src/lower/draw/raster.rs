//! The state that never reaches a pipeline: encoder calls and the driver's uniforms.

use super::Destination;
use super::bias::BiasStage;
use super::generate::Listing;
use super::key::{Inputs, Route, Subdraw, clips_depth};
use super::programs::ContextFlags;
use crate::digest::Digest;
use crate::lower::variants::RenderPipeline;
use crate::shader::entry::{DrawFlags, Uniforms};
use crate::state::{GraphicsState, Viewport};
use ash::vk;
use std::rc::Rc;

/// What pipeline state decides of a [`Raster`].
///
/// Uniforms that no shader of the program reads stay zero, so that changing such state uploads
/// nothing, and programs that differ in it share their rules.
pub struct RasterRules {
    digest: Digest,
    uniforms: Uniforms,
    choices: Choices,
    pub reads_scissor: bool,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Hash)]
    struct Choices: u8 {
        /// The host clamps whatever it does not clip. To do neither, the shader applies the range.
        const HOST_APPLIES_DEPTH_RANGE = 1;
        const CLAMPS_DEPTH = 1 << 1;
        const BIASES_VERTICES = 1 << 2;
        const ASSEMBLED = 1 << 3;
        /// The shader places these in the framebuffer, so their viewport is the whole target.
        const QUADS = 1 << 4;
        const READS_BLEND_CONSTANTS = 1 << 5;
        /// The viewport may never have been set.
        const DISCARDS = 1 << 6;
        const STIPPLED = 1 << 7;
    }
}

impl RasterRules {
    pub fn new(
        inputs: &Inputs,
        route: Route,
        subdraws: &[(Subdraw, Rc<RenderPipeline>)],
        discards: bool,
    ) -> Self {
        let (&Inputs { state, primitives, .. }, bias) = (inputs, inputs.bias());
        let mut choices = Choices::empty();
        // A bias that the shader adds may leave the range too.
        let moves_vertices = matches!(bias.stage, Some(BiasStage::Vertex(_) | BiasStage::Outline));
        choices.set(
            Choices::HOST_APPLIES_DEPTH_RANGE,
            state.depth_clamp || (clips_depth(state) && !moves_vertices),
        );
        choices.set(Choices::CLAMPS_DEPTH, state.depth_clamp);
        choices.set(Choices::BIASES_VERTICES, matches!(bias.stage, Some(BiasStage::Vertex(_))));
        choices.set(Choices::ASSEMBLED, route.is_assembled());
        choices.set(Choices::QUADS, route.is_assembled() && primitives.assembly.shape.is_quad());
        let mut outputs = subdraws.iter().flat_map(|(subdraw, _)| &subdraw.key.fragment.outputs);
        choices.set(
            Choices::READS_BLEND_CONSTANTS,
            outputs.any(|it| it.premultiply.is_some() || it.reads_attachment()),
        );
        choices.set(Choices::DISCARDS, discards);
        choices.set(Choices::STIPPLED, state.line_stipple_enable);

        let mut uniforms = Uniforms {
            depth_slope_factor: if state.depth_bias_enable { state.depth_bias.slope } else { 0.0 },
            depth_bias: bias.constant,
            depth_bias_clamp: bias.clamp,
            ..Default::default()
        };
        let flags = &mut uniforms.flags;
        flags.set(DrawFlags::DEPTH_CLIP, clips_depth(state));
        flags.set(DrawFlags::NEGATIVE_ONE_TO_ONE, state.negative_one_to_one);
        flags.set(DrawFlags::MULTISAMPLED, inputs.formats.pass.samples > 1);
        let depth_format = inputs.formats.pass.depth_stencil.map(|format| format.vk);
        flags.set(
            DrawFlags::FLOAT_DEPTH,
            matches!(depth_format, Some(vk::Format::D32_SFLOAT | vk::Format::D32_SFLOAT_S8_UINT)),
        );
        if route.is_assembled() {
            *flags |= primitives.flags();
            flags.set(DrawFlags::RESTART, state.primitive_restart && primitives.are_connected());
            flags.set(DrawFlags::PROVOKING_LAST, state.provokes_last());
            flags.set(DrawFlags::FRONT_CLOCKWISE, state.front_face == vk::FrontFace::CLOCKWISE);
            let is_line_strip = state.topology == vk::PrimitiveTopology::LINE_STRIP;
            flags.set(DrawFlags::SUMMED_STIPPLE, state.line_stipple_enable && is_line_strip);
            uniforms.primitive_vertices = primitives.assembly.vertices;
            uniforms.primitive_step = primitives.step;
            uniforms.primitive_corners = primitives.assembly.corners();
        }
        let reads_scissor = inputs.context.flags.contains(ContextFlags::TRIMS_SCISSOR);
        let digest = Digest::of((bytemuck::bytes_of(&uniforms), choices, reads_scissor));
        Self { digest, uniforms, choices, reads_scissor }
    }
}

/// The host's viewport and scissor, and the uniforms that make them act as Vulkan's.
#[derive(Default)]
pub struct Raster {
    /// That of its rules.
    digest: Digest,
    pub viewport: [f32; 6],
    pub scissor: [u32; 4],
    pub uniforms: Uniforms,
}

impl Raster {
    #[inline]
    pub fn is_for(&self, rules: &RasterRules) -> bool {
        self.digest == rules.digest
    }

    /// `scissor` lies within a `target` of this size.
    pub fn new(
        rules: &RasterRules,
        state: &GraphicsState,
        (scissor, target): ([u32; 4], [u32; 2]),
        listing: Option<&Listing>,
        destination: Destination,
    ) -> Self {
        let (has, mut uniforms) = (|choice| rules.choices.contains(choice), rules.uniforms);
        let unset = Viewport { width: 1.0, height: 1.0, ..Default::default() };
        let Viewport { x, y, width, height, min_depth, max_depth } =
            if has(Choices::DISCARDS) { unset } else { state.viewport };
        let [near, far] = [min_depth, max_depth].map(|depth| depth.clamp(0.0, 1.0));
        let range = [near.min(far), near.max(far)];
        let (host_range, [from, to]) = match (has(Choices::HOST_APPLIES_DEPTH_RANGE), near <= far) {
            (false, _) => ([0.0, 1.0], [near, far]),
            (true, true) => (range, [0.0, 1.0]),
            (true, false) => (range, [1.0, 0.0]),
        };
        uniforms.depth_transform = match uniforms.flags.contains(DrawFlags::NEGATIVE_ONE_TO_ONE) {
            true => [(to - from) / 2.0, (to + from) / 2.0],
            false => [to - from, from],
        };
        if has(Choices::BIASES_VERTICES) && host_range[0] < host_range[1] {
            uniforms.depth_transform[1] += uniforms.depth_bias / (host_range[1] - host_range[0]);
        }
        uniforms.depth_bounds = if has(Choices::CLAMPS_DEPTH) { range } else { [0.0, 1.0] };
        uniforms.target_size = target.map(|side| side as f32);
        // A vertex that the host fetches needs only to know whether y is mirrored.
        uniforms.viewport_scale[1] = height.signum();
        if has(Choices::ASSEMBLED) {
            uniforms.viewport_scale = [width / 2.0, height / 2.0];
            uniforms.viewport_centre = [x + width / 2.0, y + height / 2.0];
            uniforms.line_width = state.line_width.clamp(1.0, 64.0);
            uniforms.stipple_factor = state.line_stipple.factor.clamp(1, 256);
            uniforms.stipple_pattern = state.line_stipple.pattern.into();
        }
        if has(Choices::READS_BLEND_CONSTANTS) {
            uniforms.blend_constants = state.blend_constants;
        }
        if rules.reads_scissor {
            uniforms.scissor_start = [scissor[0] as u16, scissor[1] as u16];
        }
        uniforms.instance_primitives = u32::MAX;
        if let Some(&Listing { ids, is_line_strip, stipple, viewport_index, .. }) = listing {
            uniforms.flags |= DrawFlags::GENERATED;
            uniforms.flags.set(DrawFlags::SUMMED_STIPPLE, has(Choices::STIPPLED) && is_line_strip);
            uniforms.flags.set(DrawFlags::SELECTS_VIEWPORT, viewport_index.is_some());
            (uniforms.first_primitive, uniforms.instance_primitives) = (ids.first, ids.in_instance);
            (uniforms.carry, uniforms.viewport_index) = (stipple, viewport_index.unwrap_or(0));
        }
        destination.describe(&mut uniforms);

        let [left, top, host_width, host_height] = match has(Choices::QUADS) {
            true => [0.0, 0.0, uniforms.target_size[0], uniforms.target_size[1]],
            false => [x, y.min(y + height), width, height.abs()],
        };
        let viewport = [left, top, host_width, host_height, host_range[0], host_range[1]];
        Self { digest: rules.digest, viewport, scissor, uniforms }
    }
}
