//! Handing batches to the host, and stopping for what only the device knows.

use super::{Flight, GpuRange, Lowering};
use crate::object::BufferRange;
use crate::{Error, Result};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// How far lowering runs ahead of the host, which bounds the memory that flights hold.
const MAX_IN_FLIGHT: u64 = 16;

/// The batches that the host has been given and that have not landed. The queue lands them.
pub trait Flights {
    fn count(&self) -> u64;
    fn add(&self, flight: Flight);
}

impl Lowering {
    /// Hands the batch to the host. A pass that is being gathered must have been flushed.
    pub async fn submit(&mut self) -> Result<()> {
        self.active.queries.finish(&mut self.batch)?;
        let others = if self.batch.should_go_alone() { 0 } else { MAX_IN_FLIGHT - 1 };
        self.wait_for_flights(others).await?;
        while !self.batch.upload() {
            self.wait_for_device().await?;
        }
        self.flights.add(self.batch.submit()?);
        self.trim();
        Ok(())
    }

    /// Waits until at most `remaining` batches are in flight.
    async fn wait_for_flights(&self, remaining: u64) -> Result<()> {
        self.batch.gpu.progress.until(|| self.flights.count() <= remaining).await
    }

    /// Waits until every batch has landed.
    pub async fn wait_for_device(&self) -> Result<()> {
        self.batch.gpu.counters.waits.fetch_add(1, Ordering::Relaxed);
        self.wait_for_flights(0).await
    }

    /// [`Self::read_back`] for whole words of the application's memory.
    pub async fn read_words(&mut self, range: &BufferRange) -> Result<Vec<u32>> {
        if let Some(words) = range.peek() {
            return Ok(words);
        }
        let range = self.batch.read(range)?;
        self.read_back(&[range]).await
    }

    /// Submits the batch, and returns the words that it leaves in `ranges`, one after another.
    pub async fn read_back(&mut self, ranges: &[GpuRange]) -> Result<Vec<u32>> {
        let received = Arc::new(Mutex::new(None));
        let receiver = received.clone();
        let size = ranges.iter().map(|range| range.size).sum();
        let staging = self.batch.download(size, move |bytes| {
            *receiver.lock() = Some(bytemuck::pod_collect_to_vec(bytes));
        })?;
        let mut at = 0;
        for GpuRange { buffer, offset, size } in ranges {
            self.batch.encoder().copy_buffer_to_buffer(buffer, *offset, &staging, at, *size);
            at += size;
        }
        self.submit().await?;
        self.wait_for_device().await?;
        received.lock().take().ok_or_else(|| Error::device_lost("a read-back never arrived"))
    }
}
