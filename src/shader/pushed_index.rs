//! Indices into descriptor arrays that follow from push constants alone.
//!
//! The driver works such an index out for each draw or dispatch, and binds that one descriptor. The
//! array's length then costs nothing.

use serde::{Deserialize, Serialize};
use std::fmt;

/// Element `PUSHED_ELEMENT + n` of a resource is the one that the stage's `n`th index names.
pub const PUSHED_ELEMENT: u32 = 1 << 30;

/// An expression of `u32`s that wrap. It displays as WGSL with the same value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PushedIndex {
    Constant(u32),
    /// The word of the push constants with this number.
    Word(u32),
    Binary(Operator, Box<[PushedIndex; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    And,
    Or,
    Xor,
    // The rest take a constant on the right.
    ShiftLeft,
    ShiftRight,
    SignedShiftRight,
    Divide,
    SignedDivide,
    Remainder,
    /// The result has the divisor's sign.
    SignedModulo,
}

impl PushedIndex {
    /// `None` where hosts could disagree on the value.
    pub fn binary(operator: Operator, left: Self, right: Self) -> Option<Self> {
        use Operator::*;
        let is_defined = match (operator, &right) {
            (Add | Subtract | Multiply | And | Or | Xor, _) => true,
            (ShiftLeft | ShiftRight | SignedShiftRight, &Self::Constant(bits)) => bits < 32,
            (_, &Self::Constant(divisor)) => divisor.cast_signed() > 0,
            _ => false,
        };
        is_defined.then(|| match (left, right) {
            (Self::Constant(a), Self::Constant(b)) => Self::Constant(operator.apply(a, b)),
            (left, Self::Constant(0)) if matches!(operator, Add | Subtract) => left,
            (Self::Constant(0), right) if operator == Add => right,
            (left, right) => Self::Binary(operator, Box::new([left, right])),
        })
    }

    /// Push constants that were never written count as zeros.
    pub fn evaluate(&self, push_constants: &[u8]) -> u32 {
        match self {
            Self::Constant(value) => *value,
            Self::Word(number) => {
                let word = push_constants.as_chunks().0.get(*number as usize);
                word.copied().map_or(0, u32::from_le_bytes)
            }
            Self::Binary(operator, operands) => {
                let [a, b] = operands.each_ref().map(|it| it.evaluate(push_constants));
                operator.apply(a, b)
            }
        }
    }

    /// The end of the push constants that it reads, in bytes.
    pub fn end(&self) -> u32 {
        match self {
            Self::Constant(_) => 0,
            Self::Word(number) => 4 * (number + 1),
            Self::Binary(_, operands) => operands[0].end().max(operands[1].end()),
        }
    }

    /// The operands and operators in it.
    pub fn size(&self) -> usize {
        match self {
            Self::Binary(_, operands) => 1 + operands[0].size() + operands[1].size(),
            _ => 1,
        }
    }
}

impl Operator {
    fn apply(self, a: u32, b: u32) -> u32 {
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Subtract => a.wrapping_sub(b),
            Self::Multiply => a.wrapping_mul(b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a << b,
            Self::ShiftRight => a >> b,
            Self::SignedShiftRight => (a.cast_signed() >> b).cast_unsigned(),
            Self::Divide => a / b,
            Self::SignedDivide => (a.cast_signed() / b.cast_signed()).cast_unsigned(),
            Self::Remainder => a % b,
            Self::SignedModulo => a.cast_signed().rem_euclid(b.cast_signed()).cast_unsigned(),
        }
    }
}

impl fmt::Display for PushedIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (operator, [a, b]) = match self {
            Self::Constant(value) => return write!(f, "{value}u"),
            Self::Word(number) => return write!(f, "vow_push({}u)[{}]", number / 4, number % 4),
            Self::Binary(operator, operands) => (operator, &**operands),
        };
        let symbol = match operator {
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::And => "&",
            Operator::Or => "|",
            Operator::Xor => "^",
            Operator::ShiftLeft => "<<",
            Operator::ShiftRight => ">>",
            Operator::Divide => "/",
            Operator::Remainder => "%",
            Operator::SignedShiftRight => return write!(f, "u32(i32({a}) >> {b})"),
            Operator::SignedDivide => return write!(f, "u32(i32({a}) / i32({b}))"),
            // The remainder of a negative number is not to be trusted on every host.
            Operator::SignedModulo => {
                return write!(f, "select({a} % {b}, {b} - 1u - ~{a} % {b}, i32({a}) < 0)");
            }
        };
        write!(f, "({a} {symbol} {b})")
    }
}
