//! Names the helper pipelines, and assembles their WGSL.
//!
//! A helper that handles texels is a [`HelperInput`], which defines `load`, followed by either the
//! packing kernel or a fragment shader that writes what its [`TexelLookup`] makes of those loads.

use super::PassFormats;
use super::Surface;
use crate::format::{Layout, wgsl};
use crate::shader::Scalar;

/// Where a helper reads from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HelperInput {
    /// [`Parameters::value`].
    Constant,
    /// Vulkan's bytes, in a buffer.
    Staged(Layout),
    Layer,
    Volume,
    /// A multisampled layer, whose slices are its samples.
    Samples,
    /// The same with a layer for each sample.
    Spread,
    /// The two channels in a [carrier](super::carriers), and then the same again.
    Carrier,
}

impl HelperInput {
    pub fn of(surface: &Surface) -> Self {
        match (surface.is_3d(), surface.samples()) {
            (true, _) => Self::Volume,
            (false, 1) => Self::Layer,
            (false, _) => Self::Samples,
        }
    }

    fn wgsl(self, scalar: Scalar) -> String {
        let scalar = scalar.wgsl();
        let loader = |load| format!("fn load(at: vec3i) -> Texel {{\n    return {load};\n}}\n");
        let texture = |kind, arguments| {
            format!("@group(0) @binding(1) var source: texture_{kind}<{scalar}>;\n")
                + &loader(format!("textureLoad(source, {arguments})"))
        };
        let load = match self {
            Self::Constant => loader(format!("bitcast<vec4<{scalar}>>(parameters.value)")),
            Self::Staged(layout) => {
                texel_bytes(layout) + &wgsl::widen(layout, "decode") + include_str!("staged.wgsl")
            }
            Self::Layer => texture("2d", "at.xy, 0"),
            Self::Volume => texture("3d", "at, 0"),
            Self::Samples => texture("multisampled_2d", "at.xy, at.z"),
            Self::Spread => texture("2d_array", "at.xy, at.z, 0"),
            Self::Carrier => include_str!("carrier.wgsl").into(),
        };
        let parameters = include_str!("parameters.wgsl");
        format!("alias Texel = vec4<{scalar}>;\n{}{parameters}{load}", wgsl::HELPERS)
    }
}

/// How a fragment gets its value from the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TexelLookup {
    /// The texel under it in the first slice.
    First,
    /// For each sample, the texel under it in that sample's slice.
    EachSample,
    Nearest,
    Linear,
    Average,
    Least,
    Greatest,
}

/// What a draw writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PaintOutput {
    Color(u8),
    /// The bits of the first or the second pair of channels, into a [carrier](super::carriers).
    Carrier(u8),
    /// That pair alone.
    Pair(u8),
    /// The value as depth, and the reference as stencil.
    DepthStencil {
        depth: bool,
        stencil: bool,
    },
    /// Sets this bit of the stencil where the value has it, since shaders cannot write stencil.
    StencilBit(u8),
}

/// A draw that covers its viewport.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Paint {
    pub source: HelperInput,
    pub scalar: Scalar,
    pub fetch: TexelLookup,
    /// Replaces alpha by 1, for a source whose host format has an alpha to spare.
    pub opaque: bool,
    /// Clamps to -1, for a source that holds its lowest code below that.
    pub signed: bool,
    /// Rounds and clamps to these bits, where the target would not by itself.
    pub rounding: Option<Layout>,
    pub output: PaintOutput,
    pub formats: PassFormats,
}

impl Paint {
    pub fn wgsl(&self) -> String {
        let mut text = self.source.wgsl(self.scalar) + include_str!("paint.wgsl");
        let samples = [0, 1, 2, 3].map(|sample| format!("load_under(position, {sample}u)"));
        let [a, b, c, d] = &samples;
        let value = match self.fetch {
            TexelLookup::First => a.clone(),
            TexelLookup::EachSample => "load_under(position, sample)".into(),
            TexelLookup::Nearest => "nearest(position)".into(),
            TexelLookup::Linear => "linear(position)".into(),
            TexelLookup::Average => {
                format!("({a} * 0.25 + {b} * 0.25) + ({c} * 0.25 + {d} * 0.25)")
            }
            TexelLookup::Least => format!("min(min({a}, {b}), min({c}, {d}))"),
            TexelLookup::Greatest => format!("max(max({a}, {b}), max({c}, {d}))"),
        };
        if matches!(self.fetch, TexelLookup::Nearest | TexelLookup::Linear) {
            text += include_str!("blit.wgsl");
        }
        if self.fetch == TexelLookup::Linear {
            text += include_str!("blit_linear.wgsl");
        }
        let mut body =
            format!("    let position = corner.position.xy;\n    var value = {value};\n");
        if self.opaque {
            body += "    value.a = 1.0;\n";
        }
        if self.signed {
            body += "    value = max(value, Texel(-1.0));\n";
        }
        if let Some(layout) = self.rounding {
            text += &(wgsl::pack(layout, "to_bits") + &wgsl::unpack(layout, "from_bits"));
            body += "    value = from_bits(to_bits(value));\n";
        }
        let (result, last) = match self.output {
            PaintOutput::Color(index) => (format!(" -> @location({index}) Texel"), "return value;"),
            PaintOutput::Pair(_) => (" -> @location(0) Texel".into(), "return value;"),
            PaintOutput::Carrier(pair) => {
                body +=
                    &format!("    let halves = {};\n", wgsl::carried_pair("value", pair.into()));
                (" -> @location(0) vec4u".into(), "return halves;")
            }
            PaintOutput::DepthStencil { depth: true, .. } => {
                (" -> @builtin(frag_depth) f32".into(), "return value.r;")
            }
            PaintOutput::DepthStencil { depth: false, .. } => (String::new(), ""),
            PaintOutput::StencilBit(_) => {
                (String::new(), "if ((value.r >> corner.bit) & 1u) == 0u { discard; }")
            }
        };
        let sample = match self.fetch {
            TexelLookup::EachSample => ", @builtin(sample_index) sample: u32",
            _ => "",
        };
        format!(
            "{text}@fragment\nfn fragment(corner: Corner{sample}){result} {{\n{body}    {last}\n}}\n"
        )
    }
}

