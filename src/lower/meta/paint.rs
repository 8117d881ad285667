//! Writes texels by drawing, which reaches what the host's copies cannot.

use super::kernels::{HelperBinding, bind_paint, paint_pipeline};
use super::program::{HelperInput, Paint, PaintOutput, Parameters, TexelLookup};
use super::{PassFormats, clear};
use super::{Surface, Target};
use crate::Result;
use crate::ir::ClearValue;
use crate::lower::Batch;
use ash::vk::ImageAspectFlags as Aspects;
use smallvec::SmallVec;

/// A rectangle of one layer or depth slice.
#[derive(Clone, Copy)]
pub struct LayerArea {
    pub origin: [u32; 3],
    pub size: [u32; 2],
}

impl LayerArea {
    pub fn covers(self, surface: &Surface) -> bool {
        surface.is_covered(self.origin, [self.size[0], self.size[1], 1])
    }

    /// What to add to a position in the area to get the same place in a box at `origin`.
    pub fn offset_to(self, origin: [u32; 3]) -> [i32; 3] {
        let along = |axis: usize| origin[axis] as i32 - self.origin[axis] as i32;
        [along(0), along(1), origin[2] as i32]
    }
}

impl Paint {
    /// A draw into the one aspect of `target`.
    pub fn new(target: &Surface, source: HelperInput, fetch: TexelLookup) -> Self {
        let output = match target.aspects {
            Aspects::COLOR => PaintOutput::Color(0),
            Aspects::DEPTH => PaintOutput::DepthStencil { depth: true, stencil: false },
            _ => PaintOutput::StencilBit(0),
        };
        let scalar = target.format.aspect_layout(target.aspects).scalar();
        let formats = PassFormats::of(target);
        Self {
            source,
            scalar,
            fetch,
            opaque: false,
            signed: false,
            rounding: None,
            output,
            formats,
        }
    }
}

/// Fills an area of the one aspect of `target` with what `paint` makes of `input`.
pub fn draw(
    batch: &mut Batch,
    target: &Surface,
    area: LayerArea,
    paint: Paint,
    parameters: &Parameters,
    input: &HelperBinding,
) -> Result<()> {
    let mut pipelines = SmallVec::<[_; 8]>::new();
    if target.aspects == Aspects::STENCIL {
        clear::area(batch, target, area, ClearValue::default())?;
        for output in (0..8).map(PaintOutput::StencilBit) {
            pipelines.push(paint_pipeline(batch, &Paint { output, ..paint })?);
        }
    } else {
        pipelines.push(paint_pipeline(batch, &paint)?);
    }
    let bound = bind_paint(batch, &paint, parameters, Some(input))?;
    let mut pass = begin(batch, target, area, PaintPass::default())?;
    pass.set_bind_group(0, &*bound.group, &[bound.offset]);
    pass.set_stencil_reference(0xff);
    for (bit, pipeline) in (0..).zip(&pipelines) {
        pass.set_pipeline(pipeline);
        pass.draw(0..4, bit..bit + 1);
    }
    Ok(())
}

/// What a pass does by itself.
#[derive(Default)]
pub struct PaintPass {
    pub clear_color: Option<wgpu::Color>,
    pub clear_depth: Option<f32>,
    pub clear_stencil: Option<u32>,
    pub resolve: Option<wgpu::TextureView>,
}

/// Begins a pass on the layer that holds `area`, with the viewport set to it.
pub fn begin<'a>(
    batch: &'a mut Batch,
    surface: &Surface,
    area: LayerArea,
    pass: PaintPass,
) -> Result<wgpu::RenderPass<'a>> {
    fn operations<V>(clear: Option<V>) -> wgpu::Operations<V> {
        let load = clear.map_or(wgpu::LoadOp::Load, wgpu::LoadOp::Clear);
        wgpu::Operations { load, store: wgpu::StoreOp::Store }
    }
    let Target { view, depth_slice } = surface.target(area.origin[2])?;
    let has = |aspect| surface.format.aspects.contains(aspect);
    let color = [Some(wgpu::RenderPassColorAttachment {
        view: &view,
        depth_slice,
        resolve_target: pass.resolve.as_ref(),
        ops: operations(pass.clear_color),
    })];
    let depth_stencil = wgpu::RenderPassDepthStencilAttachment {
        view: &view,
        depth_ops: has(Aspects::DEPTH).then(|| operations(pass.clear_depth)),
        stencil_ops: has(Aspects::STENCIL).then(|| operations(pass.clear_stencil)),
    };
    let mut pass = batch.pass_encoder().begin_render_pass(&wgpu::RenderPassDescriptor {
        label: Some("transfer"),
        color_attachments: if has(Aspects::COLOR) { &color } else { &[] },
        depth_stencil_attachment: (!has(Aspects::COLOR)).then_some(depth_stencil),
        ..Default::default()
    });
    let ([x, y, _], [width, height]) = (area.origin, area.size);
    pass.set_viewport(x as f32, y as f32, width as f32, height as f32, 0.0, 1.0);
    Ok(pass)
}
