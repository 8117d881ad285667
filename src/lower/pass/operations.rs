//! The calls of one host render pass. Setters compare first.

use crate::Result;
use crate::lower::GpuSlice;
use crate::lower::bindings::{Area, BoundGroup};
use crate::lower::variants::RenderPipeline;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

/// The size of a slice that is all of its buffer, which spares asking wgpu.
const WHOLE: u64 = u64::MAX;

#[derive(Clone)]
pub enum Operation {
    Pipeline(Rc<RenderPipeline>),
    Group(u32, BoundGroup),
    VertexBuffer(u32, GpuSlice),
    IndexBuffer(GpuSlice, wgpu::IndexFormat),
    Viewport([f32; 6]),
    Scissor([u32; 4]),
    BlendConstant([f32; 4]),
    StencilReference(u32),
    Draw {
        vertices: Range<u32>,
        instances: Range<u32>,
    },
    DrawIndexed {
        indices: Range<u32>,
        vertex_offset: i32,
        instances: Range<u32>,
    },
    DrawIndirect {
        arguments: GpuSlice,
        indexed: bool,
    },
    BeginQuery(u32),
    EndQuery,
    /// They set only pipelines, groups and buffers, and draw.
    Kept(Rc<[Operation]>),
}

/// A list of operations, and the state that they leave.
#[derive(Default)]
pub struct Operations {
    list: Vec<Operation>,
    pipeline: Option<Rc<RenderPipeline>>,
    /// Where in the list each of these was last set.
    groups: [Option<usize>; 4],
    vertex_buffers: [Option<usize>; crate::state::MAX_VERTEX_BINDINGS],
    index_buffer: Option<(GpuSlice, wgpu::IndexFormat)>,
    viewport: Option<[f32; 6]>,
    scissor: Option<[u32; 4]>,
    blend_constant: Option<[f32; 4]>,
    stencil_reference: Option<u32>,
}

/// Stores `value` and says whether that changed anything.
#[inline]
fn changes<T: Clone + PartialEq>(current: &mut Option<T>, value: &T) -> bool {
    let differs = current.as_ref() != Some(value);
    if differs {
        *current = Some(value.clone());
    }
    differs
}

impl Operations {
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Adds an operation that sets no state.
    #[inline(always)]
    pub fn push(&mut self, operation: Operation) {
        self.list.push(operation);
    }

    pub fn reserve(&mut self, more: usize) {
        self.list.reserve(more);
    }

    /// The operations from the one at `start` on.
    pub fn keep(&self, start: usize) -> Rc<[Operation]> {
        self.list[start..].into()
    }

    pub fn repeat(&mut self, kept: &Rc<[Operation]>) {
        self.push(Operation::Kept(kept.clone()));
        (self.pipeline, self.groups, self.vertex_buffers, self.index_buffer) = Default::default();
    }

    pub fn set_pipeline(&mut self, pipeline: &Rc<RenderPipeline>) {
        if !self.pipeline.as_ref().is_some_and(|current| Arc::ptr_eq(&**current, &**pipeline)) {
            self.pipeline = Some(pipeline.clone());
            self.push(Operation::Pipeline(pipeline.clone()));
        }
    }

    #[inline]
    pub fn set_group(&mut self, index: u32, bound: &BoundGroup) {
        let current = &mut self.groups[index as usize];
        if !current
            .is_some_and(|at| matches!(&self.list[at], Operation::Group(_, it) if it == bound))
        {
            *current = Some(self.list.len());
            self.push(Operation::Group(index, bound.clone()));
        }
    }

    #[inline]
    pub fn set_vertex_buffer(&mut self, slot: usize, range: &GpuSlice) {
        let current = &mut self.vertex_buffers[slot];
        if !current.is_some_and(
            |at| matches!(&self.list[at], Operation::VertexBuffer(_, it) if it == range),
        ) {
            *current = Some(self.list.len());
            self.push(Operation::VertexBuffer(slot as u32, range.clone()));
        }
    }

    pub fn set_index_buffer(&mut self, buffer: &(GpuSlice, wgpu::IndexFormat)) {
        if changes(&mut self.index_buffer, buffer) {
            self.push(Operation::IndexBuffer(buffer.0.clone(), buffer.1));
        }
    }

