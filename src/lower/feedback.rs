//! Active transform feedback: its buffers, and how far each is filled.
//!
//! The CPU keeps those counts for as long as it can know them. After a counter buffer or a geometry
//! shader has had a say, they are in a ledger on the device, and the CPU keeps only their bounds.

use super::batch::Lease;
use super::{Batch, GpuRange, Lowering};
use crate::Result;
use crate::ir::FeedbackRanges;
use crate::object::BufferRange;
use crate::shader::FEEDBACK_BUFFERS;
use std::ops::RangeInclusive;
use std::rc::Rc;

/// The start of a ledger, which `capture.wgsl` explains.
#[repr(C)]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Ledger {
    pub words_before: [u32; FEEDBACK_BUFFERS],
    pub bytes_after: [u32; FEEDBACK_BUFFERS],
    pub fitting: u32,
    pub all: u32,
}

#[derive(Default)]
pub struct Feedback {
    pub buffers: FeedbackRanges,
    /// The fewest and the most bytes that each may hold.
    filled: [[u64; 2]; FEEDBACK_BUFFERS],
    ledger: Option<Rc<Lease>>,
}

/// Where a ledger has the bytes that so many buffers hold, from `first` on.
fn counters_in(ledger: &Lease, first: usize, buffers: usize) -> GpuRange {
    let offset = std::mem::offset_of!(Ledger, bytes_after) + 4 * first;
    GpuRange { offset: offset as u64, size: 4 * buffers as u64, ..ledger.range.clone() }
}

impl Feedback {
    /// The bytes that each buffer holds, unless only the device knows them.
    pub fn filled(&self) -> Option<[u64; FEEDBACK_BUFFERS]> {
        self.ledger.is_none().then(|| self.filled.map(|[least, _]| least))
    }

    /// Counts some more `bytes` as filled, and returns all that they may lie in.
    pub fn fill(&mut self, binding: usize, bytes: RangeInclusive<u64>) -> Option<BufferRange> {
        let (buffer, [least, most]) = (self.buffers[binding].as_ref()?, &mut self.filled[binding]);
        let (start, end) = (*least, (*most + bytes.end()).min(buffer.size & !3));
        (*least, *most) = (*least + bytes.start(), end.max(*most));
        (start < end).then(|| buffer.slice(start, end - start))
    }

    /// Moves the counts to the device, into a ledger of at least `size` bytes.
    pub fn ledger(&mut self, batch: &mut Batch, size: u64) -> Result<Rc<Lease>> {
        let from = match &self.ledger {
            Some(ledger) if ledger.range.size >= size => return Ok(ledger.clone()),
            Some(ledger) => counters_in(ledger, 0, FEEDBACK_BUFFERS),
            None => batch.constants(bytemuck::bytes_of(&self.filled.map(|[it, _]| it as u32)))?,
        };
        let ledger = Rc::new(batch.lease(size)?);
        batch.copy(&from, &counters_in(&ledger, 0, FEEDBACK_BUFFERS));
        Ok(self.ledger.insert(ledger).clone())
    }
}

impl Lowering {
    pub(super) fn begin_feedback(
        &mut self,
        buffers: &FeedbackRanges,
        counters: &FeedbackRanges,
    ) -> Result<()> {
        let mut feedback = Feedback { buffers: buffers.clone(), ..Default::default() };
        let mut on_device = Vec::new();
        for (binding, counter) in counters.iter().enumerate() {
            let Some(counter) = counter else { continue };
            feedback.filled[binding] = match counter.peek() {
                Some(words) => [u64::from(words[0] & !3); 2],
                None => {
                    on_device.push((binding, self.batch.read(counter)?));
                    [0, u32::MAX.into()]
                }
            };
        }
        for (binding, counter) in on_device {
            let ledger = feedback.ledger(&mut self.batch, size_of::<Ledger>() as u64)?;
            self.batch.copy(&counter, &counters_in(&ledger, binding, 1));
        }
        self.active.feedback = feedback;
        Ok(())
    }

    pub(super) fn end_feedback(&mut self, counters: &FeedbackRanges) -> Result<()> {
        let Feedback { filled, ledger, .. } = std::mem::take(&mut self.active.feedback);
        for (binding, counter) in counters.iter().enumerate() {
            let Some(counter) = counter else { continue };
            let from = match &ledger {
                Some(ledger) => counters_in(ledger, binding, 1),
                None => self.batch.constants(&(filled[binding][0] as u32).to_ne_bytes())?,
            };
            let to = self.batch.write(counter)?;
            self.batch.copy(&from, &to);
        }
        Ok(())
    }
}
