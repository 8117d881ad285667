//! Buffer views, which shaders see as texel buffers.

use super::{Buffer, BufferRange};
use crate::Result;
use ash::vk;
use std::sync::Arc;

/// Bytes of a buffer, read as texels of one format. Any offset that suits the format will do.
#[derive(Debug)]
pub struct BufferView {
    pub range: BufferRange,
    pub format: vk::Format,
}

impl BufferView {
    /// `size` may be `VK_WHOLE_SIZE`.
    pub fn new(buffer: &Buffer, format: vk::Format, offset: u64, size: u64) -> Result<Arc<Self>> {
        Ok(Arc::new(Self { range: buffer.range(offset, size)?, format }))
    }
}
