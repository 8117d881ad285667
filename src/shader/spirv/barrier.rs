//! Control barriers, memory barriers, and the ordering that atomics ask for.

use rspirv::spirv::{Capability, MemorySemantics as Semantics, Op, Scope};
use rustc_hash::{FxHashMap, FxHashSet};

use super::atomic::is_atomic;
use super::binary::Instruction;
use super::module::Module;
use super::translator::Translator;
use super::{Id, invalid};
use crate::Result;
use crate::shader::{BuiltIns, Stage};

/// A storage image may be kept in a buffer, so the two are ordered together.
const DEVICE_MEMORY: Semantics = Semantics::UNIFORM_MEMORY.union(Semantics::IMAGE_MEMORY);
const BOTH_WAYS: Semantics = Semantics::ACQUIRE_RELEASE.union(Semantics::SEQUENTIALLY_CONSISTENT);
pub const ACQUIRING: Semantics = BOTH_WAYS.union(Semantics::ACQUIRE);
pub const RELEASING: Semantics = BOTH_WAYS.union(Semantics::RELEASE);

/// What a module's barriers have in common, and where they are.
pub struct Barriers {
    /// The semantics of all of them, which each control barrier takes on.
    semantics: Semantics,
    /// The positions of the control barriers that a whole workgroup waits at.
    positions: FxHashSet<usize>,
    /// The positions of the memory barriers that add nothing to a control barrier beside them.
    redundant: FxHashSet<usize>,
    /// The functions that hold one of `positions`, or call one that does.
    functions: FxHashSet<Id>,
    has_coherent_memory: bool,
}

impl Barriers {
    pub fn new(module: &Module) -> Self {
        let literal = |id: Option<&Id>| module.literal(*id?).ok();
        let semantics = |barrier: &Instruction| {
            Semantics::from_bits_truncate(literal(barrier.operands.last()).unwrap_or(0))
        };
        let is_any = |it: &Instruction| matches!(it.op, Op::ControlBarrier | Op::MemoryBarrier);
        let waits = |it: &Instruction| {
            it.op == Op::ControlBarrier
                && literal(it.operands.first()) == Some(Scope::Workgroup as u32)
        };
        // Without atomics no other workgroup can learn that a fence has been passed.
        let has_atomics = module.code.iter().any(|it| is_atomic(it.op));
        let redundant = (module.code.chunk_by(|a, b| is_any(a) && is_any(b)))
            .filter(|run| run.iter().any(waits))
            .flatten()
            .filter(|barrier| !has_atomics || !semantics(barrier).intersects(DEVICE_MEMORY));

        let (mut pending, mut callers) = (Vec::new(), FxHashMap::<Id, Vec<Id>>::default());
        for (&id, function) in &module.functions {
            for instruction in function.blocks.values().flat_map(|it| &module.code[it.clone()]) {
                match (instruction.op, instruction.operands) {
                    (Op::FunctionCall, &[_, _, callee, ..]) => {
                        callers.entry(callee).or_default().push(id);
                    }
                    _ if waits(instruction) => pending.push(id),
                    _ => {}
                }
            }
        }
        let mut functions = FxHashSet::default();
        while let Some(function) = pending.pop() {
            functions.insert(function);
            pending.extend(callers.remove(&function).into_iter().flatten());
        }
        Self {
            semantics: module.code.iter().filter(|it| is_any(it)).map(semantics).collect(),
            positions: module.code.iter().filter(|it| waits(it)).map(|it| it.position).collect(),
            redundant: redundant.map(|barrier| barrier.position).collect(),
            functions,
            has_coherent_memory: module.annotations.has_coherent()
                || module.capabilities.contains(&Capability::VulkanMemoryModel),
        }
    }

    /// Whether the whole workgroup waits at this instruction.
    pub fn is_barrier(&self, instruction: &Instruction) -> bool {
        self.positions.contains(&instruction.position)
    }

    /// Whether the whole workgroup may wait somewhere within a call of `function`.
    pub fn are_in(&self, function: Id) -> bool {
        self.functions.contains(&function)
    }
}

