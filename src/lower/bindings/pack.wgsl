// Copies every level of a view into a heap, with a vec4 for each texel.

struct Image {
    extent: vec3<u32>,
    // In bytes.
    start: u32,
    levels: u32,
    is_volume: u32,
}

@group(0) @binding(0) var<uniform> image: Image;
@group(0) @binding(1) var<storage, read_write> heap: array<vec4<u32>>;
@group(0) @binding(2) var source: TEXTURE;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) at: vec3<u32>) {
    var start = image.start / 16u;
    for (var level = 0u; level < image.levels; level++) {
        let size = max(image.extent >> vec3(level, level, level * image.is_volume), vec3(1u));
        if all(at < size) {
            let texel = textureLoad(source, POSITION, level);
            heap[start + at.x + size.x * (at.y + size.y * at.z)] = bitcast<vec4<u32>>(texel);
        }
        start += size.x * size.y * size.z;
    }
}
