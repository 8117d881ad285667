//! naga allows a memory barrier only in compute shaders. In other stages
//! [`host::fence`](crate::host::fence) leaves a marked function, and this step puts the barrier there.

use super::{Step, is_constant, new_id};
use crate::host::fence::MARK;
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{MemorySemantics as Semantics, Op, Scope};

/// Only a compute shader may name workgroup memory.
const SEMANTICS: Semantics =
    Semantics::ACQUIRE_RELEASE.union(Semantics::UNIFORM_MEMORY).union(Semantics::IMAGE_MEMORY);

pub(super) const STEP: Step =
    Step { is_needed_by: |op, operands| is_constant(op, operands, MARK), apply };

fn apply(module: &mut Module) {
    let marks = module.types_global_values.iter().filter(|it| {
        it.class.opcode == Op::Constant && it.operands == [Operand::LiteralBit32(MARK)]
    });
    for mark in Vec::from_iter(marks.cloned()) {
        let initializer = mark.result_id.map(Operand::IdRef);
        let is_marked = |it: &Instruction| {
            it.class.opcode == Op::Variable && it.operands.get(1) == initializer.as_ref()
        };
        // The application's shader may hold the same number, but its functions do something.
        let is_idle = |it: &Instruction| {
            is_marked(it)
                || matches!(
                    it.class.opcode,
                    Op::Function | Op::Label | Op::Branch | Op::Return | Op::FunctionEnd | Op::Line
                )
        };
        let Some(fence) = module.functions.iter().position(|function| {
            function.all_inst_iter().any(is_marked) && function.all_inst_iter().all(is_idle)
        }) else {
            continue;
        };
        let [scope, semantics] = [Scope::Device as u32, SEMANTICS.bits()].map(|value| {
            let (id, operands) = (new_id(module), vec![Operand::LiteralBit32(value)]);
            let constant = Instruction::new(Op::Constant, mark.result_type, Some(id), operands);
            module.types_global_values.push(constant);
            id
        });
        let operands = vec![Operand::IdScope(scope), Operand::IdMemorySemantics(semantics)];
        let first = &mut module.functions[fence].blocks[0].instructions;
        first.insert(first.len() - 1, Instruction::new(Op::MemoryBarrier, None, None, operands));
    }
}
