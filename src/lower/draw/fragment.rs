//! Which emulations a draw's fragment stage holds.

use super::bias::{BiasStage, Clipper};
use super::blend::ColorTarget;
use super::depth_stencil;
use super::key::{Inputs, Route, kept_samples};
use super::programs::ContextFlags;
use crate::host::Abilities;
use crate::lower::pass::Group;
use crate::shader::entry::{DepthSteps, FragmentBias, FragmentKey, Linkage, PushSource};
use crate::shader::entry::{SavedFragments, Shape};
use crate::shader::resource::BindingKey;
use crate::shader::{Behaviour, BuiltIns, Interface, Scalar};
use crate::state::GraphicsState;

/// The most host locations that built-in inputs and outputs can take.
const BUILT_IN_LOCATIONS: u32 = 5;

/// Whether the shader has to keep fragments within the scissor.
pub fn trims_scissor(abilities: &Abilities, samples: u32, scissor: [u32; 4]) -> bool {
    samples > 1 && scissor[..2] != [0, 0] && abilities.leaks_past_scissor()
}

/// Whether Vulkan runs `shader` once for each sample.
pub fn shades_samples(shader: &Interface, state: &GraphicsState, samples: u32) -> bool {
    samples > 1 && (shader.asks_for_samples() || state.min_sample_shading * samples as f32 > 1.0)
}

