//! The cached pipelines and bind groups of the helper shaders.
//!
//! Each helper has one bind group: its parameters at a dynamic offset, then perhaps something to
//! read, then perhaps a buffer to write and one to compare with.

use super::program::{HelperInput, Kernel, Paint, PaintOutput, Parameters};
use super::{Surface, load_type};
use crate::Result;
use crate::host::{self, Gpu};
use crate::lower::{Batch, Cache, GpuRange, ResourceCache};
use crate::object::Lifetime;
use crate::shader::Scalar;

#[derive(Default)]
pub struct Kernels {
    layouts: Cache<Signature, wgpu::BindGroupLayout, 32>,
    computes: Cache<Kernel, host::ComputePipeline, 128>,
    paints: Cache<Paint, host::RenderPipeline, 512>,
    groups: ResourceCache<GroupKey, host::BindGroup, 4096>,
}

/// The bindings of a helper.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Signature {
    input: Option<wgpu::BindingType>,
    has_output: bool,
    has_baseline: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct GroupKey {
    parameters: wgpu::Buffer,
    resources: [Option<HelperResource>; 3],
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum HelperResource {
    Buffer(GpuRange),
    Texture(wgpu::TextureView),
}

/// Something for a helper to read or write.
#[derive(Clone)]
pub struct HelperBinding {
    pub resource: HelperResource,
    /// The driver's own buffers have none.
    pub owner: Option<Lifetime>,
}

impl HelperBinding {
    /// The layer or volume of `surface` that holds `slice`.
    pub fn texture(surface: &Surface, slice: u32) -> Result<Self> {
        let owner = surface.replica.lifetime.clone();
        Ok(Self { resource: HelperResource::Texture(surface.source(slice)?), owner: Some(owner) })
    }

    /// The four samples from `slice` on, and how a helper reads them.
    pub fn samples(surface: &Surface, slice: u32) -> Result<(Self, HelperInput)> {
        let resource = HelperResource::Texture(surface.samples_source(slice)?);
        let source = if surface.samples() > 1 { HelperInput::Samples } else { HelperInput::Spread };
        Ok((Self { resource, owner: Some(surface.replica.lifetime.clone()) }, source))
    }
}

/// What a kernel reads and writes.
pub struct Bindings<'a> {
    pub input: Option<&'a HelperBinding>,
    pub output: &'a HelperBinding,
    pub baseline: Option<&'a HelperBinding>,
}

/// A bind group with its dynamic offset.
pub struct Bound {
    pub group: host::BindGroup,
    pub offset: u32,
}

const fn storage(read_only: bool) -> wgpu::BindingType {
    let ty = wgpu::BufferBindingType::Storage { read_only };
    wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

impl Signature {
    fn new(source: HelperInput, scalar: Scalar, has_output: bool) -> Self {
        let sample_type =
            load_type(if source == HelperInput::Carrier { Scalar::Uint } else { scalar });
        let texture = |view_dimension, multisampled| {
            Some(wgpu::BindingType::Texture { sample_type, view_dimension, multisampled })
        };
        let input = match source {
            HelperInput::Constant => None,
            HelperInput::Staged(_) => Some(storage(true)),
            HelperInput::Layer => texture(wgpu::TextureViewDimension::D2, false),
            HelperInput::Volume => texture(wgpu::TextureViewDimension::D3, false),
            HelperInput::Spread => texture(wgpu::TextureViewDimension::D2Array, false),
            HelperInput::Samples | HelperInput::Carrier => {
                texture(wgpu::TextureViewDimension::D2, true)
            }
        };
        Self { input, has_output, has_baseline: false }
    }

    fn create_layout(self, gpu: &Gpu) -> wgpu::BindGroupLayout {
        let parameters = wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: true,
            min_binding_size: None,
        };
        let visibility = match self.has_output {
            true => wgpu::ShaderStages::COMPUTE,
            false => wgpu::ShaderStages::FRAGMENT,
        };
        let output = self.has_output.then_some(storage(false));
        let types =
            [Some(parameters), self.input, output, self.has_baseline.then_some(storage(true))];
        let entry = |(binding, ty): (u32, Option<_>)| {
            Some(wgpu::BindGroupLayoutEntry { binding, visibility, ty: ty?, count: None })
        };
        let entries: Vec<_> = (0..).zip(types).filter_map(entry).collect();
        gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: Some("transfer"),
            entries: &entries,
        })
    }
}

impl Kernels {
    pub fn trim(&mut self) {
        self.groups.trim();
    }
}

fn layout(batch: &mut Batch, signature: Signature) -> Result<wgpu::BindGroupLayout> {
    let layouts = &mut batch.helper_caches.get::<super::Meta>().kernels.layouts;
    layouts.get_or_create(&signature, || Ok(signature.create_layout(&batch.gpu)))
}

fn pipeline_layout(gpu: &Gpu, layout: &wgpu::BindGroupLayout) -> wgpu::PipelineLayout {
    gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: Some("transfer"),
        bind_group_layouts: &[Some(layout)],
        immediate_size: 0,
    })
}