/// A compute kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    MoveRows,
    Merge,
    Pack(HelperInput, Layout),
}

impl Kernel {
    pub fn wgsl(self) -> String {
        match self {
            Self::MoveRows => include_str!("move_rows.wgsl").into(),
            Self::Merge => include_str!("merge.wgsl").into(),
            Self::Pack(source, layout) => {
                source.wgsl(layout.scalar())
                    + &texel_bytes(layout)
                    + &wgsl::narrow(layout, "encode")
                    + include_str!("pack.wgsl")
            }
        }
    }
}

fn texel_bytes(layout: Layout) -> String {
    format!("const TEXEL_BYTES = {}u;\n", layout.bytes)
}

/// The struct that `parameters.wgsl` declares and explains.
#[repr(C)]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Parameters {
    pub offset: [i32; 3],
    pub row_words: u32,
    pub size: [u32; 3],
    pub slice_words: u32,
    pub start: [f32; 3],
    pub first_word: u32,
    pub corner: [f32; 2],
    pub scale: [f32; 2],
    pub value: [u32; 4],
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Format;
    use crate::host::Abilities;
    use ash::vk;
    use wgpu::naga::{front, valid};

    fn assert_valid(text: &str) {
        let module = front::wgsl::parse_str(text)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
        valid::Validator::new(valid::ValidationFlags::all(), valid::Capabilities::default())
            .validate(&module)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
    }

    fn paint(
        source: HelperInput,
        scalar: Scalar,
        fetch: TexelLookup,
        output: PaintOutput,
    ) -> Paint {
        let formats = PassFormats { colors: [None; 8], depth_stencil: None, samples: 1 };
        Paint {
            source,
            scalar,
            fetch,
            opaque: false,
            signed: false,
            rounding: None,
            output,
            formats,
        }
    }

    #[test]
    fn every_format_packs_and_unpacks_in_valid_wgsl() {
        let core = (1..=vk::Format::D32_SFLOAT_S8_UINT.as_raw()).map(vk::Format::from_raw);
        for layout in
            core.filter_map(|vk| Format::new(vk, &Abilities::minimum())).map(Format::layout)
        {
            assert_valid(&Kernel::Pack(HelperInput::Constant, layout).wgsl());
            let plain = paint(
                HelperInput::Staged(layout),
                layout.scalar(),
                TexelLookup::First,
                PaintOutput::Color(0),
            );
            assert_valid(&Paint { rounding: Some(layout), ..plain }.wgsl());
        }
    }

    #[test]
    fn every_kind_of_helper_is_valid_wgsl() {
        let depth = |depth| PaintOutput::DepthStencil { depth, stencil: true };
        assert_valid(&Kernel::MoveRows.wgsl());
        assert_valid(&Kernel::Merge.wgsl());
        for paint in [
            paint(HelperInput::Constant, Scalar::Float, TexelLookup::First, depth(false)),
            paint(HelperInput::Layer, Scalar::Sint, TexelLookup::Nearest, PaintOutput::Color(7)),
            paint(HelperInput::Volume, Scalar::Float, TexelLookup::Linear, PaintOutput::Color(0)),
            paint(HelperInput::Samples, Scalar::Float, TexelLookup::Average, depth(true)),
            paint(
                HelperInput::Spread,
                Scalar::Sint,
                TexelLookup::EachSample,
                PaintOutput::Carrier(1),
            ),
            paint(HelperInput::Carrier, Scalar::Float, TexelLookup::First, PaintOutput::Pair(0)),
            paint(HelperInput::Samples, Scalar::Float, TexelLookup::Least, depth(true)),
            paint(
                HelperInput::Samples,
                Scalar::Uint,
                TexelLookup::Greatest,
                PaintOutput::StencilBit(0),
            ),
            paint(
                HelperInput::Samples,
                Scalar::Uint,
                TexelLookup::EachSample,
                PaintOutput::StencilBit(7),
            ),
        ] {
            assert_valid(&paint.wgsl());
        }
    }
}
