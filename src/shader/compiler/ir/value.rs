//! Typed values. Constants keep their bits, so that they can be folded and inspected.

use std::rc::Rc;

use super::{Expression, Kind, Local, Operator, Type};
use crate::Result;
use crate::shader::compiler::{invalid, unsupported};

/// The longest constant array that a specialisation constant operation may rebuild.
const LONGEST_REBUILT_ARRAY: u32 = 1 << 16;

#[derive(Clone)]
pub struct Value {
    pub ty: Type,
    pub form: Form,
}

#[derive(Clone)]
pub enum Form {
    /// A constant scalar or vector. A boolean is 0 or 1, and a 16-bit float is widened to 32.
    Bits([u64; 4]),
    /// A matrix, array or structure of zeros.
    Zero,
    /// Any other constant matrix, array or structure.
    Aggregate(Rc<[Value]>),
    Local(Local),
    /// A variable or constant at module scope.
    Global(Rc<str>),
    /// It is evaluated by each statement that uses it.
    Expression(Rc<Expression>),
}

impl From<u32> for Value {
    fn from(value: u32) -> Self {
        Self::scalar(Kind::Uint, value.into())
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::scalar(Kind::Bool, value.into())
    }
}

impl From<&Self> for Value {
    fn from(value: &Self) -> Self {
        value.clone()
    }
}

impl Value {
    /// The result of what has none.
    pub const VOID: Self = Self { ty: Type::Void, form: Form::Zero };

    pub fn global(ty: Type, name: impl Into<Rc<str>>) -> Self {
        Self { ty, form: Form::Global(name.into()) }
    }

    /// Bits beyond an integer's width are dropped.
    pub fn constant(kind: Kind, size: u32, bits: [u64; 4]) -> Self {
        let bits = bits.map(|it| match kind {
            Kind::Bool => (it != 0).into(),
            Kind::Half => it & Kind::Float.mask(),
            _ => it & kind.mask(),
        });
        Self { ty: Type::Vector(kind, size), form: Form::Bits(bits) }
    }

    pub fn scalar(kind: Kind, bits: u64) -> Self {
        Self::constant(kind, 1, [bits; 4])
    }

    pub fn zero(ty: Type) -> Self {
        match ty {
            Type::Vector(kind, size) => Self::constant(kind, size, [0; 4]),
            ty => Self { ty, form: Form::Zero },
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.form, Form::Bits(_) | Form::Zero | Form::Aggregate(_))
    }

    /// The components of a constant scalar or vector.
    pub fn bits(&self) -> Option<&[u64]> {
        match (&self.form, &self.ty) {
            (Form::Bits(bits), Type::Vector(_, size)) => bits.get(..*size as usize),
            _ => None,
        }
    }

    /// The bits of a constant scalar of at most 32.
    pub fn literal(&self) -> Option<u32> {
        match (self.bits()?, self.ty.kind()?.bits()) {
            (&[bits], ..=32) => Some(bits as u32),
            _ => None,
        }
    }

    /// Changes each word of a constant scalar or vector, and leaves other values alone.
    pub fn map_constant(mut self, change: impl Fn(u32) -> u32) -> Self {
        if let Form::Bits(bits) = &mut self.form {
            *bits = bits.map(|it| change(it as u32).into());
        }
        self
    }

    /// The same value, taken as another kind that WGSL holds alike.
    pub fn retyped(&self, kind: Kind) -> Self {
        Self { ty: self.ty.with_kind(kind), form: self.form.clone() }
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
            Form::Bits(_) => self.retyped(kind),
            _ => Self::apply(ty, Operator::Bitcast, [self.clone()]),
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

    /// The same for a scalar or vector of any size. Where a float is wanted, a double will do.
    pub fn as_kind(&self, kind: Kind) -> Result<Self> {
        match self.ty.vector()? {
            (Kind::Double, _) if kind == Kind::Float => Ok(self.clone()),
            (_, size) => self.cast(&Type::Vector(kind, size)),
        }
    }

    /// One part of a composite.
    pub fn part(&self, index: u32) -> Result<Self> {
        let ty = self.ty.part(index)?;
        Ok(match &self.form {
            Form::Bits(bits) => Self { ty, form: Form::Bits([bits[index as usize]; 4]) },
            Form::Zero => Self::zero(ty),
            Form::Aggregate(parts) => Self { ty, form: parts[index as usize].form.clone() },
            _ => Self::apply(ty, Operator::Part(index), [self.clone()]),
        })
    }

    /// The part that each of `indices` selects in turn. They need not be constant.
    pub fn select_part(&self, indices: &[Self]) -> Result<Self> {
        indices.iter().try_fold(self.clone(), |whole, index| match index.literal() {
            Some(index) => whole.part(index),
            None => Ok(Self::apply(whole.ty.part(0)?, Operator::Index, [whole, index.clone()])),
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
        match self.ty.vector()?.1 {
            size if first + count > size => invalid!("{} has too few components", self.ty),
            size if count == size => Ok(self.clone()),
            _ => self.swizzle(&Vec::from_iter(first..first + count)),
        }
    }

    /// One to four components of a vector.
    pub fn swizzle(&self, indices: &[u32]) -> Result<Self> {
        let (kind, size) = (self.ty.vector()?.0, indices.len() as u32);
        let parts = indices.iter().map(|&index| self.part(index)).collect::<Result<Vec<_>>>()?;
        if self.is_constant() || kind == Kind::Int64 || size == 1 {
            return Self::vector(kind, size, &parts);
        }
        let indices = [0, 1, 2, 3].map(|at| indices.get(at).map_or(0, |&index| index as u8));
        Ok(Self::apply(Type::Vector(kind, size), Operator::Swizzle(indices), [self.clone()]))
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
                let mut bits = parts.iter().filter_map(Self::bits).flatten().copied();
                Self::constant(kind, size, [(); 4].map(|()| bits.next().unwrap_or(0)))
            }
            _ if kind == Kind::Int64 => {
                let scalars = parts.iter().map(Self::parts).collect::<Result<Vec<_>>>()?;
                Self::construct(ty, &scalars.concat())
            }
            _ => Self::construct(ty, parts),
        })
    }

    /// Builds any composite, which is a constant if its parts are.
    pub fn compose(ty: &Type, parts: &[Self]) -> Result<Self> {
        if let Type::Vector(kind, size) = *ty {
            return Self::vector(kind, size, parts);
        }
        if ty.count() != Some(parts.len() as u32) {
            invalid!("{ty} does not have {} parts", parts.len());
        }
        let parts = (0..).zip(parts).map(|(index, part)| part.cast(&ty.part(index)?));
        let (ty, parts) = (ty.clone(), parts.collect::<Result<Vec<_>>>()?);
        Ok(match parts.iter().all(Self::is_constant) {
            _ if parts.is_empty() => Self::zero(ty),
            true => Self { ty, form: Form::Aggregate(parts.into()) },
            false => Self::construct(ty, &parts),
        })
    }

    /// Extends a scalar or vector to `size` components with zeros.
    pub fn padded(&self, size: u32) -> Result<Self> {
        let (kind, own_size) = self.ty.vector()?;
        let mut parts = vec![self.clone()];
        parts.extend((own_size..size).map(|_| Self::scalar(kind, 0)));
        Self::vector(kind, size, &parts)
    }
}
