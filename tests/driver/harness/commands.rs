//! Command buffers. Methods that bind or set return the buffer, so that calls chain.

use std::cell::Cell;
use std::ops::Range;

use ash::vk;
use bytemuck::Pod;

use super::{Binding, Buffer, Gpu, Image, Owned, Pipeline, Set};

const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// A command buffer with a pool of its own.
pub struct Commands<'g> {
    pub handle: vk::CommandBuffer,
    pool: Owned<'g, vk::CommandPool>,
    /// What [`Self::sets`] and [`Self::push`] refer to.
    bound: Cell<(vk::PipelineBindPoint, vk::PipelineLayout)>,
}

impl Gpu {
    /// Records a primary command buffer that can be submitted many times.
    pub fn record<'g>(&'g self, record: impl FnOnce(&Commands<'g>)) -> Commands<'g> {
        let begin = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);
        self.record_with(vk::CommandBufferLevel::PRIMARY, &begin, record)
    }

    pub fn record_with<'g>(
        &'g self,
        level: vk::CommandBufferLevel,
        begin: &vk::CommandBufferBeginInfo,
        record: impl FnOnce(&Commands<'g>),
    ) -> Commands<'g> {
        let pool = self.create(&vk::CommandPoolCreateInfo::default());
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(*pool)
            .level(level)
            .command_buffer_count(1);
        // SAFETY: the pool is new and belongs to this thread, and the layer checks `begin`.
        unsafe {
            let handle = self.device.allocate_command_buffers(&info).unwrap()[0];
            self.device.begin_command_buffer(handle, begin).unwrap();
            let commands = Commands { handle, pool, bound: Cell::default() };
            record(&commands);
            self.device.end_command_buffer(handle).expect("the commands can be recorded");
            commands
        }
    }
}

/// Defines methods that pass their arguments to the ash function of a table in [`Gpu`].
macro_rules! forward {
    ($table:ident: $($name:ident => $function:ident($($argument:ident: $kind:ty),*);)*) => {$(
        pub fn $name(&self, $($argument: $kind),*) -> &Self {
            // SAFETY: the buffer is recording, and the layer checks the arguments.
            unsafe { self.gpu().$table.$function(self.handle, $($argument),*) };
            self
        }
    )*};
}
pub(super) use forward;

