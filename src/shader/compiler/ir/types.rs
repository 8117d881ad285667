//! SPIR-V types, their layout in memory and their WGSL spelling.
//!
//! WGSL types describe values only, never buffers, so they ignore layout. Structures with the same
//! members share one WGSL declaration, which makes `OpCopyLogical` a plain copy.

use std::fmt;
use std::rc::Rc;

use super::Decorations;
use crate::Result;
use crate::shader::compiler::limits::{self, Budget};
use crate::shader::compiler::{invalid, unsupported};
use crate::shader::{ImageType, Scalar};

/// The type of a scalar, or of a vector's components.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Bool,
    Float,
    Sint,
    Uint,
    // Only the opcode gives these a sign.
    Int8,
    Int16,
    Int64,
    Half,
    /// A half in a variable, in the type that the text around the body computes those in.
    HostHalf,
    Double,
}

impl Kind {
    pub fn scalar(self) -> Result<Scalar> {
        Ok(match self {
            Self::Float => Scalar::Float,
            Self::Sint => Scalar::Sint,
            Self::Uint => Scalar::Uint,
            _ => invalid!("a 32-bit number is needed, not {self:?}"),
        })
    }

    /// The width in memory.
    pub fn bits(self) -> u32 {
        match self {
            Self::Int8 => 8,
            Self::Int16 | Self::Half | Self::HostHalf => 16,
            Self::Bool | Self::Float | Self::Sint | Self::Uint => 32,
            Self::Int64 | Self::Double => 64,
        }
    }

    pub fn bytes(self) -> u32 {
        self.bits() / 8
    }

    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    pub fn is_narrow(self) -> bool {
        self.bits() < 32
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Half | Self::Float | Self::Double)
    }

    /// The kind that a narrow one is computed in.
    pub fn register(self) -> Self {
        match self {
            Self::Int8 | Self::Int16 => Self::Uint,
            Self::Half => Self::Float,
            other => other,
        }
    }
}

impl From<Scalar> for Kind {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Float => Self::Float,
            Scalar::Sint => Self::Sint,
            Scalar::Uint => Self::Uint,
        }
    }
}

#[derive(Clone)]
pub enum Type {
    Void,
    /// One to four components: a scalar is a vector of one.
    Vector(Kind, u32),
    Matrix {
        kind: Kind,
        columns: u32,
        rows: u32,
    },
    Array(Rc<Array>),
    Struct(Rc<Struct>),
    Image(ImageType),
    Sampler,
    SampledImage(ImageType),
    /// A pointer that cannot exist at run time. The others are 64-bit integers.
    Pointer(Rc<Type>),
    Function,
}

pub struct Array {
    pub element: Type,
    /// `None` for a runtime array.
    pub length: Option<u32>,
    pub stride: u32,
}

pub struct Struct {
    pub members: Vec<Member>,
    pub shape: Rc<StructDeclaration>,
    pub is_block: bool,
    pub buffer_block: bool,
    size: u32,
    alignment: u32,
    depth: u32,
    scalars: Option<u32>,
}

impl Struct {
    /// Members without an offset are tightly packed.
    pub fn new(
        shape: Rc<StructDeclaration>,
        decorations: Decorations,
        declared: Vec<(Type, Decorations)>,
    ) -> Self {
        let types = || declared.iter().map(|(ty, _)| ty);
        let depth = types().map(Type::depth).max().unwrap_or(0) + 1;
        // An empty structure holds one unused word in WGSL.
        let scalars = types().try_fold(u32::from(declared.is_empty()), |sum, ty| {
            Some(sum.saturating_add(ty.scalars()?))
        });
        let (mut size, alignment) = (0, types().map(Type::alignment).max().unwrap_or(1));
        let mut members = Vec::with_capacity(declared.len());
        for (ty, decorations) in declared {
            let offset = decorations.offset.unwrap_or(align(size, &ty));
            size = size.max(offset.saturating_add(ty.size(MatrixLayout::of(&decorations))));
            members.push(Member { ty, offset, decorations });
        }
        let Decorations { block: is_block, buffer_block, .. } = decorations;
        Self { members, shape, is_block, buffer_block, size, alignment, depth, scalars }
    }
}

pub struct Member {
    pub ty: Type,
    pub offset: u32,
    pub decorations: Decorations,
}

/// The WGSL declaration of all structures with the same member types.
pub struct StructDeclaration {
    pub name: String,
    pub fields: Vec<(String, Type)>,
}

/// How the matrices within a structure member lie in memory.
#[derive(Clone, Copy, Default)]
pub struct MatrixLayout {
    stride: Option<u32>,
    row_major: bool,
}

impl MatrixLayout {
    pub fn of(decorations: &Decorations) -> Self {
        Self { stride: decorations.matrix_stride, row_major: decorations.row_major }
    }

    /// The bytes from one column to the next, and from one row to the next.
    pub fn strides(self, kind: Kind, columns: u32, rows: u32) -> (u32, u32) {
        let scalar = kind.bytes();
        if self.row_major {
            (scalar, self.stride.unwrap_or(scalar * columns))
        } else {
            (self.stride.unwrap_or(scalar * rows), scalar)
        }
    }
}

