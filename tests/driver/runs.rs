//! Draws that follow each other with only small changes between them, against a model.
//!
//! Each draw has a row of the target to itself, and shows there all that was bound for it.

use std::ops::Range;

use crate::harness::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};
use vk::{DescriptorType as Type, PrimitiveTopology as Topology};

const WIDTH: u32 = 8;
const ROWS: u32 = 512;
/// The columns that each mesh covers.
const SPANS: [Range<u32>; 4] = [0..8, 1..5, 3..7, 6..8];
const MESH_BYTES: u64 = 64;

/// `row` is an expression for the draw's first instance.
fn vertex(row: &str) -> String {
    format!(
        "#version 460
        layout(push_constant) uniform Push {{ uint red; }};
        layout(location = 0) in vec2 at;
        layout(location = 0) out flat uint passed;
        void main() {{
            gl_Position = vec4(vec2(at.x / {WIDTH}, (at.y + {row}) / {ROWS}) * 2 - 1, 0, 1);
            gl_PointSize = 1.0;
            passed = red;
        }}"
    )
}

/// `element` is an expression for the uniform buffer that it reads.
fn fragment(element: &str, alpha: u8) -> String {
    format!(
        "layout(push_constant) uniform Push {{ layout(offset = 20) uint green; }};
        layout(binding = 0) uniform Object {{ uint blue; }} objects[2];
        layout(location = 0) in flat uint passed;
        layout(location = 0) out vec4 color;
        void main() {{ color = vec4(passed, green, objects[{element}].blue, {alpha}) / 255; }}"
    )
}

/// How a frame's draws are made.
#[derive(Clone, Copy, Debug)]
struct Style {
    topology: Topology,
    indexed: bool,
    reads_draw_parameters: bool,
    /// A push constant picks the fragment shader's descriptor.
    picks_descriptor: bool,
    /// Some draws have 8-bit indices, which the host cannot fetch.
    has_byte_indices: bool,
    /// Push constants and scissors change too, and not only what can be kept for later submissions.
    changes_state: bool,
}

const PLAIN: Style = Style {
    topology: Topology::TRIANGLE_LIST,
    indexed: true,
    reads_draw_parameters: false,
    picks_descriptor: false,
    has_byte_indices: false,
    changes_state: true,
};

/// What is bound.
#[derive(Clone, Default)]
struct Model {
    pipeline: usize,
    mesh: usize,
    set: usize,
    offsets: [u32; 2],
    red: u32,
    green: u32,
    scissor: Range<u32>,
}

impl Model {
    fn row(&self, style: Style) -> impl Iterator<Item = Rgba> {
        let element = if style.picks_descriptor { self.green as usize % 2 } else { 1 };
        let blue = 10 * self.set as u32 + self.offsets[element];
        let color = [self.red, self.green, blue, 255 - self.pipeline as u32].map(|it| it as u8);
        let is_drawn = move |x| SPANS[self.mesh].contains(&x) && self.scissor.contains(&x);
        (0..WIDTH).map(move |x| if is_drawn(x) { color } else { CLEAR })
    }
}

/// The vertices that cover `span` in one row, and how many of them count.
fn mesh(topology: Topology, span: &Range<u32>) -> ([[f32; 2]; 8], u32) {
    let (left, right) = (span.start as f32, span.end as f32);
    let [a, b, c, d] = [[left, 0.0], [right, 0.0], [right, 1.0], [left, 1.0]];
    let centres = Vec::from_iter(span.clone().map(|x| [x as f32 + 0.5, 0.5]));
    let used: &[_] = match topology {
        Topology::POINT_LIST => &centres,
        Topology::LINE_LIST => &[[left, 0.5], [right, 0.5]],
        Topology::TRIANGLE_FAN => &[a, b, c, d],
        _ => &[a, b, c, a, c, d],
    };
    (std::array::from_fn(|at| used[at % used.len()]), used.len() as u32)
}

fn columns(span: &Range<u32>) -> vk::Rect2D {
    let offset = vk::Offset2D { x: span.start as i32, y: 0 };
    vk::Rect2D { offset, extent: vk::Extent2D { width: span.len() as u32, height: ROWS } }
}

