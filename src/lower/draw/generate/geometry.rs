//! The geometry shader.

use super::Chain;
use super::kernel::Buffers;
use super::listed::{Listed, Size, Slots};
use crate::Result;
use crate::lower::draw::assembled::PREPASS_BYTES;
use crate::object::Shader;
use crate::shader::Record;
use crate::shader::entry::Job;
use ash::vk::QueryPipelineStatisticFlags as Statistic;

/// So many invocations fit one row of workgroups.
const MOST_INVOCATIONS: u32 = 1 << 21;

impl Chain<'_> {
    pub(super) async fn run_geometry_stage(
        &mut self,
        shader: &Shader,
        input: Listed,
    ) -> Result<()> {
        let (modes, record) = (shader.interface().modes, Record::of_vertex(shader.interface()));
        let (each, vertices) = (modes.most_emitted(), modes.emitted_vertices);
        let words = modes.output_vertices * record.words() + modes.streams * (each * vertices + 1);
        let most =
            (MOST_INVOCATIONS.min(PREPASS_BYTES as u32 / 4 / words) / modes.invocations).max(1);
        for first in (0..input.primitives).step_by(most as usize) {
            let invocations = most.min(input.primitives - first) * modes.invocations;
            self.count(Statistic::GEOMETRY_SHADER_INVOCATIONS, invocations.into());
            self.make_room().await?;
            let size = Size {
                records: invocations * modes.output_vertices,
                primitives: invocations * each,
                vertices,
            };
            let slots = Some(Slots { invocations, each });
            let mut listed = Listed::with_slots(
                &mut self.lowering.batch,
                record.clone(),
                size,
                input.ids,
                modes.streams,
                slots,
            )?;
            listed.is_line_strip = vertices == 2;
            let provokes_last = self.draw.state.provokes_last().into();
            let job = listed.as_output(Job {
                first,
                count: invocations,
                provokes_last,
                ..input.as_input(0)
            });
            let buffers = Buffers {
                source: Some(&input.buffer.range),
                destination: Some(&listed.buffer.range),
                ..Default::default()
            };
            self.run_stage(shader, job, &buffers)?;
            self.after_last_stage(listed).await?;
        }
        Ok(())
    }
}
