//! Keeps a fragment that is muted, demoted or killed from changing buffers and images.
//!
//! WGSL's `discard` only demotes. So an invocation that a called function kills returns from that
//! and runs on, with the flag `killed`.

use rspirv::spirv::StorageClass;

use crate::Result;
use crate::shader::compiler::ir::{
    ENTRY_POINT, Form, Intrinsic, Operation, Shader, Statement, Storage, Type, Value,
};
use crate::shader::{AtomicOperation, Behaviour, ImageAccess, Stage};

fn has_side_effect(operation: &Operation) -> bool {
    use StorageClass::{PhysicalStorageBuffer, StorageBuffer};
    match operation.intrinsic {
        Intrinsic::Atomic(AtomicOperation::Load) => false,
        Intrinsic::Store | Intrinsic::Atomic(_) => {
            matches!(operation.pointers[0].class(), StorageBuffer | PhysicalStorageBuffer)
        }
        other => matches!(other, Intrinsic::Image(ImageAccess::Store | ImageAccess::Atomic(_))),
    }
}

/// Whether the shader uses what an atomic operation found in memory.
fn reads_atomics(shader: &Shader) -> bool {
    let uses = shader.count_uses();
    shader.operations().any(|operation| {
        matches!(
            operation.intrinsic,
            Intrinsic::Atomic(_) | Intrinsic::Image(ImageAccess::Atomic(_))
        ) && matches!(operation.result.form, Form::Local(result) if uses[result] > 0)
    })
}

pub fn guard(shader: &mut Shader) -> Result<()> {
    let is_discard = |it: &Statement| matches!(it, Statement::Discard);
    let is_fragment = shader.interface.stage == Stage::Fragment;
    let demotes = shader.operations().any(|it| it.intrinsic == Intrinsic::Demote);
    let mut behaviour = Behaviour::empty();
    behaviour.set(Behaviour::SIDE_EFFECTS, shader.operations().any(has_side_effect));
    behaviour.set(Behaviour::DISCARDS, shader.statements().any(is_discard));
    behaviour.set(Behaviour::DEMOTES, demotes);
    behaviour.set(Behaviour::READS_ATOMICS, is_fragment && reads_atomics(shader));
    shader.interface.behaviour |= behaviour;

    let callee_kills =
        shader.functions[ENTRY_POINT + 1..].iter().flat_map(|it| &it.body).any(is_discard);
    let killed = callee_kills.then(|| shader.declare("killed", Type::BOOL, Storage::Private));
    shader.lower(|b, operation| {
        if operation.intrinsic == Intrinsic::Demote {
            let helper = b.helper_invocation()?;
            return b.assign(&helper, true).map(|()| Some(Value::VOID));
        }
        if !is_fragment || !has_side_effect(operation) {
            return Ok(None);
        }
        // Chromium's SwiftShader lets stores through after a callee has discarded within a loop.
        let reasons =
            killed.clone().into_iter().chain(demotes.then(|| b.helper_invocation()).transpose()?);
        let is_idle =
            reasons.fold(Value::global(Type::BOOL, "vow_muted"), |any, reason| any | reason);
        let Operation { intrinsic, pointers, operands, result: Value { ty, .. }, .. } =
            operation.clone();
        let found = (!matches!(ty, Type::Void)).then(|| b.variable(Value::zero(ty.clone())));
        b.open_if(!is_idle);
        let result = b.operation(intrinsic, &ty, pointers, operands);
        found.iter().try_for_each(|found| b.assign(found, &result))?;
        b.end();
        Ok(Some(found.unwrap_or(Value::VOID)))
    })?;
    let Some(killed) = killed else { return Ok(()) };
    shader.rewrite(|b, statement| {
        b.push(statement.clone());
        match statement {
            Statement::Discard => b.assign(&killed, true)?,
            Statement::Loop(label) => b.when(killed.clone(), Statement::Break(label)),
            _ => {}
        }
        Ok(())
    })
}
