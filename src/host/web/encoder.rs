//! Passes and bundle encoders whose frequent [calls](super::calls) bypass wgpu.

use super::calls::{self, Call, Number};
use crate::host::{BindGroup, Bindable, ComputePipeline, RenderPipeline};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The browser's side of an encoder. Dropping it makes the calls that are left.
struct Target {
    number: Number,
    buffers: FxHashMap<wgpu::Buffer, Number>,
}

impl Target {
    fn of_newest() -> Self {
        Self { number: Number::of_newest(), buffers: FxHashMap::default() }
    }

    #[inline(always)]
    fn call<const N: usize>(&self, call: Call, arguments: [u32; N]) {
        self.number.call(call, arguments, &[]);
    }

    fn number_of(&mut self, buffer: &wgpu::Buffer) -> u32 {
        if let Some(known) = self.buffers.get(buffer) {
            return known.0;
        }
        let number = Number::of(buffer.as_webgpu().expect("a page has no other backend"));
        self.buffers.entry(buffer.clone()).or_insert(number).0
    }

    #[inline(always)]
    fn set_pipeline<T>(&self, pipeline: &Bindable<T>) {
        self.call(Call::SetPipeline, [pipeline.name.number]);
    }

    #[inline(always)]
    fn set_bind_group(&self, index: u32, group: &BindGroup, offsets: &[u32]) {
        let arguments = [index, group.name.number, offsets.len() as u32];
        self.number.call(Call::SetBindGroup, arguments, bytemuck::cast_slice(offsets));
    }

    #[inline(always)]
    fn set_immediates(&self, bytes: &[u8]) {
        self.number.call(Call::SetImmediates, [bytes.len() as u32 / 4], bytes);
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        calls::flush();
    }
}

fn halves(number: u64) -> [u32; 2] {
    [number as u32, (number >> 32) as u32]
}

/// A render pass or a bundle encoder.
pub struct DrawEncoder<T> {
    /// It comes first, because dropping `host` ends a pass.
    target: Target,
    host: T,
}

impl<T> DrawEncoder<T> {
    /// `host` has just been made.
    pub fn new(host: T) -> Self {
        Self { target: Target::of_newest(), host }
    }

    /// For the calls that this lacks.
    pub fn host(&mut self) -> &mut T {
        calls::flush();
        &mut self.host
    }

    pub fn into_host(self) -> T {
        self.host
    }

    #[inline(always)]
    pub fn set_pipeline(&mut self, pipeline: &RenderPipeline) {
        self.target.set_pipeline(pipeline);
    }

    #[inline(always)]
    pub fn set_bind_group(&mut self, index: u32, group: &BindGroup, offsets: &[u32]) {
        self.target.set_bind_group(index, group, offsets);
    }

    #[inline(always)]
    pub fn set_immediates(&mut self, bytes: &[u8]) {
        self.target.set_immediates(bytes);
    }

    pub fn set_vertex_buffer(&mut self, slot: u32, buffer: &wgpu::Buffer, offset: u64) {
        let (number, [low, high]) = (self.target.number_of(buffer), halves(offset));
        self.target.call(Call::SetVertexBuffer, [number, low, high, slot]);
    }

    /// Without a `range` it is all of the buffer.
    pub fn set_index_buffer(
        &mut self,
        buffer: &wgpu::Buffer,
        range: Option<Range<u64>>,
        format: wgpu::IndexFormat,
    ) {
        let (number, Range { start, end }) =
            (self.target.number_of(buffer), range.unwrap_or_default());
        let (offset, size) = (halves(start), halves(end - start));
        let is_wide = (format == wgpu::IndexFormat::Uint32).into();
        let arguments = [number, offset[0], offset[1], size[0], size[1], is_wide];
        self.target.call(Call::SetIndexBuffer, arguments);
    }

    #[inline(always)]
    pub fn draw(&mut self, vertices: Range<u32>, instances: Range<u32>) {
        let (count, copies) = (vertices.end - vertices.start, instances.end - instances.start);
        self.target.call(Call::Draw, [count, copies, vertices.start, instances.start]);
    }

    #[inline(always)]
    pub fn draw_indexed(&mut self, indices: Range<u32>, vertex_offset: i32, instances: Range<u32>) {
        let (count, copies) = (indices.end - indices.start, instances.end - instances.start);
        let arguments = [count, copies, indices.start, vertex_offset as u32, instances.start];
        self.target.call(Call::DrawIndexed, arguments);
    }
}

impl DrawEncoder<wgpu::RenderPass<'_>> {
    pub fn set_scissor(&mut self, scissor: [u32; 4]) {
        self.target.call(Call::SetScissor, scissor);
    }

    /// The arguments follow each other with no gaps.
    pub fn draw_indirect(&mut self, buffer: &wgpu::Buffer, offset: u64, draws: u32, indexed: bool) {
        let (number, [low, high]) = (self.target.number_of(buffer), halves(offset));
        self.target.call(Call::DrawIndirect, [number, low, high, draws, indexed.into()]);
    }
}

/// A compute pass.
pub struct DispatchEncoder {
    /// It comes first, because dropping `host` ends the pass.
    target: Target,
    host: wgpu::ComputePass<'static>,
}

impl DispatchEncoder {
    /// `host` has just been begun.
    pub fn new(host: wgpu::ComputePass<'static>) -> Self {
        Self { target: Target::of_newest(), host }
    }

    #[inline(always)]
    pub fn set_pipeline(&mut self, pipeline: &ComputePipeline) {
        self.target.set_pipeline(pipeline);
    }

    #[inline(always)]
    pub fn set_bind_group(&mut self, index: u32, group: &BindGroup, offsets: &[u32]) {
        self.target.set_bind_group(index, group, offsets);
    }

    #[inline(always)]
    pub fn set_immediates(&mut self, bytes: &[u8]) {
        self.target.set_immediates(bytes);
    }

    #[inline(always)]
    pub fn dispatch_workgroups(&mut self, x: u32, y: u32, z: u32) {
        self.target.call(Call::Dispatch, [x, y, z]);
    }

    pub fn dispatch_workgroups_indirect(&mut self, buffer: &wgpu::Buffer, offset: u64) {
        calls::flush();
        self.host.dispatch_workgroups_indirect(buffer, offset);
    }
}
