#version 450

layout(push_constant) uniform Target { vec2 size; } target;

layout(location = 0) in vec4 place; // x and y in pixels, depth, point size
layout(location = 1) in vec4 color;
layout(location = 2) in vec2 texel;
layout(location = 3) in uint tag;

layout(location = 0) out vec4 smooth_color;
layout(location = 1) flat out vec4 flat_color;
layout(location = 2) out vec2 font_texel;
layout(location = 3) flat out uint flat_tag;

void main() {
    gl_Position = vec4(place.xy / target.size * 2.0 - 1.0, place.z, 1.0);
    gl_PointSize = place.w;
    smooth_color = color;
    flat_color = color;
    font_texel = texel;
    flat_tag = tag;
}
