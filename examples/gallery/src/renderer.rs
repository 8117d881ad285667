//! Records, submits and presents a frame, and reads its counts back.

use crate::Result;
use crate::canvas::{Canvas, Vertex};
use crate::context::{Context, MappedBuffer, QUEUE_FAMILY};
use crate::exhibits::{self, BACKGROUND, Counts, Scene};
use crate::font;
use crate::pipelines::{CONSTANT_STAGES, Pipelines};
use crate::target::{Attachment, Target};
use crate::window::Window;
use ash::vk::{self, AccessFlags, ImageLayout as Layout, PipelineStageFlags};
use bytemuck::Zeroable;

const MAX_VERTICES: usize = 16_384;

pub struct Renderer {
    target: Target,
    pipelines: Pipelines,
    vertices: MappedBuffer,
    font: MappedBuffer,
    counters: MappedBuffer,
    /// What the last frame counted.
    counts: Option<Counts>,
    descriptor_pool: vk::DescriptorPool,
    set: vk::DescriptorSet,
    command_pool: vk::CommandPool,
    commands: vk::CommandBuffer,
    fence: vk::Fence,
    context: Context,
}

impl Renderer {
    pub fn new(window: &Window) -> Result<Self> {
        let context = Context::new(window)?;
        let device = &context.device;
        let pipelines = Pipelines::new(device)?;
        let atlas = font::atlas();
        let storage = vk::BufferUsageFlags::STORAGE_BUFFER;
        let mut font = MappedBuffer::new(&context, atlas.len(), storage)?;
        let counters = MappedBuffer::new(&context, size_of::<Counts>(), storage)?;
        let size = MAX_VERTICES * size_of::<Vertex>();
        let vertices = MappedBuffer::new(&context, size, vk::BufferUsageFlags::VERTEX_BUFFER)?;

        let kind = vk::DescriptorType::STORAGE_BUFFER;
        let sizes = [vk::DescriptorPoolSize { ty: kind, descriptor_count: 2 }];
        let buffers = [&font, &counters].map(|buffer| {
            vk::DescriptorBufferInfo::default().buffer(buffer.handle).range(vk::WHOLE_SIZE)
        });
        // SAFETY: each info is valid, and the device has been given no work yet.
        unsafe {
            font.bytes().copy_from_slice(&atlas);

            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let descriptor_pool = device.create_descriptor_pool(&info, None)?;
            let layouts = [pipelines.set_layout];
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(descriptor_pool)
                .set_layouts(&layouts);
            let set = device.allocate_descriptor_sets(&info)?[0];
            let write = vk::WriteDescriptorSet::default()
                .dst_set(set)
                .descriptor_type(kind)
                .buffer_info(&buffers);
            device.update_descriptor_sets(&[write], &[]);

            let info = vk::CommandPoolCreateInfo::default().queue_family_index(QUEUE_FAMILY);
            let command_pool = device.create_command_pool(&info, None)?;
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(command_pool)
                .command_buffer_count(1);
            Ok(Self {
                target: Target::new(&context, vk::SwapchainKHR::null())?,
                pipelines,
                vertices,
                font,
                counters,
                counts: None,
                descriptor_pool,
                set,
                command_pool,
                commands: device.allocate_command_buffers(&info)?[0],
                fence: device.create_fence(&Default::default(), None)?,
                context,
            })
        }
    }

    pub fn counts(&self) -> Counts {
        self.counts.unwrap_or(Counts::zeroed())
    }

