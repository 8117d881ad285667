#version 450
#extension GL_EXT_demote_to_helper_invocation : require
layout(binding = 0) uniform sampler2D layers[2];
layout(binding = 1) uniform texture2D depth;
layout(binding = 2) uniform samplerShadow comparing;
layout(binding = 3, r32ui) uniform uimage2D counts;
layout(push_constant) uniform Push { int layer; };
layout(location = 0) in vec3 uv;
layout(location = 0) out vec4 color;
vec4 tested(sampler2D image) {
    vec4 texel = textureProj(image, uv);
    if (texel.a < 0.5) discard;
    return texel;
}
void main() {
    while (color.a < 1.0) color += tested(layers[layer]);
    if (color.r > 2.0) demote;
    color += texelFetchOffset(layers[1], ivec2(gl_FragCoord.xy), 0, ivec2(1, -1));
    color *= textureLod(sampler2DShadow(depth, comparing), interpolateAtOffset(uv, vec2(0.25)), 0.0);
    imageAtomicAdd(counts, ivec2(0), 1);
}
