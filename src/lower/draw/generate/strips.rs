//! A draw's runs of vertices between restarts, and which primitives and vertices a part of it has.

use crate::shader::compiler::limits::PATCH_VERTICES;
use crate::{Error, Result};
use ash::vk::PrimitiveTopology as Topology;
use std::ops::Range;

/// The positions in a draw that make some of its primitives.
pub struct StripWindow {
    pub primitives: Range<u32>,
    pub positions: Range<u32>,
    /// The position of the centre of a fan that began earlier. It takes the window's first place.
    pub fan_centre: Option<u32>,
}

/// As `assemble.wgsl` reads it.
#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct Strip {
    first_primitive: u32,
    start: u32,
    primitives: u32,
}

pub struct Strips {
    topology: Topology,
    /// In each primitive, adjacent ones included.
    pub vertices: u32,
    step: u32,
    /// Those that have any primitive.
    strips: Vec<Strip>,
    /// All that are no restart, even those of unfinished primitives.
    pub submitted_vertices: u32,
}

impl Strips {
    /// `lengths` are those of the runs, which one restart each keeps apart.
    pub fn new(
        topology: Topology,
        patch_size: u32,
        lengths: impl IntoIterator<Item = u32>,
    ) -> Result<Self> {
        let (vertices, step) = match topology {
            Topology::POINT_LIST => (1, 1),
            Topology::LINE_LIST => (2, 2),
            Topology::LINE_STRIP => (2, 1),
            Topology::TRIANGLE_LIST => (3, 3),
            Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => (3, 1),
            Topology::LINE_LIST_WITH_ADJACENCY => (4, 4),
            Topology::LINE_STRIP_WITH_ADJACENCY => (4, 1),
            Topology::TRIANGLE_LIST_WITH_ADJACENCY => (6, 6),
            Topology::TRIANGLE_STRIP_WITH_ADJACENCY => (6, 2),
            Topology::PATCH_LIST if (1..=PATCH_VERTICES).contains(&patch_size) => {
                (patch_size, patch_size)
            }
            other => {
                return Err(Error::invalid(format!(
                    "{other:?} with {patch_size} control points is no topology"
                )));
            }
        };
        let mut all = Self { topology, vertices, step, strips: Vec::new(), submitted_vertices: 0 };
        for (restarts, length) in (0..).zip(lengths) {
            if let Some(rest) = length.checked_sub(vertices) {
                let (first_primitive, start) =
                    (all.primitives(), all.submitted_vertices + restarts);
                all.strips.push(Strip { first_primitive, start, primitives: rest / step + 1 });
            }
            all.submitted_vertices += length;
        }
        Ok(all)
    }

    pub fn primitives(&self) -> u32 {
        self.strips.last().map_or(0, |last| last.first_primitive + last.primitives)
    }

    /// The vertices of each primitive, without the adjacent ones.
    pub fn own_vertices(&self) -> u32 {
        let has_adjacency =
            (Topology::LINE_LIST_WITH_ADJACENCY..Topology::PATCH_LIST).contains(&self.topology);
        if has_adjacency { self.vertices / 2 } else { self.vertices }
    }

    pub fn is_line_strip(&self) -> bool {
        matches!(self.topology, Topology::LINE_STRIP | Topology::LINE_STRIP_WITH_ADJACENCY)
    }

    /// Whether a window ends in the middle of a strip.
    pub fn goes_beyond(&self, window: &StripWindow) -> bool {
        let last = self.strips[self.strip_of(window.primitives.end - 1)];
        window.primitives.end < last.first_primitive + last.primitives
    }

    /// Whether a window's primitives take its positions in turn, with none shared or left out.
    pub fn is_in_turn(&self, window: &StripWindow) -> bool {
        self.step == self.vertices
            && window.positions.len() == window.primitives.len() * self.vertices as usize
    }

    /// The longest window from primitive `first` on that has at most so many primitives and
    /// positions, but at least one primitive.
    pub fn window(&self, first: u32, most_primitives: u32, most_positions: u32) -> StripWindow {
        let mut ends =
            first + 1..self.primitives().min(first.saturating_add(most_primitives.max(1)));
        while !ends.is_empty() {
            let middle = ends.end - (ends.end - ends.start) / 2;
            match self.window_of(first..middle).positions.len() <= most_positions as usize {
                true => ends.start = middle,
                false => ends.end = middle - 1,
            }
        }
        self.window_of(first..ends.start)
    }

    fn window_of(&self, primitives: Range<u32>) -> StripWindow {
        let [(first, skipped), (last, before_last)] =
            [primitives.start, primitives.end - 1].map(|primitive| {
                let strip = self.strips[self.strip_of(primitive)];
                (strip, primitive - strip.first_primitive)
            });
        let mut positions =
            first.start + skipped * self.step..last.start + before_last * self.step + self.vertices;
        // Such a triangle also has a vertex of each of its neighbours.
        if self.topology == Topology::TRIANGLE_STRIP_WITH_ADJACENCY {
            positions.start -= 2 * u32::from(skipped > 0);
            positions.end += u32::from(before_last + 1 < last.primitives);
        }
        let fan_centre =
            (self.topology == Topology::TRIANGLE_FAN && skipped > 0).then_some(first.start);
        StripWindow { primitives, positions, fan_centre }
    }

    fn strip_of(&self, primitive: u32) -> usize {
        self.strips.partition_point(|strip| strip.first_primitive <= primitive) - 1
    }

    /// The strips that hold a window's primitives, with three words for each.
    pub fn table(&self, window: &StripWindow) -> &[u32] {
        let Range { start, end } = window.primitives;
        bytemuck::cast_slice(&self.strips[self.strip_of(start)..=self.strip_of(end - 1)])
    }
}
