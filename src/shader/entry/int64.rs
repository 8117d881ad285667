//! The functions that a body calls for 64-bit integers and floats.

use crate::host::Abilities;
use crate::shader::{Behaviour, Interface};
use crate::{Error, Result};
use wgpu::Features;

pub(super) fn declare(
    text: &mut String,
    abilities: &Abilities,
    interface: &Interface,
) -> Result<()> {
    if !interface.behaviour.intersects(Behaviour::INT64 | Behaviour::DOUBLES) {
        return Ok(());
    }
    text.push_str(include_str!("int64.wgsl"));
    text.push_str(match abilities.features.contains(Features::SHADER_INT64) {
        true => include_str!("int64_native.wgsl"),
        false => include_str!("int64_portable.wgsl"),
    });
    if interface.behaviour.contains(Behaviour::DOUBLES) {
        if !abilities.features.contains(Features::SHADER_INT64 | Features::SHADER_F64) {
            return Err(Error::unsupported("capability Float64 is not supported on this host"));
        }
        text.push_str(include_str!("double.wgsl"));
    }
    Ok(())
}
