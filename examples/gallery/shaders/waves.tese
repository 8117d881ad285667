#version 450

layout(isolines) in;

layout(location = 0) in vec4 color[];

layout(location = 0) out vec4 smooth_color;
layout(location = 1) flat out vec4 flat_color;
layout(location = 2) out vec2 font_texel;
layout(location = 3) flat out uint shading;

vec4 between(vec4 a, vec4 b, vec4 c, vec4 d) {
    return mix(mix(a, b, gl_TessCoord.x), mix(c, d, gl_TessCoord.x), gl_TessCoord.y);
}

void main() {
    gl_Position = between(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position, gl_in[3].gl_Position);
    gl_Position.y += 0.015 * sin(6.28 * (gl_TessCoord.x + gl_TessCoord.y));
    smooth_color = flat_color = between(color[0], color[1], color[2], color[3]);
    font_texel = vec2(0.0);
    shading = 0;
}
