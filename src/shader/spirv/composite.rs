//! Instructions that take composites apart and put them together, on constants and in functions.

use rspirv::spirv::Op;

use super::binary::Instruction;
use super::module::Module;
use super::translator::Translator;
use super::types::{Kind, Type, swizzle};
use super::value::Value;
use super::{convert, invalid, unsupported};
use crate::Result;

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
    module.aggregates.compose(&composite.ty, &parts)
}

pub fn shuffle(ty: &Type, a: &Value, b: &Value, indices: &[u32]) -> Result<Value> {
    let (kind, size) = ty.vector()?;
    let (a_size, b_size) = (a.ty.vector()?.1, b.ty.vector()?.1);
    if indices.len() != size as usize {
        invalid!("{ty} does not have {} components", indices.len());
    }
    let indices = indices.iter().map(|&index| if index == UNDEFINED_COMPONENT { 0 } else { index });
    for (source, range) in [(a, 0..a_size), (b, a_size..a_size + b_size)] {
        if !source.is_constant()
            && kind != Kind::Int64
            && indices.clone().all(|index| range.contains(&index))
        {
            let names: String = indices.map(|index| swizzle(index - range.start, 1)).collect();
            return Ok(Value::text(ty.clone(), format!("{source}.{names}")));
        }
    }
    let parts = indices.map(|i| if i < a_size { a.part(i) } else { b.part(i - a_size) });
    Value::vector(kind, size, &parts.collect::<Result<Vec<_>>>()?)
}

impl Translator<'_> {
    pub(super) fn composite(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let operand = |index| self.value(instruction.word(index)?);
        match instruction.op {
            Op::CompositeConstruct => {
                let parts = self.operands(instruction.rest(2))?;
                self.module.aggregates.compose(ty, &parts)
            }
            Op::CompositeExtract => extract(operand(2)?, instruction.rest(3)),
            Op::CompositeInsert => {
                let (whole, object) = (operand(3)?, self.operand(instruction.word(2)?)?);
                self.insert(&whole, &object, instruction.rest(4))
            }
            Op::VectorShuffle => shuffle(ty, &operand(2)?, &operand(3)?, instruction.rest(4)),
            Op::VectorExtractDynamic => {
                let (vector, index) =
                    (operand(2)?, convert::word(&operand(3)?)?.cast(&Type::UINT)?);
                match index.literal() {
                    Some(index) => vector.part(index.min(vector.ty.vector()?.1 - 1)),
                    None => Ok(Value::text(vector.ty.part(0)?, format!("{vector}[{index}]"))),
                }
            }
            Op::VectorInsertDynamic => {
                let (vector, component) = (operand(2)?.cast(ty)?, operand(3)?.cast(&ty.part(0)?)?);
                let (index, size) =
                    (convert::word(&operand(4)?)?.cast(&Type::UINT)?, ty.vector()?.1);
                if let Some(index) = index.literal() {
                    return self.insert(&vector, &component, &[index.min(size - 1)]);
                }
                let lanes = Value::constant(Kind::Uint, size, [0, 1, 2, 3]);
                if ty.kind() == Some(Kind::Int64) {
                    let chosen = Value::text(
                        ty.with_kind(Kind::Bool),
                        format!("({}({index}) == {lanes})", lanes.ty),
                    );
                    let splat = Value::vector(Kind::Int64, size, &vec![component; size as usize])?;
                    return self.select(&chosen, &splat, &vector);
                }
                let chosen = format!("{}({index}) == {lanes}", lanes.ty);
                Ok(Value::text(
                    ty.clone(),
                    format!("select({vector}, {ty}({component}), {chosen})"),
                ))
            }
            _ => unsupported!("this instruction"),
        }
    }

    fn insert(&mut self, composite: &Value, object: &Value, indices: &[u32]) -> Result<Value> {
        if matches!(composite.ty, Type::Vector(..)) || indices.is_empty() {
            return insert(self.module, composite, object, indices);
        }
        let copy = self.body.variable(composite)?;
        let part = extract(copy.clone(), indices)?;
        self.body.assign(&part, object)?;
        Ok(copy)
    }

    /// `OpSelect`, which WGSL's `select` covers only for scalars and vectors.
    pub(super) fn select(&mut self, condition: &Value, a: &Value, b: &Value) -> Result<Value> {
        if matches!(a.ty, Type::Vector(Kind::Int64, 2..)) {
            let operands = [condition, a, b].map(Value::clone);
            return self.each_component(&a.ty, &operands, |this, _, it| {
                this.select(&it[0], &it[1], &it[2])
            });
        }
        if matches!(a.ty, Type::Vector(..)) {
            let arguments = [b.cast(&a.ty)?, a.clone(), condition.bitcast(Kind::Bool)?];
            return Ok(Value::call(a.ty.clone(), "select", &arguments));
        }
        let result = self.body.variable(b)?;
        self.body.open(format!("if {}", condition.cast(&Type::BOOL)?))?;
        self.body.assign(&result, a)?;
        self.body.close();
        Ok(result)
    }
}
