//! The commands that set dynamic state.

use ash::{ext, vk};

use super::Commands;
use super::commands::forward;

impl Commands<'_> {
    forward! { device:
        set_viewport => cmd_set_viewport(first: u32, viewports: &[vk::Viewport]);
        set_scissor => cmd_set_scissor(first: u32, scissors: &[vk::Rect2D]);
        set_line_width => cmd_set_line_width(width: f32);
        set_depth_bias => cmd_set_depth_bias(constant: f32, clamp: f32, slope: f32);
        set_blend_constants => cmd_set_blend_constants(constants: &[f32; 4]);
        set_stencil_compare_mask => cmd_set_stencil_compare_mask(
            faces: vk::StencilFaceFlags, mask: u32);
        set_stencil_write_mask => cmd_set_stencil_write_mask(
            faces: vk::StencilFaceFlags, mask: u32);
        set_stencil_reference => cmd_set_stencil_reference(
            faces: vk::StencilFaceFlags, reference: u32);
    }

    forward! { shader_object:
        bind_stages => cmd_bind_shaders(stages: &[vk::ShaderStageFlags], shaders: &[vk::ShaderEXT]);
        bind_vertex_buffers2 => cmd_bind_vertex_buffers2(
            first: u32, buffers: &[vk::Buffer], offsets: &[u64], sizes: Option<&[u64]>,
            strides: Option<&[u64]>);
        set_vertex_input => cmd_set_vertex_input(
            bindings: &[vk::VertexInputBindingDescription2EXT],
            attributes: &[vk::VertexInputAttributeDescription2EXT]);
        set_viewport_with_count => cmd_set_viewport_with_count(viewports: &[vk::Viewport]);
        set_scissor_with_count => cmd_set_scissor_with_count(scissors: &[vk::Rect2D]);
        set_primitive_topology => cmd_set_primitive_topology(topology: vk::PrimitiveTopology);
        set_polygon_mode => cmd_set_polygon_mode(mode: vk::PolygonMode);
        set_cull_mode => cmd_set_cull_mode(mode: vk::CullModeFlags);
        set_front_face => cmd_set_front_face(face: vk::FrontFace);
        set_provoking_vertex_mode => cmd_set_provoking_vertex_mode(
            mode: vk::ProvokingVertexModeEXT);
        set_line_rasterization_mode => cmd_set_line_rasterization_mode(
            mode: vk::LineRasterizationModeEXT);
        set_rasterization_samples => cmd_set_rasterization_samples(samples: vk::SampleCountFlags);
        set_sample_mask => cmd_set_sample_mask(samples: vk::SampleCountFlags, mask: &[u32]);
        set_depth_compare_op => cmd_set_depth_compare_op(op: vk::CompareOp);
        set_stencil_op => cmd_set_stencil_op(
            faces: vk::StencilFaceFlags, fail: vk::StencilOp, pass: vk::StencilOp,
            depth_fail: vk::StencilOp, compare: vk::CompareOp);
        set_color_blend_enable => cmd_set_color_blend_enable(first: u32, enables: &[vk::Bool32]);
        set_color_blend_equation => cmd_set_color_blend_equation(
            first: u32, equations: &[vk::ColorBlendEquationEXT]);
        set_color_write_mask => cmd_set_color_write_mask(
            first: u32, masks: &[vk::ColorComponentFlags]);
        set_depth_clip_negative_one_to_one => cmd_set_depth_clip_negative_one_to_one(enable: bool);
        set_primitive_restart_enable => cmd_set_primitive_restart_enable(enable: bool);
        set_rasterizer_discard_enable => cmd_set_rasterizer_discard_enable(enable: bool);
        set_line_stipple_enable => cmd_set_line_stipple_enable(enable: bool);
        set_alpha_to_coverage_enable => cmd_set_alpha_to_coverage_enable(enable: bool);
        set_alpha_to_one_enable => cmd_set_alpha_to_one_enable(enable: bool);
        set_depth_clamp_enable => cmd_set_depth_clamp_enable(enable: bool);
        set_depth_clip_enable => cmd_set_depth_clip_enable(enable: bool);
        set_depth_bias_enable => cmd_set_depth_bias_enable(enable: bool);
        set_depth_test_enable => cmd_set_depth_test_enable(enable: bool);
        set_depth_write_enable => cmd_set_depth_write_enable(enable: bool);
        set_depth_bounds_test_enable => cmd_set_depth_bounds_test_enable(enable: bool);
        set_stencil_test_enable => cmd_set_stencil_test_enable(enable: bool);
        set_patch_control_points => cmd_set_patch_control_points(count: u32);
        set_domain_origin => cmd_set_tessellation_domain_origin(origin: vk::TessellationDomainOrigin);
        set_rasterization_stream => cmd_set_rasterization_stream(stream: u32);
        set_logic_op => cmd_set_logic_op(operation: vk::LogicOp);
        set_logic_op_enable => cmd_set_logic_op_enable(enable: bool);
        set_representative_fragment_test_enable =>
            cmd_set_representative_fragment_test_enable_nv(enable: bool);
    }

    pub fn set_line_stipple(&self, factor: u32, pattern: u16) -> &Self {
        let table = ext::line_rasterization::Device::new(&self.gpu().instance, &self.gpu().device);
        // SAFETY: the buffer is recording, and the layer checks the arguments.
        unsafe { (table.fp().cmd_set_line_stipple_ext)(self.handle, factor, pattern) };
        self
    }

    pub fn set_color_write_enable(&self, enables: &[vk::Bool32]) -> &Self {
        let table = ext::color_write_enable::Device::new(&self.gpu().instance, &self.gpu().device);
        // SAFETY: the buffer is recording, and the count is the slice's.
        unsafe {
            (table.fp().cmd_set_color_write_enable_ext)(
                self.handle,
                enables.len() as u32,
                enables.as_ptr(),
            )
        };
        self
    }
}
