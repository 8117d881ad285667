//! Varyings that fill a browser's locations, beside built-ins that need locations there too.

use super::scene::{SIZE, Scene, Way, at};
use super::state::State;
use crate::harness::*;
use ash::vk::{self, PrimitiveTopology as Topology};

/// Shaders with one varying of each kind, whose picture does not depend on `fillers` more.
fn shaders(fillers: u32) -> [String; 2] {
    let varyings = |direction| {
        format!(
            "layout(location = 0) {direction} vec2 correct;
            layout(location = 1) noperspective {direction} float linear;
            layout(location = 2) flat {direction} ivec3 vertex;
            layout(location = 3) {direction} vec4 fillers[{fillers}];"
        )
    };
    let vertex = format!(
        "layout(location = 0) in vec4 position;
        {}
        out gl_PerVertex {{ vec4 gl_Position; }};
        void main() {{
            float ramp = 0.2 * gl_VertexIndex + 0.1 * gl_InstanceIndex;
            correct = vec2(0.0, ramp);
            linear = ramp;
            vertex = ivec3(0, 0, -gl_VertexIndex);
            for (int i = 0; i < {fillers}; i++) fillers[i] = vec4(0, 1, 2, 3) + 4 * i + ramp;
            gl_Position = (position + vec4(0, gl_InstanceIndex, 0, 0)) * (1 + gl_VertexIndex);
        }}",
        varyings("out")
    );
    let fragment = format!(
        "{}
        layout(location = 0) out vec4 color;
        void main() {{
            bool intact = !gl_HelperInvocation;
            for (int i = 0; i < {fillers}; i++) {{
                intact = intact && distance(fillers[i] - correct.y, vec4(0, 1, 2, 3) + 4 * i) < 0.01;
            }}
            color = intact ? vec4(correct.y, linear, -0.2 * vertex.z + 0.2, gl_FrontFacing) : vec4(0);
        }}",
        varyings("in")
    );
    [vertex, fragment]
}

#[test]
fn built_ins_find_room_beside_all_the_varyings_that_the_limit_allows() {
    let gpu = Gpu::new();
    let corners = [[2.25, 3.5], [30.5, 28.75], [58.25, 2.5], [61.5, 25.25]];
    let (vertices, target) = (gpu.buffer(&corners.map(at)), gpu.target(SIZE, SIZE));
    let last = vk::ProvokingVertexModeEXT::LAST_VERTEX;
    for state in [
        State { topology: Topology::TRIANGLE_STRIP, ..State::default() },
        State { topology: Topology::TRIANGLE_STRIP, provoking: last, ..State::default() },
        State {
            topology: Topology::LINE_STRIP,
            stippled: true,
            stipple: (2, 0x3335),
            ..State::default()
        },
    ] {
        let [few, many] = [1, 12].map(|fillers| {
            let [vertex, fragment] = &shaders(fillers);
            let scene = Scene { vertex, fragment, ..Scene::placed(&gpu, &vertices, &target) };
            scene.draw(Way::Dynamic, state, |cmd| {
                // SAFETY: the command buffer is in a render pass.
                unsafe { gpu.device.cmd_draw(cmd.handle, 4, 2, 0, 0) }
            });
            target.pixels().texels
        });
        assert!(few.iter().filter(|texel| texel[2] > 0).count() > 60);
        for (few, many) in few.as_flattened().iter().zip(many.as_flattened()) {
            assert!(few.abs_diff(*many) <= 1, "{few} became {many} in {state:?}");
        }
    }
}
