//! Vertex and index buffers as storage, for draws that the vertex shader assembles.

use super::fetch::Fetch;
use crate::Result;
use crate::ir::{Draw, DrawCounts, GeometryBuffers, IndexBuffer};
use crate::lower::pass::Pass;
use crate::lower::{Batch, GpuRange};
use crate::shader::entry::{AttributeWindow, Uniforms};

/// What [`super::geometry::Geometry::Pulled`] holds.
pub fn pull(
    batch: &mut Batch,
    pass: &mut Pass,
    draw: &Draw<'_>,
    fetch: &Fetch,
) -> Result<(Option<PulledVertices>, Option<PulledIndices>)> {
    let indices =
        draw.indices().map_or(Ok(Some(Default::default())), |it| indices(batch, pass, it))?;
    Ok((vertices(batch, pass, fetch, draw.buffers)?, indices))
}

/// The one binding that holds all of a draw's attributes, and where each lies in it.
#[derive(Default)]
pub struct PulledVertices {
    pub binding: Option<GpuRange>,
    pub windows: Vec<AttributeWindow>,
}

/// The index buffer's binding, the byte at which it starts there, and how many indices it holds.
#[derive(Default)]
pub struct PulledIndices {
    pub binding: Option<GpuRange>,
    pub start: u32,
    pub limit: u32,
    /// Bytes in an index.
    pub width: u32,
}

impl PulledIndices {
    pub fn describe(&self, uniforms: &mut Uniforms) {
        (uniforms.index_start, uniforms.index_limit) = (self.start, self.limit);
        uniforms.index_width = self.width;
    }
}

const BINDING_ALIGNMENT: u64 = 256;

/// Up to this size, vertex buffers that lie apart are copied whole, once for all their draws.
const MOST_JOINED: u64 = 16 << 20;

pub fn largest_binding(batch: &Batch) -> u64 {
    batch.gpu.abilities.limits.max_storage_buffer_binding_size.min(1 << 31)
}

/// `range`, widened to start where a binding can.
pub fn aligned(range: &GpuRange) -> GpuRange {
    let slack = range.offset % BINDING_ALIGNMENT;
    GpuRange {
        buffer: range.buffer.clone(),
        offset: range.offset - slack,
        size: range.size + slack,
    }
}

/// `range`, widened to what the host can copy.
pub fn whole_words(range: &GpuRange) -> GpuRange {
    let slack = range.offset % 4;
    let size = (slack + range.size).next_multiple_of(4);
    GpuRange { buffer: range.buffer.clone(), offset: range.offset - slack, size }
}

fn index_limit(index: &IndexBuffer) -> u32 {
    u32::try_from(index.range.size / u64::from(index.width)).unwrap_or(u32::MAX)
}

/// The whole index buffer, if it can be bound.
fn indices(
    batch: &mut Batch,
    pass: &mut Pass,
    index: &IndexBuffer,
) -> Result<Option<PulledIndices>> {
    if aligned(&GpuRange::of(&index.range)?).size > largest_binding(batch) {
        return Ok(None);
    }
    let range = pass.scope.locate(batch, &index.range)?;
    let binding = aligned(&range);
    let start = (range.offset - binding.offset) as u32;
    Ok(Some(PulledIndices {
        start,
        limit: index_limit(index),
        width: index.width,
        binding: Some(binding),
    }))
}

/// A scratch copy of one draw's indices.
pub fn copy_indices(
    batch: &mut Batch,
    index: &IndexBuffer,
    counts: &DrawCounts,
) -> Result<PulledIndices> {
    let bytes = batch.read(&index.part(counts))?;
    let GpuRange { buffer, offset, size } = whole_words(&bytes);
    let copy = batch.scratch(size.max(1).next_multiple_of(1024))?;
    batch.encoder().copy_buffer_to_buffer(&buffer, offset, &copy.buffer, 0, size);
    // The shader's sum wraps round as well.
    let start = (bytes.offset as u32 % 4).wrapping_sub(counts.first.wrapping_mul(index.width));
    Ok(PulledIndices { start, limit: index_limit(index), width: index.width, binding: Some(copy) })
}

/// How many vertices, and how many instances, can be gathered in `bytes` each.
pub fn gathering_room(fetch: &Fetch, bytes: u64) -> [u32; 2] {
    [false, true].map(|per_instance| {
        let sources = fetch.sources.iter().filter(|source| source.per_instance == per_instance);
        (bytes / sources.map(|source| u64::from(source.gathered_size())).sum::<u64>().max(1)) as u32
    })
}

/// The whole vertex buffers, if they can be bound or are cheap to join.
fn vertices(
    batch: &mut Batch,
    pass: &mut Pass,
    fetch: &Fetch,
    buffers: &GeometryBuffers,
) -> Result<Option<PulledVertices>> {
    let bound = fetch.bindings.iter().filter_map(|it| Some((it.binding, it.range(buffers)?)));
    let bound = bound.filter(|(_, range)| range.size > 0);
    let mut ranges = (bound.clone())
        .map(|(binding, range)| Ok((binding, GpuRange::of(range)?)))
        .collect::<Result<Vec<_>>>()?;
    let largest = largest_binding(batch);
    let bindable = |ranges: &[_]| span(ranges).filter(|span| span.size <= largest);
    let is_small = ranges.iter().map(|(_, range)| range.size).sum::<u64>() <= MOST_JOINED;
    if !is_small && bindable(&ranges).is_none() {
        return Ok(None);
    }
    for ((_, located), (_, range)) in ranges.iter_mut().zip(bound) {
        *located = pass.scope.locate(batch, range)?;
    }
    let binding = match bindable(&ranges) {
        Some(span) => Some(span),
        None if ranges.is_empty() => None,
        None if is_small => Some(join(batch, pass, &mut ranges)?),
        None => return Ok(None),
    };
    let base = binding.as_ref().map_or(0, |binding| binding.offset);
    let windows = fetch.sources.iter().map(|source| {
        let found = ranges.iter().find(|(binding, _)| *binding == source.binding);
        found.map_or_else(AttributeWindow::default, |(_, range)| {
            source.window((range.offset - base) as u32, range.size)
        })
    });
    Ok(Some(PulledVertices { windows: windows.collect(), binding }))
}

/// One range around them all, if they lie in one buffer.
fn span(ranges: &[(usize, GpuRange)]) -> Option<GpuRange> {
    let buffer = ranges.first()?.1.buffer.clone();
    let offset = ranges.iter().map(|(_, range)| range.offset).min()?;
    let end = ranges.iter().map(|(_, range)| range.offset + range.size).max()?;
    let shared = ranges.iter().all(|(_, range)| range.buffer == buffer);
    shared.then(|| aligned(&GpuRange { buffer, offset, size: end - offset }))
}

/// Copies the ranges into one scratch buffer, and points them there.
fn join(batch: &mut Batch, pass: &mut Pass, ranges: &mut [(usize, GpuRange)]) -> Result<GpuRange> {
    let size = ranges.iter().map(|(_, range)| whole_words(range).size).sum();
    let scratch = pass.scratch(batch, size)?;
    let mut offset = 0;
    for (_, range) in ranges {
        let (slack, size) = (range.offset % 4, whole_words(range).size);
        let from = range.offset - slack;
        batch.encoder().copy_buffer_to_buffer(&range.buffer, from, &scratch.buffer, offset, size);
        *range =
            GpuRange { buffer: scratch.buffer.clone(), offset: offset + slack, size: range.size };
        offset += size;
    }
    Ok(scratch)
}