fn bind(
    batch: &mut Batch,
    signature: Signature,
    parameters: &[u8],
    bindings: [Option<&HelperBinding>; 3],
) -> Result<Bound> {
    let layout = layout(batch, signature)?;
    let GpuRange { buffer, offset, .. } = batch.constants(parameters)?;
    let resources = bindings.map(|binding| binding.map(|it| it.resource.clone()));
    let key = GroupKey { parameters: buffer.clone(), resources };
    let owners = bindings.into_iter().filter_map(|binding| binding?.owner.as_ref());
    let group = batch.helper_caches.get::<super::Meta>().kernels.groups.get_or_create(
        &key,
        owners,
        || {
            let parameters = GpuRange { buffer, offset: 0, size: size_of::<Parameters>() as u64 };
            let mut entries =
                vec![wgpu::BindGroupEntry { binding: 0, resource: parameters.binding() }];
            for (binding, resource) in (1..).zip(&key.resources) {
                let resource = match resource {
                    Some(HelperResource::Buffer(range)) => range.binding(),
                    Some(HelperResource::Texture(view)) => wgpu::BindingResource::TextureView(view),
                    None => continue,
                };
                entries.push(wgpu::BindGroupEntry { binding, resource });
            }
            let descriptor = wgpu::BindGroupDescriptor {
                label: Some("transfer"),
                layout: &layout,
                entries: &entries,
            };
            Ok(batch.gpu.bind_group(&descriptor))
        },
    )?;
    Ok(Bound { group, offset: offset as u32 })
}

/// Runs a kernel with `invocations` along each axis.
pub fn dispatch(
    batch: &mut Batch,
    kernel: Kernel,
    parameters: &[u8],
    Bindings { input, output, baseline }: Bindings,
    invocations: [u32; 3],
) -> Result<()> {
    let signature = match kernel {
        Kernel::MoveRows | Kernel::Merge => Signature {
            input: Some(storage(true)),
            has_output: true,
            has_baseline: baseline.is_some(),
        },
        Kernel::Pack(source, layout) => Signature::new(source, layout.scalar(), true),
    };
    let (layout, gpu) = (layout(batch, signature)?, &batch.gpu);
    let pipeline =
        batch.helper_caches.get::<super::Meta>().kernels.computes.get_or_create(&kernel, || {
            gpu.checked(|| {
                gpu.compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: Some("transfer"),
                    layout: Some(&pipeline_layout(gpu, &layout)),
                    module: &gpu.shader_module("transfer", &kernel.wgsl()),
                    entry_point: None,
                    compilation_options: Default::default(),
                    cache: None,
                })
            })
        })?;
    let bound = bind(batch, signature, parameters, [input, Some(output), baseline])?;
    let pass = batch.compute_pass();
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bound.group, &[bound.offset]);
    pass.dispatch_workgroups(invocations[0].div_ceil(64), invocations[1], invocations[2]);
    Ok(())
}

/// The bind group for a draw.
pub fn bind_paint(
    batch: &mut Batch,
    paint: &Paint,
    parameters: &Parameters,
    input: Option<&HelperBinding>,
) -> Result<Bound> {
    let signature = Signature::new(paint.source, paint.scalar, false);
    bind(batch, signature, bytemuck::bytes_of(parameters), [input, None, None])
}

pub fn paint_pipeline(batch: &mut Batch, paint: &Paint) -> Result<host::RenderPipeline> {
    let layout = layout(batch, Signature::new(paint.source, paint.scalar, false))?;
    let gpu = &batch.gpu;
    let create = || gpu.checked(|| create_paint_pipeline(gpu, paint, &layout));
    batch.helper_caches.get::<super::Meta>().kernels.paints.get_or_create(paint, create)
}

fn create_paint_pipeline(
    gpu: &Gpu,
    paint: &Paint,
    layout: &wgpu::BindGroupLayout,
) -> host::RenderPipeline {
    use wgpu::ColorWrites as Writes;
    let target = |(index, format): (u8, Option<wgpu::TextureFormat>)| {
        let write_mask = match paint.output {
            PaintOutput::Color(slot) if slot == index => Writes::ALL,
            PaintOutput::Carrier(_) => Writes::ALL,
            PaintOutput::Pair(pair) => Writes::from_bits_truncate(0b11 << (2 * pair)),
            _ => Writes::empty(),
        };
        format.map(|format| wgpu::ColorTargetState { format, blend: None, write_mask })
    };
    let targets: Vec<_> = (0..).zip(paint.formats.host_colors()).map(target).collect();
    let module = gpu.shader_module("transfer", &paint.wgsl());
    gpu.render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("transfer"),
        layout: Some(&pipeline_layout(gpu, layout)),
        vertex: wgpu::VertexState {
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        },
        primitive: wgpu::PrimitiveState {
            topology: wgpu::PrimitiveTopology::TriangleStrip,
            ..Default::default()
        },
        depth_stencil: paint.formats.depth_stencil.map(|it| depth_stencil(it.host, paint.output)),
        multisample: wgpu::MultisampleState { count: paint.formats.samples, ..Default::default() },
        fragment: Some(wgpu::FragmentState {
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &targets,
        }),
        multiview_mask: None,
        cache: None,
    })
}

fn depth_stencil(format: wgpu::TextureFormat, output: PaintOutput) -> wgpu::DepthStencilState {
    let (depth, write_mask) = match output {
        PaintOutput::Color(_) | PaintOutput::Carrier(_) | PaintOutput::Pair(_) => (false, 0),
        PaintOutput::DepthStencil { depth, stencil } => (depth, if stencil { 0xff } else { 0 }),
        PaintOutput::StencilBit(bit) => (false, 1 << bit),
    };
    let face = match write_mask {
        0 => wgpu::StencilFaceState::IGNORE,
        _ => wgpu::StencilFaceState {
            pass_op: wgpu::StencilOperation::Replace,
            ..wgpu::StencilFaceState::IGNORE
        },
    };
    wgpu::DepthStencilState {
        format,
        depth_write_enabled: format.has_depth_aspect().then_some(depth),
        depth_compare: format.has_depth_aspect().then_some(wgpu::CompareFunction::Always),
        stencil: wgpu::StencilState { front: face, back: face, read_mask: 0, write_mask },
        bias: Default::default(),
    }
}
