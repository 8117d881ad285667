//! Primitives in the device's memory, as they pass from one stage to the next.

use super::joined::DrawRows;
use crate::Result;
use crate::lower::batch::Lease;
use crate::lower::{Batch, GpuRange};
use crate::shader::Record;
use crate::shader::entry::Job;
use std::rc::Rc;

/// One buffer: the vertices' records, then for each stream a list of each primitive's records.
#[derive(Clone)]
pub struct Listed {
    pub buffer: Rc<Lease>,
    pub record: Record,
    /// The word at which the first list starts.
    list: u32,
    /// In each list, gaps included.
    pub primitives: u32,
    /// In each primitive.
    pub vertices: u32,
    pub streams: u32,
    /// Set if only the device knows how many there are.
    pub slots: Option<Slots>,
    /// Set if the list has no gaps, but ends where the indirect draw at this byte says.
    pub arguments: Option<(Rc<Lease>, u64)>,
    pub ids: PrimitiveIds,
    /// Segments that share a vertex also share their stipple.
    pub is_line_strip: bool,
    /// The last strip goes on in the next list.
    pub is_unfinished: bool,
    /// Set if each instance is a draw of its own.
    pub draw_rows: Option<DrawRows>,
    /// Unset by [`Self::in_turn`].
    has_list: bool,
}

/// The room that each of a geometry shader's invocations has in a list. A tessellator counts as one.
#[derive(Clone, Copy)]
pub struct Slots {
    pub invocations: u32,
    pub each: u32,
}

/// The ids of primitives that come straight from a draw, which start again with each instance.
#[derive(Clone, Copy)]
pub struct PrimitiveIds {
    pub first: u32,
    pub in_instance: u32,
}

/// How much a [`Listed`] holds.
#[derive(Clone, Copy)]
pub struct Size {
    pub records: u32,
    pub primitives: u32,
    pub vertices: u32,
}

impl Listed {
    pub fn new(batch: &mut Batch, record: Record, size: Size, ids: PrimitiveIds) -> Result<Self> {
        Self::with_slots(batch, record, size, ids, 1, None)
    }

    /// Primitives that take the records in turn, and so need no list. Only a control or geometry
    /// shader may be given such.
    pub fn in_turn(
        batch: &mut Batch,
        record: Record,
        size: Size,
        ids: PrimitiveIds,
    ) -> Result<Self> {
        let records = Self::new(batch, record, Size { primitives: 0, ..size }, ids)?;
        Ok(Self { primitives: size.primitives, has_list: false, ..records })
    }

    /// After the lists come, for each stream, the numbers of primitives that the invocations emitted.
    pub fn with_slots(
        batch: &mut Batch,
        record: Record,
        size: Size,
        ids: PrimitiveIds,
        streams: u32,
        slots: Option<Slots>,
    ) -> Result<Self> {
        let Size { records, primitives, vertices } = size;
        let list = records * record.words();
        let in_stream = primitives * vertices + slots.map_or(0, |slots| slots.invocations);
        let buffer = Rc::new(batch.lease(4 * u64::from(list + streams * in_stream))?);
        Ok(Self {
            buffer,
            record,
            list,
            primitives,
            vertices,
            streams,
            slots,
            arguments: None,
            ids,
            is_line_strip: false,
            is_unfinished: false,
            draw_rows: None,
            has_list: true,
        })
    }

    /// The word at which a stream's list starts.
    pub fn list(&self, stream: u32) -> u32 {
        debug_assert!(self.has_list);
        self.list + stream * self.primitives * self.vertices
    }

    /// The word at which the counts of a stream's slots start.
    pub fn counts(&self, stream: u32) -> u32 {
        self.slots
            .map_or(Job::NO_LIST, |slots| self.list(self.streams) + stream * slots.invocations)
    }

    /// The records and the lists, or the counts that follow them.
    pub fn words(&self, start: u32, count: u32) -> GpuRange {
        GpuRange {
            offset: 4 * u64::from(start),
            size: 4 * u64::from(count),
            ..self.buffer.range.clone()
        }
    }

    /// What [`Self::arguments`] would be for all of a stream: two indexed draws, the second for an
    /// index buffer that starts with the records.
    pub fn write_arguments(&self, batch: &mut Batch, stream: u32) -> Result<Rc<Lease>> {
        let draws =
            [0, self.list(stream)].map(|first| [self.primitives * self.vertices, 1, first, 0, 0]);
        let words = batch.constants(bytemuck::cast_slice(&draws))?;
        let lease = batch.lease(words.size)?;
        batch.copy(&words, &lease.range);
        Ok(Rc::new(lease))
    }

    /// A job that reads a stream of these.
    pub fn as_input(&self, stream: u32) -> Job {
        Job {
            input_list: if self.has_list { self.list(stream) } else { Job::NO_LIST },
            input_vertices: self.vertices,
            input_stride: self.record.words(),
            first_primitive: self.ids.first,
            instance_primitives: self.ids.in_instance,
            pushed_rows: self
                .draw_rows
                .map_or([0; 2], |it| [it.start + it.geometry_pushes, it.stride]),
            ..Default::default()
        }
    }

    /// `job`, writing these.
    pub fn as_output(&self, job: Job) -> Job {
        Job {
            output_list: self.list,
            output_vertices: self.vertices,
            output_counts: self.counts(0),
            ..job
        }
    }
}
