//! Keeping Vulkan's order for a shader that asks for early fragment tests.
//!
//! Those come after all of rasterisation, and before the shader can store or discard.

use super::depth_stencil;
use super::key::{Counting, Inputs};
use crate::lower::compare::compare;
use crate::shader::entry::{DepthTest, FragmentKey, RepeatedTests, StencilTest};
use crate::shader::{Behaviour, BuiltIns};
use ash::vk;
use wgpu::{CompareFunction, Features};

impl Inputs<'_> {
    /// Whether the shader asks for early tests, and could tell them from late ones.
    fn needs_early_tests(&self) -> bool {
        let behaviour = self.shading().behaviour;
        behaviour.contains(Behaviour::EARLY_FRAGMENT_TESTS)
            && (behaviour.contains(Behaviour::SIDE_EFFECTS)
                || self.drops_samples()
                || self.state.representative_fragment_test)
    }

    fn drops_samples(&self) -> bool {
        let shader = self.shading();
        shader.behaviour.intersects(Behaviour::DISCARDS | Behaviour::DEMOTES)
            || shader.built_ins.contains(BuiltIns::SAMPLE_MASK_OUT)
            || self.state.alpha_to_coverage
    }

    pub(super) fn forces_early_tests(&self) -> bool {
        self.needs_early_tests() && self.has(Features::SHADER_EARLY_DEPTH_TEST)
    }

    /// Where this is false the representative test discards nothing, which Vulkan allows.
    pub(super) fn picks_representatives(&self) -> bool {
        self.state.representative_fragment_test
            && self.forces_early_tests()
            && !self.shading().behaviour.contains(Behaviour::DERIVATIVES)
            && self.counting != Counting::Precisely
    }

    /// The tests that a storing shader repeats because the host cannot force them.
    ///
    /// They run against the attachment from before the draw, so a test is left out if the draw's
    /// own writes could turn a failure into a pass.
    pub(super) fn repeated_tests(&self) -> Option<RepeatedTests> {
        let state = self.state;
        let stores = self.shading().behaviour.contains(Behaviour::SIDE_EFFECTS);
        if !stores || !self.needs_early_tests() || self.forces_early_tests() {
            return None;
        }
        let coarse = self.formats.pass.depth_stencil?.host == wgpu::TextureFormat::Depth16Unorm;
        let depth = DepthTest { compare: compare(state.depth_compare), coarse };
        let repeats_depth = depth_stencil::tests_depth(state, self.formats)
            && depth.compare != CompareFunction::Always
            && !(depth.compare == CompareFunction::NotEqual && state.depth_write);

        let face = &state.stencil[0];
        let repeats_stencil = depth_stencil::tests_stencil(state, self.formats)
            && face.operations.compare != vk::CompareOp::ALWAYS
            && (*face == state.stencil[1] || !self.primitives.are_polygons())
            && (face.write_mask == 0 || face.operations.fail == vk::StencilOp::KEEP);
        let stencil = StencilTest {
            compare: compare(face.operations.compare),
            mask: face.compare_mask.into(),
            reference: face.reference.into(),
        };
        let (depth, stencil) = (repeats_depth.then_some(depth), repeats_stencil.then_some(stencil));
        (repeats_depth || repeats_stencil).then_some(RepeatedTests { depth, stencil })
    }

    /// Whether depth, stencil and the sample count need a sweep without the shader. Forced tests
    /// would see what `key` rasterises away, and late ones would miss what the shader drops.
    pub(super) fn tests_need_own_sweep(&self, key: &FragmentKey) -> bool {
        if self.forces_early_tests() {
            return key.cuts_primitives();
        }
        self.needs_early_tests() && (self.drops_samples() || key.discards_hidden(self.shading()))
    }

    /// Whether the shading sweep may write depth as well, so that the draw hides its own far parts.
    /// The sweep that tests then writes the same again.
    pub(super) fn shading_may_write_depth(&self) -> bool {
        let ordered = !matches!(compare(self.state.depth_compare), CompareFunction::NotEqual);
        ordered
            && !self.forces_early_tests()
            && self.counting == Counting::No
            && !depth_stencil::tests_stencil(self.state, self.formats)
    }
}
