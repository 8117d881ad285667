//! The driver's own bind groups: its uniforms in group 0 and its geometry buffers in group 3.

use super::bindings::BoundGroup;
use super::{Batch, Cache, GpuRange};
use crate::Result;
use crate::host::Gpu;
use crate::object::Memory;
use crate::shader::entry::Uniforms;
use smallvec::smallvec;
use std::sync::{Arc, Weak};
use wgpu::{BufferBindingType, ShaderStages};

pub const UNIFORMS_GROUP: u32 = 0;
pub const GEOMETRY_GROUP: u32 = 3;

/// Who uses a geometry group, which decides its layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GeometryUser {
    /// Writes the plan.
    Kernel,
    Draw,
    /// Also has the representative fragment test's claims.
    ClaimingDraw,
}

/// The buffers of a geometry group, in binding order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct GeometryRanges {
    pub vertices: Option<GpuRange>,
    pub indices: Option<GpuRange>,
    pub plan: Option<GpuRange>,
    pub claims: Option<GpuRange>,
}

/// A geometry group, and the memory that it would otherwise keep alive.
type CachedGeometry = (wgpu::BindGroup, Arc<[Weak<Memory>]>);

#[derive(Default)]
pub struct DriverGroups {
    uniforms: Cache<[wgpu::Buffer; 2], wgpu::BindGroup, 64>,
    geometry: Cache<(GeometryUser, GeometryRanges), CachedGeometry, 4096>,
    /// Bound where a draw has no such buffer.
    unused: Option<GpuRange>,
}

impl DriverGroups {
    /// Group 0, for the uniforms of the vertex or compute stage and those of the fragment stage.
    pub fn uniforms(&mut self, gpu: &Gpu, stages: [&GpuRange; 2]) -> Result<BoundGroup> {
        let group =
            self.uniforms.get_or_create(&stages.map(|range| range.buffer.clone()), || {
                let size = Uniforms::BINDING_SIZE as u64;
                let windows = stages.map(|range| GpuRange { offset: 0, size, ..range.clone() });
                Ok(create_group(gpu, &uniforms_layout(gpu), &windows.each_ref()))
            })?;
        Ok(BoundGroup { group, offsets: stages.iter().map(|range| range.offset as u32).collect() })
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
        let (group, _) = self.geometry.get_or_create(&(user, ranges.clone()), || {
            let read = [&ranges.vertices, &ranges.indices, &ranges.plan];
            let mut buffers = read.map(|range| range.as_ref().unwrap_or(unused)).to_vec();
            buffers.extend(ranges.claims.iter().filter(|_| user == GeometryUser::ClaimingDraw));
            let group = create_group(gpu, &geometry_layout(gpu, user), &buffers);
            Ok((group, memories.map(Arc::downgrade).collect()))
        })?;
        Ok(BoundGroup { group, offsets: smallvec![] })
    }

    pub fn trim(&mut self) {
        self.geometry.retain(|_, (_, memories)| memories.iter().all(|m| m.strong_count() > 0));
    }
}

/// A pipeline layout from the application's groups and the driver's.
pub fn pipeline_layout(
    gpu: &Gpu,
    resources: [Option<&wgpu::BindGroupLayout>; 2],
    geometry: Option<GeometryUser>,
) -> wgpu::PipelineLayout {
    let uniforms = uniforms_layout(gpu);
    let geometry = geometry.map(|user| geometry_layout(gpu, user));
    let groups = [Some(&uniforms), resources[0], resources[1], geometry.as_ref()];
    let used = groups.iter().rposition(Option::is_some).unwrap_or(0) + 1;
    gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &groups[..used],
        immediate_size: 0,
    })
}

fn uniforms_layout(gpu: &Gpu) -> wgpu::BindGroupLayout {
    let stages = [ShaderStages::VERTEX | ShaderStages::COMPUTE, ShaderStages::FRAGMENT];
    create_layout(gpu, &stages.map(|stages| (stages, BufferBindingType::Uniform)))
}

fn geometry_layout(gpu: &Gpu, user: GeometryUser) -> wgpu::BindGroupLayout {
    let kernel = user == GeometryUser::Kernel;
    let stage = if kernel { ShaderStages::COMPUTE } else { ShaderStages::VERTEX };
    let storage = |read_only| BufferBindingType::Storage { read_only };
    let bindings = [
        (stage, storage(true)),
        (stage, storage(true)),
        (stage, storage(!kernel)),
        (ShaderStages::FRAGMENT, storage(false)),
    ];
    create_layout(gpu, &bindings[..if user == GeometryUser::ClaimingDraw { 4 } else { 3 }])
}

fn create_layout(
    gpu: &Gpu,
    buffers: &[(ShaderStages, BufferBindingType)],
) -> wgpu::BindGroupLayout {
    let entry = |(binding, &(visibility, ty))| {
        let uniform = ty == BufferBindingType::Uniform;
        let least = if uniform { Uniforms::BINDING_SIZE as u64 } else { 4 };
        let min_binding_size = wgpu::BufferSize::new(least);
        let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: uniform, min_binding_size };
        wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }
    };
    let entries: Vec<_> = (0..).zip(buffers).map(entry).collect();
    let descriptor = wgpu::BindGroupLayoutDescriptor { label: Some("driver"), entries: &entries };
    gpu.device.create_bind_group_layout(&descriptor)
}

fn create_group(
    gpu: &Gpu,
    layout: &wgpu::BindGroupLayout,
    ranges: &[&GpuRange],
) -> wgpu::BindGroup {
    let entries: Vec<_> = (0..)
        .zip(ranges)
        .map(|(binding, range)| wgpu::BindGroupEntry { binding, resource: range.binding() })
        .collect();
    gpu.bind_group(&wgpu::BindGroupDescriptor { label: Some("driver"), layout, entries: &entries })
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

/// The bytes of `VowUniforms` for one stage, as far as that stage reads them.
pub fn uniform_bytes(bytes: &mut Vec<u8>, uniforms: &Uniforms, pushed: &[u8], push_size: u32) {
    bytes.clear();
    bytes.extend_from_slice(bytemuck::bytes_of(uniforms));
    bytes.extend_from_slice(pushed);
    bytes.resize(Uniforms::ATTRIBUTES_OFFSET.min(Uniforms::PUSH_OFFSET + push_size as usize), 0);
}
