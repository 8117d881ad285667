// Normalises rows, and packs the values that are left positive.
#version 450
#extension GL_KHR_shader_subgroup_arithmetic : require
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Rows { float rows[]; };
layout(binding = 1) writeonly buffer Kept { float kept[]; };

void main() {
    float value = rows[gl_GlobalInvocationID.x];
    value -= subgroupAdd(value) / 32.0;
    value *= inversesqrt(subgroupAdd(value * value) + 1e-5);
    value /= subgroupMax(value) - subgroupMin(value);
    uint place = subgroupExclusiveAdd(uint(value > 0.0));
    if (value > 0.0) kept[gl_WorkGroupID.x * 64 + place] = value;
}
