@group(0) @binding(0) var first: texture_2d<f32>;
@group(0) @binding(1) var last: texture_2d<f32>;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4(vec2f(vec2(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn fragment(@builtin(position) position: vec4f) -> @location(0) vec2f {
    let texel = vec2i(position.xy);
    return vec2(textureLoad(first, texel, 0).r, textureLoad(last, texel, 0)[LAST_CHANNEL]);
}
