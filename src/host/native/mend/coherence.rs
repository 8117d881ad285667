//! WGSL cannot make a storage texture coherent, so a shader that needs that holds a mark.

use super::{Step, is_constant};
use crate::host::COHERENT_MARK;
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{Decoration, Op};
use rustc_hash::FxHashSet;

/// What the `Sampled` operand of a storage image's type is.
const STORAGE: Operand = Operand::LiteralBit32(2);

pub(super) const STEP: Step =
    Step { is_needed_by: |op, operands| is_constant(op, operands, COHERENT_MARK), apply };

fn apply(module: &mut Module) {
    // Storage images' types, and pointers to those. Each is declared before its uses.
    let mut types = FxHashSet::default();
    for instruction in &module.types_global_values {
        let Some(id) = instruction.result_id else { continue };
        match (instruction.class.opcode, &instruction.operands[..]) {
            (Op::TypeImage, operands) if operands.get(5) == Some(&STORAGE) => _ = types.insert(id),
            (Op::TypePointer, [_, Operand::IdRef(target)]) if types.contains(target) => {
                _ = types.insert(id)
            }
            (Op::Variable, _) if instruction.result_type.is_some_and(|ty| types.contains(&ty)) => {
                let operands = vec![Operand::IdRef(id), Operand::Decoration(Decoration::Coherent)];
                module.annotations.push(Instruction::new(Op::Decorate, None, None, operands));
            }
            _ => {}
        }
    }
}
