//! Accesses to memory that WGSL sees as an array of words: buffers, push constants, and the
//! workgroup variables that atomics or variable pointers touch.

mod atomic;
mod locate;
mod place;
mod words;
mod workgroup;

pub use locate::region;
pub use workgroup::{GRANULE, lower_workgroup_memory, vote};

use rspirv::spirv::StorageClass;

use crate::Result;
use crate::shader::BufferAccess;
use crate::shader::compiler::ir::{Builder, Intrinsic, Operation, Shader, Statement, Type, Value};
use crate::shader::compiler::{invalid, unsupported};
use locate::{Memory, Places};
use place::Place;

pub fn lower_buffers(shader: &mut Shader) -> Result<()> {
    let memory = Memory::new(shader, StorageClass::StorageBuffer)?;
    shader.lower(|b, operation| match operation.pointers.first().map(|pointer| pointer.class()) {
        None | Some(StorageClass::Workgroup) => Ok(None),
        Some(_) => access(b, &memory, operation).map(Some),
    })
}

fn access(b: &mut Builder, memory: &Memory, operation: &Operation) -> Result<Value> {
    let (pointer, ty) = (&operation.pointers[0], &operation.result.ty);
    if operation.intrinsic == Intrinsic::AddressOf {
        return memory.address_of(b, pointer);
    }
    let is_written = matches!(operation.intrinsic, Intrinsic::Store | Intrinsic::Atomic(_));
    let places = memory.locate(b, pointer, is_written)?;
    let access_at =
        |b: &mut Builder, place: &Place| match (operation.intrinsic, &operation.operands[..]) {
            (Intrinsic::Load, _) => words::read(b, place),
            (Intrinsic::Store, [value]) => words::write(b, place, value).map(|()| Value::VOID),
            (Intrinsic::Atomic(atomic), [value, comparand]) => {
                atomic::apply(b, place, atomic, value, comparand)
            }
            (Intrinsic::ArrayLength, _) => array_length(b, place),
            _ => unsupported!("this access to storage class {:?}", pointer.class()),
        };
    let (selector, cases) = match places {
        Places::One(place) => return access_at(b, &place),
        Places::Chosen(selector, cases) => (selector, cases),
    };
    let result = (!matches!(ty, Type::Void)).then(|| b.variable(Value::zero(ty.clone())));
    b.open_switch(selector);
    for (number, place) in cases {
        b.push(Statement::Case(vec![number.into()]));
        let value = access_at(b, &place)?;
        result.iter().try_for_each(|result| b.assign(result, &value))?;
    }
    b.push(Statement::Case(Vec::new()));
    b.end();
    Ok(result.unwrap_or(Value::VOID))
}

/// The length of the runtime array at `place`.
fn array_length(b: &mut Builder, place: &Place) -> Result<Value> {
    let stride = match &place.ty {
        Type::Array(array) if array.length.is_none() && array.stride > 0 => array.stride,
        ty => invalid!("{ty} is not a runtime array"),
    };
    let (bytes, start) =
        (place.access(b, BufferAccess::Length, &Type::UINT, &[])?, place.sum(place.offset, 1));
    Ok((bytes.map("max", std::slice::from_ref(&start)) - start) / stride)
}
