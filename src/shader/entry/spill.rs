//! Spills varyings to memory, where not even packing fits them into the host's locations.
//!
//! The vertex shader [runs ahead](super::vertex_prepass) and saves its outputs. The stages then
//! exchange only which vertices make the primitive and the fragment's barycentric coordinates, and
//! the fragment stage interpolates the saved values itself.

use super::link::LinkSource;
use super::{Link, Linkage, emit};
use crate::shader::{Field, Interface, Interpolation, Record, Sampling, Scalar};

impl Link {
    /// The vertex output that this link carries, if it is one that spills.
    pub(super) fn output_location(&self) -> Option<u32> {
        match self.source {
            LinkSource::Location(location) | LinkSource::Unmoved(location) => Some(location),
            _ => None,
        }
    }

    /// The coordinates that are interpolated as this link is.
    fn barycentrics(&self) -> Self {
        Self { source: LinkSource::Barycentrics, scalar: Scalar::Float, components: 2, ..*self }
    }
}

impl Linkage {
    /// Makes a packed linkage take the outputs of `vertex` from memory.
    pub fn spill(&mut self, vertex: &Interface) {
        let spilled = Vec::from_iter(self.spillable().copied());
        for link in spilled.iter().filter(|link| link.interpolation != Interpolation::Flat) {
            if !self.links.contains(&link.barycentrics()) {
                self.links.push(link.barycentrics());
            }
        }
        self.links.push(Link {
            source: LinkSource::SavedVertices,
            scalar: Scalar::Uint,
            components: 4,
            interpolation: Interpolation::Flat,
            sampling: Sampling::Center,
        });
        self.spill = Some(Record::of_vertex(vertex));
    }

    fn spillable(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| link.output_location().is_some())
    }

    /// Statements that fill in the spilled members of `whole`, a `VowVaryings`.
    pub(super) fn reload(&self, text: &mut String) {
        let Some(record) = &self.spill else { return };
        let vertex_words = record.words();
        emit!(text, "    let last = arrayLength(&vow_vertices) / {vertex_words}u - 1u;");
        emit!(text, "    let saved = min(whole.saved_vertices, vec4(last)) * {vertex_words}u;");
        for link in self.spillable() {
            let output = record
                .fields()
                .find(|it| Some(it.0) == link.output_location().map(Field::Location));
            let Some((_, first, components)) = output else { continue };
            for index in 0..components.min(link.components) {
                let (scalar, word) = (link.scalar.wgsl(), first + index);
                let [a, b, c, provoking] = ["x", "y", "z", "w"]
                    .map(|it| format!("bitcast<{scalar}>(vow_vertices[saved.{it} + {word}u])"));
                let value = match link.interpolation {
                    Interpolation::Flat => provoking,
                    _ => {
                        let weights = link.barycentrics().name();
                        format!("{a} + dot(vec2({b}, {c}) - {a}, whole.{weights})")
                    }
                };
                emit!(text, "    {} = {value};", link.component_of("whole", index));
            }
        }
    }
}

/// Declares what the vertex stage's new links are filled from.
pub(super) fn declare_sources(text: &mut String) {
    emit!(text, "var<private> vow_barycentrics: vec2<f32>;");
    emit!(text, "var<private> vow_saved_vertices: vec4<u32>;");
}

/// Sets those for the vertex in `slot` of `primitive`.
pub(super) fn set_sources(text: &mut String, slot: &str) {
    emit!(text, "    vow_barycentrics = vec2<f32>(vec2(({slot}) % 3u) == vec2(1u, 2u));");
    let provoking = "vow_position_of(primitive, primitive.provoking)";
    let positions = format!("vec4(primitive.positions, {provoking})");
    emit!(text, "    vow_saved_vertices = instance * vow.count + {positions};");
}
