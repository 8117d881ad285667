#version 450
// Writes the arguments of 1,000 draws, and then that 900 of them count.

layout(local_size_x = 50) in;
layout(binding = 1) buffer Draws { uint words[]; };

void main() {
    uint draw = gl_GlobalInvocationID.x;
    words[draw * 5] = 3;
    words[draw * 5 + 1] = 1;
    words[draw * 5 + 3] = draw % 256 * 4096;
    words[5000] = 900;
}
