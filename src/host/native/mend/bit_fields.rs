//! naga clamps a bit field to its word, as WGSL asks. SPIR-V leaves a field beyond the word undefined,
//! and the driver's own shaders have none, so those three instructions can go.

use super::Step;
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::Op;

pub(super) const STEP: Step = Step { is_needed_by: |op, _| takes_field(op), apply };

fn takes_field(op: Op) -> bool {
    matches!(op, Op::BitFieldUExtract | Op::BitFieldSExtract | Op::BitFieldInsert)
}

/// The first argument of the `UMin` whose result is `clamped`.
fn unclamped(minimum: &Instruction, clamped: &Operand) -> Option<Operand> {
    let is_clamp = minimum.class.opcode == Op::ExtInst && minimum.result_id == clamped.id_ref_any();
    minimum.operands.get(2).filter(|_| is_clamp).cloned()
}

fn apply(module: &mut Module) {
    for block in module.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        for end in 4..=block.instructions.len() {
            // The host drops the clamps, once nothing uses them.
            if let [.., least_offset, _, least_count, field] = &mut block.instructions[..end]
                && takes_field(field.class.opcode)
                && let [.., offset, count] = &mut field.operands[..]
                && let Some(given) =
                    unclamped(least_offset, offset).zip(unclamped(least_count, count))
            {
                (*offset, *count) = given;
            }
        }
    }
}
