//! A frame whose counts and conditions only the device knows is lowered without waiting for it.

use super::*;
use vk::PrimitiveTopology as Topology;

/// Two draws of a point, their count, and a predicate that passes and one that fails.
const DECIDE: &str = "
    layout(binding = 0) buffer Words { uint words[]; };
    void main() {
        uint decided[11] = { 1, 1, 0, 0, 1, 1, 1, 0, 1, 1, 0 };
        for (int i = 0; i < 11; i++) words[i] = decided[i];
    }";

/// Vertex `n` is the centre of pixel `n`.
const PIXELS: &str = "
    layout(location = 0, xfb_offset = 0) out int index;
    void main() { index = gl_VertexIndex; gl_Position = vec4((index + 0.5) / 4 - 1, 0, 0, 1); gl_PointSize = 1.0; }";

const CONTROL: &str = "
    layout(vertices = 1) out;
    void main() { gl_TessLevelOuter[0] = gl_TessLevelOuter[1] = 1; }";

/// Pixels 4 and 5.
const EVALUATION: &str = "
    layout(isolines, point_mode) in;
    void main() { gl_Position = vec4((4.5 + gl_TessCoord.x) / 4 - 1, 0, 0, 1); gl_PointSize = 1.0; }";

/// Drops every other point.
const GEOMETRY: &str = "
    layout(points) in;
    layout(points, max_vertices = 1) out;
    void main() { gl_Position = gl_in[0].gl_Position; gl_PointSize = 1.0; if (gl_PrimitiveIDIn % 2 == 0) EmitVertex(); }";

fn draw_frame() {
    use vk::BufferUsageFlags as Usage;
    let gpu = Gpu::new();
    let words = gpu.buffer_for(
        Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER | Usage::CONDITIONAL_RENDERING_EXT,
        &[7_u32; 11],
    );
    let set = gpu.set(&[Binding::storage(&words)]);
    let decide = gpu.compute(DECIDE, &[&set]);
    let points = gpu.graphics(PIXELS, WHITE_FRAGMENTS).topology(Topology::POINT_LIST);
    let uncaptured = PIXELS.replace(", xfb_offset = 0", "");
    let thinned = gpu
        .graphics(&uncaptured, WHITE_FRAGMENTS)
        .topology(Topology::POINT_LIST)
        .geometry(GEOMETRY)
        .build();
    let patches =
        gpu.graphics(NUMBERED, WHITE_FRAGMENTS).tessellation(1, CONTROL, EVALUATION).build();
    let (points, target) = (points.build(), gpu.target(8, 1));
    let (captured, counter) = (gpu.feedback_buffer(&[UNTOUCHED; 3]), gpu.feedback_buffer(&[0_u32]));
    let generated = pool_of(&gpu, vk::QueryType::PRIMITIVES_GENERATED_EXT, 1);
    gpu.run(|cmd| {
        cmd.bind(&decide).sets(&[&set]).dispatch(1, 1, 1);
        cmd.bind(&points).render(&target, || {
            cmd.draw_indirect_count(*words.handle, 0, *words.handle, 32, 2, 16);
            cmd.only_if(&words, 9, false, || cmd.draw(2..3));
            cmd.only_if(&words, 10, false, || cmd.draw(3..4));
            cmd.capture(&[&captured], [None, Some(&counter)], || cmd.draw(2..3));
            cmd.bind(&patches).only_if(&words, 9, false, || cmd.draw(0..1));
            cmd.bind(&thinned).only_if(&words, 10, false, || cmd.draw(3..4));
            cmd.only_if(&words, 10, true, || cmd.draw(7..8));
            cmd.bind(&thinned).query_stream(*generated, 0, 0, || cmd.draw(6..8));
        });
        cmd.bind(&points).render(Targets::new(&target).load(), || {
            cmd.draw_byte_count(&counter, 4);
            cmd.capture(&[&captured], [Some(&counter), None], || cmd.draw(0..1));
        });
    });
    assert_eq!(target.pixels().mask(WHITE), ["#.#.####"]);
    assert_eq!(captured.read::<i32>(), [2, 0, UNTOUCHED]);
    assert_eq!(results(&gpu, *generated), [[1]]);
}

#[test]
fn counts_conditions_tessellation_captures_and_queries_need_no_wait() {
    let run = in_child(&[("VOW_LOG", "vow::queue=debug")], draw_frame);
    // The driver logs its counters with each submission.
    let log = &run.assert_success().stderr;
    let last = log.lines().rfind(|line| line.contains("submit: ")).expect("a submission");
    assert!(last.ends_with("waits=0"), "{log}");
}
