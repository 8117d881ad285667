//! Shader objects, and the state that a draw with them needs.

use ash::vk;
use ash::vk::ShaderStageFlags as Stage;

use super::pipeline::PUSH_CONSTANTS;
use super::{Commands, Gpu, Owned, PipelineLayout, Set, Targets, compile};

/// Unlinked shader objects that share a layout.
pub struct Shaders<'g> {
    pub stages: Vec<(Stage, Owned<'g, vk::ShaderEXT>)>,
    pub layout: PipelineLayout<'g>,
}

impl Gpu {
    /// A vertex and a fragment shader. An empty `fragment` leaves that stage out.
    #[track_caller]
    pub fn shaders(&self, vertex: &str, fragment: &str, sets: &[&Set]) -> Shaders<'_> {
        self.shaders_of(&[(Stage::VERTEX, vertex), (Stage::FRAGMENT, fragment)], sets)
    }

    #[track_caller]
    pub fn shaders_of(&self, sources: &[(Stage, &str)], sets: &[&Set]) -> Shaders<'_> {
        self.shaders_in(self.layout(sets), sources)
    }

    #[track_caller]
    pub fn shaders_in<'g>(
        &'g self,
        layout: PipelineLayout<'g>,
        sources: &[(Stage, &str)],
    ) -> Shaders<'g> {
        let create = |&(stage, source): &(Stage, &str)| {
            let code = compile(stage, source);
            let shader = self.try_shader(
                stage,
                vk::ShaderCodeTypeEXT::SPIRV,
                bytemuck::cast_slice(&code),
                &layout,
            );
            (stage, shader.expect("the shader can be created"))
        };
        Shaders {
            stages: sources.iter().filter(|(_, source)| !source.is_empty()).map(create).collect(),
            layout,
        }
    }

    /// Creates one shader from SPIR-V or from a binary.
    pub fn try_shader(
        &self,
        stage: Stage,
        kind: vk::ShaderCodeTypeEXT,
        code: &[u8],
        layout: &PipelineLayout,
    ) -> Result<Owned<'_, vk::ShaderEXT>, vk::Result> {
        assert!(
            self.has_extension(ash::ext::shader_object::NAME),
            "the device has no shader objects"
        );
        let next = match stage {
            Stage::VERTEX => Stage::TESSELLATION_CONTROL | Stage::GEOMETRY | Stage::FRAGMENT,
            Stage::TESSELLATION_CONTROL => Stage::TESSELLATION_EVALUATION,
            Stage::TESSELLATION_EVALUATION => Stage::GEOMETRY | Stage::FRAGMENT,
            Stage::GEOMETRY => Stage::FRAGMENT,
            _ => Stage::empty(),
        };
        let info = vk::ShaderCreateInfoEXT::default()
            .stage(stage)
            .next_stage(next)
            .code_type(kind)
            .code(code)
            .name(c"main");
        let info = info.set_layouts(&layout.sets).push_constant_ranges(&PUSH_CONSTANTS);
        // SAFETY: the layer checks the create info.
        unsafe { self.shader_object.create_shaders(&[info], None) }
            .map(|handles| self.own(handles[0]))
            .map_err(|(_, error)| error)
    }
}

impl Commands<'_> {
    /// Binds the shaders in place of a pipeline.
    pub fn bind_shaders(&self, shaders: &Shaders) -> &Self {
        let find = |wanted| {
            shaders.stages.iter().find(|(stage, _)| *stage == wanted).map(|(_, shader)| **shader)
        };
        if let Some(compute) = find(Stage::COMPUTE) {
            return self
                .bind_stages(&[Stage::COMPUTE], &[compute])
                .use_layout(vk::PipelineBindPoint::COMPUTE, *shaders.layout.handle);
        }
        let stages = [
            Stage::VERTEX,
            Stage::TESSELLATION_CONTROL,
            Stage::TESSELLATION_EVALUATION,
            Stage::GEOMETRY,
            Stage::FRAGMENT,
        ];
        self.bind_stages(&stages, &stages.map(|stage| find(stage).unwrap_or_default()));
        self.use_layout(vk::PipelineBindPoint::GRAPHICS, *shaders.layout.handle)
    }

    /// Sets all the dynamic state there is to what [`Gpu::graphics`] starts with.
    pub fn set_default_state(&self, targets: impl Into<Targets>) -> &Self {
        let (targets, gpu) = (targets.into(), self.gpu());
        let (faces, keep) = (vk::StencilFaceFlags::FRONT_AND_BACK, vk::StencilOp::KEEP);
        self.set_viewport_with_count(&[targets.viewport()])
            .set_scissor_with_count(&[targets.area])
            .set_vertex_input(&[], &[])
            .set_primitive_topology(vk::PrimitiveTopology::TRIANGLE_LIST)
            .set_primitive_restart_enable(false)
            .set_rasterizer_discard_enable(false)
            .set_polygon_mode(vk::PolygonMode::FILL)
            .set_cull_mode(vk::CullModeFlags::NONE)
            .set_front_face(vk::FrontFace::COUNTER_CLOCKWISE)
            .set_provoking_vertex_mode(vk::ProvokingVertexModeEXT::FIRST_VERTEX)
            .set_line_width(1.0)
            .set_line_rasterization_mode(vk::LineRasterizationModeEXT::DEFAULT)
            .set_line_stipple_enable(false)
            .set_line_stipple(1, 0xffff)
            .set_rasterization_samples(targets.samples)
            .set_sample_mask(targets.samples, &[!0])
            .set_alpha_to_coverage_enable(false)
            .set_alpha_to_one_enable(false)
            .set_depth_clamp_enable(false)
            .set_depth_clip_enable(true)
            .set_depth_clip_negative_one_to_one(false)
            .set_depth_bias_enable(false)
            .set_depth_bias(0.0, 0.0, 0.0)
            .set_depth_test_enable(false)
            .set_depth_write_enable(false)
            .set_depth_compare_op(vk::CompareOp::LESS)
            .set_depth_bounds_test_enable(false)
            .set_stencil_test_enable(false)
            .set_stencil_op(faces, keep, keep, keep, vk::CompareOp::ALWAYS)
            .set_stencil_compare_mask(faces, 0xff)
            .set_stencil_write_mask(faces, 0xff)
            .set_stencil_reference(faces, 0)
            .set_blend_constants(&[0.0; 4]);
        if gpu.features.logic_op == vk::TRUE {
            self.set_logic_op_enable(false);
        }
        if gpu.has_extension(ash::nv::representative_fragment_test::NAME) {
            self.set_representative_fragment_test_enable(false);
        }
        let count = targets.colors.len().max(1);
        let one = vk::BlendFactor::ONE;
        let replace = vk::ColorBlendEquationEXT::default()
            .src_color_blend_factor(one)
            .src_alpha_blend_factor(one);
        self.set_color_blend_enable(0, &vec![vk::FALSE; count])
            .set_color_blend_equation(0, &vec![replace; count])
            .set_color_write_mask(0, &vec![vk::ColorComponentFlags::RGBA; count])
            .set_color_write_enable(&vec![vk::TRUE; count])
    }
}
