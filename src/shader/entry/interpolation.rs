//! `InterpolateAtOffset`, `InterpolateAtSample` and `InterpolateAtCentroid`, which WGSL lacks.
//!
//! An input times 1/w is linear on screen, so its derivatives, taken while control flow is still
//! uniform, give its value anywhere in the pixel.

use super::link::LinkSource;
use super::{Linkage, emit};
use crate::shader::{Interface, Interpolation, Scalar, Varying};

pub fn is_used(interface: &Interface) -> bool {
    interface.inputs.iter().any(|input| input.interpolated_at)
}

fn moved_inputs(interface: &Interface) -> impl Iterator<Item = &Varying> {
    interface.inputs.iter().filter(|input| input.interpolated_at)
}

fn is_flat(input: &Varying) -> bool {
    input.interpolation == Interpolation::Flat || input.scalar != Scalar::Float
}

/// `vow_centroid_offset` and each `vow_in{location}_at`.
pub fn declare(text: &mut String, interface: &Interface) {
    emit!(text, "{}", include_str!("interpolation.wgsl"));
    for input in moved_inputs(interface) {
        let (location, scalar) = (input.location, input.scalar.wgsl());
        let value = match input.interpolation {
            _ if is_flat(input) => format!("vow_in{location}"),
            Interpolation::Linear => format!("vow_plane_at(vow_plane{location}, offset)"),
            _ => format!(
                "vow_plane_at(vow_plane{location}, offset) / vow_plane_at(vow_plane_w, offset)"
            ),
        };
        emit!(text, "var<private> vow_plane{location}: mat3x4<f32>;");
        emit!(text, "fn vow_in{location}_at(offset: vec2<f32>) -> vec4<{scalar}> {{");
        emit!(text, "    return {value};\n}}\n");
    }
}

/// Takes the planes. The inputs were evaluated at `shaded_at` from the pixel's centre.
pub fn prepare(text: &mut String, interface: &Interface, linkage: &Linkage) {
    emit!(text, "    vow_covered_samples = covered;");
    emit!(text, "    vow_plane_w = vow_plane(vec4(in.position.w), shaded_at);");
    for input in moved_inputs(interface).filter(|input| !is_flat(input)) {
        let location = input.location;
        let unmoved = linkage.links.iter().find(|l| l.source == LinkSource::Unmoved(location));
        let value = unmoved.map_or_else(|| format!("vow_in{location}"), |link| link.padded());
        let weight =
            if input.interpolation == Interpolation::Linear { "" } else { " * in.position.w" };
        emit!(text, "    vow_plane{location} = vow_plane({value}{weight}, shaded_at);");
    }
}
