//! Packs varyings into fewer host locations.
//!
//! Vulkan counts a built-in as its components, where WebGPU takes a location for each, and an
//! assembled draw has varyings of its own. So a shader within Vulkan's limit may exceed the host's.
//! The stages then exchange a `VowPacked`, in which varyings that are interpolated alike share.

use super::link::{BuiltIn, interpolate};
use super::{Link, Linkage, emit};
use crate::shader::{Interpolation, Sampling, Scalar};

/// What a packed linkage keeps of a primitive's description.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Packing {
    pub line: bool,
    pub point: bool,
    pub serial: bool,
    /// Where it lies in a generated list, with a place for each edge or vertex of an outline.
    pub place: bool,
}

/// One component of `VowVaryings`, or of the variable that holds a line's packed ends.
struct Component {
    /// An expression in which the `VowVaryings` is `whole`.
    place: String,
    scalar: Scalar,
    class: (Interpolation, Sampling),
}

const FLAT: (Interpolation, Sampling) = (Interpolation::Flat, Sampling::Center);

impl Linkage {
    /// The components of each host location.
    fn packed_locations(&self, packing: Packing) -> Vec<Vec<Component>> {
        let is_sent = |link: &&Link| self.spill.is_none() || link.output_location().is_none();
        let linked = self.links.iter().filter(is_sent).flat_map(|link| {
            (0..link.components).map(|at| Component {
                place: link.component_of("whole", at),
                scalar: link.scalar,
                class: (link.interpolation, link.sampling),
            })
        });
        let described = [
            (packing.line, Scalar::Uint, &["ends.x", "ends.y", "ends.z", "whole.tags.y"][..]),
            (packing.point, Scalar::Float, &["whole.shape.x", "whole.shape.y", "whole.shape.z"]),
            (packing.serial, Scalar::Uint, &["whole.tags.x"]),
            (packing.place, Scalar::Uint, &["whole.tags.z"]),
        ];
        let described = described.into_iter().filter(|it| it.0).flat_map(|(_, scalar, places)| {
            places.iter().map(move |&place| Component { place: place.into(), scalar, class: FLAT })
        });
        let mut locations = Vec::<Vec<Component>>::new();
        for component in linked.chain(described) {
            match locations.iter_mut().find(|it| it.len() < 4 && it[0].class == component.class) {
                Some(location) => location.push(component),
                None => locations.push(vec![component]),
            }
        }
        locations
    }

    pub(super) fn packed_location_count(&self, packing: Packing) -> u32 {
        self.packed_locations(packing).len() as u32
    }

    /// Declares `VowPacked`, `vow_pack` and `vow_unpack`. `built_ins` are its first members.
    pub(super) fn declare_packed(
        &self,
        text: &mut String,
        packing: Packing,
        built_ins: &[BuiltIn],
    ) {
        let locations = self.packed_locations(packing);
        let host_scalar =
            |it: &Component| if it.class == FLAT { Scalar::Uint } else { Scalar::Float };
        emit!(text, "struct VowPacked {{");
        built_ins
            .iter()
            .for_each(|it| emit!(text, "    {} {}: {},", it.attributes, it.name, it.ty));
        for (at, location) in locations.iter().enumerate() {
            let (attribute, scalar) =
                (interpolate(location[0].class), host_scalar(&location[0]).wgsl());
            emit!(text, "    @location({at}) {attribute} at{at}: vec4<{scalar}>,");
        }
        emit!(text, "}}\n");
        if packing.line {
            emit!(text, "{}", include_str!("packed_ends.wgsl"));
        }

        let (mut pack, mut unpack) = (String::new(), String::new());
        for BuiltIn { name, .. } in built_ins {
            emit!(pack, "    packed.{name} = whole.{name};");
            emit!(unpack, "    whole.{name} = packed.{name};");
        }
        for (at, location) in locations.iter().enumerate() {
            for (index, component) in location.iter().enumerate() {
                let (own, host) = (&component.place, format!("packed.at{at}[{index}]"));
                emit!(pack, "    {host} = bitcast<{}>({own});", host_scalar(component).wgsl());
                emit!(unpack, "    {own} = bitcast<{}>({host});", component.scalar.wgsl());
            }
        }
        self.reload(&mut unpack);
        if packing.line {
            pack = format!("    let ends = vow_pack_ends(whole.shape);\n{pack}");
            unpack = format!(
                "    var ends: vec3<u32>;\n{unpack}    whole.shape = vow_unpack_ends(ends);\n"
            );
        }
        emit!(text, "fn vow_pack(whole: VowVaryings) -> VowPacked {{\n    var packed: VowPacked;");
        emit!(text, "{pack}    return packed;\n}}\n");
        emit!(
            text,
            "fn vow_unpack(packed: VowPacked) -> VowVaryings {{\n    var whole: VowVaryings;"
        );
        emit!(text, "{unpack}    return whole;\n}}\n");
    }
}
