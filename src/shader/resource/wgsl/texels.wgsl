const vow_outside = 0xffffffffu;

// The byte at which a texel starts, or `vow_outside`.
fn vow_texel_address(words: array<vec4<u32>, 2>, position: vec3<i32>) -> u32 {
    let index = vec3<u32>(position);
    let size = words[0].xyz;
    let number = index.x + size.x * (index.y + size.y * index.z);
    return select(vow_outside, words[0].w + number * words[1].x, all(index < size));
}

// The four bytes at `address`, out of the two words that they lie in.
fn vow_unaligned(low: u32, high: u32, address: u32) -> u32 {
    let shift = 8u * (address % 4u);
    return (low >> shift) | ((high << 1u) << (31u - shift));
}
