// Draws in rounds. In each, a pixel takes only the first of its primitives that it has not had yet.

// After the claims come the most primitives that any pixel has, and then two words for each pixel.
fn vow_next_word(pixel: vec2<f32>) -> u32 {
    return VOW_PEEL_START + 1u + u32(pixel.y) * u32(vow.target_size.x) + u32(pixel.x);
}

fn vow_done_word(pixel: vec2<f32>) -> u32 {
    return vow_next_word(pixel) + u32(vow.target_size.x) * u32(vow.target_size.y);
}

fn vow_peel_count(pixel: vec2<f32>) {
    let count = atomicAdd(&vow_claims[vow_next_word(pixel)], 1u) + 1u;
    if count > atomicLoad(&vow_claims[VOW_PEEL_START]) {
        atomicMax(&vow_claims[VOW_PEEL_START], count);
    }
}

// The next word holds the primitive's complement, so that it starts each round as 0.
fn vow_peel_pick(pixel: vec2<f32>, primitive: u32) {
    if primitive >= atomicLoad(&vow_claims[vow_done_word(pixel)]) {
        atomicMax(&vow_claims[vow_next_word(pixel)], ~primitive);
    }
}

// Whether the pixel has picked this primitive.
fn vow_peel_take(pixel: vec2<f32>, primitive: u32) -> bool {
    let is_picked = atomicLoad(&vow_claims[vow_next_word(pixel)]) == ~primitive;
    if is_picked {
        atomicStore(&vow_claims[vow_done_word(pixel)], primitive + 1u);
    }
    return is_picked;
}
