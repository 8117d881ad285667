//! The life of a command buffer: initial, recording, executable.

use super::{Commands, Recording};
use crate::{Error, Result};

/// A submission shares the commands, so resetting or freeing the buffer never disturbs it.
#[derive(Default)]
pub enum CommandBuffer {
    #[default]
    Initial,
    Recording(Box<Recording>),
    Executable(Commands),
}

impl CommandBuffer {
    /// `view_mask` is that of the subpass that a secondary command buffer continues, or 0.
    pub fn begin(&mut self, view_mask: u32) {
        *self = Self::Recording(Box::new(Recording::new(view_mask)));
    }

    pub fn recording(&mut self) -> Result<&mut Recording> {
        match self {
            Self::Recording(recording) => Ok(recording),
            _ => Err(Error::invalid("a command buffer is not recording")),
        }
    }

    /// Fails with the first fault of any command, and then leaves the buffer as if it were reset.
    pub fn end(&mut self) -> Result<()> {
        let recording = std::mem::take(self.recording()?);
        self.reset();
        *self = Self::Executable(recording.finish()?);
        Ok(())
    }

    pub fn reset(&mut self) {
        *self = Self::Initial;
    }

    pub fn commands(&self) -> Result<Commands> {
        match self {
            Self::Executable(commands) => Ok(commands.clone()),
            _ => Err(Error::invalid("a command buffer was not ended successfully")),
        }
    }
}
