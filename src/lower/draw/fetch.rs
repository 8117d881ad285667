//! The attributes that a draw reads, and whether the host can fetch them.

use crate::host::Abilities;
use crate::ir::{DrawCounts, GeometryBuffers};
use crate::lower::pipeline_key::BufferLayout;
use crate::object::BufferRange;
use crate::shader::entry::{Attribute, AttributeWindow, Step, VertexFormat};
use crate::shader::{Behaviour, BuiltIns, Interface, Record};
use crate::state::GraphicsState;
use crate::{Error, Result};
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::num::NonZeroU32;

/// Where one attribute comes from.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub struct AttributeSource {
    pub attribute: Attribute,
    pub binding: usize,
    pub offset: u32,
    pub stride: u32,
    pub per_instance: bool,
    /// How many instances share an element, where 0 is all.
    pub divisor: u32,
}

impl AttributeSource {
    /// Where the attribute ends in an element.
    pub fn end(&self) -> u32 {
        self.offset.saturating_add(self.attribute.format.size())
    }

    /// The bytes that a gathered copy of the attribute takes.
    pub fn gathered_size(&self) -> u32 {
        self.attribute.format.size().next_multiple_of(4)
    }

    /// How many whole elements lie in a buffer of `size` bytes.
    pub fn elements(&self, size: u64) -> u32 {
        match (size.checked_sub(self.end().into()), u64::from(self.stride)) {
            (None, _) => 0,
            (Some(_), 0) => u32::MAX,
            (Some(rest), stride) => u32::try_from(rest / stride + 1).unwrap_or(u32::MAX),
        }
    }

    /// The bytes of those elements, with all of the last one's stride.
    fn strides(&self, size: u64) -> u64 {
        u64::from(self.elements(size)) * u64::from(self.stride)
    }

    /// The attribute in `size` bytes of a vertex buffer, which lie at `start` in their binding.
    pub fn window(&self, start: u32, size: u64) -> AttributeWindow {
        AttributeWindow {
            start: start + self.offset,
            stride: self.stride,
            elements: self.elements(size),
            step: if self.per_instance { Step::instance(self.divisor) } else { Step::VERTEX },
        }
    }

    pub fn range<'a>(&self, buffers: &'a GeometryBuffers) -> Option<&'a BufferRange> {
        buffers.vertex.get(self.binding)?.as_ref()
    }
}

/// The attributes that the vertex shader reads.
#[derive(Debug, Default, PartialEq, Hash)]
pub struct Fetch {
    pub sources: Vec<AttributeSource>,
    /// Of each binding, the source that ends last.
    pub bindings: Vec<AttributeSource>,
    /// Each host buffer with its Vulkan binding, or `None` if WebGPU cannot describe the input.
    pub host: Option<Vec<(usize, BufferLayout)>>,
    /// The slot and stride of the only host buffer with vertices, if nothing could tell that its
    /// vertices have other numbers.
    pub skippable: Option<(usize, NonZeroU32)>,
    needs_whole_strides: bool,
}

/// How far the bound buffers let the host fetch.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reach {
    /// False if a buffer is missing, empty or misaligned, or if the host would lose its last vertex.
    pub bindable: bool,
    /// Whether the memory of one of them goes on beyond its end.
    pub has_neighbours: bool,
    pub vertices: u32,
    pub instances: u32,
}

impl Reach {
    /// wgpu refuses a draw that it can see overrunning a buffer, where Vulkan reads zeros.
    pub fn covers(&self, counts: &DrawCounts, indexed: bool) -> bool {
        let within =
            |first: u32, count, limit| first.checked_add(count).is_some_and(|e| e <= limit);
        (indexed || within(counts.first, counts.count, self.vertices))
            && within(counts.first_instance, counts.instances, self.instances)
    }
}

impl Fetch {
    pub fn new(
        vertex: &Interface,
        fragment: &Interface,
        state: &GraphicsState,
        abilities: &Abilities,
    ) -> Result<Self> {
        // A host converts with a rounding of its own. An invariant position needs that of an
        // assembled draw, and so do the draws that a query would send through kernels.
        let is_converted =
            vertex.behaviour.intersects(Behaviour::INVARIANT_POSITION | Behaviour::SIDE_EFFECTS)
                || (fragment.sees_stores() && !abilities.counts_samples);
        let input = &state.vertex_input;
        let mut sources = Vec::with_capacity(vertex.inputs.len());
        for location in vertex.inputs.iter().map(|input| input.location) {
            let Some(found) = input.attributes.iter().find(|a| a.location == location) else {
                continue;
            };
            let format = VertexFormat::new(found.format).ok_or_else(|| {
                Error::unsupported(format!("{:?} is not a vertex format", found.format))
            })?;
            let (binding, divisor) = (found.binding as usize, input.divisor(found.binding));
            sources.push(AttributeSource {
                attribute: Attribute {
                    location,
                    format,
                    is_divided: divisor.is_some_and(|it| it != 1),
                    is_converted,
                },
                binding,
                offset: found.offset,
                stride: state.vertex_strides[binding],
                per_instance: divisor.is_some(),
                divisor: divisor.unwrap_or(1),
            });
        }
        let host = host_layouts(&sources, &abilities.limits);
        let mut per_vertex = host.iter().flatten().enumerate().filter(|(_, it)| !it.1.per_instance);
        let sees_numbers =
            vertex.built_ins.intersects(BuiltIns::VERTEX_INDEX | BuiltIns::DRAW_PARAMETERS)
                || vertex.robustness(abilities.robustness).buffers;
        let skippable = match [per_vertex.next(), per_vertex.next()] {
            [Some((slot, (_, layout))), None] if !sees_numbers => {
                NonZeroU32::new(layout.stride).map(|it| (slot, it))
            }
            _ => None,
        };
        Ok(Self {
            host,
            skippable,
            needs_whole_strides: abilities.fetches_whole_strides(),
            bindings: last_of_each_binding(&sources),
            sources,
        })
    }

