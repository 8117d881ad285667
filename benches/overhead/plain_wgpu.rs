//! `plain_wgpu SCENE SIZE FRAMES`: the frames of the `cost-*` scenes as a wgpu program would encode
//! them, on the device that Vow would open. It writes the files `seconds` and `host-work`.

pub mod frame;
pub mod meter;

use std::{env, fs};

use frame::*;
use vow::host::{Gpu, Host};
use wgpu::{BindingType, BufferBindingType, BufferUsages, ShaderStages, TextureFormat};

const SHADERS: &str = "
    override tint: f32;
    @group(0) @binding(0) var<uniform> object: mat4x4f;
    @group(0) @binding(1) var<storage, read_write> words: array<atomic<u32>>;
    @group(1) @binding(0) var image: texture_2d<f32>;
    @group(1) @binding(1) var filtering: sampler;
    @vertex fn place(@location(0) at: vec4f) -> @builtin(position) vec4f { return object * at; }
    @fragment fn paint(@builtin(position) at: vec4f) -> @location(0) vec4f {
        return textureSample(image, filtering, at.xy) + tint;
    }
    @fragment fn store(@builtin(position) at: vec4f) -> @location(0) vec4f {
        return textureSample(image, filtering, at.xy) + tint + f32(atomicAdd(&words[0], 1u));
    }
    @compute @workgroup_size(64) fn add(@builtin(global_invocation_id) id: vec3u) {
        atomicAdd(&words[id.x], u32(object[0].x));
    }";

/// Only a device with immediates takes this.
const PUSHED: &str = "
    var<immediate> pushed: mat4x4f;
    @vertex fn place_pushed(@location(0) at: vec4f) -> @builtin(position) vec4f {
        return object * pushed * at;
    }";

struct Client {
    scene: Scene,
    device: wgpu::Device,
    queue: wgpu::Queue,
    targets: [wgpu::TextureView; 2],
    resolved: Option<wgpu::TextureView>,
    meshes: wgpu::Buffer,
    objects: wgpu::BindGroup,
    material_layout: wgpu::BindGroupLayout,
    textures: Vec<wgpu::TextureView>,
    sampler: wgpu::Sampler,
    materials: Vec<wgpu::BindGroup>,
    pipelines: Vec<wgpu::RenderPipeline>,
    kernel: Option<wgpu::ComputePipeline>,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args = Vec::from_iter(env::args().skip(1));
    let [scene, size, frames] = &args[..] else {
        return Err("usage: plain_wgpu SCENE SIZE FRAMES".into());
    };
    let ((scene, _), size) = (Scene::named(scene).ok_or("there is no such scene")?, size.parse()?);
    let gpu = Gpu::open(&Host::find()?, Default::default())?;
    let frames = frames.parse()?;
    let mut client = Client::new(&gpu, scene, size, meter::WARM_UP + frames);
    let seconds = meter::measure(frames, |number| client.frame(number, size));
    gpu.progress.check()?;
    Ok(fs::write("seconds", String::from_iter(seconds.iter().map(|it| format!("{it}\n"))))?)
}

