//! Queries that count exactly, and work that depends on a number in the device's memory.

use super::*;
use crate::pretend::on_pretend_host;
use vk::QueryPipelineStatisticFlags as Statistic;

#[test]
fn a_precise_query_counts_the_samples_that_pass_every_test_in_order() {
    // Each instance covers the target, at the depths 0.5, 0.75, 0.25 and 0.5.
    let vertex = "void main() {
        float depth = float[](0.5, 0.75, 0.25, 0.5)[gl_InstanceIndex];
        gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, depth, 1);
    }";
    let fragment = "
        layout(location = 0) out vec4 color;
        void main() { if (gl_FragCoord.x < 3.0) discard; color = vec4(1); }";
    let gpu = Gpu::new();
    for samples in [1, 4] {
        let color = gpu.attachment(vk::Format::R8G8B8A8_UNORM, 70, 20, samples);
        let depth = gpu.attachment(vk::Format::D16_UNORM, 70, 20, samples);
        let (targets, pool) =
            (Targets::new(&color).and(&depth), pool_of(&gpu, vk::QueryType::OCCLUSION, 3));
        let pipeline = gpu
            .graphics(vertex, fragment)
            .targets(&targets)
            .depth_test(vk::CompareOp::LESS)
            .build();
        let precise = vk::QueryControlFlags::PRECISE;
        gpu.run(|cmd| {
            cmd.bind(&pipeline).render(&targets, || {
                cmd.draw(0..3);
                cmd.begin_query(*pool, 0, precise).draw_instanced(3, 2, 0, 0).end_query(*pool, 0);
                cmd.begin_query(*pool, 1, precise).draw_instanced(3, 4, 0, 0).end_query(*pool, 1);
            });
            cmd.begin_query(*pool, 2, precise).render(&targets, || cmd.draw_instanced(3, 4, 0, 0));
            cmd.render(&targets, || cmd.draw(0..3));
            cmd.end_query(*pool, 2);
        });
        let covered = 67 * 20 * u64::from(samples);
        assert_eq!(results(&gpu, *pool), [[0], [covered], [3 * covered]], "{samples} samples");
    }
}

#[test]
fn a_host_that_blends_only_half_floats_counts_thousands_of_fragments_on_one_sample() {
    let ticketed = "
        layout(binding = 0) buffer Tickets { uint next; };
        void main() { if (atomicAdd(next, 1) % 10 == 0) discard; }";
    on_pretend_host(&[("PRETEND_LACKS", "float-blending"), ("VOW_PROFILE", "webgpu")], || {
        let gpu = Gpu::new();
        let (target, next) = (gpu.target(1, 1), gpu.buffer(&[0_u32]));
        let set = gpu.set(&[Binding::storage(&next)]);
        for (fragment, expected) in
            [(WHITE_FRAGMENTS, [[10], [5000], [3000]]), (ticketed, [[9], [4500], [2700]])]
        {
            let pipeline = gpu.graphics(FULL_SCREEN, fragment).sets(&[&set]).build();
            let pool = pool_of(&gpu, vk::QueryType::OCCLUSION, 3);
            gpu.run(|cmd| {
                cmd.bind(&pipeline).sets(&[&set]).render(&target, || {
                    for (query, draws, instances) in [(0, 1, 10), (1, 1, 5000), (2, 30, 100)] {
                        cmd.begin_query(*pool, query, vk::QueryControlFlags::PRECISE);
                        (0..draws).for_each(|_| _ = cmd.draw_instanced(3, instances, 0, 0));
                        cmd.end_query(*pool, query);
                    }
                })
            });
            assert_eq!(results(&gpu, *pool), expected);
        }
        assert_eq!(next.read::<u32>(), [8010]);
    });
}