impl Type {
    pub const BOOL: Self = Self::Vector(Kind::Bool, 1);
    pub const FLOAT: Self = Self::Vector(Kind::Float, 1);
    pub const SINT: Self = Self::Vector(Kind::Sint, 1);
    pub const UINT: Self = Self::Vector(Kind::Uint, 1);
    pub const INT64: Self = Self::Vector(Kind::Int64, 1);

    /// An array, tightly packed unless it has a stride.
    pub fn array(element: Type, length: Option<u32>, stride: Option<u32>) -> Self {
        let stride = stride.unwrap_or_else(|| element.packed_stride());
        Self::Array(Rc::new(Array { element, length, stride }))
    }

    /// A structure of two scalars or vectors.
    pub fn pair(first: Self, second: Self) -> Result<Self> {
        let ((a, n), (b, m)) = (first.vector()?, second.vector()?);
        let fields = vec![("first".into(), first.clone()), ("second".into(), second.clone())];
        let shape = Rc::new(StructDeclaration { name: format!("{a:?}{n}And{b:?}{m}"), fields });
        let members = [first, second].map(|ty| (ty, Decorations::default()));
        Ok(Self::Struct(Rc::new(Struct::new(shape, Decorations::default(), members.into()))))
    }

    /// The kind and number of components of a scalar or vector.
    pub fn vector(&self) -> Result<(Kind, u32)> {
        match *self {
            Self::Vector(kind, size) => Ok((kind, size)),
            _ => invalid!("a scalar or vector is needed, not {self}"),
        }
    }

    /// The kind of a scalar's, vector's or matrix's components.
    pub fn kind(&self) -> Option<Kind> {
        match *self {
            Self::Vector(kind, _) | Self::Matrix { kind, .. } => Some(kind),
            _ => None,
        }
    }

    /// The scalar, vector or matrix of the same shape with other components.
    pub fn with_kind(&self, kind: Kind) -> Self {
        match *self {
            Self::Vector(_, size) => Self::Vector(kind, size),
            Self::Matrix { columns, rows, .. } => Self::Matrix { kind, columns, rows },
            _ => self.clone(),
        }
    }

    /// What the address must be a multiple of, so that no scalar straddles two words.
    pub fn alignment(&self) -> u32 {
        match self.without_arrays() {
            Self::Struct(structure) => structure.alignment,
            other => other.kind().map_or(4, |kind| kind.bytes().min(4)),
        }
    }

    /// The bytes from one value to the next, if no decoration says.
    pub fn packed_stride(&self) -> u32 {
        align(self.size(MatrixLayout::default()), self)
    }

    /// How many parts a composite has, unless it is a runtime array.
    pub fn count(&self) -> Option<u32> {
        match self {
            Self::Vector(_, size @ 2..) => Some(*size),
            Self::Matrix { columns, .. } => Some(*columns),
            Self::Array(array) => array.length,
            Self::Struct(structure) => Some(structure.members.len() as u32),
            _ => None,
        }
    }

    /// The type of one part of a composite.
    pub fn part(&self, index: u32) -> Result<Type> {
        let in_range = self.count().is_none_or(|count| index < count);
        Ok(match self {
            Self::Vector(kind, 2..) if in_range => Self::Vector(*kind, 1),
            Self::Matrix { kind, rows, .. } if in_range => Self::Vector(*kind, *rows),
            Self::Array(array) if in_range => array.element.clone(),
            Self::Struct(structure) if in_range => structure.members[index as usize].ty.clone(),
            _ => invalid!("{self} has no part {index}"),
        })
    }

    /// The innermost element type of an array, or else this type.
    pub fn without_arrays(&self) -> &Type {
        let mut ty = self;
        while let Self::Array(array) = ty {
            ty = &array.element;
        }
        ty
    }

    /// Whether any scalar in it is of such a kind.
    pub fn holds(&self, is_wanted: fn(Kind) -> bool) -> bool {
        match self.without_arrays() {
            Self::Struct(structure) => structure.members.iter().any(|it| it.ty.holds(is_wanted)),
            other => other.kind().is_some_and(is_wanted),
        }
    }

    pub fn is_opaque(&self) -> bool {
        matches!(self.without_arrays(), Self::Image(_) | Self::Sampler | Self::SampledImage(_))
    }

    /// How many scalars a value holds, or `None` if WGSL has no such values.
    pub fn scalars(&self) -> Option<u32> {
        match self {
            Self::Vector(_, size) => Some(*size),
            Self::Matrix { columns, rows, .. } => Some(columns * rows),
            Self::Array(array) => Some(array.element.scalars()?.saturating_mul(array.length?)),
            Self::Struct(structure) => structure.scalars,
            _ => None,
        }
    }

    /// Checks that a variable or an expression can have this type.
    pub fn check_value(&self) -> Result<()> {
        match self.scalars() {
            None => invalid!("there are no values of {self}"),
            Some(..=limits::VALUE_SCALARS) => Ok(()),
            Some(_) => unsupported!("a value of over {} scalars", limits::VALUE_SCALARS),
        }
    }

