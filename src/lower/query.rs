//! Queries and timestamps.
//!
//! A Vulkan query can span passes and batches, and a WebGPU query cannot. So each batch borrows
//! host queries from sets that it reuses, reads them all back, and adds them up on the CPU.
//! Statistics and primitives are counted as they are lowered, since the host would count its own
//! work and not Vulkan's.

use super::{Batch, GpuRange};
use crate::host::{self, Gpu, Owned};
use crate::ir::QueryCommand;
use crate::object::{BufferRange, QueryPool};
use crate::{Error, Result};
use ash::vk::{self, QueryPipelineStatisticFlags as Statistic, QueryType as Kind};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Host queries in a set. A set's results fill a multiple of the resolve alignment.
const SET_SIZE: u32 = 1024;

/// How many sets of a kind are kept between batches.
const MAX_IDLE_SETS: usize = 16;

const RESULT_SIZE: u64 = wgpu::QUERY_SIZE as u64;

/// The queries of the batch that is being lowered.
#[derive(Default)]
pub struct Queries {
    pub active: Vec<ActiveQuery>,
    occlusion: HostQueries,
    timestamps: HostQueries,
    /// Gives a timestamp's pass some work, where the host needs that.
    idle_kernel: Option<host::ComputePipeline>,
    /// What the batch does to query pools, in order.
    effects: Vec<Effect>,
}

/// A query that has begun and not ended.
#[derive(Clone)]
pub struct ActiveQuery {
    pool: Arc<QueryPool>,
    queries: Range<u32>,
    precise: bool,
    stream: u32,
}

/// What a value of an active query counts.
#[derive(Clone, Copy)]
pub enum Counter {
    Samples,
    Statistic(Statistic),
    /// The primitives of a stream: all, those given to transform feedback, and those that fitted.
    Generated(u32),
    Needed(u32),
    Written(u32),
}

impl ActiveQuery {
    fn position_of(&self, counter: Counter) -> Option<usize> {
        match (counter, self.pool.kind) {
            (Counter::Samples, Kind::OCCLUSION) => Some(0),
            (Counter::Statistic(statistic), _) => self.pool.position_of(statistic),
            (Counter::Generated(stream), Kind::PRIMITIVES_GENERATED_EXT)
            | (Counter::Written(stream), Kind::TRANSFORM_FEEDBACK_STREAM_EXT) => {
                (stream == self.stream).then_some(0)
            }
            (Counter::Needed(stream), Kind::TRANSFORM_FEEDBACK_STREAM_EXT) => {
                (stream == self.stream).then_some(1)
            }
            _ => None,
        }
    }
}

struct Effect {
    pool: Arc<QueryPool>,
    queries: Range<u32>,
    action: Action,
}

enum Action {
    Reset,
    /// Adds an occlusion slot to the first query.
    Count(u32),
    /// Adds to one value of the first query. The device may still have to say how much.
    Add(usize, Arc<AtomicU64>),
    End,
    /// Gives a timestamp slot to the first query, and ends them all.
    Timestamp(u32),
}

impl Queries {
    /// Lowers any command but `CopyResults`, for which the queue calls [`copy_results`].
    pub fn lower(&mut self, batch: &mut Batch, command: &QueryCommand) -> Result<()> {
        match command {
            &QueryCommand::Begin { ref pool, ref queries, precise, stream } => {
                let (pool, queries) = (pool.clone(), queries.clone());
                self.active.push(ActiveQuery { pool, queries, precise, stream });
            }
            QueryCommand::End { pool, first } => {
                let active = self.suspend(pool, *first)?;
                self.note(&active.pool, &active.queries, Action::End);
            }
            QueryCommand::Timestamp { pool, queries } => self.timestamp(batch, pool, queries),
            QueryCommand::Reset { pool, queries } => self.note(pool, queries, Action::Reset),
            QueryCommand::CopyResults { .. } => {}
        }
        Ok(())
    }

    /// Takes the time after all that has been encoded, for the first of `queries`.
    pub fn timestamp(&mut self, batch: &mut Batch, pool: &Arc<QueryPool>, queries: &Range<u32>) {
        let (set, slot) = self.timestamps.take(batch, wgpu::QueryType::Timestamp);
        if batch.gpu.abilities.skips_empty_passes() {
            self.idle_kernel.get_or_insert_with(|| idle_kernel(&batch.gpu));
        }
        // Standard WebGPU takes timestamps only at the ends of a pass.
        let mut pass = batch.pass_encoder().begin_compute_pass(&wgpu::ComputePassDescriptor {
            label: Some("timestamp"),
            timestamp_writes: Some(wgpu::ComputePassTimestampWrites {
                query_set: &set,
                beginning_of_pass_write_index: None,
                end_of_pass_write_index: Some(slot % SET_SIZE),
            }),
        });
        if let Some(kernel) = &self.idle_kernel {
            pass.set_pipeline(kernel);
            pass.dispatch_workgroups(1, 1, 1);
        }
        self.note(pool, queries, Action::Timestamp(slot));
    }

