// Mixes two tensors of 16-bit floats.
#version 450
#extension GL_EXT_shader_16bit_storage : require
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Tensors { float16_t given[]; };
layout(binding = 1) writeonly buffer Mixed { float16_t mixed[]; };

void main() {
    for (uint i = 0; i < 4; i++) {
        uint at = gl_GlobalInvocationID.x + i * 4096;
        float first = float(given[at]), second = float(given[at + 65536]);
        mixed[at] = float16_t(mix(first, second, 1.0 / (1.0 + exp(first - second))));
    }
}
