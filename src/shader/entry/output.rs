//! What becomes of a fragment shader's colour on its way to the host's target.

use super::link::reinterpret;
use super::{Blend, Logic, emit};
use crate::format::wgsl::carried_pair;
use crate::shader::{Behaviour, Interface, Scalar};

/// The binding in group 3 of the copy of the first attachment. The others follow.
pub const FIRST_COLOR_BINDING: u32 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Output {
    /// The attachment's number.
    pub location: u32,
    /// The location of the shader's output.
    pub source: u32,
    /// The attachment's.
    pub scalar: Scalar,
    /// The least value of a normalised attachment, where the host would not clamp to it in time.
    pub clamp_from: Option<i8>,
    pub premultiply: Option<Premultiply>,
    /// The largest code of each channel, where the host would not round to them.
    pub codes: Option<[u16; 4]>,
    pub logic: Option<Logic>,
    pub blend: Option<Blend>,
    /// The host locations that take the bits of two channels each, in place of the attachment.
    pub carriers: [Option<u8>; 2],
}

/// A constant source blend factor for colour, applied here because the host's constant is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Premultiply {
    pub by_alpha: bool,
    pub one_minus: bool,
}

impl Output {
    pub fn is_carried(&self) -> bool {
        self.carriers[0].is_some()
    }

    /// Whether it needs a copy of its attachment, which lowering renews between primitives.
    pub fn reads_attachment(&self) -> bool {
        self.blend.is_some() || self.logic.is_some_and(Logic::reads_attachment)
    }

    /// Declares `vow_combine{location}(color, pixel, sample)`, if the shader blends or has a logic operation.
    pub(super) fn declare(&self, text: &mut String, interface: &Interface, samples: u32) {
        let (location, scalar) = (self.location, self.scalar.wgsl());
        let mut destination = format!("vec4<{scalar}>()");
        if self.reads_attachment() {
            let (kind, index) = match samples {
                _ if self.is_carried() => ("2d_array", "sample, 0"),
                1 => ("2d", "0"),
                _ => ("multisampled_2d", "sample"),
            };
            let binding = FIRST_COLOR_BINDING + location;
            emit!(
                text,
                "@group(3) @binding({binding}) var vow_color{location}: texture_{kind}<{scalar}>;"
            );
            destination = format!("textureLoad(vow_color{location}, vec2<u32>(pixel), {index})");
        }
        let body = match (self.logic, self.blend) {
            (Some(logic), _) => logic.wgsl("color", &destination),
            (None, Some(blend)) => {
                let second = if has_second_source(interface) { "vow_out0_1" } else { "vec4(0.0)" };
                blend.wgsl(["color", second, &destination], |value| self.clamped(value))
            }
            (None, None) => return,
        };
        emit!(
            text,
            "fn vow_combine{location}(color: vec4<{scalar}>, pixel: vec2<f32>, sample: u32) -> vec4<{scalar}> {{\n{body}}}\n"
        );
    }

    /// Its members of `VowFragment`, with their values.
    pub(super) fn members(
        &self,
        interface: &Interface,
        dual_source: bool,
    ) -> Vec<(String, String)> {
        let &Self { location, source, scalar, .. } = self;
        let written = interface.outputs.iter().find(|output| output.location == source);
        let from = written.map_or(scalar, |output| output.scalar);
        let mut color = reinterpret(&format!("vow_out{source}"), from, scalar);
        if self.logic.is_some() || self.blend.is_some() {
            color = format!("vow_combine{location}({color}, pixel, sample_index)");
        }
        if self.is_carried() {
            let member = |(pair, location)| {
                (
                    format!("@location({location}) color{location}: vec4<u32>"),
                    carried_pair(&color, pair),
                )
            };
            return self.carriers.into_iter().flatten().enumerate().map(member).collect();
        }
        let source = if dual_source { "@blend_src(0) " } else { "" };
        vec![(
            format!("@location({location}) {source}color{location}: vec4<{}>", scalar.wgsl()),
            color,
        )]
    }

    /// Clamps, rounds and weighs the colour where the host would not.
    pub(super) fn finish(&self, text: &mut String, interface: &Interface) {
        let color = format!("vow_out{}", self.source);
        if self.clamp_from.is_some() {
            emit!(text, "    {color} = {};", self.clamped(&color));
            if self.source == 0 && has_second_source(interface) {
                emit!(text, "    vow_out0_1 = {};", self.clamped("vow_out0_1"));
            }
        }
        if let Some(codes) = self.codes {
            emit!(text, "    {color} = {};", rounded(&color, codes));
        }
        if let Some(Premultiply { by_alpha, one_minus }) = self.premultiply {
            let constant = self.clamped("vow.blend_constants");
            let channels = if by_alpha { "aaa" } else { "rgb" };
            let complement = if one_minus { "1.0 - " } else { "" };
            emit!(text, "    {color} *= vec4({complement}{constant}.{channels}, 1.0);");
        }
    }

    fn clamped(&self, value: &str) -> String {
        match self.clamp_from {
            Some(least) => format!("clamp({value}, vec4({least}.0), vec4(1.0))"),
            None => value.into(),
        }
    }
}

fn has_second_source(interface: &Interface) -> bool {
    interface.behaviour.contains(Behaviour::SECOND_BLEND_SOURCE)
}

/// WGSL that rounds a normalised colour to multiples of one over `codes`.
pub(super) fn rounded(color: &str, codes: [u16; 4]) -> String {
    let [r, g, b, a] = codes.map(|code| code.max(1));
    let codes = format!("vec4<f32>({r}, {g}, {b}, {a})");
    format!("round({color} * {codes}) / {codes}")
}
