#version 450
#extension GL_EXT_scalar_block_layout : require
layout(local_size_x_id = 0) in;
layout(constant_id = 1) const int COUNT = 2;
float history[COUNT * 2];
struct Light { vec3 position; float range; };
layout(binding = 0, std140) uniform Scene { float weights[3]; layout(row_major) mat2x3 basis; Light light; } scene;
layout(binding = 1, scalar) uniform Packed { float first; vec3 points[4]; } tight;
layout(binding = 2, std430) buffer Data { float table[40]; Light lights[]; } data[2];
layout(push_constant) uniform Push { uint which; int index; };
void main() {
    data[0].table[0] = scene.weights[index] + scene.basis[1][2] + tight.points[index].y;
    data[which].lights[data[1].lights.length() - 1] = scene.light;
    history[index] = 1.0;
    data[1].table = data[0].table;
}
