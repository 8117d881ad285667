#version 450

layout(triangles) in;
layout(location = 0) patch in vec3 patch_tags;
layout(location = 0) flat out vec3 tags;

void main() {
    mat3x4 corners = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position);
    gl_Position = corners * gl_TessCoord;
    tags = patch_tags;
}
