//! Fans, restarts, the provoking vertex and points.

use super::scene::*;
use super::state::State;
use crate::harness::*;
use vk::{PrimitiveTopology as Topology, ProvokingVertexModeEXT as Provoking};

/// Shows the index of the provoking vertex in red.
const PROVOKER: &str = "
    layout(location = 0) flat in int vertex;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(float(vertex) / 255.0, 0.0, 0.0, 1.0); }";

/// The provoking vertex in the lower left and the upper right of the target.
fn provokers(
    gpu: &Gpu,
    way: Way,
    state: State,
    points: &[[f64; 2]],
    draw: impl FnOnce(&Commands),
) -> [Option<u8>; 2] {
    let vertices = gpu.buffer(&Vec::from_iter(points.iter().copied().map(at)));
    let target = gpu.target(SIZE, SIZE);
    Scene { fragment: PROVOKER, ..Scene::placed(gpu, &vertices, &target) }.draw(way, state, draw);
    let pixels = target.pixels();
    [(2, 40), (61, 20)].map(|(x, y)| Some(pixels.at(x, y)).filter(|p| *p != CLEAR).map(|p| p[0]))
}

const FAN: [[f64; 2]; 4] = [[0.0, 0.0], [0.0, 64.0], [64.0, 64.0], [64.0, 0.0]];
const STRIP: [[f64; 2]; 4] = [[0.0, 0.0], [0.0, 64.0], [64.0, 0.0], [64.0, 64.0]];

fn culled(topology: Topology, provoking: Provoking) -> State {
    State { topology, provoking, cull: vk::CullModeFlags::BACK, ..State::default() }
}

#[test]
fn each_topology_takes_flat_values_from_its_provoking_vertex() {
    let gpu = Gpu::new();
    let list = [FAN[0], FAN[1], FAN[2], FAN[0], FAN[2], FAN[3]];
    for way in WAYS {
        for (topology, points, first, last) in [
            (Topology::TRIANGLE_LIST, &list[..], [0, 3], [2, 5]),
            (Topology::TRIANGLE_STRIP, &STRIP, [0, 1], [2, 3]),
            (Topology::TRIANGLE_FAN, &FAN, [1, 2], [2, 3]),
        ] {
            for (mode, expected) in
                [(Provoking::FIRST_VERTEX, first), (Provoking::LAST_VERTEX, last)]
            {
                let found = provokers(&gpu, way, culled(topology, mode), points, |cmd| {
                    cmd.draw(0..points.len() as u32)
                });
                assert_eq!(found, expected.map(Some), "{way:?} {topology:?} {mode:?}");
            }
        }
    }
}

#[test]
fn a_fan_starts_at_its_first_vertex() {
    let gpu = Gpu::new();
    let points = [vec![[64.0, 64.0]; 100], FAN.into()].concat();
    let state = culled(Topology::TRIANGLE_FAN, Provoking::FIRST_VERTEX);
    let found = provokers(&gpu, Way::Static, state, &points, |cmd| cmd.draw(100..104));
    assert_eq!(found, [Some(101), Some(102)]);
}

#[test]
fn a_restart_gives_a_fan_a_new_hub_and_a_strip_a_new_winding() {
    let gpu = Gpu::new();
    // More indices than the scan has lanes, and an odd number before the last strip.
    let indices = gpu.buffer(&[[3_u16, 3, 0xffff].repeat(333), vec![0, 1, 2, 3, 0xffff]].concat());
    let arguments = gpu.buffer(&[1004_u32, 1, 0, 0, 0]);
    for (topology, points) in [(Topology::TRIANGLE_FAN, FAN), (Topology::TRIANGLE_STRIP, STRIP)] {
        for indirect in [false, true] {
            let state = State { restart: true, ..culled(topology, Provoking::LAST_VERTEX) };
            let found = provokers(&gpu, Way::Dynamic, state, &points, |cmd| {
                cmd.indices(&indices, vk::IndexType::UINT16);
                match indirect {
                    true => _ = cmd.draw_indexed_indirect(*arguments.handle, 0, 1, 0),
                    false => cmd.draw_indexed(0..1004),
                }
            });
            assert_eq!(found, [Some(2), Some(3)], "{topology:?}, indirect: {indirect}");
        }
    }
}

