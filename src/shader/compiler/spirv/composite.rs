//! Instructions that take composites apart and put them together, on constants and in functions.

use rspirv::spirv::Op;

use super::Reader;
use super::binary::Instruction;
use super::module::Module;
use crate::Result;
use crate::shader::compiler::invalid;
use crate::shader::compiler::ir::{Kind, Type, Value, numbers};

/// The index with which a shuffle asks for no particular component.
const UNDEFINED_COMPONENT: u32 = u32::MAX;

pub fn extract(composite: Value, indices: &[u32]) -> Result<Value> {
    indices.iter().try_fold(composite, |value, &index| value.part(index))
}

/// Rebuilds a composite with one part replaced.
pub fn insert(
    module: &Module,
    composite: &Value,
    object: &Value,
    indices: &[u32],
) -> Result<Value> {
    let Some((&index, inner)) = indices.split_first() else { return object.cast(&composite.ty) };
    let replacement = insert(module, &composite.part(index)?, object, inner)?;
    let mut parts = composite.parts()?;
    module.budget.spend(parts.len() * size_of::<Value>())?;
    if let Some(part) = parts.get_mut(index as usize) {
        *part = replacement;
    }
    Value::compose(&composite.ty, &parts)
}

pub fn shuffle(ty: &Type, a: &Value, b: &Value, indices: &[u32]) -> Result<Value> {
    let (kind, size) = ty.vector()?;
    let (a_size, b_size) = (a.ty.vector()?.1, b.ty.vector()?.1);
    if indices.len() != size as usize {
        invalid!("{ty} does not have {} components", indices.len());
    }
    let indices = indices.iter().map(|&index| if index == UNDEFINED_COMPONENT { 0 } else { index });
    for (source, range) in [(a, 0..a_size), (b, a_size..a_size + b_size)] {
        if indices.clone().all(|index| range.contains(&index)) {
            return source.swizzle(&Vec::from_iter(indices.map(|index| index - range.start)));
        }
    }
    let parts = indices.map(|i| if i < a_size { a.part(i) } else { b.part(i - a_size) });
    Value::vector(kind, size, &parts.collect::<Result<Vec<_>>>()?)
}

impl Reader<'_> {
    pub(super) fn composite(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let operand = |index| self.value(instruction.word(index)?);
        let index = |at, vector: &Value| {
            let last = vector.ty.vector()?.1 - 1;
            let index = numbers::word(&operand(at)?)?.cast(&Type::UINT)?;
            Ok::<_, crate::Error>(index.map_constant(|index| index.min(last)))
        };
        match instruction.op {
            Op::CompositeConstruct => Value::compose(ty, &self.operands(instruction.rest(2))?),
            Op::CompositeExtract => extract(operand(2)?, instruction.rest(3)),
            Op::CompositeInsert => {
                let (whole, object) = (operand(3)?, self.operand(instruction.word(2)?)?);
                self.insert(&whole, &object, instruction.rest(4))
            }
            Op::VectorShuffle => shuffle(ty, &operand(2)?, &operand(3)?, instruction.rest(4)),
            Op::VectorExtractDynamic => operand(2)?.select_part(&[index(3, &operand(2)?)?]),
            _ => {
                let (vector, component) = (operand(2)?.cast(ty)?, operand(3)?.cast(&ty.part(0)?)?);
                let (index, (kind, size)) = (index(4, &vector)?, ty.vector()?);
                if let Some(index) = index.literal() {
                    return self.insert(&vector, &component, &[index]);
                }
                let lanes = Value::constant(Kind::Uint, size, [0, 1, 2, 3]);
                let is_chosen = Value::construct(lanes.ty.clone(), &[index]).compare("==", lanes);
                let splat = Value::vector(kind, size, &vec![component; size as usize])?;
                Ok(self.b.arithmetic(Op::Select, ty, &[is_chosen, splat, vector]))
            }
        }
    }

    fn insert(&mut self, composite: &Value, object: &Value, indices: &[u32]) -> Result<Value> {
        if matches!(composite.ty, Type::Vector(..)) || indices.is_empty() {
            return insert(self.module, composite, object, indices);
        }
        let copy = self.b.variable(composite);
        self.b.assign(&extract(copy.clone(), indices)?, object)?;
        Ok(copy)
    }
}
