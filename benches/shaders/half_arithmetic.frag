// A colour grade in 16 bits.
#version 450
#extension GL_EXT_control_flow_attributes : require
#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
layout(binding = 0) uniform Grade { vec4 lift[6]; vec4 gain[6]; };
layout(binding = 1) uniform sampler2D scene;
layout(location = 0) out vec4 color;

void main() {
    f16vec4 pixel = f16vec4(texture(scene, gl_FragCoord.xy / 512.0));
    [[unroll]] for (int i = 0; i < 6; i++) {
        f16vec4 curved = pixel * (pixel * 2.5hf + 0.03hf) * f16vec4(gain[i]) + f16vec4(lift[i]);
        curved = clamp(curved * curved * (3.0hf - 2.0hf * curved), 0.0hf, 4.0hf);
        pixel = mix(min(pixel, curved.yzwx), max(curved, pixel.wxyz), 0.3hf);
    }
    color = vec4(pixel);
}
