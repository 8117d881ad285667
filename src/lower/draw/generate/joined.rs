//! Small draws with a geometry shader that follow each other, as the instances of one draw.
//!
//! Each would otherwise take two dispatches of its own. A *row* for each draw tells the kernels
//! what it has in place of the first one's: a first vertex, a first instance and push constants.

use crate::ir::{Draw, DrawCounts, DrawExtent, PushConstants, Step, StepsAhead};
use crate::object::{DrawTraits, Shader};
use crate::shader::{Behaviour, Stage};

/// The records of so many vertices always fit one part of the vertex stage.
const MOST_VERTICES: u32 = 1 << 14;

/// The words of a row that come before its push constants.
const HEAD: u32 = 2;

pub struct JoinedDraws {
    pub each: Vec<DrawCounts>,
    pub rows: Vec<u32>,
    /// The words of push constants that a row has for the vertex and for the geometry shader.
    pushed: [u32; 2],
    /// How many of the steps ahead it takes.
    pub steps: usize,
}

/// Where the rows are in the buffer of the vertices' records, in words.
#[derive(Clone, Copy)]
pub struct DrawRows {
    pub start: u32,
    pub stride: u32,
    /// From the start of a row.
    pub geometry_pushes: u32,
}

impl JoinedDraws {
    /// `draw` and those that can join it, if any can.
    pub fn find(draw: &Draw<'_>, ahead: StepsAhead<'_>) -> Option<Self> {
        let (shaders, first) = (draw.shaders, *draw.extent.counts()?);
        let stages = [shaders.vertex(), shaders.get(Stage::Geometry)?].map(Shader::interface);
        let stands_alone = shaders.get(Stage::TessellationControl).is_some()
            || shaders.has(DrawTraits::DRAW_PARAMETERS | DrawTraits::ON_DEMAND)
            || stages.iter().any(|it| it.behaviour.contains(Behaviour::SIDE_EFFECTS))
            || draw.indexed && draw.state.primitive_restart
            || first.instances != 1;
        if stands_alone {
            return None;
        }
        let pushed = stages.map(|stage| stage.push_constant_size.next_multiple_of(16) / 4);
        let mut joined = Self { each: Vec::new(), rows: Vec::new(), pushed, steps: 0 };
        let mut constants = draw.push_constants.clone();
        joined.add(first, &constants);
        for (step, taken) in ahead.steps.iter().zip(1..) {
            match *step {
                Step::PushConstants { stages, offset, size, at } => {
                    constants.write(stages, offset.into(), ahead.run.pushed_bytes(at, size));
                }
                Step::Draw(DrawExtent::Direct(counts))
                | Step::DrawIndexed(DrawExtent::Direct(counts))
                    if matches!(step, Step::DrawIndexed(_)) == draw.indexed
                        && (counts.count, counts.instances, counts.vertex_offset)
                            == (first.count, 1, first.vertex_offset)
                        && (joined.each.len() as u32) < MOST_VERTICES / first.count
                        && differ_only_in_kernels(draw, &constants) =>
                {
                    joined.add(counts, &constants);
                    joined.steps = taken;
                }
                _ => break,
            }
        }
        (joined.steps > 0).then_some(joined)
    }

    fn add(&mut self, counts: DrawCounts, constants: &PushConstants) {
        self.each.push(counts);
        self.rows.extend([counts.first, counts.first_instance]);
        for (stage, words) in [Stage::Vertex, Stage::Geometry].into_iter().zip(self.pushed) {
            let all = constants.of(stage).as_chunks().0.iter().copied();
            self.rows.extend(all.map(u32::from_ne_bytes).take(words as usize));
        }
    }

    /// Those of the one draw.
    pub fn counts(&self) -> DrawCounts {
        DrawCounts {
            instances: self.each.len() as u32,
            first: 0,
            first_instance: 0,
            ..self.each[0]
        }
    }

    pub fn rows_at(&self, start: u32) -> DrawRows {
        let [vertex, geometry] = self.pushed;
        DrawRows { start, stride: HEAD + vertex + geometry, geometry_pushes: HEAD + vertex }
    }
}

/// Whether `later` constants leave the fragment shader and all descriptors as `draw` has them.
fn differ_only_in_kernels(draw: &Draw<'_>, later: &PushConstants) -> bool {
    draw.shaders.iter().all(|(stage, shader)| {
        let (interface, [own, later]) =
            (shader.interface(), [draw.push_constants, later].map(|it| it.of(stage)));
        let read = interface.push_constant_start as usize..interface.push_constant_size as usize;
        (stage != Stage::Fragment || own.get(read.clone()) == later.get(read))
            && interface.pushed_indices.iter().all(|it| it.evaluate(own) == it.evaluate(later))
    })
}
