//! What the gallery shows: a grid of cards, each drawn in its own coordinates.

use crate::canvas::{Canvas, Color, FLAT, Point, Shaders, State, Vertex, add, polar};
use crate::font::Style;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use std::f32::consts::TAU;
use std::fmt;

pub const SIZE: vk::Extent2D = vk::Extent2D { width: 1280, height: 800 };
/// Premultiplied, and partly transparent.
pub const BACKGROUND: Color = [0.03, 0.04, 0.08, 0.8];

const CARD: Point = [296.0, 224.0];
const FIRST_CARD: Point = [24.0, 72.0];
const GAP: f32 = 16.0;
const COLUMNS: usize = 4;
/// The middles of a card's halves and thirds.
const HALVES: [f32; 2] = [80.0, 216.0];
const THIRDS: [f32; 3] = [56.0, 148.0, 240.0];

const PANEL: Color = [0.11, 0.13, 0.20, 0.9];
const INK: Color = [0.94, 0.96, 1.0, 1.0];
const MUTED: Color = [0.72, 0.77, 0.88, 1.0];
const SLATE: Color = [0.25, 0.29, 0.40, 1.0];
const CORAL: Color = [1.0, 0.4, 0.4, 1.0];
const AMBER: Color = [1.0, 0.8, 0.2, 1.0];
const MINT: Color = [0.2, 0.9, 0.6, 1.0];
const SKY: Color = [0.2, 0.7, 1.0, 1.0];
const VIOLET: Color = [0.7, 0.5, 1.0, 1.0];
const PALETTE: [Color; 5] = [CORAL, AMBER, MINT, SKY, VIOLET];

/// `TRIANGLES` in tally.comp.
const TRIANGLES: usize = 4;

type Exhibit = fn(&mut Canvas, &Scene);

const EXHIBITS: [(&str, Exhibit); 12] = [
    ("Alpha to one", alpha_to_one),
    ("Alpha to coverage", alpha_to_coverage),
    ("Line stipple", line_stipple),
    ("Stippled strip", stippled_strip),
    ("Line modes", line_modes),
    ("Tessellation", tessellation),
    ("Geometry shader", stars),
    ("Large points", large_points),
    ("Polygon modes", polygon_modes),
    ("Provoking vertex", provoking_vertex),
    ("Representative fragments", representative_fragments),
    ("Composite alpha", composite_alpha),
];

/// What a frame depends on.
pub struct Scene<'a> {
    pub seconds: f32,
    pub device: &'a str,
    pub counts: Counts,
    pub composite_alpha: vk::CompositeAlphaFlagsKHR,
}

/// The buffer that count.frag and tally.comp fill, with the representative test off and on.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Counts {
    invocations: [[u32; TRIANGLES]; 2],
    tallies: [Tally; 2],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tally {
    invocations: u32,
    visible: u32,
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [off, on] = self.tallies;
        write!(
            f,
            "invocations: {} off, {} on; visible triangles: {} off, {} on",
            off.invocations, on.invocations, off.visible, on.visible
        )
    }
}

pub fn paint(scene: &Scene) -> Canvas {
    let mut canvas = Canvas::default();
    canvas.text(Style::Title, [24.0, 22.0], AMBER, "Vow");
    canvas.text(Style::Heading, [88.0, 31.0], INK, "Vulkan features, emulated on WebGPU");
    let left = SIZE.width as f32 - 24.0 - width(scene.device);
    canvas.text(Style::Body, [left, 34.0], MUTED, scene.device);
    for (index, (title, exhibit)) in EXHIBITS.into_iter().enumerate() {
        let (column, row) = ((index % COLUMNS) as f32, (index / COLUMNS) as f32);
        canvas.origin = add(FIRST_CARD, [column * (CARD[0] + GAP), row * (CARD[1] + GAP)]);
        canvas.rounded_rectangle(CARD, 10.0, PANEL);
        canvas.text(Style::Heading, [16.0, 12.0], INK, title);
        exhibit(&mut canvas, scene);
    }
    canvas
}

