//! Splits a module's words into instructions, and reads their operands without copying them.

use rspirv::spirv::{MAGIC_NUMBER, Op};

use crate::shader::compiler::ir::Origin;
use crate::shader::compiler::{invalid, limits, unsupported};
use crate::{Error, Result};

const HEADER_WORDS: usize = 5;

/// One instruction. Its operands include the result type and the result id.
#[derive(Clone, Copy)]
pub struct Instruction<'a> {
    pub op: Op,
    pub operands: &'a [u32],
    /// In words, from the start of the module.
    pub position: usize,
}

impl<'a> Instruction<'a> {
    pub fn word(&self, index: usize) -> Result<u32> {
        self.operands.get(index).copied().ok_or_else(|| Error::invalid("an operand is missing"))
    }

    /// The first `N` operands.
    pub fn words<const N: usize>(&self) -> Result<[u32; N]> {
        self.operands.first_chunk().copied().ok_or_else(|| Error::invalid("an operand is missing"))
    }

    /// The operands from `index` on.
    pub fn rest(&self, index: usize) -> &'a [u32] {
        self.operands.get(index..).unwrap_or_default()
    }

    /// The string that starts at `index`, and the operands after it.
    pub fn string(&self, index: usize) -> Result<(Vec<u8>, &'a [u32])> {
        let mut bytes = Vec::new();
        for byte in self.rest(index).iter().flat_map(|word| word.to_le_bytes()) {
            if byte == 0 {
                let rest = self.rest(index + bytes.len() / 4 + 1);
                return Ok((bytes, rest));
            }
            bytes.push(byte);
        }
        invalid!("a string has no end")
    }

    /// Reads an operand as a member of one of SPIR-V's enumerations.
    pub fn enumerant<T>(&self, index: usize, from_word: fn(u32) -> Option<T>) -> Result<T> {
        let word = self.word(index)?;
        from_word(word).ok_or_else(|| Error::invalid(format!("{word} is no known enumerant")))
    }

    pub fn origin(&self) -> Origin {
        Origin { op: self.op, position: self.position }
    }

    /// Makes an error name this instruction.
    pub fn blame(&self, error: Error) -> Error {
        self.origin().blame(error)
    }
}

/// Checks the header and splits what follows it.
pub fn instructions(words: &[u32]) -> Result<Vec<Instruction<'_>>> {
    if size_of_val(words) > limits::MODULE_SIZE {
        unsupported!("a SPIR-V module of over {} MiB", limits::MODULE_SIZE >> 20);
    }
    let Some(&[MAGIC_NUMBER, version, ..]) = words.first_chunk::<HEADER_WORDS>() else {
        invalid!("the shader does not start with a SPIR-V header");
    };
    let [_, major, minor, _] = version.to_be_bytes();
    if major != 1 || minor > 6 {
        unsupported!("SPIR-V {major}.{minor}");
    }

    let mut instructions = Vec::with_capacity(words.len() / 4);
    let mut position = HEADER_WORDS;
    while let Some(&first) = words.get(position) {
        let (length, opcode) = (first as usize >> 16, first & 0xffff);
        let Some(op) = Op::from_u32(opcode) else {
            invalid!("SPIR-V opcode {opcode} at word {position} is unknown");
        };
        let Some(operands) = words.get(position + 1..position + length) else {
            invalid!("SPIR-V Op{op:?} at word {position} is cut short");
        };
        instructions.push(Instruction { op, operands, position });
        position += length;
    }
    Ok(instructions)
}
