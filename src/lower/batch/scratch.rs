//! The pool of temporary device buffers.
//!
//! The host runs commands in order, so a buffer can be handed out again as soon as its last use
//! has been encoded, without waiting for that to run.

use super::{MAX_IDLE_SUBMISSIONS, MAX_TEMPORARY_BYTES, size_class};
use crate::Result;
use crate::host::{EVERY_BUFFER_USAGE, Gpu, Owned};
use rustc_hash::{FxHashMap, FxHashSet};

/// Above this, only the buffers of the latest batch are kept.
const MAX_POOL_BYTES: u64 = 4 * MAX_TEMPORARY_BYTES;

#[derive(Default)]
pub struct Scratch {
    /// By buffer size.
    classes: FxHashMap<u64, Class>,
    /// The buffers that are handed out and not released.
    lent: FxHashSet<wgpu::Buffer>,
    bytes_taken: u64,
}

#[derive(Default)]
struct Class {
    /// Each with the last batch that took it. Every batch takes them in this order.
    buffers: Vec<(Owned<wgpu::Buffer>, u64)>,
    taken: usize,
    released: Vec<wgpu::Buffer>,
}

impl Scratch {
    pub fn take(&mut self, gpu: &Gpu, size: u64, serial: u64) -> Result<wgpu::Buffer> {
        let size = size_class(gpu, size);
        let class = self.classes.entry(size).or_default();
        let buffer = match class.released.pop() {
            Some(buffer) => buffer,
            None => {
                if class.taken == class.buffers.len() {
                    class.buffers.push((gpu.buffer("scratch", size, EVERY_BUFFER_USAGE)?, serial));
                }
                let (buffer, last_use) = &mut class.buffers[class.taken];
                *last_use = serial;
                class.taken += 1;
                // A small buffer still costs its bookkeeping.
                self.bytes_taken += size.max(4096);
                buffer.handle()
            }
        };
        self.lent.insert(buffer.clone());
        Ok(buffer)
    }

    /// Ignores a buffer that is not on loan.
    pub fn release(&mut self, buffer: wgpu::Buffer) {
        if self.lent.remove(&buffer) {
            self.classes.entry(buffer.size()).or_default().released.push(buffer);
        }
    }

    pub fn bytes_taken(&self) -> u64 {
        self.bytes_taken
    }

    /// Takes every buffer back at the end of batch `serial`, and drops those that lie idle.
    pub fn reset(&mut self, serial: u64) {
        let sizes = self.classes.iter().map(|(size, class)| size * class.buffers.len() as u64);
        let patience = if sizes.sum::<u64>() > MAX_POOL_BYTES { 0 } else { MAX_IDLE_SUBMISSIONS };
        self.classes.retain(|_, class| {
            let fresh = class.buffers.partition_point(|(_, used)| serial - used <= patience);
            class.buffers.truncate(fresh);
            class.released.clear();
            class.taken = 0;
            fresh > 0
        });
        self.lent.clear();
        self.bytes_taken = 0;
    }
}
