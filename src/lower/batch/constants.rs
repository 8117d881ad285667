//! Small read-only data, gathered on the CPU and uploaded once for each batch.
//!
//! An upload runs after all earlier submissions, so every batch fills the same buffers again.

use super::{GpuSlice, MAX_IDLE_SUBMISSIONS, size_class};
use crate::Result;
use crate::host::{EVERY_BUFFER_USAGE, Gpu, Owned};
use crate::shader::entry::Uniforms;
use std::rc::Rc;

const CHUNK_SIZE: u64 = 1 << 20;
const ALIGNMENT: usize = 256;

/// How much of the buffer follows the start of any constant, so that one binding size fits all.
const WINDOW: usize = Uniforms::BINDING_SIZE;

#[derive(Default)]
pub struct Constants {
    chunks: Vec<Chunk>,
    /// The chunk that is being filled.
    current: usize,
    bytes_taken: u64,
}

struct Chunk {
    buffer: Rc<wgpu::Buffer>,
    _owner: Owned<wgpu::Buffer>,
    size: u64,
    bytes: Vec<u8>,
    /// What the buffer starts with. A steady frame often needs no upload at all.
    uploaded: Vec<u8>,
    is_overwritten: bool,
    last_use: u64,
}

impl Chunk {
    /// Pads it to where the next constants may start, and returns that.
    #[inline]
    fn align(&mut self) -> usize {
        self.bytes.resize(self.bytes.len().next_multiple_of(ALIGNMENT), 0);
        self.bytes.len()
    }
}

#[derive(Clone, Copy)]
pub struct ConstantsMark {
    chunk: usize,
    offset: usize,
}

impl Constants {
    /// So many `bytes` will fit one buffer after it.
    pub fn mark(&mut self, gpu: &Gpu, bytes: u64, serial: u64) -> Result<ConstantsMark> {
        self.make_room(gpu, bytes + WINDOW as u64, serial)?;
        Ok(ConstantsMark { chunk: self.current, offset: self.chunks[self.current].align() })
    }

    pub fn since(&self, ConstantsMark { chunk, offset }: ConstantsMark) -> Option<(u64, &[u8])> {
        let chunk = self.chunks.get(chunk).filter(|_| chunk == self.current)?;
        Some((offset as u64, chunk.bytes.get(offset..)?))
    }

    /// Says that the device will change what was pushed last.
    pub fn expect_overwrite(&mut self) {
        self.chunks[self.current].is_overwritten = true;
    }

    #[inline]
    fn make_room(&mut self, gpu: &Gpu, room: u64, serial: u64) -> Result<()> {
        let is_too_full =
            |it: &Chunk| it.bytes.len().next_multiple_of(ALIGNMENT) as u64 + room > it.size;
        while self.chunks.get(self.current).is_some_and(is_too_full) {
            self.current += 1;
        }
        if self.current == self.chunks.len() {
            let size = size_class(gpu, room.max(CHUNK_SIZE));
            let owner = gpu.buffer("constants", size, EVERY_BUFFER_USAGE)?;
            let (buffer, (bytes, uploaded)) = (Rc::new(owner.handle()), Default::default());
            self.chunks.push(Chunk {
                buffer,
                _owner: owner,
                size,
                bytes,
                uploaded,
                is_overwritten: false,
                last_use: serial,
            });
        }
        self.chunks[self.current].last_use = serial;
        Ok(())
    }

    pub fn push(&mut self, gpu: &Gpu, bytes: &[u8], serial: u64) -> Result<GpuSlice> {
        let padded = bytes.len().max(1).next_multiple_of(ALIGNMENT);
        self.make_room(gpu, padded.max(WINDOW) as u64, serial)?;
        let chunk = &mut self.chunks[self.current];
        let offset = chunk.align();
        chunk.bytes.extend_from_slice(bytes);
        // Uploads are whole words, and no two constants start in one place.
        chunk.bytes.resize(offset + bytes.len().max(1).next_multiple_of(4), 0);
        self.bytes_taken += padded as u64;
        let (offset, size) = (offset as u64, bytes.len() as u64);
        Ok(GpuSlice { buffer: chunk.buffer.clone(), offset, size })
    }

    /// Adds whole words to the end of `last`, if it is the last and then still fits its window.
    #[inline(always)]
    pub fn extend(&mut self, last: &mut GpuSlice, bytes: &[u8]) -> bool {
        let (chunk, added) = (&mut self.chunks[self.current], bytes.len() as u64);
        let can = Rc::ptr_eq(&chunk.buffer, &last.buffer)
            && last.offset + last.size == chunk.bytes.len() as u64
            && last.size + added <= WINDOW as u64;
        if can {
            chunk.bytes.extend_from_slice(bytes);
            last.size += added;
            self.bytes_taken += added;
        }
        can
    }

    pub fn bytes_taken(&self) -> u64 {
        self.bytes_taken
    }

    /// Queues the constants of batch `serial` ahead of its submission.
    pub fn flush(&mut self, queue: &wgpu::Queue, serial: u64) {
        for chunk in self.chunks.iter_mut().filter(|chunk| !chunk.bytes.is_empty()) {
            if !chunk.uploaded.starts_with(&chunk.bytes) {
                queue.write_buffer(&chunk.buffer, 0, &chunk.bytes);
                std::mem::swap(&mut chunk.bytes, &mut chunk.uploaded);
            }
            chunk.bytes.clear();
            if std::mem::take(&mut chunk.is_overwritten) {
                chunk.uploaded.clear();
            }
        }
        self.chunks.retain(|chunk| serial - chunk.last_use <= MAX_IDLE_SUBMISSIONS);
        self.current = 0;
        self.bytes_taken = 0;
    }
}
