//! Shader modules, and the translation of a pipeline's stages through its cache.

use crate::device::with_device;
use crate::handle::{Allocator, Handle};
use crate::raw;
use ash::vk;
use std::sync::Arc;
use vow::host::Stopwatch;
use vow::object::Shader;
use vow::shader::{ShaderSource, spirv_words};
use vow::stored::PipelineCache;
use vow::{Error, Result};

impl Handle for vk::ShaderModule {
    type Object = Arc<[u32]>;
}

/// Keeps the words as they are: their meaning depends on the entry point and the specialisation.
pub unsafe extern "system" fn create_module(
    device: vk::Device,
    info: *const vk::ShaderModuleCreateInfo,
    allocator: Allocator,
    out: *mut vk::ShaderModule,
) -> vk::Result {
    // SAFETY: the device is live, the pointers are valid, and the code has its given size.
    unsafe {
        with_device(device, |_| {
            let code = raw::bytes((*info).p_code.cast(), (*info).code_size);
            Handle::create_at(out, spirv_words(code)?, allocator)
        })
    }
}

/// Each constant's id and bytes, sorted by id so that equal values make equal cache keys.
pub unsafe fn specialization(info: *const vk::SpecializationInfo) -> Result<Vec<(u32, Vec<u8>)>> {
    // SAFETY: the structure is optional, and its arrays have their given lengths.
    let (entries, data) = unsafe {
        let Some(info) = info.as_ref() else { return Ok(Vec::new()) };
        (
            raw::slice(info.p_map_entries, info.map_entry_count),
            raw::bytes(info.p_data, info.data_size),
        )
    };
    let constant = |entry: &vk::SpecializationMapEntry| {
        let value = data.get(entry.offset as usize..).and_then(|rest| rest.get(..entry.size));
        let outside = || Error::invalid("a specialisation constant lies outside its data");
        Ok((entry.constant_id, value.ok_or_else(outside)?.to_vec()))
    };
    let mut constants = entries.iter().map(constant).collect::<Result<Vec<_>>>()?;
    constants.sort();
    Ok(constants)
}

/// Makes the shaders of one pipeline, and notes what each took.
pub struct Stages<'a> {
    cache: Option<&'a PipelineCache>,
    /// The application would rather have no pipeline than wait for one.
    cached_only: bool,
    /// For each stage so far.
    pub feedback: Vec<vk::PipelineCreationFeedback>,
}

impl<'a> Stages<'a> {
    pub fn new(cache: Option<&'a PipelineCache>, flags: vk::PipelineCreateFlags) -> Self {
        let cached_only =
            flags.contains(vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
        Self { cache, cached_only, feedback: Vec::new() }
    }

    /// Whether the host's pipeline may be compiled now rather than at its first use.
    pub fn may_compile(&self) -> bool {
        !self.cached_only
    }

    /// Fails with `VK_PIPELINE_COMPILE_REQUIRED` if only the cache may be used, and it misses.
    pub unsafe fn shader(
        &mut self,
        info: &vk::PipelineShaderStageCreateInfo,
    ) -> Result<Arc<Shader>> {
        let stopwatch = Stopwatch::start();
        // SAFETY: the module is live, the name is a string, and the specialisation is optional.
        let source = unsafe {
            let module = info.module.optional();
            ShaderSource {
                words: module.ok_or_else(|| Error::invalid("a stage has no module"))?.clone(),
                stage: info.stage.try_into()?,
                entry_point: raw::string(info.p_name).into_owned(),
                specialization: specialization(info.p_specialization_info)?,
            }
        };
        let cached = self.cache.and_then(|cache| cache.get(&source));
        let hit = cached.is_some();
        let translation = match cached {
            Some(translation) => translation,
            None if self.cached_only => {
                let code = vk::Result::PIPELINE_COMPILE_REQUIRED;
                return Err(Error::new(code, "a shader is not in the cache"));
            }
            None => source.translate()?,
        };
        if let (Some(cache), false) = (self.cache, hit) {
            cache.insert(source, translation.clone());
        }
        self.feedback.push(feedback(hit, &stopwatch));
        Ok(Shader::new(translation))
    }

    /// The feedback of the whole pipeline.
    pub fn total(&self, stopwatch: &Stopwatch) -> vk::PipelineCreationFeedback {
        feedback(self.feedback.iter().all(|stage| stage.flags.contains(HIT)), stopwatch)
    }
}

const HIT: vk::PipelineCreationFeedbackFlags =
    vk::PipelineCreationFeedbackFlags::APPLICATION_PIPELINE_CACHE_HIT;

fn feedback(hit: bool, stopwatch: &Stopwatch) -> vk::PipelineCreationFeedback {
    let valid = vk::PipelineCreationFeedbackFlags::VALID;
    let flags = if hit { valid | HIT } else { valid };
    vk::PipelineCreationFeedback { flags, duration: stopwatch.nanoseconds() }
}
