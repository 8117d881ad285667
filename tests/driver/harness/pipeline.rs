//! Graphics and compute pipelines.

use ash::vk;
use ash::vk::GraphicsPipelineLibraryFlagsEXT as Parts;
use bytemuck::Pod;

use super::{Binding, Gpu, Owned, RenderPass, Set, Targets, compile};

/// The push constants of every layout.
pub(super) const PUSH_CONSTANTS: [vk::PushConstantRange; 1] =
    [vk::PushConstantRange { stage_flags: vk::ShaderStageFlags::ALL, offset: 0, size: 128 }];

/// A pipeline layout, with the set layouts that it was made from.
pub struct PipelineLayout<'g> {
    pub handle: Owned<'g, vk::PipelineLayout>,
    pub sets: Vec<vk::DescriptorSetLayout>,
}

/// A pipeline with a layout of its own.
pub struct Pipeline<'g> {
    pub handle: Owned<'g, vk::Pipeline>,
    pub layout: PipelineLayout<'g>,
    pub bind_point: vk::PipelineBindPoint,
}

impl Gpu {
    pub fn layout(&self, sets: &[&Set]) -> PipelineLayout<'_> {
        self.layout_of(sets.iter().map(|set| *set.layout).collect())
    }

    pub fn layout_of(&self, sets: Vec<vk::DescriptorSetLayout>) -> PipelineLayout<'_> {
        let handle = self.create(
            &vk::PipelineLayoutCreateInfo::default()
                .set_layouts(&sets)
                .push_constant_ranges(&PUSH_CONSTANTS),
        );
        PipelineLayout { handle, sets }
    }

    /// Runs one workgroup with `data` in the storage buffer at binding 0, and returns its contents.
    #[track_caller]
    pub fn compute_on<T: Pod>(&self, source: &str, data: &[T]) -> Vec<T> {
        let buffer = self.buffer(data);
        let set = self.set(&[Binding::storage(&buffer)]);
        let pipeline = self.compute(source, &[&set]);
        self.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        buffer.read()
    }

    #[track_caller]
    pub fn compute(&self, source: &str, sets: &[&Set]) -> Pipeline<'_> {
        self.try_compute(&compile(vk::ShaderStageFlags::COMPUTE, source), sets, &[])
            .expect("the pipeline can be created")
    }

    /// Specialisation constant `i` is set to `constants[i]`.
    pub fn try_compute(
        &self,
        code: &[u32],
        sets: &[&Set],
        constants: &[u32],
    ) -> Result<Pipeline<'_>, vk::Result> {
        self.try_compute_in(self.layout(sets), code, constants)
    }

    pub fn try_compute_in<'g>(
        &'g self,
        layout: PipelineLayout<'g>,
        code: &[u32],
        constants: &[u32],
    ) -> Result<Pipeline<'g>, vk::Result> {
        let entries = map_entries(constants);
        let specialization = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(bytemuck::cast_slice(constants));
        let module = self.try_create(&vk::ShaderModuleCreateInfo::default().code(code))?;
        let stage = stage_info(vk::ShaderStageFlags::COMPUTE, *module, &specialization);
        let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(*layout.handle);
        // SAFETY: the layer checks the create info.
        let handles = unsafe {
            self.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
        };
        Ok(Pipeline {
            handle: self.own(handles.map_err(|(_, error)| error)?[0]),
            layout,
            bind_point: vk::PipelineBindPoint::COMPUTE,
        })
    }

    /// Starts on a pipeline that fills triangle lists into one [`Gpu::target`] by dynamic
    /// rendering, with a dynamic viewport and scissor. An empty `fragment` leaves that stage out.
    #[track_caller]
    pub fn graphics<'a>(&self, vertex: &str, fragment: &str) -> GraphicsBuilder<'_, 'a> {
        let mut stages =
            vec![(vk::ShaderStageFlags::VERTEX, compile(vk::ShaderStageFlags::VERTEX, vertex))];
        if !fragment.is_empty() {
            stages.push((
                vk::ShaderStageFlags::FRAGMENT,
                compile(vk::ShaderStageFlags::FRAGMENT, fragment),
            ));
        }
        GraphicsBuilder {
            gpu: self,
            stages,
            constants: Vec::new(),
            sets: Vec::new(),
            layout: None,
            bindings: Vec::new(),
            attributes: Vec::new(),
            assembly: vk::PipelineInputAssemblyStateCreateInfo::default()
                .topology(vk::PrimitiveTopology::TRIANGLE_LIST),
            viewport: vk::PipelineViewportStateCreateInfo::default()
                .viewport_count(1)
                .scissor_count(1),
            rasterization: vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0),
            multisample: vk::PipelineMultisampleStateCreateInfo::default()
                .rasterization_samples(vk::SampleCountFlags::TYPE_1),
            depth_stencil: Default::default(),
            blends: vec![
                vk::PipelineColorBlendAttachmentState::default()
                    .color_write_mask(vk::ColorComponentFlags::RGBA),
            ],
            dynamic: vec![vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR],
            colors: vec![vk::Format::R8G8B8A8_UNORM],
            rendering: Default::default(),
            subpass: None,
            cache: vk::PipelineCache::null(),
            representative_fragment_test: false,
            patch_control_points: 0,
            logic_op: None,
        }
    }
}

