//! WGSL that converts between a texel's bits and its value.
//!
//! Bits are a `vec4u` of little-endian words with the texel at the bottom of the first. Values are
//! a `vec4` of the layout's scalar. A shader that packs or unpacks includes [`HELPERS`] once.

use super::{Field, Layout, Numeric};

/// The functions that the generated code calls.
pub const HELPERS: &str = include_str!("texel.wgsl");

/// Defines `fn name(bits: vec4u) -> vec4<T>`, which ignores bits beyond the texel. Channels that
/// the layout lacks read as 0, or as 1 for alpha.
pub fn unpack(layout: Layout, name: &str) -> String {
    unpack_with(layout, name, "-1.0")
}

/// Defines `fn name(value: vec4<T>) -> vec4u`, which clamps to what the layout can hold and leaves
/// bits beyond the texel 0.
pub fn pack(layout: Layout, name: &str) -> String {
    pack_with(layout, name, false)
}

/// As [`unpack`], for a texture that must give the same bits back.
///
/// Two SNORM codes mean -1, so the lower becomes the next value below -1 that the texture holds.
pub fn widen(layout: Layout, name: &str) -> String {
    unpack_with(layout, name, widened_lowest_snorm(layout.fields[0].bits))
}

/// As [`pack`], and the inverse of [`widen`].
pub fn narrow(layout: Layout, name: &str) -> String {
    pack_with(layout, name, true)
}

fn widened_lowest_snorm(bits: u8) -> &'static str {
    if bits == 8 { "-1.0009765625" } else { "-1.0000001" }
}

fn unpack_with(layout: Layout, name: &str, lowest_snorm: &str) -> String {
    let scalar = layout.scalar().wgsl();
    let channels = [0, 1, 2, 3].map(|channel| {
        let Field { offset, bits } = layout.fields[channel];
        if bits == 0 {
            return u8::from(channel == 3).to_string();
        }
        let (word, shift, most) = (offset / 32, offset % 32, u32::MAX >> (32 - bits));
        let unsigned = format!("((bits[{word}] >> {shift}u) & {most}u)");
        let signed =
            format!("(bitcast<i32>(bits[{word}] << {}u) >> {}u)", 32 - shift - bits, 32 - bits);
        match (layout.numeric, bits) {
            (Numeric::Uint, _) => unsigned,
            (Numeric::Sint, _) => signed,
            (Numeric::Uscaled, _) => format!("f32({unsigned})"),
            (Numeric::Sscaled, _) => format!("f32({signed})"),
            (Numeric::Unorm, 24) => format!("vow_from_unorm24({unsigned})"),
            (Numeric::Srgb, _) if channel < 3 => format!("vow_from_srgb(f32({unsigned}) / 255.0)"),
            (Numeric::Unorm | Numeric::Srgb, _) => format!("f32({unsigned}) / {most}.0"),
            (Numeric::Snorm, _) => format!("max(f32({signed}) / {}.0, {lowest_snorm})", most / 2),
            (Numeric::Float, 32) => format!("bitcast<f32>(bits[{word}])"),
            (Numeric::Float, _) => {
                format!("unpack2x16float({unsigned} << {}u).x", 15u8.saturating_sub(bits))
            }
            (Numeric::SharedExponent, _) => {
                format!("ldexp(f32({unsigned}), i32(bits[0] >> 27u) - 24)")
            }
        }
    });
    let channels = channels.join(",\n        ");
    format!(
        "fn {name}(bits: vec4u) -> vec4<{scalar}> {{\n    \
         return vec4<{scalar}>(\n        {channels});\n}}\n"
    )
}

fn pack_with(layout: Layout, name: &str, keeps_lowest_snorm: bool) -> String {
    let mut body = String::new();
    let fields = layout.fields.into_iter().enumerate();
    for (channel, Field { offset, bits }) in fields.filter(|(_, field)| field.bits > 0) {
        let (value, most) = (format!("value[{channel}]"), u32::MAX >> (32 - bits));
        let half = most / 2;
        let code = match (layout.numeric, bits) {
            (Numeric::Uint | Numeric::Sint | Numeric::Float, 32) => {
                format!("bitcast<u32>({value})")
            }
            (Numeric::Uint, _) => format!("min({value}, {most}u)"),
            (Numeric::Sint, _) => format!("bitcast<u32>(clamp({value}, -{}, {half}))", half + 1),
            (Numeric::Uscaled, _) => format!("u32(round(clamp({value}, 0.0, {most}.0)))"),
            (Numeric::Sscaled, _) => {
                format!("bitcast<u32>(i32(round(clamp({value}, -{}.0, {half}.0))))", half + 1)
            }
            (Numeric::Unorm, 24) => format!("vow_to_unorm24({value})"),
            (Numeric::Srgb, _) if channel < 3 => {
                format!("vow_to_unorm(vow_to_srgb({value}), 255.0)")
            }
            (Numeric::Unorm | Numeric::Srgb, _) => format!("vow_to_unorm({value}, {most}.0)"),
            (Numeric::Snorm, _) if keeps_lowest_snorm => {
                let lowest = widened_lowest_snorm(bits);
                format!("(vow_to_snorm({value}, {half}.0) - u32({value} == {lowest}))")
            }
            (Numeric::Snorm, _) => format!("vow_to_snorm({value}, {half}.0)"),
            (Numeric::Float, 16) => format!("vow_to_half({value})"),
            (Numeric::Float, _) => format!("vow_to_ufloat({value}, {}u)", 15 - bits),
            (Numeric::SharedExponent, _) => {
                body = "    bits[0] = vow_to_shared_exponent(value.rgb);\n".into();
                break;
            }
        };
        body += &format!("    bits[{}] |= ({code} & {most}u) << {}u;\n", offset / 32, offset % 32);
    }
    let scalar = layout.scalar().wgsl();
    format!(
        "fn {name}(value: vec4<{scalar}>) -> vec4u {{\n    \
         var bits = vec4u();\n{body}    return bits;\n}}\n"
    )
}

/// The first or second pair of a colour's 32-bit channels, as the four halves that a carrier holds.
pub fn carried_pair(color: &str, pair: usize) -> String {
    let channels = ["xxyy", "zzww"][pair];
    format!("(bitcast<vec4u>({color}).{channels} >> vec4(0u, 16u, 0u, 16u)) & vec4(0xffffu)")
}
