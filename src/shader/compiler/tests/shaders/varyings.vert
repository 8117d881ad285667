#version 450
layout(location = 0) in mat2 basis;
layout(location = 2, component = 1) in ivec2 ids;
struct Pair { float a; vec2 b; };
layout(location = 0) out Block { Pair pair; layout(location = 5) flat ivec2 ids; } block;
layout(location = 2, component = 2) noperspective out float weights[2];
void main() {
    block.pair = Pair(basis[0].x, basis[1]);
    block.ids = ids + gl_InstanceIndex;
    weights[gl_VertexIndex] = 1.0;
    gl_Position = vec4(basis[0], 0.0, 1.0);
    gl_PointSize = 1.0;
    gl_ClipDistance[1] = 0.5;
}
