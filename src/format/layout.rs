//! Where a texel's channels lie in its bits, and what the bits mean.

use super::Scalar;

/// How the bits of a channel encode its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Numeric {
    Unorm,
    Snorm,
    /// As [`Self::Unorm`], with the sRGB curve on all channels but alpha.
    Srgb,
    Uint,
    Sint,
    /// An unsigned integer that is read as a float.
    Uscaled,
    /// A signed integer that is read as a float.
    Sscaled,
    /// 32 or 16 bits with a sign, or 11 or 10 without.
    Float,
    /// Three mantissas under one exponent in the top five bits.
    SharedExponent,
}

/// The bits of one channel, which never straddle two words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    /// From the lowest bit of the little-endian texel.
    pub offset: u8,
    /// 0 if the format lacks the channel.
    pub bits: u8,
}

/// The encoding of one texel. Depth and stencil values count as red.
///
/// For a compressed format the fields only say which channels exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    pub bytes: u8,
    pub numeric: Numeric,
    /// Red, green, blue and alpha.
    pub fields: [Field; 4],
}

impl Layout {
    /// Any 32 bits.
    pub const WORD: Self = Self::array(1, 32, Numeric::Uint);

    /// Channels as `(offset, bits)`, from red on.
    pub(super) const fn packed(bytes: u8, numeric: Numeric, channels: &[(u8, u8)]) -> Self {
        let mut fields = [Field { offset: 0, bits: 0 }; 4];
        let mut index = 0;
        while index < channels.len() {
            fields[index] = Field { offset: channels[index].0, bits: channels[index].1 };
            index += 1;
        }
        Self { bytes, numeric, fields }
    }

    /// `count` channels of one size, in order.
    pub(super) const fn array(count: u8, bits: u8, numeric: Numeric) -> Self {
        let channels = [(0, bits), (bits, bits), (2 * bits, bits), (3 * bits, bits)];
        Self::packed(count * (bits / 8), numeric, channels.split_at(count as usize).0)
    }

    pub fn scalar(self) -> Scalar {
        match self.numeric {
            Numeric::Uint => Scalar::Uint,
            Numeric::Sint => Scalar::Sint,
            _ => Scalar::Float,
        }
    }
}
