//! Geometry shaders, and the emulations that their primitives must still get.

use super::*;
use vk::{PrimitiveTopology as Topology, ShaderStageFlags as Stage};

/// Turns each point into a strip that covers the target.
const COVER: &str = "
    layout(points) in;
    layout(triangle_strip, max_vertices = 9) out;
    void main() {
        for (int i = 0; i < 4; i++) { gl_Position = vec4(i % 2 * 2 - 1, i / 2 * 2 - 1, 0.5, 1); EmitVertex(); }
    }";

#[test]
fn strips_keep_their_winding_and_lose_what_is_unfinished() {
    let geometry = "
        layout(points, invocations = 2) in;
        layout(triangle_strip, max_vertices = 10) out;
        layout(location = 0, xfb_offset = 0) out int seen;
        void emit(int first, int count) {
            for (int i = 0; i < count; i++) { seen = 100 * gl_InvocationID + first + i; EmitVertex(); }
            EndPrimitive();
        }
        void main() { emit(0, 2); emit(10, 5); emit(20, gl_InvocationID * 3); }";
    let gpu = Gpu::new();
    let builder = gpu.graphics(NUMBERED, "").geometry(geometry).topology(Topology::POINT_LIST);
    let strip = [10, 11, 12, 11, 13, 12, 12, 13, 14];
    let expected = [&strip[..], &strip.map(|vertex| vertex + 100), &[120, 121, 122]].concat();
    assert_eq!(captured(&gpu, builder.clone(), 64, |cmd| cmd.draw(0..1)), expected);

    let last = builder.dynamic(&[vk::DynamicState::PROVOKING_VERTEX_MODE_EXT]);
    let seen = captured(&gpu, last, 64, |cmd| {
        cmd.set_provoking_vertex_mode(vk::ProvokingVertexModeEXT::LAST_VERTEX).draw(0..1)
    });
    assert_eq!(seen[..9], [10, 11, 12, 12, 11, 13, 12, 13, 14]);
}

#[test]
fn an_output_beyond_one_buffer_is_drawn_in_order_from_an_indirect_draw() {
    let geometry = "
        layout(points, invocations = 32) in;
        layout(points, max_vertices = 160) out;
        void main() {
            for (int i = 0; i < 160; i++) {
                gl_Position = vec4((vec2(i, gl_InvocationID) + 0.5) / vec2(128, 16) - 1.0, 0, 1);
                gl_PointSize = 1.0;
                gl_PrimitiveID = gl_PrimitiveIDIn;
                EmitVertex();
            }
        }";
    let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(gl_PrimitiveID) / 255.0; }";
    let gpu = Gpu::new();
    let (target, arguments) = (gpu.target(256, 32), gpu.buffer(&[201_u32, 1, 0, 0]));
    let pipeline =
        gpu.graphics(NUMBERED, fragment).geometry(geometry).topology(Topology::POINT_LIST).build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).render(&target, || cmd.draw_indirect(*arguments.handle, 0, 1, 16))
    });
    target.pixels().assert_each(|x, _| if x < 160 { [200; 4] } else { CLEAR });
}

#[test]
fn stipple_runs_on_along_an_emitted_strip_and_starts_again_with_the_next() {
    let geometry = "
        layout(points) in;
        layout(line_strip, max_vertices = 12) out;
        void main() {
            for (int row = 0; row < 2; row++) {
                for (int x = 0; x <= 15; x += 3) {
                    gl_Position = vec4((x + 0.25) / 8.0 - 1.0, row - 0.5, 0, 1);
                    EmitVertex();
                }
                EndPrimitive();
            }
        }";
    let gpu = Gpu::new();
    let target = gpu.target(16, 2);
    let shaders = gpu.shaders_of(
        &[
            (Stage::VERTEX, NUMBERED),
            (Stage::GEOMETRY, geometry),
            (Stage::FRAGMENT, WHITE_FRAGMENTS),
        ],
        &[],
    );
    gpu.run(|cmd| {
        cmd.bind_shaders(&shaders)
            .set_default_state(&target)
            .set_primitive_topology(Topology::POINT_LIST);
        cmd.set_line_rasterization_mode(vk::LineRasterizationModeEXT::BRESENHAM)
            .set_rasterization_stream(0);
        cmd.set_line_stipple_enable(true).set_line_stipple(1, 0b0110_0100_1111_0001);
        cmd.render(&target, || cmd.draw(0..1));
    });
    assert_eq!(target.pixels().mask(WHITE), ["#...####..#..##."; 2]);
}

#[test]
fn each_segment_of_an_isoline_is_stippled() {
    let control = "layout(vertices = 1) out; void main() { gl_TessLevelOuter[0] = gl_TessLevelOuter[1] = 2.0; }";
    let evaluation = "
        layout(isolines) in;
        void main() { gl_Position = vec4((12.0 * gl_TessCoord.x + 0.25) / 8.0 - 1.0, 2.0 * gl_TessCoord.y - 0.5, 0, 1); }";
    let gpu = Gpu::new();
    let target = gpu.target(16, 2);
    let mut line = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
        .line_rasterization_mode(vk::LineRasterizationModeEXT::BRESENHAM)
        .stippled_line_enable(true)
        .line_stipple_factor(1)
        .line_stipple_pattern(0b1101);
    let builder = gpu.graphics(NUMBERED, WHITE_FRAGMENTS).tessellation(1, control, evaluation);
    let pipeline = builder.rasterization(|it| it.push_next(&mut line)).build();
    gpu.run(|cmd| cmd.bind(&pipeline).render(&target, || cmd.draw(0..1)));
    assert_eq!(target.pixels().mask(WHITE), ["#.##..#.##......"; 2]);
}

#[test]
fn alpha_becomes_coverage_and_then_one_on_emitted_primitives() {
    let gpu = Gpu::new();
    let (samples, resolved) =
        (gpu.attachment(vk::Format::R8G8B8A8_UNORM, 4, 4, 4), gpu.target(4, 4));
    let builder = gpu
        .graphics(NUMBERED, PUSHED_COLOR)
        .geometry(COVER)
        .topology(Topology::POINT_LIST)
        .targets(&samples);
    let pipeline = builder
        .multisample(|it| it.alpha_to_coverage_enable(true).alpha_to_one_enable(true))
        .build();
    let targets = Targets::new(&samples).resolve(&resolved);
    gpu.run(|cmd| {
        cmd.bind(&pipeline).push(&[1.0_f32, 0.0, 0.0, 0.5]).render(&targets, || cmd.draw(0..1))
    });
    resolved.pixels().assert_near(1, |_, _| [128, 0, 0, 128]);
}

#[test]
fn the_representative_test_shades_few_fragments_of_each_emitted_primitive() {
    let fragment = "
        layout(early_fragment_tests) in;
        layout(binding = 0) buffer Runs { uint runs; };
        void main() { atomicAdd(runs, 1); }";
    let gpu = Gpu::new();
    let (target, runs) = (gpu.target(128, 128), gpu.buffer(&[0_u32]));
    let set = gpu.set(&[Binding::storage(&runs)]);
    let mut builder = gpu
        .graphics(NUMBERED, fragment)
        .geometry(COVER)
        .topology(Topology::POINT_LIST)
        .sets(&[&set]);
    builder.representative_fragment_test = true;
    let pipeline = builder.build();
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).render(&target, || cmd.draw(0..3)));
    assert_eq!(runs.read::<u32>(), [6]);
}
