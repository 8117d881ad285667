//! Typed WGSL expressions. Constants keep their bits, so that they can be folded and inspected.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Write};
use std::rc::Rc;

use super::limits::Budget;
use super::types::{Kind, Type, swizzle};
use super::{invalid, unsupported};
use crate::Result;

/// The function that spells infinities and NaNs, which WGSL's constant expressions cannot hold.
pub const NON_FINITE: &str = "non_finite";

/// The longest constant array that a specialisation constant operation may rebuild.
const LONGEST_REBUILT_ARRAY: u32 = 1 << 16;

#[derive(Clone)]
pub struct Value {
    pub ty: Type,
    form: Form,
}

#[derive(Clone)]
enum Form {
    /// A constant scalar or vector. A boolean is 0 or 1, and a 16-bit float is widened to 32.
    Bits([u32; 4]),
    /// The same, with 64 bits in each component.
    Wide([u64; 4]),
    /// A matrix, array or structure of zeros.
    Zero,
    Aggregate(Rc<Aggregate>),
    /// An expression that WGSL evaluates at run time.
    Text(Rc<str>),
}

/// A constant matrix, array or structure, which is declared once at module scope.
struct Aggregate {
    index: usize,
    ty: Type,
    parts: Vec<Value>,
    finite: bool,
    /// Whether the name has been written anywhere.
    used: Cell<bool>,
}

impl Value {
    pub fn text(ty: Type, text: impl Into<Rc<str>>) -> Self {
        Self { ty, form: Form::Text(text.into()) }
    }

    pub fn constant(kind: Kind, size: u32, bits: [u32; 4]) -> Self {
        Self { ty: Type::Vector(kind, size), form: Form::Bits(bits) }
    }

    /// A constant of any kind. Bits beyond an integer's width are dropped.
    pub fn of_bits(kind: Kind, size: u32, bits: [u64; 4]) -> Self {
        let form = match kind {
            Kind::Int64 | Kind::Double => Form::Wide(bits),
            Kind::Bool => Form::Bits(bits.map(|it| (it != 0).into())),
            Kind::Half => Form::Bits(bits.map(|it| it as u32)),
            _ => Form::Bits(bits.map(|it| (it & kind.mask()) as u32)),
        };
        Self { ty: Type::Vector(kind, size), form }
    }

    /// One component of a constant scalar or vector of any kind.
    pub fn component_bits(&self, index: usize) -> Option<u64> {
        match &self.form {
            Form::Bits(bits) => bits.get(index).map(|&it| it.into()),
            Form::Wide(bits) => bits.get(index).copied(),
            _ => None,
        }
    }

    /// The same expression, taken as another kind that WGSL holds alike.
    pub fn retyped(&self, kind: Kind) -> Self {
        Self { ty: self.ty.with_kind(kind), form: self.form.clone() }
    }

    pub fn scalar(kind: Kind, bits: u32) -> Self {
        Self::constant(kind, 1, [bits; 4])
    }

    pub fn uint(value: u32) -> Self {
        Self::scalar(Kind::Uint, value)
    }

    pub fn zero(ty: Type) -> Self {
        match ty {
            Type::Vector(kind, size) => Self::of_bits(kind, size, [0; 4]),
            ty => Self { ty, form: Form::Zero },
        }
    }

    pub fn is_constant(&self) -> bool {
        !matches!(self.form, Form::Text(_))
    }

    /// The components of a constant scalar or vector.
    pub fn bits(&self) -> Option<&[u32]> {
        match (&self.form, &self.ty) {
            (Form::Bits(bits), Type::Vector(_, size)) => bits.get(..*size as usize),
            _ => None,
        }
    }

    /// The bits of a constant scalar.
    pub fn literal(&self) -> Option<u32> {
        match self.bits()? {
            &[bits] => Some(bits),
            _ => None,
        }
    }

    /// Changes each component of a constant scalar or vector, and leaves other values alone.
    pub fn map_constant(mut self, change: impl Fn(u32) -> u32) -> Self {
        if let Form::Bits(bits) = &mut self.form {
            *bits = bits.map(change);
        }
        self
    }

    /// The same bits as another kind of 32-bit number.
    pub fn bitcast(&self, kind: Kind) -> Result<Self> {
        let (own_kind, size) = self.ty.vector()?;
        let ty = Type::Vector(kind, size);
        Ok(match self.form {
            _ if kind == own_kind => self.clone(),
            _ if [kind, own_kind].iter().any(|it| *it == Kind::Bool || it.bits() != 32) => {
                invalid!("{ty} is needed, not {}", self.ty)
            }
            Form::Bits(bits) => Self::constant(kind, size, bits),
            _ => Self::text(ty.clone(), format!("bitcast<{ty}>({self})")),
        })
    }

