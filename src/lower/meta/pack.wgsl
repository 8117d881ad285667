// Packs texels into staged bytes. An invocation fills one word or one texel, whichever is larger.

@group(0) @binding(2) var<storage, read_write> staged: array<u32>;

const TEXELS = max(4u / TEXEL_BYTES, 1u);
const WORDS = max(TEXEL_BYTES / 4u, 1u);

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let first = id.x * TEXELS;
    if first >= parameters.size.x {
        return;
    }
    var bits = vec4u();
    for (var texel = 0u; texel < TEXELS; texel++) {
        let at = vec3u(min(first + texel, parameters.size.x - 1u), id.yz);
        bits |= encode(load(vec3i(at) + parameters.offset)) << vec4(texel * TEXEL_BYTES * 8u);
    }
    let row = parameters.first_word + id.z * parameters.slice_words + id.y * parameters.row_words;
    for (var word = 0u; word < WORDS; word++) {
        staged[row + id.x * WORDS + word] = bits[word];
    }
}
