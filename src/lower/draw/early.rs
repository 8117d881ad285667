//! Keeping Vulkan's order for a shader that asks for early fragment tests.
//!
//! Those come after all of rasterisation, and before the shader can store or discard.

use super::depth_stencil;
use super::key::{Counting, Inputs};
use crate::lower::compare::compare;
use crate::lower::pass::Group;
use crate::shader::entry::{DepthTest, FragmentKey, RepeatedTests, StencilTest};
use crate::shader::{Behaviour, BuiltIns};
use wgpu::{CompareFunction, Features};

impl Inputs<'_> {
    /// Whether the shader asks for early tests, and could tell them from late ones.
    pub(super) fn needs_early_tests(&self) -> bool {
        let behaviour = self.shading().behaviour;
        behaviour.contains(Behaviour::EARLY_FRAGMENT_TESTS)
            && (behaviour.contains(Behaviour::SIDE_EFFECTS)
                || self.has_subgroups()
                || self.drops_samples()
                || self.state.representative_fragment_test)
    }

    fn has_subgroups(&self) -> bool {
        self.shading().built_ins.contains(BuiltIns::SUBGROUP) && self.abilities.subgroup_size() > 1
    }

    fn drops_samples(&self) -> bool {
        let shader = self.shading();
        shader.behaviour.intersects(Behaviour::DISCARDS | Behaviour::DEMOTES)
            || shader.built_ins.contains(BuiltIns::SAMPLE_MASK_OUT)
            || self.state.alpha_to_coverage
    }

    pub(super) fn forces_early_tests(&self) -> bool {
        // Forced tests would ignore the depth that the shader writes, and a pixel's pick.
        self.needs_early_tests()
            && self.has(Features::SHADER_EARLY_DEPTH_TEST)
            && !self.depth_steps().any()
            && self.context.peel.is_none()
    }

    /// Where this is false the representative test discards nothing, which Vulkan allows.
    pub(super) fn picks_representatives(&self) -> bool {
        self.state.representative_fragment_test
            && (self.forces_early_tests() || self.tests_in_shader())
            && !self.shading().behaviour.contains(Behaviour::DERIVATIVES)
            && self.context.counting != Counting::Precisely
            && self.has_spare_locations(1)
            // A shader that runs several times would have other representatives each time.
            && self.formats.group == Group::WHOLE
            && !self.needs_both_constants()
    }

    /// Whether a hidden fragment would store or be seen by its subgroup, since the host cannot
    /// force the early tests that the shader asks for.
    fn tests_in_shader(&self) -> bool {
        ((self.stores_fragments() && !self.is_muted()) || self.has_subgroups())
            && self.needs_early_tests()
            && !self.forces_early_tests()
    }

    /// The tests that such a shader repeats, against a copy of the attachment.
    pub(super) fn repeated_tests(&self) -> Option<RepeatedTests> {
        let state = self.state;
        if !self.tests_in_shader() {
            return None;
        }
        let coarse = self.formats.pass.depth_stencil?.host == wgpu::TextureFormat::Depth16Unorm;
        let depth = DepthTest { compare: compare(state.depth_compare), coarse };
        let repeats_depth = depth_stencil::tests_depth(state, self.formats)
            && depth.compare != CompareFunction::Always;

        let stencil = self.drawn_faces().map(|face| StencilTest {
            compare: compare(face.operations.compare),
            mask: face.compare_mask.into(),
            reference: face.reference.into(),
        });
        let repeats_stencil = depth_stencil::tests_stencil(state, self.formats)
            && stencil.iter().any(|test| test.compare != CompareFunction::Always);
        let (depth, stencil) = (repeats_depth.then_some(depth), repeats_stencil.then_some(stencil));
        (repeats_depth || repeats_stencil).then_some(RepeatedTests { depth, stencil })
    }

    /// Whether depth, stencil and the sample count need a subdraw without the shader. Forced tests
    /// would see what `key` rasterises away, and late ones would miss what the shader drops.
    pub(super) fn tests_need_own_subdraw(&self, key: &FragmentKey) -> bool {
        if self.forces_early_tests() {
            return key.cuts_primitives();
        }
        self.needs_early_tests() && (self.drops_samples() || key.representative_test)
    }
}
