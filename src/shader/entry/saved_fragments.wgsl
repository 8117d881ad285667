// A hash table of fragments. It holds the number of records, then the head of a chain for each
// record that there is room for, then the records. A link is a record's first word, or 0.
//
// A record starts with the link to the next one, and two words of key: the pixel, and the
// primitive's place in its list above the samples that the invocation covered. The outputs follow.

fn vow_fragment_capacity() -> u32 {
    return (arrayLength(&vow_fragments) - 1u) / (VOW_FRAGMENT_WORDS + 1u);
}

fn vow_fragment_key(pixel: vec2<f32>, place: u32) -> vec2<u32> {
    return vec2(u32(pixel.x) | (u32(pixel.y) << 16u), place << 8u);
}

fn vow_chain_head(key: vec2<u32>) -> u32 {
    let mixed = (key.x * 0x9e3779b1u) ^ (key.y * 0x85ebca6bu);
    return 1u + (((mixed ^ (mixed >> 15u)) * 0x2c1b3c6du) >> 7u) % vow_fragment_capacity();
}
