//! Adds `vow_main`, which the text around the body calls.
//!
//! Each input and output is a private variable of its own type. `vow_main` fills the inputs from
//! their locations and built-ins before it calls the entry point, and copies the outputs to theirs
//! afterwards.

use std::rc::Rc;

use rspirv::spirv::{BuiltIn, MemorySemantics, StorageClass};

use super::leaves::{Leaf, is_per_vertex, is_shared_output, leaves, words};
use super::{built_in, variables};
use crate::Result;
use crate::shader::compiler::ir::{
    Builder, ENTRY_POINT, Function, Global, Intrinsic, Kind, Operator, Pointer, Root, Shader,
};
use crate::shader::compiler::ir::{Statement, Storage, Type, Value, WRITE_OUTPUTS};
use crate::shader::compiler::{invalid, limits, unsupported};
use crate::shader::{Behaviour, Capture, FEEDBACK_BUFFERS, Field, STREAMS, Sampling, Stage};

pub fn wrap(shader: &mut Shader) -> Result<()> {
    let (stage, parameters) =
        (shader.interface.stage, shader.functions[ENTRY_POINT].parameters.clone());
    let arguments = Vec::from_iter(parameters.iter().map(|&it| shader.local(it)));
    shader.export(Function::new("vow_main", parameters, Type::Void), |b| {
        note_declared_interface(b)?;
        globals(b).iter().try_for_each(|global| initialize(b, global))?;
        b.evaluate(Value::apply(Type::Void, Operator::Call(ENTRY_POINT), arguments));
        match stage {
            // Its outputs are written with each vertex, and not at its end.
            Stage::Geometry => return Ok(()),
            Stage::TessellationControl => b.push(Statement::Barrier(MemorySemantics::empty())),
            _ => {}
        }
        write_outputs(b)
    })?;
    if stage == Stage::Geometry {
        shader.export(Function::new(WRITE_OUTPUTS, Vec::new(), Type::Void), write_outputs)?;
    }
    Ok(())
}

fn globals(b: &Builder) -> Vec<Rc<Global>> {
    b.shader.globals.values().map(|(global, _)| global.clone()).collect()
}

/// Notes what the entry point's variables mean even if no instruction uses them.
fn note_declared_interface(b: &mut Builder) -> Result<()> {
    for global in b.shader.properties.variables.clone() {
        b.spend(global.all_decorations().count())?;
        let is_output = global.class == StorageClass::Output;
        if let (true, Some(value)) = (is_output, &global.initializer) {
            b.shader.usage(&global).whole = true;
            variables::note_point_size(b, &global, &[], value);
        }
        // A captured output takes room in its buffer even if it is never written.
        if b.shader.properties.captures
            && is_output
            && global.all_decorations().any(|it| it.xfb_buffer.is_some())
        {
            b.shader.usage(&global);
        }
        let is_per_sample = global.all_decorations().any(|decorations| {
            decorations.sampling == Some(Sampling::Sample)
                || matches!(decorations.built_in, Some(BuiltIn::SampleId | BuiltIn::SamplePosition))
        });
        if is_per_sample && global.class == StorageClass::Input && b.stage() == Stage::Fragment {
            b.note(Behaviour::PER_SAMPLE);
        }
    }
    Ok(())
}

fn initialize(b: &mut Builder, global: &Rc<Global>) -> Result<()> {
    global.ty.check_value()?;
    let is_shared = is_shared_output(b.stage(), global);
    let storage = if is_shared { Storage::Workgroup } else { Storage::Private };
    let variable = b.shader.declare(global.name.clone(), global.ty.clone(), storage);
    match (&global.initializer, &global.initial_pointee) {
        _ if global.class == StorageClass::Input => {
            used_leaves(b, global)?.iter().try_for_each(|leaf| read_input(b, leaf))
        }
        (Some(value), _) if is_shared => {
            b.when(invocation_id().compare("==", 0), Statement::Assign(variable, value.clone()));
            b.push(Statement::Barrier(MemorySemantics::empty()));
            Ok(())
        }
        (Some(value), _) => b.assign(&variable, value),
        (_, Some(pointee)) => {
            let pointer = Pointer::new(Root::Global(pointee.clone()));
            let address =
                b.operation(Intrinsic::AddressOf, &Type::INT64, vec![pointer], Vec::new());
            b.assign(&variable, address)
        }
        _ => Ok(()),
    }
}

fn invocation_id() -> Value {
    Value::global(Type::UINT, "vow_invocation_id")
}