#[test]
fn statistics_count_the_work_of_each_of_vulkans_stages() {
    let control = "
        layout(vertices = 1) out;
        void main() { gl_TessLevelOuter = float[](2, 2, 2, 2); gl_TessLevelInner = float[](2, 2); }";
    let evaluation =
        "layout(quads) in; void main() { gl_Position = vec4(gl_TessCoord.xy * 2.0 - 1.0, 0, 1); }";
    let geometry = "
        layout(triangles, invocations = 3) in;
        layout(triangle_strip, max_vertices = 6) out;
        void main() {
            for (int i = 0; i < 3 && gl_InvocationID > 0; i++) { gl_Position = gl_in[i].gl_Position; EmitVertex(); }
        }";
    let gpu = Gpu::new();
    let (target, groups) = (gpu.target(8, 8), gpu.buffer(&[2_u32, 3, 1]));
    let info = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::PIPELINE_STATISTICS)
        .query_count(1);
    let statistics = pool(&gpu, info.pipeline_statistics(Statistic::from_raw(0x7ff)));
    let generated = pool_of(&gpu, vk::QueryType::PRIMITIVES_GENERATED_EXT, 1);
    let pipeline = gpu
        .graphics(NUMBERED, WHITE_FRAGMENTS)
        .tessellation(2, control, evaluation)
        .geometry(geometry)
        .build();
    let compute = gpu.compute("layout(local_size_x = 5) in; void main() {}", &[]);
    gpu.run(|cmd| {
        cmd.begin_query(*statistics, 0, Default::default()).bind(&pipeline);
        cmd.render(&target, || {
            cmd.query_stream(*generated, 0, 0, || cmd.draw_instanced(2, 5, 0, 0))
        });
        cmd.bind(&compute).dispatch_indirect(&groups, 0);
        cmd.end_query(*statistics, 0);
    });
    assert_eq!(results(&gpu, *statistics), [[10, 5, 10, 120, 80, 80, 80, 640, 5, 45, 30]]);
    assert_eq!(results(&gpu, *generated), [[80]]);
}

/// Draws a point in the column of its vertex index, as bright as its draw index.
const COLUMN: [&str; 2] = [
    "#version 460
    layout(location = 0) out float shade;
    void main() {
        shade = (gl_DrawID + 1) / 255.0;
        gl_Position = vec4((gl_VertexIndex + 0.5) / 2.0 - 1.0, 0, 0, 1);
        gl_PointSize = 1.0;
    }",
    "layout(location = 0) in float shade; layout(location = 0) out vec4 color; void main() { color = vec4(shade); }",
];

#[test]
fn an_indirect_count_that_the_device_wrote_is_held_to_its_maximum() {
    let gpu = Gpu::new();
    let (target, counter) = (gpu.target(4, 1), gpu.buffer(&[0_u32]));
    let arguments = gpu.buffer(&[0_u32, 1, 2, 3].map(|first| [1, 1, first, 0, 99]));
    let pipeline =
        gpu.graphics(COLUMN[0], COLUMN[1]).topology(vk::PrimitiveTopology::POINT_LIST).build();
    for (count, most, drawn) in [(0, 4, 0), (2, 4, 2), (4, 3, 3)] {
        gpu.run(|cmd| {
            cmd.fill_buffer(&counter, 0, 4, count);
            cmd.bind(&pipeline).render(&target, || {
                cmd.draw_indirect_count(*arguments.handle, 0, *counter.handle, 0, most, 20)
            });
        });
        target.pixels().assert_each(|x, _| if x < drawn { [x as u8 + 1; 4] } else { CLEAR });
    }
}

#[test]
fn a_false_condition_skips_draws_and_dispatches_but_not_the_clear_that_begins_a_pass() {
    let gpu = Gpu::new();
    let (target, predicates, runs) =
        (gpu.target(4, 1), gpu.feedback_buffer(&[0_u32, 256]), gpu.buffer(&[0_u32]));
    let set = gpu.set(&[Binding::storage(&runs)]);
    let pipeline =
        gpu.graphics(COLUMN[0], COLUMN[1]).topology(vk::PrimitiveTopology::POINT_LIST).build();
    let compute = gpu.compute("layout(binding = 0) buffer Runs { uint runs; }; void main() { runs += gl_NumWorkGroups.y; }", &[&set]);
    let cases = [(0, false), (0, true), (1, false), (1, true)];
    gpu.run(|cmd| {
        cmd.bind(&pipeline).only_if(&predicates, 0, false, || {
            cmd.render(Targets::new(&target).clear(RED), || cmd.draw(0..4))
        });
        cmd.render(Targets::new(&target).load(), || {
            for (x, (word, inverted)) in (0..).zip(cases) {
                cmd.only_if(&predicates, word, inverted, || cmd.draw(x..x + 1));
            }
        });
        cmd.bind(&compute).sets(&[&set]).only_if(&predicates, 1, true, || cmd.dispatch(1, 1, 1));
    });
    target.pixels().assert_each(|x, _| if x == 1 || x == 2 { [1; 4] } else { RED });
    assert_eq!(runs.read::<u32>(), [0]);
}
