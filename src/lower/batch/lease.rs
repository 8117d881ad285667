//! Temporary device buffers that outlast a submission, which scratch buffers do not.

use super::{GpuRange, MAX_IDLE_SUBMISSIONS, MAX_TEMPORARY_BYTES, size_class};
use crate::Result;
use crate::host::{EVERY_BUFFER_USAGE, Gpu, Owned};
use std::cell::RefCell;
use std::rc::Rc;

/// A buffer with stale contents. Drop it once its last use has been encoded.
pub struct Lease {
    /// The whole buffer, so that bind groups on it stay cached.
    pub range: GpuRange,
    buffer: Rc<Owned<wgpu::Buffer>>,
    pool: Rc<RefCell<Vec<Idle>>>,
}

struct Idle {
    buffer: Rc<Owned<wgpu::Buffer>>,
    submissions: u64,
}

#[derive(Default)]
pub struct Leases(Rc<RefCell<Vec<Idle>>>);

impl Leases {
    pub fn take(&self, gpu: &Gpu, size: u64) -> Result<Lease> {
        let (size, mut idle) = (size_class(gpu, size.max(4096)), self.0.borrow_mut());
        let buffer = match idle.iter().rposition(|it| it.buffer.size() == size) {
            Some(at) => idle.remove(at).buffer,
            None => Rc::new(gpu.buffer("records", size, EVERY_BUFFER_USAGE)?),
        };
        let range = GpuRange { buffer: buffer.handle(), offset: 0, size };
        Ok(Lease { range, buffer, pool: self.0.clone() })
    }

    /// Ends a submission, and drops the buffers that have lain idle longest.
    pub fn trim(&self) {
        let mut idle = self.0.borrow_mut();
        let mut bytes: u64 = idle.iter().map(|it| it.buffer.size()).sum();
        idle.retain_mut(|it| {
            it.submissions += 1;
            let stays = it.submissions <= MAX_IDLE_SUBMISSIONS && bytes <= 4 * MAX_TEMPORARY_BYTES;
            bytes -= if stays { 0 } else { it.buffer.size() };
            stays
        });
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.pool.borrow_mut().push(Idle { buffer: self.buffer.clone(), submissions: 0 });
    }
}