fn alpha_to_one(canvas: &mut Canvas, _: &Scene) {
    for (x, alpha_to_one) in HALVES.into_iter().zip([false, true]) {
        chequer(canvas, [x - 64.0, 48.0], [8, 8]);
        for (turn, color) in [CORAL, MINT, SKY].into_iter().enumerate() {
            let centre = polar([x, 117.0], 22.0, (turn as f32 / 3.0 - 0.25) * TAU);
            canvas.disc(
                State { alpha_to_one, ..State::TRIANGLES },
                centre,
                36.0,
                fade(color, 0.45),
            );
        }
        caption(canvas, x, if alpha_to_one { "on" } else { "off: alpha 0.45" });
    }
}

fn alpha_to_coverage(canvas: &mut Canvas, _: &Scene) {
    // With alpha to one as well, coverage alone makes the ramp.
    let coverage = State { alpha_to_coverage: true, alpha_to_one: true, ..State::TRIANGLES };
    for (top, state, label) in
        [(48.0, State::TRIANGLES, "off: blended"), (132.0, coverage, "on: covered samples, of 4")]
    {
        chequer(canvas, [20.0, top], [16, 3]);
        canvas.rectangle(state, [20.0, top], [256.0, 48.0], [fade(AMBER, 0.0), AMBER]);
        label_at(canvas, [148.0, top + 56.0], label);
    }
}

fn line_stipple(canvas: &mut Canvas, _: &Scene) {
    let stipples = [(2, 0x5555), (3, 0x00ff), (2, 0x0f0f), (2, 0x1c47), (4, 0x27ff)];
    for (row, ((factor, pattern), color)) in stipples.into_iter().zip(PALETTE).enumerate() {
        let y = 62.0 + row as f32 * 33.0;
        let state = State { line_width: 4.0, stipple: Some((factor, pattern)), ..State::LINES };
        canvas.draw(state, [100.0, 280.0].map(|x| Vertex::new([x, y], color)));
        canvas.text(Style::Body, [16.0, y - 8.0], MUTED, &format!("{pattern:#06x} x{factor}"));
    }
}

fn stippled_strip(canvas: &mut Canvas, scene: &Scene) {
    const SEGMENTS: u32 = 240;
    let spiral = (0..=SEGMENTS).map(|step| {
        let along = step as f32 / SEGMENTS as f32;
        let [x, y] = polar([0.0; 2], 6.0 + 66.0 * along, along * 4.5 * TAU - scene.seconds * 0.5);
        Vertex::new([148.0 + 1.6 * x, 114.0 + y], spectrum(along))
    });
    canvas.draw(State { line_width: 5.0, stipple: Some((2, 0x18ff)), ..State::LINE_STRIP }, spiral);
    caption(canvas, 148.0, "one pattern along 240 segments");
}

fn line_modes(canvas: &mut Canvas, _: &Scene) {
    use vk::LineRasterizationModeEXT as Mode;
    let modes = [
        (Mode::RECTANGULAR, "rectangular", CORAL),
        (Mode::BRESENHAM, "Bresenham", MINT),
        (Mode::RECTANGULAR_SMOOTH, "smooth", SKY),
    ];
    for (x, (line_mode, label, color)) in THIRDS.into_iter().zip(modes) {
        for (top, line_width, stipple) in
            [(54.0, 1.0, None), (80.0, 14.0, None), (114.0, 14.0, Some((2, 0x0f0f)))]
        {
            let ends = [[x - 32.0, top + 54.0], [x + 32.0, top]];
            let state = State { line_mode, line_width, stipple, ..State::LINES };
            canvas.draw(state, ends.map(|end| Vertex::new(end, color)));
        }
        caption(canvas, x, label);
    }
}

