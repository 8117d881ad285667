//! Query pools. They hold only results: the queue borrows host queries for one batch at a time.

use super::{Device, Id, debug_by_id};
use crate::host::Progress;
use crate::{Error, Result};
use ash::vk::{self, QueryPipelineStatisticFlags as Statistics, QueryResultFlags as Flags};
use parking_lot::Mutex;
use std::ops::Range;
use std::sync::Arc;

/// The most values in one result: every pipeline statistic.
const MOST_VALUES: usize = 11;

/// Queries of one kind. Timestamps are in nanoseconds.
pub struct QueryPool {
    pub id: Id,
    pub kind: vk::QueryType,
    pub statistics: Statistics,
    queries: Mutex<Vec<Query>>,
    progress: Arc<Progress>,
}

debug_by_id!(QueryPool);

#[derive(Clone, Copy, Default)]
pub(crate) struct Query {
    pub values: [u64; MOST_VALUES],
    /// The query has ended, though the same batch may still add to it for another view.
    pub ended: bool,
    pub available: bool,
}

impl QueryPool {
    pub fn new(device: &Device, info: &vk::QueryPoolCreateInfo) -> Result<Arc<Self>> {
        use vk::QueryType as Kind;
        let (kind, count, statistics) =
            (info.query_type, info.query_count, info.pipeline_statistics);
        let is_offered = match kind {
            Kind::OCCLUSION
            | Kind::TRANSFORM_FEEDBACK_STREAM_EXT
            | Kind::PRIMITIVES_GENERATED_EXT => true,
            Kind::PIPELINE_STATISTICS => statistics.as_raw() >> MOST_VALUES == 0,
            Kind::TIMESTAMP => device.gpu.has(wgpu::Features::TIMESTAMP_QUERY),
            _ => false,
        };
        if !is_offered {
            return Err(Error::unsupported(format!("queries of type {kind:?} {statistics:?}")));
        }
        let mut queries = Vec::new();
        queries.try_reserve_exact(count as usize).map_err(|_| {
            Error::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, format!("no room for {count} queries"))
        })?;
        queries.resize(count as usize, Query::default());
        let progress = device.gpu.progress.clone();
        Ok(Arc::new(Self { id: Id::unique(), kind, statistics, queries: queries.into(), progress }))
    }

    fn values_in_result(&self) -> usize {
        match self.kind {
            vk::QueryType::PIPELINE_STATISTICS => self.statistics.as_raw().count_ones() as usize,
            vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => 2,
            _ => 1,
        }
    }

    /// Which of a result's values is `statistic`, if any is.
    pub(crate) fn position_of(&self, statistic: Statistics) -> Option<usize> {
        let has =
            self.kind == vk::QueryType::PIPELINE_STATISTICS && self.statistics.contains(statistic);
        has.then(|| (self.statistics.as_raw() & (statistic.as_raw() - 1)).count_ones() as usize)
    }

    /// `vkResetQueryPool`.
    pub fn reset(&self, queries: Range<u32>) {
        self.update(queries, |query| *query = Query::default());
    }

    /// `vkGetQueryPoolResults`: says whether every query was available. `write` gets bytes and
    /// their offset in the destination; what it is not given must stay as it is.
    pub fn results(
        &self,
        queries: Range<u32>,
        stride: u64,
        flags: Flags,
        write: impl FnMut(u64, &[u8]),
    ) -> Result<bool> {
        let timeout = if flags.contains(Flags::WAIT) { u64::MAX } else { 0 };
        self.progress.wait(timeout, || {
            let mut available = true;
            self.update(queries.clone(), |query| available &= query.available);
            available
        })?;
        Ok(self.current_results(queries, stride, flags, write))
    }

    /// The same without waiting.
    pub(crate) fn current_results(
        &self,
        queries: Range<u32>,
        stride: u64,
        flags: Flags,
        mut write: impl FnMut(u64, &[u8]),
    ) -> bool {
        let width = if flags.contains(Flags::TYPE_64) { 8 } else { 4 };
        let (mut offset, mut complete) = (0_u64, true);
        self.update(queries, |query| {
            let values = &query.values[..self.values_in_result()];
            let mut write_at = |position: usize, value: u64| {
                write(offset + (position * width) as u64, &value.to_le_bytes()[..width])
            };
            if query.available || flags.contains(Flags::PARTIAL) {
                values.iter().enumerate().for_each(|(position, &value)| write_at(position, value));
            }
            if flags.contains(Flags::WITH_AVAILABILITY) {
                write_at(values.len(), query.available.into());
            }
            complete &= query.available;
            offset = offset.saturating_add(stride);
        });
        complete
    }

    /// Visits those of `queries` that the pool has.
    pub(crate) fn update(&self, queries: Range<u32>, visit: impl FnMut(&mut Query)) {
        let mut all = self.queries.lock();
        all.iter_mut().skip(queries.start as usize).take(queries.len()).for_each(visit);
    }
}