fn read_input(b: &mut Builder, leaf: &Leaf) -> Result<()> {
    if let Some(built_in) = leaf.decorations.built_in {
        return built_in::read(b, built_in, &leaf.part);
    }
    let varying = *leaf.varying(b)?;
    leaf.read(
        b,
        &Value::global(
            Type::Vector(varying.scalar.into(), 4),
            format!("vow_in{}", varying.location),
        ),
    )
}

fn write_outputs(b: &mut Builder) -> Result<()> {
    for global in globals(b).iter().filter(|global| global.class == StorageClass::Output) {
        for leaf in used_leaves(b, global)? {
            note_capture(b, &leaf)?;
            if let Some(built_in) = leaf.decorations.built_in {
                built_in::write(b, built_in, &leaf.part, leaf.decorations.invariant)?;
                continue;
            }
            let (name, kind) = if leaf.decorations.index == Some(1) {
                b.note(Behaviour::SECOND_BLEND_SOURCE);
                ("vow_out0_1".into(), Kind::Float)
            } else {
                let varying = leaf.varying(b)?;
                (format!("vow_out{}", varying.location), varying.scalar.into())
            };
            leaf.write(b, &Value::global(Type::Vector(kind, 4), name))?;
        }
    }
    Ok(())
}

/// A variable's leaves, without the built-ins that its block only declares.
fn used_leaves(b: &Builder, global: &Rc<Global>) -> Result<Vec<Leaf>> {
    let (usage, declared) = (&b.shader.globals[&global.id].1, &b.shader.properties);
    let mut variable = global.value();
    if is_per_vertex(b.stage(), global) {
        let last = global.ty.count().unwrap_or(1) - 1;
        variable = variable.select_part(&[invocation_id().map("min", &[last.into()])])?;
    }
    let mut leaves = leaves(b, &variable, global)?;
    leaves.retain(|leaf| match (leaf.decorations.built_in, leaf.path.first()) {
        (None, _) | (_, None) => true,
        (_, Some(member)) if usage.members.contains(member) => true,
        (Some(BuiltIn::ClipDistance), _) => usage.whole && declared.has_clip_distances,
        (Some(BuiltIn::CullDistance), _) => usage.whole && declared.has_cull_distances,
        _ => usage.whole,
    });
    Ok(leaves)
}

/// Lists an output's words for transform feedback, if that captures it.
fn note_capture(b: &mut Builder, leaf: &Leaf) -> Result<()> {
    let (own, name) = (leaf.decorations, &leaf.global.name);
    let (true, Some(buffer), Some(offset)) =
        (b.shader.properties.captures, own.xfb_buffer, own.offset)
    else {
        return Ok(());
    };
    let (field, first) = match (own.built_in, own.location) {
        _ if leaf.part.ty.holds(Kind::is_narrow) => unsupported!("capturing the 16 bits of {name}"),
        (None, Some(location)) => (Field::Location(location), leaf.components()?.0),
        (Some(BuiltIn::Position), _) => (Field::Position, 0),
        (Some(BuiltIn::PointSize), _) => (Field::PointSize, 0),
        (Some(BuiltIn::ClipDistance), _) => (Field::ClipDistance, 0),
        (Some(BuiltIn::CullDistance), _) => (Field::CullDistance, 0),
        (Some(BuiltIn::Layer), _) => (Field::Layer, 0),
        (Some(BuiltIn::ViewportIndex), _) => (Field::ViewportIndex, 0),
        (Some(BuiltIn::PrimitiveId), _) => (Field::PrimitiveId, 0),
        _ => invalid!("{name} cannot be captured"),
    };
    let (stride, stream) = (own.xfb_stride.unwrap_or(0), own.stream.unwrap_or(0));
    let size = words(&leaf.part.ty);
    if buffer as usize >= FEEDBACK_BUFFERS || stream >= STREAMS || stride > limits::FEEDBACK_STRIDE
    {
        unsupported!("capturing stream {stream} in buffer {buffer} at a stride of {stride}");
    }
    if (offset / 4).saturating_add(size) > stride / 4 {
        invalid!("{name} lies beyond its stride of {stride}");
    }
    let buffers = &mut b.shader.interface.feedback;
    buffers.resize_with(FEEDBACK_BUFFERS, Default::default);
    let buffer = &mut buffers[buffer as usize];
    (buffer.stride, buffer.stream) = (buffer.stride.max(stride / 4), stream);
    let capture = |index| Capture { field, component: first + index, word: offset / 4 + index };
    buffer.captures.extend((0..size).map(capture));
    Ok(())
}
