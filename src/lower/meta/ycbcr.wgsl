struct Conversion {
    // A column for each channel of the result.
    rows: mat4x4f,
    chroma_origin: vec2f,
    filters_chroma: u32,
}

@group(0) @binding(0) var<uniform> conversion: Conversion;
@group(0) @binding(1) var luma: texture_2d<f32>;
@group(0) @binding(2) var second_plane: texture_2d<f32>;
@group(0) @binding(3) var last_plane: texture_2d<f32>;

// Cb and Cr. With two planes, the last is the second.
fn chroma(position: vec2i) -> vec2f {
    let inside = clamp(position, vec2(0), vec2i(textureDimensions(second_plane)) - 1);
    return vec2(textureLoad(second_plane, inside, 0).r, textureLoad(last_plane, inside, 0)[CR_CHANNEL]);
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4(vec2f(vec2(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = floor(position.xy);
    let at = select(floor(pixel / 2.0), (pixel - conversion.chroma_origin) / 2.0, conversion.filters_chroma != 0u);
    let first = vec2i(floor(at));
    let above = mix(chroma(first), chroma(first + vec2(1, 0)), fract(at.x));
    let below = mix(chroma(first + vec2(0, 1)), chroma(first + vec2(1, 1)), fract(at.x));
    let cb_cr = mix(above, below, fract(at.y));
    return vec4(cb_cr.y, textureLoad(luma, vec2i(pixel), 0).r, cb_cr.x, 1.0) * conversion.rows;
}
