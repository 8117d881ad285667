#version 450

// Turns a point into a filled star. The provoking vertex gives each ray its shade.
layout(points, invocations = 5) in;
layout(triangle_strip, max_vertices = 4) out;

layout(push_constant) uniform Target { vec2 size; } target;

layout(location = 0) in vec4 color[];
layout(location = 2) in vec2 shape[]; // the radius in pixels, and an angle

layout(location = 0) out vec4 smooth_color;
layout(location = 1) flat out vec4 flat_color;
layout(location = 2) out vec2 font_texel;
layout(location = 3) flat out uint shading;

const uint FLAT = 1;

void corner(float tenths, float reach, float shade) {
    float angle = shape[0].y + 0.6283 * (2 * gl_InvocationID + tenths);
    vec2 offset = reach * shape[0].x * vec2(sin(angle), -cos(angle));
    gl_Position = gl_in[0].gl_Position + vec4(offset / target.size * 2.0, 0.0, 0.0);
    smooth_color = flat_color = vec4(color[0].rgb * shade, color[0].a);
    font_texel = vec2(0.0);
    shading = FLAT;
    EmitVertex();
}

void main() {
    corner(-1.0, 0.4, 1.0);
    corner(0.0, 0.0, 0.7);
    corner(0.0, 1.0, 0.7);
    corner(1.0, 0.4, 0.7);
}
