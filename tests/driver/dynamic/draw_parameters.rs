//! What a vertex shader learns of the draw that it is in.

use crate::harness::*;
use ash::ext;

const WORDS: vk::Format = vk::Format::R32G32B32A32_UINT;

/// Each draw is one point, in the pixel of its own number.
const VERTEX: &str = "#version 460
    layout(location = 0) flat out ivec4 seen;
    void main() {
        seen = ivec4(gl_VertexIndex, gl_BaseVertex, gl_InstanceIndex, gl_BaseInstance);
        gl_Position = vec4((vec2(gl_DrawID % 128, gl_DrawID / 128) + 0.5) / vec2(64, 65) - 1, 0, 1);
        gl_PointSize = 1.0;
    }";

const FRAGMENT: &str = "
    layout(location = 0) flat in ivec4 seen;
    layout(location = 0) out uvec4 color;
    void main() { color = seen; }";

fn points<'g>(gpu: &'g Gpu, target: &Image) -> Pipeline<'g> {
    let builder = gpu.graphics(VERTEX, FRAGMENT).targets(target);
    builder.topology(vk::PrimitiveTopology::POINT_LIST).build()
}

#[test]
fn each_of_very_many_indirect_draws_has_its_own_first_vertex_and_instance() {
    const DRAWS: u32 = 128 * 130;
    let gpu = Gpu::new();
    let target = gpu.attachment(WORDS, 128, 130, 1);
    let pipeline = points(&gpu, &target);
    let plain = gpu.buffer(&Vec::from_iter((0..DRAWS).map(|at| [1, 1, at + 3, at + 5])));
    let indexed = gpu.buffer(&Vec::from_iter((0..DRAWS).map(|at| [1, 1, at % 2, at + 3, at + 5])));
    let (indices, counter) = (gpu.buffer(&[0_u16, 7]), gpu.buffer(&[DRAWS]));
    let check = |second_index: u32, draw: &dyn Fn(&Commands)| {
        gpu.run(|cmd| {
            cmd.bind(&pipeline).indices(&indices, vk::IndexType::UINT16);
            cmd.render(&target, || draw(cmd));
        });
        target.read::<[u32; 4]>().assert_each(|x, y| {
            let at = y * 128 + x;
            [at + 3 + at % 2 * second_index, at + 3, at + 5, at + 5]
        });
    };
    check(0, &|cmd| _ = cmd.draw_indirect(*plain.handle, 0, DRAWS, 16));
    check(7, &|cmd| _ = cmd.draw_indexed_indirect(*indexed.handle, 0, DRAWS, 20));
    check(0, &|cmd| _ = cmd.draw_indirect_count(*plain.handle, 0, *counter.handle, 0, DRAWS, 16));
}

#[test]
fn a_draw_with_a_null_index_buffer_is_still_indexed() {
    let robustness_extension = Some(ext::robustness2::NAME);
    let gpu = Gpu::with(Options { validation: false, robustness_extension, ..Default::default() });
    let target = gpu.attachment(WORDS, 128, 130, 1);
    let (pipeline, arguments) = (points(&gpu, &target), gpu.buffer(&[1_u32, 1, 2, 9, 4]));
    for is_indirect in [false, true] {
        gpu.run(|cmd| {
            cmd.bind(&pipeline).bind_index_buffer(vk::Buffer::null(), 0, vk::IndexType::UINT32);
            cmd.render(&target, || match is_indirect {
                true => cmd.draw_indexed_indirect(*arguments.handle, 0, 1, 20),
                false => cmd.draw_indexed_instanced(1, 1, 2, 9, 4),
            });
        });
        assert_eq!(target.read::<[u32; 4]>().at(0, 0), [9, 9, 4, 4]);
    }
}
