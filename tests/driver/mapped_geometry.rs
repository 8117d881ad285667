//! Draws from a small part of large mapped buffers see what the application last wrote there, and
//! cost nothing for the rest.

use crate::harness::*;

const VERTEX: &str = "
    layout(location = 0) in vec2 position;
    layout(location = 1) in vec4 own;
    layout(location = 2) in vec4 of_instance;
    layout(location = 0) out vec4 shade;
    void main() { gl_Position = vec4(position, 0, 1); shade = own + of_instance; }";

const FRAGMENT: &str = "
    layout(location = 0) in vec4 shade;
    layout(location = 0) out vec4 color;
    void main() { color = shade; }";

const DELAY: &str = "
    layout(binding = 0) buffer Data { uint seed; };
    void main() {
        uint x = seed;
        for (int i = 0; i < 10000; i++) x = x * x + 1;
        if (x == 0) seed = x;
    }";

const BUFFER_BYTES: usize = 4 << 20;
const STRIDE: u32 = 12;
/// Its third vertex has its position in one block of 256 bytes and its colour in the next.
const FIRST_VERTEX: u32 = 40_040;
const FIRST_INDEX: u32 = 100_001;
const INSTANCE: u32 = 70_000;

/// The host fetches for the first, and the vertex shader for the second.
const TOPOLOGIES: [vk::PrimitiveTopology; 2] =
    [vk::PrimitiveTopology::TRIANGLE_STRIP, vk::PrimitiveTopology::TRIANGLE_FAN];

/// One triangle that covers the target.
struct Scene<'g> {
    gpu: &'g Gpu,
    target: Image<'g>,
    pipeline: Pipeline<'g>,
    vertices: Buffer<'g>,
    instances: Buffer<'g>,
    indices: Buffer<'g>,
}

impl<'g> Scene<'g> {
    fn new(gpu: &'g Gpu, topology: vk::PrimitiveTopology) -> Self {
        let target = gpu.target(4, 4);
        let color = vk::Format::R8G8B8A8_UNORM;
        let mut builder = gpu
            .graphics(VERTEX, FRAGMENT)
            .vertices(STRIDE, &[(vk::Format::R32G32_SFLOAT, 0), (color, 8)])
            .vertices(4, &[(color, 0)])
            .assembly(|assembly| assembly.topology(topology).primitive_restart_enable(true))
            .targets(&target);
        builder.bindings[1].input_rate = vk::VertexInputRate::INSTANCE;
        let [vertices, instances, indices] =
            [(); 3].map(|()| gpu.buffer(&vec![0_u8; BUFFER_BYTES]));
        Self { gpu, pipeline: builder.build(), target, vertices, instances, indices }
    }

    fn write_triangle(&self, color: Rgba) {
        for (vertex, position) in (FIRST_VERTEX..).zip([[-1_f32, -1.0], [3.0, -1.0], [-1.0, 3.0]]) {
            let at = (vertex * STRIDE) as usize;
            self.vertices.write(at, &position);
            self.vertices.write(at + 8, &color);
        }
    }

    fn render(&self, cmd: &Commands, kind: vk::IndexType, draw: impl FnOnce(&Commands)) {
        cmd.bind(&self.pipeline).vertices(&[&self.vertices, &self.instances]);
        cmd.indices(&self.indices, kind).render(&self.target, || draw(cmd));
    }

    /// Changes both of the triangle's colours between two frames.
    fn check(&self, kind: vk::IndexType, draw: impl Fn(&Commands)) {
        for (own, of_instance, sum) in [(RED, BLUE, [255, 0, 255, 255]), (GREEN, BLACK, GREEN)] {
            self.write_triangle(own);
            self.instances.write(INSTANCE as usize * 4, &of_instance);
            self.gpu.run(|cmd| self.render(cmd, kind, &draw));
            self.target.pixels().assert_all(sum);
        }
    }
}

fn draw_directly() {
    let gpu = Gpu::new();
    for topology in TOPOLOGIES {
        Scene::new(&gpu, topology).check(vk::IndexType::UINT32, |cmd| {
            cmd.draw_instanced(3, 1, FIRST_VERTEX, INSTANCE);
        });

        let short = Scene::new(&gpu, topology);
        short.indices.write(FIRST_INDEX as usize * 2, &[u16::MAX, 12, 10, 11]);
        short.check(vk::IndexType::UINT16, |cmd| {
            cmd.draw_indexed_instanced(4, 1, FIRST_INDEX, FIRST_VERTEX as i32 - 10, INSTANCE);
        });

        let long = Scene::new(&gpu, topology);
        let [a, b, c] = [1, 2, 0].map(|corner| FIRST_VERTEX + 1000 + corner);
        long.indices.write(FIRST_INDEX as usize * 4, &[a, b, c, u32::MAX]);
        long.check(vk::IndexType::UINT32, |cmd| {
            cmd.draw_indexed_instanced(4, 1, FIRST_INDEX, -1000, INSTANCE);
        });
    }
}

#[test]
fn direct_draws_compare_only_the_bytes_that_they_read() {
    let run =
        in_child(&[("VOW_PROFILE", "webgpu"), ("VOW_LOG", "vow::lower=debug")], draw_directly);
    let lines = run.assert_success().stderr.lines();
    let compared = lines.filter_map(|line| line.split_once("mapped bytes to compare: "));
    let most = compared.map(|(_, bytes)| bytes.parse::<u64>().unwrap()).max();
    // Two blocks of vertices, one of instances and one of indices.
    assert_eq!(most, Some(4 * 256));
}

#[test]
fn indirect_draws_see_new_vertices() {
    let gpu = Gpu::new();
    for topology in TOPOLOGIES {
        let scene = Scene::new(&gpu, topology);
        scene.indices.write(FIRST_INDEX as usize * 4, &[0_u32, 1, 2]);
        let arguments = gpu.buffer(&[3, 1, FIRST_INDEX, FIRST_VERTEX, INSTANCE]);
        scene.check(vk::IndexType::UINT32, |cmd| {
            cmd.draw_indexed_indirect(*arguments.handle, 0, 1, 0);
        });
    }
}

#[test]
fn indices_that_the_device_writes_find_new_vertices() {
    let gpu = Gpu::new();
    // Keeps the indices in flight while the next submission is lowered.
    let scratch = gpu.buffer(&[1_u32]);
    let set = gpu.set(&[Binding::storage(&scratch)]);
    let delay = gpu.compute(DELAY, &[&set]);
    let indices = [0, 1, 2].map(|corner| FIRST_VERTEX + corner);
    for in_one_submission in [true, false] {
        let scene = Scene::new(&gpu, TOPOLOGIES[0]);
        scene.write_triangle(RED);
        let write = |cmd: &Commands| {
            cmd.bind(&delay).sets(&[&set]).dispatch(1000, 1, 1);
            cmd.update_buffer(&scene.indices, 0, bytemuck::bytes_of(&indices));
        };
        let earlier = (!in_one_submission).then(|| gpu.record(write));
        let _fence = earlier.as_ref().map(|earlier| earlier.start(&[], &[]));
        gpu.run(|cmd| {
            if in_one_submission {
                write(cmd);
            }
            scene.render(cmd, vk::IndexType::UINT32, |cmd| cmd.draw_indexed(0..3));
        });
        scene.target.pixels().assert_all(RED);
    }
}
