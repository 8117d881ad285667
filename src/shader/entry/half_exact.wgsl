alias vow_halfSIZE = FLOATS;

// To the nearest 16-bit float, or the even one of two.
fn vow_round_halfSIZE(a: FLOATS) -> FLOATS {
    let bits = bitcast<WORDS>(a);
    let magnitude = bits & WORDS(0x7fffffffu);
    var half = (magnitude + WORDS(0xfffu) + ((magnitude >> WORDS(13u)) & WORDS(1u))) & WORDS(0xffffe000u);
    half = select(half, WORDS(0x7f800000u), half >= WORDS(0x47800000u));
    let subnormal = round(abs(a) * 0x1p24f) * 0x1p-24f;
    half = select(half, bitcast<WORDS>(subnormal), magnitude < WORDS(0x38800000u));
    half = select(half, WORDS(0x7fc00000u), magnitude > WORDS(0x7f800000u));
    return bitcast<FLOATS>(half | (bits & WORDS(0x80000000u)));
}

// WGSL's own packing may flush subnormals, and leaves infinities and NaNs open.
fn vow_half_bitsSIZE(a: FLOATS) -> WORDS {
    let bits = bitcast<WORDS>(a);
    let magnitude = bits & WORDS(0x7fffffffu);
    let rebased = select(WORDS(0x38000000u), WORDS(0x70000000u), magnitude >= WORDS(0x7f800000u));
    let subnormal = WORDS(min(abs(a), FLOATS(1.0f)) * 0x1p24f);
    let half = select((magnitude - rebased) >> WORDS(13u), subnormal, magnitude < WORDS(0x38800000u));
    return half | ((bits >> WORDS(16u)) & WORDS(0x8000u));
}

fn vow_half_with_bitsSIZE(half: WORDS) -> FLOATS {
    let magnitude = half & WORDS(0x7fffu);
    let rebased = select(WORDS(0x38000000u), WORDS(0x70000000u), magnitude >= WORDS(0x7c00u));
    let subnormal = bitcast<WORDS>(FLOATS(magnitude) * 0x1p-24f);
    let bits = select((magnitude << WORDS(13u)) + rebased, subnormal, magnitude < WORDS(0x400u));
    return bitcast<FLOATS>(bits | ((half & WORDS(0x8000u)) << WORDS(16u)));
}
