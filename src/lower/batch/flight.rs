//! A batch between its submission and the moment when the application may see its effects.

use super::size_class;
use crate::host::{Gpu, Owned};
use crate::{Error, Result};
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use wgpu::BufferUsages as Usages;

/// How many idle staging buffers are kept.
const MAX_STAGING_BUFFERS: usize = 64;
/// And how many bytes of them besides the newest, which is enough for the largest workspace.
const MAX_STAGING_BYTES: u64 = 96 << 20;

pub type Receiver = Box<dyn FnOnce(&[u8]) -> Option<Sequel> + Send>;

pub struct Download {
    pub buffer: Owned<wgpu::Buffer>,
    pub size: u64,
    pub receive: Receiver,
}

impl Download {
    pub fn receiver(receive: impl FnOnce(&[u8]) + Send + 'static) -> Receiver {
        Box::new(|bytes| {
            receive(bytes);
            None
        })
    }
}

/// More that has to be read back before the completions go on.
pub struct Sequel {
    /// A [workspace](Staging::take_workspace), which is then given back.
    pub source: Owned<wgpu::Buffer>,
    pub range: Range<u64>,
    pub receive: Receiver,
}

impl Sequel {
    async fn fetch(self, gpu: &Gpu, staging: &Arc<Staging>) -> Result<()> {
        let Self { source, range: Range { start, end }, receive } = self;
        let (size, buffer) = (end - start, staging.take(gpu, end - start)?);
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(&source, start, &buffer, 0, size);
        let download = Completion::Download(Download { buffer, size, receive });
        let flight = Flight::launch(gpu, vec![encoder], vec![download], staging.clone())?;
        gpu.counters.waits.fetch_add(1, Ordering::Relaxed);
        Box::pin(flight.land(gpu)).await.map(|()| staging.give_back(source))
    }
}

/// Something to do once a batch has run.
pub enum Completion {
    Call(Box<dyn FnOnce() + Send>),
    Download(Download),
}

/// A submitted batch.
pub struct Flight {
    submission: Option<u64>,
    /// How many of wgpu's callbacks are still to come.
    outstanding: Arc<AtomicUsize>,
    completions: Vec<Completion>,
    staging: Arc<Staging>,
}

impl Flight {
    pub(super) fn launch(
        gpu: &Gpu,
        encoders: Vec<wgpu::CommandEncoder>,
        completions: Vec<Completion>,
        staging: Arc<Staging>,
    ) -> Result<Self> {
        let outstanding = Arc::new(AtomicUsize::new(0));
        let expect_callback = || {
            outstanding.fetch_add(1, Ordering::Relaxed);
            let (outstanding, progress) = (outstanding.clone(), gpu.progress.clone());
            move |result: Result<(), wgpu::BufferAsyncError>| {
                if let Err(error) = result {
                    progress.lose(&format!("reading back from the host failed: {error}"));
                }
                outstanding.fetch_sub(1, Ordering::Release);
                progress.notify();
            }
        };
        let downloads = completions.iter().filter_map(|completion| match completion {
            Completion::Download(Download { buffer, size, .. }) => {
                Some((buffer, mapped_range(*size)))
            }
            Completion::Call(_) => None,
        });
        let mut submission = None;
        gpu.progress.check()?;
        if !encoders.is_empty() || downloads.clone().next().is_some() {
            if encoders.is_empty() {
                submission = gpu.submit(None)?;
            }
            for encoder in encoders {
                submission = gpu.submit(Some(encoder.finish()))?;
            }
            // Where there is an index, waiting for it is enough. wgpu might also give the callback to a
            // later submission, of its own or of the presenter's, which nothing would wait for.
            if submission.is_none() {
                let done = expect_callback();
                gpu.queue.on_submitted_work_done(move || done(Ok(())));
            }
            for (buffer, range) in downloads {
                buffer.map_async(wgpu::MapMode::Read, range, expect_callback());
            }
        }
        Ok(Self { submission, outstanding, completions, staging })
    }

    /// Waits for the host, then runs the completions. Flights must land in order.
    pub async fn land(self, gpu: &Gpu) -> Result<()> {
        if let Some(submission) = self.submission {
            gpu.await_submission(submission)?;
        }
        #[cfg(target_family = "wasm")]
        let _polling = crate::host::Polling::start(gpu);
        gpu.progress.until(|| self.outstanding.load(Ordering::Acquire) == 0).await?;
        for completion in self.completions {
            match completion {
                Completion::Call(callback) => callback(),
                Completion::Download(Download { buffer, size, receive }) => {
                    let bytes = buffer.get_mapped_range(mapped_range(size));
                    let bytes = bytes.map_err(|error| Error::device_lost(error.to_string()))?;
                    let sequel = receive(&bytes[..size as usize]);
                    drop(bytes);
                    buffer.unmap();
                    self.staging.give_back(buffer);
                    if let Some(sequel) = sequel {
                        sequel.fetch(gpu, &self.staging).await?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn mapped_range(size: u64) -> Range<u64> {
    0..size.max(1).next_multiple_of(wgpu::MAP_ALIGNMENT)
}

/// Idle buffers for reading back, oldest first.
#[derive(Default)]
pub struct Staging(Mutex<VecDeque<Owned<wgpu::Buffer>>>);

impl Staging {
    pub fn take(&self, gpu: &Gpu, size: u64) -> Result<Owned<wgpu::Buffer>> {
        self.take_for(gpu, size, Usages::MAP_READ | Usages::COPY_DST)
    }

    /// A buffer for kernels that, unlike scratch, no later batch takes before this one has landed.
    pub fn take_workspace(&self, gpu: &Gpu, size: u64) -> Result<Owned<wgpu::Buffer>> {
        self.take_for(gpu, size, Usages::STORAGE | Usages::COPY_SRC | Usages::COPY_DST)
    }

    fn take_for(&self, gpu: &Gpu, size: u64, usage: Usages) -> Result<Owned<wgpu::Buffer>> {
        let size = size_class(gpu, size);
        let mut idle = self.0.lock();
        let found = idle.iter().rposition(|it| it.size() == size && it.usage().contains(usage));
        let found = found.and_then(|index| idle.remove(index));
        drop(idle);
        found.map_or_else(|| gpu.buffer("read-back", size, usage), Ok)
    }

    pub fn give_back(&self, buffer: Owned<wgpu::Buffer>) {
        let mut idle = self.0.lock();
        let mut others: u64 = idle.iter().map(|buffer| buffer.size()).sum();
        while idle.len() >= MAX_STAGING_BUFFERS || others > MAX_STAGING_BYTES {
            others -= idle.pop_front().map_or(0, |oldest| oldest.size());
        }
        idle.push_back(buffer);
    }
}