    /// The end of the last byte that this type takes in memory.
    pub fn size(&self, layout: MatrixLayout) -> u32 {
        let span = |count: u32, stride: u32| (count - 1).saturating_mul(stride);
        match self {
            Self::Vector(kind, size) => kind.bytes() * size,
            &Self::Matrix { kind, columns, rows } => {
                let (column_stride, row_stride) = layout.strides(kind, columns, rows);
                span(columns, column_stride)
                    .saturating_add(span(rows, row_stride))
                    .saturating_add(kind.bytes())
            }
            Self::Array(array) => span(array.length.unwrap_or(1), array.stride)
                .saturating_add(array.element.size(layout)),
            Self::Struct(structure) => structure.size,
            _ => 0,
        }
    }

    /// The same type without the gaps that its decorations ask for.
    pub fn unpadded(&self, budget: &Budget) -> Result<Self> {
        budget.spend(size_of::<Member>())?;
        Ok(match self {
            Self::Array(array) => Self::array(array.element.unpadded(budget)?, array.length, None),
            Self::Struct(structure) => {
                let unpadded = |it: &Member| Ok((it.ty.unpadded(budget)?, Decorations::default()));
                let members = structure.members.iter().map(unpadded).collect::<Result<_>>()?;
                let shape = structure.shape.clone();
                Self::Struct(Rc::new(Struct::new(shape, Decorations::default(), members)))
            }
            _ => self.clone(),
        })
    }

    pub fn depth(&self) -> u32 {
        match self {
            Self::Array(array) => array.element.depth() + 1,
            Self::Pointer(target) => target.depth() + 1,
            Self::Struct(structure) => structure.depth,
            _ => 0,
        }
    }

    /// A description that is equal for types that WGSL spells alike.
    pub fn key(&self) -> String {
        match self {
            Self::Array(array) => format!("[{};{:?}]", array.element.key(), array.length),
            Self::Struct(structure) => structure.shape.name.clone(),
            _ => self.to_string(),
        }
    }

    /// Whether both are the same type of value in WGSL.
    pub fn matches(&self, other: &Type) -> bool {
        match (self, other) {
            (Self::Vector(a, n), Self::Vector(b, m)) => (a, n) == (b, m),
            (
                Self::Matrix { kind, columns, rows },
                Self::Matrix { kind: k, columns: c, rows: r },
            ) => (kind, columns, rows) == (k, c, r),
            (Self::Array(a), Self::Array(b)) => {
                a.length == b.length && a.element.matches(&b.element)
            }
            (Self::Struct(a), Self::Struct(b)) => Rc::ptr_eq(&a.shape, &b.shape),
            _ => false,
        }
    }
}

fn align(offset: u32, ty: &Type) -> u32 {
    offset.checked_next_multiple_of(ty.alignment()).unwrap_or(offset)
}

/// Writes the WGSL name.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vector(Kind::HostHalf, size) => write!(f, "vow_half{size}"),
            Self::Vector(kind, _) | Self::Matrix { kind, .. } if kind.is_narrow() => {
                self.with_kind(kind.register()).fmt(f)
            }
            Self::Vector(Kind::Int64, 1) => f.write_str("vec2u"),
            Self::Vector(Kind::Double, 1) => f.write_str("f64"),
            Self::Vector(Kind::Bool, 1) => f.write_str("bool"),
            Self::Vector(Kind::Float, 1) => f.write_str("f32"),
            Self::Vector(Kind::Sint, 1) => f.write_str("i32"),
            Self::Vector(Kind::Uint, 1) => f.write_str("u32"),
            Self::Vector(Kind::Bool, size) => write!(f, "vec{size}<bool>"),
            Self::Vector(Kind::Float, size) => write!(f, "vec{size}f"),
            Self::Vector(Kind::Sint, size) => write!(f, "vec{size}i"),
            Self::Vector(Kind::Int64, size) => write!(f, "array<vec2u, {size}>"),
            Self::Vector(Kind::Double, size) => write!(f, "vec{size}<f64>"),
            Self::Vector(_, size) => write!(f, "vec{size}u"),
            Self::Matrix { kind: Kind::Double, columns, rows } => {
                write!(f, "mat{columns}x{rows}<f64>")
            }
            Self::Matrix { columns, rows, .. } => write!(f, "mat{columns}x{rows}f"),
            Self::Array(array) => match array.length {
                Some(length) => write!(f, "array<{}, {length}>", array.element),
                None => write!(f, "array<{}>", array.element),
            },
            Self::Struct(structure) => f.write_str(&structure.shape.name),
            Self::Void => f.write_str("void"),
            Self::Image(_) => f.write_str("an image"),
            Self::Sampler => f.write_str("a sampler"),
            Self::SampledImage(_) => f.write_str("a sampled image"),
            Self::Pointer(_) => f.write_str("a pointer"),
            Self::Function => f.write_str("a function"),
        }
    }
}
