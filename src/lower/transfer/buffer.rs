//! Copies, fills and updates of buffers.

use crate::Result;
use crate::lower::Batch;
use crate::lower::meta::clear::pack_constant;
use crate::lower::meta::copy::{End, copy};
use crate::lower::meta::rows::{PIECE_BYTES, Pitches, Rows};
use crate::object::BufferRange;

/// The most bytes to copy as one row, whose length must fit 32 bits.
const LONGEST_ROW: u64 = 1 << 30;

pub fn copy_buffer(
    batch: &mut Batch,
    source: &BufferRange,
    destination: &BufferRange,
) -> Result<()> {
    let bytes = source.size.min(destination.size);
    for offset in (0..bytes).step_by(LONGEST_ROW as usize) {
        let size = [(bytes - offset).min(LONGEST_ROW) as u32, 1, 1];
        let mut end = |range: &BufferRange, write| {
            let range = range.slice(offset, LONGEST_ROW);
            Rows::in_memory(batch, &range, Pitches::packed(1, size, 1), size, write).map(End::Rows)
        };
        let (from, to) = (end(source, false)?, end(destination, true)?);
        copy(batch, &from, &to, size, 1)?;
    }
    Ok(())
}

pub fn update(batch: &mut Batch, destination: &BufferRange, bytes: &[u8]) -> Result<()> {
    let to = batch.write(destination)?;
    let from = batch.constants(bytes)?;
    let size = from.size.min(to.size);
    batch.encoder().copy_buffer_to_buffer(&from.buffer, from.offset, &to.buffer, to.offset, size);
    Ok(())
}

/// Fills the whole words of `destination`.
pub fn fill(batch: &mut Batch, destination: &BufferRange, word: u32) -> Result<()> {
    let to = batch.write(&destination.slice(0, destination.size & !3))?;
    if word == 0 || to.size == 0 {
        batch.encoder().clear_buffer(&to.buffer, to.offset, Some(to.size));
        return Ok(());
    }
    // One run of the word is copied as often as it takes.
    let size = [(to.size.min(PIECE_BYTES) / 4) as u32, 1, 1];
    let run = batch.scratch(u64::from(size[0]) * 4)?;
    let staged = Rows::in_buffer(&run, Pitches::packed(4, size, 4));
    pack_constant(batch, crate::format::Layout::WORD, [word; 4], &staged, size)?;
    let length = u64::from(size[0]) * 4;
    for done in (0..to.size).step_by(length as usize) {
        let size = length.min(to.size - done);
        batch.encoder().copy_buffer_to_buffer(&run.buffer, 0, &to.buffer, to.offset + done, size);
    }
    batch.release(run);
    Ok(())
}
