//! What a draw's topology and rasterisation state make of its primitives.

use crate::shader::entry::{Assembly, DrawFlags, LineMode, Shape};
use crate::shader::{Behaviour, BuiltIns, Interface};
use crate::state::GraphicsState;
use crate::{Error, Result};
use ash::vk::{self, PrimitiveTopology as Topology};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Primitives {
    pub topology: Topology,
    pub assembly: Assembly,
    /// How many vertices on from one primitive the next one starts.
    pub step: u32,
}

impl Primitives {
    pub fn new(state: &GraphicsState) -> Result<Self> {
        let topology = state.topology;
        let (vertices, step) = match topology {
            Topology::POINT_LIST => (1, 1),
            Topology::LINE_LIST => (2, 2),
            Topology::LINE_STRIP => (2, 1),
            Topology::TRIANGLE_LIST => (3, 3),
            Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => (3, 1),
            other => return Err(Error::unsupported(format!("topology {other:?} is not offered"))),
        };
        let line = Shape::Line(match state.line_mode {
            vk::LineRasterizationModeEXT::BRESENHAM => LineMode::Bresenham,
            vk::LineRasterizationModeEXT::RECTANGULAR_SMOOTH => LineMode::Smooth,
            _ => LineMode::Rectangular,
        });
        let shape = match (vertices, state.polygon_mode) {
            (1, _) | (3, vk::PolygonMode::POINT) => Shape::Point,
            (2, _) | (3, vk::PolygonMode::LINE) => line,
            _ => Shape::Triangle,
        };
        Ok(Self { topology, assembly: Assembly { vertices, shape }, step })
    }

    /// Leaves points to the host if the shaders need neither their size nor their coordinates.
    pub fn shaded_by(mut self, vertex: &Interface, fragment: Option<&Interface>) -> Self {
        let needs_square = vertex.behaviour.contains(Behaviour::SIZES_POINTS)
            || fragment.is_some_and(|shader| shader.built_ins.contains(BuiltIns::POINT_COORD));
        if self.topology == Topology::POINT_LIST && !needs_square {
            self.assembly.shape = Shape::Pixel;
        }
        self
    }

    pub fn are_polygons(self) -> bool {
        self.assembly.vertices == 3
    }

    pub fn are_lines(self) -> bool {
        matches!(self.assembly.shape, Shape::Line(_))
    }

    /// Strips and fans, the topologies that can restart.
    pub fn are_connected(self) -> bool {
        self.step < self.assembly.vertices
    }

    /// How many primitives `vertices` make, counting those that a restart breaks.
    pub fn count(self, vertices: u32) -> u32 {
        vertices.checked_sub(self.assembly.vertices).map_or(0, |rest| rest / self.step + 1)
    }

    pub fn flags(self) -> DrawFlags {
        match self.topology {
            Topology::TRIANGLE_STRIP => DrawFlags::TRIANGLE_STRIP,
            Topology::TRIANGLE_FAN => DrawFlags::TRIANGLE_FAN,
            _ => DrawFlags::empty(),
        }
    }

    /// The host's topology, where it rasterises these primitives as Vulkan says.
    pub fn host(self) -> Option<wgpu::PrimitiveTopology> {
        match (self.topology, self.assembly.shape) {
            (_, Shape::Pixel) => Some(wgpu::PrimitiveTopology::PointList),
            (Topology::TRIANGLE_LIST, Shape::Triangle) => {
                Some(wgpu::PrimitiveTopology::TriangleList)
            }
            (Topology::TRIANGLE_STRIP, Shape::Triangle) => {
                Some(wgpu::PrimitiveTopology::TriangleStrip)
            }
            _ => None,
        }
    }
}