#[test]
fn without_restart_the_largest_index_names_a_vertex() {
    let gpu = Gpu::new();
    let indices = gpu.buffer(&[0xfffc_u16, 0xfffd, 0xfffe, 0xffff]);
    let state = culled(Topology::TRIANGLE_STRIP, Provoking::FIRST_VERTEX);
    let found = provokers(&gpu, Way::Static, state, &STRIP, |cmd| {
        cmd.indices(&indices, vk::IndexType::UINT16).draw_indexed_instanced(4, 1, 0, -0xfffc, 0);
    });
    assert_eq!(found, [Some(0), Some(1)]);
}

#[test]
fn a_large_point_is_a_square_with_point_coordinates() {
    let vertex = "
        layout(location = 0) in vec4 position;
        void main() { gl_PointSize = 8.0; gl_Position = position; }";
    let fragment = "
        layout(location = 0) out vec4 color;
        void main() { color = vec4(gl_PointCoord * 16.0 / 255.0, 0.0, 1.0); }";
    let gpu = Gpu::new();
    // The second lies outside the view volume, which drops all of it.
    let vertices = gpu.buffer(&[at([20.0, 30.0]), at([65.0, 30.0])]);
    for way in WAYS {
        let target = gpu.target(SIZE, SIZE);
        let state = State { topology: Topology::POINT_LIST, ..State::default() };
        Scene { vertex, fragment, ..Scene::placed(&gpu, &vertices, &target) }.draw(
            way,
            state,
            |cmd| cmd.draw(0..2),
        );
        target.pixels().assert_each(|x, y| match (x, y) {
            (16..24, 26..34) => [(x as u8 - 16) * 2 + 1, (y as u8 - 26) * 2 + 1, 0, 255],
            _ => CLEAR,
        });
    }
}

#[test]
fn polygon_mode_point_draws_the_vertices_of_front_faces() {
    let gpu = Gpu::new();
    let points = [[4.5, 4.5], [4.5, 20.5], [20.5, 4.5], [30.5, 30.5], [40.5, 30.5], [30.5, 40.5]];
    let vertices = gpu.buffer(&points.map(at));
    let target = gpu.target(SIZE, SIZE);
    let state = State {
        polygon_mode: vk::PolygonMode::POINT,
        ..culled(Topology::TRIANGLE_LIST, Provoking::FIRST_VERTEX)
    };
    Scene::placed(&gpu, &vertices, &target).draw(Way::Dynamic, state, |cmd| cmd.draw(0..6));
    target.pixels().assert_each(|x, y| match (x, y) {
        (4, 4 | 20) | (20, 4) => WHITE,
        _ => CLEAR,
    });
}

#[test]
fn a_vertex_shader_that_stores_still_draws() {
    let vertex = "
        layout(location = 0) in vec4 position;
        layout(location = 0) flat out int vertex;
        layout(binding = 0) buffer Data { int seen[4]; int base; };
        void main() { seen[gl_VertexIndex] = 1; vertex = base + gl_VertexIndex; gl_Position = position; }";
    let gpu = Gpu::new();
    let (vertices, indices) = (gpu.buffer(&STRIP.map(at)), gpu.buffer(&[7_u32, 7, 0, 1, 2, 3]));
    let arguments = gpu.buffer(&[4_u32, 1, 1, 0, 0]);
    for indirect in [false, true] {
        let (data, target) = (gpu.buffer(&[0, 0, 0, 0, 50]), gpu.target(SIZE, SIZE));
        let set = gpu.set(&[Binding::storage(&data)]);
        let scene = Scene {
            vertex,
            fragment: PROVOKER,
            sets: &[&set],
            ..Scene::placed(&gpu, &vertices, &target)
        };
        scene.draw(Way::Static, culled(Topology::TRIANGLE_STRIP, Provoking::FIRST_VERTEX), |cmd| {
            // The offset also shows whether an indirect draw heeds it.
            cmd.bind_index_buffer(*indices.handle, 4, vk::IndexType::UINT32);
            match indirect {
                true => _ = cmd.draw_indexed_indirect(*arguments.handle, 0, 1, 0),
                false => cmd.draw_indexed(1..5),
            }
        });
        assert_eq!(data.read::<i32>(), [1, 1, 1, 1, 50]);
        assert_eq!([(2, 40), (61, 20)].map(|(x, y)| target.pixels().at(x, y)[0]), [50, 51]);
    }
}
