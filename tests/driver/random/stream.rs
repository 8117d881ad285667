//! A stream as plain data. Whatever a step needs and lacks is supplied when it is played, so any
//! selection of a stream's steps is valid too.

use std::ops::Range;

use super::memory::{ARENAS, ArenaKind, BUFFERS, Placement};
use crate::harness::vk;

pub const OBJECTS: usize = 2;
pub const MATERIALS: usize = 3;
pub const TEXTURES: usize = 3;
pub const PRIMARIES: usize = 2;

/// What exists before the first step.
#[derive(Clone, Debug)]
pub struct Setup {
    pub arenas: [ArenaKind; ARENAS],
    pub buffers: [Placement; BUFFERS],
    /// The buffer behind each binding of the sets with dynamic offsets.
    pub objects: [[usize; 3]; OBJECTS],
    pub materials: [Material; MATERIALS],
}

#[derive(Clone, Debug)]
pub enum Step {
    /// Adds to a primary command buffer, wherever in the stream this stands.
    Primary(usize, Command),
    /// The same for the one secondary command buffer.
    Secondary(PassCommand),
    Application(Action),
}

impl Step {
    /// The look that it chooses.
    pub fn look(&self) -> Option<usize> {
        match self {
            Self::Primary(_, Command::InPass(PassCommand::Look(look)))
            | Self::Secondary(PassCommand::Look(look)) => Some(*look),
            _ => None,
        }
    }
}

/// Where a range starts: in a buffer, so many bytes in.
#[derive(Clone, Copy, Debug, Default)]
pub struct At(pub usize, pub u32);

/// The descriptors of a set.
#[derive(Clone, Copy, Debug)]
pub struct Material {
    pub textures: [usize; 2],
    pub uniforms: At,
    pub texels: usize,
    pub counters: Counters,
}

/// A shader changes only the first granule, but the range may cover much that others read.
#[derive(Clone, Copy, Debug)]
pub struct Counters {
    pub at: At,
    pub range: u64,
}

/// New contents for a range of a buffer.
#[derive(Clone, Debug)]
pub struct Write {
    pub buffer: usize,
    pub range: Range<u32>,
    pub salt: u32,
}

#[derive(Clone, Debug)]
pub enum Action {
    Submit(usize),
    /// Submits behind a semaphore, writes to mapped memory, and only then signals.
    SubmitThenWrite(usize, Write),
    /// Writes to mapped memory. It waits for the device first, unless no command touches the range.
    Write(Write),
    Describe(usize, Material),
    Replace(usize, Placement),
    RecordAgain,
    InspectMapped,
    InspectAll,
}

#[derive(Clone, Debug)]
pub enum Command {
    /// Begins a pass if none is open. Every other command ends it.
    InPass(PassCommand),
    EndPass,
    BeginClearingPass,
    ExecuteSecondary,
    BeginQuery,
    /// Copies the count of samples.
    EndQuery(At),
    BindForKernels(Bind),
    Dispatch {
        kernel: usize,
        groups: u32,
    },
    Transfer(Transfer),
}

#[derive(Clone, Debug)]
pub enum PassCommand {
    Look(usize),
    Bind(Bind),
    Vertices { binding: u32, at: At },
    Indices { buffer: usize, kind: vk::IndexType, skipped: u32 },
    Viewport(usize),
    Scissor(vk::Rect2D),
    Draw(Draw),
    Clear { aspects: vk::ImageAspectFlags, rect: vk::Rect2D },
    BeginCondition { at: At, is_inverted: bool },
    EndCondition,
}

#[derive(Clone, Debug)]
pub enum Bind {
    /// The offsets are in granules, and the last is never the first.
    Object {
        set: usize,
        offsets: [u32; 3],
    },
    Material(usize),
    Push {
        uniforms: At,
        counters: Counters,
    },
    Constants {
        range: Range<u32>,
        salt: u32,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Draw {
    pub is_indexed: bool,
    pub arguments: Arguments,
}

#[derive(Clone, Copy, Debug)]
pub enum Arguments {
    Direct { count: u32, instances: u32, first: u32, vertex_offset: i32, first_instance: u32 },
    Indirect { at: At, draws: u32, stride: u32, count: Option<At> },
}

#[derive(Clone, Debug)]
pub enum Transfer {
    Copy { from: At, to: At, size: u32 },
    Fill { at: At, size: u32, word: u32 },
    Update(Write),
    Upload { from: At, texture: usize, side: u32 },
    DownloadTally(At),
    CopyColors { texture: usize, corner: i32 },
    ClearTexture { texture: usize, color: [u8; 4] },
}
