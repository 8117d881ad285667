//! The host textures behind images.
//!
//! WebGPU cannot view a texture in another format, so an image has a *replica* for each format that
//! it is seen in, made when the image is bound or such a view is created. Each function here brings
//! the replica that it returns up to date, by copies from another or, for a linear image, from
//! memory. So call them for every use, also when a view or a bind group is cached; with one replica
//! that costs a lock.

mod contents;
pub(super) mod region;
mod texel_buffer;

pub use contents::{is_settled, reserve, reserve_view, version};
pub(super) use region::Region;
pub use texel_buffer::{TexelBuffer, layer_size};

use super::Batch;
use super::meta::{Replica, Surface, Target, interleave};
use crate::format::Format;
use crate::object::{Image, ImageView, YcbcrSource};
use crate::{Error, Result};
use contents::{Need, ReplicaLayout, prepare};
use std::{ops::Range, sync::Arc};

/// A texture, and where a view's first level and layer lie in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Located {
    pub texture: wgpu::Texture,
    pub base_level: u32,
    pub base_layer: u32,
}

/// All of an image, in a texture that can be viewed as `format`; of a multisampled image, the first
/// layer.
pub fn texture(
    batch: &mut Batch,
    image: &Arc<Image>,
    format: Format,
    write: bool,
) -> Result<wgpu::Texture> {
    let shape = ReplicaLayout::of(image, format, 0);
    let levels = if shape == ReplicaLayout::Whole { 0..image.levels } else { 0..1 };
    let replica =
        prepare(batch, image, Need { format, shape, levels, layers: 0..image.layers, write })?;
    Ok(replica.locate(0).0.clone())
}

/// The subresources of a view, in a texture that can be viewed in its format; of a multisampled
/// view, the first layer.
pub fn view_texture(batch: &mut Batch, view: &ImageView, write: bool) -> Result<Located> {
    locate(batch, view, ReplicaLayout::of_view(view), write).map(|(_, located)| located)
}

/// As [`view_texture`] for reading, with the replica that the texture belongs to.
pub(super) fn view_replica(batch: &mut Batch, view: &ImageView) -> Result<(Arc<Replica>, Located)> {
    locate(batch, view, ReplicaLayout::of_view(view), false)
}

/// A multisampled view as a single-sampled array, whose layer is `layer * samples + sample`.
pub fn spread(batch: &mut Batch, view: &ImageView) -> Result<Located> {
    locate(batch, view, ReplicaLayout::Spread, false).map(|(_, located)| located)
}

fn locate(
    batch: &mut Batch,
    view: &ImageView,
    shape: ReplicaLayout,
    write: bool,
) -> Result<(Arc<Replica>, Located)> {
    if let Some(source) = &view.ycbcr {
        copy_changed_planes(batch, source, &view.image)?;
    }
    let (level, layer) = (view.range.base_mip_level, view.range.base_array_layer);
    let count = if shape == ReplicaLayout::Whole { view.range.level_count } else { 1 };
    let (levels, layers) = (level..level + count, layer..layer + view.range.layer_count);
    let need = Need { format: view.format, shape, levels, layers, write };
    let replica = prepare(batch, &view.image, need)?;
    let (texture, base_layer) = replica.locate(if shape == ReplicaLayout::Spread {
        layer * view.image.samples
    } else {
        layer
    });
    let located =
        Located { texture: texture.clone(), base_level: shape.host_level(level), base_layer };
    Ok((replica, located))
}

fn copy_changed_planes(batch: &mut Batch, source: &YcbcrSource, copy: &Image) -> Result<()> {
    let images = source.planes.images();
    let planes = images.iter().map(|plane| surface(batch, plane, plane.format, 0, 0..1, false));
    let planes = planes.collect::<Result<Vec<_>>>()?;
    let current = Some(images.iter().map(|plane| version(plane)).sum());
    if *source.version.lock() == current {
        return Ok(());
    }
    for (level, planes) in [(0, &planes[..1]), (1, &planes[1..])] {
        let target = surface(batch, copy, copy.format, level, 0..1, true)?;
        interleave(batch, planes, &target)?;
    }
    *source.version.lock() = current;
    Ok(())
}

/// A layer of a view, counted from the view's first, which a pass is about to write.
pub fn attachment(batch: &mut Batch, view: &ImageView, layer: u32) -> Result<Target> {
    let (surface, slice) = layer_of(batch, view, layer, true)?;
    surface.target(slice)
}

/// The surface that holds a layer of a view, and that layer's first slice.
pub fn layer_of(
    batch: &mut Batch,
    view: &ImageView,
    layer: u32,
    write: bool,
) -> Result<(Surface, u32)> {
    let (level, layer) = (view.range.base_mip_level, view.range.base_array_layer + layer);
    let surface = surface(batch, &view.image, view.format, level, layer..layer + 1, write)?;
    Ok((surface, layer * view.image.samples))
}

/// A level of an image as `format`, up to date in `layers`, which are depth slices if it is 3D.
pub(super) fn surface(
    batch: &mut Batch,
    image: &Image,
    format: Format,
    level: u32,
    layers: Range<u32>,
    write: bool,
) -> Result<Surface> {
    if level >= image.levels || layers.end > image.layers * image.level_extent(level).depth {
        return Err(Error::invalid(format!(
            "{image:?} has no level {level} with layers {layers:?}"
        )));
    }
    let shape = ReplicaLayout::of(image, format, level);
    let replica =
        prepare(batch, image, Need { format, shape, levels: level..level + 1, layers, write })?;
    Ok(Surface { replica, format, level: shape.host_level(level), aspects: format.aspects })
}
