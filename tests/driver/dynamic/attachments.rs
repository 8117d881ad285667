//! Subpasses with more colour than one host pass can have.

use super::order::cover;
use super::scene::*;
use crate::harness::*;
use vk::{BlendFactor, Format};

const WIDE: Format = Format::R32G32B32A32_SFLOAT;

fn targets_of(images: &[Image]) -> Targets {
    images[1..].iter().fold(Targets::new(&images[0]), Targets::and)
}

#[test]
fn eight_wide_attachments_share_their_depth_test_stores_and_query() {
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(location = 0) flat in int vertex;
        layout(location = 0) out vec4 colors[8];
        layout(binding = 0) buffer Runs { uint runs; };
        void main() {
            atomicAdd(runs, 1);
            for (int i = 0; i < 8; i++) colors[i] = vec4(vertex, i, 0, 1);
        }";
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[0.75, 0.25, 0.5].map(|z| cover(true, z)));
    let runs = gpu.buffer(&[0_u32]);
    let set = gpu.set(&[Binding::storage(&runs)]);
    let colors = [(); 8].map(|()| gpu.attachment(WIDE, 4, 1, 1));
    let depth = gpu.attachment(Format::D32_SFLOAT, 4, 1, 1);
    let placed = Scene::placed(&gpu, &vertices, targets_of(&colors).and(&depth).clear(BLUE));
    let scene = Scene { fragment: FRAGMENT, sets: &[&set], ..placed };
    let pipeline = scene.builder().depth_test(vk::CompareOp::LESS).build();
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::OCCLUSION);
    let (pool, passed) = (gpu.create(&info.query_count(2)), gpu.buffer(&[7_u32; 2]));
    gpu.run(|cmd| _ = cmd.reset_query_pool(*pool, 0, 2));
    let columns = |width| vk::Rect2D::from(vk::Extent2D { width, height: 1 });
    scene.render(&pipeline.layout, |cmd| {
        cmd.bind(&pipeline).set_scissor(0, &[columns(3)]);
        for (query, vertices) in [(0, 0..9), (1, 6..9)] {
            cmd.begin_query(*pool, query, vk::QueryControlFlags::empty()).draw(vertices);
            cmd.end_query(*pool, query);
        }
        let clear = vk::ClearAttachment::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        let rect = vk::ClearRect::default().rect(columns(1)).layer_count(1);
        cmd.clear_attachments(&[clear.color_attachment(5)], &[rect]);
    });
    for (slot, color) in colors.iter().enumerate() {
        color.read::<[f32; 4]>().assert_each(|x, _| match (x, slot) {
            (0, 5) => [0.0; 4],
            (3, _) => [0.0, 0.0, 1.0, 1.0],
            _ => [3.0, slot as f32, 0.0, 1.0],
        });
    }
    assert_eq!(depth_of(&depth).texels, [0.25, 0.25, 0.25, 1.0]);
    assert_eq!(runs.read::<u32>(), [6]);
    gpu.run(|cmd| cmd.copy_query_results(*pool, 0..2, &passed, 4, vk::QueryResultFlags::WAIT));
    assert_eq!(
        passed.read::<u32>().into_iter().map(|it| it > 0).collect::<Vec<_>>(),
        [true, false]
    );
}

#[test]
fn dual_source_blending_works_beside_a_second_attachment() {
    const BOTH: &str = "
        layout(location = 0) out vec4 colors[2];
        void main() { colors[0] = vec4(1.0); colors[1] = vec4(0.0, 1.0, 0.0, 1.0); }";
    const DUAL: &str = "
        layout(location = 0, index = 0) out vec4 color;
        layout(location = 0, index = 1) out vec4 kept;
        void main() { color = vec4(0.0); kept = vec4(1.0, 0.0, 0.0, 1.0); }";
    let gpu = Gpu::new();
    assert_offered(gpu.features.dual_src_blend == vk::TRUE, "dualSrcBlend");
    let colors = [(); 2].map(|()| gpu.target(2, 1));
    let targets = targets_of(&colors);
    let both = gpu.graphics(FULL_SCREEN, BOTH).targets(&targets).build();
    let mut dual = gpu.graphics(FULL_SCREEN, DUAL).targets(&targets);
    dual = dual.blend(BlendFactor::ONE, BlendFactor::SRC1_COLOR);
    dual.blends = vec![dual.blends[0], Default::default()];
    let dual = dual.build();
    gpu.run(|cmd| {
        cmd.render(&targets, || {
            cmd.bind(&both).draw(0..3);
            cmd.bind(&dual).draw(0..3);
            cmd.bind(&both)
                .set_scissor(0, &[vk::Extent2D { width: 1, height: 1 }.into()])
                .draw(0..3);
        });
    });
    assert_eq!(colors[0].pixels().texels, [WHITE, RED]);
    colors[1].pixels().assert_all(GREEN);
}

#[test]
fn attachments_that_take_turns_at_the_blend_constant_see_the_same_fragments_once() {
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(location = 0) out vec4 colors[2];
        layout(binding = 0) buffer Runs { uint runs; };
        void main() { atomicAdd(runs, 1); colors[0] = colors[1] = vec4(1.0); }";
    let gpu = Gpu::new();
    let vertices = gpu.buffer(&[0.25, 0.5].map(|z| cover(true, z)));
    let runs = gpu.buffer(&[0_u32]);
    let set = gpu.set(&[Binding::storage(&runs)]);
    let colors = [(); 2].map(|()| gpu.target(1, 1));
    let depth = gpu.attachment(Format::D32_SFLOAT, 1, 1, 1);
    let placed = Scene::placed(&gpu, &vertices, targets_of(&colors).and(&depth));
    let scene = Scene { fragment: FRAGMENT, sets: &[&set], ..placed };
    let mut builder = (scene.builder().depth_test(vk::CompareOp::LESS))
        .blend(BlendFactor::CONSTANT_COLOR, BlendFactor::ONE)
        .dynamic(&[vk::DynamicState::BLEND_CONSTANTS]);
    let first = builder.blends[0];
    builder.blends = vec![first, first.src_color_blend_factor(BlendFactor::CONSTANT_ALPHA)];
    let pipeline = builder.build();
    scene.render(&pipeline.layout, |cmd| {
        cmd.bind(&pipeline).set_blend_constants(&[0.2, 0.2, 0.2, 0.4]).draw(0..6);
    });
    assert_eq!(colors.map(|color| color.pixels().at(0, 0)), [[51, 51, 51, 102], [102; 4]]);
    assert_eq!(runs.read::<u32>(), [1]);
}
