//! A fragment shader runs once for each fragment, however often the host has to draw it.

use super::order::cover;
use super::scene::*;
use super::state::State;
use crate::harness::*;
use vk::{BlendFactor, Format};

/// WebGPU's default limits allow two of these in a pass.
const WIDE: Format = Format::R32G32B32A32_SFLOAT;

/// A host that clips a triangle may shade the pixels along a cut twice, for different samples. This
/// one is not clipped, and covers a small target under [`WIDE_VIEWPORT`]. `pixel` is in pixels.
const UNCLIPPED: &str = "
    layout(location = 0) out vec2 pixel;
    void main() {
        pixel = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 32.0;
        gl_Position = vec4(pixel / 16.0 - 1.0, 0.0, 1.0);
    }";

const WIDE_VIEWPORT: [vk::Viewport; 1] =
    [vk::Viewport { x: 0.0, y: 0.0, width: 32.0, height: 32.0, min_depth: 0.0, max_depth: 1.0 }];

/// Each invocation takes a ticket, and writes it to every attachment unless `dropped` drops it.
fn ticketing(attachments: usize, head: &str, dropped: &str) -> String {
    format!(
        "{head}
        layout(binding = 0) buffer Tickets {{ uint next; }};
        layout(location = 0) out vec4 colors[{attachments}];
        void main() {{
            uint ticket = atomicAdd(next, 1) + 1;
            {dropped}
            for (int i = 0; i < {attachments}; i++) colors[i] = vec4(ticket);
        }}"
    )
}

fn targets_of(images: &[Image]) -> Targets {
    images[1..].iter().fold(Targets::new(&images[0]), Targets::and)
}

/// The tickets that were drawn, in order. All the images must have each in the same pixel.
fn tickets(images: &[Image]) -> Vec<u32> {
    let reds = |image: &Image| match image.format {
        WIDE => Vec::from_iter(image.read::<[f32; 4]>().texels.iter().map(|it| it[0] as u32)),
        _ => Vec::from_iter(image.pixels().texels.iter().map(|it| u32::from(it[0]))),
    };
    let mut first = reds(&images[0]);
    assert!(images[1..].iter().all(|image| reds(image) == first), "the attachments disagree");
    first.retain(|&ticket| ticket != 0);
    first.sort_unstable();
    first
}

fn query_pool<'g>(gpu: &'g Gpu, info: vk::QueryPoolCreateInfo) -> Owned<'g, vk::QueryPool> {
    let pool = gpu.create(&info.query_count(1));
    gpu.run(|cmd| _ = cmd.reset_query_pool(*pool, 0, 1));
    pool
}

fn result(gpu: &Gpu, pool: vk::QueryPool) -> u32 {
    let found = gpu.buffer(&[0_u32]);
    gpu.run(|cmd| cmd.copy_query_results(pool, 0..1, &found, 4, vk::QueryResultFlags::WAIT));
    found.read()[0]
}

#[test]
fn every_attachment_gets_the_ticket_of_the_one_invocation() {
    let gpu = Gpu::new();
    // The second has more fragments than one table holds.
    for (width, height) in [(5, 3), (1024, 480)] {
        let (next, fragment) = (gpu.buffer(&[0_u32]), ticketing(8, "", ""));
        let set = gpu.set(&[Binding::storage(&next)]);
        let colors = [(); 8].map(|()| gpu.attachment(WIDE, width, height, 1));
        let scene =
            Scene { sets: &[&set], ..Scene::full_screen(&gpu, &fragment, targets_of(&colors)) };
        let pipeline = scene.builder().build();
        scene.render(&pipeline.layout, |cmd| cmd.bind(&pipeline).draw(0..3));
        assert!(tickets(&colors).into_iter().eq(1..=width * height), "{width} by {height}");
        assert_eq!(next.read::<u32>(), [width * height]);
    }
}

#[test]
fn early_tests_choose_the_invocations_of_overlapping_primitives_and_draws() {
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[0.75, 0.5, 0.6, 0.25, 0.3].map(|z| cover(true, z)));
    let next = gpu.buffer(&[0_u32]);
    let set = gpu.set(&[Binding::storage(&next)]);
    // A GPU shades the draws in any order, so the nearest one is not known by its tickets.
    let marked = "if (gl_FragCoord.z != 0.25) ticket += 100;";
    let fragment = ticketing(8, "layout(early_fragment_tests) in;", marked);
    let colors = [(); 8].map(|()| gpu.attachment(WIDE, 2, 2, 1));
    let depth = gpu.attachment(Format::D32_SFLOAT, 2, 2, 1);
    let placed = Scene::placed(&gpu, &vertices, targets_of(&colors).and(&depth));
    let scene = Scene { fragment: &fragment, sets: &[&set], ..placed };
    let pipeline = scene.builder().depth_test(vk::CompareOp::LESS).build();
    scene.render(&pipeline.layout, |cmd| {
        cmd.bind(&pipeline).draw(0..9);
        cmd.draw(9..12);
        cmd.draw(12..15);
    });
    let drawn = tickets(&colors);
    assert!(drawn.len() == 4 && drawn.is_sorted_by(|a, b| a < b) && drawn[3] <= 12, "{drawn:?}");
    assert_eq!(next.read::<u32>(), [12]);
    assert_eq!(depth_of(&depth).texels, [0.25; 4]);
}

