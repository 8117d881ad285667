//! Which vertices make each primitive, and where their attributes come from.

use super::*;
use vk::PrimitiveTopology as Topology;

/// The primitives of one run of vertices, by the specification's formulas.
fn assemble(topology: Topology, v: &[i32]) -> Vec<i32> {
    let triangles = v.len().saturating_sub(4) / 2;
    let adjacent = |i: usize| {
        let (behind, ahead) =
            (if i == 0 { 1 } else { 2 * i - 2 }, 2 * i + 6 - usize::from(i + 1 == triangles));
        match i % 2 {
            0 => [2 * i, behind, 2 * i + 2, ahead, 2 * i + 4, 2 * i + 3],
            _ => [2 * i, 2 * i + 3, 2 * i + 4, ahead, 2 * i + 2, behind],
        }
    };
    let whole = |size: usize| v[..v.len() / size * size].to_vec();
    let threes = 0..v.len().saturating_sub(2);
    match topology {
        Topology::POINT_LIST => whole(1),
        Topology::LINE_LIST => whole(2),
        Topology::TRIANGLE_LIST => whole(3),
        Topology::LINE_LIST_WITH_ADJACENCY => whole(4),
        Topology::TRIANGLE_LIST_WITH_ADJACENCY => whole(6),
        Topology::LINE_STRIP => v.windows(2).flatten().copied().collect(),
        Topology::LINE_STRIP_WITH_ADJACENCY => v.windows(4).flatten().copied().collect(),
        Topology::TRIANGLE_STRIP => {
            threes.flat_map(|i| [v[i], v[i + 1 + i % 2], v[i + 2 - i % 2]]).collect()
        }
        Topology::TRIANGLE_FAN => threes.flat_map(|i| [v[i + 1], v[i + 2], v[0]]).collect(),
        _ => (0..triangles).flat_map(adjacent).map(|at| v[at]).collect(),
    }
}

/// Emits each input vertex as a point, with `100_000_000 * (gl_PrimitiveIDIn % 10)` added to its index.
fn list_vertices(input: &str) -> String {
    format!(
        "layout({input}) in;
        layout(points, max_vertices = 6) out;
        layout(location = 0) in int index[];
        layout(location = 0, xfb_offset = 0) out int seen;
        void main() {{
            for (int i = 0; i < index.length(); i++) {{
                seen = index[i] + 100000000 * (gl_PrimitiveIDIn % 10);
                gl_PointSize = 1.0;
                EmitVertex();
            }}
        }}"
    )
}

fn with_ids(vertices: Vec<i32>, size: usize) -> Vec<i32> {
    vertices
        .into_iter()
        .enumerate()
        .map(|(at, index)| index + 100_000_000 * (at / size % 10) as i32)
        .collect()
}

#[test]
fn a_geometry_shader_gets_each_topology_with_ids_that_go_on_after_a_restart() {
    let gpu = Gpu::new();
    let runs = [0..11, 20..21, 30..38, 40..46].map(Vec::from_iter);
    let indices =
        gpu.buffer(&Vec::from_iter(runs.join(&0xff).into_iter().map(|index| index as u8)));
    for (topology, input, size) in [
        (Topology::POINT_LIST, "points", 1),
        (Topology::LINE_LIST, "lines", 2),
        (Topology::LINE_STRIP, "lines", 2),
        (Topology::TRIANGLE_LIST, "triangles", 3),
        (Topology::TRIANGLE_STRIP, "triangles", 3),
        (Topology::TRIANGLE_FAN, "triangles", 3),
        (Topology::LINE_LIST_WITH_ADJACENCY, "lines_adjacency", 4),
        (Topology::LINE_STRIP_WITH_ADJACENCY, "lines_adjacency", 4),
        (Topology::TRIANGLE_LIST_WITH_ADJACENCY, "triangles_adjacency", 6),
        (Topology::TRIANGLE_STRIP_WITH_ADJACENCY, "triangles_adjacency", 6),
    ] {
        let builder = gpu.graphics(NUMBERED, "").geometry(&list_vertices(input));
        let builder = builder.assembly(|it| it.topology(topology).primitive_restart_enable(true));
        let seen = captured(&gpu, builder, 512, |cmd| {
            cmd.indices(&indices, vk::IndexType::UINT8_EXT).draw_indexed_instanced(29, 2, 0, 0, 0);
        });
        let instance =
            with_ids(runs.iter().flat_map(|run| assemble(topology, run)).collect(), size);
        assert_eq!(seen, instance.repeat(2), "{topology:?}");
    }
}

