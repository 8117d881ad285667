//! What a draw's stages read from group 0: the driver's uniforms, and their push constants.

use super::emit::Emitter;
use super::parts::{Carry, Counts, Part};
use crate::Result;
use crate::ir::DrawCounts;
use crate::lower::driver_groups::{UNIFORMS_GROUP, append_uniforms};
use crate::lower::uploads::UniformSlot;
use crate::lower::{Batch, Caches, GpuRange, GpuSlice, Lowering};
use crate::object::DrawTraits;
use crate::shader::Stage;
use crate::shader::entry::{AttributeWindow, DrawFlags, Uniforms};
use std::mem::offset_of;

impl Emitter<'_> {
    /// The draw's uniforms, without its counts.
    pub(super) fn flagged(&self) -> Uniforms {
        let mut uniforms = self.raster.uniforms;
        if !self.draw.indexed {
            uniforms.flags.remove(DrawFlags::RESTART);
        }
        uniforms
    }

    /// A part's uniforms, with whichever counts are known.
    pub(super) fn counted(&self, part: &Part) -> Uniforms {
        let mut uniforms = self.flagged();
        uniforms.draw_index = part.draw_index;
        uniforms.flags.set(DrawFlags::INDEXED, self.draw.indexed);
        [uniforms.skipped_vertices, uniforms.skipped_instances] = part.skipped;
        if let Counts::Known(counts) = &part.counts {
            set_counts(&mut uniforms, counts);
        }
        if let Carry::FanCentre(carry) | Carry::Stipple(carry) = part.carry {
            uniforms.carry = carry;
        }
        uniforms.flags.set(DrawFlags::CONTINUED_FAN, matches!(part.carry, Carry::FanCentre(_)));
        uniforms
    }

    /// Binds the uniforms of a draw that the host fetches.
    pub(super) fn bind_host_uniforms(&mut self, part: &Part) -> Result<()> {
        let is_checked = self.program.vertex_key().checks_attributes();
        let windows = if is_checked {
            self.family.fetch.windows(self.draw.buffers)
        } else {
            Default::default()
        };
        // Leaving the counts out where no shader reads them lets draws share their uniforms.
        match self.draw.shaders.has(DrawTraits::DRAW_PARAMETERS) {
            true => self.bind_uniforms(&self.counted(part), &windows, part.counts.arguments()),
            false => self.bind_uniforms(&self.flagged(), &windows, None),
        }
    }

    /// The device copies indirect `arguments` over the counts.
    pub(super) fn bind_uniforms(
        &mut self,
        values: &Uniforms,
        windows: &[AttributeWindow],
        arguments: Option<&GpuRange>,
    ) -> Result<()> {
        let (draw, sizes) = (self.draw, self.program.uniform_pushes);
        let [for_vertex, for_fragment] =
            [0, 1].map(|at| &draw.push_constants.of(Stage::HOST[at])[..sizes[at] as usize]);
        let fill = |bytes: &mut Vec<u8>| {
            append_uniforms(bytes, values, for_vertex);
            if !windows.is_empty() {
                bytes.resize(Uniforms::ATTRIBUTES_OFFSET, 0);
                bytes.extend_from_slice(bytemuck::cast_slice(windows));
            }
        };
        let Lowering { batch, caches: Caches { groups, uploads, .. }, .. } = self.lowering;
        match arguments {
            Some(arguments) => {
                let uniforms = uploads.set_apart(batch, UniformSlot::VertexOrCompute, fill)?;
                copy_counts(batch, arguments, uniforms, draw.indexed);
            }
            None => uploads.set(batch, UniformSlot::VertexOrCompute, fill)?,
        }
        uploads.set(batch, UniformSlot::Fragment, |bytes| {
            append_uniforms(bytes, values, for_fragment)
        })?;
        self.pass.operations.set_group(UNIFORMS_GROUP, uploads.bind(&batch.gpu, groups, true)?);
        Ok(())
    }
}

pub(super) fn set_counts(uniforms: &mut Uniforms, counts: &DrawCounts) {
    uniforms.count = counts.count;
    uniforms.instances = counts.instances;
    uniforms.first = counts.first;
    uniforms.vertex_offset = counts.vertex_offset;
    uniforms.first_instance = counts.first_instance;
}

fn copy_counts(batch: &mut Batch, arguments: &GpuRange, uniforms: &GpuSlice, indexed: bool) {
    let (counts, first_instance) =
        (offset_of!(Uniforms, count), offset_of!(Uniforms, first_instance));
    // Without indices there is no vertex offset before the first instance.
    let copies: &[_] =
        if indexed { &[(0, counts, 20)] } else { &[(0, counts, 12), (12, first_instance, 4)] };
    for &(from, to, size) in copies {
        let (from, to) = (arguments.offset + from, uniforms.offset + to as u64);
        batch.encoder().copy_buffer_to_buffer(&arguments.buffer, from, &uniforms.buffer, to, size);
    }
}