/// The state of a graphics pipeline. Set a field directly where no method does.
#[derive(Clone)]
pub struct GraphicsBuilder<'g, 'a> {
    gpu: &'g Gpu,
    pub stages: Vec<(vk::ShaderStageFlags, Vec<u32>)>,
    /// The value of each specialisation constant, by its id.
    pub constants: Vec<u32>,
    pub sets: Vec<vk::DescriptorSetLayout>,
    /// Takes the place of the usual layout, which [`Commands::bind`](super::Commands::bind) assumes.
    pub layout: Option<vk::PipelineLayout>,
    pub bindings: Vec<vk::VertexInputBindingDescription>,
    pub attributes: Vec<vk::VertexInputAttributeDescription>,
    pub assembly: vk::PipelineInputAssemblyStateCreateInfo<'a>,
    pub viewport: vk::PipelineViewportStateCreateInfo<'a>,
    pub rasterization: vk::PipelineRasterizationStateCreateInfo<'a>,
    pub multisample: vk::PipelineMultisampleStateCreateInfo<'a>,
    pub depth_stencil: vk::PipelineDepthStencilStateCreateInfo<'a>,
    /// The last one also serves any further colour attachments.
    pub blends: Vec<vk::PipelineColorBlendAttachmentState>,
    pub dynamic: Vec<vk::DynamicState>,
    pub colors: Vec<vk::Format>,
    /// Its colour formats are taken from `colors`.
    pub rendering: vk::PipelineRenderingCreateInfo<'a>,
    pub subpass: Option<(vk::RenderPass, u32)>,
    pub cache: vk::PipelineCache,
    pub representative_fragment_test: bool,
    pub patch_control_points: u32,
    pub logic_op: Option<vk::LogicOp>,
}

