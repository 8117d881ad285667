//! Lays a stage's buffers out in pages, when they cannot each have a binding.
//!
//! Buffers that overlap or lie near each other share a window onto their memory, which costs
//! nothing, and one that is too large for a binding takes several. Only if the windows are still too
//! many are some of them copied into scratch pages, and what may have been written copied back.

use crate::lower::bindings::Scope;
use crate::lower::bindings::buffer::Span;
use crate::lower::{Batch, GpuRange};
use crate::shader::resource::Page;
use crate::{Error, Result};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::ops::Range;

/// What the offset of a storage binding is a multiple of on every host.
const ALIGNMENT: u64 = 256;

/// Each page lengthens every access. Beyond this many, windows up to [`SMALL_WINDOW`] are copied
/// even if the host could bind them.
const FEW_PAGES: u64 = 8;
const SMALL_WINDOW: u64 = 4096;

/// A buffer to be placed.
pub struct Request {
    pub span: Span,
    pub access: Page,
    /// A `writable` one may only be so because the stage writes the same memory elsewhere.
    pub is_written: bool,
}

pub struct Pages {
    pub pages: Vec<Page>,
    pub bindings: Vec<GpuRange>,
    /// Where each request starts, in bytes, and the mask of the pages that it touches.
    pub places: Vec<(u64, u32)>,
}

/// Bytes of one buffer with no gap, and the requests that lie in them.
struct Run {
    bytes: Range<u64>,
    requests: Vec<usize>,
}

/// Runs of one buffer that are bound together, gaps included, or else are all copied.
struct Window {
    runs: Vec<Run>,
    /// Any of its requests.
    sample: usize,
    is_written: bool,
}

impl Window {
    fn bytes(&self) -> Range<u64> {
        self.runs[0].bytes.start..self.runs[self.runs.len() - 1].bytes.end
    }

    fn pages(&self, page: u64) -> u64 {
        length(&self.bytes()).div_ceil(page)
    }

    fn copied_size(&self) -> u64 {
        self.runs.iter().map(|run| length(&run.bytes).next_multiple_of(16)).sum()
    }
}

fn length(range: &Range<u64>) -> u64 {
    range.end - range.start
}

