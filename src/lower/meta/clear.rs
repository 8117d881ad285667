//! Clears: by a load operation where that is exact, else by a draw, else through staged bytes.

use super::kernels::{bind_paint, paint_pipeline};
use super::paint::{self, LayerArea, PaintPass};
use super::program::{HelperInput, Paint, PaintOutput, Parameters, TexelLookup};
use super::rows::Rows;
use super::texels;
use super::{PassFormats, Surface};
use crate::format::{Format, Layout, Numeric, Storage};
use crate::host;
use crate::ir::{AttachmentClear, ClearValue};
use crate::lower::Batch;
use crate::shader::Scalar;
use crate::{Error, Result};
use ash::vk::ImageAspectFlags as Aspects;

/// A clear of whatever the viewport covers: bind group 0, then four vertices.
pub struct ClearDraw {
    pub pipeline: host::RenderPipeline,
    pub group: host::BindGroup,
    pub offset: u32,
    pub stencil_reference: u32,
}

pub fn clear_draw(
    batch: &mut Batch,
    formats: &PassFormats,
    clear: &AttachmentClear,
) -> Result<ClearDraw> {
    let (output, scalar, value) = if clear.aspects.contains(Aspects::COLOR) {
        let format = formats.colors.get(clear.color_attachment).copied().flatten();
        let format = format.ok_or_else(|| Error::invalid("a clear names no attachment"))?;
        (
            PaintOutput::Color(clear.color_attachment as u8),
            format.scalar,
            representable(format, clear.value),
        )
    } else {
        let aspects =
            formats.depth_stencil.map_or(Aspects::empty(), |it| it.aspects) & clear.aspects;
        let (depth, stencil) =
            (aspects.contains(Aspects::DEPTH), aspects.contains(Aspects::STENCIL));
        (PaintOutput::DepthStencil { depth, stencil }, Scalar::Float, clear.value.0)
    };
    let paint = Paint {
        source: HelperInput::Constant,
        scalar,
        fetch: TexelLookup::First,
        opaque: false,
        signed: false,
        rounding: None,
        output,
        formats: *formats,
    };
    let bound = bind_paint(batch, &paint, &Parameters { value, ..Default::default() }, None)?;
    Ok(ClearDraw {
        pipeline: paint_pipeline(batch, &paint)?,
        group: bound.group,
        offset: bound.offset,
        stencil_reference: clear.value.stencil(),
    })
}

/// The colour for a load operation, or `None` if one could not give `value` exactly: browsers
/// refuse what is not finite, and Direct3D passes integers as 32-bit floats.
pub fn load_color(format: Format, value: ClearValue) -> Option<wgpu::Color> {
    let channels = representable(format, value).map(|bits| match format.scalar {
        Scalar::Float => f64::from(f32::from_bits(bits)),
        Scalar::Sint => f64::from(bits as i32),
        Scalar::Uint => f64::from(bits),
    });
    let [r, g, b, a] = channels;
    let is_exact = |value: &f64| value.is_finite() && f64::from(*value as f32) == *value;
    channels.iter().all(is_exact).then_some(wgpu::Color { r, g, b, a })
}

/// The value that a texel has after it is cleared to `value`, so that hosts have nothing to decide.
pub fn representable(format: Format, value: ClearValue) -> [u32; 4] {
    let layout = format.layout();
    [0, 1, 2, 3].map(|channel| {
        let (bits, word) = (u32::from(layout.fields[channel].bits), value.0[channel]);
        let normalised = |least: f32, most: u32| {
            let value = f32::from_bits(word);
            let value = if value.is_nan() { 0.0 } else { value.clamp(least, 1.0) };
            match format.storage {
                Storage::Widened => ((value * most as f32).round() / most as f32).to_bits(),
                _ => value.to_bits(),
            }
        };
        match layout.numeric {
            _ if bits == 0 && format.scalar == Scalar::Float => f32::from(channel == 3).to_bits(),
            _ if bits == 0 => u32::from(channel == 3),
            Numeric::Uint => word << (32 - bits) >> (32 - bits),
            Numeric::Sint => ((word as i32) << (32 - bits) >> (32 - bits)) as u32,
            Numeric::Unorm | Numeric::Srgb => normalised(0.0, (1 << bits) - 1),
            Numeric::Snorm => normalised(-1.0, (1 << (bits - 1)) - 1),
            Numeric::Float | Numeric::SharedExponent | Numeric::Uscaled | Numeric::Sscaled => word,
        }
    })
}

pub fn area(
    batch: &mut Batch,
    surface: &Surface,
    area: LayerArea,
    value: ClearValue,
) -> Result<()> {
    let has = |aspect| surface.aspects.contains(aspect);
    let load = PaintPass {
        clear_color: has(Aspects::COLOR).then(|| load_color(surface.format, value)).flatten(),
        clear_depth: has(Aspects::DEPTH).then(|| value.depth().clamp(0.0, 1.0)),
        clear_stencil: has(Aspects::STENCIL).then(|| value.stencil()),
        resolve: None,
    };
    if area.covers(surface) && has(Aspects::COLOR) == load.clear_color.is_some() {
        return paint::begin(batch, surface, area, load).map(drop);
    }
    let clear = AttachmentClear { aspects: surface.aspects, color_attachment: 0, value };
    let draw = clear_draw(batch, &PassFormats::of(surface), &clear)?;
    let mut pass = paint::begin(batch, surface, area, PaintPass::default())?;
    pass.set_pipeline(&draw.pipeline);
    pass.set_bind_group(0, &*draw.group, &[draw.offset]);
    pass.set_stencil_reference(draw.stencil_reference);
    pass.draw(0..4, 0..1);
    Ok(())
}

/// Fills a staging buffer with one texel.
pub fn pack_constant(
    batch: &mut Batch,
    layout: Layout,
    value: [u32; 4],
    staged: &Rows,
    size: [u32; 3],
) -> Result<()> {
    let parameters = Parameters { value, size, ..Default::default() };
    texels::pack(batch, (HelperInput::Constant, None), layout, parameters, staged)
}
