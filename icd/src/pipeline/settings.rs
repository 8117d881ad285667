//! Reads a graphics pipeline's static state as the [`Setting`]s that binding it makes.
//!
//! Dynamic state is skipped, and so is state that the pipeline ignores, whose pointers may dangle.
//! An absent extension structure yields its defaults, so that an earlier value does not linger.

use crate::handle::Handle;
use crate::raw;
use ash::vk::{
    self, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Parts,
    StencilFaceFlags as Faces,
};
use std::sync::Arc;
use vow::object::AttachmentFormats;
use vow::state::Floats;
use vow::state::{
    BlendEquation, DepthBias, LineStipple, MAX_COLOR_ATTACHMENTS, MissingModes, Setting,
    StencilOperations, VertexAttribute, VertexInput,
};

pub struct StaticSettings<'a> {
    dynamic: &'a [Dynamic],
    pub settings: Vec<Setting>,
    /// Empty if the pipeline never rasterises.
    pub formats: AttachmentFormats,
    pub rasterizes: bool,
}

impl StaticSettings<'_> {
    /// Reads the state of these `parts`. A linked library may already say that it `discards` all.
    pub unsafe fn read(
        info: &vk::GraphicsPipelineCreateInfo,
        parts: Parts,
        discards: bool,
    ) -> Self {
        // SAFETY: a pointer is followed only where the specification says that it is null or valid.
        unsafe {
            let dynamic = (info.p_dynamic_state.as_ref())
                .map_or(&[][..], |it| raw::slice(it.p_dynamic_states, it.dynamic_state_count));
            let mut state = Self {
                dynamic,
                settings: Vec::new(),
                formats: Default::default(),
                rasterizes: !discards,
            };
            if parts.contains(Parts::VERTEX_INPUT_INTERFACE) {
                state.vertex_interface(info);
            }
            if parts.contains(Parts::PRE_RASTERIZATION_SHADERS) {
                state.before_rasterization(info);
            }
            if state.rasterizes && parts.contains(Parts::FRAGMENT_OUTPUT_INTERFACE) {
                state.formats = attachment_formats(info);
                state.multisample(info.p_multisample_state.as_ref().unwrap_or(&Default::default()));
                if state.formats.colors.iter().any(exists) {
                    state.blend(info.p_color_blend_state.as_ref().unwrap_or(&Default::default()));
                }
            }
            if state.rasterizes && parts.contains(Parts::FRAGMENT_SHADER) {
                state.fragment_tests(info, parts);
            }
            state
        }
    }

    unsafe fn vertex_interface(&mut self, info: &vk::GraphicsPipelineCreateInfo) {
        // SAFETY: the input state is followed only if it is static, and the other is null or valid.
        unsafe {
            if self.is_static(Dynamic::VERTEX_INPUT_EXT)
                && let Some(input) = info.p_vertex_input_state.as_ref()
            {
                self.vertex_input(input);
            }
            if let Some(it) = info.p_input_assembly_state.as_ref() {
                let restart = it.primitive_restart_enable != 0;
                self.set(Dynamic::PRIMITIVE_TOPOLOGY, Setting::Topology(it.topology));
                self.set(Dynamic::PRIMITIVE_RESTART_ENABLE, Setting::PrimitiveRestart(restart));
            }
        }
    }

    unsafe fn before_rasterization(&mut self, info: &vk::GraphicsPipelineCreateInfo) {
        // SAFETY: tessellation and viewport state are followed only if the pipeline has a use for them.
        unsafe {
            let rasterization = info.p_rasterization_state.as_ref();
            self.rasterizes = !self.is_static(Dynamic::RASTERIZER_DISCARD_ENABLE)
                || rasterization.is_none_or(|it| it.rasterizer_discard_enable == vk::FALSE);
            self.reset_missing_modes();
            let mut stages = raw::slice(info.p_stages, info.stage_count).iter();
            if stages.any(|it| it.stage == vk::ShaderStageFlags::TESSELLATION_CONTROL) {
                self.tessellation(
                    info.p_tessellation_state.as_ref().unwrap_or(&Default::default()),
                );
            }
            self.rasterization(rasterization.unwrap_or(&Default::default()));
            if self.rasterizes {
                self.viewport(info.p_viewport_state.as_ref().unwrap_or(&Default::default()));
            }
        }
    }

    unsafe fn fragment_tests(&mut self, info: &vk::GraphicsPipelineCreateInfo, parts: Parts) {
        // SAFETY: depth and stencil state is followed unless the subpass is known to have neither.
        unsafe {
            let shading =
                info.p_multisample_state.as_ref().filter(|it| it.sample_shading_enable != 0);
            self.settings.push(Setting::MinSampleShading(Floats([
                shading.map_or(0.0, |it| it.min_sample_shading)
            ])));
            let test =
                raw::find::<vk::PipelineRepresentativeFragmentTestStateCreateInfoNV>(info.p_next)
                    .is_some_and(|it| it.representative_fragment_test_enable != 0);
            self.set(
                Dynamic::REPRESENTATIVE_FRAGMENT_TEST_ENABLE_NV,
                Setting::RepresentativeFragmentTest(test),
            );
            let knows_formats = parts.contains(Parts::FRAGMENT_OUTPUT_INTERFACE)
                || info.render_pass != vk::RenderPass::null();
            let formats = knows_formats.then(|| attachment_formats(info));
            if formats.is_none_or(|it| exists(&it.depth) || exists(&it.stencil))
                && let Some(depth_stencil) = info.p_depth_stencil_state.as_ref()
            {
                self.depth_stencil(depth_stencil);
            }
        }
    }

    /// Whether the host's pipeline is known now: all dynamic state is a uniform or an encoder call.
    pub fn fixes_host_pipeline(&self) -> bool {
        const CHEAP: [Dynamic; 9] = [
            Dynamic::VIEWPORT,
            Dynamic::VIEWPORT_WITH_COUNT,
            Dynamic::SCISSOR,
            Dynamic::SCISSOR_WITH_COUNT,
            Dynamic::LINE_WIDTH,
            Dynamic::LINE_STIPPLE_KHR,
            Dynamic::BLEND_CONSTANTS,
            Dynamic::STENCIL_REFERENCE,
            Dynamic::DEPTH_BOUNDS,
        ];
        self.rasterizes && self.dynamic.iter().all(|state| CHEAP.contains(state))
    }

    fn is_static(&self, state: Dynamic) -> bool {
        !self.dynamic.contains(&state)
    }

    fn set(&mut self, state: Dynamic, setting: Setting) {
        if self.is_static(state) {
            self.settings.push(setting);
        }
    }

    /// Only the depth bounds test can be dynamic in a pipeline: the other modes lack a feature.
    fn reset_missing_modes(&mut self) {
        let mut modes = MissingModes::all();
        modes.set(
            MissingModes::DEPTH_BOUNDS_TEST,
            self.is_static(Dynamic::DEPTH_BOUNDS_TEST_ENABLE),
        );
        self.settings.push(Setting::MissingMode(modes, false));
    }

    unsafe fn vertex_input(&mut self, it: &vk::PipelineVertexInputStateCreateInfo) {
        // SAFETY: both arrays have their given lengths.
        let (bindings, attributes) = unsafe {
            (
                raw::slice(it.p_vertex_binding_descriptions, it.vertex_binding_description_count),
                raw::slice(
                    it.p_vertex_attribute_descriptions,
                    it.vertex_attribute_description_count,
                ),
            )
        };
        let mut input = VertexInput::default();
        for &vk::VertexInputBindingDescription { binding, stride, input_rate } in bindings {
            input.per_instance |= u32::from(input_rate == vk::VertexInputRate::INSTANCE) << binding;
            let stride = Setting::VertexStride(binding, stride);
            self.set(Dynamic::VERTEX_INPUT_BINDING_STRIDE, stride);
        }
        for &vk::VertexInputAttributeDescription { location, binding, format, offset } in attributes
        {
            input.attributes.push(VertexAttribute { location, binding, format, offset });
        }
        // SAFETY: the chain is valid, and the array has its given length.
        let divisors = unsafe {
            raw::find::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>(it.p_next)
                .map_or(&[][..], |it| {
                    raw::slice(it.p_vertex_binding_divisors, it.vertex_binding_divisor_count)
                })
        };
        input.divisors.extend(divisors.iter().map(|it| (it.binding, it.divisor)));
        self.settings.push(Setting::VertexInput(Arc::new(input)));
    }

    unsafe fn tessellation(&mut self, it: &vk::PipelineTessellationStateCreateInfo) {
        // SAFETY: the chain is valid.
        let origin =
            unsafe { raw::find::<vk::PipelineTessellationDomainOriginStateCreateInfo>(it.p_next) };
        let origin = origin.map(|it| it.domain_origin).unwrap_or_default();
        self.set(
            Dynamic::PATCH_CONTROL_POINTS_EXT,
            Setting::PatchControlPoints(it.patch_control_points),
        );
        self.set(Dynamic::TESSELLATION_DOMAIN_ORIGIN_EXT, Setting::DomainOrigin(origin));
    }

    unsafe fn rasterization(&mut self, it: &vk::PipelineRasterizationStateCreateInfo) {
        // SAFETY: the chain is valid.
        let (stream, clip, provoking, line) = unsafe {
            (
                raw::find::<vk::PipelineRasterizationStateStreamCreateInfoEXT>(it.p_next),
                raw::find::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>(it.p_next),
                raw::find::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>(it.p_next),
                raw::find::<vk::PipelineRasterizationLineStateCreateInfoKHR>(it.p_next),
            )
        };
        let clip = clip.map(|it| it.depth_clip_enable != 0);
        let provoking = provoking.map(|it| it.provoking_vertex_mode).unwrap_or_default();
        let line = line.copied().unwrap_or_default();
        let stipple =
            LineStipple { factor: line.line_stipple_factor, pattern: line.line_stipple_pattern };
        let bias = DepthBias {
            constant: it.depth_bias_constant_factor,
            clamp: it.depth_bias_clamp,
            slope: it.depth_bias_slope_factor,
        };
        self.set(Dynamic::RASTERIZER_DISCARD_ENABLE, Setting::RasterizerDiscard(!self.rasterizes));
        let stream = stream.map_or(0, |it| it.rasterization_stream);
        self.set(Dynamic::RASTERIZATION_STREAM_EXT, Setting::RasterizationStream(stream));
        self.set(Dynamic::DEPTH_CLAMP_ENABLE_EXT, Setting::DepthClamp(it.depth_clamp_enable != 0));
        self.set(Dynamic::DEPTH_CLIP_ENABLE_EXT, Setting::DepthClip(clip));
        self.set(Dynamic::POLYGON_MODE_EXT, Setting::PolygonMode(it.polygon_mode));
        self.set(Dynamic::CULL_MODE, Setting::CullMode(it.cull_mode));
        self.set(Dynamic::FRONT_FACE, Setting::FrontFace(it.front_face));
        self.set(Dynamic::DEPTH_BIAS_ENABLE, Setting::DepthBiasEnable(it.depth_bias_enable != 0));
        self.set(Dynamic::DEPTH_BIAS, Setting::DepthBias(bias));
        self.set(Dynamic::PROVOKING_VERTEX_MODE_EXT, Setting::ProvokingVertex(provoking));
        self.set(Dynamic::LINE_WIDTH, Setting::LineWidth(Floats([it.line_width])));
        self.set(
            Dynamic::LINE_RASTERIZATION_MODE_EXT,
            Setting::LineMode(line.line_rasterization_mode),
        );
        self.set(
            Dynamic::LINE_STIPPLE_ENABLE_EXT,
            Setting::LineStippleEnable(line.stippled_line_enable != 0),
        );
        self.set(Dynamic::LINE_STIPPLE_KHR, Setting::LineStipple(stipple));
    }

    unsafe fn viewport(&mut self, it: &vk::PipelineViewportStateCreateInfo) {
        // SAFETY: each array is followed only if it is static, and the chain is valid.
        unsafe {
            if self.is_static(Dynamic::VIEWPORT) && self.is_static(Dynamic::VIEWPORT_WITH_COUNT) {
                let viewports = raw::slice(it.p_viewports, it.viewport_count).iter().enumerate();
                self.settings.extend(
                    viewports.map(|(index, &it)| Setting::Viewport(index as u32, it.into())),
                );
            }
            self.set(Dynamic::VIEWPORT_WITH_COUNT, Setting::ViewportCount(it.viewport_count));
            if self.is_static(Dynamic::SCISSOR) && self.is_static(Dynamic::SCISSOR_WITH_COUNT) {
                let scissors = raw::slice(it.p_scissors, it.scissor_count).iter().enumerate();
                self.settings
                    .extend(scissors.map(|(index, &it)| Setting::Scissor(index as u32, it)));
            }
            let on = raw::find::<vk::PipelineViewportDepthClipControlCreateInfoEXT>(it.p_next)
                .is_some_and(|it| it.negative_one_to_one != 0);
            self.set(Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT, Setting::NegativeOneToOne(on));
        }
    }

    unsafe fn multisample(&mut self, it: &vk::PipelineMultisampleStateCreateInfo) {
        if self.is_static(Dynamic::SAMPLE_MASK_EXT) {
            // SAFETY: a static mask is null, or at least one word.
            let mask = unsafe { it.p_sample_mask.as_ref() };
            self.settings.push(Setting::SampleMask(mask.copied().unwrap_or(u32::MAX)));
        }
        self.set(
            Dynamic::RASTERIZATION_SAMPLES_EXT,
            Setting::Samples(it.rasterization_samples.as_raw()),
        );
        self.set(
            Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT,
            Setting::AlphaToCoverage(it.alpha_to_coverage_enable != 0),
        );
        self.set(
            Dynamic::ALPHA_TO_ONE_ENABLE_EXT,
            Setting::AlphaToOne(it.alpha_to_one_enable != 0),
        );
    }

    fn depth_stencil(&mut self, it: &vk::PipelineDepthStencilStateCreateInfo) {
        self.set(Dynamic::DEPTH_TEST_ENABLE, Setting::DepthTest(it.depth_test_enable != 0));
        self.set(Dynamic::DEPTH_WRITE_ENABLE, Setting::DepthWrite(it.depth_write_enable != 0));
        self.set(Dynamic::DEPTH_COMPARE_OP, Setting::DepthCompare(it.depth_compare_op));
        self.set(Dynamic::STENCIL_TEST_ENABLE, Setting::StencilTest(it.stencil_test_enable != 0));
        let bounds = it.depth_bounds_test_enable != 0;
        self.set(
            Dynamic::DEPTH_BOUNDS_TEST_ENABLE,
            Setting::MissingMode(MissingModes::DEPTH_BOUNDS_TEST, bounds),
        );
        for (face, it) in [(Faces::FRONT, &it.front), (Faces::BACK, &it.back)] {
            let operations = StencilOperations {
                fail: it.fail_op,
                pass: it.pass_op,
                depth_fail: it.depth_fail_op,
                compare: it.compare_op,
            };
            self.set(Dynamic::STENCIL_OP, Setting::StencilOperations(face, operations));
            self.set(
                Dynamic::STENCIL_COMPARE_MASK,
                Setting::StencilCompareMask(face, it.compare_mask),
            );
            self.set(Dynamic::STENCIL_WRITE_MASK, Setting::StencilWriteMask(face, it.write_mask));
            self.set(Dynamic::STENCIL_REFERENCE, Setting::StencilReference(face, it.reference));
        }
    }

    unsafe fn blend(&mut self, it: &vk::PipelineColorBlendStateCreateInfo) {
        const PER_ATTACHMENT: [Dynamic; 3] = [
            Dynamic::COLOR_BLEND_ENABLE_EXT,
            Dynamic::COLOR_BLEND_EQUATION_EXT,
            Dynamic::COLOR_WRITE_MASK_EXT,
        ];
        let any_static = PER_ATTACHMENT.into_iter().any(|state| self.is_static(state));
        // SAFETY: each array is followed only if some state in it is static.
        let (attachments, enables) = unsafe {
            let enables = raw::find::<vk::PipelineColorWriteCreateInfoEXT>(it.p_next)
                .filter(|_| self.is_static(Dynamic::COLOR_WRITE_ENABLE_EXT))
                .map_or(&[][..], |it| raw::slice(it.p_color_write_enables, it.attachment_count));
            (
                raw::slice(it.p_attachments, if any_static { it.attachment_count } else { 0 }),
                enables,
            )
        };
        for (attachment, it) in (0..).zip(attachments).take(MAX_COLOR_ATTACHMENTS) {
            let color = BlendEquation {
                source: it.src_color_blend_factor,
                destination: it.dst_color_blend_factor,
                operation: it.color_blend_op,
            };
            let alpha = BlendEquation {
                source: it.src_alpha_blend_factor,
                destination: it.dst_alpha_blend_factor,
                operation: it.alpha_blend_op,
            };
            self.set(
                Dynamic::COLOR_BLEND_ENABLE_EXT,
                Setting::BlendEnable(attachment, it.blend_enable != 0),
            );
            self.set(
                Dynamic::COLOR_BLEND_EQUATION_EXT,
                Setting::BlendEquation { attachment, color, alpha },
            );
            self.set(
                Dynamic::COLOR_WRITE_MASK_EXT,
                Setting::ColorWriteMask(attachment, it.color_write_mask),
            );
        }
        for attachment in 0..self.formats.colors.len().min(MAX_COLOR_ATTACHMENTS) {
            let on = enables.get(attachment).is_none_or(|&on| on != 0);
            self.set(
                Dynamic::COLOR_WRITE_ENABLE_EXT,
                Setting::ColorWriteEnable(attachment as u32, on),
            );
        }
        self.set(Dynamic::LOGIC_OP_ENABLE_EXT, Setting::LogicOpEnable(it.logic_op_enable != 0));
        self.set(Dynamic::LOGIC_OP_EXT, Setting::LogicOp(it.logic_op));
        self.set(Dynamic::BLEND_CONSTANTS, Setting::BlendConstants(Floats(it.blend_constants)));
    }
}

fn exists(format: &vk::Format) -> bool {
    *format != vk::Format::UNDEFINED
}

/// The formats of the subpass that a pipeline names, or those that it gives for dynamic rendering.
unsafe fn attachment_formats(info: &vk::GraphicsPipelineCreateInfo) -> AttachmentFormats {
    // SAFETY: the render pass is null or live; the chained formats count only where it is null.
    unsafe {
        if let Some(pass) = info.render_pass.optional() {
            return pass.formats(info.subpass as usize);
        }
        let formats = |it: &vk::PipelineRenderingCreateInfo| AttachmentFormats {
            colors: raw::slice(it.p_color_attachment_formats, it.color_attachment_count).to_vec(),
            depth: it.depth_attachment_format,
            stencil: it.stencil_attachment_format,
        };
        raw::find(info.p_next).map(formats).unwrap_or_default()
    }
}
