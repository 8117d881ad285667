//! Reads a module's declarations: its entry point, types, constants, variables and functions.

mod capability;
mod constant;
mod function;
mod mode;

use std::rc::Rc;

use rspirv::spirv::{AddressingModel, Capability, ExecutionModel, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

use super::annotations::Annotations;
use super::binary::{self, Instruction};
use super::image;
use crate::shader::compiler::ir::{
    FloatRules, Global, Kind, Struct, StructDeclaration, Type, Value,
};
use crate::shader::compiler::limits::{self, Budget};
use crate::shader::compiler::{Id, invalid, unsupported};
use crate::shader::{Behaviour, Modes, Source, Stage};
use crate::{Error, Result};
use capability::is_offered;
pub use function::{Block, Function};

/// A type of pointer that exists at run time.
pub struct PointerType {
    pub class: StorageClass,
    /// An id, since a structure may hold a pointer to itself.
    pub pointee: Id,
    pub stride: Option<u32>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum InstructionSet {
    Glsl,
    NonSemantic,
}

#[derive(Default)]
pub struct Module<'a> {
    pub stage: Stage,
    pub entry_point: Id,
    /// The variables that the entry point lists.
    pub interface: &'a [Id],
    /// What its execution modes ask for.
    pub behaviour: Behaviour,
    /// The strictest that floats of any width have.
    pub float_rules: FloatRules,
    pub workgroup_size: [u32; 3],
    pub modes: Modes,
    /// It has outputs for transform feedback.
    pub captures: bool,
    pub capabilities: Vec<Capability>,
    pub annotations: Annotations,
    pub instruction_sets: FxHashMap<Id, InstructionSet>,
    pub types: FxHashMap<Id, Type>,
    runtime_pointers: FxHashMap<Id, PointerType>,
    /// The type of each id that is a 64-bit integer or one of those pointers.
    wide_ids: FxHashMap<Id, Id>,
    pub constants: FxHashMap<Id, Value>,
    pub globals: FxHashMap<Id, Rc<Global>>,
    pub functions: FxHashMap<Id, Function>,
    /// The instructions inside functions, without those that mean nothing.
    pub code: Vec<Instruction<'a>>,
    /// The WGSL structure for each list of member types.
    structures: FxHashMap<Vec<String>, Rc<StructDeclaration>>,
    /// The integers that have a sign, and vectors, arrays and pointers of them.
    signed_types: FxHashSet<Id>,
    pub budget: Rc<Budget>,
}

impl<'a> Module<'a> {
    pub fn parse(source: &Source<'a>) -> Result<Self> {
        let instructions = binary::instructions(source.words)?;
        let mut module = Self { stage: source.stage, ..Self::default() };
        let mut modes = Vec::new();
        let mut rest = instructions.iter();
        while let Some(instruction) = rest.next() {
            match instruction.op {
                // Modes may name constants, which come later.
                Op::ExecutionMode | Op::ExecutionModeId => modes.push(instruction),
                Op::Function => module.add_function(instruction, &mut rest)?,
                _ => module.declare(instruction, source).map_err(|e| instruction.blame(e))?,
            }
        }
        instructions.iter().for_each(|instruction| module.note_wide_result(instruction));
        if !module.functions.contains_key(&module.entry_point) {
            invalid!("the SPIR-V has no {:?} entry point {:?}", source.stage, source.entry_point);
        }
        for mode in modes {
            module.add_mode(mode).map_err(|error| mode.blame(error))?;
        }
        module.check_modes()?;
        Ok(module)
    }

    pub fn ty(&self, id: Id) -> Result<&Type> {
        self.types.get(&id).ok_or_else(|| Error::invalid(format!("%{id} is not a type")))
    }

    /// A type that WGSL expressions can have.
    pub fn value_type(&self, id: Id) -> Result<&Type> {
        let ty = self.ty(id)?;
        ty.check_value()?;
        Ok(ty)
    }

    pub fn pointee(&self, pointer_type: Id) -> Result<&Type> {
        match (self.ty(pointer_type)?, self.runtime_pointers.get(&pointer_type)) {
            (Type::Pointer(target), _) => Ok(target),
            (_, Some(pointer)) => self.ty(pointer.pointee),
            _ => invalid!("%{pointer_type} is not a pointer type"),
        }
    }

    /// The type of the pointer `id`, if it can exist at run time.
    pub fn runtime_pointer_type(&self, id: Id) -> Option<&PointerType> {
        self.runtime_pointers.get(self.wide_ids.get(&id)?)
    }

    /// Whether `id` is a 64-bit integer, or a pointer that is held as one.
    pub fn is_wide(&self, id: Id) -> bool {
        self.wide_ids.contains_key(&id)
    }

    fn note_wide_result(&mut self, instruction: &Instruction) {
        use Op::*;
        // These start with a type that is not their result's.
        let names_type =
            matches!(instruction.op, Name | MemberName | Decorate | MemberDecorate | Function)
                || matches!(instruction.op, Capability | MemoryModel | EntryPoint | Source | Line)
                || (TypeVoid..=TypeForwardPointer).contains(&instruction.op);
        if let &[ty, id, ..] = instruction.operands
            && !names_type
            && matches!(self.types.get(&ty), Some(Type::Vector(Kind::Int64, 1)))
        {
            self.wide_ids.insert(id, ty);
        }
    }

    fn exists_at_run_time(&self, class: StorageClass) -> bool {
        let declares = |capability| self.declares(capability);
        match class {
            StorageClass::PhysicalStorageBuffer => true,
            StorageClass::StorageBuffer if declares(Capability::VariablePointersStorageBuffer) => {
                true
            }
            StorageClass::StorageBuffer | StorageClass::Workgroup => {
                declares(Capability::VariablePointers)
            }
            _ => false,
        }
    }

    pub fn constant(&self, id: Id) -> Result<&Value> {
        self.constants.get(&id).ok_or_else(|| Error::invalid(format!("%{id} has no value here")))
    }

    /// The bits of a scalar constant.
    pub fn literal(&self, id: Id) -> Result<u32> {
        let literal = self.constants.get(&id).filter(|it| it.ty.count().is_none());
        let literal = literal.and_then(|it| (*it.bits()?.first()?).try_into().ok());
        literal.ok_or_else(|| Error::invalid(format!("%{id} is not a scalar constant")))
    }

    pub fn declares(&self, capability: Capability) -> bool {
        self.capabilities.contains(&capability)
    }

    fn declare(&mut self, instruction: &Instruction<'a>, source: &Source) -> Result<()> {
        match instruction.op {
            _ if self.means_nothing(instruction) => {}
            Op::Source
            | Op::SourceContinued
            | Op::SourceExtension
            | Op::String
            | Op::ModuleProcessed
            | Op::Extension
            | Op::DecorationGroup
            | Op::DecorateId
            | Op::DecorateString
            | Op::MemberDecorateString => {}
            Op::Name
            | Op::MemberName
            | Op::Decorate
            | Op::MemberDecorate
            | Op::GroupDecorate
            | Op::GroupMemberDecorate => self.annotations.add(instruction)?,
            Op::Capability => match instruction.enumerant(0, Capability::from_u32)? {
                capability if !is_offered(capability) => unsupported!("capability {capability:?}"),
                capability if self.capabilities.contains(&capability) => {}
                capability => self.capabilities.push(capability),
            },
            Op::MemoryModel => match instruction.enumerant(0, AddressingModel::from_u32)? {
                AddressingModel::Logical | AddressingModel::PhysicalStorageBuffer64 => {}
                model => unsupported!("addressing model {model:?}"),
            },
            Op::ExtInstImport => {
                let set = match &*instruction.string(1)?.0 {
                    b"GLSL.std.450" => InstructionSet::Glsl,
                    name if name.starts_with(b"NonSemantic.") => InstructionSet::NonSemantic,
                    name => unsupported!("instruction set {:.64}", name.escape_ascii().to_string()),
                };
                self.instruction_sets.insert(instruction.word(0)?, set);
            }
            Op::EntryPoint => {
                let model = match source.stage {
                    Stage::Vertex => ExecutionModel::Vertex,
                    Stage::TessellationControl => ExecutionModel::TessellationControl,
                    Stage::TessellationEvaluation => ExecutionModel::TessellationEvaluation,
                    Stage::Geometry => ExecutionModel::Geometry,
                    Stage::Fragment => ExecutionModel::Fragment,
                    Stage::Compute => ExecutionModel::GLCompute,
                };
                let (name, interface) = instruction.string(2)?;
                if instruction.word(0)? == model as u32 && name == source.entry_point.as_bytes() {
                    (self.entry_point, self.interface) = (instruction.word(1)?, interface);
                }
            }
            Op::TypeForwardPointer => {
                self.types.entry(instruction.word(0)?).or_insert(Type::INT64);
            }
            Op::TypePointer
                if self.exists_at_run_time(instruction.enumerant(1, StorageClass::from_u32)?) =>
            {
                let [id, _, pointee] = instruction.words()?;
                let class = instruction.enumerant(1, StorageClass::from_u32)?;
                let stride = self.annotations.of(id).array_stride;
                self.types.entry(id).or_insert(Type::INT64);
                self.runtime_pointers.insert(id, PointerType { class, pointee, stride });
            }
            Op::Variable => self.add_global(instruction)?,
            Op::Undef
            | Op::ConstantNull
            | Op::ConstantTrue
            | Op::ConstantFalse
            | Op::Constant
            | Op::ConstantComposite
            | Op::SpecConstantTrue
            | Op::SpecConstantFalse
            | Op::SpecConstant
            | Op::SpecConstantComposite
            | Op::SpecConstantOp => self.add_constant(instruction, source)?,
            _ => {
                let ty = self.parse_type(instruction)?;
                if ty.depth() > limits::TYPE_DEPTH {
                    unsupported!("a type nested over {} deep", limits::TYPE_DEPTH);
                }
                let is_signed = match (instruction.op, instruction.rest(1)) {
                    (Op::TypeInt, &[_, sign]) => sign != 0,
                    (Op::TypeVector | Op::TypeArray, [inner, _])
                    | (Op::TypePointer, [_, inner]) => self.signed_types.contains(inner),
                    _ => false,
                };
                self.signed_types.extend(is_signed.then_some(instruction.word(0)?));
                if self.types.insert(instruction.word(0)?, ty).is_some() {
                    invalid!("its id is already defined");
                }
            }
        }
        Ok(())
    }

    fn means_nothing(&self, instruction: &Instruction) -> bool {
        match instruction.op {
            Op::Nop | Op::Line | Op::NoLine | Op::AssumeTrueKHR => true,
            Op::ExtInst | Op::ExtInstWithForwardRefsKHR => {
                let set = instruction.operands.get(2).and_then(|id| self.instruction_sets.get(id));
                set == Some(&InstructionSet::NonSemantic)
            }
            _ => false,
        }
    }

    fn parse_type(&mut self, instruction: &Instruction) -> Result<Type> {
        let operand = || self.ty(instruction.word(1)?);
        let stride = || Ok::<_, Error>(self.annotations.of(instruction.word(0)?).array_stride);
        Ok(match instruction.op {
            Op::TypeVoid => Type::Void,
            Op::TypeBool => Type::BOOL,
            Op::TypeInt | Op::TypeFloat => {
                let kind = match (instruction.op, instruction.rest(1)) {
                    (Op::TypeInt, [8, _]) => Kind::Int8,
                    (Op::TypeInt, [16, _]) => Kind::Int16,
                    (Op::TypeInt, [32, 0]) => Kind::Uint,
                    (Op::TypeInt, [32, _]) => Kind::Sint,
                    (Op::TypeInt, [64, _]) => Kind::Int64,
                    (Op::TypeFloat, [16]) => Kind::Half,
                    (Op::TypeFloat, [32]) => Kind::Float,
                    (Op::TypeFloat, [64]) => Kind::Double,
                    _ => unsupported!("this type of {} bits", instruction.word(1)?),
                };
                Type::Vector(kind, 1)
            }
            Op::TypeVector => match (operand()?, instruction.word(2)?) {
                (&Type::Vector(kind, 1), size @ 2..=4) => Type::Vector(kind, size),
                (ty, size) => invalid!("there is no vector of {size} {ty}"),
            },
            Op::TypeMatrix => match (operand()?, instruction.word(2)?) {
                (&Type::Vector(kind, rows @ 2..), columns @ 2..=4) if kind.is_float() => {
                    Type::Matrix { kind, columns, rows }
                }
                (ty, columns) => invalid!("there is no matrix of {columns} {ty}"),
            },
            Op::TypeArray => match self.literal(instruction.word(2)?)? {
                0 => invalid!("an array has no elements"),
                length => Type::array(operand()?.clone(), Some(length), stride()?),
            },
            Op::TypeRuntimeArray => Type::array(operand()?.clone(), None, stride()?),
            Op::TypeStruct => {
                let members = instruction.rest(1).iter().map(|&id| self.ty(id).cloned());
                let members = members.collect::<Result<Vec<_>>>()?;
                self.budget.spend(members.iter().map(|ty| 16 * (ty.depth() as usize + 1)).sum())?;
                self.structure(instruction.word(0)?, members)
            }
            Op::TypeImage => Type::Image(image::parse_type(instruction, operand()?)?),
            Op::TypeSampler => Type::Sampler,
            Op::TypeSampledImage => match operand()? {
                &Type::Image(image) => Type::SampledImage(image),
                ty => invalid!("{ty} is not an image"),
            },
            Op::TypePointer => Type::Pointer(Rc::new(self.ty(instruction.word(2)?)?.clone())),
            Op::TypeFunction => Type::Function,
            _ => unsupported!("this instruction, outside a function,"),
        })
    }

    fn structure(&mut self, id: Id, types: Vec<Type>) -> Type {
        let annotations = &self.annotations;
        let declared =
            self.structures.entry(types.iter().map(Type::key).collect()).or_insert_with(|| {
                let names = (0..).map(|member| annotations.member_name(id, member));
                let fields = names.zip(types.iter().cloned()).collect();
                Rc::new(StructDeclaration { name: annotations.name(id, "Struct"), fields })
            });
        let members = types.into_iter().zip((0..).map(|member| annotations.of_member(id, member)));
        Type::Struct(Rc::new(Struct::new(declared.clone(), annotations.of(id), members.collect())))
    }

    fn add_global(&mut self, instruction: &Instruction) -> Result<()> {
        let [pointer_type, id] = instruction.words()?;
        let ty = self.pointee(pointer_type)?.clone();
        let class = match (instruction.enumerant(2, StorageClass::from_u32)?, ty.without_arrays()) {
            (StorageClass::Uniform, Type::Struct(block)) if block.buffer_block => {
                StorageClass::StorageBuffer
            }
            (class, _) => class,
        };
        if class == StorageClass::Workgroup && matches!(&ty, Type::Struct(block) if block.is_block)
        {
            unsupported!("a block of workgroup memory");
        }
        let initial = instruction.operands.get(3).copied();
        let initial_pointee = initial.and_then(|id| self.globals.get(&id)).cloned();
        if initial_pointee
            .as_ref()
            .is_some_and(|pointee| !pointee.is_addressable || pointee.initial_pointee.is_some())
        {
            invalid!("no pointer to its initialiser can be stored");
        }
        let initializer =
            initial.filter(|_| initial_pointee.is_none()).map(|id| self.constant(id)?.cast(&ty));
        let global = Global {
            id,
            name: self.annotations.name(id, "global").into(),
            is_addressable: self.runtime_pointers.contains_key(&pointer_type),
            is_signed: self.signed_types.contains(&pointer_type),
            initializer: initializer.transpose()?,
            initial_pointee,
            decorations: self.annotations.of(id),
            class,
            ty,
        };
        self.globals.insert(id, Rc::new(global));
        Ok(())
    }
}
