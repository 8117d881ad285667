//! Rows of bytes in a buffer, and moving them at any alignment.

use super::kernels::{Bindings, HelperBinding, HelperResource, dispatch};
use super::program::Kernel;
use crate::lower::{Batch, GpuRange};
use crate::object::{BufferRange, Lifetime};
use crate::{Error, Result};

/// The most bytes that one piece of a transfer spans. With a word to each invocation, that stays
/// within the least limits on both bindings and workgroups.
pub const PIECE_BYTES: u64 = 15 << 20;

/// What the offset of a storage binding is a multiple of on every host.
const BINDING_ALIGNMENT: u64 = 256;

/// Blocks in a buffer, from a first one on.
#[derive(Clone)]
pub struct Rows {
    pub buffer: wgpu::Buffer,
    pub offset: u64,
    pub pitches: Pitches,
    owner: Option<Lifetime>,
}

/// The bytes from one block, row and slice to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Pitches(pub [u64; 3]);

impl Pitches {
    /// For a box whose rows each start at a multiple of `alignment`.
    pub fn packed(block_size: u32, size: [u32; 3], alignment: u32) -> Self {
        let row = (u64::from(size[0]) * u64::from(block_size)).next_multiple_of(alignment.into());
        Self([block_size.into(), row, row * u64::from(size[1])])
    }

    pub fn offset(self, place: [u32; 3]) -> u64 {
        self.0.into_iter().zip(place).map(|(pitch, count)| pitch * u64::from(count)).sum()
    }

    /// The bytes from the start of a box that is not empty to its end.
    pub fn span(self, size: [u32; 3]) -> u64 {
        self.offset([size[0], size[1] - 1, size[2] - 1])
    }
}

impl Rows {
    /// A box that starts where `range` does.
    pub fn in_memory(
        batch: &mut Batch,
        range: &BufferRange,
        pitches: Pitches,
        size: [u32; 3],
        write: bool,
    ) -> Result<Self> {
        let span = pitches.span(size);
        if span > range.size {
            return Err(Error::invalid("a copy runs past the end of its buffer"));
        }
        let range = range.slice(0, span);
        let bytes = if write { batch.write(&range)? } else { batch.read(&range)? };
        Ok(Self::in_buffer(&bytes, pitches).owned_by(Some(&range.memory.lifetime)))
    }

    /// Rows in one of the driver's own buffers.
    pub fn in_buffer(range: &GpuRange, pitches: Pitches) -> Self {
        Self { buffer: range.buffer.clone(), offset: range.offset, pitches, owner: None }
    }

    /// The same rows, whose bind groups go when `owner` does.
    pub fn owned_by(self, owner: Option<&Lifetime>) -> Self {
        Self { owner: owner.cloned(), ..self }
    }

    pub fn at(&self, place: [u32; 3]) -> Self {
        Self { offset: self.offset + self.pitches.offset(place), ..self.clone() }
    }

    /// A binding that holds a box, and where in it the box starts.
    pub fn bind(&self, batch: &Batch, size: [u32; 3]) -> (HelperBinding, u32) {
        // Binding a whole buffer lets copies at other offsets share the bind group.
        let limit = batch.gpu.abilities.limits.max_storage_buffer_binding_size.min(1 << 31);
        let (offset, end) = match self.buffer.size() {
            whole if whole <= limit => (0, whole),
            _ => (
                self.offset - self.offset % BINDING_ALIGNMENT,
                self.offset + self.pitches.span(size),
            ),
        };
        let range = GpuRange { buffer: self.buffer.clone(), offset, size: end - offset };
        let binding =
            HelperBinding { resource: HelperResource::Buffer(range), owner: self.owner.clone() };
        (binding, (self.offset - offset) as u32)
    }

