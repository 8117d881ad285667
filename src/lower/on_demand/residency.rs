//! Which blocks of the addressed buffers are bound for one command.

use crate::Result;
use crate::host::Gpu;
use crate::object::{AddressSpace, BufferRange, Memory};
use crate::shader::{ABSENT_BLOCK, ADDRESS_BLOCK_SIZE, WANTED_BLOCK, spread};
use std::sync::Arc;

pub struct Residency {
    /// By number.
    buffers: Vec<Option<BufferRange>>,
    /// As [`crate::shader::BLOCK_MAP`] describes them.
    words: Vec<u32>,
    block_map: BufferRange,
    resident: Vec<BufferRange>,
}

impl Residency {
    /// No block is resident yet.
    pub fn new(gpu: &Arc<Gpu>, space: &AddressSpace) -> Result<Self> {
        let mut buffers = Vec::new();
        for (region, range) in space.within(..) {
            let number = spread(region) as usize;
            buffers.resize(buffers.len().max(number + 1), None);
            buffers[number] = Some(range);
        }
        let mut end = buffers.len() as u32 + 2;
        let mut words = vec![buffers.len() as u32, end];
        for buffer in &buffers {
            end += buffer.as_ref().map_or(0, |it| it.size.div_ceil(ADDRESS_BLOCK_SIZE) as u32);
            words.push(end);
        }
        words.resize(end as usize, ABSENT_BLOCK);
        let block_map = Memory::for_driver(gpu, 4 * u64::from(end))?;
        Ok(Self { buffers, words, block_map, resident: Vec::new() })
    }

    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// Where shaders look for [`Self::words`].
    pub fn block_map(&self) -> &BufferRange {
        &self.block_map
    }

    pub fn address_space(&self) -> AddressSpace {
        AddressSpace::of_blocks(&self.resident, self.block_map.clone())
    }

    /// Makes the blocks resident that shaders have asked for in `map`, and counts them.
    pub fn admit_wanted(&mut self, map: &[u32]) -> usize {
        let before = self.resident.len();
        for (number, buffer) in self.buffers.iter().enumerate() {
            let Some(buffer) = buffer else { continue };
            let positions = self.words[number + 1] as usize..self.words[number + 2] as usize;
            for (block, at) in (0..).zip(positions).filter(|&(_, at)| map[at] == WANTED_BLOCK) {
                self.resident.push(buffer.slice(block * ADDRESS_BLOCK_SIZE, ADDRESS_BLOCK_SIZE));
                self.words[at] = self.resident.len() as u32;
            }
        }
        self.resident.len() - before
    }
}
