//! Cuts a draw into parts, each small enough for the buffers that its prepass fills.
//!
//! A part is a draw of its own, of whole instances or of some primitives of one instance.

use super::topology::Primitives;
use crate::ir::DrawCounts;
use crate::lower::GpuRange;
use crate::lower::pass::HostIndirectDraws;
use ash::vk::PrimitiveTopology as Topology;

/// Where one draw's counts are.
#[derive(Clone)]
pub enum Counts {
    Known(DrawCounts),
    /// One draw, or several that the host [takes together](super::emit).
    OnDevice(Box<HostIndirectDraws>),
}

impl Counts {
    #[inline]
    pub fn known(&self) -> Option<&DrawCounts> {
        if let Self::Known(counts) = self { Some(counts) } else { None }
    }

    pub fn arguments(&self) -> Option<&GpuRange> {
        match self {
            Self::Known(_) => None,
            Self::OnDevice(draws) => Some(&draws.arguments),
        }
    }
}

/// A draw, or a part of one.
#[derive(Clone)]
pub struct Part {
    pub counts: Counts,
    pub draw_index: u32,
    /// How many of the draw's vertices and instances come before the part's.
    pub skipped: [u32; 2],
    pub carry: Carry,
}

/// What a part takes over from the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Carry {
    #[default]
    Nothing,
    /// The index of the vertex that the triangles of a fan share, or that vertex if there are none.
    FanCentre(u32),
    /// The stipple counter, in 16.16 fixed point.
    Stipple(u32),
}

impl Carry {
    pub fn stipple(self) -> u32 {
        if let Self::Stipple(counter) = self { counter } else { 0 }
    }
}

impl Part {
    #[inline]
    pub fn whole(counts: Counts, draw_index: u32) -> Self {
        Self { counts, draw_index, skipped: [0; 2], carry: Carry::Nothing }
    }
}

/// The most that a part may have.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    /// In each instance.
    pub vertices: u32,
    pub instances: u32,
    /// The vertices of all instances.
    pub total: u64,
}

impl Room {
    pub fn holds(&self, counts: &DrawCounts) -> bool {
        counts.count <= self.vertices
            && counts.instances <= self.instances
            && u64::from(counts.count) * u64::from(counts.instances) <= self.total
    }
}

/// Walks through one draw.
pub struct Cutter {
    counts: DrawCounts,
    primitives: Primitives,
    /// The next part's first vertex and instance, counted from the draw's.
    next: [u32; 2],
    /// Where the strip or fan that holds that vertex starts.
    strip_start: u32,
    pub carry: Carry,
}

impl Cutter {
    pub fn new(counts: DrawCounts, primitives: Primitives) -> Self {
        Self { counts, primitives, next: [0; 2], strip_start: 0, carry: Carry::Nothing }
    }

    /// The next part's counts, and what it skips. [`Self::pass`] moves beyond it.
    pub fn peek(&self, room: Room) -> Option<(DrawCounts, [u32; 2])> {
        let (whole, [vertex, instance]) = (self.counts, self.next);
        let rest = whole.count - vertex;
        if instance >= whole.instances || self.primitives.count(rest) == 0 {
            return None;
        }
        let most = room.total.min(room.vertices.into()) as u32;
        let (count, instances) = if self.primitives.count(rest) > self.primitives.count(most) {
            let steps = self.primitives.count(most) - 1;
            (steps * self.primitives.step + self.primitives.assembly.vertices, 1)
        } else if vertex > 0 {
            (rest, 1)
        } else {
            let fitting = (room.total / u64::from(rest)).clamp(1, room.instances.into()) as u32;
            (rest, fitting.min(whole.instances - instance))
        };
        let first = whole.first.wrapping_add(vertex);
        let first_instance = whole.first_instance.wrapping_add(instance);
        Some((DrawCounts { count, instances, first, first_instance, ..whole }, self.next))
    }

    /// Whether more of the same instance follows `part`.
    pub fn continues(&self, part: &DrawCounts) -> bool {
        self.primitives.count(part.count) < self.primitives.count(self.counts.count - self.next[0])
    }

