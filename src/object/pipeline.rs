//! Graphics pipelines. A compute pipeline is just its [`Shader`].

use super::Shader;
use crate::shader::{BuiltIns, PerStage, Stage};
use crate::state::{GraphicsState, Setting};
use crate::{Error, Result};
use ash::vk;
use parking_lot::Mutex;
use std::sync::Arc;

/// The shaders of a draw, of which only the vertex stage's is sure to exist.
#[derive(Clone, Debug)]
pub struct GraphicsShaders(Arc<Linked>);

/// With what each draw asks, so that it need not visit every shader.
#[derive(Debug)]
struct Linked {
    stages: PerStage<Option<Arc<Shader>>>,
    reads_push_constants: PerStage<bool>,
    has_open_arrays: bool,
    is_on_demand: bool,
    signatures: PerStage<u128>,
}

impl GraphicsShaders {
    pub fn new(stages: PerStage<Option<Arc<Shader>>>) -> Result<Self> {
        let has = |stage| stages[stage].is_some();
        if !has(Stage::Vertex) {
            return Err(Error::invalid("there is no vertex shader to draw with"));
        }
        if has(Stage::TessellationControl) != has(Stage::TessellationEvaluation) {
            return Err(Error::invalid("one tessellation shader comes without the other"));
        }
        Ok(Self::link(stages))
    }

    fn link(stages: PerStage<Option<Arc<Shader>>>) -> Self {
        let is =
            |stage: Stage, test: fn(&Shader) -> bool| stages[stage].as_deref().is_some_and(test);
        let reads_push_constants = PerStage::from_fn(|stage| {
            is(stage, |it| {
                it.interface().push_constant_size > 0 || !it.interface().pushed_indices.is_empty()
            })
        });
        let has_open_arrays = Stage::GRAPHICS.iter().any(|&it| is(it, Shader::has_open_arrays));
        let is_on_demand = Stage::GRAPHICS.iter().any(|&it| is(it, Shader::is_on_demand));
        let signatures =
            PerStage::from_fn(|stage| stages[stage].as_ref().map_or(0, |it| it.signature()));
        Self(Arc::new(Linked {
            stages,
            reads_push_constants,
            has_open_arrays,
            is_on_demand,
            signatures,
        }))
    }

    pub fn reads_push_constants(&self, stage: Stage) -> bool {
        self.0.reads_push_constants[stage]
    }

    pub fn reads_draw_parameters(&self) -> bool {
        self.vertex().interface().built_ins.contains(BuiltIns::DRAW_PARAMETERS)
    }

    pub fn has_open_arrays(&self) -> bool {
        self.0.has_open_arrays
    }

    pub fn is_on_demand(&self) -> bool {
        self.0.is_on_demand
    }

    pub fn has_interface_of(&self, other: &Self, stage: Stage) -> bool {
        self.0.signatures[stage] == other.0.signatures[stage]
    }

    pub fn have_interfaces_of(&self, other: &Self) -> bool {
        self.0.signatures == other.0.signatures
    }

    /// Whether both are clones of one value, which is cheaper to tell than whether they are equal.
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn stages(&self) -> &PerStage<Option<Arc<Shader>>> {
        &self.0.stages
    }

    pub fn get(&self, stage: Stage) -> Option<&Shader> {
        self.0.stages[stage].as_deref()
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
        Self::link(stages)
    }

    /// The same stages, each put through `change`.
    pub fn map(&self, change: impl Fn(&Arc<Shader>) -> Arc<Shader>) -> Self {
        Self::link(PerStage::from_fn(|stage| self.0.stages[stage].as_ref().map(&change)))
    }

    pub fn has_primitive_stages(&self) -> bool {
        self.0.stages[Stage::Geometry].is_some()
            || self.0.stages[Stage::TessellationEvaluation].is_some()
    }

    /// The stages that have a shader.
    pub fn iter(&self) -> impl Iterator<Item = (Stage, &Shader)> {
        self.0.stages.iter().filter_map(|(stage, shader)| Some((stage, shader.as_deref()?)))
    }
}

impl PartialEq for GraphicsShaders {
    fn eq(&self, other: &Self) -> bool {
        let id = |shaders: &Self, stage| shaders.get(stage).map(|shader| shader.id);
        self.is_same_as(other)
            || Stage::GRAPHICS.into_iter().all(|stage| id(self, stage) == id(other, stage))
    }
}

/// Shaders, and the settings that binding them makes.
#[derive(Debug)]
pub struct GraphicsPipeline {
    pub shaders: GraphicsShaders,
    /// Every static state that the pipeline does not ignore, defaults of absent structures too.
    settings: Vec<Setting>,
    sets_scissor: bool,
    /// The state before and after it was last bound.
    last_binding: Mutex<Option<[Arc<GraphicsState>; 2]>>,
}

impl GraphicsPipeline {
    pub fn new(shaders: GraphicsShaders, settings: Vec<Setting>) -> Self {
        let sets_scissor = settings.iter().any(|it| matches!(it, Setting::Scissor(0, _)));
        Self { shaders, settings, sets_scissor, last_binding: Mutex::default() }
    }

    pub fn sets_scissor(&self) -> bool {
        self.sets_scissor
    }

    /// Makes its settings. Frames repeat themselves, so this usually gives the very block that it
    /// gave last time, which lowering then knows by its address.
    pub fn apply(&self, state: &mut Arc<GraphicsState>) {
        let apply_each = |state: &mut _| self.settings.iter().for_each(|it| it.apply(state));
        // Threads that record at once do not wait for each other.
        let Some(mut last) = self.last_binding.try_lock() else { return apply_each(state) };
        match &*last {
            Some([_, after]) if Arc::ptr_eq(after, state) => {}
            Some([before, after]) if Arc::ptr_eq(before, state) => state.clone_from(after),
            _ => {
                let before = state.clone();
                apply_each(state);
                if let Some([_, after]) = last.take()
                    && !Arc::ptr_eq(&before, state)
                    && after == *state
                {
                    *state = after;
                }
                *last = Some([before, state.clone()]);
            }
        }
    }
}

/// The formats that a pipeline will draw into; `UNDEFINED` where there is no attachment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AttachmentFormats {
    pub colors: Vec<vk::Format>,
    pub depth: vk::Format,
    pub stencil: vk::Format,
}