impl Inputs<'_> {
    /// Whether the host is sure to have `count` locations besides what the shaders take.
    pub(super) fn has_spare_locations(&self, count: u32) -> bool {
        let taken = Linkage::new(self.shading(), false, self.clip_planes().1).locations();
        taken + BUILT_IN_LOCATIONS + count <= self.abilities.limits.max_inter_stage_shader_variables
    }

    /// Whether even packed varyings would leave no room for the built-ins.
    pub(super) fn spills_varyings(&self) -> bool {
        if self.has_spare_locations(1) {
            return false;
        }
        let key = self.unspilled_key(Route::Assembled { indexed: false }, self.shading(), &[]);
        let draws_pixels = self.primitives.assembly.shape == Shape::Pixel;
        let outputs = self.clip_planes().0.div_ceil(4) + u32::from(draws_pixels);
        let inputs = key.built_in_inputs(self.abilities, self.shading()).count() as u32;
        key.linkage.locations() + outputs.max(inputs)
            > self.abilities.limits.max_inter_stage_shader_variables
    }

    pub(super) fn stores_fragments(&self) -> bool {
        self.shading().behaviour.contains(Behaviour::SIDE_EFFECTS)
    }

    /// Whether the shader leaves its stores to another replay.
    pub(super) fn is_muted(&self) -> bool {
        let group = self.formats.group;
        self.stores_fragments() && group.is_color_only() && group != Group::SHADING
    }

    /// Whether the stage has to run for each sample, because each has its own destination or depth.
    pub(super) fn needs_each_sample(&self, shader: &Interface) -> bool {
        let writes_biased_depth = || {
            self.bias().stage == Some(BiasStage::Fragment)
                && depth_stencil::tests_depth(self.state, self.formats)
                && !self.writes_own_depth(shader)
        };
        self.formats.pass.samples > 1
            && !self.is_bare()
            && SavedFragments::of(shader) != Some(SavedFragments::Save)
            && ((!shader.outputs.is_empty() && self.reads_colors()) || writes_biased_depth())
    }

    fn writes_own_depth(&self, shader: &Interface) -> bool {
        shader.built_ins.contains(BuiltIns::FRAG_DEPTH)
            && !shader.behaviour.contains(Behaviour::EARLY_FRAGMENT_TESTS)
            && depth_stencil::tests_depth(self.state, self.formats)
    }

    pub(super) fn depth_steps(&self) -> DepthSteps {
        DepthSteps {
            bias: match self.bias().stage {
                Some(BiasStage::Fragment) => Some(FragmentBias::Constant),
                Some(BiasStage::FragCoord) => Some(FragmentBias::Whole),
                _ => None,
            },
            rounded: self.formats.rounds_depth
                && depth_stencil::tests_depth(self.state, self.formats),
        }
    }

    /// Whether the host turns alpha into coverage. It has to see the shader's own alpha, as a float
    /// that has not been rounded for the attachment.
    fn leaves_coverage_to_host(&self, shader: &Interface) -> bool {
        let first = self.formats.pass.colors[0];
        self.abilities.host_alpha_to_coverage
            && self.state.alpha_to_coverage
            && self.formats.pass.samples > 1
            && shader.has_alpha()
            && !self.formats.pass.has_carriers()
            && self.state.color_locations.0[0] == Some(0)
            && first.is_none_or(|format| {
                format.scalar == Scalar::Float && format.coarser_codes().is_none()
            })
    }

    pub(super) fn fragment_key(
        &self,
        route: Route,
        shader: &Interface,
        targets: &[Option<ColorTarget>],
    ) -> FragmentKey {
        let mut key = self.unspilled_key(route, shader, targets);
        if key.linkage.packing.is_some() && self.spills_varyings() {
            crate::warn_once!(
                "a draw's varyings go through memory, since the host has too few locations for \
                 them and the built-ins; fewer varyings would not"
            );
            key.linkage.spill(self.vertex.interface());
        }
        key
    }

    fn unspilled_key(
        &self,
        route: Route,
        shader: &Interface,
        targets: &[Option<ColorTarget>],
    ) -> FragmentKey {
        let state = self.state;
        let samples = self.formats.pass.samples;
        // The subdraw that only tests has no shader of the application's.
        let shades = self.fragment.is_some() && std::ptr::eq(shader, self.shading());
        let per_sample =
            (shades && shades_samples(shader, state, samples)) || self.needs_each_sample(shader);
        let shape = self.primitives.assembly.shape;
        let quad = (route.is_assembled() && shape.is_quad()).then_some(shape);
        let (_, discarding_planes) = self.clip_planes();
        let host_alpha_to_coverage = self.leaves_coverage_to_host(shader);
        let sample_mask = kept_samples(state, samples);
        let mut key = FragmentKey {
            binding_key: if shades {
                self.fragment_bindings.clone()
            } else {
                BindingKey::guess(shader)
            },
            linkage: Linkage::new(shader, per_sample, discarding_planes),
            outputs: targets.iter().flatten().filter_map(|target| target.output).collect(),
            dual_source: targets.iter().flatten().any(ColorTarget::is_dual_source),
            writes_depth: self.writes_own_depth(shader),
            samples,
            sample_mask,
            masks_samples: sample_mask.count_ones() < samples
                && self.abilities.ignores_sample_mask(),
            per_sample,
            quad,
            stippled: self.primitives.are_lines() && state.line_stipple_enable,
            discarding_planes,
            trims_scissor: self.context.flags.contains(ContextFlags::TRIMS_SCISSOR),
            force_early_tests: shades && self.forces_early_tests(),
            repeated_tests: self.repeated_tests().filter(|_| shades),
            representative_test: shades && self.picks_representatives(),
            alpha_to_coverage: shader.has_alpha()
                && state.alpha_to_coverage
                && !host_alpha_to_coverage,
            peel: self.context.peel,
            host_alpha_to_coverage,
            depth_steps: self.depth_steps(),
            muted: shades && self.is_muted(),
            alpha_to_one: shader.has_alpha() && state.alpha_to_one,
            saved: SavedFragments::of(shader),
            tallies: false,
            push_source: self.push_source(route),
        };
        if key.push_source == PushSource::InstanceRows && shader.push_constant_size > 0 {
            key.linkage.link_push_row();
        }
        if !route.is_assembled() {
            key.linkage.unlink_primitive_id();
        }
        key.linkage.link_layer(self.vertex.interface(), shader);
        if self.depth_clipper() == Some(Clipper::FragmentStage) {
            key.linkage.link_depth_clip(per_sample);
        }
        key.linkage.describes_primitive = key.needs_description(shader);
        let most = self.abilities.limits.max_inter_stage_shader_variables;
        if key.linkage.locations() + BUILT_IN_LOCATIONS > most {
            key.linkage.packing = Some(key.description(shader));
        }
        key
    }
}
