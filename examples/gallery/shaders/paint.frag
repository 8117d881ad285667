#version 450

const uint FLAT = 1;
const uint GLYPH = 2;
const uint FONT_WIDTH = 2048;

// One byte of coverage for each texel.
layout(binding = 0) readonly buffer Font { uint words[]; } font;

layout(location = 0) in vec4 smooth_color;
layout(location = 1) flat in vec4 flat_color;
layout(location = 2) in vec2 font_texel;
layout(location = 3) flat in uint shading;

layout(location = 0) out vec4 color;

void main() {
    color = shading == FLAT ? flat_color : smooth_color;
    if (shading == GLYPH) {
        uint index = uint(font_texel.y) * FONT_WIDTH + uint(font_texel.x);
        color.a *= unpackUnorm4x8(font.words[index / 4])[index % 4];
    }
}