impl<'g> Commands<'g> {
    pub fn gpu(&self) -> &'g Gpu {
        self.pool.gpu
    }

    /// Replaces what the buffer holds, which must not be running.
    pub fn record_again(&self, record: impl FnOnce()) -> &Self {
        let device = &self.gpu().device;
        // SAFETY: the pool is this buffer's alone, and the layer checks that it is idle.
        unsafe {
            device.reset_command_pool(*self.pool, Default::default()).unwrap();
            device.begin_command_buffer(self.handle, &Default::default()).unwrap();
            record();
            device.end_command_buffer(self.handle).expect("the commands can be recorded");
        }
        self
    }

    /// Submits the buffer and waits for it.
    #[track_caller]
    pub fn run(&self) {
        let (gpu, buffers) = (self.gpu(), [self.handle]);
        let fence = gpu.fence();
        gpu.submit(&[vk::SubmitInfo::default().command_buffers(&buffers)], *fence)
            .expect("the submission is accepted");
        gpu.wait(*fence);
    }

    pub fn bind(&self, pipeline: &Pipeline) -> &Self {
        self.bind_pipeline(pipeline.bind_point, *pipeline.handle)
            .use_layout(pipeline.bind_point, *pipeline.layout.handle)
    }

    /// Says which layout [`Self::sets`] and [`Self::push`] use. Binding a pipeline does this.
    pub fn use_layout(
        &self,
        bind_point: vk::PipelineBindPoint,
        layout: vk::PipelineLayout,
    ) -> &Self {
        self.bound.set((bind_point, layout));
        self
    }

    pub fn sets(&self, sets: &[&Set]) -> &Self {
        self.sets_at(0, sets, &[])
    }

    pub fn sets_at(&self, first: u32, sets: &[&Set], dynamic_offsets: &[u32]) -> &Self {
        let (bind_point, layout) = self.bound.get();
        self.bind_descriptor_sets(
            bind_point,
            layout,
            first,
            &Vec::from_iter(sets.iter().map(|set| set.handle)),
            dynamic_offsets,
        )
    }

    /// Pushes the descriptors of a set, whose bindings are numbered from zero.
    pub fn push_set(&self, set: u32, bindings: &[Binding]) -> &Self {
        let ((bind_point, layout), gpu) = (self.bound.get(), self.gpu());
        let writes = Vec::from_iter((0..).zip(bindings).map(|(number, it)| it.as_write(number)));
        let table = ash::khr::push_descriptor::Device::new(&gpu.instance, &gpu.device);
        // SAFETY: the buffer is recording, and the layer checks the descriptors.
        unsafe { table.cmd_push_descriptor_set(self.handle, bind_point, layout, set, &writes) };
        self
    }

    pub fn push<T: Pod>(&self, value: &T) -> &Self {
        self.push_at(0, value)
    }

    pub fn push_at<T: Pod>(&self, offset: u32, value: &T) -> &Self {
        self.push_constants(
            self.bound.get().1,
            vk::ShaderStageFlags::ALL,
            offset,
            bytemuck::bytes_of(value),
        )
    }

    pub fn vertices(&self, buffers: &[&Buffer]) -> &Self {
        self.bind_vertex_buffers(
            0,
            &Vec::from_iter(buffers.iter().map(|buffer| *buffer.handle)),
            &vec![0; buffers.len()],
        )
    }

    pub fn indices(&self, buffer: &Buffer, kind: vk::IndexType) -> &Self {
        self.bind_index_buffer(*buffer.handle, 0, kind)
    }

    /// Draws one instance.
    pub fn draw(&self, vertices: Range<u32>) {
        self.draw_instanced(vertices.len() as u32, 1, vertices.start, 0);
    }

    /// Draws one instance.
    pub fn draw_indexed(&self, indices: Range<u32>) {
        self.draw_indexed_instanced(indices.len() as u32, 1, indices.start, 0, 0);
    }

    pub fn dispatch(&self, x: u32, y: u32, z: u32) {
        self.dispatch_without_barrier(x, y, z).barrier();
    }

    pub fn dispatch_indirect(&self, buffer: &Buffer, offset: u64) {
        self.then_barrier(|device| {
            // SAFETY: the buffer is recording, and the layer checks the arguments.
            unsafe { device.cmd_dispatch_indirect(self.handle, *buffer.handle, offset) }
        });
    }

    /// Makes every write so far visible to every later command and to the host.
    pub fn barrier(&self) {
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(
                vk::AccessFlags::MEMORY_READ
                    | vk::AccessFlags::MEMORY_WRITE
                    | vk::AccessFlags::HOST_READ,
            );
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        self.pipeline_barrier(
            all,
            all | vk::PipelineStageFlags::HOST,
            vk::DependencyFlags::empty(),
            &[barrier],
            &[],
            &[],
        );
    }

    pub fn transition(
        &self,
        image: vk::Image,
        range: vk::ImageSubresourceRange,
        from: vk::ImageLayout,
        to: vk::ImageLayout,
    ) {
        let barrier = vk::ImageMemoryBarrier::default()
            .image(image)
            .subresource_range(range)
            .old_layout(from)
            .new_layout(to);
        let access = vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE;
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        self.pipeline_barrier(
            all,
            all,
            vk::DependencyFlags::empty(),
            &[],
            &[],
            &[barrier.src_access_mask(access).dst_access_mask(access)],
        );
    }

    fn then_barrier(&self, record: impl FnOnce(&ash::Device)) {
        record(&self.gpu().device);
        self.barrier();
    }

    forward! { device:
        bind_pipeline => cmd_bind_pipeline(
            bind_point: vk::PipelineBindPoint, pipeline: vk::Pipeline);
        bind_descriptor_sets => cmd_bind_descriptor_sets(
            bind_point: vk::PipelineBindPoint, layout: vk::PipelineLayout, first: u32,
            sets: &[vk::DescriptorSet], offsets: &[u32]);
        push_constants => cmd_push_constants(
            layout: vk::PipelineLayout, stages: vk::ShaderStageFlags, offset: u32, bytes: &[u8]);
        bind_vertex_buffers => cmd_bind_vertex_buffers(
            first: u32, buffers: &[vk::Buffer], offsets: &[u64]);
        bind_index_buffer => cmd_bind_index_buffer(
            buffer: vk::Buffer, offset: u64, kind: vk::IndexType);
        draw_instanced => cmd_draw(
            vertices: u32, instances: u32, first_vertex: u32, first_instance: u32);
        draw_indexed_instanced => cmd_draw_indexed(
            indices: u32, instances: u32, first_index: u32, vertex_offset: i32,
            first_instance: u32);
        draw_indirect => cmd_draw_indirect(
            buffer: vk::Buffer, offset: u64, count: u32, stride: u32);
        draw_indexed_indirect => cmd_draw_indexed_indirect(
            buffer: vk::Buffer, offset: u64, count: u32, stride: u32);
        draw_indirect_count => cmd_draw_indirect_count(
            buffer: vk::Buffer, offset: u64, counter: vk::Buffer, counter_offset: u64, most: u32,
            stride: u32);
        draw_indexed_indirect_count => cmd_draw_indexed_indirect_count(
            buffer: vk::Buffer, offset: u64, counter: vk::Buffer, counter_offset: u64, most: u32,
            stride: u32);
        dispatch_without_barrier => cmd_dispatch(x: u32, y: u32, z: u32);
        clear_attachments => cmd_clear_attachments(
            attachments: &[vk::ClearAttachment], rects: &[vk::ClearRect]);
        begin_render_pass => cmd_begin_render_pass(
            info: &vk::RenderPassBeginInfo, contents: vk::SubpassContents);
        next_subpass => cmd_next_subpass(contents: vk::SubpassContents);
        end_render_pass => cmd_end_render_pass();
        execute_commands => cmd_execute_commands(buffers: &[vk::CommandBuffer]);
        pipeline_barrier => cmd_pipeline_barrier(
            source: vk::PipelineStageFlags, destination: vk::PipelineStageFlags,
            flags: vk::DependencyFlags,
            memory: &[vk::MemoryBarrier], buffers: &[vk::BufferMemoryBarrier],
            images: &[vk::ImageMemoryBarrier]);
        set_event => cmd_set_event(event: vk::Event, stages: vk::PipelineStageFlags);
        reset_event => cmd_reset_event(event: vk::Event, stages: vk::PipelineStageFlags);
        reset_query_pool => cmd_reset_query_pool(pool: vk::QueryPool, first: u32, count: u32);
        begin_query => cmd_begin_query(
            pool: vk::QueryPool, query: u32, flags: vk::QueryControlFlags);
        end_query => cmd_end_query(pool: vk::QueryPool, query: u32);
        write_timestamp => cmd_write_timestamp(
            stage: vk::PipelineStageFlags, pool: vk::QueryPool, query: u32);
    }

    forward! { dynamic_rendering:
        begin_rendering => cmd_begin_rendering(info: &vk::RenderingInfo);
        end_rendering => cmd_end_rendering();
    }
}

