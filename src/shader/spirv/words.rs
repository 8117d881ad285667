//! Memory that is declared as an array of words: buffers, push constants, and the workgroup
//! variables that are packed or that atomics touch. Each access follows the layout that the SPIR-V gives.

use rspirv::spirv::StorageClass;

use super::pointer::{Pointer, Root};
use super::resources::Memory;
use super::translator::Translator;
use super::types::{Kind, MatrixLayout, Type};
use super::value::{List, Value};
use super::{invalid, limits, unsupported};
use crate::Result;
use crate::shader::{Behaviour, BufferAccess, BufferOperation, ResourceKind};

/// Arrays with more scalars than this are copied in a loop.
const MOST_UNROLLED_SCALARS: u32 = 32;

/// A row of cells.
#[derive(Clone)]
enum Array {
    /// `vow.push`, whose cells are `vec4<u32>`.
    PushConstants,
    /// A variable whose cells are `u32` or `atomic<u32>`.
    Workgroup { name: String, is_atomic: bool },
    /// The function for the one kind of access that is to be made, and the element if that takes it.
    Buffer { function: String, element: Option<Value>, is_uniform: bool },
}

/// A typed position in an array of words.
#[derive(Clone)]
pub struct Place {
    array: Array,
    ty: Type,
    /// The constant part of the address, in bytes.
    offset: u32,
    /// The dynamic part: each index with its stride in bytes.
    terms: Vec<(Value, u32)>,
    matrix: MatrixLayout,
    component_stride: u32,
    coherent: bool,
}

impl Place {
    fn new(array: Array, ty: &Type) -> Self {
        let (ty, matrix) = (ty.clone(), MatrixLayout::default());
        Self {
            array,
            ty,
            offset: 0,
            terms: Vec::new(),
            matrix,
            component_stride: 4,
            coherent: false,
        }
    }

    fn part(&self, index: &Value) -> Result<Self> {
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
            &Type::Matrix { columns, rows } => {
                let (column_stride, row_stride) = self.matrix.strides(columns, rows);
                part.component_stride = row_stride;
                (column_stride, literal)
            }
            _ => (self.component_stride, literal),
        };
        if stride % 4 != 0 {
            invalid!("an offset or stride of {stride} is not a multiple of 4");
        }
        match count {
            Some(count) => part.offset = self.offset.wrapping_add(stride.wrapping_mul(count)),
            None => part.terms.push((index.cast(&Type::UINT)?, stride)),
        }
        Ok(part)
    }

    /// The largest unit, in bytes, in which the array can be indexed for the dynamic part.
    fn unit(&self) -> u32 {
        let is_aligned = self.terms.iter().all(|(_, stride)| stride % 16 == 0);
        if self.has_quads() && is_aligned { 16 } else { 4 }
    }

    /// The sum of the dynamic part and `offset`, in units.
    fn index(&self, offset: u32) -> String {
        let unit = self.unit();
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

    fn has_quads(&self) -> bool {
        matches!(self.array, Array::PushConstants | Array::Buffer { is_uniform: true, .. })
    }

    /// Where this place starts, in units.
    pub fn start(&self) -> String {
        self.index(self.offset)
    }

    pub fn is_in_buffer(&self) -> bool {
        matches!(self.array, Array::Buffer { .. })
    }

    /// In a buffer, a call of its function. Elsewhere, the cell that the one argument names.
    pub fn access(&self, arguments: &[&str]) -> String {
        match &self.array {
            Array::PushConstants => format!("vow.push[{}]", List(arguments)),
            Array::Workgroup { name, .. } => format!("{name}[{}]", List(arguments)),
            Array::Buffer { function, element, .. } => {
                let element = element.as_ref().map(Value::to_string);
                let arguments = element.as_deref().into_iter().chain(arguments.iter().copied());
                format!("{function}({})", List(&Vec::from_iter(arguments)))
            }
        }
    }

    fn load(&self, cell: &str) -> String {
        match self.array {
            Array::Workgroup { is_atomic: true, .. } => {
                format!("atomicLoad(&{})", self.access(&[cell]))
            }
            _ => self.access(&[cell]),
        }
    }

    fn store(&self, word: &Value) -> String {
        match self.array {
            Array::Workgroup { is_atomic: false, .. } => {
                format!("{} = {word};", self.access(&[&self.start()]))
            }
            Array::Workgroup { .. } => {
                format!("atomicStore(&{}, {word});", self.access(&[&self.start()]))
            }
            _ => self.access(&[&self.start(), &word.to_string()]) + ";",
        }
    }

    /// Reads a scalar's or vector's words.
    fn read_words(&self, size: u32) -> Result<Value> {
        let first = self.offset / 4 % 4;
        if self.unit() == 16 && first + size <= 4 && (size == 1 || self.component_stride == 4) {
            return Value::text(Type::Vector(Kind::Uint, 4), self.load(&self.start()))
                .components(first, size);
        }
        if size > 1 {
            let words = (0..size).map(|index| self.part(&Value::uint(index))?.read_words(1));
            return Value::vector(Kind::Uint, size, &words.collect::<Result<Vec<_>>>()?);
        }
        let start = self.start();
        let text = match self.has_quads() {
            true => format!("{}[({start}) & 3u]", self.load(&format!("({start}) >> 2u"))),
            false => self.load(&start),
        };
        Ok(Value::text(Type::UINT, text))
    }

    fn is_copied_in_loop(&self) -> bool {
        matches!(self.ty, Type::Array(_))
            && self.ty.count() > Some(1)
            && self.ty.scalars() > Some(MOST_UNROLLED_SCALARS)
    }
}

