// Loads texels from staged bytes.

@group(0) @binding(1) var<storage> source: array<u32>;

fn load(at: vec3i) -> Texel {
    let place = vec3u(at);
    let byte = place.x * TEXEL_BYTES;
    let first = place.z * parameters.slice_words + place.y * parameters.row_words + byte / 4u;
    var bits = vec4(source[first] >> (byte % 4u * 8u), 0u, 0u, 0u);
    for (var word = 1u; word < TEXEL_BYTES / 4u; word++) {
        bits[word] = source[first + word];
    }
    return decode(bits);
}
