//! Hides floats from the host's compiler where it must not evaluate or simplify.
//!
//! WGSL lets a compiler fuse and reorder float operations, and assume that every float is finite.
//! It can do none of that across a float whose bits are combined with a zero that it does not know.

use rspirv::spirv::{GlslStd450Op as Glsl, Op};

use crate::Result;
use crate::shader::compiler::ir::{
    Builder, FloatRules, Intrinsic, Kind, Shader, Type, Value, helper,
};

/// A different operator for each operand also hides that two of them are the same.
const OPERATORS: [&str; 3] = ["^", "|", "+"];

/// A result may be the next instruction's operand, where none of those operators may undo its own.
const RESULT_OPERATOR: usize = 1;

pub fn hide_floats(shader: &mut Shader) -> Result<()> {
    shader.lower(|b, operation| {
        let (intrinsic, rules, ty) = (operation.intrinsic, operation.rules, &operation.result.ty);
        if rules == FloatRules::default() {
            return Ok(None);
        }
        let mut operands = operation.operands.clone();
        if intrinsic != Intrinsic::Arithmetic(Op::Bitcast) {
            for (operator, operand) in operands.iter_mut().enumerate().take(OPERATORS.len()) {
                *operand = opaque(b, operand, operator, 0)?;
            }
        }
        let mut result = b.compute(intrinsic, ty, &operands);
        if let (true, Intrinsic::Extended(op), [x, y]) =
            (rules.keeps_special_values, intrinsic, &operands[..])
        {
            result = ordering_zeros(op, result, x, y)?;
        }
        Ok(Some(if rules.keeps_operations {
            opaque(b, &result, RESULT_OPERATOR, 0)?
        } else {
            result
        }))
    })
}

/// WGSL's `min` and `max` may take either zero, where SPIR-V has -0 below +0.
fn ordering_zeros(op: Glsl, result: Value, x: &Value, y: &Value) -> Result<Value> {
    let (combine_signs, kind) = match (op, result.ty.kind()) {
        (Glsl::FMin | Glsl::NMin, Some(kind @ (Kind::Float | Kind::Half))) => ("|", kind),
        (Glsl::FMax | Glsl::NMax, Some(kind @ (Kind::Float | Kind::Half))) => ("&", kind),
        _ => return Ok(result),
    };
    let [x, y] = [x, y].map(|it| it.retyped(Kind::Float));
    let bits = x.bitcast(Kind::Uint)?.infix(combine_signs, y.bitcast(Kind::Uint)?);
    Ok(x.compare("==", y).select(bits.bitcast(Kind::Float)?, result).retyped(kind))
}

/// Each component of each `column` gets a zero of its own. Otherwise a determinant or a cross
/// product of equal numbers would be a difference of equal terms, which compilers take for 0.
fn opaque(b: &mut Builder, value: &Value, operator: usize, column: u32) -> Result<Value> {
    let zero = Value::call(Type::UINT, "vow_zero", &[]);
    let hidden = match value.ty {
        Type::Vector(kind @ (Kind::Float | Kind::Half), size) => {
            let bits = value.retyped(Kind::Float).bitcast(Kind::Uint)?;
            let shifts = Value::constant(
                Kind::Uint,
                size,
                [0, 1, 2, 3].map(|row| u64::from(4 * column + row)),
            );
            let zeros =
                if size == 1 { zero } else { Value::construct(bits.ty.clone(), &[zero]) << shifts };
            bits.infix(OPERATORS[operator], zeros).bitcast(Kind::Float)?.retyped(kind)
        }
        Type::Vector(Kind::Double, _) => {
            let mut zeros = [0, 0, 0].map(Value::from);
            zeros[operator] = zero;
            helper::OPAQUE_DOUBLE.call(
                b,
                &value.ty,
                &[value.clone(), Value::vector(Kind::Uint, 3, &zeros)?],
            )
        }
        Type::Matrix { .. } => {
            let columns = (0..).zip(value.parts()?).map(|(at, it)| opaque(b, &it, operator, at));
            Value::compose(&value.ty, &columns.collect::<Result<Vec<_>>>()?)?
        }
        _ => return Ok(value.clone()),
    };
    Ok(b.bind(hidden))
}
