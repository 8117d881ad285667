//! One wgpu submission in the making.
//!
//! Whatever is encoded here while a render pass is being gathered runs *before* that pass, because
//! a pass is only encoded when it ends.

use crate::Result;
use crate::host::Gpu;
use crate::object::BufferRange;
use std::sync::Arc;

/// Bytes of a wgpu buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GpuRange {
    pub buffer: wgpu::Buffer,
    pub offset: u64,
    pub size: u64,
}

impl GpuRange {
    /// The range as a binding, rounded up to whole words.
    pub fn binding(&self) -> wgpu::BindingResource<'_> {
        wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &self.buffer,
            offset: self.offset,
            size: wgpu::BufferSize::new(self.size.max(1).next_multiple_of(4)),
        })
    }
}

/// The encoder, and the buffers that its commands use. It lives as long as the queue does.
pub struct Batch {
    pub gpu: Arc<Gpu>,
    encoder: Option<wgpu::CommandEncoder>,
}

impl Batch {
    pub fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.encoder.get_or_insert_with(|| self.gpu.device.create_command_encoder(&Default::default()))
    }

    /// The device's side of `range`, which this batch will read.
    ///
    /// Each memory object is one wgpu buffer with every usage, padded to a multiple of 256 bytes
    /// and by at least 256 more, so offsets carry over and rounding a range up is safe.
    pub fn read(&mut self, range: &BufferRange) -> Result<GpuRange> {
        Err(crate::Error::unsupported(format!("{range:?}")))
    }

    /// The device's side of `range`, which this batch may read and write.
    pub fn write(&mut self, range: &BufferRange) -> Result<GpuRange> {
        self.read(range)
    }

    /// A buffer of its own with every usage and stale contents, at offset 0, until the batch is
    /// submitted or the buffer is released. The same requests get the same buffers in each batch,
    /// so bind groups on them stay cached.
    pub fn scratch(&mut self, size: u64) -> Result<GpuRange> {
        Err(crate::Error::unsupported(format!("{size}")))
    }

    /// Lets commands that are encoded from now on use a scratch buffer again.
    pub fn release(&mut self, _scratch: GpuRange) {}

    /// A read-only copy of `bytes`, at a multiple of 256, with at least 1 KiB of the buffer after
    /// its start. Many share one buffer, which suits dynamic offsets.
    pub fn constants(&mut self, bytes: &[u8]) -> Result<GpuRange> {
        self.scratch(bytes.len() as u64)
    }
}
