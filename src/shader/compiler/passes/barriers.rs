//! Control barriers, memory barriers, and the ordering that atomics ask for.

use rspirv::spirv::{MemorySemantics as Semantics, Scope};

use crate::Result;
use crate::shader::compiler::invalid;
use crate::shader::compiler::ir::{
    ACQUIRING, Builder, DEVICE_MEMORY, Intrinsic, RELEASING, Shader, Statement, Type, Value,
};
use crate::shader::{BuiltIns, ImageAccess, Stage};

fn semantics(statement: &Statement) -> Option<Semantics> {
    match statement.operation()?.intrinsic {
        Intrinsic::ControlBarrier { semantics, .. } | Intrinsic::Fence { semantics, .. } => {
            Some(semantics)
        }
        _ => None,
    }
}

pub fn lower(shader: &mut Shader) -> Result<()> {
    // A fence elsewhere may be dropped, so each barrier orders what any of them does.
    let all: Semantics = shader.statements().filter_map(semantics).collect();
    remove_redundant_fences(shader);
    shader.lower(|b, operation| {
        match operation.intrinsic {
            Intrinsic::ControlBarrier { execution: Scope::Workgroup, .. } => {
                if !matches!(b.stage(), Stage::Compute | Stage::TessellationControl) {
                    invalid!("only compute and control shaders have a workgroup");
                }
                b.push(Statement::Barrier(all));
            }
            Intrinsic::ControlBarrier { memory, semantics, .. } => {
                b.shader.interface.built_ins |= BuiltIns::SUBGROUP;
                // The host's subgroup barrier orders memory only for the subgroup.
                let needs =
                    |direction| memory != Scope::Subgroup && semantics.intersects(direction);
                if needs(RELEASING) {
                    fence(b, memory, semantics);
                }
                b.effect(Type::Void, "vow_subgroup_barrier", &[]);
                if needs(ACQUIRING) {
                    fence(b, memory, semantics);
                }
            }
            Intrinsic::Fence { memory, semantics } => fence(b, memory, semantics),
            _ => return Ok(None),
        }
        Ok(Some(Value::VOID))
    })
}

/// Drops the fences that add nothing to a workgroup's barrier beside them.
fn remove_redundant_fences(shader: &mut Shader) {
    // Without atomics no other workgroup can learn that a fence has been passed.
    let has_atomics = shader.operations().any(|operation| {
        matches!(
            operation.intrinsic,
            Intrinsic::Atomic(_) | Intrinsic::Image(ImageAccess::Atomic(_))
        )
    });
    let intrinsic = |statement: &Statement| statement.operation().map(|it| it.intrinsic);
    let waits = |it: &Statement| {
        matches!(intrinsic(it), Some(Intrinsic::ControlBarrier { execution: Scope::Workgroup, .. }))
    };
    let is_covered = |it: &Statement| matches!(intrinsic(it), Some(Intrinsic::Fence { semantics, .. }) if !has_atomics || !semantics.intersects(DEVICE_MEMORY));
    for function in &mut shader.functions {
        let mut is_redundant = Vec::with_capacity(function.body.len());
        for run in function.body.chunk_by(|a, b| semantics(a).and(semantics(b)).is_some()) {
            let has_barrier = run.iter().any(waits);
            is_redundant.extend(run.iter().map(|it| has_barrier && is_covered(it)));
        }
        let mut is_redundant = is_redundant.into_iter();
        function.body.retain(|_| is_redundant.next() == Some(false));
    }
}

/// Calls an empty function, which `host/fence.rs` fills in.
fn fence(b: &mut Builder, scope: Scope, semantics: Semantics) {
    if scope == Scope::Invocation {
        return;
    }
    let in_subgroup = scope == Scope::Subgroup;
    let workgroup_only = match semantics.intersects(DEVICE_MEMORY) {
        // GLSL's subgroup barriers name all memory, but order only what is coherent.
        true => in_subgroup && !b.shader.properties.has_coherent_memory,
        false => semantics.contains(Semantics::WORKGROUP_MEMORY),
    };
    let fence = match (workgroup_only, in_subgroup) {
        (true, true) => "vow_subgroup_fence",
        (true, false) => "vow_workgroup_fence",
        (false, _) => "vow_device_fence",
    };
    b.shader.helpers.declare(fence, || "() {".into());
    b.effect(Type::Void, fence, &[]);
}
