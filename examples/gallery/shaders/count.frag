#version 450

layout(early_fragment_tests) in;

layout(binding = 1) buffer Counts { uint invocations[]; };

layout(location = 0) in vec4 base;
layout(location = 3) flat in uint counter;

layout(location = 0) out vec4 color;

void main() {
    atomicAdd(invocations[counter], 1);
    color = base;
}
