//! The calls of one host render pass. Setters compare first.

use crate::host::DrawEncoder;
use crate::ir::DrawCounts;
use crate::lower::bindings::{Area, BoundGroup};
use crate::lower::variants::RenderPipeline;
use crate::lower::{GpuRange, GpuSlice};
use crate::{Result, push_in_place};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use wgpu::util::RenderEncoder;

/// The size of a slice that is all of its buffer, which spares asking wgpu.
const WHOLE: u64 = u64::MAX;

/// The room that a list keeps, which is enough for the longest piece of a pass.
const MOST_KEPT: usize = 1 << 16;

#[derive(Clone)]
pub enum Operation {
    Pipeline(Rc<RenderPipeline>),
    Group(u32, BoundGroup),
    /// From a byte to its end, for a host that fetches whole strides: the last vertex need not fill its own.
    VertexBuffer(u32, Rc<wgpu::Buffer>, u64),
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
    DrawIndirect(Box<HostIndirectDraws>),
    /// These of the list's bytes.
    Immediates(Range<u32>),
    BeginQuery(u32),
    EndQuery,
    /// It leaves no pipeline, group or buffer bound.
    Bundle(wgpu::RenderBundle),
}

#[derive(Clone)]
pub struct HostIndirectDraws {
    /// They follow each other with no gaps.
    pub arguments: GpuRange,
    pub draws: u32,
    /// A word that may say that there are fewer.
    pub count: Option<GpuRange>,
    pub indexed: bool,
}

impl HostIndirectDraws {
    pub fn single(arguments: GpuRange, indexed: bool) -> Self {
        Self { arguments, draws: 1, count: None, indexed }
    }
}

/// A list of operations, and the state that they leave.
#[derive(Default)]
pub struct Operations {
    list: Vec<Operation>,
    immediates: Vec<u8>,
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

    #[inline]
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Adds an operation that sets no state.
    pub fn push(&mut self, operation: Operation) {
        self.list.push(operation);
    }

    /// The bound buffers have so many vertices and indices before the application's. If it
    /// `may_join`, a draw that only differs from the last in being its next instance becomes that.
    #[inline(always)]
    pub fn draw(&mut self, counts: &DrawCounts, indexed: bool, before: [u32; 2], may_join: bool) {
        let &DrawCounts { count, instances, first, vertex_offset, first_instance } = counts;
        let instances = first_instance..first_instance + instances;
        let first = first + before[usize::from(indexed)];
        let (range, vertex_offset) =
            (first..first + count, vertex_offset.wrapping_add_unsigned(before[0]));
        let earlier = match self.list.last_mut().filter(|_| may_join) {
            Some(Operation::Draw { vertices, instances }) if !indexed && *vertices == range => {
                Some(instances)
            }
            Some(Operation::DrawIndexed { indices, vertex_offset: offset, instances })
                if indexed && *indices == range && *offset == vertex_offset =>
            {
                Some(instances)
            }
            _ => None,
        };
        if let Some(earlier) = earlier.filter(|earlier| earlier.end == instances.start) {
            earlier.end = instances.end;
        } else if indexed {
            push_in_place!(
                self.list,
                Operation::DrawIndexed { indices: range, vertex_offset, instances }
            );
        } else {
            push_in_place!(self.list, Operation::Draw { vertices: range, instances });
        }
    }

    /// Starts again, in the same memory. A list that was freed after each pass would go back to the
    /// system, and faulting it in again costs a fifth of a long pass.
    pub fn clear(&mut self) {
        let (mut list, mut immediates) =
            (std::mem::take(&mut self.list), std::mem::take(&mut self.immediates));
        list.clear();
        list.shrink_to(MOST_KEPT);
        immediates.clear();
        immediates.shrink_to(16 * MOST_KEPT);
        *self = Self { list, immediates, ..Self::default() };
    }

    /// Makes each setter add an operation again, whatever was set before.
    pub fn forget_state(&mut self) {
        let (list, immediates) =
            (std::mem::take(&mut self.list), std::mem::take(&mut self.immediates));
        *self = Self { list, immediates, ..Self::default() };
    }

    /// The operations from the one at `start` on.
    pub fn since(&self, start: usize) -> &[Operation] {
        &self.list[start..]
    }

