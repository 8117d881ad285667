//! Transform feedback and conditional rendering, for which ash has only function pointers.

use ash::{ext, vk};
use bytemuck::Pod;

use super::{Buffer, Commands, Gpu};

impl Gpu {
    /// A buffer for captured vertices, their counter, or a condition.
    pub fn feedback_buffer<T: Pod>(&self, data: &[T]) -> Buffer<'_> {
        use vk::BufferUsageFlags as U;
        let feedback = U::TRANSFORM_FEEDBACK_BUFFER_EXT | U::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT;
        let reads = U::VERTEX_BUFFER | U::INDIRECT_BUFFER | U::CONDITIONAL_RENDERING_EXT;
        self.buffer_for(feedback | reads | U::TRANSFER_DST, data)
    }
}

impl Commands<'_> {
    fn feedback(&self) -> ext::transform_feedback::DeviceFn {
        ext::transform_feedback::Device::new(&self.gpu().instance, &self.gpu().device).fp().clone()
    }

    /// Captures what `draw` draws. The first buffer resumes from, and is counted in, these counters.
    pub fn capture<T>(
        &self,
        buffers: &[&Buffer],
        counters: [Option<&Buffer>; 2],
        draw: impl FnOnce() -> T,
    ) {
        let handles = Vec::from_iter(buffers.iter().map(|buffer| *buffer.handle));
        let [resumed, counted] = counters.map(|it| it.map_or(vk::Buffer::null(), |it| *it.handle));
        let (table, count, offsets) = (self.feedback(), handles.len() as u32, [0; 4]);
        let zeros = offsets.as_ptr();
        // SAFETY: the buffer is recording, and each array is as long as its count.
        unsafe {
            (table.cmd_bind_transform_feedback_buffers_ext)(
                self.handle,
                0,
                count,
                handles.as_ptr(),
                zeros,
                std::ptr::null(),
            );
            (table.cmd_begin_transform_feedback_ext)(self.handle, 0, 1, &resumed, zeros);
            draw();
            (table.cmd_end_transform_feedback_ext)(self.handle, 0, 1, &counted, zeros);
        }
    }

    pub fn draw_byte_count(&self, counter: &Buffer, stride: u32) {
        // SAFETY: the buffer is recording, and the layer checks the arguments.
        unsafe {
            (self.feedback().cmd_draw_indirect_byte_count_ext)(
                self.handle,
                1,
                0,
                *counter.handle,
                0,
                0,
                stride,
            )
        }
    }

    pub fn query_stream<T>(
        &self,
        pool: vk::QueryPool,
        query: u32,
        stream: u32,
        draw: impl FnOnce() -> T,
    ) {
        let table = self.feedback();
        // SAFETY: the buffer is recording, and the layer checks the arguments.
        unsafe {
            (table.cmd_begin_query_indexed_ext)(
                self.handle,
                pool,
                query,
                Default::default(),
                stream,
            );
            draw();
            (table.cmd_end_query_indexed_ext)(self.handle, pool, query, stream);
        }
    }

    /// Records `work` under the condition that a word of `predicates` is not zero, or else that it is.
    pub fn only_if<T>(
        &self,
        predicates: &Buffer,
        word: u64,
        inverted: bool,
        work: impl FnOnce() -> T,
    ) {
        self.begin_condition(*predicates.handle, 4 * word, inverted);
        work();
        self.end_condition();
    }

    pub fn begin_condition(&self, buffer: vk::Buffer, offset: u64, inverted: bool) {
        let flags = vk::ConditionalRenderingFlagsEXT::from_raw(inverted.into());
        let info = vk::ConditionalRenderingBeginInfoEXT::default()
            .buffer(buffer)
            .offset(offset)
            .flags(flags);
        // SAFETY: the buffer is recording, and the layer checks the arguments.
        unsafe { (self.conditions().fp().cmd_begin_conditional_rendering_ext)(self.handle, &info) };
    }

    pub fn end_condition(&self) {
        // SAFETY: the buffer is recording, and the layer checks that a condition has begun.
        unsafe { (self.conditions().fp().cmd_end_conditional_rendering_ext)(self.handle) };
    }

    fn conditions(&self) -> ext::conditional_rendering::Device {
        ext::conditional_rendering::Device::new(&self.gpu().instance, &self.gpu().device)
    }
}
