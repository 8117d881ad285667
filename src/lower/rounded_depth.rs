//! Which 24-bit depth attachments have to be drawn with exactly 24 bits.
//!
//! The host holds them as floats, and draws leave more bits there than a buffer has room for. Depth
//! that comes back from a buffer would fail an equality test against the draw that made it. So from
//! then on, until it is cleared, a layer holds only 24-bit values, and draws round theirs.

use super::{Batch, transfer};
use crate::Result;
use crate::format::Storage;
use crate::ir::{ImagePlace, Rendering, Transfer, ViewRegion};
use crate::object::{Id, Image, ImageView};
use ash::vk::{self, ImageAspectFlags as Aspects};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::{Arc, Weak};

/// By image, level and layer.
#[derive(Default)]
pub struct RoundedDepth(FxHashMap<(Id, u32, u32), Weak<Image>>);

/// The depth that a command writes to one level.
struct Written<'a> {
    image: &'a Arc<Image>,
    level: u32,
    layers: Range<u32>,
    /// `None` is all of the level.
    extent: Option<vk::Extent2D>,
}

impl RoundedDepth {
    /// Whether draws into a layer of `rendering` must round. A clear that begins it can end that.
    pub fn begin(&mut self, rendering: &Rendering, layer: u32, clears: bool) -> bool {
        let Some(depth) = rendering.depth.as_ref().filter(|_| !self.0.is_empty()) else {
            return false;
        };
        let ImageView { image, range, .. } = &*depth.view;
        let key = (image.id, range.base_mip_level, range.base_array_layer + layer);
        let (area, all) = (rendering.area.extent, depth.view.extent());
        if clears && depth.clear.is_some() && (area.width, area.height) == (all.width, all.height) {
            self.0.remove(&key);
        }
        self.0.contains_key(&key)
    }

    /// Follows a transfer that has just been lowered.
    pub fn after(&mut self, batch: &mut Batch, transfer: &Transfer) -> Result<()> {
        match transfer {
            Transfer::BufferToImage(copy) => {
                self.note(batch, Written::at(&copy.image, copy.extent), true)
            }
            _ if self.0.is_empty() => Ok(()),
            Transfer::CopyImage { source, destination, extent } => {
                self.note(batch, Written::at(destination, *extent), self.holds(source))
            }
            Transfer::Blit { source, destination, destination_end: end, .. } => {
                let start = destination.offset;
                let (width, height) = (end.x.abs_diff(start.x), end.y.abs_diff(start.y));
                let written = Written::at(destination, vk::Extent3D { width, height, depth: 1 });
                self.note(batch, written, self.holds(source))
            }
            Transfer::ClearImage { image, range, .. } => {
                let range = image.resolve_range(*range);
                let layers = range.base_array_layer..range.base_array_layer + range.layer_count;
                let mut levels = range.base_mip_level..range.base_mip_level + range.level_count;
                levels.try_for_each(|level| {
                    let written = Written { image, level, layers: layers.clone(), extent: None };
                    self.note(batch, written.of(range.aspect_mask), false)
                })
            }
            Transfer::ClearView { view, region, .. }
            | Transfer::ResolveView { destination: view, region, .. } => {
                self.note(batch, Written::in_view(view, region), false)
            }
            _ => Ok(()),
        }
    }

    /// Forgets the images that have been destroyed.
    pub fn trim(&mut self) {
        self.0.retain(|_, image| image.strong_count() > 0);
    }

    fn holds(&self, ImagePlace { image, subresource, .. }: &ImagePlace) -> bool {
        let key = |layer| (image.id, subresource.mip_level, subresource.base_array_layer + layer);
        (0..subresource.layer_count).any(|layer| self.0.contains_key(&key(layer)))
    }

    fn note(&mut self, batch: &mut Batch, written: Option<Written>, rounded: bool) -> Result<()> {
        let Some(Written { image, level, layers, extent }) = written else { return Ok(()) };
        let all = image.level_blocks(level);
        let is_whole = extent.is_none_or(|it| (it.width, it.height) == (all.width, all.height));
        for layer in layers {
            let was_rounded = self.0.remove(&(image.id, level, layer)).is_some();
            let is_mixed = !is_whole && was_rounded != rounded;
            if is_mixed {
                transfer::round_depth(batch, image, level, layer)?;
            }
            if rounded || is_mixed {
                self.0.insert((image.id, level, layer), Arc::downgrade(image));
            }
        }
        Ok(())
    }
}

impl<'a> Written<'a> {
    fn at(place: &'a ImagePlace, extent: vk::Extent3D) -> Option<Self> {
        let ImagePlace { image, subresource, .. } = place;
        let first = subresource.base_array_layer;
        let extent = Some(vk::Extent2D { width: extent.width, height: extent.height });
        let (level, layers) = (subresource.mip_level, first..first + subresource.layer_count);
        Self { image, level, layers, extent }.of(subresource.aspect_mask)
    }

    fn in_view(view: &'a ImageView, region: &ViewRegion) -> Option<Self> {
        let (level, first) = (view.range.base_mip_level, view.range.base_array_layer);
        let layers = first + region.layers.start..first + region.layers.end;
        Self { image: &view.image, level, layers, extent: Some(region.area.extent) }
            .of(region.aspects)
    }

    /// `None` unless `aspects` include 24-bit depth that is held as floats.
    fn of(self, aspects: Aspects) -> Option<Self> {
        let Image { format, samples, .. } = **self.image;
        let is_widened = format.has_24_bit_depth() && format.storage == Storage::Widened;
        let can_be_drawn = samples == 1 && !self.image.is_3d();
        (is_widened && can_be_drawn && aspects.contains(Aspects::DEPTH)).then_some(self)
    }
}
