//! Corrects naga's SPIR-V on its way to a Vulkan host.

mod bit_fields;
mod coherence;
mod fence;
mod helper_mask;
mod layer_count;
mod layouts;
mod sample_mask;
mod subgroup_barrier;
mod uninitialized;
mod unrolling;

use rspirv::binary::Assemble;
use rspirv::dr::Module;
use rspirv::spirv::Op;
use std::borrow::Cow;

struct Step {
    /// Whether an instruction with this opcode and these operands calls for the step.
    is_needed_by: fn(Op, &[u32]) -> bool,
    apply: fn(&mut Module),
}

const STEPS: &[Step] = &[
    helper_mask::STEP,
    sample_mask::STEP,
    layer_count::STEP,
    subgroup_barrier::STEP,
    fence::STEP,
    coherence::STEP,
    uninitialized::STEP,
    unrolling::STEP,
    bit_fields::STEP,
    layouts::STEP,
];

const HEADER_WORDS: usize = 5;

pub fn mend(code: &[u32]) -> Cow<'_, [u32]> {
    let is_needed = |step: &&Step| instructions(code).any(|(op, it)| (step.is_needed_by)(op, it));
    let steps: Vec<_> = STEPS.iter().filter(is_needed).collect();
    if steps.is_empty() {
        return code.into();
    }
    match rspirv::dr::load_words(code) {
        Ok(mut module) => {
            steps.iter().for_each(|step| (step.apply)(&mut module));
            module.assemble().into()
        }
        Err(error) => {
            log::error!("naga's SPIR-V needs mending, and cannot be read: {error}");
            code.into()
        }
    }
}

pub(super) fn instructions(code: &[u32]) -> impl Iterator<Item = (Op, &[u32])> {
    let mut rest = code.get(HEADER_WORDS..).unwrap_or_default();
    std::iter::from_fn(move || {
        let first = *rest.first()?;
        let instruction = rest.split_off(..(first >> 16).max(1) as usize)?;
        Some((Op::from_u32(first & 0xffff).unwrap_or(Op::Nop), &instruction[1..]))
    })
}

fn is_constant(op: Op, operands: &[u32], value: u32) -> bool {
    op == Op::Constant && operands.get(2) == Some(&value)
}

/// An id that `module` has not used.
fn new_id(module: &mut Module) -> u32 {
    let header = module.header.as_mut().expect("a parsed module has a header");
    header.bound += 1;
    header.bound - 1
}
