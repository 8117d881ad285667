#version 450
// An object's matrix places its triangle on one pixel. The third column holds a tint and a texture.

layout(location = 0) in vec4 vertex;
layout(location = 0) flat out vec3 tags;

#if defined(PUSHED)
layout(push_constant) uniform Object { mat4 matrix; };
#elif defined(STORED)
layout(binding = 1) readonly buffer Objects { mat4 matrices[]; };
#define matrix matrices[gl_InstanceIndex * 4]
#else
layout(binding = 0) uniform Object { mat4 matrix; };
#endif

void main() {
    gl_Position = vec4((matrix * vec4(vertex.xy, 0, 1)).xy, 0, 1);
    tags = vec3(vertex.z, matrix[2].xy);
}
