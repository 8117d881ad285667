//! Expressions, each of which WGSL has.
//!
//! Rust's operators on values build WGSL's. They take a `u32` on the right for each component, and
//! work out what they can of arithmetic on `u32`s.

use std::ops;
use std::rc::Rc;

use super::{Form, Kind, Local, Type, Value};

pub struct Expression {
    pub operator: Operator,
    pub operands: Vec<Value>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operator {
    Prefix(&'static str),
    Infix(&'static str),
    /// The constructor or conversion of the value's type.
    Construct,
    Bitcast,
    /// A part of a composite, or a word of a 64-bit integer.
    Part(u32),
    Swizzle([u8; 4]),
    /// A member of one of WGSL's own structures.
    Field(&'static str),
    /// The part of the first operand that the second selects.
    Index,
    /// A pointer to a variable, as an argument.
    AddressOf,
    /// One of WGSL's functions, a helper, or a function of the text around the body.
    Function(Rc<str>, Purity),
    /// An index into the shader's functions.
    Call(usize),
}

/// What a function does besides computing with its arguments.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Purity {
    /// It reads nothing that may change, or differ between invocations.
    Pure,
    /// It reads a storage buffer that the shader does not write.
    ReadsInput,
    Reads,
    /// The whole workgroup waits for it, and gets one result.
    Broadcasts,
    /// It has an effect, or depends on which invocations call it together.
    Writes,
}

impl Value {
    pub fn apply(ty: Type, operator: Operator, operands: impl Into<Vec<Self>>) -> Self {
        Self {
            ty,
            form: Form::Expression(Rc::new(Expression { operator, operands: operands.into() })),
        }
    }

    pub fn construct(ty: Type, parts: &[Self]) -> Self {
        Self::apply(ty, Operator::Construct, parts)
    }

    /// A call of a pure function.
    pub fn call(ty: Type, name: &str, arguments: &[Self]) -> Self {
        Self::impure(ty, name, Purity::Pure, arguments)
    }

    pub fn impure(ty: Type, name: &str, purity: Purity, arguments: &[Self]) -> Self {
        Self::apply(ty, Operator::Function(name.into(), purity), arguments)
    }

    /// A call of a pure function that gives the type of this value, its first argument.
    pub fn map(&self, name: &str, others: &[Self]) -> Self {
        Self::call(self.ty.clone(), name, &[std::slice::from_ref(self), others].concat())
    }

    /// The value of each component as another kind of number.
    pub fn convert(&self, kind: Kind) -> Self {
        Self::construct(self.ty.with_kind(kind), std::slice::from_ref(self))
    }

    pub fn prefix(&self, symbol: &'static str) -> Self {
        Self::apply(self.ty.clone(), Operator::Prefix(symbol), [self.clone()])
    }

    pub fn infix(&self, symbol: &'static str, other: impl Into<Self>) -> Self {
        Self::apply(self.ty.clone(), Operator::Infix(symbol), [self.clone(), other.into()])
    }

    pub fn compare(&self, symbol: &'static str, other: impl Into<Self>) -> Self {
        self.infix(symbol, other).retyped(Kind::Bool)
    }

    /// `yes` where this holds, and `no` elsewhere.
    pub fn select(&self, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        no.into().map("select", &[yes.into(), self.clone()])
    }

    pub fn field(&self, ty: Type, name: &'static str) -> Self {
        Self::apply(ty, Operator::Field(name), [self.clone()])
    }

    pub fn address(&self) -> Self {
        Self::apply(self.ty.clone(), Operator::AddressOf, [self.clone()])
    }

    pub fn expression(&self) -> Option<&Expression> {
        let Form::Expression(expression) = &self.form else { return None };
        Some(expression)
    }

    /// Only a whole expression can have one.
    pub fn has_effect(&self) -> bool {
        let operator = self.expression().map(|expression| &expression.operator);
        matches!(
            operator,
            Some(Operator::Call(_) | Operator::Function(_, Purity::Broadcasts | Purity::Writes))
        )
    }

    /// The variable that this is, is a part of, or points to.
    pub fn root(&self) -> &Self {
        match self.expression() {
            Some(Expression {
                operator: Operator::Part(_) | Operator::Index | Operator::AddressOf,
                operands,
            }) => operands[0].root(),
            _ => self,
        }
    }

    pub fn for_each_local(&self, visit: &mut impl FnMut(Local)) {
        match &self.form {
            Form::Local(local) => visit(*local),
            Form::Expression(it) => it.operands.iter().for_each(|it| it.for_each_local(visit)),
            _ => {}
        }
    }

    /// `unit` is the right operand that changes nothing.
    fn combine(
        &self,
        symbol: &'static str,
        fold: fn(u32, u32) -> u32,
        unit: u32,
        other: Self,
    ) -> Self {
        let word = |it: &Self| it.literal().filter(|_| it.ty.kind() == Some(Kind::Uint));
        match (word(self), word(&other), &self.ty) {
            (Some(a), Some(b), _) => fold(a, b).into(),
            (_, Some(b), _) if b == unit => self.clone(),
            (Some(0), ..) if symbol == "+" => other,
            (_, Some(b), &Type::Vector(_, size)) => {
                self.infix(symbol, Self::constant(Kind::Uint, size, [b.into(); 4]))
            }
            _ => self.infix(symbol, other),
        }
    }
}

macro_rules! infix_operators {
    ($($name:ident $method:ident $symbol:literal $unit:expr, $fold:expr;)*) => {$(
        impl<T: Into<Value>> ops::$name<T> for &Value {
            type Output = Value;
            fn $method(self, other: T) -> Value {
                self.combine($symbol, $fold, $unit, other.into())
            }
        }

        impl<T: Into<Value>> ops::$name<T> for Value {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                ops::$name::$method(&self, other)
            }
        }
    )*};
}

infix_operators! {
    Add add "+" 0, u32::wrapping_add;
    Sub sub "-" 0, u32::wrapping_sub;
    Mul mul "*" 1, u32::wrapping_mul;
    Div div "/" 1, |a, b| a.checked_div(b).unwrap_or(0);
    BitAnd bitand "&" u32::MAX, |a, b| a & b;
    BitOr bitor "|" 0, |a, b| a | b;
    BitXor bitxor "^" 0, |a, b| a ^ b;
    Shl shl "<<" 0, u32::wrapping_shl;
    Shr shr ">>" 0, u32::wrapping_shr;
}

impl ops::Not for &Value {
    type Output = Value;
    fn not(self) -> Value {
        self.prefix(if self.ty.kind() == Some(Kind::Bool) { "!" } else { "~" })
    }
}

impl ops::Not for Value {
    type Output = Self;
    fn not(self) -> Self {
        !&self
    }
}
