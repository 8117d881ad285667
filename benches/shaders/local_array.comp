// Walks a tree with a stack, of which it touches little.
#version 450
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Tree { uvec2 children[]; };
layout(binding = 1) writeonly buffer Counts { uint counts[]; };

void main() {
    uint stack[128], depth = 1, count = 0;
    for (stack[0] = gl_GlobalInvocationID.x; depth > 0; count++) {
        uvec2 pair = children[stack[--depth]];
        if (pair.x != 0) stack[depth++] = pair.x;
        if (pair.y != 0) stack[depth++] = pair.y;
    }
    counts[gl_GlobalInvocationID.x] = count;
}