impl Client {
    fn new(gpu: &Gpu, scene: Scene, size: u32, frames: u32) -> Self {
        let device = &gpu.device;
        let buffer = |size, usage| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size,
                usage,
                mapped_at_creation: false,
            })
        };
        let uniforms = buffer(u64::from(size * UNIFORM_STRIDE), BufferUsages::UNIFORM);
        let storage = buffer(STORAGE_SIZE, BufferUsages::STORAGE);
        let binding = |ty, has_dynamic_offset| BindingType::Buffer {
            ty,
            has_dynamic_offset,
            min_binding_size: None,
        };
        let object_types = [
            (
                ShaderStages::VERTEX | ShaderStages::COMPUTE,
                binding(BufferBindingType::Uniform, true),
            ),
            (
                ShaderStages::FRAGMENT | ShaderStages::COMPUTE,
                binding(BufferBindingType::Storage { read_only: false }, false),
            ),
        ];
        let bound = if matches!(scene, Scene::Storing | Scene::Dispatches) { 2 } else { 1 };
        let object_layout = group_layout(device, &object_types[..bound]);
        let one_object =
            wgpu::BufferBinding { buffer: &uniforms, offset: 0, size: wgpu::BufferSize::new(64) };
        let resources = [wgpu::BindingResource::Buffer(one_object), storage.as_entire_binding()];
        let texture_type = BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: true },
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let material_types =
            [texture_type, BindingType::Sampler(wgpu::SamplerBindingType::Filtering)];
        let material_layout =
            group_layout(device, &material_types.map(|it| (ShaderStages::FRAGMENT, it)));
        let layout = |groups: &[Option<&wgpu::BindGroupLayout>]| {
            device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                bind_group_layouts: groups,
                immediate_size: if scene == Scene::Pushes { 64 } else { 0 },
                ..Default::default()
            })
        };
        let (module, draw_layout) = (
            gpu.shader_module(
                "plain",
                &[SHADERS, if scene == Scene::Pushes { PUSHED } else { "" }].concat(),
            ),
            layout(&[Some(&object_layout), Some(&material_layout)]),
        );
        let kernel = (scene == Scene::Dispatches).then(|| {
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: Some(&layout(&[Some(&object_layout)])),
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                cache: None,
            })
        });
        let mut client = Self {
            scene,
            device: device.clone(),
            queue: gpu.queue.clone(),
            targets: [TextureFormat::Rgba8Unorm, TextureFormat::Depth32Float]
                .map(|it| texture(device, it, SIDE, scene.samples())),
            resolved: (scene.samples() > 1)
                .then(|| texture(device, TextureFormat::Rgba8Unorm, SIDE, 1)),
            meshes: buffer(
                u64::from(MESHES) * MESH_SIZE,
                BufferUsages::VERTEX | BufferUsages::INDEX | BufferUsages::INDIRECT,
            ),
            objects: group(device, &object_layout, &resources[..bound]),
            material_layout,
            textures: (0..scene.textures(frames))
                .map(|_| texture(device, TextureFormat::Rgba8Unorm, 16, 1))
                .collect(),
            sampler: device.create_sampler(&Default::default()),
            materials: Vec::new(),
            pipelines: (0..PIPELINES)
                .map(|it| pipeline(device, &draw_layout, &module, scene, it))
                .collect(),
            kernel,
        };
        client.materials = (0..scene.textures(0)).map(|it| client.material(it)).collect();
        client
    }

    fn material(&self, number: u32) -> wgpu::BindGroup {
        let view = wgpu::BindingResource::TextureView(&self.textures[number as usize]);
        group(
            &self.device,
            &self.material_layout,
            &[view, wgpu::BindingResource::Sampler(&self.sampler)],
        )
    }

    fn frame(&mut self, number: u32, size: u32) {
        if self.scene == Scene::Bindless {
            for (place, texture) in replacements(number) {
                self.materials[place as usize] = self.material(texture);
            }
        }
        match self.scene {
            Scene::Submits => (0..size).for_each(|_| self.submit(|it| self.pass(it, 1))),
            Scene::Passes | Scene::Resolves => {
                self.submit(|it| (0..size).for_each(|_| self.pass(it, 1)))
            }
            Scene::Dispatches => self.submit(|it| self.dispatches(it, size)),
            _ => self.submit(|it| self.pass(it, size)),
        }
    }

    fn submit(&self, encode: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encode(&mut encoder);
        self.queue.submit([encoder.finish()]);
        self.device.poll(wgpu::PollType::wait_indefinitely()).expect("the device lives");
    }

    fn dispatches(&self, encoder: &mut wgpu::CommandEncoder, count: u32) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        self.kernel.iter().for_each(|kernel| pass.set_pipeline(kernel));
        for number in 0..count {
            pass.set_bind_group(0, &self.objects, &[number * UNIFORM_STRIDE]);
            pass.dispatch_workgroups(1, 1, 1);
        }
    }

    fn pass(&self, encoder: &mut wgpu::CommandEncoder, draws: u32) {
        let [color, depth] = &self.targets;
        let store =
            if self.resolved.is_some() { wgpu::StoreOp::Discard } else { wgpu::StoreOp::Store };
        let cleared = wgpu::Operations { load: wgpu::LoadOp::Clear(1.0), store };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: color,
                depth_slice: None,
                resolve_target: self.resolved.as_ref(),
                ops: wgpu::Operations { store, ..Default::default() },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: depth,
                depth_ops: Some(cleared),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        self.bind(&mut pass, Changes::FIRST);
        if self.scene == Scene::Indirect {
            return pass.multi_draw_indexed_indirect(&self.meshes, 0, draws);
        }
        for draw in 0..draws {
            self.bind(&mut pass, self.scene.changes(draw));
            pass.draw_indexed(0..6, 0, 0..1);
        }
    }

    fn bind(&self, pass: &mut wgpu::RenderPass, changes: Changes) {
        if let Some(number) = changes.pipeline {
            pass.set_pipeline(&self.pipelines[number as usize]);
        }
        match changes.material {
            Some(number) if self.scene == Scene::FreshSets => {
                pass.set_bind_group(1, &self.material(number), &[])
            }
            Some(number) => pass.set_bind_group(1, &self.materials[number as usize], &[]),
            None => {}
        }
        if let Some(number) = changes.mesh {
            let (start, end) = (u64::from(number) * MESH_SIZE, u64::from(number + 1) * MESH_SIZE);
            pass.set_vertex_buffer(0, self.meshes.slice(start..end));
            pass.set_index_buffer(
                self.meshes.slice(start + MESH_SIZE / 2..end),
                wgpu::IndexFormat::Uint16,
            );
        }
        if let Some(offset) = changes.offset {
            pass.set_bind_group(0, &self.objects, &[offset]);
        }
        if let Some(value) = changes.pushed {
            pass.set_immediates(0, bytemuck::bytes_of(&[value; 16]));
        }
        if let Some(width) = changes.scissor {
            pass.set_scissor_rect(0, 0, width, SIDE);
        }
    }
}

