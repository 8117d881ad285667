// Fog from a depth image, which is filtered without a comparison.
#version 450
layout(binding = 0) uniform Fog { vec4 tint; };
layout(binding = 1) uniform sampler2D depth;
layout(location = 0) out vec4 color;

void main() {
    color = tint * exp2(-1.0 / texture(depth, gl_FragCoord.xy / 512.0).x);
}
