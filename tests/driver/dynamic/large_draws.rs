//! Assembled draws that are larger than a binding, or read from buffers that are.

use super::scene::*;
use super::state::State;
use crate::harness::*;
use vk::PrimitiveTopology as Topology;

/// More than WebGPU's default limits, or lavapipe's, let one binding hold.
const POOL: usize = 160 << 20;

const LINES: State = State { topology: Topology::LINE_LIST, ..State::DEFAULT };

#[test]
fn lines_come_from_anywhere_in_large_vertex_and_index_buffers() {
    const VERTEX: &str = "
        layout(location = 0) in vec4 position;
        layout(location = 1) in vec3 tint;
        layout(location = 0) out vec4 color;
        void main() { gl_Position = position; color = vec4(tint, 1.0); }";
    const FRAGMENT: &str = "
        layout(location = 0) in vec4 tint;
        layout(location = 0) out vec4 color;
        void main() { color = tint; }";
    let gpu = Gpu::new();
    let (last, last_index) = (POOL / 16 - 2, POOL / 4 - 2);
    let [positions, indices] = [(); 2].map(|()| gpu.buffer(&vec![0_u8; POOL]));
    let tints = gpu.buffer(&vec![0_u8; POOL / 16 * 3]);
    for (vertex, point) in [(3, [8.0, 8.5]), (last, [24.0, 8.5]), (last + 1, [8.0, 8.5])] {
        positions.write(vertex * 16, &at(point));
        tints.write(vertex * 3, &[10_u8, 20, 30]);
    }
    indices.write(last_index * 4, &[1, last as u32 - 2]);
    let arguments = gpu.buffer(&[2, 1, last as u32, 0, 2, 1, last_index as u32, 2, 0]);
    let target = gpu.target(SIZE, SIZE);
    let builder = (gpu.graphics(VERTEX, FRAGMENT).targets(&target))
        .vertices(16, &[(vk::Format::R32G32B32A32_SFLOAT, 0)])
        .vertices(3, &[(vk::Format::R8G8B8_UNORM, 0)]);
    let pipeline = LINES.pipeline(&builder, &[]);
    for way in 0..4 {
        gpu.run(|cmd| {
            cmd.bind(&pipeline).vertices(&[&positions, &tints]);
            cmd.indices(&indices, vk::IndexType::UINT32).render(&target, || match way {
                0 => cmd.draw_instanced(2, 1, last as u32, 0),
                1 => cmd.draw_indexed_instanced(2, 1, last_index as u32, 2, 0),
                2 => cmd.draw_indirect(*arguments.handle, 0, 1, 0),
                _ => cmd.draw_indexed_indirect(*arguments.handle, 16, 1, 0),
            });
        });
        let is_drawn = |x, y| y == 8 && (8..24).contains(&x);
        target.pixels().assert_each(|x, y| if is_drawn(x, y) { [10, 20, 30, 255] } else { CLEAR });
    }
}

#[test]
fn two_million_vertices_store_and_the_last_is_drawn() {
    const COUNT: u32 = 2_000_000;
    const VERTEX: &str = "
        #extension GL_ARB_shader_draw_parameters : require
        layout(binding = 0) buffer Data { uint data[]; };
        layout(location = 0) out vec4 extra[4];
        void main() {
            data[gl_VertexIndex - gl_BaseVertexARB] = gl_VertexIndex;
            for (int i = 0; i < 4; i++) extra[i] = vec4(i);
            gl_PointSize = 1.0;
            gl_Position = vec4(gl_VertexIndex == 2000006 ? 0.0 : 9.0, 0.0, 0.0, 1.0);
        }";
    let gpu = Gpu::new();
    let (target, arguments) = (gpu.target(1, 1), gpu.buffer(&[COUNT, 1, 7, 0]));
    for (indirect, discards) in [(false, false), (true, false), (true, true)] {
        let data = gpu.buffer(&vec![0_u32; COUNT as usize]);
        let set = gpu.set(&[Binding::storage(&data)]);
        let pipeline = (gpu.graphics(VERTEX, WHITE_FRAGMENT).sets(&[&set]))
            .topology(Topology::POINT_LIST)
            .dynamic(&[vk::DynamicState::RASTERIZER_DISCARD_ENABLE])
            .build();
        gpu.run(|cmd| {
            cmd.set_rasterizer_discard_enable(discards);
            cmd.bind(&pipeline).sets(&[&set]).render(&target, || match indirect {
                true => cmd.draw_indirect(*arguments.handle, 0, 1, 0),
                false => cmd.draw_instanced(COUNT, 1, 7, 0),
            });
        });
        assert!(data.read::<u32>().into_iter().eq(7..COUNT + 7));
        target.pixels().assert_all(if discards { CLEAR } else { WHITE });
    }
}

#[test]
fn the_stipple_runs_on_through_a_very_long_indirect_strip() {
    const COUNT: u32 = (1 << 22) + 10;
    // Three pixels, then nothing but segments of no length, then sixteen more.
    const VERTEX: &str = "
        void main() {
            float x = gl_VertexIndex == 0 ? 0.0 : gl_VertexIndex < (1 << 22) + 9 ? 3.0 : 19.0;
            gl_Position = vec4(x / 16.0 - 1.0, 0.0, 0.5, 1.0);
        }";
    let gpu = Gpu::new();
    let (target, arguments) = (gpu.target(32, 1), gpu.buffer(&[COUNT, 1, 0, 0]));
    let scene = Scene { vertex: VERTEX, ..Scene::full_screen(&gpu, WHITE_FRAGMENT, &target) };
    let state =
        State { topology: Topology::LINE_STRIP, stippled: true, stipple: (1, 0x0f0f), ..LINES };
    scene.draw(Way::Static, state, |cmd| _ = cmd.draw_indirect(*arguments.handle, 0, 1, 0));
    assert_eq!(target.pixels().mask(WHITE), ["####....####....###............."]);
}

/// Different stencil references make the parts small.
#[test]
fn strips_and_fans_keep_their_winding_and_centre_from_part_to_part() {
    let gpu = Gpu::new();
    let corners = [[0.0, 0.0], [0.0, 64.0], [64.0, 0.0], [64.0, 64.0]];
    let vertices = gpu.buffer(&corners.map(at));
    let color = gpu.target(SIZE, SIZE);
    let tests = gpu.attachment(vk::Format::D24_UNORM_S8_UINT, SIZE, SIZE, 1);
    let scene = Scene::placed(&gpu, &vertices, Targets::new(&color).and(&tests));
    for (topology, lead) in [Topology::TRIANGLE_STRIP, Topology::TRIANGLE_FAN]
        .into_iter()
        .flat_map(|it| [(it, 2), (it, 3)])
    {
        // After a restart, triangles without area lead up to one that is number 3,200.
        let mut indices = vec![3_u16; lead];
        indices.extend([u16::MAX, 0]);
        let is_fan = topology == Topology::TRIANGLE_FAN;
        indices.extend([u16::from(is_fan); 3200]);
        indices.extend([1, 2]);
        let buffer = gpu.buffer(&indices);
        let state =
            State { topology, restart: true, stencil_test: true, references: [1, 2], ..LINES };
        scene.draw(Way::Static, state, |cmd| {
            cmd.indices(&buffer, vk::IndexType::UINT16).draw_indexed(0..indices.len() as u32);
        });
        let stencil = stencil_of(&tests);
        assert_eq!([stencil.at(9, 9), stencil.at(60, 60)], [1, 0], "{topology:?} after {lead}");
    }
}
