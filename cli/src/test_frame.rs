//! Draws a green triangle on blue, and checks the pixels.
//!
//! The process ends soon after, so objects are not destroyed one by one.

use anyhow::{Context, Result, bail, ensure};
use ash::vk;
use rspirv::binary::Assemble;
use rspirv::dr::{Builder, Operand};
use rspirv::spirv::{self, Decoration, ExecutionModel, StorageClass};

const SIDE: u32 = 8;
const EXTENT: vk::Extent2D = vk::Extent2D { width: SIDE, height: SIDE };
const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const PIXELS_SIZE: usize = (SIDE * SIDE * 4) as usize;

/// Covers the pixels on and above the diagonal from bottom left to top right.
const TRIANGLE: [[f32; 4]; 3] =
    [[-1.0, -1.0, 0.0, 1.0], [1.125, -1.0, 0.0, 1.0], [-1.0, 1.125, 0.0, 1.0]];

/// Fails unless a program that starts from `entry` sees Vow.
pub fn check_offered(entry: &ash::Entry) -> Result<()> {
    find_vow(&create_instance(entry)?).map(drop)
}

fn create_instance(entry: &ash::Entry) -> Result<ash::Instance> {
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
    let info = vk::InstanceCreateInfo::default().application_info(&application);
    // SAFETY: the create info is valid.
    unsafe { entry.create_instance(&info, None) }
        .context("the loader cannot open Vow (VK_LOADER_DEBUG=error,warn says why)")
}

fn find_vow(instance: &ash::Instance) -> Result<(vk::PhysicalDevice, String)> {
    let mut others = Vec::new();
    // SAFETY: the instance is alive.
    for physical in unsafe { instance.enumerate_physical_devices() }? {
        // SAFETY: the device is the instance's.
        let properties = unsafe { instance.get_physical_device_properties(physical) };
        let name = properties.device_name_as_c_str()?.to_string_lossy().into_owned();
        if name.starts_with("Vow") {
            return Ok((physical, name));
        }
        others.push(name);
    }
    ensure!(!others.is_empty(), "Vow offers no device");
    bail!("the loader offers only {others:?}, as it does when it runs with raised privileges")
}

/// Returns the name of the device that drew the frame.
pub fn render(entry: &ash::Entry) -> Result<String> {
    let instance = create_instance(entry)?;
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: each handle is used with the object that made it, and none is destroyed.
    let (name, pixels) = unsafe {
        let (physical, name) = find_vow(&instance)?;
        let device = instance
            .create_device(
                physical,
                &vk::DeviceCreateInfo::default().queue_create_infos(&queues),
                None,
            )
            .context("cannot create a device")?;
        (
            name,
            Renderer { device, memory: instance.get_physical_device_memory_properties(physical) }
                .draw()
                .context("cannot draw")?,
        )
    };
    for (index, pixel) in (0..).zip(pixels.chunks(4)) {
        let (x, y) = (index % SIDE, index / SIDE);
        let expected = if x + y < SIDE { [0, 255, 0, 255] } else { [0, 0, 255, 255] };
        ensure!(pixel == expected, "pixel ({x}, {y}) is {pixel:?} instead of {expected:?}");
    }
    Ok(name)
}

struct Renderer {
    device: ash::Device,
    memory: vk::PhysicalDeviceMemoryProperties,
}

