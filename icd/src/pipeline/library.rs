//! Graphics pipeline libraries. A whole pipeline is one that has all four parts.

use super::Pipeline;
use super::settings::StaticSettings;
use super::stage::Stages;
use crate::raw;
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts};
use std::sync::Arc;
use vow::object::{AttachmentFormats, GraphicsPipeline, GraphicsShaders, Shader};
use vow::shader::PerStage;
use vow::state::Setting;
use vow::{Error, Result};

/// The shaders and settings of some parts. Linking only joins them.
pub struct Library {
    shaders: Vec<Arc<Shader>>,
    settings: Vec<Setting>,
    /// Empty without the output interface.
    pub formats: AttachmentFormats,
    pub fixes_host_pipeline: bool,
    /// Some of it came from other libraries.
    pub is_linked: bool,
    /// Its own state says that nothing is rasterised.
    discards: bool,
}

impl Library {
    pub unsafe fn new(info: &vk::GraphicsPipelineCreateInfo, stages: &mut Stages) -> Result<Self> {
        // SAFETY: the chain is valid, and each array has its given length.
        unsafe {
            let given = raw::find::<vk::PipelineLibraryCreateInfoKHR>(info.p_next);
            let given = given.copied().unwrap_or_default();
            let linked = raw::objects(given.p_libraries, given.library_count)?;
            let linked = linked.map(|pipeline| match pipeline {
                Pipeline::Library(library) => Ok(library),
                _ => Err(Error::invalid("a pipeline that is no library is linked")),
            });
            let linked = linked.collect::<Result<Vec<_>>>()?;
            let is_partial =
                !linked.is_empty() || stages.flags.contains(vk::PipelineCreateFlags::LIBRARY_KHR);
            let parts = match raw::find::<vk::GraphicsPipelineLibraryCreateInfoEXT>(info.p_next) {
                Some(given) => given.flags,
                None if is_partial => Parts::empty(),
                None => !Parts::empty(),
            };
            let state = StaticSettings::read(info, parts, linked.iter().any(|it| it.discards));
            let has_shaders =
                parts.intersects(Parts::PRE_RASTERIZATION_SHADERS | Parts::FRAGMENT_SHADER);
            let own = raw::slice(info.p_stages, if has_shaders { info.stage_count } else { 0 });
            let mut library = Self {
                shaders: own.iter().map(|info| stages.shader(info)).collect::<Result<_>>()?,
                fixes_host_pipeline: state.fixes_host_pipeline(),
                is_linked: !linked.is_empty(),
                discards: !state.rasterizes,
                settings: state.settings,
                formats: state.formats,
            };
            linked.into_iter().for_each(|other| library.link(other));
            Ok(library)
        }
    }

    fn link(&mut self, other: &Self) {
        self.shaders.extend_from_slice(&other.shaders);
        self.settings.extend_from_slice(&other.settings);
        self.fixes_host_pipeline &= other.fixes_host_pipeline;
        self.discards |= other.discards;
        if other.formats != AttachmentFormats::default() {
            self.formats = other.formats.clone();
        }
    }

    pub fn pipeline(&self) -> Result<GraphicsPipeline> {
        let shader = |stage| self.shaders.iter().find(|it| it.interface().stage == stage).cloned();
        let shaders = GraphicsShaders::new(PerStage::from_fn(shader))?;
        Ok(GraphicsPipeline::new(shaders, &self.settings))
    }
}
