//! `VK_EXT_shader_object`. Linking changes nothing: stages meet when a draw is lowered.

use crate::device::{Device, with_device};
use crate::handle::{Allocator, Handle};
use crate::pipeline::stage::specialization;
use crate::raw;
use ash::vk;
use std::ffi::c_void;
use std::sync::Arc;
use vow::object::Shader;
use vow::shader::{ShaderSource, Stage, spirv_words};
use vow::stored::shader_binary;
use vow::{Result, lower};

pub struct ShaderObject {
    pub shader: Arc<Shader>,
    /// Kept for its binary.
    source: ShaderSource,
}

impl Handle for vk::ShaderEXT {
    type Object = ShaderObject;
}

/// Stops at the first shader that fails, which leaves that one and the rest null.
pub unsafe extern "system" fn create(
    device: vk::Device,
    count: u32,
    infos: *const vk::ShaderCreateInfoEXT,
    allocator: Allocator,
    out: *mut vk::ShaderEXT,
) -> vk::Result {
    // SAFETY: the device is live, and both arrays have this length.
    unsafe {
        with_device(device, |device| {
            for (out, info) in
                raw::null_handles(out, count).iter_mut().zip(raw::slice(infos, count))
            {
                *out = Handle::create(create_one(device, info)?, allocator)?;
            }
            Ok(())
        })
    }
}

unsafe fn create_one(device: &Device, info: &vk::ShaderCreateInfoEXT) -> Result<ShaderObject> {
    let stage = Stage::try_from(info.stage)?;
    // SAFETY: the code has this size. A binary ignores the name and the specialisation.
    let source = unsafe {
        let code = raw::bytes(info.p_code, info.code_size);
        match info.code_type {
            vk::ShaderCodeTypeEXT::BINARY => shader_binary::read(code, stage)?,
            _ => ShaderSource {
                words: spirv_words(code)?,
                stage,
                entry_point: raw::string(info.p_name).into_owned(),
                specialization: specialization(info.p_specialization_info)?,
            },
        }
    };
    let shader = device.inner.shaders.shader(&source, None, None)?;
    if stage == Stage::Compute {
        lower::precompile_compute(&device.inner.gpu, &shader)?;
    }
    Ok(ShaderObject { shader, source })
}

pub unsafe extern "system" fn get_binary(
    device: vk::Device,
    shader: vk::ShaderEXT,
    size: *mut usize,
    out: *mut c_void,
) -> vk::Result {
    // SAFETY: the device and the shader are live, and `out` is null or has room for `size` bytes.
    unsafe {
        with_device(device, |_| {
            let binary = shader_binary::write(&shader.required()?.source);
            if !out.is_null() {
                // Part of a binary is of no use, so nothing is written.
                if *size < binary.len() {
                    size.write(0);
                    return Ok(vk::Result::INCOMPLETE);
                }
                out.cast::<u8>().copy_from_nonoverlapping(binary.as_ptr(), binary.len());
            }
            size.write(binary.len());
            Ok(vk::Result::SUCCESS)
        })
    }
}
