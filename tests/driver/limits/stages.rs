//! What goes into and comes out of each stage, and the sizes of draws and dispatches.

use vk::PrimitiveTopology as Topology;

use super::repeat;
use crate::harness::*;

const WHITE_FRAGMENT: &str =
    "layout(location = 0) out vec4 color; void main() { color = vec4(1); }";

/// Sets `gl_Position` so that a triangle covers the target, and a line or a point its middle.
const PLACE: &str =
    "gl_Position = vec4(vec2[](vec2(-0.1), vec2(9, 0.1), vec2(-9, 9))[gl_VertexIndex], 0, 1);";

#[test]
fn the_most_attributes_and_bindings_at_the_farthest_offset_and_stride() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let count = limits.max_vertex_input_attributes.min(limits.max_vertex_input_bindings);
    let (stride, offset) =
        (limits.max_vertex_input_binding_stride, limits.max_vertex_input_attribute_offset);
    let vertex = format!(
        "{} layout(location = 0) flat out uint sum;
        void main() {{ sum = 0{}; gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 1.0; }}",
        repeat(count, |n| format!("layout(location = {n}) in uint a{n};")),
        repeat(count, |n| format!(" + a{n}")),
    );
    let fragment = "layout(location = 0) flat in uint sum; layout(location = 0) out uint color;
        void main() { color = sum; }";
    let buffers = Vec::from_iter((1..=count).map(|number| {
        let mut bytes = vec![0_u8; (2 * stride + offset + 1) as usize];
        *bytes.last_mut().unwrap() = number as u8;
        gpu.buffer(&bytes)
    }));
    let target = gpu.attachment(vk::Format::R32_UINT, 1, 1, 1);
    let builder = gpu.graphics(&vertex, fragment).topology(Topology::POINT_LIST).targets(&target);
    let add =
        |builder, _| GraphicsBuilder::vertices(builder, stride, &[(vk::Format::R8_UINT, offset)]);
    let pipeline = (0..count).fold(builder, add).build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).vertices(&Vec::from_iter(&buffers)).render(&target, || cmd.draw(2..3));
    });
    target.read::<u32>().assert_all(count * (count + 1) / 2);
}

/// Fills the interface between the stages with vectors, besides the built-in components that
/// `vertex` writes, and checks each in the middle of the target.
fn pass_the_most_varyings(
    built_in_components: u32,
    [vertex, fragment]: [&str; 2],
    state: impl for<'g, 'a> Fn(GraphicsBuilder<'g, 'a>) -> GraphicsBuilder<'g, 'a>,
    dynamic: impl Fn(&Commands),
) {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let components = limits.max_vertex_output_components.min(limits.max_fragment_input_components);
    let count = (components - built_in_components) / 4;
    let declare = |way| repeat(count, |n| format!("layout(location = {n}) {way} vec4 v{n};"));
    let (members, statements) = vertex.split_once('|').unwrap_or(("", vertex));
    let vertex = format!(
        "out gl_PerVertex {{ vec4 gl_Position; {members} }}; {} void main() {{ {} {PLACE} {statements} }}",
        declare("out"),
        repeat(count, |n| format!("v{n} = vec4(0, 1, 2, 3) + {n} * 4.0;")),
    );
    let fragment = format!(
        "{} layout(location = 0) out vec4 color;
        void main() {{ float error = 0{}; color = vec4(error < 0.1 {fragment}); }}",
        declare("in"),
        repeat(count, |n| format!(" + distance(v{n}, vec4(0, 1, 2, 3) + {n} * 4.0)")),
    );
    let (target, pipeline) = (gpu.target(3, 3), state(gpu.graphics(&vertex, &fragment)).build());
    gpu.run(|cmd| {
        dynamic(cmd.bind(&pipeline));
        cmd.render(&target, || cmd.draw(0..3));
    });
    assert_eq!(target.pixels().at(1, 1), WHITE);
}

#[test]
fn the_most_varyings_of_triangles() {
    pass_the_most_varyings(4, ["", ""], |it| it, |_| {});
}

#[test]
fn the_most_varyings_of_points() {
    let shaders = ["float gl_PointSize; | gl_PointSize = 2.0;", "&& gl_PointCoord.x > 0.5"];
    pass_the_most_varyings(5, shaders, |it| it.topology(Topology::POINT_LIST), |_| {});
}