/// Records a frame of arbitrary changes, submits it until it has been a bundle, and checks each.
fn check_frames(gpu: &Gpu, style: Style) {
    // Two meshes lie in each of two memories.
    let meshes = SPANS.map(|span| mesh(style.topology, &span).0);
    let vertices = [gpu.buffer(&meshes[..2]), gpu.buffer(&meshes[2..])];
    let count = mesh(style.topology, &SPANS[0]).1;
    let (shorts, bytes) =
        (gpu.buffer(&[0_u16, 1, 2, 3, 4, 5].repeat(2)), gpu.buffer(&[0_u8, 1, 2, 3, 4, 5, 0, 0]));
    let uniforms = [0, 10].map(|base| gpu.buffer(&[0_u32, 1, 2, 3].map(|it| [base + it; 64])));
    let sets = uniforms.each_ref().map(|buffer| {
        let object = || Binding::buffer(Type::UNIFORM_BUFFER_DYNAMIC, *buffer.handle, 0, 16);
        gpu.set(&[Binding::array([object(), object()])])
    });

    // The last pipeline has a scissor of its own.
    let fixed_span = 2..6;
    let fixed_scissor = [columns(&fixed_span)];
    let row = if style.reads_draw_parameters { "gl_BaseInstance" } else { "gl_InstanceIndex" };
    let element = if style.picks_descriptor { "green % 2" } else { "1" };
    let pipelines = [0, 1, 2].map(|number| {
        let builder = gpu.graphics(&vertex(row), &fragment(element, 255 - number));
        let builder = builder.sets(&[&sets[0]]).topology(style.topology);
        let mut builder = builder.vertices(8, &[(vk::Format::R32G32_SFLOAT, 0)]);
        if number == 2 {
            builder.dynamic.retain(|&state| state != vk::DynamicState::SCISSOR);
            builder.viewport = builder.viewport.scissors(&fixed_scissor);
        }
        builder.build()
    });

    let (target, mut expected) = (gpu.target(WIDTH, ROWS), Vec::new());
    let mut seed = 1_u32;
    let mut below = |bound: u32| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (seed >> 16) % bound
    };
    let commands = gpu.record(|cmd| {
        cmd.render(&target, || {
            let mut model = Model { scissor: 0..WIDTH, ..Model::default() };
            cmd.bind(&pipelines[0]).push(&[0_u32; 6]).sets_at(0, &[&sets[0]], &[0, 0]);
            cmd.vertices(&[&vertices[0]]).indices(&shorts, vk::IndexType::UINT16);
            for row in 0..ROWS {
                if below(8) == 0 {
                    let had_fixed_scissor = model.pipeline == 2;
                    let is_fixed = style.changes_state && below(8) == 0;
                    model.pipeline = if is_fixed { 2 } else { below(2) as usize };
                    cmd.bind(&pipelines[model.pipeline]);
                    if is_fixed {
                        model.scissor = fixed_span.clone();
                    } else if had_fixed_scissor {
                        cmd.set_scissor(0, &[columns(&model.scissor)]);
                    }
                }
                if below(2) == 0 {
                    model.mesh = below(4) as usize;
                    let offset = model.mesh as u64 % 2 * MESH_BYTES;
                    cmd.bind_vertex_buffers(0, &[*vertices[model.mesh / 2].handle], &[offset]);
                }
                if style.has_byte_indices && row % 100 == 50 {
                    cmd.indices(&bytes, vk::IndexType::UINT8_EXT);
                } else if below(4) == 0 {
                    cmd.bind_index_buffer(
                        *shorts.handle,
                        12 * u64::from(below(2)),
                        vk::IndexType::UINT16,
                    );
                }
                if below(2) == 0 {
                    (model.set, model.offsets) = (below(2) as usize, [below(4), below(4)]);
                    cmd.sets_at(0, &[&sets[model.set]], &model.offsets.map(|it| it * 256));
                }
                if style.changes_state {
                    change_state(cmd, &mut model, &mut below);
                }
                match style.indexed {
                    true => cmd.draw_indexed_instanced(count, 1, 0, 0, row),
                    false => cmd.draw_instanced(count, 1, 0, row),
                };
                expected.extend(model.row(style));
            }
        });
    });
    for frame in 0..4 {
        commands.run();
        let drawn = target.pixels().texels;
        let rows = drawn.chunks(WIDTH as usize).zip(expected.chunks(WIDTH as usize));
        for (row, (drawn, expected)) in rows.enumerate() {
            assert_eq!(drawn, expected, "row {row} of frame {frame}, {style:?}");
        }
    }
}