impl Renderer {
    fn draw(&self) -> Result<Vec<u8>> {
        let device = &self.device;
        let pass = self.render_pass()?;
        let (pipeline, (image, framebuffer), (buffer, mapped)) =
            (self.pipeline(pass)?, self.target(pass)?, self.buffer()?);
        let clear =
            [vk::ClearValue { color: vk::ClearColorValue { float32: [0.0, 0.0, 1.0, 1.0] } }];
        let begin = vk::RenderPassBeginInfo::default()
            .render_pass(pass)
            .framebuffer(framebuffer)
            .render_area(EXTENT.into());
        let layers = vk::ImageSubresourceLayers::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .layer_count(1);
        let copy =
            vk::BufferImageCopy::default().image_subresource(layers).image_extent(EXTENT.into());
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::HOST_READ);
        let (all, host) = (vk::PipelineStageFlags::ALL_COMMANDS, vk::PipelineStageFlags::HOST);
        // SAFETY: the handles belong to the device. The mapping has room for the pixels and then
        // the vertices, and is not touched between the submission and the wait.
        unsafe {
            mapped.add(PIXELS_SIZE).cast::<[[f32; 4]; 3]>().write(TRIANGLE);
            let pool = device.create_command_pool(&Default::default(), None)?;
            let commands = device.allocate_command_buffers(
                &vk::CommandBufferAllocateInfo::default()
                    .command_pool(pool)
                    .command_buffer_count(1),
            )?;
            let cmd = commands[0];
            let order = || {
                device.cmd_pipeline_barrier(
                    cmd,
                    all,
                    all | host,
                    Default::default(),
                    &[barrier],
                    &[],
                    &[],
                )
            };
            device.begin_command_buffer(cmd, &Default::default())?;
            device.cmd_begin_render_pass(
                cmd,
                &begin.clear_values(&clear),
                vk::SubpassContents::INLINE,
            );
            device.cmd_bind_pipeline(cmd, vk::PipelineBindPoint::GRAPHICS, pipeline);
            device.cmd_bind_vertex_buffers(cmd, 0, &[buffer], &[PIXELS_SIZE as u64]);
            device.cmd_draw(cmd, 3, 1, 0, 0);
            device.cmd_end_render_pass(cmd);
            order();
            device.cmd_copy_image_to_buffer(cmd, image, vk::ImageLayout::GENERAL, buffer, &[copy]);
            order();
            device.end_command_buffer(cmd)?;
            device.queue_submit(
                device.get_device_queue(0, 0),
                &[vk::SubmitInfo::default().command_buffers(&commands)],
                vk::Fence::null(),
            )?;
            device.device_wait_idle()?;
            Ok(std::slice::from_raw_parts(mapped, PIXELS_SIZE).to_vec())
        }
    }

    fn allocate(
        &self,
        requirements: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> Result<vk::DeviceMemory> {
        let suits = |&(index, kind): &(u32, &vk::MemoryType)| {
            requirements.memory_type_bits & (1 << index) != 0 && kind.property_flags.contains(flags)
        };
        let (index, _) = (0..)
            .zip(self.memory.memory_types_as_slice())
            .find(suits)
            .context("no memory type suits")?;
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(requirements.size)
            .memory_type_index(index);
        // SAFETY: the type is one of the device's.
        Ok(unsafe { self.device.allocate_memory(&info, None) }?)
    }

    fn buffer(&self) -> Result<(vk::Buffer, *mut u8)> {
        let usage = vk::BufferUsageFlags::VERTEX_BUFFER | vk::BufferUsageFlags::TRANSFER_DST;
        let info = vk::BufferCreateInfo::default()
            .size((PIXELS_SIZE + size_of_val(&TRIANGLE)) as u64)
            .usage(usage);
        let flags = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        // SAFETY: the memory is host-visible and made to the new buffer's requirements.
        unsafe {
            let buffer = self.device.create_buffer(&info, None)?;
            let memory =
                self.allocate(self.device.get_buffer_memory_requirements(buffer), flags)?;
            self.device.bind_buffer_memory(buffer, memory, 0)?;
            Ok((
                buffer,
                self.device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?.cast(),
            ))
        }
    }

    fn target(&self, pass: vk::RenderPass) -> Result<(vk::Image, vk::Framebuffer)> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(EXTENT.into());
        let info = info.mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1);
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        let view = vk::ImageViewCreateInfo::default()
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(FORMAT)
            .subresource_range(range);
        let framebuffer = vk::FramebufferCreateInfo::default()
            .render_pass(pass)
            .width(SIDE)
            .height(SIDE)
            .layers(1);
        // SAFETY: the memory is made to the new image's requirements, and the pass has its format.
        unsafe {
            let image = self.device.create_image(&info.usage(usage), None)?;
            let memory = self
                .allocate(self.device.get_image_memory_requirements(image), Default::default())?;
            self.device.bind_image_memory(image, memory, 0)?;
            let views = [self.device.create_image_view(&view.image(image), None)?];
            Ok((image, self.device.create_framebuffer(&framebuffer.attachments(&views), None)?))
        }
    }

    fn render_pass(&self) -> Result<vk::RenderPass> {
        let attachment = vk::AttachmentDescription::default()
            .format(FORMAT)
            .samples(vk::SampleCountFlags::TYPE_1);
        let attachments = [attachment
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .final_layout(vk::ImageLayout::GENERAL)];
        let colors = [vk::AttachmentReference { attachment: 0, layout: vk::ImageLayout::GENERAL }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
        let info =
            vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        // SAFETY: everything that `info` points to outlives the call.
        Ok(unsafe { self.device.create_render_pass(&info, None) }?)
    }

    fn pipeline(&self, pass: vk::RenderPass) -> Result<vk::Pipeline> {
        let stage = |stage, model| -> Result<_> {
            // SAFETY: the code is a complete module.
            let module = unsafe {
                self.device.create_shader_module(
                    &vk::ShaderModuleCreateInfo::default().code(&shader(model)?),
                    None,
                )
            }?;
            Ok(vk::PipelineShaderStageCreateInfo::default()
                .stage(stage)
                .module(module)
                .name(c"main"))
        };
        let stages = [
            stage(vk::ShaderStageFlags::VERTEX, ExecutionModel::Vertex)?,
            stage(vk::ShaderStageFlags::FRAGMENT, ExecutionModel::Fragment)?,
        ];
        let bindings = [vk::VertexInputBindingDescription::default().stride(16)];
        let attributes =
            [vk::VertexInputAttributeDescription::default()
                .format(vk::Format::R32G32B32A32_SFLOAT)];
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let (viewports, scissors) = (
            [vk::Viewport::default().width(SIDE as f32).height(SIDE as f32).max_depth(1.0)],
            [EXTENT.into()],
        );
        let viewport = vk::PipelineViewportStateCreateInfo::default()
            .viewports(&viewports)
            .scissors(&scissors);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let blends = [vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .color_blend_state(&blend)
            .render_pass(pass);
        // SAFETY: everything that `info` points to outlives the call.
        unsafe {
            let layout = self.device.create_pipeline_layout(&Default::default(), None)?;
            Ok(self
                .device
                .create_graphics_pipelines(vk::PipelineCache::null(), &[info.layout(layout)], None)
                .map_err(|(_, error)| error)?[0])
        }
    }
}

/// A vertex shader that passes on its position, or a fragment shader that writes green.
fn shader(model: ExecutionModel) -> Result<Vec<u32>> {
    let mut spv = Builder::new();
    spv.set_version(1, 0);
    spv.capability(spirv::Capability::Shader);
    spv.memory_model(spirv::AddressingModel::Logical, spirv::MemoryModel::GLSL450);
    let (void, float) = (spv.type_void(), spv.type_float(32, None));
    let (signature, vec4) = (spv.type_function(void, []), spv.type_vector(float, 4));
    let [input, output] = [StorageClass::Input, StorageClass::Output].map(|class| {
        let pointer = spv.type_pointer(None, class, vec4);
        spv.variable(pointer, None, class, None)
    });
    let [zero, one] = [0.0_f32, 1.0].map(|value| spv.constant_bit32(float, value.to_bits()));
    let green = spv.constant_composite(vec4, [zero, one, zero, one]);

    let main = spv.begin_function(void, None, spirv::FunctionControl::NONE, signature)?;
    spv.begin_block(None)?;
    let value = if model == ExecutionModel::Vertex {
        spv.entry_point(model, main, "main", [input, output]);
        spv.decorate(output, Decoration::BuiltIn, [Operand::BuiltIn(spirv::BuiltIn::Position)]);
        spv.load(vec4, None, input, None, [])?
    } else {
        spv.entry_point(model, main, "main", [output]);
        spv.execution_mode(main, spirv::ExecutionMode::OriginUpperLeft, []);
        spv.decorate(output, Decoration::Location, [Operand::LiteralBit32(0)]);
        green
    };
    spv.decorate(input, Decoration::Location, [Operand::LiteralBit32(0)]);
    spv.store(output, value, None, [])?;
    spv.ret()?;
    spv.end_function()?;
    Ok(spv.module().assemble())
}
