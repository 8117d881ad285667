//! Active transform feedback: its buffers, and how far each is filled.
//!
//! The CPU keeps those counts, so a counter buffer is read back when capture resumes from it.

use super::Lowering;
use crate::ir::FeedbackRanges;
use crate::object::BufferRange;
use crate::shader::FEEDBACK_BUFFERS;
use crate::{Result, warn_once};

#[derive(Default)]
pub struct Feedback {
    buffers: FeedbackRanges,
    /// In bytes.
    filled: [u64; FEEDBACK_BUFFERS],
}

impl Feedback {
    /// The bytes that are left in a buffer, if it is bound.
    pub fn room(&self, binding: usize) -> Option<u64> {
        Some(self.buffers[binding].as_ref()?.size.saturating_sub(self.filled[binding]))
    }

    /// The next `size` bytes of a buffer, which then count as filled.
    pub fn take(&mut self, binding: usize, size: u64) -> Option<BufferRange> {
        self.filled[binding] += size;
        Some(self.buffers[binding].as_ref()?.slice(self.filled[binding] - size, size))
    }
}

impl Lowering {
    /// A pass that is being gathered must have been flushed if there is any counter.
    pub(super) async fn begin_feedback(
        &mut self,
        buffers: &FeedbackRanges,
        counters: &FeedbackRanges,
    ) -> Result<()> {
        self.feedback = Feedback { buffers: buffers.clone(), ..Default::default() };
        let ranges = counters.iter().flatten().map(|counter| self.batch.read(counter));
        let ranges = ranges.collect::<Result<Vec<_>>>()?;
        if !ranges.is_empty() {
            warn_once!("transform feedback waits for its counters to be read back when it resumes");
            let values = self.read_back(&ranges).await?;
            let resumed = self.feedback.filled.iter_mut().zip(counters).filter(|it| it.1.is_some());
            resumed.zip(values).for_each(|((filled, _), value)| *filled = u64::from(value & !3));
        }
        Ok(())
    }

    pub(super) fn end_feedback(&mut self, counters: &FeedbackRanges) -> Result<()> {
        for (filled, counter) in std::mem::take(&mut self.feedback).filled.into_iter().zip(counters)
        {
            if let Some(counter) = counter {
                let from = self.batch.constants(&(filled as u32).to_ne_bytes())?;
                let to = self.batch.write(counter)?;
                self.batch.encoder().copy_buffer_to_buffer(
                    &from.buffer,
                    from.offset,
                    &to.buffer,
                    to.offset,
                    4,
                );
            }
        }
        Ok(())
    }
}
