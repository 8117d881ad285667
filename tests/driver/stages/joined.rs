//! Small draws with a geometry shader, which share their kernels' dispatches.

use super::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};

const DRAWS: u32 = 60;

const VERTEX: &str = "
    layout(push_constant) uniform Push { uint red; };
    layout(location = 0) in uint column;
    layout(location = 1) in uint blue;
    layout(location = 0) out uvec3 passed;
    void main() { passed = uvec3(column, red + gl_InstanceIndex, blue); }";

/// Makes each of a draw's points a pixel in a row of its own.
const GEOMETRY: &str = "
    layout(points) in;
    layout(points, max_vertices = 1) out;
    layout(push_constant) uniform Push { layout(offset = 16) uint green; };
    layout(location = 0) in uvec3 passed[];
    layout(location = 0) out flat uvec3 made;
    void main() {
        gl_Position = vec4((vec2(passed[0].x, gl_PrimitiveIDIn) + 0.5) / vec2(30, 1) - 1, 0, 1);
        gl_PointSize = 1.0;
        made = uvec3(passed[0].y, green, passed[0].z);
        EmitVertex();
    }";

const FRAGMENT: &str = "
    layout(push_constant) uniform Push { layout(offset = 32) uint alpha; };
    layout(location = 0) in flat uvec3 made;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(made, alpha) / 255; }";

/// Gives `test` a function that draws a frame, and checks the last one. The fragment shader's
/// constant changes with every twentieth draw.
fn draw_columns(gpu: &Gpu, indexed: bool, test: impl FnOnce(&dyn Fn())) {
    let columns = gpu.buffer(&Vec::from_iter((0..2 * DRAWS).map(|vertex| vertex / 2)));
    let blues = gpu.buffer(&Vec::from_iter(100..100 + DRAWS));
    let indices = gpu.buffer(&Vec::from_iter((0..2 * DRAWS).rev()));
    let builder = gpu
        .graphics(VERTEX, FRAGMENT)
        .geometry(GEOMETRY)
        .topology(vk::PrimitiveTopology::POINT_LIST);
    let attribute = [(vk::Format::R32_UINT, 0)];
    let mut builder = builder.vertices(4, &attribute).vertices(4, &attribute);
    builder.bindings[1].input_rate = vk::VertexInputRate::INSTANCE;
    let (pipeline, target) = (builder.build(), gpu.target(DRAWS, 2));
    let draw = |cmd: &Commands, number: u32| {
        cmd.push(&(2 * number)).push_at(16, &(DRAWS - number)).push_at(32, &(255 - number / 20));
        match indexed {
            true => cmd.draw_indexed_instanced(2, 1, 2 * (DRAWS - 1 - number), 0, number),
            false => cmd.draw_instanced(2, 1, 2 * number, number),
        };
    };
    test(&|| {
        gpu.run(|cmd| {
            cmd.bind(&pipeline)
                .vertices(&[&columns, &blues])
                .indices(&indices, vk::IndexType::UINT32);
            cmd.render(&target, || (0..DRAWS).for_each(|number| draw(cmd, number)));
        })
    });
    target
        .pixels()
        .assert_each(|x, _| [3 * x, DRAWS - x, 100 + x, 255 - x / 20].map(|it| it as u8));
}

#[test]
fn each_draw_keeps_its_vertices_instance_constants_and_primitive_ids() {
    let gpu = Gpu::new();
    [false, true].into_iter().for_each(|indexed| draw_columns(&gpu, indexed, |frame| frame()));
}

#[test]
fn draws_that_leave_the_fragment_shader_alone_take_two_dispatches_together() {
    on_pretend_host(&[GPU], || {
        draw_columns(&Gpu::new(), false, |frame| assert_eq!(cost_of(frame).dispatches, 2 * 3));
    });
}
