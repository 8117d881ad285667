//! What passes would move in and out of a tiled GPU's memory.

use crate::harness::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};

const SIDE: u32 = 64;
/// Of an attachment with one sample.
const BYTES: u64 = 4 * (SIDE * SIDE) as u64;

/// The passes, and the bytes that they load and store, once nothing is new.
fn traffic(gpu: &Gpu, record: impl Fn(&Commands)) -> [u64; 3] {
    gpu.run(&record);
    let cost = cost_of(|| gpu.run(&record));
    [cost.render_passes, cost.bytes_loaded, cost.bytes_stored]
}

#[test]
fn samples_that_are_not_cared_for_are_resolved_in_their_pass_and_never_moved() {
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::new();
        let [color, depth] = [vk::Format::R8G8B8A8_UNORM, vk::Format::D32_SFLOAT]
            .map(|it| gpu.attachment(it, SIDE, SIDE, 4));
        let resolved = gpu.target(SIDE, SIDE);
        let mut targets = Targets::new(&color).resolve(&resolved).and(&depth).discard();
        targets.colors[0].load = vk::AttachmentLoadOp::DONT_CARE;
        let pipeline = gpu
            .graphics(FULL_SCREEN, PUSHED_COLOR)
            .targets(&targets)
            .depth_test(vk::CompareOp::LESS)
            .build();
        let draw = |cmd: &Commands| {
            cmd.bind(&pipeline).push(&[1_f32, 0.0, 0.0, 1.0]).render(&targets, || cmd.draw(0..3))
        };
        assert_eq!(traffic(&gpu, draw), [1, 0, BYTES]);
        resolved.pixels().assert_all(RED);
    });
}

#[test]
fn push_constants_for_each_of_many_draws_leave_a_pass_whole() {
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::new();
        let (target, pipeline) =
            (gpu.target(SIDE, SIDE), gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build());
        let draw = |cmd: &Commands| {
            cmd.bind(&pipeline).render(&target, || {
                cmd.set_scissor(0, &[vk::Extent2D { width: 1, height: 1 }.into()]);
                (0..=20_000)
                    .rev()
                    .for_each(|left| cmd.push(&[1.0, left as f32, 0.0, 1.0]).draw(0..3));
            })
        };
        assert_eq!(traffic(&gpu, draw), [1, 0, BYTES]);
        assert_eq!(target.pixels().at(0, 0), RED);
    });
}

#[test]
fn depth_that_is_only_tested_is_sampled_without_a_copy() {
    const SHOW_DEPTH: &str = "
        layout(binding = 0) uniform sampler2D depth;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(texelFetch(depth, ivec2(gl_FragCoord.xy), 0).r, 0, 0, 1); }";
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::new();
        let (color, depth) =
            (gpu.target(SIDE, SIDE), gpu.attachment(vk::Format::D32_SFLOAT, SIDE, SIDE, 1));
        gpu.run(|cmd| cmd.clear_depth_stencil(&depth, 0.2, 0));
        let sampler = gpu.sampler(vk::Filter::NEAREST);
        let (set, targets) = (
            gpu.set(&[Binding::combined(&depth, *sampler)]),
            Targets::new(&color).and(&depth).load(),
        );
        let builder = gpu
            .graphics(FULL_SCREEN, SHOW_DEPTH)
            .sets(&[&set])
            .targets(&targets)
            .depth_test(vk::CompareOp::LESS);
        let pipeline = builder.depth_stencil(|it| it.depth_write_enable(false)).build();
        let cost = cost_of(|| {
            gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).render(&targets, || cmd.draw(0..3)))
        });
        assert_eq!(cost.texels_copied, 0);
        color.pixels().assert_all([51, 0, 0, 255]);
    });
}

#[test]
fn depth_that_is_only_tested_survives_a_pass_that_does_not_care_for_it() {
    let gpu = Gpu::new();
    let (color, depth) = (gpu.target(4, 4), gpu.attachment(vk::Format::D32_SFLOAT, 4, 4, 1));
    gpu.run(|cmd| cmd.clear_depth_stencil(&depth, 0.5, 0));
    let targets = Targets::new(&color).and(&depth).load().discard();
    let builder = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).targets(&targets);
    let builder = builder.depth_test(vk::CompareOp::LESS);
    let pipeline = builder.depth_stencil(|it| it.depth_write_enable(false)).build();
    gpu.run(|cmd| cmd.bind(&pipeline).push(&[1_f32; 4]).render(&targets, || cmd.draw(0..3)));
    assert_eq!(depth.read::<f32>().texels, [0.5; 16]);
}
