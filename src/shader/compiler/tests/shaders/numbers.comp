#version 450
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_atomic_float : require
#extension GL_KHR_shader_subgroup_clustered : require
#extension GL_EXT_shader_subgroup_extended_types_int64 : require
layout(buffer_reference) buffer Node;
layout(buffer_reference) buffer Node { Node next; float weight; i8vec3 bytes; };
layout(push_constant) uniform Push { Node first; f16vec2 scale; };
layout(binding = 0) buffer Data { i64vec2 wide; uint16_t halves[]; };
void main() {
    halves[first.bytes.z] = uint16_t(scale.x * scale.y) >> 1;
    atomicAdd(first.next.weight, float(wide.x / wide.y));
    wide.y = subgroupClusteredMin(wide.x, 2);
}
