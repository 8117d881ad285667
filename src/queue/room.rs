//! The queue's part in allocating and binding memory.

use super::{Queue, Submission, Task, Urgent};
use crate::Result;
use crate::object::Memory;
use ash::vk;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

/// How long an allocation waits for the queue to give memory back.
const PATIENCE: Duration = Duration::from_secs(5);

impl Queue {
    /// Runs `allocate`, and runs it again if there was no room and the queue has let go of its
    /// caches. Those can hold what the application has destroyed, and much scratch memory.
    pub fn with_room<T>(&self, allocate: impl Fn() -> Result<T>) -> Result<T> {
        match allocate() {
            Err(error) if error.code == vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
                self.release_caches().map_err(|_| error)?;
                allocate()
            }
            result => result,
        }
    }

    fn release_caches(&self) -> Result<()> {
        self.run(Box::new(|batch| {
            batch.release_caches();
            Ok(())
        }))?;
        // Caches go after a submission, and wgpu frees what they held when it is next polled.
        self.run(Box::new(|batch| {
            batch.encoder();
            Ok(())
        }))?;
        self.shared.settle(self.shared.submitted.load(Ordering::Acquire), PATIENCE);
        Ok(())
    }

    /// Call this after binding anything to `memory`, which may have to move to a larger host buffer.
    pub fn complete_bind(&self, memory: &Arc<Memory>) -> Result<()> {
        if !memory.has_moves() {
            return Ok(());
        }
        let memory = memory.clone();
        // A submission that is waiting can come to use the new buffer, through its device address.
        self.submit_urgent(Urgent::Task(Box::new(move |batch| {
            memory.encode_moves(batch.encoder());
            Ok(())
        })))
    }

    fn run(&self, task: Task) -> Result<()> {
        self.submit(Submission { task: Some(task), ..Default::default() })
    }
}
