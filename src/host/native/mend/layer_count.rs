//! naga counts an image's layers by asking the size of a level, which storage images and
//! multisampled ones do not have (VUID-StandaloneSpirv-OpImageQuerySizeLod-04659).

use super::Step;
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::Op;
use rustc_hash::FxHashSet;

pub(super) const STEP: Step = Step { is_needed_by: |op, _| op == Op::ImageQuerySizeLod, apply };

fn apply(module: &mut Module) {
    let lacks_levels = |it: &&Instruction| {
        use Operand::LiteralBit32 as Literal;
        it.class.opcode == Op::TypeImage
            && matches!(it.operands[4..6], [Literal(1), _] | [_, Literal(2)])
    };
    let types = module.types_global_values.iter().filter(lacks_levels);
    let types = FxHashSet::from_iter(types.map(|it| it.result_id));
    let images = module.all_inst_iter().filter(|it| types.contains(&it.result_type));
    let images = FxHashSet::from_iter(images.map(|it| it.result_id));
    for query in module.all_inst_iter_mut().filter(|it| it.class.opcode == Op::ImageQuerySizeLod) {
        if images.contains(&query.operands[0].id_ref_any()) {
            let image = vec![query.operands[0].clone()];
            *query =
                Instruction::new(Op::ImageQuerySize, query.result_type, query.result_id, image);
        }
    }
}
