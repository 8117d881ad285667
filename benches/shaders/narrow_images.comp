// Storage images of formats that WebGPU's core cannot store.
#version 450
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0, r16f) readonly uniform image2D height;
layout(binding = 1, rg16f) writeonly uniform image2D slope;
layout(binding = 2, r8) writeonly uniform image2D shade;
layout(binding = 3, rgb10_a2) writeonly uniform image2D normal;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    vec2 gradient = vec2(0.0);
    for (int y = -1; y <= 1; y++)
        for (int x = -1; x <= 1; x++) gradient += vec2(x, y) * imageLoad(height, at + ivec2(x, y)).x;
    vec3 direction = normalize(vec3(gradient, 1.0));
    imageStore(slope, at, gradient.xyxy);
    imageStore(shade, at, vec4(max(dot(direction, vec3(0.6, 0.0, 0.8)), 0.0)));
    imageStore(normal, at, vec4(direction * 0.5 + 0.5, 1.0));
}