macro_rules! editors {
    ($($field:ident: $info:ident,)*) => {$(
        #[doc = concat!("Edits the `", stringify!($field), "` state.")]
        pub fn $field(self, edit: impl FnOnce(vk::$info<'a>) -> vk::$info<'a>) -> Self {
            Self { $field: edit(self.$field), ..self }
        }
    )*};
}

impl<'g, 'a> GraphicsBuilder<'g, 'a> {
    editors! {
        assembly: PipelineInputAssemblyStateCreateInfo,
        viewport: PipelineViewportStateCreateInfo,
        rasterization: PipelineRasterizationStateCreateInfo,
        multisample: PipelineMultisampleStateCreateInfo,
        depth_stencil: PipelineDepthStencilStateCreateInfo,
    }

    #[track_caller]
    pub fn geometry(mut self, source: &str) -> Self {
        let stage = vk::ShaderStageFlags::GEOMETRY;
        self.stages.push((stage, compile(stage, source)));
        self
    }

    /// Draws patches of so many control points.
    #[track_caller]
    pub fn tessellation(mut self, points: u32, control: &str, evaluation: &str) -> Self {
        let stages = [
            (vk::ShaderStageFlags::TESSELLATION_CONTROL, control),
            (vk::ShaderStageFlags::TESSELLATION_EVALUATION, evaluation),
        ];
        self.stages.extend(stages.map(|(stage, source)| (stage, compile(stage, source))));
        Self { patch_control_points: points, ..self.topology(vk::PrimitiveTopology::PATCH_LIST) }
    }

    pub fn sets(self, sets: &[&Set]) -> Self {
        Self { sets: sets.iter().map(|set| *set.layout).collect(), ..self }
    }

    pub fn topology(self, topology: vk::PrimitiveTopology) -> Self {
        self.assembly(|assembly| assembly.topology(topology))
    }

    /// Turns on depth testing and writing.
    pub fn depth_test(self, op: vk::CompareOp) -> Self {
        self.depth_stencil(|state| {
            state.depth_test_enable(true).depth_write_enable(true).depth_compare_op(op)
        })
    }

    /// Blends colour and alpha as `source * new + destination * old`.
    pub fn blend(mut self, source: vk::BlendFactor, destination: vk::BlendFactor) -> Self {
        for blend in &mut self.blends {
            *blend = blend
                .blend_enable(true)
                .src_color_blend_factor(source)
                .src_alpha_blend_factor(source);
            *blend = blend.dst_color_blend_factor(destination).dst_alpha_blend_factor(destination);
        }
        self
    }

    pub fn dynamic(mut self, states: &[vk::DynamicState]) -> Self {
        self.dynamic.extend(states);
        self
    }

    /// Adds a per-vertex binding, whose `(format, offset)` attributes take the next locations.
    pub fn vertices(mut self, stride: u32, attributes: &[(vk::Format, u32)]) -> Self {
        let binding = self.bindings.len() as u32;
        self.bindings.push(vk::VertexInputBindingDescription {
            binding,
            stride,
            input_rate: vk::VertexInputRate::VERTEX,
        });
        for (location, &(format, offset)) in (self.attributes.len() as u32..).zip(attributes) {
            self.attributes.push(vk::VertexInputAttributeDescription {
                location,
                binding,
                format,
                offset,
            });
        }
        self
    }

    /// Takes the formats, sample count and view mask of `targets`.
    pub fn targets(mut self, targets: impl Into<Targets>) -> Self {
        let targets = targets.into();
        let format = |aspect| {
            targets
                .depth_stencil_with(aspect)
                .map_or(vk::Format::UNDEFINED, |attachment| attachment.format)
        };
        self.colors = targets.colors.iter().map(|attachment| attachment.format).collect();
        self.rendering.depth_attachment_format = format(vk::ImageAspectFlags::DEPTH);
        self.rendering.stencil_attachment_format = format(vk::ImageAspectFlags::STENCIL);
        self.rendering.view_mask = targets.view_mask;
        self.multisample(|state| state.rasterization_samples(targets.samples))
    }

    /// Builds for a render pass instead of dynamic rendering.
    pub fn pass(self, pass: &RenderPass) -> Self {
        Self { subpass: Some((*pass.handle, 0)), ..self.targets(&pass.targets) }
    }

    #[track_caller]
    pub fn build(&self) -> Pipeline<'g> {
        self.try_build().expect("the pipeline can be created")
    }

    pub fn try_build(&self) -> Result<Pipeline<'g>, vk::Result> {
        self.create(None, &[])
    }

    /// A library of some parts of this pipeline.
    pub fn library(&self, parts: Parts) -> Pipeline<'g> {
        self.create(Some(parts), &[]).expect("the library can be created")
    }

    pub fn link(&self, libraries: &[&Pipeline]) -> Pipeline<'g> {
        self.create(None, libraries).expect("the libraries can be linked")
    }

    fn create(
        &self,
        parts: Option<Parts>,
        libraries: &[&Pipeline],
    ) -> Result<Pipeline<'g>, vk::Result> {
        let has = |stage| {
            let is_fragment = stage == vk::ShaderStageFlags::FRAGMENT;
            let part =
                if is_fragment { Parts::FRAGMENT_SHADER } else { Parts::PRE_RASTERIZATION_SHADERS };
            parts.map_or(libraries.is_empty(), |parts| parts.contains(part))
        };
        let gpu = self.gpu;
        let (layout, entries) = (gpu.layout_of(self.sets.clone()), map_entries(&self.constants));
        let specialization = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(bytemuck::cast_slice(&self.constants));
        let modules = self
            .stages
            .iter()
            .map(|(_, code)| gpu.try_create(&vk::ShaderModuleCreateInfo::default().code(code)));
        let modules = modules.collect::<Result<Vec<_>, _>>()?;
        let stages: Vec<_> = self
            .stages
            .iter()
            .zip(&modules)
            .filter(|((stage, _), _)| has(*stage))
            .map(|((stage, _), module)| stage_info(*stage, **module, &specialization))
            .collect();
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&self.bindings)
            .vertex_attribute_descriptions(&self.attributes);
        let blends: Vec<_> = (0..self.colors.len())
            .map(|index| self.blends[index.min(self.blends.len() - 1)])
            .collect();
        let blend = vk::PipelineColorBlendStateCreateInfo::default()
            .attachments(&blends)
            .logic_op_enable(self.logic_op.is_some())
            .logic_op(self.logic_op.unwrap_or_default());
        let tessellation = vk::PipelineTessellationStateCreateInfo::default()
            .patch_control_points(self.patch_control_points);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&self.dynamic);
        let mut rendering = self.rendering.color_attachment_formats(&self.colors);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&vertex_input)
            .input_assembly_state(&self.assembly)
            .tessellation_state(&tessellation)
            .viewport_state(&self.viewport)
            .rasterization_state(&self.rasterization)
            .multisample_state(&self.multisample)
            .depth_stencil_state(&self.depth_stencil)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(self.layout.unwrap_or(*layout.handle));
        let mut representative = vk::PipelineRepresentativeFragmentTestStateCreateInfoNV::default()
            .representative_fragment_test_enable(true);
        let info = match self.representative_fragment_test {
            true => info.push_next(&mut representative),
            false => info,
        };
        let info = match self.subpass {
            Some((pass, subpass)) => info.render_pass(pass).subpass(subpass),
            None => info.push_next(&mut rendering),
        };
        let libraries = Vec::from_iter(libraries.iter().map(|library| *library.handle));
        let mut linked = vk::PipelineLibraryCreateInfoKHR::default().libraries(&libraries);
        let mut own =
            vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(parts.unwrap_or_default());
        let info = match parts {
            Some(_) => info.flags(vk::PipelineCreateFlags::LIBRARY_KHR).push_next(&mut own),
            None if libraries.is_empty() => info,
            None => {
                vk::GraphicsPipelineCreateInfo::default().layout(info.layout).push_next(&mut linked)
            }
        };
        // SAFETY: the layer checks the create info.
        let handles = unsafe { gpu.device.create_graphics_pipelines(self.cache, &[info], None) };
        Ok(Pipeline {
            handle: gpu.own(handles.map_err(|(_, error)| error)?[0]),
            layout,
            bind_point: vk::PipelineBindPoint::GRAPHICS,
        })
    }
}

fn map_entries(constants: &[u32]) -> Vec<vk::SpecializationMapEntry> {
    (0..constants.len() as u32)
        .map(|id| vk::SpecializationMapEntry { constant_id: id, offset: id * 4, size: 4 })
        .collect()
}

fn stage_info<'a>(
    stage: vk::ShaderStageFlags,
    module: vk::ShaderModule,
    specialization: &'a vk::SpecializationInfo,
) -> vk::PipelineShaderStageCreateInfo<'a> {
    vk::PipelineShaderStageCreateInfo::default()
        .stage(stage)
        .module(module)
        .name(c"main")
        .specialization_info(specialization)
}
