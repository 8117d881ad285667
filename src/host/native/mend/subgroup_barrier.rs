//! naga's subgroup barrier names only subgroup memory, which Vulkan does not have, so it would order
//! nothing (VUID-StandaloneSpirv-MemorySemantics-10870).

use super::{Step, is_constant, new_id};
use rspirv::dr::{Module, Operand};
use rspirv::spirv::{MemorySemantics as Semantics, Op};

const ORDERS_NOTHING: u32 = Semantics::ACQUIRE_RELEASE.union(Semantics::SUBGROUP_MEMORY).bits();

/// What GLSL's `subgroupBarrier` has.
const ORDERS_EVERYTHING: Semantics = Semantics::ACQUIRE_RELEASE
    .union(Semantics::UNIFORM_MEMORY)
    .union(Semantics::WORKGROUP_MEMORY)
    .union(Semantics::IMAGE_MEMORY);

pub(super) const STEP: Step =
    Step { is_needed_by: |op, operands| is_constant(op, operands, ORDERS_NOTHING), apply };

fn apply(module: &mut Module) {
    let constants = module.types_global_values.iter().filter(|it| {
        it.class.opcode == Op::Constant && it.operands == [Operand::LiteralBit32(ORDERS_NOTHING)]
    });
    for mut constant in Vec::from_iter(constants.cloned()) {
        let (wrong, right) = (constant.result_id.map(Operand::IdMemorySemantics), new_id(module));
        let operands = module.all_inst_iter_mut().flat_map(|it| &mut it.operands);
        for operand in operands.filter(|it| Some(&**it) == wrong.as_ref()) {
            *operand = Operand::IdMemorySemantics(right);
        }
        constant.result_id = Some(right);
        constant.operands = vec![Operand::LiteralBit32(ORDERS_EVERYTHING.bits())];
        module.types_global_values.push(constant);
    }
}
