//! Draws the planes of a YCbCr image as RGB.

use super::Surface;
use super::paint::{self, Area, Pass};
use crate::Result;
use crate::host::Gpu;
use crate::lower::{Batch, Cache};
use crate::object::YcbcrConversion;

/// By the number of planes.
pub(super) type Pipelines = Cache<usize, wgpu::RenderPipeline, 2>;

pub fn convert(
    batch: &mut Batch,
    conversion: &YcbcrConversion,
    planes: &[Surface],
    target: &Surface,
) -> Result<()> {
    let (gpu, count) = (batch.gpu.clone(), planes.len());
    let create = || gpu.checked(|| create_pipeline(&gpu, count, target.format.host));
    let pipeline = batch.meta.ycbcr.get_or_create(&count, create)?;
    let constants = batch.constants(bytemuck::bytes_of(conversion))?;
    let views = [planes[0].source(0)?, planes[1].source(0)?, planes[count - 1].source(0)?];
    let resources = [constants.binding()]
        .into_iter()
        .chain(views.iter().map(wgpu::BindingResource::TextureView));
    let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
    let group = gpu.bind_group(&wgpu::BindGroupDescriptor {
        label: Some("ycbcr"),
        layout: &pipeline.get_bind_group_layout(0),
        entries: &Vec::from_iter((0..).zip(resources).map(entry)),
    });
    let area = Area { origin: [0; 3], size: target.extent() };
    let cleared = Pass { clear_color: Some(wgpu::Color::TRANSPARENT), ..Default::default() };
    let mut pass = paint::begin(batch, target, area, cleared)?;
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.draw(0..3, 0..1);
    Ok(())
}

fn create_pipeline(gpu: &Gpu, planes: usize, format: wgpu::TextureFormat) -> wgpu::RenderPipeline {
    let text = format!("const CR_CHANNEL = {};\n{}", 3 - planes, include_str!("ycbcr.wgsl"));
    let module = &gpu.shader_module("ycbcr", &text);
    gpu.render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("ycbcr"),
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
            targets: &[Some(format.into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}
