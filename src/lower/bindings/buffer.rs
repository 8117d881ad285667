//! The bytes behind uniform buffers, storage buffers and packed texels.

use super::Scope;
use super::lookup::Found;
use crate::Result;
use crate::lower::{Batch, GpuRange};
use crate::object::BufferRange;
use crate::shader::resource::TexelLayout;

/// Exactly the `vec4`s that cover a block of `size` bytes, or none for a dummy.
pub fn uniform(
    batch: &mut Batch,
    scope: &mut Scope,
    found: &Found<'_>,
    size: u64,
) -> Result<Option<GpuRange>> {
    let covered = size.next_multiple_of(16);
    let range = match found {
        Found::Buffer(range, _) if range.size >= size => {
            scope.read(batch, &range.slice(0, covered))?
        }
        // The host rejects a binding that is smaller than its declaration. What lies beyond this
        // one may belong to another buffer, which only robust access must hide.
        Found::Buffer(range, _)
            if !batch.gpu.robust && range.offset + size <= range.memory.size =>
        {
            scope.read(batch, &BufferRange { size, ..range.clone() })?
        }
        Found::Buffer(range, _) => scope.read_padded(batch, range, covered)?,
        Found::Inline(bytes) => {
            let mut bytes = bytes.to_vec();
            bytes.resize(covered as usize, 0);
            batch.constants(&bytes)?
        }
        _ => return Ok(None),
    };
    Ok(Some(GpuRange { size: covered, ..range }))
}

/// The whole words of a storage buffer, or none for a dummy.
pub fn storage(
    batch: &mut Batch,
    scope: &mut Scope,
    found: &Found<'_>,
    writable: bool,
) -> Result<Option<GpuRange>> {
    match found {
        Found::Buffer(range, _) if range.size >= 4 => {
            let limits = &batch.gpu.abilities.limits;
            let alignment = limits.min_storage_buffer_offset_alignment;
            let size = range.size.min(limits.max_storage_buffer_binding_size);
            let range = range.slice(0, size / 4 * 4);
            // Programs assume an alignment of 16 where they should ask. A copy can serve readers.
            if !writable && !range.offset.is_multiple_of(alignment.into()) {
                return scope.read_padded(batch, &range, range.size).map(Some);
            }
            access(batch, scope, &range, writable).map(Some)
        }
        _ => Ok(None),
    }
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
            let count = range.size.min(largest - start) / u64::from(texel_size);
            let range = range.slice(0, count * u64::from(texel_size));
            let GpuRange { buffer, offset, size } = access(batch, scope, &range, writable)?;
            let binding = GpuRange { buffer, offset: offset - start, size: size + start };
            let extent = [count as u32, 1, 1];
            Ok(Some((binding, TexelLayout { start: start as u32, texel_size, extent })))
        }
        Found::View(view) => scope.backing(batch, view).map(Some),
        _ => Ok(None),
    }
}

fn access(
    batch: &mut Batch,
    scope: &mut Scope,
    range: &BufferRange,
    writable: bool,
) -> Result<GpuRange> {
    if writable { batch.write(range) } else { scope.read(batch, range) }
}
