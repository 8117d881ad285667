//! naga fills every variable with zeros, which for an array takes a store to scratch memory for each
//! element. A function that holds the compiler's mark needs none in its arrays and structures.

use super::{Step, is_constant};
use crate::shader::UNINITIALIZED_MARK;
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::Op;
use rustc_hash::FxHashSet;

pub(super) const STEP: Step =
    Step { is_needed_by: |op, operands| is_constant(op, operands, UNINITIALIZED_MARK), apply };

fn apply(module: &mut Module) {
    let [mut marks, mut composites, mut zeros] = [(); 3].map(|()| FxHashSet::default());
    for Instruction { class, result_type, result_id, operands } in &module.types_global_values {
        match class.opcode {
            Op::Constant if *operands == [Operand::LiteralBit32(UNINITIALIZED_MARK)] => {
                marks.insert(*result_id)
            }
            Op::TypeArray | Op::TypeStruct => composites.insert(*result_id),
            Op::ConstantNull if composites.contains(result_type) => zeros.insert(*result_id),
            _ => false,
        };
    }
    let starts_as = |it: &Instruction, values: &FxHashSet<_>| {
        it.class.opcode == Op::Variable
            && values.contains(&it.operands.get(1).and_then(Operand::id_ref_any))
    };
    for block in module.functions.iter_mut().filter_map(|function| function.blocks.first_mut()) {
        if block.instructions.iter().any(|it| starts_as(it, &marks)) {
            block
                .instructions
                .iter_mut()
                .filter(|it| starts_as(it, &zeros))
                .for_each(|it| it.operands.truncate(1));
        }
    }
}
