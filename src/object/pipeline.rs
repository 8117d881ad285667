//! Graphics pipelines. A compute pipeline is just its [`Shader`].

use super::{Id, Shader};
use crate::shader::{Behaviour, BuiltIns, PerStage, Stage};
use crate::state::{MissingModes, Setting, StaticState};
use crate::{Error, Result};
use ash::vk;
use std::sync::Arc;

bitflags::bitflags! {
    /// The uncommon things that a draw's shaders or state do, so that most need no closer look.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct DrawTraits: u16 {
        const PRIMITIVE_STAGES = 1;
        const CHOOSES_LAYER = 1 << 1;
        const OPEN_ARRAYS = 1 << 2;
        const ADDRESSES = 1 << 3;
        const ON_DEMAND = 1 << 4;
        const DRAW_PARAMETERS = 1 << 5;
        const VERTEX_STORES = 1 << 6;
        /// The fragment shader can see what it stores.
        const SEES_STORES = 1 << 7;
        const DUAL_SOURCE = 1 << 8;
        const LOGIC_OP = 1 << 9;
        const DEPTH_BIAS = 1 << 10;
        const PUSH_CONSTANTS = 1 << 11;
    }
}

impl DrawTraits {
    /// What a draw may do once `setting` has been made.
    #[inline]
    pub fn of_setting(setting: &Setting) -> Self {
        match *setting {
            Setting::LogicOpEnable(true) => Self::LOGIC_OP,
            Setting::DepthBiasEnable(true) => Self::DEPTH_BIAS,
            Setting::BlendEquation { color, alpha, .. }
                if [color.source, color.destination, alpha.source, alpha.destination]
                    .iter()
                    .any(|&factor| factor >= vk::BlendFactor::SRC1_COLOR) =>
            {
                Self::DUAL_SOURCE
            }
            _ => Self::empty(),
        }
    }
}

/// The shaders of a draw, of which only the vertex stage's is sure to exist.
#[derive(Clone, Debug)]
pub struct GraphicsShaders(Arc<Linked>);

/// With what each draw asks, so that it need not visit every shader.
#[derive(Debug)]
struct Linked {
    stages: PerStage<Option<Arc<Shader>>>,
    traits: DrawTraits,
    /// Those of the vertex and the fragment shader.
    ids: (Id, Option<Id>),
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
        let vertex = stages[Stage::Vertex].as_ref().expect("`new` has checked it");
        let fragment = stages[Stage::Fragment].as_ref();
        let later =
            stages[Stage::Geometry].as_ref().or(stages[Stage::TessellationEvaluation].as_ref());
        let any =
            |test: fn(&Shader) -> bool| stages.iter().any(|it| it.1.as_deref().is_some_and(test));
        let (first, last) = (vertex.interface(), later.unwrap_or(vertex).interface());
        let traits = [
            (DrawTraits::PRIMITIVE_STAGES, later.is_some()),
            (DrawTraits::CHOOSES_LAYER, last.built_ins.contains(BuiltIns::LAYER)),
            (DrawTraits::OPEN_ARRAYS, any(Shader::has_open_arrays)),
            (DrawTraits::ADDRESSES, any(Shader::has_addresses)),
            (DrawTraits::PUSH_CONSTANTS, any(|it| it.interface().push_constant_size > 0)),
            (DrawTraits::ON_DEMAND, any(Shader::is_on_demand)),
            (DrawTraits::DRAW_PARAMETERS, first.built_ins.contains(BuiltIns::DRAW_PARAMETERS)),
            (DrawTraits::VERTEX_STORES, first.behaviour.contains(Behaviour::SIDE_EFFECTS)),
            (DrawTraits::SEES_STORES, fragment.is_some_and(|it| it.interface().sees_stores())),
        ];
        let traits = traits.into_iter().filter(|it| it.1).map(|it| it.0).collect();
        let ids = (vertex.id, fragment.map(|shader| shader.id));
        Self(Arc::new(Linked { stages, traits, ids }))
    }

    #[inline]
    pub fn traits(&self) -> DrawTraits {
        self.0.traits
    }

    #[inline]
    pub fn has(&self, traits: DrawTraits) -> bool {
        self.0.traits.intersects(traits)
    }

    /// Those of the vertex and the fragment shader.
    #[inline]
    pub fn host_ids(&self) -> (Id, Option<Id>) {
        self.0.ids
    }

    pub fn ids(&self) -> [Option<Id>; Stage::GRAPHICS.len()] {
        Stage::GRAPHICS.map(|stage| self.get(stage).map(|shader| shader.id))
    }

    /// Whether both are clones of one value, which is cheaper to tell than whether they are equal.
    #[inline]
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn stages(&self) -> &PerStage<Option<Arc<Shader>>> {
        &self.0.stages
    }

    #[inline]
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

    /// The same stages, each put through `change`.
    pub fn map(&self, change: impl Fn(Stage, &Arc<Shader>) -> Arc<Shader>) -> Self {
        Self::link(PerStage::from_fn(|stage| Some(change(stage, self.0.stages[stage].as_ref()?))))
    }

    /// The stages that have a shader.
    pub fn iter(&self) -> impl Iterator<Item = (Stage, &Shader)> {
        self.0.stages.iter().filter_map(|(stage, shader)| Some((stage, shader.as_deref()?)))
    }
}

/// Shaders, and the settings that binding them makes.
#[derive(Debug)]
pub struct GraphicsPipeline {
    pub id: Id,
    pub shaders: GraphicsShaders,
    pub state: StaticState,
    /// Those that its settings bring.
    pub state_traits: DrawTraits,
    /// The modes that binding it turns off, and then those that it turns on.
    pub missing_modes: [MissingModes; 2],
}

impl GraphicsPipeline {
    pub fn new(shaders: GraphicsShaders, settings: &[Setting]) -> Self {
        let mut missing_modes = [MissingModes::empty(); 2];
        for setting in settings {
            if let &Setting::MissingMode(modes, is_on) = setting {
                missing_modes[usize::from(is_on)] |= modes;
            }
        }
        let state_traits = settings.iter().map(DrawTraits::of_setting).collect();
        Self {
            id: Id::unique(),
            shaders,
            state: StaticState::new(settings),
            state_traits,
            missing_modes,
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
