//! The driver's uniforms for each draw of a pass. Equal ones are not uploaded again.

use crate::Result;
use crate::ir::Draw;
use crate::lower::bindings::BoundGroup;
use crate::lower::driver_groups::{DriverGroups, UNIFORMS_GROUP, uniform_bytes};
use crate::lower::pass::Pass;
use crate::lower::{Batch, GpuRange};
use crate::shader::entry::{AttributeWindow, Uniforms, forwarded_offset};
use crate::shader::{PerStage, Stage};
use std::mem::offset_of;

/// What a draw's stages read from group 0, besides their push constants.
pub struct DrawUniforms<'a> {
    pub values: &'a Uniforms,
    pub windows: &'a [AttributeWindow],
    /// Indirect arguments, which the device copies over the counts.
    pub arguments: Option<&'a GpuRange>,
    /// The fragment stage has no binding, and gets its push constants from the vertex stage.
    pub forwarded: bool,
}

/// What each stage was last given.
#[derive(Default)]
pub struct UniformUploads {
    last: PerStage<Option<(Vec<u8>, GpuRange)>>,
    group: Option<BoundGroup>,
    forwarded: bool,
    next: Vec<u8>,
}

impl UniformUploads {
    /// Group 0 of the draw that was uploaded last.
    pub fn group(&self) -> Option<&BoundGroup> {
        self.group.as_ref()
    }

    /// Uploads what has changed, and makes it the pass's group 0.
    pub fn bind(
        &mut self,
        batch: &mut Batch,
        groups: &mut DriverGroups,
        pass: &mut Pass,
        draw: &Draw,
        uniforms: &DrawUniforms,
    ) -> Result<()> {
        self.gather_vertex(draw, uniforms);
        let mut moved = self.place(batch, Stage::Vertex, uniforms.arguments.is_some())?;
        moved |= std::mem::replace(&mut self.forwarded, uniforms.forwarded) != uniforms.forwarded;
        if !uniforms.forwarded {
            let pushed = &draw.push_constants[Stage::Fragment];
            uniform_bytes(&mut self.next, uniforms.values, pushed, fragment_push_size(draw));
            moved |= self.place(batch, Stage::Fragment, false)?;
        }

        if let Some((_, vertex)) = &self.last[Stage::Vertex] {
            if let Some(arguments) = uniforms.arguments {
                copy_counts(batch, arguments, vertex, draw.indexed);
            }
            if moved {
                let fragment = self.last[Stage::Fragment]
                    .as_ref()
                    .filter(|_| !self.forwarded)
                    .map(|(_, range)| range);
                self.group = Some(groups.uniforms(&batch.gpu, vertex, fragment)?);
            }
        }
        if let Some(group) = &self.group {
            pass.operations.set_group(UNIFORMS_GROUP, group);
        }
        Ok(())
    }

    fn gather_vertex(&mut self, draw: &Draw, uniforms: &DrawUniforms) {
        let (vertex, pushed) = (draw.shaders.vertex().interface(), &draw.push_constants);
        uniform_bytes(
            &mut self.next,
            uniforms.values,
            &pushed[Stage::Vertex],
            vertex.push_constant_size,
        );
        if uniforms.forwarded {
            let start = Uniforms::PUSH_OFFSET + forwarded_offset(vertex) as usize;
            self.next.resize(start, 0);
            self.next.extend_from_slice(&pushed[Stage::Fragment]);
            self.next.resize(start + fragment_push_size(draw) as usize, 0);
        }
        if !uniforms.windows.is_empty() {
            self.next.resize(Uniforms::ATTRIBUTES_OFFSET, 0);
            self.next.extend_from_slice(bytemuck::cast_slice(uniforms.windows));
        }
    }

    /// Gives `stage` the bytes in `next`, and says whether they had to go somewhere new.
    fn place(&mut self, batch: &mut Batch, stage: Stage, patched: bool) -> Result<bool> {
        let holds = |last: &&(Vec<u8>, GpuRange)| !patched && last.0.starts_with(&self.next);
        if self.last[stage].iter().any(|last| holds(&last)) {
            return Ok(false);
        }
        let shared = self.last[Stage::Vertex].iter().find(holds).map(|(_, range)| range.clone());
        let range = shared.map_or_else(|| batch.constants(&self.next), Ok)?;
        let spare = self.last[stage].take().map(|(bytes, _)| bytes).unwrap_or_default();
        let mut bytes = std::mem::replace(&mut self.next, spare);
        if patched {
            // The device will change them, so no later draw may take them for its own.
            bytes.clear();
        }
        self.last[stage] = Some((bytes, range));
        Ok(true)
    }
}

fn fragment_push_size(draw: &Draw) -> u32 {
    draw.shaders.fragment().map_or(0, |shader| shader.interface().push_constant_size)
}

fn copy_counts(batch: &mut Batch, arguments: &GpuRange, uniforms: &GpuRange, indexed: bool) {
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
