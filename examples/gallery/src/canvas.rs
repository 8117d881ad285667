//! A frame as plain data: vertices, and the state that each run of them is drawn with.

use crate::font::Style;
use ash::vk::{self, PrimitiveTopology as Topology};
use bytemuck::{Pod, Zeroable};
use std::f32::consts::{FRAC_PI_2, TAU};
use std::ops::Range;

/// A place in pixels.
pub type Point = [f32; 2];
/// Red, green, blue and straight alpha.
pub type Color = [f32; 4];

/// The tag that makes paint.frag use the provoking vertex's colour.
pub const FLAT: u32 = 1;
const GLYPH: u32 = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: Point,
    pub depth: f32,
    pub point_size: f32,
    pub color: Color,
    /// A place in the font, the tessellation levels of a patch, or the radius and angle of a star.
    pub texel: Point,
    /// The kind of shading, or in a counted draw the index of a counter.
    pub tag: u32,
}

impl Vertex {
    pub fn new(position: Point, color: Color) -> Self {
        Self { position, depth: 0.0, point_size: 1.0, color, texel: [0.0; 2], tag: 0 }
    }
}

/// The dynamic state of a draw.
#[derive(Clone, Copy, PartialEq)]
pub struct State {
    pub topology: Topology,
    pub polygon_mode: vk::PolygonMode,
    pub provoking_vertex: vk::ProvokingVertexModeEXT,
    pub line_width: f32,
    pub line_mode: vk::LineRasterizationModeEXT,
    /// The factor and the pattern.
    pub stipple: Option<(u32, u16)>,
    pub alpha_to_one: bool,
    pub alpha_to_coverage: bool,
    pub blend: bool,
    pub depth_test: bool,
    pub representative: bool,
    pub shaders: Shaders,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shaders {
    Paint,
    /// The fragment shader counts its invocations.
    Count,
    /// A patch of four corners becomes triangles.
    Quad,
    /// The same becomes isolines.
    Waves,
    /// A geometry shader makes a star of each point.
    Star,
}

impl State {
    pub const TRIANGLES: Self = Self {
        topology: Topology::TRIANGLE_LIST,
        polygon_mode: vk::PolygonMode::FILL,
        provoking_vertex: vk::ProvokingVertexModeEXT::FIRST_VERTEX,
        line_width: 1.0,
        line_mode: vk::LineRasterizationModeEXT::RECTANGULAR,
        stipple: None,
        alpha_to_one: false,
        alpha_to_coverage: false,
        blend: true,
        depth_test: false,
        representative: false,
        shaders: Shaders::Paint,
    };
    pub const PATCHES: Self = Self { topology: Topology::PATCH_LIST, ..Self::TRIANGLES };
    pub const LINES: Self = Self { topology: Topology::LINE_LIST, ..Self::TRIANGLES };
    pub const LINE_STRIP: Self = Self { topology: Topology::LINE_STRIP, ..Self::TRIANGLES };
    pub const POINTS: Self = Self { topology: Topology::POINT_LIST, ..Self::TRIANGLES };
}

#[derive(Default)]
pub struct Canvas {
    pub vertices: Vec<Vertex>,
    pub draws: Vec<(State, Range<u32>)>,
    /// Added to every position.
    pub origin: Point,
}

impl Canvas {
    pub fn draw(&mut self, state: State, vertices: impl IntoIterator<Item = Vertex>) {
        let (start, origin) = (self.vertices.len() as u32, self.origin);
        let place = |vertex: Vertex| Vertex { position: add(vertex.position, origin), ..vertex };
        self.vertices.extend(vertices.into_iter().map(place));
        let end = self.vertices.len() as u32;
        match self.draws.last_mut() {
            Some((last, range)) if *last == state && state.topology == Topology::TRIANGLE_LIST => {
                range.end = end
            }
            _ => self.draws.push((state, start..end)),
        }
    }

    /// Draws a rectangle whose colour runs from its left edge to its right.
    pub fn rectangle(&mut self, state: State, corner: Point, size: Point, colors: [Color; 2]) {
        self.draw(
            state,
            quad(size).map(|offset| {
                Vertex::new(add(corner, offset), colors[usize::from(offset[0] > 0.0)])
            }),
        );
    }

    pub fn rounded_rectangle(&mut self, [width, height]: Point, radius: f32, color: Color) {
        let (right, bottom) = (width - radius, height - radius);
        let centres = [[right, bottom], [radius, bottom], [radius, radius], [right, radius]];
        let outline = (0..24).map(|step| {
            let angle = ((step / 6) as f32 + (step % 6) as f32 / 5.0) * FRAC_PI_2;
            Vertex::new(polar(centres[step / 6], radius, angle), color)
        });
        self.convex(State::TRIANGLES, &outline.collect::<Vec<_>>());
    }

    pub fn disc(&mut self, state: State, centre: Point, radius: f32, color: Color) {
        let outline =
            (0..48).map(|step| Vertex::new(polar(centre, radius, step as f32 / 48.0 * TAU), color));
        self.convex(state, &outline.collect::<Vec<_>>());
    }

    fn convex(&mut self, state: State, outline: &[Vertex]) {
        self.draw(state, outline[1..].windows(2).flat_map(|edge| [outline[0], edge[0], edge[1]]));
    }

    pub fn text(&mut self, style: Style, [left, top]: Point, color: Color, text: &str) {
        let cell = style.cell().map(|side| side as f32);
        let glyphs = text.chars().enumerate().flat_map(|(column, character)| {
            let corner = [left.round() + column as f32 * cell[0], top];
            let texel = style.origin(character).map(|coordinate| coordinate as f32);
            quad(cell).map(|offset| Vertex {
                texel: add(texel, offset),
                tag: GLYPH,
                ..Vertex::new(add(corner, offset), color)
            })
        });
        self.draw(State::TRIANGLES, glyphs);
    }
}

pub fn add(a: Point, b: Point) -> Point {
    [a[0] + b[0], a[1] + b[1]]
}

pub fn polar(centre: Point, radius: f32, angle: f32) -> Point {
    add(centre, [radius * angle.cos(), radius * angle.sin()])
}

fn quad([width, height]: Point) -> [Point; 6] {
    [[0.0, 0.0], [width, 0.0], [0.0, height], [0.0, height], [width, 0.0], [width, height]]
}
