//! Copies a box of blocks between any two places.
//!
//! The host's own copy serves whenever it is legal. Everything else goes in pieces through a
//! staging buffer that holds Vulkan's bytes, so each kind of place needs only a way in and a way out.

use super::Surface;
use super::rows::{Pitches, Rows, copy_run, move_rows, pieces};
use super::texels;
use crate::Result;
use crate::format::Storage;
use crate::lower::Batch;
use crate::object::Image;

/// Where a box starts.
#[derive(Clone)]
pub enum End {
    Rows(Rows),
    Texels(Surface, [u32; 3]),
}

impl End {
    /// A box in the memory of a linear image.
    pub fn linear(
        batch: &mut Batch,
        image: &Image,
        level: u32,
        origin: [u32; 3],
        size: [u32; 3],
        write: bool,
    ) -> Result<Self> {
        // An image has either layers or depth, and their pitches are equal when it has layers.
        let layout = image.subresource_layout(level, 0);
        let pitches =
            Pitches([image.format.block_size().into(), layout.row_pitch, layout.depth_pitch]);
        let range = image.memory()?.slice(layout.offset + pitches.offset(origin), u64::MAX);
        Rows::in_memory(batch, &range, pitches, size, write).map(Self::Rows)
    }

    fn at(&self, place: [u32; 3]) -> Self {
        match self {
            Self::Rows(rows) => Self::Rows(rows.at(place)),
            Self::Texels(surface, origin) => {
                Self::Texels(surface.clone(), [0, 1, 2].map(|axis| origin[axis] + place[axis]))
            }
        }
    }
}

/// Copies blocks of `block_size` bytes. Each surface has one aspect.
pub fn copy(
    batch: &mut Batch,
    source: &End,
    destination: &End,
    size: [u32; 3],
    block_size: u32,
) -> Result<()> {
    if copy_directly(batch, source, destination, size) {
        return Ok(());
    }
    copy_staged(batch, source, destination, size, block_size)
}

/// The same, never with the host's own command. The two ends may be one.
pub fn copy_staged(
    batch: &mut Batch,
    source: &End,
    destination: &End,
    size: [u32; 3],
    block_size: u32,
) -> Result<()> {
    let between_textures = matches!((source, destination), (End::Texels(..), End::Texels(..)));
    let [source, destination] = [source, destination].map(|end| match end.clone() {
        // Rounding drawn depth to 24 bits on the way would make the copy fail an equality test.
        End::Texels(surface, origin) if between_textures => {
            End::Texels(Surface { format: surface.format.unrounded_depth(), ..surface }, origin)
        }
        other => other,
    });
    for (place, size) in split([&source, &destination], size, block_size) {
        match (source.at(place), destination.at(place)) {
            (End::Rows(from), End::Rows(to)) if from.buffer != to.buffer => {
                move_rows(batch, &from, &to, size)?
            }
            (from, to) => stage(batch, &to, size, block_size, |batch, staged| match &from {
                End::Rows(rows) => move_rows(batch, rows, staged, size),
                End::Texels(surface, origin) => texels::read(batch, surface, *origin, size, staged),
            })?,
        }
    }
    Ok(())
}

/// Writes to a box whatever `produce` stages for each piece of the size that it is given.
pub fn fill(
    batch: &mut Batch,
    destination: &End,
    size: [u32; 3],
    block_size: u32,
    produce: impl Fn(&mut Batch, &Rows, [u32; 3]) -> Result<()>,
) -> Result<()> {
    split([destination; 2], size, block_size).try_for_each(|(place, size)| {
        let produce = |batch: &mut Batch, staged: &Rows| produce(batch, staged, size);
        stage(batch, &destination.at(place), size, block_size, produce)
    })
}

