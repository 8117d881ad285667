//! Positions in memory that is declared as an array of words, by the layout that the SPIR-V gives.

use super::invalid;
use super::types::{MatrixLayout, Type};
use super::value::Value;
use crate::Result;

/// A row of cells.
#[derive(Clone)]
pub enum Array {
    /// Push constants, whose cells are `vec4<u32>`.
    PushConstants,
    /// A variable whose cells are `u32` or `atomic<u32>`.
    Workgroup { name: String, is_atomic: bool },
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

    pub fn is_in_buffer(&self) -> bool {
        matches!(self.array, Array::Buffer { .. })
    }

    /// Whether a vector's components follow each other without gaps.
    pub fn is_contiguous(&self) -> bool {
        self.component_stride.is_none() || self.ty.count().is_none()
    }

    /// The largest unit, in bytes, that the dynamic part is a whole number of.
    pub fn unit(&self) -> u32 {
        let divides = |unit: u32| self.terms.iter().all(|(_, stride)| stride % unit == 0);
        match () {
            () if self.has_quads() && divides(16) => 16,
            () if divides(4) => 4,
            () => 1,
        }
    }

    /// WGSL for the dynamic part plus `offset` bytes, in a `unit` that divides the dynamic part.
    pub fn sum(&self, offset: u32, unit: u32) -> String {
        let term = |(index, stride): &(Value, u32)| match stride / unit {
            1 => index.to_string(),
            factor => format!("{index} * {factor}u"),
        };
        let mut terms: Vec<_> = self.terms.iter().map(term).collect();
        if offset >= unit || terms.is_empty() {
            terms.push(format!("{}u", offset / unit));
        }
        terms.join(" + ")
    }

    /// WGSL for the number of the word that lies `words` after the one that this starts in.
    pub fn word(&self, words: u32) -> String {
        let offset = self.offset.wrapping_add(4 * words);
        match self.unit() {
            1 => format!("({}) >> 2u", self.sum(offset, 1)),
            _ => self.sum(offset, 4),
        }
    }

    /// How many bytes into its word this starts, if that is constant.
    pub fn skipped(&self) -> Option<u32> {
        match self.ty.alignment() {
            4 => Some(0),
            _ => (self.unit() > 1).then_some(self.offset % 4),
        }
    }

    /// WGSL for how many bits into its word this starts.
    pub fn shift(&self) -> String {
        format!("(({}) & 3u) * 8u", self.sum(self.offset, 1))
    }
}