fn texture(
    device: &wgpu::Device,
    format: TextureFormat,
    side: u32,
    sample_count: u32,
) -> wgpu::TextureView {
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: side, height: side, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    device.create_texture(&descriptor).create_view(&Default::default())
}

fn group_layout(
    device: &wgpu::Device,
    types: &[(ShaderStages, BindingType)],
) -> wgpu::BindGroupLayout {
    let entry = |(binding, &(visibility, ty))| wgpu::BindGroupLayoutEntry {
        binding,
        visibility,
        ty,
        count: None,
    };
    let entries = &Vec::from_iter((0..).zip(types).map(entry));
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries })
}

fn group(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    resources: &[wgpu::BindingResource],
) -> wgpu::BindGroup {
    let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
    let entries = &Vec::from_iter((0..).zip(resources.iter().cloned()).map(entry));
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries })
}

fn pipeline(
    device: &wgpu::Device,
    layout: &wgpu::PipelineLayout,
    module: &wgpu::ShaderModule,
    scene: Scene,
    number: u32,
) -> wgpu::RenderPipeline {
    let vertices = wgpu::VertexBufferLayout {
        array_stride: 16,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x4],
    };
    let topology = match scene {
        Scene::Lines => wgpu::PrimitiveTopology::LineList,
        _ => wgpu::PrimitiveTopology::TriangleList,
    };
    let (tint, state) = match scene {
        Scene::Dynamic => (0, DrawState::numbered(number)),
        _ => (number, DrawState::default()),
    };
    let constants = &[("tint", tint.into())];
    let cull_mode = state.culls.then_some(wgpu::Face::Back);
    let blend = state.blends.then_some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: Some(layout),
        vertex: wgpu::VertexState {
            module,
            entry_point: Some(if scene == Scene::Pushes { "place_pushed" } else { "place" }),
            compilation_options: Default::default(),
            buffers: &[Some(vertices)],
        },
        primitive: wgpu::PrimitiveState { topology, cull_mode, ..Default::default() },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: TextureFormat::Depth32Float,
            depth_write_enabled: Some(!state.keeps_depth),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: wgpu::MultisampleState { count: scene.samples(), ..Default::default() },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(if scene == Scene::Storing { "store" } else { "paint" }),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants,
                ..Default::default()
            },
            targets: &[Some(wgpu::ColorTargetState { blend, ..TextureFormat::Rgba8Unorm.into() })],
        }),
        multiview_mask: None,
        cache: None,
    })
}
