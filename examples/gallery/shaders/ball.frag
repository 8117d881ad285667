#version 450

layout(location = 0) in vec4 base;

layout(location = 0) out vec4 color;

// Shades a point as a lit sphere.
void main() {
    vec2 offset = gl_PointCoord * 2.0 - 1.0;
    float radius = length(offset);
    vec3 normal = vec3(offset, sqrt(max(1.0 - radius * radius, 0.0)));
    float light = max(dot(normal, normalize(vec3(-0.4, -0.5, 0.75))), 0.0);
    float edge = clamp((1.0 - radius) / max(fwidth(radius), 0.001), 0.0, 1.0);
    color = vec4(base.rgb * (0.3 + 0.7 * light) + 0.5 * pow(light, 32.0), edge);
}
