//! Scenes with geometry shaders, tessellation and transform feedback.

use ash::ext;

use crate::harness::*;
use crate::{Run, SIDE, device, give_up, pixels};

/// Spreads vertices over the target, each with a colour of its own.
const SCATTERED: &str = "
    layout(location = 0) out vec4 tint;
    void main() {
        uint bits = (gl_VertexIndex + 1) * 0x9e3779b1u;
        gl_Position = vec4(vec2(bits >> 8 & 511, bits >> 20 & 511) / 256.0 - 1.0, 0.0, 1.0);
        gl_PointSize = 1.0;
        tint = unpackUnorm4x8(bits);
    }";

const TINTED: &str = "
    layout(location = 0) in vec4 tint;
    layout(location = 0) out vec4 color;
    void main() { color = tint; }";

/// `size` points, each of which a geometry shader turns into a small square.
pub fn sprites(run: &mut Run) -> Vec<u8> {
    const GEOMETRY: &str = "
        layout(points) in;
        layout(triangle_strip, max_vertices = 4) out;
        layout(location = 0) in vec4 given[];
        layout(location = 0) out vec4 tint;
        void main() {
            for (int i = 0; i < 4; i++) {
                gl_Position = gl_in[0].gl_Position + vec4(i & 1, i >> 1, 0, 0) / 64.0;
                tint = given[0];
                EmitVertex();
            }
        }";
    let gpu = device(&[]);
    if gpu.features.geometry_shader == vk::FALSE {
        give_up(&gpu, "geometryShader");
    }
    let builder = gpu.graphics(SCATTERED, TINTED).geometry(GEOMETRY);
    draw(run, &gpu, builder.topology(vk::PrimitiveTopology::POINT_LIST))
}

/// `size` patches in rows of 16, each tessellated into 16 by 16 cells.
pub fn patches(run: &mut Run) -> Vec<u8> {
    const CONTROL: &str = "
        layout(vertices = 1) out;
        void main() {
            gl_TessLevelOuter = float[](16, 16, 16, 16);
            gl_TessLevelInner = float[](16, 16);
        }";
    const EVALUATION: &str = "
        layout(quads) in;
        layout(location = 0) out vec4 tint;
        void main() {
            vec2 place = (vec2(gl_PrimitiveID & 15, gl_PrimitiveID >> 4) + gl_TessCoord.xy) / 8.0 - 1.0;
            gl_Position = vec4(place, 0.0, 1.0);
            tint = vec4(sin(5.0 * place) * 0.5 + 0.5, 0.5, 1.0);
        }";
    let gpu = device(&[]);
    if gpu.features.tessellation_shader == vk::FALSE {
        give_up(&gpu, "tessellationShader");
    }
    draw(run, &gpu, gpu.graphics(SCATTERED, TINTED).tessellation(1, CONTROL, EVALUATION))
}

fn draw(run: &mut Run, gpu: &Gpu, builder: GraphicsBuilder) -> Vec<u8> {
    let target = gpu.target(SIDE, SIDE);
    let pass = gpu.render_pass(&target);
    let (pipeline, count) = (builder.pass(&pass).build(), run.size);
    run.frames(|_| gpu.run(|cmd| cmd.bind(&pipeline).render_pass(&pass, || cmd.draw(0..count))));
    pixels(&target)
}

/// Captures eight words of each of `size` points, and rasterises none.
pub fn feedback(run: &mut Run) -> Vec<u8> {
    const VERTEX: &str = "
        layout(location = 0, xfb_offset = 0) out uvec4 place;
        layout(location = 1, xfb_offset = 16) out uvec4 speed;
        void main() {
            speed = gl_VertexIndex * uvec4(3, 5, 7, 11);
            place = speed * speed.yzwx;
            gl_PointSize = 1.0;
        }";
    let gpu = device(&[ext::transform_feedback::NAME]);
    let (target, count) = (gpu.target(SIDE, SIDE), run.size);
    let captured = gpu.feedback_buffer(&vec![[0_u32; 8]; count as usize]);
    let pass = gpu.render_pass(&target);
    let builder = gpu.graphics(VERTEX, "").topology(vk::PrimitiveTopology::POINT_LIST).pass(&pass);
    let pipeline = builder.rasterization(|state| state.rasterizer_discard_enable(true)).build();
    run.frames(|_| {
        gpu.run(|cmd| {
            cmd.bind(&pipeline)
                .render_pass(&pass, || cmd.capture(&[&captured], [None; 2], || cmd.draw(0..count)))
        });
    });
    captured.read()
}