    /// Draws and presents the gallery as it is at a time.
    pub fn draw(&mut self, seconds: f32) -> Result<()> {
        let swapchain = self.target.swapchain;
        // SAFETY: the fence is unsignalled, and no image is acquired.
        let acquired = unsafe {
            self.context.swapchains.acquire_next_image(
                swapchain,
                u64::MAX,
                vk::Semaphore::null(),
                self.fence,
            )
        };
        let index = match acquired {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => return self.resize(),
            acquired => acquired?.0,
        };
        self.wait()?;
        // The labels show what the frame before counted, so the first is drawn twice.
        if self.counts.is_none() {
            self.render(index, seconds)?;
        }
        self.render(index, seconds)?;

        let (swapchains, indices) = ([swapchain], [index]);
        let info = vk::PresentInfoKHR::default().swapchains(&swapchains).image_indices(&indices);
        // SAFETY: the image is acquired, finished and in the layout for presenting.
        match unsafe { self.context.swapchains.queue_present(self.context.queue, &info) } {
            Ok(true) | Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => self.resize(),
            presented => Ok(presented.map(drop)?),
        }
    }

    fn resize(&mut self) -> Result<()> {
        let new = Target::new(&self.context, self.target.swapchain)?;
        // SAFETY: once the device is idle, nothing uses the old target.
        unsafe {
            self.context.device.device_wait_idle()?;
            std::mem::replace(&mut self.target, new).destroy(&self.context);
        }
        Ok(())
    }

    fn wait(&self) -> Result<()> {
        // SAFETY: the fence has been given to the driver to signal.
        unsafe {
            self.context.device.wait_for_fences(&[self.fence], true, u64::MAX)?;
            Ok(self.context.device.reset_fences(&[self.fence])?)
        }
    }

    fn render(&mut self, index: u32, seconds: f32) -> Result<()> {
        let canvas = exhibits::paint(&Scene {
            seconds,
            device: &self.context.name,
            counts: self.counts(),
            composite_alpha: self.target.composite_alpha,
        });
        let vertices: &[u8] = bytemuck::cast_slice(&canvas.vertices);
        let commands = [self.commands];
        // SAFETY: each frame is waited for, so the device is idle before the submission and after it.
        unsafe {
            let room =
                self.vertices.bytes().get_mut(..vertices.len()).ok_or("too many vertices")?;
            room.copy_from_slice(vertices);
            self.counters.bytes().fill(0);
            self.record(&self.target.images[index as usize], &canvas)?;
            let submit = vk::SubmitInfo::default().command_buffers(&commands);
            self.context.device.queue_submit(self.context.queue, &[submit], self.fence)?;
            self.wait()?;
            self.counts = Some(bytemuck::pod_read_unaligned(self.counters.bytes()));
        }
        Ok(())
    }

