//! What passes from the vertex stage to the fragment stage.
//!
//! WebGPU wants both sides to agree exactly and Vulkan does not, so the fragment shader's inputs
//! decide, and both modules declare the same `VowVaryings`.

use super::{Packing, emit};
use crate::shader::{BuiltIns, Interface, Interpolation, Record, Sampling, Scalar};

/// The varyings, in the order of their host locations.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linkage {
    pub links: Vec<Link>,
    /// Adds `shape` and `tags`, which describe an assembled primitive to its fragments.
    pub describes_primitive: bool,
    /// Set where a host location for each varying would be too many.
    pub packing: Option<Packing>,
    /// Set where that is still too many, to the record that they [spill](super::spill) to.
    pub spill: Option<Record>,
}

/// A built-in member of `VowVaryings`.
pub(super) struct BuiltIn {
    pub attributes: &'static str,
    pub name: &'static str,
    pub ty: String,
}

impl BuiltIn {
    pub fn position(invariant: bool) -> Self {
        let attributes =
            if invariant { "@builtin(position) @invariant" } else { "@builtin(position)" };
        Self { attributes, name: "position", ty: "vec4<f32>".into() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub(super) source: LinkSource,
    pub(super) scalar: Scalar,
    pub(super) components: u32,
    pub(super) interpolation: Interpolation,
    pub(super) sampling: Sampling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum LinkSource {
    Location(u32),
    /// A location again, evaluated where `InterpolateAt*` expects to start from.
    Unmoved(u32),
    /// Up to four distances, from this one on.
    Clip(u32),
    Cull(u32),
    /// The distances from the near and the far plane, before any bias.
    DepthClip,
    PrimitiveId,
    Layer,
    /// Where the draw's [row](super::PushSource::InstanceRows) of push constants starts.
    PushRow,
    /// The weights of a primitive's second and third vertex, for [spilled](super::spill) varyings.
    Barycentrics,
    /// Which saved vertices the primitive has, and last the provoking one.
    SavedVertices,
}

impl Linkage {
    /// `discarding_planes` is how many clip distances the fragment stage has to apply itself.
    pub fn new(fragment: &Interface, per_sample: bool, discarding_planes: u32) -> Self {
        let usual = if per_sample { Sampling::Sample } else { Sampling::Center };
        let mut links = Vec::new();
        for input in &fragment.inputs {
            let flat = input.scalar != Scalar::Float || input.interpolation == Interpolation::Flat;
            let link = Link {
                source: LinkSource::Location(input.location),
                scalar: input.scalar,
                components: input.components.clamp(1, 4),
                interpolation: if flat { Interpolation::Flat } else { input.interpolation },
                sampling: match input.sampling {
                    _ if flat => Sampling::Center,
                    Sampling::Centroid if !per_sample => Sampling::Centroid,
                    _ => usual,
                },
            };
            links.push(link);
            if input.interpolated_at && link.sampling == Sampling::Centroid {
                let source = LinkSource::Unmoved(input.location);
                links.push(Link { source, sampling: usual, ..link });
            }
        }

        let (clip, cull) = (fragment.clip_planes().max(discarding_planes), fragment.cull_planes());
        for (count, source) in [(clip, LinkSource::Clip as fn(_) -> _), (cull, LinkSource::Cull)] {
            links.extend((0..count).step_by(4).map(|first| Link {
                source: source(first),
                scalar: Scalar::Float,
                components: (count - first).min(4),
                interpolation: Interpolation::Perspective,
                sampling: usual,
            }));
        }
        if fragment.built_ins.contains(BuiltIns::PRIMITIVE_ID) {
            links.push(Link::flat_word(LinkSource::PrimitiveId));
        }
        Self { links, ..Default::default() }
    }

    pub fn link_push_row(&mut self) {
        self.links.push(Link::flat_word(LinkSource::PushRow));
    }

    /// Has the fragment stage take the primitive's id from the host instead.
    pub fn unlink_primitive_id(&mut self) {
        self.links.retain(|link| link.source != LinkSource::PrimitiveId);
    }

    pub(super) fn has(&self, source: LinkSource) -> bool {
        self.links.iter().any(|link| link.source == source)
    }

    /// Passes on the layer that `vertex` chooses, if `fragment` reads it. On a target of one layer
    /// that need not be the layer which is drawn.
    pub fn link_layer(&mut self, vertex: &Interface, fragment: &Interface) {
        if (vertex.built_ins & fragment.built_ins).contains(BuiltIns::LAYER) {
            self.links.push(Link::flat_word(LinkSource::Layer));
        }
    }

    /// Has the fragment stage clip depth.
    pub fn link_depth_clip(&mut self, per_sample: bool) {
        self.links.push(Link {
            source: LinkSource::DepthClip,
            scalar: Scalar::Float,
            components: 2,
            interpolation: Interpolation::Perspective,
            sampling: if per_sample { Sampling::Sample } else { Sampling::Center },
        });
    }

    /// How many host locations this takes.
    pub fn locations(&self) -> u32 {
        match self.packing {
            Some(packing) => self.packed_location_count(packing),
            None => self.links.len() as u32 + 2 * u32::from(self.describes_primitive),
        }
    }

    /// Declares `VowVaryings`, with `built_ins` as its first members.
    pub(super) fn declare(&self, text: &mut String, built_ins: &[BuiltIn]) {
        let member = |attributes: &str, name: &str, ty: &str| match self.packing {
            Some(_) => format!("    {name}: {ty},\n"),
            None => format!("    {attributes} {name}: {ty},\n"),
        };
        let mut members =
            String::from_iter(built_ins.iter().map(|it| member(it.attributes, it.name, &it.ty)));
        for (location, link) in self.links.iter().enumerate() {
            let attributes = format!(
                "@location({location}) {}",
                interpolate((link.interpolation, link.sampling))
            );
            members += &member(&attributes, &link.name(), &link.wgsl_type());
        }
        if self.describes_primitive {
            let flat =
                |extra| format!("@location({}) @interpolate(flat)", self.links.len() + extra);
            members += &member(&flat(0), "shape", "vec4<f32>");
            members += &member(&flat(1), "tags", "vec4<u32>");
        }
        emit!(text, "struct VowVaryings {{\n{members}}}\n");
        if let Some(packing) = self.packing {
            self.declare_packed(text, packing, built_ins);
        }
    }

    /// The type that passes between the stages.
    pub(super) fn host_type(&self) -> &'static str {
        if self.packing.is_some() { "VowPacked" } else { "VowVaryings" }
    }

    /// `varyings` as that type.
    pub(super) fn sent(&self, varyings: &str) -> String {
        if self.packing.is_some() { format!("vow_pack({varyings})") } else { varyings.into() }
    }
}

pub(super) fn interpolate((interpolation, sampling): (Interpolation, Sampling)) -> String {
    let interpolation = match interpolation {
        Interpolation::Flat => "flat",
        Interpolation::Linear => "linear",
        Interpolation::Perspective => "perspective",
    };
    let sampling = match sampling {
        Sampling::Center => "",
        Sampling::Centroid => ", centroid",
        Sampling::Sample => ", sample",
    };
    format!("@interpolate({interpolation}{sampling})")
}

impl Link {
    fn flat_word(source: LinkSource) -> Self {
        let (interpolation, sampling) = (Interpolation::Flat, Sampling::Center);
        Self { source, scalar: Scalar::Uint, components: 1, interpolation, sampling }
    }

    pub(super) fn name(&self) -> String {
        match self.source {
            LinkSource::Location(location) => format!("location{location}"),
            LinkSource::Unmoved(location) => format!("unmoved{location}"),
            LinkSource::Clip(first) => format!("clip{first}"),
            LinkSource::Cull(first) => format!("cull{first}"),
            LinkSource::DepthClip => "depth_clip".into(),
            LinkSource::PrimitiveId => "primitive_id".into(),
            LinkSource::Layer => "chosen_layer".into(),
            LinkSource::PushRow => "push_row".into(),
            LinkSource::Barycentrics => {
                format!("weights_{:?}_{:?}", self.interpolation, self.sampling)
            }
            LinkSource::SavedVertices => "saved_vertices".into(),
        }
    }

    /// One component of this link's member of `varyings`.
    pub(super) fn component_of(&self, varyings: &str, index: u32) -> String {
        match self.components {
            1 => format!("{varyings}.{}", self.name()),
            _ => format!("{varyings}.{}[{index}]", self.name()),
        }
    }

    pub(super) fn wgsl_type(&self) -> String {
        match self.components {
            1 => self.scalar.wgsl().into(),
            components => format!("vec{components}<{}>", self.scalar.wgsl()),
        }
    }

    /// This link's member of `in`, padded to a `vec4`.
    pub(super) fn padded(&self) -> String {
        let padding = ", 0".repeat(4 - self.components as usize);
        format!("vec4<{}>(in.{}{padding})", self.scalar.wgsl(), self.name())
    }
}

/// `value`, a `vec4` of `from`, with the same bits as a `vec4` of `to`.
pub(super) fn reinterpret(value: &str, from: Scalar, to: Scalar) -> String {
    if from == to { value.into() } else { format!("bitcast<vec4<{}>>({value})", to.wgsl()) }
}
