//! Turns the regions that commands name into boxes of surfaces and of memory.

use super::surface;
use crate::format::{Format, Storage};
use crate::ir::{BufferImageCopy, ImagePlace, ViewRegion};
use crate::lower::meta::Surface;
use crate::lower::meta::copy::{End, copy, copy_directly};
use crate::lower::meta::each_aspect;
use crate::lower::meta::rows::{Pitches, Rows};
use crate::lower::{Batch, GpuRange};
use crate::object::{Image, ImageView};
use crate::{Error, Result};
use ash::vk;

/// A box of one level of an image, in blocks and slices as a [`Surface`] counts them.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub image: &'a Image,
    pub level: u32,
    pub aspects: vk::ImageAspectFlags,
    pub origin: [u32; 3],
    pub size: [u32; 3],
}

impl<'a> Region<'a> {
    /// The box at `place` that is `extent` of its texels large.
    pub fn new(place: &'a ImagePlace, extent: vk::Extent3D) -> Self {
        let (image, layers, block) =
            (&*place.image, place.subresource, place.image.format.block_extent());
        let [x, y, z] = [place.offset.x, place.offset.y, place.offset.z].map(|along| along as u32);
        let count = layers.layer_count.min(image.layers.saturating_sub(layers.base_array_layer));
        let (first, slices) = match image.is_3d() {
            true => (z, extent.depth),
            false => (layers.base_array_layer.saturating_mul(image.samples), count * image.samples),
        };
        Self {
            image,
            level: layers.mip_level,
            aspects: layers.aspect_mask & image.format.aspects,
            origin: [x / block.width, y / block.height, first],
            size: [
                extent.width.div_ceil(block.width),
                extent.height.div_ceil(block.height),
                slices,
            ],
        }
    }

    /// Whole layers of a level, or all of it if it is 3D.
    pub fn layers(image: &'a Image, level: u32, range: &vk::ImageSubresourceRange) -> Self {
        let blocks = image.level_blocks(level);
        let (first, count) = if image.is_3d() {
            (0, blocks.depth)
        } else {
            (range.base_array_layer, range.layer_count)
        };
        Self {
            image,
            level,
            aspects: range.aspect_mask & image.format.aspects,
            origin: [0, 0, first * image.samples],
            size: [blocks.width, blocks.height, count * image.samples],
        }
    }

    /// As much of `region` as the view has.
    pub fn of_view(view: &'a ImageView, region: &ViewRegion) -> Self {
        let (image, extent, area) = (&*view.image, view.extent(), region.area);
        let [x, y] = [area.offset.x, area.offset.y].map(|along| along.max(0) as u32);
        let layers = region.layers.start..region.layers.end.min(view.range.layer_count);
        Self {
            image,
            level: view.range.base_mip_level,
            aspects: region.aspects & view.format.aspects,
            origin: [x, y, (view.range.base_array_layer + layers.start) * image.samples],
            size: [
                area.extent.width.min(extent.width.saturating_sub(x)),
                area.extent.height.min(extent.height.saturating_sub(y)),
                layers.len() as u32 * image.samples,
            ],
        }
    }

    pub fn is_empty(&self) -> bool {
        self.size.contains(&0) || self.aspects.is_empty()
    }

    fn check(&self) -> Result<()> {
        let Self { image, level, origin, size, .. } = *self;
        let inside = level < image.levels && {
            let blocks = image.level_blocks(level);
            let most = [blocks.width, blocks.height, blocks.depth * image.layers * image.samples];
            (0..3).all(|axis| origin[axis].saturating_add(size[axis]) <= most[axis])
        };
        let outside =
            || format!("{size:?} blocks at {origin:?} lie outside level {level} of {image:?}");
        inside.then_some(()).ok_or_else(|| Error::invalid(outside()))
    }

    /// The texture behind the box, as `format`.
    pub fn surface(&self, batch: &mut Batch, format: Format, write: bool) -> Result<Surface> {
        self.check()?;
        let [first, count] = [self.origin[2], self.size[2]].map(|it| it / self.image.samples);
        let surface = surface(batch, self.image, format, self.level, first..first + count, write)?;
        Ok(surface.only(self.aspects))
    }

    /// Where the box's own bits are.
    pub fn end(&self, batch: &mut Batch, write: bool) -> Result<End> {
        if self.image.is_linear() {
            self.check()?;
            return End::linear(batch, self.image, self.level, self.origin, self.size, write);
        }
        let mut format = self.image.format;
        if format.storage == Storage::Decoded {
            let blocks = match format.block_size() {
                8 => vk::Format::R32G32_UINT,
                _ => vk::Format::R32G32B32A32_UINT,
            };
            format = self.renderable(batch, blocks)?;
        }
        Ok(End::Texels(self.surface(batch, format, write)?, self.origin))
    }

