//! Lays a stage's buffers out in pages, when they cannot each have a binding.

use super::windows::{PageWindow, Request, Stretch, Windows, length};
use crate::lower::bindings::Scope;
use crate::lower::{Batch, GpuRange};
use crate::shader::Stage;
use crate::shader::resource::Page;
use crate::{Result, warn_once};
use std::ops::Range;

pub struct Pages {
    pub pages: Vec<Page>,
    pub bindings: Vec<GpuRange>,
    /// Where each request starts, in bytes, and the mask of the pages that it touches.
    pub places: Vec<(u64, u32)>,
}

impl Pages {
    /// Places `requests` in at most `budget` pages.
    pub fn new(
        batch: &mut Batch,
        scope: &mut Scope,
        requests: &[Request],
        budget: usize,
        stage: Stage,
    ) -> Result<Self> {
        let limits = &batch.gpu.abilities.limits;
        let (page, windows) = (Page::size(limits), Windows::new(requests, limits, budget, stage)?);
        if windows.is_overfull {
            warn_once!(
                "a stage uses more buffers than the host can bind, so some are copied for each use; \
         take them from one memory object, or index them by push constants"
            );
        }

        let (mut bindings, mut addresses) = (Vec::new(), vec![0; requests.len()]);
        let mut place = |stretch: &Stretch, address: u64| {
            for &index in &stretch.requests {
                addresses[index] = address + requests[index].span.bytes.start - stretch.bytes.start;
            }
        };
        for window in &windows.bound {
            let (start, bytes) = (bindings.len() as u64 * page, window.bytes());
            window
                .stretches
                .iter()
                .for_each(|stretch| place(stretch, start + stretch.bytes.start - bytes.start));
            for at in bytes.clone().step_by(page as usize) {
                let chunks = &requests[window.sample].span.chunks;
                bindings.extend(GpuRange::across(chunks, at..bytes.end.min(at + page)));
            }
        }
        for writable in [false, true] {
            let is_chosen = |it: &&PageWindow| requests[it.sample].access.writable == writable;
            let copied = Vec::from_iter(windows.copied.iter().filter(is_chosen));
            let scratch = ScratchPages::new(
                batch,
                scope,
                copied.iter().map(|it| it.copied_size()).sum(),
                page,
            )?;
            let (start, mut at) = (bindings.len() as u64 * page, 0);
            for stretch in copied.iter().flat_map(|window| &window.stretches) {
                place(stretch, start + at);
                scratch.fill(batch, scope, requests, stretch, at)?;
                at += length(&stretch.bytes).next_multiple_of(16);
            }
            bindings.extend(scratch.pages);
        }

        let mut pages = vec![Page::default(); bindings.len()];
        let places = requests.iter().zip(addresses).map(|(request, address)| {
            let last = address + length(&request.span.bytes) - 1;
            let mask = (address / page..=last / page).fold(0, |mask, number| {
                pages[number as usize].writable |= request.access.writable;
                pages[number as usize].atomic =
                    request.access.atomic.max(pages[number as usize].atomic);
                mask | 1 << number
            });
            (address, mask)
        });
        let places = places.collect();
        Ok(Self { pages, bindings, places })
    }
}

/// Scratch pages that hold copies until the scope ends.
struct ScratchPages {
    pages: Vec<GpuRange>,
    page: u64,
}

impl ScratchPages {
    fn new(batch: &mut Batch, scope: &mut Scope, size: u64, page: u64) -> Result<Self> {
        let starts = (0..size).step_by(page as usize);
        let pages = starts.map(|start| scope.scratch(batch, page.min(size - start)));
        Ok(Self { pages: pages.collect::<Result<_>>()?, page })
    }

    /// Copies `stretch` to the byte `at`, and has the stores to it written back.
    fn fill(
        &self,
        batch: &mut Batch,
        scope: &mut Scope,
        requests: &[Request],
        stretch: &Stretch,
        at: u64,
    ) -> Result<()> {
        let chunks = &requests[stretch.requests[0]].span.chunks;
        for (original, copy) in self.pieces(chunks, stretch.bytes.clone(), at) {
            batch.copy(&original, &copy);
        }
        for request in stretch.requests.iter().map(|&it| &requests[it]).filter(|it| it.is_written) {
            let bytes = &request.span.bytes;
            let words = bytes.start / 4 * 4..bytes.end.next_multiple_of(4);
            let at = at + words.start - stretch.bytes.start;
            for (original, copy) in self.pieces(chunks, words, at) {
                scope.write_back(batch, copy, original, request.found)?;
            }
        }
        Ok(())
    }

    /// Pairs `bytes` of `chunks` with the pages from `at` on, cut wherever either changes buffer.
    fn pieces(
        &self,
        chunks: &[wgpu::Buffer],
        bytes: Range<u64>,
        mut at: u64,
    ) -> Vec<(GpuRange, GpuRange)> {
        let mut pieces = Vec::new();
        for mut rest in GpuRange::across(chunks, bytes) {
            while rest.size > 0 {
                let (buffer, offset) =
                    (self.pages[(at / self.page) as usize].buffer.clone(), at % self.page);
                let size = rest.size.min(self.page - offset);
                pieces.push((GpuRange { size, ..rest.clone() }, GpuRange { buffer, offset, size }));
                (rest.offset, rest.size, at) = (rest.offset + size, rest.size - size, at + size);
            }
        }
        pieces
    }
}
