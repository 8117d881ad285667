//! The driver's own bind groups: its uniforms in group 0 and its geometry buffers in group 3.

use super::bindings::{BoundGroup, Group};
use super::{Batch, GpuRange, GpuSlice, ResourceCache};
use crate::Result;
use crate::host::Gpu;
use crate::object::Memory;
use crate::shader::Scalar;
use crate::shader::entry::{FIRST_COLOR_BINDING, SavedFragments, Uniforms};
use crate::state::MAX_COLOR_ATTACHMENTS;
use smallvec::smallvec;
use std::rc::Rc;
use std::sync::Arc;
use wgpu::TextureViewDimension::{D2, D2Array};
use wgpu::{BufferBindingType, ShaderStages, TextureAspect};

pub const UNIFORMS_GROUP: u32 = 0;
pub const GEOMETRY_GROUP: u32 = 3;

/// Who uses a geometry group, which decides its layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GeometryUser {
    /// Writes the plan.
    Kernel,
    /// Its fragment stage may have the representative test's claims or else read the saved vertices,
    /// and have aspects to test against, colours to combine with and saved fragments.
    Draw {
        claims: bool,
        spills: bool,
        depth: bool,
        stencil: bool,
        /// Each with whether it has a layer for each sample.
        colors: [Option<(Scalar, bool)>; MAX_COLOR_ATTACHMENTS],
        saved: Option<SavedFragments>,
        multisampled: bool,
    },
}

impl GeometryUser {
    fn has_claims(self) -> bool {
        matches!(self, Self::Draw { claims: true, .. })
    }

    fn saved(self) -> Option<SavedFragments> {
        if let Self::Draw { saved, .. } = self { saved } else { None }
    }

    /// The binding, aspect and type of each copy of an attachment, and whether it is an array.
    fn textures(self) -> Vec<(u32, TextureAspect, (Scalar, bool))> {
        let Self::Draw { depth, stencil, colors, .. } = self else { return Vec::new() };
        let tested = [
            depth.then_some((4, TextureAspect::DepthOnly, (Scalar::Float, false))),
            stencil.then_some((5, TextureAspect::StencilOnly, (Scalar::Uint, false))),
        ];
        let colors = (FIRST_COLOR_BINDING..)
            .zip(colors)
            .map(|(binding, it)| Some((binding, TextureAspect::All, it?)));
        tested.into_iter().chain(colors).flatten().collect()
    }
}

/// What a geometry group holds, in binding order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct GeometryRanges {
    pub vertices: Option<GpuRange>,
    pub indices: Option<GpuRange>,
    pub plan: Option<GpuRange>,
    pub claims: Option<GpuRange>,
    pub tests: Option<wgpu::Texture>,
    /// By attachment.
    pub colors: Vec<Option<wgpu::TextureView>>,
    pub saved_fragments: Option<GpuRange>,
}

#[derive(Default)]
pub struct DriverGroups {
    uniforms: ResourceCache<(wgpu::Buffer, Option<wgpu::Buffer>), Rc<Group>, 256>,
    geometry: ResourceCache<(GeometryUser, GeometryRanges), Rc<Group>, 4096>,
    /// Bound where a draw has no such buffer.
    unused: Option<GpuRange>,
}

impl DriverGroups {
    /// Group 0 with `bytes` for both stages, as a draw's kernels take it.
    pub fn kernel_uniforms(&mut self, batch: &mut Batch, bytes: &[u8]) -> Result<BoundGroup> {
        let place = batch.constant_slice(bytes)?;
        self.uniforms(&batch.gpu, &place, Some(&place))
    }

    /// Group 0, for the uniforms of the vertex or compute stage and those of the fragment stage.
    pub fn uniforms(
        &mut self,
        gpu: &Gpu,
        first: &GpuSlice,
        fragment: Option<&GpuSlice>,
    ) -> Result<BoundGroup> {
        let stages = || std::iter::once(first).chain(fragment);
        let buffer = |place: &GpuSlice| wgpu::Buffer::clone(&place.buffer);
        let group =
            self.uniforms.get_or_create(&(buffer(first), fragment.map(buffer)), [], || {
                Ok(uniforms_group(gpu, &Vec::from_iter(stages().map(buffer))))
            })?;
        Ok(BoundGroup { group, offsets: stages().map(|range| range.offset as u32).collect() })
    }

