//! The control shader, the tessellator and the evaluation shader.
//!
//! One patch may become a single triangle or 8,192, so the CPU reads back how much each makes.

use super::Chain;
use super::kernel::{Buffers, tessellation_modes};
use super::listed::{Listed, Size};
use crate::lower::draw::assembled::PREPASS_BYTES;
use crate::object::Shader;
use crate::shader::entry::{FixedKernel, Job, Tessellator};
use crate::shader::{Record, Stage};
use crate::{Result, warn_once};
use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};

/// Each patch is a workgroup, and every host has so many in a row.
const MOST_PATCHES: u32 = 65535;

impl Chain<'_> {
    /// The words that the control shader saves for a patch.
    fn patch_words(&self) -> u32 {
        let vertices = tessellation_modes(&self.draw.shaders).output_vertices;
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

        let modes = tessellation_modes(&self.draw.shaders);
        let is_lower_left =
            self.draw.state.domain_origin == vk::TessellationDomainOrigin::LOWER_LEFT;
        let (vertices, tessellator) = (modes.tessellated_vertices(), Tessellator::new(modes));
        let job = Job {
            input_vertices: modes.output_vertices,
            input_stride: stride,
            output_vertices: vertices,
            flips_winding: (modes.clockwise.unwrap_or(false) == is_lower_left).into(),
            ..input.as_input(0)
        };
        let ids = input.ids;
        drop(input);
        let totals = self.lowering.batch.scratch(8 * u64::from(count))?;
        let buffers = Buffers {
            source: Some(&patches.range),
            destination: Some(&totals),
            ..Default::default()
        };
        self.run_fixed(FixedKernel::MeasurePatches(tessellator), Job { count, ..job }, &buffers)?;
        warn_once!("a tessellated draw waits for the size of its patches to be read back");
        let totals = self.read_back(totals).await?;

        let record = Record::of_vertex(evaluation.interface());
        let (mut first, mut rest) = (0, totals.as_chunks().0);
        while !rest.is_empty() {
            let (table, [records, primitives, blocks]) =
                take_patches(&mut rest, [record.words(), vertices]);
            let job = Job { first, table_rows: (table.len() / Tessellator::COLUMNS) as u32, ..job };
            first += job.table_rows;
            if primitives == 0 {
                continue;
            }
            self.count(Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS, records.into());
            self.make_room().await?;
            let size = Size { records, primitives, vertices };
            let listed = Listed::new(&mut self.lowering.batch, record.clone(), size, ids)?;
            let (source, destination) = (Some(&patches.range), Some(&listed.buffer.range));
            let buffers = Buffers { source, table: &table, destination, memory: None };
            self.run_stage(evaluation, Job { count: records, ..job }, &buffers)?;
            self.run_fixed(
                FixedKernel::ConnectPatches(tessellator),
                listed.as_output(Job { count: blocks, ..job }),
                &buffers,
            )?;
            self.after_tessellation(listed).await?;
        }
        Ok(())
    }
}

/// Takes as many `patches` as fit one buffer, where a vertex and a primitive have so many `words`.
/// Returns the vertices, primitives and blocks of primitives before each, and those of all.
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
    (table, totals)
}
