//! Conditional rendering. The predicate is read back, so skipped commands are not lowered at all.

use super::Lowering;
use crate::ir::Condition;
use crate::{Result, warn_once};

impl Lowering {
    /// A pass that is being gathered must have been flushed, unless this ends the condition.
    pub(super) async fn set_condition(&mut self, condition: Option<&Condition>) -> Result<()> {
        self.skips_work = false;
        if let Some(Condition { predicate, inverted }) = condition {
            warn_once!("conditional rendering waits for its predicate to be read back");
            self.skips_work = (self.read_words(predicate).await?[0] != 0) == *inverted;
        }
        Ok(())
    }
}
