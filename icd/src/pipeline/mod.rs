//! Pipelines and their layouts.

pub mod cache;
mod settings;
pub mod stage;

use crate::device::with_device;
use crate::handle::{Allocator, Handle};
use crate::raw;
use ash::vk;
use settings::StaticState;
use stage::Stages;
use std::ffi::c_void;
use std::sync::Arc;
use vow::host::{Gpu, Stopwatch};
use vow::object::{GraphicsPipeline, GraphicsShaders, Shader};
use vow::shader::PerStage;
use vow::{Result, lower};

pub enum Pipeline {
    Graphics(GraphicsPipeline),
    Compute(Arc<Shader>),
}

impl Handle for vk::Pipeline {
    type Object = Pipeline;
}

/// A layout holds nothing: bindings follow from what shaders use and from the sets that are bound.
impl Handle for vk::PipelineLayout {
    type Object = ();
}

pub unsafe extern "system" fn create_layout(
    device: vk::Device,
    _: *const vk::PipelineLayoutCreateInfo,
    allocator: Allocator,
    out: *mut vk::PipelineLayout,
) -> vk::Result {
    // SAFETY: the device is live, and the allocator and the output are valid.
    unsafe { with_device(device, |_| Handle::create_at(out, (), allocator)) }
}

/// The create info of either kind of pipeline.
trait CreateInfo {
    fn flags_and_chain(&self) -> (vk::PipelineCreateFlags, *const c_void);

    unsafe fn build(&self, gpu: &Gpu, stages: &mut Stages) -> Result<Pipeline>;
}

impl CreateInfo for vk::ComputePipelineCreateInfo<'_> {
    fn flags_and_chain(&self) -> (vk::PipelineCreateFlags, *const c_void) {
        (self.flags, self.p_next)
    }

    unsafe fn build(&self, gpu: &Gpu, stages: &mut Stages) -> Result<Pipeline> {
        // SAFETY: the stage is valid.
        let shader = unsafe { stages.shader(&self.stage) }?;
        if stages.may_compile() {
            lower::precompile_compute(gpu, &shader)?;
        }
        Ok(Pipeline::Compute(shader))
    }
}

impl CreateInfo for vk::GraphicsPipelineCreateInfo<'_> {
    fn flags_and_chain(&self) -> (vk::PipelineCreateFlags, *const c_void) {
        (self.flags, self.p_next)
    }

    unsafe fn build(&self, gpu: &Gpu, stages: &mut Stages) -> Result<Pipeline> {
        // SAFETY: the create info is valid, and the array has its given length.
        let (state, shaders) = unsafe {
            let infos = raw::slice(self.p_stages, self.stage_count);
            let shaders = infos.iter().map(|info| stages.shader(info)).collect::<Result<Vec<_>>>();
            (StaticState::read(self), shaders?)
        };
        let shader = |stage| shaders.iter().find(|it| it.interface().stage == stage).cloned();
        let precompile = stages.may_compile() && state.fixes_host_pipeline();
        let pipeline = GraphicsPipeline {
            shaders: GraphicsShaders::new(PerStage::from_fn(shader))?,
            settings: state.settings,
        };
        if precompile {
            lower::precompile_graphics(gpu, &pipeline, &state.formats)?;
        }
        Ok(Pipeline::Graphics(pipeline))
    }
}

pub unsafe extern "system" fn create_graphics(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::GraphicsPipelineCreateInfo,
    allocator: Allocator,
    out: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: both arrays have this length.
    unsafe { create(device, cache, raw::slice(infos, count), allocator, out) }
}

pub unsafe extern "system" fn create_compute(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::ComputePipelineCreateInfo,
    allocator: Allocator,
    out: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: both arrays have this length.
    unsafe { create(device, cache, raw::slice(infos, count), allocator, out) }
}

/// Tries every pipeline, and leaves null the handles of those that fail.
unsafe fn create(
    device: vk::Device,
    cache: vk::PipelineCache,
    infos: &[impl CreateInfo],
    allocator: Allocator,
    out: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: the handles are live or optional, and `out` has room for every pipeline.
    unsafe {
        with_device(device, |device| {
            let mut result = vk::Result::SUCCESS;
            for (out, info) in raw::null_handles(out, infos.len() as u32).iter_mut().zip(infos) {
                let (flags, next) = info.flags_and_chain();
                let stopwatch = Stopwatch::start();
                let mut stages = Stages::new(cache.optional(), flags);
                let created = info
                    .build(&device.inner.gpu, &mut stages)
                    .and_then(|pipeline| Handle::create_at(out, pipeline, allocator));
                give_feedback(next, created.is_ok().then_some(&stages), &stopwatch);
                let Err(error) = created else { continue };
                if error.code != vk::Result::PIPELINE_COMPILE_REQUIRED {
                    result = error.report();
                } else if result == vk::Result::SUCCESS {
                    result = error.code;
                }
                if flags.contains(vk::PipelineCreateFlags::EARLY_RETURN_ON_FAILURE) {
                    break;
                }
            }
            Ok(result)
        })
    }
}

/// Fills the chain's feedback, if it asks for any. That of a pipeline that failed is not valid.
unsafe fn give_feedback(next: *const c_void, stages: Option<&Stages>, stopwatch: &Stopwatch) {
    // SAFETY: the structure points to one feedback, and to an array of its given length.
    unsafe {
        let Some(out) = raw::find::<vk::PipelineCreationFeedbackCreateInfo>(next) else { return };
        let total = stages.map(|stages| stages.total(stopwatch));
        out.p_pipeline_creation_feedback.write(total.unwrap_or_default());
        for index in 0..out.pipeline_stage_creation_feedback_count as usize {
            let stage = stages.and_then(|stages| stages.feedback.get(index).copied());
            out.p_pipeline_stage_creation_feedbacks.add(index).write(stage.unwrap_or_default());
        }
    }
}
