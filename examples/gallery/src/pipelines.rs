//! One pipeline for each set of shaders and class of topology. All other state is dynamic.

use crate::Result;
use crate::canvas::{Shaders, State, Vertex};
use crate::context::Context;
use crate::target::{COLOR_FORMAT, DEPTH_FORMAT, SAMPLES};
use ash::vk::{self, DynamicState, PrimitiveTopology as Topology, ShaderStageFlags as Stage};
use std::mem::offset_of;

macro_rules! spirv {
    ($name:literal) => {
        include_bytes!(concat!(env!("OUT_DIR"), "/", $name, ".spv")).as_slice()
    };
}

const DYNAMIC_STATE: [DynamicState; 14] = [
    DynamicState::VIEWPORT,
    DynamicState::SCISSOR,
    DynamicState::PRIMITIVE_TOPOLOGY,
    DynamicState::POLYGON_MODE_EXT,
    DynamicState::PROVOKING_VERTEX_MODE_EXT,
    DynamicState::LINE_WIDTH,
    DynamicState::LINE_RASTERIZATION_MODE_EXT,
    DynamicState::LINE_STIPPLE_ENABLE_EXT,
    DynamicState::LINE_STIPPLE_EXT,
    DynamicState::ALPHA_TO_ONE_ENABLE_EXT,
    DynamicState::ALPHA_TO_COVERAGE_ENABLE_EXT,
    DynamicState::COLOR_BLEND_ENABLE_EXT,
    DynamicState::DEPTH_TEST_ENABLE,
    DynamicState::REPRESENTATIVE_FRAGMENT_TEST_ENABLE_NV,
];

/// Those that read the target's size from the push constants.
pub const CONSTANT_STAGES: Stage =
    Stage::from_raw(Stage::VERTEX.as_raw() | Stage::GEOMETRY.as_raw());

pub struct Pipelines {
    pub set_layout: vk::DescriptorSetLayout,
    pub layout: vk::PipelineLayout,
    pub tally: vk::Pipeline,
    points: vk::Pipeline,
    lines: vk::Pipeline,
    triangles: vk::Pipeline,
    counting: vk::Pipeline,
    quad: vk::Pipeline,
    waves: vk::Pipeline,
    stars: vk::Pipeline,
}

impl Pipelines {
    pub fn new(device: &ash::Device) -> Result<Self> {
        let bindings = [0, 1].map(|binding| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(binding)
                .descriptor_type(vk::DescriptorType::STORAGE_BUFFER)
                .descriptor_count(1)
                .stage_flags(Stage::FRAGMENT | Stage::COMPUTE)
        });
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        // SAFETY: `info` is valid.
        let set_layouts = [unsafe { device.create_descriptor_set_layout(&info, None) }?];
        let constants = [vk::PushConstantRange::default().stage_flags(CONSTANT_STAGES).size(8)];
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(&set_layouts)
            .push_constant_ranges(&constants);
        // SAFETY: `info` is valid.
        let layout = unsafe { device.create_pipeline_layout(&info, None) }?;

        let graphics =
            |topology, fragment| create_graphics(device, layout, topology, &[], fragment);
        let generating = |topology, stages: &[_]| {
            create_graphics(device, layout, topology, stages, spirv!("paint.frag"))
        };
        let patches = |evaluation| {
            let control = (Stage::TESSELLATION_CONTROL, spirv!("patch.tesc"));
            generating(
                Topology::PATCH_LIST,
                &[control, (Stage::TESSELLATION_EVALUATION, evaluation)],
            )
        };
        Ok(Self {
            set_layout: set_layouts[0],
            layout,
            tally: create_compute(device, layout, spirv!("tally.comp"))?,
            points: graphics(Topology::POINT_LIST, spirv!("ball.frag"))?,
            lines: graphics(Topology::LINE_LIST, spirv!("paint.frag"))?,
            triangles: graphics(Topology::TRIANGLE_LIST, spirv!("paint.frag"))?,
            counting: graphics(Topology::TRIANGLE_LIST, spirv!("count.frag"))?,
            quad: patches(spirv!("quad.tese"))?,
            waves: patches(spirv!("waves.tese"))?,
            stars: generating(Topology::POINT_LIST, &[(Stage::GEOMETRY, spirv!("star.geom"))])?,
        })
    }

    /// Binds a pipeline, and sets everything that `state` holds.
    ///
    /// # Safety
    /// `commands` must be recording.
    pub unsafe fn apply(&self, context: &Context, commands: vk::CommandBuffer, state: &State) {
        let Context { device, state1, state3, lines, .. } = context;
        let pipeline = match (state.shaders, state.topology) {
            (Shaders::Count, _) => self.counting,
            (Shaders::Quad, _) => self.quad,
            (Shaders::Waves, _) => self.waves,
            (Shaders::Star, _) => self.stars,
            (Shaders::Paint, Topology::POINT_LIST) => self.points,
            (Shaders::Paint, Topology::LINE_LIST | Topology::LINE_STRIP) => self.lines,
            (Shaders::Paint, _) => self.triangles,
        };
        let (factor, pattern) = state.stipple.unwrap_or((1, u16::MAX));
        // SAFETY: the device has the feature behind each of these commands.
        unsafe {
            device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline);
            device.cmd_set_line_width(commands, state.line_width);
            state1.cmd_set_primitive_topology(commands, state.topology);
            state1.cmd_set_depth_test_enable(commands, state.depth_test);
            state3.cmd_set_polygon_mode(commands, state.polygon_mode);
            state3.cmd_set_provoking_vertex_mode(commands, state.provoking_vertex);
            state3.cmd_set_line_rasterization_mode(commands, state.line_mode);
            state3.cmd_set_line_stipple_enable(commands, state.stipple.is_some());
            (lines.fp().cmd_set_line_stipple_ext)(commands, factor, pattern);
            state3.cmd_set_alpha_to_one_enable(commands, state.alpha_to_one);
            state3.cmd_set_alpha_to_coverage_enable(commands, state.alpha_to_coverage);
            state3.cmd_set_color_blend_enable(commands, 0, &[state.blend.into()]);
            state3.cmd_set_representative_fragment_test_enable_nv(commands, state.representative);
        }
    }

    /// # Safety
    /// Neither the device nor the program may use the pipelines again.
    pub unsafe fn destroy(&self, device: &ash::Device) {
        // SAFETY: as the caller promises.
        unsafe {
            let Self { tally, points, lines, triangles, counting, quad, waves, stars, .. } = *self;
            for pipeline in [tally, points, lines, triangles, counting, quad, waves, stars] {
                device.destroy_pipeline(pipeline, None);
            }
            device.destroy_pipeline_layout(self.layout, None);
            device.destroy_descriptor_set_layout(self.set_layout, None);
        }
    }
}

