//! What the application says a shader is, before it is translated.

use super::{Source, Stage, Translation, compiler};
use crate::{Error, Result};
use ash::vk;
use std::sync::Arc;

/// A [`Source`] that owns its parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ShaderSource {
    pub words: Arc<[u32]>,
    pub stage: Stage,
    pub entry_point: String,
    pub specialization: Vec<(u32, Vec<u8>)>,
}

impl ShaderSource {
    pub fn translate(&self) -> Result<Arc<Translation>> {
        let Self { words, stage, entry_point, specialization } = self;
        compiler::translate(&Source { words, stage: *stage, entry_point, specialization })
            .map(Arc::new)
    }
}

/// SPIR-V's words, from bytes at any alignment.
pub fn spirv_words(code: &[u8]) -> Result<Arc<[u32]>> {
    match code.as_chunks() {
        (words, []) => Ok(words.iter().map(|&word| u32::from_ne_bytes(word)).collect()),
        _ => Err(Error::invalid(format!("{} bytes of SPIR-V end within a word", code.len()))),
    }
}

impl From<Stage> for vk::ShaderStageFlags {
    fn from(stage: Stage) -> Self {
        match stage {
            Stage::Vertex => Self::VERTEX,
            Stage::TessellationControl => Self::TESSELLATION_CONTROL,
            Stage::TessellationEvaluation => Self::TESSELLATION_EVALUATION,
            Stage::Geometry => Self::GEOMETRY,
            Stage::Fragment => Self::FRAGMENT,
            Stage::Compute => Self::COMPUTE,
        }
    }
}

impl TryFrom<vk::ShaderStageFlags> for Stage {
    type Error = Error;

    fn try_from(stage: vk::ShaderStageFlags) -> Result<Self> {
        let mut stages = Self::GRAPHICS.into_iter().chain([Self::Compute]);
        let found = stages.find(|&own| stage == own.into());
        found.ok_or_else(|| Error::unsupported(format!("Vow has no {stage:?} shaders")))
    }
}
