//! Lowers the IR onto wgpu passes.
//!
//! A [cursor](crate::ir::Cursor) carries what is bound from one command to the next. All else that
//! lasts is the open [`Batch`], caches, and active queries, conditions and transform feedback. wgpu
//! places every barrier between passes.

mod adapt;
mod batch;
pub mod bindings;
mod compare;
mod condition;
mod deferred;
mod dispatch;
mod draw;
mod driver_groups;
mod feedback;
mod gate;
pub mod image;
mod meta;
mod on_demand;
mod pass;
mod pipeline_key;
pub mod query;
mod rendering;
mod replay;
mod resource_cache;
mod rounded_depth;
mod sections;
mod submit;
pub mod transfer;
mod uploads;
mod variants;

use crate::cache::Cache;
use batch::GpuSlice;
pub use batch::{Batch, Flight, GpuRange};
pub use dispatch::precompile_compute;
pub use draw::{likely_keys, precompile_graphics};
use resource_cache::ResourceCache;
pub use submit::Flights;

use crate::host::Gpu;
use crate::ir::{Command, Cursor, QueryCommand, Rendering, Transfer};
use crate::object::{AddressSpace, Id};
use crate::shader::entry::VertexFormat;
use crate::{Error, Result};
use ash::vk;
use rendering::PieceStart;
use std::sync::Arc;

pub fn is_vertex_format(format: vk::Format) -> bool {
    VertexFormat::new(format).is_some()
}

/// The queue's means of turning commands into a wgpu submission.
pub struct Lowering {
    pub batch: Batch,
    pub active: Active,
    caches: Caches,
    flights: Arc<dyn Flights>,
    addresses: Arc<AddressSpace>,
    /// The Vulkan command that is being lowered, which an error is put down to.
    origin: &'static str,
}

/// What commands have begun and not yet ended.
#[derive(Default)]
pub struct Active {
    pub queries: query::Queries,
    feedback: feedback::Feedback,
    condition: condition::Predicate,
    /// The rendering that the last call left off in the middle of.
    rendering: Option<Arc<Rendering>>,
    generated: draw::KeptPrimitives,
    rounded_depth: rounded_depth::RoundedDepth,
}

/// What is kept only for speed.
#[derive(Default)]
struct Caches {
    binder: bindings::Binder,
    /// What binding a shader copies, by its id and the version of the address space.
    copied_bytes: Cache<(Id, u64), u64, 256>,
    groups: driver_groups::DriverGroups,
    uploads: uploads::UniformUploads,
    programs: draw::Programs,
    bundles: draw::Bundles,
    planner: draw::Planner,
    quad_indices: draw::QuadIndices,
    stand_ins: pass::StandIns,
    /// An empty list, whose memory the next pass takes.
    spare_operations: pass::Operations,
}

impl Lowering {
    pub fn new(gpu: Arc<Gpu>, addresses: Arc<AddressSpace>, flights: Arc<dyn Flights>) -> Self {
        let (batch, (active, caches)) = (Batch::new(gpu), Default::default());
        Self { batch, active, caches, flights, addresses, origin: "" }
    }

    /// Gives the cursor that a command buffer starts with.
    pub fn begin<'a>(&mut self) -> Cursor<'a> {
        self.caches.bundles.drop_ownerless();
        self.caches.binder.forget_destroyed();
        Cursor::default()
    }

    /// Lowers the first command, or a piece of the rendering that it begins or is in, and returns
    /// how many that was. Events, query resets and query copies are left to the queue.
    pub async fn lower<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        commands: &'a [Command],
    ) -> Result<usize> {
        self.origin = commands.first().map_or("", Command::origin);
        self.lower_first(cursor, commands).await.map_err(|error| error.within(self.origin))
    }

    async fn lower_first<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        commands: &'a [Command],
    ) -> Result<usize> {
        if let Some(rendering) = self.active.rendering.take() {
            return self.render(&rendering, cursor, commands, PieceStart::Resume).await;
        }
        let Some((first, rest)) = commands.split_first() else { return Ok(0) };
        match first {
            Command::BeginRendering(rendering) => {
                return Ok(1 + self.render(rendering, cursor, rest, PieceStart::Begin).await?);
            }
            Command::Run(run) if run.summary.draws == 0 => self.dispatch_run(cursor, run).await?,
            Command::Run(_)
            | Command::EndRendering
            | Command::ClearAttachments(_)
            | Command::Feedback(_) => {
                return Err(Error::invalid("a command needs a render pass, and none is begun"));
            }
            Command::Condition(condition) => self.set_condition(condition.as_ref()),
            Command::Transfer(command) => self.transfer(command)?,
            Command::Query(QueryCommand::Reset { .. } | QueryCommand::CopyResults { .. }) => {}
            Command::Query(command) => self.active.queries.lower(&mut self.batch, command)?,
            Command::Barrier | Command::SetEvent(..) | Command::WaitEvents(_) => {}
        }
        Ok(1)
    }

    fn transfer(&mut self, command: &Transfer) -> Result<()> {
        transfer::lower(&mut self.batch, command)?;
        self.active.rounded_depth.after(&mut self.batch, command)
    }

    /// Whether the batch should go to the host before more is lowered.
    pub fn should_submit(&self) -> bool {
        self.active.rendering.is_some() || self.batch.is_full()
    }

    /// Drops what is cached for objects that have been destroyed. Call it after each submission.
    fn trim(&mut self) {
        let Caches { binder, groups, uploads, programs, bundles, stand_ins, .. } = &mut self.caches;
        uploads.forget();
        if self.batch.take_release() {
            (*binder, *groups, *stand_ins, *bundles) = Default::default();
        }
        bundles.trim();
        binder.trim(self.batch.serial() - 1);
        groups.trim();
        programs.trim();
        self.active.rounded_depth.trim();
    }
}
