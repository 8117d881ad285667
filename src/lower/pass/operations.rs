//! The calls of one host render pass. Setters compare first.

use crate::ir::DrawCounts;
use crate::lower::GpuSlice;
use crate::lower::bindings::{Area, BoundGroup};
use crate::lower::variants::RenderPipeline;
use crate::{Result, push_in_place};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

/// The size of a slice that is all of its buffer, which spares asking wgpu.
const WHOLE: u64 = u64::MAX;

/// The room that a list keeps, which is enough for the longest piece of a pass.
const MOST_KEPT: usize = 1 << 16;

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
        /// Their arguments follow each other with no gaps.
        draws: u32,
        indexed: bool,
    },
    BeginQuery(u32),
    EndQuery,
    /// They set only pipelines, groups and buffers, and draw.
    Kept(Rc<[Operation]>),
}

impl Operation {
    /// The bound index buffer has `skipped` indices before the application's.
    #[inline(always)]
    pub fn direct_draw(counts: &DrawCounts, indexed: bool, skipped: u32) -> Self {
        let &DrawCounts { count, instances, first, vertex_offset, first_instance } = counts;
        let range = skipped + first..skipped + first + count;
        let instances = first_instance..first_instance + instances;
        match indexed {
            true => Self::DrawIndexed { indices: range, vertex_offset, instances },
            false => Self::Draw { vertices: range, instances },
        }
    }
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

    /// Adds an [`Operation::direct_draw`].
    #[inline(always)]
    pub fn draw(&mut self, counts: &DrawCounts, indexed: bool, skipped: u32) {
        push_in_place!(self.list, Operation::direct_draw(counts, indexed, skipped));
    }

    /// Starts again, in the same memory. A list that was freed after each pass would go back to the
    /// system, and faulting it in again costs a fifth of a long pass.
    pub fn clear(&mut self) {
        let mut list = std::mem::take(&mut self.list);
        list.clear();
        list.shrink_to(MOST_KEPT);
        *self = Self { list, ..Self::default() };
    }

    /// The operations from the one at `start` on.
    pub fn keep(&self, start: usize) -> Rc<[Operation]> {
        self.list[start..].into()
    }

    pub fn repeat(&mut self, kept: &Rc<[Operation]>) {
        self.push(Operation::Kept(kept.clone()));
        (self.pipeline, self.groups, self.vertex_buffers, self.index_buffer) = Default::default();
    }

    #[inline]
    pub fn set_pipeline(&mut self, pipeline: &Rc<RenderPipeline>) {
        if !self.pipeline.as_ref().is_some_and(|current| Arc::ptr_eq(&**current, &**pipeline)) {
            self.pipeline = Some(pipeline.clone());
            let pipeline = pipeline.clone();
            push_in_place!(self.list, Operation::Pipeline(pipeline));
        }
    }

    #[inline(always)]
    pub fn set_group(&mut self, index: u32, bound: &BoundGroup) {
        let current = &mut self.groups[index as usize];
        if !current
            .is_some_and(|at| matches!(&self.list[at], Operation::Group(_, it) if it == bound))
        {
            *current = Some(self.list.len());
            push_in_place!(self.list, Operation::Group(index, bound.clone()));
        }
    }

    #[inline(always)]
    pub fn set_vertex_buffer(&mut self, slot: usize, range: GpuSlice) {
        let current = &mut self.vertex_buffers[slot];
        if !current.is_some_and(
            |at| matches!(&self.list[at], Operation::VertexBuffer(_, it) if *it == range),
        ) {
            *current = Some(self.list.len());
            push_in_place!(self.list, Operation::VertexBuffer(slot as u32, range));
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
            push_in_place!(self.list, Operation::Scissor(scissor));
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

    /// A bound on the vertices that are drawn from the operation at `start` on.
    pub fn most_vertices(&self, start: usize) -> u64 {
        let vertices = |operation: &Operation| match operation {
            Operation::Draw { vertices, instances }
            | Operation::DrawIndexed { indices: vertices, instances, .. } => {
                vertices.len() as u64 * instances.len() as u64
            }
            Operation::DrawIndirect { .. } | Operation::Kept(_) => u64::MAX,
            _ => 0,
        };
        self.list[start..].iter().map(vertices).fold(0, u64::saturating_add)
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
                pass.set_bind_group(*index, &bound.group.host, &bound.offsets);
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
            Operation::DrawIndirect { arguments, draws, indexed: false } => {
                pass.multi_draw_indirect(&arguments.buffer, arguments.offset, *draws);
            }
            Operation::DrawIndirect { arguments, draws, indexed: true } => {
                pass.multi_draw_indexed_indirect(&arguments.buffer, arguments.offset, *draws);
            }
            Operation::BeginQuery(slot) => pass.begin_occlusion_query(*slot),
            Operation::EndQuery => pass.end_occlusion_query(),
            Operation::Kept(kept) => encode(kept, pass)?,
        }
    }
    Ok(())
}