    /// Group 3. `memories` are those that `ranges` may lie in.
    pub fn geometry<'a>(
        &mut self,
        batch: &Batch,
        user: GeometryUser,
        ranges: &GeometryRanges,
        memories: impl Iterator<Item = &'a Arc<Memory>>,
    ) -> Result<BoundGroup> {
        let gpu = &batch.gpu;
        let unused = self.unused.get_or_insert_with(|| unused_buffer(gpu));
        let owners = memories.map(|memory| &memory.lifetime);
        let group = self.geometry.get_or_create(&(user, ranges.clone()), owners, || {
            let read = [&ranges.vertices, &ranges.indices, &ranges.plan];
            let mut buffers = read.map(|range| range.as_ref().unwrap_or(unused)).to_vec();
            buffers.extend(ranges.claims.iter().filter(|_| user.has_claims()));
            let saved = user.saved().and(ranges.saved_fragments.as_ref());
            let buffers = (0..).zip(buffers).chain(saved.map(|it| (SavedFragments::BINDING, it)));
            let views = user.textures().into_iter().filter_map(|(binding, aspect, _)| {
                if let Some(slot) = binding.checked_sub(FIRST_COLOR_BINDING) {
                    return Some((binding, ranges.colors.get(slot as usize)?.clone()?));
                }
                let usage = Some(wgpu::TextureUsages::TEXTURE_BINDING);
                let descriptor =
                    wgpu::TextureViewDescriptor { aspect, usage, ..Default::default() };
                Some((binding, ranges.tests.as_ref()?.create_view(&descriptor)))
            });
            Ok(create_group(gpu, &geometry_layout(gpu, user), buffers, &Vec::from_iter(views)))
        })?;
        Ok(BoundGroup { group, offsets: smallvec![] })
    }

    pub fn trim(&mut self) {
        self.uniforms.trim();
        self.geometry.trim();
    }
}

/// Group 0, with a buffer for the vertex or compute stage, and perhaps one for the fragment stage.
pub fn uniforms_group(gpu: &Gpu, buffers: &[wgpu::Buffer]) -> Rc<Group> {
    let size = Uniforms::BINDING_SIZE as u64;
    let windows =
        Vec::from_iter(buffers.iter().map(|it| GpuRange { buffer: it.clone(), offset: 0, size }));
    create_group(gpu, &uniforms_layout(gpu, buffers.len() > 1), (0..).zip(&windows), &[])
}

/// The groups of a kernel that runs for a draw, each at its position.
pub fn kernel_groups<'a>(
    uniforms: Option<&'a BoundGroup>,
    resources: Option<&'a BoundGroup>,
    geometry: &'a BoundGroup,
) -> [Option<&'a BoundGroup>; 4] {
    [uniforms, None, resources, Some(geometry)]
}

/// A pipeline layout from the application's groups and the driver's.
pub fn pipeline_layout(
    gpu: &Gpu,
    fragment_uniforms: bool,
    resources: [Option<&wgpu::BindGroupLayout>; 2],
    geometry: Option<GeometryUser>,
    immediate_size: u32,
) -> wgpu::PipelineLayout {
    let uniforms = uniforms_layout(gpu, fragment_uniforms);
    let geometry = geometry.map(|user| geometry_layout(gpu, user));
    let groups = [Some(&uniforms), resources[0], resources[1], geometry.as_ref()];
    let used = groups.iter().rposition(Option::is_some).unwrap_or(0) + 1;
    gpu.pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &groups[..used],
        immediate_size,
    })
}

fn uniforms_layout(gpu: &Gpu, fragment: bool) -> wgpu::BindGroupLayout {
    let stages = [ShaderStages::VERTEX | ShaderStages::COMPUTE, ShaderStages::FRAGMENT];
    let bindings = stages.map(|stages| (stages, BufferBindingType::Uniform));
    create_layout(gpu, &bindings[..1 + usize::from(fragment)], [])
}

