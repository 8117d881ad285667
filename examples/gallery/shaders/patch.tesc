#version 450

layout(vertices = 4) out;

layout(location = 0) in vec4 corner_color[];
layout(location = 2) in vec2 levels[];

layout(location = 0) out vec4 color[];

void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    color[gl_InvocationID] = corner_color[gl_InvocationID];
    gl_TessLevelOuter[gl_InvocationID] = levels[gl_InvocationID].x;
    if (gl_InvocationID < 2) {
        gl_TessLevelInner[gl_InvocationID] = levels[gl_InvocationID].y;
    }
}
