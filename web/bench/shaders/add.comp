#version 450
// Adds an object's tint to the first words.

layout(local_size_x = 4) in;
layout(binding = 0) uniform Object { mat4 matrix; };
layout(binding = 1) buffer Sums { uint sums[]; };

void main() { sums[gl_LocalInvocationIndex] += uint(matrix[2].x) + 1; }