fn geometry_layout(gpu: &Gpu, user: GeometryUser) -> wgpu::BindGroupLayout {
    let kernel = user == GeometryUser::Kernel;
    let stage = if kernel { ShaderStages::COMPUTE } else { ShaderStages::VERTEX };
    let storage = |read_only| BufferBindingType::Storage { read_only };
    let spills = matches!(user, GeometryUser::Draw { spills: true, .. });
    let bindings = [
        (if spills { ShaderStages::VERTEX_FRAGMENT } else { stage }, storage(true)),
        (stage, storage(true)),
        (stage, storage(!kernel)),
        (ShaderStages::FRAGMENT, storage(false)),
    ];
    let textures = user.textures().into_iter().map(|(binding, _, (scalar, is_array))| {
        let ty = wgpu::BindingType::Texture {
            sample_type: super::meta::load_type(scalar),
            view_dimension: if is_array { D2Array } else { D2 },
            multisampled: !is_array
                && matches!(user, GeometryUser::Draw { multisampled: true, .. }),
        };
        wgpu::BindGroupLayoutEntry { binding, visibility: ShaderStages::FRAGMENT, ty, count: None }
    });
    let saved = user.saved().map(|saved| {
        let ty = storage(saved == SavedFragments::Load);
        buffer_entry(SavedFragments::BINDING, ShaderStages::FRAGMENT, ty)
    });
    create_layout(gpu, &bindings[..if user.has_claims() { 4 } else { 3 }], textures.chain(saved))
}

fn create_layout(
    gpu: &Gpu,
    buffers: &[(ShaderStages, BufferBindingType)],
    others: impl IntoIterator<Item = wgpu::BindGroupLayoutEntry>,
) -> wgpu::BindGroupLayout {
    let entry = |(binding, &(visibility, ty))| buffer_entry(binding, visibility, ty);
    let entries: Vec<_> = (0..).zip(buffers).map(entry).chain(others).collect();
    let descriptor = wgpu::BindGroupLayoutDescriptor { label: Some("driver"), entries: &entries };
    gpu.device.create_bind_group_layout(&descriptor)
}

fn buffer_entry(
    binding: u32,
    visibility: ShaderStages,
    ty: BufferBindingType,
) -> wgpu::BindGroupLayoutEntry {
    let uniform = ty == BufferBindingType::Uniform;
    let least = if uniform { Uniforms::BINDING_SIZE as u64 } else { 4 };
    let min_binding_size = wgpu::BufferSize::new(least);
    let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: uniform, min_binding_size };
    wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }
}

fn create_group<'a>(
    gpu: &Gpu,
    layout: &wgpu::BindGroupLayout,
    ranges: impl Iterator<Item = (u32, &'a GpuRange)>,
    views: &[(u32, wgpu::TextureView)],
) -> Rc<Group> {
    let buffers = ranges.map(|(binding, range)| (binding, range.binding()));
    let views =
        views.iter().map(|(binding, view)| (*binding, wgpu::BindingResource::TextureView(view)));
    let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
    let entries: Vec<_> = buffers.chain(views).map(entry).collect();
    let descriptor = wgpu::BindGroupDescriptor { label: Some("driver"), layout, entries: &entries };
    Rc::new(gpu.bind_group(&descriptor).into())
}

fn unused_buffer(gpu: &Gpu) -> GpuRange {
    // Large enough for a plan's header, which leaves it with no entries.
    let size = 16;
    let buffer = gpu.device.create_buffer(&wgpu::BufferDescriptor {
        label: Some("unused"),
        size,
        usage: wgpu::BufferUsages::STORAGE,
        mapped_at_creation: false,
    });
    GpuRange { buffer, offset: 0, size }
}

/// Appends `VowUniforms` as far as the end of the `pushed` constants.
#[inline]
pub fn append_uniforms(bytes: &mut Vec<u8>, uniforms: &Uniforms, pushed: &[u8]) {
    bytes.extend_from_slice(bytemuck::bytes_of(uniforms));
    bytes.extend_from_slice(pushed);
}
