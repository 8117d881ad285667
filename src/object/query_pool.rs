//! Query pools. They hold only results: the queue borrows host queries for one batch at a time.

use super::{Device, Id, debug_by_id};
use crate::host::Progress;
use crate::{Error, Result};
use ash::vk::{self, QueryResultFlags as Flags};
use parking_lot::Mutex;
use std::ops::Range;
use std::sync::Arc;

/// Occlusion queries, or timestamps in nanoseconds.
pub struct QueryPool {
    pub id: Id,
    queries: Mutex<Vec<Query>>,
    progress: Arc<Progress>,
}

debug_by_id!(QueryPool);

#[derive(Clone, Copy, Default)]
pub(crate) struct Query {
    pub value: u64,
    /// The query has ended, though the same batch may still add to it for another view.
    pub ended: bool,
    pub available: bool,
}

impl QueryPool {
    pub fn new(device: &Device, kind: vk::QueryType, count: u32) -> Result<Arc<Self>> {
        let timestamps = device.gpu.has(wgpu::Features::TIMESTAMP_QUERY);
        if kind != vk::QueryType::OCCLUSION && !(kind == vk::QueryType::TIMESTAMP && timestamps) {
            return Err(Error::unsupported(format!("queries of type {kind:?}")));
        }
        let mut queries = Vec::new();
        queries.try_reserve_exact(count as usize).map_err(|_| {
            Error::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, format!("no room for {count} queries"))
        })?;
        queries.resize(count as usize, Query::default());
        let progress = device.gpu.progress.clone();
        Ok(Arc::new(Self { id: Id::unique(), queries: queries.into(), progress }))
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
        let (mut offset, mut complete) = (0, true);
        self.update(queries, |query| {
            if query.available || flags.contains(Flags::PARTIAL) {
                write(offset, &query.value.to_le_bytes()[..width]);
            }
            if flags.contains(Flags::WITH_AVAILABILITY) {
                write(offset + width as u64, &u64::from(query.available).to_le_bytes()[..width]);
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
