//! Whether a draw's buffers and counts let the host fetch and assemble it.

use super::fetch::Reach;
use super::key::Route;
use super::topology::Primitives;
use crate::host::{Abilities, Robustness};
use crate::ir::{Draw, DrawCounts, IndexBuffer};
use crate::lower::GpuSlice;

/// Finds the route of draws whose state would suit the host.
pub struct RouteChooser {
    are_connected: bool,
    restarts: bool,
    robustness: Robustness,
    takes_first_instance: bool,
    ignores_indirect_index_offset: bool,
    may_drop_straying_draws: bool,
}

impl RouteChooser {
    pub fn new(abilities: &Abilities, draw: &Draw<'_>, primitives: Primitives) -> Self {
        Self {
            are_connected: primitives.are_connected(),
            restarts: draw.state.primitive_restart,
            robustness: draw.shaders.vertex().interface().robustness(abilities.robustness),
            takes_first_instance: abilities
                .features
                .contains(wgpu::Features::INDIRECT_FIRST_INSTANCE),
            ignores_indirect_index_offset: abilities.ignores_indirect_index_offset(),
            may_drop_straying_draws: abilities.may_drop_straying_draws(),
        }
    }

    /// An indirect draw has no `counts`.
    #[inline(always)]
    pub fn choose(&self, draw: &Draw<'_>, reach: Reach, counts: Option<&DrawCounts>) -> Route {
        let (indexed, index, robustness) = (draw.indexed, draw.indices(), self.robustness);
        let (fits, vertex_offset) = match counts {
            Some(counts) => {
                let end = u64::from(counts.first) + u64::from(counts.count);
                let indices_fit = index.is_none_or(|i| end * u64::from(i.width) <= i.range.size);
                (indices_fit && reach.covers(counts, indexed), counts.vertex_offset)
            }
            None => {
                let offset = index.is_some_and(|index| index.range.offset != 0);
                (self.takes_first_instance && !(offset && self.ignores_indirect_index_offset), 0)
            }
        };
        // The host keeps a fetch inside its own buffer, which is the whole memory object.
        let is_indirect = counts.is_none();
        let may_stray = match robustness.tight_buffers {
            false => robustness.buffers && (indexed || is_indirect) && reach.has_neighbours,
            // Even there it need not read zeros, and it may drop an indirect draw that overruns.
            true if is_indirect => indexed || reach.vertices.min(reach.instances) < u32::MAX,
            true => indexed && reach.vertices < u32::MAX,
        };
        let is_unbindable = |index: &IndexBuffer| index.range.size == 0 || index.width == 1;
        let may_be_dropped = may_stray && (is_indirect || self.may_drop_straying_draws);
        if !fits
            || may_be_dropped
            || !reach.bindable
            || (indexed && index.is_none_or(is_unbindable))
        {
            return Route::Assembled { indexed };
        }
        let Some(index) = index.filter(|_| self.are_connected) else {
            return Route::Host { strip: None, is_checked: may_stray };
        };
        // The host's strips always restart. That is harmless if the restart index names no vertex,
        // not even one of zeros.
        let names_vertex = may_stray
            || reach.vertices == u32::MAX
            || index.restart_index().wrapping_add_signed(vertex_offset) < reach.vertices;
        if names_vertex && !self.restarts {
            return Route::Assembled { indexed };
        }
        Route::Host { strip: Some(index_format(index)), is_checked: may_stray }
    }
}

#[inline]
pub fn index_format(index: &IndexBuffer) -> wgpu::IndexFormat {
    if index.width == 2 { wgpu::IndexFormat::Uint16 } else { wgpu::IndexFormat::Uint32 }
}

/// How many indices of the host's buffer come before `own`.
#[inline]
pub fn indices_before(own: &GpuSlice, format: wgpu::IndexFormat) -> u32 {
    (own.offset >> format.byte_size().trailing_zeros()) as u32
}