#[test]
fn the_edges_of_an_outline_have_a_ticket_each_where_they_meet() {
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[[8.0, 8.0], [8.0, 40.0], [40.0, 8.0]].map(at));
    let (next, fragment) = (gpu.buffer(&[0_u32]), ticketing(8, "", "ticket = ticket % 16 + 1;"));
    let set = gpu.set(&[Binding::storage(&next)]);
    let colors = [(); 8].map(|()| gpu.attachment(Format::R8G8B8A8_UNORM, SIZE, SIZE, 1));
    let fragment = fragment.replace("vec4(ticket)", "vec4(ticket) / 255");
    let placed = Scene::placed(&gpu, &vertices, targets_of(&colors));
    let scene = Scene { fragment: &fragment, sets: &[&set], ..placed };
    let state = State {
        polygon_mode: vk::PolygonMode::LINE,
        width: 6.0,
        blend: true,
        factors: [BlendFactor::ONE; 2],
        ..State::DEFAULT
    };
    scene.draw(Way::Static, state, |cmd| cmd.draw(0..3));
    let expected = (1..=next.read::<u32>()[0]).map(|ticket| ticket % 16 + 1);
    assert_eq!(tickets(&colors).iter().sum::<u32>(), expected.sum::<u32>());
}

#[test]
fn a_load_sees_the_store_before_it_under_both_kinds_of_blend_constant() {
    const FRAGMENT: &str = "
        layout(binding = 0) volatile buffer Words { uint words[]; };
        layout(location = 0) out vec4 colors[2];
        void main() {
            words[uint(gl_FragCoord.x)] += 100;
            colors[0] = colors[1] = vec4(words[uint(gl_FragCoord.x)]) / 255;
        }";
    let gpu = Gpu::new();
    let words = gpu.buffer(&[2_u32, 4]);
    let (set, colors) = (gpu.set(&[Binding::storage(&words)]), [(); 2].map(|()| gpu.target(2, 1)));
    let scene = Scene { sets: &[&set], ..Scene::full_screen(&gpu, FRAGMENT, targets_of(&colors)) };
    let mut builder = (scene.builder().blend(BlendFactor::CONSTANT_COLOR, BlendFactor::ZERO))
        .dynamic(&[vk::DynamicState::BLEND_CONSTANTS]);
    let first = builder.blends[0];
    builder.blends = vec![first, first.src_color_blend_factor(BlendFactor::CONSTANT_ALPHA)];
    let pipeline = builder.build();
    scene.render(&pipeline.layout, |cmd| {
        cmd.bind(&pipeline).set_blend_constants(&[1.0, 1.0, 1.0, 0.5]).draw(0..3);
    });
    assert_eq!([tickets(&colors[..1]), tickets(&colors[1..])], [[102, 104], [51, 52]]);
    assert_eq!(words.read::<u32>(), [102, 104]);
}

#[test]
fn a_precise_query_counts_what_the_tickets_keep() {
    const DEMOTE: &str = "#extension GL_EXT_demote_to_helper_invocation : require";
    let gpu = Gpu::new();
    for (samples, head, dropped, invocations, passed) in [
        (1, "", "if (ticket > 10) discard;", 64, 10),
        (1, DEMOTE, "if (ticket > 10) demote;", 64, 10),
        (1, "", "gl_FragDepth = ticket > 10 ? 1.0 : 0.5;", 64, 10),
        (4, "", "gl_SampleMask[0] = ticket > 10 ? 1 : 7;", 64, 84),
        (4, "", "if (ticket > 10 || gl_SampleID > 3) discard;", 256, 10),
    ] {
        let (next, fragment) = (gpu.buffer(&[0_u32]), ticketing(1, head, dropped));
        let set = gpu.set(&[Binding::storage(&next)]);
        let depth = gpu.attachment(Format::D32_SFLOAT, 8, 8, samples);
        let canvas = Canvas::new(&gpu, 8, samples);
        let scene = Scene::full_screen(&gpu, &fragment, canvas.targets().and(&depth));
        let scene = Scene { vertex: UNCLIPPED, sets: &[&set], ..scene };
        let pipeline = scene.builder().depth_test(vk::CompareOp::LESS).build();
        let pool = query_pool(&gpu, vk::QueryPoolCreateInfo::default());
        scene.render(&pipeline.layout, |cmd| {
            cmd.bind(&pipeline).set_viewport(0, &WIDE_VIEWPORT);
            cmd.begin_query(*pool, 0, vk::QueryControlFlags::PRECISE).draw(0..3);
            cmd.end_query(*pool, 0);
        });
        assert_eq!(
            (next.read::<u32>()[0], result(&gpu, *pool)),
            (invocations, passed),
            "{dropped}"
        );
    }
}

