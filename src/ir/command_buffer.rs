//! The life of a command buffer: initial, recording, executable.

use super::{Commands, Recorder, Recording, SpareLists};
use crate::{Error, Result};

/// A submission shares the commands, so resetting or freeing the buffer never disturbs it.
pub enum CommandBuffer {
    Initial(SpareLists),
    Recording(Box<Recording>),
    Executable(Commands),
}

impl Default for CommandBuffer {
    fn default() -> Self {
        Self::Initial(SpareLists::default())
    }
}

impl CommandBuffer {
    /// `continued_views` is the view mask of the subpass that a secondary command buffer continues.
    pub fn begin(&mut self, continued_views: Option<u32>) {
        let recorder = Recorder::reusing(self.take_lists());
        *self = Self::Recording(Box::new(Recording::new(recorder, continued_views)));
    }

    #[inline]
    pub fn recording(&mut self) -> Result<&mut Recording> {
        match self {
            Self::Recording(recording) => Ok(recording),
            _ => Err(Error::invalid("a command buffer is not recording")),
        }
    }

    /// Fails with the first fault of any command, and then leaves the buffer as if it were reset.
    pub fn end(&mut self) -> Result<()> {
        self.recording()?;
        if let Self::Recording(recording) = std::mem::take(self) {
            *self = Self::Executable(recording.finish()?);
        }
        Ok(())
    }

    pub fn reset(&mut self) {
        *self = Self::Initial(self.take_lists());
    }

    fn take_lists(&mut self) -> SpareLists {
        match std::mem::take(self) {
            Self::Initial(lists) => lists,
            Self::Recording(_) => SpareLists::default(),
            Self::Executable(commands) => SpareLists::of(commands),
        }
    }

    pub fn commands(&self) -> Result<Commands> {
        match self {
            Self::Executable(commands) => Ok(commands.clone()),
            _ => Err(Error::invalid("a command buffer was not ended successfully")),
        }
    }
}