    /// Stops counting without ending the query, which a later replay will begin again.
    pub fn suspend(&mut self, pool: &QueryPool, first: u32) -> Result<ActiveQuery> {
        let found =
            self.active.iter().position(|it| it.pool.id == pool.id && it.queries.start == first);
        found
            .map(|at| self.active.remove(at))
            .ok_or_else(|| Error::invalid("a query ends that never began"))
    }

    pub fn occlusion_query(&self) -> Option<&ActiveQuery> {
        self.active.iter().find(|active| active.pool.kind == Kind::OCCLUSION)
    }

    pub fn counts(&self, counter: Counter) -> bool {
        self.active.iter().any(|active| active.position_of(counter).is_some())
    }

    /// Whether the active occlusion query must count exactly.
    pub fn precise(&self) -> bool {
        self.occlusion_query().is_some_and(|active| active.precise)
    }

    /// Whether the host cannot count for the active occlusion query.
    pub fn needs_tally(&self, batch: &Batch) -> bool {
        self.precise() && !batch.gpu.abilities.counts_samples
    }

    /// Whether any query needs to know how many primitives a draw has.
    pub fn counts_primitives(&self) -> bool {
        self.active.iter().any(|active| active.pool.kind != Kind::OCCLUSION)
    }

    pub fn add(&mut self, counter: Counter, amount: u64) {
        if amount > 0 && self.counts(counter) {
            self.add_shared(counter, &Arc::new(amount.into()));
        }
    }

    /// Adds `weight` times the sum of the words that have been written to `words` so far.
    pub fn add_from(
        &mut self,
        batch: &mut Batch,
        counters: &[Counter],
        words: &GpuRange,
        weight: u32,
    ) -> Result<()> {
        if counters.iter().any(|&counter| self.counts(counter)) {
            let sum = download_sum(batch, words, weight)?;
            counters.iter().for_each(|&counter| self.add_shared(counter, &sum));
        }
        Ok(())
    }

    /// The same for an occlusion query that has not ended, though it may be suspended.
    pub fn add_samples(
        &mut self,
        batch: &mut Batch,
        query: ActiveQuery,
        words: &GpuRange,
    ) -> Result<()> {
        self.note(&query.pool, &query.queries, Action::Add(0, download_sum(batch, words, 1)?));
        Ok(())
    }

    fn add_shared(&mut self, counter: Counter, amount: &Arc<AtomicU64>) {
        self.effects.extend(self.active.iter().filter_map(|active| {
            let action = Action::Add(active.position_of(counter)?, amount.clone());
            Some(Effect { pool: active.pool.clone(), queries: active.queries.clone(), action })
        }));
    }

    /// A fresh host query that counts towards the active query, if there is one. The caller must
    /// begin and end it in this batch.
    pub fn occlusion_slot(&mut self, batch: &mut Batch) -> Result<Option<(wgpu::QuerySet, u32)>> {
        let Some(ActiveQuery { pool, queries, .. }) = self.occlusion_query().cloned() else {
            return Ok(None);
        };
        let (set, slot) = self.occlusion.take(batch, wgpu::QueryType::Occlusion);
        self.effects.push(Effect { pool, queries, action: Action::Count(slot) });
        Ok(Some((set, slot % SET_SIZE)))
    }

    /// How many more occlusion slots come from the same set as the last one.
    pub fn left_in_set(&self) -> u32 {
        self.occlusion.taken.next_multiple_of(SET_SIZE) - self.occlusion.taken
    }

    fn note(&mut self, pool: &Arc<QueryPool>, queries: &Range<u32>, action: Action) {
        self.effects.push(Effect { pool: pool.clone(), queries: queries.clone(), action });
    }

    /// Whether the batch that is being lowered changes any query pool.
    pub fn has_effects(&self) -> bool {
        !self.effects.is_empty()
    }

    /// Ends `batch` with what brings its results into their pools.
    pub fn finish(&mut self, batch: &mut Batch) -> Result<()> {
        let effects = std::mem::take(&mut self.effects);
        if self.occlusion.taken + self.timestamps.taken == 0 {
            if !effects.is_empty() {
                batch.on_completion(move || apply(&effects, &[], &[], 1.0));
            }
            return Ok(());
        }
        let split = self.occlusion.size().next_multiple_of(wgpu::QUERY_RESOLVE_BUFFER_ALIGNMENT);
        let size = split + self.timestamps.size();
        let resolved = batch.scratch(size)?;
        self.occlusion.resolve(batch, &resolved.buffer, 0);
        self.timestamps.resolve(batch, &resolved.buffer, split);
        let period = f64::from(batch.gpu.queue.get_timestamp_period());
        let staging = batch.download(size, move |bytes| {
            let (counts, ticks) = bytes.split_at(split as usize);
            apply(&effects, counts, ticks, period);
        })?;
        batch.encoder().copy_buffer_to_buffer(&resolved.buffer, 0, &staging, 0, size);
        Ok(())
    }
}

