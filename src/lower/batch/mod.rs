//! One wgpu submission in the making.
//!
//! Whatever is encoded here while a render pass is being gathered runs *before* that pass, because
//! a pass is only encoded when it ends.

mod coherence;
mod constants;
mod device_writes;
mod diverted;
mod encoders;
mod flight;
mod helper_caches;
mod indexed_read;
mod lease;
mod ranges;
mod scratch;
mod shadows;

pub use constants::ConstantsMark;
pub use diverted::Diverted;
pub use flight::Flight;
pub use helper_caches::HelperCache;
pub use indexed_read::{Elements, IndexedRead};
pub use lease::Lease;
pub use shadows::Shadow;

use crate::Result;
use crate::change_log::ChangeLog;
use crate::host::{DispatchEncoder, Gpu};
use crate::object::{BufferRange, ImageIdentity, MIRROR_BLOCK, Memory};
use coherence::Coherence;
use constants::Constants;
use encoders::Encoders;
use flight::{Completion, Download, Receiver, Staging};
use helper_caches::HelperCaches;
use lease::Leases;
use ranges::Ranges;
use scratch::Scratch;
use shadows::Shadows;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The temporary memory at which a batch should be submitted, so that the next can reuse it.
const MAX_TEMPORARY_BYTES: u64 = 64 << 20;

/// The descriptors in new bind groups at which a batch should be submitted. Twice as many can be
/// in flight.
const MAX_NEW_DESCRIPTORS: u64 = 1 << 16;

/// Bytes of a wgpu buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GpuRange {
    pub buffer: wgpu::Buffer,
    pub offset: u64,
    pub size: u64,
}

impl GpuRange {
    /// The device's side of `range`. The batch must still be told what it reads or writes there.
    pub fn of(range: &BufferRange) -> Result<Self> {
        let &BufferRange { ref memory, offset, size } = range;
        if offset.checked_add(size).is_none_or(|end| end > memory.size + MIRROR_BLOCK) {
            return Err(crate::Error::invalid(format!("{range:?} lies outside its memory")));
        }
        let (buffer, offset) = memory.locate(offset..offset + size)?;
        Ok(Self { buffer, offset, size })
    }

    /// `bytes` of buffers that follow each other, all but the last as long as the first.
    pub fn across(chunks: &[wgpu::Buffer], bytes: Range<u64>) -> impl Iterator<Item = Self> {
        let step = chunks[0].size();
        (bytes.start / step..bytes.end.div_ceil(step)).map(move |chunk| {
            let (start, end) = (bytes.start.max(chunk * step), bytes.end.min((chunk + 1) * step));
            Self { buffer: chunks[chunk as usize].clone(), offset: start % step, size: end - start }
        })
    }

    /// The range as a binding, rounded up to whole words.
    pub fn binding(&self) -> wgpu::BindingResource<'_> {
        wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &self.buffer,
            offset: self.offset,
            size: wgpu::BufferSize::new(self.size.max(1).next_multiple_of(4)),
        })
    }
}

/// As a [`GpuRange`], but cloned without the atomic counts of a wgpu handle.
#[derive(Clone, PartialEq)]
pub struct GpuSlice {
    pub buffer: Rc<wgpu::Buffer>,
    pub offset: u64,
    pub size: u64,
}

impl From<GpuRange> for GpuSlice {
    fn from(GpuRange { buffer, offset, size }: GpuRange) -> Self {
        Self { buffer: Rc::new(buffer), offset, size }
    }
}