fn tessellation(canvas: &mut Canvas, scene: &Scene) {
    let inner = 6.0 + 2.0 * scene.seconds.sin();
    let mesh =
        State { polygon_mode: vk::PolygonMode::LINE, shaders: Shaders::Quad, ..State::PATCHES };
    let waves = State {
        line_width: 3.0,
        stipple: Some((2, 0x7777)),
        shaders: Shaders::Waves,
        ..State::PATCHES
    };
    let patches =
        [(mesh, [2.0, 4.0, 8.0, 12.0], "quads"), (waves, [8.0, 8.0, 0.0, 0.0], "isolines")];
    for (x, (state, outer, label)) in HALVES.into_iter().zip(patches) {
        let corners = (0..4).map(|corner| {
            let position = [x + [-58.0, 58.0][corner % 2], [56.0, 176.0][corner / 2]];
            Vertex { texel: [outer[corner], inner], ..Vertex::new(position, PALETTE[corner]) }
        });
        canvas.draw(state, corners);
        caption(canvas, x, label);
    }
}

fn stars(canvas: &mut Canvas, scene: &Scene) {
    let places = [
        ([64.0, 116.0], 52.0),
        ([150.0, 84.0], 34.0),
        ([154.0, 154.0], 24.0),
        ([232.0, 120.0], 46.0),
    ];
    let points =
        places.into_iter().zip([AMBER, CORAL, MINT, SKY]).map(|((centre, radius), color)| Vertex {
            texel: [radius, scene.seconds * 20.0 / radius],
            ..Vertex::new(centre, color)
        });
    canvas.draw(State { shaders: Shaders::Star, ..State::POINTS }, points);
    caption(canvas, 148.0, "40 triangles from 4 points");
}

fn large_points(canvas: &mut Canvas, scene: &Scene) {
    let points = [(26.0, 8.0), (50.0, 20.0), (88.0, 36.0), (144.0, 56.0), (228.0, 96.0)];
    let balls = points.into_iter().zip(PALETTE).map(|((x, point_size), color)| {
        let y = 114.0 + 14.0 * (scene.seconds * 1.5 + x / 40.0).sin();
        Vertex { point_size, ..Vertex::new([x, y], color) }
    });
    canvas.draw(State::POINTS, balls);
    for (x, size) in points {
        caption(canvas, x, &size.to_string());
    }
}

fn polygon_modes(canvas: &mut Canvas, scene: &Scene) {
    use vk::PolygonMode as Mode;
    for (x, (polygon_mode, label)) in
        THIRDS.into_iter().zip([(Mode::FILL, "fill"), (Mode::LINE, "line"), (Mode::POINT, "point")])
    {
        let centre = [x, 114.0];
        let corner = |step: u32| {
            let angle = (step as f32 / 6.0 + 0.25) * TAU + scene.seconds * 0.4;
            Vertex::new(polar(centre, 40.0, angle), spectrum((step % 6) as f32 / 5.0))
        };
        let triangles =
            (0..6).flat_map(|step| [Vertex::new(centre, INK), corner(step), corner(step + 1)]);
        let state = State { polygon_mode, line_width: 2.0, ..State::TRIANGLES };
        canvas.draw(state, triangles.map(|vertex| Vertex { point_size: 8.0, ..vertex }));
        caption(canvas, x, label);
    }
}

fn provoking_vertex(canvas: &mut Canvas, _: &Scene) {
    use vk::ProvokingVertexModeEXT as Mode;
    for (x, (provoking_vertex, label)) in
        HALVES.into_iter().zip([(Mode::FIRST_VERTEX, "first"), (Mode::LAST_VERTEX, "last")])
    {
        let corners = [([x - 48.0, 164.0], CORAL), ([x, 68.0], MINT), ([x + 48.0, 164.0], SKY)]
            .map(|(position, color)| Vertex {
                tag: FLAT,
                point_size: 20.0,
                ..Vertex::new(position, color)
            });
        canvas.draw(State { provoking_vertex, ..State::TRIANGLES }, corners);
        canvas.draw(State::POINTS, corners);
        caption(canvas, x, label);
    }
}