fn idle_kernel(gpu: &Gpu) -> host::ComputePipeline {
    gpu.compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some("idle"),
        layout: None,
        module: &gpu.shader_module("idle", "@compute @workgroup_size(1) fn main() {}"),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    })
}

/// It lands before the batch's effects do, which are asked for only when the batch ends.
fn download_sum(batch: &mut Batch, words: &GpuRange, weight: u32) -> Result<Arc<AtomicU64>> {
    let sum = Arc::new(AtomicU64::new(0));
    let receiver = sum.clone();
    let staging = batch.download(words.size, move |bytes| {
        let words = bytes.as_chunks().0.iter().map(|&word| u64::from(u32::from_ne_bytes(word)));
        receiver.store(words.sum::<u64>() * u64::from(weight), Ordering::Relaxed);
    })?;
    batch.encoder().copy_buffer_to_buffer(&words.buffer, words.offset, &staging, 0, words.size);
    Ok(sum)
}

/// Updates the pools, given the results of the two kinds of slot and the nanoseconds in a tick.
fn apply(effects: &[Effect], counts: &[u8], ticks: &[u8], period: f64) {
    let result = |bytes: &[u8], slot: u32| -> u64 {
        let size = RESULT_SIZE as usize;
        bytemuck::pod_read_unaligned(&bytes[slot as usize * size..][..size])
    };
    for Effect { pool, queries, action } in effects {
        let first = queries.start..queries.start + 1;
        match *action {
            Action::Reset => pool.reset(queries.clone()),
            Action::Count(slot) => {
                pool.update(first, |query| query.values[0] += result(counts, slot))
            }
            Action::Add(position, ref amount) => {
                pool.update(first, |query| query.values[position] += amount.load(Ordering::Relaxed))
            }
            Action::End => pool.update(queries.clone(), |query| query.ended = true),
            Action::Timestamp(slot) => {
                // Fixed point, since a float cannot hold every tick of a long uptime.
                let scale = (period * f64::from(1 << 24)) as u128;
                let nanoseconds = ((u128::from(result(ticks, slot)) * scale) >> 24) as u64;
                pool.update(first, |query| query.values[0] = nanoseconds);
                pool.update(queries.clone(), |query| query.ended = true);
            }
        }
    }
    // Under multiview a query ends once for each view, so it is complete only now.
    for Effect { pool, queries, action } in effects {
        if matches!(action, Action::End | Action::Timestamp(_)) {
            pool.update(queries.clone(), |query| query.available = query.ended);
        }
    }
}

/// Lowers `vkCmdCopyQueryPoolResults`. Every earlier effect on the pool must have landed.
pub fn copy_results(
    batch: &mut Batch,
    pool: &QueryPool,
    queries: Range<u32>,
    destination: &BufferRange,
    stride: u64,
    flags: vk::QueryResultFlags,
) -> Result<()> {
    let mut bytes = Vec::new();
    let mut runs = Vec::<Range<u64>>::new();
    pool.current_results(queries, stride, flags, |offset, value| {
        bytes.extend_from_slice(value);
        let end = offset + value.len() as u64;
        match runs.last_mut() {
            Some(run) if run.end == offset => run.end = end,
            _ => runs.push(offset..end),
        }
    });
    let source = batch.constants(&bytes)?;
    let mut from = source.offset;
    for run in runs {
        let to = batch.write(&destination.slice(run.start, run.end - run.start))?;
        batch.encoder().copy_buffer_to_buffer(&source.buffer, from, &to.buffer, to.offset, to.size);
        from += run.end - run.start;
    }
    Ok(())
}

/// Host queries of one kind, numbered across their sets.
#[derive(Default)]
struct HostQueries {
    sets: Vec<Owned<wgpu::QuerySet>>,
    taken: u32,
}

impl HostQueries {
    fn take(&mut self, batch: &Batch, ty: wgpu::QueryType) -> (wgpu::QuerySet, u32) {
        let slot = self.taken;
        self.taken += 1;
        let index = (slot / SET_SIZE) as usize;
        if index == self.sets.len() {
            let descriptor = wgpu::QuerySetDescriptor { label: None, ty, count: SET_SIZE };
            self.sets.push(batch.gpu.own(batch.gpu.device.create_query_set(&descriptor)));
        }
        (self.sets[index].handle(), slot)
    }

    fn size(&self) -> u64 {
        u64::from(self.taken) * RESULT_SIZE
    }

    /// Copies the results to `buffer`, and frees every slot for the next batch.
    fn resolve(&mut self, batch: &mut Batch, buffer: &wgpu::Buffer, offset: u64) {
        for (first, set) in (0..self.taken).step_by(SET_SIZE as usize).zip(&self.sets) {
            let count = SET_SIZE.min(self.taken - first);
            let offset = offset + u64::from(first) * RESULT_SIZE;
            batch.encoder().resolve_query_set(set, 0..count, buffer, offset);
        }
        self.taken = 0;
        self.sets.truncate(MAX_IDLE_SETS);
    }
}
