//! Primitive assembly in the vertex shader, for whatever the host cannot draw as it stands.
//!
//! The host draws a plain list. Each of its vertices is one *corner* of a Vulkan
//! primitive: it looks up the primitive's vertices, runs the application's shader on those it
//! needs, and places itself. Nothing is stored between passes, so an indirect draw needs no bound
//! on its size. Only what depends on all earlier primitives is worked out ahead, into the *plan*:
//! where each restarted strip begins, and how far the stipple pattern has run.

use super::link::LinkSource;
use super::vertex::{Member, members};
use super::{ENTRY_POINT, Job, VertexKey, emit, preamble, spill};
use crate::shader::{BuiltIns, Interface, Interpolation, Record, Stage};

/// How a draw's primitives become host triangles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Assembly {
    /// In one Vulkan primitive: 1, 2 or 3.
    pub vertices: u32,
    /// A triangle with another shape is drawn in that polygon mode.
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// A point of size 1, which the host can draw itself.
    Pixel,
    Point,
    Line(LineMode),
    Triangle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LineMode {
    Rectangular,
    Bresenham,
    Smooth,
}

impl Shape {
    pub fn is_quad(self) -> bool {
        matches!(self, Self::Point | Self::Line(_))
    }
}

const SEGMENT: &str = include_str!("segment.wgsl");

/// The kernels that fill a plan or gather attributes, without the application's shader.
pub fn plan_kernels() -> String {
    let mut text = preamble::uniforms(Stage::Compute, super::PushSource::Uniforms);
    declare_indices(&mut text, true);
    declare_plan(&mut text, "read_write");
    text + include_str!("plan.wgsl") + include_str!("gather.wgsl")
}

pub(super) fn declare_indices(text: &mut String, indexed: bool) {
    emit!(text, "const VOW_INDEXED = {indexed};\n{}", include_str!("indices.wgsl"));
}

fn declare_plan(text: &mut String, access: &str) {
    emit!(text, "@group(3) @binding(2) var<storage, {access}> vow_plan: array<u32>;");
    emit!(text, "{}", include_str!("primitives.wgsl"));
}

/// The entry point for [listed triangles](super::VertexSource::Listed). A gap in the list names no
/// record, and is drawn nowhere.
pub(super) fn listed_entry_point(text: &mut String, interface: &Interface, key: &VertexKey) {
    let (ty, out) = (key.linkage.host_type(), key.linkage.sent("out"));
    let attributes = Record::of_vertex(interface).attributes().filter(|_| key.fetches_records());
    let slots = 0..attributes.count();
    emit!(text, "@vertex\nfn {ENTRY_POINT}(\n    @builtin(vertex_index) index: u32,");
    slots.clone().for_each(|slot| emit!(text, "    @location({slot}) words{slot}: vec4<u32>,"));
    emit!(text, ") -> {ty} {{");
    slots.for_each(|slot| emit!(text, "    vow_record[{slot}] = words{slot};"));
    emit!(text, "    let a = vow_shade(index - vow.first, 0u);");
    emit!(text, "    let position = vow_host_position(a.position);");
    emit!(
        text,
        "    let out = vow_varyings(a, select(position, VOW_NOWHERE, index == {}u));",
        Job::GAP
    );
    emit!(text, "    return {out};\n}}");
}

impl Assembly {
    /// How many host vertices one primitive becomes.
    pub fn corners(self) -> u32 {
        match (self.shape, self.vertices) {
            (Shape::Pixel, _) => 1,
            (Shape::Triangle, _) => 3,
            (_, 3) => 18,
            _ => 6,
        }
    }

    /// Triangles that are drawn as their edges or their vertices.
    pub fn outlines_polygons(self) -> bool {
        self.vertices == 3 && self.shape != Shape::Triangle
    }

    pub(super) fn entry_point(self, text: &mut String, interface: &Interface, key: &VertexKey) {
        declare_plan(text, "read");
        if self.shape.is_quad() {
            emit!(text, "{}\n{}", include_str!("bias.wgsl"), include_str!("quad.wgsl"));
        }
        match self.shape {
            Shape::Pixel | Shape::Triangle => {}
            Shape::Point => emit!(text, "{}", include_str!("point.wgsl")),
            Shape::Line(mode) => {
                declare_line(text, mode);
                declare_mix(text, interface, key);
                emit!(text, "{}", include_str!("line.wgsl"));
            }
        }

        let (corners, out) = (self.corners(), key.linkage.sent("out"));
        emit!(text, "@vertex\nfn {ENTRY_POINT}(");
        emit!(text, "    @builtin(vertex_index) index: u32,");
        emit!(
            text,
            "    @builtin(instance_index) instance: u32,\n) -> {} {{",
            key.linkage.host_type()
        );
        emit!(text, "    let number = index / {corners}u;\n    let corner = index % {corners}u;");
        emit!(text, "    let serial = instance * vow_primitive_count() + number;");
        emit!(text, "    let primitive = vow_primitive(number, {}u);", self.vertices);
        emit!(text, "    var out: VowVaryings;\n    out.position = VOW_NOWHERE;");
        emit!(text, "    if !primitive.exists {{\n        return {out};\n    }}");
        if key.linkage.has(LinkSource::PrimitiveId) {
            emit!(
                text,
                "    let before = select(vow.skipped_vertices, vow.first, vow_flag(VOW_GENERATED));"
            );
            emit!(text, "    vow_primitive_number = before / vow.primitive_step + number;");
        }
        self.shade_vertices(text, interface, key, &out);
        self.place_corner(text, key);
        emit!(text, "    return {out};\n}}");
    }

