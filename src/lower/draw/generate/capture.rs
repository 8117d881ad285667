//! Transform feedback, and the queries that count the last stage's primitives.

use super::Chain;
use super::kernel::Buffers;
use super::listed::Listed;
use crate::Result;
use crate::lower::draw::assembled::PREPASS_BYTES;
use crate::lower::draw::pull;
use crate::lower::feedback::Ledger;
use crate::lower::query::Counter;
use crate::lower::{GpuRange, Lowering};
use crate::shader::entry::{FixedKernel, Job};
use crate::shader::{FEEDBACK_BUFFERS, FeedbackBuffer, Record, Stage};
use ash::vk::QueryPipelineStatisticFlags as Statistic;
use std::mem::offset_of;

/// So many vertices fit one row of workgroups.
const MOST_VERTICES: u32 = 1 << 21;

/// What the transform feedback buffers take of one stream.
#[derive(Default)]
struct Captures {
    /// The words that each has room for, and that each takes of a primitive.
    room: [u32; FEEDBACK_BUFFERS],
    each: [u32; FEEDBACK_BUFFERS],
    /// Each one's stretch of `runs`.
    stretches: [[u32; 2]; FEEDBACK_BUFFERS],
    runs: Vec<u32>,
}

impl Chain<'_> {
    pub(super) fn capture_and_count(&mut self, listed: &Listed) -> Result<()> {
        let state = self.draw.state;
        for stream in 0..listed.streams {
            let is_emitted = self.draw.shaders.get(Stage::Geometry).is_some();
            let is_clipped = stream == state.rasterization_stream;
            // Clipping may pass on a primitive that lies outside, and Vow leaves it to the host.
            let counters = [
                Some(Counter::Generated(stream)),
                is_emitted.then_some(Counter::Statistic(Statistic::GEOMETRY_SHADER_PRIMITIVES)),
                is_clipped.then_some(Counter::Statistic(Statistic::CLIPPING_INVOCATIONS)),
                is_clipped.then_some(Counter::Statistic(Statistic::CLIPPING_PRIMITIVES)),
                state.captures.then_some(Counter::Needed(stream)),
            ];
            let queries = &self.lowering.active.queries;
            let counters =
                Vec::from_iter(counters.into_iter().flatten().filter(|&it| queries.counts(it)));
            if !state.captures && counters.is_empty() {
                continue;
            }
            let captures =
                if state.captures { self.captures(listed, stream) } else { Captures::default() };
            let written = state.captures.then_some(Counter::Written(stream));
            let (ledger, fitting) = match (listed.slots, self.lowering.active.feedback.filled()) {
                (None, Some(filled)) => {
                    let ledger = captures.reserve(filled, listed.primitives);
                    let queries = &mut self.lowering.active.queries;
                    counters.iter().for_each(|&it| queries.add(it, ledger.all.into()));
                    written.iter().for_each(|&it| queries.add(it, ledger.fitting.into()));
                    let words =
                        [bytemuck::cast_slice(&[ledger]), &captures.runs[..], &[0]].concat();
                    (self.table(&words)?, [ledger.fitting; 2])
                }
                _ => {
                    let ledger = self.reserve_on_device(listed, stream, &captures)?;
                    let word = |at| GpuRange { offset: at as u64, size: 4, ..ledger.clone() };
                    let Lowering { batch, active, .. } = self.lowering;
                    active.queries.add_from(batch, &counters, &word(offset_of!(Ledger, all)), 1)?;
                    active.queries.add_from(
                        batch,
                        written.as_slice(),
                        &word(offset_of!(Ledger, fitting)),
                        1,
                    )?;
                    (ledger, [0, listed.primitives])
                }
            };
            self.capture(listed, stream, &captures, &ledger, fitting)?;
        }
        Ok(())
    }

    fn captures(&self, listed: &Listed, stream: u32) -> Captures {
        let declared = &self.draw.shaders.last_before_rasterisation().interface().feedback;
        let mut all = Captures::default();
        for (binding, (buffer, bound)) in
            declared.iter().zip(&self.lowering.active.feedback.buffers).enumerate()
        {
            let Some(bound) = bound.as_ref().filter(|_| buffer.stream == stream) else { continue };
            let first = all.runs.len() as u32;
            all.runs.extend(runs(buffer, &listed.record));
            all.stretches[binding] = [first, all.runs.len() as u32];
            // A counter holds no more than this.
            all.room[binding] = u32::try_from(bound.size).unwrap_or(u32::MAX) / 4;
            all.each[binding] = buffer.stride * listed.vertices;
        }
        all
    }

    /// As [`Captures::reserve`]. The ledger is good until the next call.
    fn reserve_on_device(
        &mut self,
        listed: &Listed,
        stream: u32,
        captures: &Captures,
    ) -> Result<GpuRange> {
        let job = Job { count: 1, ..captures.job(listed, stream) };
        let size = size_of::<Ledger>() as u64 + 4 * u64::from(job.all_runs + job.table_rows);
        let Lowering { batch, active, .. } = self.lowering;
        let ledger = match self.draw.state.captures {
            true => active.feedback.ledger(batch, size)?,
            false => batch.lease(size)?.into(),
        };
        let table = self.table(&[&captures.room[..], &captures.each, &captures.runs].concat())?;
        let (source, destination) = (Some(&listed.buffer.range), Some(&ledger.range));
        let buffers = Buffers { source, table: Some(&table), destination, ..Default::default() };
        self.run_fixed(FixedKernel::Reserve, job, &buffers)?;
        Ok(ledger.range.clone())
    }

    /// Writes the primitives that fit, which are between `least` and `most`.
    fn capture(
        &mut self,
        listed: &Listed,
        stream: u32,
        captures: &Captures,
        ledger: &GpuRange,
        [least, most]: [u32; 2],
    ) -> Result<()> {
        for (binding, each) in captures.each.into_iter().enumerate().filter(|it| it.1 > 0) {
            let bytes = |primitives| 4 * u64::from(primitives) * u64::from(each);
            let feedback = &mut self.lowering.active.feedback;
            let origin = feedback.buffers[binding].as_ref().map_or(0, |buffer| buffer.offset);
            let Some(reach) = feedback.fill(binding, bytes(least)..=bytes(most)) else { continue };
            for start in (0..reach.size).step_by(PREPASS_BYTES as usize) {
                let window = reach.slice(start, PREPASS_BYTES.min(reach.size - start));
                let written = self.lowering.batch.write(&window)?;
                let destination = pull::aligned(&written);
                let job = Job {
                    buffer: binding as u32,
                    runs: captures.stretches[binding],
                    window_start: ((window.offset - origin) / 4) as u32,
                    window_size: window.size as u32 / 4,
                    output_list: (written.offset - destination.offset) as u32 / 4,
                    output_stride: each / listed.vertices,
                    ..captures.job(listed, stream)
                };
                let buffers = Buffers {
                    source: Some(&listed.buffer.range),
                    table: Some(ledger),
                    destination: Some(&destination),
                    memory: Some(&window.memory),
                    workgroups: None,
                };
                let vertices = most * listed.vertices;
                for first in (0..vertices).step_by(MOST_VERTICES as usize) {
                    let count = MOST_VERTICES.min(vertices - first);
                    self.run_fixed(FixedKernel::Capture, Job { first, count, ..job }, &buffers)?;
                }
            }
        }
        Ok(())
    }
}

