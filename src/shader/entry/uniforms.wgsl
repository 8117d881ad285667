struct VowUniforms {
    // A framebuffer position is ndc * viewport_scale + viewport_centre.
    viewport_scale: vec2<f32>,
    viewport_centre: vec2<f32>,
    // The host's clip-space z is dot(depth_transform, position.zw).
    depth_transform: vec2<f32>,
    // What a written fragment depth is clamped to.
    depth_bounds: vec2<f32>,
    blend_constants: vec4<f32>,
    target_size: vec2<f32>,
    line_width: f32,
    depth_slope_factor: f32,
    // These five are laid out as an indexed indirect draw, and are copied from one.
    // The first three also hold the workgroups of a direct dispatch.
    count: u32,
    instances: u32,
    first: u32,
    vertex_offset: u32,
    first_instance: u32,
    draw_index: u32,
    // The layer that is being drawn, which under multiview is the view.
    layer: u32,
    flags: u32,
    stipple_factor: u32,
    stipple_pattern: u32,
    // The byte at which the index buffer starts in vow_indices, and how many indices it holds.
    index_start: u32,
    index_limit: u32,
    // Bytes in an index, or 0 if the draw has none.
    index_width: u32,
    // The vertices of a primitive, how far on the next one starts, and the host vertices it becomes.
    primitive_vertices: u32,
    primitive_step: u32,
    primitive_corners: u32,
    // For joined draws, the word at which their rows start and the words in a row.
    // For rows of push constants that the instance picks, the second is the quads in a row.
    base_workgroup: vec3<u32>,
    // The first column in the low half, and the first row in the high half.
    scissor_start: u32,
    // Of a draw that is cut into parts, the vertices and instances before this part.
    skipped_vertices: u32,
    skipped_instances: u32,
    // What the part before left: the stipple counter, or the index at the centre of a fan.
    carry: u32,
    // The constant depth bias, where the host does not apply it.
    depth_bias: f32,
    // The id of the first primitive, and how many follow before the ids start again.
    first_primitive: u32,
    instance_primitives: u32,
    viewport_index: u32,
    // 0 unless a shader applies all of the bias.
    depth_bias_clamp: f32,
    push: array<vec4<u32>, VOW_PUSH_QUADS>,
    // Start, stride, element count, and what picks the element with four times its divisor.
    attributes: array<vec4<u32>, 32>,
}

const VOW_RESTART = 1u;
const VOW_TRIANGLE_STRIP = 2u;
const VOW_TRIANGLE_FAN = 4u;
const VOW_PROVOKING_LAST = 8u;
const VOW_DEPTH_CLIP = 16u;
const VOW_NEGATIVE_ONE_TO_ONE = 32u;
const VOW_FRONT_CLOCKWISE = 64u;
const VOW_SUMMED_STIPPLE = 128u;
const VOW_MULTISAMPLED = 256u;
const VOW_CONTINUED_FAN = 2048u;
const VOW_MULTIVIEW = 4096u;
const VOW_GENERATED = 8192u;
const VOW_SELECTS_VIEWPORT = 16384u;
const VOW_SELECTS_LAYER = 32768u;
const VOW_INDEXED_DRAW = 65536u;
const VOW_FLOAT_DEPTH = 131072u;

// No flag is in the top bit, which a compiler cannot know.
fn vow_zero() -> u32 {
    return vow.flags >> 31u;
}

fn vow_flag(flag: u32) -> bool {
    return (vow.flags & flag) != 0u;
}