#[test]
fn each_instance_of_a_list_leaves_out_its_unfinished_primitive() {
    let gpu = Gpu::new();
    for (topology, input, size) in [
        (Topology::POINT_LIST, "points", 1),
        (Topology::LINE_LIST, "lines", 2),
        (Topology::TRIANGLE_LIST, "triangles", 3),
        (Topology::LINE_LIST_WITH_ADJACENCY, "lines_adjacency", 4),
        (Topology::TRIANGLE_LIST_WITH_ADJACENCY, "triangles_adjacency", 6),
    ] {
        let builder = gpu.graphics(NUMBERED, "").geometry(&list_vertices(input)).topology(topology);
        let seen = captured(&gpu, builder, 128, |cmd| {
            cmd.draw_instanced(13, 3, 7, 0);
        });
        let instance = with_ids(assemble(topology, &Vec::from_iter(7..20)), size);
        assert_eq!(seen, instance.repeat(3), "{topology:?}");
    }
}

#[test]
fn a_draw_too_large_for_one_buffer_keeps_every_primitive_and_its_id() {
    const VERTICES: i32 = 150_001;
    // Its records are so long that the draw takes two parts.
    let vertex = "
        layout(location = 0) out int index;
        layout(location = 1) out vec4 ballast[13];
        void main() { index = gl_VertexIndex; ballast[gl_VertexIndex % 13] = vec4(1); gl_Position = vec4(0); }";
    let gpu = Gpu::new();
    for (topology, input, size) in [
        (Topology::TRIANGLE_LIST, "triangles", 3),
        (Topology::TRIANGLE_FAN, "triangles", 3),
        (Topology::TRIANGLE_STRIP_WITH_ADJACENCY, "triangles_adjacency", 6),
    ] {
        let builder = gpu.graphics(vertex, "").geometry(&list_vertices(input)).topology(topology);
        let seen =
            captured(&gpu, builder, 3 * VERTICES as usize, |cmd| cmd.draw(5..5 + VERTICES as u32));
        let expected = with_ids(assemble(topology, &Vec::from_iter(5..5 + VERTICES)), size);
        assert!(seen == expected, "{topology:?}");
    }
}

#[test]
fn a_fragment_shader_has_the_id_of_a_primitive_that_no_other_stage_saw() {
    let vertex = "void main() {
        gl_Position = vec4(gl_VertexIndex / 2.0 - 0.75, gl_InstanceIndex - 0.5, 0, 1);
        gl_PointSize = 1.0;
    }";
    let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(gl_PrimitiveID + 1) / 255.0; }";
    let gpu = Gpu::new();
    let (target, indices) = (gpu.target(4, 2), gpu.buffer(&[3_u16, 2, 0xffff, 1, 0, 0]));
    let builder = gpu.graphics(vertex, fragment).topology(Topology::POINT_LIST);
    let (plain, restarting) =
        (builder.build(), builder.assembly(|it| it.primitive_restart_enable(true)).build());
    gpu.run(|cmd| cmd.bind(&plain).render(&target, || cmd.draw_instanced(4, 2, 0, 0)));
    target.pixels().assert_each(|x, _| [x as u8 + 1; 4]);
    gpu.run(|cmd| {
        cmd.bind(&restarting).indices(&indices, vk::IndexType::UINT16);
        cmd.render(&target, || cmd.draw_indexed_instanced(5, 2, 0, 0, 0));
    });
    target.pixels().assert_each(|x, _| [4 - x as u8; 4]);
}

#[test]
fn a_divisor_counts_from_the_first_instance() {
    let vertex = "
        layout(location = 0) in int element;
        layout(location = 0, xfb_offset = 0) out int seen;
        void main() { seen = element; gl_PointSize = 1.0; }";
    let gpu = Gpu::new();
    let elements = gpu.buffer(&Vec::from_iter(0..16_i32));
    for (divisor, expected) in [(0, [2; 7]), (1, [2, 3, 4, 5, 6, 7, 8]), (3, [2, 2, 2, 3, 3, 3, 4])]
    {
        let builder = gpu.graphics(vertex, "").topology(Topology::POINT_LIST);
        let binding = vk::VertexInputBindingDescription2EXT::default()
            .stride(4)
            .input_rate(vk::VertexInputRate::INSTANCE);
        let attribute =
            vk::VertexInputAttributeDescription2EXT::default().format(vk::Format::R32_SINT);
        let seen =
            captured(&gpu, builder.dynamic(&[vk::DynamicState::VERTEX_INPUT_EXT]), 8, |cmd| {
                cmd.set_vertex_input(&[binding.divisor(divisor)], &[attribute]);
                cmd.vertices(&[&elements]).draw_instanced(1, 7, 0, 2);
            });
        assert_eq!(seen, expected, "divisor {divisor}");
    }
}
