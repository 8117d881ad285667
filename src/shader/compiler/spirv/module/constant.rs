//! Reads constants, and gives specialisation constants their final values.

use rspirv::spirv::{BuiltIn, Op};

use super::Module;
use crate::Result;
use crate::shader::Source;
use crate::shader::compiler::ir::{Kind, Type, Value, fold};
use crate::shader::compiler::spirv::{binary::Instruction, composite};
use crate::shader::compiler::{Id, unsupported};

impl Module<'_> {
    pub(super) fn add_constant(
        &mut self,
        instruction: &Instruction,
        source: &Source,
    ) -> Result<()> {
        let [ty, id] = instruction.words()?;
        // An undefined pointer or handle may be declared, but nothing can use it.
        if matches!(instruction.op, Op::Undef | Op::ConstantNull)
            && self.ty(ty)?.scalars().is_none()
        {
            return Ok(());
        }
        let (ty, decorations) = (self.value_type(ty)?, self.annotations.of(id));
        let scalar = |default: &[u32]| {
            let given =
                source.specialization.iter().find(|(id, _)| Some(*id) == decorations.spec_id);
            let bytes = given
                .map_or(Vec::from_iter(default.iter().flat_map(|it| it.to_le_bytes())), |it| {
                    it.1.clone()
                });
            let kind = ty.vector()?.0;
            let bytes = bytes.iter().take(kind.bytes() as usize);
            let mut bits = bytes.rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            if kind == Kind::Half {
                bits = fold::widen_half(bits as u16).into();
            }
            Value::scalar(kind, bits).cast(ty)
        };
        let value = match instruction.op {
            Op::ConstantTrue | Op::SpecConstantTrue => scalar(&[1])?,
            Op::ConstantFalse | Op::SpecConstantFalse => scalar(&[0])?,
            Op::Constant | Op::SpecConstant => scalar(instruction.rest(2))?,
            Op::ConstantComposite | Op::SpecConstantComposite => {
                Value::compose(ty, &self.constant_list(instruction.rest(2))?)?
            }
            Op::SpecConstantOp => self.evaluate(instruction, ty)?.cast(ty)?,
            _ => Value::zero(ty.clone()),
        };
        if let (Some(BuiltIn::WorkgroupSize), Some(&[x, y, z])) =
            (decorations.built_in, value.bits())
        {
            self.workgroup_size = [x, y, z].map(|it| it as u32);
        }
        self.constants.insert(id, value);
        Ok(())
    }

    fn constant_list(&self, ids: &[Id]) -> Result<Vec<Value>> {
        ids.iter().map(|&id| self.constant(id).cloned()).collect()
    }

    /// Evaluates an `OpSpecConstantOp`.
    fn evaluate(&self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let operand = |index| self.constant(instruction.word(index)?);
        match instruction.enumerant(2, Op::from_u32)? {
            Op::CompositeExtract => composite::extract(operand(3)?.clone(), instruction.rest(4)),
            Op::CompositeInsert => {
                composite::insert(self, operand(4)?, operand(3)?, instruction.rest(5))
            }
            Op::VectorShuffle => {
                composite::shuffle(ty, operand(3)?, operand(4)?, instruction.rest(5))
            }
            Op::Select if operand(3)?.literal() == Some(0) => operand(5).cloned(),
            Op::Select if operand(3)?.literal().is_some() => operand(4).cloned(),
            op => match fold::fold(op, ty, &self.constant_list(instruction.rest(3))?) {
                Some(value) => Ok(value),
                None => unsupported!("Op{op:?} on these constants"),
            },
        }
    }
}
