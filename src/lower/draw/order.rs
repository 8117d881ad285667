//! When the subdraws of a draw must take turns primitive by primitive.
//!
//! A subdraw draws all the primitives before the next one draws any, and a shader that repeats the
//! early tests sees the attachment from before them all. That is exact unless one primitive can
//! change what becomes of a later one.

use super::blend::{any_blends_in_shader, blends_in_shader};
use super::depth_stencil::{self, FaceBits};
use super::key::{Inputs, Route};
use crate::lower::pass::Blending;
use crate::shader::Behaviour;
use ash::vk::{self, CompareOp};

impl Inputs<'_> {
    pub fn needs_order(&self) -> bool {
        if self.blending().is_some_and(|blending| blending.disturbs(&blending)) {
            crate::warn_once!(
                "a format that the host holds in a wider one is rounded after each primitive that \
                 is blended; weights that sum to one, or a float format, would not need that"
            );
            return true;
        }
        if self.reads_colors() || (self.draws_faces_apart() && !self.faces_commute()) {
            return true;
        }
        let assembled = Route::Assembled { indexed: false };
        let tests_late =
            || self.tests_need_own_subdraw(&self.fragment_key(assembled, self.shading(), &[]));
        self.tests_own_writes()
            && (self.needs_both_constants()
                || self.needs_early_tests() && (self.repeated_tests().is_some() || tests_late()))
    }

    pub(super) fn blending(&self) -> Option<Blending> {
        let pass = &self.formats.pass;
        let blended_by_host = std::array::from_fn(|slot| {
            pass.colors[slot].filter(|_| !blends_in_shader(pass, self.state, slot))
        });
        Blending::new(&blended_by_host, &self.state.blend).filter(|_| !self.state.logic_op_enable)
    }

    /// Whether the shader reads a copy of an attachment, which each primitive outdates.
    pub(super) fn reads_colors(&self) -> bool {
        (self.state.logic_op_enable || any_blends_in_shader(&self.formats.pass, self.state)) && {
            let mut outputs = self.targets(self.shading()).into_iter().filter_map(|it| it?.output);
            outputs.any(|output| output.reads_attachment())
        }
    }

    /// Whether the order could be kept by [peeling](super::peel), which shades vertices many times
    /// and cannot tell the edges of one polygon apart.
    pub fn can_peel(&self) -> bool {
        !self.vertex.interface().behaviour.contains(Behaviour::SIDE_EFFECTS)
            && !self.primitives.assembly.outlines_polygons()
            && self.has_spare_locations(2)
    }

    /// Whether both faces are drawn, and WebGPU's one reference and pair of masks cannot serve both.
    pub(super) fn draws_faces_apart(&self) -> bool {
        depth_stencil::tests_stencil(self.state, self.formats)
            && self.primitives.are_polygons()
            && self.state.cull_mode == vk::CullModeFlags::NONE
            && depth_stencil::shared_values(&self.state.stencil).is_none()
    }

    /// Whether drawing all front faces before the back ones changes nothing.
    fn faces_commute(&self) -> bool {
        let colors = self.targets(self.shading());
        !colors.iter().flatten().any(|target| target.output.is_some())
            && !self.writes_depth()
            && depth_stencil::faces_commute(&self.state.stencil)
    }

    fn writes_depth(&self) -> bool {
        let state = self.state;
        depth_stencil::tests_depth(state, self.formats)
            && state.depth_write
            && !matches!(state.depth_compare, CompareOp::NEVER | CompareOp::EQUAL)
    }

    /// Whether what one primitive writes to depth or stencil can decide another's tests.
    fn tests_own_writes(&self) -> bool {
        let [front, back] = self.drawn_faces().each_ref().map(FaceBits::of);
        let stencil = (front.written | back.written) & (front.compared | back.compared) != 0;
        (self.writes_depth() && self.state.depth_compare != CompareOp::ALWAYS)
            || (stencil && depth_stencil::tests_stencil(self.state, self.formats))
    }
}