impl Captures {
    /// Finds room for as many whole primitives as fit every buffer.
    fn reserve(&self, filled: [u64; FEEDBACK_BUFFERS], all: u32) -> Ledger {
        let words_before = filled.map(|bytes| (bytes / 4) as u32);
        let room =
            |at: usize| self.room[at].saturating_sub(words_before[at]).checked_div(self.each[at]);
        let fitting = (0..FEEDBACK_BUFFERS).filter_map(room).fold(all, u32::min);
        Ledger { words_before, fitting, all, ..Ledger::default() }
    }

    fn job(&self, listed: &Listed, stream: u32) -> Job {
        Job {
            table_rows: listed.slots.map_or(1, |slots| slots.invocations),
            slots: listed.slots.map_or(listed.primitives, |slots| slots.each),
            output_counts: listed.counts(stream),
            all_runs: self.runs.len() as u32,
            ..listed.as_input(stream)
        }
    }
}

/// The words that follow each other both in a record and in `buffer`, as the kernel takes them.
fn runs(buffer: &FeedbackBuffer, record: &Record) -> Vec<u32> {
    let mut runs = Vec::<[u32; 3]>::new();
    for capture in &buffer.captures {
        let Some(start) = record.start_of(capture.field) else { continue };
        let places = [start + capture.component, capture.word];
        match runs.last_mut() {
            Some([from, to, length]) if [*from + *length, *to + *length] == places => *length += 1,
            _ => runs.push([places[0], places[1], 1]),
        }
    }
    runs.into_iter().map(|[from, to, length]| from | to << 10 | length << 20).collect()
}