/// The encoder, and the buffers that its commands use. It lives as long as the queue does.
pub struct Batch {
    pub gpu: Arc<Gpu>,
    pub helper_caches: HelperCaches,
    /// Moves on whenever the memory under a linear image may have changed, so that it is read again.
    pub linear_epoch: u64,
    /// The images that were written, or that gained a replica.
    pub image_changes: ChangeLog<ImageIdentity>,
    serial: u64,
    encoders: Encoders,
    new_descriptors: u64,
    descriptors_in_flight: Arc<AtomicU64>,
    coherence: Coherence,
    scratch: Scratch,
    shadows: Shadows,
    diverted: Diverted,
    leases: Leases,
    constants: Constants,
    staging: Arc<Staging>,
    completions: Vec<Completion>,
    after_submit: Vec<Box<dyn FnOnce()>>,
    is_short_of_memory: bool,
}

impl Batch {
    pub fn new(gpu: Arc<Gpu>) -> Self {
        Self {
            gpu,
            helper_caches: HelperCaches::default(),
            linear_epoch: 0,
            image_changes: ChangeLog::default(),
            serial: 1,
            encoders: Encoders::default(),
            new_descriptors: 0,
            descriptors_in_flight: Arc::default(),
            coherence: Coherence::default(),
            scratch: Scratch::default(),
            shadows: Shadows::default(),
            diverted: Diverted::default(),
            leases: Leases::default(),
            constants: Constants::default(),
            staging: Arc::default(),
            completions: Vec::new(),
            after_submit: Vec::new(),
            is_short_of_memory: false,
        }
    }