/// Whether the module uses what an atomic operation found in memory.
pub fn reads_atomics(module: &Module) -> bool {
    let has_result = |op| is_atomic(op) && op != Op::AtomicStore;
    let atomics = module.code.iter().filter(|instruction| has_result(instruction.op));
    let results: FxHashSet<_> = atomics.filter_map(|atomic| atomic.operands.get(1)).collect();
    module.code.iter().any(|instruction| {
        let inputs = instruction.rest(if has_result(instruction.op) { 2 } else { 0 });
        inputs.iter().any(|input| results.contains(input))
    })
}

impl Translator<'_> {
    pub(super) fn control_barrier(&mut self, instruction: &Instruction) -> Result<()> {
        if !self.barriers.is_barrier(instruction) {
            self.interface.built_ins |= BuiltIns::SUBGROUP;
            // The host's subgroup barrier orders memory only for the subgroup.
            let is_wider = self.module.literal(instruction.word(1)?)? != Scope::Subgroup as u32;
            let only_if_wider = |directions| if is_wider { directions } else { Semantics::empty() };
            self.fence(instruction, 1, only_if_wider(RELEASING))?;
            self.body.statement("vow_subgroup_barrier();")?;
            return self.fence(instruction, 1, only_if_wider(ACQUIRING));
        }
        if !matches!(self.module.stage, Stage::Compute | Stage::TessellationControl) {
            invalid!("only compute and control shaders have a workgroup");
        }
        self.write_workgroup_barrier()
    }

    pub(super) fn write_workgroup_barrier(&mut self) -> Result<()> {
        if self.barriers.semantics.intersects(DEVICE_MEMORY) {
            self.body.statement("storageBarrier();")?;
        }
        if self.barriers.semantics.contains(Semantics::IMAGE_MEMORY) {
            self.body.statement("textureBarrier();")?;
        }
        self.body.statement("workgroupBarrier();")
    }

    pub(super) fn memory_barrier(&mut self, instruction: &Instruction) -> Result<()> {
        if self.barriers.redundant.contains(&instruction.position) {
            return Ok(());
        }
        self.fence(instruction, 0, Semantics::all())
    }

    /// Orders memory as the scope at operand `at` and the semantics after it ask, if those include
    /// any of `directions`.
    pub(super) fn fence(
        &mut self,
        instruction: &Instruction,
        at: usize,
        directions: Semantics,
    ) -> Result<()> {
        let scope = self.module.literal(instruction.word(at)?)?;
        let semantics = self.module.literal(instruction.word(at + 1)?)?;
        let semantics = Semantics::from_bits_truncate(semantics);
        if !semantics.intersects(directions) || scope == Scope::Invocation as u32 {
            return Ok(());
        }
        let in_subgroup = scope == Scope::Subgroup as u32;
        let workgroup_only = match semantics.intersects(DEVICE_MEMORY) {
            // GLSL's subgroup barriers name all memory, but order only what is coherent.
            true => in_subgroup && !self.barriers.has_coherent_memory,
            false => semantics.contains(Semantics::WORKGROUP_MEMORY),
        };
        let fence = match (workgroup_only, in_subgroup) {
            (true, true) => "vow_subgroup_fence",
            (true, false) => "vow_workgroup_fence",
            (false, _) => "vow_device_fence",
        };
        self.helpers.declare(fence, || "() {".into());
        self.body.statement(format!("{fence}();"))
    }

    /// Whether every invocation must run this instruction, even one that is not in its block.
    pub(super) fn is_unguarded(&self, instruction: &Instruction) -> bool {
        match (instruction.op, instruction.operands) {
            (Op::FunctionCall, &[_, _, callee, ..]) => self.has_uniform_barriers(callee),
            _ => self.choices.uniform_barriers && self.barriers.is_barrier(instruction),
        }
    }

    /// Whether every invocation calls `function`, and tells it whether it meant to.
    pub(super) fn takes_activity(&self, function: Id) -> bool {
        self.has_uniform_barriers(function)
            && !self.choices.is_resumable
            && function != self.module.entry_point
    }

    fn has_uniform_barriers(&self, function: Id) -> bool {
        self.choices.uniform_barriers && self.barriers.are_in(function)
    }
}
