//! Pipelines and their layouts.

pub mod cache;
mod library;
mod settings;
pub mod stage;

use crate::device::with_device;
use crate::handle::{Allocator, Handle};
use crate::raw;
use crate::report::report;
use ash::vk;
use library::Library;
use stage::Stages;
use std::ffi::c_void;
use std::sync::Arc;
use vow::host::{Gpu, Stopwatch};
use vow::object::{DescriptorSetLayout, GraphicsPipeline, Shader};
use vow::{Result, lower};

pub enum Pipeline {
    Graphics(Arc<GraphicsPipeline>),
    Compute(Arc<Shader>),
    Library(Library),
}

impl Handle for vk::Pipeline {
    type Object = Pipeline;
}

/// Only pushing descriptors reads a layout: bindings follow from what shaders use and from the sets
/// that are bound. A library's layout may leave sets out.
impl Handle for vk::PipelineLayout {
    type Object = Vec<Option<Arc<DescriptorSetLayout>>>;
}

pub unsafe extern "system" fn create_layout(
    device: vk::Device,
    info: *const vk::PipelineLayoutCreateInfo,
    allocator: Allocator,
    out: *mut vk::PipelineLayout,
) -> vk::Result {
    // SAFETY: the device is live, each set layout is null or live, and the pointers are valid.
    unsafe {
        with_device(device, |_| {
            let sets = raw::slice((*info).p_set_layouts, (*info).set_layout_count);
            Handle::create_at(
                out,
                sets.iter().map(|it| it.optional().cloned()).collect(),
                allocator,
            )
        })
    }
}

/// The create info of either kind of pipeline.
trait CreateInfo {
    fn flags_and_chain(&self) -> (vk::PipelineCreateFlags, *const c_void);

    unsafe fn build(&self, gpu: &Arc<Gpu>, stages: &mut Stages) -> Result<Pipeline>;
}

impl CreateInfo for vk::ComputePipelineCreateInfo<'_> {
    fn flags_and_chain(&self) -> (vk::PipelineCreateFlags, *const c_void) {
        (self.flags, self.p_next)
    }

    unsafe fn build(&self, gpu: &Arc<Gpu>, stages: &mut Stages) -> Result<Pipeline> {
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

    unsafe fn build(&self, gpu: &Arc<Gpu>, stages: &mut Stages) -> Result<Pipeline> {
        // SAFETY: the create info is valid.
        let library = unsafe { Library::new(self, stages) }?;
        if stages.flags.contains(vk::PipelineCreateFlags::LIBRARY_KHR) {
            return Ok(Pipeline::Library(library));
        }
        let pipeline = library.pipeline()?;
        // Linking has to be quick, unless the application would rather wait.
        let waits = !library.is_linked
            || stages.flags.contains(vk::PipelineCreateFlags::LINK_TIME_OPTIMIZATION_EXT);
        if stages.may_compile() && waits && library.fixes_host_pipeline {
            lower::precompile_graphics(gpu, &pipeline, &library.formats)?;
        }
        Ok(Pipeline::Graphics(Arc::new(pipeline)))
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
                // The low bits of the second version are the first's.
                let flags =
                    raw::find::<vk::PipelineCreateFlags2CreateInfoKHR>(next).map_or(flags, |it| {
                        vk::PipelineCreateFlags::from_raw(it.flags.as_raw() as u32)
                    });
                let stopwatch = Stopwatch::start();
                let mut stages =
                    Stages::new(&device.inner, cache.optional(), flags, raw::find(next));
                let created = info
                    .build(&device.inner.gpu, &mut stages)
                    .and_then(|pipeline| Handle::create_at(out, pipeline, allocator));
                give_feedback(next, created.is_ok().then_some(&stages), &stopwatch);
                let Err(error) = created else { continue };
                if error.code != vk::Result::PIPELINE_COMPILE_REQUIRED {
                    result = report(error);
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