    /// This value as `ty`, which may differ from its own type in signedness alone.
    pub fn cast(&self, ty: &Type) -> Result<Self> {
        use Kind::{Sint, Uint};
        match (&self.ty, ty) {
            (Type::Vector(Sint | Uint, n), Type::Vector(kind @ (Sint | Uint), m)) if n == m => {
                self.bitcast(*kind)
            }
            _ if self.ty.matches(ty) => Ok(Self { ty: ty.clone(), form: self.form.clone() }),
            _ => invalid!("{ty} is needed, not {}", self.ty),
        }
    }

    /// One part of a composite.
    pub fn part(&self, index: u32) -> Result<Self> {
        let (accessor, ty) = self.ty.accessor(index)?;
        Ok(match &self.form {
            Form::Bits(bits) => Self { ty, form: Form::Bits([bits[index as usize]; 4]) },
            Form::Wide(bits) => Self { ty, form: Form::Wide([bits[index as usize]; 4]) },
            Form::Zero => Self::zero(ty),
            Form::Aggregate(aggregate) => {
                Self { ty, form: aggregate.parts[index as usize].form.clone() }
            }
            Form::Text(text) => Self::text(ty, format!("{text}{accessor}")),
        })
    }

    pub fn parts(&self) -> Result<Vec<Self>> {
        match self.ty.count() {
            Some(count @ ..=LONGEST_REBUILT_ARRAY) => (0..count).map(|i| self.part(i)).collect(),
            Some(_) => unsupported!("taking {} apart", self.ty),
            None => Ok(vec![self.clone()]),
        }
    }

    /// `count` components of a scalar or vector, from `first` on.
    pub fn components(&self, first: u32, count: u32) -> Result<Self> {
        let (kind, size) = self.ty.vector()?;
        Ok(match &self.form {
            _ if first + count > size => invalid!("{} has too few components", self.ty),
            _ if count == size => self.clone(),
            _ if kind.bits() == 64 => {
                let parts = (first..first + count).map(|index| self.part(index));
                Self::vector(kind, count, &parts.collect::<Result<Vec<_>>>()?)?
            }
            Form::Bits(bits) => {
                Self::constant(kind, count, [0, 1, 2, 3].map(|i| bits[(first as usize + i) % 4]))
            }
            _ => Self::text(Type::Vector(kind, count), format!("{self}.{}", swizzle(first, count))),
        })
    }

    /// Joins scalars and vectors into one of `size` components.
    pub fn vector(kind: Kind, size: u32, parts: &[Self]) -> Result<Self> {
        let ty = Type::Vector(kind, size);
        let mut total = 0;
        for part in parts {
            match part.ty.vector()? {
                (part_kind, count) if part_kind == kind => total += count,
                _ => invalid!("{} is no part of {ty}", part.ty),
            }
        }
        if total != size {
            invalid!("{ty} does not have {total} components");
        }
        Ok(match parts {
            [whole] => whole.clone(),
            _ if parts.iter().all(Self::is_constant) => {
                let scalars = Self::scalars_of(parts)?;
                let bits = |index: usize| scalars.get(index).and_then(|it| it.component_bits(0));
                Self::of_bits(kind, size, [0, 1, 2, 3].map(|index| bits(index).unwrap_or(0)))
            }
            _ if kind == Kind::Int64 => Self::call(ty.clone(), &ty, &Self::scalars_of(parts)?),
            _ => Self::call(ty.clone(), &ty, parts),
        })
    }

