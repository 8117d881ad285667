//! Images held in storage buffers, for shaders whose stores and atomics no texture can take.
//!
//! The texels stay in the buffer from one dispatch to the next, and go back to the textures only
//! when another command needs them there.

use super::contents::{is_released, texel_buffers};
use crate::Result;
use crate::host::{EVERY_BUFFER_USAGE, Owned};
use crate::lower::{Batch, GpuRange};
use crate::object::{Image, ImageView};
use crate::shader::resource::Page;
use parking_lot::Mutex;
use std::ops::Range;
use std::sync::Arc;

/// Layers of one level, as Vulkan's bytes without gaps.
pub struct TexelBuffer {
    pub level: u32,
    /// `0..1` for a 3D image.
    pub layers: Range<u32>,
    /// Each but the last is one [page](Page::size) long.
    pub chunks: Arc<[wgpu::Buffer]>,
    _owners: Vec<Owned<wgpu::Buffer>>,
    state: Mutex<Freshness>,
}

#[derive(Clone, Copy, PartialEq)]
enum Freshness {
    Stale,
    Clean,
    /// It has stores that the textures lack. Any other buffer with these texels is stale.
    Dirty,
}

impl TexelBuffer {
    /// The buffer for these subresources, up to date.
    pub fn of(
        batch: &mut Batch,
        image: &Image,
        level: u32,
        layers: Range<u32>,
    ) -> Result<Arc<Self>> {
        let is_wanted = |it: &&Arc<Self>| it.level == level && it.layers == layers;
        let known = texel_buffers(image).lock().iter().find(is_wanted).cloned();
        if let Some(buffer) = known.as_ref().filter(|it| *it.state.lock() != Freshness::Stale) {
            return Ok(buffer.clone());
        }
        let levels = level..level + 1;
        write_back(batch, image, &levels, &layers, false)?;
        let buffer = match known {
            Some(buffer) => buffer,
            None => {
                // Dropping the idle ones that it overlaps bounds them all by the image's size.
                let stays =
                    |it: &Arc<Self>| Arc::strong_count(it) > 1 || !it.meets(&levels, &layers);
                texel_buffers(image).lock().retain(stays);
                let buffer = Arc::new(Self::new(batch, image, level, layers)?);
                let mut kept = texel_buffers(image).lock();
                kept.extend((!is_released(image)).then(|| buffer.clone()));
                buffer
            }
        };
        buffer.copy(batch, image, &buffer.layers, false)?;
        *buffer.state.lock() = Freshness::Clean;
        Ok(buffer)
    }

    /// A copy of the texels of `view` that the image does not know of.
    pub fn backup(batch: &mut Batch, view: &ImageView) -> Result<Self> {
        let backup =
            Self::new(batch, &view.image, view.range.base_mip_level, Self::layers_of(view))?;
        backup.copy(batch, &view.image, &backup.layers, false)?;
        Ok(backup)
    }

    /// A 3D image has one, whichever slices the view takes.
    pub fn layers_of(view: &ImageView) -> Range<u32> {
        let first = view.range.base_array_layer;
        if view.image.is_3d() { 0..1 } else { first..first + view.range.layer_count }
    }

    fn new(batch: &Batch, image: &Image, level: u32, layers: Range<u32>) -> Result<Self> {
        let size = (layer_size(image, level) * layers.len() as u64).next_multiple_of(8);
        let page = Page::size(&batch.gpu.abilities.limits);
        let chunk =
            |start: u64| batch.gpu.buffer("texels", page.min(size - start), EVERY_BUFFER_USAGE);
        let owners = (0..size).step_by(page as usize).map(chunk).collect::<Result<Vec<_>>>()?;
        let chunks = owners.iter().map(Owned::handle).collect();
        Ok(Self { level, layers, chunks, _owners: owners, state: Mutex::new(Freshness::Stale) })
    }

    /// The bytes that hold some of its layers.
    pub fn bytes_of(&self, image: &Image, layers: &Range<u32>) -> Range<u64> {
        let offset = |layer| u64::from(layer - self.layers.start) * layer_size(image, self.level);
        offset(layers.start)..offset(layers.end)
    }

    /// Notes that a shader may have stored anywhere in it.
    pub fn note_stores(&self, image: &Image) {
        for other in meeting(image, &(self.level..self.level + 1), &self.layers) {
            *other.state.lock() = Freshness::Stale;
        }
        *self.state.lock() = Freshness::Dirty;
    }

    /// Copies `layers` to the image's textures or from them.
    pub fn copy(
        &self,
        batch: &mut Batch,
        image: &Image,
        layers: &Range<u32>,
        to_image: bool,
    ) -> Result<()> {
        let origin = u64::from(self.layers.start) * layer_size(image, self.level);
        let bytes = self.bytes_of(image, layers);
        let mut at = origin + bytes.start;
        for range in GpuRange::across(&self.chunks, bytes) {
            super::region::copy_texel_run(batch, image, self.level, at, &range, to_image)?;
            at += range.size;
        }
        Ok(())
    }

    fn meets(&self, levels: &Range<u32>, layers: &Range<u32>) -> bool {
        levels.contains(&self.level)
            && layers.start < self.layers.end
            && self.layers.start < layers.end
    }
}

/// The bytes in a layer of a level, or in all of the level if the image is 3D.
pub fn layer_size(image: &Image, level: u32) -> u64 {
    let blocks = image.level_blocks(level);
    [blocks.width, blocks.height, blocks.depth, image.format.block_size()]
        .map(u64::from)
        .iter()
        .product()
}

/// Brings the textures up to date with the buffers, which go stale if the caller `will_write`.
pub(super) fn write_back(
    batch: &mut Batch,
    image: &Image,
    levels: &Range<u32>,
    layers: &Range<u32>,
    will_write: bool,
) -> Result<()> {
    for buffer in meeting(image, levels, layers) {
        let was = *buffer.state.lock();
        if was == Freshness::Dirty {
            // The copy is itself a write to the textures, and so comes here again.
            *buffer.state.lock() = Freshness::Stale;
            buffer.copy(batch, image, &buffer.layers, true)?;
            *buffer.state.lock() = Freshness::Clean;
        }
        if will_write {
            *buffer.state.lock() = Freshness::Stale;
        }
    }
    Ok(())
}

fn meeting(image: &Image, levels: &Range<u32>, layers: &Range<u32>) -> Vec<Arc<TexelBuffer>> {
    let layers = if image.is_3d() { &(0..1) } else { layers };
    texel_buffers(image).lock().iter().filter(|it| it.meets(levels, layers)).cloned().collect()
}