impl Pages {
    /// Places `requests` in at most `budget` pages. A stage that `is_alone` in its command has no
    /// other that could miss its stores to a copy.
    pub fn new(
        batch: &mut Batch,
        scope: &mut Scope,
        requests: &[Request],
        budget: usize,
        is_alone: bool,
    ) -> Result<Self> {
        let limits = &batch.gpu.abilities.limits;
        let (page, budget) = (Page::size(limits), budget.min(Page::most(limits)) as u64);
        let mut windows = windows(requests, page);
        if windows.iter().map(|window| window.pages(page)).sum::<u64>() > budget.min(FEW_PAGES) {
            join_neighbours(&mut windows, requests, page);
        }
        let bound = match gather_small(&mut windows, page, budget, is_alone) {
            Some(bound) => bound,
            None => choose_bound(&mut windows, requests, page, budget)?,
        };

        let (mut bindings, mut addresses) = (Vec::new(), vec![0; requests.len()]);
        let mut place = |run: &Run, address: u64| {
            for &index in &run.requests {
                addresses[index] = address + requests[index].span.bytes.start - run.bytes.start;
            }
        };
        for window in &windows[..bound] {
            let (start, bytes) = (bindings.len() as u64 * page, window.bytes());
            window.runs.iter().for_each(|run| place(run, start + run.bytes.start - bytes.start));
            for at in bytes.clone().step_by(page as usize) {
                let chunks = &requests[window.sample].span.chunks;
                bindings.extend(GpuRange::across(chunks, at..bytes.end.min(at + page)));
            }
        }
        for writable in [false, true] {
            let is_chosen = |it: &&Window| requests[it.sample].access.writable == writable;
            let copied = Vec::from_iter(windows[bound..].iter().filter(is_chosen));
            let scratch = ScratchPages::new(
                batch,
                scope,
                copied.iter().map(|it| it.copied_size()).sum(),
                page,
            )?;
            let (start, mut at) = (bindings.len() as u64 * page, 0);
            for run in copied.iter().flat_map(|window| &window.runs) {
                place(run, start + at);
                scratch.fill(batch, scope, requests, run, at);
                at += length(&run.bytes).next_multiple_of(16);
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

/// A window for each run of overlapping requests, with those of one buffer in a row.
fn windows(requests: &[Request], page: u64) -> Vec<Window> {
    // Numbering the buffers as they come keeps the pages, and so the variant, the same each time.
    let mut buffers = FxHashMap::default();
    let mut order =
        Vec::from_iter(requests.iter().enumerate().map(|(index, Request { span, .. })| {
            let next = buffers.len();
            (*buffers.entry(&span.chunks[0]).or_insert(next), span.bytes.start, index)
        }));
    order.sort_unstable();
    let mut windows = Vec::<Window>::new();
    for (_, start, index) in order {
        let Request { span, is_written, .. } = &requests[index];
        let alignment = if span.chunks.len() > 1 { page } else { ALIGNMENT };
        let bytes = start / alignment * alignment..span.bytes.end.next_multiple_of(8);
        let reaches = |last: &&mut Window| {
            requests[last.sample].span.chunks[0] == span.chunks[0] && bytes.start < last.bytes().end
        };
        if let Some(last) = windows.last_mut().filter(reaches) {
            last.runs[0].bytes.end = last.runs[0].bytes.end.max(bytes.end);
            last.runs[0].requests.push(index);
            last.is_written |= is_written;
        } else {
            let runs = vec![Run { bytes, requests: vec![index] }];
            windows.push(Window { runs, sample: index, is_written: *is_written });
        }
    }
    windows
}

fn join_neighbours(windows: &mut Vec<Window>, requests: &[Request], page: u64) {
    windows.dedup_by(|next, kept| {
        let buffer = |window: &Window| &requests[window.sample].span.chunks[0];
        let joins = buffer(next) == buffer(kept) && next.bytes().end - kept.bytes().start <= page;
        if joins {
            kept.runs.append(&mut next.runs);
            kept.is_written |= next.is_written;
        }
        joins
    });
}

/// As [`choose_bound`], if the pages would be many and copying the small windows saves enough.
fn gather_small(windows: &mut [Window], page: u64, budget: u64, is_alone: bool) -> Option<usize> {
    const SCRATCH_PAGES: u64 = 2;
    let is_small = |it: &Window| it.copied_size() <= SMALL_WINDOW && (is_alone || !it.is_written);
    let all: u64 = windows.iter().map(|it| it.pages(page)).sum();
    let kept: u64 = windows.iter().filter(|it| !is_small(it)).map(|it| it.pages(page)).sum();
    let copied: u64 = windows.iter().filter(|it| is_small(it)).map(Window::copied_size).sum();
    (all > FEW_PAGES && kept + SCRATCH_PAGES <= budget.min(all / 2) && copied <= page).then(|| {
        windows.sort_by_key(is_small);
        windows.partition_point(|it| !is_small(it))
    })
}

/// Moves the windows that are bound in place to the front, and counts them.
fn choose_bound(
    windows: &mut [Window],
    requests: &[Request],
    page: u64,
    budget: u64,
) -> Result<usize> {
    let most_that_fit = |windows: &[Window]| {
        let mut bound: u64 = windows.iter().map(|window| window.pages(page)).sum();
        let mut copied = [0_u64; 2];
        (0..=windows.len()).rev().find(|&count| {
            if let Some(window) = windows.get(count) {
                bound -= window.pages(page);
                copied[usize::from(requests[window.sample].access.writable)] +=
                    window.copied_size();
            }
            bound + copied[0].div_ceil(page) + copied[1].div_ceil(page) <= budget
        })
    };
    if most_that_fit(windows) == Some(windows.len()) {
        return Ok(windows.len());
    }
    crate::warn_once!(
        "a stage uses more buffers than the host can bind, so some are copied for each use; \
         take them from one memory object, or index them by push constants"
    );
    // A written window costs two copies, and its stores are hidden from other stages until the end.
    for favours_written in [true, false] {
        windows.sort_by_key(|it| Reverse((favours_written && it.is_written, it.copied_size())));
        if let Some(count) = most_that_fit(windows) {
            return Ok(count);
        }
    }
    let needed: u64 = windows.iter().map(Window::copied_size).sum();
    Err(Error::out_of_device_memory(format!(
        "one stage can reach {} MiB of buffers, and the host binds {budget} of {} MiB",
        needed >> 20,
        page >> 20
    )))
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

    /// Copies `run` to the byte `at`, and has its written requests copied back.
    fn fill(&self, batch: &mut Batch, scope: &mut Scope, requests: &[Request], run: &Run, at: u64) {
        let chunks = &requests[run.requests[0]].span.chunks;
        for (original, copy) in self.pieces(chunks, run.bytes.clone(), at) {
            let GpuRange { buffer, offset, size } = original;
            batch.encoder().copy_buffer_to_buffer(&buffer, offset, &copy.buffer, copy.offset, size);
        }
        for request in run.requests.iter().map(|&it| &requests[it]).filter(|it| it.is_written) {
            let bytes = &request.span.bytes;
            let words = bytes.start / 4 * 4..bytes.end.next_multiple_of(4);
            let at = at + words.start - run.bytes.start;
            for (original, copy) in self.pieces(chunks, words, at) {
                scope.copy_back(copy, original);
            }
        }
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