fn change_state(cmd: &Commands, model: &mut Model, below: &mut impl FnMut(u32) -> u32) {
    let (red, green) = (below(256), below(256));
    match below(5) {
        0 => {
            cmd.push(&red);
            model.red = red;
        }
        1 => {
            cmd.push_at(20, &green);
            model.green = green;
        }
        2 => {
            cmd.push(&[red, 0, 0, 0, 0, green]);
            (model.red, model.green) = (red, green);
        }
        _ => {}
    }
    if model.pipeline != 2 && below(4) == 0 {
        let start = below(4);
        model.scissor = start..start + below(WIDTH + 1 - start);
        cmd.set_scissor(0, &[columns(&model.scissor)]);
    }
}

fn check_styles(styles: &[Style]) {
    for robust_buffer_access in [false, true] {
        let gpu = Gpu::with(Options { robust_buffer_access, ..Options::default() });
        styles.iter().for_each(|&style| check_frames(&gpu, style));
    }
}

#[test]
fn taking_everything_as_dirty_gives_the_same_pictures() {
    let child = in_child(&[("VOW_DIRTY", "everything")], || {
        let lines = Style { topology: Topology::LINE_LIST, picks_descriptor: true, ..PLAIN };
        check_styles(&[PLAIN, lines, Style { has_byte_indices: true, ..PLAIN }]);
    });
    child.assert_success();
}

#[test]
fn each_triangle_draw_has_its_own_bindings_constants_and_scissor() {
    check_styles(&[
        PLAIN,
        Style { indexed: false, ..PLAIN },
        Style { changes_state: false, ..PLAIN },
        Style { reads_draw_parameters: true, ..PLAIN },
        Style { reads_draw_parameters: true, changes_state: false, ..PLAIN },
        Style { picks_descriptor: true, ..PLAIN },
    ]);
}

#[test]
fn each_assembled_draw_has_its_own_bindings_constants_and_scissor() {
    check_styles(&[
        Style { topology: Topology::LINE_LIST, ..PLAIN },
        Style { topology: Topology::TRIANGLE_FAN, indexed: false, ..PLAIN },
    ]);
}

#[test]
fn each_draw_of_small_points_has_its_own_bindings_constants_and_scissor() {
    let points = Style { topology: Topology::POINT_LIST, indexed: false, ..PLAIN };
    check_styles(&[points, Style { changes_state: false, ..points }]);
}

#[test]
fn draws_that_change_their_route_keep_what_was_bound_before() {
    check_styles(&[Style { has_byte_indices: true, ..PLAIN }]);
}

/// Draws a pixel for each of four indirect draws, whose arguments are `stride` bytes apart.
fn draw_indirectly(gpu: &Gpu, stride: u32) {
    let vertex = "
        layout(location = 0) out flat int instance;
        void main() {
            vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1 & 1);
            gl_Position = vec4((gl_VertexIndex / 4 + corner.x) / 2 - 1, corner.y * 2 - 1, 0, 1);
            instance = gl_InstanceIndex;
        }";
    let fragment = "
        layout(location = 0) in flat int instance;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(instance / 255.0, 0, 0, 1); }";
    let pipeline = gpu.graphics(vertex, fragment).topology(Topology::TRIANGLE_STRIP).build();
    // The last draw covers the first one's pixel again.
    let draws = [[4, 1, 0, 0], [4, 2, 4, 0], [4, 3, 12, 0], [4_u32, 4, 0, 0]];
    let padded = |draw: [u32; 4]| draw.into_iter().chain([9; 4]).take(stride as usize / 4);
    let arguments = gpu.buffer(&Vec::from_iter(draws.into_iter().flat_map(padded)));
    let target = gpu.target(4, 1);
    gpu.run(|cmd| {
        cmd.bind(&pipeline).render(&target, || cmd.draw_indirect(*arguments.handle, 0, 4, stride))
    });
    assert_eq!(target.pixels().texels, [[3, 0, 0, 255], [1, 0, 0, 255], CLEAR, [2, 0, 0, 255]]);
}

#[test]
fn indirect_draws_keep_their_order_at_any_stride() {
    let gpu = Gpu::with(Options { robust_buffer_access: false, ..Options::default() });
    [16, 24].into_iter().for_each(|stride| draw_indirectly(&gpu, stride));
}

#[test]
fn packed_indirect_draws_are_one_command_of_the_hosts() {
    on_pretend_host(&[GPU, ("VOW_PROFILE", "native")], || {
        let gpu = Gpu::with(Options { robust_buffer_access: false, ..Options::default() });
        let commands =
            [16, 24].map(|stride| cost_of(|| draw_indirectly(&gpu, stride)).indirect_commands);
        assert_eq!(commands, [1, 4]);
    });
}
