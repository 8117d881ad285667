//! The buffers that stand in for storage images until a scope ends.

use super::image::extent;
use crate::lower::{Batch, GpuRange, transfer};
use crate::object::{Image, ImageView};
use crate::shader::resource::TexelLayout;
use crate::{Error, Result};
use ash::vk;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

#[derive(Default)]
pub struct Backings(Vec<Backing>);

/// Layers of one level, tightly packed.
struct Backing {
    image: Arc<Image>,
    level: u32,
    layers: Range<u32>,
    buffer: GpuRange,
    is_written: bool,
}

impl Backings {
    /// The binding that holds `view`, given all the views that the scope has `written`.
    ///
    /// Written views with a layer in common share a buffer, or copying one back would undo the
    /// stores of another.
    pub fn bind<'a>(
        &mut self,
        batch: &mut Batch,
        view: &ImageView,
        written: impl Iterator<Item = &'a ImageView>,
    ) -> Result<(GpuRange, TexelLayout)> {
        let (image, level, own) = (&view.image, view.range.base_mip_level, layers(view));
        let written = written.filter(|it| it.image.id == image.id);
        let run =
            run_around(&own, written.filter(|it| it.range.base_mip_level == level).map(layers));
        let (is_written, layers) = (run.is_some(), run.unwrap_or(own.clone()));

        let (extent, texel_size) = (extent(view), view.format.block_size());
        let own_size = extent.into_iter().map(u64::from).product::<u64>() * u64::from(texel_size);
        let layer_size = own_size / own.len() as u64;
        let size = layer_size * layers.len() as u64;
        if size > batch.gpu.abilities.limits.max_storage_buffer_binding_size.min(u32::MAX.into()) {
            let cause = format!("storage image {view:?} needs a buffer that is too large to bind");
            return Err(Error::out_of_device_memory(cause));
        }

        let start = layer_size * u64::from(own.start - layers.start);
        let holds =
            |it: &&Backing| (it.image.id, it.level, &it.layers) == (image.id, level, &layers);
        let buffer = match self.0.iter().find(holds) {
            Some(backing) => backing.buffer.buffer.clone(),
            None => {
                let buffer = batch.scratch(size.next_multiple_of(4))?;
                let backing = Backing { image: image.clone(), level, layers, buffer, is_written };
                transfer::download(batch, image, &backing.range(), &backing.buffer)?;
                let buffer = backing.buffer.buffer.clone();
                self.0.push(backing);
                buffer
            }
        };
        let binding = GpuRange { buffer, offset: 0, size: (start + own_size).next_multiple_of(4) };
        Ok((binding, TexelLayout { start: start as u32, texel_size, extent }))
    }

    /// Copies what may have been written back into the images.
    pub fn finish(self, batch: &mut Batch) -> Result<()> {
        for backing in self.0 {
            if backing.is_written {
                transfer::upload(batch, &backing.image, &backing.range(), &backing.buffer)?;
            }
            batch.release(backing.buffer);
        }
        Ok(())
    }
}

impl Backing {
    fn range(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange {
            aspect_mask: self.image.format.aspects,
            base_mip_level: self.level,
            level_count: 1,
            base_array_layer: self.layers.start,
            layer_count: self.layers.len() as u32,
        }
    }
}

fn layers(view: &ImageView) -> Range<u32> {
    view.range.base_array_layer..view.range.base_array_layer + view.range.layer_count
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
