//! Resolves: the host's where it can, else a draw that combines the samples.

use crate::format::Format;
use crate::lower::Batch;
use crate::lower::image::Region;
use crate::lower::meta::Surface;
use crate::lower::meta::each_aspect;
use crate::lower::meta::kernels::HelperBinding;
use crate::lower::meta::paint::{self, LayerArea, PaintPass};
use crate::lower::meta::program::{Paint, Parameters, TexelLookup};
use crate::shader::Scalar;
use crate::{Error, Result};
use ash::vk::{self, ResolveModeFlags as Mode};

/// Resolves as much of `source` as `destination` holds, each seen in the format beside it.
pub fn resolve(
    batch: &mut Batch,
    (source, source_format): (Region, Format),
    (destination, format): (Region, vk::Format),
    mode: Mode,
) -> Result<()> {
    let samples = source.image.samples;
    if samples == 1 || destination.image.samples > 1 {
        return Err(Error::invalid("a resolve must go from several samples to one"));
    }
    let room = [source.size[0], source.size[1], source.size[2] / samples];
    let size = [0, 1, 2].map(|axis| room[axis].min(destination.size[axis]));
    for aspects in each_aspect(source.aspects & destination.aspects).filter(|_| !size.contains(&0))
    {
        let fetch = match mode {
            Mode::AVERAGE if source_format.aspect_layout(aspects).scalar() == Scalar::Float => {
                TexelLookup::Average
            }
            Mode::MIN => TexelLookup::Least,
            Mode::MAX => TexelLookup::Greatest,
            _ => TexelLookup::First,
        };
        let from = Region { aspects, ..source }.surface(batch, source_format, false)?;
        Region { aspects, size, ..destination }.draw(batch, format, |batch, to| {
            let ([x, y, first], [left, top, start]) = (destination.origin, source.origin);
            (0..size[2]).try_for_each(|layer| {
                let size = [size[0], size[1]];
                let sampled = LayerArea { origin: [left, top, start + layer * samples], size };
                resolve_area(
                    batch,
                    (&from, sampled),
                    (to, LayerArea { origin: [x, y, first + layer], size }),
                    fetch,
                )
            })
        })?;
    }
    Ok(())
}

/// Whether the host's pass can average samples of this format into a slice of `to`.
pub fn host_resolves(batch: &Batch, from: Format, to: &Surface, slice: u32) -> bool {
    let host = batch.gpu.abilities.format_features(to.format.host).flags;
    to.format.is_color()
        && to.format.scalar == Scalar::Float
        && to.format.coarser_codes().is_none()
        && host.contains(wgpu::TextureFormatFeatureFlags::MULTISAMPLE_RESOLVE)
        && from.host == to.format.host
        && !to.is_3d()
        // lavapipe 22.3 resolves into the first layer and level whatever the view says.
        && (to.level, slice) == (0, 0)
}

fn resolve_area(
    batch: &mut Batch,
    (from, sampled): (&Surface, LayerArea),
    (to, area): (&Surface, LayerArea),
    fetch: TexelLookup,
) -> Result<()> {
    let rounding = to.format.coarser_codes().map(|_| to.format.layout());
    if fetch == TexelLookup::Average
        && host_resolves(batch, from.format, to, area.origin[2])
        && sampled.covers(from)
        && area.covers(to)
    {
        let resolve = Some(to.target(area.origin[2])?.view);
        return paint::begin(batch, from, sampled, PaintPass { resolve, ..Default::default() })
            .map(drop);
    }
    let [x, y, slice] = sampled.origin;
    let parameters = Parameters { offset: area.offset_to([x, y, 0]), ..Default::default() };
    let (input, source) = HelperBinding::samples(from, slice)?;
    let paint = Paint { rounding, ..Paint::new(to, source, fetch) };
    paint::draw(batch, to, area, paint, &parameters, &input)
}
