// Copies every level of a view into the texel atlas, with a vec4 for each texel.

struct Image {
    extent: vec3<u32>,
    start: u32,
    levels: u32,
    is_volume: u32,
}

@group(0) @binding(0) var<uniform> image: Image;
@group(0) @binding(1) var atlas: texture_storage_2d_array<rgba32uint, write>;
@group(0) @binding(2) var source: TEXTURE;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) at: vec3<u32>) {
    var start = image.start;
    for (var level = 0u; level < image.levels; level++) {
        let size = max(image.extent >> vec3(level, level, level * image.is_volume), vec3(1u));
        if all(at < size) {
            let texel = textureLoad(source, POSITION, level);
            let index = start + at.x + size.x * (at.y + size.y * at.z);
            let row = index / SIDE;
            textureStore(atlas, vec2(index, row) % SIDE, row / SIDE, bitcast<vec4<u32>>(texel));
        }
        start += size.x * size.y * size.z;
    }
}
