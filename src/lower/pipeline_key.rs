//! What a host render pipeline is compiled from, and found by.

use super::driver_groups::GeometryUser;
use crate::object::Id;
use crate::shader::entry::{FragmentKey, VertexKey};
use crate::state::MAX_COLOR_ATTACHMENTS;

/// All that a host render pipeline depends on, besides its vertex shader.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PipelineKey {
    pub vertex: VertexKey,
    pub fragment_shader: Option<Id>,
    pub fragment: FragmentKey,
    pub immediate_size: u32,
    pub buffers: Vec<BufferLayout>,
    pub primitive: wgpu::PrimitiveState,
    pub depth_stencil: Option<wgpu::DepthStencilState>,
    pub targets: Vec<Option<wgpu::ColorTargetState>>,
}

impl PipelineKey {
    pub fn geometry_user(&self) -> Option<GeometryUser> {
        let tests = self.fragment.repeated_tests;
        let mut colors = [None; MAX_COLOR_ATTACHMENTS];
        self.fragment
            .color_reads()
            .for_each(|it| colors[it.location as usize] = Some((it.scalar, it.is_carried())));
        let user = GeometryUser::Draw {
            claims: self.fragment.has_claims() || self.fragment.marks_tiles(),
            spills: self.fragment.linkage.spill.is_some(),
            depth: tests.is_some_and(|tests| tests.depth.is_some()),
            stencil: tests.is_some_and(|tests| tests.stencil.is_some()),
            colors,
            saved: self.fragment.saved,
            multisampled: self.fragment.samples > 1,
        };
        (self.vertex.reads_geometry() || self.fragment.marks_tiles()).then_some(user)
    }
}

/// One host vertex buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BufferLayout {
    pub stride: u32,
    pub per_instance: bool,
    pub attributes: Vec<wgpu::VertexAttribute>,
}

impl BufferLayout {
    pub fn host(&self) -> wgpu::VertexBufferLayout<'_> {
        use wgpu::VertexStepMode::{Instance, Vertex};
        wgpu::VertexBufferLayout {
            array_stride: self.stride.into(),
            step_mode: if self.per_instance { Instance } else { Vertex },
            attributes: &self.attributes,
        }
    }
}
