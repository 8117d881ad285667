#version 450
layout(local_size_x = 8) in;
layout(binding = 0) coherent buffer Data { uint count; int lowest; };
shared uint tally[2];
shared vec2 plain;
void main() {
    for (uint i = 0; i < gl_WorkGroupID.x; i++) {
        atomicAdd(tally[i & 1], 1);
        plain = vec2(i);
        barrier();
    }
    atomicMin(lowest, int(plain.x));
    atomicCompSwap(count, 0, tally[0]);
}
