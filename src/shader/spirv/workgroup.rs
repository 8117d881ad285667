//! How workgroup variables are declared.
//!
//! Each is normally a WGSL variable of its own type, or of atomic words if atomics touch it. WebGPU
//! rounds each up to 16 bytes, so where that might not fit they are packed into one array of words.

use std::collections::BTreeMap;
use std::fmt::Write;

use rspirv::spirv::StorageClass;

use super::Id;
use super::module::Module;
use super::translator::{Choices, Translator};
use super::types::{Kind, MatrixLayout, Type};
use crate::Result;

/// The workgroup memory that every host has, in bytes.
pub const LEAST_LIMIT: u32 = 16384;

/// What WebGPU rounds the size of each variable up to.
pub const GRANULE: u32 = 16;

const PACKED: &str = "workgroup_words";

/// Where a variable lies in an array of words.
pub struct Words {
    pub array: String,
    pub is_atomic: bool,
    /// In bytes.
    pub offset: u32,
    /// The variable's type without padding.
    pub ty: Type,
}

#[derive(Default)]
pub struct WorkgroupMemory {
    words: BTreeMap<Id, Words>,
    /// The size of the array that holds all variables, if there is one, and whether it is atomic.
    packed: Option<(u32, bool)>,
    votes: bool,
}

impl WorkgroupMemory {
    pub fn new(module: &Module, choices: &Choices) -> Result<Self> {
        let mut memory = Self::default();
        for &id in &choices.atomic_variables {
            let global = module.global(id)?;
            let (array, ty) = (global.name.clone(), global.ty.unpadded(&module.budget)?);
            memory.words.insert(id, Words { array, is_atomic: true, offset: 0, ty });
        }
        // A vote borrows a word, which several invocations then write at once.
        let mut is_atomic = !memory.words.is_empty() || choices.uniform_barriers;
        for &id in &choices.packed_variables {
            is_atomic |= has_narrow_scalars(&module.global(id)?.ty.unpadded(&module.budget)?);
        }
        for &id in &choices.packed_variables {
            let ty = module.global(id)?.ty.unpadded(&module.budget)?;
            let (end, _) = memory.packed.get_or_insert((0, is_atomic));
            let offset = std::mem::replace(end, end.saturating_add(size_in_words(&ty)));
            memory.words.insert(id, Words { array: PACKED.into(), is_atomic, offset, ty });
        }
        Ok(memory)
    }

    pub fn words(&self, variable: Id) -> Option<&Words> {
        self.words.get(&variable)
    }

    /// The name of a function that tells all invocations whether any of them passed `true`.
    pub fn vote(&mut self) -> &'static str {
        self.votes = true;
        "workgroup_any"
    }
}

/// The bytes that an unpadded type takes in an array of words, which cannot be empty.
fn size_in_words(ty: &Type) -> u32 {
    ty.size(MatrixLayout::default()).clamp(4, u32::MAX - 3).next_multiple_of(4)
}

/// Whether neighbours may share a word.
fn has_narrow_scalars(ty: &Type) -> bool {
    match ty.without_arrays() {
        Type::Struct(structure) => structure.members.iter().any(|it| has_narrow_scalars(&it.ty)),
        other => other.kind().is_some_and(Kind::is_narrow),
    }
}

/// A type's size and alignment by WGSL's rules.
fn wgsl_layout(ty: &Type) -> (u64, u64) {
    let repeated = |element: &Type, count: u32| {
        let (size, alignment) = wgsl_layout(element);
        (size.next_multiple_of(alignment) * u64::from(count), alignment)
    };
    match ty {
        &Type::Vector(Kind::Int64, size) => (8 * u64::from(size), 8),
        &Type::Vector(kind, size) => {
            let scalar = u64::from(kind.register().bytes());
            (scalar * u64::from(size), scalar * u64::from(size.next_power_of_two()))
        }
        &Type::Matrix { kind, columns, rows } => repeated(&Type::Vector(kind, rows), columns),
        Type::Array(array) => repeated(&array.element, array.length.unwrap_or(1)),
        Type::Struct(structure) => {
            let members = structure.members.iter().map(|member| wgsl_layout(&member.ty));
            let (end, alignment) = members.fold((0_u64, 4), |(end, widest), (size, alignment)| {
                (end.next_multiple_of(alignment) + size, alignment.max(widest))
            });
            (end.max(4).next_multiple_of(alignment), alignment)
        }
        _ => (0, 4),
    }
}

impl Translator<'_> {
    /// The workgroup variables in use.
    pub(super) fn workgroup_variables(&self) -> Vec<Id> {
        let is_shared = |id: &Id| self.module.globals[id].class == StorageClass::Workgroup;
        self.globals.keys().copied().filter(is_shared).collect()
    }

    /// Declares all workgroup memory, and returns how many bytes WebGPU counts for it.
    pub(super) fn declare_workgroup_memory(&self, out: &mut String) -> Result<u32> {
        let mut total = 0;
        let mut declare = |name: &str, ty: String, size: u64| {
            let _ = writeln!(out, "var<workgroup> {name}: {ty};");
            total += size.next_multiple_of(GRANULE.into());
        };
        let words = |size: u32, is_atomic| {
            format!("array<{}, {}>", if is_atomic { "atomic<u32>" } else { "u32" }, size / 4)
        };
        let WorkgroupMemory { packed, votes, .. } = self.workgroup;
        if let Some((size, is_atomic)) = packed {
            declare(PACKED, words(size, is_atomic), size.into());
        } else {
            for id in self.workgroup_variables() {
                let global = self.module.global(id)?;
                self.module.budget.spend(global.ty.scalars().unwrap_or(0) as usize / 4)?;
                match self.workgroup.words(id).map(|words| size_in_words(&words.ty)) {
                    Some(size) => declare(&global.name, words(size, true), size.into()),
                    None => declare(&global.name, global.ty.to_string(), wgsl_layout(&global.ty).0),
                }
            }
            if votes {
                declare(PACKED, words(4, true), 4);
            }
        }
        if votes {
            out.push_str(include_str!("vote.wgsl"));
        }
        Ok(total.try_into().unwrap_or(u32::MAX))
    }
}
