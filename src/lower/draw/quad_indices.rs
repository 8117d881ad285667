//! Indices that let the two triangles of each quad share their common corners.
//!
//! A quad's fourth and fifth corners repeat its third and second, so this changes nothing but the
//! number of vertices that the host shades.

use crate::Result;
use crate::host::{Gpu, Owned};
use crate::lower::GpuRange;

const PATTERN: [u32; 6] = [0, 1, 2, 2, 1, 5];

/// The draws that are worth an index buffer, and for which it stays small.
const CORNERS: std::ops::RangeInclusive<u32> = 6 << 6..=6 << 18;

#[derive(Default)]
pub struct QuadIndices(Option<Owned<wgpu::Buffer>>);

impl QuadIndices {
    /// A buffer with at least `corners` indices, if a draw of that size should use one.
    pub fn covering(&mut self, gpu: &Gpu, corners: u32) -> Result<Option<GpuRange>> {
        if !CORNERS.contains(&corners) {
            return Ok(None);
        }
        if self.0.as_ref().is_none_or(|buffer| buffer.size() < u64::from(corners) * 4) {
            let quads = 0..(corners / 6).next_power_of_two();
            let indices: Vec<u32> = quads.flat_map(|quad| PATTERN.map(|c| quad * 6 + c)).collect();
            let size = size_of_val(&indices[..]) as u64;
            let usage = wgpu::BufferUsages::INDEX | wgpu::BufferUsages::COPY_DST;
            let buffer = gpu.buffer("quad indices", size, usage)?;
            gpu.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(&indices));
            self.0 = Some(buffer);
        }
        Ok(self.0.as_ref().map(|it| GpuRange { buffer: it.handle(), offset: 0, size: it.size() }))
    }
}
