//! How workgroup variables are declared.
//!
//! Each is normally a WGSL variable of its own type, or of atomic words if atomics touch it. WebGPU
//! rounds each up to 16 bytes, so where that might not fit they are packed into one array of words.

use std::collections::{BTreeMap, BTreeSet};

use rspirv::spirv::StorageClass;

use super::locate::{Memory, Places};
use super::place::{Array, Place};
use crate::Result;
use crate::shader::Behaviour;
use crate::shader::compiler::invalid;
use crate::shader::compiler::ir::{
    Builder, Intrinsic, Kind, MatrixLayout, Operation, Pointer, Purity, Shader, Storage, Type,
    Value, helper,
};
use crate::shader::compiler::passes::{Barriers, Layout, Target, bits};

/// What WebGPU rounds the size of each variable up to.
pub const GRANULE: u32 = 16;

const PACKED: &str = "workgroup_words";

pub fn lower_workgroup_memory(shader: &mut Shader, target: Target) -> Result<()> {
    let is_shared =
        |it: &Operation| it.pointers.iter().any(|it| it.class() == StorageClass::Workgroup);
    let mut memory = Memory::new(shader, StorageClass::Workgroup)?;
    let mut atomics = BTreeSet::from_iter(memory.tagged.iter().map(|global| global.id));
    let mut variables = BTreeMap::new();
    for operation in shader.operations().filter(|it| is_shared(it)) {
        let Some(global) = operation.pointers[0].global() else { continue };
        atomics.extend(matches!(operation.intrinsic, Intrinsic::Atomic(_)).then_some(global.id));
        variables.insert(global.id, global.clone());
    }
    let mut packed = Vec::new();
    for (id, global) in variables {
        global.ty.check_value()?;
        shader.budget.spend(global.ty.scalars().unwrap_or(0) as usize / 4)?;
        if global.initializer.is_some() {
            shader.interface.behaviour |= Behaviour::ZEROES_WORKGROUP_MEMORY;
        }
        if target.layout == Layout::Packed {
            packed.push((id, global.ty.unpadded(&shader.budget)?));
        } else if atomics.contains(&id) {
            let ty = global.ty.unpadded(&shader.budget)?;
            let array = declare_words(shader, &global.name, size_in_words(&ty), true);
            memory.shared.insert(id, Place::new(array, &ty));
        } else {
            declare(shader, &global.name, global.ty.clone(), Storage::Workgroup);
        }
    }
    if !packed.is_empty() {
        // Neighbours may share a word, and a vote borrows one, which several invocations then write.
        let is_atomic = !atomics.is_empty()
            || target.barriers != Barriers::InPlace
            || packed.iter().any(|(_, ty)| ty.holds(Kind::is_narrow));
        let size = packed.iter().map(|(_, ty)| size_in_words(ty)).fold(0, u32::saturating_add);
        let (array, mut end) = (declare_words(shader, PACKED, size, is_atomic), 0_u32);
        for (id, ty) in packed {
            let mut place = Place::new(array.clone(), &ty);
            (place.offset, end) = (end, end.saturating_add(size_in_words(&ty)));
            memory.shared.insert(id, place);
        }
    }

    shader.lower(|b, operation| {
        let Some(pointer) = operation.pointers.first().filter(|_| is_shared(operation)) else {
            return Ok(None);
        };
        if operation.intrinsic == Intrinsic::UniformLoad {
            return load_together(b, &memory, pointer).map(Some);
        }
        let Some(global) = pointer.global().filter(|it| !memory.shared.contains_key(&it.id)) else {
            return super::access(b, &memory, operation).map(Some);
        };
        let variable = global.value().select_part(&pointer.indices)?;
        Ok(match (operation.intrinsic, &operation.operands[..]) {
            (Intrinsic::Load, _) => Some(variable),
            (Intrinsic::Store, [value]) => Some(b.assign(&variable, value).map(|()| Value::VOID)?),
            _ => None,
        })
    })
}

fn load_together(b: &mut Builder, memory: &Memory, pointer: &Pointer) -> Result<Value> {
    let load = |b: &mut Builder, it: Value| {
        b.evaluate(Value::impure(
            it.ty.clone(),
            "workgroupUniformLoad",
            Purity::Broadcasts,
            &[it.address()],
        ))
    };
    if let Some(global) = pointer.global().filter(|it| !memory.shared.contains_key(&it.id)) {
        return Ok(load(b, global.value().select_part(&pointer.indices)?));
    }
    let Places::One(place) = memory.locate(b, pointer, false)? else {
        invalid!("it has no one place")
    };
    let word = place.shared_word(0).map(|(word, _)| load(b, word));
    bits::with_bits(b, word.as_slice(), &pointer.ty)
}

/// Whether `condition` holds for any invocation. The whole workgroup must evaluate this together.
pub fn vote(b: &mut Builder, condition: Value) -> Value {
    if !b.shader.declarations.iter().rev().any(|it| &*it.name == PACKED) {
        declare_words(b.shader, PACKED, 4, true);
    }
    helper::VOTE.call(b, &Type::BOOL, &[condition])
}

/// The bytes that an unpadded type takes in an array of words, which cannot be empty.
fn size_in_words(ty: &Type) -> u32 {
    ty.size(MatrixLayout::default()).clamp(4, u32::MAX - 3).next_multiple_of(4)
}

fn declare_words(shader: &mut Shader, name: &str, bytes: u32, is_atomic: bool) -> Array {
    let ty = Type::array(Type::UINT, Some(bytes / 4), None);
    let storage = if is_atomic { Storage::Atomics(bytes / 4) } else { Storage::Workgroup };
    Array::Workgroup { words: declare(shader, name, ty, storage), is_atomic }
}

/// Declares a variable, and counts its bytes as WebGPU does.
fn declare(shader: &mut Shader, name: &str, ty: Type, storage: Storage) -> Value {
    let size = wgsl_layout(&ty).0.next_multiple_of(GRANULE.into());
    let total = &mut shader.interface.workgroup_bytes;
    *total = total.saturating_add(size.try_into().unwrap_or(u32::MAX));
    shader.declare(name, ty, storage)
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