#[test]
fn a_logic_operation_with_several_samples_shades_each_pixel_once_at_its_centre() {
    const FRAGMENT: &str = "
        layout(binding = 0) buffer Runs { uint runs; };
        layout(location = 0) in vec2 pixel;
        layout(location = 0) out vec4 color;
        void main() {
            atomicAdd(runs, 1);
            bool is_central = distance(fract(pixel), vec2(0.5)) < 0.01;
            color = vec4(fract(gl_FragCoord.xy) == vec2(0.5), is_central, gl_SampleMaskIn[0] == 15, 1);
        }";
    let gpu = Gpu::new();
    let (runs, canvas) = (gpu.buffer(&[0_u32]), Canvas::new(&gpu, 4, 4));
    let set = gpu.set(&[Binding::storage(&runs)]);
    let scene = Scene::full_screen(&gpu, FRAGMENT, canvas.targets());
    let scene = Scene { vertex: UNCLIPPED, sets: &[&set], ..scene };
    let mut builder = scene.builder();
    builder.logic_op = Some(vk::LogicOp::XOR);
    let pipeline = builder.build();
    let statistics = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::PIPELINE_STATISTICS)
        .pipeline_statistics(vk::QueryPipelineStatisticFlags::FRAGMENT_SHADER_INVOCATIONS);
    let pool = query_pool(&gpu, statistics);
    // With 41 layers the draw is peeled.
    scene.render(&pipeline.layout, |cmd| {
        cmd.bind(&pipeline).set_viewport(0, &WIDE_VIEWPORT);
        cmd.begin_query(*pool, 0, Default::default()).draw_instanced(3, 41, 0, 0);
        cmd.end_query(*pool, 0);
    });
    canvas.pixels().assert_all(WHITE);
    assert_eq!((runs.read::<u32>()[0], result(&gpu, *pool)), (16 * 41, 16 * 41));
}

#[test]
fn one_pixel_can_have_more_fragments_than_a_table_holds() {
    const POINTS: u32 = 500_000;
    let vertex = "
        layout(location = 0) flat out int number;
        void main() { number = gl_VertexIndex; gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 1.0; }";
    // Only the points around the middle, where the draw is cut, are kept.
    let kept = "if (ticket == 0 || abs(number - 250000) > 1) discard; ticket = number;";
    let fragment = ticketing(8, "layout(location = 0) flat in int number;", kept);
    let gpu = Gpu::new();
    let (next, colors) = (gpu.buffer(&[0_u32]), [(); 8].map(|()| gpu.attachment(WIDE, 1, 1, 1)));
    let set = gpu.set(&[Binding::storage(&next)]);
    let scene = Scene::full_screen(&gpu, &fragment, targets_of(&colors));
    let scene = Scene { vertex, sets: &[&set], ..scene };
    let pipeline = scene.builder().topology(vk::PrimitiveTopology::POINT_LIST).build();
    scene.render(&pipeline.layout, |cmd| cmd.bind(&pipeline).draw(0..POINTS));
    assert_eq!((tickets(&colors), next.read::<u32>()), (vec![250_001], vec![POINTS]));
}

