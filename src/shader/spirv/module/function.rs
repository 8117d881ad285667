//! Splits a function into blocks, which are translated only if the entry point reaches them.

use std::ops::Range;

use rspirv::spirv::Op;
use rustc_hash::FxHashMap;

use super::Module;
use crate::shader::spirv::binary::Instruction;
use crate::shader::spirv::types::Type;
use crate::shader::spirv::{Id, invalid};
use crate::{Error, Result};

/// A function, as ranges of [`Module::code`].
pub struct Function {
    pub result: Type,
    pub parameters: Vec<(Id, Type)>,
    pub first_block: Id,
    pub blocks: FxHashMap<Id, Range<usize>>,
    /// For each block, the phis that it feeds.
    pub phi_sources: FxHashMap<Id, Vec<PhiSource>>,
    /// Holds `OpKill` or `OpTerminateInvocation`.
    pub kills: bool,
}

pub struct PhiSource {
    pub phi: Id,
    pub value: Id,
}

impl<'a> Module<'a> {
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
            kills: false,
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
                function.kills |= matches!(op, Op::Kill | Op::TerminateInvocation);
                self.code.push(*instruction);
            }
        }
        Ok(())
    }
}
