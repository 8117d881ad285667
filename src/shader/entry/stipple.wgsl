// The stipple pattern. A counter here is whole, and below 2^20.

// The bit of the pattern that `counter` has reached, before it wraps round.
fn vow_stipple_bit(counter: f32) -> u32 {
    // Exact at this size, and much faster than dividing integers.
    return u32((counter + 0.5) / f32(vow.stipple_factor));
}

// Whether the pattern draws at any counter from `first` to `last`.
fn vow_stipple_draws_any(first: f32, last: f32) -> bool {
    let bit = vow_stipple_bit(first);
    let bits = min(vow_stipple_bit(last) - bit, 15u) + 1u;
    return (((vow.stipple_pattern * 0x10001u) >> (bit % 16u)) & ((1u << bits) - 1u)) != 0u;
}

fn vow_stipple_draws(counter: f32) -> bool {
    return ((vow.stipple_pattern >> (vow_stipple_bit(counter) % 16u)) & 1u) != 0u;
}