/// The caller destroys the stage's module.
fn create_stage(
    device: &ash::Device,
    stage: Stage,
    spirv: &[u8],
) -> Result<vk::PipelineShaderStageCreateInfo<'static>> {
    let words: Vec<u32> = bytemuck::pod_collect_to_vec(spirv);
    let info = vk::ShaderModuleCreateInfo::default().code(&words);
    // SAFETY: glslang made this SPIR-V.
    let module = unsafe { device.create_shader_module(&info, None) }?;
    Ok(vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main"))
}

fn create_compute(
    device: &ash::Device,
    layout: vk::PipelineLayout,
    spirv: &[u8],
) -> Result<vk::Pipeline> {
    let stage = create_stage(device, Stage::COMPUTE, spirv)?;
    let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
    // SAFETY: `info` is valid, and a pipeline does not need its module once it is made.
    unsafe {
        let pipelines = device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
        device.destroy_shader_module(stage.module, None);
        Ok(pipelines.map_err(|(_, error)| error)?[0])
    }
}

fn create_graphics(
    device: &ash::Device,
    layout: vk::PipelineLayout,
    topology: Topology,
    generating: &[(Stage, &[u8])],
    fragment: &[u8],
) -> Result<vk::Pipeline> {
    let ends = [(Stage::VERTEX, spirv!("paint.vert")), (Stage::FRAGMENT, fragment)];
    let stages =
        ends.iter().chain(generating).map(|&(stage, spirv)| create_stage(device, stage, spirv));
    let stages = stages.collect::<Result<Vec<_>>>()?;
    let bindings =
        [vk::VertexInputBindingDescription::default().stride(size_of::<Vertex>() as u32)];
    let attributes = [
        (0, vk::Format::R32G32B32A32_SFLOAT, offset_of!(Vertex, position)),
        (1, vk::Format::R32G32B32A32_SFLOAT, offset_of!(Vertex, color)),
        (2, vk::Format::R32G32_SFLOAT, offset_of!(Vertex, texel)),
        (3, vk::Format::R32_UINT, offset_of!(Vertex, tag)),
    ]
    .map(|(location, format, offset)| vk::VertexInputAttributeDescription {
        location,
        binding: 0,
        format,
        offset: offset as u32,
    });
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&bindings)
        .vertex_attribute_descriptions(&attributes);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
    let patches = vk::PipelineTessellationStateCreateInfo::default().patch_control_points(4);
    let viewport =
        vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
    let rasterization = vk::PipelineRasterizationStateCreateInfo::default();
    let multisample =
        vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(SAMPLES);
    let depth = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_write_enable(true)
        .depth_compare_op(vk::CompareOp::LESS_OR_EQUAL);
    // Straight colours go in, and premultiplied ones come out.
    let blends = [vk::PipelineColorBlendAttachmentState::default()
        .src_color_blend_factor(vk::BlendFactor::SRC_ALPHA)
        .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
        .src_alpha_blend_factor(vk::BlendFactor::ONE)
        .dst_alpha_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
        .color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&DYNAMIC_STATE);
    let mut formats = vk::PipelineRenderingCreateInfo::default()
        .color_attachment_formats(&[COLOR_FORMAT])
        .depth_attachment_format(DEPTH_FORMAT);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .tessellation_state(&patches)
        .viewport_state(&viewport)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(layout)
        .push_next(&mut formats);
    // SAFETY: `info` is valid, and a pipeline does not need its modules once it is made.
    unsafe {
        let pipelines = device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None);
        for stage in stages {
            device.destroy_shader_module(stage.module, None);
        }
        Ok(pipelines.map_err(|(_, error)| error)?[0])
    }
}
