//! Commands that bind pipelines, shaders, buffers and push constants.

use super::record;
use crate::handle::Handle;
use crate::pipeline::Pipeline;
use crate::raw;
use ash::vk;
use std::ffi::c_void;
use std::ptr::null;
use vow::Error;
use vow::shader::Stage;
use vow::state::Setting;

pub unsafe extern "system" fn pipeline(
    commands: vk::CommandBuffer,
    _: vk::PipelineBindPoint,
    pipeline: vk::Pipeline,
) {
    // SAFETY: both handles are live.
    unsafe {
        record(commands, |it| {
            match pipeline.required()? {
                Pipeline::Graphics(pipeline) => it.recorder.bind_graphics_pipeline(pipeline),
                Pipeline::Library(_) => return Err(Error::invalid("a pipeline library is bound")),
                Pipeline::Compute(shader) => it.recorder.bind_compute_shader(Some(shader)),
            }
            Ok(())
        });
    }
}

pub unsafe extern "system" fn shaders(
    commands: vk::CommandBuffer,
    count: u32,
    stages: *const vk::ShaderStageFlags,
    shaders: *const vk::ShaderEXT,
) {
    // SAFETY: the arrays have this length, though `shaders` and each shader may be null.
    unsafe {
        record(commands, |it| {
            let shaders = raw::slice(shaders, count);
            for (index, &stage) in raw::slice(stages, count).iter().enumerate() {
                // A stage that Vow lacks can only be unbound, which it is already.
                let Ok(stage) = Stage::try_from(stage) else { continue };
                let object = shaders.get(index).and_then(|shader| shader.optional());
                it.recorder.bind_shader_object(stage, object.map(|object| &object.shader));
            }
            Ok(())
        });
    }
}

pub unsafe extern "system" fn index_buffer(
    commands: vk::CommandBuffer,
    buffer: vk::Buffer,
    offset: u64,
    kind: vk::IndexType,
) {
    // SAFETY: the handles are the same.
    unsafe { index_buffer2(commands, buffer, offset, vk::WHOLE_SIZE, kind) }
}

pub unsafe extern "system" fn index_buffer2(
    commands: vk::CommandBuffer,
    buffer: vk::Buffer,
    offset: u64,
    size: u64,
    kind: vk::IndexType,
) {
    // SAFETY: the command buffer is live, and the buffer is null or live.
    unsafe {
        record(commands, |it| {
            let width = match kind {
                vk::IndexType::UINT8_KHR => 1,
                vk::IndexType::UINT16 => 2,
                vk::IndexType::UINT32 => 4,
                _ => return Err(Error::unsupported(format!("Vow has no {kind:?} indices"))),
            };
            let range =
                buffer.optional().map(|buffer| buffer.borrow_range(offset, size)).transpose()?;
            it.recorder.bind_index_buffer(range, width);
            Ok(())
        });
    }
}

pub unsafe extern "system" fn vertex_buffers(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    // SAFETY: sizes and strides are optional.
    unsafe { vertex_buffers2(commands, first, count, buffers, offsets, null(), null()) }
}

pub unsafe extern "system" fn vertex_buffers2(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
    strides: *const u64,
) {
    // SAFETY: each array is null or has this length, and each buffer is null or live.
    unsafe {
        record(commands, |it| {
            let [offsets, sizes, strides] =
                [offsets, sizes, strides].map(|it| raw::slice(it, count));
            for (index, buffer) in raw::slice(buffers, count).iter().enumerate() {
                let binding = first as usize + index;
                let size = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
                let range =
                    buffer.optional().map(|buffer| buffer.borrow_range(offsets[index], size));
                it.recorder.bind_vertex_buffer(binding, range.transpose()?);
                if let Some(&stride) = strides.get(index) {
                    it.recorder.set(Setting::VertexStride(binding as u32, stride as u32));
                }
            }
            Ok(())
        });
    }
}

pub unsafe extern "system" fn push_constants(
    commands: vk::CommandBuffer,
    _: vk::PipelineLayout,
    stages: vk::ShaderStageFlags,
    offset: u32,
    size: u32,
    values: *const c_void,
) {
    // SAFETY: the command buffer is live, and the values have this size.
    unsafe {
        record(commands, |it| {
            it.recorder.push_constants(stages, offset as usize, raw::bytes(values, size as usize))
        });
    }
}

pub unsafe extern "system" fn push_constants2(
    commands: vk::CommandBuffer,
    info: *const vk::PushConstantsInfoKHR,
) {
    // SAFETY: the structure holds the first version's arguments.
    unsafe {
        let it = &*info;
        push_constants(commands, it.layout, it.stage_flags, it.offset, it.size, it.p_values);
    }
}
