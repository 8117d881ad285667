//! The bytes behind uniform buffers, storage buffers and packed texels.

use super::Scope;
use super::lookup::{Found, Slot, views_overlap};
use crate::Result;
use crate::host::{Abilities, Profile};
use crate::lower::{Batch, GpuRange, image};
use crate::object::BufferRange;
use crate::shader::resource::{Form, Page, Parameters, Plan, TexelLayout, cell_size};
use ash::vk;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

/// Bytes of a buffer, or of several that follow each other as in [`GpuRange::across`].
pub struct Span {
    pub chunks: Arc<[wgpu::Buffer]>,
    pub bytes: Range<u64>,
}

impl From<GpuRange> for Span {
    fn from(GpuRange { buffer, offset, size }: GpuRange) -> Self {
        Self { chunks: [buffer].into(), bytes: offset..offset + size }
    }
}

/// Whether each buffer of a plan can be a binding of its own.
pub fn can_bind_apart(abilities: &Abilities, plan: &Plan, slots: &[Slot<'_>]) -> bool {
    let writable = plan.slots.iter().zip(slots).filter(|(it, _)| it.form.is_writable_buffer());
    let writable = SmallVec::<[_; 8]>::from_iter(writable.map(|(_, slot)| &slot.found));
    let alignment = u64::from(abilities.limits.min_storage_buffer_offset_alignment);
    let overlap = |a: &Found, b: &Found| match (a, b) {
        // A texel buffer's binding starts before its first texel.
        (Found::Buffer(a, _), Found::Buffer(b, _)) => {
            a.memory.id == b.memory.id
                && a.offset.max(b.offset) / alignment * alignment < a.end().min(b.end())
        }
        (Found::View(a), Found::View(b)) => views_overlap(a, b),
        _ => false,
    };
    // Those bytes can take the longest texel buffers past the longest binding.
    let fits = |slot: &Slot| match &slot.found {
        Found::Buffer(range, format) if *format != vk::Format::UNDEFINED => {
            range.offset % alignment + range.size
                <= abilities.limits.max_storage_buffer_binding_size
        }
        // Only a device address can lead into a longer one.
        Found::Buffer(range, _) => range.size <= abilities.limits.max_storage_buffer_binding_size,
        _ => true,
    };
    // Standard WebGPU forbids writable bindings to overlap.
    let may_overlap = abilities.profile == Profile::Native;
    slots.iter().all(fits)
        && writable.iter().enumerate().all(|(index, found)| {
            pages_of(&abilities.limits, found) == 1
                && (may_overlap || !writable[..index].iter().any(|other| overlap(found, other)))
        })
}

/// The most bindings that a buffer or a buffer-backed image can need.
pub fn pages_of(limits: &wgpu::Limits, found: &Found<'_>) -> usize {
    let Found::View(view) = found else { return 1 };
    let layer = image::layer_size(&view.image, view.range.base_mip_level);
    (layer * u64::from(view.image.layers)).div_ceil(Page::size(limits)) as usize
}

/// The bytes of a descriptor that goes in pages and the start of its entry, or none for a dummy.
pub fn span(
    batch: &mut Batch,
    scope: &mut Scope,
    form: Form,
    found: &Found<'_>,
) -> Result<Option<(Span, Parameters)>> {
    let bytes = if let Found::Buffer(range, _) = found { range.size as u32 } else { 0 };
    let words = |range: GpuRange| {
        // A cell of two words may end beyond the range.
        let words =
            if form.atomics().is_some() { bytes.div_ceil(4) } else { (range.size / 4) as u32 };
        let entry = [words, bytes, 0, 0, 0, 0, 0, 0];
        (range.into(), entry)
    };
    let span = match (form, found) {
        (Form::Uniform { size, .. }, _) => uniform(batch, scope, found, size.into())?.map(words),
        (Form::Storage { writable, atomic, .. }, _) => {
            storage(batch, scope, found, writable, cell_size(atomic))?.map(words)
        }
        (Form::Texels { .. }, Found::View(view)) => {
            let (span, layout) = scope.backing(batch, view)?;
            Some((span, layout.parameters()))
        }
        (Form::Texels { layout, writable, .. }, _) => {
            texels(batch, scope, found, layout.bytes.into(), writable)?.map(|(range, layout)| {
                let mut span = Span::from(range);
                span.bytes.start += u64::from(layout.start);
                (span, layout.parameters())
            })
        }
        _ => None,
    };
    Ok(span.filter(|(span, _)| !span.bytes.is_empty()))
}

/// Exactly the `vec4`s that cover a block of `size` bytes, or none for a dummy.
pub fn uniform(
    batch: &mut Batch,
    scope: &mut Scope,
    found: &Found<'_>,
    size: u64,
) -> Result<Option<GpuRange>> {
    let (covered, robustness) = (size.next_multiple_of(16), batch.gpu.abilities.robustness);
    let range = match found {
        Found::Buffer(range, _) if range.size >= size => {
            scope.read(batch, &range.slice(0, covered))?
        }
        // The host rejects a binding that is smaller than its declaration. What lies beyond this
        // one may belong to another buffer, which only robust access must hide.
        Found::Buffer(range, _)
            if !(robustness.buffers || robustness.per_pipeline)
                && range.memory.is_contiguous(range.offset..range.offset + size) =>
        {
            scope.read(batch, &BufferRange { size, ..range.clone() })?
        }
        Found::Buffer(range, _) => scope.read_padded(batch, range, covered)?,
        Found::Inline(bytes) => {
            let mut bytes = bytes.to_vec();
            bytes.resize(covered as usize, 0);
            scope.note_transient();
            batch.constants(&bytes)?
        }
        _ => return Ok(None),
    };
    Ok(Some(GpuRange { size: covered, ..range }))
}

/// The cells that cover a storage buffer, or none for a dummy.
pub fn storage(
    batch: &mut Batch,
    scope: &mut Scope,
    found: &Found<'_>,
    writable: bool,
    cell_size: u64,
) -> Result<Option<GpuRange>> {
    let Found::Buffer(range, _) = found else { return Ok(None) };
    let size = range.size.next_multiple_of(cell_size);
    let alignment = batch.gpu.abilities.limits.min_storage_buffer_offset_alignment;
    // Programs assume an alignment of 16 where they should ask. A copy can serve readers.
    let located = match writable || range.offset.is_multiple_of(alignment.into()) {
        _ if size == 0 => return Ok(None),
        true => access(batch, scope, range, writable)?,
        false => scope.read_padded(batch, range, size)?,
    };
    Ok(Some(GpuRange { size, ..located }))
}

/// The binding that holds a texel buffer or a storage image, or none for a dummy.
pub fn texels(
    batch: &mut Batch,
    scope: &mut Scope,
    found: &Found<'_>,
    texel_size: u32,
    writable: bool,
) -> Result<Option<(GpuRange, TexelLayout)>> {
    let limits = &batch.gpu.abilities.limits;
    let alignment = u64::from(limits.min_storage_buffer_offset_alignment);
    let largest = limits.max_storage_buffer_binding_size.min(u32::MAX.into());
    match found {
        Found::Buffer(range, _) => {
            let start = range.offset % alignment;
            let count = range.size.min(largest) / u64::from(texel_size);
            let range = range.slice(0, count * u64::from(texel_size));
            let GpuRange { buffer, offset, size } = access(batch, scope, &range, writable)?;
            let binding = GpuRange { buffer, offset: offset - start, size: size + start };
            let extent = [count as u32, 1, 1];
            Ok(Some((binding, TexelLayout { start: start as u32, texel_size, extent })))
        }
        Found::View(view) => {
            let (Span { chunks, bytes }, layout) = scope.backing(batch, view)?;
            let binding = GpuRange { buffer: chunks[0].clone(), offset: 0, size: bytes.end };
            Ok(Some((binding, TexelLayout { start: bytes.start as u32, ..layout })))
        }
        _ => Ok(None),
    }
}

fn access(
    batch: &mut Batch,
    scope: &mut Scope,
    range: &BufferRange,
    writable: bool,
) -> Result<GpuRange> {
    if writable { scope.write(batch, range) } else { scope.read(batch, range) }
}
