//! A fragment stage without a binding for the driver's uniforms.
//!
//! What little it needs of them comes as flat varyings, which the vertex stage fills from its own
//! uniforms. New uniforms for a draw then leave the fragment stage's bindings as they are.

use super::link::LinkSource;
use super::{FragmentKey, Link, Switch, emit};
use crate::shader::{Behaviour, BuiltIns, Interface, Interpolation, Sampling, Scalar};
use crate::state::MAX_PUSH_CONSTANT_SIZE;

/// Where the forwarded push constants start among the vertex stage's, in bytes.
pub fn forwarded_offset(vertex: &Interface) -> u32 {
    vertex.push_constant_size.next_multiple_of(16)
}

impl FragmentKey {
    /// The varyings that can stand in for the uniforms, or `None` if none can.
    pub fn forwarded_links(&self, vertex: &Interface, fragment: &Interface) -> Option<Vec<Link>> {
        let reads_state = self.writes_depth
            || self.depth_steps.bias.is_some()
            || self.trims_scissor
            || self.quad.is_some()
            || fragment.built_ins.contains(BuiltIns::VIEWPORT_INDEX)
            || self.outputs.iter().any(|output| output.premultiply.is_some());
        let end = forwarded_offset(vertex) + fragment.push_constant_size;
        if reads_state || end as usize > MAX_PUSH_CONSTANT_SIZE {
            return None;
        }
        let reads_draw = [self.alpha_to_coverage, self.alpha_to_one].contains(&Switch::ByFlag)
            || fragment.reads_layer()
            || fragment.behaviour.contains(Behaviour::OPAQUE_ZERO);
        let pushed = (0..quads(fragment)).map(|quad| (LinkSource::Pushed(quad), 4));
        let sources = pushed.chain(reads_draw.then_some((LinkSource::Draw, 2)));
        let (interpolation, sampling) = (Interpolation::Flat, Sampling::Center);
        let link = |(source, components)| Link {
            source,
            scalar: Scalar::Uint,
            components,
            interpolation,
            sampling,
        };
        Some(sources.map(link).collect())
    }
}

fn quads(fragment: &Interface) -> u32 {
    fragment.push_constant_size.div_ceil(16)
}

/// What the vertex stage sends as [`LinkSource::Draw`].
pub(super) const DRAW: &str = "vec2(vow.flags, vow.layer)";

/// What the vertex stage sends as [`LinkSource::Pushed`].
pub(super) fn pushed(vertex: &Interface, quad: u32) -> String {
    format!("vow.push[{}]", forwarded_offset(vertex) / 16 + quad)
}

/// Declares a `vow` that has only what can be forwarded, so that reading anything else is an error.
pub(super) fn declare(fragment: &Interface) -> String {
    let mut text = String::from(include_str!("uniforms.wgsl"));
    emit!(text, "\nstruct VowForwarded {{\n    flags: u32,\n    layer: u32,");
    emit!(text, "    push: array<vec4<u32>, {}>,\n}}\n", quads(fragment).max(1));
    text + "var<private> vow: VowForwarded;\n\n"
}

/// Fills that `vow` from the varyings.
pub(super) fn receive(text: &mut String, links: &[Link]) {
    for link in links {
        let name = link.name();
        match link.source {
            LinkSource::Pushed(quad) => emit!(text, "    vow.push[{quad}] = in.{name};"),
            LinkSource::Draw => {
                emit!(text, "    vow.flags = in.{name}.x;\n    vow.layer = in.{name}.y;");
            }
            _ => {}
        }
    }
}
