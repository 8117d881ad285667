//! Scenes that are bound by fragments, draws or vertices.

use ash::{ext, nv};

use crate::harness::*;
use crate::{Run, SIDE, device, give_up, pixels};

/// A small triangle with the place and colour in the push constants.
pub const PUSHED_TRIANGLE: &str = "
    layout(push_constant) uniform Push { vec4 color; vec2 place; };
    void main() {
        vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 8.25;
        gl_Position = vec4((place + corner) / 256.0 - 1.0, 0.0, 1.0);
    }";

const TINTED_TEXTURE: &str = "
    layout(binding = 0) uniform sampler2D image;
    layout(binding = 1) uniform Tint { vec4 tint; };
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 color;
    vec4 tap(float x, float y) { return texture(image, uv * 0.9 + vec2(x, y) * 0.02); }
    void main() {
        vec4 sum = tap(0, 0) + tap(1, 0) + tap(2, 1) + tap(3, 1) + tap(0, 2) + tap(1, 2) + tap(2, 3) + tap(3, 3);
        color = sum / 8.0 * tint;
    }";

/// The push constants of the `index`th small triangle. Every fourth has no alpha.
pub fn triangle(index: u32) -> [f32; 6] {
    let bits = index.wrapping_add(1).wrapping_mul(0x9e37_79b1);
    let [red, green, blue, _] = bits.to_le_bytes().map(|byte| f32::from(byte) / 255.0);
    let alpha = if index % 8 < 2 { 0.0 } else { 1.0 };
    [red, green, blue, alpha, ((bits >> 8) % (SIDE - 8)) as f32, ((bits >> 20) % (SIDE - 8)) as f32]
}

/// `size` blended layers over the whole target, each reading a texture eight times.
pub fn fill(run: &mut Run) -> Vec<u8> {
    let gpu = device(&[]);
    let tint = gpu.buffer_for(vk::BufferUsageFlags::UNIFORM_BUFFER, &[1.0_f32, 0.9, 0.8, 0.5]);
    let layers = run.size;
    fill_with(run, &gpu, layers, Binding::uniform(&tint), |_| {})
}

/// Draws the fill scene with a tint that `prepare` may change before each frame.
pub fn fill_with(
    run: &mut Run,
    gpu: &Gpu,
    layers: u32,
    tint: Binding,
    prepare: impl Fn(u32),
) -> Vec<u8> {
    let texels: Vec<Rgba> =
        (0..=255).flat_map(|y| (0..=255).map(move |x| [x, y, x ^ y, 255])).collect();
    let (texture, sampler) = (
        gpu.texture(vk::Format::R8G8B8A8_UNORM, 256, 256, &texels),
        gpu.sampler(vk::Filter::LINEAR),
    );
    let set = gpu.set(&[Binding::combined(&texture, *sampler), tint]);
    let target = gpu.target(SIDE, SIDE);
    let pass = gpu.render_pass(&target);
    let pipeline = gpu.graphics(FULL_SCREEN, TINTED_TEXTURE).sets(&[&set]).pass(&pass);
    let pipeline =
        pipeline.blend(vk::BlendFactor::SRC_ALPHA, vk::BlendFactor::ONE_MINUS_SRC_ALPHA).build();
    run.frames(|frame| {
        prepare(frame);
        gpu.run(|cmd| {
            cmd.bind(&pipeline)
                .sets(&[&set])
                .render_pass(&pass, || (0..layers).for_each(|_| cmd.draw(0..3)))
        });
    });
    pixels(&target)
}

/// `size` small draws, each with new push constants.
pub fn draws(run: &mut Run) -> Vec<u8> {
    let gpu = device(&[]);
    let target = gpu.target(SIDE, SIDE);
    let pass = gpu.render_pass(&target);
    let pipeline = gpu.graphics(PUSHED_TRIANGLE, PUSHED_COLOR).pass(&pass).build();
    let count = run.size;
    run.frames(|_| {
        gpu.run(|cmd| {
            cmd.bind(&pipeline).render_pass(&pass, || {
                (0..count).for_each(|index| cmd.push(&triangle(index)).draw(0..3))
            })
        });
    });
    pixels(&target)
}

/// The same at four samples, with alpha to one and alpha to coverage changing on each draw.
pub fn toggles(run: &mut Run) -> Vec<u8> {
    let gpu = device(&[ext::extended_dynamic_state3::NAME]);
    let (samples, target) =
        (gpu.attachment(vk::Format::R8G8B8A8_UNORM, SIDE, SIDE, 4), gpu.target(SIDE, SIDE));
    let pass = gpu.render_pass(Targets::new(&samples).resolve(&target));
    let states =
        [vk::DynamicState::ALPHA_TO_ONE_ENABLE_EXT, vk::DynamicState::ALPHA_TO_COVERAGE_ENABLE_EXT];
    let pipeline = gpu.graphics(PUSHED_TRIANGLE, PUSHED_COLOR).pass(&pass).dynamic(&states).build();
    let count = run.size;
    run.frames(|_| {
        gpu.run(|cmd| {
            cmd.bind(&pipeline).render_pass(&pass, || {
                for index in 0..count {
                    cmd.set_alpha_to_one_enable(index % 2 == 0)
                        .set_alpha_to_coverage_enable(index % 2 == 1);
                    cmd.push(&triangle(index)).draw(0..3);
                }
            });
        });
    });
    // Lavapipe 22.3 applies alpha to one to the wrong samples, so only colour can be compared.
    target
        .pixels()
        .texels
        .into_iter()
        .flat_map(|[red, green, blue, _]| [red, green, blue, 0])
        .collect()
}