    /// Lets `draw` write the box in a texture that can be drawn into.
    pub fn draw(
        &self,
        batch: &mut Batch,
        format: vk::Format,
        draw: impl FnOnce(&mut Batch, &Surface) -> Result<()>,
    ) -> Result<()> {
        let format = self.renderable(batch, format)?;
        let surface = self.surface(batch, format, true)?;
        draw(batch, &surface)?;
        if self.image.is_linear() {
            let (drawn, memory) = (End::Texels(surface, self.origin), self.end(batch, true)?);
            copy(batch, &drawn, &memory, self.size, self.block_size())?;
        }
        Ok(())
    }

    fn renderable(&self, batch: &Batch, format: vk::Format) -> Result<Format> {
        let abilities = &batch.gpu.abilities;
        Format::new(format, abilities)
            .filter(|format| format.is_renderable(abilities))
            .ok_or_else(|| Error::unsupported(format!("the host cannot draw into {format:?}")))
    }

    /// Bytes in a block of the box's one aspect.
    pub fn block_size(&self) -> u32 {
        self.image.format.aspect_layout(self.aspects).bytes.into()
    }
}

pub fn copy_image(
    batch: &mut Batch,
    source: &ImagePlace,
    destination: &ImagePlace,
    extent: vk::Extent3D,
) -> Result<()> {
    let from = Region::new(source, extent);
    let to = Region { size: from.size, ..Region::new(destination, extent) };
    if from.is_empty() {
        return Ok(());
    }
    if from.aspects != to.aspects || from.block_size() != to.block_size() {
        return Err(Error::invalid("an image copy is between formats of different sizes"));
    }
    let ends = |batch: &mut Batch, aspects| -> Result<_> {
        Ok((
            Region { aspects, ..from }.end(batch, false)?,
            Region { aspects, ..to }.end(batch, true)?,
        ))
    };
    if each_aspect(from.aspects).count() > 1 {
        let (source, destination) = ends(batch, from.aspects)?;
        if copy_directly(batch, &source, &destination, from.size) {
            return Ok(());
        }
    }
    each_aspect(from.aspects).try_for_each(|aspects| {
        let (source, destination) = ends(batch, aspects)?;
        copy(batch, &source, &destination, from.size, Region { aspects, ..from }.block_size())
    })
}

pub fn copy_with_buffer(batch: &mut Batch, region: &BufferImageCopy, to_image: bool) -> Result<()> {
    let texels = Region::new(&region.image, region.extent);
    if texels.is_empty() {
        return Ok(());
    }
    let block = texels.image.format.block_extent();
    let room = [
        region.row_length.div_ceil(block.width).max(texels.size[0]),
        region.image_height.div_ceil(block.height).max(texels.size[1]),
        1,
    ];
    let pitches = Pitches::packed(texels.block_size(), room, 1);
    let rows = Rows::in_memory(batch, &region.buffer, pitches, texels.size, !to_image)?;
    copy_with_rows(batch, texels, rows, to_image)
}

/// Copies between `bytes` and a level as Vulkan's bytes without gaps, from its byte `start` on.
pub fn copy_texel_run(
    batch: &mut Batch,
    image: &Image,
    level: u32,
    start: u64,
    bytes: &GpuRange,
    to_image: bool,
) -> Result<()> {
    let (blocks, aspects) = (image.level_blocks(level), image.format.aspects);
    let whole = [blocks.width, blocks.height, blocks.depth * image.layers];
    let pitches = Pitches::packed(image.format.block_size(), whole, 1);
    let (mut at, end) = (start, start + bytes.size);
    while at < end {
        // Each box is the rest of a row, some rows of a slice, or some slices.
        let origin = [0, 1, 2].map(|axis| (at / pitches.0[axis] % u64::from(whole[axis])) as u32);
        let fits = |&axis: &usize| at % pitches.0[axis] == 0 && end - at >= pitches.0[axis];
        let axis = [2, 1].into_iter().find(fits).unwrap_or(0);
        let count = ((end - at) / pitches.0[axis]).clamp(1, (whole[axis] - origin[axis]).into());
        let mut size = [0, 1, 2].map(|other| if other < axis { whole[other] } else { 1 });
        size[axis] = count as u32;
        let piece = GpuRange { offset: bytes.offset + at - start, ..bytes.clone() };
        let texels = Region { image, level, aspects, origin, size };
        copy_with_rows(batch, texels, Rows::in_buffer(&piece, pitches), to_image)?;
        at += count * pitches.0[axis];
    }
    Ok(())
}

fn copy_with_rows(batch: &mut Batch, texels: Region, rows: Rows, to_image: bool) -> Result<()> {
    let (image, buffer) = (texels.end(batch, to_image)?, End::Rows(rows));
    let (source, destination) = if to_image { (buffer, image) } else { (image, buffer) };
    copy(batch, &source, &destination, texels.size, texels.block_size())
}
