//! naga gives offsets and strides to every array and structure, and Vulkan allows them only in
//! buffers (VUID-StandaloneSpirv-None-10684).
//!
//! Buffers get copies of their types, which take the layouts over. Values keep the originals, and
//! are converted where a whole array or structure is loaded or stored.

use super::{Step, new_id};
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{Decoration, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) const STEP: Step = Step {
    is_needed_by: |op, _| matches!(op, Op::TypeArray | Op::TypeStruct),
    apply: |module| {
        // `OpCopyLogical` came with 1.4, and the rule is younger than the drivers that lack it.
        if module.header.as_ref().is_some_and(|header| header.version() >= (1, 4)) {
            let laid_out = copy_buffer_types(module);
            move_layouts(module, &laid_out);
            convert_values(module, &laid_out);
        }
    },
};

/// For each array and structure in a buffer, the type that stands for it there.
type LaidOut = FxHashMap<u32, u32>;

fn points_into_buffer(instruction: &Instruction) -> bool {
    use StorageClass::{PushConstant, StorageBuffer, Uniform};
    instruction.class.opcode == Op::TypePointer
        && matches!(
            instruction.operands[0],
            Operand::StorageClass(Uniform | StorageBuffer | PushConstant)
        )
}

fn ids(instruction: &Instruction) -> impl Iterator<Item = u32> {
    instruction.operands.iter().filter_map(Operand::id_ref_any)
}

fn has_decoration(annotation: &Instruction, is_wanted: impl Fn(Decoration) -> bool) -> bool {
    annotation.operands.iter().any(|it| matches!(it, &Operand::Decoration(it) if is_wanted(it)))
}

fn copy_buffer_types(module: &mut Module) -> LaidOut {
    let globals = std::mem::take(&mut module.types_global_values);
    // A type follows those that it is made of.
    let mut in_buffers = FxHashSet::default();
    for global in globals.iter().rev() {
        if points_into_buffer(global) || global.result_id.is_some_and(|id| in_buffers.contains(&id))
        {
            in_buffers.extend(ids(global));
        }
    }
    let blocks =
        module.annotations.iter().filter(|it| has_decoration(it, |it| it == Decoration::Block));
    let blocks = FxHashSet::from_iter(blocks.flat_map(ids));

    let mut laid_out = LaidOut::default();
    for mut global in globals {
        let op = global.class.opcode;
        let is_aggregate = matches!(op, Op::TypeArray | Op::TypeRuntimeArray | Op::TypeStruct);
        let aggregate = global.result_id.filter(|id| is_aggregate && in_buffers.contains(id));
        if let Some(id) = aggregate {
            // No value has such a type, or one that holds it, so it needs no copy.
            let is_only_in_buffers = op == Op::TypeRuntimeArray
                || blocks.contains(&id)
                || ids(&global).any(|part| laid_out.get(&part) == Some(&part));
            if !is_only_in_buffers {
                module.types_global_values.push(global.clone());
                global.result_id = Some(new_id(module));
            }
            laid_out.extend(global.result_id.map(|copy| (id, copy)));
        }
        if aggregate.is_some() || points_into_buffer(&global) {
            for part in global.operands.iter_mut().filter_map(Operand::id_ref_any_mut) {
                *part = *laid_out.get(part).unwrap_or(part);
            }
        }
        module.types_global_values.push(global);
    }
    laid_out
}

fn move_layouts(module: &mut Module, laid_out: &LaidOut) {
    use Decoration::{ArrayStride, ColMajor, MatrixStride, Offset, RowMajor};
    module.annotations.retain_mut(|annotation| {
        let Some(&copy) = ids(annotation).next().and_then(|target| laid_out.get(&target)) else {
            let is_layout =
                |it| matches!(it, ArrayStride | Offset | MatrixStride | ColMajor | RowMajor);
            return !has_decoration(annotation, is_layout);
        };
        annotation.operands[0] = Operand::IdRef(copy);
        true
    });
}

fn convert_values(module: &mut Module, laid_out: &LaidOut) {
    let copies = FxHashSet::from_iter(laid_out.values().copied());
    let pointer_types = module.types_global_values.iter().filter(|it| points_into_buffer(it));
    let pointees: FxHashMap<u32, u32> = pointer_types
        .filter_map(|it| Some((it.result_id?, ids(it).find(|id| copies.contains(id))?)))
        .collect();
    // What each pointer to an array or a structure in a buffer points to.
    let pointers: FxHashMap<u32, u32> = module
        .all_inst_iter()
        .filter_map(|it| Some((it.result_id?, *pointees.get(&it.result_type?)?)))
        .collect();

    let mut functions = std::mem::take(&mut module.functions);
    for block in functions.iter_mut().flat_map(|function| &mut function.blocks) {
        for mut access in std::mem::take(&mut block.instructions) {
            let is_access = matches!(access.class.opcode, Op::Load | Op::Store);
            let pointee =
                ids(&access).next().filter(|_| is_access).and_then(|it| pointers.get(&it));
            let Some(&stored_type) = pointee else {
                block.instructions.push(access);
                continue;
            };
            let stored = new_id(module);
            let convert = |ty, id, from| Instruction::new(Op::CopyLogical, ty, id, vec![from]);
            block.instructions.extend(if access.class.opcode == Op::Load {
                let (ty, id) =
                    (access.result_type.replace(stored_type), access.result_id.replace(stored));
                [access, convert(ty, id, Operand::IdRef(stored))]
            } else {
                let value = std::mem::replace(&mut access.operands[1], Operand::IdRef(stored));
                [convert(Some(stored_type), Some(stored), value), access]
            });
        }
    }
    module.functions = functions;
}
