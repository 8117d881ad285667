//! Chooses which of a stage's buffers are bound in place, and which are copied.
//!
//! Buffers that overlap or lie near each other share a window onto their memory, which costs
//! nothing, and one that is too large for a binding takes several pages. Only if the windows are
//! still too many are some of them copied into scratch pages.

use crate::lower::bindings::buffer::Span;
use crate::lower::bindings::lookup::Found;
use crate::shader::Stage;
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
pub struct Request<'a> {
    pub found: &'a Found<'a>,
    pub span: Span,
    pub access: Page,
    /// A `writable` one may only be so because the stage writes the same memory elsewhere.
    pub is_written: bool,
}

/// Bytes of one buffer with no gap, and the requests that lie in them.
pub struct Stretch {
    pub bytes: Range<u64>,
    pub requests: Vec<usize>,
}

/// Stretches of one buffer that are bound together, gaps included, or else are all copied.
pub struct PageWindow {
    pub stretches: Vec<Stretch>,
    /// Any of its requests.
    pub sample: usize,
    is_written: bool,
}

impl PageWindow {
    pub fn bytes(&self) -> Range<u64> {
        self.stretches[0].bytes.start..self.stretches[self.stretches.len() - 1].bytes.end
    }

    fn pages(&self, page: u64) -> u64 {
        length(&self.bytes()).div_ceil(page)
    }

    pub fn copied_size(&self) -> u64 {
        self.stretches.iter().map(|stretch| length(&stretch.bytes).next_multiple_of(16)).sum()
    }
}

pub fn length(range: &Range<u64>) -> u64 {
    range.end - range.start
}

/// The windows of one stage.
pub struct Windows {
    pub bound: Vec<PageWindow>,
    pub copied: Vec<PageWindow>,
    /// The host could not have bound the copied ones.
    pub is_overfull: bool,
}

impl Windows {
    /// Fits `requests` into at most `budget` pages.
    pub fn new(
        requests: &[Request],
        limits: &wgpu::Limits,
        budget: usize,
        stage: Stage,
    ) -> Result<Self> {
        let (page, budget) = (Page::size(limits), budget.min(Page::most(limits)) as u64);
        let mut windows = windows(requests, page);
        if windows.iter().map(|window| window.pages(page)).sum::<u64>() > budget.min(FEW_PAGES) {
            join_neighbours(&mut windows, requests, page);
        }
        let gathered = gather_small(&mut windows, page, budget, stage);
        let bound =
            gathered.map_or_else(|| choose_bound(&mut windows, requests, page, budget), Ok)?;
        let copied = windows.split_off(bound);
        Ok(Self { is_overfull: gathered.is_none() && !copied.is_empty(), bound: windows, copied })
    }

    pub fn copies_stores(&self) -> bool {
        self.copied.iter().any(|window| window.is_written)
    }
}

/// A window for each stretch of overlapping requests, with those of one buffer in a row.
fn windows(requests: &[Request], page: u64) -> Vec<PageWindow> {
    // Numbering the buffers as they come keeps the pages, and so the variant, the same each time.
    let mut buffers = FxHashMap::default();
    let mut order =
        Vec::from_iter(requests.iter().enumerate().map(|(index, Request { span, .. })| {
            let next = buffers.len();
            (*buffers.entry(&span.chunks[0]).or_insert(next), span.bytes.start, index)
        }));
    order.sort_unstable();
    let mut windows = Vec::<PageWindow>::new();
    for (_, start, index) in order {
        let Request { span, is_written, .. } = &requests[index];
        let alignment = if span.chunks.len() > 1 { page } else { ALIGNMENT };
        let bytes = start / alignment * alignment..span.bytes.end.next_multiple_of(8);
        let reaches = |last: &&mut PageWindow| {
            requests[last.sample].span.chunks[0] == span.chunks[0] && bytes.start < last.bytes().end
        };
        if let Some(last) = windows.last_mut().filter(reaches) {
            last.stretches[0].bytes.end = last.stretches[0].bytes.end.max(bytes.end);
            last.stretches[0].requests.push(index);
            last.is_written |= is_written;
        } else {
            let stretches = vec![Stretch { bytes, requests: vec![index] }];
            windows.push(PageWindow { stretches, sample: index, is_written: *is_written });
        }
    }
    windows
}

fn join_neighbours(windows: &mut Vec<PageWindow>, requests: &[Request], page: u64) {
    windows.dedup_by(|next, kept| {
        let buffer = |window: &PageWindow| &requests[window.sample].span.chunks[0];
        let joins = buffer(next) == buffer(kept) && next.bytes().end - kept.bytes().start <= page;
        if joins {
            kept.stretches.append(&mut next.stretches);
            kept.is_written |= next.is_written;
        }
        joins
    });
}

/// As [`choose_bound`], if the pages would be many and copying the small windows saves enough.
fn gather_small(windows: &mut [PageWindow], page: u64, budget: u64, stage: Stage) -> Option<usize> {
    const SCRATCH_PAGES: u64 = 2;
    // Another stage of a draw would miss the stores to a copy.
    let is_alone = stage == Stage::Compute;
    let is_small =
        |it: &PageWindow| it.copied_size() <= SMALL_WINDOW && (is_alone || !it.is_written);
    let all: u64 = windows.iter().map(|it| it.pages(page)).sum();
    let kept: u64 = windows.iter().filter(|it| !is_small(it)).map(|it| it.pages(page)).sum();
    let copied: u64 = windows.iter().filter(|it| is_small(it)).map(PageWindow::copied_size).sum();
    (all > FEW_PAGES && kept + SCRATCH_PAGES <= budget.min(all / 2) && copied <= page).then(|| {
        windows.sort_by_key(is_small);
        windows.partition_point(|it| !is_small(it))
    })
}

/// Moves the windows that are bound in place to the front, and counts them.
fn choose_bound(
    windows: &mut [PageWindow],
    requests: &[Request],
    page: u64,
    budget: u64,
) -> Result<usize> {
    let most_that_fit = |windows: &[PageWindow]| {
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
    // A written window costs two copies, and its stores are hidden from other stages until the end.
    for favours_written in [true, false] {
        windows.sort_by_key(|it| Reverse((favours_written && it.is_written, it.copied_size())));
        if let Some(count) = most_that_fit(windows) {
            return Ok(count);
        }
    }
    let needed: u64 = windows.iter().map(PageWindow::copied_size).sum();
    Err(Error::out_of_device_memory(format!(
        "one stage can reach {} MiB of buffers, and the host binds {budget} of {} MiB",
        needed >> 20,
        page >> 20
    )))
}
