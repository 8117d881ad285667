//! With `robustBufferAccess2`, what lies beyond a range reads as zeros and is never written.

use crate::descriptors::dispatch;
use crate::harness::*;
use vk::DescriptorType as Type;

/// A device with the features of `VK_EXT_robustness2`.
pub fn tight_gpu() -> Gpu {
    let robustness_extension = Some(ash::ext::robustness2::NAME);
    Gpu::with(Options { robustness_extension, ..Default::default() })
}

/// The value of each GLSL expression as a `uvec4`. The `bindings` are numbered from 1.
pub fn evaluate(
    gpu: &Gpu,
    declarations: &str,
    bindings: &[Binding],
    expressions: impl IntoIterator<Item = impl std::fmt::Display>,
) -> Vec<[u32; 4]> {
    let expressions = expressions.into_iter().enumerate();
    let statements =
        Vec::from_iter(expressions.map(|(at, it)| format!("seen[{at}] = uvec4({it});")));
    let seen = gpu.buffer(&vec![[0xcd_u32; 4]; statements.len()]);
    let source = format!(
        "{declarations}
        layout(binding = 0) buffer Seen {{ uvec4 seen[]; }};
        void main() {{ {} }}",
        statements.join("\n")
    );
    dispatch(gpu, &source, &[&[Binding::storage(&seen)], bindings].concat());
    seen.read()
}

#[test]
fn loads_beyond_a_range_give_zeros() {
    let gpu = tight_gpu();
    // So many buffers go through a descriptor table.
    for count in [1, 200] {
        let data = gpu.buffer(&[7_u32; 192]);
        let view = vk::BufferViewCreateInfo::default().buffer(*data.handle).offset(256).range(24);
        let view = gpu.create(&view.format(vk::Format::R32G32_UINT));
        let array = |kind, size| {
            Binding::array(vec![Binding::buffer(kind, *data.handle, 256, size); count])
        };
        let declarations = format!(
            "layout(binding = 1) uniform Longer {{ uvec4 quads[8]; }} longer[{count}];
            layout(binding = 2) uniform Exact {{ uvec4 quads[2]; }} exact;
            layout(binding = 3) readonly buffer Stored {{ uvec4 quads[]; }} stored[{count}];
            layout(binding = 4) uniform usamplerBuffer texels;
            int hide(int number) {{ return number + int(gl_WorkGroupID.x); }}"
        );
        let bindings = [
            array(Type::UNIFORM_BUFFER, 32),
            Binding::buffer(Type::UNIFORM_BUFFER, *data.handle, 256, 32),
            array(Type::STORAGE_BUFFER, 24),
            Binding::texels(Type::UNIFORM_TEXEL_BUFFER, *view),
        ];
        let cases = [
            ("longer[hide(0)].quads[hide(1)]", [7; 4]),
            ("longer[hide(0)].quads[hide(2)]", [0; 4]),
            ("longer[hide(0)].quads[hide(8)]", [0; 4]),
            ("exact.quads[hide(1)]", [7; 4]),
            ("exact.quads[hide(2)]", [0; 4]),
            ("exact.quads[hide(-1)]", [0; 4]),
            ("stored[hide(0)].quads[1]", [7, 7, 0, 0]),
            ("stored[hide(0)].quads[2]", [0; 4]),
            ("stored[hide(0)].quads[hide(-1)]", [0; 4]),
            ("texelFetch(texels, 2)", [7, 7, 0, 1]),
            ("texelFetch(texels, 3)", [0, 0, 0, 1]),
        ];
        let seen = evaluate(&gpu, &declarations, &bindings, cases.map(|it| it.0));
        assert_eq!(seen, cases.map(|it| it.1), "{count} buffers");
    }
}

