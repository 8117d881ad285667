//! Transform feedback: its layout, counters, streams and queries.

use super::*;
use vk::PrimitiveTopology as Topology;

#[test]
fn capture_keeps_gaps_and_stops_at_the_first_primitive_that_any_buffer_lacks_room_for() {
    let vertex = "
        struct Pair { int first; ivec2 rest; };
        layout(location = 0, xfb_buffer = 0, xfb_stride = 20, xfb_offset = 4) out Pair pair;
        layout(location = 2, xfb_buffer = 1, xfb_offset = 0) out int index;
        void main() { index = gl_VertexIndex; pair = Pair(10 + index, ivec2(20, 30) + index); gl_Position = vec4(0); }";
    let gpu = Gpu::new();
    let (target, pool) =
        (gpu.target(1, 1), pool_of(&gpu, vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT, 1));
    let (wide, short) =
        (gpu.feedback_buffer(&[UNTOUCHED; 40]), gpu.feedback_buffer(&[UNTOUCHED; 5]));
    let pipeline = gpu.graphics(vertex, "").topology(Topology::LINE_STRIP).build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).render(&target, || {
            cmd.query_stream(*pool, 0, 0, || {
                cmd.capture(&[&wide, &short], [None; 2], || cmd.draw(0..5))
            });
        });
    });
    assert_eq!(short.read::<i32>(), [0, 1, 1, 2, UNTOUCHED]);
    let vertices =
        [0, 1, 1, 2].map(|index| [UNTOUCHED, 10 + index, 20 + index, 30 + index, UNTOUCHED]);
    assert_eq!(wide.read::<i32>(), [vertices.as_flattened(), &[UNTOUCHED; 20]].concat());
    assert_eq!(results(&gpu, *pool), [[2, 4]]);
}

#[test]
fn capture_resumes_from_its_counter_and_a_draw_takes_its_count_from_there() {
    let capturing = "
        layout(location = 0, xfb_offset = 0) out float x;
        void main() { x = (gl_VertexIndex + 0.5) / 4.0 - 1.0; gl_PointSize = 1.0; gl_Position = vec4(2); }";
    let replaying = "layout(location = 0) in float x; void main() { gl_Position = vec4(x, 0, 0, 1); gl_PointSize = 1.0; }";
    let gpu = Gpu::new();
    let (target, vertices, counter) =
        (gpu.target(8, 1), gpu.feedback_buffer(&[-0.9_f32; 8]), gpu.feedback_buffer(&[0_u32]));
    let capturing = gpu.graphics(capturing, "").topology(Topology::POINT_LIST).build();
    let replaying = gpu.graphics(replaying, WHITE_FRAGMENTS).topology(Topology::POINT_LIST);
    let replaying = replaying.vertices(4, &[(vk::Format::R32_SFLOAT, 0)]).build();
    gpu.run(|cmd| {
        for (resumed, points) in [(None, 1..3), (Some(&counter), 5..8)] {
            cmd.bind(&capturing).render(&target, || {
                cmd.capture(&[&vertices], [resumed, Some(&counter)], || cmd.draw(points))
            });
        }
        cmd.bind(&replaying)
            .vertices(&[&vertices])
            .render(&target, || cmd.draw_byte_count(&counter, 4));
    });
    assert_eq!(counter.read::<u32>(), [20]);
    assert_eq!(target.pixels().mask(WHITE), [".##..###"]);
}

#[test]
fn each_stream_has_its_own_buffer_and_counts_and_one_is_rasterised() {
    let geometry = "
        layout(points) in;
        layout(points, max_vertices = 3) out;
        layout(location = 0) in int index[];
        layout(location = 0, stream = 0, xfb_buffer = 0, xfb_offset = 0) out int every;
        layout(stream = 3) out;
        out gl_PerVertex { vec4 gl_Position; float gl_PointSize; };
        layout(location = 1, xfb_buffer = 1, xfb_offset = 0) out int odd;
        void main() {
            every = index[0];
            EmitStreamVertex(0);
            for (int i = 0; i < index[0] % 2 * 2; i++) {
                odd = 10 * index[0] + i;
                gl_Position = vec4((index[0] + 0.5) / 2.0 - 1.0, 0, 0, 1);
                gl_PointSize = 1.0;
                EmitStreamVertex(3);
            }
        }";
    let gpu = Gpu::new();
    let (target, pool) =
        (gpu.target(4, 1), pool_of(&gpu, vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT, 2));
    let [every, odd] = [(); 2].map(|()| gpu.feedback_buffer(&[UNTOUCHED; 5]));
    let mut stream =
        vk::PipelineRasterizationStateStreamCreateInfoEXT::default().rasterization_stream(3);
    let builder =
        gpu.graphics(NUMBERED, WHITE_FRAGMENTS).geometry(geometry).topology(Topology::POINT_LIST);
    let pipeline = builder.rasterization(|it| it.push_next(&mut stream)).build();
    gpu.run(|cmd| {
        let draw = || cmd.capture(&[&every, &odd], [None; 2], || cmd.draw(0..5));
        cmd.bind(&pipeline).render(&target, || {
            cmd.query_stream(*pool, 0, 0, || cmd.query_stream(*pool, 1, 3, draw))
        });
    });
    assert_eq!(every.read::<i32>(), [0, 1, 2, 3, 4]);
    assert_eq!(odd.read::<i32>(), [10, 11, 30, 31, UNTOUCHED]);
    assert_eq!(results(&gpu, *pool), [[5, 5], [4, 4]]);
    assert_eq!(target.pixels().mask(WHITE), [".#.#"]);
}

#[test]
fn an_output_that_is_never_written_still_fills_its_buffer() {
    let vertex =
        "layout(location = 0, xfb_offset = 0) out ivec2 unset; void main() { gl_PointSize = 1.0; }";
    let gpu = Gpu::new();
    let builder = gpu.graphics(vertex, "").topology(Topology::POINT_LIST);
    assert_eq!(captured(&gpu, builder, 7, |cmd| cmd.draw(0..5)).len(), 6);
}
