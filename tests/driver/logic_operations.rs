//! Logic operations, also where primitives overlap.

use crate::harness::*;
use vk::LogicOp;

/// Each instance covers the target, and has a colour that follows from its number.
const INSTANCED: &str = "
    layout(location = 0) flat out uvec4 source;
    void main() {
        source = (uvec4(37, 101, 59, 211) * (gl_InstanceIndex + 1)) & 255;
        gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0, 1);
    }";

const NORMALISED: &str = "
    layout(location = 0) flat in uvec4 source;
    layout(location = 0) out vec4 color;
    void main() { color = source / 255.0; }";

const START: Rgba = [0x0f, 0x35, 0xc6, 0xff];

fn apply(operation: LogicOp, s: u8, d: u8) -> u8 {
    match operation {
        LogicOp::CLEAR => 0,
        LogicOp::AND => s & d,
        LogicOp::AND_REVERSE => s & !d,
        LogicOp::COPY => s,
        LogicOp::AND_INVERTED => !s & d,
        LogicOp::NO_OP => d,
        LogicOp::XOR => s ^ d,
        LogicOp::OR => s | d,
        LogicOp::NOR => !(s | d),
        LogicOp::EQUIVALENT => !(s ^ d),
        LogicOp::INVERT => !d,
        LogicOp::OR_REVERSE => s | !d,
        LogicOp::COPY_INVERTED => !s,
        LogicOp::OR_INVERTED => !s | d,
        LogicOp::NAND => !(s & d),
        _ => 0xff,
    }
}

fn expected(operation: LogicOp, instances: u32) -> Rgba {
    let source =
        |channel: usize, instance: u32| ([37, 101, 59, 211][channel] * (instance + 1)) as u8;
    std::array::from_fn(|at| {
        (0..instances).fold(START[at], |d, instance| apply(operation, source(at, instance), d))
    })
}

#[test]
fn each_operation_sees_the_primitive_before_it_and_turns_blending_off() {
    let gpu = Gpu::new();
    let target = gpu.target(4, 4);
    let mut builder =
        gpu.graphics(INSTANCED, NORMALISED).blend(vk::BlendFactor::ZERO, vk::BlendFactor::ZERO);
    builder.logic_op = Some(LogicOp::COPY);
    let pipeline = builder.dynamic(&[vk::DynamicState::LOGIC_OP_EXT]).build();
    for operation in (0..16).map(LogicOp::from_raw) {
        let targets = Targets::new(&target).clear(START);
        gpu.run(|cmd| {
            cmd.bind(&pipeline)
                .set_logic_op(operation)
                .render(targets, || cmd.draw_instanced(3, 3, 0, 0))
        });
        assert_eq!(target.pixels().count(expected(operation, 3)), 16, "{operation:?}");
    }
}

#[test]
fn many_overlapping_primitives_combine_in_order_in_each_sample() {
    let gpu = Gpu::new();
    let (samples, resolved) =
        (gpu.attachment(vk::Format::R8G8B8A8_UNORM, 4, 4, 4), gpu.target(4, 4));
    let mut builder = gpu.graphics(INSTANCED, NORMALISED).targets(&samples);
    builder.logic_op = Some(LogicOp::EQUIVALENT);
    let pipeline = builder.multisample(|it| it.sample_mask(&[0b0110])).build();
    let targets = Targets::new(&samples).resolve(&resolved).clear(START);
    gpu.run(|cmd| cmd.bind(&pipeline).render(targets, || cmd.draw_instanced(3, 41, 0, 0)));
    let combined = expected(LogicOp::EQUIVALENT, 41);
    resolved
        .pixels()
        .assert_near(1, |_, _| std::array::from_fn(|at| combined[at].midpoint(START[at])));
}

#[test]
fn a_shader_with_all_of_a_browsers_textures_leaves_room_to_read_its_attachment() {
    let fragment = "
        layout(binding = 0) uniform sampler2D textures[16];
        layout(location = 0) out vec4 color;
        void main() {
            color = vec4(0);
            for (int i = 0; i < 16; i++) color += texelFetch(textures[i], ivec2(0), 0);
        }";
    let gpu = Gpu::new();
    let (target, sampler) = (gpu.target(2, 2), gpu.sampler(vk::Filter::NEAREST));
    let textures = Vec::from_iter(
        (0..16).map(|value| gpu.texture(vk::Format::R8G8B8A8_UNORM, 1, 1, &[[value as u8; 4]])),
    );
    let set = gpu.set(&[Binding::array(
        textures.iter().map(|texture| Binding::combined(texture, *sampler)),
    )]);
    let mut builder = gpu.graphics(FULL_SCREEN, fragment).sets(&[&set]);
    builder.logic_op = Some(LogicOp::XOR);
    let pipeline = builder.build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline)
            .sets(&[&set])
            .render(Targets::new(&target).clear(START), || cmd.draw(0..3))
    });
    target.pixels().assert_all(START.map(|channel| channel ^ 120));
}
