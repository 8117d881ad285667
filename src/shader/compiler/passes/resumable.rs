//! The resumable form of a compute shader, for workgroups that are larger than the host's.
//!
//! One invocation of the host then runs several of the shader's, one in each *round*. At a barrier
//! an invocation sets `vow_waits`, and each function on its stack saves its variables and returns.
//! When every round has run, the host's workgroup takes the barrier and calls `vow_main` again.
//! These functions are [flat](super::flatten), so each finds its way back by its block alone.

use rspirv::spirv::StorageClass;

use super::memory;
use crate::Result;
use crate::shader::compiler::ir::{
    ENTRY_POINT, Function, Operator, Role, Shader, Statement, Storage, Type, Value,
};

pub fn waits() -> Value {
    Value::global(Type::BOOL, "vow_waits")
}

/// Adds `vow_barrier`, which also tells whether any invocation passed `true`.
pub fn export_barrier(shader: &mut Shader) -> Result<()> {
    let barrier = shader.statements().find(|it| matches!(it, Statement::Barrier(_))).cloned();
    let waits = shader.new_local(Type::BOOL, Some("waits".into()), Role::Constant);
    shader.export(Function::new("vow_barrier", vec![waits], Type::BOOL), |b| {
        b.body.extend(barrier);
        let any = memory::vote(b, b.shader.local(waits));
        b.push(Statement::Return(Some(any)));
        Ok(())
    })
}

/// Keeps the variables of resumable functions, and the module's private ones, from one call to the next.
pub fn save_variables(shader: &mut Shader) -> Result<()> {
    if !shader.functions[ENTRY_POINT].is_resumable {
        return Ok(());
    }
    for index in 0..shader.functions.len() {
        let function = &shader.functions[index];
        let calls_entry_point =
            |it: &Statement| it.call().is_some_and(|(callee, _)| callee == ENTRY_POINT);
        // `vow_main` has given the private variables their first values by then.
        let (start, variables) = match function.body.iter().position(calls_entry_point) {
            Some(call) => {
                let private =
                    shader.globals.values().filter(|(it, _)| it.class == StorageClass::Private);
                (call, Vec::from_iter(private.map(|(global, _)| global.value())))
            }
            None if function.is_resumable => {
                (0, function.variables.iter().map(|&it| shader.local(it)).collect())
            }
            None => continue,
        };
        shader.rebuild(index, |b, mut body| {
            let slots =
                Vec::from_iter(variables.iter().enumerate().map(|(number, Value { ty, .. })| {
                    let all = b.shader.declare(
                        format!("saved{index}_{number}"),
                        ty.clone(),
                        Storage::PerRound,
                    );
                    Value::apply(
                        ty.clone(),
                        Operator::Index,
                        [all, Value::global(Type::UINT, "vow_round")],
                    )
                }));
            let last = body.pop_if(|it| matches!(it, Statement::Return(_)));
            b.body.extend(body.drain(..start));
            b.open_if(waits());
            variables
                .iter()
                .zip(&slots)
                .try_for_each(|(variable, slot)| b.assign(variable, slot))?;
            b.end();
            b.body.append(&mut body);
            variables
                .iter()
                .zip(&slots)
                .try_for_each(|(variable, slot)| b.assign(slot, variable))?;
            b.body.extend(last);
            Ok(())
        })?;
    }
    Ok(())
}