#[test]
fn stores_and_atomics_beyond_a_range_change_nothing() {
    let gpu = tight_gpu();
    for change in ["data[i] = i + 10", "atomicAdd(data[i], i + 3)"] {
        let data = gpu.buffer(&[7_i32; 192]);
        let source = format!(
            "layout(local_size_x = 64) in;
            layout(binding = 0) buffer Data {{ int data[]; }};
            void main() {{ int i = int(gl_LocalInvocationIndex) - 32; {change}; }}"
        );
        dispatch(&gpu, &source, &[Binding::buffer(Type::STORAGE_BUFFER, *data.handle, 256, 12)]);
        assert_eq!(
            data.read::<i32>(),
            [&[7; 64][..], &[10, 11, 12], &[7; 125]].concat(),
            "{change}"
        );
    }
}

/// Draws points that each save their two attributes, by their vertex index modulo 8.
pub struct Fetcher<'g> {
    gpu: &'g Gpu,
    pipeline: Pipeline<'g>,
    set: Set<'g>,
    seen: Buffer<'g>,
}

impl<'g> Fetcher<'g> {
    pub const UNSEEN: [u32; 4] = [0xcd; 4];

    /// A vertex is two words, each an attribute.
    pub fn new(gpu: &'g Gpu) -> Self {
        let vertex = "
            layout(location = 0) in uint first;
            layout(location = 1) in uvec4 second;
            layout(location = 0) out uvec4 fetched;
            layout(location = 1) out int number;
            void main() {
                fetched = uvec4(first, second.xzw);
                number = gl_VertexIndex & 7;
                gl_PointSize = 1.0;
                gl_Position = vec4(0.0, 0.0, 0.0, 1.0);
            }";
        let fragment = "
            layout(location = 0) flat in uvec4 fetched;
            layout(location = 1) flat in int number;
            layout(binding = 0) buffer Seen { uvec4 seen[]; };
            void main() { seen[number] = fetched; }";
        let seen = gpu.buffer(&[Self::UNSEEN; 8]);
        let set = gpu.set(&[Binding::storage(&seen)]);
        let attributes = [0, 4].map(|offset| (vk::Format::R32_UINT, offset));
        let pipeline = gpu.graphics(vertex, fragment).topology(vk::PrimitiveTopology::POINT_LIST);
        Self { gpu, pipeline: pipeline.vertices(8, &attributes).sets(&[&set]).build(), set, seen }
    }

    pub fn run(&self, draw: impl Fn(&Commands)) -> Vec<[u32; 4]> {
        self.seen.write(0, &[Self::UNSEEN; 8]);
        let target = self.gpu.target(1, 1);
        self.gpu
            .run(|cmd| cmd.bind(&self.pipeline).sets(&[&self.set]).render(&target, || draw(cmd)));
        self.seen.read()
    }
}

#[test]
fn each_attribute_beyond_its_buffer_is_zero() {
    let gpu = tight_gpu();
    let fetcher = Fetcher::new(&gpu);
    let indices = gpu.buffer(&[0_u32, 1, 2, 3, 1004, 5, 0x7fff_fffe, u32::MAX - 8]);
    let arguments = gpu.buffer(&[8_u32, 1, 0, 0, 0]);
    let draws: [&dyn Fn(&Commands); 4] = [
        &|cmd| cmd.draw(0..8),
        &|cmd| cmd.draw_indexed(0..8),
        &|cmd| _ = cmd.draw_indirect(*arguments.handle, 0, 1, 0),
        &|cmd| _ = cmd.draw_indexed_indirect(*arguments.handle, 0, 1, 0),
    ];
    // The buffer ends after a vertex or within one, and at or before the end of its memory.
    for (words, size) in [(64, 16), (64, 20), (5, 20), (4, 16)] {
        let vertices = gpu.buffer(&vec![7_u32; words]);
        let mut expected = [[0, 0, 0, 1]; 8];
        expected[..2].fill([7, 7, 0, 1]);
        expected[2][0] = if size == 20 { 7 } else { 0 };
        for (number, draw) in draws.iter().enumerate() {
            let seen = fetcher.run(|cmd| {
                cmd.bind_vertex_buffers2(0, &[*vertices.handle], &[0], Some(&[size]), None);
                draw(cmd.indices(&indices, vk::IndexType::UINT32));
            });
            assert_eq!(seen, expected, "draw {number} from {size} bytes of {words} words");
        }
    }
}

