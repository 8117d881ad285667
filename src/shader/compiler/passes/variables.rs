//! Turns accesses to local, private, input and output variables into WGSL's own.
//!
//! An input with an element for each vertex has no variable: each load reads that vertex's record.

use std::rc::Rc;

use rspirv::spirv::{BuiltIn, StorageClass};

use super::leaves::{assign_words, is_per_vertex, leaves, words};
use super::subgroup;
use crate::Result;
use crate::shader::compiler::ir::{
    Builder, Global, Intrinsic, Kind, Operation, Pointer, Purity, Role, Root, Shader, Type, Value,
};
use crate::shader::compiler::{invalid, unsupported};
use crate::shader::{Behaviour, Interpolation, Stage};

/// Passes the workgroup's id and the number of workgroups to every function of a shader with
/// barriers. WGSL knows that they are uniform only as long as they are parameters.
pub fn pass_workgroup_ids(shader: &mut Shader) -> Result<()> {
    let position = |operation: &Operation| {
        let built_in = operation.pointers.first()?.global()?.decorations.built_in?;
        let position =
            [BuiltIn::WorkgroupId, BuiltIn::NumWorkgroups].iter().position(|&it| it == built_in);
        position.filter(|_| operation.intrinsic == Intrinsic::Load)
    };
    let is_barrier = |it: &Operation| matches!(it.intrinsic, Intrinsic::ControlBarrier { .. });
    if shader.interface.stage != Stage::Compute
        || !shader.operations().any(is_barrier)
        || !shader.operations().any(|operation| position(operation).is_some())
    {
        return Ok(());
    }
    shader.interface.behaviour |= Behaviour::TAKES_WORKGROUP;
    let parameters = ["workgroup_id", "num_workgroups"].map(|name| {
        shader.new_local(Type::Vector(Kind::Uint, 3), Some(name.into()), Role::Constant)
    });
    let ids = parameters.map(|parameter| shader.local(parameter));
    for function in &mut shader.functions {
        function.parameters.extend(parameters);
        function.body.iter_mut().for_each(|statement| statement.add_arguments(&ids));
    }
    shader.lower(|_, operation| {
        let load = |at: usize| ids[at].select_part(&operation.pointers[0].indices);
        position(operation).map(load).transpose()
    })
}

pub fn lower(shader: &mut Shader) -> Result<()> {
    use StorageClass::{Function, Input, Output, Private};
    shader.lower(|b, operation| {
        let [pointer] = &operation.pointers[..] else { return Ok(None) };
        let is_plain = matches!(pointer.class(), Function | Private | Input | Output);
        let vertex_input =
            pointer.global().filter(|it| it.class == Input && is_per_vertex(b.stage(), it));
        Ok(Some(match (operation.intrinsic, vertex_input) {
            (Intrinsic::Interpolate, _) => interpolate(b, pointer, &operation.operands[0])?,
            (Intrinsic::Load, Some(input)) => load_vertex_input(b, input, &pointer.indices)?,
            (_, Some(_)) => invalid!("an input can only be loaded"),
            (Intrinsic::Load, _) if is_plain => reference(b, pointer)?,
            (Intrinsic::Store, _) if is_plain => {
                let (target, value) = (reference(b, pointer)?, &operation.operands[0]);
                pointer.global().inspect(|it| note_point_size(b, it, &pointer.indices, value));
                b.assign(&target, value)?;
                Value::VOID
            }
            _ => return Ok(None),
        }))
    })
}

fn reference(b: &mut Builder, pointer: &Pointer) -> Result<Value> {
    let global = match &pointer.root {
        Root::Local(variable) => return variable.select_part(&pointer.indices),
        Root::Global(global) => global,
        Root::Address(_) => invalid!("an address names no variable"),
    };
    match global.decorations.built_in {
        // Demoting changes this input, so a copy would go stale.
        Some(BuiltIn::HelperInvocation) => return b.helper_invocation(),
        // Copies of these would not be uniform.
        Some(BuiltIn::SubgroupSize) => return Ok(subgroup::constant(b, "lanes")),
        Some(BuiltIn::NumSubgroups) => return Ok(subgroup::constant(b, "num_subgroups")),
        _ => {}
    }
    global.ty.check_value()?;
    let member = pointer.indices.get(usize::from(is_per_vertex(b.stage(), global)));
    let usage = b.shader.usage(global);
    match member.and_then(Value::literal) {
        Some(member) => _ = usage.members.insert(member),
        None => usage.whole = true,
    }
    global.value().select_part(&pointer.indices)
}

