//! The binaries of `VK_EXT_shader_object`. They hold no WGSL, so they outlive the translator.

use super::envelope::{self, Writer};
use super::source;
use crate::shader::{ShaderSource, Stage};
use crate::{Error, Result};
use ash::vk;

const MAGIC: [u8; 4] = *b"VowS";

/// The version that is written, and reported as `shaderBinaryVersion`.
pub const VERSION: u32 = 1;

pub fn write(source: &ShaderSource) -> Vec<u8> {
    let mut payload = Writer::default();
    source::write(&mut payload, source);
    envelope::seal(MAGIC, VERSION, &payload.0)
}

/// Fails with `VK_INCOMPATIBLE_SHADER_BINARY_EXT` unless `data` is a whole binary for `stage`.
pub fn read(data: &[u8], stage: Stage) -> Result<ShaderSource> {
    let source = match envelope::open(MAGIC, data) {
        Some((1, mut payload)) => source::read(&mut payload).ok_or("is malformed"),
        Some(_) => Err("comes from a later release of Vow"),
        None => Err("is damaged, or comes from another driver"),
    };
    source
        .and_then(|it| if it.stage == stage { Ok(it) } else { Err("is for another stage") })
        .map_err(|fault| {
            let code = vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT;
            Error::new(code, format!("a shader binary {fault}"))
        })
}
