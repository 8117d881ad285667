//! The SPIR-V front end: one entry point of a module becomes a WGSL body.
//!
//! [`module`] reads the declarations and folds specialisation constants. A [`Translator`] then
//! writes each function that the entry point reaches. Most pointers, and all handles, do not exist at
//! run time: they are followed here, and a function is written once for each way it is called.
//!
//! The input is untrusted. Whatever it holds, translation ends within the [`limits`] and without a
//! panic, and an error names the instruction at fault. This is not a validator, though: some
//! invalid modules become WGSL that the host then refuses.

mod address;
mod arithmetic;
mod atomic;
mod barrier;
mod binary;
mod body;
mod built_in;
mod composite;
mod convert;
mod decoration;
mod dot;
mod extended;
mod float_rules;
mod flow;
mod fold;
mod function;
mod helper;
mod image;
mod index_sources;
mod instruction;
mod leaves;
pub mod limits;
mod locate;
mod module;
mod narrow;
mod optimization_barrier;
mod place;
mod pointer;
mod primitive;
mod resources;
mod resumable;
mod subgroup;
mod subgroup_arithmetic;
#[cfg(test)]
mod tests;
mod translator;
mod types;
mod uniformity;
mod value;
mod varying;
mod wide;
mod words;
mod workgroup;

use super::{Interface, Source, Stage, Translation};
use crate::Result;
use module::Module;
use translator::{Choices, Translator};

/// A SPIR-V result id.
type Id = u32;

/// Translates one entry point to a body that keeps the contract of [`Translation`].
pub fn translate(source: &Source) -> Result<Translation> {
    let module = Module::parse(source)?;
    let write = |choices, earlier: Option<&Interface>| {
        let mut translator = Translator::new(&module, choices)?;
        earlier.into_iter().for_each(|interface| translator.adopt_numbering(interface));
        translator.write_functions().map(|()| translator)
    };
    let mut translator = write(Choices::default(), None)?;
    // One atomic operation changes how every other access to its memory is spelled. And flat loops
    // keep a workgroup together only by voting.
    let mut choices = translator.choices.clone();
    choices.uniform_barriers = translator.has_deep_barriers;
    if choices != Choices::default() {
        translator = write(choices.clone(), None)?;
    }
    let (uniformity, variables) =
        (translator.barrier_uniformity()?, translator.workgroup_variables());
    let has_barriers =
        module.stage == Stage::Compute && translator.barriers.are_in(module.entry_point);
    let mut translation = translator.finish()?;
    translation.interface.behaviour |= uniformity;

    let mut portable = choices.clone();
    // Memory that is bound on demand needs loops that an invocation can leave on its own.
    let needs_votes = !uniformity.is_empty() || has_barriers && module.declares_addresses();
    portable.uniform_barriers |= needs_votes;
    let is_tight =
        |vote_bytes| translation.interface.workgroup_bytes > workgroup::LEAST_LIMIT - vote_bytes;
    let mut resumable = Choices { uniform_barriers: true, is_resumable: true, ..choices.clone() };
    if is_tight(workgroup::GRANULE) {
        resumable.packed_variables = variables.clone();
    }
    if is_tight(if needs_votes { workgroup::GRANULE } else { 0 }) {
        portable.packed_variables = variables;
    }
    let body = |choices| write(choices, Some(&translation.interface))?.finish().map(|it| it.body);
    let may_be_too_large = translation.interface.workgroup_invocations() > resumable::LEAST_LIMIT
        || translation.interface.workgroup_size[2] > resumable::LEAST_DEPTH;
    translation.portable_body = (portable != choices).then(|| body(portable)).transpose()?;
    translation.resumable_body =
        (has_barriers && may_be_too_large).then(|| body(resumable)).transpose()?;
    Ok(translation)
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
