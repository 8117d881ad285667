//! Vertex formats: which the host fetches, and how a shader decodes the others.

use crate::shader::Scalar;
use ash::vk;

/// The layout of a vertex attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexFormat {
    /// Bits in a channel; 10 stands for the packed 10-10-10-2, and 11 for 11-11-10.
    bits: u8,
    channels: u8,
    numeric: Numeric,
    blue_first: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Numeric {
    Unorm,
    Snorm,
    Uscaled,
    Sscaled,
    Uint,
    Sint,
    Float,
}

impl VertexFormat {
    pub fn new(format: vk::Format) -> Option<Self> {
        use Numeric::*;
        use vk::Format as F;
        // Vulkan numbers the formats of one layout consecutively, in these orders.
        const FIXED: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint];
        const HALF: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Float];
        const WORD: &[Numeric] = &[Uint, Sint, Float];
        const LAYOUTS: [(F, u8, u8, bool, &[Numeric]); 18] = [
            (F::B10G11R11_UFLOAT_PACK32, 11, 3, false, &[Float]),
            (F::R8_UNORM, 8, 1, false, FIXED),
            (F::R8G8_UNORM, 8, 2, false, FIXED),
            (F::R8G8B8_UNORM, 8, 3, false, FIXED),
            (F::B8G8R8_UNORM, 8, 3, true, FIXED),
            (F::R8G8B8A8_UNORM, 8, 4, false, FIXED),
            (F::B8G8R8A8_UNORM, 8, 4, true, FIXED),
            (F::A8B8G8R8_UNORM_PACK32, 8, 4, false, FIXED),
            (F::A2R10G10B10_UNORM_PACK32, 10, 4, true, FIXED),
            (F::A2B10G10R10_UNORM_PACK32, 10, 4, false, FIXED),
            (F::R16_UNORM, 16, 1, false, HALF),
            (F::R16G16_UNORM, 16, 2, false, HALF),
            (F::R16G16B16_UNORM, 16, 3, false, HALF),
            (F::R16G16B16A16_UNORM, 16, 4, false, HALF),
            (F::R32_UINT, 32, 1, false, WORD),
            (F::R32G32_UINT, 32, 2, false, WORD),
            (F::R32G32B32_UINT, 32, 3, false, WORD),
            (F::R32G32B32A32_UINT, 32, 4, false, WORD),
        ];
        LAYOUTS.iter().find_map(|&(first, bits, channels, blue_first, numerics)| {
            let position = usize::try_from(format.as_raw().checked_sub(first.as_raw())?).ok()?;
            Some(Self { bits, channels, numeric: *numerics.get(position)?, blue_first })
        })
    }

    /// In bytes.
    pub fn size(self) -> u32 {
        if self.is_packed() { 4 } else { u32::from(self.bits / 8 * self.channels) }
    }

    pub fn scalar(self) -> Scalar {
        match self.numeric {
            Numeric::Uint => Scalar::Uint,
            Numeric::Sint => Scalar::Sint,
            _ => Scalar::Float,
        }
    }

    /// The integers that the host fetches in this format's place, if the shader `converts` them or
    /// the host cannot.
    pub(super) fn raw(self, converts: bool) -> Option<Self> {
        let decodes = converts || self.same().is_none();
        let (bits, channels) = if self.is_packed() { (32, 1) } else { (self.bits, self.channels) };
        decodes.then_some(Self { bits, channels, numeric: Numeric::Uint, blue_first: false })
    }

    /// The format in which the host fetches the attribute, if it can.
    pub fn host(self, shader_converts: bool) -> Option<wgpu::VertexFormat> {
        self.raw(shader_converts).unwrap_or(self).same()
    }

    fn is_packed(self) -> bool {
        matches!(self.bits, 10 | 11)
    }

    /// The same format in WebGPU, if it has it.
    fn same(self) -> Option<wgpu::VertexFormat> {
        use Numeric::*;
        use wgpu::VertexFormat::*;
        let narrow =
            |[one, two, four]: [wgpu::VertexFormat; 3]| [Some(one), Some(two), None, Some(four)];
        let by_channels = match (self.bits, self.numeric, self.blue_first) {
            (8, Unorm, true) => [None, None, None, Some(Unorm8x4Bgra)],
            (_, _, true) => return None,
            (8, Unorm, _) => narrow([Unorm8, Unorm8x2, Unorm8x4]),
            (8, Snorm, _) => narrow([Snorm8, Snorm8x2, Snorm8x4]),
            (8, Uint, _) => narrow([Uint8, Uint8x2, Uint8x4]),
            (8, Sint, _) => narrow([Sint8, Sint8x2, Sint8x4]),
            (10, Unorm, _) => [None, None, None, Some(Unorm10_10_10_2)],
            (16, Unorm, _) => narrow([Unorm16, Unorm16x2, Unorm16x4]),
            (16, Snorm, _) => narrow([Snorm16, Snorm16x2, Snorm16x4]),
            (16, Uint, _) => narrow([Uint16, Uint16x2, Uint16x4]),
            (16, Sint, _) => narrow([Sint16, Sint16x2, Sint16x4]),
            (16, Float, _) => narrow([Float16, Float16x2, Float16x4]),
            (32, Uint, _) => [Uint32, Uint32x2, Uint32x3, Uint32x4].map(Some),
            (32, Sint, _) => [Sint32, Sint32x2, Sint32x3, Sint32x4].map(Some),
            (32, Float, _) => [Float32, Float32x2, Float32x3, Float32x4].map(Some),
            _ => return None,
        };
        by_channels[usize::from(self.channels) - 1]
    }

    /// An expression for the `vec4` of an attribute whose bytes are all zero.
    pub(super) fn zeros(self) -> String {
        format!("vec4<{}>(0, 0, 0, {})", self.scalar().wgsl(), u32::from(self.channels < 4))
    }

    /// An expression for the `vec4` whose bytes start at the WGSL variable `at`.
    pub(super) fn decode_pulled(self) -> String {
        // Vulkan aligns a channel, or a packed format, to its own size: it never straddles words.
        self.decode(|channel| {
            format!("vow_vertex_bits(at, {}u)", channel * u32::from(self.bits) / 8)
        })
    }

    /// The same for a `vec4<u32>` that the host fetched as [`Self::raw`].
    pub(super) fn decode_fetched(self, variable: &str) -> String {
        self.decode(|channel| format!("{variable}[{channel}]"))
    }

    /// `word` gives a `u32` that starts with a channel's bits. A packed format has one, for channel 0.
    fn decode(self, word: impl Fn(u32) -> String) -> String {
        let mut channels = ["0", "0", "0", "1"].map(String::from);
        for (index, channel) in channels.iter_mut().take(self.channels.into()).enumerate() {
            *channel = self.decode_channel(
                index as u32,
                &word(if self.is_packed() { 0 } else { index as u32 }),
            );
        }
        if self.blue_first {
            channels.swap(0, 2);
        }
        format!("vec4<{}>({})", self.scalar().wgsl(), channels.join(", "))
    }

    fn decode_channel(self, index: u32, word: &str) -> String {
        let (shift, width) = match u32::from(self.bits) {
            10 => (10 * index, if index == 3 { 2 } else { 10 }),
            11 => (11 * index, if index == 2 { 10 } else { 11 }),
            bits => (0, bits),
        };
        let (unsigned, signed) = match width {
            32 => (word.into(), format!("bitcast<i32>({word})")),
            _ => (
                format!("extractBits({word}, {shift}u, {width}u)"),
                format!("extractBits(bitcast<i32>({word}), {shift}u, {width}u)"),
            ),
        };
        let largest = (1u64 << width) - 1;
        match self.numeric {
            Numeric::Unorm => format!("f32({unsigned}) / {largest}.0"),
            Numeric::Snorm => format!("max(f32({signed}) / {}.0, -1.0)", largest / 2),
            Numeric::Uscaled => format!("f32({unsigned})"),
            Numeric::Sscaled => format!("f32({signed})"),
            Numeric::Uint => unsigned,
            Numeric::Sint => signed,
            Numeric::Float if width == 16 => format!("unpack2x16float({word}).x"),
            // The small floats are halves without a sign and with fewer digits.
            Numeric::Float if width < 16 => {
                format!("unpack2x16float({unsigned} << {}u).x", 15 - width)
            }
            Numeric::Float => format!("bitcast<f32>({word})"),
        }
    }
}
