//! The host modules and pipelines that were made from one shader.

use super::Cache;
use super::bindings::layouts_of;
use super::deferred::Deferred;
use super::driver_groups::{GeometryUser, pipeline_layout};
use super::pipeline_key::PipelineKey;
use crate::Result;
use crate::digest::Digest;
use crate::host::{self, Gpu};
use crate::object::{GraphicsShaders, Kept, Shader};
use crate::shader::entry::{
    self, ComputeKey, ENTRY_POINT, FragmentKey, PushSource, SavedFragments, StageKey, VertexKey,
};
use crate::shader::resource::BindingKey;
use crate::shader::{Behaviour, Stage, Translation};
use parking_lot::Mutex;
use std::sync::{Arc, OnceLock};

/// A host pipeline that may still be compiling.
pub type RenderPipeline = Arc<Deferred<host::RenderPipeline>>;

/// A shader's caches. A render pipeline belongs to its vertex shader.
#[derive(Default)]
struct Variants {
    render: Mutex<Cache<PipelineKey, RenderPipeline, 512>>,
    compute: Mutex<Cache<ComputeKey, host::ComputePipeline, 64>>,
    vertex_kernels: Mutex<Cache<(VertexKernel, VertexKey), host::ComputePipeline, 32>>,
    stage_kernels: Mutex<Cache<StageKey, host::ComputePipeline, 32>>,
    reader: OnceLock<Arc<Shader>>,
    saver_and_loader: OnceLock<[Arc<Shader>; 2]>,
}

impl Kept for Variants {}

/// The host modules of all shaders with one source.
#[derive(Default)]
struct Modules(Mutex<Cache<ModuleKey, Arc<OnceLock<Result<wgpu::ShaderModule>>>, 32>>);

impl Kept for Modules {}

#[derive(Clone, PartialEq, Eq, Hash)]
enum ModuleKey {
    Vertex(VertexKey),
    /// A vertex shader also keeps these, for draws that have no fragment shader.
    Fragment(FragmentKey),
}

/// What a vertex shader does when it runs as a kernel.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum VertexKernel {
    /// Measures stippled segments.
    Measure,
    /// Makes its stores, and saves its outputs.
    Store,
}

/// The layout of a shader's resources, or `None` if it has none.
fn resource_layout(
    gpu: &Gpu,
    shader: &Shader,
    binding_key: &BindingKey,
) -> Result<Option<wgpu::BindGroupLayout>> {
    if shader.interface().resources.is_empty() {
        return Ok(None);
    }
    let layout = layouts_of(shader).get(gpu, shader.interface(), binding_key)?;
    Ok(Some(layout.host(gpu, shader.interface())?.clone()))
}

pub fn compute_pipeline(
    gpu: &Gpu,
    shader: &Shader,
    key: &ComputeKey,
) -> Result<host::ComputePipeline> {
    shader.variants.get::<Variants>().compute.lock().get_or_create(key, || {
        let wgsl = entry::compute(&gpu.abilities, &shader.translation, key)?;
        kernel(gpu, "compute", &wgsl, shader, (&key.binding_key, key.push_source), None)
    })
}

pub fn vertex_kernel(
    gpu: &Gpu,
    shader: &Shader,
    job: VertexKernel,
    key: &VertexKey,
) -> Result<host::ComputePipeline> {
    shader.variants.get::<Variants>().vertex_kernels.lock().get_or_create(
        &(job, key.clone()),
        || {
            let (abilities, translation) = (&gpu.abilities, &shader.translation);
            let (label, wgsl) = match job {
                VertexKernel::Measure => {
                    ("measure", entry::measure_kernel(abilities, translation, key)?)
                }
                VertexKernel::Store => ("store", entry::store_kernel(abilities, translation, key)?),
            };
            kernel(
                gpu,
                label,
                &wgsl,
                shader,
                (&key.binding_key, PushSource::Uniforms),
                Some(GeometryUser::Kernel),
            )
        },
    )
}

/// A control, evaluation or geometry shader.
pub fn stage_kernel(gpu: &Gpu, shader: &Shader, key: &StageKey) -> Result<host::ComputePipeline> {
    shader.variants.get::<Variants>().stage_kernels.lock().get_or_create(key, || {
        let wgsl = entry::stage_kernel(&gpu.abilities, &shader.translation, key)?;
        let label = match shader.interface().stage {
            Stage::TessellationControl => "control",
            Stage::TessellationEvaluation => "evaluation",
            _ => "geometry",
        };
        kernel(
            gpu,
            label,
            &wgsl,
            shader,
            (&key.binding_key, PushSource::Uniforms),
            Some(GeometryUser::Kernel),
        )
    })
}

/// The vertex shader that reads back what `shader` saved as a kernel.
pub fn record_reader(shader: &Shader) -> &Arc<Shader> {
    let create = || shader.derived(entry::generated_vertices(shader.interface()));
    shader.variants.get::<Variants>().reader.get_or_init(create)
}

/// A fragment shader that saves its outputs, and the one that gives them again.
pub fn saver_and_loader(shader: &Shader) -> &[Arc<Shader>; 2] {
    shader.variants.get::<Variants>().saver_and_loader.get_or_init(|| {
        let loader = shader.derived(SavedFragments::loader(shader.interface()));
        [shader.with_behaviour(Behaviour::SAVES_OUTPUTS), loader]
    })
}