fn staging_pitches(block_size: u32, size: [u32; 3]) -> Pitches {
    Pitches::packed(block_size, size, wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}

fn split(
    ends: [&End; 2],
    size: [u32; 3],
    block_size: u32,
) -> impl Iterator<Item = ([u32; 3], [u32; 3])> + use<> {
    let (mut widest, mut samples) = (staging_pitches(block_size, size), 1);
    for end in ends {
        match end {
            End::Rows(rows) => widest.0 = [0, 1, 2].map(|it| widest.0[it].max(rows.pitches.0[it])),
            End::Texels(surface, _) => samples = samples.max(surface.samples()),
        }
    }
    pieces(size, widest, samples)
}

/// Writes one piece from a staging buffer that `produce` fills.
fn stage(
    batch: &mut Batch,
    destination: &End,
    size: [u32; 3],
    block_size: u32,
    produce: impl FnOnce(&mut Batch, &Rows) -> Result<()>,
) -> Result<()> {
    let pitches = staging_pitches(block_size, size);
    let scratch = batch.scratch(pitches.offset([0, 0, size[2]]))?;
    let staged = Rows::in_buffer(&scratch, pitches);
    produce(batch, &staged)?;
    match destination {
        End::Rows(rows) => move_rows(batch, &staged, rows, size)?,
        End::Texels(surface, origin) => texels::write(batch, &staged, surface, *origin, size)?,
    }
    batch.release(scratch);
    Ok(())
}

/// Copies with the host's own command, if that is legal. Surfaces may have several aspects.
pub fn copy_directly(batch: &mut Batch, source: &End, destination: &End, size: [u32; 3]) -> bool {
    match (source, destination) {
        (End::Rows(from), End::Rows(to)) => {
            from.buffer != to.buffer && copy_run(batch, from, to, size)
        }
        (End::Texels(surface, origin), End::Rows(rows)) => {
            texels::read_directly(batch, surface, *origin, size, rows)
        }
        (End::Rows(rows), End::Texels(surface, origin)) => {
            texels::write_directly(batch, rows, surface, *origin, size)
        }
        (End::Texels(from, start), End::Texels(to, origin)) => {
            let possible = are_copy_compatible([(from, *start), (to, *origin)], size);
            if possible {
                copy_textures(batch, [(from, *start), (to, *origin)], size);
            }
            possible
        }
    }
}

type Ends<'a> = [(&'a Surface, [u32; 3]); 2];

fn are_copy_compatible(ends: Ends, size: [u32; 3]) -> bool {
    let [(from, start), (to, origin)] = ends;
    let fits = |(surface, origin): (&Surface, [u32; 3])| {
        let (block, [width, height]) = (surface.format.block_extent(), surface.extent());
        // A partial block at an edge would be a different number of texels on the other side.
        let whole_blocks = (origin[0] + size[0]) * block.width <= width
            && (origin[1] + size[1]) * block.height <= height;
        let may_be_partial = surface.format.is_color() && surface.samples() == 1;
        surface.aspects == surface.format.aspects
            && whole_blocks
            && (may_be_partial || surface.is_covered(origin, size))
    };
    from.format.shares_texture(to.format)
        && from.format.storage != Storage::Decoded
        && from.samples() == to.samples()
        && ends.into_iter().all(fits)
        && !share_subresource(
            from,
            start[2]..start[2] + size[2],
            to,
            origin[2]..origin[2] + size[2],
        )
}

/// Whether two runs of slices touch a subresource in common, which wgpu tracks as one.
pub fn share_subresource(
    first: &Surface,
    first_slices: std::ops::Range<u32>,
    second: &Surface,
    second_slices: std::ops::Range<u32>,
) -> bool {
    let overlap = first_slices.start < second_slices.end && second_slices.start < first_slices.end;
    std::sync::Arc::ptr_eq(&first.replica, &second.replica)
        && first.level == second.level
        && (first.is_3d() || overlap)
}

fn copy_textures(batch: &mut Batch, [(from, start), (to, origin)]: Ends, size: [u32; 3]) {
    // Multisampled layers are textures of their own, and hosts pair up layers and depth badly.
    let step =
        if from.samples() > 1 || from.is_3d() != to.is_3d() { from.samples() } else { size[2] };
    for slice in (0..size[2]).step_by(step as usize) {
        batch.encoder().copy_texture_to_texture(
            from.copy_info([start[0], start[1], start[2] + slice]),
            to.copy_info([origin[0], origin[1], origin[2] + slice]),
            from.copy_extent([size[0], size[1], step]),
        );
    }
}
