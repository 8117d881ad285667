// A strip of two triangles that ends where the viewport does. A scissor would not serve, since
// lavapipe 22.3 moves it by half a pixel when multisampling.
// The instance carries a stencil bit's number.

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat, either) bit: u32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) bit: u32) -> Corner {
    let corner = vec2(f32(index & 1u), f32(index >> 1u));
    return Corner(vec4(corner * 2.0 - 1.0, 0.0, 1.0), bit);
}

// The source's texel under a target's position, `z` slices further on.
fn load_under(position: vec2f, z: u32) -> Texel {
    return load(vec3(vec2i(position), i32(z)) + parameters.offset);
}
