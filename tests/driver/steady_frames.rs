//! Once a frame has been drawn, drawing it again creates nothing on the host.

use crate::harness::*;

const TEXTURED: &str = "
    layout(binding = 0) uniform sampler2D image;
    layout(binding = 1) uniform Tint { vec4 tint; };
    layout(push_constant) uniform Push { vec4 pushed; };
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 color;
    void main() { color = texture(image, uv) * tint * pushed; }";

const COUNT: &str = "
    layout(binding = 0) buffer Data { uint frames; };
    void main() { frames++; }";

const FRAMES: u32 = 6;

/// Draws frames that differ in all the state that is not meant to compile anything.
fn draw_frames() {
    let gpu = Gpu::new();
    let texture = gpu.texture(vk::Format::R8G8B8A8_UNORM, 1, 1, &[WHITE]);
    let (sampler, tint) = (gpu.sampler(vk::Filter::LINEAR), gpu.buffer(&[1.0_f32; 4]));
    let set = gpu.set(&[Binding::combined(&texture, *sampler), Binding::uniform(&tint)]);
    let shaders = gpu.shaders(FULL_SCREEN, TEXTURED, &[&set]);
    let counter = gpu.buffer(&[0_u32]);
    let counted = gpu.set(&[Binding::storage(&counter)]);
    let count = gpu.compute(COUNT, &[&counted]);
    let (samples, target) = (gpu.attachment(vk::Format::R8G8B8A8_UNORM, 8, 8, 4), gpu.target(8, 8));
    let targets = Targets::new(&samples).resolve(&target);

    for frame in 0..FRAMES {
        eprintln!("frame {frame}");
        gpu.run(|cmd| {
            cmd.bind(&count).sets(&[&counted]).dispatch(1, 1, 1);
            cmd.bind_shaders(&shaders).set_default_state(&targets).sets(&[&set]);
            cmd.render(&targets, || {
                cmd.push(&[frame as f32, 0.0, 0.0, 0.5]).set_alpha_to_one_enable(true).draw(0..3);
                cmd.set_primitive_topology(vk::PrimitiveTopology::LINE_STRIP)
                    .set_line_stipple_enable(true)
                    .set_line_stipple(frame + 1, 0x1234 << (frame % 3))
                    .set_line_width(1.0 + frame as f32)
                    .draw(0..3);
            });
        });
    }
    eprintln!("frame {FRAMES}");
    assert_eq!(counter.read::<u32>(), [FRAMES]);
    target.pixels().assert_all(RED);
}

#[test]
fn a_steady_frame_creates_no_shader_pipeline_or_bind_group() {
    let run = in_child(&[("VOW_LOG", "vow::queue=debug")], draw_frames);
    // The driver logs its counters with each submission.
    let frames = run.assert_success().stderr.split("frame ").skip(1).take(FRAMES as usize);
    let counters: Vec<_> = frames
        .map(|log| {
            log.lines().find_map(|line| line.split_once("submit: ")).expect("a submission").1
        })
        .collect();
    assert_eq!(counters.len(), FRAMES as usize);
    assert_eq!(counters[0].matches("=0").count(), 1, "{counters:?}");
    assert!(counters[0].ends_with("waits=0"), "{counters:?}");
    assert!(counters.iter().all(|later| *later == counters[0]), "{counters:?}");
}

#[test]
fn a_pipeline_with_the_shaders_of_another_creates_no_module() {
    let run = in_child(&[("VOW_LOG", "vow::queue=debug")], || {
        let gpu = Gpu::new();
        let target = gpu.target(1, 1);
        let mut pipelines = Vec::new();
        for color in [[1.0_f32, 0.0, 0.0, 1.0], [1.0; 4]] {
            let pipeline = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
            eprintln!("frame ");
            gpu.run(|cmd| cmd.bind(&pipeline).render(&target, || cmd.push(&color).draw(0..3)));
            pipelines.push(pipeline);
        }
        target.pixels().assert_all(WHITE);
    });
    let frames = run.assert_success().stderr.split("frame ").skip(1);
    let modules = frames.map(|log| log.split_once("shader_modules=")?.1.split(' ').next());
    assert_eq!(Vec::from_iter(modules), [Some("2"); 2]);
}
