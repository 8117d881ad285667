//! The types and functions that a body uses for 16-bit floats, which it holds as `f32`s.
//!
//! For each size `n`, a body computes in the type `vow_half{n}`, and `vow_round_half{n}` makes the
//! result an `f32` again. With the host's `f16`, its compiler drops the conversions in between.

use super::emit;
use crate::host::Abilities;
use crate::shader::{Behaviour, Interface};
use wgpu::Features;

/// Whether the shader needs `enable f16`. The host then chooses how to round, as Vulkan allows.
pub(super) fn uses_host(abilities: &Abilities, interface: &Interface) -> bool {
    interface.behaviour.contains(Behaviour::HALVES)
        && !interface.behaviour.contains(Behaviour::EXACT_HALVES)
        && abilities.features.contains(Features::SHADER_F16)
}

/// Declares what [`Behaviour::HALVES`] promises.
pub(super) fn declare(text: &mut String, abilities: &Abilities, interface: &Interface) {
    if !interface.behaviour.contains(Behaviour::HALVES) {
        return;
    }
    for size in 1..=4 {
        if uses_host(abilities, interface) {
            declare_with_f16(text, size);
        } else {
            *text += &include_str!("half_exact.wgsl")
                .replace("SIZE", &size.to_string())
                .replace("FLOATS", &vector("f32", size))
                .replace("WORDS", &vector("u32", size));
        }
    }
}

fn declare_with_f16(text: &mut String, size: usize) {
    let [halves, floats, words] = ["f16", "f32", "u32"].map(|scalar| vector(scalar, size));
    emit!(text, "alias vow_half{size} = {halves};");
    emit!(text, "fn vow_round_half{size}(a: {halves}) -> {floats} {{ return {floats}(a); }}");
    for (name, from, to, scalar) in [
        ("vow_half_bits", &floats, &words, "pack2x16float(vec2(a, 0.0))"),
        ("vow_half_with_bits", &words, &floats, "unpack2x16float(a).x"),
    ] {
        let parts = Vec::from_iter((0..size).map(|index| format!("{name}1(a[{index}])")));
        let parts = if size == 1 { scalar } else { &parts.join(", ") };
        emit!(text, "fn {name}{size}(a: {from}) -> {to} {{ return {to}({parts}); }}");
    }
}

fn vector(scalar: &str, size: usize) -> String {
    if size == 1 { scalar.into() } else { format!("vec{size}<{scalar}>") }
}
