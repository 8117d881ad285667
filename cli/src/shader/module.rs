//! Finds in a SPIR-V module what the command line refers to: entry points and constants.

use std::iter;

use anyhow::{Context, Result};
use rspirv::spirv::{Decoration, ExecutionModel, Op};
use vow::shader::Stage;

const HEADER_WORDS: usize = 5;

/// The opcode and operands of each instruction, up to a broken one, which translation will name.
fn instructions(words: &[u32]) -> impl Iterator<Item = (Option<Op>, &[u32])> {
    let mut rest = words.get(HEADER_WORDS..).unwrap_or_default();
    iter::from_fn(move || {
        let (instruction, after) = rest.split_at_checked((rest.first()? >> 16) as usize)?;
        let (first, operands) = instruction.split_first()?;
        rest = after;
        Some((Op::from_u32(first & 0xffff), operands))
    })
}

/// The entry points of the stages that Vow has.
pub fn entry_points(words: &[u32]) -> Vec<(Stage, String)> {
    let entry_point = |instruction: (_, &[u32])| {
        let (Some(Op::EntryPoint), [model, _, name @ ..]) = instruction else { return None };
        let stage = match ExecutionModel::from_u32(*model)? {
            ExecutionModel::Vertex => Stage::Vertex,
            ExecutionModel::TessellationControl => Stage::TessellationControl,
            ExecutionModel::TessellationEvaluation => Stage::TessellationEvaluation,
            ExecutionModel::Geometry => Stage::Geometry,
            ExecutionModel::Fragment => Stage::Fragment,
            ExecutionModel::GLCompute => Stage::Compute,
            _ => return None,
        };
        let name: Vec<u8> =
            name.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect();
        Some((stage, String::from_utf8_lossy(&name).into_owned()))
    };
    instructions(words).filter_map(entry_point).collect()
}

/// Reads `text` as a value of the type of specialisation constant `id`.
pub fn constant_bytes(words: &[u32], id: u32, text: &str) -> Result<Vec<u8>> {
    let kind = constant_type(words, id)
        .with_context(|| format!("the module has no specialisation constant {id}"))?;
    let (bits, expected) = match kind {
        (Some(Op::TypeBool), _) => (text.parse::<bool>().ok().map(u32::from), "true or false"),
        (Some(Op::TypeFloat), _) => (text.parse().ok().map(f32::to_bits), "a number"),
        (_, [_, _, 1]) => (text.parse().ok().map(i32::cast_unsigned), "a signed integer"),
        _ => (text.parse().ok(), "an unsigned integer"),
    };
    let bits = bits.with_context(|| format!("constant {id} takes {expected}, not {text:?}"))?;
    Ok(bits.to_le_bytes().to_vec())
}

/// The instruction that declares the type of specialisation constant `id`.
fn constant_type(words: &[u32], id: u32) -> Option<(Option<Op>, &[u32])> {
    let spec_id = [Decoration::SpecId as u32, id];
    let constant = instructions(words).find_map(|instruction| match instruction {
        (Some(Op::Decorate), [target, decoration @ ..]) if decoration == spec_id => Some(target),
        _ => None,
    })?;
    let kind = instructions(words).find_map(|instruction| match instruction {
        (
            Some(Op::SpecConstant | Op::SpecConstantTrue | Op::SpecConstantFalse),
            [kind, result, ..],
        ) if result == constant => Some(kind),
        _ => None,
    })?;
    instructions(words).find(|(op, operands)| {
        matches!(op, Some(Op::TypeBool | Op::TypeInt | Op::TypeFloat))
            && operands.first() == Some(kind)
    })
}