    /// How the host's copies name a box here, if they can.
    pub fn copy_info(
        &self,
        batch: &Batch,
        [_, height, slices]: [u32; 3],
        offset_alignment: u64,
    ) -> Option<wgpu::TexelCopyBufferInfo<'_>> {
        let [block, row, slice] = self.pitches.0;
        let row_alignment = match batch.gpu.has(wgpu::Features::UNRESTRICTED_BYTES_PER_ROW) {
            true => block,
            false => wgpu::COPY_BYTES_PER_ROW_ALIGNMENT.into(),
        };
        let mut layout = wgpu::TexelCopyBufferLayout { offset: self.offset, ..Default::default() };
        if height > 1 || slices > 1 {
            layout.bytes_per_row = Some(row.try_into().ok().filter(|_| row % row_alignment == 0)?);
            layout.rows_per_image =
                Some((slice / row).try_into().ok().filter(|_| slice % row == 0)?);
        }
        let info = wgpu::TexelCopyBufferInfo { buffer: &self.buffer, layout };
        self.offset.is_multiple_of(offset_alignment.max(block)).then_some(info)
    }
}

/// Copies a box between different buffers, if the host can: when it is one aligned run of bytes.
pub fn copy_run(batch: &mut Batch, source: &Rows, destination: &Rows, size: [u32; 3]) -> bool {
    let bytes = Pitches::packed(source.pitches.0[0] as u32, size, 1).span(size);
    let is_run = |rows: &Rows| rows.pitches.span(size) == bytes && rows.offset.is_multiple_of(4);
    let possible = is_run(source) && is_run(destination) && bytes.is_multiple_of(4);
    if possible {
        let (from, to) = (source.offset, destination.offset);
        batch.encoder().copy_buffer_to_buffer(&source.buffer, from, &destination.buffer, to, bytes);
    }
    possible
}

/// Copies one piece between different buffers, and writes no byte between its rows.
pub fn move_rows(
    batch: &mut Batch,
    source: &Rows,
    destination: &Rows,
    size: [u32; 3],
) -> Result<()> {
    if copy_run(batch, source, destination, size) {
        return Ok(());
    }
    let width = size[0] * source.pitches.0[0] as u32;
    let ((input, from), (output, to)) = (source.bind(batch, size), destination.bind(batch, size));
    // A pitch beyond 32 bits only ever meets a count of 0, since a piece is small.
    let side =
        |start, rows: &Rows| [start, rows.pitches.0[1] as u32, rows.pitches.0[2] as u32, width];
    let sides = [side(from, source), side(to, destination)];
    let invocations = [width.div_ceil(4) + 1, size[1], size[2]];
    dispatch(
        batch,
        Kernel::MoveRows,
        bytemuck::bytes_of(&sides),
        Bindings { input: Some(&input), output: &output, baseline: None },
        invocations,
    )
}

/// Splits a box into `(place, size)` pieces that each span about [`PIECE_BYTES`] at most under
/// `pitches`. Their slices come in groups of `samples`.
pub fn pieces(
    size: [u32; 3],
    Pitches([block, row, slice]): Pitches,
    samples: u32,
) -> impl Iterator<Item = ([u32; 3], [u32; 3])> {
    let fitting = |bytes: u64| (PIECE_BYTES / bytes).max(1) as u32;
    let group = u64::from(samples);
    let step = [fitting(block), fitting(row * group), fitting(slice * group) * samples];
    let starts = move |axis: usize| (0..size[axis]).step_by(step[axis] as usize);
    starts(2)
        .flat_map(move |z| starts(1).flat_map(move |y| starts(0).map(move |x| [x, y, z])))
        .map(move |place| (place, [0, 1, 2].map(|axis| step[axis].min(size[axis] - place[axis]))))
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn pieces_tile_the_box_and_stay_small(
            width in 1..16384u32,
            height in 1..4096u32,
            layers in 1..4u32,
            four_samples: bool,
        ) {
            let samples = if four_samples { 4 } else { 1 };
            let size = [width, height, layers * samples];
            let volume = |size: [u32; 3]| size.map(u64::from).iter().product::<u64>();
            let mut total = 0;
            for (_, piece) in pieces(size, Pitches::packed(16, size, 256), samples) {
                assert!(Pitches::packed(16, piece, 256).span(piece) <= PIECE_BYTES);
                assert_eq!(piece[2] % samples, 0);
                total += volume(piece);
            }
            assert_eq!(total, volume(size));
        }
    }
}
