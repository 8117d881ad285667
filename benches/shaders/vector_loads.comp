// Skins vertices, which is little but loads.
#version 450
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Bones { mat4 bones[]; };
struct Vertex { vec4 position; vec4 weights; uvec4 joints; };
layout(binding = 1) buffer Vertices { Vertex vertices[]; };

void main() {
    Vertex vertex = vertices[gl_GlobalInvocationID.x];
    vec4 position = vec4(0.0);
    for (int i = 0; i < 4; i++) position += bones[vertex.joints[i]] * vertex.position * vertex.weights[i];
    vertices[gl_GlobalInvocationID.x].position = position;
}
