//! Compiles one entry point of a SPIR-V module to a WGSL body.
//!
//! [`spirv`] reads the module into the [`ir`], the [`passes`] rewrite that until it holds only what
//! WGSL can say, and [`print`] writes it out.
//!
//! The input is untrusted. Whatever it holds, compiling ends within the [`limits`] and without a
//! panic, and an error names the instruction at fault. This is not a validator, though: some
//! invalid modules become WGSL that the host then refuses.

mod ir;
pub mod limits;
mod passes;
mod print;
mod spirv;
#[cfg(test)]
mod tests;

use super::{Behaviour, Source, Stage, Translation};
use crate::Result;
use ir::Shader;
use passes::{Barriers, Layout, Target};

/// A SPIR-V result id.
type Id = u32;

/// Compiles one entry point to a body that keeps the contract of [`Translation`].
pub fn translate(source: &Source) -> Result<Translation> {
    let mut shader = spirv::read(source)?;
    passes::lower(&mut shader)?;

    let has_barriers = shader.functions_with_barriers()[ir::ENTRY_POINT];
    // Flat loops keep a workgroup together only by voting.
    let barriers = match has_barriers && passes::nests_barriers_too_deeply(&shader) {
        true => Barriers::Voted,
        false => Barriers::InPlace,
    };
    let usual = Target { barriers, layout: Layout::Variables };
    // Only a shader with a workgroup can need another body.
    let common = (has_barriers || source.stage == Stage::Compute).then(|| shader.clone());
    passes::finish(&mut shader, usual)?;
    if has_barriers && barriers == Barriers::InPlace {
        shader.interface.behaviour |= passes::barrier_uniformity(&shader);
    }
    let body = print::print(&shader)?;
    let mut translation = Translation::new(shader.interface, body);
    if let Some(common) = common {
        add_fallbacks(&mut translation, &common, usual)?;
    }
    Ok(translation)
}

/// Adds the bodies for hosts that would refuse the `usual` one.
fn add_fallbacks(translation: &mut Translation, common: &Shader, usual: Target) -> Result<()> {
    let interface = &mut translation.interface;
    let has_barriers =
        interface.stage == Stage::Compute && common.functions_with_barriers()[ir::ENTRY_POINT];
    let may_diverge = Behaviour::BARRIERS_MAY_DIVERGE | Behaviour::BARRIERS_FOLLOW_BUFFERS;
    // Memory that is bound on demand needs loops that an invocation can leave on its own.
    let needs_votes = interface.behaviour.intersects(may_diverge)
        || has_barriers && interface.behaviour.contains(Behaviour::ABANDONS_LOOPS);
    let may_be_too_large = interface.workgroup_invocations() > limits::HOST_INVOCATIONS
        || interface.workgroup_size[2] > limits::HOST_WORKGROUP_DEPTH;
    let bytes = interface.workgroup_bytes;
    let portable =
        Target::fitting(if needs_votes { Barriers::Voted } else { usual.barriers }, bytes);
    let mut body = |target| {
        let mut shader = common.clone();
        passes::finish(&mut shader, target)?;
        interface.behaviour |= shader.interface.behaviour;
        print::print(&shader)
    };
    translation.portable_body = (portable != usual).then(|| body(portable)).transpose()?;
    translation.resumable_body = (has_barriers && may_be_too_large)
        .then(|| body(Target::fitting(Barriers::Resumable, bytes)))
        .transpose()?;
    Ok(())
}

/// Returns an error for a module that breaks the rules of SPIR-V or Vulkan.
macro_rules! invalid {
    ($($message:tt)*) => { return Err($crate::Error::invalid(format!($($message)*))) };
}

/// Returns an error for a module that needs what Vow does not offer.
macro_rules! unsupported {
    ($($message:tt)*) => {
        return Err($crate::Error::unsupported(format!("{} is not supported", format_args!($($message)*))))
    };
}

use {invalid, unsupported};
