//! Shader stages, and collections that they index.

use serde::{Deserialize, Serialize};
use std::ops::{Index, IndexMut};

/// The graphics stages come first, in the order in which they run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Stage {
    #[default]
    Vertex,
    TessellationControl,
    TessellationEvaluation,
    Geometry,
    Fragment,
    Compute,
}

impl Stage {
    pub const GRAPHICS: [Self; 5] = [
        Self::Vertex,
        Self::TessellationControl,
        Self::TessellationEvaluation,
        Self::Geometry,
        Self::Fragment,
    ];

    /// The stages of a host pipeline.
    pub const HOST: [Self; 2] = [Self::Vertex, Self::Fragment];

    /// Whether this is one of the stages that WebGPU lacks, which always run as kernels.
    pub fn takes_primitives(self) -> bool {
        matches!(self, Self::TessellationControl | Self::TessellationEvaluation | Self::Geometry)
    }

    /// The bind group that holds the stage's descriptors. wgpu binds all groups after one that has
    /// changed again, so an object's uniforms come after its material.
    pub fn resource_group(self) -> u32 {
        if matches!(self, Self::Fragment | Self::Compute) { 1 } else { 2 }
    }
}

/// A value for each graphics stage.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PerStage<T>([T; Stage::GRAPHICS.len()]);

impl<T> PerStage<T> {
    pub fn from_fn(value: impl FnMut(Stage) -> T) -> Self {
        Self(Stage::GRAPHICS.map(value))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Stage, &T)> {
        Stage::GRAPHICS.into_iter().zip(&self.0)
    }
}

impl<T> Index<Stage> for PerStage<T> {
    type Output = T;

    fn index(&self, stage: Stage) -> &T {
        &self.0[stage as usize]
    }
}

impl<T> IndexMut<Stage> for PerStage<T> {
    fn index_mut(&mut self, stage: Stage) -> &mut T {
        &mut self.0[stage as usize]
    }
}
