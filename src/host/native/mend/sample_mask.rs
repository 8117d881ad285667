//! naga declares `SampleMask` as a scalar, and Vulkan wants an array
//! (VUID-SampleMask-SampleMask-04359).

use super::{Step, new_id};
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{BuiltIn, Decoration, Op};

pub(super) const STEP: Step = Step {
    is_needed_by: |op, operands| {
        op == Op::Decorate
            && operands.get(1..) == Some(&[Decoration::BuiltIn as u32, BuiltIn::SampleMask as u32])
    },
    apply: |module| {
        for variable in variables(module) {
            make_array(module, variable);
        }
    },
};

/// The module's input and output sample masks.
pub(super) fn variables(module: &Module) -> Vec<u32> {
    let masks = module.annotations.iter().filter_map(|it| match it.operands[..] {
        [Operand::IdRef(id), _, Operand::BuiltIn(BuiltIn::SampleMask)] => Some(id),
        _ => None,
    });
    masks.collect()
}

/// Makes a scalar `variable` an array of one, and points its loads and stores at the element.
fn make_array(module: &mut Module, variable: u32) -> Option<()> {
    let globals = &module.types_global_values;
    let position = |id| globals.iter().position(|it| it.result_id == Some(id));
    let place = position(variable)?;
    let scalar_pointer = globals[place].result_type?;
    let [ref class, Operand::IdRef(scalar)] = globals[position(scalar_pointer)?].operands[..]
    else {
        return None;
    };
    if globals[position(scalar)?].class.opcode != Op::TypeInt {
        return None;
    }
    let class = class.clone();
    let [zero, one, array, array_pointer] = [(); 4].map(|()| new_id(module));
    let id = Operand::IdRef;
    let declarations = [
        (Op::Constant, Some(scalar), zero, vec![Operand::LiteralBit32(0)]),
        (Op::Constant, Some(scalar), one, vec![Operand::LiteralBit32(1)]),
        (Op::TypeArray, None, array, vec![id(scalar), id(one)]),
        (Op::TypePointer, None, array_pointer, vec![class.clone(), id(array)]),
        (Op::Variable, Some(array_pointer), variable, vec![class]),
    ]
    .map(|(op, ty, result, operands)| Instruction::new(op, ty, Some(result), operands));
    module.types_global_values.splice(place..=place, declarations);

    let mut functions = std::mem::take(&mut module.functions);
    for block in functions.iter_mut().flat_map(|function| &mut function.blocks) {
        for mut instruction in std::mem::take(&mut block.instructions) {
            if let Some(pointer) = instruction.operands.iter_mut().find(|it| **it == id(variable)) {
                let (element, path) = (new_id(module), vec![id(variable), id(zero)]);
                *pointer = id(element);
                let ty = Some(scalar_pointer);
                block.instructions.push(Instruction::new(Op::AccessChain, ty, Some(element), path));
            }
            block.instructions.push(instruction);
        }
    }
    module.functions = functions;
    Some(())
}