impl Translator<'_> {
    pub(super) fn load_words(&mut self, pointer: &Pointer) -> Result<Value> {
        let place = self.locate(pointer, BufferAccess::Load)?;
        self.read(&place)
    }

    pub(super) fn store_words(&mut self, pointer: &Pointer, value: &Value) -> Result<()> {
        let place = self.locate(pointer, BufferAccess::Store)?;
        let store = |this: &mut Self| this.write(&place, value);
        if place.is_in_buffer() { self.side_effect(store) } else { store(self) }
    }

    /// The length of the runtime array that `pointer` leads to.
    pub(super) fn array_length(&mut self, pointer: &Pointer) -> Result<Value> {
        let place = self.locate(pointer, BufferAccess::Length)?;
        let stride = match &pointer.ty {
            Type::Array(array) if array.length.is_none() && array.stride >= 4 => array.stride / 4,
            ty => invalid!("{ty} is not a runtime array"),
        };
        let (words, start) = (place.access(&[]), place.offset / 4);
        Ok(Value::text(Type::UINT, format!("(max({words}, {start}u) - {start}u) / {stride}u")))
    }

    /// Resolves a pointer into words for one kind of access, and notes the use of its memory.
    pub(super) fn locate(&mut self, pointer: &Pointer, access: BufferAccess) -> Result<Place> {
        let Root::Global(id) = pointer.root else { invalid!("a local variable is not shared") };
        let global = self.module.global(id)?;
        let block = global.ty.without_arrays();
        let size = block.size(MatrixLayout::default()).max(4);
        let written = matches!(access, BufferAccess::Store | BufferAccess::Atomic(_));
        let mut indices = &pointer.indices[..];
        let mut buffer = |this: &mut Self, kind| {
            let descriptor = this.descriptor(pointer, kind)?;
            let (buffer, element) = (descriptor.resource, descriptor.element.literal());
            indices = descriptor.indices;
            let array = Array::Buffer {
                function: this.buffer_function(BufferOperation { buffer, element, access }),
                element: element.is_none().then_some(descriptor.element),
                is_uniform: global.class == StorageClass::Uniform,
            };
            Ok::<_, crate::Error>(Place::new(array, block))
        };
        let mut place = match global.class {
            StorageClass::StorageBuffer => {
                let atomic = self.choices.atomic_memory.contains(&Memory::buffer(global)?);
                buffer(self, ResourceKind::StorageBuffer { written: written || atomic, atomic })?
            }
            StorageClass::Workgroup => {
                global.ty.check_value()?;
                self.globals.entry(id).or_default();
                match self.workgroup.words(id) {
                    Some(words) => {
                        let array = Array::Workgroup {
                            name: words.array.clone(),
                            is_atomic: words.is_atomic,
                        };
                        Place { offset: words.offset, ..Place::new(array, &words.ty) }
                    }
                    // This is the first atomic on it, so the text will be written again.
                    None => Place::new(
                        Array::Workgroup { name: global.name.clone(), is_atomic: true },
                        &global.ty,
                    ),
                }
            }
            class if written => invalid!("storage class {class:?} cannot be written like this"),
            _ if size > limits::UNIFORM_BLOCK_SIZE => unsupported!("a block of {size} bytes"),
            StorageClass::Uniform => buffer(self, ResourceKind::UniformBuffer { size })?,
            StorageClass::PushConstant => {
                self.interface.push_constant_size = self.interface.push_constant_size.max(size);
                Place::new(Array::PushConstants, &global.ty)
            }
            class => invalid!("storage class {class:?} has no layout"),
        };
        for index in indices {
            place = place.part(index)?;
        }
        if place.coherent || global.decorations.coherent {
            self.interface.behaviour |= Behaviour::COHERENT_BUFFERS;
        }
        self.settle(place)
    }

    /// Computes the dynamic part of an address once.
    fn settle(&mut self, mut place: Place) -> Result<Place> {
        if !place.terms.is_empty() {
            let sum = self.body.bind(Value::text(Type::UINT, place.index(0)))?;
            place.terms = vec![(sum, place.unit())];
        }
        Ok(place)
    }

    /// Opens a loop over an array's elements, and returns the index and the element's place.
    fn open_element_loop(&mut self, place: &Place) -> Result<(Value, Place)> {
        let index = Value::text(Type::UINT, format!("i{}x", self.body.depth()));
        let length = place.ty.count().unwrap_or(0);
        self.body.open(format!("for (var {index} = 0u; {index} < {length}u; {index}++)"))?;
        let element = self.settle(place.part(&index)?)?;
        Ok((index, element))
    }

    fn read(&mut self, place: &Place) -> Result<Value> {
        self.module.budget.spend(64)?;
        if let Type::Vector(kind, size) = place.ty {
            let words = place.read_words(size)?;
            return match kind {
                Kind::Bool => Ok(Value::call(place.ty.clone(), &place.ty, &[words])),
                _ => words.bitcast(kind),
            };
        }
        if place.is_copied_in_loop() {
            let array = self.body.variable(&Value::zero(place.ty.clone()))?;
            let (index, element) = self.open_element_loop(place)?;
            let value = self.read(&element)?;
            self.body.statement(format!("{array}[{index}] = {value};"))?;
            self.body.close();
            return Ok(array);
        }
        let mut parts = Vec::new();
        for index in 0..place.ty.count().unwrap_or(0) {
            let part = self.read(&place.part(&Value::uint(index))?)?;
            parts.push(self.body.bind(part)?);
        }
        self.module.aggregates.compose(&place.ty, &parts)
    }

    fn write(&mut self, place: &Place, value: &Value) -> Result<()> {
        self.module.budget.spend(64)?;
        if let Type::Vector(kind, size) = place.ty {
            let words = Type::Vector(Kind::Uint, size);
            let words = self.body.bind(match kind {
                Kind::Bool => Value::call(words.clone(), &words, std::slice::from_ref(value)),
                _ => value.bitcast(Kind::Uint)?,
            })?;
            for index in 0..size {
                let target =
                    if size == 1 { place.clone() } else { place.part(&Value::uint(index))? };
                self.body.statement(target.store(&words.components(index, 1)?))?;
            }
        } else if place.is_copied_in_loop() {
            // Indexing a value dynamically would copy all of it on each round.
            let array = self.body.variable(value)?;
            let (index, element) = self.open_element_loop(place)?;
            self.write(&element, &Value::text(element.ty.clone(), format!("{array}[{index}]")))?;
            self.body.close();
        } else {
            for index in 0..place.ty.count().unwrap_or(0) {
                self.write(&place.part(&Value::uint(index))?, &value.part(index)?)?;
            }
        }
        Ok(())
    }
}
