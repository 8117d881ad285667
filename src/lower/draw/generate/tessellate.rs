//! The control shader, the tessellator and the evaluation shader.
//!
//! One patch may become a single triangle or 8,192. Patches that have room for the most that they
//! could make are left to the device. Of others, the CPU reads back how much each makes.

use super::Chain;
use super::kernel::{Buffers, tessellation_modes};
use super::listed::{Listed, PrimitiveIds, Size, Slots};
use crate::lower::GpuRange;
use crate::lower::draw::assembled::PREPASS_BYTES;
use crate::lower::query::Counter;
use crate::object::Shader;
use crate::shader::entry::{FixedKernel, Job, Tessellator};
use crate::shader::{Record, Stage};
use crate::{Result, warn_once};
use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};
use std::rc::Rc;

/// Each patch is a workgroup, and every host has so many in a row.
const MOST_PATCHES: u32 = 65535;

/// The most memory that is set aside for what one draw's patches could make.
const WORST_CASE_BYTES: u64 = 2 * PREPASS_BYTES;

/// What a control shader has saved.
struct Patches<'a> {
    evaluation: &'a Shader,
    tessellator: Tessellator,
    buffer: &'a GpuRange,
    job: Job,
    ids: PrimitiveIds,
}

impl Chain<'_> {
    /// The words that the control shader saves for a patch.
    fn patch_words(&self) -> u32 {
        let vertices = tessellation_modes(self.draw.shaders).output_vertices;
        let control = self.draw.shaders.get(Stage::TessellationControl).map(Shader::interface);
        control
            .map_or(1, |it| Record::of_patch(it).words() + vertices * Record::of_vertex(it).words())
    }

    pub(super) fn most_patches(&self) -> u32 {
        MOST_PATCHES.min(PREPASS_BYTES as u32 / 4 / self.patch_words())
    }

    pub(super) async fn tessellate(
        &mut self,
        control: &Shader,
        evaluation: &Shader,
        input: Listed,
    ) -> Result<()> {
        let (count, stride) = (input.primitives, self.patch_words());
        self.count(Statistic::TESSELLATION_CONTROL_SHADER_PATCHES, count.into());
        let patches = self.lowering.batch.lease(4 * u64::from(count * stride))?;
        let buffers = Buffers {
            source: Some(&input.buffer.range),
            destination: Some(&patches.range),
            ..Default::default()
        };
        self.run_stage(
            control,
            Job { count, output_stride: stride, ..input.as_input(0) },
            &buffers,
        )?;

        let modes = tessellation_modes(self.draw.shaders);
        let is_lower_left =
            self.draw.state.domain_origin == vk::TessellationDomainOrigin::LOWER_LEFT;
        let (vertices, tessellator) = (modes.tessellated_vertices(), Tessellator::new(modes));
        let job = Job {
            count,
            input_vertices: modes.output_vertices,
            input_stride: stride,
            output_vertices: vertices,
            flips_winding: (modes.clockwise.unwrap_or(false) == is_lower_left).into(),
            ..input.as_input(0)
        };
        let patches =
            Patches { evaluation, tessellator, buffer: &patches.range, job, ids: input.ids };
        drop(input);
        let [records, primitives] = Tessellator::MOST_OF_PATCH.map(|most| most * count);
        let record = Record::of_vertex(evaluation.interface());
        let worst = u64::from(records) * record.bytes() + 4 * u64::from(primitives * vertices);
        // A geometry shader needs room for each primitive in turn.
        match worst <= WORST_CASE_BYTES && self.draw.shaders.get(Stage::Geometry).is_none() {
            true => {
                self.tessellate_on_device(&patches, Size { records, primitives, vertices }).await
            }
            false => self.tessellate_in_parts(&patches).await,
        }
    }

    async fn tessellate_on_device(&mut self, patches: &Patches<'_>, most: Size) -> Result<()> {
        self.make_room().await?;
        let (batch, rows) = (&mut self.lowering.batch, patches.job.count);
        let record = Record::of_vertex(patches.evaluation.interface());
        let slots = Some(Slots { invocations: 1, each: most.primitives });
        let mut listed = Listed::with_slots(batch, record, most, patches.ids, 1, slots)?;
        let arguments = (rows + 1) * Tessellator::COLUMNS as u32;
        let table = Rc::new(batch.lease(4 * u64::from(arguments + Tessellator::ARGUMENTS))?);
        let job = Job { table_rows: rows, count: 1, ..patches.job };
        let (source, destination) = (Some(patches.buffer), Some(&table.range));
        let buffers = Buffers { source, destination, ..Default::default() };
        self.run_fixed(
            FixedKernel::TabulatePatches(patches.tessellator),
            listed.as_output(job),
            &buffers,
        )?;

        let invocations = Counter::Statistic(Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS);
        if self.destination.turn.is_first {
            let offset = 4 * u64::from(rows) * Tessellator::COLUMNS as u64;
            let records = GpuRange { offset, size: 4, ..table.range.clone() };
            self.lowering.active.queries.add_from(
                &mut self.lowering.batch,
                &[invocations],
                &records,
                1,
            )?;
        }
        let workgroups =
            [Tessellator::EVALUATE, Tessellator::CONNECT].map(|at| Some(arguments + at));
        self.evaluate(patches, &listed, &table.range, [job; 2], workgroups)?;
        listed.arguments = Some((table, 4 * u64::from(arguments + Tessellator::DRAW)));
        self.after_last_stage(listed).await
    }

    async fn tessellate_in_parts(&mut self, patches: &Patches<'_>) -> Result<()> {
        let (job, vertices) = (patches.job, patches.job.output_vertices);
        let totals = self.lowering.batch.scratch(8 * u64::from(job.count))?;
        let (source, destination) = (Some(patches.buffer), Some(&totals));
        let buffers = Buffers { source, destination, ..Default::default() };
        self.run_fixed(FixedKernel::MeasurePatches(patches.tessellator), job, &buffers)?;
        warn_once!("a draw of many patches waits for their sizes to be read back");
        let totals = self.read_back(totals).await?;

        let record = Record::of_vertex(patches.evaluation.interface());
        let (mut first, mut rest) = (0, totals.as_chunks().0);
        while !rest.is_empty() {
            let (table, [records, primitives, blocks]) =
                take_patches(&mut rest, [record.words(), vertices]);
            let job =
                Job { first, table_rows: (table.len() / Tessellator::COLUMNS) as u32 - 1, ..job };
            first += job.table_rows;
            if primitives == 0 {
                continue;
            }
            self.count(Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS, records.into());
            self.make_room().await?;
            let size = Size { records, primitives, vertices };
            let listed = Listed::new(&mut self.lowering.batch, record.clone(), size, patches.ids)?;
            let (table, jobs) =
                (self.table(&table)?, [records, blocks].map(|count| Job { count, ..job }));
            self.evaluate(patches, &listed, &table, jobs, [None; 2])?;
            self.after_tessellation(listed).await?;
        }
        Ok(())
    }

    /// Runs the evaluation shader, and then lists the primitives.
    fn evaluate(
        &mut self,
        patches: &Patches<'_>,
        listed: &Listed,
        table: &GpuRange,
        jobs: [Job; 2],
        workgroups: [Option<u32>; 2],
    ) -> Result<()> {
        let (source, table, destination) =
            (Some(patches.buffer), Some(table), Some(&listed.buffer.range));
        let buffers = workgroups.map(|workgroups| Buffers {
            source,
            table,
            destination,
            memory: None,
            workgroups,
        });
        self.run_stage(patches.evaluation, jobs[0], &buffers[0])?;
        self.run_fixed(
            FixedKernel::ConnectPatches(patches.tessellator),
            listed.as_output(jobs[1]),
            &buffers[1],
        )
    }
}

/// Takes as many `patches` as fit one buffer, where a vertex and a primitive have so many `words`.
/// Returns their table, and its last row.
fn take_patches(
    patches: &mut &[[u32; 2]],
    words: [u32; 2],
) -> (Vec<u32>, [u32; Tessellator::COLUMNS]) {
    let (mut table, mut totals) = (Vec::new(), [0; Tessellator::COLUMNS]);
    while let Some((&[vertices, primitives], rest)) = patches.split_first() {
        let blocks = primitives.div_ceil(Tessellator::BLOCK);
        let next = [totals[0] + vertices, totals[1] + primitives, totals[2] + blocks];
        if !table.is_empty()
            && u64::from(next[0] * words[0] + next[1] * words[1]) * 4 > PREPASS_BYTES
        {
            break;
        }
        table.extend(std::mem::replace(&mut totals, next));
        *patches = rest;
    }
    table.extend(totals);
    (table, totals)
}
