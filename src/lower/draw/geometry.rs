//! A draw's vertex and index buffers, as its route takes them.

use super::fetch::Fetch;
use super::pull::{PulledIndices, PulledVertices, pull};
use super::route::index_format;
use crate::Result;
use crate::ir::Draw;
use crate::lower::pass::Pass;
use crate::lower::{Batch, GpuSlice};

/// They are bound in the current scope but not yet declared as read.
pub enum Geometry {
    /// The pass has the vertex buffers already, with so many vertices before the application's.
    Host { indices: Option<(GpuSlice, wgpu::IndexFormat)>, vertices_before: u32 },
    /// Either is `None` if no binding can hold it, so that each draw has to copy what it reads.
    Pulled { vertices: Option<PulledVertices>, indices: Option<PulledIndices> },
}

impl Default for Geometry {
    fn default() -> Self {
        Self::Host { indices: None, vertices_before: 0 }
    }
}

impl Geometry {
    pub fn pulled(
        batch: &mut Batch,
        pass: &mut Pass,
        draw: &Draw<'_>,
        fetch: &Fetch,
    ) -> Result<Self> {
        let (vertices, indices) = pull(batch, pass, draw, fetch)?;
        Ok(Self::Pulled { vertices, indices })
    }

    /// Gives the pass the vertex buffers. Meshes that lie in one host buffer share a binding, if
    /// a direct draw can skip to its own.
    #[inline(always)]
    pub fn bind_vertices(
        &mut self,
        batch: &mut Batch,
        pass: &mut Pass,
        draw: &Draw<'_>,
        fetch: &Fetch,
        is_direct: bool,
    ) -> Result<()> {
        let mut before = 0;
        for (slot, range) in fetch.host_ranges(draw.buffers).enumerate() {
            let window = pass.scope.window(batch, &range.memory, range.offset..range.end())?;
            let mut offset = range.offset - window.origin;
            if let Some((skipping, stride)) = fetch.skippable
                && skipping == slot
                && is_direct
                && let Ok(start) = u32::try_from(offset)
            {
                (before, offset) = (start / stride, (start % stride).into());
            }
            pass.operations.set_vertex_buffer(slot, &window.buffer, offset);
        }
        match self {
            Self::Host { vertices_before, .. } => *vertices_before = before,
            Self::Pulled { .. } => *self = Self::Host { indices: None, vertices_before: before },
        }
        Ok(())
    }

    /// Call it after [`Self::bind_vertices`].
    #[inline(always)]
    pub fn bind_indices(
        &mut self,
        batch: &mut Batch,
        pass: &mut Pass,
        draw: &Draw<'_>,
    ) -> Result<()> {
        if let Self::Host { indices, .. } = self {
            *indices = match draw.indices() {
                Some(index) => {
                    let whole = index.range.size & !u64::from(index.width - 1);
                    Some((pass.scope.slice(batch, &index.range, whole)?, index_format(index)))
                }
                None => None,
            };
        }
        Ok(())
    }
}
