//! Recorded commands: plain data that can be printed and submitted any number of times.
//!
//! Draws, dispatches and all that is bound or set for them are the [`Step`]s of [`Run`]s, which a
//! [`Cursor`] plays back. Secondary command buffers are copied in, and each subpass becomes one
//! [`Rendering`]. `VK_WHOLE_SIZE`, `VK_REMAINING_*` and zero row lengths are resolved before a
//! command gets here.

mod command_buffer;
mod cursor;
mod draw;
mod origin;
mod print;
mod pushed;
mod recorder;
mod recording;
mod rendering;
mod run;
mod transfer;

pub use command_buffer::CommandBuffer;
pub use cursor::{Cursor, Work};
pub use draw::*;
pub use print::print;
pub use pushed::PushConstants;
pub use recorder::{Recorder, SpareLists};
pub use recording::*;
pub use rendering::*;
pub use run::{Run, RunSummary, Step, StepsAhead};
pub use transfer::*;

use crate::object::{BufferRange, Event, QueryPool};
use ash::vk;
use std::{ops::Range, sync::Arc};

/// The contents of an ended command buffer.
pub type Commands = Arc<Vec<Command>>;

#[derive(Clone, Debug)]
pub enum Command {
    /// The same command buffer holds the matching [`Command::EndRendering`].
    BeginRendering(Arc<Rendering>),
    EndRendering,
    Run(Arc<Run>),
    ClearAttachments(Box<ClearAttachments>),
    Transfer(Box<Transfer>),
    /// Inside a render pass.
    Barrier,
    SetEvent(Arc<Event>, bool),
    WaitEvents(Vec<Arc<Event>>),
    Query(QueryCommand),
    Feedback(Box<FeedbackCommand>),
    /// Begins conditional rendering, or ends it.
    Condition(Option<Condition>),
}

impl Command {
    /// Whether what follows in a render pass may depend on what came before.
    pub fn is_barrier(&self) -> bool {
        matches!(self, Self::Barrier | Self::WaitEvents(_))
    }

    /// How much of a batch it takes up.
    pub fn weight(&self) -> usize {
        1 + if let Self::Run(run) = self { run.weight() } else { 0 }
    }
}

/// A command on a query pool. Under multiview a query takes one slot for each view.
#[derive(Clone, Debug)]
pub enum QueryCommand {
    Begin {
        pool: Arc<QueryPool>,
        queries: Range<u32>,
        precise: bool,
        stream: u32,
    },
    End {
        pool: Arc<QueryPool>,
        first: u32,
    },
    Timestamp {
        pool: Arc<QueryPool>,
        queries: Range<u32>,
    },
    Reset {
        pool: Arc<QueryPool>,
        queries: Range<u32>,
    },
    CopyResults {
        pool: Arc<QueryPool>,
        queries: Range<u32>,
        destination: BufferRange,
        stride: u64,
        flags: vk::QueryResultFlags,
    },
}
