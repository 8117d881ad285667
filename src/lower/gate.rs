//! Arguments of indirect commands that a kernel writes, because they depend on a word which only
//! the device knows: a predicate, a count of draws or a count of captured bytes.

use super::batch::Lease;
use super::dispatch::set_groups;
use super::driver_groups::{GeometryRanges, GeometryUser, kernel_groups};
use super::{Caches, GpuRange, Lowering};
use crate::Result;
use crate::ir::Condition;
use crate::object::{BUFFER_ALIGNMENT, BufferRange};
use crate::shader::entry::FixedKernel;
use smallvec::SmallVec;
use std::rc::Rc;

/// The most bytes of arguments that a gate reads.
pub const MOST_GATED_BYTES: u64 = 32 << 20;

/// Where the arguments of some commands are.
#[derive(Clone)]
pub enum Arguments<'a> {
    /// Those of one command.
    Given(SmallVec<[u32; 5]>),
    /// With the stride.
    Application(&'a BufferRange, u32),
    /// They follow each other from this byte on.
    Written(Rc<Lease>, u64),
}

/// What decides which commands run.
pub enum Gate<'a> {
    Predicate(&'a Condition),
    DrawCount(&'a BufferRange),
    /// The first argument becomes the number of vertices from the byte `start` on.
    CapturedBytes {
        counter: &'a BufferRange,
        start: u32,
        stride: u32,
    },
}

/// `Gate` in `gate.wgsl`, which explains each field.
#[repr(C)]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
struct GateJob {
    rule: u32,
    word: u32,
    commands: u32,
    size: u32,
    start: u32,
    stride: u32,
    captured: [u32; 2],
    given: [u32; 8],
}

/// A binding that holds `range`, and the word at which that starts there. Neighbours get the same
/// one, and so share a bind group.
fn binding_around(GpuRange { buffer, offset, size }: GpuRange) -> (GpuRange, u32) {
    const GRANULE: u64 = 256 * BUFFER_ALIGNMENT;
    let start = offset / GRANULE * GRANULE;
    let end = (offset + size).next_multiple_of(GRANULE).min(buffer.size());
    (GpuRange { buffer, offset: start, size: end - start }, (offset - start) as u32 / 4)
}

impl Lowering {
    /// Copies the arguments of so many `commands`, of `size` bytes each, with zeros for those that
    /// `gate` rules out. This runs ahead of a pass that is being gathered.
    pub(super) fn gate(
        &mut self,
        gate: Gate<'_>,
        arguments: &Arguments<'_>,
        commands: u32,
        size: u32,
    ) -> Result<Rc<Lease>> {
        let Self { batch, caches: Caches { groups, planner, .. }, .. } = self;
        let mut job = GateJob { commands, size: size / 4, ..GateJob::default() };
        let deciding;
        (job.rule, deciding, job.captured) = match gate {
            Gate::Predicate(condition) => (condition.inverted.into(), &condition.predicate, [0; 2]),
            Gate::DrawCount(count) => (2, count, [0; 2]),
            Gate::CapturedBytes { counter, start, stride } => (3, counter, [start, stride]),
        };
        let (mut memories, mut ranges) = (vec![&deciding.memory], GeometryRanges::default());
        let (binding, word) = binding_around(batch.read(deciding)?);
        (ranges.indices, job.word) = (Some(binding), word);
        match *arguments {
            Arguments::Given(ref words) => {
                job.given[..words.len()].copy_from_slice(words);
                job.stride = u32::MAX;
            }
            Arguments::Application(range, stride) => {
                let (binding, start) = binding_around(batch.read(range)?);
                (ranges.vertices, job.start, job.stride) = (Some(binding), start, stride / 4);
                memories.push(&range.memory);
            }
            Arguments::Written(ref lease, offset) => {
                (ranges.vertices, job.start, job.stride) =
                    (Some(lease.range.clone()), offset as u32 / 4, job.size);
            }
        }
        let gated = batch.lease(u64::from(commands) * u64::from(size))?;
        ranges.plan = Some(gated.range.clone());
        let geometry =
            groups.geometry(batch, GeometryUser::Kernel, &ranges, memories.into_iter())?;
        let uniforms = groups.kernel_uniforms(batch, bytemuck::bytes_of(&job))?;
        let kernel = planner.kernel(&batch.gpu, FixedKernel::Gate)?;
        let pass = batch.compute_pass();
        pass.set_pipeline(&kernel);
        set_groups(pass, kernel_groups(Some(&uniforms), None, &geometry));
        pass.dispatch_workgroups(commands.div_ceil(64), 1, 1);
        Ok(Rc::new(gated))
    }

    /// The same for the active predicate, if that is on the device.
    pub(super) fn gate_by_condition(
        &mut self,
        arguments: &Arguments<'_>,
        commands: u32,
        size: u32,
    ) -> Result<Option<Rc<Lease>>> {
        let Some(condition) = self.active.condition.on_device().cloned() else { return Ok(None) };
        self.gate(Gate::Predicate(&condition), arguments, commands, size).map(Some)
    }
}
