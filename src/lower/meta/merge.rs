//! Brings the changes that were made to a copy back to its original.

use super::kernels::{Bindings, dispatch};
use super::program::Kernel;
use super::rows::{PIECE_BYTES, Pitches, Rows};
use crate::Result;
use crate::lower::{Batch, GpuRange};
use crate::object::Lifetime;

/// Stores to `original` each byte in which `copy` differs from `baseline`, and touches no other.
///
/// The three are whole words, of one size and in different buffers. `owner` is that of `original`.
pub fn merge(
    batch: &mut Batch,
    copy: &GpuRange,
    baseline: &GpuRange,
    original: &GpuRange,
    owner: Option<&Lifetime>,
) -> Result<()> {
    for done in (0..copy.size).step_by(PIECE_BYTES as usize) {
        let size = [((copy.size - done).min(PIECE_BYTES) / 4) as u32, 1, 1];
        let bind = |range: &GpuRange, owner: Option<&Lifetime>| {
            let rows = Rows::in_buffer(range, Pitches::packed(4, size, 4)).owned_by(owner);
            rows.at([(done / 4) as u32, 0, 0]).bind(batch, size)
        };
        let [(input, from), (baseline, before), (output, to)] =
            [bind(copy, None), bind(baseline, None), bind(original, owner)];
        let words = [from / 4, before / 4, to / 4, size[0]];
        let bindings = Bindings { input: Some(&input), output: &output, baseline: Some(&baseline) };
        dispatch(batch, Kernel::Merge, bytemuck::bytes_of(&words), bindings, size)?;
    }
    Ok(())
}
