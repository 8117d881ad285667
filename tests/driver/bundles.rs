//! Commands that come again and again, which become bundles, until one thing about them changes.

use crate::harness::*;
use vk::DescriptorType as Type;

const COLUMNS: u32 = 32;

/// Draws the column of its instance, as high as its vertices say.
const VERTEX: &str = "
    layout(location = 0) in vec2 at;
    void main() { gl_Position = vec4(vec2((at.x + gl_InstanceIndex) / 32, at.y / 2) * 2 - 1, 0, 1); }";

fn fragment(alpha: u8) -> String {
    format!(
        "layout(push_constant) uniform Push {{ uint red; }};
        layout(binding = 0) uniform Object {{ uint green; }};
        layout(binding = 1) uniform sampler2D image;
        layout(location = 0) out vec4 color;
        void main() {{ color = vec4(red, green, texture(image, vec2(0)).b * 255, {alpha}) / 255; }}"
    )
}

/// All that a frame depends on.
#[derive(Clone, Copy, Debug)]
struct Frame {
    pipeline: usize,
    red: u32,
    /// Which of the uniform buffer's objects is bound, and what the host has put in the second.
    object: u32,
    second_green: u32,
    texture: usize,
    /// The second mesh is half as high.
    mesh: u64,
    columns: u32,
    scissor: u32,
    writes_red: bool,
}

const FIRST: Frame = Frame {
    pipeline: 0,
    red: 1,
    object: 0,
    second_green: 20,
    texture: 0,
    mesh: 0,
    columns: COLUMNS,
    scissor: COLUMNS,
    writes_red: true,
};

impl Frame {
    fn pixel(&self, x: u32, y: u32) -> Rgba {
        let (red, green) =
            (self.red * u32::from(self.writes_red), [10, self.second_green][self.object as usize]);
        let is_drawn = x < self.columns.min(self.scissor) && u64::from(y) < 2 - self.mesh;
        let color = [red as u8, green as u8, 30 + self.texture as u8, 255 - self.pipeline as u8];
        if is_drawn { color } else { CLEAR }
    }
}

/// What is bound `before_the_pass` is in no run with the draws.
fn check_changes(before_the_pass: bool) {
    let gpu = Gpu::with(Options { robust_buffer_access: false, ..Options::default() });
    let quad = |height: f32| [[0.0, 0.0], [1.0, 0.0], [0.0, height], [1.0, height]];
    let (meshes, objects) = (gpu.buffer(&[quad(2.0), quad(1.0)]), gpu.buffer(&[[10_u32; 64]; 2]));
    let textures =
        [30, 31].map(|blue| gpu.texture(vk::Format::R8G8B8A8_UNORM, 1, 1, &[[0_u8, 0, blue, 0]]));
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let object = Binding::buffer(Type::UNIFORM_BUFFER_DYNAMIC, *objects.handle, 0, 16);
    let set = gpu.set(&[object, Binding::combined(&textures[0], *sampler)]);
    let pipelines = [255, 254].map(|alpha| {
        let builder = gpu
            .graphics(VERTEX, &fragment(alpha))
            .sets(&[&set])
            .topology(vk::PrimitiveTopology::TRIANGLE_STRIP);
        builder
            .vertices(8, &[(vk::Format::R32G32_SFLOAT, 0)])
            .dynamic(&[vk::DynamicState::COLOR_WRITE_MASK_EXT])
            .build()
    });
    let (target, later) = (gpu.target(COLUMNS, 2), gpu.target(COLUMNS, 2));
    let targets = Targets::new(&target);
    let changes: [fn(&mut Frame); 10] = [
        |_| {},
        |it| it.red = 2,
        |it| it.pipeline = 1,
        |it| it.object = 1,
        |it| it.second_green = 21,
        |it| it.texture = 1,
        |it| it.mesh = 1,
        |it| it.columns = 30,
        |it| it.scissor = 20,
        |it| it.writes_red = false,
    ];
    let mut frame = FIRST;
    for change in changes {
        let last_texture = frame.texture;
        change(&mut frame);
        if frame.texture != last_texture {
            set.write(1, &Binding::combined(&textures[frame.texture], *sampler));
        }
        objects.write(256, &[frame.second_green]);
        let bind = |cmd: &Commands| {
            let mask = vk::ColorComponentFlags::from_raw(0b1110 | u32::from(frame.writes_red));
            cmd.bind(&pipelines[frame.pipeline]).push(&frame.red).sets_at(
                0,
                &[&set],
                &[256 * frame.object],
            );
            cmd.bind_vertex_buffers(0, &[*meshes.handle], &[32 * frame.mesh])
                .set_color_write_mask(0, &[mask]);
            cmd.set_viewport(0, &[targets.viewport()])
                .set_scissor(0, &[vk::Extent2D { width: frame.scissor, height: 2 }.into()]);
        };
        for _ in 0..4 {
            gpu.run(|cmd| {
                before_the_pass.then(|| bind(cmd));
                cmd.begin_targets(&targets, vk::RenderingFlags::empty());
                (!before_the_pass).then(|| bind(cmd));
                (0..frame.columns).for_each(|column| _ = cmd.draw_instanced(4, 1, 0, column));
                cmd.end_rendering().barrier();
                // This finds what the bundle's steps have left bound.
                cmd.begin_targets(&Targets::new(&later), vk::RenderingFlags::empty()).draw(0..4);
                cmd.end_rendering().barrier();
            });
            target.pixels().assert_each(|x, y| frame.pixel(x, y));
            later.pixels().assert_each(|x, y| Frame { columns: 1, ..frame }.pixel(x, y));
        }
    }
}

#[test]
fn a_change_among_the_repeated_commands_shows() {
    check_changes(false);
}

#[test]
fn a_change_before_the_repeated_commands_shows() {
    check_changes(true);
}