/// Covers the column of a target 4 wide that the instance names, in its vertices' tint plus red.
fn tinted_columns(gpu: &Gpu, format: vk::Format) -> GraphicsBuilder<'_, '_> {
    let vertex = "
        layout(location = 0) in vec4 tint;
        layout(location = 0) out vec4 shade;
        void main() {
            vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1 & 1);
            gl_Position = vec4((gl_InstanceIndex + corner.x) / 2 - 1, corner.y * 2 - 1, 0, 1);
            shade = tint + vec4(1, 0, 0, 0);
        }";
    let fragment = "
        layout(location = 0) in vec4 shade;
        layout(location = 0) out vec4 color;
        void main() { color = shade; }";
    gpu.graphics(vertex, fragment).vertices(4, &[(format, 0)])
}

#[test]
fn each_indexed_draw_is_bounded_by_its_own_vertex_buffer_in_every_submission() {
    let gpu = tight_gpu();
    let (vertices, target) = (gpu.buffer(&[WHITE; 64]), gpu.target(4, 1));
    let indices = gpu.buffer(&[4_u16, 5, 6, 6, 5, 7]);
    for (format, within, beyond) in [
        (vk::Format::R8G8B8A8_UNORM, WHITE, [255, 0, 0, 0]),
        (vk::Format::R8G8_UNORM, [255, 255, 0, 255], RED),
        (vk::Format::A2R10G10B10_UNORM_PACK32, WHITE, [255, 0, 0, 0]),
    ] {
        let pipeline = tinted_columns(&gpu, format).build();
        let commands = gpu.record(|cmd| {
            cmd.bind(&pipeline).indices(&indices, vk::IndexType::UINT16).render(&target, || {
                for draw in 0..40 {
                    let size = [32, 16, 16, 64][draw as usize % 4];
                    cmd.bind_vertex_buffers2(0, &[*vertices.handle], &[0], Some(&[size]), None);
                    cmd.draw_indexed_instanced(6, 1, 0, 0, draw % 4);
                }
            });
        });
        for _ in 0..4 {
            commands.run();
            assert_eq!(target.pixels().texels, [within, beyond, beyond, within], "{format:?}");
        }
    }
}

#[test]
fn the_largest_index_is_a_vertex_of_zeros_unless_strips_restart() {
    let gpu = tight_gpu();
    let (vertices, target) = (gpu.buffer(&[WHITE; 4]), gpu.target(4, 8));
    let indices = gpu.buffer(&[4_u16, 5, 6, u16::MAX]);
    let strips = tinted_columns(&gpu, vk::Format::R8G8_UNORM);
    let pipeline = strips.topology(vk::PrimitiveTopology::TRIANGLE_STRIP).build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).vertices(&[&vertices]).indices(&indices, vk::IndexType::UINT16);
        cmd.render(&target, || cmd.draw_indexed(0..4));
    });
    assert_eq!(target.pixels().texels, [[RED, CLEAR, CLEAR, CLEAR]; 8].concat());
}

#[test]
fn an_index_beyond_its_buffer_is_zero() {
    let gpu = tight_gpu();
    let fetcher = Fetcher::new(&gpu);
    let (vertices, indices) = (gpu.buffer(&[7_u32; 16]), gpu.buffer(&[5_u16, 3]));
    let arguments = gpu.buffer(&[3_u32, 1, 1, 2, 0]);
    let draws: [&dyn Fn(&Commands); 2] =
        [&|cmd| _ = cmd.draw_indexed_instanced(3, 1, 1, 2, 0), &|cmd| {
            _ = cmd.draw_indexed_indirect(*arguments.handle, 0, 1, 0)
        }];
    let mut expected = [Fetcher::UNSEEN; 8];
    (expected[2], expected[5]) = ([7, 7, 0, 1], [7, 7, 0, 1]);
    for draw in draws {
        let bound = |cmd: &Commands| {
            draw(cmd.vertices(&[&vertices]).indices(&indices, vk::IndexType::UINT16))
        };
        assert_eq!(fetcher.run(bound), expected);
    }
}