    /// # Safety
    /// The device must be idle.
    unsafe fn record(&self, image: &Attachment, canvas: &Canvas) -> Result<()> {
        let Self { context, commands, pipelines, target, .. } = self;
        let (device, commands, layout) = (&context.device, *commands, pipelines.layout);
        let barrier = |images: &[vk::ImageMemoryBarrier]| {
            let memory = vk::MemoryBarrier::default()
                .src_access_mask(AccessFlags::MEMORY_WRITE)
                .dst_access_mask(
                    AccessFlags::MEMORY_READ | AccessFlags::MEMORY_WRITE | AccessFlags::HOST_READ,
                );
            let before = PipelineStageFlags::ALL_COMMANDS;
            let after = before | PipelineStageFlags::HOST;
            let flags = vk::DependencyFlags::empty();
            // SAFETY: the command buffer is recording, outside a render pass.
            unsafe {
                device.cmd_pipeline_barrier(commands, before, after, flags, &[memory], &[], images)
            }
        };
        // SAFETY: the command buffer is not pending, and every object that it names is alive.
        unsafe {
            device.reset_command_pool(self.command_pool, Default::default())?;
            device.begin_command_buffer(commands, &Default::default())?;
            for point in [vk::PipelineBindPoint::GRAPHICS, vk::PipelineBindPoint::COMPUTE] {
                device.cmd_bind_descriptor_sets(commands, point, layout, 0, &[self.set], &[]);
            }
            let drawn = Layout::COLOR_ATTACHMENT_OPTIMAL;
            let tested = Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL;
            barrier(&[
                transition(image, Layout::UNDEFINED, drawn),
                transition(&target.color, Layout::UNDEFINED, drawn),
                transition(&target.depth, Layout::UNDEFINED, tested),
            ]);
            self.record_drawing(image, canvas);
            barrier(&[transition(image, drawn, Layout::PRESENT_SRC_KHR)]);
            device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::COMPUTE, pipelines.tally);
            device.cmd_dispatch(commands, 1, 1, 1);
            barrier(&[]);
            Ok(device.end_command_buffer(commands)?)
        }
    }

    /// # Safety
    /// The command buffer must be recording, with the attachments in their layouts.
    unsafe fn record_drawing(&self, image: &Attachment, canvas: &Canvas) {
        let Self { context, commands, pipelines, target, .. } = self;
        let (device, commands) = (&context.device, *commands);
        let cleared = |attachment: &Attachment, layout, value| {
            vk::RenderingAttachmentInfo::default()
                .image_view(attachment.view)
                .image_layout(layout)
                .load_op(vk::AttachmentLoadOp::CLEAR)
                .store_op(vk::AttachmentStoreOp::DONT_CARE)
                .clear_value(value)
        };
        let background = vk::ClearValue { color: vk::ClearColorValue { float32: BACKGROUND } };
        let colors = [cleared(&target.color, Layout::COLOR_ATTACHMENT_OPTIMAL, background)
            .resolve_mode(vk::ResolveModeFlags::AVERAGE)
            .resolve_image_view(image.view)
            .resolve_image_layout(Layout::COLOR_ATTACHMENT_OPTIMAL)];
        let far =
            vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 } };
        let depth = cleared(&target.depth, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, far);
        let info = vk::RenderingInfo::default()
            .render_area(target.extent.into())
            .layer_count(1)
            .color_attachments(&colors)
            .depth_attachment(&depth);
        let size = [target.extent.width as f32, target.extent.height as f32];
        let viewport = vk::Viewport::default().width(size[0]).height(size[1]).max_depth(1.0);
        // SAFETY: as the caller promises; the vertex buffer holds the canvas's vertices.
        unsafe {
            context.rendering.cmd_begin_rendering(commands, &info);
            device.cmd_set_viewport(commands, 0, &[viewport]);
            device.cmd_set_scissor(commands, 0, &[info.render_area]);
            let (stage, size) = (CONSTANT_STAGES, bytemuck::bytes_of(&size));
            device.cmd_push_constants(commands, pipelines.layout, stage, 0, size);
            device.cmd_bind_vertex_buffers(commands, 0, &[self.vertices.handle], &[0]);
            for (state, vertices) in &canvas.draws {
                pipelines.apply(context, commands, state);
                device.cmd_draw(commands, vertices.end - vertices.start, 1, vertices.start, 0);
            }
            context.rendering.cmd_end_rendering(commands);
        }
    }
}

impl Drop for Renderer {
    fn drop(&mut self) {
        let device = &self.context.device;
        // SAFETY: after the wait the device is idle or lost, and either way uses none of these.
        unsafe {
            let _ = device.device_wait_idle();
            device.destroy_fence(self.fence, None);
            device.destroy_command_pool(self.command_pool, None);
            device.destroy_descriptor_pool(self.descriptor_pool, None);
            for buffer in [&self.vertices, &self.font, &self.counters] {
                buffer.destroy(device);
            }
            self.pipelines.destroy(device);
            self.target.destroy(&self.context);
        }
    }
}

fn transition(
    attachment: &Attachment,
    from: Layout,
    to: Layout,
) -> vk::ImageMemoryBarrier<'static> {
    vk::ImageMemoryBarrier::default()
        .image(attachment.image)
        .subresource_range(attachment.range)
        .old_layout(from)
        .new_layout(to)
        .src_access_mask(AccessFlags::MEMORY_WRITE)
        .dst_access_mask(AccessFlags::MEMORY_READ | AccessFlags::MEMORY_WRITE)
}
