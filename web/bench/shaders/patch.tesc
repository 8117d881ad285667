#version 450

layout(vertices = 3) out;
layout(location = 0) in vec3 tags[];
layout(location = 0) patch out vec3 patch_tags;

void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    gl_TessLevelOuter[gl_InvocationID] = 4;
    gl_TessLevelInner[0] = 4;
    patch_tags = tags[0];
}
