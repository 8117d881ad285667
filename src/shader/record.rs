//! Records: the outputs of a vertex or a patch, as the words that a kernel saves them in.

use super::{BuiltIns, Interface, Stage, Varying};
use serde::{Deserialize, Serialize};

pub const FEEDBACK_BUFFERS: usize = 4;
pub const STREAMS: u32 = 4;

/// One output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Field {
    Position,
    PointSize,
    ClipDistance,
    CullDistance,
    Layer,
    ViewportIndex,
    PrimitiveId,
    OuterLevels,
    InnerLevels,
    Location(u32),
}

/// The fields in their order, each with its number of words.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Record(Vec<(Field, u32)>);

impl Record {
    pub fn of_vertex(shader: &Interface) -> Self {
        let writes = |flag| u32::from(shader.built_ins.contains(flag));
        let built_ins = [
            (Field::Position, 4),
            (Field::PointSize, 1),
            (Field::ClipDistance, shader.clip_planes()),
            (Field::CullDistance, shader.cull_planes()),
            (Field::Layer, writes(BuiltIns::LAYER)),
            (Field::ViewportIndex, writes(BuiltIns::VIEWPORT_INDEX)),
            (Field::PrimitiveId, writes(BuiltIns::PRIMITIVE_ID_OUT)),
        ];
        Self::new(built_ins, shader, false)
    }

    /// The levels come first, so that the tessellator finds them whatever the shader is.
    pub fn of_patch(control: &Interface) -> Self {
        debug_assert_eq!(control.stage, Stage::TessellationControl);
        Self::new([(Field::OuterLevels, 4), (Field::InnerLevels, 2)], control, true)
    }

    fn new(
        built_ins: impl IntoIterator<Item = (Field, u32)>,
        shader: &Interface,
        patch: bool,
    ) -> Self {
        let outputs = shader.outputs.iter().filter(|output| output.is_per_patch() == patch);
        let field = |output: &Varying| (Field::Location(output.location), output.components);
        Self(built_ins.into_iter().chain(outputs.map(field)).filter(|it| it.1 > 0).collect())
    }

    pub fn words(&self) -> u32 {
        self.0.iter().map(|(_, words)| words).sum()
    }

    pub fn bytes(&self) -> u64 {
        4 * u64::from(self.words())
    }

    /// The record as vertex attributes: the first word of each, and how many it has.
    pub fn attributes(&self) -> impl Iterator<Item = (u32, u32)> + use<> {
        let words = self.words();
        (0..words).step_by(4).map(move |first| (first, (words - first).min(4)))
    }

    /// Each field with its first word, and how many it has.
    pub fn fields(&self) -> impl Iterator<Item = (Field, u32, u32)> {
        self.0.iter().scan(0, |next, &(field, words)| {
            *next += words;
            Some((field, *next - words, words))
        })
    }

    pub fn start_of(&self, field: Field) -> Option<u32> {
        self.fields().find(|it| it.0 == field).map(|it| it.1)
    }
}

/// What a shader captures in one transform feedback buffer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FeedbackBuffer {
    /// In words. It is 0 if the shader does not use the buffer.
    pub stride: u32,
    pub stream: u32,
    pub captures: Vec<Capture>,
}

/// One word of an output, and where it goes within the buffer's stride.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Capture {
    pub field: Field,
    pub component: u32,
    pub word: u32,
}