#[test]
fn the_most_varyings_of_wide_lines_and_polygon_edges() {
    fn wide<'g, 'a>(builder: GraphicsBuilder<'g, 'a>) -> GraphicsBuilder<'g, 'a> {
        builder.rasterization(|it| it.line_width(3.0).polygon_mode(vk::PolygonMode::LINE))
    }
    pass_the_most_varyings(4, ["", ""], |it| wide(it).topology(Topology::LINE_LIST), |_| {});
    pass_the_most_varyings(4, ["", ""], wide, |_| {});
}

#[test]
fn the_most_varyings_beside_the_most_clip_and_cull_distances() {
    for [clip, cull] in [[8, 0], [0, 8], [3, 5]] {
        let declare =
            |name, count| repeat(u32::from(count > 0), |_| format!("float {name}[{count}];"));
        let set = |name: &str, count| repeat(count, |n| format!("{name}[{n}] = 1.0;"));
        let vertex = format!(
            "{}{}|{}{}",
            declare("gl_ClipDistance", clip),
            declare("gl_CullDistance", cull),
            set("gl_ClipDistance", clip),
            set("gl_CullDistance", cull),
        );
        pass_the_most_varyings(12, [&vertex, ""], |it| it, |_| {});
    }
}

#[test]
fn the_last_clip_distance_clips_and_the_last_cull_distance_culls() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let target = gpu.target(4, 1);
    for (name, count, last, covered) in [
        ("gl_ClipDistance", limits.max_clip_distances, "gl_Position.x", 2),
        ("gl_CullDistance", limits.max_cull_distances, "gl_Position.x", 4),
        ("gl_CullDistance", limits.max_cull_distances, "-1.0", 0),
    ] {
        let vertex = format!(
            "out gl_PerVertex {{ vec4 gl_Position; float {name}[{count}]; }};
            void main() {{
                gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
                for (int i = 0; i < {count}; i++) {name}[i] = 1.0;
                {name}[{count} - 1] = {last};
            }}"
        );
        let pipeline = gpu.graphics(&vertex, WHITE_FRAGMENT).build();
        gpu.run(|cmd| cmd.bind(&pipeline).render(&target, || cmd.draw(0..3)));
        assert_eq!(target.pixels().count(WHITE), covered, "{name} = {last}");
    }
}

#[test]
fn the_largest_point_and_the_widest_line() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let (size, width) = (limits.point_size_range[1], limits.line_width_range[1]);
    let target = gpu.target(size as u32 + 10, size as u32 + 10);
    let vertex = format!(
        "void main() {{ gl_Position = vec4(gl_VertexIndex - 1, 0.001, 0, 1); gl_PointSize = {size:?}; }}"
    );
    let builder = gpu.graphics(&vertex, WHITE_FRAGMENT).rasterization(|it| it.line_width(width));
    for (topology, vertices, area) in [
        (Topology::POINT_LIST, 1..2, size * size),
        (Topology::LINE_STRIP, 0..3, width * (size + 10.0)),
    ] {
        let pipeline = builder.clone().topology(topology).build();
        gpu.run(|cmd| cmd.bind(&pipeline).render(&target, || cmd.draw(vertices)));
        assert_eq!(target.pixels().count(WHITE), area as usize, "{topology:?}");
    }
}

#[test]
fn interpolation_reaches_both_offsets() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    let (least, most) = (limits.min_interpolation_offset, limits.max_interpolation_offset);
    let fragment = format!(
        "layout(location = 0) in vec2 uv; layout(location = 0) out ivec2 color;
        void main() {{ color = ivec2(round(interpolateAtOffset(uv, vec2({least}, {most})) * 16.0)); }}"
    );
    let target = gpu.attachment(vk::Format::R32G32_SINT, 1, 1, 1);
    let pipeline = gpu.graphics(FULL_SCREEN, &fragment).targets(&target).build();
    gpu.run(|cmd| cmd.bind(&pipeline).render(&target, || cmd.draw(0..3)));
    target.read::<[i32; 2]>().assert_all([least, most].map(|by| ((0.5 + by) * 16.0) as i32));
}

