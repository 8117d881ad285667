#version 450
#extension GL_EXT_nonuniform_qualifier : require

layout(constant_id = 0) const int VARIANT = 0;
layout(location = 0) flat in vec3 tags;
layout(location = 0) out vec4 color;

#if defined(TABLE)
layout(set = 1, binding = 0) uniform sampler2D images[];
#define image images[nonuniformEXT(int(tags.z))]
#else
layout(set = 1, binding = 0) uniform sampler2D image;
#endif

void main() { color = vec4(texture(image, vec2(0.5)).r, vec3(tags.xy, VARIANT % 255 + 1) / 255); }
