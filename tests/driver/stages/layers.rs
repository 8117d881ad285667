//! Primitives that choose their layer or viewport.

use super::*;
use vk::PrimitiveTopology as Topology;

const LAYERS: u32 = 3;

fn layered(gpu: &Gpu) -> Image<'_> {
    let info = image_info(vk::Format::R8G8B8A8_UNORM, 4, 4, vk::ImageUsageFlags::COLOR_ATTACHMENT);
    gpu.image(&info.array_layers(LAYERS))
}

fn layer(image: &Image, base_array_layer: u32) -> Pixels<Rgba> {
    image.read_layers(vk::ImageSubresourceLayers {
        base_array_layer,
        layer_count: 1,
        ..image.level(0)
    })
}

#[test]
fn layers_share_one_run_of_a_geometry_shader_and_one_query() {
    // Running it again for a later layer would give other tickets, and so other layers.
    let geometry = "
        layout(points) in;
        layout(triangle_strip, max_vertices = 3) out;
        layout(binding = 0) buffer Tickets { int next; };
        void main() {
            int ticket = atomicAdd(next, 1);
            for (int i = 0; i < 3; i++) {
                gl_Layer = ticket;
                gl_Position = vec4(i % 2 * 4 - 1, i / 2 * 4 - 1, 0, 1);
                EmitVertex();
            }
        }";
    let fragment =
        "layout(location = 0) out vec4 color; void main() { color = vec4(gl_Layer + 1) / 255.0; }";
    let gpu = Gpu::new();
    let (image, tickets, pool) =
        (layered(&gpu), gpu.buffer(&[1]), pool_of(&gpu, vk::QueryType::OCCLUSION, 1));
    let set = gpu.set(&[Binding::storage(&tickets)]);
    let pipeline = gpu
        .graphics(NUMBERED, fragment)
        .geometry(geometry)
        .topology(Topology::POINT_LIST)
        .sets(&[&set])
        .build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).sets(&[&set]).render(
            Targets { layers: LAYERS, ..Targets::new(&image) },
            || {
                cmd.begin_query(*pool, 0, vk::QueryControlFlags::PRECISE).draw(0..2);
                cmd.end_query(*pool, 0)
            },
        );
    });
    assert_eq!(tickets.read::<i32>(), [3]);
    (0..).zip([0, 2, 3]).for_each(|(index, value)| layer(&image, index).assert_all([value; 4]));
    assert_eq!(results(&gpu, *pool), [[32]]);
}

#[test]
fn a_vertex_shader_chooses_a_layer_and_other_draws_stay_in_the_first() {
    let vertex = "
        #extension GL_ARB_shader_viewport_layer_array : require
        void main() {
            gl_Layer = gl_InstanceIndex;
            gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0, 1);
        }";
    let gpu = Gpu::new();
    let image = layered(&gpu);
    let [choosing, plain] =
        [vertex, FULL_SCREEN].map(|vertex| gpu.graphics(vertex, PUSHED_COLOR).build());
    gpu.run(|cmd| {
        cmd.render(Targets { layers: LAYERS, ..Targets::new(&image) }, || {
            cmd.bind(&choosing).push(&[1.0_f32, 0.0, 0.0, 1.0]).draw_instanced(3, 2, 0, 0);
            cmd.bind(&plain).push(&[0.0_f32, 1.0, 0.0, 1.0]).draw(0..3);
        });
    });
    (0..)
        .zip([GREEN, RED, CLEAR])
        .for_each(|(index, color)| layer(&image, index).assert_all(color));
}

#[test]
fn primitives_keep_their_order_where_viewports_overlap() {
    let vertex = "
        #extension GL_ARB_shader_viewport_layer_array : require
        layout(location = 0) flat out int instance;
        void main() {
            instance = gl_InstanceIndex;
            gl_ViewportIndex = gl_InstanceIndex * 7 % 16;
            gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0, 1);
        }";
    let fragment = "
        layout(location = 0) flat in int instance;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(instance, gl_ViewportIndex, 0, 255) / 255.0; }";
    let gpu = Gpu::new();
    let target = gpu.target(19, 1);
    let pipeline = gpu
        .graphics(vertex, fragment)
        .viewport(|it| it.viewport_count(16).scissor_count(16))
        .build();
    for width in [1, 4] {
        let viewport = |x| vk::Viewport {
            x: x as f32,
            width: width as f32,
            height: 1.0,
            ..Default::default()
        };
        gpu.run(|cmd| {
            cmd.bind(&pipeline).render(&target, || {
                cmd.set_viewport(0, &Vec::from_iter((0..16).map(viewport)));
                cmd.set_scissor(0, &[Targets::new(&target).area; 16]).draw_instanced(3, 16, 0, 0)
            });
        });
        target.pixels().assert_each(|x, _| {
            let last = (0..16)
                .rfind(|instance| (instance * 7 % 16..instance * 7 % 16 + width).contains(&x));
            last.map_or(CLEAR, |instance| [instance as u8, instance as u8 * 7 % 16, 0, 255])
        });
    }
}

#[test]
fn a_target_of_one_layer_takes_every_primitive() {
    let geometry = "
        layout(points) in;
        layout(triangle_strip, max_vertices = 3) out;
        void main() {
            for (int i = 0; i < 3; i++) {
                gl_Layer = 9;
                gl_Position = vec4(i % 2 * 4 - 1, i / 2 * 4 - 1, 0, 1);
                EmitVertex();
            }
        }";
    let fragment =
        "layout(location = 0) out vec4 color; void main() { color = vec4(gl_Layer) / 255.0; }";
    let gpu = Gpu::new();
    let target = gpu.target(4, 4);
    let builder = gpu.graphics(NUMBERED, fragment).geometry(geometry);
    let pipeline = builder.topology(Topology::POINT_LIST).build();
    gpu.run(|cmd| cmd.bind(&pipeline).render(&target, || cmd.draw(0..1)));
    target.pixels().assert_all([9; 4]);
}
