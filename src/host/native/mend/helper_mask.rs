//! WGSL cannot ask whether an invocation is a helper, so Vow looks for an empty input sample mask.
//! lavapipe 22.3 fills that mask in helpers too, so this step empties it by `HelperInvocation`.

use super::{Step, new_id, sample_mask};
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{BuiltIn, Decoration, Op, StorageClass};

/// It takes the mask for a scalar, and so comes before [`sample_mask::STEP`].
pub(super) const STEP: Step = Step {
    is_needed_by: sample_mask::STEP.is_needed_by,
    apply: |module| {
        for variable in sample_mask::variables(module) {
            empty_in_helpers(module, variable);
        }
    },
};

/// Does nothing unless `mask` is an input.
fn empty_in_helpers(module: &mut Module, mask: u32) -> Option<()> {
    let (id, input) = (Operand::IdRef, Operand::StorageClass(StorageClass::Input));
    let globals = &module.types_global_values;
    let find = |id| globals.iter().find(|it| it.result_id == Some(id));
    let [ref class, Operand::IdRef(word)] = find(find(mask)?.result_type?)?.operands[..] else {
        return None;
    };
    if *class != input {
        return None;
    }
    let boolean =
        globals.iter().find(|it| it.class.opcode == Op::TypeBool).and_then(|it| it.result_id);
    let mut declare = |op, ty, operands| {
        let result = new_id(module);
        module.types_global_values.push(Instruction::new(op, ty, Some(result), operands));
        result
    };
    let boolean = boolean.unwrap_or_else(|| declare(Op::TypeBool, None, Vec::new()));
    let pointer = declare(Op::TypePointer, None, vec![input.clone(), id(boolean)]);
    let helper = declare(Op::Variable, Some(pointer), vec![input]);
    let empty = declare(Op::ConstantNull, Some(word), Vec::new());
    let decoration = vec![
        id(helper),
        Operand::Decoration(Decoration::BuiltIn),
        Operand::BuiltIn(BuiltIn::HelperInvocation),
    ];
    module.annotations.push(Instruction::new(Op::Decorate, None, None, decoration));
    for entry_point in module.entry_points.iter_mut().filter(|it| it.operands.contains(&id(mask))) {
        entry_point.operands.push(id(helper));
    }

    let mut functions = std::mem::take(&mut module.functions);
    for block in functions.iter_mut().flat_map(|function| &mut function.blocks) {
        let is_load = |it: &Instruction| it.class.opcode == Op::Load && it.operands[0] == id(mask);
        let Some(place) = block.instructions.iter().position(is_load) else { continue };
        let [given, is_helper] = [(); 2].map(|()| new_id(module));
        let result = block.instructions[place].result_id.replace(given);
        let choice = vec![id(is_helper), id(empty), id(given)];
        let added = [
            Instruction::new(Op::Load, Some(boolean), Some(is_helper), vec![id(helper)]),
            Instruction::new(Op::Select, Some(word), result, choice),
        ];
        block.instructions.splice(place + 1..place + 1, added);
    }
    module.functions = functions;
    Some(())
}