/// Notes a store that may set the point size to anything but 1.
pub fn note_point_size(b: &mut Builder, global: &Global, indices: &[Value], value: &Value) {
    let is_point_size = |built_in| built_in == Some(BuiltIn::PointSize);
    let size = match (&global.ty, indices) {
        _ if global.class != StorageClass::Output => return,
        (Type::Struct(block), []) => {
            let member = block.members.iter().position(|it| is_point_size(it.decorations.built_in));
            member.and_then(|member| value.part(member as u32).ok())
        }
        (Type::Struct(block), [index]) => {
            let member = index.literal().and_then(|index| block.members.get(index as usize));
            member.filter(|it| is_point_size(it.decorations.built_in)).map(|_| value.clone())
        }
        _ => is_point_size(global.decorations.built_in).then(|| value.clone()),
    };
    if size.is_some_and(|size| size.literal() != Some(1.0_f32.to_bits())) {
        b.note(Behaviour::SIZES_POINTS);
    }
}

/// Reads an input at `offset` from the pixel's centre.
fn interpolate(b: &mut Builder, pointer: &Pointer, offset: &Value) -> Result<Value> {
    b.note_derivatives()?;
    let Some(global) = pointer.global().filter(|global| global.class == StorageClass::Input) else {
        invalid!("only an input can be interpolated");
    };
    global.ty.check_value()?;
    let (offset, copy) = (b.bind(offset), b.scratch(&global.ty, None));
    for leaf in leaves(b, &copy, global)?.iter().filter(|leaf| leaf.may_lie_at(&pointer.indices)) {
        let varying = leaf.varying(b)?;
        varying.interpolated_at |= varying.interpolation != Interpolation::Flat;
        let (ty, name) =
            (Type::Vector(varying.scalar.into(), 4), format!("vow_in{}", varying.location));
        let location = match varying.interpolated_at {
            true => {
                Value::impure(ty, &(name + "_at"), Purity::Reads, std::slice::from_ref(&offset))
            }
            false => Value::global(ty, name),
        };
        leaf.read(b, &location)?;
    }
    copy.select_part(&pointer.indices)
}

fn load_vertex_input(b: &mut Builder, global: &Rc<Global>, indices: &[Value]) -> Result<Value> {
    global.ty.check_value()?;
    let Some((vertex, within)) = indices.split_first() else {
        let copy = b.scratch(&global.ty, None);
        for vertex in 0..global.ty.count().unwrap_or(0) {
            read_vertex(b, global, &copy.part(vertex)?, &vertex.into(), &[])?;
        }
        return Ok(copy);
    };
    let copy = b.scratch(&global.ty.part(0)?, None);
    read_vertex(b, global, &copy, &vertex.cast(&Type::UINT)?, within)?;
    copy.select_part(within)
}

/// Fills as much of `copy` as `indices` may select.
fn read_vertex(
    b: &mut Builder,
    global: &Rc<Global>,
    copy: &Value,
    vertex: &Value,
    indices: &[Value],
) -> Result<()> {
    for leaf in leaves(b, copy, global)?.iter().filter(|leaf| leaf.may_lie_at(indices)) {
        let (start, first) = match leaf.decorations.built_in {
            None => (format!("VOW_IN{}", leaf.varying(b)?.location), leaf.components()?.0),
            Some(BuiltIn::Position) => ("VOW_IN_POSITION".into(), 0),
            Some(BuiltIn::PointSize) => ("VOW_IN_POINT_SIZE".into(), 0),
            Some(BuiltIn::ClipDistance) => ("VOW_IN_CLIP_DISTANCE".into(), 0),
            Some(BuiltIn::CullDistance) => ("VOW_IN_CULL_DISTANCE".into(), 0),
            Some(other) => unsupported!("SPIR-V built-in {other:?} as a vertex's input"),
        };
        let start = Value::global(Type::UINT, start);
        let word = |at: u32| {
            Value::impure(Type::UINT, "vow_input", Purity::Reads, &[&start + at, vertex.clone()])
        };
        let targets = match leaf.part.ty {
            Type::Vector(..) => vec![leaf.part.clone()],
            _ => leaf.part.parts()?,
        };
        for (index, target) in (first..).zip(targets) {
            let size = words(&target.ty);
            if target.ty.vector().is_err() || size > 4 {
                invalid!("a built-in cannot hold {}", target.ty);
            }
            let words =
                Value::vector(Kind::Uint, size, &Vec::from_iter((index..index + size).map(word)))?;
            assign_words(b, &target, &words)?;
        }
    }
    Ok(())
}