fn kernel(
    gpu: &Gpu,
    label: &str,
    wgsl: &str,
    shader: &Shader,
    (binding_key, push_source): (&BindingKey, PushSource),
    geometry: Option<GeometryUser>,
) -> Result<host::ComputePipeline> {
    let resources = resource_layout(gpu, shader, binding_key)?;
    let resources = [1, 2].map(|group| {
        resources.as_ref().filter(|_| group == shader.interface().stage.resource_group())
    });
    // A vertex kernel is given its draw's group, which has uniforms for both stages.
    let fragment_uniforms = geometry.is_some();
    // FXC refuses to read what was never written, as a patch's record may be.
    let saves_shared = shader.interface().stage == Stage::TessellationControl;
    let zeroes = shader.interface().behaviour.contains(Behaviour::ZEROES_WORKGROUP_MEMORY)
        || saves_shared && gpu.abilities.may_use_fxc();
    let compile = || {
        gpu.checked(|| {
            gpu.compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(label),
                layout: Some(&pipeline_layout(
                    gpu,
                    fragment_uniforms,
                    resources,
                    geometry,
                    push_source.immediate_size(shader.interface()),
                )),
                module: &gpu.shader_module(label, wgsl),
                entry_point: Some(ENTRY_POINT),
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: zeroes,
                    ..Default::default()
                },
                cache: shader.host_cache.as_ref(),
            })
        })
    };
    match geometry {
        Some(_) => gpu.shared_kernel(Digest::of((wgsl, shader.signature(), binding_key)), compile),
        // A compute pipeline's kernel goes when the pipeline does.
        None => compile(),
    }
}

/// The pipeline of a key. A new one is compiled when it is first asked for.
pub fn render_pipeline(
    gpu: &Arc<Gpu>,
    shaders: &GraphicsShaders,
    key: &PipelineKey,
) -> Result<RenderPipeline> {
    shaders.vertex().variants.get::<Variants>().render.lock().get_or_create(key, || {
        let (gpu, shaders, key) = (gpu.clone(), shaders.clone(), key.clone());
        let compile =
            move || compile_render_pipeline(&gpu, shaders.vertex(), shaders.fragment(), &key);
        Ok(Arc::new(Deferred::new(compile)))
    })
}

fn compile_render_pipeline(
    gpu: &Gpu,
    vertex: &Shader,
    fragment: Option<&Shader>,
    key: &PipelineKey,
) -> Result<host::RenderPipeline> {
    let fragment = fragment.filter(|_| key.fragment_shader.is_some());
    let vertex_key = ModuleKey::Vertex(key.vertex.clone());
    let vertex_module = module(gpu, vertex, "vertex", &vertex_key, || {
        entry::vertex(&gpu.abilities, &vertex.translation, &key.vertex)
    })?;
    let fragment_key = ModuleKey::Fragment(key.fragment.clone());
    let owner = fragment.unwrap_or(vertex);
    let fragment_module = module(gpu, owner, "fragment", &fragment_key, || {
        let translation = fragment.map_or(Translation::no_fragment(), |s| &s.translation);
        entry::fragment(&gpu.abilities, translation, &key.fragment)
    })?;

    let vertex_layout = resource_layout(gpu, vertex, &key.vertex.binding_key)?
        .filter(|_| !key.vertex.has_prepass());
    let fragment_layout = match fragment {
        Some(shader) => resource_layout(gpu, shader, &key.fragment.binding_key)?,
        None => None,
    };
    let resources = [fragment_layout.as_ref(), vertex_layout.as_ref()];
    let buffers: Vec<_> = key.buffers.iter().map(|buffer| Some(buffer.host())).collect();
    gpu.checked(|| {
        gpu.render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: Some(&pipeline_layout(
                gpu,
                true,
                resources,
                key.geometry_user(),
                key.immediate_size,
            )),
            vertex: wgpu::VertexState {
                module: &vertex_module,
                entry_point: Some(ENTRY_POINT),
                compilation_options: Default::default(),
                buffers: &buffers,
            },
            primitive: key.primitive,
            depth_stencil: key.depth_stencil.clone(),
            multisample: wgpu::MultisampleState {
                count: key.fragment.samples,
                mask: key.fragment.sample_mask.into(),
                alpha_to_coverage_enabled: key.fragment.host_alpha_to_coverage,
            },
            fragment: Some(wgpu::FragmentState {
                module: &fragment_module,
                entry_point: Some(ENTRY_POINT),
                compilation_options: Default::default(),
                targets: &key.targets,
            }),
            multiview_mask: None,
            cache: vertex.host_cache.as_ref().or(owner.host_cache.as_ref()),
        })
    })
}

fn module(
    gpu: &Gpu,
    owner: &Shader,
    label: &str,
    key: &ModuleKey,
    generate: impl FnOnce() -> Result<String>,
) -> Result<wgpu::ShaderModule> {
    // The cache is not locked meanwhile, so that a shader's variants compile side by side.
    let Modules(modules) = owner.modules.get();
    let cell = modules.lock().get_or_create(key, || Ok(Arc::default()))?;
    let compile = || {
        let wgsl = generate()?;
        gpu.checked(|| gpu.shader_module(label, &wgsl))
    };
    cell.get_or_init(compile).clone()
}