    /// Counts submissions from 1. When it changes, the application may have written mapped memory,
    /// scratch buffers and constants are gone, and memory in use must be declared again.
    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// For commands outside passes.
    pub fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.encoders.current(&self.gpu.device)
    }

    /// For beginning one pass.
    pub fn pass_encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.encoders.for_pass(&self.gpu.device)
    }

    /// Copies `from` to the start of `to`, which lies in another buffer. Both are whole words.
    pub fn copy(&mut self, from: &GpuRange, to: &GpuRange) {
        let GpuRange { buffer, offset, size } = from;
        self.encoder().copy_buffer_to_buffer(buffer, *offset, &to.buffer, to.offset, *size);
    }

    /// Has wgpu put a barrier between two commands of one command buffer.
    pub fn force_barrier(&mut self) -> Result<()> {
        let word = self.scratch(4)?;
        for _ in 0..2 {
            self.encoder().clear_buffer(&word.buffer, word.offset, Some(word.size));
        }
        self.release(word);
        Ok(())
    }

    /// A pass that consecutive dispatches share. wgpu orders them as it would separate passes.
    pub fn compute_pass(&mut self) -> &mut DispatchEncoder {
        self.encoders.compute_pass(&self.gpu.device)
    }

    /// Changes whenever [`Self::compute_pass`] is taken, and is `None` while that is not open.
    pub fn compute_pass_id(&self) -> Option<u64> {
        self.encoders.compute_pass_id()
    }

    /// Notes a new bind group, which the host keeps at least until this batch has run.
    pub fn add_descriptors(&mut self, count: u64) {
        self.new_descriptors += count;
    }

    /// The device's side of `range`, which this batch will read.
    ///
    /// The wgpu buffer has every usage. Offsets keep their value modulo 256 and its size is a
    /// multiple of that, so rounding a range up is safe.
    pub fn read(&mut self, range: &BufferRange) -> Result<GpuRange> {
        let located = GpuRange::of(range)?;
        self.coherence.read(range);
        Ok(located)
    }

    /// Notes that this batch will read `range`, which lies in one that [`GpuRange::of`] accepted.
    pub fn will_read(&mut self, range: &BufferRange) {
        self.coherence.read(range);
    }

    /// As [`Self::will_read`], at no cost unless the memory is mirrored.
    #[inline(always)]
    pub fn will_read_bytes(&mut self, memory: &Arc<Memory>, bytes: Range<u64>) {
        if memory.is_mirrored() {
            let (offset, size) = (bytes.start, bytes.end - bytes.start);
            self.will_read(&BufferRange { memory: memory.clone(), offset, size });
        }
    }

    /// Notes that this batch will read the vertices that some indices name.
    pub fn will_read_indexed(&mut self, read: IndexedRead) {
        self.coherence.read_indexed(read);
    }

    /// The device's side of `range`, which this batch may read and write.
    pub fn write(&mut self, range: &BufferRange) -> Result<GpuRange> {
        if range.memory.images.any_linear() {
            self.linear_epoch += 1;
        }
        let located = GpuRange::of(range)?;
        if let Some(copy) = self.diverted.find(&located) {
            return Ok(copy);
        }
        range.memory.note_device_write(range.offset..range.end());
        self.coherence.write(range);
        self.shadows.outdate(range);
        Ok(located)
    }

    /// A buffer of its own with every usage and stale contents, at offset 0, until the batch is
    /// submitted or the buffer is released. The same requests get the same buffers in each batch,
    /// so bind groups on them stay cached.
    pub fn scratch(&mut self, size: u64) -> Result<GpuRange> {
        Ok(GpuRange { buffer: self.scratch.take(&self.gpu, size, self.serial)?, offset: 0, size })
    }

    /// Lets commands that are encoded from now on use a scratch buffer again.
    pub fn release(&mut self, scratch: GpuRange) {
        self.scratch.release(scratch.buffer);
    }

    /// A buffer of at least `size` bytes that later batches can still use.
    pub fn lease(&mut self, size: u64) -> Result<Lease> {
        self.leases.take(&self.gpu, size)
    }

    /// A read-only copy of `bytes`, at a multiple of 256, with room for the binding of the
    /// driver's uniforms after its start. Many share one buffer, which suits dynamic offsets.
    pub fn constants(&mut self, bytes: &[u8]) -> Result<GpuRange> {
        let GpuSlice { buffer, offset, size } = self.constant_slice(bytes)?;
        Ok(GpuRange { buffer: wgpu::Buffer::clone(&buffer), offset, size })
    }

    /// As [`Self::constants`], at less cost.
    pub fn constant_slice(&mut self, bytes: &[u8]) -> Result<GpuSlice> {
        self.constants.push(&self.gpu, bytes, self.serial)
    }

    /// Adds `bytes` to the end of `last`, unless other constants have come since.
    #[inline(always)]
    pub fn extend_constants(&mut self, last: &mut GpuSlice, bytes: &[u8]) -> bool {
        self.constants.extend(last, bytes)
    }

    /// As [`Self::constant_slice`], for bytes that the device will change before it reads them.
    pub fn variable_slice(&mut self, bytes: &[u8]) -> Result<GpuSlice> {
        self.constant_slice(bytes).inspect(|_| self.constants.expect_overwrite())
    }

    /// Where the next constants will lie, with room in one buffer for so many `bytes` of them.
    pub fn constants_mark(&mut self, bytes: u64) -> Result<ConstantsMark> {
        self.constants.mark(&self.gpu, bytes, self.serial)
    }

    /// Where those since `mark` start, and their bytes, if they all lie in one buffer.
    pub fn constants_since(&self, mark: ConstantsMark) -> Option<(u64, &[u8])> {
        self.constants.since(mark)
    }

    /// A buffer to copy `size` bytes into, at offset 0. `receive` gets them once the batch has run.
    ///
    /// Like every callback it is dropped without a call if the device is lost.
    pub fn download(
        &mut self,
        size: u64,
        receive: impl FnOnce(&[u8]) + Send + 'static,
    ) -> Result<wgpu::Buffer> {
        self.download_with_sequel(size, Download::receiver(receive))
    }

    fn download_with_sequel(&mut self, size: u64, receive: Receiver) -> Result<wgpu::Buffer> {
        let buffer = self.staging.take(&self.gpu, size)?;
        let handle = buffer.handle();
        self.completions.push(Completion::Download(Download { buffer, size, receive }));
        Ok(handle)
    }

    /// Calls `callback` once the batch has run and its writes to mapped memory can be seen.
    /// Callbacks and downloads come in the order in which they were asked for.
    pub fn on_completion(&mut self, callback: impl FnOnce() + Send + 'static) {
        self.completions.push(Completion::Call(Box::new(callback)));
    }

    /// Calls `callback` as soon as the host has been given the batch.
    pub fn after_submit(&mut self, callback: impl FnOnce() + 'static) {
        self.after_submit.push(Box::new(callback));
    }

    /// Makes everything that is only kept for speed go once this batch is submitted.
    pub fn release_caches(&mut self) {
        self.is_short_of_memory = true;
    }

    /// Drops the pools if [`Self::release_caches`] was called, and says whether it was. The batch
    /// must be empty.
    pub(super) fn take_release(&mut self) -> bool {
        if self.is_short_of_memory {
            self.scratch = Scratch::default();
            self.leases = Leases::default();
            self.staging = Arc::default();
            self.helper_caches = HelperCaches::default();
        }
        std::mem::take(&mut self.is_short_of_memory)
    }

    /// Whether the batch holds so much temporary memory that it should be submitted now.
    pub fn is_full(&self) -> bool {
        self.scratch.bytes_taken() + self.constants.bytes_taken() > MAX_TEMPORARY_BYTES
            || self.new_descriptors > MAX_NEW_DESCRIPTORS
            || self.may_lack_staging()
    }

    /// Whether earlier batches should land, and give back what they hold, before this one goes.
    pub fn should_go_alone(&self) -> bool {
        self.descriptors_in_flight.load(Ordering::Relaxed) > 2 * MAX_NEW_DESCRIPTORS
            || self.may_lack_staging()
    }

    /// Whether this batch's staging buffers could take over half of what the host has left, so
    /// that it should grow no more.
    fn may_lack_staging(&self) -> bool {
        let (needed, heaps) = (self.coherence.max_staging(), self.gpu.abilities.heaps.as_ref());
        needed > 0 && heaps.is_some_and(|heaps| heaps.held()[1] + 2 * needed > heaps.sizes()[1])
    }

    /// Queues what the application wrote to the mapped memory that this batch uses. If this
    /// returns false, it must be called again after every earlier batch has landed.
    pub fn upload(&mut self) -> bool {
        self.coherence.upload(&self.gpu.queue)
    }

    /// Hands the batch to the host, after [`Self::upload`], and starts the next one.
    pub fn submit(&mut self) -> Result<Flight> {
        let later = std::mem::take(&mut self.completions);
        std::mem::take(&mut self.coherence).publish_writes(self)?;
        self.completions.extend(later);
        self.constants.flush(&self.gpu.queue, self.serial);
        self.shadows = Shadows::default();
        self.scratch.reset(self.serial);
        self.leases.trim();
        self.helper_caches.trim();
        self.linear_epoch += 1;
        self.serial += 1;

        if let count @ 1.. = std::mem::take(&mut self.new_descriptors) {
            let in_flight = self.descriptors_in_flight.clone();
            in_flight.fetch_add(count, Ordering::Relaxed);
            self.on_completion(move || _ = in_flight.fetch_sub(count, Ordering::Relaxed));
        }
        let completions = std::mem::take(&mut self.completions);
        let flight =
            Flight::launch(&self.gpu, self.encoders.take(), completions, self.staging.clone())?;
        self.after_submit.drain(..).for_each(|callback| callback());
        Ok(flight)
    }
}

/// Rounds a pooled buffer's size up, by little enough not to matter and so that few sizes occur.
fn size_class(gpu: &Gpu, size: u64) -> u64 {
    let limit = gpu.abilities.limits.max_buffer_size;
    if size >= limit {
        return size;
    }
    let power = size.max(256).next_power_of_two();
    let step = if power <= 1 << 20 { power } else { power / 8 };
    size.max(1).next_multiple_of(step).min(limit)
}

/// How many submissions a pooled buffer survives without being used.
const MAX_IDLE_SUBMISSIONS: u64 = 64;
