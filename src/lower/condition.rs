//! Conditional rendering.
//!
//! A predicate that only the application writes is read at once, and skipped commands are not
//! lowered at all. Any other one [gates](super::gate) the arguments of indirect commands.

use super::Lowering;
use crate::ir::Condition;
use crate::{Result, warn_once};

/// Whether draws, dispatches and attachment clears run.
#[derive(Clone, Default)]
pub enum Predicate {
    #[default]
    Passes,
    Fails,
    OnDevice(Condition),
}

impl Predicate {
    fn of(word: u32, condition: &Condition) -> Self {
        if (word != 0) == condition.inverted { Self::Fails } else { Self::Passes }
    }

    #[inline]
    pub fn fails(&self) -> bool {
        matches!(self, Self::Fails)
    }

    #[inline]
    pub fn on_device(&self) -> Option<&Condition> {
        if let Self::OnDevice(condition) = self { Some(condition) } else { None }
    }
}

impl Lowering {
    pub(super) fn set_condition(&mut self, condition: Option<&Condition>) {
        self.active.condition =
            condition.map_or(Predicate::Passes, |condition| match condition.predicate.peek() {
                Some(words) => Predicate::of(words[0], condition),
                None => Predicate::OnDevice(condition.clone()),
            });
    }

    /// Says whether a command that cannot be gated runs. If that is [on the
    /// device](Predicate::on_device), a pass that is being gathered must have been flushed.
    pub(super) async fn resolve_condition(&mut self) -> Result<bool> {
        if let Some(condition) = self.active.condition.on_device().cloned() {
            warn_once!(
                "conditional rendering waits for its predicate to be read back; it would not for \
                 an ordinary draw or dispatch, or if the device never wrote near the predicate"
            );
            let word = self.read_words(&condition.predicate).await?[0];
            self.active.condition = Predicate::of(word, &condition);
        }
        Ok(!self.active.condition.fails())
    }
}
