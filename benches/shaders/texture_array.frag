// Blends layers of terrain, each of which chooses its texture.
#version 450
layout(binding = 0) uniform Terrain { vec4 placings[4]; uvec4 choices; };
layout(binding = 1) uniform sampler2D grounds[12];
layout(location = 0) out vec4 color;

void main() {
    color = vec4(0.0);
    for (int i = 0; i < 4; i++) {
        vec4 ground = texture(grounds[choices[i]], gl_FragCoord.xy * placings[i].xy + placings[i].zw);
        color = mix(color, ground, smoothstep(0.2, 0.8, ground.a));
    }
}
