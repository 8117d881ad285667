//! Buffers, which are only windows onto memory.

use super::address_space::{Address, AddressSpace};
use super::{Claim, Memory};
use crate::{Error, Result};
use std::sync::{Arc, OnceLock};

/// What the start and the memory size of every buffer are multiples of.
pub const BUFFER_ALIGNMENT: u64 = 256;

#[derive(Debug)]
pub struct Buffer {
    pub size: u64,
    binding: OnceLock<Claim>,
    address: OnceLock<Address>,
}

/// Bytes of a memory object.
#[derive(Clone, Debug)]
pub struct BufferRange {
    pub memory: Arc<Memory>,
    /// From the start of the memory.
    pub offset: u64,
    pub size: u64,
}

impl Buffer {
    pub fn new(size: u64) -> Self {
        Self { size, binding: OnceLock::new(), address: OnceLock::new() }
    }

    pub fn bind(&self, memory: Arc<Memory>, offset: u64) -> Result<()> {
        let claim =
            memory.claim(offset..offset.saturating_add(self.size).min(memory.size).max(offset))?;
        self.binding.set(claim).map_err(|_| Error::invalid("a buffer is bound twice"))
    }

    pub fn device_address(&self, space: &Arc<AddressSpace>) -> Result<u64> {
        let whole = self.range(0, self.size)?;
        Ok(self.address.get_or_init(|| space.add(whole)).value())
    }

    /// The range at `offset`, cut off at the buffer's end, as `VK_WHOLE_SIZE` is.
    pub fn range(&self, offset: u64, size: u64) -> Result<BufferRange> {
        self.borrow_range(offset, size).map(Into::into)
    }

    #[inline]
    pub fn borrow_range(&self, offset: u64, size: u64) -> Result<BufferRef<'_>> {
        let Claim { memory, bytes } =
            self.binding.get().ok_or_else(|| Error::invalid("a buffer has no memory bound"))?;
        let offset = offset.min(self.size);
        Ok(BufferRef { memory, offset: bytes.start + offset, size: size.min(self.size - offset) })
    }
}

/// A [`BufferRange`] that does not keep its memory alive.
#[derive(Clone, Copy)]
pub struct BufferRef<'a> {
    pub memory: &'a Arc<Memory>,
    pub offset: u64,
    pub size: u64,
}

impl From<BufferRef<'_>> for BufferRange {
    fn from(BufferRef { memory, offset, size }: BufferRef<'_>) -> Self {
        Self { memory: memory.clone(), offset, size }
    }
}

impl BufferRange {
    pub fn end(&self) -> u64 {
        self.offset + self.size
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.memory.id == other.memory.id && self.offset < other.end() && other.offset < self.end()
    }

    /// The part at `offset`, cut off at this range's end.
    pub fn slice(&self, offset: u64, size: u64) -> Self {
        let offset = offset.min(self.size);
        Self {
            memory: self.memory.clone(),
            offset: self.offset + offset,
            size: size.min(self.size - offset),
        }
    }
}

impl BufferRange {
    /// Its words, if they can be had [without asking the device](Memory::peek).
    pub fn peek(&self) -> Option<Vec<u32>> {
        self.memory.peek(self.offset..self.end())
    }
}