#[test]
fn the_highest_index_reaches_the_shader() {
    const VERTEX: &str = "
        layout(location = 0) flat out uint index;
        void main() {
            index = gl_VertexIndex;
            uint corner = ~index % 3u;
            gl_Position = vec4(vec2(corner & 1u, corner >> 1) * 4.0 - 1.0, 0, 1);
        }";
    const FRAGMENT: &str = "
        layout(location = 0) flat in uint index;
        layout(location = 0) out uint color;
        void main() { color = index; }";
    let gpu = Gpu::new();
    // SwiftShader draws nothing with the very highest.
    let spared = u32::from(gpu.is_on_swiftshader());
    let highest = gpu.properties.limits.max_draw_indexed_index_value - spared;
    let indices = gpu.buffer(&[highest, highest - 1, highest - 2]);
    let target = gpu.attachment(vk::Format::R32_UINT, 1, 1, 1);
    // Without primitive restart, this index is like any other in a strip too.
    for topology in [Topology::TRIANGLE_LIST, Topology::TRIANGLE_STRIP] {
        let pipeline = gpu.graphics(VERTEX, FRAGMENT).topology(topology).targets(&target).build();
        gpu.run(|cmd| {
            cmd.bind(&pipeline).indices(&indices, vk::IndexType::UINT32);
            cmd.render(&target, || cmd.draw_indexed(0..3));
        });
        assert_eq!(target.read::<u32>().at(0, 0), highest, "{topology:?}");
    }
}

#[test]
fn the_most_indirect_draws_each_know_their_number() {
    const VERTEX: &str = "#version 460
        void main() {
            vec2 pixel = vec2(gl_DrawID & 255, gl_DrawID >> 8);
            vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 1.4;
            gl_Position = vec4((pixel + corner) / 128.0 - 1.0, 0, 1);
        }";
    let gpu = Gpu::new();
    let count = gpu.properties.limits.max_draw_indirect_count;
    let (target, draws) =
        (gpu.target(256, 256), gpu.buffer(&vec![[3_u32, 1, 0, 0]; count as usize]));
    let pipeline = gpu.graphics(VERTEX, WHITE_FRAGMENT).build();
    gpu.run(|cmd| {
        cmd.render(&target, || cmd.bind(&pipeline).draw_indirect(*draws.handle, 0, count, 16))
    });
    target.pixels().assert_each(|x, y| if y * 256 + x < count { WHITE } else { CLEAR });
}

#[test]
fn the_most_workgroups_and_invocations_along_each_axis() {
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    for axis in 0..3 {
        let along = |value| std::array::from_fn(|at| if at == axis { value } else { 1 });
        let longest = limits.max_compute_work_group_size[axis];
        let mut fullest: [u32; 3] = along(longest);
        fullest[(axis + 1) % 3] = limits.max_compute_work_group_invocations / longest;
        // A GPU's billions of groups would take a CPU all day.
        let most = limits.max_compute_work_group_count[axis].min(1 << 17);
        for (size, groups) in [(fullest, [1; 3]), ([1; 3], along(most))] {
            let [x, y, z] = size;
            let source = format!(
                "layout(local_size_x_id = 0, local_size_y_id = 1, local_size_z_id = 2) in;
                layout(binding = 0) buffer Seen {{ uint count, farthest; }};
                void main() {{ atomicAdd(count, 1); atomicMax(farthest, gl_GlobalInvocationID[{axis}]); }}"
            );
            let code = compile(vk::ShaderStageFlags::COMPUTE, &source);
            let (seen, arguments) = (gpu.buffer(&[0_u32; 2]), gpu.buffer(&groups));
            let set = gpu.set(&[Binding::storage(&seen)]);
            let pipeline = gpu.try_compute(&code, &[&set], &size).unwrap();
            gpu.run(|cmd| {
                cmd.bind(&pipeline).sets(&[&set]).dispatch(groups[0], groups[1], groups[2]);
                cmd.dispatch_indirect(&arguments, 0);
            });
            let expected = [2 * x * y * z * groups[axis], size[axis] * groups[axis] - 1];
            assert_eq!(seen.read::<u32>(), expected, "{groups:?} of {size:?}");
        }
    }
}