    /// Whether [`Self::pass`] needs the indices of a part that continues.
    pub fn follows_indices(&self, restarts: bool) -> bool {
        match self.primitives.topology {
            Topology::TRIANGLE_FAN => true,
            Topology::TRIANGLE_STRIP => restarts,
            _ => false,
        }
    }

    /// Moves beyond `part`, and returns it as it is to be drawn. `indices` are empty or the part's,
    /// with `None` for a restart.
    pub fn pass(&mut self, mut part: DrawCounts, indices: &[Option<u32>]) -> DrawCounts {
        let start = self.next[0];
        if !self.continues(&part) {
            self.next = [0, self.next[1] + part.instances];
            (self.strip_start, self.carry) = (0, Carry::Nothing);
            return part;
        }
        let mut passed = self.primitives.count(part.count) * self.primitives.step;
        let restart = indices.iter().take(passed as usize + 1).rposition(Option::is_none);
        if let Some(restart) = restart {
            self.strip_start = start + restart as u32 + 1;
        }
        let into_strip = (start + passed).saturating_sub(self.strip_start);
        match self.primitives.topology {
            // The winding alternates, so a part has to start at an even triangle.
            Topology::TRIANGLE_STRIP if into_strip % 2 == 1 => {
                passed -= 1;
                part.count -= 1;
            }
            Topology::TRIANGLE_FAN if into_strip == 0 => self.carry = Carry::Nothing,
            Topology::TRIANGLE_FAN if restart.is_some() || self.carry == Carry::Nothing => {
                let index = indices.get((self.strip_start - start) as usize).copied().flatten();
                self.carry = Carry::FanCentre(index.unwrap_or(self.counts.first));
            }
            _ => {}
        }
        self.next[0] = start + passed;
        part
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::state::GraphicsState;

    /// The primitives that `indices` make, by the rules of the specification.
    fn assemble(topology: Topology, indices: &[Option<u32>]) -> Vec<Vec<u32>> {
        let strips = indices.split(Option::is_none);
        let strips = strips.map(|strip| Vec::from_iter(strip.iter().flatten().copied()));
        let primitives = |strip: Vec<u32>| match topology {
            Topology::TRIANGLE_LIST => Vec::from_iter(strip.chunks_exact(3).map(Vec::from)),
            Topology::LINE_STRIP => Vec::from_iter(strip.windows(2).map(Vec::from)),
            _ => Vec::from_iter(strip.windows(3).enumerate().map(|(at, three)| match topology {
                Topology::TRIANGLE_FAN => vec![three[1], three[2], strip[0]],
                _ => vec![three[0], three[1 + at % 2], three[2 - at % 2]],
            })),
        };
        strips.flat_map(primitives).collect()
    }

    #[test]
    fn the_parts_have_the_primitives_of_the_whole() {
        use Topology as T;
        for topology in [T::TRIANGLE_LIST, T::LINE_STRIP, T::TRIANGLE_STRIP, T::TRIANGLE_FAN] {
            let state = GraphicsState { topology, ..Default::default() };
            let primitives = Primitives::new(&state).unwrap();
            for (total, period) in (4..90).flat_map(|total| (2..45).map(move |it| (total, it))) {
                let restarts = |at| primitives.are_connected() && at % period == period - 1;
                let all = Vec::from_iter((0..40).map(|at| (!restarts(at)).then_some(at + 100)));
                let room = Room { vertices: u32::MAX, instances: u32::MAX, total };
                let counts = DrawCounts { count: 40, instances: 3, ..Default::default() };
                let (mut cutter, mut drawn) = (Cutter::new(counts, primitives), Vec::new());
                while let Some((part, _)) = cutter.peek(room) {
                    let mut indices = all[part.first as usize..][..part.count as usize].to_vec();
                    let carry = cutter.carry;
                    let part = cutter.pass(part, &indices);
                    indices.truncate(part.count as usize);
                    if let Carry::FanCentre(index) = carry {
                        indices[0] = Some(index);
                    }
                    (0..part.instances).for_each(|_| drawn.extend(assemble(topology, &indices)));
                }
                let expected = [(); 3].map(|()| assemble(topology, &all)).concat();
                assert_eq!(drawn, expected, "{topology:?}, room for {total}, period {period}");
            }
        }
    }
}
