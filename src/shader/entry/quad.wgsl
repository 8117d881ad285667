// What lines and points share: each becomes a quad, placed in the framebuffer. The host's viewport
// is then the whole target, since they may reach beyond Vulkan's.

struct VowCorner {
    vertex: VowVertex,
    position: vec4<f32>,
    // What the fragment stage needs to know of the line or point.
    shape: vec4<f32>,
    stipple: u32,
}

// A quad takes the winding of what it stands for, so the host culls it and picks its stencil state.
struct VowFace {
    // 1 for counter-clockwise, -1 for clockwise.
    winding: f32,
    depth_bias: f32,
}

fn vow_front_face() -> VowFace {
    return VowFace(select(1.0, -1.0, vow_flag(VOW_FRONT_CLOCKWISE)), 0.0);
}

fn vow_polygon_face(a: vec4<f32>, b: vec4<f32>, c: vec4<f32>) -> VowFace {
    // The rows of this inverse give the plane without dividing by w, which may be negative.
    let edges = mat3x3(cross(b.xyw, c.xyw), cross(c.xyw, a.xyw), cross(a.xyw, b.xyw));
    let area = dot(a.xyw, edges[0]);
    let depths = vec3(a.z, b.z, c.z) * vow.depth_transform.x;
    let slopes = abs((edges * depths).xy / (area * vow.viewport_scale));
    let is_sloped = area != 0.0 && vow.depth_slope_factor != 0.0;
    let bias = select(0.0, max(slopes.x, slopes.y) * vow.depth_slope_factor, is_sloped);
    let winding = select(-1.0, 1.0, area * vow.viewport_scale.y < 0.0);
    let deepest = max(max(vow_host_depth(a), vow_host_depth(b)), vow_host_depth(c));
    // The host goes on to scale depth by the viewport's range.
    let span = max(vow.depth_bounds.y - vow.depth_bounds.x, 1e-30);
    let whole = vow_whole_bias(bias * span, vow.depth_bounds.x + span * saturate(deepest)) / span;
    return VowFace(winding, select(bias, whole, vow.depth_bias_clamp != 0.0));
}

// Where one of a quad's six vertices lies: x along it from 0 to 1, y across it from -1 to 1.
// The triangles have the face's winding if the axis across is the one along, turned from x to y.
fn vow_quad_corner(corner: u32, face: VowFace) -> vec2<f32> {
    let along = f32((0x2cu >> corner) & 1u);
    let across = f32((0x32u >> corner) & 1u) * 2.0 - 1.0;
    return vec2(along, across * face.winding);
}

fn vow_host_depth(position: vec4<f32>) -> f32 {
    return vow_host_position(position).z / position.w;
}

fn vow_quad_position(pixel: vec2<f32>, depth: f32, w: f32, face: VowFace) -> vec4<f32> {
    let ndc = (pixel / vow.target_size * 2.0 - 1.0) * vec2(1.0, -1.0);
    // It has been clipped already; rounding must not make the host clip it again.
    let biased = depth + face.depth_bias;
    return vec4(ndc, select(biased, saturate(biased), vow_flag(VOW_DEPTH_CLIP)), 1.0) * w;
}
