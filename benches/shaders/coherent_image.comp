// A blur whose second pass reads what other invocations stored in the first.
#version 450
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0, r32f) coherent uniform image2D field;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    for (int axis = 0; axis < 2; axis++) {
        float sum = 0.0;
        for (int i = -2; i <= 2; i++)
            sum += imageLoad(field, at + i * ivec2(axis, 1 - axis)).x * exp(float(-i * i) / 2.0);
        barrier();
        imageStore(field, at, vec4(sum * 0.4));
        memoryBarrierImage();
        barrier();
    }
}
