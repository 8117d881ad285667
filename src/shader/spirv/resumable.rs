//! The resumable form of a compute shader, for workgroups that are larger than the host's.
//!
//! One invocation of the host then runs several of the shader's, one in each *round*. At a barrier
//! an invocation sets `vow_waits`, and each function on its stack saves its variables and returns.
//! When every round has run, the host's workgroup takes the barrier and calls `vow_main` again.
//! These functions are [flat](super::flow), so each finds its way back by its label alone.

use rspirv::spirv::{Op, StorageClass};

use super::Id;
use super::binary::Instruction;
use super::flow::END;
use super::translator::Translator;
use super::types::Type;
use crate::Result;

/// The most invocations that every host allows a workgroup.
pub const LEAST_LIMIT: u64 = 256;
/// The same along its third axis.
pub const LEAST_DEPTH: u32 = 64;

impl Translator<'_> {
    /// Makes the function start at `first`, or where it last waited.
    pub(super) fn write_resumption(&mut self, first: Id) -> Result<()> {
        self.body.declare("resumed_block", &Type::UINT)?;
        self.body.statement(format!("next_block = select({first}u, resumed_block, vow_waits);"))
    }

    /// Writes a barrier, or a call that leads to one, between the open guard and a new one.
    pub(super) fn write_suspension(&mut self, instruction: &Instruction) -> Result<()> {
        // Labels of the module's own are far smaller.
        let label = END - 1 - instruction.position as Id;
        let guard = format!("if next_block == {label}u");
        self.body.statement(format!("next_block = {label}u;"))?;
        self.body.close();
        self.body.open(&guard)?;
        match instruction.op {
            // An invocation comes here twice: to wait, and to go on.
            Op::ControlBarrier => self.body.statement("vow_waits = !vow_waits;")?,
            _ => self.instruction(instruction).map_err(|error| instruction.blame(error))?,
        }
        let leave = format!("resumed_block = {label}u; next_block = {END}u;");
        self.body.statement(format!("if vow_waits {{ {leave} }}"))?;
        self.body.close();
        self.body.open(guard)
    }

    /// Keeps the module's private variables from one call of `vow_main` to the next.
    pub(super) fn save_private_variables(&mut self) {
        let globals = self.globals.keys().map(|id| &self.module.globals[id]);
        let private = globals.filter(|global| global.class == StorageClass::Private);
        self.body.save_variables("main", private.map(|it| (it.name.clone(), it.ty.clone())));
    }

    /// Writes `vow_barrier`, which also tells whether any invocation passed `true`.
    pub(super) fn write_barrier_between_rounds(&mut self) -> Result<()> {
        self.write_workgroup_barrier()?;
        self.body.statement(format!("return {}(waits);", self.workgroup.vote()))?;
        self.end_function("vow_barrier(waits: bool) -> bool");
        Ok(())
    }
}
