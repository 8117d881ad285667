//! Splits a function into blocks, which are read only if the entry point reaches them.

use std::ops::Range;

use rspirv::spirv::{LoopControl, Op};
use rustc_hash::FxHashMap;

use super::Module;
use crate::shader::compiler::ir::Type;
use crate::shader::compiler::spirv::binary::Instruction;
use crate::shader::compiler::{Id, invalid};
use crate::{Error, Result};

/// A function, as ranges of [`Module::code`].
pub struct Function {
    pub result: Type,
    pub parameters: Vec<(Id, Type)>,
    pub first_block: Id,
    pub blocks: FxHashMap<Id, Range<usize>>,
    /// For each block, the phis that it feeds.
    pub phi_sources: FxHashMap<Id, Vec<PhiSource>>,
}

pub struct PhiSource {
    pub phi: Id,
    pub value: Id,
}

/// A block, split into its parts.
pub struct Block<'a> {
    pub label: Id,
    pub code: &'a [Instruction<'a>],
    pub merge: Option<Id>,
    /// Only a loop's header has one.
    pub continue_target: Option<Id>,
    pub control: LoopControl,
    pub terminator: &'a Instruction<'a>,
}

impl<'a> Module<'a> {
    pub fn block(&self, function: &Function, label: Id) -> Result<Block<'_>> {
        let code = function.blocks.get(&label).map(|range| &self.code[range.clone()]);
        let Some((terminator, code)) = code.and_then(<[_]>::split_last) else {
            invalid!("SPIR-V OpLabel %{label} is missing, or its block is empty");
        };
        self.budget.spend(64 + 4 * terminator.operands.len())?;
        let control = LoopControl::NONE;
        let mut block =
            Block { label, code, merge: None, continue_target: None, control, terminator };
        if let Some((merge, code)) = code.split_last()
            && matches!(merge.op, Op::SelectionMerge | Op::LoopMerge)
        {
            let word = |index| merge.word(index).map_err(|error| merge.blame(error));
            block.code = code;
            block.merge = Some(word(0)?);
            if merge.op == Op::LoopMerge {
                block.continue_target = Some(word(1)?);
                block.control = LoopControl::from_bits_truncate(word(2)?);
            }
        }
        Ok(block)
    }

    /// The blocks that a terminator may branch to.
    pub fn targets<'i>(&self, terminator: &Instruction<'i>) -> impl Iterator<Item = Id> + use<'i> {
        let (first, step, most) = match (terminator.op, terminator.operands) {
            (Op::Branch, _) => (0, 1, 1),
            (Op::BranchConditional, _) => (1, 1, 2),
            (Op::Switch, &[selector, ..]) => {
                (1, 2 + usize::from(self.is_wide(selector)), usize::MAX)
            }
            _ => (0, 1, 0),
        };
        terminator.rest(first).iter().step_by(step).take(most).copied()
    }

    /// Takes instructions up to the function's end.
    pub(super) fn add_function(
        &mut self,
        header: &Instruction,
        rest: &mut std::slice::Iter<Instruction<'a>>,
    ) -> Result<()> {
        let [result, id] = header.words().map_err(|error| header.blame(error))?;
        let mut function = Function {
            result: self.ty(result).map_err(|error| header.blame(error))?.clone(),
            parameters: Vec::new(),
            first_block: 0,
            blocks: FxHashMap::default(),
            phi_sources: FxHashMap::default(),
        };
        let mut block = None;
        for instruction in rest {
            if matches!(instruction.op, Op::Label | Op::FunctionEnd)
                && let Some((label, start)) = block.take()
            {
                function.blocks.insert(label, start..self.code.len());
            }
            if instruction.op == Op::FunctionEnd {
                self.functions.insert(id, function);
                return Ok(());
            }
            self.add_code(instruction, &mut function, &mut block)
                .map_err(|error| instruction.blame(error))?;
        }
        Err(header.blame(Error::invalid("the function has no end")))
    }

    /// Adds one instruction to `block`, which is a label and where its code starts.
    fn add_code(
        &mut self,
        instruction: &Instruction<'a>,
        function: &mut Function,
        block: &mut Option<(Id, usize)>,
    ) -> Result<()> {
        match instruction.op {
            _ if self.means_nothing(instruction) => {}
            Op::FunctionParameter => {
                let [ty, id] = instruction.words()?;
                function.parameters.push((id, self.ty(ty)?.clone()));
            }
            Op::Label => {
                let label = instruction.word(0)?;
                if function.blocks.is_empty() {
                    function.first_block = label;
                }
                *block = Some((label, self.code.len()));
            }
            _ if block.is_none() => invalid!("it is outside any block"),
            op => {
                if op == Op::Phi {
                    for &[value, parent] in instruction.rest(2).as_chunks().0 {
                        let source = PhiSource { phi: instruction.word(1)?, value };
                        function.phi_sources.entry(parent).or_default().push(source);
                    }
                }
                self.code.push(*instruction);
            }
        }
        Ok(())
    }
}
