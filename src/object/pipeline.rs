//! Graphics pipelines. A compute pipeline is just its [`Shader`].

use super::Shader;
use crate::state::Setting;
use ash::vk;
use std::sync::Arc;

/// Shaders, and the settings that binding them makes.
#[derive(Debug)]
pub struct GraphicsPipeline {
    pub vertex: Arc<Shader>,
    pub fragment: Option<Arc<Shader>>,
    /// Every static state that the pipeline does not ignore, defaults of absent structures too.
    pub settings: Vec<Setting>,
}

/// The formats that a pipeline will draw into; `UNDEFINED` where there is no attachment.
#[derive(Clone, Debug, Default)]
pub struct AttachmentFormats {
    pub colors: Vec<vk::Format>,
    pub depth: vk::Format,
    pub stencil: vk::Format,
}