    #[inline]
    pub fn set_whole_index_buffer(&mut self, buffer: &Rc<wgpu::Buffer>, format: wgpu::IndexFormat) {
        let is_bound = |(bound, bound_format): &(GpuSlice, _)| {
            bound.buffer == *buffer && bound.size == WHOLE && *bound_format == format
        };
        if !self.index_buffer.as_ref().is_some_and(is_bound) {
            self.set_index_buffer(&(
                GpuSlice { buffer: buffer.clone(), offset: 0, size: WHOLE },
                format,
            ));
        }
    }

    pub fn set_viewport(&mut self, viewport: [f32; 6]) {
        if changes(&mut self.viewport, &viewport) {
            self.push(Operation::Viewport(viewport));
        }
    }

    pub fn set_scissor(&mut self, scissor: [u32; 4]) {
        if changes(&mut self.scissor, &scissor) {
            self.push(Operation::Scissor(scissor));
        }
    }

    pub fn set_blend_constant(&mut self, constant: [f32; 4]) {
        if changes(&mut self.blend_constant, &constant) {
            self.push(Operation::BlendConstant(constant));
        }
    }

    pub fn set_stencil_reference(&mut self, reference: u32) {
        if changes(&mut self.stencil_reference, &reference) {
            self.push(Operation::StencilReference(reference));
        }
    }

    /// The scissors that the draws were made with.
    pub fn drawn_areas(&self) -> Vec<Area> {
        let scissors = self.list.iter().filter_map(|operation| match operation {
            Operation::Scissor(scissor) => Some(*scissor),
            _ => None,
        });
        scissors.collect()
    }

    /// The least area that holds them all, unless that is empty.
    pub fn drawn_bounds(&self) -> Option<Area> {
        let areas = self.drawn_areas().into_iter().filter(|area| !area[2..].contains(&0));
        let corners = areas.map(|[x, y, width, height]| [x, y, x + width, y + height]);
        let [x, y, right, bottom] = corners
            .reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])?;
        Some([x, y, right - x, bottom - y])
    }

    /// Waits for the pipelines that are still compiling.
    pub fn encode(&self, pass: &mut wgpu::RenderPass) -> Result<()> {
        encode(&self.list, pass)
    }
}

fn encode(list: &[Operation], pass: &mut wgpu::RenderPass) -> Result<()> {
    fn slice(range: &GpuSlice) -> wgpu::BufferSlice<'_> {
        match range.size {
            WHOLE => range.buffer.slice(..),
            size => range.buffer.slice(range.offset..range.offset + size),
        }
    }
    for operation in list {
        match operation {
            Operation::Pipeline(pipeline) => pass.set_pipeline(pipeline.get()?),
            Operation::Group(index, bound) => {
                pass.set_bind_group(*index, &*bound.group, &bound.offsets);
            }
            // Open-ended, for a host that fetches whole strides: the last vertex need not fill its own.
            Operation::VertexBuffer(slot, range) => {
                pass.set_vertex_buffer(*slot, range.buffer.slice(range.offset..))
            }
            Operation::IndexBuffer(range, format) => pass.set_index_buffer(slice(range), *format),
            &Operation::Viewport([x, y, width, height, near, far]) => {
                pass.set_viewport(x, y, width, height, near, far);
            }
            &Operation::Scissor([x, y, width, height]) => {
                pass.set_scissor_rect(x, y, width, height);
            }
            Operation::BlendConstant(constant) => {
                let [r, g, b, a] = constant.map(f64::from);
                pass.set_blend_constant(wgpu::Color { r, g, b, a });
            }
            Operation::StencilReference(reference) => pass.set_stencil_reference(*reference),
            Operation::Draw { vertices, instances } => {
                pass.draw(vertices.clone(), instances.clone());
            }
            Operation::DrawIndexed { indices, vertex_offset, instances } => {
                pass.draw_indexed(indices.clone(), *vertex_offset, instances.clone());
            }
            Operation::DrawIndirect { arguments, indexed: false } => {
                pass.draw_indirect(&arguments.buffer, arguments.offset);
            }
            Operation::DrawIndirect { arguments, indexed: true } => {
                pass.draw_indexed_indirect(&arguments.buffer, arguments.offset);
            }
            Operation::BeginQuery(slot) => pass.begin_occlusion_query(*slot),
            Operation::EndQuery => pass.end_occlusion_query(),
            Operation::Kept(kept) => encode(kept, pass)?,
        }
    }
    Ok(())
}
