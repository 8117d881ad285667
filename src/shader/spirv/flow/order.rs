//! A function's blocks, in an order in which only a loop branches backwards and each construct is
//! one run of blocks that ends just before its merge block.

use rspirv::spirv::Op;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::shader::spirv::binary::Instruction;
use crate::shader::spirv::module::{Function, Module};
use crate::shader::spirv::{Id, invalid};

/// A block, split into its parts.
pub struct Block<'a> {
    pub label: Id,
    pub code: &'a [Instruction<'a>],
    pub merge: Option<Id>,
    /// Only a loop's header has one.
    pub continue_target: Option<Id>,
    pub terminator: &'a Instruction<'a>,
    /// The words that each case of a switch takes, with its label.
    case_words: usize,
}

impl<'a> Block<'a> {
    pub fn new(module: &'a Module<'a>, function: &Function, label: Id) -> Result<Self> {
        let code = function.blocks.get(&label).map(|range| &module.code[range.clone()]);
        let Some((terminator, code)) = code.and_then(<[_]>::split_last) else {
            invalid!("SPIR-V OpLabel %{label} is missing, or its block is empty");
        };
        module.budget.spend(terminator.operands.len())?;
        let is_wide = terminator.operands.first().is_some_and(|&selector| module.is_wide(selector));
        let case_words = if is_wide { 3 } else { 2 };
        let mut block =
            Self { label, code, merge: None, continue_target: None, terminator, case_words };
        if let Some((merge, code)) = code.split_last()
            && matches!(merge.op, Op::SelectionMerge | Op::LoopMerge)
        {
            let word = |index| merge.word(index).map_err(|error| merge.blame(error));
            block.code = code;
            block.merge = Some(word(0)?);
            block.continue_target = (merge.op == Op::LoopMerge).then(|| word(1)).transpose()?;
        }
        Ok(block)
    }

    /// The blocks that it may branch to.
    pub fn targets(&self) -> impl DoubleEndedIterator<Item = Id> + use<'a> {
        let (first, step, most) = match self.terminator.op {
            Op::Branch => (0, 1, 1),
            Op::BranchConditional => (1, 1, 2),
            Op::Switch => (1, self.case_words, usize::MAX),
            _ => (0, 1, 0),
        };
        self.terminator.rest(first).iter().step_by(step).take(most).copied()
    }

    /// The value that chooses among the targets.
    pub fn condition(&self) -> Option<Id> {
        let chooses = matches!(self.terminator.op, Op::BranchConditional | Op::Switch);
        self.terminator.operands.first().copied().filter(|_| chooses)
    }
}

pub struct Order<'a> {
    pub blocks: Vec<Block<'a>>,
    pub positions: FxHashMap<Id, usize>,
}

impl<'a> Order<'a> {
    /// The reverse of a depth-first walk that takes merge blocks and continue targets first.
    pub fn new(module: &'a Module<'a>, function: &Function) -> Result<Self> {
        enum Step<'a> {
            Enter(Id),
            Finish(Block<'a>),
        }
        let (mut blocks, mut seen) = (Vec::new(), FxHashSet::default());
        let mut steps = vec![Step::Enter(function.first_block)];
        while let Some(step) = steps.pop() {
            match step {
                Step::Enter(label) if seen.insert(label) => {
                    let block = Block::new(module, function, label)?;
                    let next = block.targets().chain(block.continue_target).chain(block.merge);
                    steps.push(Step::Finish(block));
                    steps.extend(next.map(Step::Enter));
                }
                Step::Enter(_) => {}
                Step::Finish(block) => blocks.push(block),
            }
        }
        blocks.reverse();
        let positions = blocks.iter().map(|block| block.label).zip(0..).collect();
        Ok(Self { blocks, positions })
    }

    /// The position after the construct that starts at `position`, or else after that block.
    pub fn end(&self, position: usize) -> usize {
        let merge = self.blocks[position].merge.map_or(0, |merge| self.positions[&merge]);
        merge.max(position + 1)
    }
}
