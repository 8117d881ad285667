//! Integer dot products.

use rspirv::spirv::Op;

use crate::Result;
use crate::shader::compiler::invalid;
use crate::shader::compiler::ir::{Builder, Intrinsic, Kind, Shader, Type, Value};

pub fn lower(shader: &mut Shader) -> Result<()> {
    shader.lower(|b, operation| {
        let (signs, operands) = match operation.intrinsic {
            Intrinsic::Arithmetic(Op::SDot | Op::SDotAccSat) => ([true, true], &operation.operands),
            Intrinsic::Arithmetic(Op::SUDot | Op::SUDotAccSat) => {
                ([true, false], &operation.operands)
            }
            Intrinsic::Arithmetic(Op::UDot | Op::UDotAccSat) => {
                ([false, false], &operation.operands)
            }
            _ => return Ok(None),
        };
        let ([x, y, accumulator @ ..], ty) = (&operands[..], &operation.result.ty) else {
            invalid!("an operand is missing");
        };
        let product = sum_of_products(b, [x, y], signs, ty)?;
        match accumulator.first() {
            Some(accumulator) => {
                saturating_add(b, product, accumulator.cast(ty)?, signs[0]).map(Some)
            }
            None => Ok(Some(product)),
        }
    })
}

fn sum_of_products(
    b: &mut Builder,
    vectors: [&Value; 2],
    signs: [bool; 2],
    ty: &Type,
) -> Result<Value> {
    let resize = |is_signed| if is_signed { Op::SConvert } else { Op::UConvert };
    let (kind, size) = vectors[0].ty.vector()?;
    // Compilers see through the packing of bytes that were loaded as a word.
    if signs[0] == signs[1] && (size == 1 || (kind, size) == (Kind::Int8, 4)) {
        let words =
            vectors.map(|it| b.arithmetic(Op::Bitcast, &Type::UINT, std::slice::from_ref(it)));
        let (name, sum) =
            if signs[0] { ("dot4I8Packed", Type::SINT) } else { ("dot4U8Packed", Type::UINT) };
        return Ok(b.arithmetic(resize(signs[0]), ty, &[Value::call(sum, name, &words)]));
    }
    let wide = Type::Vector(ty.vector()?.0, if size == 1 { 4 } else { size });
    let factors = [0, 1].map(|side| {
        let mut vector = vectors[side].clone();
        if size == 1 {
            vector = b.arithmetic(Op::Bitcast, &Type::Vector(Kind::Int8, 4), &[vector]);
        }
        b.arithmetic(resize(signs[side]), &wide, &[vector])
    });
    let products = b.arithmetic(Op::IMul, &wide, &factors).parts()?;
    let add = |sum, part: &Value| b.arithmetic(Op::IAdd, ty, &[sum, part.clone()]);
    Ok(products[1..].iter().fold(products[0].clone(), add))
}

fn saturating_add(b: &mut Builder, x: Value, y: Value, is_signed: bool) -> Result<Value> {
    let (ty, kind) = (&x.ty, x.ty.vector()?.0);
    let constant = |bits| Value::scalar(kind, bits);
    let sum = b.arithmetic(Op::IAdd, ty, &[x.clone(), y.clone()]);
    let less = if is_signed { Op::SLessThan } else { Op::ULessThan };
    let has_fallen = b.arithmetic(less, &Type::BOOL, &[sum.clone(), x.clone()]);
    if !is_signed {
        return Ok(b.arithmetic(Op::Select, ty, &[has_fallen, constant(kind.mask()), sum]));
    }
    let (should_fall, largest) =
        (b.arithmetic(less, &Type::BOOL, &[y, constant(0)]), kind.mask() >> 1);
    let bound = b.arithmetic(
        Op::Select,
        ty,
        &[should_fall.clone(), constant(largest + 1), constant(largest)],
    );
    let overflows = b.arithmetic(Op::LogicalNotEqual, &Type::BOOL, &[has_fallen, should_fall]);
    Ok(b.arithmetic(Op::Select, ty, &[overflows, bound, sum]))
}
