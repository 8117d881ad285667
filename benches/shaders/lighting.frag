// Ordinary 32-bit work, which needs no help.
#version 450
layout(binding = 0) uniform Lights { vec4 positions[4]; vec4 colors[4]; vec4 eye; };
layout(binding = 1) uniform sampler2D albedo;
layout(location = 0) out vec4 color;

void main() {
    vec4 surface = texture(albedo, gl_FragCoord.xy / 512.0);
    vec3 normal = normalize(surface.yzw * 2.0 - 1.0), view = normalize(eye.xyz - gl_FragCoord.xyz);
    vec3 sum = vec3(0.03);
    for (int i = 0; i < 4; i++) {
        vec3 toward = positions[i].xyz - gl_FragCoord.xyz;
        float shine = pow(max(dot(normalize(normalize(toward) + view), normal), 0.0), positions[i].w);
        sum += colors[i].rgb * (max(dot(normalize(toward), normal), 0.0) + shine) / dot(toward, toward);
    }
    color = vec4(surface.x * sum / (1.0 + sum), 1.0);
}
