//! The pass that gives a frame the alpha and the channel order that its output expects.

use super::Alpha;
use crate::Result;
use crate::host::{self, Gpu};
use ash::vk;

/// What happens to each pixel between a swapchain image and its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    Keep,
    ForceOpaque,
    Multiply,
    Divide,
}

impl Conversion {
    pub fn new(mode: vk::CompositeAlphaFlagsKHR, output: Alpha) -> Self {
        use vk::CompositeAlphaFlagsKHR as Mode;
        match (mode, output) {
            (_, Alpha::Ignored) => Self::Keep,
            (Mode::OPAQUE, _) => Self::ForceOpaque,
            (Mode::POST_MULTIPLIED, Alpha::Premultiplied) => Self::Multiply,
            (Mode::PRE_MULTIPLIED, Alpha::Straight) => Self::Divide,
            _ => Self::Keep,
        }
    }

    fn entry_point(self) -> &'static str {
        match self {
            Self::Keep => "keep",
            Self::ForceOpaque => "force_opaque",
            Self::Multiply => "multiply",
            Self::Divide => "divide",
        }
    }
}

/// One conversion into one format, for the images of one swapchain.
pub struct Converter {
    pipeline: host::RenderPipeline,
    /// The bind group of each image that was converted lately.
    sources: Vec<(wgpu::Texture, host::BindGroup)>,
}

impl Converter {
    pub fn new(gpu: &Gpu, conversion: Conversion, target: wgpu::TextureFormat) -> Result<Self> {
        let pipeline = gpu.checked(|| {
            let module = gpu.shader_module("present", include_str!("convert.wgsl"));
            gpu.render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some("present"),
                layout: None,
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: Some("cover"),
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                primitive: Default::default(),
                depth_stencil: None,
                multisample: Default::default(),
                fragment: Some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(conversion.entry_point()),
                    compilation_options: Default::default(),
                    targets: &[Some(target.into())],
                }),
                multiview_mask: None,
                cache: None,
            })
        })?;
        Ok(Self { pipeline, sources: Vec::new() })
    }

    /// Fills `target` from `source`, which must have the same size and allow a UNORM view.
    pub fn encode(
        &mut self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        source: &wgpu::Texture,
        target: &wgpu::TextureView,
    ) {
        let group = self.bind(gpu, source);
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("present"),
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: target,
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            })],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &*group, &[]);
        pass.draw(0..3, 0..1);
    }

    fn bind(&mut self, gpu: &Gpu, source: &wgpu::Texture) -> host::BindGroup {
        if let Some((_, group)) = self.sources.iter().find(|(texture, _)| texture == source) {
            return group.clone();
        }
        let view = source.create_view(&wgpu::TextureViewDescriptor {
            format: Some(source.format().remove_srgb_suffix()),
            usage: Some(wgpu::TextureUsages::TEXTURE_BINDING),
            ..Default::default()
        });
        let group = gpu.bind_group(&wgpu::BindGroupDescriptor {
            label: Some("present"),
            layout: &self.pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry {
                binding: 0,
                resource: wgpu::BindingResource::TextureView(&view),
            }],
        });
        if self.sources.len() == super::surface::MAX_IMAGES as usize {
            self.sources.remove(0);
        }
        self.sources.push((source.clone(), group.clone()));
        group
    }
}
