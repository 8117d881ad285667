//! Draws the planes of a YCbCr image into the two channels of an `rg8unorm` texture.

use super::Surface;
use super::paint::{self, LayerArea, PaintPass};
use crate::Result;
use crate::host::{self, Gpu};
use crate::lower::{Batch, Cache};

/// By the last channel of the last plane.
pub(super) type Pipelines = Cache<u8, host::RenderPipeline, 2>;

/// Red is the first channel of the first plane, and green the last channel of the last.
pub fn interleave(batch: &mut Batch, planes: &[Surface], target: &Surface) -> Result<()> {
    let [first, last] = [&planes[0], &planes[planes.len() - 1]];
    let (gpu, channel) = (batch.gpu.clone(), last.format.host.components() - 1);
    let create = || gpu.checked(|| create_pipeline(&gpu, channel));
    let pipeline =
        batch.helper_caches.get::<super::Meta>().interleave.get_or_create(&channel, create)?;
    let views = [first.source(0)?, last.source(0)?];
    let resources = views.iter().map(wgpu::BindingResource::TextureView);
    let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
    let group = gpu.bind_group(&wgpu::BindGroupDescriptor {
        label: Some("interleave"),
        layout: &pipeline.get_bind_group_layout(0),
        entries: &Vec::from_iter((0..).zip(resources).map(entry)),
    });
    let area = LayerArea { origin: [0; 3], size: target.extent() };
    let cleared = PaintPass { clear_color: Some(wgpu::Color::TRANSPARENT), ..Default::default() };
    let mut pass = paint::begin(batch, target, area, cleared)?;
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &*group, &[]);
    pass.draw(0..3, 0..1);
    Ok(())
}

fn create_pipeline(gpu: &Gpu, channel: u8) -> host::RenderPipeline {
    let text = format!("const LAST_CHANNEL = {channel};\n{}", include_str!("interleave.wgsl"));
    let module = &gpu.shader_module("interleave", &text);
    gpu.render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("interleave"),
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(wgpu::TextureFormat::Rg8Unorm.into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}