    #[inline]
    pub fn set_immediates(&mut self, bytes: &[u8]) {
        let start = self.immediates.len() as u32;
        self.immediates.extend_from_slice(bytes);
        push_in_place!(self.list, Operation::Immediates(start..start + bytes.len() as u32));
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
    pub fn set_vertex_buffer(&mut self, slot: usize, buffer: &Rc<wgpu::Buffer>, offset: u64) {
        let current = &mut self.vertex_buffers[slot];
        let is_it = |at| matches!(&self.list[at], Operation::VertexBuffer(_, bound, start) if *start == offset && Rc::ptr_eq(bound, buffer));
        if !current.is_some_and(is_it) {
            *current = Some(self.list.len());
            let buffer = buffer.clone();
            push_in_place!(self.list, Operation::VertexBuffer(slot as u32, buffer, offset));
        }
    }

    pub fn set_index_buffer(&mut self, buffer: &(GpuSlice, wgpu::IndexFormat)) {
        if changes(&mut self.index_buffer, buffer) {
            self.push(Operation::IndexBuffer(buffer.0.clone(), buffer.1));
        }
    }

    #[inline(always)]
    pub fn set_whole_index_buffer(&mut self, buffer: &Rc<wgpu::Buffer>, format: wgpu::IndexFormat) {
        let is_bound = |(bound, bound_format): &(GpuSlice, _)| {
            Rc::ptr_eq(&bound.buffer, buffer) && bound.size == WHOLE && *bound_format == format
        };
        if !self.index_buffer.as_ref().is_some_and(is_bound) {
            self.set_index_buffer(&(
                GpuSlice { buffer: buffer.clone(), offset: 0, size: WHOLE },
                format,
            ));
        }
    }

    #[inline]
    pub fn set_viewport(&mut self, viewport: [f32; 6]) {
        if changes(&mut self.viewport, &viewport) {
            self.push(Operation::Viewport(viewport));
        }
    }

    #[inline]
    pub fn set_scissor(&mut self, scissor: [u32; 4]) {
        if changes(&mut self.scissor, &scissor) {
            push_in_place!(self.list, Operation::Scissor(scissor));
        }
    }

    #[inline]
    pub fn set_blend_constant(&mut self, constant: [f32; 4]) {
        if changes(&mut self.blend_constant, &constant) {
            self.push(Operation::BlendConstant(constant));
        }
    }

    #[inline]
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
            Operation::DrawIndirect(_) | Operation::Bundle(_) => u64::MAX,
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
    pub fn encode<'a>(&'a self, pass: wgpu::RenderPass<'a>) -> Result<()> {
        let mut pass = DrawEncoder::new(pass);
        for operation in &self.list {
            if self.encode_bundlable(operation, &mut pass)? {
                continue;
            }
            match *operation {
                Operation::Viewport([x, y, width, height, near, far]) => {
                    pass.host().set_viewport(x, y, width, height, near, far);
                }
                Operation::Scissor(scissor) => pass.set_scissor(scissor),
                Operation::BlendConstant(constant) => {
                    let [r, g, b, a] = constant.map(f64::from);
                    pass.host().set_blend_constant(wgpu::Color { r, g, b, a });
                }
                Operation::StencilReference(value) => pass.host().set_stencil_reference(value),
                Operation::DrawIndirect(ref draws) => draws.encode(&mut pass),
                Operation::BeginQuery(slot) => pass.host().begin_occlusion_query(slot),
                Operation::EndQuery => pass.host().end_occlusion_query(),
                Operation::Bundle(ref bundle) => pass.host().execute_bundles([bundle]),
                _ => {}
            }
        }
        Ok(())
    }

    /// Encodes one of the list's operations if a bundle can hold it, and says whether it did.
    #[inline(always)]
    pub fn encode_bundlable<'a>(
        &self,
        operation: &'a Operation,
        encoder: &mut DrawEncoder<impl RenderEncoder<'a>>,
    ) -> Result<bool> {
        match operation {
            Operation::Pipeline(pipeline) => encoder.set_pipeline(pipeline.get()?),
            Operation::Group(index, bound) => {
                encoder.set_bind_group(*index, &bound.group.host, &bound.offsets);
            }
            Operation::VertexBuffer(slot, buffer, offset) => {
                encoder.set_vertex_buffer(*slot, buffer, *offset)
            }
            &Operation::IndexBuffer(GpuSlice { ref buffer, offset, size }, format) => {
                let range = (size != WHOLE).then(|| offset..offset + size);
                encoder.set_index_buffer(buffer, range, format)
            }
            Operation::Draw { vertices, instances } => {
                encoder.draw(vertices.clone(), instances.clone());
            }
            Operation::DrawIndexed { indices, vertex_offset, instances } => {
                encoder.draw_indexed(indices.clone(), *vertex_offset, instances.clone());
            }
            Operation::Immediates(range) => {
                encoder.set_immediates(&self.immediates[range.start as usize..range.end as usize])
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl HostIndirectDraws {
    fn encode(&self, pass: &mut DrawEncoder<wgpu::RenderPass>) {
        let &Self { arguments: GpuRange { ref buffer, offset, .. }, draws, ref count, indexed } =
            self;
        let Some(GpuRange { buffer: counts, offset: at, .. }) = count else {
            return pass.draw_indirect(buffer, offset, draws, indexed);
        };
        let pass = pass.host();
        match indexed {
            true => pass.multi_draw_indexed_indirect_count(buffer, offset, counts, *at, draws),
            false => pass.multi_draw_indirect_count(buffer, offset, counts, *at, draws),
        }
    }
}