    /// Where each attribute ends, for a shader that checks what the host fetches.
    pub fn windows(&self, buffers: &GeometryBuffers) -> SmallVec<[AttributeWindow; 8]> {
        let window =
            |it: &AttributeSource| it.window(0, it.range(buffers).map_or(0, |range| range.size));
        self.sources.iter().map(window).collect()
    }

    /// What the host's vertex buffers are, by slot.
    #[inline]
    pub fn host_ranges<'a>(
        &self,
        buffers: &'a GeometryBuffers,
    ) -> impl Iterator<Item = &'a BufferRange> {
        let layouts = self.host.as_deref().unwrap_or_default();
        layouts.iter().filter_map(|(binding, _)| buffers.vertex[*binding].as_ref())
    }

    #[inline(always)]
    pub fn reach(&self, buffers: &GeometryBuffers) -> Reach {
        let mut reach = Reach {
            bindable: true,
            has_neighbours: false,
            vertices: u32::MAX,
            instances: u32::MAX,
        };
        for source in &self.bindings {
            let range = source.range(buffers);
            let elements = range.map_or(0, |range| source.elements(range.size));
            let aligned = range.is_some_and(|range| range.offset % wgpu::VERTEX_ALIGNMENT == 0);
            reach.bindable &= aligned && elements > 0;
            if self.needs_whole_strides
                && let Some(range) = range
            {
                reach.bindable &= source.strides(range.size) <= range.memory.size - range.offset;
            }
            reach.has_neighbours |= range.is_some_and(|range| range.end() < range.memory.size);
            let limit =
                if source.per_instance { &mut reach.instances } else { &mut reach.vertices };
            *limit = elements.min(*limit);
        }
        reach
    }
}

/// The records that kernels have saved for `vertex` as a vertex buffer, if the host can fetch them.
pub fn record_layout(vertex: &Interface, abilities: &Abilities) -> Option<BufferLayout> {
    use wgpu::VertexFormat::{Uint32, Uint32x2, Uint32x3, Uint32x4};
    let record = Record::of_vertex(vertex);
    let describe = |(shader_location, (first, words)): (u32, (u32, u32))| wgpu::VertexAttribute {
        format: [Uint32, Uint32x2, Uint32x3, Uint32x4][words as usize - 1],
        offset: 4 * u64::from(first),
        shader_location,
    };
    let attributes = Vec::from_iter((0..).zip(record.attributes()).map(describe));
    // The index of a gap strays beyond the records.
    let suits = attributes.len() as u32 <= abilities.limits.max_vertex_attributes
        && !abilities.may_drop_straying_draws();
    suits.then(|| BufferLayout { stride: 4 * record.words(), per_instance: false, attributes })
}

fn last_of_each_binding(sources: &[AttributeSource]) -> Vec<AttributeSource> {
    let mut last = sources.to_vec();
    last.sort_unstable_by_key(|source| (source.binding, Reverse(source.end())));
    last.dedup_by_key(|source| source.binding);
    last
}

fn host_layouts(
    sources: &[AttributeSource],
    limits: &wgpu::Limits,
) -> Option<Vec<(usize, BufferLayout)>> {
    let mut layouts: Vec<(usize, BufferLayout)> = Vec::new();
    for (shader_location, source) in (0..).zip(sources) {
        let &AttributeSource { attribute, binding, offset, stride, per_instance, .. } = source;
        let (size, widest) = (attribute.format.size(), limits.max_vertex_buffer_array_stride);
        let room = if stride == 0 { widest } else { stride };
        if attribute.is_divided
            || stride % 4 != 0
            || stride > widest
            || offset % size.min(4) != 0
            || offset + size > room
        {
            return None;
        }
        let format = attribute.format.host(attribute.is_converted)?;
        let attribute = wgpu::VertexAttribute { format, offset: offset.into(), shader_location };
        match layouts.iter_mut().find(|(other, _)| *other == binding) {
            Some((_, layout)) => layout.attributes.push(attribute),
            None => {
                let attributes = vec![attribute];
                layouts.push((binding, BufferLayout { stride, per_instance, attributes }));
            }
        }
    }
    let fits = layouts.len() as u32 <= limits.max_vertex_buffers
        && sources.len() as u32 <= limits.max_vertex_attributes;
    fits.then_some(layouts)
}
