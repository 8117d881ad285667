//! WGSL cannot say whether to unroll a loop. One that is not unrolled indexes its arrays in memory,
//! so the application's wish reaches here as a mark that the loop stores first.

use super::{Step, is_constant};
use crate::shader::{ROLLED_MARK, UNROLLED_MARK};
use rspirv::dr::{Module, Operand};
use rspirv::spirv::{LoopControl, Op};
use rustc_hash::FxHashMap;

const MARKS: [(u32, LoopControl); 2] =
    [(UNROLLED_MARK, LoopControl::UNROLL), (ROLLED_MARK, LoopControl::DONT_UNROLL)];

pub(super) const STEP: Step = Step {
    is_needed_by: |op, operands| MARKS.iter().any(|&(mark, _)| is_constant(op, operands, mark)),
    apply,
};

fn apply(module: &mut Module) {
    let constants = module.types_global_values.iter().filter(|it| it.class.opcode == Op::Constant);
    let controls = FxHashMap::from_iter(constants.filter_map(|constant| {
        let mark = MARKS.iter().find(|it| constant.operands == [Operand::LiteralBit32(it.0)])?;
        Some((constant.result_id?, mark.1))
    }));
    // naga writes a loop's first block straight after its header.
    let mut latest = None;
    for instruction in module.functions.iter_mut().flat_map(|it| it.all_inst_iter_mut()) {
        match (instruction.class.opcode, &mut instruction.operands[..]) {
            (Op::LoopMerge, [_, _, control]) => latest = Some(control),
            (Op::Store, [_, Operand::IdRef(value)]) => {
                if let (Some(control), Some(&wish)) = (latest.take(), controls.get(value)) {
                    *control = Operand::LoopControl(wish);
                }
            }
            _ => {}
        }
    }
}
