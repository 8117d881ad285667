//! Shader modules, and the translation of a pipeline's stages through its cache.

use crate::device::with_device;
use crate::handle::{Allocator, Handle};
use crate::raw;
use ash::vk;
use std::sync::Arc;
use vow::host::Stopwatch;
use vow::object::{Device, Shader};
use vow::shader::{Behaviour, ShaderSource, spirv_words};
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
    unsafe { with_device(device, |_| Handle::create_at(out, words(&*info)?, allocator)) }
}

unsafe fn words(info: &vk::ShaderModuleCreateInfo) -> Result<Arc<[u32]>> {
    // SAFETY: the code has its given size.
    spirv_words(unsafe { raw::bytes(info.p_code.cast(), info.code_size) })
}

/// The second version of robustness serves for the first too, and none may be had for less.
fn robustness(asked: &vk::PipelineRobustnessCreateInfoEXT) -> Behaviour {
    let buffers = asked.storage_buffers.max(asked.uniform_buffers).max(asked.vertex_inputs);
    let mut behaviour = Behaviour::empty();
    behaviour.set(
        Behaviour::ROBUST_BUFFERS,
        buffers > vk::PipelineRobustnessBufferBehaviorEXT::DISABLED,
    );
    behaviour.set(
        Behaviour::ROBUST_IMAGES,
        asked.images > vk::PipelineRobustnessImageBehaviorEXT::DISABLED,
    );
    behaviour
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
    device: &'a Device,
    cache: Option<&'a PipelineCache>,
    pub flags: vk::PipelineCreateFlags,
    /// What the pipeline asks for, which a stage can override.
    robustness: Behaviour,
    /// For each stage so far.
    pub feedback: Vec<vk::PipelineCreationFeedback>,
}

impl<'a> Stages<'a> {
    pub fn new(
        device: &'a Device,
        cache: Option<&'a PipelineCache>,
        flags: vk::PipelineCreateFlags,
        asked: Option<&vk::PipelineRobustnessCreateInfoEXT>,
    ) -> Self {
        Self {
            device,
            cache,
            flags,
            robustness: asked.map_or(Behaviour::empty(), robustness),
            feedback: Vec::new(),
        }
    }

    /// Whether the host's pipeline may be compiled now rather than at its first use.
    pub fn may_compile(&self) -> bool {
        !self.flags.contains(vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED)
    }

    /// Fails with `VK_PIPELINE_COMPILE_REQUIRED` if only the cache may be used, and it misses.
    pub unsafe fn shader(
        &mut self,
        info: &vk::PipelineShaderStageCreateInfo,
    ) -> Result<Arc<Shader>> {
        let stopwatch = Stopwatch::start();
        // SAFETY: the module is live or chained, the name is a string, and the specialisation is optional.
        let source = unsafe {
            ShaderSource {
                words: match (info.module.optional(), raw::find(info.p_next)) {
                    (Some(words), _) => words.clone(),
                    (None, Some(module)) => words(module)?,
                    (None, None) => return Err(Error::invalid("a stage has no module")),
                },
                stage: info.stage.try_into()?,
                entry_point: raw::string(info.p_name).into_owned(),
                specialization: specialization(info.p_specialization_info)?,
            }
        };
        let cached = self.cache.and_then(|cache| cache.get(&source));
        let hit = cached.is_some();
        if !hit && !self.may_compile() {
            let code = vk::Result::PIPELINE_COMPILE_REQUIRED;
            return Err(Error::new(code, "a shader is not in the cache"));
        }
        let host_cache = self.cache.and_then(|it| it.host.clone());
        let mut shader = self.device.shaders.shader(&source, cached, host_cache)?;
        if let (Some(cache), false) = (self.cache, hit) {
            cache.insert(source, shader.translation.clone());
        }
        self.feedback.push(feedback(hit, &stopwatch));
        // SAFETY: the chain is valid.
        let robust = unsafe { raw::find(info.p_next) }.map_or(self.robustness, robustness);
        if self.flags.contains(vk::PipelineCreateFlags::VIEW_INDEX_FROM_DEVICE_INDEX) {
            shader = shader.with_device_as_view();
        }
        Ok(if robust.is_empty() { shader } else { shader.with_behaviour(robust) })
    }

    /// The feedback of the whole pipeline.
    pub fn total(&self, stopwatch: &Stopwatch) -> vk::PipelineCreationFeedback {
        let all_hit = self.feedback.iter().all(|stage| stage.flags.contains(HIT));
        feedback(all_hit && !self.feedback.is_empty(), stopwatch)
    }
}

const HIT: vk::PipelineCreationFeedbackFlags =
    vk::PipelineCreationFeedbackFlags::APPLICATION_PIPELINE_CACHE_HIT;

fn feedback(hit: bool, stopwatch: &Stopwatch) -> vk::PipelineCreationFeedback {
    let valid = vk::PipelineCreationFeedbackFlags::VALID;
    let flags = if hit { valid | HIT } else { valid };
    vk::PipelineCreationFeedback { flags, duration: stopwatch.nanoseconds() }
}