    fn scalars_of(vectors: &[Self]) -> Result<Vec<Self>> {
        Ok(vectors.iter().map(Self::parts).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Extends a scalar or vector to `size` components with zeros.
    pub fn padded(&self, size: u32) -> Result<Self> {
        let (kind, own_size) = self.ty.vector()?;
        let mut parts = vec![self.clone()];
        parts.extend((own_size..size).map(|_| Self::zero(Type::Vector(kind, 1))));
        Self::vector(kind, size, &parts)
    }

    /// A call of a function or constructor.
    pub fn call(ty: Type, function: impl fmt::Display, arguments: &[Self]) -> Self {
        Self::text(ty, format!("{function}({})", List(arguments)))
    }

    fn is_finite(&self) -> bool {
        match (&self.form, &self.ty) {
            (Form::Aggregate(aggregate), _) => aggregate.finite,
            (Form::Wide(bits), Type::Vector(Kind::Double, _)) => {
                bits.iter().all(|&it| f64::from_bits(it).is_finite())
            }
            (_, Type::Vector(Kind::Float | Kind::Half, _)) => {
                self.bits().into_iter().flatten().all(|&bits| f32::from_bits(bits).is_finite())
            }
            _ => true,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.form, &self.ty) {
            (Form::Text(text), _) => f.write_str(text),
            (Form::Aggregate(aggregate), _) => {
                aggregate.used.set(true);
                write!(f, "constant{}{}", aggregate.index, if aggregate.finite { "" } else { "()" })
            }
            (Form::Bits(bits), &Type::Vector(kind, 1)) => Literal(kind, bits[0].into()).fmt(f),
            (Form::Bits(bits), &Type::Vector(kind, size)) => {
                let bits = &bits[..size as usize];
                let bits = if bits.iter().all(|&b| b == bits[0]) { &bits[..1] } else { bits };
                let literals: Vec<_> =
                    bits.iter().map(|&bits| Literal(kind, bits.into())).collect();
                write!(f, "{}({})", self.ty, List(&literals))
            }
            (Form::Wide(bits), &Type::Vector(kind, 1)) => Literal(kind, bits[0]).fmt(f),
            (Form::Wide(bits), &Type::Vector(kind, size)) => {
                let literals =
                    Vec::from_iter(bits[..size as usize].iter().map(|&it| Literal(kind, it)));
                write!(f, "{}({})", self.ty, List(&literals))
            }
            _ => write!(f, "{}()", self.ty),
        }
    }
}

struct Literal(Kind, u64);

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, bits, high) = (self.0, self.1 as u32, self.1 >> 32);
        let (float, double) = (f32::from_bits(bits), f64::from_bits(self.1));
        match kind {
            Kind::Int8 | Kind::Int16 | Kind::Half => Self(kind.register(), self.1).fmt(f),
            Kind::Int64 => write!(f, "vec2u({bits:#x}u, {high:#x}u)"),
            Kind::Double if double.is_finite() => write!(f, "{double:e}lf"),
            Kind::Double => write!(f, "vow_i64_as_double({})", Self(Kind::Int64, self.1)),
            Kind::Bool => write!(f, "{}", bits != 0),
            Kind::Uint if bits > 0xffff => write!(f, "{bits:#x}u"),
            Kind::Uint => write!(f, "{bits}u"),
            Kind::Sint if bits == 1 << 31 => write!(f, "i32({})", i32::MIN),
            Kind::Sint => write!(f, "{}i", bits as i32),
            Kind::Float if !float.is_finite() => write!(f, "{NON_FINITE}({bits:#x}u)"),
            // The shortest decimal for this float lies above it, which Tint takes for an overflow.
            Kind::Float if float.abs() == f32::MAX => write!(f, "{:e}f", f64::from(float)),
            Kind::Float => write!(f, "{float:?}f"),
        }
    }
}

/// Displays items with commas between them.
pub struct List<'a, T>(pub &'a [T]);

impl<T: fmt::Display> fmt::Display for List<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, item) in self.0.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { ", " })?;
            item.fmt(f)?;
        }
        Ok(())
    }
}

/// A module's constant matrices, arrays and structures, each after those that it contains.
#[derive(Default)]
pub struct Aggregates(RefCell<Vec<Rc<Aggregate>>>);

impl Aggregates {
    /// Builds any composite, which is a constant if its parts are.
    pub fn compose(&self, ty: &Type, parts: &[Value]) -> Result<Value> {
        if let Type::Vector(kind, size) = *ty {
            return Value::vector(kind, size, parts);
        }
        if ty.count() != Some(parts.len() as u32) {
            invalid!("{ty} does not have {} parts", parts.len());
        }
        let parts = (0..).zip(parts).map(|(index, part)| part.cast(&ty.part(index)?));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        if parts.is_empty() {
            return Ok(Value::zero(ty.clone()));
        }
        if !parts.iter().all(Value::is_constant) {
            return Ok(Value::call(ty.clone(), ty, &parts));
        }
        let mut list = self.0.borrow_mut();
        let (index, finite) = (list.len(), parts.iter().all(Value::is_finite));
        let aggregate =
            Rc::new(Aggregate { index, ty: ty.clone(), parts, finite, used: Cell::new(false) });
        list.push(aggregate.clone());
        Ok(Value { ty: ty.clone(), form: Form::Aggregate(aggregate) })
    }

    /// Declares each constant whose name has been written.
    pub fn declare(&self, out: &mut String, budget: &Budget) -> Result<()> {
        for aggregate in self.0.borrow().iter().rev().filter(|aggregate| aggregate.used.get()) {
            let Aggregate { index, ty, parts, .. } = &**aggregate;
            let (start, parts) = (out.len(), List(parts));
            let _ = if aggregate.finite {
                writeln!(out, "const constant{index} = {ty}({parts});")
            } else {
                writeln!(out, "fn constant{index}() -> {ty} {{ return {ty}({parts}); }}")
            };
            budget.spend(out.len() - start)?;
        }
        Ok(())
    }
}
