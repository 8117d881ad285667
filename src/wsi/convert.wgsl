// Copies a swapchain image into a target of the same size, converting alpha on the way.
// Both are viewed as UNORM, because window systems blend encoded values.

@group(0) @binding(0) var image: texture_2d<f32>;

@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(f32(index & 1u) * 4.0 - 1.0, f32(index >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

fn texel(position: vec4f) -> vec4f {
    return textureLoad(image, vec2u(position.xy), 0);
}

@fragment
fn keep(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return texel(position);
}

@fragment
fn force_opaque(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return vec4f(texel(position).rgb, 1.0);
}

@fragment
fn multiply(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let color = texel(position);
    return vec4f(color.rgb * color.a, color.a);
}

@fragment
fn divide(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let color = texel(position);
    return vec4f(color.rgb / max(color.a, 1.0 / 255.0), color.a);
}
