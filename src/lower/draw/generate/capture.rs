//! Transform feedback, and the queries that count the last stage's primitives.

use super::Chain;
use super::kernel::Buffers;
use super::listed::Listed;
use crate::lower::draw::assembled::PREPASS_BYTES;
use crate::lower::draw::pull;
use crate::lower::query::Counter;
use crate::shader::entry::{FixedKernel, Job};
use crate::shader::{FeedbackBuffer, Record};
use crate::{Result, warn_once};
use ash::vk::QueryPipelineStatisticFlags as Statistic;

/// So many vertices fit one row of workgroups.
const MOST_VERTICES: u32 = 1 << 21;

impl Chain<'_> {
    pub(super) async fn capture_and_count(&mut self, listed: &Listed) -> Result<()> {
        let state = &self.draw.state;
        if !state.captures && !self.lowering.queries.counts_primitives() {
            return Ok(());
        }
        for (stream, counts) in (0..).zip(self.primitive_counts(listed).await?) {
            let primitives: u32 = counts.iter().sum();
            self.lowering.queries.add(Counter::Generated(stream), primitives.into());
            if listed.slots.is_some() {
                self.count(Statistic::GEOMETRY_SHADER_PRIMITIVES, primitives.into());
            }
            if stream == state.rasterization_stream {
                // Clipping may pass on a primitive that lies outside, and Vow leaves it to the host.
                self.count(Statistic::CLIPPING_INVOCATIONS, primitives.into());
                self.count(Statistic::CLIPPING_PRIMITIVES, primitives.into());
            }
            if state.captures {
                let written = self.capture(listed, stream, &counts)?;
                self.lowering.queries.add(Counter::Needed(stream), primitives.into());
                self.lowering.queries.add(Counter::Written(stream), written.into());
            }
        }
        Ok(())
    }

    /// For each stream, how many primitives each geometry invocation has, or else all of them.
    async fn primitive_counts(&mut self, listed: &Listed) -> Result<Vec<Vec<u32>>> {
        let Some(slots) = listed.slots else { return Ok(vec![vec![listed.primitives]]) };
        warn_once!("a captured or queried geometry shader waits for its primitives to be counted");
        let counts = listed.words(listed.list(listed.streams), listed.streams * slots.invocations);
        Ok(self
            .read_back(counts)
            .await?
            .chunks(slots.invocations as usize)
            .map(Vec::from)
            .collect())
    }

    /// Writes as many whole primitives as fit every buffer of the stream, and returns how many.
    fn capture(&mut self, listed: &Listed, stream: u32, counts: &[u32]) -> Result<u32> {
        let buffers = &self.draw.shaders.last_before_rasterisation().interface().feedback;
        let buffers =
            buffers.iter().enumerate().filter(|(_, it)| it.stride > 0 && it.stream == stream);
        let primitive_size =
            |buffer: &FeedbackBuffer| 4 * u64::from(buffer.stride * listed.vertices);
        let room = |(binding, buffer)| {
            Some(self.lowering.feedback.room(binding)? / primitive_size(buffer))
        };
        let all = u64::from(counts.iter().sum::<u32>());
        let fitting = buffers.clone().filter_map(room).fold(all, u64::min) as u32;

        let totals = Vec::from_iter(
            counts.iter().scan(0, |total, count| Some(std::mem::replace(total, *total + count))),
        );
        for (binding, buffer) in buffers {
            let table = [&totals[..], &runs(buffer, &listed.record)].concat();
            let most = ((PREPASS_BYTES / primitive_size(buffer)) as u32)
                .min(MOST_VERTICES / listed.vertices);
            for first in (0..fitting).step_by(most as usize) {
                let primitives = most.min(fitting - first);
                let size = u64::from(primitives) * primitive_size(buffer);
                let Some(range) = self.lowering.feedback.take(binding, size) else { break };
                let written = self.lowering.batch.write(&range)?;
                let destination = pull::aligned(&written);
                let job = Job {
                    first,
                    count: primitives * listed.vertices,
                    output_list: (written.offset - destination.offset) as u32 / 4,
                    output_stride: buffer.stride,
                    table_rows: totals.len() as u32,
                    slots: listed.slots.map_or(0, |slots| slots.each),
                    captures: (table.len() - totals.len()) as u32,
                    ..listed.as_input(stream)
                };
                let (source, memory) = (Some(&listed.buffer.range), Some(&range.memory));
                let buffers =
                    Buffers { source, table: &table, destination: Some(&destination), memory };
                self.run_fixed(FixedKernel::Capture, job, &buffers)?;
            }
        }
        Ok(fitting)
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
