//! Vertex and index buffers as storage, for draws that the vertex shader assembles.

use super::fetch::Fetch;
use crate::ir::{GeometryBuffers, IndexBuffer};
use crate::lower::pass::Pass;
use crate::lower::{Batch, GpuRange};
use crate::shader::entry::AttributeWindow;
use crate::{Error, Result};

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
}

const BINDING_ALIGNMENT: u64 = 256;

fn largest_binding(batch: &Batch) -> u64 {
    batch.gpu.abilities.limits.max_storage_buffer_binding_size.min(1 << 31)
}

fn too_large(what: &str) -> Error {
    Error::unsupported(format!(
        "an emulated draw's {what} exceed the host's largest storage binding"
    ))
}

/// `range`, widened to start where a binding can.
fn aligned(range: &GpuRange) -> GpuRange {
    let slack = range.offset % BINDING_ALIGNMENT;
    GpuRange {
        buffer: range.buffer.clone(),
        offset: range.offset - slack,
        size: range.size + slack,
    }
}

pub fn indices(batch: &mut Batch, pass: &mut Pass, index: &IndexBuffer) -> Result<PulledIndices> {
    let range = pass.scope.locate(batch, &index.range)?;
    let binding = aligned(&range);
    if binding.size > largest_binding(batch) {
        return Err(too_large("indices"));
    }
    Ok(PulledIndices {
        start: (range.offset - binding.offset) as u32,
        limit: (range.size / u64::from(index.width)) as u32,
        binding: Some(binding),
    })
}

pub fn vertices(
    batch: &mut Batch,
    pass: &mut Pass,
    fetch: &Fetch,
    buffers: &GeometryBuffers,
) -> Result<PulledVertices> {
    let mut ranges: Vec<(usize, GpuRange)> = Vec::new();
    for source in &fetch.bindings {
        if let Some(range) = source.range(buffers).filter(|range| range.size > 0) {
            ranges.push((source.binding, pass.scope.locate(batch, range)?));
        }
    }
    let binding = match span(&ranges) {
        Some(span) if span.size <= largest_binding(batch) => Some(span),
        _ if ranges.is_empty() => None,
        _ => Some(gather(batch, pass, &mut ranges)?),
    };
    let base = binding.as_ref().map_or(0, |binding| binding.offset);
    let windows = fetch.sources.iter().map(|source| {
        let found = ranges.iter().find(|(binding, _)| *binding == source.binding);
        found.map_or_else(AttributeWindow::default, |(_, range)| AttributeWindow {
            start: (range.offset - base) as u32 + source.offset,
            stride: source.stride,
            elements: source.elements(range.size),
            per_instance: source.per_instance.into(),
        })
    });
    Ok(PulledVertices { windows: windows.collect(), binding })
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
fn gather(
    batch: &mut Batch,
    pass: &mut Pass,
    ranges: &mut [(usize, GpuRange)],
) -> Result<GpuRange> {
    let words = |range: &GpuRange| (range.offset % 4 + range.size).next_multiple_of(4);
    let size = ranges.iter().map(|(_, range)| words(range)).sum();
    if size > largest_binding(batch) {
        return Err(too_large("vertex buffers"));
    }
    let scratch = pass.scratch(batch, size)?;
    let mut offset = 0;
    for (_, range) in ranges {
        let (slack, size) = (range.offset % 4, words(range));
        let from = range.offset - slack;
        batch.encoder().copy_buffer_to_buffer(&range.buffer, from, &scratch.buffer, offset, size);
        *range =
            GpuRange { buffer: scratch.buffer.clone(), offset: offset + slack, size: range.size };
        offset += size;
    }
    Ok(scratch)
}
