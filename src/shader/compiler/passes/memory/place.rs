//! Positions in memory that is declared as an array of words, by the layout that the SPIR-V gives.

use crate::Result;
use crate::shader::compiler::invalid;
use crate::shader::compiler::ir::{Builder, Intrinsic, Kind, MatrixLayout, Operator, Type, Value};
use crate::shader::{BufferAccess, BufferOperation, Cell, ResourceKind};

/// A row of cells.
#[derive(Clone)]
pub enum Array {
    /// Push constants, whose cells are `vec4<u32>`.
    PushConstants,
    /// A variable whose cells are `u32` or `atomic<u32>`.
    Workgroup { words: Value, is_atomic: bool },
    /// An element of a resource. The cells of a uniform buffer are `vec4<u32>`.
    /// One that a device address leads into has that address's `region`.
    Buffer { resource: usize, element: Value, is_uniform: bool, region: Option<Value> },
}

/// A typed position in an array of words.
#[derive(Clone)]
pub struct Place {
    pub array: Array,
    pub ty: Type,
    /// The constant part of the address, in bytes.
    pub offset: u32,
    /// The dynamic part: each `u32` index with its stride in bytes.
    pub terms: Vec<(Value, u32)>,
    matrix: MatrixLayout,
    /// The bytes between the components of a row-major matrix's column.
    component_stride: Option<u32>,
    pub coherent: bool,
}

impl Place {
    pub fn new(array: Array, ty: &Type) -> Self {
        let (ty, matrix) = (ty.clone(), MatrixLayout::default());
        Self {
            array,
            ty,
            offset: 0,
            terms: Vec::new(),
            matrix,
            component_stride: None,
            coherent: false,
        }
    }

    pub fn part(&self, index: &Value) -> Result<Self> {
        let literal = index.literal();
        let mut part = Self { ty: self.ty.part(literal.unwrap_or(0))?, ..self.clone() };
        let (stride, count) = match &self.ty {
            Type::Struct(structure) => {
                let member = &structure.members[literal.unwrap_or(0) as usize];
                part.matrix = MatrixLayout::of(&member.decorations);
                part.coherent |= member.decorations.coherent;
                (member.offset, Some(1))
            }
            Type::Array(array) if array.length.is_none() && self.has_quads() => {
                invalid!("only a storage buffer may hold a runtime array")
            }
            Type::Array(array) => (array.stride, literal),
            &Type::Matrix { kind, columns, rows } => {
                let (column_stride, row_stride) = self.matrix.strides(kind, columns, rows);
                part.component_stride = Some(row_stride).filter(|&it| it != kind.bytes());
                (column_stride, literal)
            }
            vector => (self.component_stride.unwrap_or(vector.vector()?.0.bytes()), literal),
        };
        // No scalar may straddle two words.
        if stride % part.ty.alignment() != 0 {
            invalid!(
                "an offset or stride of {stride} is not a multiple of {}",
                part.ty.alignment()
            );
        }
        match count {
            Some(count) => part.offset = self.offset.wrapping_add(stride.wrapping_mul(count)),
            None => part.terms.push((index.cast(&Type::UINT)?, stride)),
        }
        Ok(part)
    }

    pub fn has_quads(&self) -> bool {
        matches!(self.array, Array::PushConstants | Array::Buffer { is_uniform: true, .. })
    }

    /// Whether a vector's components follow each other without gaps.
    pub fn is_contiguous(&self) -> bool {
        self.component_stride.is_none() || self.ty.count().is_none()
    }

    /// The largest unit, in bytes, that the dynamic part is a whole number of.
    pub fn unit(&self) -> u32 {
        let divides = |unit: u32| self.terms.iter().all(|(_, stride)| stride % unit == 0);
        [16, 4, 2].into_iter().find(|&unit| divides(unit)).unwrap_or(1)
    }

    /// The dynamic part plus `offset` bytes, in a `unit` that divides the dynamic part.
    pub fn sum(&self, offset: u32, unit: u32) -> Value {
        let terms = self.terms.iter().map(|(index, stride)| index * (stride / unit));
        terms.fold(Value::from(0), |sum, term| sum + term) + offset / unit
    }

    /// Computes the dynamic part once.
    pub fn settle(mut self, b: &mut Builder) -> Self {
        if !self.terms.is_empty() {
            let unit = self.unit();
            self.terms = vec![(b.bind(self.sum(0, unit)), unit)];
        }
        self
    }

    /// The number of the word that lies `words` after the one that this starts in.
    pub fn word(&self, words: u32) -> Value {
        match self.unit() {
            1 | 2 => (self.sum(self.offset, 1) >> 2) + words,
            _ => self.sum(self.offset.wrapping_add(4 * words), 4),
        }
    }

    /// That word as a variable, if this lies in workgroup memory, and whether it is atomic.
    pub fn shared_word(&self, words: u32) -> Option<(Value, bool)> {
        let Array::Workgroup { words: array, is_atomic } = &self.array else { return None };
        Some((
            Value::apply(Type::UINT, Operator::Index, [array.clone(), self.word(words)]),
            *is_atomic,
        ))
    }

    /// Does something to the buffer that this lies in.
    pub fn access(
        &self,
        b: &mut Builder,
        access: BufferAccess,
        ty: &Type,
        arguments: &[Value],
    ) -> Result<Value> {
        let &Array::Buffer { resource: buffer, ref element, ref region, .. } = &self.array else {
            invalid!("only a buffer allows this");
        };
        if let ResourceKind::StorageBuffer { written, atomic } =
            &mut b.shader.interface.resources[buffer].kind
        {
            *atomic = access.atomics().max(*atomic);
            *written |= access.atomics().is_some();
        }
        let operation = BufferOperation { buffer, element: element.literal(), access };
        let leading = region.iter().chain(operation.element.is_none().then_some(element));
        let arguments = leading.chain(arguments).cloned().collect();
        let cell = match access {
            BufferAccess::Load(_) | BufferAccess::Store(_)
                if self.ty.kind() == Some(Kind::Half) =>
            {
                Cell::Half
            }
            _ => access.cell(),
        };
        Ok(b.operation(Intrinsic::Buffer(operation, cell), ty, Vec::new(), arguments))
    }

    /// The number of the 16-bit float that this starts with.
    pub fn half(&self) -> Value {
        match self.unit() {
            1 => self.sum(self.offset, 1) >> 1,
            _ => self.sum(self.offset, 2),
        }
    }

    /// The number of the quad that starts `words` after this, if one is known to.
    pub fn quad(&self, words: u32) -> Option<Value> {
        let offset = (self.offset & !3).wrapping_add(4 * words);
        (self.unit() == 16 && offset.is_multiple_of(16)).then(|| self.sum(offset, 16))
    }

    pub fn is_in_storage(&self) -> bool {
        matches!(self.array, Array::Buffer { is_uniform: false, .. })
    }

    /// How many bytes into its word this starts, if that is constant.
    pub fn skipped(&self) -> Option<u32> {
        match self.ty.alignment() {
            4 => Some(0),
            _ => (self.unit() >= 4).then_some(self.offset % 4),
        }
    }

    /// How many bits into its word this starts.
    pub fn shift(&self) -> Value {
        // GPUs mask a shift's count like this anyway.
        (self.sum(self.offset, 1) * 8) & 31
    }
}
