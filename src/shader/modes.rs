//! The execution modes of tessellation and geometry shaders.

use serde::{Deserialize, Serialize};

/// Zero or `None` is a mode that the shader does not declare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Modes {
    pub domain: Option<Domain>,
    pub spacing: Option<Spacing>,
    pub clockwise: Option<bool>,
    pub point_mode: bool,
    /// In a control shader's patch, or the most that a geometry shader emits.
    pub output_vertices: u32,
    /// Of a geometry shader, for each primitive.
    pub invocations: u32,
    /// The vertices in each primitive that a geometry shader takes, adjacent ones included.
    pub input_vertices: u32,
    /// The vertices in each primitive that a geometry shader emits: 1, 2 or 3.
    pub emitted_vertices: u32,
    /// One more than the highest stream that a geometry shader emits to.
    pub streams: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Domain {
    Triangles,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Spacing {
    Equal,
    FractionalEven,
    FractionalOdd,
}

impl Modes {
    /// Either tessellation shader may declare what both use.
    pub fn of_tessellation(control: Self, evaluation: Self) -> Self {
        Self {
            domain: evaluation.domain.or(control.domain),
            spacing: evaluation.spacing.or(control.spacing),
            clockwise: evaluation.clockwise.or(control.clockwise),
            point_mode: evaluation.point_mode || control.point_mode,
            output_vertices: match control.output_vertices {
                0 => evaluation.output_vertices,
                declared => declared,
            },
            ..Self::default()
        }
    }

    /// The vertices in each primitive that the tessellator makes.
    pub fn tessellated_vertices(self) -> u32 {
        match self.domain {
            _ if self.point_mode => 1,
            Some(Domain::Isolines) => 2,
            _ => 3,
        }
    }

    /// The most primitives that one invocation of a geometry shader can emit to a stream.
    pub fn most_emitted(self) -> u32 {
        (self.output_vertices + 1).saturating_sub(self.emitted_vertices)
    }
}
