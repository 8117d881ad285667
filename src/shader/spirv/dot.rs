//! Integer dot products.

use rspirv::spirv::Op;

use super::binary::Instruction;
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use crate::Result;

impl Translator<'_> {
    pub(super) fn integer_dot(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let signs = match instruction.op {
            Op::SDot | Op::SDotAccSat => [true, true],
            Op::SUDot | Op::SUDotAccSat => [true, false],
            _ => [false, false],
        };
        let [a, b] = [2, 3].map(|at| self.value(instruction.word(at)?));
        let product = self.sum_of_products([a?, b?], signs, ty)?;
        if matches!(instruction.op, Op::SDot | Op::UDot | Op::SUDot) {
            return Ok(product);
        }
        let accumulator = self.value(instruction.word(4)?)?.cast(ty)?;
        self.saturating_add(&product, &accumulator, signs[0])
    }

    fn sum_of_products(
        &mut self,
        mut vectors: [Value; 2],
        signs: [bool; 2],
        ty: &Type,
    ) -> Result<Value> {
        let kind = ty.vector()?.0;
        let is_packed = vectors[0].ty.count().is_none();
        if is_packed && signs[0] == signs[1] {
            let [a, b] = vectors.map(|it| it.cast(&Type::UINT));
            let (name, words) =
                if signs[0] { ("dot4I8Packed", Type::SINT) } else { ("dot4U8Packed", Type::UINT) };
            let sum = Value::call(words, name, &[self.body.pin(&a?)?, b?]);
            let sum = self.resize(&sum, kind, signs[0])?;
            return self.body.bind(sum);
        }
        for (vector, is_signed) in vectors.iter_mut().zip(signs) {
            if is_packed {
                *vector = self.bitcast(vector, &Type::Vector(Kind::Int8, 4))?;
            }
            let resized = self.resize(vector, kind, is_signed)?;
            *vector = self.body.bind(resized)?;
        }
        let products = self.evaluate(Op::IMul, &vectors[0].ty.clone(), &vectors)?.parts()?;
        let add = |sum, part: &Value| self.evaluate(Op::IAdd, ty, &[sum, part.clone()]);
        products[1..].iter().try_fold(products[0].clone(), add)
    }

    fn saturating_add(&mut self, a: &Value, b: &Value, is_signed: bool) -> Result<Value> {
        let (ty, kind) = (&a.ty, a.ty.vector()?.0);
        let constant = |bits| Value::of_bits(kind, 1, [bits; 4]);
        let sum = self.evaluate(Op::IAdd, ty, &[a.clone(), b.clone()])?;
        let less = if is_signed { Op::SLessThan } else { Op::ULessThan };
        let has_fallen = self.evaluate(less, &Type::BOOL, &[sum.clone(), a.clone()])?;
        if !is_signed {
            return self.operate(Op::Select, ty, vec![has_fallen, constant(kind.mask()), sum]);
        }
        let should_fall = self.evaluate(less, &Type::BOOL, &[b.clone(), constant(0)])?;
        let largest = kind.mask() >> 1;
        let bound = self.evaluate(
            Op::Select,
            ty,
            &[should_fall.clone(), constant(largest + 1), constant(largest)],
        )?;
        let overflows =
            self.evaluate(Op::LogicalNotEqual, &Type::BOOL, &[has_fallen, should_fall])?;
        self.operate(Op::Select, ty, vec![overflows, bound, sum])
    }
}
