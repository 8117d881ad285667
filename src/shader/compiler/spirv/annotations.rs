//! Decorations and debug names, by the id or structure member that they apply to.

use rspirv::spirv::{BuiltIn, Decoration, FPRoundingMode, Op};
use rustc_hash::FxHashMap;

use super::binary::Instruction;
use crate::Result;
use crate::shader::compiler::Id;
use crate::shader::compiler::ir::{Decorations, FloatRules};
use crate::shader::{Interpolation, Sampling};

const LONGEST_NAME: usize = 24;

impl Decorations {
    /// Adds the decoration that starts at operand `at`.
    fn add(&mut self, instruction: &Instruction, at: usize) -> Result<()> {
        let literal = || instruction.word(at + 1).map(Some);
        match instruction.enumerant(at, Decoration::from_u32)? {
            Decoration::SpecId => self.spec_id = literal()?,
            Decoration::BuiltIn => {
                self.built_in = Some(instruction.enumerant(at + 1, BuiltIn::from_u32)?);
            }
            Decoration::Location => self.location = literal()?,
            Decoration::Component => self.component = literal()?,
            Decoration::Index => self.index = literal()?,
            Decoration::Flat => self.interpolation = Some(Interpolation::Flat),
            Decoration::NoPerspective => self.interpolation = Some(Interpolation::Linear),
            Decoration::Centroid => self.sampling = Some(Sampling::Centroid),
            Decoration::Sample => self.sampling = Some(Sampling::Sample),
            Decoration::DescriptorSet => self.set = literal()?,
            Decoration::Binding => self.binding = literal()?,
            Decoration::Offset => self.offset = literal()?,
            Decoration::ArrayStride => self.array_stride = literal()?,
            Decoration::MatrixStride => self.matrix_stride = literal()?,
            Decoration::XfbBuffer => self.xfb_buffer = literal()?,
            Decoration::XfbStride => self.xfb_stride = literal()?,
            Decoration::Stream => self.stream = literal()?,
            Decoration::Patch => self.patch = true,
            Decoration::RowMajor => self.row_major = true,
            Decoration::Block => self.block = true,
            Decoration::BufferBlock => self.buffer_block = true,
            Decoration::Invariant => self.invariant = true,
            Decoration::NoContraction => self.no_contraction = true,
            Decoration::FPFastMathMode => self.float_rules = literal()?.map(FloatRules::allowing),
            Decoration::FPRoundingMode => {
                self.rounding = literal()?.and_then(FPRoundingMode::from_u32)
            }
            Decoration::Coherent | Decoration::Volatile => self.coherent = true,
            _ => {}
        }
        Ok(())
    }

    fn add_group(&mut self, group: Self) {
        *self = Self {
            spec_id: group.spec_id.or(self.spec_id),
            built_in: group.built_in.or(self.built_in),
            location: group.location.or(self.location),
            component: group.component.or(self.component),
            index: group.index.or(self.index),
            interpolation: group.interpolation.or(self.interpolation),
            sampling: group.sampling.or(self.sampling),
            set: group.set.or(self.set),
            binding: group.binding.or(self.binding),
            offset: group.offset.or(self.offset),
            array_stride: group.array_stride.or(self.array_stride),
            matrix_stride: group.matrix_stride.or(self.matrix_stride),
            xfb_buffer: group.xfb_buffer.or(self.xfb_buffer),
            xfb_stride: group.xfb_stride.or(self.xfb_stride),
            stream: group.stream.or(self.stream),
            patch: group.patch || self.patch,
            row_major: group.row_major || self.row_major,
            block: group.block || self.block,
            buffer_block: group.buffer_block || self.buffer_block,
            invariant: group.invariant || self.invariant,
            no_contraction: group.no_contraction || self.no_contraction,
            float_rules: group.float_rules.or(self.float_rules),
            rounding: group.rounding.or(self.rounding),
            coherent: group.coherent || self.coherent,
        };
    }
}

/// An id, or a member of the structure with that id.
type Target = (Id, Option<u32>);

/// All of a module's decorations and names.
#[derive(Default)]
pub struct Annotations {
    decorations: FxHashMap<Target, Decorations>,
    names: FxHashMap<Target, String>,
}

impl Annotations {
    /// Takes in a naming or decorating instruction.
    pub fn add(&mut self, instruction: &Instruction) -> Result<()> {
        let id = instruction.word(0)?;
        match instruction.op {
            Op::Name => self.add_name((id, None), &instruction.string(1)?.0),
            Op::MemberName => {
                self.add_name((id, Some(instruction.word(1)?)), &instruction.string(2)?.0);
            }
            Op::Decorate => self.entry((id, None)).add(instruction, 1)?,
            Op::MemberDecorate => {
                self.entry((id, Some(instruction.word(1)?))).add(instruction, 2)?;
            }
            Op::GroupDecorate => {
                let group = self.of(id);
                for &target in instruction.rest(1) {
                    self.entry((target, None)).add_group(group);
                }
            }
            Op::GroupMemberDecorate => {
                let group = self.of(id);
                for &[target, member] in instruction.rest(1).as_chunks().0 {
                    self.entry((target, Some(member))).add_group(group);
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn of(&self, id: Id) -> Decorations {
        self.decorations.get(&(id, None)).copied().unwrap_or_default()
    }

    pub fn of_member(&self, id: Id, member: u32) -> Decorations {
        self.decorations.get(&(id, Some(member))).copied().unwrap_or_default()
    }

    /// Whether anything is `Coherent` or `Volatile`.
    pub fn has_coherent(&self) -> bool {
        self.decorations.values().any(|decorations| decorations.coherent)
    }

    /// An identifier for `id`. Its suffix keeps it apart from other ids and from WGSL's words.
    pub fn name(&self, id: Id, fallback: &str) -> String {
        format!("{}_{id}", self.names.get(&(id, None)).map_or(fallback, String::as_str))
    }

    pub fn member_name(&self, id: Id, member: u32) -> String {
        format!("{}_{member}", self.names.get(&(id, Some(member))).map_or("m", String::as_str))
    }

    fn entry(&mut self, target: Target) -> &mut Decorations {
        self.decorations.entry(target).or_default()
    }

    /// Keeps as much of a name as is safe in WGSL.
    fn add_name(&mut self, target: Target, name: &[u8]) {
        let name: String = name
            .iter()
            .skip_while(|byte| !byte.is_ascii_alphabetic())
            .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_')
            .take(LONGEST_NAME)
            .map(|&byte| char::from(byte))
            .collect();
        if !name.is_empty() && !name.starts_with("vow") {
            self.names.insert(target, name);
        }
    }
}
