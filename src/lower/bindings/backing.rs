//! The buffers that stand in for storage images in one scope.

use super::buffer::Span;
use super::image::extent;
use crate::Result;
use crate::lower::Batch;
use crate::lower::image::TexelBuffer;
use crate::object::{Image, ImageView};
use crate::shader::resource::TexelLayout;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

#[derive(Default)]
pub struct Backings(Vec<Backing>);

struct Backing {
    image: Arc<Image>,
    buffer: Arc<TexelBuffer>,
    is_written: bool,
}

impl Backings {
    /// The bytes that hold `view`, given all the views that the scope has `written`.
    ///
    /// Written views with a layer in common share a buffer, or copying one back would undo the
    /// stores of another.
    pub fn bind<'a>(
        &mut self,
        batch: &mut Batch,
        view: &ImageView,
        written: impl Iterator<Item = &'a ImageView>,
    ) -> Result<(Span, TexelLayout)> {
        let (image, level, own) =
            (&view.image, view.range.base_mip_level, TexelBuffer::layers_of(view));
        let run = run_around(&own, on_level(written, image, level));
        let is_written = run.is_some();
        let buffer = TexelBuffer::of(batch, image, level, run.unwrap_or(own.clone()))?;
        let (texel_size, extent) = (view.format.block_size(), extent(view));
        let mut bytes = buffer.bytes_of(image, &own);
        if view.is_slice() {
            let slice = u64::from(extent[0]) * u64::from(extent[1]) * u64::from(texel_size);
            bytes.start += slice * u64::from(view.range.base_array_layer);
        }
        let span = Span { chunks: buffer.chunks.clone(), bytes };
        match self.0.iter_mut().find(|it| Arc::ptr_eq(&it.buffer, &buffer)) {
            Some(backing) => backing.is_written |= is_written,
            None => self.0.push(Backing { image: image.clone(), buffer, is_written }),
        }
        Ok((span, TexelLayout { start: 0, texel_size, extent }))
    }

    /// Lets what may have been written count as the images' contents.
    ///
    /// A shader may hold a store to one of the `attachments`, so long as it never runs. What the
    /// pass drew there must stay.
    pub fn finish(self, batch: &mut Batch, attachments: &[Arc<ImageView>]) -> Result<()> {
        for Backing { image, buffer, .. } in self.0.into_iter().filter(|it| it.is_written) {
            let drawn =
                Vec::from_iter(on_level(attachments.iter().map(|it| &**it), &image, buffer.level));
            let is_drawn = |layer: &u32| drawn.iter().any(|layers| layers.contains(layer));
            if !buffer.layers.clone().any(|layer| is_drawn(&layer)) {
                buffer.note_stores(&image);
                continue;
            }
            for layer in buffer.layers.clone().filter(|layer| !is_drawn(layer)) {
                buffer.copy(batch, &image, &(layer..layer + 1), true)?;
            }
        }
        Ok(())
    }
}

/// The layers of each of `views` that is of this level of `image`.
fn on_level<'a>(
    views: impl Iterator<Item = &'a ImageView>,
    image: &Image,
    level: u32,
) -> impl Iterator<Item = Range<u32>> {
    let place = (image.identity(), level);
    views
        .filter(move |it| (it.image.identity(), it.range.base_mip_level) == place)
        .map(TexelBuffer::layers_of)
}

/// Joins the `ranges` that overlap, and gives the run that then holds all of `inner`, if one does.
fn run_around(inner: &Range<u32>, ranges: impl Iterator<Item = Range<u32>>) -> Option<Range<u32>> {
    let mut ranges = SmallVec::<[_; 4]>::from_iter(ranges);
    ranges.sort_by_key(|range| range.start);
    let mut run = 0..0;
    for range in ranges {
        if range.start < run.end {
            run.end = run.end.max(range.end);
        } else if run.end <= inner.start {
            run = range;
        }
    }
    (run.start <= inner.start && inner.end <= run.end).then_some(run)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_joins_what_overlaps_and_not_what_merely_touches() {
        let run = |inner| run_around(&inner, [7..9, 3..5, 0..1, 1..4, 2..3, 5..6].into_iter());
        assert_eq!([run(0..1), run(2..3), run(5..6)], [Some(0..1), Some(1..5), Some(5..6)]);
        assert_eq!([run(4..6), run(6..7), run(8..10)], [None, None, None]);
    }
}
