//! Graphics pipelines. A compute pipeline is just its [`Shader`].

use super::Shader;
use crate::shader::{PerStage, Stage};
use crate::state::Setting;
use crate::{Error, Result};
use ash::vk;
use std::sync::Arc;

/// The shaders of a draw, of which only the vertex stage's is sure to exist.
#[derive(Clone, Debug)]
pub struct GraphicsShaders(Arc<PerStage<Option<Arc<Shader>>>>);

impl GraphicsShaders {
    pub fn new(stages: PerStage<Option<Arc<Shader>>>) -> Result<Self> {
        let has = |stage| stages[stage].is_some();
        if !has(Stage::Vertex) {
            return Err(Error::invalid("there is no vertex shader to draw with"));
        }
        if has(Stage::TessellationControl) != has(Stage::TessellationEvaluation) {
            return Err(Error::invalid("one tessellation shader comes without the other"));
        }
        Ok(Self(Arc::new(stages)))
    }

    pub fn stages(&self) -> &PerStage<Option<Arc<Shader>>> {
        &self.0
    }

    pub fn get(&self, stage: Stage) -> Option<&Shader> {
        self.0[stage].as_deref()
    }

    pub fn vertex(&self) -> &Shader {
        self.get(Stage::Vertex).expect("`new` has checked it")
    }

    pub fn fragment(&self) -> Option<&Shader> {
        self.get(Stage::Fragment)
    }

    /// The one whose vertices are captured and rasterised.
    pub fn last_before_rasterisation(&self) -> &Shader {
        let later = self.get(Stage::Geometry).or(self.get(Stage::TessellationEvaluation));
        later.unwrap_or(self.vertex())
    }

    pub fn reading_colors(&self) -> Self {
        let mut stages = self.stages().clone();
        stages[Stage::Fragment] = self.fragment().map(|it| it.reading_colors().clone());
        Self(Arc::new(stages))
    }

    /// The same stages, each put through `change`.
    pub fn map(&self, change: impl Fn(&Arc<Shader>) -> Arc<Shader>) -> Self {
        Self(Arc::new(PerStage::from_fn(|stage| self.0[stage].as_ref().map(&change))))
    }

    pub fn has_primitive_stages(&self) -> bool {
        self.0[Stage::Geometry].is_some() || self.0[Stage::TessellationEvaluation].is_some()
    }

    /// The stages that have a shader.
    pub fn iter(&self) -> impl Iterator<Item = (Stage, &Shader)> {
        self.0.iter().filter_map(|(stage, shader)| Some((stage, shader.as_deref()?)))
    }
}

impl PartialEq for GraphicsShaders {
    fn eq(&self, other: &Self) -> bool {
        let id = |shaders: &Self, stage| shaders.get(stage).map(|shader| shader.id);
        Arc::ptr_eq(&self.0, &other.0)
            || Stage::GRAPHICS.into_iter().all(|stage| id(self, stage) == id(other, stage))
    }
}

/// Shaders, and the settings that binding them makes.
#[derive(Debug)]
pub struct GraphicsPipeline {
    pub shaders: GraphicsShaders,
    /// Every static state that the pipeline does not ignore, defaults of absent structures too.
    pub settings: Vec<Setting>,
}

/// The formats that a pipeline will draw into; `UNDEFINED` where there is no attachment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AttachmentFormats {
    pub colors: Vec<vk::Format>,
    pub depth: vk::Format,
    pub stencil: vk::Format,
}
