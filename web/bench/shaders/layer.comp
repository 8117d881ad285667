#version 450

layout(local_size_x = 4) in;
layout(push_constant) uniform Layer { uint bias; };
layout(binding = 1) writeonly buffer Outputs { uint outputs[]; };
layout(binding = 2) readonly buffer Inputs { uint inputs[]; };
layout(binding = 3) readonly buffer Weights { uint weights[]; };

void main() {
    uint at = gl_LocalInvocationIndex;
    outputs[at] = inputs[at] + weights[at] + bias;
}
