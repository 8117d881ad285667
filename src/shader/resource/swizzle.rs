//! Component swizzles, which shaders apply where the host's views cannot.

use super::TextureKey;
use crate::shader::Scalar;
use ash::vk;

/// Where one component of a texel comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channel {
    /// This component of what the host returns.
    Stored(u8),
    Zero,
    One,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Swizzle(pub [Channel; 4]);

impl Channel {
    /// WGSL for the value, if it is the same for every texel.
    pub(super) fn constant(self, scalar: Scalar) -> Option<String> {
        match self {
            Self::Stored(_) => None,
            Self::Zero => Some(format!("{}(0)", scalar.wgsl())),
            Self::One => Some(format!("{}(1)", scalar.wgsl())),
        }
    }
}

impl Swizzle {
    pub const IDENTITY: Self =
        Self([Channel::Stored(0), Channel::Stored(1), Channel::Stored(2), Channel::Stored(3)]);

    /// A view's mapping over a format that has only `channels`. The others read as 0, 0, 0, 1.
    pub fn new(mapping: vk::ComponentMapping, channels: vk::ColorComponentFlags) -> Self {
        let stored = |index: u8| match (channels.as_raw() >> index & 1, index) {
            (1, _) => Channel::Stored(index),
            (_, 3) => Channel::One,
            _ => Channel::Zero,
        };
        let channel = |swizzle, own| match swizzle {
            vk::ComponentSwizzle::ZERO => Channel::Zero,
            vk::ComponentSwizzle::ONE => Channel::One,
            vk::ComponentSwizzle::R => stored(0),
            vk::ComponentSwizzle::G => stored(1),
            vk::ComponentSwizzle::B => stored(2),
            vk::ComponentSwizzle::A => stored(3),
            _ => stored(own),
        };
        let vk::ComponentMapping { r, g, b, a } = mapping;
        Self([channel(r, 0), channel(g, 1), channel(b, 2), channel(a, 3)])
    }

    pub fn host(self) -> wgpu::TextureComponentSwizzle {
        use wgpu::ComponentSwizzle as Host;
        let [r, g, b, a] = self.0.map(|channel| match channel {
            Channel::Stored(index) => [Host::R, Host::G, Host::B, Host::A][usize::from(index)],
            Channel::Zero => Host::Zero,
            Channel::One => Host::One,
        });
        wgpu::TextureComponentSwizzle { r, g, b, a }
    }

    /// Three bits for each channel, and 0 for the identity.
    pub fn word(self) -> u32 {
        let code = |channel| match channel {
            Channel::Stored(index) => u32::from(index),
            Channel::Zero => 4,
            Channel::One => 5,
        };
        (0..).zip(self.0).map(|(own, channel)| (code(channel) ^ own) << (3 * own)).sum()
    }

    /// Statements that return `texel`, a `vec4` of `scalar`, as the swizzle with this [`Self::word`] has it.
    pub(super) fn returning_by_word(texel: &str, word: &str, scalar: Scalar) -> String {
        let scalar = scalar.wgsl();
        format!(
            "let texel = {texel};\nlet word = {word};\nif word == 0u {{ return texel; }}\n\
             let codes = ((vec4(word) >> vec4(0u, 3u, 6u, 9u)) & vec4(7u)) ^ vec4(0u, 1u, 2u, 3u);\n\
             let at = codes & vec4(3u);\n\
             let stored = vec4(texel[at.x], texel[at.y], texel[at.z], texel[at.w]);\n\
             return select(stored, vec4<{scalar}>(at), codes > vec4(3u));"
        )
    }

    /// Statements that return `texel`, a `vec4` that `texture` holds, swizzled and as `declared`.
    pub(super) fn returning(self, texel: &str, texture: TextureKey, declared: Scalar) -> String {
        if self == Self::IDENTITY {
            return format!("return {};", texture.convert(texel, declared));
        }
        let components = self.0.map(|channel| match channel {
            Channel::Stored(index) => format!("texel[{index}]"),
            constant => constant.constant(texture.scalar()).unwrap_or_default(),
        });
        let swizzled = format!("vec4({})", components.join(", "));
        format!("let texel = {texel};\nreturn {};", texture.convert(&swizzled, declared))
    }
}

impl TextureKey {
    /// A `vec4` from the host as the shader must see it.
    pub(super) fn convert(self, texel: &str, declared: Scalar) -> String {
        match (self.scalar(), declared) {
            (Scalar::Float, Scalar::Float) if self.clamps_signed => {
                format!("max({texel}, vec4(-1.0))")
            }
            (stored, _) => reinterpret(texel, stored, declared),
        }
    }
}

/// A `vec4` with the same bits. `SignExtend` and `ZeroExtend` let an image's type and its format
/// differ in signedness.
pub(super) fn reinterpret(texel: &str, from: Scalar, to: Scalar) -> String {
    match from == to {
        true => texel.to_owned(),
        false => format!("bitcast<vec4<{}>>({texel})", to.wgsl()),
    }
}