/// One stippled Bresenham strip of `size` vertices, which winds down the target.
pub fn stipple(run: &mut Run) -> Vec<u8> {
    let gpu = device(&[ext::line_rasterization::NAME]);
    let mut offered = vk::PhysicalDeviceLineRasterizationFeaturesEXT::default();
    let mut features = vk::PhysicalDeviceFeatures2::default().push_next(&mut offered);
    // SAFETY: the device has the extension that the chained structure belongs to.
    unsafe { gpu.instance.get_physical_device_features2(gpu.physical, &mut features) };
    if offered.stippled_bresenham_lines == vk::FALSE {
        give_up(&gpu, "stippledBresenhamLines");
    }
    let place = |index: u32| {
        let (row, column) = (index / 100, index % 100);
        let column = if row % 2 == 0 { column } else { 99 - column };
        [column * 5 + 8, row % SIDE].map(|pixel| (pixel as f32 + 0.5) * 2.0 / SIDE as f32 - 1.0)
    };
    let count = run.size;
    let vertices =
        gpu.buffer_for(vk::BufferUsageFlags::VERTEX_BUFFER, &Vec::from_iter((0..count).map(place)));
    let target = gpu.target(SIDE, SIDE);
    let pass = gpu.render_pass(&target);
    let mut lines = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
        .line_rasterization_mode(vk::LineRasterizationModeEXT::BRESENHAM)
        .stippled_line_enable(true)
        .line_stipple_factor(2)
        .line_stipple_pattern(0x3f0f);
    let pipeline = gpu
        .graphics(
            "layout(location = 0) in vec4 position; void main() { gl_Position = position; }",
            PUSHED_COLOR,
        )
        .vertices(8, &[(vk::Format::R32G32_SFLOAT, 0)])
        .topology(vk::PrimitiveTopology::LINE_STRIP)
        .rasterization(|state| state.push_next(&mut lines))
        .pass(&pass)
        .build();
    run.frames(|_| {
        gpu.run(|cmd| {
            cmd.bind(&pipeline)
                .vertices(&[&vertices])
                .push(&[1.0_f32; 4])
                .render_pass(&pass, || cmd.draw(0..count))
        });
    });
    pixels(&target)
}

/// Finds which of `size` large triangles are visible, with a costly shader. The representative
/// fragment test is on where there is one.
pub fn occlusion(run: &mut Run) -> Vec<u8> {
    const VERTEX: &str = "
        layout(location = 0) flat out int object;
        void main() {
            object = gl_InstanceIndex;
            vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) + vec2(object & 3, object >> 2 & 3) / 4.0;
            gl_Position = vec4(corner - 1.0, object % 3 == 0 ? 0.75 : 0.25, 1.0);
        }";
    const FRAGMENT: &str = "
        layout(early_fragment_tests) in;
        layout(push_constant) uniform Push { int steps; };
        layout(binding = 0) buffer Visible { uint visible[]; };
        layout(location = 0) flat in int object;
        void main() {
            float x = gl_FragCoord.x;
            for (int i = 0; i < steps; i++) x = fract(x * 1.618 + gl_FragCoord.y);
            visible[object] = x < 2.0 ? 1 : 2;
        }";
    let gpu = device(&[]);
    let count = run.size;
    let visible = gpu.buffer(&vec![0_u32; count as usize]);
    let set = gpu.set(&[Binding::storage(&visible)]);
    let depth = gpu.attachment(vk::Format::D32_SFLOAT, SIDE, SIDE, 1);
    let pass = gpu.render_pass(Targets::new(&depth).clear_depth_stencil(0.5, 0));
    let is_offered = gpu.has_extension(nv::representative_fragment_test::NAME);
    let pipeline = gpu
        .graphics(VERTEX, FRAGMENT)
        .sets(&[&set])
        .pass(&pass)
        .depth_stencil(|state| state.depth_test_enable(true).depth_compare_op(vk::CompareOp::LESS))
        .dynamic(if is_offered {
            &[vk::DynamicState::REPRESENTATIVE_FRAGMENT_TEST_ENABLE_NV]
        } else {
            &[]
        })
        .build();
    run.frames(|_| {
        gpu.run(|cmd| {
            cmd.fill_buffer(&visible, 0, vk::WHOLE_SIZE, 0);
            if is_offered {
                cmd.set_representative_fragment_test_enable(true);
            }
            cmd.bind(&pipeline)
                .sets(&[&set])
                .push(&500_i32)
                .render_pass(&pass, || cmd.draw_instanced(3, count, 0, 0));
        });
    });
    visible.read()
}