#[test]
fn a_second_blend_source_comes_from_the_one_invocation() {
    const FRAGMENT: &str = "
        layout(binding = 0) buffer Tickets { uint next; };
        layout(location = 0, index = 0) out vec4 color;
        layout(location = 0, index = 1) out vec4 weight;
        void main() { color = vec4(1); weight = vec4(atomicAdd(next, 1) + 1) / 255; }";
    let gpu = Gpu::new();
    assert_offered(gpu.features.dual_src_blend == vk::TRUE, "dualSrcBlend");
    let (next, colors) = (gpu.buffer(&[0_u32]), [(); 2].map(|()| gpu.target(3, 3)));
    let set = gpu.set(&[Binding::storage(&next)]);
    let scene = Scene { sets: &[&set], ..Scene::full_screen(&gpu, FRAGMENT, targets_of(&colors)) };
    let mut builder = scene.builder().blend(BlendFactor::SRC1_COLOR, BlendFactor::ZERO);
    builder.blends = vec![builder.blends[0], Default::default()];
    let (pipeline, pool) = (builder.build(), query_pool(&gpu, vk::QueryPoolCreateInfo::default()));
    scene.render(&pipeline.layout, |cmd| {
        cmd.bind(&pipeline).begin_query(*pool, 0, vk::QueryControlFlags::PRECISE).draw(0..3);
        cmd.end_query(*pool, 0);
    });
    assert_eq!((tickets(&colors[..1]), result(&gpu, *pool)), (Vec::from_iter(1..=9), 9));
}

#[test]
fn each_layer_of_an_indirect_draw_has_tickets_of_its_own() {
    let geometry = "
        layout(triangles, invocations = 2) in;
        layout(triangle_strip, max_vertices = 3) out;
        void main() {
            for (int i = 0; i < 3; i++) {
                gl_Layer = gl_InvocationID;
                gl_Position = gl_in[i].gl_Position;
                EmitVertex();
            }
        }";
    let gpu = Gpu::new();
    let (next, arguments) = (gpu.buffer(&[0_u32]), gpu.buffer(&[[3_u32, 1, 0, 0]; 2]));
    let (set, fragment) = (gpu.set(&[Binding::storage(&next)]), ticketing(8, "", ""));
    let info = image_info(WIDE, 1, 1, vk::ImageUsageFlags::COLOR_ATTACHMENT).array_layers(2);
    let colors = [(); 8].map(|()| gpu.image(&info));
    let targets = Targets { layers: 2, ..targets_of(&colors) };
    let scene = Scene { sets: &[&set], ..Scene::full_screen(&gpu, &fragment, targets) };
    let pipeline = scene.builder().geometry(geometry).build();
    scene.render(&pipeline.layout, |cmd| {
        _ = cmd.bind(&pipeline).draw_indirect(*arguments.handle, 0, 2, 16)
    });
    let [first, others @ ..] = colors.each_ref().map(|image| {
        [0, 1].map(|layer| {
            let layers = image.level(0).base_array_layer(layer).layer_count(1);
            image.read_layers::<[f32; 4]>(layers).at(0, 0)[0] as u32
        })
    });
    assert_eq!((others, next.read::<u32>()), ([first; 7], vec![4]));
    assert!(first[0] != first[1] && first.iter().all(|it| (1..=4).contains(it)), "{first:?}");
}

#[test]
fn a_stippled_line_is_saved_beside_all_the_varyings_and_buffers_of_a_browser() {
    let vertex = "
        layout(location = 0) in vec4 position;
        layout(location = 0) out vec4 values[15];
        out gl_PerVertex { vec4 gl_Position; };
        void main() { for (int i = 0; i < 15; i++) values[i] = vec4(0.25); gl_Position = position; }";
    let head = "
        layout(location = 0) in vec4 values[15];
        layout(binding = 1) readonly buffer Zero { uint zero; } zeros[7];";
    let checks = "
        for (int i = 0; i < 15; i++) ticket *= uint(round(dot(values[i], vec4(1))));
        for (int i = 0; i < 7; i++) ticket += zeros[i].zero;";
    let gpu = Gpu::new();
    let ends = gpu.buffer(&[[1.5, 2.5], [61.5, 33.5]].map(at));
    let (next, zeros) = (gpu.buffer(&[0_u32]), [(); 7].map(|()| gpu.buffer(&[0_u32])));
    let set =
        gpu.set(&[Binding::storage(&next), Binding::array(zeros.iter().map(Binding::storage))]);
    let (colors, fragment) =
        ([(); 8].map(|()| gpu.attachment(WIDE, SIZE, SIZE, 1)), ticketing(8, head, checks));
    let placed = Scene::placed(&gpu, &ends, targets_of(&colors));
    let state = State {
        topology: vk::PrimitiveTopology::LINE_STRIP,
        line_mode: vk::LineRasterizationModeEXT::BRESENHAM,
        stippled: true,
        stipple: (1, 0x5555),
        ..State::DEFAULT
    };
    let scene = Scene { vertex, fragment: &fragment, sets: &[&set], ..placed };
    scene.draw(Way::Static, state, |cmd| cmd.draw(0..2));
    assert_eq!((tickets(&colors), next.read::<u32>()), (Vec::from_iter(1..=30), vec![30]));
}
