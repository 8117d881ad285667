//! Hides values from WGSL's and the host's compilers where they must not evaluate or simplify.
//!
//! WGSL lets a compiler fuse and reorder float operations, and assume that every float is finite.
//! It can do none of that across a float whose bits are combined with a zero that it does not know.

use super::binary::Instruction;
use super::float_rules::FloatRules;
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use crate::Result;
use crate::shader::Behaviour;

/// A different operator for each operand also hides that two of them are the same.
const OPERAND_OPERATORS: [&str; 3] = ["^", "|", "+"];

/// A result may be the next instruction's operand, where none of those operators may undo this one.
const RESULT_OPERATOR: &str = "|";

impl Translator<'_> {
    /// Readies the operands of an arithmetic instruction.
    pub(super) fn prepare_operands(
        &mut self,
        instruction: &Instruction,
        operands: &mut [Value],
    ) -> Result<()> {
        if self.float_rules(instruction)? != FloatRules::default() {
            for (operand, operator) in operands.iter_mut().zip(OPERAND_OPERATORS) {
                *operand = self.make_opaque(operand, operator, 0)?;
            }
        }
        self.pin_constants(operands)
    }

    /// Keeps WGSL from evaluating an operation on constants alone.
    pub(super) fn pin_constants(&mut self, operands: &mut [Value]) -> Result<()> {
        if operands.iter().all(Value::is_constant)
            && let Some(first) = operands.first_mut()
        {
            *first = self.body.pin(first)?;
        }
        Ok(())
    }

    /// Evaluates an instruction's result here, and returns an operand that stands for it.
    pub(super) fn bind_result(&mut self, instruction: &Instruction, value: Value) -> Result<Value> {
        let result = self.body.bind(value)?;
        if self.float_rules(instruction)?.keeps_operations {
            return self.make_opaque(&result, RESULT_OPERATOR, 0);
        }
        Ok(result)
    }

    pub(super) fn float_rules(&self, instruction: &Instruction) -> Result<FloatRules> {
        let decorations = self.module.annotations.of(instruction.word(1)?);
        let mut rules = decorations.float_rules.unwrap_or(self.module.float_rules);
        rules.keeps_operations |= decorations.no_contraction;
        Ok(rules)
    }

    /// Each component of each `column` gets a zero of its own. Otherwise a determinant or a cross
    /// product of equal numbers would be a difference of equal terms, which compilers take for 0.
    fn make_opaque(&mut self, value: &Value, operator: &str, column: u32) -> Result<Value> {
        let opaque = match value.ty {
            Type::Vector(Kind::Float, size) => {
                self.interface.behaviour |= Behaviour::OPAQUE_ZERO;
                let bits = value.bitcast(Kind::Uint)?;
                let shifts = (0..size).map(|row| format!("{}u", 4 * column + row));
                let zeros = match size {
                    1 => "vow_zero()".into(),
                    _ => format!(
                        "({}(vow_zero()) << vec{size}({}))",
                        bits.ty,
                        Vec::from_iter(shifts).join(", ")
                    ),
                };
                let text = format!("{bits} {operator} {zeros}");
                Value::text(bits.ty, text).bitcast(Kind::Float)?
            }
            Type::Vector(Kind::Half, _) => {
                return Ok(self
                    .make_opaque(&value.retyped(Kind::Float), operator, column)?
                    .retyped(Kind::Half));
            }
            Type::Vector(Kind::Double, size) => {
                self.interface.behaviour |= Behaviour::OPAQUE_ZERO;
                let bits = if size == 1 { "u64".into() } else { format!("vec{size}<u64>") };
                let text = format!("bitcast<{bits}>({value}) {operator} {bits}(u64(vow_zero()))");
                Value::text(value.ty.clone(), format!("bitcast<{}>({text})", value.ty))
            }
            Type::Matrix { .. } => {
                let columns =
                    (0..).zip(value.parts()?).map(|(at, it)| self.make_opaque(&it, operator, at));
                let columns = columns.collect::<Result<Vec<_>>>()?;
                self.module.aggregates.compose(&value.ty, &columns)?
            }
            _ => return Ok(value.clone()),
        };
        self.body.bind(opaque)
    }
}