fn representative_fragments(canvas: &mut Canvas, scene: &Scene) {
    // The wall hides all of the last triangle, and part of the two before it.
    let triangles: [[Point; 3]; TRIANGLES] = [
        [[-58.0, 48.0], [10.0, 52.0], [-40.0, 104.0]],
        [[26.0, 48.0], [60.0, 128.0], [-10.0, 92.0]],
        [[-58.0, 162.0], [-36.0, 112.0], [8.0, 152.0]],
        [[14.0, 154.0], [32.0, 124.0], [52.0, 154.0]],
    ];
    for (draw, (x, tally)) in HALVES.into_iter().zip(scene.counts.tallies).enumerate() {
        let representative = draw == 1;
        let solid = State { depth_test: true, ..State::TRIANGLES };
        canvas.rectangle(solid, [x - 6.0, 114.0], [68.0, 50.0], [SLATE; 2]);
        let vertices =
            triangles.into_iter().zip(PALETTE).enumerate().flat_map(|(index, (corners, color))| {
                let counter = (draw * TRIANGLES + index) as u32;
                corners.map(|corner| Vertex {
                    depth: 0.5,
                    tag: counter,
                    ..Vertex::new(add(corner, [x, 0.0]), color)
                })
            });
        canvas.draw(State { representative, shaders: Shaders::Count, ..solid }, vertices.clone());
        let outline = State {
            polygon_mode: vk::PolygonMode::LINE,
            stipple: Some((3, 0x5555)),
            ..State::TRIANGLES
        };
        canvas.draw(outline, vertices.map(|vertex| Vertex { tag: 0, ..vertex }));
        let switch = if representative { "on" } else { "off" };
        label_at(canvas, [x, 174.0], &format!("{switch}: {} runs", tally.invocations));
        caption(canvas, x, &format!("{} of {TRIANGLES} visible", tally.visible));
    }
}

fn composite_alpha(canvas: &mut Canvas, scene: &Scene) {
    for step in 0..5 {
        let (left, alpha) = (20.0 + step as f32 * 52.0, step as f32 / 4.0);
        // Without blending these replace the card, so whatever is behind the window shows.
        let premultiplied = VIOLET.map(|channel| channel * alpha);
        let state = State { blend: false, ..State::TRIANGLES };
        canvas.rectangle(state, [left, 48.0], [48.0, 116.0], [premultiplied; 2]);
        label_at(canvas, [left + 24.0, 174.0], &format!("{}%", step * 25));
    }
    caption(canvas, 148.0, &format!("{:?}", scene.composite_alpha));
}

fn chequer(canvas: &mut Canvas, corner: Point, [columns, rows]: [u32; 2]) {
    for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))) {
        if (column + row) % 2 == 0 {
            let corner = add(corner, [column as f32 * 16.0, row as f32 * 16.0]);
            canvas.rectangle(State::TRIANGLES, corner, [16.0; 2], [SLATE; 2]);
        }
    }
}

/// Writes a label on the card's bottom line, centred on `x`.
fn caption(canvas: &mut Canvas, x: f32, text: &str) {
    label_at(canvas, [x, 194.0], text);
}

fn label_at(canvas: &mut Canvas, [x, top]: Point, text: &str) {
    canvas.text(Style::Body, [x - width(text) / 2.0, top], MUTED, text);
}

fn width(text: &str) -> f32 {
    (text.chars().count() * Style::Body.cell()[0]) as f32
}

fn fade([red, green, blue, _]: Color, alpha: f32) -> Color {
    [red, green, blue, alpha]
}

/// Runs through the palette as `along` goes from 0 to 1.
fn spectrum(along: f32) -> Color {
    let place = along * (PALETTE.len() - 1) as f32;
    let index = (place as usize).min(PALETTE.len() - 2);
    let (from, to) = (PALETTE[index], PALETTE[index + 1]);
    std::array::from_fn(|channel| {
        from[channel] + (to[channel] - from[channel]) * (place - index as f32)
    })
}
