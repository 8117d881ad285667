//! Line rasterisation and stipple, written out from the specification by brute force.

use super::scene::SIZE;
use super::state::State;
use crate::harness::{Gpu, vk};

pub type Point = [f64; 2];

/// How near the end of a dash a sample may fall either way.
const MARGIN: f64 = 0.02;
const SAMPLE_POSITIONS: [Point; 4] =
    [[0.375, 0.125], [0.875, 0.375], [0.125, 0.625], [0.625, 0.875]];

/// For each pixel, the samples that must be drawn and those that may be.
pub struct Model {
    state: State,
    samples: u32,
    /// The specification leaves samples this near an edge to the device's subpixel precision.
    grid: f64,
    must: Vec<u32>,
    may: Vec<u32>,
}

impl Model {
    pub fn new(gpu: &Gpu, state: State, samples: u32) -> Self {
        let empty = vec![0; (SIZE * SIZE) as usize];
        let grid = 0.5_f64.powi(gpu.properties.limits.sub_pixel_precision_bits as i32);
        Self { state, samples, grid, must: empty.clone(), may: empty }
    }

    /// Draws connected segments, starting with a reset stipple counter.
    pub fn strip(&mut self, points: &[Point]) {
        let mut counter = 0.0;
        for segment in points.windows(2) {
            counter += match self.state.line_mode {
                vk::LineRasterizationModeEXT::BRESENHAM => {
                    self.bresenham(segment[0], segment[1], counter)
                }
                _ => self.rectangle(segment[0], segment[1], counter),
            };
        }
    }

    /// How many samples of a pixel can be drawn.
    pub fn allowed(&self, x: u32, y: u32) -> std::ops::RangeInclusive<u32> {
        let pixel = (y * SIZE + x) as usize;
        self.must[pixel].count_ones()..=self.may[pixel].count_ones()
    }

    fn draws(&self, counter: f64) -> bool {
        let (factor, pattern) = self.state.stipple;
        !self.state.stippled || pattern >> (counter.max(0.0) as u32 / factor % 16) & 1 != 0
    }

    fn rectangle(&mut self, a: Point, b: Point, counter: f64) -> f64 {
        let length = (b[0] - a[0]).hypot(b[1] - a[1]);
        let along = [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
        let positions = if self.samples == 1 { &[[0.5, 0.5]][..] } else { &SAMPLE_POSITIONS };
        for pixel in 0..SIZE * SIZE {
            for (sample, position) in positions.iter().enumerate() {
                let x = f64::from(pixel % SIZE) + position[0] - a[0];
                let y = f64::from(pixel / SIZE) + position[1] - a[1];
                let (distance, aside) = (x * along[0] + y * along[1], y * along[0] - x * along[1]);
                let depth = distance
                    .min(length - distance)
                    .min(f64::from(self.state.width) / 2.0 - aside.abs());
                let [before, after] =
                    [-MARGIN, MARGIN].map(|shift| self.draws(counter + distance + shift));
                self.must[pixel as usize] |=
                    u32::from(depth > self.grid && before && after) << sample;
                self.may[pixel as usize] |=
                    u32::from(depth > -self.grid && (before || after)) << sample;
            }
        }
        length
    }

    fn bresenham(&mut self, a: Point, b: Point, counter: f64) -> f64 {
        let major = usize::from((b[0] - a[0]).abs() < (b[1] - a[1]).abs());
        let width = f64::from(self.state.width).round().max(1.0);
        let epsilon = 2f64.powi(-16);
        let [a, b] = [a, b].map(|mut end| {
            end[1 - major] -= (width - 1.0) / 2.0;
            [end[0] - epsilon, end[1] - epsilon * epsilon]
        });

        let span = |axis: usize| a[axis].min(b[axis]) as i32 - 2..=a[axis].max(b[axis]) as i32 + 2;
        let mut fragments: Vec<[i32; 2]> =
            span(0).flat_map(|x| span(1).map(move |y| [x, y])).collect();
        fragments.retain(|pixel| exits_diamond(a, b, pixel.map(|side| f64::from(side) + 0.5)));
        fragments
            .sort_by_key(|pixel| if b[major] > a[major] { pixel[major] } else { -pixel[major] });

        for (step, fragment) in (0..).zip(&fragments) {
            for copy in 0..width as i32 {
                let mut pixel = *fragment;
                pixel[1 - major] += copy;
                let inside = pixel.iter().all(|side| (0..SIZE as i32).contains(side));
                if inside && self.draws(counter + f64::from(step)) {
                    let index = (pixel[1] * SIZE as i32 + pixel[0]) as usize;
                    self.must[index] = (1 << self.samples) - 1;
                    self.may[index] = self.must[index];
                }
            }
        }
        fragments.len() as f64
    }
}

/// Whether the segment meets the open diamond around `centre` and does not end in it.
fn exits_diamond(a: Point, b: Point, centre: Point) -> bool {
    // Turned by 45 degrees, the diamond is a square.
    let [a, b] = [a, b].map(|[x, y]| [x - centre[0], y - centre[1]]).map(|[x, y]| [x + y, x - y]);
    let (mut enters, mut leaves) = (0f64, 1f64);
    for axis in 0..2 {
        let [low, high] = [-0.5, 0.5].map(|edge| (edge - a[axis]) / (b[axis] - a[axis]));
        (enters, leaves) = (enters.max(low.min(high)), leaves.min(low.max(high)));
    }
    enters < leaves && b.iter().any(|side| side.abs() >= 0.5)
}
