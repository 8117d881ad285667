//! Passes and bundle encoders. Only a browser's have more to do than to call wgpu.

use crate::host::{BindGroup, ComputePipeline, RenderPipeline};
use std::ops::Range;
use wgpu::util::RenderEncoder;

/// A render pass or a bundle encoder.
pub struct DrawEncoder<T>(T);

impl<T> DrawEncoder<T> {
    pub fn new(host: T) -> Self {
        Self(host)
    }

    /// For the calls that this lacks.
    pub fn host(&mut self) -> &mut T {
        &mut self.0
    }

    pub fn into_host(self) -> T {
        self.0
    }
}

impl<'a, T: RenderEncoder<'a>> DrawEncoder<T> {
    pub fn set_pipeline(&mut self, pipeline: &'a RenderPipeline) {
        self.0.set_pipeline(pipeline);
    }

    pub fn set_bind_group(&mut self, index: u32, group: &'a BindGroup, offsets: &[u32]) {
        self.0.set_bind_group(index, Some(group), offsets);
    }

    pub fn set_immediates(&mut self, bytes: &[u8]) {
        self.0.set_immediates(0, bytes);
    }

    pub fn set_vertex_buffer(&mut self, slot: u32, buffer: &'a wgpu::Buffer, offset: u64) {
        self.0.set_vertex_buffer(slot, Some(buffer.slice(offset..)));
    }

    /// Without a `range` it is all of the buffer.
    pub fn set_index_buffer(
        &mut self,
        buffer: &'a wgpu::Buffer,
        range: Option<Range<u64>>,
        format: wgpu::IndexFormat,
    ) {
        let slice = range.map_or_else(|| buffer.slice(..), |range| buffer.slice(range));
        self.0.set_index_buffer(slice, format);
    }

    pub fn draw(&mut self, vertices: Range<u32>, instances: Range<u32>) {
        self.0.draw(vertices, instances);
    }

    pub fn draw_indexed(&mut self, indices: Range<u32>, vertex_offset: i32, instances: Range<u32>) {
        self.0.draw_indexed(indices, vertex_offset, instances);
    }
}

impl DrawEncoder<wgpu::RenderPass<'_>> {
    pub fn set_scissor(&mut self, [x, y, width, height]: [u32; 4]) {
        self.0.set_scissor_rect(x, y, width, height);
    }

    /// The arguments follow each other with no gaps.
    pub fn draw_indirect(&mut self, buffer: &wgpu::Buffer, offset: u64, draws: u32, indexed: bool) {
        match indexed {
            true => self.0.multi_draw_indexed_indirect(buffer, offset, draws),
            false => self.0.multi_draw_indirect(buffer, offset, draws),
        }
    }
}

/// A compute pass.
pub struct DispatchEncoder(wgpu::ComputePass<'static>);

impl DispatchEncoder {
    pub fn new(host: wgpu::ComputePass<'static>) -> Self {
        Self(host)
    }

    pub fn set_pipeline(&mut self, pipeline: &ComputePipeline) {
        self.0.set_pipeline(pipeline);
    }

    pub fn set_bind_group(&mut self, index: u32, group: &BindGroup, offsets: &[u32]) {
        self.0.set_bind_group(index, &**group, offsets);
    }

    pub fn set_immediates(&mut self, bytes: &[u8]) {
        self.0.set_immediates(0, bytes);
    }

    pub fn dispatch_workgroups(&mut self, x: u32, y: u32, z: u32) {
        self.0.dispatch_workgroups(x, y, z);
    }

    pub fn dispatch_workgroups_indirect(&mut self, buffer: &wgpu::Buffer, offset: u64) {
        self.0.dispatch_workgroups_indirect(buffer, offset);
    }
}