    /// Shades the primitive's vertices as `a`, `b` and `c`, starting from this corner's own.
    /// Returns `out` if the primitive is culled, or belongs to another layer or viewport.
    fn shade_vertices(self, text: &mut String, interface: &Interface, key: &VertexKey, out: &str) {
        let (cull_planes, built_ins) = (interface.cull_planes(), interface.built_ins);
        let start = match (self.shape, self.vertices) {
            // The host takes flat values from a triangle's first vertex.
            (Shape::Triangle, _) => "corner + primitive.provoking",
            (_, 3) => "corner / 6u",
            _ => "0u",
        };
        emit!(text, "    let start = {start};");
        let alone = self.shape == Shape::Triangle && cull_planes == 0;
        let alone = alone && !built_ins.intersects(BuiltIns::LAYER | BuiltIns::VIEWPORT_INDEX);
        let names = &["a", "b", "c"][..if alone { 1 } else { self.vertices as usize }];
        for (step, name) in names.iter().enumerate() {
            let slot = format!("start + {step}u");
            if key.linkage.spill.is_some() {
                spill::set_sources(text, &slot);
            }
            emit!(
                text,
                "    let {name} = vow_shade(vow_position_of(primitive, {slot}), instance);"
            );
        }
        for plane in 0..cull_planes {
            let outside: Vec<_> = names.iter().map(|v| format!("{v}.culls{plane} < 0.0")).collect();
            emit!(text, "    if {} {{\n        return {out};\n    }}", outside.join(" && "));
        }
        for (step, name) in names.iter().enumerate() {
            let provokes = format!("(start + {step}u) % 3u == primitive.provoking");
            let elsewhere = [
                (
                    BuiltIns::LAYER,
                    format!("vow_flag(VOW_SELECTS_LAYER) && {name}.layer_index != vow.layer"),
                ),
                (
                    BuiltIns::VIEWPORT_INDEX,
                    format!(
                        "vow_flag(VOW_SELECTS_VIEWPORT) && {name}.viewport_index != vow.viewport_index"
                    ),
                ),
            ];
            for (_, elsewhere) in elsewhere.iter().filter(|it| built_ins.contains(it.0)) {
                emit!(text, "    if {provokes} && {elsewhere} {{\n        return {out};\n    }}");
            }
        }
    }

    fn place_corner(self, text: &mut String, key: &VertexKey) {
        if !self.shape.is_quad() {
            emit!(text, "    out = vow_varyings(a, vow_host_position(a.position));");
        } else {
            let face = match self.vertices {
                3 => "vow_polygon_face(a.position, b.position, c.position)",
                _ => "vow_front_face()",
            };
            emit!(text, "    let face = {face};");
            if self.shape == Shape::Point {
                emit!(text, "    let placed = vow_point_corner(a, corner % 6u, face);");
            } else {
                emit!(text, "    let placed = vow_line_corner(a, b, corner % 6u, face, serial);");
            }
            emit!(text, "    out = vow_varyings(placed.vertex, placed.position);");
            self.take_flat_values(text, key);
            if key.linkage.describes_primitive {
                emit!(text, "    out.shape = placed.shape;");
            }
        }
        if key.linkage.describes_primitive {
            let stipple = if self.shape.is_quad() { "placed.stipple" } else { "0u" };
            emit!(text, "    let place = vow.first + number * vow.primitive_step + corner / 6u;");
            emit!(text, "    out.tags = vec4(serial, {stipple}, place, 0u);");
        }
    }

    fn take_flat_values(self, text: &mut String, key: &VertexKey) {
        let flat = key.linkage.links.iter().filter(|l| l.interpolation == Interpolation::Flat);
        for name in flat.map(|link| link.name()) {
            for (step, vertex) in [(1, "b"), (2, "c")].iter().take(self.vertices as usize - 1) {
                let provokes = format!("(start + {step}u) % 3u == primitive.provoking");
                emit!(text, "    out.{name} = select(out.{name}, {vertex}.{name}, {provokes});");
            }
        }
    }

    pub(super) fn measuring_entry_point(self, text: &mut String) {
        if let Shape::Line(mode) = self.shape {
            declare_plan(text, "read_write");
            declare_line(text, mode);
            emit!(text, "{}", include_str!("measure.wgsl"));
        }
    }
}

pub(super) fn declare_line_mode(text: &mut String, mode: LineMode) {
    emit!(text, "const VOW_BRESENHAM = {};", mode == LineMode::Bresenham);
    emit!(text, "const VOW_SMOOTH = {};", mode == LineMode::Smooth);
    emit!(text, "{}\n{}", include_str!("bresenham.wgsl"), include_str!("stipple.wgsl"));
}

fn declare_line(text: &mut String, mode: LineMode) {
    declare_line_mode(text, mode);
    emit!(text, "{SEGMENT}");
}

/// `vow_mix`: the vertex between two others, `along` the way in clip space and `across` on screen.
fn declare_mix(text: &mut String, interface: &Interface, key: &VertexKey) {
    emit!(text, "fn vow_mix(a: VowVertex, b: VowVertex, along: f32, across: f32) -> VowVertex {{");
    emit!(text, "    var mixed = a;");
    let is_mixed = |member: &&Member| member.name != "position" && member.wgsl_type != "u32";
    for member in members(interface, key).iter().filter(is_mixed) {
        let share = match member.link.map(|link| link.interpolation) {
            Some(Interpolation::Flat) => continue,
            Some(Interpolation::Linear) => "across",
            _ => "along",
        };
        let name = &member.name;
        emit!(text, "    mixed.{name} = a.{name} + (b.{name} - a.{name}) * {share};");
    }
    emit!(text, "    return mixed;\n}}\n");
}