/// Defines transfers, each followed by a barrier.
macro_rules! transfers {
    ($($name:ident($($argument:ident: $kind:ty),*) => $function:ident($($value:expr),*);)*) => {$(
        pub fn $name(&self, $($argument: $kind),*) {
            // SAFETY: the buffer is recording, and the layer checks the arguments.
            self.then_barrier(|device| unsafe { device.$function(self.handle, $($value),*) });
        }
    )*};
}

impl Commands<'_> {
    transfers! {
        fill_buffer(buffer: &Buffer, offset: u64, size: u64, value: u32)
            => cmd_fill_buffer(*buffer.handle, offset, size, value);
        update_buffer(buffer: &Buffer, offset: u64, bytes: &[u8])
            => cmd_update_buffer(*buffer.handle, offset, bytes);
        copy_buffer(from: &Buffer, to: &Buffer, regions: &[vk::BufferCopy])
            => cmd_copy_buffer(*from.handle, *to.handle, regions);
        copy_buffer_to_image(from: &Buffer, to: &Image, regions: &[vk::BufferImageCopy])
            => cmd_copy_buffer_to_image(*from.handle, *to.handle, LAYOUT, regions);
        copy_image_to_buffer(from: &Image, to: &Buffer, regions: &[vk::BufferImageCopy])
            => cmd_copy_image_to_buffer(*from.handle, LAYOUT, *to.handle, regions);
        copy_image(from: &Image, to: &Image, regions: &[vk::ImageCopy])
            => cmd_copy_image(*from.handle, LAYOUT, *to.handle, LAYOUT, regions);
        blit_image(from: &Image, to: &Image, regions: &[vk::ImageBlit], filter: vk::Filter)
            => cmd_blit_image(*from.handle, LAYOUT, *to.handle, LAYOUT, regions, filter);
        resolve_image(from: &Image, to: &Image, regions: &[vk::ImageResolve])
            => cmd_resolve_image(*from.handle, LAYOUT, *to.handle, LAYOUT, regions);
        clear_color(image: &Image, float32: [f32; 4])
            => cmd_clear_color_image(
                *image.handle, LAYOUT, &vk::ClearColorValue { float32 }, &[image.range]);
        clear_color_image(
            image: &Image, value: vk::ClearColorValue, ranges: &[vk::ImageSubresourceRange])
            => cmd_clear_color_image(*image.handle, LAYOUT, &value, ranges);
        clear_depth_stencil(image: &Image, depth: f32, stencil: u32)
            => cmd_clear_depth_stencil_image(
                *image.handle, LAYOUT, &vk::ClearDepthStencilValue { depth, stencil },
                &[image.range]);
        copy_query_results(
            pool: vk::QueryPool, queries: Range<u32>, to: &Buffer, stride: u64,
            flags: vk::QueryResultFlags)
            => cmd_copy_query_pool_results(
                pool, queries.start, queries.len() as u32, *to.handle, 0, stride, flags);
    }
}
