//! Blits: a draw for each layer or depth slice of the destination.

use crate::Result;
use crate::format::Storage;
use crate::ir::ImagePlace;
use crate::lower::Batch;
use crate::lower::image::Region;
use crate::lower::meta::copy::{End, copy, share_subresource};
use crate::lower::meta::each_aspect;
use crate::lower::meta::kernels::HelperBinding;
use crate::lower::meta::paint::{self, LayerArea};
use crate::lower::meta::program::{HelperInput, Paint, Parameters, TexelLookup};
use crate::lower::meta::{ReplicaInfo, Surface, temporary};
use crate::shader::Scalar;
use ash::vk;

/// One side of a blit, from one corner to the opposite one.
pub struct BlitCorners<'a>(pub &'a ImagePlace, pub vk::Offset3D);

impl<'a> BlitCorners<'a> {
    fn along(&self, axis: usize) -> (i32, i32) {
        let (start, end) = (self.0.offset, self.1);
        [(start.x, end.x), (start.y, end.y), (start.z, end.z)][axis]
    }

    /// The box between the corners, for an uncompressed image.
    fn region(&self) -> Region<'a> {
        let sides = [0, 1, 2].map(|axis| self.along(axis));
        let [width, height, depth] = sides.map(|(start, end)| start.abs_diff(end));
        let [x, y, z] = sides.map(|(start, end)| start.min(end) as u32);
        let region = Region::new(self.0, vk::Extent3D { width, height, depth });
        Region { origin: [x, y, if self.0.image.is_3d() { z } else { region.origin[2] }], ..region }
    }
}

pub fn blit(
    batch: &mut Batch,
    source: BlitCorners,
    destination: BlitCorners,
    filter: vk::Filter,
) -> Result<()> {
    let (image, layers) = (&*source.0.image, source.0.subresource);
    let target = destination.region();
    if target.is_empty() {
        return Ok(());
    }
    // Filtering reads beyond the corners, so the source is whole layers.
    let range = image.resolve_range(vk::ImageSubresourceRange {
        aspect_mask: layers.aspect_mask,
        base_array_layer: layers.base_array_layer,
        layer_count: layers.layer_count,
        ..Default::default()
    });
    let whole = Region::layers(image, layers.mip_level, &range);
    let extent = image.level_extent(whole.level);
    let scale = [0, 1, 2].map(|axis| {
        let length = |(start, end): (i32, i32)| f64::from(end) - f64::from(start);
        length(source.along(axis)) / length(destination.along(axis))
    });
    let parameters = Parameters {
        size: [extent.width, extent.height, extent.depth],
        corner: [0, 1].map(|axis| destination.along(axis).0 as f32),
        scale: [scale[0] as f32, scale[1] as f32],
        ..Default::default()
    };

    for aspects in each_aspect(target.aspects & whole.aspects) {
        let format = match image.is_3d() {
            true => image.format.in_volume(aspects, &batch.gpu.abilities),
            false => image.format,
        };
        let from = Region { aspects, ..whole }.surface(batch, format, false)?;
        Region { aspects, ..target }.draw(batch, target.image.format.vk, |batch, to| {
            let (from, first) = apart(batch, from, whole, (to, target))?;
            let paint = paint(&from, to, filter);
            for index in 0..target.size[2] {
                let slice = target.origin[2] + index;
                let (layer, depth) = if target.image.is_3d() { (0, slice) } else { (index, 0) };
                let travelled = f64::from(depth) + 0.5 - f64::from(destination.along(2).0);
                let z = f64::from(source.along(2).0) + travelled * scale[2];
                let start = [source.along(0).0 as f32, source.along(1).0 as f32, z as f32];
                let origin = [target.origin[0], target.origin[1], slice];
                let area = LayerArea { origin, size: [target.size[0], target.size[1]] };
                let input = HelperBinding::texture(&from, first + layer)?;
                paint::draw(batch, to, area, paint, &Parameters { start, ..parameters }, &input)?;
            }
            Ok(())
        })?;
    }
    Ok(())
}

fn paint(from: &Surface, to: &Surface, filter: vk::Filter) -> Paint {
    let plain = Paint::new(to, HelperInput::of(from), TexelLookup::Nearest);
    let filtered = filter == vk::Filter::LINEAR && plain.scalar == Scalar::Float;
    let rounded = to.format.storage == Storage::Widened || to.format.scalar != Scalar::Float;
    Paint {
        fetch: if filtered { TexelLookup::Linear } else { TexelLookup::Nearest },
        opaque: from.format.has_spare_alpha(),
        signed: from.format.dips_below_minus_one(),
        rounding: (rounded && to.format.is_color()).then(|| to.format.layout()),
        ..plain
    }
}

/// The source and its first slice, copied aside if a pass could not both read it and write the
/// destination.
fn apart(
    batch: &mut Batch,
    from: Surface,
    source: Region,
    (to, destination): (&Surface, Region),
) -> Result<(Surface, u32)> {
    let slices = |region: Region| region.origin[2]..region.origin[2] + region.size[2];
    if !share_subresource(&from, slices(source), to, slices(destination)) {
        return Ok((from, source.origin[2]));
    }
    let aside = temporary(batch, ReplicaInfo::temporary(from.format, source.size, from.is_3d()))?;
    let aside = Surface { aspects: from.aspects, ..aside };
    let block_size = from.format.aspect_layout(from.aspects).bytes.into();
    let ends = (End::Texels(from, source.origin), End::Texels(aside.clone(), [0; 3]));
    copy(batch, &ends.0, &ends.1, source.size, block_size)?;
    Ok((aside, 0))
}
